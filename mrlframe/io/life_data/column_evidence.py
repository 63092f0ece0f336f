"""Whether an unused column could change the answer, judged by its values beside the data that were read.

Headers only excuse a column here, or add weight. The tests are of content, and so hold in any language.
"""

import functools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from mrlframe.io.life_data.assignment import SIDES, ignoring, named, uses
from mrlframe.io.life_data.column_sample import Column, sample_rows
from mrlframe.io.life_data.life_table import are_at_risk
from mrlframe.io.life_data.options import ROLES, Options
from mrlframe.io.life_data.remedies import MOST_RIVALS, Doubt, Remedy
from mrlframe.io.life_data.unused_columns import status_remedies
from mrlframe.io.tables.table import Block, Table
from mrlframe.protocol import Array

_FEW_ROWS = 8
"""Fewer rows than this cannot show that two columns are unrelated."""
_CLEAR = 2.5
"""So many standard errors make an association more than chance."""
_BY_CHANCE = 0.02
"""A pattern that shuffled rows would show less often than this is no coincidence."""
_LEAST_SHARE = 0.05
"""An entry that is typically a smaller share of the age would hardly matter."""
_SAME_SCALE = 0.25
"""An unrelated quantity that is typically so large a share of the ages would sometimes exceed them."""
_FEW_UNITS = 3
"""Outside a frequency table, some row of a count column stands for no more units than this."""
_NARROW = 0.1
"""Lives vary by more than this share of the shortest. Years and timestamps do not."""
_OLDEST_PERSON = 120
_ROUNDING = 1e-4
_MOST_TIED = 0.2
"""Rows that stand for groups seldom repeat an age. They do so only where groups differ in some condition."""
_MOST_PAIRED = 50
"""Only so many columns are compared with each other, lest the time grow with the square of their number."""

_Finding: TypeAlias = tuple[Doubt, list[Column]] | None
"""A doubt and the columns that raise it, if any do."""


