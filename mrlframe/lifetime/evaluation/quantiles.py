"""The age at which a cumulative hazard reaches a level, and the extra time in which it gains an amount."""

import numpy as np
from numpy.typing import NDArray

from mrlframe.errors import hold_accuracy_warnings, warn_accuracy
from mrlframe.lifetime.evaluation import error_propagation
from mrlframe.lifetime.evaluation.checked_model import CheckedModel
from mrlframe.lifetime.evaluation.hazards import CANCELLATION, HazardEvaluator
from mrlframe.lifetime.tabulation.cumhazard_scan import CumhazardScan, ScanEnd
from mrlframe.numerics.floats import EPS
from mrlframe.numerics.roots import find_roots
from mrlframe.protocol import Array


def inverse_cumhazard(evaluator: HazardEvaluator, level: Array) -> Array:
    """Return the age at which H reaches each level, from 0 to infinity."""
    result = np.where(level <= 0, evaluator.low, np.where(level == np.inf, evaluator.high, np.nan))
    inside = (level > 0) & (level < np.inf)
    if inside.any():
        if evaluator.offers("inverse_cumhazard"):
            result[inside] = evaluator.call("inverse_cumhazard", level[inside])
        else:
            result[inside] = _invert(evaluator, evaluator.scan, level[inside])
    return result


def _invert(model: CheckedModel, scan: CumhazardScan, level: Array) -> Array:
    """Solve H(t) = level for positive, finite levels, in the brackets that the scan gives."""
    ages = np.concatenate([[scan.axis.low], scan.ages, [scan.axis.high]])
    cumhazard = np.concatenate([[0.0], scan.cumhazard, [np.inf]])
    above = cumhazard.searchsorted(level)
    result = np.full_like(level, np.inf)

    beyond = above == len(ages) - 1
    if beyond.any() and not scan.axis.bounded and (scan.ending is ScanEnd.STEEP or scan.ages[-1] < 1e300):
        warn_accuracy(
            f"{model.name}: a quantile lies beyond age {scan.ages[-1]:.10g}, the last at which "
            "cumhazard can be followed, and is given as infinite"
        )
    which = np.flatnonzero(ages[above] < np.inf)
    above, level = above[which], level[which]

    def excess(t: Array, i: NDArray[np.intp]) -> Array:
        return np.log(model.valid_cumhazard(t) / level[i])

    ends = np.log(cumhazard[above - 1] / level), np.log(cumhazard[above] / level)
    result[which] = find_roots(excess, (ages[above - 1], ages[above]), ends)
    return result


def residual_quantile(evaluator: HazardEvaluator, t: Array, gain: Array) -> Array:
    """Return the extra time in which H gains `gain` from each age."""
    before = evaluator.valid_cumhazard(t)
    if evaluator.offers("cumhazard_error"):
        evaluator.report(
            "residual quantile",
            t,
            np.nan_to_num(error_propagation.cumhazard_error(evaluator, t) / np.where(gain > 0, gain, np.inf)),
        )
    with hold_accuracy_warnings() as held:
        extra = np.maximum(inverse_cumhazard(evaluator, before + gain) - t, 0.0)
    lossy = (extra < CANCELLATION * t) | (gain < CANCELLATION * before)
    lossy &= (t > evaluator.low) & (t < evaluator.high) & (gain > 0) & (gain < np.inf)
    if held and not (lossy & (before > 1e13)).any():
        warn_accuracy(held[0])
    if lossy.any():
        extra[lossy] = _polish(evaluator, t[lossy], gain[lossy], extra[lossy], before[lossy])
    extra = np.where(gain == 0, np.maximum(evaluator.low - t, 0.0), extra)
    return np.where((t >= evaluator.high) & ~np.isnan(gain), 0.0, extra)


def _polish(evaluator: HazardEvaluator, t: Array, gain: Array, extra: Array, before: Array) -> Array:
    """Restore the digits that an extra time lost as the difference of two ages, by Newton's method."""
    hazard, error = evaluator.hazard_and_error(t)
    room = evaluator.high - t
    blunt = (extra < 1e4 * EPS * t) | (gain < 1e4 * EPS * before)
    extra = np.where(blunt, np.minimum(gain / hazard, room), extra)
    # Within a few floats of a finite end, or at no end at all, there is nothing left to polish.
    which = np.flatnonzero((extra > 0) & (extra < room - 1e4 * np.spacing(t)))
    for _ in range(8):
        if not which.size:
            break
        start, guess = t[which], extra[which]
        step = (evaluator.increment(start, guess) - gain[which]) / evaluator.hazard_and_error(start + guess)[0]
        extra[which] = np.clip(guess - np.nan_to_num(step), guess / 2, np.minimum(2 * guess, room[which]))
        which = which[~(np.abs(step) < 1e-10 * guess)]
    error = np.where(blunt, error, np.minimum(error, 4 * EPS * (t / extra + before / gain)))
    error[which] = np.maximum(error[which], 4 * EPS * (t / extra + before / gain)[which])
    evaluator.report("residual quantile", t, error)
    return extra
