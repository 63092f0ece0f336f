"""The Weibull family."""

import attrs

from mrlframe.plugin import Array, Observations, hookimpl, positive
from mrlframe_weibull._formulas import LogFormulas, log_slope, log_z
from mrlframe_weibull._profile import profile_estimate


@attrs.frozen
class Weibull(LogFormulas):
    """H = (t / scale)^shape.

    Parameters
    ----------
    shape : float
        Positive.
    scale : float
        The characteristic life, by which 63 % have failed.

    Notes
    -----
    Hazard: decreasing for shape < 1, constant for shape = 1, and increasing for shape > 1.

    SciPy: ``weibull_min(shape, scale=scale)``.
    """

    shape: float = positive()
    scale: float = positive(time_power=1)

    floats_suffice = True

    def _log_cumhazard(self, t: Array) -> Array:
        return log_z(t, self.shape, self.scale)

    def loghazard(self, t: Array) -> Array:
        return log_slope(t, self.shape, self.scale)

    def inverse_cumhazard(self, level: Array) -> Array:
        return self.scale * level ** (1 / self.shape)

    @classmethod
    def estimate(cls, data: Observations) -> dict[str, float] | None:
        return profile_estimate(data)


@hookimpl
def mrlframe_families() -> dict[str, type]:
    return {"weibull": Weibull}