class Sampler:
    """Gathers the first rows of the data and others from all through it, since a sorted file begins with one kind."""

    def __init__(self, table: Table, columns: Sequence[Column]) -> None:
        self._columns, self._rows = columns, sample_rows(len(table.names))
        self._step = max(table.most_rows // self._rows, 1)
        self._seen = 0
        self._cells: list[list[str]] = [[] for _ in columns]
        self._numbers: list[Array] = []

    def add(self, block: Block, rows: NDArray[np.intp], lower: Array, upper: Array, entry: Array | None) -> None:
        """Take some of a block's intervals, of which each came from one of its `rows`."""
        if not (self._columns and rows.size):
            return
        first = np.arange(min(max(self._rows - self._seen, 0), rows.size))
        picked = np.unique(np.r_[first, -self._seen % self._step : rows.size : self._step, rows.size - 1])
        self._seen += rows.size
        self._numbers.append(np.array([x[picked] for x in (lower, upper, entry) if x is not None]))
        for column, cells in zip(self._columns, self._cells, strict=True):
            cells += map(block.columns[column.position].__getitem__, rows[picked].tolist())

    def doubts(self, roles: Mapping[str, Column], options: Options) -> list[Doubt]:
        """Return the doubts that the sample raises."""
        if not self._numbers:
            return []
        lower, upper, *entry = np.hstack(self._numbers)
        columns = [column.with_cells(cells) for column, cells in zip(self._columns, self._cells, strict=True)]
        return list(_Evidence(lower, upper, entry[0] if entry else None, columns, roles, options).doubts())


@attrs.frozen
class _Evidence:
    """Some rows of the data, and the same rows of the `columns` that were not used."""

    lower: Array
    upper: Array
    entry: Array | None
    columns: Sequence[Column]
    roles: Mapping[str, Column]
    options: Options

    def doubts(self) -> Iterator[Doubt]:
        """Yield at most one doubt for each role, and about each column."""
        left = list(self.columns)
        tests = [self._exit, self._truncation, self._rival_ages, self._counts, self._status, self._entries]
        # The rows of a life table, or of two lists, are no units.
        tests = [self._status] if self.roles.keys() & SIDES else [*tests, self._repairs]
        for test in tests:
            if found := test(left):
                doubt, columns = found
                left = sorted(set(left) - set(columns), key=lambda column: column.position)
                yield doubt

    @functools.cached_property
    def _failed(self) -> NDArray[np.bool_]:
        return self.upper < np.inf

    @functools.cached_property
    def _ages(self) -> Array:
        return np.where(self._failed, self.upper, self.lower)

    @functools.cached_property
    def _last_seen(self) -> Array:
        return np.where(self.lower > 0, self.lower, self._ages)

    @staticmethod
    def _measured(columns: Sequence[Column]) -> list[Column]:
        """Return the columns of numbers that might be ages or counts."""
        return [column for column in columns if column.is_quantity]

    # The status

    def _status(self, columns: Sequence[Column]) -> _Finding:
        if self.roles.keys() & {"status", "suspensions", "inspected"} or self.options.all_failed:
            return None
        # Open ends show which units survived. Even so, equal ends may be a survivor under one code and not another.
        closed_only = bool(self._failed.all()) or "removed" in self.roles
        rows = self._failed if closed_only else self.lower == self.upper
        suspects = [c for c in columns if self._may_be_status(c, rows, trust_any_header=closed_only)]
        if not suspects:
            return None
        assumed = "every unit" if self._failed.all() else "every unit with an end"
        problem = f"{assumed} was taken to have failed, but {named(suspects)} might say otherwise"
        return Doubt(problem, status_remedies(suspects, self.roles.values())), suspects

    def _may_be_status(self, column: Column, rows: NDArray[np.bool_], *, trust_any_header: bool) -> bool:
        head, cells = column.header, np.array(column.cells, dtype=object)
        headed = head.is_status or head.hints_at_status
        if not trust_any_header:
            return headed and column.is_codes and not set(cells[rows]) <= {"1"}
        if len(set(cells[rows])) < 2:
            return column.kind == "empty" and head.is_mode
        if column.is_label or column.is_numbered_names:
            return not head.is_condition and self._marks_the_oldest(cells)
        if column.kind in ("words", "dates") and column.has_gaps:
            return True
        if column.kind == "words":
            return headed or len(column.tally) < 0.8 * len(cells)
        return column.is_codes or (column.kind == "numbers" and self._marks_the_oldest(cells))

    def _marks_the_oldest(self, cells: NDArray[np.object_]) -> bool:
        """Tell whether one value is that of the oldest units alone, as when a test ends with some still running."""
        oldest = self._ages == self._ages.max()
        return oldest.sum() > 1 and len(set(cells[oldest])) == 1 and cells[oldest][0] not in set(cells[~oldest])

    # The counts

    def _counts(self, columns: Sequence[Column]) -> _Finding:
        suspects = [] if "count" in self.roles else [c for c in self._measured(columns) if self._may_count(c)]
        if not suspects:
            return None
        remedies = uses("count", suspects)
        if len(suspects) == 2 and self.roles.keys() == {"time"}:
            fewer, more = sorted(suspects, key=lambda column: column.values.sum())
            table: Remedy = {"time_column": self.roles["time"].name, "failures_column": fewer.name}
            remedies.insert(0, {**table, "suspensions_column": more.name})
            if not are_at_risk(more, fewer):
                remedies.insert(0, {**table, "inspected_column": more.name})
        problem = f"each row was taken as one unit, but {named(suspects)} might hold {ROLES['count']}"
        return Doubt(problem, [*remedies, ignoring(*suspects)]), suspects

    def _may_count(self, column: Column) -> bool:
        values, failed = column.values, self._failed
        if not (values == np.floor(values)).all() or values.max() < 2 or values.min() == values.max():
            return False
        if column.header.hints_at_time or column.is_calendar_year:
            return False
        serial = values.size > 2 and np.ptp(np.diff(values)) == 0
        if self._is_tabulated and values.max() >= 2 * values.min() and not (column.is_levels or serial):
            return True
        if "status" not in self.roles and values.size > 2 and (np.diff(self._ages) > 0).all():
            # Down a life table the units at risk dwindle, and at some ages none fails.
            steps = np.diff(values)
            if ((steps < 0).all() and (steps < -1).any()) or (values.min() == 0 and not column.is_codes):
                return True
        if values.min() > _FEW_UNITS or (values == 0).mean() > _MOST_TIED:
            return False
        # Units fail one at a time, and are taken off test in batches.
        if failed.any() and not failed.all() and np.median(values[failed]) <= _FEW_UNITS:
            single = (values[failed] == 1).all() and (values == 1).mean() ** failed.sum() < 0.5
            if single or np.median(values[~failed]) >= 4 * max(np.median(values[failed]), 1):
                return True
        if self._tied > _MOST_TIED:
            return False
        shares = np.sort(np.unique(values, return_counts=True)[1]) / values.size
        mostly_ones = (values == 1).mean() == shares[-1] >= max(2 * shares[-2], 0.4)
        skewed = self._tied == 0 and values.max() >= 4 * max(np.median(values), 1)
        # A table that is sorted by a column falls into blocks, which counts do not.
        mostly_ones &= np.count_nonzero(np.diff(values)) >= shares.size and (values.max() > 2 or self._tied == 0)
        return bool(mostly_ones or (skewed and self._is_sorted))

    @functools.cached_property
    def _tied(self) -> float:
        """The share of rows that repeat an earlier one's ages."""
        return 1 - len(set(zip(self.lower.tolist(), self.upper.tolist(), strict=True))) / self.lower.size

    @functools.cached_property
    def _is_sorted(self) -> bool:
        return bool((np.diff(self._ages) < 0).sum() <= _MOST_TIED * self._ages.size)

    @functools.cached_property
    def _is_tabulated(self) -> bool:
        """Whether the rows look like the classes of a frequency table, or like the results of inspections."""
        if self._tied > 0 or self.lower.size < 3:
            return False
        within = self._failed & (self.lower < self.upper)
        if within.any():
            shared = np.isin(self.upper[within], self.lower)
            return bool(shared.mean() > 0.5)
        steps = np.diff(self._ages)
        regular = (steps > 0).all() and np.isclose(steps, np.median(steps)).mean() > 0.6
        return bool(regular and "status" not in self.roles and steps.size > 2)

    # The ages at entry

    def _truncation(self, columns: Sequence[Column]) -> _Finding:
        suspects = [c for c in self._measured(columns) if c.header.hints_at_entry and not c.header.hints_at_status]
        suspects = [c for c in suspects if (c.values > self._ages).any() and not c.is_calendar_year]
        if not suspects:
            return None
        problem = f"the data may be truncated at the ages in {named(suspects)}, but only left truncation"
        return Doubt(f"{problem} can be allowed for. To go on without it", [ignoring(*suspects)]), suspects

    def _entries(self, columns: Sequence[Column]) -> _Finding:
        suspects = [] if "entry" in self.roles else [c for c in self._measured(columns) if self._may_be_entry(c)]
        if not suspects:
            return None
        problem = f"all units were taken as watched from new, but {named(suspects)}, never above the age, might hold"
        remedies = [*uses("entry", suspects), ignoring(*suspects)]
        return Doubt(f"{problem} {ROLES['entry']}", remedies, pursued=0), suspects

    def _may_be_entry(self, column: Column) -> bool:
        values, hinted = column.values, column.header.hints_at_entry or column.header.bound == "lower"
        if column.is_codes or column.is_flag or column.kind == "clock" or (values > self._last_seen).any():
            return False
        late = values > 0
        if not (late if hinted else values > _LEAST_SHARE * self._last_seen).any():
            return False
        entries, ages = values[late], self._last_seen[late]
        repeats_the_age = (entries == self._ages[late]).sum() > entries.size / 2
        is_width = _agree(entries, (self._ages - self.lower)[late]).all()
        if repeats_the_age or is_width:
            return False
        if column.header.hints_at_entry or (column.header.bound == "lower" and not column.is_levels):
            return True
        if (column.is_levels and late.all()) or (column.has_gaps and column.header.hints_at_time):
            # A stress, or the time of some other event.
            return False
        share = np.sort(entries / ages)[entries.size // 2]
        if share < _LEAST_SHARE:
            return False
        chance = _chance_of_never_above(entries, self._ages)
        # Entries usually overlap the ages, or include some of 0. If they do neither, they come late in life.
        usual = chance < 1 or not late.all()
        return bool(chance < _BY_CHANCE or share >= (_SAME_SCALE if usual else 2 * _SAME_SCALE))

    # The ages themselves

    def _exit(self, columns: Sequence[Column]) -> _Finding:
        """Find a column that exceeds another by the ages, which are then only the time under observation."""
        if (time := self.roles.get("time")) is None or np.ptp(self._ages) == 0:
            return None
        measured = [c for c in self._measured(columns) if c.kind == "numbers"][:_MOST_PAIRED]
        starts = [(column, column.values) for column in measured if not column.is_flag]
        if self.entry is not None:
            starts = [(self.roles["entry"], self.entry)]
        for start, entries in starts:
            late = entries > 0
            for end in measured if late.sum() > 1 else ():
                if end is not start and _agree(entries + self._ages, end.values)[late].mean() > 0.9:
                    problem = f"the ages in {time.label} run from {start.label} to {end.label}, which may be the age"
                    real: Remedy = {"time_column": end.name, "entry_column": start.name}
                    return Doubt(problem, [real, ignoring(*(c for c in (start, end) if c in measured))]), [start, end]
        return None

    def _rival_ages(self, columns: Sequence[Column]) -> _Finding:
        if (time := self.roles.get("time")) is None or "time" in self.options.columns:
            return None
        suspects = [c for c in self._measured(columns) if self._may_be_ages(c, time)]
        if not suspects:
            return None
        status = self.roles.get("status", time)
        suspects.sort(key=lambda column: (not column.header.hints_at_time, abs(column.position - status.position)))
        problem = f"the ages were taken from {time.label}, but {named(suspects)} might hold them"
        return Doubt(problem, uses("time", [*suspects[: MOST_RIVALS - 1], time])), suspects

    def _may_be_ages(self, column: Column, time: Column) -> bool:
        head, values = column.header, column.values
        if not (head.is_time or time.header.is_plain_age or column.kind == "clock"):
            return False
        if np.isnan(values).any() or np.ptp(values) == 0 or column.is_calendar_year or column.is_flag:
            return False
        if column.kind == "clock":
            return bool(values.max() >= 24)
        watched = self._ages if self.entry is None else self._ages - self.entry
        if _agree(values, self._ages).all() or _agree(values, watched).all():
            return False
        if head.is_plain_age:
            clock_readings = np.ptp(self._ages) < _NARROW * self._ages.min()
            if clock_readings or values.max() > _OLDEST_PERSON:
                return True
            # Two measures of one life rise together. The age of a patient or an operator does not rise with it.
            if values.size < _FEW_ROWS:
                return time.header.unit is not None
            return _association(values, self._ages) > max(0.5, _CLEAR / math.sqrt(values.size))
        if head.is_time:
            return "repair" not in head.words and not head.hints_at_entry
        if head.hints_at_time or column.is_levels:
            return head.hints_at_time
        # Lives vary far more than the ages of people do, and survivors have been watched for longer than failures.
        if self._ages.max() <= _OLDEST_PERSON and column.spread > 2 * time.spread:
            return True
        lead = _association(values, ~self._failed) - max(_association(self._ages, ~self._failed), 0)
        return lead > max(0.3, _CLEAR / math.sqrt(values.size))

    def _repairs(self, columns: Sequence[Column]) -> _Finding:
        """Find a column that names repaired units: each has failures at rising ages, and then one row that ends it."""
        if "status" not in self.roles or "entry" in self.roles or "count" in self.roles:
            return None
        for column in [c for c in columns if c.is_label and _FEW_ROWS <= len(c.tally) < len(c.cells)][:_MOST_PAIRED]:
            unit = np.unique(column.cells, return_inverse=True)[1]
            ends, last = np.bincount(unit, ~self._failed), np.zeros(unit.max() + 1)
            last[unit[~self._failed]] = self._ages[~self._failed]
            if ((ends == 1)[unit] & (self._ages <= last[unit])).mean() > 0.95:
                problem = f"each row was taken as a new unit, but {named([column])} suggests that units were repaired"
                problem += " and failed again; use the times between failures. To go on as it is"
                return Doubt(problem, [ignoring(column)]), [column]
        return None


def _chance_of_never_above(entries: Array, ages: Array) -> float:
    """Return the chance that no entry would exceed its age if the rows were shuffled.

    The latest entry must find one of the ages above it, the next latest one of those that are left, and so on.
    """
    above = ages.size - np.sort(ages).searchsorted(np.sort(entries)[::-1])
    placed = np.arange(entries.size)
    return float(np.exp(np.log((above - placed) / (ages.size - placed)).sum()))


def _agree(first: Array, second: Array) -> NDArray[np.bool_]:
    """Tell where two columns are equal but for the rounding of a printed table."""
    return np.abs(first - second) <= _ROUNDING * np.abs(second)


def _association(first: Array, second: Array | NDArray[np.bool_]) -> float:
    """Return Spearman's rank correlation, or 0 if either is constant."""
    ranks = []
    for values in (first, second):
        ordered = np.sort(values)
        ranks.append(ordered.searchsorted(values) + ordered.searchsorted(values, "right"))
    return float(np.corrcoef(ranks[0], ranks[1])[0, 1]) if all(np.ptp(rank) for rank in ranks) else 0.0
