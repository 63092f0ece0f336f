"""The renewal function: the expected failures in a socket that starts new and gets a new unit after each."""

import functools
import math

import numpy as np
from numpy.typing import ArrayLike

from mrlframe.errors import ParameterError, may_be_wrong, one_warning, warn_accuracy
from mrlframe.lifetime.arrays import as_floats, elementwise
from mrlframe.lifetime.constructors import as_lifetime
from mrlframe.lifetime.evaluation.evaluator import Evaluator, evaluator_of
from mrlframe.lifetime.lifetime import Values
from mrlframe.numerics.floats import LOG_NEAR_UNDERFLOW, LOG_UNDERFLOW, NEAR_UNDERFLOW, TAIL_INDEX_NOISE
from mrlframe.numerics.integrate.renewal_equation import Kernel, RenewalCurve, solve
from mrlframe.protocol import Array

ACCURACY = 1e-8
"""An expected count whose estimated relative error is larger comes with a warning."""
_MOST_STOPS = 500
"""Kinks multiply with each renewal. They also flatten, so the later ones are left to refinement."""
_FIRST_KNOT = 1e-10
"""Before this cumulative hazard, S is 1 to the accuracy that is needed."""


class Renewal:
    """The expected counts in a socket that starts new, up to the time `until`.

    A unit that reaches the age `replace_at` gives way to a new one too.
    """

    def __init__(self, evaluator: Evaluator, until: float, replace_at: float = math.inf) -> None:
        self._cumhazard, self._replace_at = evaluator.continued_cumhazard, replace_at
        bends = np.array([evaluator.low, evaluator.high, replace_at, *evaluator.kinks()])
        self._kernel = Kernel.of(
            self._cumhazard, _first_knots(evaluator, bends, min(until, replace_at, evaluator.high))
        )
        self._stops = _stops(bends, replace_at, until)

    @functools.cached_property
    def failures(self) -> RenewalCurve:
        """The expected failures."""
        return solve(self._kernel, lambda t: -np.expm1(-self._cumhazard(np.minimum(t, self._replace_at))), self._stops)

    @functools.cached_property
    def planned(self) -> RenewalCurve:
        """The expected planned replacements after the first failure. Those before it come at fixed times."""
        cycle = min(self._cumhazard(np.array([self._replace_at])).item(), LOG_UNDERFLOW)

        def after_first_failure(t: Array) -> Array:
            """Return the chance that the first failure's successor has been replaced as planned."""
            whole, rest = np.divmod(np.maximum(t - self._replace_at, 0.0), self._replace_at)
            return math.exp(-cycle) * -np.expm1(-whole * cycle - self._cumhazard(rest))

        return solve(self._kernel, after_first_failure, self._stops)


def _first_knots(evaluator: Evaluator, bends: Array, oldest: float) -> Array:
    """Return knots a factor of 3 apart from the start of life, where S may be singular, and at its kinks."""
    scan = evaluator.scan
    start = scan.ages[max(int(scan.cumhazard.searchsorted(_FIRST_KNOT)) - 1, 0)] - evaluator.low
    logs = np.arange(math.log(max(start, NEAR_UNDERFLOW)), math.log(oldest), math.log(3))
    knots = np.concatenate([[0.0], bends, evaluator.low + np.exp(logs)])
    return np.append(np.unique(knots[knots < oldest]), oldest)


def _stops(bends: Array, replace_at: float, until: float) -> Array:
    """Return the times at which M is known to have a kink: sums of a few of the kinks of S, and `until`."""
    stops = bends = np.unique(np.append(bends[bends < until], 0.0))[:_MOST_STOPS]
    for _ in range(3):
        if stops.size * bends.size <= _MOST_STOPS:
            stops = np.unique(np.add.outer(stops, bends))
    if replace_at < until:
        stops = np.union1d(stops, replace_at * np.arange(min(until / replace_at, _MOST_STOPS)))
    return np.append(stops[(stops > 0) & (stops < until * (1 - 1e-12))], until)


def report(name: str, t: Array, error: Array) -> None:
    """Warn if an expected count is less accurate than promised, naming the worst time."""
    if error.size and not error.max() <= ACCURACY:
        worst = int(error.argmax())
        warn_accuracy(f"{name}: the expected number of failures by {t[worst]:.10g} {may_be_wrong(error[worst])}")


def renewal_function(life: object, t: ArrayLike) -> Values:
    """Return the expected number of failures by time t in a socket that starts new and gets a new unit after each.

    The relative error is below 1e-8, or there is an `AccuracyWarning`.

    Parameters
    ----------
    life : Lifetime
        Any lifetime or system. If some units never fail, the function levels off.
    t : array_like
        Times from 0 to ``inf``.

    Examples
    --------
    >>> mf.renewal_function(mf.distribution("weibull", shape=2, scale=100), [50, 100, 1000]).round(6)
    array([ 0.230794,  0.753691, 10.920411])
    """
    life = as_lifetime(life)
    evaluator, times = evaluator_of(life), as_floats("renewal_function", "t", t)
    if (times < 0).any():
        raise ParameterError(f"renewal_function: t must not be negative, got {times[times < 0][0]:g}")
    until = float(times.max(initial=0.0, where=times < math.inf))
    with np.errstate(all="ignore"):
        renewal = Renewal(evaluator, until).failures if until > NEAR_UNDERFLOW else None

    def expected(t: Array) -> Array:
        result = np.array(life.cdf(np.where(t < math.inf, t, 0.0)))
        if renewal is not None:
            inside = t <= until
            result[inside] = renewal(t[inside])
            report(life.name, t[inside], renewal.error(t[inside]))
        return np.where(t == math.inf, _in_the_end(evaluator), np.where(np.isnan(t), np.nan, result))

    with one_warning():
        return elementwise("renewal_function", expected, t=times)


def _in_the_end(evaluator: Evaluator) -> float:
    """Return the failures before a unit comes that never fails."""
    scan = evaluator.scan
    levels_off = not scan.axis.bounded and scan.tail_index <= TAIL_INDEX_NOISE
    return math.expm1(scan.cumhazard[-1]) if levels_off and scan.cumhazard[-1] < LOG_NEAR_UNDERFLOW else math.inf
