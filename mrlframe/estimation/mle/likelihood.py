"""The log-likelihood of censored, grouped and truncated data, from H and log f."""

import functools
from collections.abc import Iterator, Sequence

import attrs
import numpy as np
from numpy.typing import NDArray

from mrlframe.estimation.mle.rows import BLOCK, blocks
from mrlframe.lifetime.evaluation.evaluator import Evaluator
from mrlframe.lifetime.evaluation.parameter_sets import Looped, ParameterSets
from mrlframe.numerics.floats import EPS, TINY
from mrlframe.numerics.logspace import log1mexp
from mrlframe.protocol import Array, Observations

NARROW = 1e-7
"""Across an interval this short beside its age, H cancels, and density times width is the more accurate."""
_MARGIN = 1e-6
"""Closer than this to an end of the support, a hazard found by differences is noise, which a search would exploit."""
_MOST_KEPT = 2_000_000
"""More rows than this are sorted into terms anew for each evaluation, so that memory does not grow with them."""
MOST_CANCELLED = 1e-9
"""The rounding error, for each unit, at which H(t) - H(entry) is no longer trusted."""
_NEAR_ZERO = np.array([1e-40, 1e-80])
"""A density that is the same at both these ages has a finite limit at 0."""


@attrs.frozen(eq=False)
class Weighted:
    """Ages, and the number of units at each."""

    ages: Array
    count: Array


@attrs.frozen(eq=False)
class Terms:
    """Rows sorted by what they add to the log-likelihood. The `interval_censored` rows end at the ages `found`.

    The ages or the counts may have a leading axis, with a row for each of several data sets.
    """

    failed: Weighted
    right_censored: Weighted
    left_truncated: Weighted
    interval_censored: Weighted
    found: Array
    constant: float | Array = 0.0

    @classmethod
    def of(cls, rows: Observations) -> "Terms":
        """Sort some rows."""
        lower, upper, count = np.maximum(rows.lower, rows.entry), rows.upper, rows.count
        width = upper - lower
        exact, alive, late = width <= NARROW * lower, upper == np.inf, rows.entry > 0
        kinds = (exact, alive & (lower > 0), late, ~(exact | alive))
        failed, right_censored, left_truncated, interval_censored = (np.flatnonzero(kind) for kind in kinds)
        width, failures = width[failed], count[..., failed]
        return cls(
            Weighted(lower[failed] + width / 2, failures),
            Weighted(lower[right_censored], count[..., right_censored]),
            Weighted(rows.entry[left_truncated], count[..., left_truncated]),
            Weighted(lower[interval_censored], count[..., interval_censored]),
            upper[interval_censored],
            np.vecdot(failures[..., width > 0], np.log(width[width > 0])) if width.any() else 0.0,
        )

    @classmethod
    def stacked(cls, each: Sequence["Terms"]) -> "Terms":
        """Stack data sets that have the same `kinds` of rows. The shorter repeat an age, with a count of 0."""

        def stack(columns: Sequence[Array], *, repeat: bool = True) -> Array:
            sizes = np.array([[column.size] for column in columns])
            places = np.arange(sizes.max())
            values = np.concatenate(columns)[sizes.cumsum()[:, None] - sizes + np.minimum(places, sizes - 1)]
            return np.where(repeat | (places < sizes), values, 0.0)

        kinds = [
            Weighted(stack([some.ages for some in kind]), stack([some.count for some in kind], repeat=False))
            for kind in zip(*(terms.kinds for terms in each), strict=True)
        ]
        found, constant = stack([terms.found for terms in each]), np.array([terms.constant for terms in each])
        return cls(kinds[0], kinds[1], kinds[2], kinds[3], found, constant)

    @property
    def kinds(self) -> tuple[Weighted, ...]:
        """The four kinds of term."""
        return self.failed, self.right_censored, self.left_truncated, self.interval_censored

    @functools.cached_property
    def ages(self) -> Array:
        """Every age at which the model is needed, so that it is called once."""
        return np.concatenate([*(kind.ages for kind in self.kinds), self.found], axis=-1)

    @functools.cached_property
    def _has_failure_at_zero(self) -> bool:
        return not self.failed.ages.all()

    def logliks(self, sets: ParameterSets, which: NDArray[np.intp] | None = None) -> Array:
        """Return each set's log-likelihood, which may be NaN. `which` gives its data set, if there are several."""

        def own(values: Array) -> Array:
            return values if values.ndim == 1 else values[which]

        ages, exact = np.empty((sets.refused.size, self.ages.shape[-1])), self.failed.ages.shape[-1]
        ages[:] = own(self.ages)
        total = self.constant[which] if isinstance(self.constant, np.ndarray) else self.constant
        if exact and (self._has_failure_at_zero or not sets.spans_all_ages):
            ages[:, :exact], possible = _well_inside(sets, ages[:, :exact])
            total = np.where(possible, total, -np.inf)
        logpdf, cumhazard = sets.logpdf_and_cumhazard(ages, exact)
        stop = self.right_censored.ages.shape[-1]
        result: Array = total + np.vecdot(own(self.failed.count), logpdf)
        if stop:
            result -= np.vecdot(own(self.right_censored.count), cumhazard[:, :stop])
        if late := self.left_truncated.ages.shape[-1]:
            count = own(self.left_truncated.count)
            credit = np.vecdot(count, cumhazard[:, stop : stop + late])
            result += np.where(EPS * credit < MOST_CANCELLED * count.sum(axis=-1), credit, np.nan)
        if ends := 2 * self.found.shape[-1]:
            result += np.vecdot(
                own(self.interval_censored.count), _log_chances(sets, ages[:, -ends:], cumhazard[:, -ends:])
            )
        return result


