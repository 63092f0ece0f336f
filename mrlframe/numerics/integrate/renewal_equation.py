"""The renewal equation M(t) = F(t) + ∫ M(t - x) dF(x), by collocation on panels that adapt to M.

Integrated by parts it reads ∫ S(t - x) M'(x) dx = F(t). That needs no density, and its kernel lies between 0 and 1
however singular the hazard is. M' is a polynomial on each panel, and each integral is split at the knots of both
factors, so a panel may be far wider than a life, or far narrower. A panel depends on all before it, so they are
found in turn and not by `adaptive.refine`.
"""

import math
from collections.abc import Callable

import attrs
import numpy as np
from numpy.polynomial import chebyshev, legendre
from numpy.typing import NDArray

from mrlframe.numerics import panels
from mrlframe.numerics.adaptive import Columns, Panels, into, tabulate
from mrlframe.numerics.floats import EPS, NEAR_UNDERFLOW, NEGLIGIBLE
from mrlframe.numerics.piecewise import Piecewise
from mrlframe.protocol import Array

_TOLERANCE = 1e-10
"""For a panel's last Chebyshev terms. The errors of a thousand panels then add up to less than 1e-8."""
_KERNEL_TOLERANCE = 1e-12
"""Finer, or M would be refined to follow the errors of S."""
_RARE = 1e-9
"""M lies between F and F / (1 - F), so below this there is nothing to resolve."""
_KERNEL_ROUNDS, _KERNEL_PANELS = 60, 64
"""Enough to close in on a singularity, and for some kinks; more rough panels are noise."""
_JUMP, _JUMP_NOISE = 1e-5, 1e-8
"""A panel of S that is still this rough holds a jump. M climbs it within one panel, at the cost of this noise."""
_MOST_WORK, _STEP_WORK = 800_000, 30
"""In panels integrated over, and the overhead of a step: some twenty seconds. The rest is then one rough panel."""
_LEAST_WIDTH = 1e-7
"""As a share of the age. Where M is singular, the rounding of a narrower panel's nodes would show at later ages."""
_SLOPES = chebyshev.chebvander(panels.NODES, panels.SIZE - 2)
"""From the Chebyshev terms of M' to its values at the nodes."""
_FRACTIONS, _WEIGHTS = (np.array(legendre.leggauss(14)) + np.array([[1], [0]])) / 2
"""Gauss's rule on (0, 1). It has no node on a knot, where M' may jump, and is exact up to degree 27."""


@attrs.frozen(eq=False)
class Kernel:
    """S in panels, beyond which it is taken as 0. Its integral is `area`, with the relative error `noise`."""

    survival: Piecewise
    at_knots: Array
    area: float
    noise: float

    @classmethod
    def of(cls, cumhazard: Callable[[Array], Array], knots: Array) -> "Kernel":
        """Tabulate S between rising knots, which start at 0 and include its kinks."""

        def assess(some: Panels) -> tuple[NDArray[np.bool_], Columns]:
            t = panels.nodes(some.left, some.right)
            values = np.exp(-cumhazard(t.ravel())).reshape(t.shape)
            misfit = panels.truncation(values)
            # A long tail counts by its area, so S is followed relative to itself for as long as it can matter.
            floor = np.maximum(values[:, 0], np.minimum(1e-3 * bulk / some.right, 1.0))
            return misfit > _KERNEL_TOLERANCE * floor, (values, misfit)

        bulk = (knots[1:] * np.exp(-cumhazard(knots[1:]))).max()
        knots, (values, misfit) = tabulate(assess, knots, into(2), _KERNEL_ROUNDS, _KERNEL_PANELS)
        widths = np.diff(knots)
        area = float(widths @ values @ panels.WEIGHTS) / 2
        matters = (values[:, 0] * knots[1:] > math.exp(-NEGLIGIBLE) * area) | (values[:, 0] > _KERNEL_TOLERANCE)
        count = np.flatnonzero(matters)[-1] + 1
        noise = max(float(widths @ misfit) / area, _JUMP_NOISE if misfit.max() > _JUMP else 0.0)
        survival = Piecewise.through(knots[: count + 1], values[:count])
        return cls(survival, np.append(1.0, values[:count, -1]), area, noise)

    def knots_for(self, width: float) -> Array:
        """Return the knots without those that close in on age 0 further than an integral over `width` can tell."""
        knots = self.survival.knots
        needed = (1 - self.at_knots) * knots > _KERNEL_TOLERANCE * min(width, self.area)
        first = max(int(needed.argmax()) - 1, 1) if needed.any() else knots.size - 1
        return np.append(0.0, knots[first:])


@attrs.frozen(eq=False)
class RenewalCurve:
    """F, with M - F and M' on the same panels, and the relative error of M on each."""

    cdf: Callable[[Array], Array]
    repeats: Piecewise
    rate: Piecewise
    errors: Array

    def __call__(self, t: Array) -> Array:
        """Return M at times from 0 to the last knot."""
        # A singularity lies after its knot, so a time on a knot is read from the panel before.
        first, repeats = self.cdf(t), self.repeats(np.nextafter(t, 0))
        return np.where(first + repeats > _RARE, first + repeats, first)

    def error(self, t: Array) -> Array:
        """Return the relative error of M at those times."""
        return self.errors[self.rate.locate(np.nextafter(t, 0))]


