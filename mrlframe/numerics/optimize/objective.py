"""A function to be maximised: all that the optimiser knows of a problem."""

import functools
import math
from collections.abc import Callable
from typing import TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from mrlframe.numerics.floats import TINY
from mrlframe.protocol import Array

Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]
Values: TypeAlias = Callable[[Array, Indices], Array]
"""A function of many points, one to a row, and of the number of the run that each belongs to."""

LONGEST_PROBE = 1e-3
"""A straight probe longer than this leaves a curved ridge, and takes the ridge's sides for its own curvature."""
_SHRINKS = 6
"""How often a probe that crosses a constraint, or finds the function far from quadratic, is shortened."""


@attrs.frozen(eq=False)
class Quadratic:
    """A function's slope and downward curvature along the principal `directions` (columns), flattest first.

    With a leading axis, it holds a quadratic for each of several runs.
    """

    directions: Array
    slope: Array
    curvature: Array

    def __getitem__(self, runs: int | Indices | Mask) -> "Quadratic":
        return Quadratic(self.directions[runs], self.slope[runs], self.curvature[runs])

    def __setitem__(self, runs: int | Indices, other: "Quadratic") -> None:
        self.directions[runs], self.slope[runs], self.curvature[runs] = other.directions, other.slope, other.curvature

    @classmethod
    def unknown(cls, runs: int, size: int) -> "Quadratic":
        """Return the axes, with a slope and a curvature of NaN, for each run."""
        return cls(np.tile(np.eye(size), (runs, 1, 1)), np.full((runs, size), np.nan), np.full((runs, size), np.nan))

    def probe_lengths(self, drop: float | Array, longest: float = LONGEST_PROBE) -> Array:
        """Return the distances along the directions at which the second differences are about `drop`."""
        lengths = np.minimum(np.sqrt(drop / np.maximum(np.abs(self.curvature), TINY)), longest)
        return np.where(np.isnan(lengths), longest / 10, lengths)

    def probes(self, drop: float | Array, longest: float = LONGEST_PROBE) -> Array:
        """Return steps of those lengths, as columns."""
        return self.directions * self.probe_lengths(drop, longest)[..., None, :]

    def newton_step(self, noise: float | Array) -> Array:
        """Return the step to the maximum along each direction, with no less curvature than `noise` lets one see."""
        return self.slope / np.maximum(self.curvature, noise / LONGEST_PROBE**2)

    def offset(self, step: Array) -> Array:
        """Return a step along the directions in the function's own coordinates."""
        result: Array = np.vecdot(self.directions, step[..., None, :])
        return result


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

    def values(self, points: Array, runs: Indices | None = None) -> Array:
        """Return the value at each row. `runs` says which of several simultaneous runs asks for it."""
        return np.array([self(x) for x in points])

    def through(self, point: Callable[[Array], Array | None]) -> "Objective":
        """Return the same function in other coordinates, given the `point` that they stand for, if there is one."""

        def values(others: Array, runs: Indices) -> Array:
            points = [point(y) for y in others]
            exists, result = np.array([x is not None for x in points]), np.full(len(others), -np.inf)
            if exists.any():
                result[exists] = self.values(np.array([x for x in points if x is not None]), runs[exists])
            return result

        return Vectorized(values, self.noise)

    def allows(self, x: Array) -> bool:
        """Tell whether a point keeps the constraints. One that is undefined only through overflow does."""
        return True

    def is_unbounded(self, x: Array, curvature: float = math.inf) -> bool:
        """Tell whether a point, whose greatest `curvature` may be known, lies on the way to a pole."""
        return False

    def are_unbounded(self, points: Array, curvature: Array) -> Mask:
        """Tell the same of each row."""
        return np.array([self.is_unbounded(*each) for each in zip(points, curvature.tolist(), strict=True)], dtype=bool)

    def canonical(self, points: Array) -> Array:
        """Return one representative for all the points that the function's symmetries make the same."""
        return points

    def quadratic(self, x: Array, value: float, probes: Array, *, symmetric: bool = False) -> Quadratic | None:
        """Return the quadratic at x by differences along the orthogonal `probes`, or None beside a constraint."""
        found = _by_differences(self, x[None], np.array([value]), probes[None], np.zeros(1, np.intp), symmetric)[0]
        return None if np.isnan(found.curvature).any() else found

    def quadratics(self, points: Array, values: Array, probes: Array, runs: Indices) -> Quadratic:
        """Return the quadratic of each run, with NaN where there is none. A subclass's own `quadratic` is honoured."""
        if type(self).quadratic is Objective.quadratic:
            return _by_differences(self, points, values, probes, runs, symmetric=False)
        result = Quadratic.unknown(*points.shape)
        for i, value in enumerate(values.tolist()):
            if found := self.quadratic(points[i], value, probes[i]):
                result[i] = found
        return result


