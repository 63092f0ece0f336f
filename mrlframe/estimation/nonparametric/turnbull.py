"""Turnbull's estimate of survival from failures that are known only within intervals."""

from typing import Any

import attrs
import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

from mrlframe.errors import DataError, warn_accuracy
from mrlframe.estimation.data import LifeData, as_life_data
from mrlframe.estimation.nonparametric.risk import frozen, suffix_sums
from mrlframe.lifetime.arrays import elementwise
from mrlframe.protocol import Array

_OPTIMAL = 1e-8
"""The greatest slope that is left towards any interval. It bounds the log-likelihood that is missed for each unit."""

_MOST_STEPS = 1000


@attrs.frozen(eq=False)
class Turnbull:
    """The nonparametric maximum-likelihood estimate: a probability for each of some disjoint intervals.

    Attributes
    ----------
    lower, upper : ndarray
        The intervals, in order. Equal ends are one age, and an infinite upper end is the unidentified tail.
    probability : ndarray
        The probability of failing in each. The data do not say where within it.
    """

    lower: Array = attrs.field(converter=frozen)
    upper: Array = attrs.field(converter=frozen)
    probability: Array = attrs.field(converter=frozen)

    def sf(self, t: ArrayLike) -> Any:
        """Return P(T > t); NaN strictly inside an interval, where the estimate is not unique."""
        survival, next_start = suffix_sums(self.probability), np.append(self.lower, np.inf)

        def between(t: Array) -> Array:
            passed = self.upper.searchsorted(t, side="right")
            return np.where(t <= next_start[passed], survival[passed], np.nan)

        return elementwise("sf", between, t=t)


def turnbull(data: LifeData | ArrayLike) -> Turnbull:
    """Estimate survival from any mix of exact, right-, left- and interval-censored rows, watched from age 0.

    Examples
    --------
    >>> curve = mf.turnbull(mf.LifeData.intervals([0, 10, 20], [10, 20, np.inf], count=[1, 3, 4]))
    >>> curve.sf([10, 15, 20])
    array([0.875,   nan, 0.5  ])
    """
    data = as_life_data(data)
    rows = data.count > 0
    if (late := rows & (data.entry > 0)).any():
        raise DataError(f"turnbull needs units watched from age 0, but row {late.argmax()} entered late; fit takes it")
    lower, upper = data.lower[rows], data.upper[rows]
    # A row holds the ages after its lower end, unless it is exact. Probability can lie only where a start is
    # followed directly by an end.
    opens = np.where(lower < upper, np.nextafter(lower, np.inf), lower)
    starts, ends = np.unique(opens), np.unique(upper)
    ends = ends[np.unique(ends.searchsorted(starts))]
    starts = starts[starts.searchsorted(ends, side="right") - 1]
    spans, span = np.unique(
        starts.searchsorted(opens) * (ends.size + 1) + ends.searchsorted(upper, side="right"), return_inverse=True
    )
    shares = np.asarray(np.bincount(span, data.count[rows]) / data.units, dtype=np.float64)
    with np.errstate(all="ignore"):
        probability = _maximise(spans // (ends.size + 1), spans % (ends.size + 1), shares, ends.size)
    held = probability > 0
    return Turnbull(np.where(starts < ends, np.nextafter(starts, 0), starts)[held], ends[held], probability[held])


def _maximise(first: NDArray[np.intp], stop: NDArray[np.intp], shares: Array, size: int) -> Array:
    """Maximise the sum of shares * log(F[stop] - F[first]) by Wellner and Zhan's hybrid algorithm.

    Turnbull's own EM step crawls where intervals overlap; an isotonic Newton step between two of them does not.
    """

    def gather(index: NDArray[np.intp], terms: Array) -> Array:
        return np.asarray(np.bincount(index, terms, size + 1), dtype=np.float64)

    def slopes(cdf: Array) -> tuple[Array, Array]:
        chance = cdf[stop] - cdf[first]
        return chance, gather(stop, shares / chance) - gather(first, shares / chance)

    cdf = np.linspace(0, 1, size + 1)
    for _ in range(_MOST_STEPS):
        gain = suffix_sums(slopes(cdf)[1])[1:-1]
        probability: Array = np.diff(cdf) * gain
        if gain.max() < 1 + _OPTIMAL:
            break
        cdf = np.append(0.0, np.cumsum(probability))
        chance, slope = slopes(cdf)
        bend = (gather(stop, shares / chance**2) + gather(first, shares / chance**2))[1:-1]
        aim = cdf.copy()
        aim[1:-1] = scipy.optimize.isotonic_regression(cdf[1:-1] + slope[1:-1] / bend, weights=bend).x.clip(0, cdf[-1])
        change = ((aim - cdf)[stop] - (aim - cdf)[first]) / chance
        step = next((step for step in 0.5 ** np.arange(20) if shares @ np.log1p(step * change) > 0), 0.0)
        cdf = (1 - step) * cdf + step * aim
    else:
        warn_accuracy(f"turnbull: the log-likelihood may be {gain.max() - 1:.1g} a unit short of its maximum")
    return probability
