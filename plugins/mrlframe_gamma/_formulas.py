"""The formulas that the gamma extensions share."""

import numpy as np

from mrlframe.plugin import (
    Array,
    exponentiated_cumhazard,
    exponentiated_loghazard,
    log1mexp,
    log_gamma_hazard,
    log_gamma_kernel,
    log_gamma_tails,
    log_ratio,
)


def _is_one(exponent: float) -> bool:
    """Tell whether an exponent is the number 1, so that its step can be left out."""
    return isinstance(exponent, float) and exponent == 1


class GammaFormulas:
    """S = (1 - G^power)^phi, with G = P(k, (t / scale)^shape).

    A family fixes at 1 those of shape, power and phi that it lacks.
    """

    __slots__ = ()
    k: float
    shape: float
    scale: float
    power: float
    phi: float

    def _log_z(self, t: Array) -> Array:
        return self.shape * log_ratio(t, self.scale)

    def _cumhazard(self, log_p: Array, log_q: Array) -> Array:
        return self.phi * (-log_q if _is_one(self.power) else exponentiated_cumhazard(-log_q, log_p, self.power))

    def _loghazard(self, t: Array, log_z: Array, log_p: Array, log_q: Array) -> Array:
        result: Array = log_gamma_hazard(self.k, log_z, log_q) + log_z + np.log(self.shape) - np.log(t)
        if not _is_one(self.power):
            result = exponentiated_loghazard(-log_q, log_p, result, self.power)
        return result + np.log(self.phi)

    def cumhazard(self, t: Array) -> Array:
        return self._cumhazard(*log_gamma_tails(self.k, self._log_z(t)))

    def logcdf(self, t: Array) -> Array:
        log_p, log_q = log_gamma_tails(self.k, self._log_z(t))
        log_cdf = self.power * log_p
        if _is_one(self.phi):
            return log_cdf
        return np.where(log_cdf < -100, log_cdf + np.log(self.phi), log1mexp(self._cumhazard(log_p, log_q)))

    def logpdf(self, t: Array) -> Array:
        log_z = self._log_z(t)
        if not _is_one(self.phi):
            tails = log_gamma_tails(self.k, log_z)
            return self._loghazard(t, log_z, *tails) - self._cumhazard(*tails)
        result: Array = log_gamma_kernel(self.k, log_z) + np.log(self.shape * self.power) - np.log(t)
        if _is_one(self.power):
            return result
        log_p = log_gamma_tails(self.k, log_z)[0]
        result = result + (self.power - 1) * log_p
        # With a vast k and a minute power the two terms cancel, and their rounding is no density.
        return np.where(-log_p > 1e9 * (1 + np.abs(result)), np.nan, result)

    def loghazard(self, t: Array) -> Array:
        log_z = self._log_z(t)
        return self._loghazard(t, log_z, *log_gamma_tails(self.k, log_z))

    def hazard(self, t: Array) -> Array:
        return np.exp(self.loghazard(t))
