"""The functions of `scipy.special` of an `Expansion`, by their ufuncs' names.

A distribution function is found from whichever of its tails is the smaller, and that tail as a logarithm, so that it
does not underflow. A function that is not listed here is still bounded honestly, as `elementary.pointwise`.
"""

import math
from collections.abc import Callable

import numpy as np
import scipy

from mrlframe.numerics.arithmetic import elementary
from mrlframe.numerics.arithmetic.elementary import (
    Function,
    beside_anchor,
    both,
    either,
    odd,
    pointwise,
    smooth,
    with_sign,
)
from mrlframe.numerics.arithmetic.expansion import TERMS, Expansion, Operand
from mrlframe.numerics.arithmetic.wide import Floats, applied, own_error, some
from mrlframe.numerics.floats import LOG2, LOG_NEAR_UNDERFLOW, NEAR_UNDERFLOW, NEGLIGIBLE
from mrlframe.numerics.logspace import log1mexp
from mrlframe.numerics.special import log_gamma_hazard, log_gamma_kernel, log_gamma_tails, scaled_expi

_ROOT2, _ERF_SLOPE = math.sqrt(2), 2 / math.sqrt(math.pi)
_ERF = np.array([_ERF_SLOPE * (-1) ** n / math.factorial(n) / (2 * n + 1) for n in range(TERMS // 2)])
_FAR = 1e8
"""From here on SciPy gives up on a Bessel function, and two terms of its asymptotic series are exact."""
_FAR_GAMMA = 250.0
"""This far beyond four times its shape, the gamma hazard is a short continued fraction."""
_STEPS = np.arange(-32, 33) / 8
_REACHES = np.exp(_STEPS - np.exp(-_STEPS))
_LOG_WEIGHTS = np.log(_REACHES * (1 + np.exp(-_STEPS)) / 8)
"""A double-exponential rule for an integral from 0 to infinity that falls about as exp(-y)."""
_NEWTON_STEPS = 6
"""Enough to follow a tail that is nearly straight on the log scale from where floats end."""


def _from_log(log_function: Function, x: Expansion, *parameters: Operand) -> Expansion:
    """Return a positive function of a positive x of any size, given its logarithm as a function of log x."""
    values = (each.total() if isinstance(each, Expansion) else each for each in parameters)
    value = applied(log_function, *values, x.total().log()).exp()
    return x.derived(value, log_function.__name__, *(x.constant(each).key for each in parameters))


def _rough(bessel: Expansion) -> Expansion:
    return bessel.widened(own_error(scipy.special.kv))


def _are_constant(*parameters: Operand) -> bool:
    return not any(isinstance(each, Expansion) for each in parameters)


def _erfc(x: Expansion) -> Expansion:
    def tail() -> Expansion:
        size, erfcx = abs(x), scipy.special.erfcx
        value = smooth(size, erfcx, lambda x: 2 * x * erfcx(x) - _ERF_SLOPE) * (-size * size).exp()
        return either(x.sign() < 0, lambda: 2.0 - value, lambda: value)

    return either(x.is_small(), lambda: 1.0 - _erf(x), tail)


def _erf(x: Expansion) -> Expansion:
    def central() -> Expansion:
        return odd(x, scipy.special.erf, lambda x: _ERF_SLOPE * np.exp(-x * x), _ERF)

    return either(x.is_small(), central, lambda: with_sign(1.0 - _erfc(abs(x).where(~x.is_small(), 1.0)), x))


def _ndtr(x: Expansion) -> Expansion:
    return 0.5 * _erfc(x * (-1 / _ROOT2))


def _erfinv(x: Expansion) -> Expansion:
    def ratio(x: Floats) -> Floats:
        return np.where(np.abs(x) < NEAR_UNDERFLOW, 1 / _ERF_SLOPE, scipy.special.erfinv(x) / x)

    def log_tail(log_erfc: Floats) -> Floats:
        root = -scipy.special.ndtri_exp(log_erfc - LOG2) / _ROOT2
        # Far out, SciPy's root has twelve digits, and a step of Newton's method gives the rest.
        scaled = scipy.special.erfcx(root)
        return np.log(root + (np.log(scaled) - root * root - log_erfc) * scaled / _ERF_SLOPE)

    value = either(
        x.is_small(), lambda: x * pointwise(ratio, x), lambda: with_sign(_from_log(log_tail, 1.0 - abs(x)), x)
    )
    return beside_anchor(x, value, scipy.special.erfinv, lambda x: np.exp(scipy.special.erfinv(x) ** 2) / _ERF_SLOPE)


def _ndtri(p: Expansion) -> Expansion:
    return _ROOT2 * _erfinv(2.0 * p - 1.0)


def _by_smaller_tail(lower: Expansion, upper: Expansion) -> Expansion:
    return either(lower.anchor.log2_bound() < -1, lambda: lower, lambda: 1.0 - upper)


def _gamma_tails(k: Floats, x: Operand) -> tuple[Expansion, Expansion]:
    """Return P(k, x) and Q(k, x), each of which has its digits where it is small."""

    def log_tails(k: Floats, log_x: Floats) -> tuple[Floats, Floats]:
        return log_gamma_tails(k, np.atleast_1d(log_x + np.zeros_like(k)))

    def log_lower(k: Floats, log_x: Floats) -> Floats:
        return log_tails(k, log_x)[0]

    def log_upper(k: Floats, log_x: Floats) -> Floats:
        return log_tails(k, log_x)[1]

    def log_scaled_upper(k: Floats, log_x: Floats) -> Floats:
        log_x = np.atleast_1d(log_x + np.zeros_like(k))
        return (k - 1) * log_x - scipy.special.gammaln(k) - log_gamma_hazard(k, log_x, np.full_like(log_x, -np.inf))

    def density(x: Floats) -> Floats:
        return np.exp(log_gamma_kernel(k, np.log(x))) / x

    x = both(k, x)[1]
    # Far out, exp(-x) is kept as a factor of its own, which then cancels exactly against that of a density.
    far = x.floats()[0] > _FAR_GAMMA + 4 * x.constant(k).floats()[0]
    upper = either(far, lambda: _from_log(log_scaled_upper, x, k) * (-x).exp(), lambda: _from_log(log_upper, x, k))
    lower = _from_log(log_lower, x, k)
    if _are_constant(k) and some(x.is_constant()):
        lower = beside_anchor(x, lower, lambda x: scipy.special.gammainc(k, x), density)
        upper = beside_anchor(x, upper, lambda x: scipy.special.gammaincc(k, x), lambda x: -density(x))
    return lower, upper


def _gammainc(k: Operand, x: Operand) -> Expansion:
    return _by_smaller_tail(*_gamma_tails(k, x))


def _gammaincc(k: Operand, x: Operand) -> Expansion:
    return _by_smaller_tail(*_gamma_tails(k, x)[::-1])


def _gammaincinv(k: Operand, p: Expansion) -> Expansion:
    def log_from_lower(k: Floats, log_p: Floats) -> Floats:
        leading = (log_p + scipy.special.gammaln(k + 1)) / k
        return np.where(leading < -NEGLIGIBLE, leading, np.log(scipy.special.gammaincinv(k, np.exp(log_p))))

    def log_from_upper(k: Floats, log_q: Floats) -> Floats:
        x = np.atleast_1d(scipy.special.gammainccinv(k, np.maximum(np.exp(log_q), NEAR_UNDERFLOW)))
        for _ in range(_NEWTON_STEPS if some(log_q < math.log(NEAR_UNDERFLOW)) else 0):
            reached = log_gamma_tails(k, np.log(x))[1]
            x = x + (reached - log_q) / np.exp(log_gamma_hazard(k, np.log(x), reached))
        return np.log(x)

    early = p.anchor.log2_bound() < -1
    return either(early, lambda: _from_log(log_from_lower, p, k), lambda: _from_log(log_from_upper, 1.0 - p, k))


def _log_betainc(a: Floats, b: Floats, log_x: Floats) -> Floats:
    """Return log I_x(a, b), which has its digits wherever it is not close to 0."""
    a, b, log_x = np.broadcast_arrays(a, b, np.atleast_1d(log_x))
    x, log_y = np.exp(log_x), log1mexp(-log_x)
    early, result = x < 0.5, np.empty_like(x)
    result[early] = np.log(scipy.special.betainc(a[early], b[early], x[early]))
    result[~early] = np.log(scipy.special.betaincc(b[~early], a[~early], np.exp(log_y[~early])))
    if (lost := np.minimum(result, log_x) < math.log(NEAR_UNDERFLOW)).any():
        a, b = a[lost], b[lost]
        series = np.log(scipy.special.hyp2f1(a + b, 1, a + 1, x[lost]) / a) - scipy.special.betaln(a, b)
        result[lost] = a * log_x[lost] + b * log_y[lost] + series
    return result


def _betainc(a: Operand, b: Operand, x: Operand) -> Expansion:
    def tail(a: Floats, b: Floats, x: Expansion) -> Expansion:
        def density(x: Floats) -> Floats:
            return np.exp((a - 1) * np.log(x) + (b - 1) * np.log1p(-x) - scipy.special.betaln(a, b))

        # x.log() keeps the digits of an x near 1, which a small or a large shape can put in either tail.
        parameters = (each.total() if isinstance(each, Expansion) else each for each in (a, b))
        value = x.derived(
            applied(_log_betainc, *parameters, x.log().total()).exp(), *(x.constant(s).key for s in (a, b))
        )
        if _are_constant(a, b) and some(x.is_constant() & (x.anchor.log2_bound() < -1e-9)):
            return beside_anchor(x, value, lambda x: scipy.special.betainc(a, b, x), density)
        return value

    x = next(each for each in (a, b, x) if isinstance(each, Expansion)).constant(x)
    return _by_smaller_tail(tail(a, b, x), tail(b, a, 1.0 - x))


def _betaincinv(a: Operand, b: Operand, p: Expansion) -> Expansion:
    def log_root(a: Floats, b: Floats, log_p: Floats) -> Floats:
        leading = (log_p + np.log(a) + scipy.special.betaln(a, b)) / a
        direct = np.where(
            log_p < -LOG2,
            scipy.special.betaincinv(a, b, np.exp(log_p)),
            scipy.special.betainccinv(a, b, -np.expm1(log_p)),
        )
        return np.where(leading + np.log1p(b) < -NEGLIGIBLE, leading, np.log(direct))

    def root(a: Operand, b: Operand, p: Expansion) -> Expansion:
        return pointwise(log_root, a, b, p.log()).exp()

    return _by_smaller_tail(root(a, b, p), root(b, a, 1.0 - p))


def _stdtr(df: Operand, x: Expansion) -> Expansion:
    half_tail = 0.5 * _betainc(df / 2, 0.5, df / (df + x * x))
    return either(x.sign() < 0, lambda: half_tail, lambda: 1.0 - half_tail)


def _expn(n: Floats, x: Expansion) -> Expansion:
    def log_scaled(n: Floats, log_x: Floats) -> Floats:
        x = np.exp(log_x)
        fraction = np.zeros_like(x + n)
        for level in range(8, 0, -1):
            fraction = level * (n + level - 1) / (x + n + 2 * level - fraction)
        near = np.where((n == 1) & (log_x < -NEGLIGIBLE), -np.euler_gamma - log_x, scipy.special.expn(n, x))
        return np.where(x < LOG_NEAR_UNDERFLOW, np.log(near) + x, -log_x - np.log1p((n - fraction) / x))

    value = _from_log(log_scaled, x, n) * (-x).exp()
    return beside_anchor(
        x, value, lambda x: scipy.special.expn(n, x), lambda x: -scipy.special.expn(n - 1, x), at_zero=some(n > 2)
    )


def _expi(x: Expansion) -> Expansion:
    def scaled(x: Floats) -> Floats:
        return scaled_expi(np.atleast_1d(x))

    def positive() -> Expansion:
        value = either(
            x.anchor.log2_bound() < -100, lambda: x.log() + np.euler_gamma, lambda: pointwise(scaled, x) * x.exp()
        )
        return beside_anchor(x, value, scipy.special.expi, lambda x: np.exp(x) / x)

    return either(x.sign() < 0, lambda: -_expn(1, -x), positive)


def _log_scaled_kv(v: Floats, log_x: Floats) -> Floats:
    """Return log(exp(x) K_v(x)) for v >= 0."""
    x = np.exp(log_x)
    direct = np.log(scipy.special.kve(v, x))
    early = np.where(
        v == 0, np.log(LOG2 - np.euler_gamma - log_x), scipy.special.gammaln(v) - LOG2 - v * (log_x - LOG2)
    )
    late = (math.log(math.pi / 2) - log_x) / 2 + np.log1p((4 * v * v - 1) / (8 * x))
    overflows = (log_x < -LOG_NEAR_UNDERFLOW) | ~(direct < np.inf) & (log_x < -NEGLIGIBLE / 2)
    return np.where(x > _FAR, late, np.where(overflows, early, direct))


def _log_kv_shortfall(v: Floats, log_x: Floats) -> Floats:
    """Return log(1 - 2 (x/2)**v K_v(x) / Gamma(v)), as the integral of its slope, for v > 0."""
    v = np.asarray(v)[..., None]
    rate = 2 * np.minimum(v, 1)
    log_s = np.asarray(log_x)[..., None] - _REACHES / rate
    slopes = v * (log_s - LOG2) + _log_scaled_kv(np.abs(v - 1), log_s) - np.exp(log_s) - scipy.special.gammaln(v)
    return scipy.special.logsumexp(slopes + log_s + _LOG_WEIGHTS + np.log(2 / rate), axis=-1)


def _kv(v: Floats, x: Expansion) -> Expansion:
    def early() -> Expansion:
        leading: Expansion = (x * 0.5) ** -v * (scipy.special.gamma(v) / 2)
        return leading * (1.0 - _rough(_from_log(_log_kv_shortfall, x, v)))

    v = np.abs(v)
    small = x.is_small() & (v > 0) & ~x.is_constant()
    value = either(small, early, lambda: _rough(_from_log(_log_scaled_kv, x, v)) * (-x).exp())
    return beside_anchor(x, value, lambda x: scipy.special.kv(v, x), lambda x: scipy.special.kvp(v, x))


def _hyp0f1(b: Floats, x: Expansion) -> Expansion:
    return smooth(
        x, lambda x: scipy.special.hyp0f1(b, x), lambda x: scipy.special.hyp0f1(b + 1, x) / b, b, at_zero=True
    )


def _log_scaled_iv(v: Floats, log_x: Floats) -> Floats:
    """Return log(exp(-x) I_v(x)) for an x that is not small."""
    x = np.exp(log_x)
    late = -(math.log(2 * math.pi) + log_x) / 2 + np.log1p((1 - 4 * v * v) / (8 * x))
    return np.where(x > _FAR, late, np.log(scipy.special.ive(v, x)))


def _iv(v: Floats, x: Expansion) -> Expansion:
    def early() -> Expansion:
        leading: Expansion = (x * 0.5) ** v * scipy.special.rgamma(v + 1.0)
        return leading * _hyp0f1(v + 1.0, (x * x * 0.25).where(x.is_small(), 1.0))

    value = either(x.is_small(), early, lambda: _rough(_from_log(_log_scaled_iv, x, v)) * x.exp())
    if not some(x.is_constant()):
        return value
    anchored = beside_anchor(x, value, lambda x: scipy.special.iv(v, x), lambda x: scipy.special.ivp(v, x))
    return anchored.where(x.is_constant(), value)


def _kve(v: Floats, x: Expansion) -> Expansion:
    plain = x.is_small() | x.is_constant()
    return either(plain, lambda: _kv(v, x) * x.exp(), lambda: _rough(_from_log(_log_scaled_kv, x, np.abs(v))))


def _ive(v: Floats, x: Expansion) -> Expansion:
    plain = x.is_small() | x.is_constant()
    return either(plain, lambda: _iv(v, x) * (-x).exp(), lambda: _rough(_from_log(_log_scaled_iv, x, v)))


def _hyp1f1(a: Floats, b: Floats, x: Expansion) -> Expansion:
    hyp1f1 = scipy.special.hyp1f1
    return smooth(x, lambda x: hyp1f1(a, b, x), lambda x: a / b * hyp1f1(a + 1, b + 1, x), a, b, at_zero=True)


def _hyp2f1(a: Floats, b: Floats, c: Floats, x: Expansion) -> Expansion:
    hyp2f1 = scipy.special.hyp2f1
    return smooth(
        x, lambda x: hyp2f1(a, b, c, x), lambda x: a * b / c * hyp2f1(a + 1, b + 1, c + 1, x), a, b, c, at_zero=True
    )


def _spence(x: Expansion) -> Expansion:
    def from_one(y: Expansion) -> Expansion:
        return y * y.series(1 / np.arange(1.0, TERMS + 1) ** 2)

    def reflected() -> Expansion:
        return math.pi**2 / 6 - from_one(x) - x.log() * (1.0 - x).log()

    def elsewhere() -> Expansion:
        return either(x.is_small(), reflected, lambda: pointwise(scipy.special.spence, x))

    value = either((1.0 - x).is_small(), lambda: from_one(1.0 - x), elsewhere)
    return beside_anchor(x, value, scipy.special.spence, lambda x: np.log(x) / (1 - x))


def _gammaln(x: Expansion) -> Expansion:
    # From 1 and 2, where the function is 0, it is the integral of its slope with no anchor.
    return smooth(x + 2.0, scipy.special.gammaln, scipy.special.psi) - abs(x * (x + 1.0)).log()


def _gamma(x: Expansion) -> Expansion:
    return either(x.sign() > 0, lambda: _gammaln(x).exp(), lambda: pointwise(scipy.special.gamma, x))


def _lambertw(x: Expansion, branch: Floats, _: Floats) -> Expansion:
    def function(x: Floats) -> Floats:
        value = scipy.special.lambertw(x, branch, tol=1e-14)
        return np.where(value.imag == 0, value.real, np.nan)

    def remote(log_size: Floats) -> Floats:
        root = log_size
        for _ in range(_NEWTON_STEPS):
            root = log_size - np.log(np.abs(root))
        return root

    def ratio(x: Floats) -> Floats:
        return np.exp(-function(x))

    size = x.anchor.log2_bound() * LOG2
    beyond = np.where(branch == 0, size, -size) > LOG_NEAR_UNDERFLOW
    value = either(x.is_small() & (branch == 0), lambda: x * pointwise(ratio, x), lambda: pointwise(function, x))
    value = either(beyond, lambda: pointwise(remote, abs(x).log()), lambda: value)
    return beside_anchor(x, value, function, lambda x: ratio(x) / (1 + function(x)))


def _boxcox(x: Operand, power: Floats) -> Expansion:
    return either(power == 0, x.log, lambda: (x**power - 1.0) / power)


def _inv_boxcox(x: Expansion, power: Floats) -> Expansion:
    return either(power == 0, x.exp, lambda: (1.0 + x * power) ** (1 / power))


def _xlogy(x: Operand, y: Operand) -> Expansion:
    x, y = both(x, y)
    return x.where(x.anchor.exponent == -np.inf, x * y.log())


RULES: dict[str, Callable[..., Expansion]] = {
    "expit": lambda x: 1.0 / (1.0 + (-x).exp()),
    "log_expit": lambda x: -(1.0 + (-x).exp()).log(),
    "logit": lambda p: (p / (1.0 - p)).log(),
    "xlogy": _xlogy,
    "xlog1py": lambda x, y: _xlogy(x, y + 1.0),
    "erf": _erf,
    "erfc": _erfc,
    "ndtr": _ndtr,
    "log_ndtr": lambda x: _ndtr(x).log(),
    "erfinv": _erfinv,
    "erfcinv": lambda q: _erfinv(1.0 - q),
    "ndtri": _ndtri,
    "ndtri_exp": lambda y: _ndtri(y.exp()),
    "gamma": _gamma,
    "rgamma": lambda x: _gamma(x).reciprocal(),
    "gammaln": _gammaln,
    "loggamma": _gammaln,
    "gammainc": _gammainc,
    "gammaincc": _gammaincc,
    "chdtr": lambda df, x: _gammainc(df / 2, x / 2),
    "chdtrc": lambda df, x: _gammaincc(df / 2, x / 2),
    "gdtr": lambda rate, k, x: _gammainc(k, rate * x),
    "gdtrc": lambda rate, k, x: _gammaincc(k, rate * x),
    "betainc": _betainc,
    "betaincc": lambda a, b, x: _betainc(b, a, 1.0 - x),
    "fdtr": lambda m, n, x: _betainc(m / 2, n / 2, m * x / (n + m * x)),
    "fdtrc": lambda m, n, x: _betainc(n / 2, m / 2, n / (n + m * x)),
    "exp10": lambda x: 10.0**x,
    "exprel": lambda x: (x.exp() - 1.0) / x,
    "cosm1": lambda x: -2.0 * elementary.RULES["sin"](x * 0.5) ** 2,
    "powm1": lambda x, y: x**y - 1.0,
    "exp1": lambda x: _expn(1, x),
    "expi": _expi,
    "k0": lambda x: _kv(0, x),
    "k1": lambda x: _kv(1, x),
    "i0": lambda x: _iv(0, abs(x)),
    "i1": lambda x: with_sign(_iv(1, abs(x)), x),
    "k0e": lambda x: _kve(0, x),
    "k1e": lambda x: _kve(1, x),
    "i0e": lambda x: _ive(0, abs(x)),
    "i1e": lambda x: with_sign(_ive(1, abs(x)), x),
    "spence": _spence,
}

OF_LAST_ARGUMENT: dict[str, Callable[..., Expansion]] = {
    "pdtr": lambda k, mean: _gammaincc(np.floor(k) + 1, mean),
    "pdtrc": lambda k, mean: _gammainc(np.floor(k) + 1, mean),
    "gammaincinv": _gammaincinv,
    "gammainccinv": lambda k, q: _gammaincinv(k, 1.0 - q),
    "betaincinv": _betaincinv,
    "stdtr": _stdtr,
    "expn": _expn,
    "kv": _kv,
    "kn": _kv,
    "kve": _kve,
    "iv": _iv,
    "ive": _ive,
    "hyp0f1": _hyp0f1,
    "hyp1f1": _hyp1f1,
    "hyp2f1": _hyp2f1,
}
"""These serve only where all other arguments are constants."""

OF_FIRST_ARGUMENT: dict[str, Callable[..., Expansion]] = {
    "boxcox": _boxcox,
    "boxcox1p": lambda x, power: _boxcox(x + 1.0, power),
    "inv_boxcox": _inv_boxcox,
    "inv_boxcox1p": lambda x, power: _inv_boxcox(x, power) - 1.0,
    "_lambertw": _lambertw,
}
"""Likewise."""
