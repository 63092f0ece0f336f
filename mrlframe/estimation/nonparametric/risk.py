"""Who failed and who was at risk at each age: the table from which every empirical estimate is made."""

import attrs
import numpy as np
from numpy.typing import NDArray

from mrlframe.errors import DataError, FitError
from mrlframe.estimation.data import LifeData, is_weighted
from mrlframe.lifetime.arrays import elementwise
from mrlframe.protocol import Array

_BLOCK = 1_000_000
"""Rows with counts are gathered this many at a time, so that memory follows the number of distinct ages."""
_SUM_ROUNDING = 1e-12
"""Where nobody is at risk, the times before exit and before entry cancel to within this share."""


def suffix_sums(terms: Array) -> Array:
    """Return the sum of the terms from each index on, and a final 0."""
    sums = np.zeros(terms.size + 1)
    np.cumsum(terms[::-1], out=sums[:-1][::-1])
    return sums


def frozen(array: Array) -> Array:
    """Return `array`, made read-only because a result's other values are derived from it."""
    array.flags.writeable = False
    return array


def equal_groups(counts: Array, groups: int) -> NDArray[np.intp]:
    """Return the last index of each of at most so many runs, whose sums of `counts` are as equal as ties allow."""
    running = counts.cumsum()
    groups = min(groups, int(running[-1]))
    return np.unique(running.searchsorted(running[-1] * np.arange(1, groups + 1) // groups))


@attrs.frozen
class Tally:
    """Distinct ages in rising order, with the number of units at each."""

    ages: Array
    counts: Array

    @classmethod
    def of(cls, ages: Array, count: Array, where: NDArray[np.bool_]) -> "Tally":
        """Gather the rows that `where` picks, leaving out those with no units."""
        where = where & (count > 0)
        if count.min() == count.max():
            # Sorting values in place is several times faster than sorting an index, and takes no memory.
            ages = ages[where]
            ages.sort()
            return cls._merging(ages, np.broadcast_to(count[0], ages.shape))
        blocks = [slice(first, first + _BLOCK) for first in range(0, ages.size, _BLOCK)]
        parts = [cls._sorting(ages[block][where[block]], count[block][where[block]]) for block in blocks]
        ages, count = np.concatenate([part.ages for part in parts]), np.concatenate([part.counts for part in parts])
        del parts
        return cls._sorting(ages, count)

    @classmethod
    def _sorting(cls, ages: Array, counts: Array) -> "Tally":
        counts = counts[ages.argsort()]
        ages.sort()
        return cls._merging(ages, counts)

    @classmethod
    def _merging(cls, ages: Array, counts: Array) -> "Tally":
        new = np.ones(ages.size, dtype=bool)
        np.not_equal(ages[1:], ages[:-1], out=new[1:])
        if new.all():
            return cls(ages, counts)
        return cls(ages[new], np.add.reduceat(counts, np.flatnonzero(new)))

    def at_or_after(self, t: Array) -> Array:
        """Return the number of units at each age `t` or later."""
        later = suffix_sums(self.counts)
        return np.asarray(elementwise("at risk", lambda t: later[self.ages.searchsorted(t)], t=t))

    def time_until(self, t: Array) -> Array:
        """Return the sum over the units of min(age, t)."""
        passed = self.ages.searchsorted(t)
        ended: Array = np.append(0.0, np.cumsum(self.ages * self.counts))[passed]
        return ended + t * suffix_sums(self.counts)[passed]


@attrs.frozen
class RiskTable:
    """Exact failures, survivors and late entries, each gathered by age.

    A unit is at risk after its entry, up to and including its exit. One that failed at its very entry is at risk
    at that age alone; `instant` holds those.
    """

    failed: Tally
    survived: Tally
    entered: Tally
    instant: Tally

    @classmethod
    def of(cls, owner: str, data: LifeData, where: NDArray[np.bool_] | bool = True) -> "RiskTable":
        """Gather the rows that `where` picks; refuse failures whose age is known only within an interval."""
        exact, alive = data.lower == data.upper, data.upper == np.inf
        if (vague := ~(exact | alive) & (data.count > 0)).any():
            row = int(vague.argmax())
            raise DataError(
                f"{owner} needs the exact age of every failure, but row {row} failed between {data.lower[row]:g} "
                f"and {data.upper[row]:g}; turnbull and fit take such data"
            )
        late, watched = (data.entry > 0) & where, (data.entry < data.lower) | (data.entry == 0)
        count = data.count
        if is_weighted(data):
            # Multiples of one step add up without rounding, as whole numbers do, so that "none at risk" is exactly 0.
            step = np.spacing(2 * count.sum())
            count = np.ceil(count / step) * step
        return cls(
            Tally.of(data.lower, count, exact & where),
            Tally.of(data.lower, count, alive & watched & where),
            Tally.of(data.entry, count, late & (watched | exact)),
            Tally.of(data.entry, count, late & ~watched & exact),
        )

    def at_risk(self) -> Array:
        """Return the number of units at risk at each failure age."""
        ages = self.failed.ages
        units = suffix_sums(self.failed.counts)[:-1]
        if self.survived.ages.size:
            units += self.survived.at_or_after(ages)
        if self.entered.ages.size:
            units -= self.entered.at_or_after(ages)
            units[ages.searchsorted(self.instant.ages)] += self.instant.counts
        return units

    def time_on_test(self) -> Array:
        """Return the total time for which the units had been watched by each failure age."""
        ages = self.failed.ages
        total = np.cumsum(np.diff(ages, prepend=0.0) * suffix_sums(self.failed.counts)[:-1])
        if self.survived.ages.size:
            total += self.survived.time_until(ages)
        if self.entered.ages.size:
            total -= self.entered.time_until(ages)
        return total

    def exposure(self, edges: Array) -> Array:
        """Return the total time for which the units were at risk between each two neighbouring ages."""
        stayed = np.diff(self.failed.time_until(edges) + self.survived.time_until(edges))
        exposure = stayed - np.diff(self.entered.time_until(edges))
        return np.where(exposure > _SUM_ROUNDING * stayed, exposure, 0.0)

    def require_failures(self, owner: str, least: int) -> None:
        """Refuse data with fewer than `least` different failure ages."""
        if self.failed.ages.size < least:
            need = "a failure" if least == 1 else f"failures at {least} different ages or more"
            raise FitError(f"{owner} needs {need}, got {self.failed.ages.size}")

    def require_no_late_entry(self, owner: str) -> None:
        """Refuse left-truncated data."""
        if self.entered.ages.size:
            raise DataError(
                f"{owner} needs units watched from age 0, got an entry at {self.entered.ages[0]:g}; "
                "kaplan_meier, empirical_mrl and fit take such data"
            )
