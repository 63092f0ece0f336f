"""The units of a fleet, what is done when they fail, and a few units that stand for many."""

import math
from collections.abc import Sequence

import attrs
import numpy as np
from numpy.typing import NDArray

from mrlframe.protocol import Array

_SAME_TIME = 1e-12
"""A replacement that is planned for the horizon itself counts, however 0.1 + 0.2 is rounded."""


@attrs.frozen
class Policy:
    """Whether a failed unit is replaced, the age of planned replacement, and the age at which counting ends."""

    replace: bool = False
    replace_at: float = math.inf
    warranty: float = math.inf

    @property
    def has_planned(self) -> bool:
        """Whether units are replaced at a set age."""
        return self.replace_at < math.inf

    def covered(self, ages: Array, within: Array | float) -> Array:
        """Return how much of the time to come counts. A replacement has what is left of the first unit's warranty."""
        return np.clip(self.warranty - ages, 0.0, within)

    def due(self, ages: Array) -> Array:
        """Return the time until each unit's planned replacement, which is 0 if that is overdue."""
        return np.maximum(self.replace_at - ages, 0.0)

    def planned_by(self, ages: Array, t: Array) -> Array:
        """Return the planned replacements by time t, if nothing fails."""
        count = np.floor((t - self.due(ages)) / self.replace_at + _SAME_TIME) + 1
        return np.where(t > 0, count, 0.0)


@attrs.frozen(eq=False)
class Units:
    """Groups of like units. `covariates` is the centred design matrix, and has no rows without a regression."""

    ages: Array
    counts: Array
    covariates: Array

    def __len__(self) -> int:
        return self.ages.size

    def __getitem__(self, which: slice | NDArray[np.intp]) -> "Units":
        return Units(self.ages[which], self.counts[which], self.covariates[:, which])

    def as_new(self) -> "Units":
        """Return the units' replacements. Without covariates they are all alike, and one stands for all."""
        some = self if self.covariates.size else self[:1]
        return attrs.evolve(some, ages=np.zeros(len(some)))


@attrs.frozen(eq=False)
class Strata:
    """Units that each stand for a group of similar ones, and the failures that are expected of each group."""

    units: Units
    failures: Array

    @classmethod
    def joined(cls, parts: Sequence["Strata"]) -> "Strata":
        """Put the strata of several parts of a fleet together."""
        columns = zip(*((*attrs.astuple(part.units, recurse=False), part.failures) for part in parts), strict=True)
        ages, counts, covariates, failures = (np.concatenate(column, axis=-1) for column in columns)
        return cls(Units(ages, counts, covariates), failures)

    def merged(self, most: int) -> "Strata":
        """Merge equal units, and then neighbours in age, or in risk if there are covariates, to leave at most so many.

        Each stratum gets about the same share of units and failures together, so a few units at high risk stay apart.
        """
        units = self.units
        order = (
            np.lexsort((units.ages, self.failures / units.counts)) if len(units.covariates) else units.ages.argsort()
        )
        units, failures = units[order], self.failures[order]
        differs = np.diff(np.vstack([units.ages, units.covariates])).any(axis=0)
        if np.count_nonzero(differs) >= most:
            share = units.counts / units.counts.sum() + failures / (failures.sum() or 1.0)
            differs = np.diff(np.floor((share.cumsum() - share / 2) * (most / share.sum()))) > 0
        starts = np.flatnonzero(np.append(True, differs))
        counts = np.add.reduceat(units.counts, starts)
        middle = units.counts.cumsum().searchsorted(counts.cumsum() - counts / 2)
        return Strata(attrs.evolve(units[middle], counts=counts), np.add.reduceat(failures, starts))
