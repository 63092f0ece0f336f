"""Blocks of cells to the ages between which each row's units failed, with an account of how it was done."""

import collections
import math
from collections.abc import Collection, Iterable, Iterator
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from mrlframe.errors import DataError
from mrlframe.estimation.status import Status
from mrlframe.io.life_data.column_roles import find_roles
from mrlframe.io.life_data.column_sample import Column
from mrlframe.io.life_data.headers import header
from mrlframe.io.life_data.life_table import SIDES
from mrlframe.io.life_data.options import ColumnName, Options, column_option, option
from mrlframe.io.life_data.status import Coding
from mrlframe.io.tables.cells import MISSING, folded
from mrlframe.io.tables.dates import SECONDS_A_DAY, Dates, cut_off
from mrlframe.io.tables.numbers import THOUSANDS_ASSUMED, Numbers
from mrlframe.io.tables.table import Block, Mask, Table
from mrlframe.protocol import Array

_AGES = ("time", "lower", "upper", "failures", "suspensions", "entry")
_SUMMARIES = frozenset({"total", "totals", "grand total", "subtotal", "sum", "summe", "mean", "average", "median"})
_LAST_ROWS = 5
_SUSPENDED_AT_END = "the suspensions of an interval were taken to last until its end"
_MOST_UNITS = 2.0**53
"""Beyond this a float no longer holds every whole number."""


@attrs.frozen(kw_only=True)
class Account:
    """How a file was read.

    `columns` maps each role to its column's name, `coding` each status code to its meaning, and `skipped` each
    reason to a number of rows. A sheet has no `encoding` or `separator`.
    """

    source: str
    encoding: str | None
    separator: str | None
    sheet: str | None
    decimal: str
    columns: dict[str, str]
    unused: tuple[str, ...]
    time_unit: str | None
    coding: dict[str, str]
    date_order: str | None
    as_of: str | None
    rows: int
    skipped: dict[str, int]
    notes: tuple[str, ...]

    @property
    def assumptions(self) -> list[str]:
        """What was taken for granted in reading the numbers, or left out although it stands for units."""
        later = self.skipped.get("not_yet_installed")
        left_out = [f"rows installed after the as-of date were left out ({later:,} in all)"] if later else []
        return [*left_out, *(note for note in self.notes if note.endswith((THOUSANDS_ASSUMED, _SUSPENDED_AT_END)))]


@attrs.frozen
class Spans:
    """Intervals as in `LifeData.intervals`, and the row of its block that each came from.

    Only a life table gives a `count`. Otherwise each interval has that of its row.
    """

    row: NDArray[np.intp]
    lower: Array
    upper: Array
    count: Array | None = None


