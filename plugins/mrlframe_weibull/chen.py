"""Chen's family."""

import attrs

from mrlframe.plugin import hookimpl, positive
from mrlframe_weibull._formulas import ExtensionFormulas


@attrs.frozen
class Chen(ExtensionFormulas):
    """H = lam * (exp(t^beta) - 1).

    It has no scale, so it is a different model in each unit of time. The Weibull extension adds one.

    Parameters
    ----------
    lam, beta : float
        Positive.

    Notes
    -----
    Hazard: bathtub for beta < 1, and otherwise increasing.
    SciPy: ``exponpow(beta)`` where ``lam = 1``.
    """

    lam: float = positive(typical=(0.05, 2))
    beta: float = positive(typical=(0.3, 2))

    floats_suffice = True
    alpha = 1.0


@hookimpl
def mrlframe_families() -> dict[str, type]:
    return {"chen": Chen}
