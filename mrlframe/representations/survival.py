"""A lifetime from its survival function or its cdf."""

from typing import Any, ClassVar

import numpy as np

from mrlframe.numerics.arithmetic.evaluation import LEAST
from mrlframe.numerics.arithmetic.rounded import Rounded
from mrlframe.numerics.floats import EPS, TINY
from mrlframe.numerics.logspace import log1mexp
from mrlframe.protocol import Array
from mrlframe.representations.printed import beyond_rounding
from mrlframe.representations.represented import Represented


class FromChance(Represented):
    """What a cdf and a survival function share. `_formula` names the one that the family defines."""

    __slots__ = ()
    _formula: ClassVar[str]

    @staticmethod
    def _to_cumhazard(chance: Any) -> Any:
        raise NotImplementedError

    def _cumhazard_with_error(self, t: Array) -> Rounded:
        """Return H and its absolute error."""
        found = self._formulas().tracked(self._formula, t, self._to_cumhazard)
        return self._in_floats(t) if found is None else Rounded(found.value, beyond_rounding(found))

    def _in_floats(self, t: Array) -> Rounded:
        """Return H from a formula whose steps cannot be seen, with the error that the spacing of the floats implies."""
        chance = self._call(self._formula, t)
        cumhazard = self._to_cumhazard(chance)
        # A small value that is a whole number of the spacing below 1 was found as 1 less another.
        error = EPS * np.where(chance % (EPS / 2) == 0, 1.0, np.abs(chance) + TINY)
        return Rounded(cumhazard, error / np.maximum(np.exp(-cumhazard) - error, 0))

    def cumhazard(self, t: Array) -> Array:
        """Return -log S."""
        result: Array = self._cumhazard_with_error(t).value
        return result

    def logcdf(self, t: Array) -> Array:
        """Return log F, also where F underflows."""
        result = log1mexp(self.cumhazard(t))
        if (early := result < np.log(LEAST)).any():
            found = self._formulas().tracked(self._formula, t, lambda chance: np.log(self._to_cumhazard(chance)))
            return result if found is None else np.where(early & (found.error < 1), found.value, result)
        return result

    def cumhazard_error(self, t: Array) -> Array:
        """Return the absolute error of H."""
        result: Array = self._cumhazard_with_error(t).error
        return result


class FromCdf(FromChance):
    """A base class for a family that defines only ``cdf(t)``, which may be typed just as it is printed.

    Both tails keep their digits as long as the formula is made of NumPy's and ``scipy.special``'s functions.

    Examples
    --------
    >>> import attrs
    >>> from mrlframe.plugin import FromCdf, positive
    >>> @attrs.frozen
    ... class Lindley(FromCdf):
    ...     rate: float = positive()
    ...
    ...     def cdf(self, t):
    ...         return 1 - (1 + self.rate + self.rate * t) / (1 + self.rate) * np.exp(-self.rate * t)
    >>> round(mf.Lifetime(Lindley(1.0)).mrl(998), 9)
    1.001
    """

    __slots__ = ()
    _formula = "cdf"

    @staticmethod
    def _to_cumhazard(chance: Any) -> Any:
        return -np.log1p(-chance)


class FromSf(FromChance):
    """A base class for a family that defines only ``sf(t)``, which may be typed just as it is printed.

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
    _formula = "sf"

    @staticmethod
    def _to_cumhazard(chance: Any) -> Any:
        return -np.log(chance)
