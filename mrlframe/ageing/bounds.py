"""Bounds on the MRL from the hazard, and on the hazard from the MRL: theorems 5.1 to 5.3 of Shen (2009)."""

import functools
import math
from collections.abc import Callable

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from mrlframe.ageing.curves import AgeingCurves
from mrlframe.ageing.measures import limits_of
from mrlframe.ageing.orders import common_mesh, ordering
from mrlframe.ageing.results import Result
from mrlframe.ageing.sampling import SHARP, Sample, sample_curve, searching
from mrlframe.ageing.turning_points import turning_points
from mrlframe.errors import PROMISED_ACCURACY, ParameterError, ShapeError
from mrlframe.lifetime.arrays import elementwise
from mrlframe.lifetime.constructors import as_lifetime
from mrlframe.lifetime.lifetime import Lifetime, Values
from mrlframe.protocol import Array

_SETTLED = 1e-6
"""A curve that still moves by more than this in the last unit of log age may go on to any value."""


@attrs.frozen(repr=False)
class Bounds(Result):
    """A `lower` and an `upper` bound: floats, or arrays with one value for each age."""

    lower: Values
    upper: Values


def mrl_difference_bounds(better: object, worse: object) -> Bounds:
    """Bound m1 - m2 at all ages at once, from the least and the greatest ratio of the hazards (Shen, theorem 5.1).

    The upper bound also holds for any lifetime whose hazard lies between the two. It is infinite if the ratio is
    unbounded.

    Raises
    ------
    ShapeError
        If the hazard of `better` is anywhere above that of `worse`, or an MRL is unbounded.

    Examples
    --------
    >>> better, worse = (mf.distribution("weibull", shape=3, scale=scale) for scale in (0.7 ** (-1 / 3), 1))
    >>> mf.mrl_difference_bounds(better, worse)
    Bounds(lower=0, upper=0.382706)
    """
    pair = _OrderedPair(better, worse)
    (least_1, most_1), (least_2, most_2) = pair.mrl_ranges
    low, high = (
        math.exp(end) for end in pair.extent(lambda t: Sample(*pair.b.log_hazard(t).over(pair.a.log_hazard(t))))
    )
    upper = (high - 1) * most_2
    if high < math.inf and high * (most_1 - least_1) <= most_1:
        upper = min(upper, (1 - 1 / high) * most_1)
    return Bounds(max((low - 1) * least_2, (1 - 1 / low) * least_1), upper)


def mrl_ratio_bounds(better: object, worse: object) -> Bounds:
    """Bound m1 / m2 at all ages at once, from the least and the greatest difference of the hazards (theorem 5.2).

    The upper bound is infinite if the difference is unbounded. The errors are those of `mrl_difference_bounds`.

    Examples
    --------
    >>> better = mf.distribution("gompertz", a=0.1, b=1)
    >>> mf.mrl_ratio_bounds(better, mf.distribution("gompertz_makeham", a=0.1, b=1, c=0.4))
    Bounds(lower=1, upper=1.80586)
    """
    pair = _OrderedPair(better, worse)
    (least_1, most_1), (least_2, most_2) = pair.mrl_ranges

    def extra_hazard(t: Array) -> Sample:
        (first, first_error), (second, second_error) = pair.a.log_hazard(t), pair.b.log_hazard(t)
        first, second = most_1 * np.exp(first), most_1 * np.exp(second)
        # The inverse sinh keeps a difference that grows without bound as tame as a logarithm.
        gap = second - first
        return Sample(np.arcsinh(gap), (first * first_error + second * second_error) / np.hypot(1, gap))

    low, high = (math.sinh(end) / most_1 for end in pair.extent(extra_hazard))
    upper = 1 + high * most_1
    if high * most_2 < min(1, least_2 * _least_hazard(pair.b)):
        upper = min(upper, 1 / (1 - high * most_2))
    return Bounds(max(1 + low * least_1, 1 / (1 - low * least_2)), upper)


