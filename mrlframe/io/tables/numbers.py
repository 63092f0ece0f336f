"""Cells to numbers, under the one decimal mark that the whole file is found to use."""

import functools
import itertools
import math
import re
from collections.abc import Sequence

import numpy as np

from mrlframe.errors import DataError
from mrlframe.estimation.given_columns import SECONDS
from mrlframe.io.life_data.options import option
from mrlframe.io.life_data.remedies import AmbiguityError
from mrlframe.io.tables.cells import INFINITE, MISSING, clock_reading
from mrlframe.io.tables.table import Block, Table
from mrlframe.protocol import Array

THOUSANDS_ASSUMED = f"was taken to mark thousands; if it is the decimal mark, give {option('decimal', ',')}"

_MOST_UNITS = 2.0**53
"""Beyond this a float no longer holds every whole number."""
_MARKS = {".": "point", ",": "comma"}
_PLAIN = {mark: re.compile(rf"[0-9{mark}eE+\- \n]*") for mark in _MARKS}
_GROUPED = {
    mark: re.compile(
        rf"([+-]?(?:[1-9]\d{{0,2}}(?P<gap>[{gap}'’\s])\d{{3}}(?:(?P=gap)\d{{3}})*|\d+|(?=[{mark}]\d)))"
        rf"(?:[{mark}](\d*))?([eE][+-]?\d+)?"
    )
    for mark, gap in (".,", ",.")
}


def _number(text: str, mark: str) -> float | None:
    if not (match := _GROUPED[mark].fullmatch(text)):
        return None
    whole, gap, fraction, exponent = match.groups("")
    return float(f"{whole.replace(gap, '')}.{fraction}{exponent}")


def as_counts(block: Block, column: int, numbers: Array) -> Array:
    """Return a column's numbers, which must be whole."""
    whole = (numbers >= 0) & (numbers < _MOST_UNITS) & (numbers == np.floor(numbers))
    block.refuse(~whole, column, "is not a count: a whole number, zero or more")
    return numbers


def likely_number(cell: str, mark: str) -> float:
    """Return a cell as a number if there is any way to, or else NaN. This is for judging a column, not for using it."""
    text = cell.rstrip("+ ")
    for tried in (mark, "," if mark == "." else "."):
        if (value := _number(text, tried)) is not None:
            return value
    return math.nan if (value := clock_reading(text)) is None else value


class Numbers:
    """Reads the numbers in some columns of a table. A duration such as 120:30 is given in `unit`."""

    def __init__(self, table: Table, columns: Sequence[int], decimal: str | None, unit: str | None = None) -> None:
        self._table, self._columns, self._given, self._unit = table, columns, decimal, unit
        self.mark_in_use = decimal or "."
        self.notes: list[str] = []

    @functools.cached_property
    def mark(self) -> str:
        """The decimal mark, from the first cell that allows only one, or else from the separator."""
        separator = self._table.dialect.separator
        if self._given or separator is None:
            return self._given or "."
        doubts: dict[str, tuple[Block, int, int]] = {}
        whole_numbers = False
        # Commas between cells all but settle it, and a later cell that disagrees is refused, not misread.
        for block in itertools.islice(self._table.blocks(), 1 if separator == "," else None):
            for column in self._columns:
                if not re.search("[.,]", "".join(block.columns[column])):
                    whole_numbers = True
                    continue
                for row, cell in enumerate(block.columns[column]):
                    point, comma = (_number(cell.strip().rstrip("+ "), mark) for mark in _MARKS)
                    if (point is None) != (comma is None):
                        return "." if comma is None else ","
                    if point != comma:
                        doubts.setdefault("." if "." in cell else ",", (block, row, column))
                    whole_numbers |= point == comma and point is not None
        if not doubts:
            return "," if separator == ";" else "."
        block, row, column = doubts.get(",") or doubts["."]
        if separator == ",":
            if "," in doubts:
                self.notes.append(f"the comma in {block.columns[column][row].strip()} {THOUSANDS_ASSUMED}")
            return "."
        # Programs write such files, with three decimals throughout; spreadsheets, which group digits, do not.
        if "," not in doubts and (separator == " " or (separator == "" and not whole_numbers)):
            return "."
        problem = block.fault(
            row, column, "may have a decimal mark or a thousands separator, and no other cell settles it"
        )
        raise AmbiguityError(str(problem), [{"decimal": mark} for mark in _MARKS])

    def read(self, block: Block, column: int, cells: Sequence[str] | None = None) -> Array:
        """Return a column's numbers, with NaN for a mark of no value. `cells` may stand in for its text."""
        cells = block.columns[column] if cells is None else cells
        text = "\n".join(cells)
        if "." in text or "," in text:
            self.mark_in_use = self.mark
        mark = self.mark_in_use
        if _PLAIN[mark].fullmatch(text):
            try:
                plain = cells if mark == "." else [cell.replace(",", ".") for cell in cells]
                return np.fromiter(map(float, plain), np.float64, len(cells))
            except ValueError:
                pass
        values = dict.fromkeys(cells, math.nan)
        for cell in values:
            if (word := cell.strip().lower()) not in MISSING:
                value = math.inf if word in INFINITE else -math.inf if word == "-inf" else _number(word, mark)
                if value is None and column in self._columns and (duration := self._duration(word)) is not None:
                    value = duration
                elif value is None or ("," in word and self._is_text_in_sheet(word)):
                    raise self._error(block, cells.index(cell), column, word)
                values[cell] = value
        return np.fromiter(map(values.__getitem__, cells), np.float64, len(cells))

    def _duration(self, word: str) -> float | None:
        """Read h:mm:ss in any unit of the calendar, and two fields as hours or minutes, whichever the unit is."""
        if (value := clock_reading(word)) is None or self._unit not in SECONDS:
            return None
        if word.count(":") == 2:
            return value * (SECONDS["hours"] / SECONDS[self._unit])
        return value if self._unit in ("hours", "minutes") else None

    def _is_text_in_sheet(self, word: str) -> bool:
        """Tell whether a comma is of unknown meaning: a sheet's true numbers say nothing about those typed as text."""
        return self._table.dialect.separator is None and not self._given and _number(word, ",") is not None

    def _error(self, block: Block, row: int, column: int, word: str) -> DataError:
        other = "," if self.mark_in_use == "." else "."
        if _number(word, other) is None:
            return block.fault(row, column, "is not a number")
        if self._is_text_in_sheet(word):
            problem = block.fault(row, column, "is stored as text, and its comma may be the decimal mark")
            return AmbiguityError(str(problem), [{"decimal": mark} for mark in _MARKS])
        problem = block.fault(row, column, f"does not suit the decimal {_MARKS[self.mark_in_use]} in use")
        return problem if self._given else AmbiguityError(str(problem), [{"decimal": other}])
