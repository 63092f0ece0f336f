"""`forecast`: the failures to come in a fleet, with prediction limits and spares."""

import math
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from mrlframe.decisions.forecasting.counts import Count, ExactCount
from mrlframe.decisions.forecasting.limits import Counts, counts_by
from mrlframe.decisions.forecasting.models import UnitLives, WeightedEstimate, candidates_of
from mrlframe.decisions.forecasting.sockets import Sockets
from mrlframe.decisions.forecasting.units import Policy, Strata, Units
from mrlframe.errors import DataError, ParameterError, one_warning, warn_accuracy
from mrlframe.estimation.columns import RowError, require_rows
from mrlframe.estimation.intervals import LEVEL, NEIGHBOUR_STEP, pointwise_tail
from mrlframe.estimation.regression.result import Regression
from mrlframe.lifetime.arrays import as_floats
from mrlframe.lifetime.lifetime import Values
from mrlframe.parameters import POSITIVE, checked
from mrlframe.protocol import Array

_BLOCK = 50_000
"""The units that are worked on at once, which bounds the memory."""
_KEPT, _MOST_KEPT = 2048, 200_000
"""The strata that are kept of each block, and in all before they are merged again."""
_MOST_CYCLES = 500
"""Planned replacements in one socket. Each puts a kink in the renewal function."""


@attrs.frozen(repr=False, eq=False)
class Periods:
    """The `expected` failures between each horizon and the one before, with their prediction limits."""

    expected: Values
    low: Values
    high: Values

    def __repr__(self) -> str:
        return f"Periods({_shown(self.expected)}, from {_shown(self.low)} to {_shown(self.high)})"


@attrs.frozen(repr=False, eq=False)
class Forecast:
    """The failures to come in a fleet, as `forecast` gives them. Each figure has the shape of `within`.

    Attributes
    ----------
    within : float or ndarray
        The horizons, from now.
    expected : float or ndarray
        The expected failures by each horizon.
    low, high : int or ndarray
        The prediction limits for that count. Both belong to the interval.
    level : float
    by_unit : ndarray
        Each row's part of `expected`, with the shape of the ages and then that of `within`.
    by_period : Periods
        ``expected``, ``low`` and ``high`` for the failures since the horizon before.
    planned : float or ndarray
        The expected planned replacements, which are not among the failures.
    """

    within: Values
    expected: Values
    low: Values
    high: Values
    level: float
    by_unit: Array
    by_period: Periods
    planned: Values
    _counts: tuple[Counts, ...]

    def __repr__(self) -> str:
        limits = f"{100 * self.level:g}% prediction limits: {_shown(self.low)} to {_shown(self.high)}"
        planned = f", and {_shown(self.planned)} planned replacements" if np.any(self.planned) else ""
        return f"{_shown(self.expected)} failures within {_shown(self.within)} ({limits}){planned}"

    @property
    def _std(self) -> Values:
        """The standard deviation of the failures, if the estimate is exact."""
        return _shaped(np.sqrt([max(counts.variance, 0.0) for counts in self._counts]), self.within)

    def spares(self, chance: float = 0.95) -> Values:
        """Return the fewest spares that last until each horizon with this chance, planned replacements included.

        A spare may fail in its turn, which only a forecast with ``replace=True`` allows for.

        Examples
        --------
        >>> pump = mf.distribution("exponential", rate=0.01)
        >>> mf.forecast(pump, 0, [50, 100], count=10, replace=True).spares(0.99)
        array([11, 18])
        """
        chance = checked("spares", "chance", chance, LEVEL)
        with np.errstate(all="ignore"):
            return _shaped([counts.removals.quantile(chance) for counts in self._counts], self.within)


def _shown(values: Values) -> str:
    def text(x: Any) -> str:
        return f"{x:.4g}" if x < 1000 else f"{x:.0f}"

    return np.array2string(np.asarray(values), formatter={"all": text}, separator=", ")


def _shaped(values: ArrayLike, like: ArrayLike) -> Values:
    array = np.reshape(values, np.shape(like))
    return array if array.ndim else array.item()


def policy_of(replace: object, replace_at: float | None, warranty: float | None) -> Policy:
    """Return the policy that a user's options describe."""
    if not isinstance(replace, bool | np.bool_):
        raise ParameterError(f"forecast: replace must be True or False, got {replace!r:.80}; an age goes in replace_at")
    ages = {"replace_at": replace_at, "warranty": warranty}
    given = {
        name: checked("forecast", name, age, POSITIVE) for name, age in ages.items() if age not in (None, math.inf)
    }
    return Policy(bool(replace) or "replace_at" in given, **given)


