"""A sheet of a workbook as rows of text, so that it is read by the same rules as any other table."""

import contextlib
import itertools
import threading
import zipfile
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from typing import Any, TypeVar

import attrs

from mrlframe.errors import DataError, missing_extra
from mrlframe.io.life_data.remedies import AmbiguityError, listed
from mrlframe.io.tables.cells import as_text, folded, is_value, quoted
from mrlframe.io.tables.delimited import Row
from mrlframe.io.tables.sheet_xml import Place, Survey, survey_ods, survey_xlsx
from mrlframe.io.tables.source import MOST_BYTES

_ROWS_INSPECTED = 200
_T = TypeVar("_T")


@attrs.frozen
class Sheet:
    """A sheet that calamine has loaded, with the errors and merged ranges that its values do not show."""

    _cells: Any
    _survey: Survey
    _decimal: str

    @property
    def name(self) -> str:
        """The name on its tab."""
        return str(self._cells.name)

    @property
    def height(self) -> int:
        """The number of its last row."""
        return int(self._cells.end[0]) + 1

    @property
    def has_values(self) -> bool:
        """Whether it holds numbers or dates, and not only notes."""
        return any(is_value(cell) for row in itertools.islice(self.rows(), _ROWS_INSPECTED) for cell in row)

    def rows(self, merged_from: int | None = None) -> Iterator[Row]:
        """Yield the rows from the top of the sheet, beginning at the first column that is used.

        From the row `merged_from` on, a merged cell fills its rows, and its columns too if it is a number or a date.
        """
        left = self._cells.start[1]
        errors: dict[int, list[tuple[int, str]]] = {}
        for (number, column), error in self._survey.errors.items():
            errors.setdefault(number, []).append((column - left, error))
        merged: dict[int, list[tuple[int, Place]]] = {}
        for (top, first), (bottom, last) in [*self._survey.merged, *(self._cells.merged_cell_ranges or ())]:
            if merged_from is not None and top >= merged_from and first >= left:
                merged.setdefault(top, []).append((first - left, (bottom, last - left)))
        held: dict[int, tuple[str, int]] = {}
        with _unreadable():
            for number, values in enumerate(self._cells.iter_rows()):
                row = [value if value == "" else as_text(value, self._decimal) for value in values]
                for column, error in errors.get(number, ()):
                    if 0 <= column < len(row):
                        row[column] = error
                for first, (bottom, last) in merged.get(number, ()):
                    for column in range(first, min(last + 1, len(row))):
                        if column == first or is_value(row[first]):
                            held[column] = row[first], bottom
                for column, (text, bottom) in held.items():
                    if number <= bottom:
                        row[column] = text
                yield row


def open_sheet(path: str, wanted: str | int | None, decimal: str) -> Sheet:
    """Return the sheet that is wanted, or else the one that holds numbers. A hidden sheet is the last resort."""
    try:
        import python_calamine
    except ImportError:
        raise missing_extra("excel", "reading a workbook") from None

    with _unreadable(), contextlib.ExitStack() as stack:
        archive = stack.enter_context(zipfile.ZipFile(path)) if zipfile.is_zipfile(path) else None
        members = {member.filename: member.file_size for member in archive.infolist()} if archive else {}
        if sum(members.values()) > MOST_BYTES:
            raise DataError(f"the workbook unpacks to more than the limit of {MOST_BYTES / 1e9:g} GB; save it as CSV")
        surveys = survey_ods(archive) if archive and "content.xml" in members else {}
        for name, survey in surveys.items():
            survey.require_compact(name)
        book = _interruptible(python_calamine.CalamineWorkbook.from_filelike, stack.enter_context(open(path, "rb")))

        def load(names: list[str]) -> Iterator[Sheet]:
            for name in names:
                is_xlsx = "xl/workbook.xml" in members
                survey = survey_xlsx(archive, name) if archive and is_xlsx else surveys.get(name, Survey())
                survey.require_compact(name)
                if (cells := _interruptible(book.get_sheet_by_name, name)).height:
                    yield Sheet(cells, survey, decimal)

        if wanted is not None:
            name = _named(book.sheet_names, wanted)
            if not (sheets := list(load([name]))):
                raise DataError(f"sheet {quoted(name)} is empty")
            return sheets[0]
        shown = [s.name for s in book.sheets_metadata if s.visible == python_calamine.SheetVisibleEnum.Visible]
        sheets = list(load(shown))
        if not any(sheet.has_values for sheet in sheets):
            sheets += load([name for name in book.sheet_names if name not in shown])
    if not sheets:
        raise DataError("the workbook is empty")
    chosen, *others = [sheet for sheet in sheets if sheet.has_values] or sheets[:1]
    if others:
        names = [sheet.name for sheet in (chosen, *others)]
        raise AmbiguityError(f"the sheets {listed(map(quoted, names))} all hold data", [{"sheet": n} for n in names])
    return chosen


@contextlib.contextmanager
def _unreadable() -> Iterator[None]:
    """Report whatever a damaged workbook makes its readers raise. A panic in Rust is not even an `Exception`."""
    try:
        yield
    except (DataError, KeyboardInterrupt, GeneratorExit, SystemExit):
        raise
    except BaseException as error:
        raise DataError(f"the file is not a workbook that can be read: {error}") from None


def _interruptible(function: Callable[[Any], _T], argument: object) -> _T:
    """Call native code in a thread of its own, since Ctrl-C is heard only while the main thread is in Python."""
    outcome: Future[_T] = Future()

    def call() -> None:
        try:
            outcome.set_result(function(argument))
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=call, daemon=True).start()
    return outcome.result()


def _named(names: list[str], wanted: str | int) -> str:
    by_name = {folded(name): name for name in names} if isinstance(wanted, str) else {}
    name = ({str(i): name for i, name in enumerate(names, 1)} | by_name).get(folded(str(wanted)))
    if name is None:
        raise DataError(f"there is no sheet {wanted!r}; the sheets are {', '.join(map(quoted, names))}")
    return name
