"""The log-logistic family."""

import attrs

from mrlframe.plugin import hookimpl, positive
from mrlframe_classic._burr import BurrFormulas


@attrs.frozen
class LogLogistic(BurrFormulas):
    """S = 1 / (1 + (t / scale)^shape).

    Parameters
    ----------
    shape : float
        Positive. Moments of a lower order exist.
    scale : float
        The median life.

    Notes
    -----
    Hazard: decreasing for shape <= 1, and otherwise upside-down bathtub.

    SciPy: ``fisk(shape, scale=scale)``.
    """

    shape: float = positive(typical=(0.7, 6))
    scale: float = positive(time_power=1)

    floats_suffice = True

    def _exponents(self) -> tuple[float, float]:
        return self.shape, 1.0


@hookimpl
def mrlframe_families() -> dict[str, type]:
    return {"loglogistic": LogLogistic}
