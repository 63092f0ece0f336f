"""The Burr XII family."""

import attrs

from mrlframe.plugin import hookimpl, positive
from mrlframe_classic._burr import BurrFormulas


@attrs.frozen
class Burr12(BurrFormulas):
    """S = (1 + (t / scale)^c)^-k.

    Parameters
    ----------
    c, k : float
        Positive shapes. Moments of an order below c * k exist.
    scale : float
        Positive, in units of time.

    Notes
    -----
    Hazard: decreasing for c <= 1, and otherwise upside-down bathtub.

    SciPy: ``burr12(c, k, scale=scale)``.
    """

    c: float = positive(typical=(0.7, 5))
    k: float = positive()
    scale: float = positive(time_power=1)

    floats_suffice = True

    def _exponents(self) -> tuple[float, float]:
        return self.c, self.k


@hookimpl
def mrlframe_families() -> dict[str, type]:
    return {"burr12": Burr12}
