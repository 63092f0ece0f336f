"""Looking back from an age by which a unit has failed: the mean inactivity time and the reversed hazard."""

import functools

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mrlframe.errors import warn_accuracy
from mrlframe.lifetime.arrays import elementwise
from mrlframe.lifetime.constructors import as_lifetime
from mrlframe.lifetime.evaluation.evaluator import Evaluator, evaluator_of
from mrlframe.lifetime.lifetime import Lifetime, Values
from mrlframe.numerics.floats import EPS, TINY
from mrlframe.numerics.integrate.finite import integrate
from mrlframe.protocol import Array

_TOLERANCE = 1e-12
"""For each piece of an integral, so that their sum keeps the promised accuracy."""


def mean_inactivity_time(life: object, t: ArrayLike) -> Values:
    """Return E[t - T | T <= t]: how long ago, on average, a unit that is found failed at age t did fail.

    It is also called the mean past lifetime, or the reversed MRL. It is 0 up to the start of the support.

    Examples
    --------
    >>> mf.mean_inactivity_time(mf.distribution("uniform", low=0, high=10), [4, 10, 12]).round(6)
    array([2., 5., 7.])
    """
    life = as_lifetime(life)
    return elementwise(life.name, functools.partial(_mean_inactivity_time, life), t=t)


def reversed_hazard(life: object, t: ArrayLike) -> Values:
    """Return the density over the cdf: the rate of failure just before age t, among units that have failed by t.

    It is infinite up to the start of the support, and 0 from its end on.

    Examples
    --------
    >>> mf.reversed_hazard(mf.distribution("uniform", low=0, high=10), [4, 12]).round(6)
    array([0.25, 0.  ])
    """
    life = as_lifetime(life)

    def rate(t: Array) -> Array:
        log_cdf = _log_cdf(life, "reversed hazard", t)
        return np.where(log_cdf == -np.inf, np.inf, np.exp(life.logpdf(t) - log_cdf))

    return elementwise(life.name, rate, t=t)


def _log_cdf(life: Lifetime, quantity: str, t: Array) -> Array:
    """Return log F, with a warning where it has too few digits for a ratio to F."""
    evaluator = evaluator_of(life)
    log_cdf: Array = life.logcdf(t)
    if (unseen := (log_cdf == -np.inf) & (t > evaluator.low)).any():
        warn_accuracy(
            f"{life.name}: the cdf is 0 at age {t[unseen][0]:.10g}, so the {quantity} is given as before the support; "
            "if the cdf has underflowed, a logcdf formula would help"
        )
    seen = log_cdf > -np.inf
    error = _rounding(evaluator, log_cdf[seen]) + evaluator.cumhazard_error(t[seen]) / np.expm1(life.cumhazard(t[seen]))
    evaluator.report(quantity, t[seen], np.fmax(error, _rounding(evaluator, log_cdf[seen])))
    return log_cdf


def _rounding(evaluator: Evaluator, log_cdf: Array) -> Array:
    """Return the relative error of F that rounding its logarithm, or its own underflow, may cause."""
    underflow = 0.0 if evaluator.offers("logcdf") else np.minimum(TINY * np.exp(-log_cdf), 1.0)
    return 4 * EPS * np.abs(log_cdf) + underflow


def _mean_inactivity_time(life: Lifetime, t: Array) -> Array:
    """Integrate F up to each age: between the scanned ages once, and then from the last of them before each."""
    evaluator, quantity = evaluator_of(life), "mean inactivity time"
    log_cdf = _log_cdf(life, quantity, t)
    result = np.where(log_cdf == -np.inf, 0.0, t)
    if not (some := (log_cdf > -np.inf) & (t < np.inf)).any():
        return result
    t, log_cdf = t[some], log_cdf[some]
    knots = np.unique(np.concatenate([[evaluator.low, evaluator.high], evaluator.scan.ages, evaluator.kinks()]))
    knots = knots[knots < t.max()]
    before = knots.searchsorted(t) - 1
    # Each has two rows: the integral and its absolute error.
    earlier = np.logaddexp.accumulate(_log_areas(evaluator, np.append(knots[0], knots[:-1]), knots), axis=1)
    mean, error = np.exp(np.logaddexp(earlier[:, before], _log_areas(evaluator, knots[before], t)) - log_cdf)
    evaluator.report(quantity, t, np.where(mean > 0, error / mean, np.inf))
    result[some] = mean
    return result


def _log_areas(evaluator: Evaluator, start: Array, stop: Array) -> Array:
    """Return the logarithms of the integrals of F between pairs of ages, and of their absolute errors."""

    def log_cdf(t: Array) -> Array:
        # At absurdly early ages a formula may be NaN, and the scan has refused it if that matters.
        return np.fmax(evaluator.logcdf(t), -np.inf)

    top, result = log_cdf(stop), np.full((2, stop.size), -np.inf)
    some = (top > -np.inf) & (stop > start)
    start, stop, top = start[some], stop[some], top[some]

    def share(t: Array, which: NDArray[np.intp]) -> Array:
        return np.exp(np.minimum(log_cdf(t) - top[which], 0.0))

    # Soon after a late start, the ages themselves are coarse.
    noise = _rounding(evaluator, top) + EPS * stop / (stop - evaluator.low)
    area, error = integrate(share, start, stop, _TOLERANCE + noise)
    result[:, some] = top + np.log([area, area * np.maximum(error, noise)])
    return result
