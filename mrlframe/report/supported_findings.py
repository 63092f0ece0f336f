"""The shapes and the advice that an average of families supports, and how strongly.

A claim's support is the sum over the fits of each one's weight, times the chance that the claim holds in its family.
That chance is from the fit's standard errors, so a Weibull shape of 1.05 +/- 0.2 is weak support for wear-out.
"""

import collections
import math
from collections.abc import Callable, Sequence

import attrs
import numpy as np
import scipy

from mrlframe.ageing import ChangePoint, Shape, change_points
from mrlframe.errors import PROMISED_ACCURACY, hold_accuracy_warnings
from mrlframe.estimation.averaging import Member, Normal, Observed, WeightedModels, mixed_interval
from mrlframe.estimation.intervals import Quantity
from mrlframe.lifetime.lifetime import Lifetime
from mrlframe.protocol import Array
from mrlframe.report.collected_warnings import Caution, optional
from mrlframe.report.findings import (
    HAZARD,
    MRL,
    BurnInAdvice,
    Curve,
    CurveShape,
    Findings,
    ReplacementAdvice,
    Turn,
    relative_cost,
    turning_age,
)
from mrlframe.report.uncertainty import ValueWithLimits

ENOUGH = 0.7
"""The support with which a claim is stated. The advice benchmark holds it to few false claims and most true ones."""
WORTH_HAVING = 0.02
"""A smaller share of the cost or of the MRL is no reason to act."""
_GRID = np.union1d(np.geomspace(1e-5, 1, 120), np.linspace(0, 1, 81)[1:])
"""The ages that are tried, as shares of the last."""
_BEYOND = np.geomspace(1, 100, 60)
"""Likewise, the ages past the data at which replacement might yet pay."""
_FINE_POINTS = 801
"""Enough to give a best age to about four digits."""
_AVERSION = 10.0
"""How many times a possible loss from replacement counts, beside a saving. It moves a doubtful age later, where the
cost is flat, and withholds advice that could be ruinous. Under true wear-out it forgoes little of the saving."""


def supported_findings(models: WeightedModels, level: float, cost_ratio: float, cautions: list[Caution]) -> Findings:
    """Return what the data support."""
    hazard = mrl = period = screening = renewal = for_screening = for_renewal = None
    with optional("ageing shape", cautions):
        hazard, mrl, period = supported_ageing(models, level)
    if _has_shape_by_assumption(models):
        return Findings(hazard, mrl, burn_in_support=math.nan, replacement_support=math.nan)
    with optional("advice on burn-in", cautions), hold_accuracy_warnings():
        screening, for_screening = _burn_in(models, level)
    with optional("advice on replacement", cautions), hold_accuracy_warnings():
        renewal, for_renewal = _replacement(models, level, relative_cost(cost_ratio))
    return Findings(hazard, mrl, period, screening, renewal, for_screening, for_renewal)


def supported_ageing(
    models: WeightedModels, level: float
) -> tuple[CurveShape, CurveShape, tuple[ValueWithLimits, ValueWithLimits] | None]:
    """Return the shapes of the hazard and of the MRL, and the useful period, as far as the data support them."""
    if _has_shape_by_assumption(models):
        return CurveShape(None, support={}), CurveShape(None, support={}), None
    # One family's trouble at ages that no unit has reached does not concern the answer.
    with hold_accuracy_warnings():
        hazards, mrls = _courses(models)
        hazard, mrl = _supported_shape(hazards, level), _supported_shape(mrls, level)
        return hazard, mrl, _useful_period(hazards, mrls, level) if hazard.shape is Shape.BATHTUB else None


def _has_shape_by_assumption(models: WeightedModels) -> bool:
    """Tell whether every family has one parameter, and so takes only its scale from the data."""
    return all(len(member.covariance.names) < 2 for member in models.members)


@attrs.frozen
class _Course:
    """One fit's curve between the first and the last failure, and the `chance` that it does rise and fall so."""

    member: Member
    curve: Curve
    shape: Shape | None
    turns: tuple[ChangePoint, ...]
    chance: float

    @classmethod
    def of(cls, member: Member, curve: Curve, points: Sequence[ChangePoint], observed: Observed) -> "_Course":
        first, last = observed.first_failure or _GRID[0] * observed.oldest, observed.last_failure
        turns = tuple(point for point in points if first < point.age < last)
        ages = np.array([first, *(turn.age for turn in turns), last])
        with np.errstate(all="ignore"):
            rises, errors = member.value_and_error(lambda life: np.diff(np.log(curve(life, ages))), positive=False)
        if np.isnan(rises).any() or first >= last:
            return cls(member, curve, None, (), 0.0)
        if not turns and abs(rises[0]) < PROMISED_ACCURACY:
            return cls(member, curve, Shape.CONSTANT, (), 1.0)
        by_turns = [(Shape.DECREASING, Shape.INCREASING), (Shape.BATHTUB, Shape.UPSIDE_DOWN_BATHTUB)]
        shape = by_turns[len(turns)][int(rises[0] > 0)] if len(turns) < 2 else Shape.ROLLER_COASTER
        return cls(member, curve, shape, turns, float(_chance_above(np.abs(rises), errors).prod()))

    @property
    def kinds(self) -> tuple[str, ...]:
        return tuple(turn.kind for turn in self.turns)


