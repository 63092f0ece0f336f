"""Which fits may take part in an average: those whose likelihood is not flattered by one or two observations."""

import math
from collections.abc import Sequence

import numpy as np

from mrlframe.errors import MrlframeError, hold_accuracy_warnings
from mrlframe.estimation.data import LifeData
from mrlframe.estimation.intervals import Covariance, neighbours
from mrlframe.estimation.mle.rows import oldest
from mrlframe.estimation.result import Fit
from mrlframe.lifetime.evaluation.evaluator import evaluator_of
from mrlframe.lifetime.lifetime import Lifetime
from mrlframe.protocol import Array

DECISIVE_LEAD = 20
"""A criterion flatters a fit whose support ends on observations. On 28 draws from a Weibull of shape 3.5, the uniform
beats the Weibull six times in ten; but in 2,500 such samples of 8 to 100 it never led by more than 16."""
_FEWEST_IN_A_MODE = 5
"""A few failures often lie close together by chance, and a flexible family takes them for a wall."""
_STEEP = 10.0
"""A hazard that rises faster than this power of age is steep, unless the failures as a whole are as concentrated."""
_STEP = 1e-4
_MOST_EXAMINED = 2000
"""A mode of a few failures among more than this cannot pay for its parameters, unless it is at one end."""


def criterion(fit: Fit) -> float:
    """Return the BIC. Survivors say little about a family's form, so the sample size is the number of failures."""
    return len(fit.estimated) * math.log(max(fit.data.failures, 2)) - 2 * fit.loglik


def objections(ranked: Sequence[Fit], within: float = math.inf) -> dict[str, str | None]:
    """Return, by family, why a fit must be left out, or None if it may take part.

    The fits are in the order of their `criterion`, and are examined as far as `within` so much of the first sound one.
    """
    ages, counts = _failure_ages(ranked[0].data)
    found: dict[str, str | None] = {}
    bounded, best_sound = [], math.inf
    for fit in ranked:
        if criterion(fit) > best_sound + within:
            break
        try:
            with hold_accuracy_warnings():
                found[fit.family] = _objection(fit, ages, counts)
                if not found[fit.family] and fit.covariance and _has_estimated_end(fit, fit.covariance):
                    bounded.append(fit)
                elif not found[fit.family]:
                    best_sound = min(best_sound, criterion(fit))
        except MrlframeError as error:
            found[fit.family] = str(error).removeprefix(f"{fit.family}: ")
        except Exception as error:  # A plugin's formula can raise anything.
            found[fit.family] = f"{type(error).__name__}: {error}"
    reason = "it puts a first or a last possible age on life, which data cannot prove"
    return found | {fit.family: reason for fit in bounded if criterion(fit) > best_sound - DECISIVE_LEAD}


def _objection(fit: Fit, ages: Array, counts: Array) -> str | None:
    if fit.covariance is None:
        return "its estimate lies against a limit, where it has no standard errors"
    # A formula that holds only near the data is refused here, and not in the middle of an answer.
    fit.lifetime.mean()
    resting = _failures_in_steep_mode(fit.lifetime, ages, counts)
    return (
        f"it has a steep mode that rests on only {resting:g} of the failures" if resting < _FEWEST_IN_A_MODE else None
    )


def _has_estimated_end(fit: Fit, covariance: Covariance) -> bool:
    """Tell whether an end of the support moves with the parameters. A threshold that was asked for does not count."""
    ends = slice(1, 2) if fit._spec.threshold else slice(2)
    support, pairs = fit.lifetime.support()[ends], neighbours(fit.lifetime, covariance, (1, 0))
    return any(neighbour.support()[ends] != support for pair in pairs for neighbour in pair)


def _failure_ages(data: LifeData) -> tuple[Array, Array]:
    """Return the ages of failure in order, an interval's at its middle, with their counts; then the oldest age seen."""
    failed = (data.upper < np.inf) & (data.upper > 0) & (data.count > 0)
    ages = (data.lower[failed] + data.upper[failed]) / 2
    order = ages.argsort()
    return np.append(ages[order], oldest(data)), np.append(data.count[failed][order], 0.0)


def _failures_in_steep_mode(life: Lifetime, ages: Array, counts: Array) -> float:
    """Return the number of failures at which the hazard rises steeply, or infinity if it is nowhere steep."""
    logs = np.log(ages)
    spread = math.sqrt(np.average((logs - np.average(logs, weights=counts)) ** 2, weights=counts))
    # A Weibull's shape is 1.28 over the spread of its log ages, so this is about three times that shape.
    steep = max(_STEEP, 4 / spread) if spread else math.inf
    if ages.size > _MOST_EXAMINED:
        ends = np.r_[: _MOST_EXAMINED // 2, -_MOST_EXAMINED // 2 : 0]
        ages, counts = ages[ends], counts[ends]
    with np.errstate(all="ignore"):
        before, after = evaluator_of(life).loghazard(np.concatenate([ages * (1 - _STEP), ages])).reshape(2, -1)
        rising = (after - before) / _STEP > steep
    return float(counts[rising].sum()) if rising.any() else math.inf
