"""Cells to days, under the one order of day and month that the whole file is found to use."""

import contextlib
import datetime
import functools
import math
import re
from collections.abc import Sequence

import numpy as np

from mrlframe.errors import ParameterError
from mrlframe.io.life_data.options import DATE_ORDERS, option
from mrlframe.io.tables.cells import DATE, MISSING
from mrlframe.io.tables.table import Block, Table
from mrlframe.protocol import Array

SECONDS_A_DAY = 86_400

_EPOCH = datetime.datetime(1970, 1, 1)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_PIVOT = 69
"""As in POSIX, the two-digit years from this one on are of the twentieth century."""


@functools.lru_cache(maxsize=1 << 15)
def _seconds(text: str, order: str) -> float | None:
    """Return the seconds since 1970, which unlike days subtract exactly, or None if `text` is no date."""
    if re.fullmatch(r"(19|20)\d{6}", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    if not (match := DATE.fullmatch(text)):
        return None
    if match["a"]:
        parts = dict(zip("ymd" if len(match["a"]) > 2 else order, match.group("a", "b", "c"), strict=True))
        year, month, day = parts["y"], int(parts["m"]), parts["d"]
    else:
        year, day = match["year"] or match["year_last"], match["day"] or match["day_second"]
        month = _MONTHS.index((match["month"] or match["month_first"])[:3].lower()) + 1
    century = 0 if len(year) == 4 else 1900 if int(year) >= _PIVOT else 2000
    hour, minute = int(match["hour"] or 0), int(match["minute"] or 0)
    if float(match["second"] or 0) >= 61 or int(match["zone_minute"] or 0) > 59 or (match["half"] and hour > 12):
        return None
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"].lower() == "pm")
    zone = match["zone"] or "+0"
    offset = 3600 * int(zone) + 60 * int(zone[0] + (match["zone_minute"] or "0"))
    if len(year) in (2, 4):
        with contextlib.suppress(ValueError):
            moment = datetime.datetime(century + int(year), month, int(day), hour, minute)
            return (moment - _EPOCH).total_seconds() + float(match["second"] or 0) - offset
    return None


def _readings(text: str) -> dict[str, float]:
    """Return the moment under each order that allows the text. A short year comes first only before a dash."""
    orders = DATE_ORDERS if "-" in text[:3] else DATE_ORDERS[:2]
    return {order: seconds for order in orders if (seconds := _seconds(text, order)) is not None}


def cut_off(as_of: str | datetime.date, order: str | None) -> tuple[float, float]:
    """Return the moment up to which ages run, and the last that is not after it: a date lasts until midnight."""
    text = str(as_of).strip()
    moments = {_seconds(text, order)} if order else set(_readings(text).values())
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
            if (seconds := _seconds(text, self.order or "ymd")) is None:
                advice = f" in the order {self.order}" if _readings(text) else " such as 2024-12-31"
                advice += "; format the column as dates before saving it" * text.isdigit()
                raise block.fault(cells.index(cell), column, f"is not a date{advice}")
            values[cell] = seconds
        return np.fromiter(map(values.__getitem__, cells), np.float64, len(cells))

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
        advice = option("date_order", " or ".join(sorted(possible)))
        raise block.fault(row, column, f"does not show which is the day, and no other date settles it; give {advice}")