class Forecaster:
    """Adds up a fleet block by block, in memory that does not grow with it."""

    def __init__(self, model: Any, within: ArrayLike, policy: Policy, level: float) -> None:
        self._given = as_floats("forecast", "within", within)
        if (wrong := ~((self._given >= 0) & (self._given < math.inf))).any():
            raise ParameterError(f"forecast: within must be finite and not negative, got {self._given[wrong][0]:g}")
        if not self._given.size:
            raise ParameterError("forecast: within must have at least one horizon")
        self.within, self._places = np.unique(self._given.ravel(), return_inverse=True)
        if min(self.within[-1], policy.warranty) > _MOST_CYCLES * policy.replace_at:
            raise ParameterError(
                f"forecast: within may be at most {_MOST_CYCLES} times replace_at, "
                f"got {self.within[-1]:g} and {policy.replace_at:g}"
            )
        self.policy, self.level, self._tail = policy, level, pointwise_tail("forecast", level)
        self.candidates = candidates_of(model)
        self._expected = [self._expectation(candidate.estimate) for candidate in self.candidates]
        # For each candidate, the failures by each horizon and then the planned replacements.
        self._sums = np.zeros((len(self.candidates), 2 * self.within.size))
        self._strata: list[Strata] = []
        self._units = 0

    def _expectation(self, lives: UnitLives) -> Callable[[Units], Array]:
        if self.policy.replace:
            return Sockets(lives, self.within, self.policy)
        return lambda units: -np.expm1(-lives.gain(units, self.policy.covered(units.ages[:, None], self.within)))

    def chance(self, units: Units) -> Array:
        """Return the chance that each unit now in place fails by the last horizon, before it is replaced as planned."""
        extra = np.minimum(self.policy.covered(units.ages, self.within[-1]), self.policy.due(units.ages))[:, None]
        with np.errstate(all="ignore"):
            chances = [each.weight * -np.expm1(-each.estimate.gain(units, extra)[:, 0]) for each in self.candidates]
        return np.asarray(np.sum(chances, axis=0))

    def add(self, units: Units) -> tuple[Array, Array]:
        """Take in some units, and return a row of expected failures and one of planned replacements for each.

        The rows are for one unit of each group, by the horizons in rising order. A fault is a `RowError`.
        """
        size = self.within.size
        result = np.zeros((len(units), 2 * size))
        with np.errstate(all="ignore"):
            self._check(units)
            if len(units):
                for candidate, expected, sums in zip(self.candidates, self._expected, self._sums, strict=True):
                    rows = expected(units)
                    sums[: rows.shape[1]] += units.counts @ rows
                    result[:, : rows.shape[1]] += candidate.weight * rows
            if (present := np.flatnonzero(units.counts)).size:
                self._keep(Strata(units[present], (units.counts * result[:, size - 1])[present]))
        return result[:, :size], result[:, size:]

    def _check(self, units: Units) -> None:
        ages, counts = units.ages, units.counts
        require_rows(
            (ages >= 0) & (ages < math.inf), lambda i: f"an age must be finite and not negative, got {ages[i]:g}"
        )
        require_rows((counts >= 0) & (counts % 1 == 0), lambda i: f"a count must be a whole number, got {counts[i]:g}")
        ends = np.min([candidate.estimate.greatest_ages(units) for candidate in self.candidates], axis=0)
        require_rows(
            (ages < ends) | (counts == 0),
            lambda i: f"the age {ages[i]:g} is past the model's support, in which no unit lasts beyond {ends[i]:g}",
        )

    def _keep(self, strata: Strata) -> None:
        self._units += int(strata.units.counts.sum())
        self._strata.append(strata.merged(_KEPT))
        if sum(len(each.units) for each in self._strata) > _MOST_KEPT:
            self._strata = [Strata.joined(self._strata).merged(4 * _KEPT)]

    def _counts(self) -> list[Counts]:
        if not self._strata:
            none = ExactCount(0.0, np.ones(1))
            return [Counts(none, none, none, 0.0)] * self.within.size
        strata = Strata.joined(self._strata).merged(4 * _KEPT)
        for candidate in self.candidates:
            _mind_threshold(candidate, strata.units, self.within[-1])
        failures, planned = np.hsplit(self._sums, 2)
        means = np.stack([failures, np.diff(failures, prepend=0.0).clip(min=0), failures + planned], axis=-1)
        periods = zip(np.append(0.0, self.within[:-1]).tolist(), self.within.tolist(), strict=True)
        return [counts_by(self.candidates, strata, self.policy, each, means[:, i]) for i, each in enumerate(periods)]

    def _limits(self, count: Count) -> list[int]:
        limits = [count.quantile(self._tail), count.quantile(1 - self._tail)]
        return limits if self.policy.replace else [min(limit, self._units) for limit in limits]

    def result(self, by_unit: Array | None = None) -> Forecast:
        """Return the forecast for all the units taken in. `by_unit` has their failures, as `add` orders them."""
        with np.errstate(all="ignore"):
            counts = self._counts()
            limits = np.array([self._limits(each.failures) for each in counts])
            in_period = np.array([limits[0], *(self._limits(each.in_period) for each in counts[1:])])
        failures, planned = np.split([candidate.weight for candidate in self.candidates] @ self._sums, 2)

        def as_given(values: Array) -> Values:
            return _shaped(values[self._places], self._given)

        by_unit = np.empty((0, self.within.size)) if by_unit is None else by_unit
        in_order = np.array_equal(self._given.ravel(), self.within)
        return Forecast(
            within=as_given(self.within),
            expected=as_given(failures),
            low=as_given(limits[:, 0]),
            high=as_given(limits[:, 1]),
            level=self.level,
            by_unit=(by_unit if in_order else by_unit[..., self._places]).reshape(
                by_unit.shape[:-1] + self._given.shape
            ),
            by_period=Periods(*map(as_given, (np.diff(failures, prepend=0.0).clip(min=0), *in_period.T))),
            planned=as_given(planned),
            counts=tuple(counts[place] for place in self._places),
        )


