"""The empirical hazard: failures over time at risk, in bins of age."""

import math
from typing import Any

import attrs
import numpy as np
import scipy
from numpy.typing import ArrayLike

from mrlframe.errors import FitError, ParameterError
from mrlframe.estimation.data import LifeData, as_life_data
from mrlframe.estimation.intervals import Interval, pointwise_tail
from mrlframe.estimation.nonparametric.risk import RiskTable, equal_groups, frozen
from mrlframe.lifetime.arrays import as_floats, elementwise
from mrlframe.parameters import whole
from mrlframe.protocol import Array

_MOST_BINS = 40
"""By default. More would add noise and no detail that a plot can show."""


@attrs.frozen(eq=False, repr=False)
class EmpiricalHazard:
    """A failure rate that is constant within bins of age. Each bin includes its right edge, and the first both.

    Attributes
    ----------
    edges : ndarray
        The ages between which the bins lie.
    failures, exposure : ndarray
        The number of failures in each bin, and the total time for which units were at risk in it.
    values : ndarray
        Their ratio; NaN where no unit was at risk.
    """

    edges: Array = attrs.field(converter=frozen)
    failures: Array = attrs.field(converter=frozen)
    exposure: Array = attrs.field(converter=frozen)
    _open_ended: Array = attrs.field(converter=frozen)
    """1 for a bin that ends at a given age, and 0 for one that was ended by a failure."""

    def __repr__(self) -> str:
        span = f"from age {self.edges[0]:g} to {self.edges[-1]:g}"
        return f"EmpiricalHazard({self.failures.sum():.0f} failures in {self.failures.size} bins {span})"

    @property
    def values(self) -> Array:
        """The failure rate in each bin."""
        return self._rates(self.failures)

    def hazard(self, t: ArrayLike) -> Any:
        """Return the estimate at any ages; NaN outside the bins."""
        return self._at("hazard", self.values, t)

    def limits(self, t: ArrayLike, *, level: float = 0.95) -> Interval:
        """Return chi-square confidence limits for the mean hazard in the bin of each age."""
        tail = pointwise_tail("limits", level)
        fewest: Array = np.where(self.failures > 0, scipy.special.gammaincinv(self.failures, tail), 0.0)
        most = np.asarray(scipy.special.gammainccinv(self.failures + self._open_ended, tail), dtype=np.float64)
        low, high = (self._at("limits", self._rates(failures), t) for failures in (fewest, most))
        return Interval(self.hazard(t), low, high, level, "pointwise")

    def _rates(self, failures: Array) -> Array:
        return failures / np.where(self.exposure > 0, self.exposure, np.nan)

    def _at(self, owner: str, by_bin: Array, t: ArrayLike) -> Any:
        def look_up(t: Array) -> Array:
            inside = (t >= self.edges[0]) & (t <= self.edges[-1])
            return np.where(inside, by_bin[self.edges[1:-1].searchsorted(t)], np.nan)

        return elementwise(owner, look_up, t=t)


def empirical_hazard(data: LifeData | ArrayLike, *, bins: int | ArrayLike | None = None) -> EmpiricalHazard:
    """Estimate the hazard without assuming a family, from right-censored and left-truncated data.

    In each bin of age it is the number of failures over the total time at risk, as in a life table.

    Parameters
    ----------
    data : LifeData or array_like
    bins : int or array_like, optional
        The bins' edges, or a number of bins that share the failures equally, as far as ties allow. The default is the
        square root of the number of failures, and at most 40.

    Examples
    --------
    >>> estimate = mf.empirical_hazard(mf.LifeData([10, 20, 30, 60], failed=[1, 0, 1, 1]), bins=[0, 20, 60])
    >>> estimate.failures, estimate.exposure, estimate.hazard(25)
    (array([1., 2.]), array([70., 50.]), 0.04)
    """
    owner = "empirical_hazard"
    table = RiskTable.of(owner, as_life_data(data))
    failed = table.failed
    if bins is None or np.ndim(bins) == 0:
        table.require_failures(owner, 1)
        usual = min(round(math.sqrt(failed.counts.sum())), _MOST_BINS)
        edges = _equal_edges(table, usual if bins is None else whole(owner, "bins", bins, 1))
        if edges.size < 2:
            raise FitError(f"{owner}: no unit was watched for any time")
        open_ended = edges[1:] > failed.ages[-1]
    else:
        edges = as_floats(owner, "bins", bins).copy()
        if not (
            edges.ndim == 1 and edges.size > 1 and (np.diff(edges) > 0).all() and 0 <= edges[0] < edges[-1] < np.inf
        ):
            raise ParameterError(f"{owner}: bins must be a count, or rising finite ages from 0 up, got {bins!r:.80}")
        open_ended = np.ones(edges.size - 1)
    passed = np.append(failed.ages.searchsorted(edges[0]), failed.ages.searchsorted(edges[1:], side="right"))
    failures = np.diff(np.append(0.0, failed.counts.cumsum())[passed])
    return EmpiricalHazard(edges, failures, table.exposure(edges), open_ended.astype(float))


def _equal_edges(table: RiskTable, bins: int) -> Array:
    """Return edges at failure ages, from the first entry to the last age at which a unit was seen."""
    failed, entered = table.failed, table.entered
    from_birth = failed.counts.sum() + table.survived.counts.sum() > entered.counts.sum()
    last = max(failed.ages[-1], table.survived.ages.max(initial=0.0))
    inner = failed.ages[equal_groups(failed.counts, bins)[:-1]]
    return np.unique(np.concatenate([[0.0 if from_birth else entered.ages[0]], inner, [last]]))
