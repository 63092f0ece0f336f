"""The gamma family."""

import attrs
import numpy as np

from mrlframe.plugin import Array, hookimpl, log_gamma_hazard, log_gamma_kernel, log_gamma_tails, log_ratio, positive


@attrs.frozen
class Gamma:
    """F = P(shape, t / scale), the regularised lower incomplete gamma function.

    Parameters
    ----------
    shape : float
        Positive.
    scale : float
        Positive, in units of time.

    Notes
    -----
    Hazard: decreasing for shape < 1, constant for shape = 1, and increasing for shape > 1; it tends to 1 / scale.

    SciPy: ``gamma(shape, scale=scale)``.
    """

    shape: float = positive()
    scale: float = positive(time_power=1)

    floats_suffice = True

    def cumhazard(self, t: Array) -> Array:
        return -log_gamma_tails(self.shape, log_ratio(t, self.scale))[1]

    def logcdf(self, t: Array) -> Array:
        return log_gamma_tails(self.shape, log_ratio(t, self.scale))[0]

    def logpdf(self, t: Array) -> Array:
        return log_gamma_kernel(self.shape, log_ratio(t, self.scale)) - np.log(t)

    def loghazard(self, t: Array) -> Array:
        return log_gamma_hazard(self.shape, log_ratio(t, self.scale), -self.cumhazard(t)) - np.log(self.scale)

    def hazard(self, t: Array) -> Array:
        return np.exp(self.loghazard(t))


@hookimpl
def mrlframe_families() -> dict[str, type]:
    return {"gamma": Gamma}
