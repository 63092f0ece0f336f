"""The formulas that the Burr XII, log-logistic and Lomax families share."""

import numpy as np

from mrlframe.plugin import Array, log1mexp, log1pexp, log_ratio, logcdf_from_log_cumhazard


class BurrFormulas:
    """S = (1 + (t / scale)^c)^-k."""

    __slots__ = ()
    scale: float

    def _exponents(self) -> tuple[float, float]:
        """Return c and k."""
        raise NotImplementedError

    def cumhazard(self, t: Array) -> Array:
        c, k = self._exponents()
        return k * log1pexp(c * log_ratio(t, self.scale))

    def logcdf(self, t: Array) -> Array:
        c, k = self._exponents()
        log_z = c * log_ratio(t, self.scale)
        return logcdf_from_log_cumhazard(np.log(k) + np.where(log_z < -40, log_z, np.log(log1pexp(log_z))))

    def loghazard(self, t: Array) -> Array:
        c, k = self._exponents()
        return np.log(c) + np.log(k) - np.log(t) - log1pexp(-c * log_ratio(t, self.scale))

    def hazard(self, t: Array) -> Array:
        return np.exp(self.loghazard(t))

    def inverse_cumhazard(self, level: Array) -> Array:
        c, k = self._exponents()
        return np.exp((level / k + log1mexp(level / k)) / c + np.log(self.scale))
