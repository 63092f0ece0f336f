"""The sectional Weibull family of Murthy and Jiang."""

from collections.abc import Callable

import attrs
import numpy as np

from mrlframe.plugin import Array, ParameterError, hookimpl, positive
from mrlframe_weibull._formulas import LogFormulas, log_slope, log_z


@attrs.frozen
class SectionalWeibull(LogFormulas):
    """H = (t / scale1)^shape1 up to a joint, and ((t - gamma) / scale2)^shape2 after it.

    The joint and gamma = (1 - shape2 / shape1) * joint are the only ones that keep H and h continuous.

    Parameters
    ----------
    shape1, shape2 : float
        Positive and different.
    scale1, scale2 : float
        Positive, in units of time.

    Notes
    -----
    Hazard: increasing if both shapes exceed 1, decreasing if both are below 1, bathtub for shape1 < 1 < shape2, and
    upside-down bathtub for shape2 < 1 < shape1. It turns at the joint.
    """

    shape1: float = positive(typical=(0.4, 0.9))
    scale1: float = positive(time_power=1)
    shape2: float = positive(typical=(1.5, 8))
    scale2: float = positive(time_power=1)

    floats_suffice = True

    def __attrs_post_init__(self) -> None:
        if np.any(self.shape1 == self.shape2):
            raise ParameterError(f"shape1 and shape2 must differ, got {np.max(self.shape1):g} for both")

    def _joint(self) -> Array:
        log_scales = np.log(self.shape2 / self.shape1) + np.log(self.scale1) - np.log(self.scale2)
        log_joint = np.log(self.scale1) + self.shape2 * log_scales / (self.shape1 - self.shape2)
        return np.exp(np.where(log_joint < 709, log_joint, np.inf))

    def kinks(self) -> tuple[Array]:
        return (self._joint(),)

    def _by_section(self, formula: Callable[[Array, float, float], Array], t: Array) -> Array:
        joint = self._joint()
        since_gamma = (t - joint) + joint * self.shape2 / self.shape1
        return np.where(
            t <= joint, formula(t, self.shape1, self.scale1), formula(since_gamma, self.shape2, self.scale2)
        )

    def _log_cumhazard(self, t: Array) -> Array:
        joint = np.atleast_1d(self._joint())
        # A great shape2 puts gamma far below 0, where t - gamma has lost the digits of t. Count from the joint there.
        beyond = (t - joint) / joint * (self.shape1 / self.shape2)
        from_joint = log_z(joint, self.shape1, self.scale1) + self.shape2 * np.log1p(beyond)
        return np.where((beyond > 0) & (beyond < 1), from_joint, self._by_section(log_z, t))

    def loghazard(self, t: Array) -> Array:
        return self._by_section(log_slope, t)


@hookimpl
def mrlframe_families() -> dict[str, type]:
    return {"sectional_weibull": SectionalWeibull}
