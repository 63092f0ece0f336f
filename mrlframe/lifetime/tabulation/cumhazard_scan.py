"""A first look at a cumulative hazard over every age that floating point can hold.

It finds the lifetime's own scale, how its tail ends, and where the table's first panels should lie.
"""

import enum
import math
from typing import NamedTuple

import attrs
import numpy as np

from mrlframe.errors import FormulaError, warn_accuracy
from mrlframe.lifetime.evaluation.checked_model import CheckedModel, falls
from mrlframe.lifetime.tabulation.axis import Axis
from mrlframe.numerics.breakdown import (
    IMMENSE_AGE,
    REMOTE_AGE,
    ends_abruptly,
    ends_in_power_law,
    ends_with_cdf,
    has_overflowed,
)
from mrlframe.numerics.floats import LOG_RANGE, LOG_UNDERFLOW, NEAR_UNDERFLOW, NEGLIGIBLE, TAIL_INDEX_NOISE, TINY
from mrlframe.protocol import Array

_FIRST_STEP = 6.0
_FIRST_LOOK = np.r_[-702:-36:_FIRST_STEP, -36:60:0.5, 60:704:_FIRST_STEP] + 0.1371
"""Finer where everyday units of time put a lifetime, which usually saves a second look.
The offset keeps it off age 1, where a formula is apt to have a pole or a kink.
"""
_ZOOM = np.arange(1, 16) / 16
_COARSE = 2.5
"""The scan looks closer wherever one step would hold more panels than this."""

_CEILING = 1e16
"""Beyond this cumulative hazard, residual life is exponential to rounding."""
_INDEX_DRIFT = 1e-9
"""A tail index that changes by less than this has settled."""
_SAME_AGE = 1e-14
"""Knots closer than this along the axis would make a panel with too few floats for its nodes."""
_SPREAD = np.sinh(np.linspace(-6.2, 6.2, 63)) * 3
"""Distances from the bulk at which the density of panels is sampled."""


class ScanEnd(enum.Enum):
    """Why a scan stops where it does."""

    STEEP = enum.auto()
    """The cumulative hazard has reached the ceiling."""
    OPEN = enum.auto()
    """Floating point, or the formula's use of it, has run out."""
    CUT = enum.auto()
    """The cumulative hazard jumps to infinity, so the support ends before it was said to."""


class Mesh(NamedTuple):
    """The coordinates of a table's first knots, roughly H at each, and which scanned age is the first knot."""

    knots: Array
    cumhazard: Array
    start: int


