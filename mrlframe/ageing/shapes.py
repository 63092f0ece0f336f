"""The turning points and the shapes of the hazard, and of the mean, variance and quantiles of residual life."""

import enum
import math
from collections.abc import Callable
from typing import Literal

import attrs
import numpy as np

from mrlframe.ageing.conditional import ConditionalCurves, curves_of, lifetime_curves
from mrlframe.ageing.curves import AgeingCurves
from mrlframe.ageing.residual_curves import QuantileCurve, VarianceCurve
from mrlframe.ageing.results import Result
from mrlframe.ageing.turning_points import TurningPoints
from mrlframe.errors import one_warning
from mrlframe.parameters import checked
from mrlframe.protocol import Array, Domain

SHARE = Domain(0, 1, typical=(0.1, 0.9))


class Shape(enum.StrEnum):
    """The shape of a curve. A member equals its name in lower case, and a roller coaster turns twice or more.

    Examples
    --------
    >>> mf.Shape.UPSIDE_DOWN_BATHTUB == "upside_down_bathtub"
    True
    """

    CONSTANT = enum.auto()
    INCREASING = enum.auto()
    DECREASING = enum.auto()
    BATHTUB = enum.auto()
    UPSIDE_DOWN_BATHTUB = enum.auto()
    ROLLER_COASTER = enum.auto()

    def __repr__(self) -> str:
        return repr(self.value)


@attrs.frozen(repr=False)
class ChangePoint(Result):
    """A turning point: the `age`, the curve's `value` there, and its `kind`, ``"min"`` or ``"max"``."""

    age: float
    value: float
    kind: Literal["min", "max"]


@attrs.frozen(repr=False)
class ChangePoints(Result):
    """The answer of `change_points`.

    Attributes
    ----------
    hazard, mrl : tuple of ChangePoint
        The turning points in order of age.
    hazard_shape : Shape or None
        None for a conditional MRL curve, which has no hazard.
    mrl_shape : Shape or None
        None if the MRL is infinite.
    searched : tuple of float
        The first and the last age inside the support at which floating point could show the curves. The range also
        ends before one subpopulation overtakes another, if that is only after H = 10,000.
    """

    hazard: tuple[ChangePoint, ...]
    mrl: tuple[ChangePoint, ...]
    hazard_shape: Shape | None
    mrl_shape: Shape | None
    searched: tuple[float, float]


@attrs.frozen(repr=False)
class CurveShape(Result):
    """How one curve of residual life turns.

    Attributes
    ----------
    points : tuple of ChangePoint
        The turning points in order of age.
    shape : Shape or None
        None if the curve is infinite.
    searched : tuple of float
        As in `ChangePoints`.
    """

    points: tuple[ChangePoint, ...]
    shape: Shape | None
    searched: tuple[float, float]


def change_points(life: object) -> ChangePoints:
    """Find every turning point of the hazard and of the MRL, and name their shapes.

    Each age is good to 1e-6 of itself, or comes with an `AccuracyWarning`. A curve has no turning point where it is
    flat to rounding. One that turns along a level stretch does so at the start of it, and one that jumps against its
    trend has a maximum and a minimum at the same age. Before a support that starts late the hazard is 0 and the MRL
    falls, so the start may be a turning point of both.

    Parameters
    ----------
    life : Lifetime or conditional MRL curve
        Any lifetime or system, or what ``system.given(...)`` returns.

    Examples
    --------
    >>> found = mf.change_points(mf.distribution("modified_weibull", a=1, b=0.25, lam=1))
    >>> found.hazard_shape, found.hazard
    ('bathtub', (ChangePoint(age=0.25, value=1.81589, kind='min'),))
    >>> found.mrl_shape, round(found.mrl[0].age, 6)
    ('upside_down_bathtub', 0.091421)
    """
    curves = curves_of(life)
    curves.report_cut_short()
    hazard = None if isinstance(curves, ConditionalCurves) else curves.shown(curves.hazard_turns)
    mrl = curves.mrl_turns and curves.shown(curves.mrl_turns)
    return ChangePoints(
        _hazard_points(curves, hazard) if hazard else (),
        _points_on(curves.mrl, curves, "MRL", mrl) if mrl else (),
        shape_of(hazard) if hazard else None,
        shape_of(mrl) if mrl else None,
        (curves.searched[0], curves.horizon),
    )


