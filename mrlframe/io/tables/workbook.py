"""A sheet of a workbook as rows of text, so that it is read by the same rules as any other table."""

import contextlib
import functools
import itertools
import posixpath
import re
import zipfile
from collections.abc import Callable, Iterator
from typing import Any

from mrlframe.errors import DataError, missing_extra
from mrlframe.io.life_data.options import option
from mrlframe.io.tables.cells import folded, is_value, quoted
from mrlframe.io.tables.delimited import Row
from mrlframe.io.tables.source import MOST_BYTES

_ROWS_INSPECTED = 200
_LINKS = "xl/_rels/workbook.xml.rels"
_ERROR = re.compile(rb'<c(?=[^<>]* t="e")[^<>]* r="([A-Z]+)(\d+)"[^<>]*>(?:<f[^<]*(?:</f>)?)?<v>(#[!-;?-Z]*)</v>')


def open_sheet(path: str, wanted: str | int | None, decimal: str) -> tuple[str, int, Callable[[], Iterator[Row]]]:
    """Return a sheet's name, its number of rows, and a function that starts on its rows afresh."""
    try:
        import python_calamine
    except ImportError:
        raise missing_extra("excel", "reading a workbook") from None

    with contextlib.suppress(zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > MOST_BYTES:
            raise DataError(f"the workbook unpacks to more than the limit of {MOST_BYTES / 1e9:g} GB; save it as CSV")
    try:
        with open(path, "rb") as stream:
            book = python_calamine.CalamineWorkbook.from_filelike(stream)
        names = book.sheet_names if wanted is None else [_named(book.sheet_names, wanted)]
        sheets = [sheet for sheet in map(book.get_sheet_by_name, names) if sheet.height]
    except python_calamine.CalamineError as error:
        raise DataError(f"the file is not a workbook that can be read: {error}") from None

    def rows(sheet: Any, errors: dict[int, dict[int, str]]) -> Iterator[Row]:
        # The rows begin at the top of the sheet, but the columns at the first that is used.
        for number, values in enumerate(sheet.iter_rows(), 1):
            row = [_text(value, decimal) for value in values]
            for column, error in errors.get(number, {}).items():
                if 0 <= column - sheet.start[1] < len(row):
                    row[column - sheet.start[1]] = error
            yield row

    def has_values(sheet: Any) -> bool:
        return any(is_value(cell) for row in itertools.islice(rows(sheet, {}), _ROWS_INSPECTED) for cell in row)

    if not sheets:
        raise DataError("the workbook is empty" if wanted is None else f"sheet {quoted(names[0])} is empty")
    chosen, *others = list(filter(has_values, sheets)) or sheets[:1]
    if others:
        listed = ", ".join(quoted(sheet.name) for sheet in (chosen, *others))
        raise DataError(f"the sheets {listed} all hold data; choose one with {option('sheet', 'NAME')}")
    errors = _errors(path, chosen.name)
    return chosen.name, (chosen.end or (0, 0))[0] + 1, lambda: rows(chosen, errors)


def _errors(path: str, name: str) -> dict[int, dict[int, str]]:
    """Return an xlsx sheet's errors, such as #DIV/0!, by row from 1 and column from 0.

    Calamine gives them as empty cells, and an empty cell may mean a survivor.
    """
    from xml.etree import ElementTree

    errors: dict[int, dict[int, str]] = {}
    with contextlib.suppress(zipfile.BadZipFile, KeyError, ElementTree.ParseError), zipfile.ZipFile(path) as archive:
        sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        links = {s.get("name"): link for s in sheets for key, link in s.items() if key.endswith("}id")}
        targets = {r.get("Id"): r.get("Target", "") for r in ElementTree.fromstring(archive.read(_LINKS))}
        content = archive.read(posixpath.join("/xl", targets[links[name]]).lstrip("/"))
        for letters, row, error in _ERROR.findall(content) if b't="e"' in content else ():
            column = functools.reduce(lambda total, letter: 26 * total + letter - ord("A") + 1, letters, 0)
            errors.setdefault(int(row), {})[column - 1] = error.decode()
    return errors


def _named(names: list[str], wanted: str | int) -> str:
    by_name = {folded(name): name for name in names} if isinstance(wanted, str) else {}
    name = ({str(i): name for i, name in enumerate(names, 1)} | by_name).get(folded(str(wanted)))
    if name is None:
        raise DataError(f"there is no sheet {wanted!r}; the sheets are {', '.join(map(quoted, names))}")
    return name


def _text(value: object, decimal: str) -> str:
    return repr(value).removesuffix(".0").replace(".", decimal) if isinstance(value, float) else str(value)