def _mind_threshold(candidate: WeightedEstimate, units: Units, within: float) -> None:
    """Warn if most units stay so near an estimated threshold that the count is nothing like smooth in it."""
    if candidate.has_estimated_start:
        start = candidate.estimate.baseline.support()[0]
        moves = [up.baseline.support()[0] - start for up, _ in candidate.neighbours]
        error = float(np.linalg.norm(moves)) / NEIGHBOUR_STEP
        if units.counts @ (units.ages + within < start + 2 * error) > units.counts.sum() / 2:
            warn_accuracy(
                f"forecast: most units stay below or near the estimated threshold of {start:.4g}, whose standard "
                f"error is {error:.2g}, so the prediction limits may be far off"
            )


def forecast(
    model: Any,
    ages: ArrayLike,
    within: ArrayLike,
    *,
    count: ArrayLike | None = None,
    covariates: Any = None,
    replace: bool = False,
    replace_at: float | None = None,
    warranty: float | None = None,
    level: float = 0.95,
) -> Forecast:
    """Forecast the failures among units that are now at work, with prediction limits.

    For a plain lifetime the limits are the count's own quantiles. For anything estimated they also carry the doubt
    about the estimate, and for an average the doubt about the family. Units fail independently.

    Parameters
    ----------
    model : Lifetime, Fit, Average, Regression or FailureModes
        Or what `load` returns for any of them.
    ages : array_like
        The present ages.
    within : array_like
        One or more horizons, as times from now.
    count : array_like, optional
        The number of units at each age.
    covariates : data frame or dict, optional
        For a regression, with one value or one for each age in each column. A replacement has the same values.
    replace : bool, optional
        Whether a failed unit gives way to a new one, which may fail too.
    replace_at : float, optional
        The age of planned replacement, which implies `replace`. An older unit is replaced at once.
    warranty : float, optional
        The age at which cover ends, after which failures are not counted. A replacement has only what was left of it.
    level : float, optional

    Raises
    ------
    DataError
        If an age is negative or past the model's support, or a count is not whole.

    Examples
    --------
    >>> pump = mf.distribution("weibull", shape=2, scale=1000)
    >>> mf.forecast(pump, [0, 400, 900], [100, 500], count=[50, 30, 20])
    [6.54, 39.07] failures within [100, 500] (95% prediction limits: [2, 30] to [12, 48])
    >>> fit = mf.fit([120, 310, 450, 580, 770, 1040], "weibull")
    >>> mf.forecast(fit, 300, 200, count=100, replace=True)
    35.68 failures within 200 (95% prediction limits: 15 to 81)
    """
    forecaster = Forecaster(model, within, policy_of(replace, replace_at, warranty), level)
    if isinstance(model, Regression) == (covariates is None):
        raise ParameterError(
            f"forecast: the regression needs covariates, with the columns {', '.join(model.columns)}"
            if covariates is None
            else "forecast: covariates need a model from regress"
        )
    columns = model._read(covariates) if isinstance(model, Regression) else {}
    given = [as_floats("forecast", "ages", ages), as_floats("forecast", "count", 1 if count is None else count)]
    try:
        arrays = np.broadcast_arrays(*given, *columns.values())
    except ValueError:
        shapes = zip(["ages", "count", *columns], [*given, *columns.values()], strict=True)
        described = ", ".join(f"{name} {array.shape}" for name, array in shapes if array.ndim)
        raise ParameterError(f"forecast: the shapes of {described} do not broadcast") from None

    by_unit = np.empty((arrays[0].size, forecaster.within.size))
    size = max(_BLOCK // forecaster.within.size, _KEPT * 4)
    with one_warning():
        for start in range(0, len(by_unit), size):
            block = slice(start, start + size)
            units = units_of(model, *(array.flat[block] for array in arrays))
            try:
                by_unit[block] = units.counts[:, None] * forecaster.add(units)[0]
            except RowError as error:
                where = f" in row {start + error.row}" if arrays[0].ndim else ""
                raise DataError(f"forecast: {error.complaint}{where}") from None
        return forecaster.result(by_unit.reshape(*arrays[0].shape, forecaster.within.size))


def units_of(model: Any, ages: Array, counts: Array, *columns: Array) -> Units:
    """Return units from flat arrays, with the checked columns of a regression in its own order."""
    if not isinstance(model, Regression):
        return Units(ages, counts, np.empty((0, ages.size)))
    with np.errstate(all="ignore"):
        centred = model._equation.centred(dict(zip(model.columns, columns, strict=True)))
        model._equation.predictor(centred)
    return Units(ages, counts, centred)
