"""Measures of ageing: the hazard rate average, the specific ageing factor, the TTT transform, and the far limits."""

import math

import attrs
import numpy as np
from numpy.typing import ArrayLike

from mrlframe.ageing.curves import AgeingCurves
from mrlframe.ageing.results import Result
from mrlframe.ageing.sampling import SHARP, searching
from mrlframe.errors import ParameterError, ShapeError, may_be_wrong, warn_accuracy
from mrlframe.lifetime.arrays import elementwise
from mrlframe.lifetime.constructors import as_lifetime
from mrlframe.lifetime.evaluation.evaluator import evaluator_of
from mrlframe.lifetime.lifetime import Values
from mrlframe.numerics.floats import EPS, LOG_RANGE
from mrlframe.protocol import Array

_LIMIT_ACCURACY = 1e-6
"""An extrapolated limit is promised to this."""
_STRIDE = 2.0
"""The spacing, in log age, of the four ages from which it is extrapolated."""
_SLOWING = 0.1
"""A fall in log h that loses this share of its pace in one stride may be nearing a floor."""


def hazard_rate_average(life: object, t: ArrayLike, *, start: ArrayLike = 0.0) -> Values:
    """Return the mean hazard over a time t from the age `start`: H(t) / t by default, and the hazard at t = 0.

    Examples
    --------
    >>> mf.hazard_rate_average(mf.distribution("weibull", shape=2, scale=10), [0, 5, 10]).round(6)
    array([0.  , 0.05, 0.1 ])
    """
    evaluator = evaluator_of(as_lifetime(life))

    def average(t: Array, start: Array) -> Array:
        _require_times("hazard_rate_average", t=t, start=start)
        evaluator.valid_cumhazard(start + t)
        result = evaluator.increment(start, t) / t
        if (instant := t == 0).any():
            result[instant] = evaluator.hazard(start[instant])
        if (endless := (t == np.inf) & (start < np.inf)).any():
            result[endless] = limits_at_great_age(life).hazard
        return result

    return elementwise(evaluator.name, average, t=t, start=start)


def specific_ageing_factor(life: object, t: ArrayLike, s: ArrayLike) -> Values:
    """Return S(t) S(s) / S(t + s): how much likelier a new unit is to last a time s than one of age t.

    Examples
    --------
    >>> round(mf.specific_ageing_factor(mf.distribution("weibull", shape=2, scale=10), 5, 10), 6)
    2.718282
    """
    evaluator = evaluator_of(as_lifetime(life))

    def factor(t: Array, s: Array) -> Array:
        _require_times("specific_ageing_factor", t=t, s=s)
        shorter, longer = np.minimum(t, s), np.maximum(t, s)
        evaluator.valid_cumhazard(t + s)
        used, new = evaluator.increment(longer, shorter), evaluator.valid_cumhazard(shorter)
        result = np.exp(used - new)
        # The rounding of two large gains in H is a relative error of the factor.
        rounding = 4 * EPS * (used + new)
        shows = np.abs(used - new) < LOG_RANGE + rounding
        evaluator.report("specific ageing factor", t, np.where(shows, rounding, 0.0))
        return result

    return elementwise(evaluator.name, factor, t=t, s=s)


def _require_times(owner: str, **times: Array) -> None:
    for name, values in times.items():
        if (negative := values < 0).any():
            raise ParameterError(f"{owner}: {name} must be zero or positive, got {values[negative][0]:g}")


def scaled_ttt(life: object, p: ArrayLike) -> Values:
    """Return the scaled total time on test: the share of all life that is lived before a share `p` has failed.

    It is concave in `p` where the hazard rises, convex where it falls, and `p` itself for the exponential.

    Raises
    ------
    ShapeError
        If the mean is infinite.

    Examples
    --------
    >>> mf.scaled_ttt(mf.distribution("uniform", low=0, high=7), [0, 0.5, 1]).round(6)
    array([0.  , 0.75, 1.  ])
    """
    curves = AgeingCurves(life)
    life, mean = curves.life, curves.life.mean()
    if mean == math.inf:
        raise ShapeError(f"{curves.name}: the scaled TTT transform needs a finite mean, but the mean is infinite")

    def share(p: Array) -> Array:
        return np.where(np.isnan(p), np.nan, curves.time_lived(life.ppf(p)) / mean)

    return elementwise(curves.name, share, p=p)


@attrs.frozen(repr=False)
class Limits(Result):
    """What the `hazard` and the `mrl` tend to at great age."""

    hazard: float
    mrl: float


def limits_at_great_age(life: object) -> Limits:
    """Return the limits of the hazard and the MRL at the end of life. Each is the other's reciprocal.

    They are extrapolated from the last ages that floating point can show, with an `AccuracyWarning` if a finite limit
    may be wrong by more than 1e-6 of itself.

    Examples
    --------
    >>> mf.limits_at_great_age(mf.distribution("gamma", shape=3, scale=50))
    Limits(hazard=0.02, mrl=50)
    >>> mf.limits_at_great_age(mf.distribution("lognormal", mu=0, sigma=1))
    Limits(hazard=0, mrl=inf)
    """
    return limits_of(AgeingCurves(life))


def limits_of(curves: AgeingCurves) -> Limits:
    """Return what a lifetime's hazard and MRL tend to."""
    if curves.sampled.axis.bounded:
        return Limits(math.inf, 0.0)
    hazard, error = _extrapolated(curves)
    if not error <= _LIMIT_ACCURACY:
        warn_accuracy(
            f"{curves.name}: the hazard settles so slowly that its limit, {hazard:.6g}, {may_be_wrong(error)}"
        )
    return Limits(hazard, 1 / hazard if hazard else math.inf)


def _extrapolated(curves: AgeingCurves) -> tuple[float, float]:
    """Return the hazard's limit and its relative error, by Aitken's rule, which is exact for a power of age."""
    found, turning = curves.sampled, curves.hazard_in_support
    with searching():
        if curves.evaluator.scan.tail_index < 1:
            return 0.0, 0.0
        sharp = np.flatnonzero(found.upper - found.lower < 2 * SHARP)
        turned = found.axis.coordinate(np.array([turn.age for turn in turning.turns[-1:]]))
        first = float(np.max(turned, initial=found.u[0]))
        last = found.u[sharp[-1] if sharp.size and found.u[sharp[-1]] > first + 1 else found.clear()[-1]]
        values, uncertainty = curves.log_hazard(found.axis.age(last - min(_STRIDE, (last - first) / 4) * np.arange(4)))
        latest, noise = float(np.exp(values[0])), float(np.max(uncertainty))
        if abs(values[0] - values[1]) <= noise:
            return latest, noise + abs(values[0] - values[1])
        steps = -np.diff(np.exp(values - values[0]))
        ratios = steps[:2] / steps[1:]
        if steps[0] > 0 and ratios[0] > 1 - _LIMIT_ACCURACY:
            return math.inf, 0.0
        limits = np.array([1, 1 - steps[0]]) + steps[:2] * ratios / (1 - ratios)
        error = abs(limits[0] - limits[1]) / (1 - abs(ratios[0]))
        if steps[0] < 0 and (limits[0] < max(10 * error, _LIMIT_ACCURACY) or ratios[0] >= 1):
            # A fall that keeps its pace in log h has no floor; one that slows down may have one.
            slowing = 1 - (values[0] - values[1]) / (values[1] - values[2])
            return 0.0, 0.0 if slowing < _SLOWING else math.inf
        return latest * float(limits[0]), float(abs(error / limits[0]))
