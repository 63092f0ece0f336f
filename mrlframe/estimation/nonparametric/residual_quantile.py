"""Percentiles of residual life from the Kaplan-Meier curve, with distribution-free confidence limits.

Between an age and a later failure, the true chance of survival is a product of beta variables, one for each failure age
on the way. A beta variable with the same mean and variance stands in for it, which is exact for complete data (Fay,
Brittain and Proschan's beta product procedure). So each failure has a known chance of lying beyond the percentile.
"""

import functools
from collections.abc import Callable

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

from mrlframe.errors import ParameterError
from mrlframe.estimation.data import LifeData, as_life_data
from mrlframe.estimation.intervals import Interval, pointwise_tail
from mrlframe.estimation.nonparametric.kaplan_meier import KaplanMeier, product_limit
from mrlframe.lifetime.arrays import elementwise
from mrlframe.protocol import Array

_ON_LEVEL = 1e-10
"""A curve within this share of the level sought is on it: a product of many ratios is no more exact."""


def empirical_residual_quantile(
    data: LifeData | ArrayLike, t: ArrayLike, *, p: ArrayLike = 0.5, level: float = 0.95, start: float | None = None
) -> Interval:
    """Estimate the median residual life, or another percentile, from right-censored and left-truncated data.

    Unlike the MRL it does not need the tail. It is NaN where the Kaplan-Meier curve ends before a share `p` of the
    survivors have failed; the lower limit still holds there, and the upper one is infinite.

    Parameters
    ----------
    data : LifeData or array_like
    t : array_like
        The ages reached.
    p : array_like, optional
        The share of the survivors that fail within the time returned: 0.1 gives the residual B10 life.
    level : float, optional
        The confidence level of the pointwise limits, which are conservative.
    start : float, optional
        As in `kaplan_meier`.

    Examples
    --------
    >>> mf.empirical_residual_quantile(mf.example_data("kevlar"), 6000)
    5214 (95% pointwise interval: 3711 to 5895)
    """
    owner = "empirical_residual_quantile"
    tail, curve = pointwise_tail(owner, level), product_limit(owner, as_life_data(data), start)
    limits = _Limits(curve, tail)

    def where_known(function: Callable[[NDArray[np.intp], Array], Array], t: Array, p: Array) -> Array:
        if (wrong := (p <= 0) | (p >= 1)).any():
            raise ParameterError(f"{owner}: p must be between 0 and 1, got {p[wrong][0]:g}")
        known = curve._covers(t) & (t < curve.end) & ~np.isnan(p)
        result = np.full_like(t, np.nan)
        result[known] = np.maximum(function(curve._passed(t[known]), p[known]) - t[known], 0.0)
        return result

    functions = functools.partial(_estimate, curve), limits.low, limits.high
    estimate, low, high = (elementwise(owner, functools.partial(where_known, each), t=t, p=p) for each in functions)
    return Interval(estimate, low, high, level, "pointwise")


def _estimate(curve: KaplanMeier, passed: NDArray[np.intp], p: Array) -> Array:
    """Return the age at which the curve has fallen by a share `p`; the middle of a step that lies on that level."""
    wanted, falling = curve._after(passed) * (1 - p), -curve.survival
    reaches, passes = (np.maximum(falling.searchsorted(-wanted * (1 + way * _ON_LEVEL)), passed) for way in (1, -1))
    ages = np.append(curve.ages, np.nan)
    return np.asarray(np.fmax(ages[reaches], (ages[reaches] + ages[passes]) / 2))


class _Limits:
    """The failure ages that lie before and beyond a percentile, each but for a chance of `tail`."""

    def __init__(self, curve: KaplanMeier, tail: float) -> None:
        failures, at_risk = curve.failures, curve.at_risk
        self._ages, self._tail = curve.ages, tail
        # The logarithms of the product's mean, and of its mean square over its squared mean.
        self._log_mean = np.append(0.0, np.log1p(-failures / (at_risk + 1)).cumsum())
        self._log_spread = np.append(0.0, np.log1p(failures / (at_risk + 2) / (at_risk - failures + 1)).cumsum())

    def low(self, passed: NDArray[np.intp], p: Array) -> Array:
        return np.append(-np.inf, self._ages)[self._first_beyond(passed, p, self._tail)]

    def high(self, passed: NDArray[np.intp], p: Array) -> Array:
        return np.append(self._ages, np.inf)[self._first_beyond(passed, p, 1 - self._tail)]

    def _first_beyond(self, passed: NDArray[np.intp], p: Array, chance: float) -> NDArray[np.intp]:
        """Bisect for the first failure that lies beyond the percentile with more than this chance."""
        first, last = passed, np.full_like(passed, self._ages.size)
        while (searching := first < last).any():
            middle = (first + last) // 2
            beyond = self._chance(passed, np.minimum(middle + 1, self._ages.size), p) > chance
            first, last = np.where(searching & ~beyond, middle + 1, first), np.where(beyond, middle, last)
        return first

    def _chance(self, passed: NDArray[np.intp], later: NDArray[np.intp], p: Array) -> Array:
        """Return the chance that more than a share `p` fail between two counts of failure ages."""
        log_mean = self._log_mean[later] - self._log_mean[passed]
        size = np.expm1(-log_mean) / np.expm1(self._log_spread[later] - self._log_spread[passed]) - 1
        return np.asarray(scipy.special.betainc(size * np.exp(log_mean), -size * np.expm1(log_mean), 1 - p))
