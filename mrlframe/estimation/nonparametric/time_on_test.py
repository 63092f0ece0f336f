"""The empirical total-time-on-test transform, and the test of exponentiality that is a weighted sum of its steps."""

import math

import attrs
import numpy as np
import scipy
from numpy.typing import ArrayLike

from mrlframe.errors import FitError, warn_accuracy
from mrlframe.estimation.data import LifeData, as_life_data
from mrlframe.estimation.nonparametric.risk import RiskTable
from mrlframe.protocol import Array

_CENTRAL = 1e-3
"""Within this many standard deviations of the mean, the saddlepoint formula is 0 / 0 and gives way to its limit."""


@attrs.frozen(eq=False)
class EmpiricalTTT:
    """The points of a scaled TTT plot, from (0, 0) to (1, 1): concave for a rising hazard, convex for a falling one.

    Attributes
    ----------
    ages : ndarray
        0, and the distinct failure ages.
    failed : ndarray
        The share of the observed failures that had happened by each age.
    time_on_test : ndarray
        The time on test by each age, as a share of `total`.
    total : float
        The time on test by the last failure.
    """

    ages: Array
    failed: Array
    time_on_test: Array
    total: float


@attrs.frozen
class TrendTest:
    """A test of a constant MRL, which is the exponential distribution, against a monotone one.

    Attributes
    ----------
    statistic : float
        Hollander and Proschan's measure: positive for a decreasing MRL, negative for an increasing one.
    pvalue_decreasing, pvalue_increasing : float
        The one-sided p-values against each alternative.
    pvalue : float
        The two-sided p-value.
    """

    statistic: float
    pvalue_decreasing: float
    pvalue_increasing: float
    pvalue: float


def empirical_ttt(data: LifeData | ArrayLike) -> EmpiricalTTT:
    """Return the scaled total-time-on-test transform of exact failures and survivors, which may have entered late.

    Under censoring or truncation this is Barlow and Campo's plot. It still follows the diagonal for a constant hazard
    and bends as the hazard does, but is no longer an estimate of the distribution's own transform.

    Examples
    --------
    >>> plot = mf.empirical_ttt([10, 20, 30, 40])
    >>> plot.failed, plot.time_on_test
    (array([0.  , 0.25, 0.5 , 0.75, 1.  ]), array([0. , 0.4, 0.7, 0.9, 1. ]))
    """
    return scaled_transform("empirical_ttt", as_life_data(data), 1)[0]


def scaled_transform(owner: str, data: LifeData, least: int) -> tuple[EmpiricalTTT, Array]:
    """Return `empirical_ttt` and the failures at each age, given `least` different failure ages or more."""
    table = RiskTable.of(owner, data)
    table.require_failures(owner, least)
    time = np.append(0.0, table.time_on_test())
    if (total := float(time[-1])) <= 0:
        raise FitError(f"{owner}: no unit was watched for any time before the last failure")
    time /= total
    failed = np.append(0.0, np.cumsum(table.failed.counts))
    failed /= failed[-1]
    return EmpiricalTTT(np.append(0.0, table.failed.ages), failed, time, total), table.failed.counts


def mrl_trend_test(data: LifeData | ArrayLike) -> TrendTest:
    """Test exponentiality against a decreasing or an increasing MRL, by Hollander and Proschan's statistic.

    The statistic weighs the times on test between failures. For a constant hazard those are independent and
    exponential, with or without censoring and truncation, so the p-values hold for a handful of failures too.
    An MRL that rises and then falls may go unnoticed.

    Examples
    --------
    >>> mf.mrl_trend_test(mf.example_data("kevlar")).pvalue_decreasing < 0.001
    True
    >>> mf.mrl_trend_test(mf.example_data("air_conditioners")).pvalue > 0.1
    True
    """
    plot, failures = scaled_transform("mrl_trend_test", as_life_data(data), 3)
    width = np.diff(plot.failed)
    middle = plot.failed[1:] - width / 2
    # The mean of u/2 - u^2 + u^3/3 over each step of the plot, so that tied failures share their time on test.
    weights = middle * (0.5 - middle * (1 - middle / 3)) + (middle - 1) * width**2 / 12
    statistic = float(weights @ np.diff(plot.time_on_test))
    # Rounding ages down moves the statistic by up to width^2 / 4; its variance is 1 / (210 failures).
    if failures.max() > 2 and width.max() ** 2 / 4 > (210 * failures.sum()) ** -0.5:
        warn_accuracy(
            f"mrl_trend_test: {100 * width.max():.3g} % of the failures are tied at one age; "
            "rounding this coarse can by itself make a trend significant"
        )
    z = _normal_score(weights - statistic, failures)
    decreasing, increasing = float(scipy.special.ndtr(-z)), float(scipy.special.ndtr(z))
    return TrendTest(statistic, decreasing, increasing, 2 * min(decreasing, increasing))


def _normal_score(weights: Array, shapes: Array) -> float:
    """Return z with P(sum of weights * Gamma(shapes) < 0) = Phi(z), by Barndorff-Nielsen's saddlepoint formula."""
    low, high = weights.min(), weights.max()
    if not low < 0 < high:
        return math.inf if high <= 0 else -math.inf
    variance = shapes @ weights**2
    if abs(plain := -(shapes @ weights) / math.sqrt(variance)) < _CENTRAL:
        return float(plain + shapes @ weights**3 / variance**1.5 / 3)
    # At the saddle no term of the slope can outweigh all the others, which keeps it this far from the poles.
    inside = 1 - 0.5 / shapes.sum()
    saddle = scipy.optimize.brentq(lambda s: shapes @ (weights / (1 - s * weights)), inside / low, inside / high)
    root = math.copysign(math.sqrt(2 * shapes @ np.log1p(-saddle * weights)), saddle)
    wald = saddle * math.sqrt(shapes @ (weights / (1 - saddle * weights)) ** 2)
    return root + math.log(wald / root) / root
