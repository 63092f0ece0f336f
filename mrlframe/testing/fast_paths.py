"""Checks of each optional formula against the generic route, which knows only the cumulative hazard."""

import numpy as np
from numpy.typing import NDArray

from mrlframe.errors import PROMISED_ACCURACY, hold_accuracy_warnings
from mrlframe.lifetime.evaluation.evaluator import evaluator_of
from mrlframe.numerics.floats import LOG_RANGE, TINY
from mrlframe.numerics.logspace import log1mexp
from mrlframe.protocol import Array
from mrlframe.testing.specimen import ConformanceError, Specimen

_BOTH_ROUTES = 2 * PROMISED_ACCURACY
_DIFFERENCED = 1e-7
"""A numerical derivative magnifies the formula's rounding, by more than its own error estimate can see."""


def hazard(specimen: Specimen) -> None:
    """Check the hazard against the derivative of the cumulative hazard."""
    t, expected, tolerance = _derivative(specimen)
    found = specimen.evaluator.call("hazard", t)
    _require(specimen, "hazard", t, found, expected, _differ(found, expected, tolerance) | (found < 0))


def loghazard(specimen: Specimen) -> None:
    """Check the log-hazard against the derivative of the cumulative hazard."""
    t, expected, tolerance = _derivative(specimen)
    found = specimen.evaluator.call("loghazard", t)
    _require(specimen, "loghazard", t, found, np.log(expected), _differ(np.exp(found), expected, tolerance))


def logpdf(specimen: Specimen) -> None:
    """Check the log-density against the derivative of the cumulative hazard."""
    t, hazard, tolerance = _derivative(specimen)
    found, cumhazard = specimen.evaluator.call("logpdf", t), specimen.cumhazard(t)
    wrong = _differ(np.exp(found + cumhazard), hazard, tolerance + _BOTH_ROUTES * cumhazard)
    _require(specimen, "logpdf", t, found, np.log(hazard) - cumhazard, wrong)


def _derivative(specimen: Specimen) -> tuple[Array, Array, Array]:
    """Return ages, H' at each, and how far a true hazard may be from that."""
    t = specimen.ages
    slope, error = evaluator_of(specimen.generic).hazard_and_error(t)
    # Where H is flat to rounding, or has a kink, its differences say nothing.
    usable = (error < _DIFFERENCED) & np.isfinite(slope)
    return t, slope, np.where(usable, _DIFFERENCED + 100 * error + specimen.blur(t), np.inf)


def logcdf(specimen: Specimen) -> None:
    """Check the log-cdf against log(1 - exp(-H)), and that it stays low where H underflows."""
    t = np.union1d(specimen.ages, specimen.window[specimen.window < specimen.ages[0]])
    cumhazard = specimen.cumhazard(t)
    found, expected = specimen.evaluator.call("logcdf", t), log1mexp(cumhazard)
    tolerance = (_BOTH_ROUTES + specimen.blur(t)) * np.maximum(cumhazard, 1)
    wrong = _differ(found, expected, np.where(cumhazard < LOG_RANGE, tolerance, np.inf))
    early = t < specimen.ages[0]
    wrong[early] = ~(found[early] <= expected[~early][0] * (1 - _BOTH_ROUTES))
    _require(specimen, "logcdf", t, found, expected, wrong)


def inverse_cumhazard(specimen: Specimen) -> None:
    """Check that the inverse leads back to the age from which each level came."""
    t = specimen.ages
    level = specimen.cumhazard(t)
    found = specimen.evaluator.call("inverse_cumhazard", level)
    # Where H is nearly flat, any age that gives the level is as good as another.
    wrong = _differ(found, t, _BOTH_ROUTES) & _differ(
        specimen.evaluator.cumhazard(found), level, PROMISED_ACCURACY / 1e3
    )
    _require(specimen, "inverse_cumhazard", level, found, t, wrong, argument="level")


