"""The lognormal family."""

import math

import attrs
import numpy as np
import scipy

from mrlframe.plugin import Array, Observations, hookimpl, log_ratio, positive, real


@attrs.frozen
class Lognormal:
    """log T is normal with mean mu and standard deviation sigma.

    Parameters
    ----------
    mu : float
        Any real number; the median life is exp(mu).
    sigma : float
        Positive.

    Notes
    -----
    Hazard: upside-down bathtub.

    SciPy: ``lognorm(sigma, scale=exp(mu))``.
    """

    mu: float = real()
    sigma: float = positive(typical=(0.2, 2))

    floats_suffice = True

    def _score(self, t: Array) -> Array:
        # log(t / median) keeps the digits that log(t) - mu loses in a large or small unit of time.
        within_range = np.minimum(np.maximum(self.mu, -700), 700)
        return (log_ratio(t, np.exp(within_range)) - (self.mu - within_range)) / self.sigma

    def cumhazard(self, t: Array) -> Array:
        return -scipy.special.log_ndtr(-self._score(t))

    def logcdf(self, t: Array) -> Array:
        return scipy.special.log_ndtr(self._score(t))

    def logpdf(self, t: Array) -> Array:
        return -(self._score(t) ** 2) / 2 - np.log(t) - np.log(self.sigma * math.sqrt(2 * math.pi))

    def loghazard(self, t: Array) -> Array:
        x = self._score(t) / math.sqrt(2)
        # The scaled erfc is the survival with the density's exponential already cancelled; it overflows early on.
        log_mills: Array = np.where(x > -20, np.log(scipy.special.erfcx(x) / 2), x * x)
        log_mills += np.log(t)
        return -log_mills - np.log(self.sigma * math.sqrt(2 * math.pi))

    def hazard(self, t: Array) -> Array:
        return np.exp(self.loghazard(t))

    def inverse_cumhazard(self, level: Array) -> Array:
        return np.exp(self.mu - self.sigma * scipy.special.ndtri_exp(-level))

    @classmethod
    def estimate(cls, data: Observations) -> dict[str, float] | None:
        if data.entry.any() or not (data.lower == data.upper).all() or not data.lower.all():
            return None
        logs, units = np.log(data.lower), data.count.sum()
        mu = np.einsum("i,i", data.count, logs) / units
        logs -= mu
        return {"mu": mu, "sigma": math.sqrt(np.einsum("i,i,i", data.count, logs, logs) / units)}


@hookimpl
def mrlframe_families() -> dict[str, type]:
    return {"lognormal": Lognormal}
