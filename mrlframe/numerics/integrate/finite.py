"""Adaptive quadrature of many integrals of non-negative functions at once, over finite ranges."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from mrlframe.numerics import panels
from mrlframe.numerics.adaptive import Columns, Panels, Split, into, refine
from mrlframe.numerics.floats import TINY
from mrlframe.protocol import Array

_BATCH = 1024
"""The integrals that are refined together, which bounds the memory."""
_MOST_PANELS = 256
"""An integral with more rough panels than this is chasing noise."""
_MOST_ROUNDS = 600
"""Enough to close in on 0 from the largest float."""


def integrate(
    integrand: Callable[[Array, NDArray[np.intp]], Array], lower: Array, upper: Array, tolerance: Array | float
) -> tuple[Array, Array]:
    """Integrate a non-negative function from each `lower` to each `upper`, ends included.

    ``integrand(x, which)`` gets flat arrays of points and of the integrals that they belong to.
    Returns the integrals and their estimated relative errors, which exceed `tolerance` where it was not reached.
    """
    tolerances = np.broadcast_to(tolerance, lower.shape)
    total, error = np.empty_like(lower), np.empty_like(lower)
    for start in range(0, lower.size, _BATCH):
        batch = slice(start, start + _BATCH)

        def at_nodes(x: Array, owner: NDArray[np.intp], first: int = start) -> Array:
            return integrand(x.ravel(), np.repeat(owner + first, panels.SIZE)).reshape(1, *x.shape)

        whole = Panels(lower[batch], upper[batch], np.arange(lower[batch].size))
        total[batch], error[batch] = sum_panels(at_nodes, whole, tolerances[None, batch], into(4), _MOST_ROUNDS)
    return total, error / (total + TINY)


def sum_panels(
    integrand: Callable[[Array, NDArray[np.intp]], Array],
    first: Panels,
    tolerance: Array,
    split: Split,
    rounds: int,
    most: Array | float = _MOST_PANELS,
) -> tuple[Array, Array]:
    """Return integrals and their absolute errors, with a row for each function and a column for each owner of panels.

    `tolerance` has that shape too. ``integrand(x, owner)`` gets a row of nodes for each panel, and returns a layer
    of values for each function.
    """
    rows, count = tolerance.shape
    total, error = np.zeros((2, rows, count))

    def by_owner(owner: NDArray[np.intp], values: Array) -> Array:
        slots = (np.arange(rows)[:, None] * count + owner).ravel()
        return np.asarray(np.bincount(slots, values.ravel(), rows * count), dtype=np.float64).reshape(rows, count)

    def assess(some: Panels) -> tuple[NDArray[np.bool_], Columns]:
        left, right, owner = some
        values, half = integrand(panels.nodes(left, right), owner), (right - left) / 2
        area = half * (values @ panels.WEIGHTS)
        misfit = half * panels.truncation(values.reshape(-1, panels.SIZE)).reshape(area.shape)
        # An unresolved panel may overstate its area by any factor, so judge against what is certainly there.
        certain = total + by_owner(owner, 2 * half * values.min(axis=2))
        rough = misfit > tolerance[:, owner] * np.maximum(area, certain[:, owner]) + TINY
        return np.asarray(rough.any(axis=0)), (area.T, misfit.T)

    for done, (area, misfit) in refine(assess, first, split, rounds, most):
        total += by_owner(done.owner, area.T)
        error += by_owner(done.owner, misfit.T)
    return total, error
