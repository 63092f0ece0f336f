"""Warnings for a model that knows its own cumulative hazard to be inexact.

Such a model offers ``cumhazard_error(t)``, the absolute error of H. It cannot warn from ``cumhazard`` itself, which
is called at absurd ages on the way to every ordinary result.
"""

import enum
import math

import numpy as np

from mrlframe.errors import PROMISED_ACCURACY
from mrlframe.lifetime.evaluation.checked_model import CheckedModel
from mrlframe.lifetime.tabulation.cumhazard_scan import CumhazardScan, scan_cumhazard
from mrlframe.numerics.arithmetic.wide import VAST_NOISE
from mrlframe.numerics.floats import LOG_RANGE, TINY
from mrlframe.protocol import Array
from mrlframe.representations.hazard import FromHazard

_DIFFERENCE_STEP = 2.0**-8
"""A numerical hazard rests on the gain of H over about this share of the age."""
_LIVES = 10.0
"""The gain in H over which residual life is lived."""
_LEVERAGE = 32.0
"""Misplaced survivors weigh more in the MRL than in S, by the number of mean lives that they lie ahead."""


def slope_error(model: CheckedModel, t: Array, hazard: Array) -> Array:
    """Return the relative error that the error of H causes in a hazard found from its differences."""
    error = model.cumhazard_error(t)
    gain = np.abs(hazard) * model.room(t) * _DIFFERENCE_STEP
    return np.where((error > 0) & ~np.isnan(gain), error / gain, 0.0)


class Quantity(enum.StrEnum):
    """The functions of one age in which an error of H shows, by their names in messages."""

    CUMHAZARD = "cumulative hazard"
    SF = "survival function"
    LOGSF = "log-survival"
    CDF = "cdf"
    LOGCDF = "log-cdf"
    HAZARD = "hazard"
    PDF = "density"
    LOGPDF = "log-density"
    QUANTILE = "quantile"


def report(model: CheckedModel, quantity: Quantity, t: Array) -> None:
    """Warn if the error of H at one of the ages shows in `quantity` there."""
    if quantity in (Quantity.HAZARD, Quantity.PDF, Quantity.LOGPDF):
        _report_printed_hazard(model, quantity, t)
    if not model.offers("cumhazard_error") or (quantity is Quantity.HAZARD and isinstance(model.model, FromHazard)):
        return
    error = model.cumhazard_error(t)
    t, error = t[error > 0], error[error > 0]
    cumhazard = model.cumhazard(t)
    share = np.where(error == np.inf, error, error / cumhazard)
    either, some_failed, some_left = np.maximum(share, error), cumhazard + error >= TINY, cumhazard < LOG_RANGE
    if (unknown := (error == np.inf) & ~some_left).any() and scan_cumhazard(model).rests_on_cdf:
        some_left |= unknown  # 1 - F is 0 long before the survivors run out.
    # Each has a relative error, and ages at which it has not underflowed.
    relative, shows = {
        Quantity.SF: (error, some_left),
        Quantity.CDF: (error / np.expm1(cumhazard), some_failed),
        Quantity.LOGCDF: (either, some_left),
        Quantity.HAZARD: (either, some_failed),
        Quantity.PDF: (either, some_failed & some_left),
        Quantity.LOGPDF: (share, error > 0),
    }.get(quantity, (share, some_failed))
    model.report(quantity, t, np.where(shows & ~np.isnan(relative), relative, 0.0), model.digits_hint)


def _report_printed_hazard(model: CheckedModel, quantity: Quantity, t: Array) -> None:
    """Warn where the model's own formula for the hazard has lost digits."""
    method = "hazard" if model.offers("hazard") else "loghazard"
    if not (model.offers(method) and model.is_printed(method)):
        return
    t = t[(t > model.low) & (t < model.high)]
    value, error = model.with_error(method, t)
    relative = error / np.maximum(np.abs(value), TINY) if method == "hazard" else error
    relative[relative >= VAST_NOISE] = np.inf
    if quantity is not Quantity.HAZARD:
        cumhazard = model.cumhazard(t)
        relative = relative / (1 + cumhazard) if quantity is Quantity.LOGPDF else relative * (cumhazard < LOG_RANGE)
    model.report(quantity, t, np.nan_to_num(relative, posinf=np.inf), model.digits_hint)


def _in_residual_life(error: Array, cumhazard: Array) -> Array:
    """Return the relative error that the error of H at an age may cause in residual life there."""
    # Only the gain of H counts. An error that is a minute share of a large H is nearly the same a few lives later.
    steady = (error < PROMISED_ACCURACY / 100 * cumhazard) & (cumhazard > _LIVES)
    return _LEVERAGE * np.where(steady, error * _LIVES / cumhazard, error)


class ResidualError:
    """The relative error that an inexact H may cause in residual life, from the age itself and from later ones."""

    @np.errstate(all="ignore")
    def __init__(self, model: CheckedModel, scan: CumhazardScan) -> None:
        self._model, self._ages = model, scan.ages
        error = np.minimum(_in_residual_life(model.cumhazard_error(scan.ages), scan.cumhazard), 1.0)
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
        error, cumhazard = self._model.cumhazard_error(t[doubtful]), self._model.cumhazard(t[doubtful])
        result[doubtful] = inherited + _in_residual_life(error, cumhazard)
        return result
