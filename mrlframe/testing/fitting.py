"""Checks that a family can be fitted, and that its own estimator finds the maximum of the likelihood."""

from collections.abc import Iterator

import numpy as np

from mrlframe.errors import FitError
from mrlframe.estimation.data import LifeData
from mrlframe.estimation.fitting import fit
from mrlframe.lifetime.lifetime import Lifetime
from mrlframe.numerics.logspace import log1mexp
from mrlframe.protocol import Array
from mrlframe.testing.specimen import ConformanceError, Specimen

_UNITS = 200
_SHARES = (np.arange(_UNITS) + 0.5) / _UNITS
"""Lives at evenly spaced quantiles are a sample without luck, so a failure is never chance."""
_INSPECTED = np.linspace(0.025, 0.975, 39)
"""The shares of the failures by which the units are inspected."""
_CDF_GAP = 0.02
"""A third of the gap that a random sample of this size would typically leave."""
_LOGLIK_SLACK = 1e-3
"""No inference turns on so small a difference in log-likelihood."""
_NUDGES = (0.9, 0.99, 0.999, 1.001, 1.01, 1.1)


def recovery(specimen: Specimen) -> None:
    """Check that a fit to the family's own lives is as likely as the truth, and is the same distribution.

    The parameters themselves are not compared: in many families, quite different ones give nearly the same lives.
    """
    lives = specimen.life.ppf(_SHARES)
    # An exact failure costs a derivative, and beside an end of the support it can make the likelihood unbounded.
    ended = lives[np.isfinite(lives)]
    inspections = np.concatenate([[0], np.unique(np.quantile(ended, _INSPECTED)), [np.inf]])
    counts = np.bincount(np.maximum(inspections.searchsorted(lives), 1) - 1, minlength=inspections.size - 1)
    data = LifeData.intervals(inspections[:-1], inspections[1:], count=counts)
    advice = (
        "Fitting starts from the typical ranges: declare typical=(low, high) and time_power on the fields, "
        "remove a parameter that others make redundant, or offer an estimate class method."
    )
    try:
        fitted = fit(data, specimen.family).lifetime
    except FitError as error:
        raise ConformanceError(f"fitting {_UNITS} of its own lives failed ({error}). {advice}") from error
    shortfall = _loglik(specimen.life, data) - _loglik(fitted, data)
    gap = np.abs(fitted.cdf(data.lower) - specimen.life.cdf(data.lower)).max()
    if not (shortfall <= _LOGLIK_SLACK and gap <= _CDF_GAP):
        raise ConformanceError(
            f"fitting {_UNITS} of its own lives gave {fitted!r}, whose cdf is off by {gap:.2g} and whose "
            f"log-likelihood differs from the truth's by {-shortfall:+.3g}. {advice}"
        )


def estimate(specimen: Specimen) -> None:
    """Check that no parameters near the family's own estimate, nor the true ones, are more likely than it."""
    for kind, data in _samples(specimen.life.ppf(_SHARES)):
        advice = f"Correct it, or return None for {kind} data to leave them to the generic search."
        try:
            found = specimen.family.estimate(data)  # type: ignore[attr-defined]
        except FitError as error:
            raise ConformanceError(f"estimate refuses its own {kind} lives ({error}). {advice}") from error
        if found is None:
            continue
        if not isinstance(found, dict) or found.keys() != specimen.params.keys():
            raise ConformanceError(f"estimate returned {found!r}. Return a dict of {', '.join(specimen.params)}.")
        if (fitted := specimen.varied(**found)) is None:
            raise ConformanceError(f"estimate returned {found!r}, which the family refuses. {advice}")
        nearby = (specimen.varied(**found | {key: found[key] * nudge}) for key in found for nudge in _NUDGES)
        best = max([specimen.life, *filter(None, nearby)], key=lambda life: _loglik(life, data))
        if (gain := _loglik(best, data) - _loglik(fitted, data)) > _LOGLIK_SLACK:
            raise ConformanceError(
                f"on {kind} data estimate gives {fitted!r}, but the log-likelihood of {best!r} is higher by "
                f"{gain:.3g}. {advice}"
            )


def _samples(lives: Array) -> Iterator[tuple[str, LifeData]]:
    """Yield a sample of each kind that an estimator may be given, and may overlook."""
    ended = lives[np.isfinite(lives)]
    quarter = ended.size // 4
    yield "censored", LifeData(np.minimum(lives, ended[3 * quarter]), lives <= ended[3 * quarter])
    if ended.size < lives.size:
        return
    yield "complete", LifeData(lives)
    thinned = np.concatenate([lives[1 : 2 * quarter : 4], lives[2 * quarter :]])
    yield "counted", LifeData(thinned, count=np.where(thinned < lives[2 * quarter], 4, 1))
    late = lives[quarter + 1 :: 2]
    entry = np.concatenate([np.zeros(lives[::2].size), np.full(late.size, lives[quarter])])
    yield "left-truncated", LifeData(np.concatenate([lives[::2], late]), entry=entry)
    inspections = np.concatenate([[0], lives[10::20], [np.inf]])
    after = inspections.searchsorted(lives)
    yield "interval", LifeData.intervals(inspections[after - 1], inspections[after])


def _loglik(life: Lifetime, data: LifeData) -> float:
    """Return the log-likelihood from its definition, apart from the fitter that is under test."""
    start = life.cumhazard(data.lower)
    # An estimate may put an end of the support on a failure, where the density is its limit from inside.
    low, high = life.support()
    inside = np.where(data.lower == high, np.nextafter(high, low), data.lower)
    within = log1mexp(life.cumhazard(data.upper) - start) - start
    terms = np.where(data.lower == data.upper, life.logpdf(inside), within) + life.cumhazard(data.entry)
    total = float(data.count @ terms)
    return -np.inf if np.isnan(total) else total
