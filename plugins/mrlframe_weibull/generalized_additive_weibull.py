"""The generalized additive Weibull family: early, random and wear-out failures."""

import attrs

from mrlframe.plugin import hookimpl, nonnegative, positive
from mrlframe_weibull._formulas import AdditiveFormulas


@attrs.frozen
class GeneralizedAdditiveWeibull(AdditiveFormulas):
    """H = (t / scale1)^shape1 + (t / scale2)^shape2 + rate * t.

    Parameters
    ----------
    shape1, shape2 : float
        Positive.
    scale1, scale2 : float
        Positive, in units of time.
    rate : float
        The hazard of random failures, zero or positive.

    Notes
    -----
    Hazard: increasing if both shapes exceed 1, decreasing if both are below 1, and bathtub if they lie on either side.
    """

    shape1: float = positive(typical=(0.4, 0.9))
    scale1: float = positive(time_power=1)
    shape2: float = positive(typical=(1.5, 8))
    scale2: float = positive(time_power=1)
    rate: float = nonnegative(typical=(0.05, 1), time_power=-1)

    floats_suffice = True


@hookimpl
def mrlframe_families() -> dict[str, type]:
    return {"generalized_additive_weibull": GeneralizedAdditiveWeibull}
