"""How far the errors that a model admits to, at the ages of the data, show in a log-likelihood."""

import numpy as np

from mrlframe.errors import hold_accuracy_warnings, warn_accuracy
from mrlframe.estimation.mle.likelihood import Terms
from mrlframe.estimation.mle.prepared_data import PreparedData
from mrlframe.lifetime.evaluation.evaluator import Evaluator, evaluator_of
from mrlframe.lifetime.lifetime import Lifetime
from mrlframe.numerics.derivative import differentiate
from mrlframe.numerics.floats import NEGLIGIBLE
from mrlframe.protocol import Array

_HARMLESS = 1e-3
"""An error this small in a log-likelihood is below the digits that are printed, and moves no estimate that matters."""
_UNSETTLING = 1e-6
"""Noise of this size can keep Newton's method from converging."""

_AGES_CHECKED = 8
"""A formula that has cancelled is wrong at most of the failures, so a few are enough."""


def warn_if_inexact(life: Lifetime, prepared: PreparedData) -> None:
    """Warn if a formula has too few digits for these data."""
    if (error := loglik_error(evaluator_of(life), prepared)) > _HARMLESS:
        advice = evaluator_of(life).obstacle or "give H, or the hazard, in a form that does not cancel"
        warn_accuracy(
            f"{life.name}: the formula has too few digits at some of these ages, so the log-likelihood may be wrong "
            f"by {error:.1g}, and a fit with it; {advice}"
        )


def noise_advice(life: Lifetime, prepared: PreparedData) -> str:
    """Return the end of a warning about a search that the noise of a formula in floats may have stopped, or nothing."""
    evaluator = evaluator_of(life)
    if evaluator.offers("cumhazard_error") and evaluator.obstacle and loglik_error(evaluator, prepared) > _UNSETTLING:
        return f"; the formula has too few digits at some of these ages, which may be the cause: {evaluator.obstacle}"
    return ""


def loglik_error(evaluator: Evaluator, prepared: PreparedData) -> float:
    """Return a bound on the absolute error of the log-likelihood."""
    if evaluator.has_exact_hazard and not evaluator.offers("cumhazard_error"):
        return 0.0
    with np.errstate(all="ignore"), hold_accuracy_warnings():
        return sum(_error(evaluator, terms) for terms in prepared.likelihoods[:2][-1])


def _error(evaluator: Evaluator, terms: Terms) -> float:
    def total(count: Array, errors: Array) -> float:
        return float(count @ np.nan_to_num(errors, nan=0.0))

    error = sum(total(kind.count, evaluator.cumhazard_error(kind.ages)) for kind in terms.kinds)
    hazard_error = evaluator.piecewise(terms.failed.ages, lambda t: evaluator.hazard_and_error(t)[1], 0.0, 0.0)
    starts, ends = terms.interval_censored.ages, terms.found
    gain = evaluator.cumhazard(ends) - evaluator.cumhazard(starts)
    chance_error = (evaluator.cumhazard_error(starts) + evaluator.cumhazard_error(ends)) / np.expm1(gain)
    return error + total(terms.failed.count, hazard_error) + total(terms.interval_censored.count, chance_error)


def density_is_spurious(evaluator: Evaluator, ages: Array) -> bool:
    """Tell whether a model's density at some failures is not the slope of its H, as when its formula has cancelled."""
    ages = ages[evaluator.room(ages) > 0]
    ages = ages[:: 1 + ages.size // _AGES_CHECKED]
    cumhazard = evaluator.cumhazard(ages)
    stated = evaluator.call("logpdf", ages) if evaluator.offers("logpdf") else evaluator.loghazard(ages) - cumhazard
    slope, error = differentiate(evaluator.cumhazard, ages, evaluator.room(ages))
    # Only a density that is too great can draw a search, and H cannot show one that has all but underflowed.
    comparable = (error < 0.01) & (stated + np.log(ages) > -NEGLIGIBLE)
    return bool((comparable & (stated > np.log(slope) - cumhazard + 0.1)).any())
