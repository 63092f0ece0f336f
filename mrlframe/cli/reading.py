"""The options that say how to read a file, and the account of how it was read."""

import argparse
import contextlib
import sys
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import attrs

from mrlframe.cli import terminal
from mrlframe.errors import DataError, MrlframeError
from mrlframe.io.life_data import reader
from mrlframe.io.life_data.options import DATE_ORDERS, ROLES, SEPARATORS, Options
from mrlframe.io.life_data.rows import Account
from mrlframe.io.tables.source import Source
from mrlframe.report.number_format import counted

_SKIPPED = {
    "title": "above the table",
    "empty": "empty",
    "zero_count": "with a count of 0",
    "total": "of totals",
    "failed_at_zero": "with a failure at age 0",
    "not_yet_installed": "installed after the as-of date",
}
_MOST_LISTED = 8


def add_options(parser: argparse.ArgumentParser, *, roles: Iterable[str] = ROLES, by: bool = True) -> None:
    """Declare the reading options. The command declares the file itself."""
    group = parser.add_argument_group("reading the file", "needed only where the file could be read in two ways")
    add = group.add_argument
    if by:
        parser.add_argument("--by", metavar="COLUMN", help="analyse each group of rows that share a value here")
    add("--failed", action="append", metavar="CODE", help="the status code of a failure; may be repeated")
    add("--survived", action="append", metavar="CODE", help="the status code of a survivor; may be repeated")
    if by:
        add("--left-censored", action="append", metavar="CODE", help="the code of a failure before the age")
        add("--interval-censored", action="append", metavar="CODE", help="the code of a failure within an interval")
        add("--all-failed", action="store_true", help="no column is a status: every unit failed")
        add(
            "--failed-at-zero", metavar="RULE", help="omit or keep failures at age 0, or the age before which they came"
        )
    add("--as-of", metavar="DATE", help="the day on which records of installation and removal end")
    for role in roles:
        add(f"--{role}-column", metavar="NAME", help=f"the column of {ROLES[role]}")
    add("--ignore", action="append", metavar="NAME", help="a column that plays no part; may be repeated")
    add("--date-order", choices=DATE_ORDERS, help="the order in a date such as 01/02/2024")
    add("--decimal", metavar="MARK", help="the decimal mark: . or ,")
    add("--separator", metavar="NAME", help=f"what separates the cells: {', '.join(SEPARATORS)}")
    add("--encoding", metavar="NAME", help="the encoding of the text, such as cp1251")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")


def options(arguments: argparse.Namespace) -> Options:
    """Return the options that were given."""
    given = vars(arguments)
    plain = {name: given[name] for name in attrs.fields_dict(Options).keys() & given.keys() - {"columns"}}
    return Options(columns={role: given.get(f"{role}_column") for role in ROLES}, **plain)


def source(file: str) -> Source:
    """Return the file, or standard input for ``-``."""
    if file != "-":
        return file
    if sys.stdin is None:
        raise DataError("standard input is closed")
    return getattr(sys.stdin, "buffer", sys.stdin)


def read(
    file: str, arguments: argparse.Namespace, *, keep: Iterable[str] = (), mode: str | None = None
) -> reader.Reading:
    """Read life data as the arguments say, with the covariates in `keep` and a column of failure modes."""
    return reader.read(source(file), options(arguments), by=arguments.by, keep=keep, mode=mode)


@contextlib.contextmanager
def warning_on_failure(account: Mapping[str, Any]) -> Iterator[None]:
    """Print the warnings in an `account_json` if the block fails, as they may say why, and no answer will hold them."""
    try:
        yield
    except MrlframeError:
        for warning in account.get("warnings", ()):
            terminal.complain("warning", warning["message"])
        raise


def account_json(account: Account) -> dict[str, Any]:
    """Return how a file was read, ready for JSON. Programs read these keys, so they do not follow the class."""
    keys = "source time_unit rows columns unused coding skipped notes encoding separator sheet decimal date_order as_of"
    warnings = [{"code": "reading", "message": message} for message in account.assumptions]
    return {key: getattr(account, key) for key in keys.split()} | {"warnings": warnings}


def account_lines(account: Account) -> list[str]:
    """Return how a file was read, as lines for `terminal.say`."""
    if account.sheet is not None:
        spec = [f"sheet {account.sheet}"]
    else:
        name = next((name for name, mark in SEPARATORS.items() if mark == account.separator), account.separator)
        spec = [str(account.encoding), f"{name}-separated" if account.separator else "one column"]
    spec += ["decimal comma"] * (account.decimal == ",")
    spec += [f"dates as {account.date_order}"] * (account.date_order is not None)
    spec += [f"as of {account.as_of}"] * (account.as_of is not None)
    columns = ", ".join(f"{role} = {name}" for role, name in account.columns.items())
    columns += f"; ages in {account.time_unit}" if account.time_unit else ""
    columns += f"; not used: {_listed(account.unused)}" if account.unused else ""
    lines = [f"Read {account.source}: {counted(account.rows, 'row')} ({', '.join(spec)})", f"Columns: {columns}"]
    if account.coding:
        lines.append(f"Status: {_listed(f'{code or repr(code)} = {means}' for code, means in account.coding.items())}")
    if account.skipped:
        lines.append(f"Rows skipped: {', '.join(f'{n:,} {_SKIPPED[why]}' for why, n in account.skipped.items())}")
    return lines + [f"Note: {note}" for note in account.notes] + [f"Warning: {text}" for text in account.warnings]


def _listed(items: Iterable[str]) -> str:
    names = list(items)
    return ", ".join(names[:_MOST_LISTED]) + f" and {len(names) - _MOST_LISTED} more" * (len(names) > _MOST_LISTED)
