"""The modified Weibull family of Lai, Xie and Murthy."""

import attrs
import numpy as np

from mrlframe.plugin import Array, hookimpl, nonnegative, positive
from mrlframe_weibull._formulas import LogFormulas


@attrs.frozen
class ModifiedWeibull(LogFormulas):
    """H = a * t^b * exp(lam * t).

    Parameters
    ----------
    a : float
        Positive; its unit is time^-b.
    b : float
        Positive.
    lam : float
        Zero or positive. At 0 the family is Weibull.

    Notes
    -----
    Hazard: bathtub for b < 1, with its trough at (sqrt(b) - b) / lam, and otherwise increasing. At lam = 0 it is the
    Weibull's.
    """

    a: float = positive(typical=(0.1, 2))
    b: float = positive(typical=(0.2, 2))
    lam: float = nonnegative(time_power=-1)

    floats_suffice = True

    def _log_cumhazard(self, t: Array) -> Array:
        return np.log(self.a) + self.b * np.log(t) + self.lam * t

    def loghazard(self, t: Array) -> Array:
        return np.log(self.a) + (self.b - 1) * np.log(t) + self.lam * t + np.log(self.b + self.lam * t)


@hookimpl
def mrlframe_families() -> dict[str, type]:
    return {"modified_weibull": ModifiedWeibull}
