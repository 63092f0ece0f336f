"""Going on where Newton's method stalls: along the boundary of the allowed region, or along a kink."""

import itertools
from collections.abc import Callable
from typing import Any, TypeAlias

import attrs
import numpy as np
import scipy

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
    """Maximise along a kink by Nelder and Mead's simplex, restarted because it can collapse there."""

    def depth(x: Array) -> float:
        return -f(x)

    x, value = start.x, start.value
    for size in (0.1, -0.03, 0.01, -0.1, 0.03, -0.01):
        simplex = np.vstack([x, x + size * np.eye(x.size)])
        options: Any = {"initial_simplex": simplex, "xatol": 1e-6, "fatol": 1e4 * f.noise, "maxfev": 200 * x.size}
        found = scipy.optimize.minimize(depth, x, method="Nelder-Mead", options=options)
        x, value, gain = found.x, -float(found.fun), -found.fun - value
        if gain < 1e6 * f.noise:
            return Iterate(x, value, Termination.CONVERGED)
    return Iterate(x, value)
