"""The ages to show when the user names none."""

import math

import numpy as np

from mrlframe.errors import hold_accuracy_warnings
from mrlframe.estimation.data import LifeData
from mrlframe.estimation.mle.rows import oldest
from mrlframe.lifetime.evaluation.evaluator import evaluator_of
from mrlframe.lifetime.lifetime import Lifetime

_MOST_AGES = 5
_COVERED = 0.9
"""The share of the units whose ages are covered, so that one very old unit does not stretch the table."""
_BULK, _LONGEST_TAIL = 0.8, 3
"""No span goes beyond so many times the age by which the bulk has failed. An exponential's is just within that."""


def lifespan(life: Lifetime, share: float) -> float:
    """Return the age by which a `share` of the units that ever fail have failed, or less if the tail is heavy."""
    with hold_accuracy_warnings():
        shares = np.array([share, _BULK])
        if life.ppf(share) == math.inf:
            shares *= -math.expm1(-evaluator_of(life).scan.cumhazard[-1])
        last, bulk = life.ppf(shares).tolist()
    return float(min(last, _LONGEST_TAIL * bulk))


def ages_for_data(data: LifeData) -> tuple[float, ...]:
    """Return a few round ages from 0 that span the data."""
    reach = np.quantile(
        np.where(data.upper < np.inf, data.upper, data.lower), _COVERED, weights=data.count, method="inverted_cdf"
    )
    return _round_ages(float(reach) or oldest(data))


def ages_for_lifetime(life: Lifetime) -> tuple[float, ...]:
    """Return a few round ages from 0 that span a lifetime."""
    return _round_ages(lifespan(life, _COVERED))


def _round_ages(reach: float) -> tuple[float, ...]:
    if not 0 < reach < math.inf:
        return (0.0,)
    step = round_step(reach)
    return tuple(float(f"{i * step:.3g}") for i in range(_MOST_AGES) if i * step < reach)


def round_step(reach: float) -> float:
    """Return the least round time that spans `reach` in a few steps."""
    decade = 10.0 ** math.floor(math.log10(reach / _MOST_AGES))
    step = next(m * decade for m in (1, 1.5, 2, 2.5, 3, 4, 5, 10, 20) if m * decade * _MOST_AGES >= reach)
    return float(f"{step:.3g}")
