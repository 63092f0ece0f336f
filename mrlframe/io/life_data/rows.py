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
from mrlframe.io.life_data.assignment import SIDES, ignoring, uses
from mrlframe.io.life_data.column_roles import find_roles
from mrlframe.io.life_data.column_sample import sampled
from mrlframe.io.life_data.life_table import COUNTS
from mrlframe.io.life_data.options import ColumnName, Options, option
from mrlframe.io.life_data.remedies import AmbiguityError, Doubt
from mrlframe.io.life_data.status import Coding
from mrlframe.io.life_data.warranty import read_chart
from mrlframe.io.tables.cells import MISSING, folded, is_clock, is_summary
from mrlframe.io.tables.dates import SECONDS_A_DAY, Dates, cut_off
from mrlframe.io.tables.numbers import THOUSANDS_ASSUMED, Numbers, as_counts
from mrlframe.io.tables.table import Block, Mask, Table
from mrlframe.protocol import Array

_AGES = ("time", "lower", "upper", "failures", "suspensions", "entry")
_NOTES = {
    "life table": "this was read as a life table, in which failures and suspensions are numbers of units",
    "life table of intervals": "this was read as a life table, in which failures and suspensions are numbers of units",
    "life table of inspections": "each row was read as different units, of which some had failed by its age",
    "warranty": "this was read as warranty returns, each of which failed within its period; the rest survive",
}
_LAST_ROWS = 5
_SUSPENDED_AT_END = "the suspensions of an interval were taken to last until its end"


