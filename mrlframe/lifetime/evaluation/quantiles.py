"""The age at which a cumulative hazard reaches a level, and the extra time in which it gains an amount."""

import functools

import numpy as np
from numpy.typing import NDArray

from mrlframe.errors import PROMISED_ACCURACY, hold_accuracy_warnings, warn_accuracy
from mrlframe.lifetime.evaluation.hazards import CANCELLATION, HazardEvaluator
from mrlframe.lifetime.tabulation.axis import Axis
from mrlframe.lifetime.tabulation.cumhazard_scan import ScanEnd
from mrlframe.lifetime.tabulation.log_table import TABLE_PAYS_FROM, LogTable
from mrlframe.numerics.floats import EPS
from mrlframe.numerics.roots import find_roots
from mrlframe.protocol import Array, LifeDistribution

_LEVELS = np.exp(np.r_[-36:-4:4.0, -4:8:0.75])
"""The first knots of the inverse table, from a cdf of 2e-16 to beyond the underflow of the survival function."""
_TRUSTED = PROMISED_ACCURACY / 10
"""A value with more error than this is kept out of a table, so that whoever asks for it is warned."""
_MOST_TABLES = 8
"""The residual quantiles whose tables are kept."""
_CLOSE = 1e-2
"""An extra time below this share of the age would magnify the error of the inverse table too much."""


