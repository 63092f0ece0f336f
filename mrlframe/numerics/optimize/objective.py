"""A function to be maximised: all that the optimiser knows of a problem."""

import itertools
import math
from collections.abc import Callable

import attrs
import numpy as np

from mrlframe.numerics.floats import TINY
from mrlframe.protocol import Array

LONGEST_PROBE = 1e-3
"""A straight probe longer than this leaves a curved ridge, and takes the ridge's sides for its own curvature."""
_SHRINKS = 7
"""How often a probe that crosses a constraint, or finds the function far from quadratic, is shortened."""


@attrs.frozen(eq=False)
class Quadratic:
    """A function's slope and downward curvature along the principal `directions` (columns), flattest first."""

    directions: Array
    slope: Array
    curvature: Array

    def probes(self, drop: float, longest: float = LONGEST_PROBE) -> Array:
        """Return steps along the directions, as columns, whose second differences are about `drop`."""
        return self.directions * np.minimum(np.sqrt(drop / np.maximum(np.abs(self.curvature), TINY)), longest)

    def newton_step(self, noise: float) -> Array:
        """Return the step to the maximum along each direction, with no less curvature than `noise` lets one see."""
        return self.slope / np.maximum(self.curvature, noise / LONGEST_PROBE**2)


class Objective:
    """A function in the units of a log-likelihood, with its rounding `noise`, that is ``-inf`` where undefined.

    Its coordinates should be such that 1 is a sizeable move. A subclass may say more about it than its values do.
    """

    def __init__(self, function: Callable[[Array], float], noise: float) -> None:
        self.function, self.noise, self.evaluations = function, noise, 0

    def __call__(self, x: Array) -> float:
        """Return the value at a point, and count the work."""
        self.evaluations += 1
        return self.function(x)

    def through(self, point: Callable[[Array], Array | None]) -> "Objective":
        """Return the same function in other coordinates, given the `point` that they stand for, if there is one."""
        return Objective(lambda y: -math.inf if (x := point(y)) is None else self(x), self.noise)

    def allows(self, x: Array) -> bool:
        """Tell whether a point keeps the constraints. One that is undefined only through overflow does."""
        return True

    def is_unbounded(self, x: Array, curvature: float = math.inf) -> bool:
        """Tell whether a point, whose greatest `curvature` may be known, lies on the way to a pole."""
        return False

    def image_near(self, x: Array, other: Array) -> Array:
        """Return the point nearest to `other` that the function's symmetries make the same as x."""
        return x

    def quadratic(self, x: Array, value: float, probes: Array, *, symmetric: bool = False) -> Quadratic | None:
        """Return the quadratic at x by differences along the orthogonal `probes`, or None beside a constraint."""
        steps = probes.T.copy()
        up, down = np.empty(x.size), np.empty(x.size)
        for i, step in enumerate(steps):
            for _ in range(_SHRINKS):
                up[i], down[i] = self(x + step) - value, self(x - step) - value
                if abs(up[i] + down[i]) < 4 + 1e-4 * abs(value):
                    break
                step /= 16
            else:
                return None
        second = np.diag(up + down)
        for i, j in itertools.combinations(range(x.size), 2):
            mixed = self(x + steps[i] + steps[j]) - value - up[i] - up[j]
            if symmetric:
                mixed = (mixed + self(x - steps[i] - steps[j]) - value - down[i] - down[j]) / 2
            second[i, j] = second[j, i] = mixed
        dual = steps / (steps * steps).sum(axis=1, keepdims=True)
        hessian = dual.T @ second @ dual
        if not np.isfinite(hessian).all():
            return None
        curvature, directions = np.linalg.eigh(-hessian)
        return Quadratic(directions, (up - down) / 2 @ dual @ directions, curvature)
