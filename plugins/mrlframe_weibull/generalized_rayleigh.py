"""The generalized Rayleigh family, or Burr X."""

import attrs

from mrlframe.plugin import hookimpl, positive
from mrlframe_weibull._formulas import ExponentiatedFormulas


@attrs.frozen
class GeneralizedRayleigh(ExponentiatedFormulas):
    """F = (1 - exp(-(t / scale)^2))^power.

    Parameters
    ----------
    scale : float
        Positive, in units of time.
    power : float
        Positive.

    Notes
    -----
    Hazard: bathtub for power < 1/2, and otherwise increasing.

    SciPy: ``exponweib(power, 2, scale=scale)``.
    """

    scale: float = positive(time_power=1)
    power: float = positive(typical=(0.2, 4))

    floats_suffice = True
    shape = 2.0


@hookimpl
def mrlframe_families() -> dict[str, type]:
    return {"generalized_rayleigh": GeneralizedRayleigh}
