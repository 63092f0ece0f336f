"""The MRL of many members of a family at a few ages, by one quadrature instead of a table for each."""

import numpy as np

from mrlframe.errors import PROMISED_ACCURACY
from mrlframe.lifetime.evaluation.parameter_sets import Columns, broadcasts, integrand_of, parameter_sets
from mrlframe.protocol import Array

_REACH, _FIRST_STEP, _HALVINGS = 3.75, 1 / 8, 4
"""The exp-sinh rule spans 14 decades on either side of the scale, and its step is halved until two results agree."""
_LATEST = 1e3
"""From this cumulative hazard on, its differences have too few digits."""
_CHUNK = 64
"""So many sets at a time keep the temporaries in the cache."""


def mrl_of_sets(family: type, params: Columns, age: float, scale: float) -> Array:
    """Return each member's MRL at an age, or NaN where it needs its table. Residual lives are of about this `scale`."""
    result = np.full(len(next(iter(params.values()))), np.nan)
    if broadcasts(family) and integrand_of(family) is None and not hasattr(family, "kinks"):
        for start in range(0, result.size, _CHUNK):
            some = {name: column[start : start + _CHUNK] for name, column in params.items()}
            result[start : start + _CHUNK] = _integrate(family, some, age, scale)
    return result


def _integrate(family: type, params: Columns, age: float, scale: float) -> Array:
    sets = parameter_sets(family, params)
    if not sets.spans_all_ages:
        return np.full(sets.refused.size, np.nan)
    ages = np.full((sets.refused.size, 1), age)
    before = sets.cumhazard(ages)

    def terms(v: Array) -> Array:
        extra = scale * np.exp(np.pi / 2 * np.sinh(v))
        return np.exp(before - sets.cumhazard(ages + extra)) * (extra * np.pi / 2 * np.cosh(v))

    step = _FIRST_STEP
    first = terms(np.arange(-_REACH, _REACH + step / 2, step))
    total: Array = step * first.sum(axis=1)
    bounded = (first[:, 0] + first[:, -1] < PROMISED_ACCURACY / 10 * total) & (before[:, 0] < _LATEST)
    for _ in range(_HALVINGS):
        coarser, total = total, (total + step * terms(np.arange(step / 2 - _REACH, _REACH, step)).sum(axis=1)) / 2
        settled, step = np.abs(total - coarser) < PROMISED_ACCURACY * total, step / 2
        if settled.all(where=bounded):
            break
    return np.where(settled & bounded, total, np.nan)
