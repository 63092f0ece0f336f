"""The formulas that the Weibull extensions share, in terms of z = (t / scale)^shape."""

import numpy as np

from mrlframe.plugin import (
    Array,
    exponentiated_cumhazard,
    exponentiated_loghazard,
    log1pexp,
    log_ratio,
    logcdf_from_log_cumhazard,
)


def log_z(t: Array, shape: float, scale: float) -> Array:
    """Return log z, which is finite even where z underflows or overflows."""
    return shape * log_ratio(t, scale)


def log_slope(t: Array, shape: float, scale: float) -> Array:
    """Return log dz/dt, the Weibull's own log-hazard."""
    return np.log(shape) - np.log(scale) + (shape - 1) * log_ratio(t, scale)


class LogFormulas:
    """A family given by log H and log h, which stay finite in both tails."""

    __slots__ = ()

    def _log_cumhazard(self, t: Array) -> Array:
        raise NotImplementedError

    def loghazard(self, t: Array) -> Array:
        raise NotImplementedError

    def cumhazard(self, t: Array) -> Array:
        return np.exp(self._log_cumhazard(t))

    def logcdf(self, t: Array) -> Array:
        return logcdf_from_log_cumhazard(self._log_cumhazard(t))

    def hazard(self, t: Array) -> Array:
        return np.exp(self.loghazard(t))


class AdditiveFormulas(LogFormulas):
    """H = z1 + z2 + rate * t."""

    __slots__ = ()
    shape1: float
    scale1: float
    shape2: float
    scale2: float
    rate: float

    def _log_cumhazard(self, t: Array) -> Array:
        both = np.logaddexp(log_z(t, self.shape1, self.scale1), log_z(t, self.shape2, self.scale2))
        return np.logaddexp(both, np.log(self.rate) + np.log(t)) if np.any(self.rate) else both

    def cumhazard(self, t: Array) -> Array:
        first: Array = np.exp(log_z(t, self.shape1, self.scale1))
        second: Array = np.exp(log_z(t, self.shape2, self.scale2))
        return first + second + self.rate * t

    def loghazard(self, t: Array) -> Array:
        both = np.logaddexp(log_slope(t, self.shape1, self.scale1), log_slope(t, self.shape2, self.scale2))
        return np.logaddexp(both, np.log(self.rate)) if np.any(self.rate) else both


class ExtensionFormulas(LogFormulas):
    """H = lam * alpha * (exp(z) - 1), with shape beta and scale alpha."""

    __slots__ = ()
    alpha: float
    beta: float
    lam: float

    def _log_cumhazard(self, t: Array) -> Array:
        exponent = log_z(t, self.beta, self.alpha)
        return np.log(self.lam) + np.log(self.alpha) + np.exp(exponent) + logcdf_from_log_cumhazard(exponent)

    def loghazard(self, t: Array) -> Array:
        log_factor = np.log(self.lam) + np.log(self.alpha)
        return log_factor + log_slope(t, self.beta, self.alpha) + np.exp(log_z(t, self.beta, self.alpha))


class ExponentiatedFormulas:
    """F = (1 - exp(-z))^power."""

    __slots__ = ()
    shape: float
    scale: float
    power: float

    def _weibull(self, t: Array) -> tuple[Array, Array]:
        """Return the Weibull's cumulative hazard and log-cdf."""
        exponent = log_z(t, self.shape, self.scale)
        return np.exp(exponent), logcdf_from_log_cumhazard(exponent)

    def cumhazard(self, t: Array) -> Array:
        return exponentiated_cumhazard(*self._weibull(t), self.power)

    def logcdf(self, t: Array) -> Array:
        return self.power * self._weibull(t)[1]

    def logpdf(self, t: Array) -> Array:
        exponent = log_z(t, self.shape, self.scale)
        logcdf = logcdf_from_log_cumhazard(exponent)
        # Early on the two terms in the first brackets are equal, and may be vast.
        return (
            (exponent - logcdf) + self.power * logcdf - np.exp(exponent) + np.log(self.power * self.shape) - np.log(t)
        )

    def loghazard(self, t: Array) -> Array:
        return exponentiated_loghazard(*self._weibull(t), log_slope(t, self.shape, self.scale), self.power)

    def hazard(self, t: Array) -> Array:
        return np.exp(self.loghazard(t))


class OddsFormulas:
    """The odds of failure, F / S, are (exp(z) - 1)^power / tilt."""

    __slots__ = ()
    shape: float
    scale: float
    power: float
    tilt: float

    def _log_odds(self, t: Array) -> Array:
        exponent = log_z(t, self.shape, self.scale)
        return self.power * (np.exp(exponent) + logcdf_from_log_cumhazard(exponent)) - np.log(self.tilt)

    def cumhazard(self, t: Array) -> Array:
        return log1pexp(self._log_odds(t))

    def logcdf(self, t: Array) -> Array:
        return -log1pexp(-self._log_odds(t))

    def logpdf(self, t: Array) -> Array:
        exponent = log_z(t, self.shape, self.scale)
        weibull_logcdf = logcdf_from_log_cumhazard(exponent)
        size = np.abs(self.power * (np.exp(exponent) + weibull_logcdf) - np.log(self.tilt))
        log_slope_of_odds = (exponent - weibull_logcdf) + np.log(self.power * self.shape) - np.log(t)
        return log_slope_of_odds - size - 2 * np.log1p(np.exp(-size))

    def loghazard(self, t: Array) -> Array:
        weibull_logcdf = logcdf_from_log_cumhazard(log_z(t, self.shape, self.scale))
        return np.log(self.power) + (log_slope(t, self.shape, self.scale) - weibull_logcdf) + self.logcdf(t)

    def hazard(self, t: Array) -> Array:
        return np.exp(self.loghazard(t))
