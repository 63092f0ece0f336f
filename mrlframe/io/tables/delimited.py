"""Lines of text to cells."""

import csv
import itertools
import re
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import NDArray

from mrlframe.errors import DataError
from mrlframe.io.tables.cells import quoted

if TYPE_CHECKING:
    import _csv

Row: TypeAlias = list[str]
Batch: TypeAlias = tuple[list[str], NDArray[np.int64]]
"""The cells of some rows of equal width, one row after another, and the line on which each row begins."""

_NEVER = "\x1f"
"""The separator of a single column."""


def filled(row: Row) -> Row:
    """Return the cells that are not blank."""
    return [cell for cell in row if cell.strip()]


def split(lines: Iterable[str], separator: str, *, strict: bool = False) -> "_csv.Reader":
    """Return the rows of lines of text. A space stands for any run of blanks, and "" for a single column."""
    if separator == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    elif strict:
        # Blanks after a closing quote are harmless, and are the one fault that the strict reader must not see.
        mark = re.escape(separator)
        padded = re.compile(rf'(?<=[^"\s{mark}]") +(?=[{mark}\r\n]|$)')
        lines = (padded.sub("", line) if '" ' in line else line for line in lines)
    return csv.reader(lines, delimiter=separator or _NEVER, skipinitialspace=True, strict=strict)


def batches(lines: Iterator[str], separator: str, *, skip: int, width: int, size: int) -> Iterator[Batch]:
    """Yield the rows after the first `skip`, about `size` at a time."""
    top = split(lines, separator)
    for _ in itertools.islice(top, skip):
        pass
    done = top.line_num
    while some := list(itertools.islice(lines, size)):
        if (cells := _plain_cells(some, separator or _NEVER, width)) is not None:
            yield cells, np.arange(done + 1, done + 1 + len(some))
            done += len(some)
            continue
        # A cell in quotes may run on past the last of these lines.
        reader, cells, starts = split(itertools.chain(some, lines), separator, strict=True), [], []
        try:
            while (taken := reader.line_num) < len(some):
                starts.append(done + 1 + taken)
                row = next(reader)
                cells += row if len(row) == width else _squared(row, separator, width, starts[-1])
        except csv.Error as error:
            if "field limit" in str(error) and reader.line_num == taken + 1:
                raise DataError(f"line {starts[-1]}: a cell has over {csv.field_size_limit():,} characters") from None
            raise DataError(f"line {starts[-1]}: a quote is not closed where its cell ends ({error})") from None
        yield cells, np.array(starts)
        done += reader.line_num


def _plain_cells(lines: list[str], separator: str, width: int) -> list[str] | None:
    """Split lines that have no quotes and all their cells, which takes a third of the time that `csv` does."""
    text = "".join(lines)
    end = "\r\n" if "\r" in text else "\n"
    if separator == " " or '"' in text or f"{separator} " in text:
        return None
    # Each line's end becomes a cell, and these fall at equal steps only if the rows are all as wide as they should be.
    cells = text.replace(end, f"{separator}\0{separator}").split(separator)
    if len(cells) != len(lines) * (width + 1) + 1 or cells[width :: width + 1].count("\0") != len(lines):
        return None
    del cells[width :: width + 1], cells[-1]
    return cells


def _squared(row: Row, separator: str, width: int, line: int) -> Row:
    if separator == "\t" and len(row) > width == len(filled(row)):
        # An extra tab was typed to line the cells up.
        return filled(row)
    # Where blanks separate the cells, nothing shows which cell of a short row is the missing one.
    if filled(row[width:]) or (separator == " " and filled(row) and len(row) < width):
        raise DataError(
            f"line {line}: {quoted(separator.join(row))} has {len(row)} cells, but the table has {width} columns; "
            "put a cell that holds the separator in quotes, and mark an empty one with NA"
        )
    return row[:width] + [""] * (width - len(row))
