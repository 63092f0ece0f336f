"""Recognising the one way in which a likelihood is unbounded: a density that piles up on an exact failure."""

import numpy as np
from numpy.typing import NDArray

from mrlframe.lifetime.evaluation.parameter_sets import ParameterSets
from mrlframe.protocol import Array

_NEEDLE, _NEEDLE_DROP = 0.02, 0.2
"""A log-density that drops so much on both sides within this share of the gap to the next failure fits one unit."""
_POLE, _POLE_RISE = np.array([1e-4, 1e-6]), 1e-3
"""Between these distances from an end of the support, in gaps, only a density that is infinite there rises so much."""


def piles_up(sets: ParameterSets, ages: Array, gaps: Array) -> NDArray[np.bool_]:
    """Tell which densities have a needle or a pole on one of the failures, at `ages` in order and `gaps` apart."""
    count = sets.refused.size
    if not ages.size:
        return np.zeros(count, dtype=bool)

    def logpdf(t: Array) -> Array:
        return np.fmax(sets.logpdf(t + np.zeros((count, 1))), -np.inf)

    around = logpdf((ages + _NEEDLE * gaps * np.array([[0], [-1], [1]])).ravel()).reshape(count, 3, -1)
    piled = np.asarray((around[:, 0] > around[:, 1:].max(axis=1) + _NEEDLE_DROP).any(axis=1))
    for end, inwards, nearest in () if sets.spans_all_ages else ((sets.low, 1, 0), (sets.high, -1, -1)):
        close = np.ravel(np.abs(ages[nearest] - end) < _NEEDLE * gaps[nearest])
        if close.any():
            near, nearer = logpdf(end + inwards * _POLE * gaps[nearest]).T
            piled |= close & (nearer > near + _POLE_RISE)
    return piled
