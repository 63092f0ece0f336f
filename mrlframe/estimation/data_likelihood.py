"""The log-likelihood of life data under any lifetime."""

import math
from typing import Any

import numpy as np

from mrlframe.errors import hold_accuracy_warnings
from mrlframe.estimation.data import as_life_data
from mrlframe.estimation.mle.likelihood import Likelihood
from mrlframe.estimation.mle.likelihood_error import warn_if_inexact
from mrlframe.estimation.mle.prepared_data import PreparedData
from mrlframe.estimation.mle.rows import blocks
from mrlframe.lifetime.constructors import as_lifetime
from mrlframe.lifetime.evaluation.evaluator import evaluator_of
from mrlframe.lifetime.lifetime import Lifetime
from mrlframe.numerics.logspace import log1mexp
from mrlframe.protocol import Observations


def loglik(data: Any, lifetime: object) -> float:
    """Return the log-likelihood of life data under a lifetime, such as one with published parameters.

    Parameters
    ----------
    data : LifeData, array_like or scipy.stats.CensoredData
        Censoring, counts and late entry are taken as `fit` takes them.
    lifetime : Lifetime
        Any lifetime: a family's member, a transform, a mixture, a system or a SciPy distribution.

    Returns
    -------
    float
        With densities in the data's own unit of time. It is ``-inf`` if the data cannot occur.

    Examples
    --------
    >>> round(mf.loglik(mf.example_data("aarset"), mf.distribution("weibull", shape=0.949, scale=44.913)), 3)
    -241.002
    """
    life_data, life = as_life_data(data), as_lifetime(lifetime)
    with np.errstate(all="ignore"), hold_accuracy_warnings():
        value = Likelihood(life_data, reused=False)(evaluator_of(life))
        if value == -math.inf:
            # The search's likelihood says no more of a faulty formula, an infinite density or a very late entry.
            parts = [_from_entry(life, rows) for rows in blocks(life_data)]
            value = -math.inf if -math.inf in parts else sum(parts)
    warn_if_inexact(life, PreparedData(life_data))
    return value


def _from_entry(life: Lifetime, rows: Observations) -> float:
    """Return the log-likelihood through the lifetime's checked functions, with H counted from each unit's entry."""
    evaluator, lower = evaluator_of(life), np.maximum(rows.lower, rows.entry)
    exact, found = lower == rows.upper, (lower < rows.upper) & (rows.upper < np.inf)
    life.cumhazard(np.concatenate([rows.entry, lower, rows.upper[found]]))
    logs = -evaluator.increment(rows.entry, lower - rows.entry)
    logs[exact] += evaluator.valid("loghazard", lower[exact], -math.inf)
    logs[found] += log1mexp(evaluator.increment(lower[found], (rows.upper - lower)[found]))
    return float(rows.count @ logs) if (logs > -np.inf).all() and rows.entry.max() < evaluator.high else -math.inf
