"""Calculus on panels: each row of an array holds a function's values at one panel's nodes.

The nodes are the Gauss-Lobatto points of Chebyshev's weight. They include both ends, so that a step or a kink
cannot hide between a panel's edge and its first node.
"""

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from mrlframe.protocol import Array

SIZE = 20
NODES: Array = np.sin(np.linspace(-np.pi / 2, np.pi / 2, SIZE))
FRACTIONS: Array = (NODES + 1) / 2

_SERIES = np.linalg.inv(chebyshev.chebvander(NODES, SIZE - 1))
_BARYCENTRIC = (-1.0) ** np.arange(SIZE) * np.r_[0.5, np.ones(SIZE - 2), 0.5]


def interpolation(points: Array) -> Array:
    """Return the matrix that takes a row of node values to the values at `points` in [-1, 1]."""
    return np.asarray(chebyshev.chebvander(points, SIZE - 1) @ _SERIES).T


def _derivative() -> Array:
    gaps = NODES[:, None] - NODES + np.eye(SIZE)
    matrix: Array = _BARYCENTRIC / _BARYCENTRIC[:, None] / gaps
    matrix -= np.diag(matrix.sum(axis=1))
    return matrix


DERIVATIVE: Array = _derivative().T
"""``values @ DERIVATIVE`` is the slope at each node, on a panel of half-width 1."""

REMAINDER: Array = -np.asarray(chebyshev.chebval(NODES, chebyshev.chebint(_SERIES, lbnd=1)), dtype=np.float64)
"""``values @ REMAINDER`` is the integral from each node to the right end, on a panel of half-width 1."""
REMAINDER[:, -1] = 0

WEIGHTS: Array = REMAINDER[:, 0].copy()

REACH = (NODES[1] - NODES[0]) / 4
"""Values at points that miss their nodes by less than this can be moved `onto_nodes`."""

_LAST_TERMS = _SERIES[-3:].copy()
_MIDDLE_TERMS = _SERIES[-9:-6].copy()


def nodes(left: Array, right: Array) -> Array:
    """Return the nodes of the panels from `left` to `right`, one row each."""
    result = left[:, None] + (right - left)[:, None] * FRACTIONS
    result[:, -1] = right
    return result


def series(values: Array) -> Array:
    """Return the Chebyshev coefficients of each row of values at the nodes."""
    return values @ _SERIES.T


def truncation(values: Array) -> Array:
    """Return the size of each panel's last Chebyshev terms, which estimates its interpolation error."""
    result: Array = np.abs(_LAST_TERMS @ values.T).max(axis=0)
    return result


def stalled(values: Array, last_terms: Array) -> NDArray[np.bool_]:
    """Tell on which panels the Chebyshev terms have stopped falling, as they do at noise or a kink."""
    result: NDArray[np.bool_] = last_terms > 0.02 * np.abs(_MIDDLE_TERMS @ values.T).max(axis=0)
    return result


def onto_nodes(values: Array, offsets: Array) -> Array:
    """Return the values at the nodes, given those at ``NODES + offsets``."""
    points = NODES + offsets
    weights = 1 / (points[:, :, None] - points[:, None, :] + np.eye(SIZE)).prod(axis=2)
    gaps = NODES[:, None] - points[:, None, :]
    terms = weights[:, None, :] / np.where(gaps == 0, 1e-200, gaps)
    change: Array = (terms * (values[:, None, :] - values[:, :, None])).sum(axis=2) / terms.sum(axis=2)
    return values + change
