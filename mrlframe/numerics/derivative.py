"""The derivative of a positive function, by central differences of its logarithm."""

from collections.abc import Callable

import numpy as np

from mrlframe.numerics.floats import EPS, TINY
from mrlframe.protocol import Array

_OFFSETS = np.array([1.0, 2, 3, 4, -1, -2, -3, -4])[:, None]
_EIGHTH_ORDER = np.array([4 / 5, -1 / 5, 4 / 105, -1 / 280])[:, None]
_SIXTH_ORDER = np.array([3 / 4, -3 / 20, 1 / 60, 0])[:, None]
_EIGHTH_DIFFERENCE = np.array([-56, 28, -8, 1])[:, None] / 280
_PROBES = np.array([(5**0.5 - 1) / 2, -(2**0.5)])[:, None]
"""In steps. They are irrational, because a short binary fraction of a step lands on a formula's rounding stairs."""
_POLYNOMIAL = np.linalg.inv(_OFFSETS ** np.arange(8, 0, -1))
"""From the values at the rule's points, less the centre's, to their interpolant's coefficients, highest first."""
_FIRST_STEP = 2.0**-7
"""As a share of the room: a power law is then differentiated to 1e-11 at sixth order and to rounding at eighth."""
_TOLERANCE, _ROUNDS = 3e-11, 12
"""The step shrinks until the error is well within the promise, or is a few floats wide."""


def differentiate(
    function: Callable[[Array], Array], x: Array, room: Array, *, wary: bool = False
) -> tuple[Array, Array]:
    """Return the derivative at each x and its estimated relative error, looking no further than `room` from x.

    The logarithm keeps steep powers and exponentials nearly straight. Where two orders of the rule disagree,
    the step shrinks until they agree or until rounding has become the larger error.

    A formula that cancels, such as exp(x) - 1, rises in stairs, and on an even grid those can pass for a straight line.
    Unless the caller allows for them itself, it should be `wary`, which costs two more values off the grid.
    """
    centre = function(x)
    slope, error = np.full_like(x, np.nan), np.full_like(x, np.inf)
    # A power of two, so that x + step is exact.
    step = np.ldexp(_FIRST_STEP / 2, np.frexp(room)[1])
    which = np.flatnonzero(np.isfinite(centre))
    for _ in range(_ROUNDS):
        which = which[step[which] >= np.spacing(x[which])]
        if not which.size:
            break
        around = function((x[which] + _OFFSETS * step[which]).ravel()).reshape(len(_OFFSETS), -1)
        rises = np.log(around[:4] / around[4:])
        estimate = (_EIGHTH_ORDER * rises).sum(axis=0)
        rounding = EPS / np.abs(estimate)
        trial_error = np.abs((_SIXTH_ORDER * rises).sum(axis=0) / estimate - 1) + rounding
        # Beside a kink the two rules agree by accident at some distances, but the even part is then rough.
        bends = np.log(around[:4] / centre[which] * (around[4:] / centre[which]))
        trial_error += np.abs((_EIGHTH_DIFFERENCE * bends).sum(axis=0) / estimate)
        if wary:
            misfit = _misfit(function, x[which], step[which], centre[which], around)
            trial_error += 2 * misfit / np.abs(estimate)
        # Before anything can fail, or where the function underflows, the slope is 0 with nothing to doubt.
        level = (around[3] == around[7]) | (around[3] < TINY)
        estimate[level], trial_error[level] = 0.0, np.where(around[3, level] < TINY, 0.0, 1.0)
        better = trial_error < error[which]
        improved = which[better]
        slope[improved], error[improved] = centre[improved] / step[improved] * estimate[better], trial_error[better]
        which = which[(error[which] > _TOLERANCE) & ~(8 * rounding > error[which])]
        step /= 8
    return slope, error


def _misfit(function: Callable[[Array], Array], x: Array, step: Array, centre: Array, around: Array) -> Array:
    """Return by how much the logarithm at the probes differs from what the rule's points predict."""
    points = x + _PROBES * step
    offsets, predicted = (points - x) / step, np.zeros_like(points)
    for coefficient in _POLYNOMIAL @ np.log(around / centre):
        predicted = (predicted + coefficient) * offsets
    result: Array = np.abs(np.log(function(points.ravel()).reshape(points.shape) / centre) - predicted).sum(axis=0)
    return result
