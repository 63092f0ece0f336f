"""The variance and the quantiles of residual life as curves over age, with their turning points."""

import functools
import math

import numpy as np

from mrlframe.ageing.curves import AgeingCurves
from mrlframe.ageing.sampling import VAGUE, Sample, sample_curve, searching
from mrlframe.ageing.sign_changes import LogRatio
from mrlframe.ageing.turning_points import AGE_ACCURACY, Turn, TurningPoints, turning_points
from mrlframe.errors import PROMISED_ACCURACY
from mrlframe.numerics.floats import EPS, LOG_RANGE
from mrlframe.protocol import Array

_LIVES_EARLIER = 2.0
"""Far in the tail, a curve turns before the one that it follows by at most this many times as far as it looks ahead."""
_BESIDE = 1 + AGE_ACCURACY / 100 * np.array([0, -1, 1])


class VarianceCurve:
    """The residual variance v. By v' = h (v - m^2), it rises wherever the coefficient of variation exceeds 1."""

    def __init__(self, curves: AgeingCurves) -> None:
        self._curves = curves

    def log(self, t: Array) -> LogRatio:
        """Return log v at any ages, or NaN where v has left the floats."""
        values = np.log(self._curves.evaluator.residual_var(t))
        return LogRatio(np.where(np.abs(values) < LOG_RANGE, values, np.nan), 2 * self._curves.log_mrl(t).uncertainty)

    def _slope(self, t: Array) -> LogRatio:
        values, uncertainty = self._curves.log_mrl(t)
        return self.log(t).over(LogRatio(2 * values, uncertainty))

    @functools.cached_property
    def turns(self) -> TurningPoints:
        """The turning points of a finite variance. Before a support that starts late, it is level."""
        curves, mrl = self._curves, self._curves.mrl_in_support
        # As v = E[m(T)^2 | T > t], it follows a monotone MRL.
        if not mrl.turns:
            return mrl
        return _ending_as(mrl, curves.signs(self._slope).as_slope(), curves, 1.0)


class QuantileCurve:
    """The time q within which a share `p` of the survivors fail. Its slope is h(t) / h(t + q) - 1."""

    def __init__(self, curves: AgeingCurves, p: float) -> None:
        self._curves, self._gain = curves, -math.log1p(-p)

    def log(self, t: Array) -> LogRatio:
        """Return log q at any ages, as a difference of two ages, with the uncertainty that this brings."""
        curves = self._curves
        cumhazard = curves.evaluator.cumhazard(t)
        end = curves.evaluator.inverse_cumhazard(cumhazard + self._gain)
        ends = curves.log_cumhazard(end)
        uncertainty = ends.uncertainty * (cumhazard / self._gain + 1) + 100 * EPS * end / (end - t)
        return LogRatio(np.where(np.isnan(ends.values), np.nan, np.log(end - t)), PROMISED_ACCURACY + uncertainty)

    def _slope(self, t: Array) -> LogRatio:
        curves = self._curves
        end = t + np.exp(self.log(t).values)
        values, uncertainty = curves.log_hazard(t).over(curves.log_hazard(end))
        # Where H leaps past the level sought, the same age ends q for a while, and the hazard there is infinite.
        (before, before_error), (after, after_error) = curves.cumhazard(t), curves.cumhazard(end)
        values[np.abs(after - before - self._gain) > VAGUE * self._gain + before_error + after_error] = -np.inf
        return LogRatio(np.where(end < np.inf, values, np.nan), uncertainty + PROMISED_ACCURACY + curves.jitter(end))

    @functools.cached_property
    def turns(self) -> TurningPoints:
        """The turning points from age 0. Before a support that starts late, q falls."""
        curves, follows = self._curves, self._curves.hazard_in_support.mirrored()
        bounded = curves.sampled.axis.bounded
        if not follows.turns and (follows.trend < 0 or not bounded):
            return curves.from_zero(follows, -1)
        by_slope = curves.signs(self._slope).as_slope()
        if not bounded:
            by_slope = _ending_as(follows, by_slope, curves, max(self._gain, 1.0))
        # Where a subpopulation ends, q may leap. No slope shows that, but its values do.
        with searching():
            sampled = sample_curve(lambda t: Sample(*self.log(t)), curves.sampled.axis, curves.sampled.knots)
            by_value = turning_points(sampled)
            found = by_slope if all(_is_among(turn, by_slope) for turn in by_value.turns) else by_value
            return curves.from_zero(TurningPoints(found.trend, tuple(map(self._on_its_side, found.turns))), -1)

    def _on_its_side(self, turn: Turn) -> Turn:
        """Return a turn at a leap with an age on the side of it where q is extreme."""
        ages = turn.age * _BESIDE
        heights = turn.side * self.log(ages).values
        return turn._replace(age=float(ages[(heights > heights[0] + VAGUE).argmax()]))


def _is_among(turn: Turn, found: TurningPoints) -> bool:
    return any(
        other.side == turn.side and abs(other.age / turn.age - 1) <= AGE_ACCURACY + other.error + turn.error
        for other in found.turns
    )


def _ending_as(leader: TurningPoints, found: TurningPoints, curves: AgeingCurves, lives: float) -> TurningPoints:
    """Add the leader's last turn if the curve that follows it must turn there too, but its slope is lost in rounding.

    The curve looks ahead by `lives` times 1 / h, and so turns about that much earlier.
    """
    if not found.trend:
        found = TurningPoints(leader.trend)
    if found.last_trend == leader.last_trend:
        return found
    turn = leader.turns[-1]
    with searching():
        lead = _LIVES_EARLIER * lives * np.exp(-curves.log_hazard(np.array([turn.age])).values[0]) / turn.age
    return TurningPoints(found.trend, (*found.turns, turn._replace(error=turn.error + float(lead))))
