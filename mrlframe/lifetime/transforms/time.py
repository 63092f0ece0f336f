"""Transforms of the time axis: shift, scale, residual life and truncation.

The first three answer from their base's own tables, so they cost no accuracy and build nothing new.
"""

import math
from collections.abc import Callable

import attrs
import numpy as np

from mrlframe.errors import ParameterError
from mrlframe.lifetime.evaluation.evaluator import Evaluator, HasEvaluator
from mrlframe.lifetime.transforms.composed import Composed, if_exact, if_inexact
from mrlframe.numerics.floats import LOG2, LOG_NEAR_UNDERFLOW
from mrlframe.numerics.logspace import cumhazard_from, log1mexp
from mrlframe.protocol import Array


class _Retimed(Composed):
    """The formulas of T * factor + offset that do not depend on the age from which survival is counted."""

    __slots__ = ()

    def _step(self) -> tuple[float, float]:
        """Return the factor and the offset that lead from the base to this lifetime."""
        raise NotImplementedError

    def _map(self) -> tuple[Evaluator, float, float]:
        """Return the evaluator behind any shifts and scalings, and the factor and the offset from there.

        One step does not round an age near the start of the support, where a singular hazard needs every digit.
        """
        factor, offset = self._step()
        if not isinstance(self.base.model, _Affine):
            return self._base, factor, offset
        evaluator, inner_factor, inner_offset = self.base.model._map()
        return evaluator, inner_factor * factor, inner_offset * factor + offset

    def _at(self, function: Callable[[Evaluator, Array], Array], t: Array) -> Array:
        evaluator, factor, offset = self._map()
        start = evaluator.low * factor + offset
        # Counted from the start of the support, so that the one start maps onto the other exactly.
        return function(evaluator, evaluator.low + (t - start) / factor)

    def _own_age(self, age: Array) -> Array:
        _, factor, offset = self._map()
        return age * factor + offset

    def support(self) -> tuple[float, float]:
        evaluator, factor, offset = self._map()
        return max(evaluator.low * factor + offset, 0.0), evaluator.high * factor + offset

    def kinks(self) -> Array:
        return self._own_age(self._map()[0].kinks())

    @if_exact
    def hazard(self, t: Array) -> Array:
        return self._at(Evaluator.hazard, t) / self._map()[1]

    @if_exact
    def loghazard(self, t: Array) -> Array:
        return self._at(Evaluator.loghazard, t) - math.log(self._map()[1])

    def mrl(self, t: Array) -> Array:
        return self._at(Evaluator.mrl, t) * self._map()[1]

    def residual_var(self, t: Array) -> Array:
        factor = self._map()[1]
        return self._at(Evaluator.residual_var, t) * factor * factor

    @if_inexact
    def cumhazard_error(self, t: Array) -> Array:
        return self._at(Evaluator.cumhazard_error, t)


class _Affine(_Retimed):
    """The lifetime T * factor + offset."""

    __slots__ = ()

    def cumhazard(self, t: Array) -> Array:
        return self._at(Evaluator.cumhazard, t)

    def logcdf(self, t: Array) -> Array:
        return self._at(Evaluator.logcdf, t)

    def inverse_cumhazard(self, level: Array) -> Array:
        return self._own_age(self._map()[0].inverse_cumhazard(level))


@attrs.frozen(repr=False)
class Shifted(_Affine):
    """The lifetime T + by."""

    base: HasEvaluator
    by: float

    def __attrs_post_init__(self) -> None:
        if (start := self.base.support()[0]) + self.by < 0:
            raise ParameterError(f"{self.base.name}: by must be at least {0 - start:g}, got {self.by:g}")

    def __repr__(self) -> str:
        return f"{self.base!r}.shifted({self.by:g})"

    def _step(self) -> tuple[float, float]:
        return 1.0, self.by


@attrs.frozen(repr=False)
class Scaled(_Affine):
    """The lifetime T * factor."""

    base: HasEvaluator
    factor: float

    def __repr__(self) -> str:
        return f"{self.base!r}.scaled({self.factor:g})"

    def _step(self) -> tuple[float, float]:
        return self.factor, 0.0


