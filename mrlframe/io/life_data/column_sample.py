"""What the first rows of a column say about it."""

import math
import re
from collections.abc import Sequence

import attrs

from mrlframe.estimation.status import FLAGS, WORDS, Status
from mrlframe.io.life_data.headers import Header, header, unit_named
from mrlframe.io.life_data.status import code
from mrlframe.io.tables.cells import INFINITE, MISSING, is_date, is_number, is_value

SAMPLE_ROWS = 500
_REMARK = re.compile(r"\b(suspended|censored|survived|still (running|working)|no failure|not (yet )?fail(ed)?)\b")
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,'’\s]\d{3})+")
_LEAST_SERIAL = 100
_YEARS = range(1800, 2200)
_SMALL_CODES = frozenset({"-1", "0", "1", "2"})
TWO_FACED = frozenset({"left", "right", "l", "r", "i", "c", "s", "p", "active", "ok"})
"""Status words that are as often a side, a grade or a size."""


@attrs.frozen
class Column:
    """A sample of a column. Its `kind` is "numbers", "dates", "words" or "empty"."""

    position: int
    label: str
    header: Header
    cells: list[str]
    codes: frozenset[str]
    kind: str

    @classmethod
    def sampled(cls, position: int, label: str, name: str, cells: Sequence[str]) -> "Column":
        """Make the sample from the cells of the first block."""
        cells = [cell.strip() for cell in cells[:SAMPLE_ROWS]]
        given = [cell for cell in cells if cell.lower() not in MISSING | INFINITE]
        # Half is enough, so that a bad cell is reported as one and does not hide its column.
        kinds = [
            kind
            for kind, test in (("dates", is_date), ("numbers", is_number))
            if 2 * sum(map(test, given)) >= len(given)
        ]
        kind = "empty" if not given else kinds[0] if kinds else "words"
        return cls(position, label, header(name), cells, frozenset(map(code, set(given))), kind)

    @property
    def is_flag(self) -> bool:
        """Whether its codes are those of a yes or a no."""
        return bool(self.codes) and self.codes <= _SMALL_CODES | FLAGS.keys() | {"t", "f", "x"}

    @property
    def has_values(self) -> bool:
        """Whether any cell is a number or a date."""
        return any(map(is_value, self.cells))

    @property
    def has_gaps(self) -> bool:
        """Whether any cell is empty or an open end."""
        return any(cell.lower() in MISSING | INFINITE for cell in self.cells)

    @property
    def whole_numbers(self) -> list[int]:
        """The cells as counts, with 0 for a gap; or none, unless most of them can be counts."""
        bare = (re.sub(r"\D", "", cell) if _GROUPED.fullmatch(cell) else cell for cell in self.cells)
        numbers = ["0" if cell.lower() in MISSING else code(cell) for cell in bare]
        # A mistyped count must be reported as one, and a fraction shows that these are no counts at all.
        if self.kind != "numbers" or any(is_number(cell) and not cell.isdecimal() for cell in numbers):
            return []
        return [int(cell) if cell.isdecimal() else 0 for cell in numbers]

    @property
    def is_count(self) -> bool:
        """Whether it gives the number of units in each row."""
        return self.header.is_count and self.has_values and not (self.is_numbering or self._may_be_serial)

    @property
    def is_case_weight(self) -> bool:
        """Whether it holds a statistician's weights, which unlike masses have no unit, are whole and include a 1."""
        return self.header.words in [("weight",), ("weights",)] and not self.header.aside and 1 in self.whole_numbers

    @property
    def _may_be_serial(self) -> bool:
        numbers = self.whole_numbers if set(self.header.words) <= {"number", "num"} else []
        return len(set(numbers)) == len(numbers) > 2 and min(numbers) >= _LEAST_SERIAL

    @property
    def is_calendar_year(self) -> bool:
        """Whether it holds years of the calendar, which are no ages."""
        years = [year for year in self.whole_numbers if year]
        return bool({"year", "yr", "jahr"} & set(self.header.words) and years) and all(y in _YEARS for y in years)

    @property
    def units_of_time(self) -> list[str]:
        """The units that its cells name, if it is a column of units."""
        if self.header.words[-1:] not in [("unit",), ("units",), ("uom",)]:
            return []
        units = {unit_named(cell) or "" for cell in self.codes}
        return sorted(units) if all(units) else []

    @property
    def is_row_number(self) -> bool:
        """Whether it counts up from 0 or 1."""
        rows = len(self.cells)
        return rows > 2 and any(self.cells == [str(first + i) for i in range(rows)] for first in (0, 1))

    @property
    def is_numbering(self) -> bool:
        """Whether it numbers the rows under a header that might also mean a count."""
        return self.is_row_number and set(self.header.words) <= {"n", "number", "num"}

    @property
    def is_repeated_number(self) -> bool:
        """Whether it has a header such as "No." or "#" but repeats itself, as counts do and serial numbers do not."""
        numbers = self.whole_numbers if self.header.words in [("no",), ("nr",)] or self.label == "'#'" else []
        return len(set(numbers)) < len(numbers)

    @property
    def is_label(self) -> bool:
        """Whether it identifies units, or holds some other quantity."""
        if self.is_repeated_number:
            return False
        if self.header.words[:1] == ("failure",) and set(self.header.words[1:]) <= {"number", "num", "order"}:
            return self.is_row_number and self.cells[0] == "1"
        return self.header.is_other or (self.position == 0 and not self.header.words and self.is_row_number)

    @property
    def is_mostly_status_words(self) -> bool:
        """Whether most cells are words such as Failed or Running."""
        return bool(self.codes & WORDS.keys()) and 2 * sum(code(cell) in WORDS for cell in self.cells) > len(self.cells)

    @property
    def names_survivors(self) -> bool:
        """Whether a cell plainly says that a unit did not fail at its age."""
        worded = any(WORDS[word] != Status.FAILED for word in self.codes & WORDS.keys() - TWO_FACED)
        return worded or any(map(_REMARK.search, self.codes))

    def mirrors(self, other: "Column") -> bool:
        """Tell whether two flags say the same of each unit, as those headed "event" and "censored" do."""
        verdicts = [[FLAGS.get(code(cell)) for cell in column.cells] for column in (self, other)]
        opposite = {self.header.one_means_failed, other.header.one_means_failed} == {True, False}
        return opposite and all({a, b} == {True, False} for a, b in zip(*verdicts, strict=True))

    def is_difference(self, start: "Column", end: "Column") -> bool:
        """Tell whether it is the time from `start` to `end` in every row, and not one width throughout."""
        try:
            rows = [[float(code(cell)) for cell in row] for row in zip(start.cells, end.cells, self.cells, strict=True)]
        except ValueError:
            return False
        return len(self.codes) > 1 and all(math.isclose(a + length, b) for a, b, length in rows)
