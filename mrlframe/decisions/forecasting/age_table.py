"""A costly function of the age, for a fleet that comes block by block and whose range of ages is not known."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from mrlframe.numerics import panels
from mrlframe.numerics.adaptive import Columns, Panels, into, tabulate
from mrlframe.numerics.floats import LOG_RANGE
from mrlframe.numerics.piecewise import Piecewise
from mrlframe.protocol import Array

_Function: TypeAlias = Callable[[Array], Array]

_PAYS_FROM = 300
"""A table takes about as many values as this."""
_WIDEST, _OLDEST = 3.0, np.array([0, 0.25, 0.6, 1.2])
"""The first panels, in log age. They are narrower before the oldest unit, where most units are."""
_ROUNDS, _MOST_PANELS = 24, 100
"""After them, so few units lie on a panel with a jump that each can have its own value. More rough panels are noise."""


def clipped_log(values: Array) -> Array:
    """Return logarithms in which 0 and infinity are constants, and so can be interpolated."""
    return np.clip(np.log(values), -LOG_RANGE, LOG_RANGE)


def clipped_exp(logs: Array) -> Array:
    """Invert `clipped_log`."""
    return np.exp(np.where(np.abs(logs) < LOG_RANGE - 1, logs, logs * np.inf))


class AgeTable:
    """Once enough ages were asked for, the logarithm of a function is tabulated along log age, to a `tolerance`.

    The function returns rows of values that are not negative. Where the table is not good enough, it is called itself.
    A narrow bump can lie between two nodes. `check` is a cheap function with the same bumps, which is tabulated too
    and compared at every age.
    """

    def __init__(self, function: _Function, tolerance: float, check: _Function | None = None) -> None:
        self._function, self._tolerance, self._check = function, tolerance, check
        self._asked = 0
        self._curves: list[Piecewise] = []
        self._rough = np.empty(0, dtype=bool)
        self._when_new: Array | None = None

    def __call__(self, ages: Array) -> Array:
        """Return the function's rows at one or more ages."""
        if self._asked <= _PAYS_FROM:
            self._asked += np.unique(ages).size
        if self._asked <= _PAYS_FROM or not ages.any():
            return self._exactly(ages)
        new = ages == 0
        u = np.log(np.where(new, ages.max(), ages))
        self._cover(u.min(), u.max())
        logs, rough = [curve(u) for curve in self._curves], self._rough[self._curves[0].locate(u)]
        if self._check:
            rough |= ~new & (np.abs(logs.pop() - clipped_log(self._check(ages))) > 10 * self._tolerance)
        result = clipped_exp(np.array(logs))
        if rough.any():
            result[:, rough] = self._exactly(ages[rough])
        if new.any():
            self._when_new = self._function(np.zeros(1)) if self._when_new is None else self._when_new
            result[:, new] = self._when_new
        return result

    def _exactly(self, ages: Array) -> Array:
        distinct, which = np.unique(ages, return_inverse=True)
        return self._function(distinct)[:, which]

    def _cover(self, low: float, high: float) -> None:
        """Make or lengthen the table, with a margin so that a file in order of age does not do so with each block."""
        if not self._curves:
            self._curves, self._rough = self._tabulate(low - 1, high)
        first, last = self._curves[0].knots[[0, -1]]
        if low < first:
            curves, rough = self._tabulate(low - 1, first)
            self._curves = list(map(Piecewise.followed_by, curves, self._curves))
            self._rough = np.append(rough, self._rough)
        if high > last:
            curves, rough = self._tabulate(last, high + 0.2)
            self._curves = list(map(Piecewise.followed_by, self._curves, curves))
            self._rough = np.append(self._rough, rough)

    def _tabulate(self, low: float, high: float) -> tuple[list[Piecewise], NDArray[np.bool_]]:
        def assess(some: Panels) -> tuple[NDArray[np.bool_], Columns]:
            ages = np.exp(panels.nodes(some.left, some.right))
            values = np.vstack([function(ages.ravel()) for function in (self._function, self._check) if function])
            logs = clipped_log(values).reshape(-1, *ages.shape)
            rough = ~(np.max([panels.truncation(row) for row in logs], axis=0) <= self._tolerance)
            return rough, (rough, *logs)

        knots = np.union1d(np.arange(low, high, _WIDEST), np.maximum(high - _OLDEST, low))
        knots, (rough, *rows) = tabulate(assess, knots, into(2), _ROUNDS, _MOST_PANELS)
        return [Piecewise.through(knots, row) for row in rows], rough
