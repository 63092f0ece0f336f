"""A lifetime from its quantile function."""

import contextlib
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mrlframe.errors import FormulaError
from mrlframe.numerics.arithmetic.dual import with_slope
from mrlframe.numerics.arithmetic.evaluation import evaluate, is_enough
from mrlframe.numerics.arithmetic.rounded import Rounded
from mrlframe.numerics.arithmetic.tracked import Untracked
from mrlframe.numerics.breakdown import FEW_SURVIVORS
from mrlframe.numerics.derivative import differentiate
from mrlframe.numerics.floats import EPS
from mrlframe.numerics.roots import find_roots
from mrlframe.protocol import Array
from mrlframe.representations.calling import call
from mrlframe.representations.printed import Step, beyond_rounding
from mrlframe.representations.represented import Represented

_LEVELS = np.exp(np.r_[-690:-30:30, -30:-8:2, -8:4:0.25, 4:40:2])
"""The cumulative hazards between which a root is sought: from near underflow to beyond any use, closest in the bulk."""
_ALL_LEVELS = (0.0, math.inf)
_LAST_IN_FLOATS = 36.0
"""Beyond this cumulative hazard, the float nearest to p is 1."""
_ROOT_TOLERANCE = 8 * EPS
_SLOPE_TOLERANCE = 1e-11
"""The chain rule is kept where it is this accurate, and so better than differences."""
_NOISE = 1e-9
"""A quantile function may fall by this share, in rounding."""


class _Brackets(NamedTuple):
    """The ends of the support, and the `_odds` of the ages at which H reaches some levels."""

    low: float
    high: float
    levels: Array
    odds: Array


def _odds(low: float, high: float) -> Step:
    """Return a rising function of age that keeps the digits of its distance from either end of a support."""

    def odds(age: Any) -> Any:
        elapsed = age - low if low else age
        return elapsed if high == math.inf else elapsed / (high - age)

    return odds


