"""The exponentiated generalized gamma family (EGG)."""

import attrs

from mrlframe.plugin import hookimpl, positive
from mrlframe_gamma._formulas import GammaFormulas


@attrs.frozen
class ExponentiatedGeneralizedGamma(GammaFormulas):
    """F = P(k, (t / scale)^shape)^power.

    Parameters
    ----------
    k, shape, power : float
        Positive.
    scale : float
        Positive, in units of time.

    Notes
    -----
    Hazard: increasing for shape > 1 and k * shape * power > 1, decreasing if both are below 1, bathtub for shape > 1 >
    k * shape * power, and upside-down bathtub for shape < 1 < k * shape * power. Some parameters add two turns, for a
    roller coaster.
    """

    k: float = positive()
    shape: float = positive()
    scale: float = positive(time_power=1)
    power: float = positive(typical=(0.2, 4))

    floats_suffice = True
    phi = 1.0


@hookimpl
def mrlframe_families() -> dict[str, type]:
    return {"exponentiated_generalized_gamma": ExponentiatedGeneralizedGamma}
