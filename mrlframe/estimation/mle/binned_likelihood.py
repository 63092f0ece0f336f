"""A few weighted ages whose likelihood is nearly that of millions, whatever the model.

The log-likelihood is a sum of smooth functions of age. So the ages are binned, and each bin is replaced by its own
two-point Gauss rule, which sums every cubic exactly. The least and greatest ages stay as they are, because they bound
a support.
"""

import numpy as np

from mrlframe.estimation.mle.likelihood import Likelihood, Terms, Weighted
from mrlframe.protocol import Array

_SAMPLED = 40_000
"""About this many ages decide where the bins lie."""


def binned_terms(likelihood: Likelihood, rows: int, bins: int) -> Terms:
    """Return terms of at most about four ages a bin, for each kind of row, that stand for all `rows`."""
    stride = max(rows // _SAMPLED, 1)
    seen: list[list[Array]] = [[] for _ in range(5)]
    for terms in likelihood:
        columns = [kind.ages for kind in terms.kinds]
        for sample, ages in zip(seen, (*columns, terms.found - terms.interval_censored.ages), strict=True):
            sample.append(np.append(ages[::stride], [ages.min(), ages.max()]) if ages.size else ages)
    samples = [np.concatenate(sample) for sample in seen]
    failed = _GaussRules(_edges(samples[0], bins))
    # H is an integral of the hazard, and so smoother than the density.
    right_censored, left_truncated = (_GaussRules(_edges(sample, 2 * bins // 3)) for sample in samples[1:3])
    cells = _Cells(*(_edges(sample, int(bins**0.5)) for sample in samples[3:]))
    constant = 0.0
    for terms in likelihood:
        failed.add(terms.failed)
        right_censored.add(terms.right_censored)
        left_truncated.add(terms.left_truncated)
        cells.add(terms.interval_censored, terms.found)
        constant += float(terms.constant)
    return Terms(failed.result(), right_censored.result(), left_truncated.result(), *cells.result(), constant)


def _edges(sample: Array, bins: int) -> Array:
    """Return the left ends of bins that are narrow both in log-age and in the log-odds of their rank."""
    distinct = np.unique(sample)
    if distinct.size <= max(bins, 2):
        return distinct
    odds = np.geomspace(1 / sample.size, sample.size, bins)
    by_rank = np.quantile(sample, odds / (1 + odds), method="nearest")
    by_age = np.geomspace(distinct[1], distinct[-1], bins // 2)[1:-1]
    return np.unique(np.concatenate([distinct[[0, -1]], [np.nextafter(distinct[0], np.inf)], by_rank, by_age]))


class _GaussRules:
    """Gathers four moments in each bin."""

    def __init__(self, edges: Array) -> None:
        self.edges, self.widths = edges, np.diff(edges, append=2 * edges[-1:] + 1)
        self.sums = np.zeros((4, edges.size))

    def add(self, some: Weighted) -> None:
        which = self.edges.searchsorted(some.ages, side="right") - 1
        position, term = (some.ages - self.edges[which]) / self.widths[which], some.count
        for total in self.sums:
            total += np.bincount(which, term, self.edges.size)
            term = term * position

    def result(self) -> Weighted:
        used = self.sums[0] > 0
        count = self.sums[0, used]
        mean, second, third = self.sums[1:, used] / count
        variance = second - mean**2
        spread = variance > 1e-8  # Below this the third moment is rounding, and one node is enough.
        lean = np.where(spread, (third - 3 * mean * second + 2 * mean**3) / (2 * variance), 0.0)
        half_gap = np.where(spread, np.sqrt(variance + lean**2), 0.0)
        upper_share = np.where(spread, (1 - lean / half_gap) / 2, 0.0)
        positions = np.clip([mean + lean - half_gap, mean + lean + half_gap], 0, 1)
        counts = count * np.array([1 - upper_share, upper_share])
        ages = self.edges[used] + self.widths[used] * positions
        return Weighted(ages.T[counts.T > 0], counts.T[counts.T > 0])


class _Cells:
    """Gathers the mean interval among those of about the same start and width."""

    def __init__(self, starts: Array, widths: Array) -> None:
        self.starts, self.widths = starts, widths
        self.sums = np.zeros((3, starts.size * widths.size))

    def add(self, interval_censored: Weighted, found: Array) -> None:
        row = self.starts.searchsorted(interval_censored.ages, side="right") - 1
        which = row * self.widths.size + self.widths.searchsorted(found - interval_censored.ages, side="right") - 1
        for total, value in zip(self.sums, (np.ones_like(found), interval_censored.ages, found), strict=True):
            total += np.bincount(which, interval_censored.count * value, total.size)

    def result(self) -> tuple[Weighted, Array]:
        count, starts, ends = self.sums[:, self.sums[0] > 0]
        return Weighted(starts / count, count), ends / count
