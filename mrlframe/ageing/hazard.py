"""Following a hazard over every age at which floating point can tell what it does."""

import functools
import math

import attrs
import numpy as np
from numpy.typing import NDArray

from mrlframe.ageing.rounding import end_of_stairs, rounding_step
from mrlframe.ageing.sampling import LOST, VAGUE, Sample, SampledCurve, sample_curve, with_kinks
from mrlframe.errors import ShapeError
from mrlframe.lifetime.evaluation.evaluator import Evaluator
from mrlframe.lifetime.tabulation.axis import Axis
from mrlframe.lifetime.tabulation.cumhazard_scan import CumhazardScan
from mrlframe.numerics.derivative import differentiate
from mrlframe.numerics.floats import EPS, NEAR_UNDERFLOW
from mrlframe.protocol import Array

_SUDDEN = 1e-100
"""A first scanned H above this did not grow out of underflow."""
_MOST = 1e13
"""Beyond this cumulative hazard, a hazard that was taken as density over survival has no digits left."""
_MOST_FROM_CDF = 25.0
"""Nor, beyond this one, has a hazard that rests on 1 - F."""
_LATE, _LATE_STEP = 5.0, 30 * EPS
"""From this cumulative hazard on, such an F is near 1 and its steps are at most these, however high the first were."""
_ROUNDING = 1e-12
"""A hazard that changes by less than this share of itself is flat: special functions are no smoother."""
_FAINT = math.log(1e-150)
"""Where hazard times age is smaller, the hazard is about to underflow, and the exact age of that is no news."""
_SUBNORMAL = (-770.0, -680.0)
"""A log-hazard in this range may be that of a subnormal number, in some unit of time."""
_DIFFERENCING = 1e3
"""A numerical derivative magnifies the rounding of H about this much."""
_UNDERSTATED = 30.0
"""At a kink, a numerical derivative's error is twenty times the gap between the two rules that estimate it."""
_STEPS_FOR_DIGITS = 1e5
"""A formula such as exp(t) - 1 rises in steps at first, and is differentiated only after this many."""
_UNSEEN = 1e-4
"""The witness is log(H + this), so it shows a subpopulation down to a share of about 1e-13."""
_STEPS_UNSEEN = 1e12
"""It is raised by this many of a formula's steps, which then move it by less than rounding does."""
_COARSE = 1e-8
"""A witness that is rounded by more than this share of itself would show only its own steps."""
_NEGLIGIBLE = 1e-15
"""Where H times the share of a typical life is below this, a ragged hazard is the formula's fault."""
_EARLIEST_CENTRE = math.sqrt(NEAR_UNDERFLOW)
"""An axis reaches 280 decades past its centre. Even if most units fail by age 1e-300, it must reach the others."""
_OUTSKIRTS = 2.0 ** np.arange(2, 11) - 2
"""Distances of knots before the MRL's own mesh, where a hazard is nearly always a plain power of age."""


def centred_scan(evaluator: Evaluator) -> CumhazardScan:
    """Return the scan on an axis centred where units fail. The mean, its own centre, may be far beyond that."""
    found = evaluator.scan
    typical = found.ages[found.cumhazard.searchsorted(min(1.0, found.cumhazard[-1] / 2))] - evaluator.low
    centre = max(min(found.axis.scale, typical), _EARLIEST_CENTRE * min(found.ages[-1] - evaluator.low, 1.0))
    high = evaluator.high if found.breaks_down else found.axis.high
    return attrs.evolve(found, axis=Axis(evaluator.low, high, float(centre)))


def sample_hazard(evaluator: Evaluator) -> SampledCurve:
    """Sample the log-hazard, with H as the witness to any peak too narrow for the samples."""
    found, exact = centred_scan(evaluator), evaluator.has_exact_hazard
    # Steps in H matter to a hazard formula only if they hide the early ages from the scan.
    hidden = found.cumhazard[0] == 0 and not ((found.cumhazard > 0) & (found.cumhazard < _SUDDEN)).any()
    stairs = 0.0 if exact else end_of_stairs(evaluator)
    step = rounding_step(evaluator, stairs) if hidden or not exact else 0.0
    knots = _knots(evaluator.name, found, 0.0 if exact else step, from_outset=exact and step > 0)
    knots = with_kinks(knots, found.axis, evaluator.kinks())

    def sample_from(start: float) -> SampledCurve:
        later = np.append(start, knots[knots > start]) if knots[0] < start < knots[-1] else knots
        read = functools.partial(_read, evaluator, step)
        return sample_curve(read, found.axis, later, evaluator.loghazard if exact else None)

    result = sample_from(found.axis.coordinate(np.array([stairs]))[0] if stairs else -math.inf)
    if not result.complete:
        age, typical = result.ages[-1:], found.axis.scale
        if evaluator.cumhazard(age)[0] * (age[0] - evaluator.low) < _NEGLIGIBLE * typical:
            # A power of age has passed through the subnormal numbers, which it leaves within a tenth of the way.
            return sample_from(result.u[-1] + math.log(typical / (age[0] - evaluator.low)) / 10)
    return result


