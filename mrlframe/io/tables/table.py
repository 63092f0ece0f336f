"""A text file or a sheet as a header and blocks of cells, each row with the number of its line."""

import contextlib
import csv
import functools
import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence, Sized
from typing import Any, TextIO, TypeVar

import attrs
import numpy as np
from numpy.typing import NDArray

from mrlframe.errors import DataError
from mrlframe.io.life_data.options import ColumnName, Options, option
from mrlframe.io.life_data.remedies import listed
from mrlframe.io.tables import source as sources
from mrlframe.io.tables.cells import folded, is_number, quoted
from mrlframe.io.tables.delimited import Batch, batches, filled, split
from mrlframe.io.tables.frame import columns_of, frame_batches, is_frame
from mrlframe.io.tables.sniff import TableExtent, find_separator, sniff_table
from mrlframe.io.tables.workbook import open_sheet

Mask = NDArray[np.bool_]

_Line = TypeVar("_Line", bound=Sized)

_SNIFFED_LINES = 300
_SNIFFED_SIZE = 300_000
_FEWEST_SNIFFED = 8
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
    line_word: str = "line"

    def __len__(self) -> int:
        return len(self.lines)

    def fault(self, row: int, column: int, complaint: str) -> DataError:
        """Return the error for one cell. The complaint continues a sentence that begins with its content."""
        cell, rest = self.columns[column][row], filled([cells[row] for cells in self.columns])
        content = quoted(cell) if cell.strip() else f"an empty cell, beside {quoted(', '.join(rest))},"
        return DataError(f"{self.line_word} {self.lines[row]}, column {self.labels[column]}: {content} {complaint}")

    def refuse(self, wrong: Mask, column: int, complaint: str) -> None:
        """Raise the error for the first cell that is wrong, if any is."""
        if wrong.any():
            raise self.fault(int(wrong.argmax()), column, complaint)

    def only(self, kept: Mask) -> "Block":
        """Return some of the rows."""
        flags = kept.tolist()
        columns = [list(itertools.compress(column, flags)) for column in self.columns]
        return attrs.evolve(self, columns=columns, lines=self.lines[kept])


