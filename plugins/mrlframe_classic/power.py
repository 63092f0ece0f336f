"""The power family, whose MRL falls in a straight line."""

import attrs

from mrlframe.plugin import hookimpl, positive
from mrlframe_classic._bounded import PowerFormulas


@attrs.frozen
class Power(PowerFormulas):
    """S = (1 - t / scale)^theta.

    Parameters
    ----------
    theta : float
        Positive.
    scale : float
        The greatest possible life.

    Notes
    -----
    Hazard: increasing.

    SciPy: ``beta(1, theta, scale=scale)``.
    """

    theta: float = positive()
    scale: float = positive(time_power=1)

    floats_suffice = True

    def support(self) -> tuple[float, float]:
        return 0.0, self.scale


@hookimpl
def mrlframe_families() -> dict[str, type]:
    return {"power": Power}
