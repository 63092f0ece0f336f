"""How one lifetime ages, and what to do about it: its shapes, useful period, burn-in and replacement age."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Literal, TypeAlias

import attrs
import numpy as np

from mrlframe.ageing import ChangePoint, Period, Shape, change_points, useful_period
from mrlframe.decisions import BurnIn, age_replacement, burn_in
from mrlframe.errors import ShapeError
from mrlframe.estimation.intervals import Quantity
from mrlframe.lifetime.lifetime import Lifetime
from mrlframe.protocol import Array
from mrlframe.report.collected_warnings import Caution, optional
from mrlframe.report.uncertainty import Uncertainty, ValueWithLimits

Curve: TypeAlias = Callable[[Lifetime, Array], Array]
"""A positive function of age that a lifetime determines."""

HAZARD: Curve = Lifetime.hazard
MRL: Curve = Lifetime.mrl

_SPAN = 3e-3
"""In log age. It is well inside the steepest turn, and well beyond the move of a kink between neighbouring fits."""
_STENCIL = np.exp(_SPAN * np.array([[-1.1, -0.9], [0.9, 1.1]]))


@attrs.frozen
class Turn:
    """A change point: its `age`, the curve's `value` there, and its `kind`, ``"min"`` or ``"max"``."""

    age: ValueWithLimits
    value: float
    kind: Literal["min", "max"]


@attrs.frozen
class CurveShape:
    """The shape of the hazard or the MRL. It is None if the MRL is infinite, or if the data cannot tell.

    For an average, `support` has each shape's, the greatest first.
    """

    shape: Shape | None
    turns: tuple[Turn, ...] = ()
    support: Mapping[Shape, float] | None = None


@attrs.frozen
class BurnInAdvice:
    """The age is 0 if no burn-in helps, and infinite if a longer one is always better. The rest is as in `BurnIn`."""

    age: ValueWithLimits
    lost: float = math.nan
    mrl: float = math.nan
    gain: float = math.nan


@attrs.frozen
class ReplacementAdvice:
    """The age is infinite for never. The rest is as in `AgeReplacement`."""

    age: ValueWithLimits
    failed: float
    saving: ValueWithLimits


@attrs.frozen
class Findings:
    """A part is None if it does not apply, if it failed, or if the data cannot tell.

    For an average, the support for burn-in or replacement is the chance that it gains anything worth having.
    """

    hazard: CurveShape | None = None
    mrl: CurveShape | None = None
    useful_period: tuple[ValueWithLimits, ValueWithLimits] | None = None
    burn_in: BurnInAdvice | None = None
    replacement: ReplacementAdvice | None = None
    burn_in_support: float | None = None
    replacement_support: float | None = None


def relative_cost(cost_ratio: float) -> Curve:
    """Return the long-run cost of replacing at each age, over that of running to failure."""

    def cost(life: Lifetime, t: Array) -> Array:
        survival, mrl = life.sf(t), life.mrl(np.append(0.0, t))
        with np.errstate(all="ignore"):
            share_lived = 1 - np.where(survival > 0, survival * mrl[1:].reshape(t.shape), 0.0) / mrl[0]
            ratio = (1 - survival * (1 - 1 / cost_ratio)) / share_lived
        # Running to failure costs nothing in the long run if the mean is infinite.
        return np.where(share_lived > 0, ratio, np.inf)

    return cost


def turning_age(curve: Curve, age: float) -> Quantity:
    """Return the age at which a curve turns, for lifetimes very like one whose curve turns at `age`.

    One step of Newton's method is all that the delta method needs, and costs far less than a search.
    """

    def moved(life: Lifetime) -> float:
        with np.errstate(all="ignore"):
            before, after = np.log(curve(life, age * _STENCIL))
            earlier, later = after - before
            return float(age * np.exp(-0.1 * _SPAN * (later + earlier) / (later - earlier)))

    return moved


def findings_of(life: Lifetime, delta: Uncertainty | None, cost_ratio: float, cautions: list[Caution]) -> Findings:
    """Take a lifetime as true. Its ages get limits by the `delta` method."""

    def limited(curve: Curve, age: float) -> ValueWithLimits:
        if delta is None or not life.support()[0] < age < math.inf:
            return ValueWithLimits(age)
        found = delta(turning_age(curve, age))
        return ValueWithLimits(age, found.low * age / found.estimate, found.high * age / found.estimate)

    def shaped(curve: Curve, shape: Shape | None, points: Sequence[ChangePoint]) -> CurveShape:
        return CurveShape(shape, tuple(Turn(limited(curve, each.age), each.value, each.kind) for each in points))

    hazard = mrl = period = screening = renewal = None
    with optional("ageing shape", cautions):
        ageing = change_points(life)
        hazard, mrl = shaped(HAZARD, ageing.hazard_shape, ageing.hazard), shaped(MRL, ageing.mrl_shape, ageing.mrl)
    if hazard and hazard.shape in (Shape.BATHTUB, Shape.ROLLER_COASTER):
        with optional("useful period", cautions):
            if useful := useful_period_if_any(life):
                period = limited(MRL, useful.start), limited(HAZARD, useful.end)
    if mrl is None or mrl.shape is not None:
        with optional("advice on burn-in", cautions):
            best = _burn_in(life)
            screening = BurnInAdvice(ValueWithLimits(math.inf))
            if best is not None:
                screening = BurnInAdvice(limited(MRL, best.age), best.lost, best.mrl, best.gain)
    with optional("advice on replacement", cautions):
        cheapest, cost = age_replacement(life, planned_cost=1, failure_cost=cost_ratio), relative_cost(cost_ratio)
        saving = ValueWithLimits(cheapest.saving)
        if delta and cheapest.age < math.inf:
            least, most = delta(lambda life: cost(life, np.array(cheapest.age)))
            saving = ValueWithLimits(cheapest.saving, 1 - most, 1 - least)
        renewal = ReplacementAdvice(limited(cost, cheapest.age), cheapest.failed, saving)
    return Findings(hazard, mrl, period, screening, renewal)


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