def _log_chances(sets: ParameterSets, ages: Array, cumhazard: Array) -> Array:
    """Return the log-probabilities of intervals, whose starts are the first half of the columns."""
    half = ages.shape[1] // 2
    before, after = cumhazard[:, :half], cumhazard[:, half:]
    chances = log1mexp(after - before) - before
    if (early := after < TINY).any():
        logcdf = sets.logcdf(ages)
        chances = np.where(early, logcdf[:, half:] + log1mexp(logcdf[:, half:] - logcdf[:, :half]), chances)
    return chances


def _well_inside(sets: ParameterSets, failures: Array) -> tuple[Array, NDArray[np.bool_]]:
    """Return the ages at which the density stands for its limits at the ends of a support, and if all can occur."""
    first, last = failures.min(axis=1, keepdims=True), failures.max(axis=1, keepdims=True)
    possible = ((first >= sets.low) & (last <= sets.high))[:, 0]
    margin = 0.0 if sets.has_exact_hazard else _MARGIN
    low = np.nextafter(sets.low + margin * np.minimum(last - sets.low, sets.low), np.inf)
    high = np.nextafter(np.fmin(sets.high - margin * (sets.high - first), sets.high), 0)
    if not first.all():
        near, nearer = sets.logpdf(np.tile(_NEAR_ZERO, (len(failures), 1))).T
        possible &= np.abs(near - nearer) < 1e-9
        failures = np.where(failures == 0, _NEAR_ZERO[1], failures)
    return np.minimum(np.maximum(failures, low), high), possible


class Likelihood:
    """The log-likelihood of one data set, as a function of a model. NumPy's warnings are left to the caller."""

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

    @functools.cached_property
    def width(self) -> int:
        """The most ages that one call of a model takes for each set of parameters."""
        return max(terms.ages.shape[-1] for terms in self._kept) if self._kept else BLOCK

    def logliks(self, sets: ParameterSets, which: NDArray[np.intp] | None = None) -> Array:
        """Return the log-likelihood of each set of parameters, or ``-inf`` where it is not a finite number."""
        total = functools.reduce(np.add, (terms.logliks(sets, which) for terms in self))
        return np.where(np.isfinite(total), total, -np.inf)

    def __call__(self, evaluator: Evaluator) -> float:
        """Return the same for one lifetime."""
        return float(self.logliks(Looped([evaluator]))[0])
