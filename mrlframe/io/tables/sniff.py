"""Finding the table in the first lines of a file: its separator, its header and the titles above."""

import itertools
import re
import statistics
from collections.abc import Iterable, Sequence

import attrs

from mrlframe.errors import DataError
from mrlframe.io.life_data.headers import header, is_unit
from mrlframe.io.life_data.remedies import AmbiguityError
from mrlframe.io.tables.cells import folded, is_clock, is_date, is_number, is_value, quoted
from mrlframe.io.tables.delimited import Row, filled, split
from mrlframe.io.tables.periods import is_series

_MOST_TITLES = 100


@attrs.frozen
class TableExtent:
    """The top of a table. `start` counts the rows before the data; `names` are all empty if there is no header."""

    names: tuple[str, ...]
    start: int
    titles: int


def _width(row: Row) -> int:
    return max((i + 1 for i, cell in enumerate(row) if cell.strip()), default=0)


def _known(row: Row) -> int:
    return 0 if any(map(is_value, row)) else sum(header(cell).is_known for cell in row)


def _is_sound(cell: str) -> bool:
    return is_number(cell) or is_date(cell) or is_clock(cell)


def _form(cell: str) -> str:
    return "date" if is_date(cell) else "number" if is_value(cell) else ""


def _mostly(flags: Iterable[bool]) -> bool:
    votes = list(flags)
    return 2 * sum(votes) > len(votes)


