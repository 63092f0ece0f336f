"""Special functions on the log scale, for the ranges in which SciPy's underflow or overflow.

The shape k may be a number, or a column with a value for each row of z.
"""

import functools
import math

import numpy as np
import scipy

from mrlframe.numerics.floats import NEAR_UNDERFLOW, NEGLIGIBLE
from mrlframe.numerics.logspace import log1mexp
from mrlframe.protocol import Array

_SMALL_SHAPE, _SERIES_END = 0.1, 1.1
"""From this shape on, Q is above 0.02 up to this z, and is 1 - P. SciPy's own Q is ten times as slow there."""
_ORDERS = np.arange(1.0, 18)


def log_gamma_tails(k: float, log_z: Array) -> tuple[Array, Array]:
    """Return log P(k, z) and log Q(k, z), the regularised incomplete gamma functions, from log z.

    Examples
    --------
    >>> log_p, log_q = log_gamma_tails(2, np.log([1.0, 500.0]))
    >>> log_q.round(4).tolist()
    [-0.3069, -493.7834]
    """
    z = np.exp(log_z)
    # A series serves where z underflows, and for a small k, which puts P close to 1 while z is still small.
    series = log_z < np.where(k < _SMALL_SHAPE, math.log(_SERIES_END), -NEGLIGIBLE)
    # Elsewhere compute whichever tail is the smaller, or at least is not close to 1, and take the other from it.
    upper = z > np.maximum(k, _SERIES_END)
    lower = ~(upper | series)
    each_k, tail = np.full(z.shape, k), np.ones(z.shape)
    tail[upper] = scipy.special.gammaincc(each_k[upper], z[upper])
    tail[lower] = scipy.special.gammainc(each_k[lower], z[lower])
    log_tail, log_rest = np.log(tail), np.log1p(-tail)
    log_p, log_q = np.where(upper, log_rest, log_tail), np.where(upper, log_tail, log_rest)

    if series.any():
        log_p[series] = (k * log_z - _log_factorial(k))[series]
        if (later := series & (log_z > -NEGLIGIBLE)).any():
            log_p[later] += _log_kummer(each_k[later], z[later])
        log_q[series] = log1mexp(-log_p[series])
    # For a large k, SciPy's series for P gives up before it has converged.
    lost = tail < np.where(lower & (each_k > 1e4), 1e-5, NEAR_UNDERFLOW)
    if not lost.any():
        return log_p, log_q
    log_kernel = log_gamma_kernel(k, log_z)
    if (late := lost & upper).any():
        log_q[late] = log_kernel[late] - log_z[late] - np.log(_far_hazard(each_k[late], z[late]))
    if (early := lost & lower).any():
        log_p[early] = log_kernel[early] + np.log(scipy.special.hyp1f1(1, each_k[early] + 1, z[early]) / each_k[early])
        log_q[early] = np.log1p(-np.exp(log_p[early]))
    return log_p, log_q


def log_gamma_hazard(k: float, log_z: Array, log_q: Array) -> Array:
    """Return the log-hazard of the standard gamma distribution at z, given log Q(k, z).

    Examples
    --------
    >>> log_z = np.log([1.0, 499.0])
    >>> np.exp(log_gamma_hazard(2, log_z, log_gamma_tails(2, log_z)[1])).round(9).tolist()
    [0.5, 0.998]
    """
    result = log_gamma_kernel(k, log_z) - log_z - log_q
    # The density and the survival share a factor exp(-z), whose rounding would swamp their ratio.
    far = (log_q < -200) & (log_z > np.log(k + 30))
    if far.any():
        result[far] = np.log(_far_hazard(np.broadcast_to(k, far.shape)[far], np.exp(log_z[far])))
    return result


def log_gamma_kernel(k: float, log_z: Array) -> Array:
    """Return log(z**k exp(-z) / Gamma(k)), the log-density of the logarithm of a standard gamma variable.

    Examples
    --------
    >>> log_gamma_kernel(2, np.log([1.0])).tolist()
    [-1.0]
    """
    result: Array = k * log_z - np.exp(log_z) - scipy.special.gammaln(k)
    large = np.asarray(k >= 50)
    if not large.any():
        return result
    # Stirling's series lets the three terms of size k log k cancel on paper instead of in floating point.
    excess = log_z - np.log(k)
    stirling = (1 / 12 - (1 / 360 - (1 / 1260 - 1 / 1680 / k / k) / k / k) / k / k) / k
    return np.where(large, k * (excess - np.expm1(excess)) + (0.5 * np.log(k / (2 * math.pi)) - stirling), result)


def _log_factorial(k: float) -> Array:
    """Return log Gamma(1 + k), also where 1 + k would round k away."""
    series = np.vecdot(np.power.outer(np.minimum(k, _SMALL_SHAPE), _ORDERS), _log_factorial_series())
    return np.where(k < _SMALL_SHAPE, series, scipy.special.gammaln(1 + k))


@functools.cache
def _log_factorial_series() -> Array:
    return np.append(-np.euler_gamma, scipy.special.zeta(_ORDERS[1:]) * (-1) ** _ORDERS[1:] / _ORDERS[1:])


def _log_kummer(k: Array, z: Array) -> Array:
    """Return log M(k, k + 1, -z) for z up to about 1, with all its digits however small k is."""
    total = np.zeros_like(z)
    for n in range(19, 0, -1):
        total += 1 / (k + n)
        total *= z / -n
    return np.log1p(k * total)


def _far_hazard(k: Array, z: Array) -> Array:
    """Return the standard gamma hazard for z far beyond the mode, by Legendre's continued fraction."""
    # Where Q < exp(-200) each level gains a factor of about 2 * 200 / level, so ten reach rounding.
    fraction, excess = np.zeros_like(z), z - k
    for level in range(10, 0, -1):
        fraction += excess
        fraction += 2 * level + 1
        np.divide(level * (k - level), fraction, out=fraction)
    return np.where(np.isinf(z), 1.0, (excess + 1 + fraction) / z)


def scaled_expi(x: Array) -> Array:
    """Return exp(-x) Ei(x) for x > 0, without overflow.

    Examples
    --------
    >>> scaled_expi(np.array([1.0, 1000.0])).round(6).tolist()
    [0.697175, 0.001001]
    """
    result = np.empty_like(x)
    near = x < 2 * NEGLIGIBLE
    result[near] = np.exp(-x[near]) * scipy.special.expi(x[near])
    if not near.all():
        inverse = 1 / x[~near]
        series = np.ones_like(inverse)
        for n in range(18, 0, -1):  # The asymptotic series: 18! / 80**18 is below rounding.
            series = 1 + n * inverse * series
        result[~near] = inverse * series
    return result
