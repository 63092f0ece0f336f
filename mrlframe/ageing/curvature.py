"""The useful period as the span between the two bends of a bathtub hazard."""

import math

import numpy as np

from mrlframe.ageing.curves import AgeingCurves
from mrlframe.ageing.sampling import SampledCurve, searching
from mrlframe.ageing.turning_points import as_turns, polish
from mrlframe.ageing.useful import Period, trough_of
from mrlframe.errors import ShapeError
from mrlframe.numerics import panels
from mrlframe.parameters import POSITIVE, checked
from mrlframe.protocol import Array

_MIDDLE = panels.interpolation(np.zeros(1))[:, 0]
_MAGNIFICATION = 1e5
"""Differentiating twice magnifies noise this much at the ends of a panel."""
_CORNER = 1e-4
"""Only a corner or a jump needs panels narrower than this."""
_LEVELLED = 1e-2
"""A log-curvature this close to its value at the first clear age is greatest at the start."""


def curvature_period(life: object, *, unit: float | None = None) -> Period:
    """Return the period between a bathtub hazard's points of greatest curvature, before and after its trough.

    The curvature h'' / (1 + h'^2)^1.5 depends on how the axes are scaled. Here age is measured in `unit` and the
    hazard in failures per `unit`. If on one side the curvature is greatest at the trough, the period ends there.

    Parameters
    ----------
    life : Lifetime
    unit : float, optional
        The default is the mean life, which makes the relative length the same in any unit of time.

    Raises
    ------
    ShapeError
        If the hazard is not a bathtub over the ages that units reach, or has a corner or a jump.

    Examples
    --------
    >>> life = mf.distribution("additive_weibull", shape1=0.5, scale1=100, shape2=8, scale2=100)
    >>> period = mf.curvature_period(life)
    >>> round(period.start, 2), round(period.end, 2)
    (14.83, 59.29)
    """
    curves = AgeingCurves(life)
    trough = trough_of(curves, "a period between points of greatest curvature")
    unit = curves.life.mean() if unit is None else checked("curvature_period", "unit", unit, POSITIVE)
    found = curves.sampled
    corners = found.axis.age(found.knots[:-1][np.diff(found.knots) < _CORNER])
    if corners.size and corners[0] < max(curves.oldest_unit, 2 * trough):
        raise ShapeError(f"{curves.name}: curvature needs a smooth hazard, but it has a corner at age {corners[0]:.5g}")
    with searching():
        curvature = _Curvature(found, unit)
    return Period(_sharpest(curves, curvature, trough, -1), _sharpest(curves, curvature, trough, 1))


class _Curvature:
    """The log-curvature of a sampled hazard. `values` holds it at the samples, or NaN where noise hides it."""

    def __init__(self, hazard: SampledCurve, unit: float) -> None:
        self._hazard, self._unit = hazard, unit
        u, values, upper = (column.reshape(-1, panels.SIZE) for column in (hazard.u, hazard.values, hazard.upper))
        self.half_widths = half = (u[:, -1:] - u[:, :1]) / 2
        slopes = (values - values[:, :1]) @ panels.DERIVATIVE / half
        curvature, bend = self._from_logarithms(u, values, slopes, slopes @ panels.DERIVATIVE / half)
        self.values = np.where(bend * half**2 > _MAGNIFICATION * (upper - values), curvature, np.nan).ravel()

    def at(self, t: Array, reach: float) -> Array:
        """Return it at any ages, each from the middle of its own panel, where derivatives are at their best."""
        u = self._hazard.axis.coordinate(t)
        values = self._hazard.evaluate(self._hazard.axis.age((u[:, None] + reach * panels.NODES).ravel()))
        values = values.reshape(-1, panels.SIZE)
        slopes = (values - values[:, :1]) @ panels.DERIVATIVE / reach
        seconds = slopes @ panels.DERIVATIVE / reach
        return self._from_logarithms(u, values @ _MIDDLE, slopes @ _MIDDLE, seconds @ _MIDDLE)[0]

    def _from_logarithms(self, u: Array, log_hazard: Array, slope: Array, second: Array) -> tuple[Array, Array]:
        """From log h and its two derivatives along the axis, return the log-curvature and h'' (dt/du)^2 / h."""
        axis = self._hazard.axis
        elapsed = axis.age(u) - axis.low
        share = elapsed / (axis.high - axis.low)
        log_pace, log_height = np.log(elapsed * (1 - share) / self._unit), log_hazard + math.log(self._unit)
        bend = second + slope * (slope - 1 + 2 * share)
        steepness = np.logaddexp(0, 2 * (log_height + np.log(np.abs(slope)) - log_pace))
        return log_height + np.log(bend) - 2 * log_pace - 1.5 * steepness, bend


def _sharpest(curves: AgeingCurves, curvature: _Curvature, trough: float, way: int) -> float:
    """Return the age of the greatest curvature before the trough, or for a `way` of 1 after it."""
    found, values = curves.sampled, curvature.values
    # The bathtub ends where the hazard next turns, which it may do at ages that no unit reaches.
    end = min((turn.age for turn in curves.hazard_in_support.turns[1:]), default=math.inf)
    outwards = np.flatnonzero(~np.isnan(values) & (way * (found.ages - trough) > 0) & (found.ages < end))[::way]
    if not outwards.size:
        return trough
    best = outwards[values[outwards].argmax()]
    reach, maximum = curvature.half_widths[best // panels.SIZE], np.ones(1)
    with searching():
        peak, error = polish(lambda t: curvature.at(t, reach[0] / 2), found.axis, found.u[[best]], reach, maximum)
        turn = as_turns(found.axis, peak if error[0] < math.inf else found.u[[best]], maximum, error)[0]
    if error[0] == math.inf and best == outwards[0]:
        return trough
    if error[0] == math.inf and way < 0 and values[best] - values[outwards[-1]] < _LEVELLED:
        return curves.evaluator.low
    return curves.settled("hazard's curvature", turn) if way * (turn.age - trough) > 0 else trough