class FromQuantile(Represented):
    """A base class for a family that defines only ``quantile(p)``, the age by which a share p has failed.

    It may be typed just as it is printed. The support runs from ``quantile(0)`` to ``quantile(1)``.

    Examples
    --------
    >>> import attrs
    >>> from mrlframe.plugin import FromQuantile, positive
    >>> @attrs.frozen
    ... class Govindarajulu(FromQuantile):
    ...     shape: float = positive()
    ...     scale: float = positive(time_power=1)
    ...
    ...     def quantile(self, p):
    ...         return self.scale * ((self.shape + 1) * p**self.shape - self.shape * p ** (self.shape + 1))
    >>> life = mf.Lifetime(Govindarajulu(shape=3, scale=10))
    >>> life.support(), round(life.mean(), 9)
    ((0.0, 10.0), 4.0)
    """

    __slots__ = ("_bracketed", "_latest")
    _bracketed: _Brackets
    _latest: tuple[Array, Array]

    def _of_level(self, level: Any) -> Any:
        return self.quantile(-np.expm1(-level))  # type: ignore[attr-defined]

    def _at_level(self, level: Array, then: Step | None = None) -> Rounded:
        """Return the age at which H reaches each level, or `then` a function of it, with its error."""
        then = then or (lambda age: age)
        if self._formulas().route("quantile").tracked:
            with self._formulas().trying("quantile"):
                return evaluate(lambda level: then(self._of_level(level)), level, ends=_ALL_LEVELS)
        values = then(self._call("quantile", -np.expm1(-level)))
        return Rounded(values, np.zeros_like(values))

    def _brackets(self) -> _Brackets:
        if not hasattr(self, "_bracketed"):
            with np.errstate(all="ignore"):
                object.__setattr__(self, "_bracketed", self._tabulate())
        return self._bracketed

    def _tabulate(self) -> _Brackets:
        ages = self._at_level(np.r_[0.0, _LEVELS, math.inf]).value
        if math.isnan(ages[0]):
            ages[0] = call(self, "quantile", np.zeros(1), self._title)[0]
        if math.isnan(ages[-1]) and ages[-2] == ages[-3]:
            ages[-1] = ages[-2]
        low, high = float(np.nan_to_num(ages[0], neginf=-math.inf)), float(np.fmin(ages[-1], math.inf))
        # Where next to no units fail or are left, a formula may overflow, or be lost in its rounding.
        ordinary = np.abs(np.log(_LEVELS / 0.1)) < math.log(FEW_SURVIVORS / 0.1)
        ages = ages[1:-1]
        if low < -EPS * np.fmax.reduce(ages[ordinary]):
            raise self._not_a_quantile(low, 0.0)
        low = max(low, 0.0)
        wrong = ordinary & ~(ages >= np.fmax.accumulate(np.append(low, ages[:-1])) * (1 - _NOISE))
        if wrong.any():
            raise self._not_a_quantile(ages[wrong][0], -math.expm1(-_LEVELS[wrong][0]))

        odds = ages if (low, high) == (0, math.inf) else self._at_level(_LEVELS, _odds(low, high)).value
        kept = odds >= np.fmax.accumulate(np.append(0.0, odds[:-1]))
        kept &= self._formulas().route("quantile").tracked | (_LEVELS < _LAST_IN_FLOATS)
        return _Brackets(low, high, _LEVELS[kept], odds[kept])

    def _not_a_quantile(self, age: float, share: float) -> FormulaError:
        rule = "a number that is not negative, and rise with p"
        return FormulaError(f"{self._title()}: quantile must be {rule}, got {age:g} at p = {share:.4g}")

    @property
    def _odds(self) -> Step:
        return _odds(*self.support())

    def support(self) -> tuple[float, float]:
        """Return the quantiles at 0 and 1."""
        return self._brackets()[:2]

    def inverse_cumhazard(self, level: Array) -> Array:
        """Return the age at which H reaches each level."""
        result: Array = np.clip(self._at_level(level).value, *self.support())
        return result

    def cumhazard(self, t: Array) -> Array:
        """Return the level at which the quantile function reaches each age."""
        # The hazard and the error are asked for at the same ages, and each would solve the same equations.
        latest = getattr(self, "_latest", None)
        if latest is None or not np.array_equal(latest[0], t):
            latest = t.copy(), self._solve(t)
            object.__setattr__(self, "_latest", latest)
        return latest[1].copy()

    def _solve(self, t: Array) -> Array:
        _, _, levels, odds = self._brackets()
        target = self._odds(t)
        above = np.asarray(odds.searchsorted(target))
        result = np.where(above == 0, 0.0, np.inf)
        inside = (above > 0) & (above < len(odds))
        above, target = above[inside], target[inside]
        # The unknown is 1 + the logarithm of the level's share of its bracket's start, so that its size is about 1.
        start = levels[above - 1]

        def excess(x: Array, i: NDArray[np.intp]) -> Array:
            trial = self._at_level(start[i] * np.exp(x - 1), self._odds).value
            return np.where(trial >= 0, np.log(trial / target[i]), np.where(start[i] < 1, -np.inf, np.inf))

        bracket = np.ones_like(start), 1 + np.log(levels[above] / start)
        ends = np.log(odds[above - 1] / target), np.log(odds[above] / target)
        result[inside] = start * np.exp(find_roots(excess, bracket, ends, tolerance=_ROOT_TOLERANCE) - 1)
        return result

    def _log_slope(self, cumhazard: Array) -> Array:
        """Return the slope of the log-odds of age against H."""

        def odds(level: Array) -> Array:
            result: Array = self._at_level(level, self._odds).value
            return result

        def exact(level: Any) -> Any:
            found = with_slope(lambda level: self._odds(self._of_level(level)), level)
            return found.rate / found.value

        slope = np.full_like(cumhazard, np.nan)
        with contextlib.suppress(Untracked):
            found = evaluate(exact, cumhazard, ends=_ALL_LEVELS, tolerance=_SLOPE_TOLERANCE)
            slope = np.where(is_enough(found, tolerance=_SLOPE_TOLERANCE), found.value, np.nan)
        if (rough := np.isnan(slope)).any():
            level = cumhazard[rough]
            slope[rough] = differentiate(odds, level, level)[0] / odds(level)
        return slope

    def loghazard(self, t: Array) -> Array:
        """Return log h, from the slope of the quantile function."""
        cumhazard, (low, high) = self.cumhazard(t), self.support()
        result = np.where(cumhazard == 0, -np.inf, np.inf)
        if (inside := (cumhazard > 0) & (cumhazard < np.inf)).any():
            by_age = 1 / (t[inside] - low) + 1 / (high - t[inside])
            result[inside] = np.log(by_age) - np.log(self._log_slope(cumhazard[inside]))
        return result

    def cumhazard_error(self, t: Array) -> Array:
        """Return the absolute error of H."""
        cumhazard = self.cumhazard(t)
        if not self._formulas().route("quantile").tracked:
            return EPS * np.exp(cumhazard)
        result = np.where(cumhazard == np.inf, np.inf, 0.0)
        if (inside := (cumhazard > 0) & (cumhazard < np.inf)).any():
            level = cumhazard[inside]
            odds, error = self._at_level(level, self._odds)
            error = np.where(error < odds / 2, (error / odds + _ROOT_TOLERANCE) / self._log_slope(level), np.inf)
            result[inside] = beyond_rounding(Rounded(level, np.abs(error)))
        return result
