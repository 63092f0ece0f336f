"""What one lifetime implies: the life that remains at some ages, how it ages, and what to do about it."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import TypeAlias

import attrs
import numpy as np

from mrlframe.ageing import ChangePoints, Period, Shape, change_points, useful_period
from mrlframe.decisions import AgeReplacement, BurnIn, age_replacement, burn_in
from mrlframe.errors import ShapeError
from mrlframe.estimation.intervals import LEVEL, Interval, Quantity, delta_interval
from mrlframe.estimation.result import Fit
from mrlframe.io.models import EstimatedLifetime
from mrlframe.lifetime.lifetime import Lifetime
from mrlframe.parameters import NONNEGATIVE, checked
from mrlframe.protocol import Array, Domain
from mrlframe.report.ages import ages_for_lifetime
from mrlframe.report.collected_warnings import Caution, noting_accuracy, optional
from mrlframe.report.number_format import exact

Uncertainty: TypeAlias = Callable[[Quantity], Interval]
"""Gives the interval for any function of an estimated lifetime."""

_SHARES = np.array([[0.1], [0.5], [0.9]])
_COST_RATIO = Domain(1, math.inf, typical=(2, 20))


@attrs.frozen
class Question:
    """What the user wants to know.

    Attributes
    ----------
    ages : tuple of float
        Where to give the remaining life. If there are none, some are chosen.
    level : float
        Of the intervals.
    cost_ratio : float
        The cost of a failure over that of a planned replacement.
    """

    ages: tuple[float, ...] = ()
    level: float = 0.95
    cost_ratio: float = 5.0

    def __attrs_post_init__(self) -> None:
        for age in self.ages:
            checked("--at", "an age", age, NONNEGATIVE)
        checked("--level", "the level", self.level, LEVEL)
        checked("--cost-ratio", "the ratio", self.cost_ratio, _COST_RATIO)


@attrs.frozen
class ValueWithLimits:
    """A value with its confidence limits, which are NaN where there are none."""

    value: float
    low: float
    high: float


@attrs.frozen
class Remaining:
    """The share of units that reach an age, and the mean and percentiles of the extra time that they have."""

    age: float
    survival: float
    mrl: ValueWithLimits
    p10: ValueWithLimits
    median: ValueWithLimits
    p90: ValueWithLimits


@attrs.frozen
class Outlook:
    """The answers for one lifetime. A part that does not apply is None, and so is one that failed, with a caution.

    Attributes
    ----------
    interval_method : str or None
        How the limits in `remaining` were found, if there are any.
    burn_in_unbounded : bool
        Whether a longer burn-in is always better, so that there is no `burn_in`.
    """

    lifetime: Lifetime
    question: Question
    remaining: tuple[Remaining, ...]
    interval_method: str | None
    ageing: ChangePoints | None
    useful_period: Period | None
    burn_in: BurnIn | None
    burn_in_unbounded: bool
    replacement: AgeReplacement | None
    cautions: tuple[Caution, ...]


def uncertainty_of(model: object, level: float) -> Uncertainty | None:
    """Return the way to the intervals of a fit or a loaded lifetime, if it has a covariance."""
    if isinstance(model, Fit) and model.covariance:
        return functools.partial(model.delta_interval, level=level)
    if isinstance(model, EstimatedLifetime):
        return functools.partial(delta_interval, model, model.covariance, level=level)
    return None


def outlook_of(model: Lifetime | Fit, question: Question) -> Outlook:
    """Answer a question about a lifetime. Only a fault in the remaining life itself is an error."""
    life, uncertainty = model.lifetime if isinstance(model, Fit) else model, None
    cautions: list[Caution] = []
    with optional("intervals", cautions):
        uncertainty = uncertainty_of(model, question.level)
    remaining, method = _remaining(life, question.ages or ages_for_lifetime(life), uncertainty, cautions)
    ageing = period = screening = renewal = None
    unbounded = False
    with optional("ageing shape", cautions):
        ageing = change_points(life)
    if ageing and ageing.hazard_shape in (Shape.BATHTUB, Shape.ROLLER_COASTER):
        with optional("useful period", cautions):
            period = useful_period_if_any(life)
    if ageing is None or ageing.mrl_shape is not None:
        with optional("advice on burn-in", cautions):
            screening = _burn_in(life)
            unbounded = screening is None
    with optional("advice on replacement", cautions):
        renewal = age_replacement(life, planned_cost=1, failure_cost=question.cost_ratio)
    return Outlook(life, question, remaining, method, ageing, period, screening, unbounded, renewal, tuple(cautions))


def _remaining(
    life: Lifetime, ages: Sequence[float], uncertainty: Uncertainty | None, cautions: list[Caution]
) -> tuple[tuple[Remaining, ...], str | None]:
    t = np.array(ages, dtype=float)

    def durations(life: Lifetime) -> Array:
        return np.vstack([life.mrl(t), life.residual_quantile(t, _SHARES)])

    with noting_accuracy(cautions):
        values, survival = durations(life), life.sf(t)
    if (gone := t >= (end := life.support()[1])).any():
        message = f"In this model no unit outlives age {end:.6g}, so none is left at {exact(t[gone].min())}."
        cautions.append(Caution("past_the_end", message))

    cells, method = np.stack([values, *np.full((2, *values.shape), np.nan)], axis=-1), None
    if uncertainty and (varies := (values > 0) & (values < np.inf)).any():
        with optional("intervals", cautions):
            interval = uncertainty(lambda life: durations(life)[varies])
            cells[varies, 1], cells[varies, 2], method = interval.low, interval.high, interval.method
    rows = zip(t.tolist(), survival.tolist(), cells.swapaxes(0, 1).tolist(), strict=True)
    return tuple(Remaining(age, share, *(ValueWithLimits(*cell) for cell in row)) for age, share, row in rows), method


def useful_period_if_any(life: Lifetime) -> Period | None:
    """Return the useful period. A bathtub after a late start has one, though from age 0 it is a roller coaster."""
    try:
        return useful_period(life)
    except ShapeError:
        return None


def _burn_in(life: Lifetime) -> BurnIn | None:
    try:
        return burn_in(life)
    except ShapeError:
        # The MRL grows for ever. But if it does so only once most units have failed, as a lognormal's, that is no help.
        median = life.median()
        best = burn_in(life, max_age=median)
        return best if best.age < median else None
