"""The formulas that the Gompertz and Gompertz-Makeham families share."""

import numpy as np
import scipy

from mrlframe.plugin import Array


class GompertzFormulas:
    """h = a * exp(b * t) + c."""

    __slots__ = ()
    a: float
    b: float
    c: float

    def cumhazard(self, t: Array) -> Array:
        # With a inside the exponential, a tiny a still offsets an exp(b * t) that would overflow.
        return (self._ageing(t) * scipy.special.exprel(-np.minimum(self.b * t, 1e300)) + self.c) * t

    def hazard(self, t: Array) -> Array:
        return self._ageing(t) + self.c

    def _ageing(self, t: Array) -> Array:
        return np.exp(np.log(self.a) + self.b * t)