def mrl(specimen: Specimen) -> None:
    """Check the closed-form MRL against the integral of the survival function."""
    _check_moment(specimen, "mrl")


def residual_var(specimen: Specimen) -> None:
    """Check the closed-form residual variance against its integral."""
    _check_moment(specimen, "residual_var")


def _check_moment(specimen: Specimen, method: str) -> None:
    t = np.concatenate([[specimen.evaluator.low], specimen.ages])
    generic = getattr(specimen.generic, method)
    found, expected = specimen.evaluator.call(method, t), generic(t)
    blur = 32 * np.spacing(t) / (specimen.evaluator.high - t)
    wrong = _differ(found, expected, _BOTH_ROUTES + blur)
    # A closed form may be there just because the integral is hard, so only an integral beyond doubt can convict it.
    for i in np.flatnonzero(wrong & (found >= 0)):
        with hold_accuracy_warnings() as doubts:
            generic(t[i : i + 1])
        wrong[i] = not doubts
    _require(specimen, method, t, found, expected, wrong)


def _differ(found: Array, expected: Array, tolerance: Array | float) -> NDArray[np.bool_]:
    """Tell where two values differ by more than a relative tolerance. NaN always does."""
    close = (found == expected) | (np.abs(found / expected - 1) <= tolerance) | (np.abs(found - expected) < TINY)
    return np.asarray(np.isnan(found) | ~(close | np.isinf(tolerance)))


def _require(
    specimen: Specimen,
    method: str,
    x: Array,
    found: Array,
    expected: Array,
    wrong: NDArray[np.bool_],
    argument: str = "age",
) -> None:
    """Report one disagreement, with advice for whoever wrote the method."""
    if not wrong.any():
        return
    i = np.flatnonzero(wrong)[wrong.sum() // 2]
    owner, source = _owner(specimen.family, method), _owner(specimen.family, "cumhazard")
    if owner is not source and issubclass(source, owner):
        advice = (
            f"It is inherited from {owner.__name__}, which does not know the cumhazard of {source.__name__}: "
            f"define {method} beside that, or switch it off with {method} = None"
        )
    elif owner.__module__.startswith("mrlframe."):
        advice = "mrlframe derives it from your formulas, which disagree or lose digits there"
    else:
        advice = _likely_cause(method, x, found, expected, wrong, argument)
        removal = f"delete {method}" if owner is specimen.family else f"set {method} = None"
        advice += f". Or {removal}, which is optional"
    raise ConformanceError(
        f"{method} is {found[i]:.12g} at {argument} {x[i]:.6g}, but cumhazard implies {expected[i]:.12g}. {advice}."
    )


def _likely_cause(method: str, x: Array, found: Array, expected: Array, wrong: NDArray[np.bool_], argument: str) -> str:
    """Return what the pattern of all the disagreements suggests."""
    which, right = np.flatnonzero(wrong), np.flatnonzero(~wrong)
    i, ratios = which[which.size // 2], (found / expected)[wrong]
    if np.isinf(expected[wrong]).all() and method in ("mrl", "residual_var"):
        advice = "The tail is too heavy for this moment to exist: return inf for such parameters"
    elif which.size > 0.9 * x.size and np.allclose(ratios, ratios[0], rtol=1e-5, atol=0):
        advice = f"It is {ratios[ratios.size // 2]:.6g} times that everywhere: look for a missing or extra factor"
    elif right.size and (which.size < x.size / 2 or np.isnan(found[i])):
        advice = (
            f"It is right at {argument} {x[right[np.abs(right - i).argmin()]]:.6g}: if a term is not wrong, "
            "then it cancels, underflows or overflows in a tail, and needs rearranging"
        )
    else:
        advice = "Derive it from cumhazard again, watching the signs"
    return advice


def _owner(family: type, method: str) -> type:
    return next((base for base in family.__mro__ if method in vars(base)), family)
