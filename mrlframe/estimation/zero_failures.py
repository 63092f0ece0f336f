"""Weibayes: what data with few failures, or none, demonstrate if the Weibull shape is known."""

from typing import Any

import numpy as np
import scipy

from mrlframe.errors import FitError
from mrlframe.estimation.data import as_life_data
from mrlframe.estimation.intervals import LEVEL
from mrlframe.lifetime.lifetime import Lifetime
from mrlframe.parameters import POSITIVE, checked
from mrlframe.registry import distribution


def weibayes(data: Any, *, shape: float, level: float = 0.95) -> Lifetime:
    """Return the Weibull lifetime with a known shape, and its scale at the one-sided lower confidence limit.

    Its reliability, B-lives and MTTF are then lower limits at the same level. With r failures, which may be none,
    ``scale**shape = 2 * sum(t**shape) / chi2.ppf(level, 2 * r + 2)``. A unit that failed between two inspections counts
    until the first of them, which errs on the safe side.

    Parameters
    ----------
    data : LifeData, array_like or scipy.stats.CensoredData
    shape : float
        From earlier experience of the failure mode. The limit is only as good as this value.
    level : float, optional
        With no failures, 0.632 gives the line that assumes the first failure to be imminent.

    Examples
    --------
    >>> survivors = mf.LifeData([500, 800, 1000], failed=[0, 0, 0], count=[2, 3, 5])
    >>> mf.weibayes(survivors, shape=2, level=0.95)
    weibull(shape=2, scale=1573.8)
    """
    rows = as_life_data(data)
    shape, level = checked("weibayes", "shape", shape, POSITIVE), checked("weibayes", "level", level, LEVEL)
    watched = (rows.lower > rows.entry) & (rows.count > 0)
    if not watched.any():
        raise FitError("weibayes: no unit was seen working for any time, so the data demonstrate nothing")
    # In units of the greatest age, no power overflows.
    unit = rows.lower[watched].max()
    exposure = rows.count[watched] @ ((rows.lower[watched] / unit) ** shape - (rows.entry[watched] / unit) ** shape)
    failures = rows.count.sum(where=rows.upper < np.inf)
    most_expected = scipy.special.gammaincinv(failures + 1, level)
    with np.errstate(over="ignore"):
        return distribution("weibull", shape=shape, scale=float(unit * (exposure / most_expected) ** (1 / shape)))
