"""The Gompertz family."""

import attrs

from mrlframe.plugin import hookimpl, positive
from mrlframe_classic._gompertz import GompertzFormulas


@attrs.frozen
class Gompertz(GompertzFormulas):
    """h = a * exp(b * t).

    Parameters
    ----------
    a : float
        The hazard of ageing at age 0.
    b : float
        Its rate of growth.

    Notes
    -----
    Hazard: increasing.

    SciPy: ``gompertz(a / b, scale=1 / b)``.
    """

    a: float = positive(typical=(0.01, 1), time_power=-1)
    b: float = positive(time_power=-1)

    floats_suffice = True
    c = 0.0


@hookimpl
def mrlframe_families() -> dict[str, type]:
    return {"gompertz": Gompertz}
