"""What the first rows of a column say about it."""

import collections
import functools
import re
import weakref
from collections.abc import Sequence

import attrs
import numpy as np

from mrlframe.estimation.status import FLAGS, WORDS, Status
from mrlframe.io.life_data.headers import Header, header, unit_named
from mrlframe.io.life_data.options import ColumnName
from mrlframe.io.life_data.status import TWO_FACED, code, says_survived
from mrlframe.io.tables.cells import INFINITE, MISSING, is_clock, is_date, is_number, is_summary, is_value
from mrlframe.io.tables.numbers import likely_number
from mrlframe.io.tables.table import Table
from mrlframe.protocol import Array

SAMPLE_ROWS = 500
_SAMPLE_CELLS = 100_000
_FEWEST_ROWS = 10
_GAPS = MISSING | INFINITE
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,'’\s]\d{3})+")
_DECIMAL_COMMA = re.compile(r",(\d\d?|\d{4,})$")
_LEAST_SERIAL = 100
_MANY_UNITS = 1000
_YEARS = range(1800, 2200)
_FLAG_CODES = frozenset({"-1", "0", "1", "2", "t", "f", "x", *FLAGS})
_CODES = frozenset({"-1", "99", *"0123456789"})
_MOST_LEVELS = 6
_NEARLY_ALL = 0.9
"""A relation between columns must hold in this share of rows, so that a bad cell is reported and does not hide it."""
_SAMPLES: weakref.WeakKeyDictionary[Table, Sequence["Column"]] = weakref.WeakKeyDictionary()


