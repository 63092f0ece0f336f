"""Comparing two lifetimes: the stochastic, hazard and MRL orders, and the distance between their MRLs."""

import math
from typing import Literal

import attrs
import numpy as np
from numpy.typing import ArrayLike

from mrlframe.ageing.conditional import curves_of, lifetime_curves
from mrlframe.ageing.curves import AgeingCurves
from mrlframe.ageing.results import Result
from mrlframe.ageing.sampling import searching
from mrlframe.ageing.sign_changes import Ratio, signs
from mrlframe.ageing.turning_points import AGE_ACCURACY
from mrlframe.errors import PROMISED_ACCURACY, ShapeError, may_be_wrong, one_warning, warn_accuracy
from mrlframe.lifetime.arrays import elementwise
from mrlframe.lifetime.lifetime import Values
from mrlframe.lifetime.tabulation.axis import Axis
from mrlframe.protocol import Array


@attrs.frozen(repr=False)
class Ordering(Result):
    """How one lifetime compares with another.

    Attributes
    ----------
    relation : {"better", "worse", "equal", "crossing"}
        What the first is to the second. Better means more survivors, a lower hazard or a longer MRL at every age.
    at_first : {"better", "worse", "equal"}
        The same before the first crossing. It changes sides at each.
    crossings : tuple of float
        The ages at which the curves cross.
    checked : tuple of float
        The first and the last age at which floating point could show both curves.
    """

    relation: Literal["better", "worse", "equal", "crossing"]
    at_first: Literal["better", "worse", "equal"]
    crossings: tuple[float, ...]
    checked: tuple[float, float]


def stochastic_order(first: object, second: object) -> Ordering:
    """Compare two survival functions at every age.

    Examples
    --------
    >>> first, second = (mf.distribution("weibull", shape=shape, scale=100) for shape in (3, 2))
    >>> found = mf.stochastic_order(first, second)
    >>> found.relation, found.at_first, round(found.crossings[0], 6)
    ('crossing', 'better', 100.0)
    """
    a, b = (lifetime_curves("stochastic_order", life) for life in (first, second))
    return ordering(a, b, lambda t: b.log_cumhazard(t).over(a.log_cumhazard(t)))


def hazard_order(first: object, second: object) -> Ordering:
    """Compare two hazards at every age. The better in this order is the better in the other two.

    Examples
    --------
    >>> first, second = (mf.distribution("gamma", shape=shape, scale=100) for shape in (3, 2))
    >>> mf.hazard_order(first, second).relation
    'better'
    """
    a, b = (lifetime_curves("hazard_order", life) for life in (first, second))
    return ordering(a, b, lambda t: b.log_hazard(t).over(a.log_hazard(t)))


def mrl_order(first: object, second: object) -> Ordering:
    """Compare two MRLs at every age. If both are infinite, that is a `ShapeError`.

    Either may be what ``system.given(...)`` returns, which is compared at the ages at which it is possible.

    Examples
    --------
    >>> uniform, exponential = mf.distribution("uniform", low=0, high=10), mf.distribution("exponential", rate=0.5)
    >>> round(mf.mrl_order(uniform, exponential).crossings[0], 6)
    6.0
    """
    a, b = _comparable(first, second)
    return ordering(a, b, lambda t: a.log_mrl(t).over(b.log_mrl(t)))


def common_mesh(a: AgeingCurves, b: AgeingCurves) -> tuple[Axis, Array]:
    """Return an axis and knots that follow both lifetimes, from the earlier start to the earlier end."""
    one, other = a.sampled, b.sampled
    # A lifetime has curves before its support too, but a conditional MRL has none before its start.
    low = max(min(one.axis.low, other.axis.low), a.start, b.start)
    axis = Axis(low, min(one.axis.high, other.axis.high), min(one.axis.scale, other.axis.scale))
    if low >= min(axis.high, a.searched[1], b.searched[1]):
        raise ShapeError(f"{a.name} and {b.name}: they have no ages in common, as one starts only at {low:g}")
    with searching():
        ages = [found.axis.age(found.knots) for found in (one, other)]
        end = min(ages[0][-1], ages[1][-1])
        knots = axis.coordinate(np.concatenate([some[some <= end] for some in ages]))
        return axis, np.unique(np.clip(knots[~np.isnan(knots)], *axis.limits()))