def residual_var_change_points(life: object) -> CurveShape:
    """Find every turning point of the variance of residual life, as `change_points` does for its mean.

    The variance turns where the standard deviation of residual life equals the MRL.

    Examples
    --------
    >>> found = mf.residual_var_change_points(mf.distribution("modified_weibull", a=1, b=0.25, lam=1))
    >>> found.shape, round(found.points[0].age, 5)
    ('upside_down_bathtub', 0.00296)
    """
    curves = lifetime_curves("residual_var_change_points", life)
    turning = None if curves.lacks_moment(2) else VarianceCurve(curves).turns
    return _curve_shape(curves.life.residual_var, curves, "residual variance", turning)


def residual_quantile_change_points(life: object, *, p: float = 0.5) -> CurveShape:
    """Find every turning point of a percentile of residual life, as `change_points` does for its mean.

    Parameters
    ----------
    life : Lifetime
    p : float, optional
        The share of the survivors that fail within that time: 0.5 for the median, 0.1 for the residual B10 life.

    Examples
    --------
    >>> found = mf.residual_quantile_change_points(mf.distribution("lognormal", mu=0, sigma=0.8))
    >>> found.shape, round(found.points[0].age, 4)
    ('bathtub', 0.7179)
    """
    p = checked("residual_quantile_change_points", "p", p, SHARE)
    curves = lifetime_curves("residual_quantile_change_points", life)
    turning = None if curves.life.ppf(p) == math.inf else QuantileCurve(curves, p).turns
    return _curve_shape(lambda t: curves.life.residual_quantile(t, p), curves, "residual quantile", turning)


def _curve_shape(
    curve: Callable[[Array], Array], curves: AgeingCurves, quantity: str, turning: TurningPoints | None
) -> CurveShape:
    curves.report_cut_short()
    searched = curves.searched[0], curves.horizon
    if turning is None:
        return CurveShape((), None, searched)
    turning = curves.shown(turning)
    return CurveShape(_points_on(curve, curves, quantity, turning), shape_of(turning), searched)


def shape_of(turning: TurningPoints) -> Shape:
    """Name the shape of a curve with these turning points."""
    if len(turning.turns) > 1:
        return Shape.ROLLER_COASTER
    if turning.turns:
        return Shape.BATHTUB if turning.trend < 0 else Shape.UPSIDE_DOWN_BATHTUB
    return {0: Shape.CONSTANT, 1: Shape.INCREASING, -1: Shape.DECREASING}[turning.trend]


def _hazard_points(curves: AgeingCurves, turning: TurningPoints) -> tuple[ChangePoint, ...]:
    # The value is taken at the age that was found, which is on the proper side of a jump.
    return _points(curves, "hazard", turning, curves.hazard_at([turn.age for turn in turning.turns]))


def _points_on(
    curve: Callable[[Array], Array], curves: AgeingCurves, quantity: str, turning: TurningPoints
) -> tuple[ChangePoint, ...]:
    ages = np.array([turn.age for turn in turning.turns])
    return _points(curves, quantity, turning, curve(ages).tolist() if ages.size else [])


def _points(
    curves: AgeingCurves, quantity: str, turning: TurningPoints, values: list[float]
) -> tuple[ChangePoint, ...]:
    with one_warning():
        return tuple(
            ChangePoint(curves.settled(quantity, turn), value, "max" if turn.side > 0 else "min")
            for turn, value in zip(turning.turns, values, strict=True)
        )
