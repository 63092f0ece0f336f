"""All that the commands print. Text may come from a file or a plugin, so none of it is trusted to be plain."""

import json
import math
import re
import sys
from collections.abc import Collection, Iterable, Sequence
from typing import Any, TextIO

from mrlframe.report.number_format import visible

_GUTTER = 2


def printable(text: str, stream: TextIO) -> str:
    """Return `text` on one line, with an escape for each control character and whatever `stream` cannot encode."""
    line = visible(" ".join(text.replace("\r\n", "\n").split("\n")))
    encoding = stream.encoding or "utf-8"
    return line.encode(encoding, "backslashreplace").decode(encoding)


def say(text: str = "") -> None:
    """Print one line on standard output."""
    print(printable(text, sys.stdout))


def complain(kind: str, message: str) -> None:
    """Print an error or a warning on standard error: one line, and one more for each set of flags that it offers."""
    for line in re.split(r"\n(?=  --)", f"mrlframe: {kind}: {message}"):
        print(printable(line, sys.stderr), file=sys.stderr)


def show_json(document: object) -> None:
    """Print a document as JSON, in ASCII. JSON has no NaN or infinity, so the caller must have replaced them."""
    print(json.dumps(document, indent=2, allow_nan=False))


def show_table(headings: Sequence[str], rows: Iterable[Sequence[str]], *, right: Collection[str] = ()) -> None:
    """Print a table, with the columns named in `right` aligned to the right.

    In a pipe each row is one line. On a terminal, cells wrap between words. No word or number is ever cut:
    if the terminal is too narrow for that, each row becomes a list of headings and values.
    """
    from rich import box
    from rich.cells import cell_len
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    lines = [[printable(cell, sys.stdout) for cell in line] for line in (headings, *rows)]
    columns = list(zip(*lines, strict=True))
    gutters = _GUTTER * (len(columns) - 1)
    widths = _narrowed(
        [max(map(cell_len, column)) for column in columns],
        [max(map(cell_len, " ".join(column).split()), default=0) for column in columns],
        Console().width - gutters if sys.stdout.isatty() else math.inf,
    )
    if widths is None:
        _show_records(lines[0], lines[1:])
        return

    rule = box.Box("    \n    \n -  \n    \n    \n    \n    \n    \n", ascii=True)
    table = Table(box=rule, show_edge=False, pad_edge=False, padding=(0, _GUTTER - 1, 0, 0))
    for heading, title, width in zip(headings, lines[0], widths, strict=True):
        table.add_column(Text(title), justify="right" if heading in right else "left", max_width=width)
    for line in lines[1:]:
        table.add_row(*map(Text, line))
    # Left to itself, rich obeys FORCE_COLOR in a pipe, and keeps a column free for the old Windows console.
    plain: dict[str, Any] = (
        {} if sys.stdout.isatty() else {"force_terminal": False, "color_system": None, "legacy_windows": False}
    )
    console = Console(width=sum(widths) + gutters, height=len(lines), **plain)
    with console.capture() as capture:
        console.print(table)
    for text in capture.get().splitlines():
        print(text.rstrip())


def _narrowed(widths: list[int], least: list[int], room: float) -> list[int] | None:
    """Take from the columns with the most to spare until all fit, or return None if they cannot."""
    if sum(least) > room:
        return None
    while sum(widths) > room:
        widths[max(range(len(widths)), key=lambda i: widths[i] - least[i])] -= 1
    return widths


def _show_records(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    for row in rows:
        for heading, cell in zip(headings, row, strict=True):
            if cell:
                print(f"{heading}: {cell}" if heading else cell)
        print()