def solve(kernel: Kernel, cdf: Callable[[Array], Array], stops: Array) -> RenewalCurve:
    """Solve from 0 to the last of the rising `stops`, each of which becomes a knot."""
    tolerance = max(_TOLERANCE, 100 * kernel.noise)
    room = _MOST_WORK // _STEP_WORK + 3
    knots, (rates, repeats) = np.zeros(room), np.empty((2, room, panels.SIZE))
    errors: list[float] = []
    level = carried = 0.0
    width, work = kernel.survival.knots[1], 0
    while (left := knots[done := len(errors)]) < stops[-1]:
        stop = stops[min(stops.searchsorted(left * (1 + 1e3 * EPS), side="right"), stops.size - 1)]
        first = max(int(knots[: done + 1].searchsorted(left - kernel.survival.knots[-1], side="right")) - 1, 0)
        work += _STEP_WORK + kernel.survival.knots.size + done - first
        right = stops[-1] if work > _MOST_WORK else stop if left + 1.1 * width >= stop else left + width
        t = panels.nodes(np.array([left]), np.array([right]))[0]
        failed = cdf(t)
        owed = failed[1:] - _history(kernel.survival, knots[first : done + 1], rates[first:done], t[1:])
        rate = _SLOPES @ np.linalg.solve(_own_weights(kernel, right - left), owed)
        to_come = (right - left) / 2 * (rate @ panels.REMAINDER)
        values = level + (to_come[0] - to_come)

        # The error of M reaches later ages only through dF, and M - F is what is read off.
        # No panel gets below the rounding of its own ages, which shows where M is singular after time 0.
        rounding = 4 * EPS * right * (values[-1] - level) / (right - left)
        misfit, misfit_of_repeats = np.maximum(panels.truncation(np.array([values, values - failed])) - rounding, 0.0)
        relative = 0.0 if values[-1] < _RARE else misfit_of_repeats / max(level, _RARE)
        error = max(misfit / max(level, 1.0), relative)
        least = max(_LEAST_WIDTH * left, NEAR_UNDERFLOW)
        if error <= tolerance or right - left <= 2 * least or work > _MOST_WORK:
            rate = rate if misfit <= tolerance * max(level, 1.0) else _straightened(rate)
            knots[done + 1], rates[done], repeats[done], level = right, rate, values - failed, values[-1]
            errors.append(relative + carried / max(level, 1.0) + 100 * kernel.noise)
            carried += misfit * (right - left) / right
        width = max((right - left) * _growth(error / tolerance), least)
    knots = knots[: done + 1]
    tables = Piecewise.through(knots, repeats[:done]), Piecewise.through(knots, rates[:done])
    return RenewalCurve(cdf, *tables, np.array(errors))


def _straightened(rate: Array) -> Array:
    """Return the line with a rough panel's area and centre of mass, which later integrals take without error."""
    line: Array = rate @ panels.WEIGHTS / 2 + 1.5 * ((rate * panels.NODES) @ panels.WEIGHTS) * panels.NODES
    return line


def _growth(excess: float) -> float:
    """Return the factor on a panel's width after an error of so many tolerances."""
    if excess > 1:
        # Next to a kink or a singularity, the error falls much more slowly than the degree would have it.
        return min(max(excess**-0.15, 0.1), 0.6)
    return min(0.9 * max(excess, 1e-9) ** -0.09, 4.0)


def _own_weights(kernel: Kernel, width: float) -> Array:
    """Return the integral of S(t - x) over a panel up to each node t, against each Chebyshev polynomial in x."""
    elapsed = width * panels.FRACTIONS[1:]
    left, right, node = Panels.between(np.minimum(kernel.knots_for(width), elapsed[:, None]))
    y = left[:, None] + (right - left)[:, None] * _FRACTIONS
    weights = kernel.survival(y.ravel()).reshape(y.shape) * _WEIGHTS * (right - left)[:, None]
    terms = chebyshev.chebvander((elapsed[node, None] - y) * (2 / width) - 1, panels.SIZE - 2)
    by_panel = np.einsum("pn,pnk->pk", weights, terms)
    return np.add.reduceat(by_panel, node.searchsorted(np.arange(elapsed.size)))


def _history(survival: Piecewise, knots: Array, rates: Array, t: Array) -> Array:
    """Return the integral of S(t - x) M'(x) over some finished panels."""
    if not len(rates):
        return np.zeros_like(t)
    rate = Piecewise.through(knots, rates)
    edges = np.hstack([np.tile(knots, (t.size, 1)), t[:, None] - survival.knots])
    earliest = np.clip(t - survival.knots[-1], knots[0], knots[-1])
    left, right, node = Panels.between(np.sort(np.clip(edges, earliest[:, None], knots[-1])))
    x = left[:, None] + (right - left)[:, None] * _FRACTIONS
    values = rate(x.ravel()) * survival(np.minimum((t[node, None] - x).ravel(), survival.knots[-1]))
    areas = (right - left) * (values.reshape(x.shape) @ _WEIGHTS)
    return np.asarray(np.bincount(node, areas, t.size), dtype=np.float64)
