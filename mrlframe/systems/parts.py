"""A system's parts: how users name them, which of them are alike, and their formulas side by side."""

import itertools
import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TypeAlias, TypeVar

import attrs
import numpy as np
from numpy.typing import NDArray

from mrlframe.errors import ParameterError, suggestion
from mrlframe.lifetime.constructors import as_lifetime
from mrlframe.lifetime.evaluation.evaluator import evaluator_of
from mrlframe.lifetime.lifetime import Lifetime
from mrlframe.numerics.floats import LOG_RANGE, NEAR_UNDERFLOW
from mrlframe.numerics.logspace import log1mexp
from mrlframe.parameters import whole
from mrlframe.protocol import Array

Parts: TypeAlias = Iterable[object] | Mapping[str, object]
Key: TypeAlias = int | str
_Part = TypeVar("_Part")

_BLOCK_VALUES = 2**20
"""A block holds about this many values in all, so that memory does not grow with parts times ages."""
_BLOCK_AGES = 2048
_HUGE_LOG = 1e4
"""Stands in for an infinite log-hazard, so that a part that cannot be working still has no weight."""
_LONGEST_NAME = 100


def _by_identity(parts: Sequence[_Part]) -> tuple[list[_Part], NDArray[np.intp]]:
    """Return each object once, and each part's place among those. Thousands of copies of one are the usual case."""
    if all(map(operator.is_, parts, itertools.repeat(parts[0]))):
        return [parts[0]], np.zeros(len(parts), np.intp)
    distinct = dict(zip(map(id, parts), parts, strict=True))
    places = dict(zip(distinct, itertools.count()))
    return list(distinct.values()), np.fromiter(map(places.__getitem__, map(id, parts)), np.intp, len(parts))


def read_parts(owner: str, parts: Parts) -> tuple[tuple[Lifetime, ...], tuple[str, ...]]:
    """Return the lifetimes in a sequence or a mapping, and their names if they have any."""
    if isinstance(parts, str) or not isinstance(parts, Iterable):
        raise ParameterError(f"{owner}: parts must be a list of lifetimes or a dict of them by name, got {parts!r:.80}")
    names = tuple(parts) if isinstance(parts, Mapping) else ()
    if wrong := [name for name in names if not isinstance(name, str)]:
        raise ParameterError(f"{owner}: a part's name must be a string, as numbers are positions, got {wrong[0]!r}")
    given = list(parts.values() if isinstance(parts, Mapping) else parts)
    if not given:
        raise ParameterError(f"{owner}: needs at least one part, got none")
    distinct, index = _by_identity(given)
    lives = [as_lifetime(part) for part in distinct]
    return tuple(map(lives.__getitem__, index.tolist())), names


def positions(owner: str, what: str, keys: Iterable[Key], names: tuple[str, ...], count: int) -> list[int]:
    """Return the positions of the parts that `keys` gives by position or name, each only once."""
    if isinstance(keys, str) or not isinstance(keys, Iterable):
        raise ParameterError(f"{owner}: {what} must be a list of parts' positions or names, got {keys!r}")
    found: dict[int, None] = {}
    for key in keys:
        if isinstance(key, str) and key not in names:
            known = f"the parts are {', '.join(names):.200}" if names else "these parts have positions only"
            raise ParameterError(f"{owner}: no part is named {key!r}{suggestion(key, names)}; {known}")
        position = names.index(key) if isinstance(key, str) else whole(owner, "a part's position", key, 0, count - 1)
        if position in found:
            raise ParameterError(f"{owner}: {what} must give each part once, got {key!r} twice")
        found[position] = None
    return list(found)


def describe(parts: Sequence[Lifetime], names: Sequence[str] = ()) -> str:
    """Return the parts as a user would write them if that is short, and otherwise their number."""
    text = ""
    if not names and len(parts) > 1 and len(_by_identity(parts)[0]) == 1:
        text = f"[{parts[0]!r}] * {len(parts)}"
    elif len(parts) < 8:
        text = "{" + ", ".join(names) + "}" if names else repr(list(parts))
    return text if 0 < len(text) <= _LONGEST_NAME else f"<{len(parts)} parts>"


def in_blocks(function: Callable[[slice], Array], count: int, rows: int) -> Array:
    """Join the results of `function` on slices of `count` ages, each of which needs `rows` values to work on."""
    size = min(max(_BLOCK_VALUES // rows, 1), _BLOCK_AGES)
    return np.concatenate([function(slice(start, start + size)) for start in range(0, max(count, 1), size)], axis=-1)


class Cached:
    """A base for attrs classes with cached properties, which are left out of a pickle."""

    def __getstate__(self) -> dict[str, object]:
        return {field.name: getattr(self, field.name) for field in attrs.fields(type(self))}  # type: ignore[arg-type]


class Groups:
    """Parts with the like ones taken together. Each method returns a row for each group.

    Attributes
    ----------
    lives, evaluators : list
        One of each group.
    of_part, sizes : array of int
        The group of each part, and the number of parts in each group.
    """

    def __init__(self, parts: Sequence[Lifetime]) -> None:
        self.lives: list[Lifetime] = []
        by_value: dict[object, int] = {}
        distinct, index = _by_identity(parts)
        groups = []
        for part in distinct:
            try:
                group = by_value.setdefault(part, len(self.lives))
            except (TypeError, ValueError):
                group = len(self.lives)
            groups.append(group)
            if group == len(self.lives):
                self.lives.append(part)
        self.evaluators = [evaluator_of(life) for life in self.lives]
        self.of_part = np.array(groups, np.intp)[index]
        self.sizes = np.bincount(self.of_part)
        self._common = (
            max(evaluator.low for evaluator in self.evaluators),
            min(evaluator.high for evaluator in self.evaluators),
        )

    def __len__(self) -> int:
        return len(self.evaluators)

    def ends(self) -> Array:
        """Return the start of each part's support, and in a second row its end."""
        return np.array([(evaluator.low, evaluator.high) for evaluator in self.evaluators])[self.of_part].T

    def kinks(self) -> Array:
        """Return the ages at which any part's hazard jumps or bends."""
        ages = np.unique(
            np.concatenate([[evaluator.low, evaluator.high, *evaluator.kinks()] for evaluator in self.evaluators])
        )
        inside: Array = ages[(ages > 0) & (ages < np.inf)]
        return inside

    def cumhazards(self, t: Array) -> Array:
        # With many parts and few ages, checking each part's ages and values would cost more than its formula.
        if t.size and t.min() > self._common[0] and t.max() < self._common[1]:
            values: Array = np.array([evaluator.call("cumhazard", t) for evaluator in self.evaluators])
            for group in np.flatnonzero(~(values.min(axis=1) >= 0)):
                values[group] = self.evaluators[group].continued_cumhazard(t)
            values += 0.0  # No negative zeros.
            return values
        return np.array([evaluator.continued_cumhazard(t) for evaluator in self.evaluators])

    def logcdfs(self, t: Array, cumhazards: Array) -> Array:
        """Return log F, from the part's own formula where H has underflowed."""
        result, early = log1mexp(cumhazards), cumhazards < NEAR_UNDERFLOW
        for group in np.flatnonzero(early.any(axis=1)):
            result[group, early[group]] = np.fmax(self.evaluators[group].logcdf(t[early[group]]), -np.inf)
        return result

    def loghazards(self, t: Array, cumhazards: Array) -> Array:
        values: Array = np.array([evaluator.loghazard(t) for evaluator in self.evaluators])
        return np.where(cumhazards > LOG_RANGE, np.fmin(values, _HUGE_LOG), np.minimum(values, _HUGE_LOG))
