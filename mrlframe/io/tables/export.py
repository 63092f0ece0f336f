"""Writing a table back in the dialect in which it was read, safe to open in a spreadsheet."""

import re
from collections.abc import Sequence

from mrlframe.io.tables.cells import is_number
from mrlframe.io.tables.table import Dialect
from mrlframe.protocol import Array

_FORMULA = r"[\s\ufeff\u200b]*[=+\-@＝＋－＠]|[\t\r]"
"""How a cell begins that a spreadsheet may run. Some trim blanks first, and some accept full-width signs."""
_STARTS_FORMULA = re.compile(_FORMULA)
_SIGNS = re.compile(r"[=+\-@＝＋－＠\t\r]")
_HOLDS_FORMULA = re.compile(rf"\0(?:{_FORMULA})")
_DIGITS = 9
"""As many as are promised to be right."""


class Export:
    """Turns columns of cells into text, and counts the cells that it had to disarm."""

    def __init__(self, dialect: Dialect, decimal: str, *, plain: bool = False) -> None:
        self._decimal = decimal
        self._line_end = "\n" if plain else dialect.line_end
        # Blanks cannot show an empty cell, and a single column or a sheet has no separator to keep.
        self._separator = "\t" if dialect.separator == " " else dialect.separator or (";" if decimal == "," else ",")
        self._specials = self._separator + '"\r\n'
        self.encoding = "utf-8" if plain or dialect.encoding is None else dialect.encoding.name
        # A sheet's copy gets a byte-order mark, without which Excel would take it to be in the local code page.
        self.mark = "\ufeff" if not plain and (dialect.encoding is None or dialect.encoding.marked) else ""
        self.disarmed = 0

    def inert(self, cells: Sequence[str]) -> Sequence[str]:
        """Put an apostrophe before each cell that a spreadsheet would run. A number with a sign stays a number."""
        text = "\0" + "\0".join(cells)
        if not (_SIGNS.search(text) and _HOLDS_FORMULA.search(text)):
            return cells
        armed = {cell for cell in set(cells) if _STARTS_FORMULA.match(cell) and not _is_harmless(cell)}
        self.disarmed += sum(map(armed.__contains__, cells))
        return [f"'{cell}" if cell in armed else cell for cell in cells]

    def numbers(self, values: Array) -> list[str]:
        """Return numbers as cells, with an empty one for NaN."""
        text = f"%.{_DIGITS}g\n" * len(values) % tuple(values.tolist())
        return text.replace("nan", "").replace(".", self._decimal).splitlines()

    def text(self, columns: Sequence[Sequence[str]]) -> str:
        """Return the lines of some columns of equal length."""
        rows = zip(*map(self._quoted, columns), strict=True)
        return self._line_end.join([*map(self._separator.join, rows), ""])

    def _quoted(self, cells: Sequence[str]) -> Sequence[str]:
        """Quote what needs it. Testing a whole column at once is several times faster than `csv.writer`."""
        text = "".join(cells)
        if not any(special in text for special in self._specials):
            return cells
        special = re.compile(f"[{re.escape(self._specials)}]")
        return ['"' + cell.replace('"', '""') + '"' if special.search(cell) else cell for cell in cells]


def _is_harmless(cell: str) -> bool:
    return cell.strip() == "-" or (is_number(cell) and not cell.rstrip().endswith("+"))
