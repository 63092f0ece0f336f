"""The inverse Gaussian family."""

import math

import attrs
import numpy as np
import scipy

from mrlframe.plugin import Array, hookimpl, log1mexp, positive

_GAUSS_NODES = 0.5 + math.sqrt(0.15) * np.array([[-1.0], [0], [1]])
_GAUSS_WEIGHTS = np.array([[5.0], [8], [5]]) / 18


@attrs.frozen
class InverseGaussian:
    """S = Phi(-a) - exp(2 lam / mu) Phi(-b), with a, b = sqrt(lam / t) (t / mu - 1), sqrt(lam / t) (t / mu + 1).

    It is the time at which a drifting Brownian motion first crosses a level. In terms of the normal density phi and
    Mills' ratio R, S = phi(a) (R(a) - R(b)) and F = phi(a) (R(-a) + R(b)).

    Parameters
    ----------
    mu : float
        The mean life.
    lam : float
        The shape: positive, in units of time.

    Notes
    -----
    Hazard: upside-down bathtub, tending to lam / (2 mu^2).

    SciPy: ``invgauss(mu / lam, scale=lam)``.
    """

    mu: float = positive(time_power=1)
    lam: float = positive(typical=(0.5, 20), time_power=1)

    floats_suffice = True

    def _scores(self, t: Array) -> tuple[Array, Array]:
        """Return a and b - a."""
        root = np.sqrt(self.lam) / np.sqrt(t)
        return root * (t - self.mu) / self.mu, 2 * root

    def _early_logcdf(self, t: Array) -> Array:
        """Return log F, accurately while F is not close to 1."""
        a, gap = self._scores(t)
        return np.where(a < 1, _log_density(a) + np.log(_mills(-a) + _mills(a + gap)), 0.0)

    def cumhazard(self, t: Array) -> Array:
        a, gap = self._scores(t)
        logcdf = self._early_logcdf(t)
        return np.where(logcdf < -0.5, -log1mexp(-logcdf), -_log_density(a) - _log_mills_drop(a, gap))

    def logcdf(self, t: Array) -> Array:
        early = self._early_logcdf(t)
        return np.where(early < -0.5, early, log1mexp(self.cumhazard(t)))

    def logpdf(self, t: Array) -> Array:
        a, gap = self._scores(t)
        return _log_density(a) + np.log(gap / 2) - np.log(t)

    def loghazard(self, t: Array) -> Array:
        a, gap = self._scores(t)
        density_over_survival = np.where(a < -20, _log_density(a), -_log_mills_drop(a, gap))
        result: Array = density_over_survival + np.log(gap / 2) - np.log(t)
        return result

    def hazard(self, t: Array) -> Array:
        return np.exp(self.loghazard(t))


def _log_density(x: Array) -> Array:
    return -x * x / 2 - math.log(2 * math.pi) / 2


def _mills(x: Array) -> Array:
    return math.sqrt(math.pi / 2) * scipy.special.erfcx(x / math.sqrt(2))


def _log_mills_drop(a: Array, gap: Array) -> Array:
    """Return log(R(a) - R(a + gap)). Across a short gap the difference cancels, so -R' = 1 - x R is integrated."""
    result = np.log(_mills(a) - _mills(a + gap))
    short = gap < 0.01 * np.maximum(a, 1)
    if short.any():
        result[short] = _log_short_drop(a[short], gap[short])
    return np.where(np.isinf(a), 0.0, result)


def _log_short_drop(a: Array, gap: Array) -> Array:
    x = a + gap * _GAUSS_NODES
    series = np.ones_like(x)
    for odd in range(29, 1, -2):
        series = 1 - odd * series / (x * x)
    # 1 - x R cancels in its turn for a large x, where its asymptotic series has converged. The common
    # factor 1 / size**2 is kept outside, so that nothing underflows.
    size = np.maximum(x[1], 1)
    slope = np.where(x > 15, series * (size / x) ** 2, (1 - x * _mills(x)) * size**2)
    return np.log((_GAUSS_WEIGHTS * slope).sum(axis=0) * gap) - 2 * np.log(size)


@hookimpl
def mrlframe_families() -> dict[str, type]:
    return {"inverse_gaussian": InverseGaussian}
