"""A data frame or a dict of columns as text, so that it is read by the same rules as a file."""

import itertools
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mrlframe.errors import DataError
from mrlframe.estimation.given_columns import is_missing
from mrlframe.io.tables.cells import as_text
from mrlframe.io.tables.delimited import Batch


def is_frame(source: object) -> bool:
    """Tell a table in memory from a file."""
    return isinstance(source, Mapping) or hasattr(source, "columns")


def columns_of(frame: Any) -> dict[str, NDArray[Any]]:
    """Return the columns by name. Those of a dict may differ in length, as lists of failures and suspensions do."""
    columns = {}
    for name in frame if isinstance(frame, Mapping) else frame.columns:
        values = frame[name]
        if np.ma.isMaskedArray(values):
            values = values.tolist()
        column = np.asarray(values, dtype=object if isinstance(values, list | tuple) else None)
        if column.ndim != 1:
            raise DataError(f"{name!r} must be one column, got shape {column.shape}")
        columns[" ".join(str(name).split())] = column
    if not columns:
        raise DataError("there are no columns")
    return columns


def frame_batches(columns: list[NDArray[Any]], decimal: str, size: int) -> Iterator[Batch]:
    """Yield the rows `size` at a time, numbered from 0."""
    height = max(map(len, columns))
    for first in range(0, height, size):
        texts = [_texts(column[first : first + size], decimal) for column in columns]
        rows = itertools.zip_longest(*texts, fillvalue="")
        yield list(itertools.chain.from_iterable(rows)), np.arange(first, min(first + size, height))


def _texts(column: NDArray[Any], decimal: str) -> list[str]:
    if column.dtype.kind in "mM":
        # In nanoseconds these would turn into plain integers.
        column = column.astype(f"{column.dtype.kind}8[us]")
    return ["" if is_missing(value) else as_text(value, decimal) for value in column.tolist()]
