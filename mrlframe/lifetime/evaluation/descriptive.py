"""The measures that a paper tabulates for a distribution: skewness, kurtosis, mode and entropy."""

import math

import numpy as np
from numpy.polynomial import Chebyshev
from numpy.typing import NDArray

from mrlframe.errors import PROMISED_ACCURACY, hold_accuracy_warnings, may_be_wrong, warn_accuracy
from mrlframe.lifetime.evaluation.evaluator import Evaluator
from mrlframe.numerics.floats import EPS, TINY
from mrlframe.numerics.integrate.finite import integrate
from mrlframe.protocol import Array

_TOLERANCE = PROMISED_ACCURACY / 100
_LEVELS = np.array([1e-18, 1e-12, 1e-6, 1e-3, 0.03, 0.3, 1, 3, 10, 42])
"""Cumulative hazards at which integrals are split. Beyond the first and the last lie 1e-18 of the lives."""
_MODE_LEVELS = -np.log1p(-np.arange(1, 2000) / 2000)
"""A peak of the density that holds one life in a thousand has two of these quantiles on it."""
_CLEARANCE = 1e-7
"""Nearer than this share to an end other than 0, the rounding of the age shows in the density."""
_POLISH_DROP = 0.01
"""A polynomial follows a smooth log-density to rounding, over the ages where that is within this of its peak."""
_SMOOTH = 1e-7
"""At a corner, that polynomial's last terms are far more than this share of its curvature."""


def standardized_moment(evaluator: Evaluator, order: int) -> float:
    """Return E[(T - mean)**order] for a lifetime whose variance is about 1.

    Each side of the mean is integrated on its own, since the moments about 0 of a narrow distribution cancel.
    """
    centre = evaluator.mrl(np.zeros(1))
    survival = math.exp(-evaluator.cumhazard(centre)[0])
    about = [1.0]
    for k in range(1, order + 1):
        above = survival * evaluator.residual_moment(centre, k)[0]
        about.append(above + (-1) ** k * _moment_below(evaluator, centre[0], k))
    if about[-1] == math.inf:
        return math.inf
    central = sum(math.comb(order, k) * about[k] * (-about[1]) ** (order - k) for k in range(order + 1))
    return float(central / (about[2] - about[1] ** 2) ** (order / 2))


def _moment_below(evaluator: Evaluator, age: float, order: int) -> float:
    """Return E[(age - T)**order; T < age]."""

    def integrand(t: Array, _: object) -> Array:
        cdf: Array = -np.expm1(-evaluator.cumhazard(t))
        return order * (age - t) ** (order - 1) * cdf

    inner = np.concatenate([evaluator.inverse_cumhazard(_LEVELS), evaluator.kinks()])
    edges = np.unique(np.concatenate([[evaluator.low, age], inner[inner < age]]))
    areas, errors = integrate(integrand, edges[:-1], edges[1:], _TOLERANCE + 8 * EPS * age)
    _report(evaluator, "skewness or kurtosis", float(areas @ errors))
    return float(areas.sum())


def entropy(evaluator: Evaluator) -> float:
    """Return -E[log f(T)], as 1 - E[log h(T)] over H(T), which is a unit exponential."""
    scan = evaluator.scan
    if not scan.axis.bounded and scan.tail_index == 0:
        return math.nan
    ends = np.clip(_LEVELS[[0, -1]], *evaluator.cumhazard(scan.ages[[0, -1]]))
    edges = np.log(np.unique(np.clip(np.append(_LEVELS, evaluator.cumhazard(evaluator.kinks())), *ends)))

    def loghazard(level: Array) -> Array:
        values = evaluator.loghazard(np.clip(evaluator.inverse_cumhazard(level), *scan.ages[[0, -1]]))
        return np.where(np.isfinite(values), values, 0.0)

    def integrand(log_level: Array, which: NDArray[np.intp]) -> Array:
        # The quadrature takes no negative values, so the two signs are integrated apart. Adding 1 to both keeps it
        # from chasing the noise of a constant hazard.
        level, sign = np.exp(log_level), np.where(which < edges.size - 1, 1, -1)
        density: Array = level * np.exp(-level)
        excess: Array = np.maximum(sign * (loghazard(level) - typical), 0)
        return (1 + excess) * density

    # No finer rule gets below the noise of a hazard that is found by differences.
    tolerance = _TOLERANCE if evaluator.has_exact_hazard else PROMISED_ACCURACY / 4
    with hold_accuracy_warnings():
        typical = float(np.median(loghazard(np.exp(edges))))
        areas, errors = integrate(integrand, np.tile(edges[:-1], 2), np.tile(edges[1:], 2), tolerance)
        unreached = np.array([ends[0], math.exp(-ends[1])]) @ (1 + np.abs(loghazard(ends) - typical))
        middles = np.exp((edges[:-1] + edges[1:]) / 2)
        ages = np.clip(evaluator.inverse_cumhazard(middles), *scan.ages[[0, -1]])
        inherited = np.fmin(evaluator.hazard_and_error(ages)[1] + evaluator.cumhazard_error(ages), 1)
    above, below = areas.reshape(2, -1).sum(axis=1)
    result = float(1 - typical - (above - below))
    _report(evaluator, "entropy", (areas @ (errors + np.tile(inherited, 2) / 2) + unreached) / max(abs(result), 1))
    return result


