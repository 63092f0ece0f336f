"""Going on where Newton's method stalls: along the boundary of the allowed region, or along a kink."""

import itertools
from collections.abc import Callable
from typing import TypeAlias

import attrs
import numpy as np

from mrlframe.numerics.optimize.newton import Iterate, Termination, maximize
from mrlframe.numerics.optimize.objective import Objective
from mrlframe.protocol import Array

Allowed: TypeAlias = Callable[[Array], bool]

_NEAR = 10.0 ** np.arange(-8, -1)
"""The distances at which a boundary is looked for."""
_BRACKETS = 8.0 ** np.arange(-5, 2)
"""The distances at which it is looked for again, after a step along it."""
_CLEARANCE = 1e-10
"""On the boundary itself a function may be a difference of two infinities."""
_GENERATIONS, _POPULATION = 120, 8
"""The most samples along a kink, and the points in each for every coordinate."""
_SPREAD = 1e-6
"""A sample whose better half differs by less than this in value has closed in on the maximum."""


@attrs.frozen(eq=False)
class _Boundary:
    """A boundary, as the coordinate `axis` in terms of the others. `outwards` is 1 if it bounds that one from above."""

    allowed: Allowed
    axis: int
    outwards: int
    guess: float

    def _inside(self, y: Array, offset: float) -> bool:
        return self.allowed(np.concatenate([y[: self.axis], [self.guess + self.outwards * offset], y[self.axis :]]))

    def bracket(self, y: Array) -> tuple[float, float] | None:
        """Return an offset inside the boundary and one outside, or None if the boundary is not near."""
        side, previous = 1 if self._inside(y, 0.0) else -1, 0.0
        for offset in (side * _BRACKETS).tolist():
            if self._inside(y, offset) != (side > 0):
                return min(previous, offset), max(previous, offset)
            previous = offset
        return None

    def point(self, y: Array) -> Array | None:
        """Return the point on the boundary. It is bisected to rounding, so that it is a smooth function of y."""
        if (bracket := self.bracket(y)) is None:
            return None
        inner, outer = bracket
        while outer - inner > 1e-15 * (1 + abs(outer)):
            middle = (inner + outer) / 2
            inner, outer = (middle, outer) if self._inside(y, middle) else (inner, middle)
        return np.insert(y, self.axis, self.guess + self.outwards * (inner - _CLEARANCE))


def along_boundary(f: Objective, allowed: Allowed, start: Iterate) -> Iterate | None:
    """Maximise along the boundary that `start` is against, and then along any that it meets. None if there is none."""
    x, axes = start.x, np.eye(start.x.size)
    ways = itertools.product(_NEAR, range(x.size), (1, -1))
    way = next(((i, side) for near, i, side in ways if not allowed(x + side * near * axes[i])), None)
    if way is None:
        return None
    boundary = _Boundary(allowed, *way, float(x[way[0]]))
    along, y = f.through(boundary.point), np.delete(x, boundary.axis)
    value = along(y)
    if not value > start.value - 1e-3 - 1e6 * f.noise:
        return None  # The function falls towards this boundary, so something else has stopped the run.
    end = maximize(along, Iterate(y, value), steps=40)
    if end.termination is Termination.STALLED:
        end = along_boundary(along, lambda y: boundary.bracket(y) is not None, end) or end
    point = boundary.point(end.x)
    return None if point is None else Iterate(point, end.value, end.termination)


def along_kink(f: Objective, start: Iterate) -> Iterate:
    """Maximise along a kink by covariance matrix adaptation (CMA-ES), which needs no slope and takes whole samples."""
    rng, size, best = np.random.default_rng(0), start.x.size, Iterate(start.x, start.value)
    population = _POPULATION * size
    weights = np.log(population / 2 + 0.5) - np.log(np.arange(1, population // 2 + 1))
    weights /= weights.sum()
    mean, root = start.x, 0.03 * np.eye(size)
    for _ in range(_GENERATIONS):
        draws = rng.standard_normal((population, size))
        points = mean + draws @ root
        values = f.values(points)
        chosen = np.argsort(-values, kind="stable")[: weights.size]
        if values[chosen[0]] > best.value:
            best = Iterate(points[chosen[0]], float(values[chosen[0]]))
        if values[chosen[0]] - values[chosen[-1]] < _SPREAD + 1e4 * f.noise:
            return attrs.evolve(best, termination=Termination.CONVERGED)
        # The spread is measured about the old mean, so that it grows in the direction of progress.
        spread = (draws[chosen].T * weights) @ draws[chosen]
        mean, root = weights @ points[chosen], np.linalg.cholesky((np.eye(size) + spread) / 2).T @ root
    return best
