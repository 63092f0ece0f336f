"""The uniform family."""

import attrs
import numpy as np

from mrlframe.plugin import Observations, ParameterError, hookimpl, nonnegative, positive
from mrlframe_classic._bounded import PowerFormulas


@attrs.frozen
class Uniform(PowerFormulas):
    """S = (high - t) / (high - low).

    Parameters
    ----------
    low, high : float
        The least and the greatest possible life, 0 <= low < high.

    Notes
    -----
    Hazard: increasing.

    SciPy: ``uniform(low, high - low)``.
    """

    low: float = nonnegative(typical=(0.05, 0.8), time_power=1)
    high: float = positive(typical=(1, 4), time_power=1)

    floats_suffice = True
    theta = 1.0

    def __attrs_post_init__(self) -> None:
        if np.any(self.low >= self.high):
            raise ParameterError(f"low must be less than high, got {np.max(self.low):g} and {np.min(self.high):g}")

    def support(self) -> tuple[float, float]:
        return self.low, self.high

    @classmethod
    def estimate(cls, data: Observations) -> dict[str, float] | None:
        if data.entry.any() or not (data.lower == data.upper).all() or not data.count.all():
            return None
        return {"low": data.lower.min(), "high": data.lower.max()}


@hookimpl
def mrlframe_families() -> dict[str, type]:
    return {"uniform": Uniform}