@attrs.frozen(repr=False)
class Residual(_Retimed):
    """The lifetime T - age given T > age."""

    base: HasEvaluator
    age: float

    def __attrs_post_init__(self) -> None:
        if self.age >= (end := self.base.support()[1]):
            raise ParameterError(f"{self.base.name}: age must be before the support ends at {end:g}, got {self.age:g}")

    def __repr__(self) -> str:
        return f"{self.base!r}.residual({self.age:g})"

    def _step(self) -> tuple[float, float]:
        return 1.0, -self.age

    def _since(self, function: Callable[[Evaluator, Array, Array], Array], values: Array) -> Array:
        """Call a function of the age reached, which is on the clock of the evaluator behind this one."""
        evaluator, factor, offset = self._map()
        return function(evaluator, np.full_like(values, -offset / factor), values)

    def cumhazard(self, t: Array) -> Array:
        return self._since(Evaluator.increment, t / self._map()[1])

    def logcdf(self, t: Array) -> Array:
        return self._at(Evaluator.logcdf, t) if self.age <= self._base.low else log1mexp(self.cumhazard(t))

    def inverse_cumhazard(self, level: Array) -> Array:
        return self._since(Evaluator.residual_quantile, level) * self._map()[1]


@attrs.frozen(repr=False)
class Truncated(Composed):
    """The lifetime T given low < T <= high."""

    base: HasEvaluator
    low: float
    high: float

    def __attrs_post_init__(self) -> None:
        low, high = self.support()
        with np.errstate(all="ignore"):
            if not (low < high and self._log_kept(np.array([low]))[0] > -math.inf):
                raise ParameterError(
                    f"{self.base.name}: failures must occur between low and high, got {self.low:g} and {self.high:g}"
                )

    def __repr__(self) -> str:
        return f"{self.base!r}.truncated({self.low:g}, {self.high:g})"

    def support(self) -> tuple[float, float]:
        low, high = self.base.support()
        return max(low, self.low), min(high, self.high)

    def _log_kept(self, t: Array) -> Array:
        """Return the log of the chance that a survivor of each age fails by `high`."""
        evaluator = self._base
        if self.high >= evaluator.high:
            return np.zeros_like(t)
        # Where the cdf underflows its logarithm may not.
        if (last := evaluator.logcdf(np.array([self.high])))[0] < -LOG_NEAR_UNDERFLOW:
            return last + log1mexp(np.maximum(last - evaluator.logcdf(t), 0))
        return log1mexp(evaluator.increment(t, self.high - t))

    def _tails(self, t: Array) -> tuple[Array, Array]:
        """Return log F and log S, each with digits where it is the smaller."""
        evaluator, start = self._base, np.array([self.support()[0]])
        log_kept = self._log_kept(start)
        if self.low <= evaluator.low:
            gain, failed = evaluator.cumhazard(t), evaluator.logcdf(t)
        else:
            gain = evaluator.increment(np.full_like(t, start[0]), t - start)
            failed = log1mexp(gain)
            if (first := evaluator.logcdf(start))[0] < -LOG_NEAR_UNDERFLOW:
                logcdf = evaluator.logcdf(t)
                failed = np.where(
                    logcdf < -LOG_NEAR_UNDERFLOW, logcdf + log1mexp(np.maximum(logcdf - first, 0)), failed
                )
        return failed - log_kept, self._log_kept(t) - gain - log_kept

    def cumhazard(self, t: Array) -> Array:
        return cumhazard_from(*self._tails(t)[::-1])

    def logcdf(self, t: Array) -> Array:
        logcdf, logsf = self._tails(t)
        return np.where(logcdf < -LOG2, logcdf, log1mexp(-logsf))

    @if_exact
    def loghazard(self, t: Array) -> Array:
        return self._base.loghazard(t) - self._log_kept(t)

    @if_inexact
    def cumhazard_error(self, t: Array) -> Array:
        return self._base.cumhazard_error(t) * np.exp(-self._log_kept(t))