@attrs.frozen
class CumhazardScan:
    """The cumulative hazard at ages that follow its rise.

    Attributes
    ----------
    axis : Axis
        Centred on a lower bound of the mean.
    ages, cumhazard : Array
        Both rising and finite.
    breaks_down : bool
        Whether a cut is the formula's overflow or underflow, and not the end of life.
    tail_index, earlier_index : float
        The slope of H against log age at the end of the scan and a little before. Moments of a lower order exist.
    """

    axis: Axis
    ages: Array
    cumhazard: Array
    ending: ScanEnd
    breaks_down: bool
    tail_index: float
    earlier_index: float

    @property
    def rests_on_cdf(self) -> bool:
        """Whether H is -log(1 - F), with the rounding of F."""
        return self.ending is ScanEnd.CUT and ends_with_cdf(self.cumhazard[-1])

    def lacks_moment(self, order: float) -> bool:
        """Tell whether the tail is too heavy for a moment of this order."""
        return not self.axis.bounded and self.tail_index <= order + TAIL_INDEX_NOISE

    def wavers(self) -> bool:
        """Tell whether the tail's index still goes both up and down at the greatest ages, and so has no limit."""
        if abs(self.tail_index - self.earlier_index) <= _INDEX_DRIFT or self.ages[-1] < REMOTE_AGE or self.axis.bounded:
            return False
        log_ages = np.log(self.ages[-1]) * np.linspace(0.75, 1, 16)
        late = np.unique(self.ages[:-1].searchsorted(np.exp(log_ages)))
        changes = np.diff(np.diff(self.cumhazard[late]) / np.diff(np.log(self.ages[late])))
        return bool((changes > _INDEX_DRIFT).any() and (changes < -_INDEX_DRIFT).any())

    def report_infinite(self, name: str, quantity: str) -> None:
        """Warn if a moment that the tail lacks may exist all the same."""
        if self.tail_index > self.earlier_index + _INDEX_DRIFT:
            reason = "the tail is still growing lighter at the greatest age that floating point can hold"
        elif self.wavers():
            reason = "the tail still grows lighter and heavier by turns at the greatest ages"
        elif self.tail_index == 0 and -math.log(NEAR_UNDERFLOW) < self.cumhazard[-1] < LOG_UNDERFLOW:
            reason = f"only because cumhazard stops at {self.cumhazard[-1]:.4g}, as it does if S is clipped above 0"
        else:
            return
        warn_accuracy(f"{name}: the {quantity} is given as infinite, but {reason}")

    def mesh(self, kinks: Array) -> Mesh:
        """Lay the first panels."""
        axis = self.axis
        u = axis.coordinate(self.ages)
        elapsed = self.ages - axis.low
        # Before the first knot, so little time passes and so few fail that their product is lost in the mean.
        slight = (elapsed * np.minimum(self.cumhazard, 1) <= 1e-15 * axis.scale) & (elapsed <= 1e-6 * axis.scale)
        first, last = axis.limits()
        start = max(int(np.count_nonzero(slight)) - 1, int(u.searchsorted(first - 0.1)))
        first, last = u[start], min(last, u[-1])
        centre = math.log(axis.scale / (axis.high - axis.low)) if axis.bounded else 0.0

        points = np.sort(np.concatenate([u, centre + _SPREAD]))
        points = np.concatenate([[first], points[(points > first) & (points < last)], [last]])
        log_cumhazard = np.log(np.maximum(self.cumhazard, TINY))
        by_hazard = _progress(np.interp(points, u, log_cumhazard))
        by_age = 2.2 * np.arcsinh((points - centre) / 3)
        steps = np.hypot(by_hazard[1:] - by_hazard[:-1], by_age[1:] - by_age[:-1])
        progress = np.concatenate([[0.0], steps.cumsum()])
        count = math.ceil(progress[-1])
        knots = np.interp(np.arange(count + 1) * (progress[-1] / count), progress, points)
        bends = axis.coordinate(kinks)
        knots = np.sort(np.concatenate([knots, bends[(bends > first) & (bends < last)]]))
        # A jump in H draws several knots to one age, of which the last is kept.
        knots = knots[np.concatenate([knots[1:] - knots[:-1] > _SAME_AGE * (1 + np.abs(knots[1:])), [True]])]
        return Mesh(knots, np.exp(np.interp(knots, u, log_cumhazard)), start)


def _progress(log_cumhazard: Array) -> Array:
    """Return roughly how many panels the cumulative hazard needs to get from 1 to each value."""
    clipped = np.minimum(np.maximum(log_cumhazard, -NEGLIGIBLE), math.log(_CEILING))
    return np.where(clipped > 0, np.minimum(clipped, 4) * 0.5 + clipped * 0.7, 2.6 * np.arcsinh(clipped / 2.2))


