"""The exponentiated Weibull family."""

import attrs

from mrlframe.plugin import hookimpl, positive
from mrlframe_weibull._formulas import ExponentiatedFormulas


@attrs.frozen
class ExponentiatedWeibull(ExponentiatedFormulas):
    """F = (1 - exp(-(t / scale)^shape))^power.

    Parameters
    ----------
    shape, power : float
        Positive.
    scale : float
        Positive, in units of time.

    Notes
    -----
    Hazard: increasing for shape > 1 and shape * power > 1, decreasing if both are below 1, bathtub for shape > 1 >
    shape * power, and upside-down bathtub for shape < 1 < shape * power.

    SciPy: ``exponweib(power, shape, scale=scale)``.
    """

    shape: float = positive()
    scale: float = positive(time_power=1)
    power: float = positive(typical=(0.2, 4))

    floats_suffice = True


@hookimpl
def mrlframe_families() -> dict[str, type]:
    return {"exponentiated_weibull": ExponentiatedWeibull}
