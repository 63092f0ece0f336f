"""What the empirical MRL says about ageing: where it turns, and bounds on the hazard."""

import math
from typing import Literal

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from mrlframe.errors import ParameterError, ShapeError, warn_accuracy
from mrlframe.estimation.data import LifeData, as_life_data
from mrlframe.estimation.intervals import LEVEL, Interval
from mrlframe.estimation.nonparametric.residual import EmpiricalMRL, estimate_mrl
from mrlframe.estimation.nonparametric.risk import suffix_sums
from mrlframe.estimation.resampling import seeds
from mrlframe.lifetime.arrays import as_floats
from mrlframe.lifetime.constructors import as_lifetime
from mrlframe.lifetime.lifetime import Values
from mrlframe.parameters import checked, number
from mrlframe.protocol import Array, LifeDistribution

_FLAT = 1e-9
"""An MRL's slope, m h - 1, has no sign below the accuracy of m and h."""
_MOST_AGES = 1000
"""The failure ages that an interval may end at. More would only cost memory."""


@attrs.frozen
class EmpiricalChangePoint:
    """The age at which the empirical MRL is greatest or least, its value there, and the last age searched."""

    age: float
    value: float
    kind: Literal["max", "min"]
    searched_to: float


@attrs.frozen(eq=False)
class EmpiricalHazardBounds:
    """A `lower` and an `upper` bound on the hazard: floats for one age, else arrays of the ages' shape."""

    lower: Values
    upper: Values


def empirical_change_point(
    data: LifeData | ArrayLike, *, kind: Literal["max", "min"] = "max", before: float | None = None
) -> EmpiricalChangePoint:
    """Estimate the age at which an MRL turns, given that it turns once (Mitra and Basu, 1995).

    Parameters
    ----------
    data : LifeData or array_like
    kind : {"max", "min"}, optional
        "max" for an MRL that rises and then falls, as under a bathtub hazard; "min" for the reverse.
    before : float, optional
        An age by which the MRL has surely turned. The last few failures make the estimate swing wildly, so by
        default the search ends where the square root of the number of failures is still to come.

    Raises
    ------
    ShapeError
        If the extreme is at an end of the ages searched.

    Examples
    --------
    >>> peak = mf.empirical_change_point(mf.example_data("wang"))
    >>> peak.age, round(peak.value, 2)
    (31.0, 185.36)
    """
    owner = "empirical_change_point"
    return _change_point(owner, estimate_mrl(owner, as_life_data(data)), kind, before)


def empirical_change_point_interval(
    data: LifeData | ArrayLike,
    *,
    kind: Literal["max", "min"] = "max",
    before: float | None = None,
    level: float = 0.95,
    samples: int = 1000,
    rng: np.random.Generator | int | None = 0,
) -> Interval:
    """Return the age of `empirical_change_point` with bootstrap confidence limits.

    They enclose every age at which the empirical MRL is not significantly short of its extreme, and are
    conservative. Like the estimate, they presume one turn; `mrl_trend_change_test` tells whether there is any.
    Where the turn may lie beyond the ages searched, the upper limit is `before`, or else infinite.

    Parameters
    ----------
    data, kind, before
        As in `empirical_change_point`, whose errors also apply.
    level : float, optional
    samples : int, optional
        The number of reweighted Kaplan-Meier curves (the Bayesian bootstrap).
    rng : numpy.random.Generator or int, optional

    Examples
    --------
    >>> mf.empirical_change_point_interval(mf.example_data("aarset"))
    3 (95% bootstrap interval: 0 to 32)
    """
    owner = "empirical_change_point_interval"
    level, draws = checked(owner, "level", level, LEVEL), seeds(owner, samples, rng)
    estimate = estimate_mrl(owner, as_life_data(data))
    point = _change_point(owner, estimate, kind, before)
    ages = estimate.ages[estimate.ages <= point.searched_to]
    tried = np.union1d(np.linspace(0, ages.size - 1, _MOST_AGES).astype(int), ages.searchsorted([point.age]))
    way = 1 if kind == "max" else -1
    heights = way * _values(estimate, ages, kind)[tried]
    errors = np.array([way * _values(_reweighted(estimate, seed), ages, kind)[tried] for seed in draws]) - heights
    first, last = np.flatnonzero(_may_be_highest(heights, errors, level))[[0, -1]]
    # The estimate turns only at failures, and the true MRL anywhere up to the neighbouring ones.
    ends = np.concatenate([ages[:1], ages[tried], [math.inf if before is None else before]])
    return Interval(point.age, float(ends[first]), float(ends[last + 2]), level, "bootstrap")


def _may_be_highest(heights: Array, errors: Array, level: float) -> NDArray[np.bool_]:
    """Tell which of some estimates fall no further short of the highest than the true peak's would by chance.

    The resampled peaks themselves would not do: they follow the noise, and crowd where the estimate is noisiest. So
    chance is judged on a curve that is level wherever it is within a standard error of its peak.
    """
    peak = heights.argmax()
    shortfall = heights[peak] - heights
    levelled = np.minimum((errors - errors[:, [peak]]).std(axis=0) - shortfall, 0.0)
    by_chance = np.quantile((levelled + errors).max(axis=1, keepdims=True) - errors, level, axis=0)
    return np.asarray(shortfall <= by_chance)


