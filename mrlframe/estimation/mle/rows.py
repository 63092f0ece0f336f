"""Life data as the search holds it: rows whose counts may be fractions, as a bootstrap's are."""

from collections.abc import Iterator

import attrs
import numpy as np
from numpy.typing import NDArray

from mrlframe.protocol import Array, Observations

BLOCK = 8_000
"""Temporaries of this length stay in the cache, and BLAS sums them in one thread, so alike in every process."""
_MERGE_BLOCK = 100_000
_MOST_DISTINCT = 300_000
"""Beyond this, sorting costs more time and memory than merging saves."""


@attrs.frozen(eq=False)
class Rows:
    """Columns that satisfy `Observations`, without the checks that `LifeData` has already made."""

    lower: Array
    upper: Array
    count: Array
    entry: Array


def take(data: Observations, which: slice | NDArray[np.bool_] | NDArray[np.intp]) -> Rows:
    """Return some of the rows."""
    return Rows(data.lower[which], data.upper[which], data.count[which], data.entry[which])


def blocks(data: Observations, size: int = BLOCK) -> Iterator[Rows]:
    """Yield the rows that stand for any unit, a few at a time."""
    for start in range(0, data.lower.size, size):
        block = take(data, slice(start, start + size))
        if block.count.all():
            yield block
        elif block.count.any():
            yield take(block, block.count > 0)


def merged(data: Observations) -> Observations:
    """Return the data sorted and with equal rows counted together, or as they are if too many rows differ."""
    parts: list[Rows] = []
    for block in blocks(data, _MERGE_BLOCK):
        parts.append(_merge([block]))
        if data.lower.size > _MOST_DISTINCT and parts[0].lower.size > 0.9 * _MERGE_BLOCK:
            return data
        if sum(part.lower.size for part in parts) > 2 * _MOST_DISTINCT:
            parts = [_merge(parts)]
            if parts[0].lower.size > _MOST_DISTINCT:
                return data
    return parts[0] if len(parts) == 1 else _merge(parts)


def _merge(parts: list[Rows]) -> Rows:
    rows = Rows(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in attrs.fields(Rows)))
    rows = take(rows, np.lexsort((rows.entry, rows.upper, rows.lower)))
    changes = np.logical_or.reduce([column[1:] != column[:-1] for column in (rows.lower, rows.upper, rows.entry)])
    firsts = np.flatnonzero(np.concatenate([[True], changes]))
    return attrs.evolve(take(rows, firsts), count=np.add.reduceat(rows.count, firsts))


def extremes(data: Observations) -> tuple[float, float]:
    """Return the least age by which a unit had failed, and the greatest that a unit is known to have reached."""
    ends = [(block.upper.min(), block.lower.max()) for block in blocks(data, _MERGE_BLOCK)]
    return float(min(end[0] for end in ends)), float(max(end[1] for end in ends))


def oldest(data: Observations) -> float:
    """Return the greatest age at which any unit was seen."""
    return float(np.where(data.upper < np.inf, data.upper, data.lower).max(where=data.count > 0, initial=0))


def obstacle(data: Observations, parameters: int) -> str | None:
    """Return the reason why no family can estimate so many parameters from these data, if there is one."""
    first, last = extremes(data)
    if first == np.inf:
        return "there are no failures, so the likelihood rises without end as life grows longer"
    if last == 0:
        return "no unit was seen working after age 0, so the likelihood rises without end as life grows shorter"
    if last > first or parameters < 2:
        return None
    present = data.count > 0
    if (data.lower == data.upper).all(where=present):
        reason = f"all times are equal ({first:g})"
    elif (data.lower == data.upper).any(where=present):
        reason = f"the only failure time, {first:g}, is the greatest time"
    else:
        reason = f"every unit may have failed at the one age {first:g}"
    return f"{reason}, so the spread of life cannot be estimated; fix a parameter, or use a family with only one"
