"""Stacy's generalized gamma family."""

import attrs

from mrlframe.plugin import hookimpl, positive
from mrlframe_gamma._formulas import GammaFormulas


@attrs.frozen
class GeneralizedGamma(GammaFormulas):
    """F = P(k, (t / scale)^shape).

    Parameters
    ----------
    k, shape : float
        Positive.
    scale : float
        Positive, in units of time.

    Notes
    -----
    Hazard: increasing for shape > 1 and k * shape > 1, decreasing if both are below 1, bathtub for shape > 1 > k *
    shape, and upside-down bathtub for shape < 1 < k * shape.

    SciPy: ``gengamma(k, shape, scale=scale)``.
    """

    k: float = positive()
    shape: float = positive()
    scale: float = positive(time_power=1)

    floats_suffice = True
    power = phi = 1.0


@hookimpl
def mrlframe_families() -> dict[str, type]:
    return {"generalized_gamma": GeneralizedGamma}
