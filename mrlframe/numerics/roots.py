"""Bracketed roots of many equations at once.

SciPy's elementwise solver uses the same method, but importing `scipy.optimize` takes longer than the rest of
mrlframe's start, and each call costs about a millisecond before any work is done.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from mrlframe.numerics.floats import EPS, TINY
from mrlframe.protocol import Array

_MOST_STEPS = 200
"""Several times what bisection alone needs for every digit."""


def find_roots(
    function: Callable[[Array, NDArray[np.intp]], Array],
    bracket: tuple[Array, Array],
    values: tuple[Array, Array],
    *,
    tolerance: float = EPS,
) -> Array:
    """Return a root in each bracket, to a relative `tolerance`, by Chandrupatla's method.

    ``function(x, which)`` gets trial points and the equations that they belong to. `values` holds its values at the
    two ends, of opposite signs; they may be infinite.
    """
    (newest, other), (f_newest, f_other) = bracket, values
    roots = np.empty_like(newest)
    which = np.arange(newest.size)
    secant = f_newest / (f_newest - f_other)
    step = np.where((secant > 0) & (secant < 1), secant, 0.5)
    for _ in range(_MOST_STEPS):
        roots[which] = best = np.where(np.abs(f_newest) <= np.abs(f_other), newest, other)
        least_step = (tolerance * np.abs(best) + TINY * EPS) / np.abs(other - newest)
        going = (least_step < 0.5) & (f_newest != 0) & (f_other != 0)
        if not going.all():
            state = (newest, other, f_newest, f_other, step, least_step)
            newest, other, f_newest, f_other, step, least_step = (array[going] for array in state)
            which = which[going]
        if not which.size:
            break
        trial = newest + np.clip(step, least_step, 1 - least_step) * (other - newest)
        f_trial = function(trial, which)
        same_side = (f_trial > 0) == (f_newest > 0)
        dropped, f_dropped = np.where(same_side, newest, other), np.where(same_side, f_newest, f_other)
        other, f_other = np.where(same_side, other, newest), np.where(same_side, f_other, f_newest)
        newest, f_newest = trial, f_trial

        # Inverse quadratic interpolation where the three points make it monotone; bisection otherwise.
        xi, phi = (newest - other) / (dropped - other), (f_newest - f_other) / (f_dropped - f_other)
        near = f_dropped / (f_other - f_newest) / (f_other - f_dropped)
        far = f_other / (f_dropped - f_newest) / (f_dropped - f_other) * (dropped - newest) / (other - newest)
        step = np.where((phi * phi < xi) & ((1 - phi) ** 2 < 1 - xi), f_newest * (near + far), 0.5)
    return roots
