"""The Weibull extension of Xie, Tang and Goh."""

import attrs

from mrlframe.plugin import hookimpl, positive
from mrlframe_weibull._formulas import ExtensionFormulas


@attrs.frozen
class WeibullExtension(ExtensionFormulas):
    """H = lam * alpha * (exp((t / alpha)^beta) - 1).

    Parameters
    ----------
    alpha : float
        The scale: positive, in units of time.
    beta : float
        The shape: positive.
    lam : float
        Positive, per unit of time.

    Notes
    -----
    Hazard: bathtub for beta < 1, and otherwise increasing.

    SciPy: ``exponpow(beta, scale=alpha)`` where ``lam = 1 / alpha``.
    """

    alpha: float = positive(time_power=1)
    beta: float = positive(typical=(0.3, 2))
    lam: float = positive(typical=(0.05, 2), time_power=-1)

    floats_suffice = True


@hookimpl
def mrlframe_families() -> dict[str, type]:
    return {"weibull_extension": WeibullExtension}
