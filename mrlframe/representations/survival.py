"""A lifetime from its survival function."""

import numpy as np

from mrlframe.numerics.floats import EPS, TINY
from mrlframe.protocol import Array
from mrlframe.representations.represented import Represented


class FromSf(Represented):
    """A base class for a family that defines only ``sf(t)``.

    A survival function has no digits for a cdf below 1e-7 or for an H above 720, and results there come with a
    warning. Where -log S can be written down, write that as ``cumhazard`` instead.

    Examples
    --------
    >>> import attrs
    >>> from mrlframe.plugin import FromSf, positive
    >>> @attrs.frozen
    ... class Sech(FromSf):
    ...     scale: float = positive()
    ...
    ...     def sf(self, t):
    ...         return 1 / np.cosh(t / self.scale)
    >>> round(mf.Lifetime(Sech(2.0)).mean(), 9)
    3.141592654
    """

    __slots__ = ()

    def cumhazard(self, t: Array) -> Array:
        """Return -log S."""
        return -np.log(self._call("sf", t))

    def cumhazard_error(self, t: Array) -> Array:
        """Return the absolute error of H, which is the relative spacing of the floats around S."""
        sf = self._call("sf", t)
        # A small value that is a whole number of the spacing below 1 was found as 1 - cdf.
        return EPS / 2 + np.where(sf % (EPS / 2) == 0, EPS / 2, EPS * TINY) / np.abs(sf)
