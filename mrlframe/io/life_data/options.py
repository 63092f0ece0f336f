"""What a user can say about a file where guessing cannot settle it."""

import codecs
import contextlib
import datetime
import math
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
    "inspected": "the number of units inspected or shipped, of which some had failed",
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


def _zero_rule(given: str | float | None) -> str | float | None:
    if given is None or given in ("omit", "keep"):
        return given
    with contextlib.suppress(TypeError, ValueError):
        if 0 < float(given) < math.inf:
            return float(given)
    raise ParameterError(f"failed_at_zero must be omit, keep or a positive age, got {given!r}")


@attrs.frozen(kw_only=True)
class Options:
    """The keywords of `read_life_data`, with those that name columns gathered by role."""

    columns: dict[str, ColumnName] = attrs.field(factory=dict, converter=_named)
    ignore: tuple[ColumnName, ...] = attrs.field(default=None, converter=_several)
    failed: tuple[Code, ...] = attrs.field(default=None, converter=_several)
    survived: tuple[Code, ...] = attrs.field(default=None, converter=_several)
    left_censored: tuple[Code, ...] = attrs.field(default=None, converter=_several)
    interval_censored: tuple[Code, ...] = attrs.field(default=None, converter=_several)
    all_failed: bool = False
    failed_at_zero: str | float | None = attrs.field(default=None, converter=_zero_rule)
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

    @property
    def codes(self) -> tuple[Code, ...]:
        """All the status codes that were given."""
        return self.failed + self.survived + self.left_censored + self.interval_censored

    def amended(self, keywords: Mapping[str, Any]) -> "Options":
        """Return the options with more keywords of `read_life_data`. A list adds to the values that there are."""
        changes: dict[str, Any] = {"columns": dict(self.columns)}
        for keyword, value in keywords.items():
            if keyword.endswith("_column"):
                changes["columns"][keyword.removesuffix("_column")] = value
            else:
                changes[keyword] = (*getattr(self, keyword), *value) if isinstance(value, list) else value
        return attrs.evolve(self, **changes)