def sample_rows(width: int) -> int:
    """Return how many rows are judged in a table of so many columns."""
    return min(SAMPLE_ROWS, max(_SAMPLE_CELLS // width, _FEWEST_ROWS))


def sampled(table: Table) -> Sequence["Column"]:
    """Return the first rows of each column. They are kept while the table lives, as each remedy is tried on them."""
    if table not in _SAMPLES:
        rows = sample_rows(len(table.names))
        described = enumerate(zip(table.labels, table.names, table.head.columns, strict=True))
        columns = [Column.of(i, label, table.name(i), title, cells[:rows]) for i, (label, title, cells) in described]
        _SAMPLES[table] = _with_durations(columns)
    return _SAMPLES[table]


def _with_durations(columns: Sequence["Column"]) -> Sequence["Column"]:
    """Count cells such as 120:30 as numbers, unless they may be times of day beside a column that has the ages."""
    numeric = [column for column in columns if column.kind == "numbers"]
    if any(column.header.is_time for column in numeric):
        return columns
    others = any(not (c.is_flag or c.is_label or c.header.hints_at_count) for c in numeric)
    return [
        attrs.evolve(c, kind="numbers")
        if c.kind == "clock" and (not others or c.header.is_time or (c.values >= 24).any())
        else c
        for c in columns
    ]


@attrs.frozen(eq=False, slots=False)
class Column:
    """A sample of a column. Its `kind` is "numbers", "clock", "dates", "words" or "empty".

    `title` is its header as written, `label` what messages call it, and `name` what a flag does.
    """

    position: int
    label: str
    name: ColumnName
    title: str
    cells: list[str]
    kind: str

    @classmethod
    def of(cls, position: int, label: str, name: ColumnName, title: str, cells: Sequence[str]) -> "Column":
        """Make a sample, and find its kind."""
        cells = [cell.strip() for cell in cells]
        given = collections.Counter(cell for cell in cells if cell.lower() not in _GAPS)
        # Half is enough, so that a bad cell is reported as one and does not hide its column.
        kinds = (
            kind
            for kind, test in (("dates", is_date), ("numbers", is_number), ("clock", is_clock))
            if 2 * sum(rows for cell, rows in given.items() if test(cell)) >= given.total()
        )
        return cls(position, label, name, title, cells, next(kinds, "words") if given else "empty")

    def with_cells(self, cells: Sequence[str]) -> "Column":
        """Return another sample of the same column."""
        return self if cells == self.cells else self.of(self.position, self.label, self.name, self.title, cells)

    @functools.cached_property
    def header(self) -> Header:
        """What its title says."""
        return header(self.title)

    @functools.cached_property
    def tally(self) -> collections.Counter[str]:
        """How often each cell occurs."""
        return collections.Counter(self.cells)

    @functools.cached_property
    def codes(self) -> frozenset[str]:
        """The different values, each in one spelling."""
        return frozenset(code(cell) for cell in self.tally if cell.lower() not in _GAPS)

    @functools.cached_property
    def values(self) -> Array:
        """The cells as numbers, with NaN for any other. The decimal mark is guessed, so they serve only as evidence."""
        mark = "," if any(map(_DECIMAL_COMMA.search, self.tally)) else "."
        numbers = {cell: likely_number(cell, mark) for cell in self.tally}
        return np.array([numbers[cell] for cell in self.cells])

    @functools.cached_property
    def labels_of_rows(self) -> list[str]:
        """The cells, without a last one that is empty or says "Total"."""
        return self.cells[:-1] if is_summary(self.cells[-1]) or not self.cells[-1] else self.cells

    @functools.cached_property
    def is_codes(self) -> bool:
        """Whether it repeats a few small whole numbers, which stand for kinds and measure nothing."""
        repeats = len(self.codes) < len(self.cells) or self.header.is_status
        return repeats and self.codes <= _CODES and 1 < len(self.codes) <= _MOST_LEVELS

    @functools.cached_property
    def is_quantity(self) -> bool:
        """Whether it holds numbers that might be ages or counts."""
        numeric = self.kind in ("numbers", "clock") and not (self.is_label or self.is_row_number)
        return numeric and not any(cell.startswith("-") and cell not in _GAPS for cell in self.tally)

    @functools.cached_property
    def spread(self) -> float:
        """The standard deviation of the logarithms of its positive values."""
        positive = self.values[(self.values > 0) & (self.values < np.inf)]
        return float(np.log(positive).std()) if positive.size else 0.0

    @functools.cached_property
    def rises(self) -> bool:
        """Whether each value is greater than the one above it."""
        return bool((np.diff(self.values) > 0).all())

    @functools.cached_property
    def is_levels(self) -> bool:
        """Whether it has few values, each in several rows, as the stress of a test has."""
        return len(self.codes) <= min(_MOST_LEVELS, len(self.cells) / 2) and min(self.tally.values()) > 1

    @functools.cached_property
    def is_numbered_names(self) -> bool:
        """Whether its words differ only by a number from 1 up, as Plant1 and Plant2 do."""
        stems = {re.sub(r" ?[1-9]\d*$", "#", word) for word in self.codes}
        return self.kind == "words" and len(stems) == 1 and stems.pop().endswith("#") and not self.has_gaps

    @functools.cached_property
    def lists_modes(self) -> bool:
        """Whether it has a word for survivors, and ways of failing in place of a word for failure."""
        survivors = set(filter(says_survived, self.codes))
        if self.header.is_mode and "none" in map(str.lower, self.tally):
            survivors.add("none")
        others = self.codes - survivors
        return (
            bool(survivors and others)
            and not any(len(word) > 1 and word in WORDS for word in others)
            and "f" not in others
        )

    @functools.cached_property
    def is_flag(self) -> bool:
        """Whether its codes are those of a yes or a no."""
        return bool(self.codes) and self.codes <= _FLAG_CODES

    @functools.cached_property
    def has_values(self) -> bool:
        """Whether any cell is a number or a date."""
        return any(map(is_value, self.tally))

    @functools.cached_property
    def has_gaps(self) -> bool:
        """Whether any cell is empty or an open end."""
        return any(cell.lower() in _GAPS for cell in self.tally)

    @functools.cached_property
    def has_open_ends(self) -> bool:
        """Whether, as the ends of intervals, any cell would be no end. Some programs write -1."""
        return self.has_gaps or "-1" in self.codes

    @functools.cached_property
    def has_plus(self) -> bool:
        """Whether any cell ends with the + of a survivor."""
        return any(cell.endswith("+") for cell in self.tally)

    @functools.cached_property
    def may_count(self) -> bool:
        """Whether most cells are whole and not negative, and not all of them in the thousands."""
        values = self.values[~np.isnan(self.values)]
        whole = (values >= 0) & (values == np.floor(values))
        return bool(2 * whole.sum() >= values.size and (self.header.hints_at_count or (values < _MANY_UNITS).any()))

    @functools.cached_property
    def whole_numbers(self) -> list[int]:
        """The cells as counts, with 0 for a gap; or none, unless most of them can be counts."""
        bare = (re.sub(r"\D", "", cell) if _GROUPED.fullmatch(cell) else cell for cell in self.cells)
        numbers = ["0" if cell.lower() in MISSING else code(cell) for cell in bare]
        # A mistyped count must be reported as one, and a fraction shows that these are no counts at all.
        if self.kind != "numbers" or any(is_number(cell) and not cell.isdecimal() for cell in numbers):
            return []
        return [int(cell) if cell.isdecimal() else 0 for cell in numbers]

    @functools.cached_property
    def is_count(self) -> bool:
        """Whether it gives the number of units in each row."""
        return self.header.is_count and self.has_values and not (self.is_numbering or self._may_be_serial)

    @functools.cached_property
    def is_case_weight(self) -> bool:
        """Whether it holds a statistician's weights, which unlike masses have no unit, are whole and include a 1."""
        return self.header.words in [("weight",), ("weights",)] and not self.header.aside and 1 in self.whole_numbers

    @functools.cached_property
    def _may_be_serial(self) -> bool:
        numbers = self.whole_numbers if set(self.header.words) <= {"number", "num"} else []
        return len(set(numbers)) == len(numbers) > 2 and min(numbers) >= _LEAST_SERIAL

    @functools.cached_property
    def is_calendar_year(self) -> bool:
        """Whether it holds years of the calendar, which are no ages."""
        headed = {"year", "yr", "jahr"} & set(self.header.words)
        years = [year for year in self.whole_numbers if year] if headed else []
        return bool(years) and all(year in _YEARS for year in years)

    @functools.cached_property
    def units_of_time(self) -> list[str]:
        """The units that its cells name, if it is a column of units."""
        if self.header.words[-1:] not in [("unit",), ("units",), ("uom",)]:
            return []
        units = {unit_named(cell) or "" for cell in self.codes}
        return sorted(units) if all(units) else []

    @functools.cached_property
    def is_row_number(self) -> bool:
        """Whether it counts up from 0 or 1."""
        head = self.cells[:SAMPLE_ROWS]
        return len(head) > 2 and head[0] in ("0", "1") and head == [str(int(head[0]) + i) for i in range(len(head))]

    @functools.cached_property
    def is_numbering(self) -> bool:
        """Whether it numbers the rows under a header that might also mean a count."""
        return self.is_row_number and set(self.header.words) <= {"n", "number", "num"}

    @functools.cached_property
    def is_repeated_number(self) -> bool:
        """Whether it has a header such as "No." or "#" but repeats itself, as counts do and serial numbers do not."""
        numbers = self.whole_numbers if self.header.words in [("no",), ("nr",)] or self.label == "'#'" else []
        restarts = len(numbers) > 5 and (np.diff(numbers) == 1).mean() > 0.75
        return len(set(numbers)) < len(numbers) and not restarts

    @functools.cached_property
    def is_label(self) -> bool:
        """Whether it identifies units, or holds some other quantity."""
        if self.is_repeated_number:
            return False
        if self.header.words[:1] == ("failure",) and set(self.header.words[1:]) <= {"number", "num", "order"}:
            return self.is_row_number and self.cells[0] == "1"
        return self.header.is_other or (self.position == 0 and not self.header.words and self.is_row_number)

    @functools.cached_property
    def is_mostly_status_words(self) -> bool:
        """Whether most cells are words such as Failed or Running."""
        return 2 * sum(rows for cell, rows in self.tally.items() if code(cell) in WORDS) > len(self.cells)

    @functools.cached_property
    def names_survivors(self) -> bool:
        """Whether a cell plainly says that a unit did not fail at its age."""
        worded = any(WORDS[word] != Status.FAILED for word in self.codes & WORDS.keys() - TWO_FACED)
        return worded or any(map(says_survived, self.codes))

    def mirrors(self, other: "Column") -> bool:
        """Tell whether two flags say the same of each unit, as those headed "event" and "censored" do."""
        verdicts = [[FLAGS.get(code(cell)) for cell in column.cells] for column in (self, other)]
        opposite = {self.header.one_means_failed, other.header.one_means_failed} == {True, False}
        return opposite and all({a, b} == {True, False} for a, b in zip(*verdicts, strict=True))

    def is_difference(self, start: "Column", end: "Column") -> bool:
        """Tell whether it is the time from `start` to `end` in every row, and not one width throughout."""
        return len(self.codes) > 1 and bool(np.isclose(start.values + self.values, end.values, 1e-9, 0).all())

    def share_above(self, other: "Column") -> float:
        """Return the share of rows in which it exceeds a value of `other` that is no open end."""
        return float(((self.values > other.values) & (other.values != -1)).mean())

    def precedes(self, other: "Column") -> bool:
        """Tell whether it is at most `other` in nearly all rows."""
        return self.share_above(other) <= 1 - _NEARLY_ALL

    def lasts_until(self, other: "Column") -> bool:
        """Tell whether `other` is later in nearly all rows, as it is not where equal ends mark exact ages."""
        return other.share_above(self) >= _NEARLY_ALL