def _reweighted(estimate: EmpiricalMRL, seed: int) -> EmpiricalMRL:
    """Return the estimate as if each unit had an exponential weight, which makes each step's share a beta variable."""
    curve, random = estimate.curve, np.random.default_rng(seed)
    failed, left = random.standard_gamma(curve.failures), random.standard_gamma(curve.at_risk - curve.failures)
    survival = np.cumprod(left / (failed + left), dtype=np.float64)
    return attrs.evolve(estimate, curve=attrs.evolve(curve, survival=survival))


def _values(estimate: EmpiricalMRL, ages: Array, kind: str) -> Array:
    """Return the estimate's peaks, or its troughs, at the first of its own `ages`."""
    values: Array = estimate.mrl(ages)
    if kind == "min":
        # The estimate falls with slope -1 and jumps up at each failure, so it is least just before one.
        values[1:] = values[:-1] - np.diff(ages)
    return values


def _change_point(
    owner: str, estimate: EmpiricalMRL, kind: Literal["max", "min"], before: float | None
) -> EmpiricalChangePoint:
    if kind not in ("max", "min"):
        raise ParameterError(f'{owner}: kind must be "max" or "min", got {kind!r}')
    ages, curve = estimate.ages, estimate.curve
    if before is None:
        left = suffix_sums(curve.failures)
        ages = ages[left[curve.ages.searchsorted(ages, side="right")] >= math.sqrt(left[0])]
    else:
        ages = ages[ages <= number(owner, "before", before)]
    if ages.size < 3:
        raise ShapeError(f"{owner}: a turn needs three ages to search, got {ages.size}")
    values = _values(estimate, ages, kind)
    best = int(values.argmax() if kind == "max" else values.argmin())
    if best in (0 if kind == "max" else 1, ages.size - 1):
        raise ShapeError(
            f"{owner}: the empirical MRL has no {kind}imum between ages {ages[0]:g} and {ages[-1]:g}; "
            f"its extreme is at the {'end' if best == ages.size - 1 else 'start'}"
        )
    return EmpiricalChangePoint(float(ages[best]), float(values[best]), kind, float(ages[-1]))


def empirical_hazard_bounds(
    data: LifeData | ArrayLike, t: ArrayLike, *, below: LifeDistribution, above: LifeDistribution
) -> EmpiricalHazardBounds:
    """Bound the hazard by way of two lifetimes whose MRLs enclose the empirical one (Shen, corollary 5.1).

    The hazard is 1/m + m'/m. The data give 1/m, and the two lifetimes bound m'/m, provided that all three MRLs
    decrease and draw apart, or all increase and draw together. These are estimates, not confidence limits. Where the
    two MRLs break these conditions or do not enclose the empirical one, the bounds are NaN, with an
    `AccuracyWarning`. The empirical MRL has no slope to check, so judge its trend from a plot.

    Parameters
    ----------
    data : LifeData or array_like
    t : array_like
        The ages.
    below, above : Lifetime
        Their MRLs lie below and above that of the data.

    Examples
    --------
    >>> below = mf.distribution("weibull", shape=2.2, scale=9000)
    >>> above = mf.distribution("weibull", shape=1.6, scale=11000)
    >>> bounds = mf.empirical_hazard_bounds(mf.example_data("kevlar"), 6000, below=below, above=above)
    >>> f"{bounds.lower:.2e} to {bounds.upper:.2e}"
    '8.97e-05 to 1.43e-04'
    """
    owner = "empirical_hazard_bounds"
    ages, lives = as_floats(owner, "t", t), (as_lifetime(below), as_lifetime(above))
    estimate = estimate_mrl(owner, as_life_data(data))
    mrl, (least, most) = np.asarray(estimate.mrl(ages)), (np.asarray(life.mrl(ages)) for life in lives)
    with np.errstate(all="ignore"):
        under, over = least * lives[0].hazard(ages) - 1, most * lives[1].hazard(ages) - 1
        # In both cases of the corollary the lower MRL is the steeper, and the data's slope lies between the two.
        falling, rising = (under <= over + _FLAT) & (over <= _FLAT), (under >= over - _FLAT) & (over >= -_FLAT)
        holds = (least <= mrl) & (mrl <= most) & (mrl > 0) & (falling | rising)
        ends = np.where(holds, np.maximum(1 / mrl + np.array([under / least, over / most]), 0), np.nan)
    if (broken := ~holds & ~np.isnan(ages)).any():
        warn_accuracy(
            f"{owner}: no bounds at {broken.sum()} of {ages.size} ages, first at {ages[broken][0]:g}: the two MRLs "
            "must enclose the empirical one, and either decrease and draw apart or increase and draw together"
        )
    lower, upper = ends.min(axis=0), ends.max(axis=0)
    return EmpiricalHazardBounds(*((lower, upper) if ages.ndim else (float(lower), float(upper))))
