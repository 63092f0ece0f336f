"""The MRL of many units whose hazards are different multiples of one baseline.

Each multiple needs a table of its own. But at any one age the logarithm of the MRL is an analytic function of the
logarithm of the multiple, so the tables at a panel's nodes serve all the units in between.
"""

import functools
import math

import numpy as np

from mrlframe.lifetime.evaluation.evaluator import Evaluator
from mrlframe.lifetime.lifetime import Lifetime
from mrlframe.lifetime.transforms.hazard import ProportionalHazards
from mrlframe.numerics import panels
from mrlframe.protocol import Array

_WIDTH = 2.0
"""Of the first panels. The MRL is analytic within pi / 2 of the real line, so most pass at this width."""
_TOLERANCE = 1e-9
"""For a panel's last three Chebyshev terms. The error that remains is ten times smaller or more."""
_MOST_NOISE = 1e-4
"""Terms that stall below this are the error of the tables, which have warned of it. Splitting would not help."""
_MOST_TABLES = 400
"""Kept between blocks of units. Each takes about 100 kB."""


class ProportionalHazardsMrl:
    """The MRL as a function of the logarithm of the multiple, and of the age."""

    def __init__(self, base: Evaluator) -> None:
        self._base = Lifetime(base.model, name=base.name)
        self._evaluator = functools.lru_cache(_MOST_TABLES)(self._new_evaluator)

    def _new_evaluator(self, predictor: float) -> Evaluator:
        return Evaluator(ProportionalHazards(self._base, math.exp(predictor)), self._base.name)

    def __call__(self, predictor: Array, t: Array) -> Array:
        """Return each unit's MRL."""
        result, panel = np.empty_like(t), np.round(predictor / _WIDTH)
        for index in np.unique(panel).tolist():
            which = panel == index
            result[which] = self._on_panel(predictor[which], t[which], index * _WIDTH, _WIDTH / 2)
        return result

    def _on_panel(self, predictor: Array, t: Array, centre: float, half: float) -> Array:
        result = np.empty_like(t)
        if (distinct := np.unique(predictor)).size <= panels.SIZE:
            for value in distinct.tolist():
                result[predictor == value] = self._evaluator(value).mrl(t[predictor == value])
            return result
        logs = np.log([self._evaluator(node).mrl(t) for node in (centre + half * panels.NODES).tolist()])
        # The MRL falls as the multiple rises. So it is 0, infinite or NaN throughout if it is at both ends.
        level = (logs[0] == logs[-1]) | np.isnan(t)
        between = np.einsum("ij,ij->j", panels.interpolation((predictor - centre) / half), logs)
        result[:] = np.exp(np.where(level, logs[0], between))
        last_terms = panels.truncation(logs.T)
        noisy = panels.stalled(logs.T, last_terms) & (last_terms < _MOST_NOISE)
        # A heavy tail's MRL has a pole at the multiple below which it is infinite, and panels close in on that.
        rough = ~(level | noisy | (last_terms < _TOLERANCE))
        for side, which in ((-1, rough & (predictor < centre)), (1, rough & (predictor >= centre))):
            result[which] = self._on_panel(predictor[which], t[which], centre + side * half / 2, half / 2)
        return result
