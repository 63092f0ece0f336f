"""The derivative of a positive function, by central differences of its logarithm."""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from mrlframe.numerics.floats import EPS, TINY
from mrlframe.protocol import Array

Functions: TypeAlias = Callable[[Array, NDArray[np.intp]], Array]
"""Takes points with a column for each of some functions, and those functions' numbers."""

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
_KINK = 1e-4
"""On a kink no step brings the error below a share of the jump. Beside it the function is smooth to the square."""
_OUTWARDS = np.concatenate([np.abs(_PROBES), np.arange(1.0, 9)[:, None]])
_ONE_SIDED_RULE = np.array([-((-1) ** j) * math.comb(8, j) / j for j in range(1, 9)])
_ONE_SIDED_CHECK = np.linalg.inv(_OUTWARDS[:6] ** np.arange(1, 7))[0]
"""The rule is of eighth order on the grid. Its check is of sixth order, and takes in the two points off the grid."""
_ONE_SIDED_STEPS = np.array([-1 / 2, -1 / 32, -1 / 512, 1 / 2, 1 / 32])[:, None]
"""As shares of the first step. The earlier side comes first: a failure ends the interval in which it is counted."""


def differentiate(
    function: Callable[[Array], Array], x: Array, room: Array, *, wary: bool = False
) -> tuple[Array, Array]:
    """Return the derivative at each x and its estimated relative error, looking no further than `room` from x.

    The logarithm keeps steep powers and exponentials nearly straight. Where two orders of the rule disagree,
    the step shrinks until they agree or until rounding has become the larger error. Exactly on a kink the
    derivative is that from the left, or from the right if the function is level on the left.

    A formula that cancels, such as exp(x) - 1, rises in stairs, and on an even grid those can pass for a straight line.
    Unless the caller allows for them itself, it should be `wary`, which costs two more values off the grid.
    """
    return differentiate_each(lambda points, _: function(points.ravel()).reshape(points.shape), x, room, wary=wary)


def differentiate_each(function: Functions, x: Array, room: Array, *, wary: bool = False) -> tuple[Array, Array]:
    """Do as `differentiate` does, where each x has a function of its own."""
    centre = function(x[None], np.arange(x.size))[0]
    slope, error = np.full_like(x, np.nan), np.full_like(x, np.inf)
    # A power of two, so that x + step is exact.
    first_step = np.ldexp(_FIRST_STEP / 2, np.frexp(room)[1])
    step = first_step.copy()
    which = np.flatnonzero(np.isfinite(centre))
    for _ in range(_ROUNDS):
        which = which[step[which] >= np.spacing(x[which])]
        if not which.size:
            break
        around = function(x[which] + _OFFSETS * step[which], which)
        rises = np.log(around[:4] / around[4:])
        estimate = (_EIGHTH_ORDER * rises).sum(axis=0)
        rounding = EPS / np.abs(estimate)
        trial_error = np.abs((_SIXTH_ORDER * rises).sum(axis=0) / estimate - 1) + rounding
        # Beside a kink the two rules agree by accident at some distances, but the even part is then rough.
        bends = np.log(around[:4] / centre[which] * (around[4:] / centre[which]))
        trial_error += np.abs((_EIGHTH_DIFFERENCE * bends).sum(axis=0) / estimate)
        if wary:
            misfit = _misfit(function, which, x[which], step[which], centre[which], around)
            trial_error += 2 * misfit / np.abs(estimate)
        # Before anything can fail, or where the function underflows, the slope is 0 with nothing to doubt.
        level = (around[3] == around[7]) | (around[3] < TINY)
        estimate[level], trial_error[level] = 0.0, np.where(around[3, level] < TINY, 0.0, 1.0)
        better = trial_error < error[which]
        improved = which[better]
        slope[improved], error[improved] = centre[improved] / step[improved] * estimate[better], trial_error[better]
        which = which[(error[which] > _TOLERANCE) & ~(8 * rounding > error[which])]
        step /= 8
    for step in _ONE_SIDED_STEPS * first_step if (error > _KINK).any() else ():
        which = np.flatnonzero((error > _KINK) & (centre > 0) & (centre < np.inf))
        if not which.size:
            break
        estimate, trial_error = _one_sided(function(x[which] + _OUTWARDS * step[which], which) / centre[which])
        smooth = (trial_error < _KINK**2) & (estimate != 0)
        which = which[smooth]
        slope[which], error[which] = centre[which] / step[which] * estimate[smooth], trial_error[smooth]
    return slope, error


def _one_sided(ratios: Array) -> tuple[Array, Array]:
    """Return the slope of the logarithm for each step, from the function's ratios on one side, and its error."""
    logs = np.log(ratios)
    eighth, sixth = _ONE_SIDED_RULE @ logs[2:], _ONE_SIDED_CHECK @ logs[:6]
    return eighth, np.abs(sixth / eighth - 1) + EPS * np.abs(_ONE_SIDED_RULE).sum() / np.abs(eighth)


def _misfit(function: Functions, which: NDArray[np.intp], x: Array, step: Array, centre: Array, around: Array) -> Array:
    """Return by how much the logarithm at the probes differs from what the rule's points predict."""
    points = x + _PROBES * step
    offsets, predicted = (points - x) / step, np.zeros_like(points)
    for coefficient in _POLYNOMIAL @ np.log(around / centre):
        predicted = (predicted + coefficient) * offsets
    result: Array = np.abs(np.log(function(points, which) / centre) - predicted).sum(axis=0)
    return result
