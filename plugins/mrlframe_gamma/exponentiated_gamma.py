"""The exponentiated gamma family."""

import attrs

from mrlframe.plugin import hookimpl, positive
from mrlframe_gamma._formulas import GammaFormulas


@attrs.frozen
class ExponentiatedGamma(GammaFormulas):
    """F = P(k, t / scale)^power.

    Parameters
    ----------
    k, power : float
        Positive.
    scale : float
        Positive, in units of time.

    Notes
    -----
    Hazard: increasing for k > 1 and k * power > 1, decreasing if both are below 1, bathtub for k > 1 > k * power, and
    upside-down bathtub for k < 1 < k * power.
    """

    k: float = positive()
    scale: float = positive(time_power=1)
    power: float = positive(typical=(0.2, 4))

    floats_suffice = True
    shape = phi = 1.0


@hookimpl
def mrlframe_families() -> dict[str, type]:
    return {"exponentiated_gamma": ExponentiatedGamma}
