"""What calamine does not tell of a sheet, read from its XML: how far it reaches, and the cells that hold errors.

Calamine sets aside memory for every cell up to the farthest, and ends the process if there is none. It gives an error
as an empty cell, which may mean a survivor.
"""

import functools
import posixpath
import zipfile
from collections.abc import Callable
from typing import TypeAlias
from xml.parsers import expat

import attrs

from mrlframe.errors import DataError
from mrlframe.io.tables.cells import quoted

Place: TypeAlias = tuple[int, int]
"""A row and a column, counted from 0."""
_Start: TypeAlias = Callable[[str, dict[str, str]], None]

_SMALL_AREA = 2_000_000
"""So many cells take 64 MB and a second or so to pass over."""
_SPARSEST = 20
"""A larger sheet must have a value in one cell of so many."""
_UNSAVED = "#UNCALCULATED!"


@attrs.define
class Survey:
    """The cells of a sheet that have values."""

    cells: int = 0
    last: Place = (0, 0)
    widest: Place = (0, 0)
    errors: dict[Place, str] = attrs.Factory(dict)
    merged: list[tuple[Place, Place]] = attrs.Factory(list)

    def add(self, place: Place) -> None:
        """Count a cell."""
        self.cells += 1
        if place[0] >= self.last[0]:
            self.last = place
        if place[1] > self.widest[1]:
            self.widest = place

    def require_compact(self, name: str) -> None:
        """Refuse a sheet that a stray cell makes vast."""
        if (self.last[0] + 1) * (self.widest[1] + 1) > max(_SMALL_AREA, _SPARSEST * self.cells):
            far = " and ".join(dict.fromkeys(map(_reference, (self.last, self.widest))))
            raise DataError(
                f"sheet {quoted(name)} has {self.cells:,} values but reaches as far as {far}; "
                "clear the stray cells, or copy the table to a new workbook"
            )


def _reference(place: Place) -> str:
    letters, number = "", place[1] + 1
    while number:
        number, letter = divmod(number - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{place[0] + 1}"


@functools.lru_cache(maxsize=1 << 14)
def _column(letters: str) -> int:
    return functools.reduce(lambda total, letter: 26 * total + ord(letter) - ord("A") + 1, letters.upper(), 0) - 1


def _parse(archive: zipfile.ZipFile, member: str, start: _Start, parser: expat.XMLParserType | None = None) -> None:
    parser = parser or expat.ParserCreate()
    parser.StartElementHandler = start
    with archive.open(member) as stream:
        parser.ParseFile(stream)


def _elements(archive: zipfile.ZipFile, member: str, tag: str) -> list[dict[str, str]]:
    """Return the attributes of each element of one name, without their prefixes."""
    found = []

    def start(name: str, attributes: dict[str, str]) -> None:
        if name.rpartition(":")[2] == tag:
            found.append({key.rpartition(":")[2]: value for key, value in attributes.items()})

    _parse(archive, member, start)
    return found


def survey_xlsx(archive: zipfile.ZipFile, name: str) -> Survey:
    """Survey one sheet. A formula that was saved without its value counts as an error."""
    link = next(sheet["id"] for sheet in _elements(archive, "xl/workbook.xml", "sheet") if sheet["name"] == name)
    links = _elements(archive, "xl/_rels/workbook.xml.rels", "Relationship")
    target = next(entry["Target"] for entry in links if entry["Id"] == link)
    member = posixpath.join("/xl", target.removeprefix("xl/")).lstrip("/")
    survey, parser = Survey(), expat.ParserCreate()
    row, column, kind = -1, -1, None

    def value(text: str) -> None:
        if text.strip():
            parser.CharacterDataHandler = None
            survey.errors.pop((row, column), None)
            if kind == "e":
                survey.errors[row, column] = text.strip()

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal row, column, kind
        tag = tag.rpartition(":")[2]
        if tag == "c":
            parser.CharacterDataHandler = None
            kind, column = attributes.get("t"), column + 1
            if reference := attributes.get("r"):
                letters = reference.rstrip("0123456789")
                row, column = int(reference[len(letters) :]) - 1, _column(letters)
        elif tag in ("v", "is"):
            survey.add((row, column))
            if kind == "e" or (row, column) in survey.errors:
                parser.CharacterDataHandler = value
        elif tag == "f" and kind not in ("str", "inlineStr"):
            survey.errors[row, column] = _UNSAVED
        elif tag == "row":
            row, column = int(attributes.get("r", row + 2)) - 1, -1

    _parse(archive, member, start, parser)
    return survey


def survey_ods(archive: zipfile.ZipFile) -> dict[str, Survey]:
    """Survey every sheet, as calamine loads them all. Here one element may stand for many rows or cells."""
    surveys: dict[str, Survey] = {}
    survey, rows, columns = Survey(), range(0), range(0)

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal survey, rows, columns
        if tag == "table:table":
            survey, rows = surveys.setdefault(attributes.get("table:name", ""), Survey()), range(0)
        elif tag == "table:table-row":
            rows = range(rows.stop, rows.stop + int(attributes.get("table:number-rows-repeated", 1)))
            columns = range(0)
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            columns = range(columns.stop, columns.stop + int(attributes.get("table:number-columns-repeated", 1)))
            place = rows.start, columns.start
            if "office:value-type" in attributes:
                survey.add((rows.stop - 1, columns.stop - 1))
            if attributes.get("calcext:value-type") == "error":
                survey.errors[place] = "#ERROR!"
            down, across = (int(attributes.get(f"table:number-{side}-spanned", 1)) for side in ("rows", "columns"))
            if down * across > 1:
                survey.merged.append((place, (place[0] + down - 1, place[1] + across - 1)))

    _parse(archive, "content.xml", start)
    return surveys
