"""The Gompertz-Makeham family: ageing, plus accidents at any age."""

import attrs

from mrlframe.plugin import hookimpl, nonnegative, positive
from mrlframe_classic._gompertz import GompertzFormulas


@attrs.frozen
class GompertzMakeham(GompertzFormulas):
    """h = a * exp(b * t) + c.

    Parameters
    ----------
    a : float
        The hazard of ageing at age 0.
    b : float
        Its rate of growth.
    c : float
        The hazard of accidents, zero or positive.

    Notes
    -----
    Hazard: increasing.
    """

    a: float = positive(typical=(0.01, 1), time_power=-1)
    b: float = positive(time_power=-1)
    c: float = nonnegative(typical=(0.05, 1), time_power=-1)

    floats_suffice = True


@hookimpl
def mrlframe_families() -> dict[str, type]:
    return {"gompertz_makeham": GompertzMakeham}
