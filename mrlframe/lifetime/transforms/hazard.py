"""Transforms that leave the time axis alone and change the chance of failing at each age."""

import math
from collections.abc import Callable

import attrs
import numpy as np

from mrlframe.lifetime.constructors import as_lifetime, from_hazard
from mrlframe.lifetime.evaluation.evaluator import Evaluator, evaluator_of
from mrlframe.lifetime.lifetime import Lifetime, named_by_repr
from mrlframe.lifetime.transforms.composed import Composed, ConstantHazard, if_exact, if_inexact
from mrlframe.numerics.floats import EPS, NEGLIGIBLE, TINY
from mrlframe.numerics.logspace import (
    exponentiated_cumhazard,
    exponentiated_loghazard,
    log1mexp,
    log1pexp,
    logcdf_from_log_cumhazard,
)
from mrlframe.parameters import NONNEGATIVE, POSITIVE, checked
from mrlframe.protocol import Array


class _Pointwise(Composed):
    """A lifetime whose H at each age is a function of its base's H at that age."""

    __slots__ = ()

    def _tails(self, t: Array) -> tuple[Array, Array]:
        """Return the base's H and log F, which between them have digits at every age."""
        return self._base.cumhazard(t), self._base.logcdf(t)


@attrs.frozen(repr=False)
class ProportionalHazards(_Pointwise):
    """The hazard is the base's times `factor`."""

    base: Lifetime
    factor: float

    def __repr__(self) -> str:
        return f"proportional_hazards({self.base!r}, {self.factor:g})"

    def cumhazard(self, t: Array) -> Array:
        return self.factor * self._base.cumhazard(t)

    def logcdf(self, t: Array) -> Array:
        cumhazard, logcdf = self._tails(t)
        log_cumhazard = np.where(logcdf < -NEGLIGIBLE, logcdf, np.log(cumhazard))
        return logcdf_from_log_cumhazard(math.log(self.factor) + log_cumhazard)

    def inverse_cumhazard(self, level: Array) -> Array:
        return self._base.inverse_cumhazard(level / self.factor)

    @if_exact
    def hazard(self, t: Array) -> Array:
        return self.factor * self._base.hazard(t)

    @if_exact
    def loghazard(self, t: Array) -> Array:
        return math.log(self.factor) + self._base.loghazard(t)

    @if_inexact
    def cumhazard_error(self, t: Array) -> Array:
        return self.factor * self._base.cumhazard_error(t)


@attrs.frozen(repr=False)
class Exponentiated(_Pointwise):
    """The cdf is the base's to the `power`."""

    base: Lifetime
    power: float

    def __repr__(self) -> str:
        return f"exponentiated({self.base!r}, {self.power:g})"

    def cumhazard(self, t: Array) -> Array:
        return exponentiated_cumhazard(*self._tails(t), self.power)

    def logcdf(self, t: Array) -> Array:
        return self.power * self._base.logcdf(t)

    @if_exact
    def loghazard(self, t: Array) -> Array:
        cumhazard, logcdf = self._tails(t)
        result = exponentiated_loghazard(cumhazard, logcdf, self._base.loghazard(t), self.power)
        return np.where(logcdf == -np.inf, -np.inf, result)

    def cumhazard_error(self, t: Array) -> Array:
        cumhazard, logcdf = self._tails(t)
        # A small power makes much of a cdf that has underflowed, unless the base has its logarithm by another route.
        underflowed = (cumhazard < TINY) & ~(np.abs(logcdf - np.log(cumhazard)) > 0)
        error = self._base.cumhazard_error(t) + np.where(underflowed, EPS * TINY, 0.0)
        greatest_logcdf = np.minimum(np.logaddexp(logcdf, np.log(-np.expm1(-error)) - cumhazard), 0)
        greatest = exponentiated_cumhazard(cumhazard + error, greatest_logcdf, self.power)
        change = np.abs(greatest - exponentiated_cumhazard(cumhazard, logcdf, self.power))
        return np.where(cumhazard > 1, error, np.where(error > 0, change, 0.0))


@attrs.frozen(repr=False)
class Tilted(_Pointwise):
    """The odds of survival are the base's times `tilt`."""

    base: Lifetime
    tilt: float

    def __repr__(self) -> str:
        return f"marshall_olkin({self.base!r}, {self.tilt:g})"

    def _log_odds(self, t: Array) -> Array:
        cumhazard, logcdf = self._tails(t)
        return logcdf + cumhazard - math.log(self.tilt)

    def _log_divisor(self, t: Array) -> Array:
        """Return log(F + tilt * S), by which the base's hazard is divided."""
        cumhazard, logcdf = self._tails(t)
        result: Array = np.logaddexp(logcdf, math.log(self.tilt) - cumhazard)
        return result

    def cumhazard(self, t: Array) -> Array:
        return log1pexp(self._log_odds(t))

    def logcdf(self, t: Array) -> Array:
        return -log1pexp(-self._log_odds(t))

    @if_exact
    def loghazard(self, t: Array) -> Array:
        return self._base.loghazard(t) - self._log_divisor(t)

    @if_inexact
    def cumhazard_error(self, t: Array) -> Array:
        return self._base.cumhazard_error(t) * np.exp(-self._log_divisor(t))