def scan_cumhazard(model: CheckedModel) -> CumhazardScan:
    """Scan a formula, and refuse one that is NaN, negative or falling where it matters."""
    axis = Axis(model.low, model.high)
    u, cumhazard = _sample(model, axis)
    ages = axis.age(u)
    ending, breaks_down = ScanEnd.OPEN, False
    if not cumhazard[-1] < _CEILING or falls(cumhazard[-2:-1], cumhazard[-1:])[0] > 0:
        reached = cumhazard[-2]
        if reached > _CEILING / 1e3:
            ending = ScanEnd.STEEP
            if axis.high - axis.low > IMMENSE_AGE * (ages[-1] - axis.low):
                # Measured against an end that no unit comes near, a moment could underflow.
                axis = Axis(model.low, math.inf)
        elif not has_overflowed(ages[-1], reached):
            model.require_valid("cumhazard", ages[-1:], cumhazard[-1:])
            model.require_rising(ages[-2:], cumhazard[-2:])
            if axis.bounded or not ends_in_power_law(model.cumhazard, model.low, ages[-2], reached):
                ending, axis = ScanEnd.CUT, Axis(model.low, float(ages[-1]))
                breaks_down = ends_abruptly(model.cumhazard, ages[-2], reached)
        keep = np.count_nonzero(cumhazard[:-1] <= LOG_RANGE) if reached < LOG_UNDERFLOW else len(u) - 1
        keep = min(keep, int(ages.searchsorted(axis.high)))
        u, ages, cumhazard = u[:keep], ages[:keep], cumhazard[:keep]
    if len(u) < 3:
        raise FormulaError(f"{model.name}: cumhazard must rise from 0, but it is infinite just after age {axis.low:g}")

    cumhazard = np.maximum.accumulate(cumhazard)
    # The mean is at least t S(t) for every t.
    log_scale = float((np.log(ages - axis.low) - cumhazard).max())
    axis = Axis(axis.low, axis.high, math.exp(max(log_scale, -LOG_RANGE)))
    middle, tail_index = _slope_before(u, cumhazard, len(u) - 1)
    earlier_index = _slope_before(u, cumhazard, max(middle, 1))[1]
    return CumhazardScan(axis, ages, cumhazard, ending, breaks_down, tail_index, earlier_index)


def _sample(model: CheckedModel, axis: Axis) -> tuple[Array, Array]:
    """Sample H more and more finely where it rises, up to and including its first unusable value."""
    first, last = axis.limits()
    if last - first < 2 * _FIRST_STEP:
        raise FormulaError(f"{model.name}: the support {axis.low!r} to {axis.high!r} is too narrow for floating point")
    u = np.concatenate([[first], _FIRST_LOOK[slice(*_FIRST_LOOK.searchsorted([first + 0.25, last - 0.25]))], [last]])
    cumhazard = model.cumhazard(axis.age(u))

    invalid = np.isnan(cumhazard)
    bulk = float(u[(cumhazard >= 0.01).argmax()]) if (cumhazard >= 0.01).any() else 0.0
    if (ignored := np.flatnonzero(invalid & (u < bulk - math.log(IMMENSE_AGE)))).size:
        u, cumhazard = u[ignored[-1] + 1 :], cumhazard[ignored[-1] + 1 :]
    if not cumhazard[0] < _CEILING:
        start = axis.age(u[:1])
        model.require_valid("cumhazard", start, cumhazard[:1])
        raise FormulaError(f"{model.name}: cumhazard must rise from 0, got {cumhazard[0]:g} at age {start[0]:.10g}")

    while True:
        unusable = ~(cumhazard[1:] < _CEILING) | (falls(cumhazard[:-1], cumhazard[1:]) > 0)
        if unusable.any():
            stop = unusable.argmax() + 2
            u, cumhazard = u[:stop], cumhazard[:stop]
        progress = _progress(np.log(np.fmin(cumhazard, _CEILING)))
        step = u[1:] - u[:-1]
        coarse = progress[1:] - progress[:-1] > _COARSE
        if not cumhazard[-1] < np.inf and cumhazard[-2] < LOG_UNDERFLOW:
            # The points at which a survival function has lost its digits will be dropped, so keep one close before.
            coarse |= (cumhazard[:-1] < 0.95 * LOG_RANGE) & (cumhazard[1:] > LOG_RANGE)
        coarse &= step > 4e-15 * np.maximum(np.abs(u[1:]), 1)
        if not coarse.any():
            return u, cumhazard
        closer = (u[:-1][coarse, None] + step[coarse, None] * _ZOOM).ravel()
        u = np.concatenate([u, closer])
        order = u.argsort()
        u, cumhazard = u[order], np.concatenate([cumhazard, model.cumhazard(axis.age(closer))])[order]


def _slope_before(u: Array, cumhazard: Array, last: int) -> tuple[int, float]:
    """Return an earlier point and the slope from there to `last`, over a stretch long enough to drown rounding."""
    earlier = max(u.searchsorted(u[last] - 20), cumhazard.searchsorted(0.95 * cumhazard[last])) - 1
    first = int(min(max(earlier, 0), last - 1))
    return first, float((cumhazard[last] - cumhazard[first]) / (u[last] - u[first]))
