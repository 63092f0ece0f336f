"""A text file or a sheet as a header and blocks of cells, each row with the number of its line."""

import contextlib
import csv
import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from typing import TextIO

import attrs
import numpy as np
from numpy.typing import NDArray

from mrlframe.errors import DataError
from mrlframe.io.life_data.options import ColumnName, Options, option
from mrlframe.io.tables import source as sources
from mrlframe.io.tables.cells import folded, is_number, quoted
from mrlframe.io.tables.delimited import Batch, batches, filled, split
from mrlframe.io.tables.sniff import TableExtent, find_separator, sniff_table
from mrlframe.io.tables.workbook import open_sheet

Mask = NDArray[np.bool_]

_SNIFFED_LINES = 300
_BLOCK_CELLS = 20_000
"""Enough to hide NumPy's cost per call, and few enough to stay in the processor's cache."""


@attrs.frozen
class Dialect:
    """How a table is stored. A sheet has no encoding and no separator."""

    encoding: sources.Encoding | None = None
    separator: str | None = None
    line_end: str = "\r\n"
    sheet: str | None = None


@attrs.frozen
class Block:
    """Consecutive rows, held by column, and how many empty rows were among them."""

    columns: Sequence[Sequence[str]]
    lines: NDArray[np.int64]
    labels: Sequence[str]
    empty: int = 0

    def __len__(self) -> int:
        return len(self.lines)

    def fault(self, row: int, column: int, complaint: str) -> DataError:
        """Return the error for one cell. The complaint continues a sentence that begins with its content."""
        cell, rest = self.columns[column][row], filled([cells[row] for cells in self.columns])
        content = quoted(cell) if cell.strip() else f"an empty cell, beside {quoted(', '.join(rest))},"
        return DataError(f"line {self.lines[row]}, column {self.labels[column]}: {content} {complaint}")

    def refuse(self, wrong: Mask, column: int, complaint: str) -> None:
        """Raise the error for the first cell that is wrong, if any is."""
        if wrong.any():
            raise self.fault(int(wrong.argmax()), column, complaint)

    def only(self, kept: Mask) -> "Block":
        """Return some of the rows."""
        flags = kept.tolist()
        columns = [list(itertools.compress(column, flags)) for column in self.columns]
        return Block(columns, self.lines[kept], self.labels, self.empty)


@attrs.frozen
class Table:
    """A table that can be gone through any number of times. It has at most `most_rows` rows."""

    dialect: Dialect
    extent: TableExtent
    most_rows: int
    _batches: Callable[[int], Iterator[Batch]]

    @property
    def names(self) -> tuple[str, ...]:
        """The headers."""
        return self.extent.names

    @property
    def labels(self) -> list[str]:
        """What messages call the columns."""
        return [quoted(name) if name else str(i) for i, name in enumerate(self.names, 1)]

    def find(self, name: ColumnName) -> int:
        """Return the position of the column that a user names, with or without its unit, or numbers from 1."""
        wanted = folded(str(name))
        full = [folded(text) for text in self.names]
        bare = [re.sub(r" ?[(\[].*", "", text) for text in full]
        numbers = [str(i) for i in range(1, len(full) + 1)]
        for spellings in (full, bare, numbers) if isinstance(name, str) else (numbers,):
            if spellings.count(wanted) > 1:
                raise DataError(f"several columns are called {name!r}; give the number of one, counted from 1")
            if wanted in spellings:
                return spellings.index(wanted)
        raise DataError(f"there is no column {name!r}; the columns are {', '.join(self.labels)}")

    def blocks(self) -> Iterator[Block]:
        """Yield the rows beneath the header."""
        labels, width = self.labels, len(self.names)
        for cells, lines in self._batches(max(_BLOCK_CELLS // width, 200)):
            block = Block([cells[i::width] for i in range(width)], lines, labels)
            if not any(all(map(str.strip, column)) for column in block.columns):
                kept = np.array([bool("".join(row).strip()) for row in zip(*block.columns, strict=True)])
                block = attrs.evolve(block.only(kept), empty=len(lines) - int(kept.sum()))
            yield block


@contextlib.contextmanager
def open_table(source: sources.Source, options: Options, *, limited: bool) -> Iterator[Table]:
    """Yield the table in a file. A `DataError` from the enclosed block gains the file's name."""
    try:
        with sources.on_disk(source, limited=limited) as path:
            yield _sheet(path, options) if sources.is_workbook(path) else _text(path, options, limited)
    except (DataError, csv.Error) as error:
        raise DataError(f"{sources.name_of(source)}: {error}") from None


def _sheet(path: str, options: Options) -> Table:
    name, height, rows = open_sheet(path, options.sheet, options.decimal or ".")
    first = list(itertools.islice(rows(), _SNIFFED_LINES))
    extent = sniff_table(first)
    # The rows of a sheet are all of one width, and a cell far down may lie beyond the header.
    extent = attrs.evolve(extent, names=extent.names + ("",) * (len(first[0]) - len(extent.names)))

    def in_batches(size: int) -> Iterator[Batch]:
        rest, line = itertools.islice(rows(), extent.start, None), extent.start + 1
        while some := list(itertools.islice(rest, size)):
            yield list(itertools.chain.from_iterable(some)), np.arange(line, line := line + len(some))

    return Table(Dialect(sheet=name), extent, height, in_batches)


def _text(path: str, options: Options, limited: bool) -> Table:
    if options.sheet is not None:
        raise DataError(f"the file is text, so {option('sheet', 'NAME')} does not apply")
    encoding = sources.encoding_of(path, options.encoding, limited=limited)

    def opened() -> TextIO:
        stream = open(path, encoding=encoding.name, newline="")  # noqa: SIM115
        stream.read(encoding.marked)
        return stream

    with opened() as stream:
        head = list(itertools.islice(stream, _SNIFFED_LINES))
    separator = find_separator(head, options.decimal) if options.separator is None else options.separator
    line_end = re.search(r"\r\n?|\n", "".join(head))
    dialect = Dialect(encoding, separator, line_end[0] if line_end else "\n")
    first = list(split(head, separator))
    only, *others = [cells for row in first if (cells := filled(row))] or [[]]
    # One line of numbers, more than a time, a status and a count, is a list of times.
    if not others and len(only) > 3 and len(head) < _SNIFFED_LINES and all(map(is_number, only)):
        return Table(
            dialect, TableExtent(("",), 0, 0), len(only), lambda _: iter([(only, np.ones(len(only), np.int64))])
        )
    extent = sniff_table(first, separator, head)

    def in_batches(size: int) -> Iterator[Batch]:
        with opened() as stream:
            yield from batches(stream, separator, skip=extent.start, width=len(extent.names), size=size)

    return Table(dialect, extent, encoding.lines, in_batches)
