"""The likelihood contour of one or two parameters, from which any number of likelihood-ratio limits are read at once.

A quantity's limits are its least and greatest values on the contour.
"""

import math
from collections.abc import Callable, Mapping

import attrs
import numpy as np
from numpy.typing import NDArray

from mrlframe.errors import hold_accuracy_warnings
from mrlframe.estimation.intervals import Quantity, evaluate_like
from mrlframe.estimation.mle.parameter_space import LogLikelihood, ParameterSpace
from mrlframe.lifetime.lifetime import Lifetime
from mrlframe.numerics.optimize.newton import Iterate, Termination, maximize_each
from mrlframe.numerics.optimize.objective import Objective, Vectorized
from mrlframe.numerics.roots import find_roots
from mrlframe.protocol import Array

_SLICES = 32
"""With twice so many points, interpolation gives an extreme to about 1e-5 of the range."""
_FARTHEST = 60.0
"""A contour that has not closed so far from the estimate, in the search's coordinates, is open."""
_TOLERANCE = 1e-7


class _OpenContourError(Exception):
    """The contour does not close, or it meets a constraint."""


@attrs.frozen
class Contour:
    """The lifetimes at which the likelihood has fallen by a given amount, in order around the estimate."""

    lifetimes: tuple[Lifetime, ...]

    @classmethod
    def of(cls, space: ParameterSpace, params: Mapping[str, float], score: float) -> "Contour | None":
        """Trace where the root of twice the fall from `params` is `score`. None if that is not one closed curve."""
        if len(space.free) not in (1, 2) or any(domain.included_ends for domain in space.free.values()):
            return None
        with np.errstate(all="ignore"), hold_accuracy_warnings():
            # The finely binned data have the likelihood ratios of all the data to many digits.
            loglik, peak = LogLikelihood(space, space.prepared.likelihoods[:2][-1]), space.point(params)
            floor, step = loglik(peak) - score**2 / 2, 1 / math.sqrt(space.prepared.failures)
            try:
                if peak.size == 1:
                    points = _crossings(lambda x, _: loglik.values(x[:, None]) - floor, peak, np.array([step]))
                else:
                    points = _outline(loglik, peak, floor, step)
                return cls(tuple(space.spec.lifetime(space.params(x)) for x in points))
            except (_OpenContourError, ValueError, ArithmeticError):
                return None

    def limits(self, quantity: Quantity, value: Array) -> tuple[Array, Array]:
        """Return the least and the greatest of a quantity, whose `value` at the estimate is given."""
        with hold_accuracy_warnings():
            values = np.array([evaluate_like(value, quantity, life) for life in self.lifetimes])
        if len(values) == 2:
            return np.minimum(values.min(axis=0), value), np.maximum(values.max(axis=0), value)
        with np.errstate(all="ignore"):
            # The logarithm of a positive quantity is the smoother.
            positive = (values > 0).all(axis=0)
            heights = np.where(positive, np.log(values), values)
            low, high = (side * _summit(side * heights) + 0.0 for side in (-1, 1))
            low, high = (np.where(positive, np.exp(limit), limit) for limit in (low, high))
        return np.minimum(low, value), np.maximum(high, value)


def _summit(heights: Array) -> Array:
    """Return the greatest value of a smooth periodic function that is sampled along the first axis."""
    best = heights.argmax(axis=0)[None]
    around = np.take_along_axis(heights, np.concatenate([best + i for i in range(-2, 3)]) % len(heights), axis=0)
    # Stirling's quartic through five points, at the vertex of the parabola through the middle three.
    first, second = (around[3] - around[1]) / 2, np.diff(around[1:4], 2, axis=0)[0]
    third, fourth = np.diff(around, 3, axis=0).mean(axis=0), np.diff(around, 4, axis=0)[0]
    s = -first / second
    rise = s * (first / 2 + (s * s - 1) * (third / 6 + s * fourth / 24))
    result: Array = around[2] + np.where(np.isfinite(rise) & (rise > 0), rise, 0.0)
    return result


def _crossings(excess: Callable[[Array, NDArray[np.intp]], Array], inside: Array, steps: Array) -> Array:
    """Return where each ``excess(x, i)`` falls to 0 below ``inside[i]``, as one row, and above it, as another."""
    size = inside.size
    origin, way = np.tile(inside, 2), np.concatenate([-steps, steps])

    def at(distances: Array, which: NDArray[np.intp]) -> Array:
        return excess(origin[which] + way[which] * distances, which % size)

    everyone = np.arange(2 * size)
    near, far = np.zeros(2 * size), np.ones(2 * size)
    at_near, at_far = at(near, everyone), at(far, everyone)
    while (short := np.flatnonzero(at_far > 0)).size:
        near[short], at_near[short] = far[short], at_far[short]
        far[short] *= 1.5
        if np.abs(way * far).max() > _FARTHEST:
            raise _OpenContourError
        at_far[short] = at(far[short], short)
    if not (at_near > 0).all():
        raise _OpenContourError
    return (origin + way * find_roots(at, (near, far), (at_near, at_far), tolerance=_TOLERANCE)).reshape(2, size)


def _outline(loglik: Objective, peak: Array, floor: float, step: float) -> Array:
    """Cut the region into slices across the first coordinate. However it bends, each slice has just two ends."""
    ridge = {float(peak[0]): float(peak[1])}

    def crests(firsts: Array) -> list[Iterate]:
        """Return the maximum across each slice, starting from the ridge as far as it is known."""
        across = Vectorized(lambda seconds, runs: loglik.values(np.column_stack([firsts[runs], seconds])), loglik.noise)
        starts = np.interp(firsts, *np.transpose(sorted(ridge.items())))[:, None]
        heights = across.values(starts, np.arange(firsts.size)).tolist()
        tops = maximize_each(across, list(map(Iterate, starts, heights)), steps=40)
        if any(top.termination is not Termination.CONVERGED for top in tops):
            raise _OpenContourError
        ridge.update(zip(firsts.tolist(), (top.x.item() for top in tops), strict=True))
        return tops

    def excess_on_ridge(firsts: Array, _: object) -> Array:
        return np.array([top.value - floor for top in crests(firsts)])

    low, high = _crossings(excess_on_ridge, peak[:1], np.array([step]))[:, 0]
    # Slices at the cosines of even angles give evenly spaced points on an ellipse.
    firsts = (low + high) / 2 - (high - low) / 2 * np.cos(np.linspace(0, np.pi, _SLICES + 1))
    left, *tops, right = crests(firsts)
    inner = firsts[1:-1]
    widths = [np.sqrt(2 * (top.value - floor) / top.quadratic.curvature[0]) for top in tops if top.quadratic]
    below, above = _crossings(
        lambda seconds, which: loglik.values(np.column_stack([inner[which], seconds])) - floor,
        np.array([top.x.item() for top in tops]),
        np.array(widths),
    )
    return np.column_stack([np.r_[firsts, inner[::-1]], np.r_[left.x, below, right.x, above[::-1]]])