class QuantileEvaluator(HazardEvaluator):
    """A model with the inverses of its H. A few values are solved for, and many are read from tables of such roots."""

    def __init__(self, model: LifeDistribution, name: str) -> None:
        super().__init__(model, name)
        self._quantile_tables: dict[float, LogTable] = {}

    @functools.cached_property
    def cumhazard_table(self) -> LogTable:
        """H at the ages that units reach, wherever the model's own error leaves it fit for a table."""

        def cumhazard(t: Array) -> tuple[Array, Array]:
            values, error = self.cumhazard(t), self.cumhazard_error(t)
            return values, np.where(error < _TRUSTED * np.minimum(values, 1), error / values, np.inf)

        knots, levels, _ = self.scan.mesh(self.kinks())
        return LogTable(cumhazard, self.scan.axis, knots[: levels.searchsorted(_LEVELS[-1]) + 2])

    @functools.cached_property
    def _inverse_table(self) -> LogTable:
        """The time since the start of the support, as a function of the level."""

        def elapsed(level: Array) -> tuple[Array, Array]:
            ages = self._invert(level)
            return ages - self.low, 2 * EPS * ages / (ages - self.low)

        with hold_accuracy_warnings():
            levels = np.append(_LEVELS, self.cumhazard(self.kinks()).clip(_LEVELS[0], _LEVELS[-1]))
            return LogTable(elapsed, Axis(0.0, np.inf), np.unique(np.log(levels)))

    def _quantile_table(self, gain: float) -> LogTable:
        """Return the residual quantile for one gain, as a function of the age."""

        def extra(t: Array) -> tuple[Array, Array]:
            gains = np.full_like(t, gain)
            values, error = self._solve_for_extra(t, gains)
            error += self.cumhazard_error(t + values) / gain
            # Close to an end other than 0, the rounding of the ages themselves would pass for the function's noise.
            error[self.room(t) < CANCELLATION * t] = np.inf
            rounding = EPS * np.minimum(t / values + self.cumhazard(t) / gain, 1 / CANCELLATION)
            return values, np.where(error < _TRUSTED, error + rounding, np.inf)

        table = self._quantile_tables.get(gain)
        if table is None:
            guide = self.cumhazard_table
            with hold_accuracy_warnings():
                table = LogTable(extra, guide.axis, guide.knots, guide)
            self._quantile_tables = dict(list(self._quantile_tables.items())[1 - _MOST_TABLES :]) | {gain: table}
        return table

    def inverse_cumhazard(self, level: Array) -> Array:
        """Return the age at which H reaches each level, from 0 to infinity."""
        result = np.where(level <= 0, self.low, np.where(level == np.inf, self.high, np.nan))
        inside = (level > 0) & (level < np.inf)
        if inside.any():
            if self.offers("inverse_cumhazard"):
                result[inside] = self.call("inverse_cumhazard", level[inside])
            elif level.size < TABLE_PAYS_FROM:
                result[inside] = self._invert(level[inside])
            else:
                result[inside] = self._read_inverse(level[inside])
        return result

    def _read_inverse(self, level: Array) -> Array:
        ages = self.low + self._inverse_table(level, lambda level: level * np.nan)
        if (unknown := ~(ages < self.high)).any():
            ages[unknown] = self._invert(level[unknown])
        return ages

    def _invert(self, level: Array) -> Array:
        """Solve H(t) = level for positive, finite levels, in the brackets that the scan gives."""
        scan = self.scan
        ages = np.concatenate([[scan.axis.low], scan.ages, [scan.axis.high]])
        cumhazard = np.concatenate([[0.0], scan.cumhazard, [np.inf]])
        above = cumhazard.searchsorted(level)
        result = np.full_like(level, np.inf)

        beyond = above == len(ages) - 1
        if beyond.any() and not scan.axis.bounded and (scan.ending is ScanEnd.STEEP or scan.ages[-1] < 1e300):
            warn_accuracy(
                f"{self.name}: a quantile lies beyond age {scan.ages[-1]:.10g}, the last at which "
                "cumhazard can be followed, and is given as infinite"
            )
        which = np.flatnonzero(ages[above] < np.inf)
        above, level = above[which], level[which]

        def excess(t: Array, i: NDArray[np.intp]) -> Array:
            return np.log(self.valid_cumhazard(t) / level[i])

        ends = np.log(cumhazard[above - 1] / level), np.log(cumhazard[above] / level)
        result[which] = find_roots(excess, (ages[above - 1], ages[above]), ends)
        return result

    def residual_quantile(self, t: Array, gain: Array) -> Array:
        """Return the extra time in which H gains `gain` from each age."""

        def solved(t: Array, gain: Array) -> Array:
            extra, error = self._solve_for_extra(t, gain)
            self.report("residual quantile", t, error)
            return extra

        if t.size < TABLE_PAYS_FROM or not 0 < gain.min() == gain.max() < np.inf:
            return solved(t, gain)
        return self._quantile_table(float(gain[0]))(t, lambda t: solved(t, np.full_like(t, gain[0])))

    def _solve_for_extra(self, t: Array, gain: Array) -> tuple[Array, Array]:
        """Return the residual quantile and its relative error."""
        before = self.valid_cumhazard(t)
        error = np.nan_to_num(self.cumhazard_error(t) / np.where(gain > 0, gain, np.inf))
        with hold_accuracy_warnings() as held:
            extra = np.maximum(self.inverse_cumhazard(before + gain) - t, 0.0)
            close = np.flatnonzero((extra < _CLOSE * t) & (gain > 0) & (t < self.high))
            if close.size and t.size >= TABLE_PAYS_FROM and not self.offers("inverse_cumhazard"):
                extra[close] = np.maximum(self._invert(before[close] + gain[close]) - t[close], 0.0)
        lossy = (extra < CANCELLATION * t) | (gain < CANCELLATION * before)
        lossy &= (t > self.low) & (t < self.high) & (gain > 0) & (gain < np.inf)
        if held and not (lossy & (before > 1e13)).any():
            warn_accuracy(held[0])
        if lossy.any():
            extra[lossy], polishing = self._polish(t[lossy], gain[lossy], extra[lossy], before[lossy])
            error[lossy] = np.fmax(error[lossy], polishing)
        extra = np.where(gain == 0, np.maximum(self.low - t, 0.0), extra)
        return np.where((t >= self.high) & ~np.isnan(gain), 0.0, extra), error

    def _polish(self, t: Array, gain: Array, extra: Array, before: Array) -> tuple[Array, Array]:
        """Restore the digits that an extra time lost as the difference of two ages, by Newton's method."""
        hazard, error = self.hazard_and_error(t)
        room = self.high - t
        blunt = (extra < 1e4 * EPS * t) | (gain < 1e4 * EPS * before)
        extra = np.where(blunt, np.minimum(gain / hazard, room), extra)
        # Within a few floats of a finite end, or at no end at all, there is nothing left to polish.
        at_end = extra >= room - 1e4 * np.spacing(t)
        which, unpolished = np.flatnonzero((extra > 0) & ~at_end), np.flatnonzero(at_end & (extra < room))
        for _ in range(8):
            if not which.size:
                break
            start, guess = t[which], extra[which]
            step = (self.increment(start, guess) - gain[which]) / self.hazard_and_error(start + guess)[0]
            extra[which] = np.clip(guess - np.nan_to_num(step), guess / 2, np.minimum(2 * guess, room[which]))
            which = which[~(np.abs(step) < 1e-10 * guess)]
        error = np.where(blunt, error, np.minimum(error, 4 * EPS * (t / extra + before / gain)))
        which = np.append(which, unpolished)
        error[which] = np.maximum(error[which], 4 * EPS * (t / extra + before / gain)[which])
        return extra, error
