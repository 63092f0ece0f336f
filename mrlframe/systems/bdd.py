"""Decision diagrams: any coherent structure as one question about each part in turn.

A level has a node for each distinct structure that the answers so far can leave. Every path passes every level,
so a sweep can also count parts. The last level leads to two ends: 0, the system has failed, and 1, it works.
"""

import math
from collections.abc import Iterable, Sequence
from typing import TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from mrlframe.errors import ParameterError
from mrlframe.numerics.floats import LOG2
from mrlframe.numerics.logspace import log1mexp
from mrlframe.numerics.poisson_binomial import IMPOSSIBLE
from mrlframe.protocol import Array

Nodes: TypeAlias = NDArray[np.intp]

MOST_NODES = 50_000
"""A diagram of this size takes some seconds for an MRL curve."""
_MOST_STEPS = 5_000_000
"""Comparisons of sets allowed in building a diagram: about a second's worth."""


@attrs.frozen(eq=False)
class Layer:
    """For each node, the node of the next level that follows if `part` has failed, and if it works."""

    part: int
    failed: Nodes
    works: Nodes


@attrs.frozen(eq=False)
class Diagram:
    """The levels from the root on. Methods take arrays with a row for each part and a column for each age."""

    levels: tuple[Layer, ...]

    @property
    def size(self) -> int:
        return sum(len(level.failed) for level in self.levels)

    @property
    def width(self) -> int:
        return max(len(level.failed) for level in self.levels)

    def dual(self) -> "Diagram":
        """Return the structure with working and failing exchanged, for the parts and for the system."""
        *upper, last = (Layer(level.part, level.works, level.failed) for level in self.levels)
        return Diagram((*upper, Layer(last.part, 1 - last.failed, 1 - last.works)))

    def life(self, lives: Array) -> float:
        """Return the system's life, from one life for each part."""
        value = np.array([0.0, math.inf])
        for level in reversed(self.levels):
            value = np.maximum(value[level.failed], np.minimum(lives[level.part], value[level.works]))
        return float(value[0])

    def reliability(self, works: Array) -> Array:
        """Return the chance that the system works, from the parts' chances. It may underflow."""
        value = np.array([[0.0], [1.0]])
        for level in reversed(self.levels):
            without = value[level.failed]
            value = without + works[level.part] * (value[level.works] - without)
        return value[0]  # type: ignore[no-any-return]

    def log_chances(self, log_sf: Array, log_cdf: Array, log_hazard: Array | None) -> tuple[Array, Array, Array]:
        """Return the system's log S, log F and log h. The last is only found if the parts' is given."""
        log_sf, log_cdf = np.maximum(log_sf, IMPOSSIBLE), np.maximum(log_cdf, IMPOSSIBLE)
        sf, cdf, hazard = np.array([[-np.inf], [0.0]]), np.array([[0.0], [-np.inf]]), np.full((2, 1), -np.inf)
        for level in reversed(self.levels):
            part, failed, works = level.part, level.failed, level.works
            with_it, without = log_sf[part] + sf[works], log_cdf[part] + sf[failed]
            if log_hazard is not None:
                # The hazard is an average over the two branches. As the shares sum to 1, it survives a huge H.
                lead = np.fmax(with_it - without, IMPOSSIBLE)
                early = cdf[failed] + log1mexp(np.fmax(cdf[failed] - cdf[works], 0)) - sf[works]
                critical = np.where(cdf[failed] < -LOG2, early, log1mexp(np.fmax(sf[works] - sf[failed], 0)))
                hazard = np.logaddexp(
                    np.logaddexp(hazard[works], log_hazard[part] + critical) - np.logaddexp(0, -lead),
                    hazard[failed] - np.logaddexp(0, lead),
                )
            sf = np.logaddexp(with_it, without)
            cdf = np.logaddexp(log_sf[part] + cdf[works], log_cdf[part] + cdf[failed])
        root = np.array([sf[0], cdf[0]])
        root[root < IMPOSSIBLE / 2] = -np.inf
        return root[0], root[1], np.broadcast_to(hazard[0], sf[0].shape)

    def importances(self, works: Array, failed: Array) -> Array:
        """Return for each part the chance that the system works with it and fails without it.

        The difference of two reliabilities would cancel, so the two outcomes are followed together as a pair of nodes.
        """
        reach, pairs = np.ones((1, works.shape[1])), np.empty((0, 2), np.intp)
        steps = []
        for level in self.levels:
            onward = np.concatenate([level.failed[pairs], level.works[pairs], np.c_[level.failed, level.works]])
            base = int(onward.max()) + 1
            codes, index = np.unique(onward[:, 0] * base + onward[:, 1], return_inverse=True)
            steps.append((level.part, reach, np.split(index, [len(pairs), 2 * len(pairs)])))
            pairs = np.c_[codes // base, codes % base]
            before, reach = reach, np.zeros((base, works.shape[1]))
            np.add.at(reach, level.failed, before * failed[level.part])
            np.add.at(reach, level.works, before * works[level.part])
        result = np.empty_like(works)
        differ = (pairs[:, :1] != pairs[:, 1:]).astype(np.float64)
        for part, reach, (if_failed, if_works, started) in reversed(steps):
            result[part] = (reach * differ[started]).sum(axis=0)
            differ = failed[part] * differ[if_failed] + works[part] * differ[if_works]
        return result

    def working_states(self) -> list[int]:
        """Return the number of states in which the system works, for each number of failed parts."""
        counts = np.array([[0], [1]], dtype=object)
        for level in reversed(self.levels):
            none = np.zeros((len(level.failed), 1), dtype=object)
            counts = np.hstack([counts[level.works], none]) + np.hstack([none, counts[level.failed]])
        return list(counts[0])


def of_threshold(k: int, n: int) -> Diagram:
    """Return the diagram in which at least k of n parts must work. A node is the number still needed."""

    def needed(done: int) -> Nodes:
        # In falling order, from a lost cause to 0, which gives the two ends their numbers.
        return np.arange(min(k, n - done + 1), max(k - done, 0) - 1, -1)

    levels = []
    for part in range(n):
        here, top = needed(part), needed(part + 1)[0]
        levels.append(Layer(part, top - np.minimum(here, top), top - np.clip(here - 1, 0, top)))
    return Diagram(tuple(levels))


def of_paths(owner: str, paths: Sequence[Sequence[int]], n: int) -> Diagram:
    """Return the diagram of a system that works if all the parts of any one path do."""
    # Parts that share a path are best asked about together. Failing that, the user's order may know better.
    by_path = list(dict.fromkeys([*(part for path in paths for part in path), *range(n)]))
    for order in dict.fromkeys([tuple(by_path), tuple(range(n))]):
        if levels := _expand(paths, order):
            return Diagram(_merged(levels))
    raise ParameterError(
        f"{owner}: a structure's decision diagram may have {MOST_NODES} nodes and take {_MOST_STEPS} steps to build, "
        f"and these {len(paths)} sets of {n} parts need more; nest any modules as systems of their own"
    )


def _expand(paths: Sequence[Sequence[int]], order: Sequence[int]) -> list[Layer] | None:
    """Factor on each part in turn. A node is what remains of the paths that have begun, each as a bit mask."""
    rank = {part: i for i, part in enumerate(order)}
    beginning: list[list[int]] = [[] for _ in order]
    for path in paths:
        beginning[min(rank[part] for part in path)].append(sum(1 << rank[part] for part in path))
    complete = frozenset([0])
    nodes: Iterable[frozenset[int]] = [frozenset()]
    levels, size, steps = [], 0, 0
    for i, part in enumerate(order):
        bit, branches = 1 << i, []
        following: dict[frozenset[int], int] = {frozenset(): 0, complete: 1} if i == len(order) - 1 else {}
        for node in nodes:
            others = [path for path in node if not path & bit]
            shortened = {path ^ bit for path in (*node, *beginning[i]) if path & bit}
            size, steps = size + 1, steps + (len(others) + 5) * (len(shortened) + 5)
            if size > MOST_NODES or steps > _MOST_STEPS:
                return None
            works = complete
            if 0 not in shortened and node != complete:
                works = frozenset(shortened).union(p for p in others if all(p & s != s for s in shortened))
            branches.append([following.setdefault(branch, len(following)) for branch in (frozenset(others), works)])
        levels.append(Layer(part, *np.array(branches).T))
        nodes = following
    return levels


def _merged(levels: list[Layer]) -> tuple[Layer, ...]:
    """Merge the nodes that lead to the same places, from the ends upwards."""
    renamed, result = np.arange(2), []
    for level in reversed(levels):
        base = len(renamed)
        codes, renamed = np.unique(renamed[level.failed] * base + renamed[level.works], return_inverse=True)
        result.append(Layer(level.part, codes // base, codes % base))
    return tuple(reversed(result))
