"""What a regression knows of each column: the range of a number, or the levels of a category."""

import datetime
import math
from collections.abc import Collection
from typing import Any, TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from mrlframe.errors import DataError, suggestion
from mrlframe.estimation.columns import Labels, as_number, cells_of, numbers, require_rows
from mrlframe.estimation.regression.terms import CATEGORY
from mrlframe.protocol import Array

_NOT_KNOWN = {"na", "n/a", "#n/a", "nan", "null", "?"}
"""How exports spell a missing value. Only a column that is declared a category may have one of these as a level."""


@attrs.frozen
class Numeric:
    """A column of numbers, which were seen from `low` to `high`."""

    low: float
    high: float

    def read(self, name: str, column: Any) -> Array:
        """Return a column's numbers."""
        return numbers(name, cells_of(name, column))


@attrs.frozen
class Categorical:
    """A column of labels. The first of the `levels` is the one with which the others are compared."""

    levels: tuple[str, ...]

    def read(self, name: str, column: Any) -> Array:
        """Return each cell's index among the levels."""
        return self.indices(name, Labels.of(name, cells_of(name, column)))

    def indices(self, name: str, labels: Labels) -> Array:
        """Return each label's index among the levels. A number may be spelt in another way, as 2.0 for 2."""
        by_text = {level: i for i, level in enumerate(self.levels)}
        by_value = {value: i for level, i in by_text.items() if math.isfinite(value := as_number(level))}
        found = [by_text.get(text, by_value.get(as_number(text), -1)) for text in labels.texts]
        indices = np.asarray(np.array(found, dtype=np.float64)[labels.codes])

        def complaint(row: int) -> str:
            if not (text := labels.text(row)):
                return f"{name} is missing"
            return (
                f"{name} is {text!r:.80}{suggestion(text, self.levels)}, which no unit in the fit had; "
                f"its levels are {', '.join(self.levels):.300}"
            )

        require_rows(indices >= 0, complaint)
        return indices


Covariate: TypeAlias = Numeric | Categorical


def learn(name: str, column: Any, functions: Collection[str], present: NDArray[np.bool_]) -> tuple[Covariate, Array]:
    """Return what a column is, and a copy of it as numbers. Terms apply `functions` to it. `present` rows count."""
    cells = cells_of(name, column)
    if cells.shape != present.shape:
        raise DataError(f"{name} must have a value for each of the {present.size} rows, got the shape {cells.shape}")
    declared = CATEGORY in functions or str(getattr(column, "dtype", "")).lower().startswith(("categor", "enum"))
    if not declared and isinstance(cells[0], datetime.date | datetime.timedelta):
        raise DataError(f"{name} must hold numbers or words, got {cells[0]!r}; for a trend, give the years as numbers")
    if not declared and _holds_numbers(name, cells):
        values = numbers(name, cells, f"; if its values are labels, use category({name})").copy()
        seen = values[present]
        return Numeric(float(seen.min()), float(seen.max())), values
    labels = Labels.of(name, cells)
    missing = labels.rows(lambda text: not text or (not declared and text.lower() in _NOT_KNOWN))
    require_rows(~missing, lambda row: f"{name} is missing" + f", as {labels.text(row)!r}" * bool(labels.text(row)))
    category = Categorical(tuple(sorted(labels.texts, key=_in_order)))
    return category, category.indices(name, labels)


def _holds_numbers(name: str, cells: NDArray[Any]) -> bool:
    """Tell whether any cell is a number, so that one slip of the keys does not turn a column into a category."""
    if cells.dtype.kind in "fiub" or math.isfinite(as_number(cells[0])):
        return True
    return any(math.isfinite(as_number(text)) for text in Labels.of(name, cells).texts)


def _in_order(level: str) -> tuple[float, str, str]:
    value = as_number(level)
    return math.inf if math.isnan(value) else value, level.casefold(), level
