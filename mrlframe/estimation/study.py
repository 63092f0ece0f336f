"""How the units of a data set were watched, so that the same study can be run again on simulated lives."""

import attrs
import numpy as np
from numpy.typing import NDArray

from mrlframe.errors import DataError
from mrlframe.estimation.data import LifeData, require_whole_units
from mrlframe.estimation.mle.rows import merged
from mrlframe.estimation.nonparametric.risk import Tally
from mrlframe.lifetime.evaluation.evaluator import evaluator_of
from mrlframe.lifetime.lifetime import Lifetime
from mrlframe.protocol import Array

_MOST_UNITS = 10_000_000
_CERTAIN = 100.0
"""A step of the cumulative hazard that no exponential draw exceeds: every unit at risk was withdrawn there."""


@attrs.frozen(eq=False)
class Study:
    """Each unit's entry and the end of its watch, and the inspections in between.

    A unit that failed would have been withdrawn at some later age, which is drawn from the Kaplan-Meier estimate of the
    withdrawals (the conditional bootstrap).
    """

    entry: Array
    left: Array
    """The age at which each unit was last seen, working or failed."""
    failed: NDArray[np.bool_]
    withdrawals: Array
    withdrawal_cumhazard: Array
    inspections: Array | None = None
    """The ages at which all units were inspected, from 0. None if failures were seen as they occurred."""
    inspected_once: bool = False

    @classmethod
    def of(cls, owner: str, data: LifeData) -> "Study":
        """Read the design from the data, or say why it cannot be read."""
        require_whole_units(owner, data)
        if data.units > _MOST_UNITS:
            raise DataError(f"{owner} simulates every unit, so there must be at most {_MOST_UNITS}, got {data.units}")
        rows = merged(data)
        lower, upper, entry = (np.repeat(x, rows.count.astype(np.intp)) for x in (rows.lower, rows.upper, rows.entry))
        failed = upper < np.inf
        left = np.where(failed, upper, lower)
        study = cls(entry, left, failed, *_withdrawals(entry, left, failed))
        if (lower == upper)[failed].all():
            return study
        if not lower[failed].any() and left.all():
            return attrs.evolve(study, inspected_once=True)
        ages = np.unique(np.concatenate([[0.0], lower[failed], upper[failed]]))
        if (ages.searchsorted(upper[failed]) - ages.searchsorted(lower[failed]) == 1).all():
            return attrs.evolve(study, inspections=np.union1d(ages, left[left > ages[-1]]))
        raise DataError(
            f"{owner} must know when each unit was inspected, so the failures must all be exact, all be found at "
            "common inspections, or all be found at a unit's only inspection; ks_distance takes any intervals"
        )

    def simulate(self, life: Lifetime, rng: np.random.Generator) -> LifeData:
        """Return the data that the study would have recorded for new units of this lifetime."""
        with np.errstate(all="ignore"):
            levels = evaluator_of(life).cumhazard(self.entry) + rng.standard_exponential(self.entry.size)
            ends = np.maximum(evaluator_of(life).inverse_cumhazard(levels), self.entry)
        watch = self.left if self.inspected_once else self._watch(rng)
        lower = upper = ends
        if self.inspected_once:
            lower, upper = self.entry, watch
        elif self.inspections is not None:
            ages = np.append(self.inspections, np.inf)
            found = np.maximum(ages.searchsorted(ends), 1)
            lower, upper = np.maximum(ages[found - 1], self.entry), ages[found]
        seen = ends <= watch
        return LifeData.intervals(np.where(seen, lower, watch), np.where(seen, upper, np.inf), entry=self.entry)

    def _watch(self, rng: np.random.Generator) -> Array:
        passed = np.append(0.0, self.withdrawal_cumhazard)[self.withdrawals.searchsorted(self.left)]
        drawn = self.withdrawal_cumhazard.searchsorted(passed + rng.standard_exponential(passed.size))
        # The largest float stands for a watch without end, so that a unit that never fails is still a survivor.
        return np.where(self.failed, np.append(self.withdrawals, np.finfo(np.float64).max)[drawn], self.left)


def _withdrawals(entry: Array, left: Array, failed: NDArray[np.bool_]) -> tuple[Array, Array]:
    """Return the ages at which survivors were withdrawn, and the cumulative hazard of withdrawal at each."""
    watched = left > entry
    gone = Tally.of(left, np.ones_like(left), ~failed & watched)
    staying = np.sort(entry[watched]).searchsorted(gone.ages) - np.sort(left[watched]).searchsorted(gone.ages, "right")
    with np.errstate(divide="ignore"):
        steps = np.log1p(gone.counts / staying)
    return gone.ages, np.minimum(steps, _CERTAIN).cumsum()
