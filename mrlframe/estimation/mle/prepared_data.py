"""One data set, prepared once for the search of any number of families."""

import functools
import math

import numpy as np

from mrlframe.estimation.mle.binned_likelihood import binned_terms
from mrlframe.estimation.mle.likelihood import Likelihood
from mrlframe.estimation.mle.rows import extremes, merged
from mrlframe.protocol import Array, Observations

_BINNINGS = ((300, 24), (5_000, 1_000))
"""Above each number of rows, a binning with so many bins. The first costs little more than a call's overhead."""
_NOISE = 5e-14
"""The rounding error that each failure adds to a log-likelihood, with room for a hazard found by differences."""


class PreparedData:
    """The likelihood of a data set, its binned versions, and the ages that set its scale. All are made on use."""

    def __init__(self, data: Observations) -> None:
        self.data = data

    @functools.cached_property
    def rows(self) -> Observations:
        """The data with equal rows merged."""
        return merged(self.data)

    @functools.cached_property
    def likelihoods(self) -> list[Likelihood]:
        """Ever closer approximations for the likelihood, and last the likelihood itself."""
        size, whole = self.rows.lower.size, Likelihood(self.rows)
        return [*(Likelihood(binned_terms(whole, size, bins)) for least, bins in _BINNINGS if size > least), whole]

    @functools.cached_property
    def first_failure(self) -> float:
        """The least age by which a unit had failed."""
        return extremes(self.rows)[0]

    @functools.cached_property
    def last_age(self) -> float:
        """The greatest age that a unit is known to have reached."""
        return extremes(self.rows)[1]

    @functools.cached_property
    def isolation(self) -> tuple[Array, Array]:
        """The positive ages of the exact failures, or of their binning, and the distance from each to its nearest."""
        (terms,) = self.likelihoods[0]
        ages = np.unique(terms.failed.ages[terms.failed.ages > 0])
        gaps = np.diff(ages, prepend=0.0, append=np.inf)
        return ages, np.minimum(gaps[:-1], gaps[1:])

    @functools.cached_property
    def is_mostly_tied(self) -> bool:
        """Whether half of the exact failures, or more, are at one age."""
        (terms,) = self.likelihoods[0]
        tied = np.bincount(np.unique(terms.failed.ages, return_inverse=True)[1], terms.failed.count)
        return bool(2 * tied.max(initial=0) >= tied.sum())

    @functools.cached_property
    def _failures(self) -> tuple[Array, Array]:
        """The positive ages of failure in order, an interval's at its middle, and the running count."""
        (terms,) = self.likelihoods[0]
        ages = np.concatenate([terms.failed.ages, (terms.interval_censored.ages + terms.found) / 2])
        counts = np.concatenate([terms.failed.count, terms.interval_censored.count])
        if not ages.any():
            ages = np.full_like(ages, self.last_age)
        order = ages.argsort()[np.count_nonzero(ages == 0) :]
        return ages[order], counts[order].cumsum()

    def failure_age(self, share: float) -> float:
        """Return the age by which about a `share` of the observed failures had occurred."""
        return float(self.failure_ages(np.array(share)))

    def failure_ages(self, shares: Array) -> Array:
        """Return the same for many shares."""
        ages, running = self._failures
        return np.asarray(ages.take(running.searchsorted(shares * (running[-1] * (1 - 1e-12))), mode="clip"))

    @functools.cached_property
    def typical_age(self) -> float:
        """The unit of time of a search: near a Weibull's scale, if most units have failed."""
        return self.failure_age(0.6)

    @functools.cached_property
    def spread(self) -> float:
        """The distance from the first failure to a late one."""
        gaps = (self.failure_age(share) - self.first_failure for share in (0.7, 1.0))
        return next((gap for gap in gaps if gap > 0), self.failure_age(0.5))

    @functools.cached_property
    def failures(self) -> float:
        """The number of failures after age 0."""
        return float(self._failures[1][-1])

    @functools.cached_property
    def rarity(self) -> float:
        """The logarithm of the number of units for each failure."""
        return math.log(self.rows.count.sum() / self.failures)

    @functools.cached_property
    def noise(self) -> float:
        """The rounding error of the log-likelihood."""
        return _NOISE * math.hypot(self.failures, 10)
