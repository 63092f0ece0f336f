"""Cooray's odd Weibull family."""

import attrs

from mrlframe.plugin import hookimpl, positive
from mrlframe_weibull._formulas import OddsFormulas


@attrs.frozen
class OddWeibull(OddsFormulas):
    """S = 1 / (1 + (exp((t / scale)^shape) - 1)^power).

    Parameters
    ----------
    shape, power : float
        Positive.
    scale : float
        Positive, in units of time.

    Notes
    -----
    Hazard: increasing for shape > 1 and shape * power > 1, decreasing if both are below 1, bathtub for shape > 1 >
    shape * power, and upside-down bathtub for shape < 1 < shape * power. Some parameters add two turns, for a roller
    coaster.
    """

    shape: float = positive()
    scale: float = positive(time_power=1)
    power: float = positive(typical=(0.2, 4))

    floats_suffice = True
    tilt = 1.0


@hookimpl
def mrlframe_families() -> dict[str, type]:
    return {"odd_weibull": OddWeibull}