def _courses(models: WeightedModels) -> tuple[list[_Course], list[_Course]]:
    hazards, mrls = [], []
    for member in models.members:
        points = change_points(member.lifetime)
        hazards.append(_Course.of(member, HAZARD, points.hazard, models.observed))
        mrls.append(_Course.of(member, MRL, points.mrl, models.observed))
    return hazards, mrls


def _supported_shape(courses: Sequence[_Course], level: float) -> CurveShape:
    """Return the shape that has enough support, with its turns, or else only the support for each."""
    support: dict[Shape, float] = collections.defaultdict(float)
    for course in courses:
        if course.shape:
            support[course.shape] += course.member.weight * course.chance
    ranked = dict(sorted(support.items(), key=lambda pair: -pair[1]))
    shape = next((shape for shape, share in ranked.items() if share >= ENOUGH), None)
    if shape is None:
        return CurveShape(None, support=ranked)
    agreeing = [course for course in courses if course.shape is shape]
    alike = [course for course in agreeing if course.kinds == agreeing[0].kinds]
    return CurveShape(shape, tuple(_turn(alike, i, level) for i in range(len(alike[0].turns))), ranked)


def _turn(courses: Sequence[_Course], index: int, level: float) -> Turn:
    ages, values = [], []
    for course in courses:
        member, curve, age = course.member, course.curve, course.turns[index].age
        ages.append((member.weight, _turning_normal(member, curve, age)))
        values.append((member.weight, _normal(member, lambda life: curve(life, np.array(age)))))  # noqa: B023
    return Turn(_mixed(ages, level), _mixed(values, level).value, courses[0].turns[index].kind)


def _useful_period(
    hazards: Sequence[_Course], mrls: Sequence[_Course], level: float
) -> tuple[ValueWithLimits, ValueWithLimits]:
    """Return the ages from the MRL's peak, or from 0 if it has none among the failures, to the hazard's trough."""
    pairs = [(hazard, mrl) for hazard, mrl in zip(hazards, mrls, strict=True) if hazard.shape is Shape.BATHTUB]
    starts = []
    for hazard, mrl in pairs:
        peak = next((turn.age for turn in mrl.turns if turn.kind == "max" and turn.age < hazard.turns[0].age), 0.0)
        starts.append((mrl.member.weight, _turning_normal(mrl.member, MRL, peak)))
    return _mixed(starts, level), _turn([hazard for hazard, _ in pairs], 0, level).age


def _burn_in(models: WeightedModels, level: float) -> tuple[BurnInAdvice | None, float]:
    """Consider the burn-ins, up to the last failure, that half of the units survive."""

    def relative_loss(life: Lifetime, t: Array) -> Array:
        mrl = life.mrl(np.append(0.0, t))
        with np.errstate(all="ignore"):
            return np.asarray(mrl[0] / mrl[1:].reshape(t.shape))

    ages = _GRID * min(models.observed.last_failure or models.observed.oldest, models.lifetime.median())
    if (support := _support(models, relative_loss, ages)) < ENOUGH:
        mean = models.mrl_interval(0.0).estimate
        return BurnInAdvice(ValueWithLimits(0.0), 0.0, mean, 0.0) if support <= 1 - ENOUGH else None, support
    if (age := _best_age(models, relative_loss, ages)) == ages[-1]:
        return BurnInAdvice(ValueWithLimits(math.inf)), support
    mean, mrl = models.mrl_interval([0.0, age]).estimate.tolist()
    limited, lost = _with_limits(models, relative_loss, ages, age, level), 1 - models.sf_interval(age).estimate
    return BurnInAdvice(limited, lost, mrl, mrl - mean), support


