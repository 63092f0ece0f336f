"""The additive Weibull family: two competing Weibull causes of failure."""

import attrs

from mrlframe.plugin import hookimpl, positive
from mrlframe_weibull._formulas import AdditiveFormulas


@attrs.frozen
class AdditiveWeibull(AdditiveFormulas):
    """H = (t / scale1)^shape1 + (t / scale2)^shape2.

    Parameters
    ----------
    shape1, shape2 : float
        Positive.
    scale1, scale2 : float
        Positive, in units of time.

    Notes
    -----
    Hazard: increasing if both shapes exceed 1, decreasing if both are below 1, and bathtub if they lie on either side.
    """

    shape1: float = positive(typical=(0.4, 0.9))
    scale1: float = positive(time_power=1)
    shape2: float = positive(typical=(1.5, 8))
    scale2: float = positive(time_power=1)

    floats_suffice = True
    rate = 0.0


@hookimpl
def mrlframe_families() -> dict[str, type]:
    return {"additive_weibull": AdditiveWeibull}
