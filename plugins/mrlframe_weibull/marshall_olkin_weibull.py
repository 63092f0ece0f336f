"""The Marshall-Olkin extension of the Weibull family."""

import attrs

from mrlframe.plugin import hookimpl, positive
from mrlframe_weibull._formulas import OddsFormulas


@attrs.frozen
class MarshallOlkinWeibull(OddsFormulas):
    """S = tilt / (tilt + exp((t / scale)^shape) - 1).

    Parameters
    ----------
    shape : float
        Positive.
    scale : float
        Positive, in units of time.
    tilt : float
        Positive: the factor on the odds of survival. At 1 the family is Weibull.

    Notes
    -----
    Hazard: increasing for shape > 1 and decreasing for shape < 1. With shape and tilt on either side of 1, it may be a
    roller coaster instead.
    """

    shape: float = positive()
    scale: float = positive(time_power=1)
    tilt: float = positive(typical=(0.1, 10))

    floats_suffice = True
    power = 1.0


@hookimpl
def mrlframe_families() -> dict[str, type]:
    return {"marshall_olkin_weibull": MarshallOlkinWeibull}
