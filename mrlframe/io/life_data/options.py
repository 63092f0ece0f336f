"""What a user can say about a file where guessing cannot settle it."""

import codecs
import datetime
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import attrs

from mrlframe.errors import ParameterError

ColumnName: TypeAlias = str | int
"""A header, or a position counted from 1."""
Code: TypeAlias = str | float

ROLES = {
    "time": "the ages",
    "status": "whether each unit failed",
    "count": "how many units each row stands for",
    "weight": "weights, which are counts that need not be whole",
    "entry": "the ages at which observation began",
    "lower": "the start of the interval that holds each failure",
    "upper": "the end of that interval",
    "failures": "the ages of the failures alone, or their number at each age",
    "suspensions": "the ages of the survivors alone, or their number at each age",
    "installed": "the dates of installation",
    "removed": "the dates of removal",
}
SEPARATORS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " ", "none": ""}
DATE_ORDERS = ("dmy", "mdy", "ymd")


def option(keyword: str, value: str) -> str:
    """Spell an option for a message, which is read both on the command line and in Python."""
    return f"--{keyword.replace('_', '-')} {value} ({keyword}= in Python)"


def column_option(role: str) -> str:
    """Spell the option that names the column of a role."""
    return option(f"{role}_column", "NAME")


def _several(given: Any) -> tuple[Any, ...]:
    if given is None:
        return ()
    return tuple(given) if isinstance(given, Iterable) and not isinstance(given, str) else (given,)


def _named(columns: Mapping[str, ColumnName | None]) -> dict[str, ColumnName]:
    return {role: name for role, name in columns.items() if name is not None}


def _separator(given: str | None) -> str | None:
    return given if given is None else SEPARATORS.get(given, given)


@attrs.frozen(kw_only=True)
class Options:
    """The keywords of `read_life_data`, with those that name columns gathered by role."""

    columns: dict[str, ColumnName] = attrs.field(factory=dict, converter=_named)
    ignore: tuple[ColumnName, ...] = attrs.field(default=None, converter=_several)
    failed: tuple[Code, ...] = attrs.field(default=None, converter=_several)
    survived: tuple[Code, ...] = attrs.field(default=None, converter=_several)
    as_of: str | datetime.date | None = None
    date_order: str | None = None
    decimal: str | None = None
    separator: str | None = attrs.field(default=None, converter=_separator)
    encoding: str | None = None
    sheet: str | int | None = None

    def __attrs_post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise ParameterError(f"decimal must be '.' or ',', got {self.decimal!r}")
        if self.date_order not in (None, *DATE_ORDERS):
            raise ParameterError(f"date_order must be one of {', '.join(DATE_ORDERS)}, got {self.date_order!r}")
        if self.separator not in (None, *SEPARATORS.values()):
            raise ParameterError(f"separator must be one of {', '.join(SEPARATORS)}, got {self.separator!r}")
        if self.encoding is not None:
            try:
                "".encode(codecs.lookup(self.encoding).name)
            except LookupError:
                raise ParameterError(f"encoding must be a name such as cp1252, got {self.encoding!r}") from None
