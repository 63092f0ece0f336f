"""Recognising the one way in which a likelihood is unbounded: a density that piles up on an exact failure."""

import numpy as np

from mrlframe.lifetime.evaluation.evaluator import Evaluator
from mrlframe.protocol import Array

_NEEDLE, _NEEDLE_DROP = 0.02, 0.2
"""A log-density that drops so much on both sides within this share of the gap to the next failure fits one unit."""
_POLE, _POLE_RISE = np.array([1e-4, 1e-6]), 1e-3
"""Between these distances from an end of the support, in gaps, only a density that is infinite there rises so much."""


def piles_up(evaluator: Evaluator, ages: Array, gaps: Array) -> bool:
    """Tell whether the density has a needle or a pole on one of the failures, at `ages` in order and `gaps` apart."""
    if not ages.size:
        return False
    for end, inwards, nearest in ((evaluator.low, 1, 0), (evaluator.high, -1, -1)):
        if abs(ages[nearest] - end) < _NEEDLE * gaps[nearest]:
            near, nearer = _logpdf(evaluator, end + inwards * _POLE * gaps[nearest])
            if nearer > near + _POLE_RISE:
                return True
    at, before, after = _logpdf(evaluator, (ages + _NEEDLE * gaps * np.array([[0], [-1], [1]])).ravel()).reshape(3, -1)
    return bool((at > np.maximum(before, after) + _NEEDLE_DROP).any())


def _logpdf(evaluator: Evaluator, ages: Array) -> Array:
    return np.nan_to_num(evaluator.loghazard(ages) - evaluator.cumhazard(ages), nan=-np.inf)