class _OrderedPair:
    """Two lifetimes that meet the conditions of theorems 5.1 and 5.2."""

    def __init__(self, better: object, worse: object) -> None:
        self.a, self.b = a, b = AgeingCurves(better), AgeingCurves(worse)
        found = ordering(a, b, lambda t: b.log_hazard(t).over(a.log_hazard(t)))
        if found.relation not in ("better", "equal"):
            where = f"they cross at age {found.crossings[0]:.6g}" if found.crossings else "it is the higher"
            raise ShapeError(f"{a.name}: the bounds need its hazard never to exceed that of {b.name}, but {where}")
        self.mrl_ranges = _mrl_range(a), _mrl_range(b)

    def extent(self, read: Callable[[Array], Sample]) -> tuple[float, float]:
        """Return the least and the greatest value of a gap between the hazards, which is never negative."""
        with searching():
            found = sample_curve(read, *common_mesh(self.a, self.b))
            sharp = found.upper - found.lower < 2 * SHARP
            u, values = found.u[sharp], found.values[sharp]
            if not u.size:
                return 0.0, math.inf
            extremes = [values.min(), values.max()]
            if turns := turning_points(found).turns:
                extremes += read(np.array([turn.age for turn in turns])).values.tolist()
        for end, inwards in ((0, 1), (-1, -1)):
            drift = values[end] - np.interp(u[end] + inwards, u, values)
            if abs(drift) > _SETTLED:
                extremes.append(math.copysign(math.inf, drift))
        # Outside the other's support, one hazard is 0 or infinite.
        if self.a.life.support() != self.b.life.support():
            extremes += [0.0, math.inf]
        return max(float(np.nanmin(extremes)), 0.0), max(float(np.nanmax(extremes)), 0.0)


def _mrl_range(curves: AgeingCurves) -> tuple[float, float]:
    if curves.mrl_turns is None or (last := limits_of(curves).mrl) == math.inf:
        raise ShapeError(f"{curves.name}: the bounds need a bounded MRL, but it grows without limit")
    values = [last, *curves.mrl(np.array([0.0, *(turn.age for turn in curves.mrl_turns.turns)])).tolist()]
    return min(values), max(values)


def _least_hazard(curves: AgeingCurves) -> float:
    return min(limits_of(curves).hazard, *curves.hazard_at([0.0, *(turn.age for turn in curves.hazard_turns.turns)]))


def hazard_bounds(life: object, t: ArrayLike, *, above: object = None, below: object = None) -> Bounds:
    """Bound a hazard by lifetimes whose MRLs enclose its own (Shen, theorem 5.3 and corollary 5.1).

    Each gives the bound ``h1 - 1 / m1 + 1 / m``. The conditions must hold at the ages `t`: either the MRLs fall and
    the gaps between them widen, or the MRLs rise and the gaps narrow.

    Parameters
    ----------
    life : Lifetime
    t : array_like
    above, below : Lifetime, optional
        With a longer and a shorter MRL. Give at least one; a side without a bound is 0 or infinite.

    Raises
    ------
    ShapeError
        If a condition fails at one of the ages.

    Examples
    --------
    >>> above, life, below = (mf.distribution("generalized_pareto", xi=xi, scale=1) for xi in (-0.1, -0.2, -0.3))
    >>> mf.hazard_bounds(life, 1.0, above=above, below=below), life.hazard(1.0)
    (Bounds(lower=1.07143, upper=1.38889), 1.25)
    """
    if above is None and below is None:
        raise ParameterError("hazard_bounds: give a lifetime whose MRL lies above, or one below, or both")
    subject = as_lifetime(life)
    others = [(as_lifetime(other), side) for other, side in ((above, 1), (below, -1)) if other is not None]

    def bound(t: Array, end: int) -> Array:
        """Return the upper bound for an `end` of 1, and the lower one for -1."""
        result = np.where(np.isnan(t), np.nan, math.inf if end > 0 else 0.0)
        for other, side in others:
            value, falling, rising = _enclosure(subject, other, side, t)
            tighter = (falling if side == end else rising) & (end * value < end * result)
            result = np.where(tighter, value, result)
        return result

    return Bounds(*(elementwise("hazard_bounds", functools.partial(bound, end=end), t=t) for end in (-1, 1)))


def _enclosure(
    life: Lifetime, other: Lifetime, side: int, t: Array
) -> tuple[Array, NDArray[np.bool_], NDArray[np.bool_]]:
    """Return the bound, and where each of the theorem's two cases holds. `side` is 1 if `other` lies above."""
    mrl, other_mrl = life.mrl(t), other.mrl(t)
    slope, other_slope = mrl * life.hazard(t) - 1, other_mrl * other.hazard(t) - 1
    surplus, widening = 10 * PROMISED_ACCURACY, side * (other_slope - slope)
    falling = (np.maximum(slope, other_slope) <= surplus) & (widening >= -surplus)
    rising = (np.minimum(slope, other_slope) >= -surplus) & (widening <= surplus)
    conditions = {
        "both MRLs to be positive and finite": np.isfinite(np.log(mrl) + np.log(other_mrl)),
        f"the MRL of {other.name} to lie {'above' if side > 0 else 'below'}": side * (other_mrl / mrl - 1) >= -surplus,
        "MRLs that fall as their gap widens, or rise as it narrows": falling | rising,
    }
    for need, met in conditions.items():
        if (wrong := ~met & ~np.isnan(t)).any():
            raise ShapeError(f"{life.name}: the bound needs {need}, which fails at age {t[wrong][0]:.6g}")
    return other_slope / other_mrl + 1 / mrl, falling, rising