@attrs.frozen(repr=False)
class AddedHazard(Composed):
    """The hazard is the base's plus `rate`: a constant, or the hazard of another lifetime."""

    base: Lifetime
    rate: float | Lifetime

    def __repr__(self) -> str:
        return f"added_hazard({self.base!r}, {self.rate if isinstance(self.rate, Lifetime) else f'{self.rate:g}'})"

    def _evaluators(self) -> list[Evaluator]:
        if isinstance(self.rate, Lifetime):
            return [self._base, evaluator_of(self.rate)]
        return [self._base, Evaluator(ConstantHazard(self.rate), "shocks")] if self.rate else [self._base]

    def _sum(self, function: Callable[[Evaluator, Array], Array], t: Array) -> Array:
        return np.asarray(self._each(function, t).sum(axis=0))

    def support(self) -> tuple[float, float]:
        return min(each.low for each in self._evaluators()), min(each.high for each in self._evaluators())

    def cumhazard(self, t: Array) -> Array:
        return self._sum(Evaluator.cumhazard, t)

    def logcdf(self, t: Array) -> Array:
        early: Array = np.logaddexp.reduce(self._each(Evaluator.logcdf, t))
        return np.where(early < -NEGLIGIBLE, early, log1mexp(self.cumhazard(t)))

    @if_exact
    def hazard(self, t: Array) -> Array:
        return self._sum(Evaluator.hazard, t)

    @if_exact
    def loghazard(self, t: Array) -> Array:
        result: Array = np.logaddexp.reduce(self._each(Evaluator.loghazard, t))
        return result

    @if_inexact
    def cumhazard_error(self, t: Array) -> Array:
        return self._sum(Evaluator.cumhazard_error, t)


def proportional_hazards(life: object, factor: float) -> Lifetime:
    """Multiply a lifetime's hazard by a positive `factor`, which raises its survival function to that power.

    Examples
    --------
    >>> life = mf.distribution("weibull", shape=2, scale=100)
    >>> round(mf.proportional_hazards(life, 4).mean() / life.mean(), 9)
    0.5
    """
    factor = checked("proportional_hazards", "factor", factor, POSITIVE)
    return named_by_repr(ProportionalHazards(as_lifetime(life), factor))


def added_hazard(life: object, rate: float | Callable[[Array], Array]) -> Lifetime:
    """Add a second, independent cause of failure, such as shocks, to a lifetime.

    Parameters
    ----------
    life : Lifetime
        The lifetime without the shocks.
    rate : float or callable
        The shocks' hazard: a constant, or a function of age as for `from_hazard`. It acts from age 0, even if
        `life` cannot fail until later.

    Examples
    --------
    >>> life = mf.distribution("exponential", rate=0.03)
    >>> round(mf.added_hazard(life, 0.02).mean(), 9)
    20.0
    >>> round(mf.added_hazard(life, lambda t: 0.002 * t).cumhazard(10), 9)
    0.4
    """
    base = as_lifetime(life)
    if callable(rate):
        return named_by_repr(AddedHazard(base, from_hazard(rate, support=(0.0, base.support()[1]))))
    return named_by_repr(AddedHazard(base, checked("added_hazard", "rate", rate, NONNEGATIVE)))


def exponentiated(life: object, power: float) -> Lifetime:
    """Raise a lifetime's cdf to a positive `power`. A whole power gives the longest of that many lives.

    Examples
    --------
    >>> round(mf.exponentiated(mf.distribution("exponential", rate=1), 2).mean(), 9)
    1.5
    """
    return named_by_repr(Exponentiated(as_lifetime(life), checked("exponentiated", "power", power, POSITIVE)))


def kumaraswamy(life: object, power: float, phi: float) -> Lifetime:
    """Make the Kumaraswamy-G lifetime, S = (1 - G**power)**phi, where G is the cdf of `life`.

    Examples
    --------
    >>> round(mf.kumaraswamy(mf.distribution("uniform", low=0, high=1), 2, 3).sf(0.5), 9)
    0.421875
    """
    power, phi = checked("kumaraswamy", "power", power, POSITIVE), checked("kumaraswamy", "phi", phi, POSITIVE)
    return proportional_hazards(exponentiated(life, power), phi)


def marshall_olkin(life: object, tilt: float) -> Lifetime:
    """Multiply a lifetime's odds of survival by a positive `tilt`: S becomes tilt * S / (F + tilt * S).

    Examples
    --------
    >>> life = mf.distribution("weibull", shape=2, scale=100)
    >>> round(mf.marshall_olkin(life, 3).sf(life.median()), 9)
    0.75
    """
    return named_by_repr(Tilted(as_lifetime(life), checked("marshall_olkin", "tilt", tilt, POSITIVE)))