def ordering(a: AgeingCurves, b: AgeingCurves, advantage: Ratio) -> Ordering:
    """Return the ordering in which the first lifetime is better wherever `advantage` is above 1."""
    found = signs(f"{a.name} beside {b.name}", advantage, *common_mesh(a, b))
    with one_warning():
        a.report_cut_short()
        b.report_cut_short()
    first, crossings = found.first, found.crossings
    for age, error in zip(crossings, found.errors, strict=True):
        if error > AGE_ACCURACY:
            warn_accuracy(f"{a.name} beside {b.name}: noise blurs the crossing near age {age:.6g}")
            break
    # Once one support has ended, the other lifetime is better in every sense.
    if outlasts := _outlasts(a, b) - _outlasts(b, a):
        first = first or outlasts
        if first * (-1) ** len(crossings) != outlasts:
            crossings += (min(a.end, b.end),)
    at_first: Literal["better", "worse", "equal"] = "better" if first > 0 else "worse" if first < 0 else "equal"
    return Ordering("crossing" if crossings else at_first, at_first, crossings, found.checked)


def _outlasts(a: AgeingCurves, b: AgeingCurves) -> bool:
    return b.ends_with_life and a.end > b.end


def mrl_distance(first: object, second: object, t: ArrayLike) -> Values:
    """Return the first MRL less the second at ages t. If both are infinite, that is a `ShapeError`.

    Either may be what ``system.given(...)`` returns. MRLs that agree to about four digits leave fewer than nine in
    their difference, which then comes with an `AccuracyWarning`.

    Examples
    --------
    >>> first, second = (mf.distribution("exponential", rate=rate) for rate in (0.1, 0.4))
    >>> mf.mrl_distance(first, second, 3.0)
    7.5
    """
    a, b = _comparable(first, second)
    return elementwise("mrl_distance", lambda t: np.subtract(*_both_mrls(a, b, t)), t=t)


def relative_mrl_distance(first: object, second: object, t: ArrayLike) -> Values:
    """Return the share of the first MRL that the second lacks, 1 - m2 / m1. It is NaN where both are 0.

    Examples
    --------
    >>> first, second = (mf.distribution("exponential", rate=rate) for rate in (0.1, 0.4))
    >>> mf.relative_mrl_distance(first, second, 3.0)
    0.75
    """
    a, b = _comparable(first, second)
    return elementwise("relative_mrl_distance", lambda t: 1 - np.divide(*_both_mrls(a, b, t)[::-1]), t=t)


def _both_mrls(a: AgeingCurves, b: AgeingCurves, t: Array) -> tuple[Array, Array]:
    """Return two MRLs, with a warning if their difference has lost the promised accuracy."""
    first, second = a.mrl(t), b.mrl(t)
    error = np.nan_to_num((first * a.mrl_error(t) + second * b.mrl_error(t)) / np.abs(first - second), posinf=1.0)
    if error.max() > PROMISED_ACCURACY and a.subject is not b.subject:
        warn_accuracy(
            f"{a.name} beside {b.name}: the MRLs are so close at age {t[error.argmax()]:.10g} "
            f"that their distance {may_be_wrong(error.max())}"
        )
    return first, second


def _comparable(first: object, second: object) -> tuple[AgeingCurves, AgeingCurves]:
    a, b = curves_of(first), curves_of(second)
    if all(curves.mrl(np.array([curves.start]))[0] == math.inf for curves in (a, b)):
        raise ShapeError(f"{a.name} and {b.name}: at least one MRL must be finite to compare them, but neither is")
    return a, b
