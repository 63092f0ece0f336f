"""The exponentiated, or generalized, exponential family."""

import attrs

from mrlframe.plugin import hookimpl, positive
from mrlframe_weibull._formulas import ExponentiatedFormulas


@attrs.frozen
class ExponentiatedExponential(ExponentiatedFormulas):
    """F = (1 - exp(-t / scale))^power.

    Parameters
    ----------
    scale : float
        Positive, in units of time.
    power : float
        Positive.

    Notes
    -----
    Hazard: decreasing for power < 1, constant for power = 1, and increasing for power > 1.

    SciPy: ``exponweib(power, 1, scale=scale)``.
    """

    scale: float = positive(time_power=1)
    power: float = positive(typical=(0.2, 4))

    floats_suffice = True
    shape = 1.0


@hookimpl
def mrlframe_families() -> dict[str, type]:
    return {"exponentiated_exponential": ExponentiatedExponential}