class RowDecoder:
    """Reads the blocks of one table, and counts what it passes over."""

    def __init__(
        self,
        table: Table,
        options: Options,
        reserved: Collection[int] = (),
        *,
        fleet: bool = False,
        keep: Iterable[ColumnName] = (),
        mode: int | None = None,
    ) -> None:
        self._table, self._options, self._fleet, self._mode = table, options, fleet, mode
        self._kept = {name: table.find(name) for name in keep}
        self.layout = find_roles(table, options, reserved, fleet=fleet, kept=self._kept.values(), mode=mode)
        first = next(block for block in table.blocks() if len(block))
        self._numeric = [
            i for i in self._kept.values() if Column.sampled(i, "", "", first.columns[i]).kind == "numbers"
        ]
        self.columns = columns = self.layout.columns
        self.is_life_table = self.layout.name.startswith("life table")
        self._suspended_within = False
        measured = [columns[role] for role in _AGES + ("count",) * ("weight" in options.columns) if role in columns]
        self.numbers = Numbers(table, measured + self._numeric, options.decimal)
        self._dates = Dates(table, [columns[r] for r in ("installed", "removed") if r in columns], options.date_order)
        status = columns.get("status")
        self._coding = None if status is None else Coding(status, table.names[status], options, modes=status == mode)
        self._cut_off = None if options.as_of is None else cut_off(options.as_of, options.date_order)
        self.unit = self._find_unit()
        self._rows = 0
        self._side_by_side = False
        self._first_gap: dict[str, DataError] = {}
        self._hole: DataError | None = None
        self.skipped = collections.Counter(title=table.extent.titles)

    def _find_unit(self) -> str | None:
        aged = [self.columns[role] for role in _AGES if role in self.columns]
        units = {unit for column in aged if (unit := header(self._table.names[column]).unit)}
        units |= {"days"} if "installed" in self.columns else set()
        if len(units) > 1:
            raise DataError(f"the ages are in different units, {' and '.join(sorted(units))}; convert them to one")
        return units.pop() if units else None

    def blocks(self) -> Iterator[Block]:
        """Yield the blocks that have rows."""
        for block in self._table.blocks():
            self.skipped["empty"] += block.empty
            self._rows += len(block)
            if len(block):
                self._refuse_summary(block)
                yield block

    def _refuse_summary(self, block: Block) -> None:
        """Refuse a row of totals at the foot of a sheet, which would pass for one more unit."""
        for row in range(max(len(block) - _LAST_ROWS, 0), len(block)):
            column = next(i for i, cells in enumerate(block.columns) if cells[row].strip())
            cells = block.columns[column]
            if folded(cells[row]).rstrip(":") in _SUMMARIES and cells.count(cells[row]) == 1:
                raise block.fault(row, column, "marks a summary, not a unit; remove the row")

    def counts(self, block: Block) -> Array:
        """Return how many units each row stands for."""
        if self.is_life_table:
            failed, suspended = self._tallies(block)
            return np.asarray(failed + suspended)
        if (column := self.columns.get("count")) is None:
            return np.ones(len(block))
        counts = self.numbers.read(block, column)
        if "weight" not in self._options.columns:
            return self._whole(block, column, counts, f"; for weights give {column_option('weight')}")
        block.refuse(~((counts >= 0) & (counts < np.inf)), column, "is not a weight: a finite number, zero or more")
        return counts

    def kept(self, block: Block) -> dict[ColumnName, NDArray[Any]]:
        """Return the columns that were asked for: numbers with NaN for a gap, or else words with "" for one."""
        return {
            name: self.numbers.read(block, column) if column in self._numeric else words(block, column)
            for name, column in self._kept.items()
        }

    def _tallies(self, block: Block) -> Array:
        """Return the numbers of failures and of suspensions in each row of a life table, where a gap is none."""
        tallies = np.zeros((len(SIDES), len(block)))
        for tally, side in zip(tallies, SIDES, strict=True):
            if (column := self.columns.get(side)) is not None:
                numbers = self.numbers.read(block, column)
                tally[:] = self._whole(block, column, np.where(np.isnan(numbers), 0, numbers))
        return tallies

    @staticmethod
    def _whole(block: Block, column: int, counts: Array, advice: str = "") -> Array:
        whole = (counts >= 0) & (counts < _MOST_UNITS) & (counts == np.floor(counts))
        block.refuse(~whole, column, f"is not a count: a whole number, zero or more{advice}")
        return counts

    def entries(self, block: Block, spans: Spans) -> Array:
        """Return the age at entry of each span. An empty cell is a unit that was watched from new."""
        column = self.columns["entry"]
        entry = np.nan_to_num(self._ages(block, "entry", gaps=True))[spans.row]
        late = (entry > spans.lower) & ~((spans.lower == 0) & (entry < spans.upper) & (spans.upper < np.inf))
        if late.any():
            raise block.fault(spans.row[late.argmax()], column, "is after the age at which the unit was last working")
        return entry

    def spans(self, block: Block) -> Spans:
        """Return the intervals of a block. A row may give none, or one each for a failure and a suspension."""
        if self.is_life_table:
            return self._from_life_table(block)
        if self.layout.name == "dates":
            return self._from_dates(block)
        if self.layout.name == "times":
            return self._from_times(block)
        return self._from_intervals(block) if self.layout.name == "intervals" else self._from_two_columns(block)

    def _ages(self, block: Block, role: str, *, gaps: bool = False, cells: list[str] | None = None) -> Array:
        column = self.columns[role]
        ages = self.numbers.read(block, column, cells)
        if role == "lower":
            ages[ages == -np.inf] = np.nan
        valid = (ages >= 0) & ((ages < np.inf) | (role == "upper"))
        block.refuse(~(valid | (gaps & np.isnan(ages))), column, "is not an age: a finite number, zero or more")
        return ages

    def _status(self, block: Block, implied: NDArray[np.int8], optional: Mask) -> NDArray[np.int8]:
        """Return the status column, or `implied` if there is none. Only the `optional` rows may leave it blank."""
        if self._coding is None:
            return implied
        status = self._coding.read(block)
        blank = status == Status.BLANK
        advice = f"is no status; fill it in, or say what it marks with --failed '' or {option('survived', repr(''))}"
        block.refuse(blank & ~optional, self.columns["status"], advice)
        return np.where(blank, implied, status)

    def _contradict(self, block: Block, wrong: Mask, complaint: str) -> None:
        if self._coding is not None:
            block.refuse(wrong, self.columns["status"], complaint)

    def _from_times(self, block: Block) -> Spans:
        cells, plus = block.columns[self.columns["time"]], np.zeros(len(block), bool)
        bare = None
        if "+" in "".join(cells):
            plus = np.array([cell.rstrip().endswith("+") for cell in cells])
            bare = [cell.rstrip().removesuffix("+") for cell in cells]
        ages = self._ages(block, "time", cells=bare)
        status = self._status(block, _implied(survived=plus | self._fleet), plus | self._fleet)
        self._contradict(block, plus & (status != Status.SURVIVED), "contradicts the + of a survivor after the age")
        self._contradict(block, status == Status.FAILED_BETWEEN, "needs columns for the start and end of the interval")
        lower = np.where(status == Status.FAILED_EARLIER, 0.0, ages)
        return Spans(np.arange(len(block)), lower, np.where(status == Status.SURVIVED, np.inf, ages))

    def _from_intervals(self, block: Block) -> Spans:
        lower, upper = self._ages(block, "lower", gaps=True), self._ages(block, "upper", gaps=True)
        no_start, no_end = np.isnan(lower), ~(upper < np.inf)
        block.refuse(no_start & no_end, self.columns["lower"], "leaves the interval open at both ends")
        block.refuse(upper < lower, self.columns["upper"], "is before the start of its interval")
        status = self._status(block, _implied(survived=no_end), no_end)
        self._contradict(block, no_end & (status != Status.SURVIVED), "marks a failure, but the interval has no end")
        earlier = status == Status.FAILED_EARLIER
        self._contradict(block, earlier & (lower > 0) & (lower < upper), "contradicts the start of the interval")
        survived = status == Status.SURVIVED
        lower = np.where(survived & ~no_end, upper, np.where(no_start | earlier, 0.0, lower))
        return Spans(np.arange(len(block)), lower, np.where(survived, np.inf, upper))

    def _from_life_table(self, block: Block) -> Spans:
        spans = self._from_times(block) if "time" in self.columns else self._from_intervals(block)
        failed, suspended = tallies = self._tallies(block)
        closed = spans.upper < np.inf
        block.refuse((failed > 0) & ~closed, self.columns["failures"], "counts failures in a row that has no end")
        self._suspended_within |= bool(((suspended > 0) & closed & (spans.lower < spans.upper)).any())
        side, row = np.nonzero(tallies)
        lower = np.where(side & closed[row], spans.upper[row], spans.lower[row])
        return Spans(row, lower, np.where(side, np.inf, spans.upper[row]), tallies[side, row])

    def _from_two_columns(self, block: Block) -> Spans:
        ages = np.full((2, len(block)), np.nan)
        for side, role in enumerate(SIDES):
            if role in self.columns:
                ages[side] = self._ages(block, role, gaps=True)
        first = self.columns.get("failures", self.columns.get("suspensions", 0))
        block.refuse(np.isnan(ages).all(axis=0), first, "leaves its row with neither a failure nor a suspension")
        self._refuse_holes(block, np.isnan(ages))
        suspended, row = np.nonzero(~np.isnan(ages))
        return Spans(row, ages[suspended, row], np.where(suspended, np.inf, ages[suspended, row]))

    def _refuse_holes(self, block: Block, empty: Mask) -> None:
        """Allow two lists side by side, or one age in each row. A hole in a list is a lost value or another layout."""
        self._side_by_side |= bool((~empty).all(axis=0).any())
        for role, gaps in zip(SIDES, empty, strict=True):
            if role not in self.columns:
                continue
            start = 0 if role in self._first_gap else int(gaps.argmax())
            if gaps[start] and role not in self._first_gap:
                complaint = "is a hole in a list of ages, which may only end early; fill it in or move the rest up"
                self._first_gap[role] = block.fault(start, self.columns[role], complaint)
            if role in self._first_gap and not gaps[start:].all():
                self._hole = self._hole or self._first_gap[role]
        if self._hole and self._side_by_side:
            raise self._hole

    def _from_dates(self, block: Block) -> Spans:
        start, end = self.columns["installed"], self.columns.get("removed")
        installed = self._dates.read(block, start)
        block.refuse(np.isnan(installed), start, "is not a date")
        removed = np.full(len(block), np.nan) if end is None else self._dates.read(block, end)
        block.refuse(removed < installed, end or 0, "is before the date of installation")
        staying = np.isnan(removed)
        status = self._status(block, _implied(survived=staying), staying)
        self._contradict(block, status > Status.FAILED, "does not apply to dates of installation and removal")
        if self._fleet:
            # A unit that has left the fleet needs no prediction, for whatever reason it left.
            status = np.where(staying, status, np.int8(Status.FAILED))
        else:
            self._contradict(block, staying & (status == Status.FAILED), "marks a failure that has no date")
        if self._cut_off is None and staying.any():
            raise DataError(
                f"line {block.lines[staying.argmax()]}: a unit is still in service; "
                f"give the date up to which its age runs with {option('as_of', 'DATE')}"
            )
        now, last = self._cut_off or (math.inf, math.inf)
        ages = np.maximum(np.where(removed <= last, removed, now) - installed, 0) / SECONDS_A_DAY
        upper = np.where((status == Status.FAILED) & ~(removed > last), ages, np.inf)
        row = np.flatnonzero(installed <= last)
        self.skipped["not_yet_installed"] += len(block) - len(row)
        return Spans(row, ages[row], upper[row])

    def account(self, source: str) -> Account:
        """Return how the blocks so far were read."""
        dialect = self._table.dialect
        names = [name or f"column {i}" for i, name in enumerate(self._table.names, 1)]
        meanings = self._coding.meanings if self._coding else {}
        notes = [*self.layout.notes, *self.numbers.notes]
        if dialect.encoding and dialect.encoding.assumed:
            notes.append(f"the text is not UTF-8; if names look wrong, give {option('encoding', 'NAME')}")
        if self.layout.name == "dates" and not self._coding and not self._fleet:
            notes.append("there is no status column, so each removal counts as a failure")
        if self.is_life_table:
            notes.append("this was read as a life table, in which failures and suspensions are numbers of units")
        if self._suspended_within:
            notes.append(_SUSPENDED_AT_END)
        used = {*self.columns.values(), *self._kept.values(), self._mode}
        return Account(
            source=source,
            encoding=dialect.encoding.name if dialect.encoding else None,
            separator=dialect.separator,
            sheet=dialect.sheet,
            decimal=self.numbers.mark_in_use,
            columns={role: names[i] for role, i in sorted(self.columns.items(), key=lambda item: item[1])},
            unused=tuple(name for i, name in enumerate(names) if i not in used),
            time_unit=self.unit,
            coding={key: meaning.name.lower().replace("_", " ") for key, meaning in meanings.items() if meaning},
            date_order=self._dates.order,
            as_of=None if self._options.as_of is None else str(self._options.as_of),
            rows=self._rows,
            skipped={reason: rows for reason, rows in self.skipped.items() if rows},
            notes=tuple(notes),
        )


def words(block: Block, column: int) -> NDArray[np.object_]:
    """Return a column's text without stray blanks, and "" for a mark of no value. The word "none" is a value."""
    cells = block.columns[column]
    tidy = {cell: "" if folded(cell) in MISSING - {"none"} else " ".join(cell.split()) for cell in set(cells)}
    return np.fromiter(map(tidy.__getitem__, cells), object, len(cells))


def _implied(*, survived: Mask) -> NDArray[np.int8]:
    return np.where(survived, np.int8(Status.SURVIVED), np.int8(Status.FAILED))
