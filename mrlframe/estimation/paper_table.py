"""A table of results, as text, Markdown, LaTeX or CSV."""

import csv
import io
import math
import re
from collections.abc import Callable, Sequence
from typing import TypeAlias

import attrs

from mrlframe.parameters import whole

Cell: TypeAlias = str | int | float

_SYMBOLS = {
    "-log L": r"$-\log L$",
    "k": "$k$",
    "n": "$n$",
    "A2": "$A^2$",
    "W2": "$W^2$",
    "A*": "$A^*$",
    "W*": "$W^*$",
}
_CRITERIA = ("-log L", "AIC", "AICc", "BIC", "HQIC")
"""Only their differences matter, so they are given to a number of decimals whatever their size."""
_LATEX_ESCAPES = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": "$<$",
    ">": "$>$",
    "|": "$|$",
}


@attrs.frozen(repr=False)
class PaperTable:
    """A table of results, which prints itself and can be written for a paper.

    ``table["AIC"]`` is a column, and ``pandas.DataFrame(table.rows, columns=table.columns)`` is the whole.

    Attributes
    ----------
    columns : tuple of str
        The headings.
    rows : tuple of tuple
        The cells, not rounded. A number that does not exist is NaN, and is printed as a blank.
    """

    columns: tuple[str, ...]
    rows: tuple[tuple[Cell, ...], ...]

    def __repr__(self) -> str:
        return "\n".join("  ".join(line).rstrip() for line in self._padded([self.columns, *self._texts(4)]))

    def _repr_markdown_(self) -> str:
        return self.to_markdown()

    def __getitem__(self, column: str) -> tuple[Cell, ...]:
        if column not in self.columns:
            raise KeyError(f"the columns are {', '.join(self.columns)}, got {column!r}")
        return tuple(row[self.columns.index(column)] for row in self.rows)

    def to_markdown(self, *, digits: int = 4) -> str:
        """Return a Markdown table, with so many significant `digits`. Log-likelihoods and criteria keep 3 decimals."""
        lines = [
            [re.sub(r"([\\|*<`$\[])", r"\\\1", text) for text in line] for line in [self.columns, *self._texts(digits)]
        ]
        heading, *rows = self._padded(lines)
        rule = [
            "-" * max(len(text) - 1, 1) + (":" if right else "-")
            for text, right in zip(heading, self._numeric, strict=True)
        ]
        return "".join(f"| {' | '.join(line)} |\n" for line in [heading, rule, *rows])

    def to_latex(self, *, digits: int = 4) -> str:
        """Return a ``tabular`` that needs no package. See `to_markdown` for the `digits`."""
        heading = [_SYMBOLS.get(column) or _latex_text(column) for column in self.columns]
        lines = self._padded([heading, *self._texts(digits, _latex_text, _latex_number)])
        heading_line, *rows = (" & ".join(line) + r" \\" for line in lines)
        start = rf"\begin{{tabular}}{{{''.join('r' if right else 'l' for right in self._numeric)}}}"
        return "\n".join([start, r"\hline", heading_line, r"\hline", *rows, r"\hline", r"\end{tabular}", ""])

    def to_csv(self) -> str:
        """Return CSV, with every digit."""
        stream = io.StringIO()
        rows = (["" if _is_blank(cell) else cell for cell in row] for row in self.rows)
        csv.writer(stream, lineterminator="\n").writerows([self.columns, *rows])
        return stream.getvalue()

    @property
    def _numeric(self) -> list[bool]:
        return [not any(isinstance(cell, str) for cell in self[column]) for column in self.columns]

    def _texts(
        self, digits: int, text: Callable[[str], str] = str, number: Callable[[str], str] = str
    ) -> list[list[str]]:
        digits = whole("table", "digits", digits, 1, 17)

        def written(column: str, cell: Cell) -> str:
            if isinstance(cell, str):
                return text(" ".join(cell.split()))
            if _is_blank(cell):
                return ""
            if isinstance(cell, int):
                return number(str(cell))
            return number(f"{cell:.3f}" if column in _CRITERIA else _significant(cell, digits))

        return [list(map(written, self.columns, row)) for row in self.rows]

    def _padded(self, lines: Sequence[Sequence[str]]) -> list[list[str]]:
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        pads = [str.rjust if right else str.ljust for right in self._numeric]
        return [[pad(text, width) for pad, text, width in zip(pads, line, widths, strict=True)] for line in lines]


def _is_blank(cell: Cell) -> bool:
    return isinstance(cell, float) and math.isnan(cell)


def _significant(value: float, digits: int) -> str:
    """Return a number with its trailing zeros, and with an exponent only if it is very large or very small."""
    return (
        f"{value:.0f}"
        if 10 ** (digits - 1) <= abs(value) < 1e7
        else f"{value:#.{digits}g}".replace(".e", "e").rstrip(".")
    )


def _latex_text(text: str) -> str:
    return text.translate(str.maketrans(_LATEX_ESCAPES))


def _latex_number(text: str) -> str:
    mantissa, _, exponent = text.replace("inf", r"\infty").partition("e")
    return rf"${mantissa} \times 10^{{{int(exponent)}}}$" if exponent else f"${mantissa}$"
