"""A table in place of a part whose formulas are costly, as a convolution calls them at a million ages."""

import copy

import numpy as np
from numpy.typing import NDArray

from mrlframe.errors import PROMISED_ACCURACY
from mrlframe.lifetime.evaluation.evaluator import Evaluator
from mrlframe.lifetime.tabulation.axis import Axis
from mrlframe.lifetime.tabulation.log_table import LogTable, find_kinks
from mrlframe.lifetime.transforms.composed import if_inexact
from mrlframe.numerics.breakdown import FEW_SURVIVORS
from mrlframe.protocol import Array

SLIVER = 1e-8
"""The share of the age on either side of a kink that counts as the kink itself. Its square is lost in rounding."""


def around(kinks: Array) -> Array:
    """Return the two ends of each kink's sliver, in order."""
    return np.sort(np.outer(kinks, [1 - SLIVER, 1 + SLIVER]).ravel())


def in_sliver(kinks: Array, t: Array) -> NDArray[np.bool_]:
    """Tell which ages lie within the sliver of a kink."""
    return np.asarray(around(kinks).searchsorted(t) % 2 == 1)


def distinct(kinks: Array, low: float, high: float) -> Array:
    """Return those of some ages whose slivers lie inside the support, in order and without overlap."""
    kinks = np.sort(kinks[(kinks * (1 - 2 * SLIVER) > low) & (kinks * (1 + 2 * SLIVER) < high)])
    return kinks[np.diff(kinks, prepend=0.0) > 4 * SLIVER * kinks]


class TabulatedPart:
    """The model of the same lifetime as `part`, with its H and its hazard tabulated and all its kinks declared."""

    def __init__(self, part: Evaluator) -> None:
        self._part, self.support, axis = part, (part.low, part.high), Axis(part.low, part.high)
        ages = part.scan.ages
        # The scan crowds its ages around a jump, which would leave the panels beside it too narrow for a slope.
        ages = ages[np.diff(axis.coordinate(ages), prepend=-np.inf) > 1e-4]
        # A formula that has lost digits rises in stairs, which are no kinks of the lifetime.
        levels, greatest = part.cumhazard(ages), FEW_SURVIVORS / 2 if part.scan.rests_on_cdf else np.inf
        clear = (levels > PROMISED_ACCURACY) & (levels < greatest) & (part.cumhazard_error(ages) < PROMISED_ACCURACY)
        searched = np.flatnonzero(clear)
        knots = axis.coordinate(ages[max(searched[0] - 1, 0) : searched[-1] + 1] if searched.size > 1 else ages[:2])
        found = find_kinks(part.continued_cumhazard, axis, knots)
        declared = part.kinks()
        self.kinks = distinct(np.append(declared, found[~in_sliver(declared, found)]), *self.support)
        knots = np.unique(axis.coordinate(np.append(ages, around(self.kinks))))
        self._cumhazard = LogTable(lambda t: (part.continued_cumhazard(t), np.zeros_like(t)), axis, knots)
        # A numerical hazard takes many values of H, which the table now gives cheaply.
        self._source = part if part.has_exact_hazard else Evaluator(copy.copy(self), part.name)
        self._hazard = LogTable(self._hazard_and_error, axis, self._cumhazard.knots, guide=self._cumhazard)
        self.hazard = lambda t: self._hazard(t, lambda t: self._hazard_and_error(t)[0])

    def _hazard_and_error(self, t: Array) -> tuple[Array, Array]:
        hazard, error = self._source.hazard_and_error(t)
        if self.kinks.size and (blurred := np.flatnonzero(error > PROMISED_ACCURACY / 100)).size:
            # A difference needs room on both sides of the age, and a polynomial does not.
            slope = self._cumhazard.log_slope(t[blurred]) * self.cumhazard(t[blurred])
            hazard[blurred] = np.where(np.isnan(slope), hazard[blurred], np.maximum(slope, 0.0))
        return hazard, error

    def cumhazard(self, t: Array) -> Array:
        return self._cumhazard(t, self._part.continued_cumhazard)

    def _evaluators(self) -> list[Evaluator]:
        return [self._part]

    @if_inexact
    def cumhazard_error(self, t: Array) -> Array:
        return self._part.cumhazard_error(t)