def mode(evaluator: Evaluator) -> float:
    """Return the age at which the density is greatest, or the first of them if it is level there."""
    low, high = evaluator.low, evaluator.high
    with hold_accuracy_warnings():
        at_start = evaluator.loghazard(np.array([low]))[0]
        ages = np.concatenate([evaluator.scan.ages, evaluator.inverse_cumhazard(_MODE_LEVELS), evaluator.kinks()])
    ages = np.unique(ages[(ages > low * (1 + _CLEARANCE)) & (ages < high * (1 - _CLEARANCE))])
    values = _logpdf(evaluator, ages)
    if not ages.size or at_start >= values.max() - PROMISED_ACCURACY:
        return low
    best = int(values.argmax())
    if best == ages.size - 1 and high < math.inf:
        return high
    peak = _zoomed(evaluator, ages[max(best - 1, 0)], ages[min(best + 1, ages.size - 1)])
    return _polished(evaluator, peak)


def _logpdf(evaluator: Evaluator, t: Array) -> Array:
    """Return log f inside the support, and -inf where it has too few digits to be compared."""
    if evaluator.has_exact_hazard:
        loghazard = evaluator.loghazard(t)
    else:
        hazard, error = evaluator.hazard_and_error(t)
        loghazard = np.log(np.where(error < math.sqrt(PROMISED_ACCURACY), hazard, 0.0))
    values = loghazard - evaluator.cumhazard(t)
    return np.where(np.isnan(values), -np.inf, values)


def _zoomed(evaluator: Evaluator, left: float, right: float) -> float:
    """Close in on the greatest density between two ages. A corner is found to rounding, a smooth peak to half that."""
    while right - left > 16 * EPS * right + TINY:
        ages = np.linspace(left, right, 65)
        best = int(_logpdf(evaluator, ages).argmax())
        left, right = ages[max(best - 1, 0)], ages[min(best + 1, 64)]
    ages = np.linspace(left, right, 3)
    return float(ages[_logpdf(evaluator, ages).argmax()])


def _polished(evaluator: Evaluator, peak: float) -> float:
    """Return the age at which the slope of a smooth peak is 0. A corner is left as it is."""
    here = np.array([peak])
    top = _logpdf(evaluator, here)[0]
    widths = evaluator.room(here) * 0.5 ** np.arange(3, 50)
    drops = top - np.minimum(_logpdf(evaluator, peak - widths), _logpdf(evaluator, peak + widths))
    width = widths[np.argmax(drops < _POLISH_DROP)]
    curve = Chebyshev.interpolate(lambda x: _logpdf(evaluator, peak + width * x) - top, 12)
    is_smooth = np.abs(curve.coef[-2:]).max() < _SMOOTH * abs(curve.coef[2])
    if not (is_smooth and curve.deriv(2)(0.0) < 0):
        return peak
    return float(peak - width * curve.deriv()(0.0) / curve.deriv(2)(0.0))


def _report(evaluator: Evaluator, quantity: str, error: float) -> None:
    if not error <= PROMISED_ACCURACY:
        warn_accuracy(f"{evaluator.name}: the {quantity} {may_be_wrong(error)}")
