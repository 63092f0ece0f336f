"""The models of systems whose parts fail independently: k-out-of-n, and any structure of paths or cuts."""

import functools
import itertools
import math
from collections.abc import Callable, Collection
from typing import Self

import attrs
import numpy as np

from mrlframe.lifetime.evaluation.evaluator import Evaluator
from mrlframe.lifetime.lifetime import Lifetime
from mrlframe.lifetime.transforms.composed import if_exact, if_inexact
from mrlframe.numerics import poisson_binomial
from mrlframe.numerics.floats import LOG2, NEAR_UNDERFLOW
from mrlframe.numerics.logspace import cumhazard_from, log1mexp
from mrlframe.protocol import Array
from mrlframe.systems.bdd import Diagram, of_paths, of_threshold
from mrlframe.systems.parts import Cached, Groups, describe, in_blocks

_FEW_PARTS = 200
"""Up to this many, counting every outcome is quicker than finding the likely ones."""


@attrs.frozen(repr=False, slots=False)
class Structure(Cached):
    """The formulas of a system, from its rule for combining the chances of its groups of like parts."""

    parts: tuple[Lifetime, ...]
    names: tuple[str, ...] = attrs.field(default=(), kw_only=True)

    @functools.cached_property
    def groups(self) -> Groups:
        return Groups(self.parts)

    @functools.cached_property
    def diagram(self) -> Diagram:
        raise NotImplementedError

    @property
    def rows(self) -> int:
        """About how many values the formulas hold at once for each age."""
        raise NotImplementedError

    def life(self, lives: Array) -> float:
        """Return the system's life, from one life for each part."""
        return self.diagram.life(lives)

    def log_chances(self, log_sf: Array, log_cdf: Array, log_hazard: Array | None = None) -> tuple[Array, Array, Array]:
        """Return the system's log S, log F and log h from the groups'. The last is only found if theirs is given."""
        raise NotImplementedError

    def reliability(self, cumhazards: Array) -> Array:
        """Return S from the groups' H, by the quickest way. It may underflow."""
        raise NotImplementedError

    def signature(self) -> Array:
        """Return the chance that each failure in turn is the fatal one, if all orders of failure are equally likely."""
        raise NotImplementedError

    def without(self, failed: Collection[int]) -> Self:
        """Return the structure of the other parts, which must be enough to keep it working."""
        raise NotImplementedError

    def _others(self, failed: Collection[int]) -> tuple[tuple[Lifetime, ...], tuple[str, ...]]:
        kept = [i not in failed for i in range(len(self.parts))]
        return tuple(itertools.compress(self.parts, kept)), tuple(itertools.compress(self.names, kept))

    def _evaluators(self) -> list[Evaluator]:
        return self.groups.evaluators

    def support(self) -> tuple[float, float]:
        low, high = self.groups.ends()
        return self.life(low), self.life(high)

    def kinks(self) -> Array:
        return self.groups.kinks()

    def _blockwise(self, formula: Callable[[Array, Array], Array], t: Array) -> Array:
        return in_blocks(lambda block: formula(t[block], self.groups.cumhazards(t[block])), t.size, self.rows)

    def _combined(self, cumhazards: Array) -> Array:
        return cumhazard_from(*self.log_chances(-cumhazards, log1mexp(cumhazards))[:2])

    def cumhazard(self, t: Array) -> Array:
        return self._blockwise(lambda _, each: self._combined(each), t)

    def logcdf(self, t: Array) -> Array:
        def formula(t: Array, each: Array) -> Array:
            log_sf, log_cdf, _ = self.log_chances(-each, self.groups.logcdfs(t, each))
            return np.where(log_cdf < -LOG2, log_cdf, log1mexp(-log_sf))

        return self._blockwise(formula, t)

    def _loghazard(self, t: Array) -> Array:
        groups = self.groups
        return self._blockwise(
            lambda t, each: self.log_chances(-each, groups.logcdfs(t, each), groups.loghazards(t, each))[2], t
        )

    @if_exact
    def loghazard(self, t: Array) -> Array:
        return self._loghazard(t)

    @if_exact
    def hazard(self, t: Array) -> Array:
        return np.exp(self._loghazard(t))

    @if_inexact
    def cumhazard_error(self, t: Array) -> Array:
        def formula(t: Array, each: Array) -> Array:
            errors = np.array([evaluator.cumhazard_error(t) for evaluator in self._evaluators()])
            least = np.fmax(each - errors, 0.0)
            for evaluator, row, lost in zip(self._evaluators(), least, np.isinf(each) & (errors > 0), strict=True):
                if lost.any():
                    # Where a part's survival has underflowed, it is still known to be below what it last was.
                    row[lost] = evaluator.scan.cumhazard[-1]
            worst, best = self._combined(each + errors), self._combined(least)
            return np.where(worst == best, 0.0, np.abs(worst - best) / 2)

        return self._blockwise(formula, t)


