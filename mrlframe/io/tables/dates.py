"""Cells to days, under the one order of day and month that the whole file is found to use."""

import datetime
import math
import re
from collections.abc import Sequence

import numpy as np

from mrlframe.errors import ParameterError
from mrlframe.io.life_data.options import DATE_ORDERS, option
from mrlframe.io.life_data.remedies import AmbiguityError
from mrlframe.io.tables.cells import MISSING, seconds_since_1970
from mrlframe.io.tables.table import Block, Table
from mrlframe.protocol import Array

SECONDS_A_DAY = 86_400


def _readings(text: str) -> dict[str, float]:
    """Return the moment under each order that allows the text. A short year comes first only before a dash."""
    orders = DATE_ORDERS if "-" in text[:3] else DATE_ORDERS[:2]
    return {order: seconds for order in orders if (seconds := seconds_since_1970(text, order)) is not None}


def cut_off(as_of: str | datetime.date, order: str | None) -> tuple[float, float]:
    """Return the moment up to which ages run, and the last that is not after it: a date lasts until midnight."""
    text = str(as_of).strip()
    moments = {seconds_since_1970(text, order)} if order else set(_readings(text).values())
    if len(moments) != 1 or (moment := moments.pop()) is None:
        raise ParameterError(f"{option('as_of', 'DATE')} must be a date such as 2024-12-31, got {text!r}")
    return moment, moment if ":" in text else math.nextafter(moment + SECONDS_A_DAY, -math.inf)


class Dates:
    """Reads the dates in some columns of a table. `order` stays None while no date has needed one."""

    def __init__(self, table: Table, columns: Sequence[int], order: str | None) -> None:
        self._table, self._columns, self.order = table, columns, order

    def read(self, block: Block, column: int) -> Array:
        """Return a column's dates in seconds, with NaN for a mark of no value."""
        cells = block.columns[column]
        values = dict.fromkeys(cells, math.nan)
        for cell in values:
            if (text := cell.strip()).lower() in MISSING:
                continue
            if self.order is None and re.match(r"\d\d?[-/.]\d", text):
                self.order = self._find_order()
            if (seconds := seconds_since_1970(text, self.order or "ymd")) is None:
                advice = f" in the order {self.order}" if _readings(text) else " such as 2024-12-31"
                advice += "; format the column as dates before saving it" * text.isdigit()
                raise block.fault(cells.index(cell), column, f"is not a date{advice}")
            values[cell] = seconds
        return np.fromiter(map(values.__getitem__, cells), np.float64, len(cells))

    def latest(self) -> str:
        """Return the day of the last date in the table."""
        dates = (self.read(block, column) for block in self._table.blocks() for column in self._columns)
        last = max(np.fmax.reduce(found, initial=-math.inf) for found in dates)
        return str(np.datetime64(int(last // SECONDS_A_DAY), "D"))

    def _find_order(self) -> str:
        possible, doubt = set(DATE_ORDERS), None
        for block in self._table.blocks():
            for column in self._columns:
                for cell in dict.fromkeys(block.columns[column]):
                    if not re.match(r"\s*\d\d?[-/.]\d", cell) or not (readings := _readings(cell.strip())):
                        continue
                    possible = possible & readings.keys() or possible
                    if len(possible) == 1:
                        return possible.pop()
                    if doubt is None and len(set(readings.values())) > 1:
                        doubt = block, block.columns[column].index(cell), column
        if doubt is None:
            return min(possible)
        block, row, column = doubt
        problem = block.fault(row, column, "does not show which is the day, and no other date settles it")
        raise AmbiguityError(str(problem), [{"date_order": order} for order in sorted(possible)])
