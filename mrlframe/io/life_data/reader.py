"""Life data from a file as people keep it."""

import datetime
from collections.abc import Iterable
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from mrlframe.errors import DataError, warn
from mrlframe.estimation.data import LifeData
from mrlframe.io.life_data.options import Code, ColumnName, Options
from mrlframe.io.life_data.rows import Account, RowDecoder, words
from mrlframe.io.tables.source import Source, name_of
from mrlframe.io.tables.table import Block, open_table


@attrs.frozen
class Reading:
    """A file's data, how it was read, and the data of each group in the order in which the groups first appear.

    `kept` and `modes` hold the further columns that were asked for, and `lines` then gives the line of the file.
    Each has one value for each row of `data`.
    """

    data: LifeData
    account: Account
    groups: dict[str, LifeData]
    kept: dict[ColumnName, NDArray[Any]]
    modes: NDArray[np.object_] | None
    lines: NDArray[np.int64] | None


def read_life_data(
    path: Source,
    *,
    failed: Code | Iterable[Code] | None = None,
    survived: Code | Iterable[Code] | None = None,
    as_of: str | datetime.date | None = None,
    time_column: ColumnName | None = None,
    status_column: ColumnName | None = None,
    count_column: ColumnName | None = None,
    weight_column: ColumnName | None = None,
    entry_column: ColumnName | None = None,
    lower_column: ColumnName | None = None,
    upper_column: ColumnName | None = None,
    failures_column: ColumnName | None = None,
    suspensions_column: ColumnName | None = None,
    installed_column: ColumnName | None = None,
    removed_column: ColumnName | None = None,
    ignore: ColumnName | Iterable[ColumnName] | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> LifeData:
    r"""Read life data from a CSV, TSV or text file, or a workbook.

    The layout, the separator, the decimal mark and the encoding are found from the file. Where it could be read in
    two ways, a `DataError` names the keyword that settles it. The limit is 20 million lines or 2 GB.

    Parameters
    ----------
    path : path or open file
        The file.
    failed, survived : str or number, or several, optional
        The status codes of failures and of survivors. Of two codes it is enough to give one.
    as_of : date or str, optional
        With dates of installation and removal, the day on which the records end. Ages are then in days.
    time_column, status_column, count_column, entry_column : str or int, optional
        A column, by its header or its position counted from 1.
    weight_column : str or int, optional
        Counts that need not be whole.
    lower_column, upper_column : str or int, optional
        The ends of the interval that holds each failure.
    failures_column, suspensions_column : str or int, optional
        Separate columns of ages or, beside a column of ages, the numbers of units at each.
    installed_column, removed_column : str or int, optional
        Columns of dates.
    ignore : str or int, or several, optional
        Columns that play no part, whatever they look like.
    date_order : {"dmy", "mdy", "ymd"}, optional
        The order in a date such as 01/02/2024.
    decimal : {".", ","}, optional
        The decimal mark.
    separator : {"comma", "semicolon", "tab", "pipe", "space", "none"}, optional
        What separates the cells. The character itself will do.
    encoding : str, optional
        The encoding of a file that has no byte-order mark.
    sheet : str or int, optional
        The sheet of a workbook, by its name or its position counted from 1.

    Examples
    --------
    >>> import io
    >>> mf.read_life_data(io.StringIO("Hours;Status;Qty\n120,5;Failed;1\n340;Running;6\n"))
    LifeData(7 units: 1 failures, 6 survivors)
    """
    columns = {
        "time": time_column,
        "status": status_column,
        "count": count_column,
        "weight": weight_column,
        "entry": entry_column,
        "lower": lower_column,
        "upper": upper_column,
        "failures": failures_column,
        "suspensions": suspensions_column,
        "installed": installed_column,
        "removed": removed_column,
    }
    options = Options(
        columns=columns,
        ignore=ignore,
        failed=failed,
        survived=survived,
        as_of=as_of,
        date_order=date_order,
        decimal=decimal,
        separator=separator,
        encoding=encoding,
        sheet=sheet,
    )
    reading = read(path, options)
    # A caller sees no account, so whatever it holds that could change a number becomes a warning.
    for note in reading.account.assumptions:
        warn(f"{reading.account.source}: {note}", UserWarning)
    return reading.data


def read(
    source: Source,
    options: Options,
    *,
    by: ColumnName | None = None,
    keep: Iterable[ColumnName] = (),
    mode: ColumnName | None = None,
) -> Reading:
    """Read a file's life data, and split them by the values of the column `by`.

    `keep` names covariates, and `mode` a column of failure modes, which is also the status if there is no other.
    """
    with open_table(source, options, limited=True) as table:
        group = None if by is None else table.find(by)
        cause = None if mode is None else table.find(mode)
        decoder = RowDecoder(table, options, () if group is None else (group,), keep=keep, mode=cause)
        # Room for every line is set aside once, since joining blocks at the end would double the memory.
        room = table.most_rows * (2 if "suspensions" in decoder.columns else 1)
        extras = {"count"} if decoder.is_life_table else decoder.columns.keys() & {"count", "entry"}
        store = {name: np.empty(room) for name in ("lower", "upper", *extras)}
        members = np.empty(0 if group is None else room, np.int32)
        names: dict[str, int] = {}
        kept: dict[ColumnName, list[NDArray[Any]]] = {}
        modes, lines = [], []
        size = 0
        for block in decoder.blocks():
            counts = decoder.counts(block)
            if not counts.all():
                decoder.skipped["zero_count"] += int((counts == 0).sum())
                block, counts = block.only(counts > 0), counts[counts > 0]
            spans = decoder.spans(block)
            part = slice(size, size := size + len(spans.row))
            store["lower"][part], store["upper"][part] = spans.lower, spans.upper
            if "count" in store:
                store["count"][part] = counts[spans.row] if spans.count is None else spans.count
            if "entry" in store:
                store["entry"][part] = decoder.entries(block, spans)
            if group is not None:
                members[part] = _members(block, group, names)[spans.row]
            for name, values in decoder.kept(block).items():
                kept.setdefault(name, []).append(values[spans.row])
            if cause is not None:
                modes.append(words(block, cause)[spans.row])
            if kept or modes:
                lines.append(block.lines[spans.row])
        if not size:
            raise DataError("no units are left: every row has a count of 0 or was installed after the records end")
        account = decoder.account(name_of(source))

    for role in store:
        store[role].resize(size, refcheck=False)
    whole = Reading(
        LifeData._adopt(**store),
        account,
        {},
        {name: np.concatenate(parts) for name, parts in kept.items()},
        np.concatenate(modes) if modes else None,
        np.concatenate(lines) if lines else None,
    )
    if group is None:
        return whole
    rows = np.split(members[:size].argsort(kind="stable"), np.bincount(members[:size], minlength=len(names)).cumsum())
    groups = {
        name: LifeData._adopt(**{role: column[own] for role, column in store.items()})
        for name, own in zip(names, rows, strict=False)
        if own.size
    }
    label = table.names[group] or f"column {group + 1}"
    unused = tuple(name for name in account.unused if name != label)
    account = attrs.evolve(account, columns=account.columns | {"by": label}, unused=unused)
    return attrs.evolve(whole, account=account, groups=groups)


def _members(block: Block, column: int, names: dict[str, int]) -> NDArray[np.int32]:
    """Return the number of each row's group, adding new groups to `names`."""
    cells = block.columns[column]
    numbers = {cell: names.setdefault(" ".join(cell.split()) or "(blank)", len(names)) for cell in dict.fromkeys(cells)}
    return np.fromiter(map(numbers.__getitem__, cells), np.int32, len(cells))
