"""The exponential family."""

import attrs
import numpy as np

from mrlframe.plugin import Array, FitError, Observations, hookimpl, positive


@attrs.frozen
class Exponential:
    """H = rate * t.

    Parameters
    ----------
    rate : float
        Positive, in failures per unit of time.

    Notes
    -----
    Hazard: constant.

    SciPy: ``expon(scale=1 / rate)``.
    """

    rate: float = positive(time_power=-1)

    floats_suffice = True

    def cumhazard(self, t: Array) -> Array:
        return self.rate * t

    def hazard(self, t: Array) -> Array:
        return np.full_like(t, self.rate)

    def inverse_cumhazard(self, level: Array) -> Array:
        return level / self.rate

    def mrl(self, t: Array) -> Array:
        return np.full_like(t, 1 / self.rate)

    def residual_var(self, t: Array) -> Array:
        return self.mrl(t) ** 2

    @classmethod
    def estimate(cls, data: Observations) -> dict[str, float] | None:
        failed = data.lower == data.upper
        if not (failed | (data.upper == np.inf)).all():
            return None
        time_at_risk = data.lower - data.entry
        time_at_risk *= data.count
        if not time_at_risk.any():
            raise FitError("exponential: no unit was watched for any length of time")
        return {"rate": data.count.sum(where=failed) / time_at_risk.sum()}


@hookimpl
def mrlframe_families() -> dict[str, type]:
    return {"exponential": Exponential}