@attrs.frozen(repr=False, slots=False)
class KOfN(Structure):
    """A system that works while at least `k` of its parts do."""

    k: int

    def __repr__(self) -> str:
        opening = "series(" if self._is_series else "parallel(" if self.k == 1 else f"k_of_n({self.k}, "
        return f"{opening}{describe(self.parts, self.names)})"

    @property
    def _is_series(self) -> bool:
        return self.k == len(self.parts)

    @functools.cached_property
    def diagram(self) -> Diagram:
        return of_threshold(self.k, len(self.parts))

    @property
    def rows(self) -> int:
        return len(self.parts) if len(self.groups) > 1 else 5 * math.isqrt(len(self.parts))

    def life(self, lives: Array) -> float:
        return float(np.partition(lives, -self.k)[-self.k])

    def log_chances(self, log_sf: Array, log_cdf: Array, log_hazard: Array | None = None) -> tuple[Array, Array, Array]:
        tails = poisson_binomial.tails(self.k, self.groups.sizes, log_sf, log_cdf, log_hazard)
        return tails.at_least, tails.fewer, tails.rate

    def _combined(self, cumhazards: Array) -> Array:
        if self._is_series:
            return self.groups.sizes @ cumhazards
        if len(self.groups) == 1 or len(self.parts) > _FEW_PARTS:
            return super()._combined(cumhazards)
        # Plain sums of positive terms serve until the smaller tail underflows.
        tail = self.reliability(cumhazards)
        early, fatal = tail > 0.5, len(self.parts) - self.k + 1
        failed = -np.expm1(-cumhazards[:, early])[self.groups.of_part]
        tail[early] = poisson_binomial.plain_tails(failed, fatal, fatal)[0]
        result = np.where(early, -np.log1p(-tail), -np.log(tail))
        if (lost := ~(tail > NEAR_UNDERFLOW)).any():
            result[lost] = super()._combined(cumhazards[:, lost])
        return result

    def _loghazard(self, t: Array) -> Array:
        if not self._is_series:
            return super()._loghazard(t)
        log_sizes = np.log(self.groups.sizes)[:, None]
        return self._blockwise(lambda t, each: np.logaddexp.reduce(log_sizes + self.groups.loghazards(t, each)), t)

    def reliability(self, cumhazards: Array) -> Array:
        if self._is_series or len(self.parts) > _FEW_PARTS:
            return np.exp(-self._combined(cumhazards))
        return poisson_binomial.plain_tails(np.exp(-cumhazards)[self.groups.of_part], self.k, self.k).ravel()

    def signature(self) -> Array:
        return np.eye(1, len(self.parts), len(self.parts) - self.k).ravel()

    def without(self, failed: Collection[int]) -> Self:
        parts, names = self._others(failed)
        return attrs.evolve(self, parts=parts, names=names)


@attrs.frozen(repr=False, slots=False)
class _OfSets(Structure):
    """A structure given by sets of its parts' positions."""

    sets: tuple[tuple[int, ...], ...]

    @property
    def rows(self) -> int:
        return len(self.parts) + 4 * self.diagram.width

    def log_chances(self, log_sf: Array, log_cdf: Array, log_hazard: Array | None = None) -> tuple[Array, Array, Array]:
        each = self.groups.of_part
        return self.diagram.log_chances(log_sf[each], log_cdf[each], None if log_hazard is None else log_hazard[each])

    def reliability(self, cumhazards: Array) -> Array:
        return self.diagram.reliability(np.exp(-cumhazards)[self.groups.of_part])

    def signature(self) -> Array:
        # In whole numbers, so that the difference of two shares of working states is exact.
        n, working = len(self.parts), self.diagram.working_states()
        return np.array(
            [(working[j] * (n - j) - working[j + 1] * (j + 1)) / (n * math.comb(n - 1, j)) for j in range(n)]
        )

    def _restricted(self, sets: Collection[tuple[int, ...]], failed: Collection[int]) -> Self:
        parts, names = self._others(failed)
        renumbered = dict(zip((i for i in range(len(self.parts)) if i not in failed), itertools.count()))
        remaining = tuple(tuple(renumbered[i] for i in members if i not in failed) for members in sets)
        return attrs.evolve(self, parts=parts, names=names, sets=remaining)


@attrs.frozen(repr=False, slots=False)
class PathSets(_OfSets):
    """A system that works while all the parts of any one of the `sets` do."""

    def __repr__(self) -> str:
        return f"from_path_sets(<{len(self.sets)} sets>, {describe(self.parts, self.names)})"

    @functools.cached_property
    def diagram(self) -> Diagram:
        return of_paths("from_path_sets", self.sets, len(self.parts))

    def without(self, failed: Collection[int]) -> Self:
        return self._restricted([path for path in self.sets if not any(i in failed for i in path)], failed)


@attrs.frozen(repr=False, slots=False)
class CutSets(_OfSets):
    """A system that fails once all the parts of any one of the `sets` have."""

    def __repr__(self) -> str:
        return f"from_cut_sets(<{len(self.sets)} sets>, {describe(self.parts, self.names)})"

    @functools.cached_property
    def diagram(self) -> Diagram:
        return of_paths("from_cut_sets", self.sets, len(self.parts)).dual()

    def without(self, failed: Collection[int]) -> Self:
        return self._restricted(self.sets, failed)


class Structured(Lifetime):
    """The lifetime of a structure: a `System`, as the answers to its questions see it."""

    __slots__ = ()
    model: Structure

    @property
    def parts(self) -> tuple[Lifetime, ...]:
        """The parts, in the order of their positions."""
        return self.model.parts

    @property
    def names(self) -> tuple[str, ...]:
        """The parts' names in the same order; empty if they were given as a list."""
        return self.model.names