def _read(evaluator: Evaluator, step: float, t: Array) -> Sample:
    """Return the log-hazard with its uncertainty. `step` is the size of the stairs in which H rises at first."""
    cumhazard = evaluator.cumhazard(t)
    room = evaluator.room(t)
    log_room = np.log(room)
    rounding = EPS * cumhazard + step
    if evaluator.scan.rests_on_cdf:
        rounding = (EPS + np.where(cumhazard < _LATE, step, min(step, _LATE_STEP))) * np.exp(cumhazard)
    # The least hazard that would show in H, which is all that a hazard of 0 tells.
    least = np.log(_DIFFERENCING * rounding + 1e30 * NEAR_UNDERFLOW) - log_room
    if evaluator.has_exact_hazard:
        values, error = evaluator.loghazard(t), np.full_like(t, _ROUNDING)
    else:
        values, error = _differentiated(evaluator, step, t, room, cumhazard)
        values[_idle(evaluator, t, room, cumhazard, np.flatnonzero(~(error < VAGUE)))] = -np.inf
        error = _ROUNDING + _UNDERSTATED * error + np.exp(least - values) + _DIFFERENCING * EPS * t / room
    error += evaluator.cumhazard_error(t) + 4 * EPS * (cumhazard + np.abs(log_room))

    # A hazard that is too small to show has a ceiling. Among the first stairs, noise may also make the slope negative.
    small = (values < least + 2) | (np.isnan(values) & (cumhazard < _DIFFERENCING * step))
    ceiling = np.where(small, least + 3, np.inf)
    values[error > LOST] = np.nan
    error += 4 * EPS * np.abs(values)
    error[values + log_room < _FAINT] += VAGUE
    error[(values > _SUBNORMAL[0]) & (values < _SUBNORMAL[1])] += 1.0

    witness = cumhazard + (_UNSEEN + _STEPS_UNSEEN * step)
    return Sample(values, error, ceiling, np.where(rounding < _COARSE * witness, np.log(witness), np.nan))


def _differentiated(evaluator: Evaluator, step: float, t: Array, room: Array, cumhazard: Array) -> tuple[Array, Array]:
    """Return the log-hazard and its error, from a function of H in which the formula's steps are ordinary rounding.

    The derivative knows how to allow for that, and would otherwise take a run of equal steps for a straight line.
    """
    if not evaluator.scan.rests_on_cdf:
        hazard, error = differentiate(lambda t: step / EPS + evaluator.cumhazard(t), t, room)
        return np.log(hazard), error

    def raised_cdf(step: float, t: Array) -> Array:
        return step / EPS - np.expm1(-evaluator.cumhazard(t))

    density, error = np.empty((2, t.size))
    early = cumhazard < _LATE
    for which, size in ((early, step), (~early, min(step, _LATE_STEP))):
        if which.any():
            density[which], error[which] = differentiate(functools.partial(raised_cdf, size), t[which], room[which])
    return np.log(density) + cumhazard, error


def _idle(evaluator: Evaluator, t: Array, room: Array, cumhazard: Array, which: NDArray[np.intp]) -> NDArray[np.intp]:
    """Return those of some ages from which H stands still on one side, which a central difference cannot tell."""
    if not which.size:
        return which
    beside = t[which] + np.array([[-1], [1]]) * (room[which] / _DIFFERENCING)
    still = evaluator.cumhazard(beside.ravel()).reshape(2, -1) == cumhazard[which]
    return which.compress(still[0] | still[1])


def _knots(name: str, found: CumhazardScan, step: float, *, from_outset: bool) -> Array:
    axis, ages, cumhazard = found.axis, found.ages, found.cumhazard
    first = min(int(cumhazard.searchsorted(max(NEAR_UNDERFLOW, _STEPS_FOR_DIGITS * step))), len(ages) - 2)
    last = max(
        min(int(cumhazard.searchsorted(_MOST_FROM_CDF if found.rests_on_cdf else _MOST)), len(ages) - 1), first + 1
    )
    start = ages[0 if from_outset else first]
    # A sudden first value may follow a stretch without failures, and the hazard turns where that ends.
    if first and not from_outset and cumhazard[first] > _SUDDEN:
        start = axis.low + 0.99 * (ages[first - 1] - axis.low)
    start = max(start, NEAR_UNDERFLOW * max(axis.scale, 1.0))
    stop = min(ages[last], min(axis.scale, 1.0) / NEAR_UNDERFLOW)
    if start >= stop:
        raise ShapeError(f"{name}: no unit fails at an age that floating point can show; use another unit of time")
    ends = np.clip(axis.coordinate(np.array([start, stop])), *axis.limits())
    mesh = found.mesh(np.empty(0)).knots
    inner = np.concatenate([mesh[0] - _OUTSKIRTS[::-1], mesh])
    return np.concatenate([ends[:1], inner[(inner > ends[0]) & (inner < ends[1])], ends[1:]])
