"""The areas under many falling curves, from 0 to infinity, whatever their scale and however heavy their tails."""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from mrlframe.numerics import panels
from mrlframe.numerics.adaptive import Panels
from mrlframe.numerics.floats import EPS, LARGEST_AGE, LOG_RANGE, TAIL_INDEX_NOISE
from mrlframe.numerics.integrate.finite import sum_panels
from mrlframe.protocol import Array

Integrands: TypeAlias = Callable[[NDArray[np.intp], Array], Array]
"""From flat arrays of cases and of points, to a row of values for each of the curves that a case has."""

_SMALLEST = 1e-295
"""An area below this is on its way to underflow, and its error is not held against it."""
_SEARCH_ROUNDS = 5
_SEARCH_POINTS = 5
"""Five rounds of five points find a median to a fifth of its value, in few calls."""
_RUNGS = np.concatenate([[0.0, 0.5, 1.0], 2.0 ** (2.0 ** np.arange(10))])
"""In medians. Up to the last, 1e154, a tail heavy enough to matter does not underflow."""
_TOLERANCE = 3e-11
"""For a panel's last Chebyshev terms. The error of its area is a hundred times smaller or more."""
_MOST_ROUNDS = 60
"""Enough to close in on a jump, or on 0 to 1e-36 of the median."""
_MOST_PANELS = 128
"""A piece with more unfinished panels than this, for each of its curves, is chasing noise."""


def areas(curves: Integrands, guide: Integrands, breaks: Array) -> tuple[Array, Array]:
    """Return the area under each curve of each case, with its estimated relative error.

    A case's curves share their nodes. One that does not fall throughout must lie below one that does. `guide` is a
    single curve that falls from 1, whose median is the finest scale that matters near 0. `breaks` has a row for each
    case, of points at which a curve may bend.
    """
    count = len(breaks)
    scale = _medians(guide, count)[:, None]
    rungs = np.minimum(scale * _RUNGS, LARGEST_AGE)
    heights = _on_grid(curves, rungs)
    least = (heights * rungs).max(axis=2)
    bound = np.maximum(heights[..., :-1], heights[..., 1:]) * np.diff(rungs)
    matters = ~(bound <= EPS / 2 * least[..., None]).all(axis=0)
    end = np.where(matters, rungs[:, 1:], 0.0).max(axis=1, keepdims=True)

    # This coordinate is linear up to the median and logarithmic beyond it.
    edges = np.log1p(np.sort(np.clip(np.concatenate([rungs, breaks], axis=1), 0, end), axis=1) / scale)
    first, rows = Panels.between(edges), len(heights)

    def at_nodes(u: Array, case: NDArray[np.intp]) -> Array:
        x = scale[case] * np.expm1(u)
        return curves(np.repeat(case, panels.SIZE), x.ravel()).reshape(rows, *x.shape) * (x + scale[case])

    most = _MOST_PANELS * rows + 2.0 * np.bincount(first.owner, minlength=count)
    total, error = sum_panels(at_nodes, first, np.full((rows, count), _TOLERANCE), _towards_zero, _MOST_ROUNDS, most)

    rest, rest_error = _beyond(rungs, heights, least)
    total = np.where(total < math.exp(-LOG_RANGE), 0.0, total) + rest
    return total, np.where(np.isinf(rest), rest_error, (error + rest_error) / (total + _SMALLEST))


def _on_grid(curves: Integrands, points: Array) -> Array:
    cases = np.repeat(np.arange(len(points)), points.shape[1])
    return curves(cases, points.ravel()).reshape(-1, *points.shape)


def _medians(curves: Integrands, count: int) -> Array:
    low, step = np.full(count, -LOG_RANGE), 2 * LOG_RANGE
    for _ in range(_SEARCH_ROUNDS):
        step /= _SEARCH_POINTS + 1
        points = np.exp(low[:, None] + step * np.arange(1, _SEARCH_POINTS + 1))
        low += step * (_on_grid(curves, points)[0] > 0.5).sum(axis=1)
    medians: Array = np.exp(low + step / 2)
    return medians


def _towards_zero(left: Array, right: Array) -> Array:
    """Halve panels. Trouble in the first is usually a power of x, which only getting closer to 0 resolves."""
    return np.column_stack([left, np.where(left == 0, right / 4, (left + right) / 2), right])


def _beyond(rungs: Array, heights: Array, least: Array) -> tuple[Array, Array]:
    """Return the area past the last rung if the curve goes on as a power law, and the error about that."""
    cases = np.arange(len(rungs))[:, None]
    last = np.maximum(rungs.argmax(axis=1), 3)[:, None] - np.array([2, 1, 0])
    x, y = rungs[cases, last], heights[:, cases, last]
    earlier, index = np.moveaxis(-np.diff(np.log(y)) / np.diff(np.log(x)), -1, 0)
    corner = x[:, -1] * y[..., -1]
    gone, diverges = corner <= EPS / 2 * least, index <= 1 + TAIL_INDEX_NOISE
    rest = np.where(gone, 0.0, np.where(diverges, np.inf, corner / (index - 1)))
    # A tail that is still growing lighter may yet have an area.
    error = np.where(diverges, index > earlier + 100 * TAIL_INDEX_NOISE, rest * np.abs(index - earlier) / (index - 1))
    return rest, np.where(gone, 0.0, error)
