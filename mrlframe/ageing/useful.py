"""Measures of the stable period between infant mortality and wear-out."""

import math

import attrs

from mrlframe.ageing.curves import AgeingCurves
from mrlframe.ageing.level_crossings import LevelCrossings
from mrlframe.ageing.results import Result
from mrlframe.ageing.shapes import Shape, shape_of
from mrlframe.ageing.turning_points import AGE_ACCURACY
from mrlframe.errors import ShapeError
from mrlframe.parameters import checked
from mrlframe.protocol import Domain

_ABOVE_ONE = Domain(1, math.inf, typical=(1.1, 2))


@attrs.frozen(repr=False)
class Period(Result):
    """A span of ages from `start` to `end`, with its `length` and its `relative` length, which is length / end."""

    start: float
    end: float
    length: float = attrs.field(init=False)
    relative: float = attrs.field(init=False)

    @length.default
    def _length(self) -> float:
        return self.end - self.start

    @relative.default
    def _relative(self) -> float:
        return 1 - self.start / self.end


def useful_period(life: object) -> Period:
    """Return the period from the MRL's peak to the trough of a bathtub hazard (Parsa and others, 2013).

    If early failures are too few to make the MRL rise, it peaks at the start of the support, and so does the period.

    Raises
    ------
    ShapeError
        If the hazard is not a bathtub over the ages that units reach.

    Examples
    --------
    >>> mf.useful_period(mf.distribution("modified_weibull", a=1, b=0.25, lam=1))
    Period(start=0.0914208, end=0.25, length=0.158579, relative=0.634317)
    """
    curves = AgeingCurves(life)
    end = trough_of(curves, "a useful period")
    turns = curves.shown(curves.mrl_turns).turns if curves.mrl_turns else ()
    peaks = [turn for turn in turns if turn.side > 0 and turn.age <= end * (1 + AGE_ACCURACY)]
    start = curves.settled("MRL", peaks[0]) if peaks else curves.evaluator.low
    # The search was silent, so this is where an inaccurate MRL gets to warn.
    curves.life.mrl(start)
    return Period(min(start, end), end)


def trough_of(curves: AgeingCurves, purpose: str) -> float:
    """Return the age of a bathtub hazard's minimum, or say that `purpose` needs one."""
    turning = curves.shown(curves.hazard_in_support)
    shape = shape_of(turning)
    # Turns at ages that no unit reaches do not spoil a bathtub.
    reached = turning.before(curves.oldest_unit) if shape is Shape.ROLLER_COASTER else turning
    if shape_of(reached) is not Shape.BATHTUB:
        raise ShapeError(f"{curves.name}: {purpose} needs a bathtub hazard, but its shape is {shape}")
    return curves.settled("hazard", turning.turns[0])


def low_hazard_period(life: object, factor: float) -> Period:
    """Return the period around the hazard's lowest trough in which it stays within `factor` of its value there.

    Raises
    ------
    ShapeError
        If the hazard has no trough, or one at which it is 0.

    Examples
    --------
    >>> mf.low_hazard_period(mf.distribution("modified_weibull", a=1, b=0.25, lam=1), 1.1)
    Period(start=0.130327, end=0.449577, length=0.31925, relative=0.710111)
    """
    factor = checked("low_hazard_period", "factor", factor, _ABOVE_ONE)
    curves = AgeingCurves(life)
    turning = curves.shown(curves.hazard_in_support)
    troughs = [turn.age for turn in turning.turns if turn.side < 0]
    troughs = [age for age in troughs if age < curves.oldest_unit] or troughs
    least, age = min(zip(curves.hazard_at(troughs), troughs, strict=True), default=(0.0, 0.0))
    if not least > 0:
        found = f"it falls to 0 at age {age:.6g}" if troughs else f"its shape is {shape_of(turning)}"
        raise ShapeError(f"{curves.name}: a period of low hazard needs a trough above 0, but {found}")
    level = LevelCrossings.hazard_at_most(curves, factor * least)
    return Period(
        max(level.last_missed(age), curves.evaluator.low), min(level.first_missed(age), curves.evaluator.high)
    )