class Vectorized(Objective):
    """An objective that takes many points in one call, and may be a different function for each run."""

    def __init__(self, values: Values, noise: float) -> None:
        super().__init__(lambda x: float(values(x[None], np.zeros(1, np.intp))[0]), noise)
        self._values = values

    def values(self, points: Array, runs: Indices | None = None) -> Array:
        """Return the value at each row."""
        self.evaluations += len(points)
        return self._values(points, np.zeros(len(points), np.intp) if runs is None else runs)


@functools.cache
def difference_stencil(size: int, symmetric: bool) -> tuple[Array, Array]:
    """Return the points of a stencil as sums of probes, and the weights that give all the second differences."""
    axes, (i, j) = np.eye(size), np.triu_indices(size, 1)
    pairs = axes[i] + axes[j]
    points = np.concatenate([axes, -axes, pairs, -pairs] if symmetric else [axes, -axes, pairs])
    weights, each, pair = np.zeros((len(points), size, size)), np.arange(size), np.arange(len(pairs))
    weights[each, each, each] = weights[size + each, each, each] = 1
    for side in range(1 + symmetric):
        for rows, sign in ((2 * size + side * len(pairs) + pair, 1), (side * size + i, -1), (side * size + j, -1)):
            weights[rows, i, j] = weights[rows, j, i] = sign / (1 + symmetric)
    return points, weights.reshape(len(points), -1)


def _by_differences(f: Objective, x: Array, value: Array, probes: Array, runs: Indices, symmetric: bool) -> Quadratic:
    """Measure the quadratics of all the runs in one call, and again for those whose probes prove too long."""
    size, steps = x.shape[1], probes.mT.copy()
    stencil, weights = difference_stencil(size, symmetric)

    def rises(which: Indices | slice, offsets: Array) -> Array:
        points = (x[which, None] + offsets).reshape(-1, size)
        values = f.values(points, runs[which].repeat(offsets.shape[1]))
        return values.reshape(offsets.shape[:2]) - value[which, None]

    rise = rises(slice(None), stencil @ steps)
    limit = 4 + 1e-4 * np.abs(value)
    run, axis = np.nonzero(~(np.abs(rise[:, :size] + rise[:, size : 2 * size]) < limit[:, None]))
    if run.size:
        again = np.unique(run)
        for _ in range(_SHRINKS):
            steps[run, axis] /= 16
            too_long = ~(np.abs(rises(run, steps[run, axis, None] * [[1], [-1]]).sum(axis=1)) < limit[run])
            run, axis = run[too_long], axis[too_long]
            if not run.size:
                break
        rise[run] = np.nan
        if (again := np.setdiff1d(again, run)).size:
            rise[again] = rises(again, stencil @ steps[again])
    dual = steps / np.vecdot(steps, steps)[..., None]
    hessian = dual.mT @ (rise @ weights).reshape(-1, size, size) @ dual
    lost = ~np.isfinite(hessian).all(axis=(1, 2))
    hessian[lost] = 0.0
    curvature, directions = np.linalg.eigh(-hessian)
    curvature[lost] = np.nan
    slope = (rise[:, None, :size] - rise[:, None, size : 2 * size]) / 2 @ dual @ directions
    return Quadratic(directions, slope[:, 0], curvature)
