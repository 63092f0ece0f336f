"""A table in place of a part whose formulas are costly, as a convolution calls them at a million ages."""

import copy
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from mrlframe.lifetime.evaluation.evaluator import Evaluator
from mrlframe.lifetime.tabulation.axis import Axis
from mrlframe.lifetime.transforms.composed import if_inexact
from mrlframe.numerics import panels
from mrlframe.numerics.adaptive import Columns, Panels, into, tabulate
from mrlframe.numerics.floats import EPS, TINY
from mrlframe.numerics.piecewise import Piecewise
from mrlframe.protocol import Array

_WithError: TypeAlias = Callable[[Array], tuple[Array, Array]]
"""From ages to a positive function's values and their own relative errors."""

_TOLERANCE = 2e-14
"""For the last Chebyshev terms of a logarithm, besides its own rounding."""
_MOST_NOISE = 1e-10
"""A numerical hazard may be this rough and still be tabulated."""
_MOST_ROUNDS, _MOST_PANELS = 4, 200
"""Little refining pays, as a rough panel falls back on the function itself."""


class _LogTable:
    """A function that is read from polynomials where they match it, and called as it is elsewhere.

    A table that has a `guide` starts from its panels, and trusts no more of them.
    """

    _curve: Piecewise
    _sound: NDArray[np.bool_]

    def __init__(self, evaluator: Evaluator, function: _WithError, guide: "_LogTable | None" = None) -> None:
        self._function, self._axis = function, (axis := Axis(evaluator.low, evaluator.high))
        ages = np.append(evaluator.scan.ages, evaluator.kinks())
        knots: Array = guide._curve.knots if guide else np.unique(axis.coordinate(ages))

        def assess(some: Panels) -> tuple[NDArray[np.bool_], Columns]:
            left, right, _ = some
            u = panels.nodes(left, right)
            t = axis.age(u)
            values, error = np.reshape(function(t.ravel()), (2, *t.shape))
            offsets = (axis.coordinate(t) - u) / ((right - left) / 2)[:, None]
            logs = panels.onto_nodes(np.log(np.maximum(values, TINY)), offsets)
            usable = np.isfinite(logs).all(axis=1) & (np.abs(offsets).max(axis=1) < panels.REACH)
            if guide:
                usable &= guide._sound[guide._curve.locate((left + right) / 2)]
            noise = 4 * EPS * np.abs(logs).max(axis=1) + np.minimum(10 * error.max(axis=1), _MOST_NOISE)
            slip = axis.rounding(u).min(axis=1)
            noise += slip * np.ptp(logs, axis=1) / (right - left)
            sound = usable & (panels.truncation(logs) < _TOLERANCE + noise)
            return usable & ~sound, (np.where(sound[:, None], logs, 0.0), sound)

        knots, (logs, self._sound) = tabulate(assess, knots, into(3), _MOST_ROUNDS, _MOST_PANELS)
        self._curve = Piecewise.through(knots, logs)

    def __call__(self, t: Array) -> Array:
        u = self._axis.coordinate(t)
        inside = np.clip(u, self._curve.knots[0], self._curve.knots[-1])
        result: Array = np.exp(self._curve(inside))
        result[result < 2 * TINY] = 0.0
        if (unknown := (u != inside) | ~self._sound[self._curve.locate(inside)]).any():
            # Close to an end of the support, they are the same few floats over and over.
            ages, index = np.unique(t[unknown], return_inverse=True)
            result[unknown] = self._function(ages)[0][index]
        return result


class TabulatedPart:
    """The model of the same lifetime as `evaluator`, with its H and its hazard tabulated."""

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator, self.support, self.kinks = evaluator, (evaluator.low, evaluator.high), evaluator.kinks()
        self.cumhazard = _LogTable(evaluator, lambda t: (evaluator.continued_cumhazard(t), np.zeros_like(t)))
        # A numerical hazard takes many values of H, which the table now gives cheaply.
        source = evaluator if evaluator.has_exact_hazard else Evaluator(copy.copy(self), evaluator.name)
        # A narrow peak may fall between the hazard's nodes, but not the step that it makes in H.
        self.hazard = _LogTable(evaluator, source.hazard_and_error, guide=self.cumhazard)

    def _evaluators(self) -> list[Evaluator]:
        return [self._evaluator]

    @if_inexact
    def cumhazard_error(self, t: Array) -> Array:
        return self._evaluator.cumhazard_error(t)