@attrs.frozen(eq=False)
class Table:
    """A table that can be gone through any number of times. It has at most `most_rows` rows."""

    dialect: Dialect
    extent: TableExtent
    most_rows: int
    _batches: Callable[[int], Iterator[Batch]]
    line_word: str = "line"

    @property
    def names(self) -> tuple[str, ...]:
        """The headers."""
        return self.extent.names

    @functools.cached_property
    def labels(self) -> list[str]:
        """What messages call the columns."""
        return [quoted(name) if name else str(i) for i, name in enumerate(self.names, 1)]

    @functools.cached_property
    def _spellings(self) -> list[dict[str, int | None]]:
        """The positions by full name, by name without the unit, and by number. A name that is shared has None."""
        full = [folded(text) for text in self.names]
        bare = [re.sub(r" ?[(\[].*", "", text) for text in full]
        spellings: list[dict[str, int | None]] = [{}, {}, {str(i + 1): i for i in range(len(full))}]
        for positions, texts in zip(spellings, (full, bare), strict=False):
            for position, text in enumerate(texts):
                positions[text] = None if text in positions else position
        return spellings

    def find(self, name: ColumnName) -> int:
        """Return the position of the column that a user names, with or without its unit, or numbers from 1."""
        wanted = folded(str(name))
        for positions in self._spellings if isinstance(name, str) else self._spellings[-1:]:
            if wanted in positions:
                if (position := positions[wanted]) is None:
                    raise DataError(f"several columns are called {name!r}; give the number of one, counted from 1")
                return position
        raise DataError(f"there is no column {name!r}; the columns are {listed(self.labels, 50)}")

    def name(self, position: int) -> ColumnName:
        """Return what a user would give to `find` a column."""
        name = self.names[position]
        return name if name and self._spellings[0][folded(name)] is not None else position + 1

    @functools.cached_property
    def head(self) -> Block:
        """The first block that has rows."""
        for block in self.blocks():
            if len(block):
                return block
        raise DataError("there are no rows of data beneath the header")

    def whole(self) -> Block:
        """Return all the rows as one block."""
        return next(self.blocks(self.most_rows))

    def blocks(self, size: int | None = None) -> Iterator[Block]:
        """Yield the rows beneath the header, about `size` at a time."""
        labels, width = self.labels, len(self.names)
        # The columns are judged by the first block, so that of a wide table is allowed more cells.
        rows = max(_BLOCK_CELLS // width, min(10 * _BLOCK_CELLS // width, 200), 10)
        for cells, lines in self._batches(size or rows):
            block = Block([cells[i::width] for i in range(width)], lines, labels, line_word=self.line_word)
            if not any(all(map(str.strip, column)) for column in block.columns):
                kept = np.array([bool("".join(row).strip()) for row in zip(*block.columns, strict=True)])
                block = attrs.evolve(block.only(kept), empty=len(lines) - int(kept.sum()))
            yield block


@contextlib.contextmanager
def open_source(source: Any, *, limited: bool) -> Iterator[Callable[[Options], Table]]:
    """Yield a function that gives the table in a file or a frame under any options.

    A `DataError` from the enclosed block gains the file's name.
    """
    try:
        with contextlib.nullcontext() if is_frame(source) else sources.on_disk(source, limited=limited) as path:

            @functools.lru_cache(maxsize=2)
            def table(**keywords: Any) -> Table:
                options = Options(**keywords)
                if path is None:
                    return _frame(source, options)
                return _sheet(path, options) if sources.is_workbook(path) else _text(path, options, limited)

            yield lambda o: table(sheet=o.sheet, separator=o.separator, encoding=o.encoding, decimal=o.decimal)
    except (DataError, csv.Error) as error:
        raise DataError(f"{sources.name_of(source)}: {error}") from None


@contextlib.contextmanager
def open_table(source: sources.Source, options: Options, *, limited: bool) -> Iterator[Table]:
    """Yield the table of `open_source` under one set of options."""
    with open_source(source, limited=limited) as table:
        yield table(options)


def _top(lines: Iterable[_Line]) -> list[_Line]:
    """Return the lines in which to look for the header: fewer if they are very long."""
    top, size = [], 0
    for line in itertools.islice(lines, _SNIFFED_LINES):
        top.append(line)
        size += len(line)
        if size > _SNIFFED_SIZE and len(top) >= _FEWEST_SNIFFED:
            break
    return top


def _frame(frame: Any, options: Options) -> Table:
    if (options.sheet, options.separator, options.encoding) != (None, None, None):
        raise DataError("sheet, separator and encoding apply only to files")
    columns = columns_of(frame)
    in_batches = functools.partial(frame_batches, list(columns.values()), options.decimal or ".")
    return Table(Dialect(), TableExtent(tuple(columns), 0, 0), max(map(len, columns.values())), in_batches, "row")


def _sheet(path: str, options: Options) -> Table:
    sheet = open_sheet(path, options.sheet, options.decimal or ".")
    first = _top(sheet.rows())
    extent = sniff_table(first)
    # The rows of a sheet are all of one width, and a cell far down may lie beyond the header.
    extent = attrs.evolve(extent, names=extent.names + ("",) * (len(first[0]) - len(extent.names)))

    def in_batches(size: int) -> Iterator[Batch]:
        rest, line = itertools.islice(sheet.rows(extent.start), extent.start, None), extent.start + 1
        while some := list(itertools.islice(rest, size)):
            yield list(itertools.chain.from_iterable(some)), np.arange(line, line := line + len(some))

    return Table(Dialect(sheet=sheet.name), extent, sheet.height, in_batches)


def _text(path: str, options: Options, limited: bool) -> Table:
    if options.sheet is not None:
        raise DataError(f"the file is text, so {option('sheet', 'NAME')} does not apply")
    encoding = sources.encoding_of(path, options.encoding, limited=limited)

    def opened() -> TextIO:
        stream = open(path, encoding=encoding.name, newline="")  # noqa: SIM115
        stream.read(encoding.marked)
        return stream

    with opened() as stream:
        head = _top(stream)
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
