"""The age at which a cumulative hazard reaches a level, and the extra time in which it gains an amount."""

import numpy as np
from numpy.typing import NDArray

from mrlframe.errors import hold_accuracy_warnings, warn_accuracy
from mrlframe.lifetime.evaluation.hazards import CANCELLATION, HazardEvaluator
from mrlframe.lifetime.tabulation.cumhazard_scan import ScanEnd
from mrlframe.numerics.floats import EPS
from mrlframe.numerics.roots import find_roots
from mrlframe.protocol import Array


class QuantileEvaluator(HazardEvaluator):
    """A model with the inverses of its H."""

    def inverse_cumhazard(self, level: Array) -> Array:
        """Return the age at which H reaches each level, from 0 to infinity."""
        result = np.where(level <= 0, self.low, np.where(level == np.inf, self.high, np.nan))
        inside = (level > 0) & (level < np.inf)
        if inside.any():
            if self.offers("inverse_cumhazard"):
                result[inside] = self.call("inverse_cumhazard", level[inside])
            else:
                result[inside] = self._invert(level[inside])
        return result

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
        before = self.valid_cumhazard(t)
        if self.offers("cumhazard_error"):
            inherited = np.nan_to_num(self.cumhazard_error(t) / np.where(gain > 0, gain, np.inf))
            self.report("residual quantile", t, inherited)
        with hold_accuracy_warnings() as held:
            extra = np.maximum(self.inverse_cumhazard(before + gain) - t, 0.0)
        lossy = (extra < CANCELLATION * t) | (gain < CANCELLATION * before)
        lossy &= (t > self.low) & (t < self.high) & (gain > 0) & (gain < np.inf)
        if held and not (lossy & (before > 1e13)).any():
            warn_accuracy(held[0])
        if lossy.any():
            extra[lossy] = self._polish(t[lossy], gain[lossy], extra[lossy], before[lossy])
        extra = np.where(gain == 0, np.maximum(self.low - t, 0.0), extra)
        return np.where((t >= self.high) & ~np.isnan(gain), 0.0, extra)

    def _polish(self, t: Array, gain: Array, extra: Array, before: Array) -> Array:
        """Restore the digits that an extra time lost as the difference of two ages, by Newton's method."""
        hazard, error = self.hazard_and_error(t)
        room = self.high - t
        blunt = (extra < 1e4 * EPS * t) | (gain < 1e4 * EPS * before)
        extra = np.where(blunt, np.minimum(gain / hazard, room), extra)
        # Within a few floats of a finite end, or at no end at all, there is nothing left to polish.
        which = np.flatnonzero((extra > 0) & (extra < room - 1e4 * np.spacing(t)))
        for _ in range(8):
            if not which.size:
                break
            start, guess = t[which], extra[which]
            step = (self.increment(start, guess) - gain[which]) / self.hazard_and_error(start + guess)[0]
            extra[which] = np.clip(guess - np.nan_to_num(step), guess / 2, np.minimum(2 * guess, room[which]))
            which = which[~(np.abs(step) < 1e-10 * guess)]
        error = np.where(blunt, error, np.minimum(error, 4 * EPS * (t / extra + before / gain)))
        error[which] = np.maximum(error[which], 4 * EPS * (t / extra + before / gain)[which])
        self.report("residual quantile", t, error)
        return extra
