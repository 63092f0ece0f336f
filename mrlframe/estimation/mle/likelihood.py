"""The log-likelihood of censored, grouped and truncated data, from H and log h."""

import functools
import math
from collections.abc import Iterator

import attrs
import numpy as np

from mrlframe.estimation.mle.rows import blocks
from mrlframe.lifetime.evaluation.evaluator import Evaluator
from mrlframe.numerics.floats import EPS, TINY
from mrlframe.numerics.logspace import log1mexp
from mrlframe.protocol import Array, Observations

_NARROW = 1e-7
"""Across an interval this short beside its age, H cancels, and density times width is the more accurate."""
_MARGIN = 1e-6
"""Closer than this to an end of the support, a hazard found by differences is noise, which a search would exploit."""
_MOST_KEPT = 2_000_000
"""More rows than this are sorted into terms anew for each evaluation, so that memory does not grow with them."""
_MOST_CANCELLED = 1e-9
"""The rounding error, for each unit, at which H(t) - H(entry) is no longer trusted."""


@attrs.frozen(eq=False)
class Weighted:
    """Ages, and the number of units at each."""

    ages: Array
    count: Array


@attrs.frozen(eq=False)
class Terms:
    """Rows sorted by what they add to the log-likelihood. The `interval_censored` rows end at the ages `found`."""

    failed: Weighted
    right_censored: Weighted
    left_truncated: Weighted
    interval_censored: Weighted
    found: Array
    constant: float = 0.0

    @classmethod
    def of(cls, rows: Observations) -> "Terms":
        """Sort some rows."""
        lower, upper, count = np.maximum(rows.lower, rows.entry), rows.upper, rows.count
        width = upper - lower
        exact, alive, late = width <= _NARROW * lower, upper == np.inf, rows.entry > 0
        kinds = (exact, alive & (lower > 0), late, ~(exact | alive))
        failed, right_censored, left_truncated, interval_censored = (np.flatnonzero(kind) for kind in kinds)
        width, failures = width[failed], count[failed]
        return cls(
            Weighted(lower[failed] + width / 2, failures),
            Weighted(lower[right_censored], count[right_censored]),
            Weighted(rows.entry[left_truncated], count[left_truncated]),
            Weighted(lower[interval_censored], count[interval_censored]),
            upper[interval_censored],
            float(failures[width > 0] @ np.log(width[width > 0])) if width.any() else 0.0,
        )

    @functools.cached_property
    def _ages(self) -> Array:
        """Every age at which H is needed, so that the model is called once."""
        kinds = (self.failed, self.right_censored, self.left_truncated, self.interval_censored)
        return np.concatenate([*(kind.ages for kind in kinds), self.found])

    @functools.cached_property
    def _failure_range(self) -> tuple[float, float]:
        return float(self.failed.ages.min(initial=np.inf)), float(self.failed.ages.max(initial=0.0))

    def loglik(self, evaluator: Evaluator) -> float:
        """Return these rows' log-likelihood, which may be NaN."""
        ages, exact = self._ages, self.failed.ages.size
        first, last = self._failure_range
        if exact and (first < evaluator.low or last > evaluator.high):
            return -math.inf
        if exact and (first == 0 or evaluator.low > 0 or evaluator.high < math.inf):
            ages = np.concatenate([ages[:exact].clip(*_well_inside(evaluator, first, last)), ages[exact:]])
        cumhazard = evaluator.cumhazard(ages)
        total: float | Array = self.constant
        if exact:
            loghazard = (
                _loghazard(evaluator, ages[:exact]) if first > 0 else self._loghazard_from_zero(evaluator, ages[:exact])
            )
            total += self.failed.count @ (loghazard - cumhazard[:exact])
        stop = exact + self.right_censored.ages.size
        if stop > exact:
            total -= self.right_censored.count @ cumhazard[exact:stop]
        if size := self.left_truncated.ages.size:
            credit = self.left_truncated.count @ cumhazard[stop : stop + size]
            total += credit if EPS * credit < _MOST_CANCELLED * self.left_truncated.count.sum() else math.nan
        if self.found.size:
            before, after = cumhazard[stop + size :].reshape(2, -1)
            total += self.interval_censored.count @ self._log_chances(evaluator, before, after)
        return float(total)

    def _log_chances(self, evaluator: Evaluator, before: Array, after: Array) -> Array:
        chances = log1mexp(after - before) - before
        if (early := after < TINY).any():
            log_after = evaluator.logcdf(self.found[early])
            chances[early] = log_after + log1mexp(log_after - evaluator.logcdf(self.interval_censored.ages[early]))
        return chances

    def _loghazard_from_zero(self, evaluator: Evaluator, ages: Array) -> Array:
        """Return log h where some failures are at age 0; those are NaN unless h has a finite limit there."""
        near, nearer = _loghazard(evaluator, np.array([1e-40, 1e-80]))
        result = np.full_like(ages, near if abs(near - nearer) < 1e-9 else np.nan)
        if (later := self.failed.ages > 0).any():
            result[later] = _loghazard(evaluator, ages[later])
        return result


def _well_inside(evaluator: Evaluator, first: float, last: float) -> tuple[float, float]:
    """Return the ages at which the density stands for its limits at the ends of the support."""
    margin = 0.0 if evaluator.has_exact_hazard else _MARGIN
    low = math.nextafter(evaluator.low + margin * min(last - evaluator.low, evaluator.low), math.inf)
    if evaluator.high == math.inf:
        return low, math.inf
    return low, math.nextafter(evaluator.high - margin * (evaluator.high - first), 0)


def _loghazard(evaluator: Evaluator, ages: Array) -> Array:
    if evaluator.offers("loghazard"):
        return evaluator.call("loghazard", ages)
    return np.log(evaluator.hazard_and_error(ages)[0])


class Likelihood:
    """The log-likelihood of one data set, as a function of an evaluator. NumPy's warnings are left to the caller."""

    def __init__(self, source: Observations | Terms, *, reused: bool = True) -> None:
        self._source = source
        self._kept: list[Terms] | None = None
        if isinstance(source, Terms):
            self._kept = [source]
        elif reused and source.lower.size <= _MOST_KEPT:
            self._kept = list(self)

    def __iter__(self) -> Iterator[Terms]:
        if self._kept is not None:
            return iter(self._kept)
        assert not isinstance(self._source, Terms)
        return map(Terms.of, blocks(self._source))

    def __call__(self, evaluator: Evaluator) -> float:
        """Return the log-likelihood, or ``-inf`` where it is not a finite number."""
        total = 0.0
        for terms in self:
            total += terms.loglik(evaluator)
            if not math.isfinite(total):
                return -math.inf
        return total
