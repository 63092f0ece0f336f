"""A costly positive function, read from polynomials in its logarithm wherever they match it to rounding."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from mrlframe.lifetime.tabulation.axis import Axis
from mrlframe.numerics import panels
from mrlframe.numerics.adaptive import Columns, Panels, into, refine, tabulate
from mrlframe.numerics.floats import EPS, NEAR_UNDERFLOW, TINY
from mrlframe.numerics.piecewise import Piecewise
from mrlframe.protocol import Array

WithError: TypeAlias = Callable[[Array], tuple[Array, Array]]
"""From ages to a positive function's values and their own relative errors."""

TABLE_PAYS_FROM = 2000
"""From this many values on, a table is quicker than solving for each."""
_TOLERANCE = 2e-14
"""For the last Chebyshev terms of a logarithm, besides its own rounding."""
_MOST_NOISE = 1e-10
"""A function that says it is this rough may still be tabulated."""
_MOST_ROUNDS, _MOST_PANELS = 5, 200
"""Little refining pays, as a rough panel is left to the function itself."""
_KINK_WIDTH, _KINK_ROUNDS, _MOST_KINKS = 1e-7, 20, 64
"""Only a kink needs so narrow a panel. In a first panel with more rough ones than the last number, they are noise."""


def _sample(function: WithError, axis: Axis, some: Panels) -> tuple[Array, NDArray[np.bool_], NDArray[np.bool_]]:
    """Return the logarithm at the nodes, the panels on which it is usable, and those on which it is also resolved."""
    left, right, _ = some
    u = panels.nodes(left, right)
    t = axis.age(u)
    values, error = np.reshape(function(t.ravel()), (2, *t.shape))
    logs = np.log(np.maximum(values, TINY))
    offsets = (axis.coordinate(t) - u) / ((right - left) / 2)[:, None]
    miss = np.abs(offsets).max(axis=1)
    if axis.low > 0 or axis.bounded:
        logs = panels.onto_nodes(logs, offsets)
    usable = np.isfinite(logs + error).all(axis=1) & (miss < panels.REACH)
    noise = 4 * EPS * np.abs(logs).max(axis=1) + np.minimum(10 * error.max(axis=1), _MOST_NOISE)
    noise += axis.rounding(u).min(axis=1) * np.ptp(logs, axis=1) / (right - left)
    return logs, usable, usable & (panels.truncation(logs) < _TOLERANCE + noise)


class LogTable:
    """The table of a function between the first and the last of some `knots` along an axis.

    One that has a `guide` trusts no panel that the guide does not, as a narrow peak may fall between a function's
    own nodes, but not the step that it makes in H.
    """

    knots: Array
    _curve: Piecewise
    _sound: NDArray[np.bool_]

    def __init__(self, function: WithError, axis: Axis, knots: Array, guide: "LogTable | None" = None) -> None:
        def assess(some: Panels) -> tuple[NDArray[np.bool_], Columns]:
            logs, usable, sound = _sample(function, axis, some)
            if guide:
                usable &= guide._sound[guide._curve.locate((some.left + some.right) / 2)]
            return usable & ~sound, (np.where((usable & sound)[:, None], logs, np.nan), usable & sound)

        self.axis = axis
        self.knots, (self._logs, self._sound) = tabulate(assess, knots, into(3), _MOST_ROUNDS, _MOST_PANELS)
        self._curve = Piecewise.through(self.knots, self._logs)

    def _read(self, curve: Piecewise, t: Array) -> Array:
        u = self.axis.coordinate(t)
        inside = np.fmin(np.fmax(u, self.knots[0]), self.knots[-1])
        result = curve(inside)
        result[u != inside] = np.nan
        return result

    def __call__(self, t: Array, fallback: Callable[[Array], Array]) -> Array:
        """Return the function, from `fallback` where the table does not hold it."""
        result: Array = np.exp(self._read(self._curve, t))
        result[result < 2 * TINY] = 0.0
        if (unknown := np.isnan(result)).any():
            # At or close to an end of the support, they are the same few floats over and over.
            ages, index = np.unique(t[unknown], return_inverse=True)
            result[unknown] = fallback(ages)[index]
        return result

    def log_slope(self, t: Array) -> Array:
        """Return the slope of the logarithm against age, or NaN. Beside a kink, it is that of the age's own side."""
        slopes = (self._logs - self._logs[:, :1]) @ panels.DERIVATIVE / (np.diff(self.knots) / 2)[:, None]
        pace = 1 / (t - self.axis.low) + 1 / (self.axis.high - t)
        return self._read(Piecewise.through(self.knots, slopes), t) * pace


def find_kinks(function: Callable[[Array], Array], axis: Axis, knots: Array) -> Array:
    """Return the ages between the first knot and the last at which a positive function jumps or bends."""

    def assess(some: Panels) -> tuple[NDArray[np.bool_], Columns]:
        logs, usable, sound = _sample(lambda t: (function(t), np.zeros_like(t)), axis, some)
        return usable & ~sound & (logs.min(axis=1) > np.log(NEAR_UNDERFLOW)), (np.abs(logs[:, -1] - logs[:, 0]),)

    first = Panels(knots[:-1], knots[1:], np.arange(len(knots) - 1))
    rounds = [
        (done.left, done.right, rise) for done, (rise,) in refine(assess, first, into(8), _KINK_ROUNDS, _MOST_KINKS)
    ]
    left, right, rise = map(np.concatenate, zip(*rounds, strict=True))
    narrow = np.flatnonzero(right - left < _KINK_WIDTH)
    narrow = narrow[left[narrow].argsort()]
    # The narrow panels come in runs. The kink is in the narrowest of a run, and a jump in the steepest of those.
    runs = np.split(narrow, 1 + np.flatnonzero(left[narrow[1:]] - right[narrow[:-1]] > _KINK_WIDTH))
    finest = [run[right[run] - left[run] < 2 * (right[run] - left[run]).min()] for run in runs if run.size]
    return axis.age(np.array([right[run[rise[run].argmax()]] for run in finest]))