@attrs.frozen(kw_only=True)
class Account:
    """How a file was read.

    `columns` maps each role to its column's name, `coding` each status code to its meaning, and `skipped` each
    reason to a number of rows. A sheet has no `encoding` or `separator`. The `warnings` say where another reading
    would give other data.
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
    warnings: tuple[str, ...] = ()

    @property
    def assumptions(self) -> list[str]:
        """What was taken for granted in reading the numbers, or left out although it stands for units."""
        later = self.skipped.get("not_yet_installed")
        left_out = [f"rows installed after the as-of date were left out ({later:,} in all)"] if later else []
        assumed = [note for note in self.notes if note.endswith((THOUSANDS_ASSUMED, _SUSPENDED_AT_END))]
        return [*self.warnings, *left_out, *assumed]


@attrs.frozen
class Spans:
    """Intervals as in `LifeData.intervals`, and the row of its block that each came from.

    Without a `count`, each interval has that of its row.
    """

    row: NDArray[np.intp]
    lower: Array
    upper: Array
    count: Array | None = None

    def only(self, kept: Mask) -> "Spans":
        """Return some of the intervals."""
        count = None if self.count is None else self.count[kept]
        return Spans(self.row[kept], self.lower[kept], self.upper[kept], count)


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
        self._numeric = [i for i in self._kept.values() if sampled(table)[i].kind == "numbers"]
        roles, chart = self.layout.roles, self.layout.chart
        self.columns = columns = {role: column.position for role, column in roles.items()}
        self.is_life_table = self.layout.name.startswith("life table")
        self.doubts = list(self.layout.doubts)
        self._notes = dict.fromkeys(self.layout.notes)
        self.unit = self._find_unit()
        measured = [columns[role] for role in _AGES + ("count",) * ("weight" in options.columns) if role in columns]
        measured += [column.position for column in (chart.size, *chart.returns) if column] if chart else []
        self.numbers = Numbers(table, measured + self._numeric, options.decimal, self.unit)
        self._dates = Dates(table, [columns[r] for r in ("installed", "removed") if r in columns], options.date_order)
        self._coding = None
        if "status" in roles:
            presumed, modes = self.layout.presumed, self.layout.modes
            self._coding = Coding(roles["status"], options, presumed, modes=modes, intervals="upper" in roles)
        self._cut_off = None if options.as_of is None else cut_off(options.as_of, options.date_order)
        self._rows = 0
        self._side_by_side = False
        self._first_gap: dict[str, DataError] = {}
        self._hole: DataError | None = None
        self.skipped = collections.Counter(title=table.extent.titles)
        if chart:
            whole = table.whole()
            self._chart, self._cohorts = read_chart(chart, whole, self.numbers, options)
            self.skipped["total"] = len(whole) - len(self._chart)
            self.unit = self._cohorts.unit
            self.doubts += self._cohorts.doubts

    def _find_unit(self) -> str | None:
        roles = [role for role in _AGES if role in self.columns and not (self.is_life_table and role in SIDES)]
        aged = [self.layout.roles[role] for role in roles]
        units = {unit for column in aged if (unit := column.header.unit)}
        units |= {"days"} if "installed" in self.columns else set()
        if len(units) > 1:
            raise DataError(f"the ages are in different units, {' and '.join(sorted(units))}; convert them to one")
        clocks = [column for column in aged if any(map(is_clock, column.tally))]
        if units or not clocks:
            return units.pop() if units else None
        title = folded(clocks[0].title)
        if "m:s" in title and "h:m" not in title:
            return "minutes"
        if "h:m" not in title and "duration" not in title and not any((c.values >= 24).any() for c in clocks):
            problem = (
                f"column {clocks[0].label} was read as hours and minutes of life, but may hold times of day; if not"
            )
            role = next(role for role in roles if self.layout.roles[role] is clocks[0])
            self.doubts += [] if role in self._options.columns else [Doubt(problem, uses(role, clocks[:1]))]
        return "hours"

    @property
    def has_counts(self) -> bool:
        """Whether an interval may stand for more units than one."""
        return self.is_life_table or bool(self.columns.keys() & {"count", "returns", *COUNTS.values()})

    @property
    def most_spans(self) -> int:
        """A bound on the number of intervals in the table."""
        if self.layout.chart:
            return self._cohorts.returns.size + self._cohorts.sizes.size
        return self._table.most_rows * (2 if self.columns.keys() & {"suspensions", "inspected"} else 1)

    def blocks(self) -> Iterator[Block]:
        """Yield the blocks that have rows."""
        for block in [self._chart] if self.layout.chart else self._table.blocks():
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
            if is_summary(cells[row]) and cells.count(cells[row]) == 1:
                raise block.fault(row, column, "marks a summary, not a unit; remove the row")

    def counts(self, block: Block) -> Array:
        """Return how many units each row stands for. In a fleet, those of a cohort that came back are gone."""
        if self.is_life_table:
            return np.asarray(self._tallies(block).sum(axis=0))
        if self.layout.chart and self._fleet:
            return self._cohorts.survivors
        if (column := self.columns.get("count")) is None or self.layout.chart:
            return np.ones(len(block))
        counts = self.numbers.read(block, column)
        if "weight" in self._options.columns:
            block.refuse(~((counts >= 0) & (counts < np.inf)), column, "is not a weight: a finite number, zero or more")
            return counts
        try:
            return as_counts(block, column, counts)
        except DataError as error:
            if self._fleet or "count" in self._options.columns or not (counts >= 0).all():
                raise
            raise AmbiguityError(str(error), uses("weight", [self.layout.roles["count"]])) from None

    def kept(self, block: Block) -> dict[ColumnName, NDArray[Any]]:
        """Return the columns that were asked for: numbers with NaN for a gap, or else words with "" for one."""
        return {
            name: self.numbers.read(block, column) if column in self._numeric else words(block, column)
            for name, column in self._kept.items()
        }

    def _tallies(self, block: Block) -> Array:
        """Return the numbers of failures and of suspensions in each row of a life table, where a gap is none."""
        tallies = np.zeros((len(SIDES), len(block)))
        for tally, role in zip(
            tallies, ("failures", "inspected") if "inspected" in self.columns else SIDES, strict=True
        ):
            if (column := self.columns.get(role)) is not None:
                numbers = self.numbers.read(block, column)
                tally[:] = as_counts(block, column, np.where(np.isnan(numbers), 0, numbers))
        if "inspected" in self.columns:
            tallies[1] -= tallies[0]
            block.refuse(tallies[1] < 0, self.columns["inspected"], "is fewer than the units that failed")
        return tallies

    def entries(self, block: Block, spans: Spans) -> Array:
        """Return the age at entry of each span. An empty cell is a unit that was watched from new."""
        column = self.columns["entry"]
        entry = np.nan_to_num(self._ages(block, "entry", gaps=True))[spans.row]
        late = (entry > spans.lower) & ~((spans.lower == 0) & (entry < spans.upper) & (spans.upper < np.inf))
        if 2 * late.sum() > late.size and "entry" not in self._options.columns and len(block) > 1:
            guessed = self.layout.roles["entry"]
            problem = f"column {guessed.label} is mostly after the ages, so it holds no ages at entry; right truncation"
            raise AmbiguityError(f"{problem} cannot be allowed for. To go on without it", [ignoring(guessed)])
        if late.any():
            raise block.fault(spans.row[late.argmax()], column, "is after the age at which the unit was last working")
        return entry

    def spans(self, block: Block) -> Spans:
        """Return the intervals of a block. A row may give none, or one each for a failure and a suspension."""
        if self.layout.chart:
            return self._from_chart()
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
        if role in ("lower", "upper") and (open_ends := ages == -1).any():
            ages[open_ends] = np.nan
            self._notes["-1 was read as an open end"] = None
        valid = (ages >= 0) & ((ages < np.inf) | (role == "upper"))
        block.refuse(~(valid | (gaps & np.isnan(ages))), column, "is not an age: a finite number, zero or more")
        return ages

    def _status(self, block: Block, implied: NDArray[np.int8], optional: Mask) -> NDArray[np.int8]:
        """Return the status column, or `implied` if there is none. Only the `optional` rows may leave it blank."""
        if self._coding is None:
            return implied
        status = self._coding.read(block)
        blank = status == Status.BLANK
        if (unsaid := blank & ~optional).any():
            problem = block.fault(
                int(unsaid.argmax()), self.columns["status"], "is no status; fill it in. If it is meant"
            )
            sides = ("survived", "failed") if (status == Status.FAILED).any() else ("failed", "survived")
            raise AmbiguityError(str(problem), [{side: [""]} for side in sides])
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
        status = self._status(block, _implied(survived=no_end), no_end)
        single = status == Status.FAILED_EARLIER
        if self._coding and self._coding.marks_intervals:
            # Where a code marks the intervals, as in R, the other rows need no end.
            single = status != Status.FAILED_BETWEEN
            no_end |= single & (upper < lower) & (upper <= 1)
        upper = np.where(no_end, np.where(single, lower, np.inf), upper)
        no_end &= ~single
        block.refuse(upper < lower, self.columns["upper"], "is before the start of its interval")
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
        if ((suspended > 0) & closed & (spans.lower < spans.upper)).any():
            self._notes[_SUSPENDED_AT_END] = None
        side, row = np.nonzero(tallies)
        starts = np.zeros(len(row)) if "inspected" in self.columns else spans.lower[row]
        lower = np.where(side, np.where(closed, spans.upper, spans.lower)[row], starts)
        return Spans(row, lower, np.where(side, np.inf, spans.upper[row]), tallies[side, row])

    def _from_chart(self) -> Spans:
        cohorts = self._cohorts
        every = np.arange(cohorts.sizes.size)
        if self._fleet:
            return Spans(every, cohorts.ages, np.full(every.size, np.inf))
        cohort, period = np.nonzero(cohorts.returns)
        left = np.flatnonzero(cohorts.survivors)
        # Where the cohorts stand in columns, no row is theirs.
        return Spans(
            np.append(cohort, left) * ("count" in self.columns),
            np.append(cohorts.starts[cohort, period], cohorts.ages[left]),
            np.append(cohorts.ends[cohort, period], np.full(left.size, np.inf)),
            np.append(cohorts.returns[cohort, period], cohorts.survivors[left]),
        )

    def _from_two_columns(self, block: Block) -> Spans:
        ages = np.full((2, len(block)), np.nan)
        for side, role in enumerate(SIDES):
            if role in self.columns:
                ages[side] = self._ages(block, role, gaps=True)
        first = self.columns.get("failures", self.columns.get("suspensions", 0))
        block.refuse(np.isnan(ages).all(axis=0), first, "leaves its row with neither a failure nor a suspension")
        self._refuse_holes(block, np.isnan(ages))
        if COUNTS["failures"] not in self.columns:
            suspended, row = np.nonzero(~np.isnan(ages))
            return Spans(row, ages[suspended, row], np.where(suspended, np.inf, ages[suspended, row]))
        counts = np.array([self.numbers.read(block, self.columns[COUNTS[side]]) for side in SIDES])
        for role, listed, count in zip(COUNTS.values(), ~np.isnan(ages), counts, strict=True):
            block.refuse(~listed & (count > 0), self.columns[role], "counts units that have no age")
            count[:] = as_counts(block, self.columns[role], np.where(listed, count, 0))
        suspended, row = np.nonzero(counts)
        lower = ages[suspended, row]
        return Spans(row, lower, np.where(suspended, np.inf, lower), counts[suspended, row])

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
            problem = f"{block.line_word} {block.lines[staying.argmax()]}: a unit is still in service, so its age runs"
            problem += " to the day on which the records end. If that is the last date in them"
            raise AmbiguityError(problem, [{"as_of": self._dates.latest()}])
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
        notes = [*self._notes, *self.numbers.notes]
        if dialect.encoding and dialect.encoding.assumed:
            notes.append(f"the text is not UTF-8; if names look wrong, give {option('encoding', 'NAME')}")
        if self.layout.name == "dates" and not self._coding and not self._fleet:
            notes.append("there is no status column, so each removal counts as a failure")
        if self.layout.name in _NOTES:
            notes.append(_NOTES[self.layout.name])
        used = {*self.columns.values(), *self._kept.values(), self._mode}
        columns = {role: names[i] for role, i in sorted(self.columns.items(), key=lambda item: item[1])}
        if chart := self.layout.chart:
            used |= {column.position for column in chart.returns}
            columns["returns"] += f" to {names[chart.returns[-1].position]}" if len(chart.returns) > 1 else ""
        return Account(
            source=source,
            encoding=dialect.encoding.name if dialect.encoding else None,
            separator=dialect.separator,
            sheet=dialect.sheet,
            decimal=self.numbers.mark_in_use,
            columns=columns,
            unused=tuple(name for i, name in enumerate(names) if i not in used),
            time_unit=self.unit,
            coding={key: meaning.name.lower().replace("_", " ") for key, meaning in meanings.items() if meaning},
            date_order=self._dates.order,
            as_of=None if self._options.as_of is None else str(self._options.as_of),
            rows=self._rows,
            skipped={reason: rows for reason, rows in self.skipped.items() if rows},
            notes=tuple(notes),
            warnings=tuple(map(str, self.doubts)),
        )


def words(block: Block, column: int) -> NDArray[np.object_]:
    """Return a column's text without stray blanks, and "" for a mark of no value. The word "none" is a value."""
    cells = block.columns[column]
    tidy = {cell: "" if folded(cell) in MISSING - {"none"} else " ".join(cell.split()) for cell in set(cells)}
    return np.fromiter(map(tidy.__getitem__, cells), object, len(cells))


def _implied(*, survived: Mask) -> NDArray[np.int8]:
    return np.where(survived, np.int8(Status.SURVIVED), np.int8(Status.FAILED))
