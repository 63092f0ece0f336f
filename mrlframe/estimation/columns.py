"""The columns of a user's table, as numbers or as labels. A cell that is neither is refused with its row."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from mrlframe.errors import DataError, suggestion
from mrlframe.estimation.data import LifeData, as_life_data
from mrlframe.estimation.given_columns import is_missing
from mrlframe.protocol import Array

_BLOCK = 100_000
"""Cells become Python objects this many at a time."""


class RowError(DataError):
    """A mistake in one row, counted from 0. Whoever read the rows from a file can give the line instead."""

    def __init__(self, row: int, complaint: str) -> None:
        super().__init__(row, complaint)
        self.row, self.complaint = row, complaint

    def __str__(self) -> str:
        return f"row {self.row}: {self.complaint}"


def require_rows(valid: NDArray[np.bool_], complaint: Callable[[int], str]) -> None:
    """Refuse the first row that is not valid. A single value has no row to name."""
    if not valid.all():
        row = int(valid.argmin())
        raise RowError(row, complaint(row)) if valid.ndim else DataError(complaint(row))


def in_given_order(data: Any) -> LifeData:
    """Return life data whose rows are to be matched with a column's."""
    if hasattr(data, "num_censored"):
        raise DataError("a CensoredData has sorted its rows by kind, so no column can be matched to them; use LifeData")
    return as_life_data(data)


def column_names(table: Any) -> list[str]:
    """Return the names of the columns of a mapping, a data frame or a structured array."""
    if isinstance(table, np.ndarray):
        names = table.dtype.names
    elif isinstance(table, Mapping) or hasattr(table, "keys"):
        names = table.keys()
    else:
        names = getattr(table, "column_names", getattr(table, "columns", None))
    if names is None or not all(isinstance(name, str) for name in names):
        raise DataError(f"the covariates must be a data frame or a dict, with text for names, got {table!r:.80}")
    return list(names)


def column_of(table: Any, name: str) -> Any:
    """Return a column, or say which there are."""
    if name not in (names := column_names(table)):
        raise DataError(f"the covariate {name!r} is missing{suggestion(name, names)}; got {', '.join(names):.300}")
    return table[name]


def cells_of(name: str, column: Any) -> NDArray[Any]:
    """Return a column as an array of numbers, text or objects."""
    try:
        cells = np.asarray(column)
    except ValueError:
        raise DataError(f"{name} must be one column, got rows of different lengths") from None
    if cells.dtype.kind not in "fiubOUST":
        raise DataError(f"{name} must hold numbers or words, got {cells.dtype}")
    if hasattr(column, "_mask") and isinstance(column, np.ndarray):
        return np.where(np.ma.getmaskarray(column), np.array(None), cells)
    return cells


def as_number(cell: Any) -> float:
    """Return the number that a cell holds or spells, or NaN."""
    try:
        return float(cell)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def numbers(name: str, cells: NDArray[Any], remedy: str = "") -> Array:
    """Return cells as finite numbers. They are not copied if they are that already."""
    try:
        values = cells.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError):
        values = np.array(list(map(as_number, cells.flat)), dtype=np.float64).reshape(cells.shape)

    def complaint(row: int) -> str:
        text = _label(cells.flat[row])
        return f"{name} must be a finite number, got {text!r:.80}{remedy}" if text else f"{name} is missing"

    require_rows(np.isfinite(values), complaint)
    return values


@attrs.frozen(eq=False)
class Labels:
    """A column as its distinct `texts`, and each cell's index among them. A missing cell has the empty text."""

    texts: list[str]
    codes: NDArray[np.intp]

    @classmethod
    def of(cls, name: str, cells: NDArray[Any]) -> "Labels":
        """Read a column. The texts are in the order in which they first appear."""
        texts: dict[str, int] = {}
        codes = np.empty(cells.size, dtype=np.intp)
        for start in range(0, cells.size, _BLOCK):
            block = cells.flat[start : start + _BLOCK].tolist()
            try:
                code = {cell: texts.setdefault(_label(cell), len(texts)) for cell in dict.fromkeys(block)}
            except TypeError:
                raise DataError(f"{name} must be one column of labels, got {block!r:.80}") from None
            codes[start : start + _BLOCK] = list(map(code.__getitem__, block))
        return cls(list(texts), codes.reshape(cells.shape))

    def rows(self, test: Callable[[str], object]) -> NDArray[np.bool_]:
        """Tell which rows have a text that passes a test."""
        return np.asarray(np.array([bool(test(text)) for text in self.texts], dtype=bool)[self.codes])

    def text(self, row: int) -> str:
        """Return one row's text."""
        return self.texts[self.codes.flat[row]]


def _label(cell: object) -> str:
    if is_missing(cell):
        return ""
    if isinstance(cell, float | np.floating) and math.isfinite(cell) and cell % 1 == 0:
        return str(int(cell))
    text = (cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)).strip()
    # NumPy spells NaN out when it shares a list with words.
    return "" if text == "nan" else text
