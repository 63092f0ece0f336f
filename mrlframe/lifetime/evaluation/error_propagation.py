"""Warnings for a model that knows its own cumulative hazard to be inexact.

Such a model offers ``cumhazard_error(t)``, the absolute error of H. It cannot warn from ``cumhazard`` itself, which
is called at absurd ages on the way to every ordinary result.
"""

import functools
import math
from collections.abc import Callable

import numpy as np

from mrlframe.errors import PROMISED_ACCURACY
from mrlframe.lifetime.evaluation.checked_model import CheckedModel
from mrlframe.lifetime.tabulation.cumhazard_scan import CumhazardScan
from mrlframe.numerics.floats import LOG_RANGE, TINY
from mrlframe.protocol import Array
from mrlframe.representations.hazard import FromHazard

_HINT = "; the function that defines the lifetime has too few digits there"
_DIFFERENCE_STEP = 2.0**-8
"""A numerical hazard rests on the gain of H over about this share of the age."""
_LEVERAGE = 32.0
"""Misplaced survivors weigh more in the MRL than in S, by the number of mean lives that they lie ahead."""


def cumhazard_error(model: CheckedModel, t: Array) -> Array:
    """Return the absolute error of H at any ages, which is 0 for a model that declares none."""
    if not model.offers("cumhazard_error"):
        return np.zeros_like(t)
    error = model.piecewise(t, functools.partial(model.call, "cumhazard_error"), 0.0, 0.0)
    return np.where(np.isnan(error), 0.0, error)


def slope_error(model: CheckedModel, t: Array, hazard: Array) -> Array:
    """Return the relative error that the error of H causes in a hazard found from its differences."""
    error = cumhazard_error(model, t)
    gain = np.abs(hazard) * np.minimum(t - model.low, model.high - t) * _DIFFERENCE_STEP
    return np.where((error > 0) & ~np.isnan(gain), error / gain, 0.0)


def of_cumhazard(error: Array, cumhazard: Array) -> Array:
    """Return the relative error that an absolute one causes in H, log S or a quantile."""
    return np.where(cumhazard + error >= TINY, of_logpdf(error, cumhazard), 0.0)


def of_logpdf(error: Array, cumhazard: Array) -> Array:
    """Likewise for the log-density, which has digits also where H underflows."""
    return np.where(error == np.inf, error, error / cumhazard)


def of_sf(error: Array, cumhazard: Array) -> Array:
    """Likewise for the survival function, until that underflows."""
    return np.where(cumhazard < LOG_RANGE, error, 0.0)


def of_cdf(error: Array, cumhazard: Array) -> Array:
    """Likewise for the cdf."""
    return np.where(cumhazard + error >= TINY, error / np.expm1(cumhazard), 0.0)


def of_logcdf(error: Array, cumhazard: Array) -> Array:
    """Likewise for the log-cdf."""
    return of_sf(np.maximum(of_logpdf(error, cumhazard), error), cumhazard)


def of_hazard(error: Array, cumhazard: Array) -> Array:
    """Likewise for the hazard."""
    return np.where(cumhazard + error >= TINY, np.maximum(of_logpdf(error, cumhazard), error), 0.0)


def of_pdf(error: Array, cumhazard: Array) -> Array:
    """Likewise for the density."""
    return of_sf(of_hazard(error, cumhazard), cumhazard)


def report(model: CheckedModel, quantity: str, rule: Callable[[Array, Array], Array], t: Array) -> None:
    """Warn if the error of H at one of the ages shows in `quantity` there, by one of the rules above."""
    if model.offers("cumhazard_error") and not (rule is of_hazard and isinstance(model.model, FromHazard)):
        error = cumhazard_error(model, t)
        t, error = t[error > 0], error[error > 0]
        relative = rule(error, model.cumhazard(t))
        model.report(quantity, t, np.where(np.isnan(relative), 0.0, relative), _HINT)


class ResidualError:
    """The relative error that an inexact H may cause in residual life, from the age itself and from later ones."""

    @np.errstate(all="ignore")
    def __init__(self, model: CheckedModel, scan: CumhazardScan) -> None:
        self._model, self._ages = model, scan.ages
        error = np.minimum(_LEVERAGE * cumhazard_error(model, scan.ages), 1.0)
        # Each scanned age stands for the stretch that leads up to it, of which about 1 / (H's gain) is lived.
        stretch = np.diff(scan.ages, prepend=model.low) / (1 + np.diff(scan.cumhazard, prepend=0.0))
        lived = np.log(stretch) - scan.cumhazard
        later, wrong = (np.logaddexp.accumulate(terms[::-1])[::-1] for terms in (lived, lived + np.log(error)))
        self._inherited = np.exp(wrong - later)
        doubtful = np.flatnonzero(np.maximum(self._inherited, error) > PROMISED_ACCURACY / 10)
        first = doubtful[0] if doubtful.size else len(error)
        self.trusted_to = float(scan.ages[first - 1]) if first else -math.inf

    def error(self, t: Array) -> Array:
        """Return the relative error of residual life at each age, or 0 where it is far within the promise."""
        result, doubtful = np.zeros_like(t), (t >= self.trusted_to) & (t < self._model.high)
        inherited = self._inherited[np.maximum(self._ages.searchsorted(t[doubtful], side="right") - 1, 0)]
        result[doubtful] = inherited + _LEVERAGE * cumhazard_error(self._model, t[doubtful])
        return result

    def report(self, quantity: str, t: Array) -> None:
        """Warn if residual life at one of the ages is in doubt."""
        self._model.report(quantity, t, self.error(t), _HINT)
