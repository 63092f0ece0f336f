"""Special functions on the log scale, for the ranges in which SciPy's underflow or overflow."""

import math

import numpy as np
import scipy

from mrlframe.numerics.floats import NEAR_UNDERFLOW, NEGLIGIBLE
from mrlframe.protocol import Array


def log_gamma_tails(k: float, log_z: Array) -> tuple[Array, Array]:
    """Return log P(k, z) and log Q(k, z), the regularised incomplete gamma functions, from log z.

    Examples
    --------
    >>> log_p, log_q = log_gamma_tails(2, np.log([1.0, 500.0]))
    >>> log_q.round(4).tolist()
    [-0.3069, -493.7834]
    """
    z = np.exp(log_z)
    # Compute whichever tail is the smaller, or at least is not close to 1, and take the other from it.
    upper = z > (k if k >= 0.1 else math.exp(-0.7 / k))
    tail = np.empty_like(z)
    tail[upper] = scipy.special.gammaincc(k, z[upper])
    tail[~upper] = scipy.special.gammainc(k, z[~upper])
    log_tail, log_rest = np.log(tail), np.log1p(-tail)
    log_p, log_q = np.where(upper, log_rest, log_tail), np.where(upper, log_tail, log_rest)

    early = log_z < -NEGLIGIBLE
    lost = (tail < NEAR_UNDERFLOW) & ~early
    if early.any():
        log_p[early] = leading = k * log_z[early] - _log_factorial(k)
        log_q[early] = np.where(leading < -1, np.log1p(-np.exp(leading)), np.log(-np.expm1(leading)))
    if (late := lost & upper).any():
        log_q[late] = _log_kernel(k, log_z[late]) - log_z[late] - np.log(_far_hazard(k, z[late]))
    # For a large k, SciPy's series for P also gives up before it has converged.
    if (low := (lost | (k > 1e4) & (tail < 1e-5) & ~early) & ~upper).any():
        log_p[low] = _log_kernel(k, log_z[low]) + np.log(scipy.special.hyp1f1(1, k + 1, z[low]) / k)
        log_q[low] = np.log1p(-np.exp(log_p[low]))
    return log_p, log_q


def log_gamma_hazard(k: float, log_z: Array, log_q: Array) -> Array:
    """Return the log-hazard of the standard gamma distribution at z, given log Q(k, z).

    Examples
    --------
    >>> log_z = np.log([1.0, 499.0])
    >>> np.exp(log_gamma_hazard(2, log_z, log_gamma_tails(2, log_z)[1])).round(9).tolist()
    [0.5, 0.998]
    """
    result = _log_kernel(k, log_z) - log_z - log_q
    # The density and the survival share a factor exp(-z), whose rounding would swamp their ratio.
    far = (log_q < -200) & (log_z > math.log(k + 30))
    if far.any():
        result[far] = np.log(_far_hazard(k, np.exp(log_z[far])))
    return result


def _log_factorial(k: float) -> float:
    """Return log Gamma(1 + k), also where 1 + k would round k away."""
    if k > 1e-3:
        return math.lgamma(1 + k)
    return -np.euler_gamma * k + sum(float(scipy.special.zeta(n)) * (-k) ** n / n for n in range(2, 7))


def _log_kernel(k: float, log_z: Array) -> Array:
    """Return log(z**k * exp(-z) / Gamma(k))."""
    if k < 50:
        return k * log_z - np.exp(log_z) - math.lgamma(k)
    # Stirling's series lets the three terms of size k log k cancel on paper instead of in floating point.
    excess = log_z - math.log(k)
    stirling = (1 / 12 - (1 / 360 - (1 / 1260 - 1 / 1680 / k / k) / k / k) / k / k) / k
    result: Array = k * (excess - np.expm1(excess)) + 0.5 * math.log(k / (2 * math.pi)) - stirling
    return result


def _far_hazard(k: float, z: Array) -> Array:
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