def _replacement(models: WeightedModels, level: float, cost: Curve) -> tuple[ReplacementAdvice | None, float]:
    """Advise only an age within the data, and say "never" only if no later age is likely to pay either."""
    ages = _GRID * models.observed.oldest
    age = _best_age(models, cost, ages, _AVERSION)
    support = _support(models, cost, np.array([age]))
    # Doing nothing competes on the same terms, so a likely saving is not bought with the chance of a great loss.
    if support >= ENOUGH and _expected_loss(models, cost, np.array([age]), _AVERSION)[0] < 1:
        relative = models.delta_interval(lambda life: cost(life, np.array(age)), level=level)
        saving = ValueWithLimits(1 - relative.estimate, 1 - relative.high, 1 - relative.low)
        failed = 1 - models.sf_interval(age).estimate
        return ReplacementAdvice(_with_limits(models, cost, ages, age, level), failed, saving), support
    if (anywhere := _support(models, cost, np.append(ages, _BEYOND * ages[-1]))) <= 1 - ENOUGH:
        return ReplacementAdvice(ValueWithLimits(math.inf), 1.0, ValueWithLimits(0.0)), anywhere
    return None, support


def _best_age(models: WeightedModels, loss: Curve, ages: Array, aversion: float = 1.0) -> float:
    """Return the age with the least expected `loss`."""
    return _least(lambda t: _expected_loss(models, loss, t, aversion), ages)


def _expected_loss(models: WeightedModels, loss: Curve, t: Array, aversion: float) -> Array:
    """Return the expected `loss` at some ages. That of doing nothing is 1, and more counts `aversion` times."""
    total = np.zeros(t.size)
    for member in models.members:
        values, errors = member.value_and_error(lambda life: loss(life, t), positive=True)
        # A fit whose tail is very heavy counts as doubling the loss, or it would outvote all the others.
        values = np.fmin(values, 2.0)
        excess = _expected_excess(values - 1, values * np.nan_to_num(errors, posinf=0.0))
        total += member.weight * (values + (aversion - 1) * excess)
    return total


def _expected_excess(means: Array, errors: Array) -> Array:
    """Return E[max(X, 0)] for normal variables."""
    with np.errstate(all="ignore"):
        density = np.nan_to_num(np.exp(-((means / errors) ** 2) / 2)) / math.sqrt(2 * math.pi)
    return np.asarray(means * _chance_above(means, errors) + errors * density)


def _least(function: Callable[[Array], Array], ages: Array) -> float:
    """Return where a function is least: among the `ages`, and then on a fine grid around the best of them."""
    best = int(np.nan_to_num(function(ages), nan=np.inf).argmin())
    near = np.linspace(ages[max(best - 1, 0)], ages[min(best + 1, ages.size - 1)], _FINE_POINTS)
    return float(near[np.nan_to_num(function(near), nan=np.inf).argmin()])


def _support(models: WeightedModels, loss: Curve, ages: Array) -> float:
    """Return the greatest chance, at any of the ages, that the `loss` is below 1 by an amount worth having."""
    total = np.zeros(ages.size)
    for member in models.members:
        values, errors = member.value_and_error(lambda life: loss(life, ages), positive=True)
        with np.errstate(all="ignore"):
            total += member.weight * _chance_above(np.log((1 - WORTH_HAVING) / values), errors)
    return min(float(total.max()), 1.0)


def _with_limits(models: WeightedModels, loss: Curve, ages: Array, age: float, level: float) -> ValueWithLimits:
    """Return an advised age, with limits from each fit's own best age. That may be either end of the `ages`."""
    normals = []
    for member in models.members:
        own = _least(lambda t: loss(member.lifetime, t), ages)  # noqa: B023
        if not ages[0] < own < ages[-1]:
            own = math.inf if own == ages[-1] or not loss(member.lifetime, ages[:1])[0] < 2 else 0.0
        normals.append((member.weight, _turning_normal(member, loss, own)))
    found = _mixed(normals, level)
    return ValueWithLimits(age, min(found.low, age), max(found.high, age))


def _chance_above(margins: Array, errors: Array) -> Array:
    """Return the chance that each normal variable is positive. An infinite margin is certain, and NaN is even."""
    with np.errstate(all="ignore"):
        scores = np.where(np.isinf(margins), margins, margins / errors)
    return np.asarray(scipy.special.ndtr(np.where(np.isnan(scores), 0.0, scores)))


def _normal(member: Member, quantity: Quantity) -> Normal:
    value, error = member.value_and_error(quantity, positive=True)
    return value, error, error


def _turning_normal(member: Member, curve: Curve, age: float) -> Normal:
    error = _normal(member, turning_age(curve, age))[1] if 0 < age < math.inf else np.array(0.0)
    return np.array(age), error, error


def _mixed(weighted: Sequence[tuple[float, Normal]], level: float) -> ValueWithLimits:
    return ValueWithLimits.of(mixed_interval(weighted, level))
