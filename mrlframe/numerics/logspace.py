"""Arithmetic on probabilities that are kept as logarithms, accurate in both tails.

Callers switch NumPy's floating-point warnings off: the branch that `where` discards may overflow.
A parameter may be a number, or a column with a value for each row of the other arguments.
"""

import numpy as np

from mrlframe.numerics.floats import LOG2, LOG_RANGE, NEGLIGIBLE
from mrlframe.protocol import Array


def log1mexp(x: Array) -> Array:
    """Return log(1 - exp(-x)) for x >= 0: the log-cdf from the cumulative hazard, and the reverse.

    Examples
    --------
    >>> log1mexp(np.array([1e-10, 100.0]))
    array([-2.30258509e+01, -3.72007598e-44])
    """
    return np.where(x < LOG2, np.log(-np.expm1(-x)), np.log1p(-np.exp(-x)))


def cumhazard_from(log_sf: Array, log_cdf: Array) -> Array:
    """Return H from whichever of the two chances is the smaller, and so has all its digits."""
    return np.where(log_cdf < -LOG2, -np.log1p(-np.exp(log_cdf)), -log_sf)


def log1pexp(x: Array) -> Array:
    """Return log(1 + exp(x)) without overflow.

    Examples
    --------
    >>> log1pexp(np.array([0.0, 1000.0])).round(4).tolist()
    [0.6931, 1000.0]
    """
    result: Array = np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x)))
    return result


def log_ratio(t: Array, scale: float) -> Array:
    """Return log(t / scale), also where the ratio itself would overflow or underflow.

    Examples
    --------
    >>> with np.errstate(over="ignore"):
    ...     log_ratio(np.array([1e300]), 1e-300).round(3)
    array([1381.551])
    """
    result: Array = np.log(t / scale)
    extreme = np.abs(result) > LOG_RANGE
    return np.where(extreme, np.log(t) - np.log(scale), result) if extreme.any() else result


def logcdf_from_log_cumhazard(log_cumhazard: Array) -> Array:
    """Return log(1 - exp(-H)) from log H, also where H underflows.

    Examples
    --------
    >>> logcdf_from_log_cumhazard(np.array([-30.0, 0.0])).round(4)
    array([-30.    ,  -0.4587])
    """
    return np.where(log_cumhazard < -NEGLIGIBLE, log_cumhazard, log1mexp(np.exp(log_cumhazard)))


def exponentiated_cumhazard(cumhazard: Array, logcdf: Array, power: float) -> Array:
    """Return the cumulative hazard of the cdf F**power, from the cumulative hazard and log-cdf of F.

    Examples
    --------
    >>> cumhazard = np.array([1.0, 30.0])
    >>> exponentiated_cumhazard(cumhazard, log1mexp(cumhazard), 2).round(4).tolist()
    [0.5101, 29.3069]
    """
    # Far out, log F underflows to 0, and 1 - F**power is power * (1 - F).
    far = cumhazard > NEGLIGIBLE + np.maximum(np.log(power), 0)
    return np.where(far, cumhazard - np.log(power), -log1mexp(-power * logcdf))


def exponentiated_loghazard(cumhazard: Array, logcdf: Array, loghazard: Array, power: float) -> Array:
    """Return the log-hazard of the cdf F**power, from the cumulative hazard, log-cdf and log-hazard of F.

    Examples
    --------
    >>> cumhazard, loghazard = np.array([1.0, 30.0]), np.zeros(2)
    >>> np.exp(exponentiated_loghazard(cumhazard, log1mexp(cumhazard), loghazard, 2)).round(4).tolist()
    [0.7746, 1.0]
    """
    far = cumhazard > NEGLIGIBLE + np.maximum(np.log(power), 0)
    factor = np.log(power) + (power - 1) * logcdf - cumhazard - log1mexp(-power * logcdf)
    return loghazard + np.where(far, 0.0, factor)
