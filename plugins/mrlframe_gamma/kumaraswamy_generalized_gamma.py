"""The Kumaraswamy generalized gamma family (KumGG)."""

import attrs

from mrlframe.plugin import hookimpl, positive
from mrlframe_gamma._formulas import GammaFormulas


@attrs.frozen
class KumaraswamyGeneralizedGamma(GammaFormulas):
    """S = (1 - P(k, (t / scale)^shape)^power)^phi.

    Parameters
    ----------
    k, shape, power, phi : float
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
    phi: float = positive()

    floats_suffice = True


@hookimpl
def mrlframe_families() -> dict[str, type]:
    return {"kumaraswamy_generalized_gamma": KumaraswamyGeneralizedGamma}
