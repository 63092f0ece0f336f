"""The Kaplan-Meier estimate of survival, under right censoring and left truncation."""

import functools
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from mrlframe.errors import FitError, warn_accuracy
from mrlframe.estimation.data import LifeData, as_life_data
from mrlframe.estimation.intervals import Interval, normal_score
from mrlframe.estimation.nonparametric.risk import RiskTable, frozen, suffix_sums
from mrlframe.lifetime.arrays import elementwise
from mrlframe.parameters import NONNEGATIVE, checked
from mrlframe.protocol import Array

_LEAST_SURVIVAL = 1e-140
"""Variances hold the square of the survival, which must not underflow."""


@attrs.frozen(eq=False, repr=False)
class KaplanMeier:
    """The product-limit estimate of P(T > t), given survival to `start`.

    Attributes
    ----------
    ages : ndarray
        The distinct failure ages.
    failures, at_risk : ndarray
        How many units failed at each, and how many were at risk.
    survival : ndarray
        The estimate just after each.
    start, end : float
        The ages between which units were watched.
    """

    ages: Array = attrs.field(converter=frozen)
    failures: Array = attrs.field(converter=frozen)
    at_risk: Array = attrs.field(converter=frozen)
    survival: Array = attrs.field(converter=frozen)
    start: float
    end: float

    def __repr__(self) -> str:
        tail = "" if self.tail_identified else f"; survival ends at {self.sf(self.end):.3g}, the tail is not identified"
        return f"KaplanMeier({self.failures.sum():.0f} failures from age {self.start:g} to {self.end:g}{tail})"

    @property
    def tail_identified(self) -> bool:
        """Whether the curve reaches 0, as it does when the oldest units are all failures."""
        return bool(self.ages.size and self.survival[-1] == 0)

    def sf(self, t: ArrayLike) -> Any:
        """Return the estimate at any ages; NaN where the data say nothing."""
        return elementwise("sf", self._sf, t=t)

    def limits(self, t: ArrayLike, *, level: float = 0.95) -> Interval:
        """Return pointwise limits, from Greenwood's variance on the log(-log) scale; NaN where S is 0 or 1."""
        z = normal_score("limits", level)

        def limit(z: float, t: Array) -> Array:
            survival = self._sf(t)
            power = np.exp(z * np.sqrt(self._greenwood[self._passed(t)]) / np.log(survival))
            return np.where((survival > 0) & (survival < 1), survival**power, np.nan)

        low, high = (elementwise("limits", functools.partial(limit, side), t=t) for side in (-z, z))
        return Interval(self.sf(t), low, high, level, "pointwise")

    @functools.cached_property
    def _greenwood(self) -> Array:
        return np.append(0.0, np.cumsum(self.failures / (self.at_risk * (self.at_risk - self.failures))))

    def _passed(self, t: Array) -> NDArray[np.intp]:
        return self.ages.searchsorted(t, side="right")

    def _after(self, passed: NDArray[np.intp]) -> Array:
        """Return the estimate once so many failure ages have passed."""
        return np.where(passed > 0, self.survival[passed - 1], 1.0) if self.ages.size else np.ones(passed.shape)

    def _covers(self, t: Array) -> NDArray[np.bool_]:
        return ((t >= self.start) | (self.start == 0)) & (t <= (np.inf if self.tail_identified else self.end))

    def _sf(self, t: Array) -> Array:
        return np.where(self._covers(t), self._after(self._passed(t)), np.nan)


def kaplan_meier(data: LifeData | ArrayLike, *, start: float | None = None) -> KaplanMeier:
    """Estimate survival from exact failures and survivors, which may have entered late.

    Parameters
    ----------
    data : LifeData or array_like
    start : float, optional
        Estimate survival given this age. By default it is the earliest entry. No estimate can cross an age at
        which no unit is left at risk: if there is one, a warning says so, and the curve covers the stretch that
        follows `start`, or by default the one with the most failures.

    Examples
    --------
    >>> curve = mf.kaplan_meier(mf.LifeData([10, 20, 30, 40], failed=[1, 0, 1, 0]))
    >>> curve
    KaplanMeier(2 failures from age 0 to 40; survival ends at 0.375, the tail is not identified)
    >>> curve.sf([5, 10, 35, 50])
    array([1.   , 0.75 , 0.375,   nan])
    """
    return product_limit("kaplan_meier", as_life_data(data), start)


def product_limit(owner: str, data: LifeData, start: float | None) -> KaplanMeier:
    """Return `kaplan_meier`, with every complaint in the name of `owner`."""
    given = 0.0 if start is None else checked(owner, "start", start, NONNEGATIVE)
    table = RiskTable.of(owner, data, data.lower > given if given else True)
    if not table.failed.ages.size + table.survived.ages.size:
        raise FitError(f"{owner}: no unit was watched after age {given:g}")
    ages, failures, at_risk = table.failed.ages, table.failed.counts, table.at_risk()
    starts, ends = _stretches(table, at_risk)
    stops = ages.searchsorted(ends, side="right")
    best = 0
    if ends.size > 1:
        held = np.diff(np.append(0.0, np.cumsum(failures))[stops], prepend=0.0)
        best = int(held.argmax()) if start is None else 0
        gap = min(best, ends.size - 2)
        warn_accuracy(
            f"{owner}: no unit is left at risk at age {ends[gap]:g}, so the estimate covers only the ages from "
            f"{max(starts[best], given):g} to {ends[best]:g}, with {held[best]:.0f} of {held.sum():.0f} failures; "
            "start= picks another stretch"
        )
    kept = slice(stops[best - 1] if best else 0, stops[best])
    ages, failures, at_risk = ages[kept], failures[kept], at_risk[kept]
    survival = at_risk - failures
    survival /= at_risk
    np.cumprod(survival, out=survival)
    if (lost := (survival < _LEAST_SURVIVAL) & (failures < at_risk)).any():
        raise FitError(
            f"{owner}: survival falls below {_LEAST_SURVIVAL:g} at age {ages[lost][0]:g}; give a later start"
        )
    return KaplanMeier(ages, failures, at_risk, survival, max(float(starts[best]), given), float(ends[best]))


def _stretches(table: RiskTable, at_risk: Array) -> tuple[Array, Array]:
    """Return the starts and ends of the stretches of age through which some unit is always at risk."""
    failed, survived, entered = table.failed, table.survived, table.entered
    if not entered.ages.size:
        return np.zeros(1), _last_exits(table, np.array([np.inf]))
    # The units that entered before an age and have not left before it.
    waiting = failed.at_or_after(entered.ages)
    waiting += survived.at_or_after(entered.ages)
    waiting -= suffix_sums(entered.counts)[:-1]
    ends = _last_exits(table, np.append(entered.ages[waiting == 0], np.inf))
    ends = np.union1d(ends[ends >= 0], failed.ages[at_risk == failed.counts])
    from_birth = failed.counts.sum() + survived.counts.sum() > entered.counts.sum()
    return np.append(0.0 if from_birth else entered.ages[0], entered.ages[entered.ages.searchsorted(ends[:-1])]), ends


def _last_exits(table: RiskTable, t: Array) -> Array:
    """Return the last age before each `t` at which a unit failed or was last seen, or -1."""
    last = np.full_like(t, -1)
    for ages in (table.failed.ages, table.survived.ages):
        passed = ages.searchsorted(t)
        last[passed > 0] = np.maximum(last[passed > 0], ages[passed[passed > 0] - 1])
    return last
