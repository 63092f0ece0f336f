"""A caller's lists, arrays and Series as checked columns of floats. Messages count rows from 0."""

import datetime
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mrlframe.errors import DataError, ParameterError, warn
from mrlframe.estimation.status import FLAGS, WORDS, Status
from mrlframe.protocol import Array

SECONDS = {
    "seconds": 1.0,
    "minutes": 60.0,
    "hours": 3600.0,
    "days": 86_400.0,
    "weeks": 7 * 86_400.0,
    "months": 365.25 * 86_400 / 12,
    "years": 365.25 * 86_400,
}
"""The length of each unit of the calendar."""


def require(valid: NDArray[np.bool_], complaint: Callable[[int], str]) -> None:
    """Refuse the first row that is not valid."""
    if not valid.all():
        row = int(valid.argmin())
        raise DataError(f"row {row}: {complaint(row)}")


def is_missing(value: Any) -> bool:
    """Tell None, and the values that do not equal themselves: NaN, NaT and pandas' NA."""
    same = value == value
    return value is None or not (isinstance(same, bool | np.bool_) and same)


def warn_of_indexes(**columns: Any) -> None:
    """Warn if pandas would pair the rows of two Series otherwise than by position, as we do."""
    indexes = [(name, c.index) for name, c in columns.items() if hasattr(getattr(c, "index", None), "equals")]
    for name, index in indexes[1:]:
        if not index.equals(indexes[0][1]):
            warn(
                f"{indexes[0][0]} and {name} have different indexes, and are paired by position; "
                "align them first, or give .to_numpy() if that is meant",
                UserWarning,
            )


def numbers(name: str, values: ArrayLike, rows: int | None = None) -> Array:
    """Return a private copy of one column, with NaN for no value. If `rows` is known, a scalar stands for all."""
    return _floats(name, _array(name, values, rows))


def durations(name: str, values: ArrayLike, unit: str | None, rows: int | None = None) -> Array:
    """Return `numbers`, of which timedeltas are in `unit`."""
    if unit is not None and unit not in SECONDS:
        raise ParameterError(f"unit must be one of {', '.join(SECONDS)}, got {unit!r}")
    given = _array(name, values, rows)
    if given.dtype.kind == "O" and any(isinstance(value, datetime.timedelta | np.timedelta64) for value in given):
        timed = [is_missing(value) or isinstance(value, datetime.timedelta | np.timedelta64) for value in given]
        require(np.array(timed), lambda i: f"{name} must be a timedelta like the others, got {given[i]!r}")
        given = np.array([None if is_missing(value) else value for value in given], "timedelta64[us]")
    if given.dtype.kind != "m":
        return _floats(name, given)
    if unit is None:
        raise DataError(f'{name} holds timedeltas, so say what the ages are to be in, as in unit="hours"')
    return np.asarray(given / np.timedelta64(1, "s") / SECONDS[unit])


def ages(name: str, values: ArrayLike, unit: str | None, rows: int | None = None) -> Array:
    """Return `durations`, which must be finite and not negative."""
    found = durations(name, values, unit, rows)
    require((found >= 0) & (found < np.inf), lambda i: f"{name} must be a finite age, zero or more, got {found[i]:g}")
    return found


def statuses(values: ArrayLike, rows: int) -> NDArray[np.int8]:
    """Return the `Status` that each flag or word gives."""
    given = _array("failed", values, rows)
    if given.dtype.kind in "fiub":
        found: NDArray[np.int8] = (given == 1) * np.int8(Status.FAILED) + (given == 0) * np.int8(Status.SURVIVED)
    else:
        texts = list(map(str, given.tolist()))
        meanings = {text: _status(text) for text in set(texts)}
        found = np.fromiter(map(meanings.__getitem__, texts), np.int8, rows)
    require(
        (found != Status.BLANK) & (found != Status.FAILED_BETWEEN),
        lambda i: f"failed must be true or false, 1 or 0, or a word such as F, S or Left, got {given.tolist()[i]!r}",
    )
    return found


def _status(text: str) -> Status:
    word = " ".join(text.casefold().removesuffix(".0").replace("-", " ").replace("_", " ").split())
    if word in FLAGS:
        return Status.FAILED if FLAGS[word] else Status.SURVIVED
    return WORDS.get(word, Status.BLANK)


def _array(name: str, values: ArrayLike, rows: int | None) -> NDArray[Any]:
    try:
        given = np.asarray(values)
    except ValueError:
        raise DataError(f"{name} must be one column of numbers, got rows of different lengths") from None
    if given.ndim == 0 and rows is not None:
        given = np.broadcast_to(given, rows)
    if given.ndim != 1:
        raise DataError(f"{name} must be one column of real numbers, got {given.dtype} of shape {given.shape}")
    if rows is not None and given.size != rows:
        raise DataError(f"row {min(rows, given.size)}: {name} has {given.size} rows, but there are {rows} ages")
    if hasattr(values, "_mask") and isinstance(values, np.ndarray):
        require(~np.ma.getmaskarray(values), lambda i: f"{name} is masked")
    return given


def _floats(name: str, given: NDArray[Any]) -> Array:
    if given.dtype.kind in "cmM":
        raise DataError(f"{name} must be one column of real numbers, got {given.dtype} of shape {given.shape}")
    if given.dtype.kind in "fiub":
        return given.astype(np.float64)
    found = np.empty(given.size)
    for row, value in enumerate(given.tolist()):
        try:
            found[row] = np.nan if is_missing(value) else float(value)
        except (TypeError, ValueError):
            raise DataError(f"row {row}: {name} must be a number, got {value!r}") from None
    return found