def find_separator(lines: Sequence[str], decimal: str | None) -> str:
    """Return the separator under which the lines are a table that holds numbers or dates."""
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?\W*', lines[0].rstrip("\r\n"), re.IGNORECASE)):
        return declared[1]
    lines = [line for line in lines if line.strip(' \t\r\n,;|"')]
    # The later lines speak for the table, since titles may outnumber the rows of a short one.
    body = [line.strip() for line in lines[len(lines) // 2 :]]
    tables = {separator: [row for row in split(lines, separator) if filled(row)] for separator in "\t;|, "}
    whole = _mostly(map(_is_sound, body))
    for separator, rows in tables.items():
        if separator == " " and (named := _separator_of_header(tables)):
            return named
        later = rows[len(rows) // 2 :]
        if not _mostly(len(row) > 1 and any(map(_is_sound, row)) for row in later):
            continue
        if separator in ", " and whole and _is_one_column(rows, separator, decimal):
            return ""
        if any(len(filled(row)) > 1 for row in rows):
            return separator
    return ""


def _separator_of_header(tables: dict[str, list[Row]]) -> str | None:
    """Return the separator of a table that only its header reveals, as its rows are faulty or stop short."""
    for separator in "\t;|,":
        rows = tables[separator]
        known = max((_known(row) for row in rows[:_MOST_TITLES] if len(row) > 1), default=0)
        later = tables[" "][len(rows) // 2 :]
        spaced = (len(row) > 1 and separator not in "".join(row) and any(map(is_number, row)) for row in later)
        if known > 1 and _mostly(spaced):
            return " "
        if known > 1 or (known and _mostly(len(row) > 1 for row in rows)):
            return separator
    return None


def _is_one_column(rows: list[Row], separator: str, decimal: str | None) -> bool:
    """Tell whether lines such as ``120,5`` or ``1 200`` are each one number."""
    data = [row for row in rows if is_value(row[0])]
    names = next((row for row in reversed(rows[:_MOST_TITLES]) if not any(map(is_value, row))), [])
    ragged = len({len(row) for row in data}) > 1
    if separator == " ":
        if not all(is_number(" ".join(row)) for row in data) or (ragged and _known(names) < 2):
            return True
        longest = max((" ".join(row) for row in data), key=len)
        raise AmbiguityError(
            f"{quoted(longest)} may be one number or several", [{"separator": "none"}, {"separator": "space"}]
        )
    if len(names) > 1:
        return False
    flags = all(row[-1].strip() in ("0", "1") for row in data if len(row) > 1)
    return decimal == "," or (not flags and (ragged or _known(names) > 0))


def sniff_table(rows: Sequence[Row], separator: str | None = None, lines: Sequence[str] = ()) -> TableExtent:
    """Find the header, if there is one, in the first rows of a file. Text also has a separator and its lines."""
    if not any(map(filled, rows)):
        raise DataError("the file is empty")
    top = _header_of_periods(rows)
    top = _find_header(rows) if top is None else top
    if top is None:
        return TableExtent(("",) * max(map(_width, rows)), 0, 0)
    names, start = [" ".join(cell.split()) for cell in rows[top]], top + 1
    if start < len(rows) and filled(rows[start]) and all(map(is_unit, filled(rows[start]))):
        for i, unit in enumerate(rows[start][: len(names)]):
            if unit := unit.strip(" ()[]-"):
                names[i] += f" ({unit})"
        start += 1
    data = [row for row in rows[start:] if filled(row)]
    titles = sum(bool(filled(row)) for row in rows[:top])
    width = max(map(_width, data), default=0)
    if separator is not None:
        names = _respaced(names, data, separator, lines[top])
    if _has_row_names(names, data, lines[top:]):
        names.insert(0, "")
    elif len(names) == 1 and _mostly(_width(row) > 1 for row in data):
        return TableExtent(("",) * width, start, titles + 1)
    return TableExtent(tuple(names[: max(width, _width(names))]) or ("",), start, titles)


def _respaced(names: Row, data: list[Row], separator: str, line: str) -> Row:
    """Return the names of a header that is spaced otherwise than its rows."""
    width = max(map(_width, data), default=0)
    if separator == " " and len(names) > width:
        # The names hold blanks, or follow the "#" of NumPy's savetxt.
        line = line.strip().removeprefix("#").strip()
        names = re.split(r"\s{2,}|\t", line)
        return names if len(names) == width else re.findall(r"\S+(?: [(\[].*?[)\]])?", line)
    if not data or len(filled(names)) == _width(names) == width:
        return names
    usual = statistics.mode(len(filled(row)) for row in data)
    if separator == "\t" and _width(names) > len(filled(names)) >= statistics.mode(map(_width, data)):
        # Extra tabs in the header leave cells without a name, and names without cells.
        unnamed = [i for i, name in enumerate(names) if not name]
        return filled(names) if any(filled(row[i : i + 1]) for row in data for i in unnamed) else names
    if _width(names) < usual:
        for gap in (r"[\t,;|]", r"\s{2,}|[\t,;|]", r"[\s,;|]+"):
            pieces = filled([piece.strip(' "') for piece in re.split(gap, line.strip())])
            if len(pieces) == usual and _known(pieces) > max(_known(names), 1):
                return pieces
    return names


def _has_row_names(names: Row, data: list[Row], lines: Sequence[str]) -> bool:
    """Tell whether the rows have numbers in a column that the header leaves out, as R's write.table has it."""
    if len(data) < 2 or not all(len(row) == len(names) + 1 for row in data):
        return False
    only_first_quoted = all(re.match(r'"\d+"(?!.?"\d)', line) for line in lines[1:] if line.strip())
    numbered = any(all(row[0] == str(i) for i, row in enumerate(data, first)) for first in (0, 1))
    return numbered or (len(lines) > 1 and only_first_quoted)


def _header_of_periods(rows: Sequence[Row]) -> int | None:
    """Return the position of a header such as "Shipped, 1, 2, 3", whose numbers or dates would pass for data."""
    for position, (row, below) in enumerate(itertools.pairwise(rows[:_MOST_TITLES])):
        cells = filled(row)
        named = list(itertools.takewhile(lambda cell: not is_value(cell), cells))
        series = list(itertools.takewhile(is_value, cells[len(named) :]))
        heads_numbers = any(name in named and is_number(cell) for name, cell in zip(row, below, strict=False))
        if heads_numbers and is_series(series):
            return position
        if len(series) > 1 or (series and not named):
            break
    return None


def _find_header(rows: Sequence[Row]) -> int | None:
    """Return the position of the row that holds the column names, if there is one."""
    best, known = _likeliest_header(rows)
    if best is None:
        return None
    below = [row for row in rows[best + 1 :] if filled(row)]
    # A first row of data whose number is mistyped still shares its codes with the rows beneath.
    repeated = any(folded(a) == folded(b) != "" for row in below[:20] for a, b in zip(rows[best], row, strict=False))
    if repeated and known < 2 and not any(header(cell).is_time for cell in rows[best]):
        return None
    shapes = {tuple(map(_form, row)) for row in below}
    like_data = [any(map(_form, row)) and tuple(map(_form, row)) in shapes for row in rows[:best]]
    alike = [
        position for position in range(best) if like_data[position] and not rows[position][0].strip().endswith(":")
    ]
    # Skipping these as titles would lose units. Without a header, the row of text is reported as a bad one.
    return None if len(alike) > 1 or best - 1 in alike else best


def _likeliest_header(rows: Sequence[Row]) -> tuple[int | None, int]:
    """Return the row of text before the data that looks most like column names, and how many of them are known."""
    later = [row for row in rows[len(rows) // 2 :] if filled(row)]
    several = _mostly(len(filled(row)) > 1 for row in later)
    best, best_score, adjacent = None, (False, 0, 0), True
    for position, row in enumerate(rows[:_MOST_TITLES]):
        cells = filled(row)
        if any(map(is_value, cells)):
            if is_number(cells[0]):
                break
            adjacent = False
        elif cells:
            if best == position - 1 and best_score[1] and all(map(is_unit, cells)):
                continue
            score = (len(cells) > 1 or not several, _known(cells), len(cells))
            if score > best_score or (score == best_score and adjacent):
                best, best_score, adjacent = position, score, True
    return best, best_score[1]
