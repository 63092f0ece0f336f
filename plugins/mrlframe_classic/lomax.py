"""The Lomax family, or Pareto distribution of the second kind."""

import attrs
import numpy as np

from mrlframe.plugin import Array, hookimpl, positive
from mrlframe_classic._burr import BurrFormulas


@attrs.frozen
class Lomax(BurrFormulas):
    """S = (1 + t / scale)^-shape.

    Parameters
    ----------
    shape : float
        Positive. Moments of a lower order exist.
    scale : float
        Positive, in units of time.

    Notes
    -----
    Hazard: decreasing.

    SciPy: ``lomax(shape, scale=scale)``.
    """

    shape: float = positive(typical=(0.7, 6))
    scale: float = positive(time_power=1)

    floats_suffice = True

    def _exponents(self) -> tuple[float, float]:
        return 1.0, self.shape

    def mrl(self, t: Array) -> Array:
        return (self.scale + t) / (self.shape - 1) if self.shape > 1 else np.full_like(t, np.inf)

    def residual_var(self, t: Array) -> Array:
        return self.mrl(t) ** 2 * (self.shape / (self.shape - 2)) if self.shape > 2 else np.full_like(t, np.inf)


@hookimpl
def mrlframe_families() -> dict[str, type]:
    return {"lomax": Lomax}
