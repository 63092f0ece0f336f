"""Life data from a file as people keep it."""

import collections
import datetime
import functools
import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from mrlframe.errors import DataError, warn
from mrlframe.estimation.data import LifeData
from mrlframe.io.life_data.column_evidence import Sampler
from mrlframe.io.life_data.options import Code, ColumnName, Options
from mrlframe.io.life_data.remedies import AmbiguityError, Doubt, Outcome, Remedy, Trials, listed
from mrlframe.io.life_data.rows import Account, RowDecoder, Spans, words
from mrlframe.io.tables.source import Source, name_of
from mrlframe.io.tables.table import Block, Table, open_source
from mrlframe.protocol import Array

_WIDE = 1000
"""To judge more columns than this takes over a tenth of a second at each reading."""
_TRIAL_CELLS = 300_000
"""A remedy is tried on so many cells at most, which take about a fifth of a second."""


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
    path: Source | Mapping[str, Any] | Any,
    *,
    failed: Code | Iterable[Code] | None = None,
    survived: Code | Iterable[Code] | None = None,
    left_censored: Code | Iterable[Code] | None = None,
    interval_censored: Code | Iterable[Code] | None = None,
    all_failed: bool = False,
    failed_at_zero: str | float | None = None,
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
    inspected_column: ColumnName | None = None,
    installed_column: ColumnName | None = None,
    removed_column: ColumnName | None = None,
    ignore: ColumnName | Iterable[ColumnName] | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> LifeData:
    r"""Read life data from a CSV, TSV or text file, a workbook, or a data frame.

    The layout, the separator, the decimal mark and the encoding are found from the file. Where it could be read in
    two ways, a `DataError` names the keywords that settle it. A column that was not used, but whose values suggest
    that it could change the data, is named in a `UserWarning`. The limit is 20 million lines or 2 GB.

    Parameters
    ----------
    path : path, open file, data frame or dict
        The file; or a pandas or polars frame or a dict of columns, whose rows are counted from 0 in messages.
    failed, survived : str or number, or several, optional
        The status codes of failures and of survivors. Of two codes it is enough to give one.
    left_censored, interval_censored : str or number, or several, optional
        The status codes of units that failed before their age, and between the start and the end.
    all_failed : bool, optional
        Say that no column is a status, and every unit failed.
    failed_at_zero : "omit", "keep" or float, optional
        What to do with a failure at age 0, which most families cannot fit. A number is the age before which it came.
    as_of : date or str, optional
        With dates of installation or shipment, the day on which the records end.
    time_column, status_column, count_column, entry_column : str or int, optional
        A column, by its header or its position counted from 1.
    weight_column : str or int, optional
        Counts that need not be whole.
    lower_column, upper_column : str or int, optional
        The ends of the interval that holds each failure.
    failures_column, suspensions_column : str or int, optional
        Separate columns of ages or, beside a column of ages, the numbers of units at each.
    inspected_column : str or int, optional
        The number of units inspected at each age, of which those in `failures_column` had failed.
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
        "inspected": inspected_column,
        "installed": installed_column,
        "removed": removed_column,
    }
    options = Options(
        columns=columns,
        ignore=ignore,
        failed=failed,
        survived=survived,
        left_censored=left_censored,
        interval_censored=interval_censored,
        all_failed=all_failed,
        failed_at_zero=failed_at_zero,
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
    source: Any,
    options: Options,
    *,
    by: ColumnName | None = None,
    keep: Iterable[ColumnName] = (),
    mode: ColumnName | None = None,
) -> Reading:
    """Read a file's life data, and split them by the values of the column `by`.

    `keep` names covariates, and `mode` a column of failure modes, which is also the status if there is no other.
    """
    request = _Request(name_of(source), by, tuple(keep), mode)
    with open_source(source, limited=True) as table_under:
        trials = Trials(functools.partial(request.attempt, table_under), options)
        try:
            table = table_under(options)
            trials.brief = len(table.names) > _WIDE
            reading, doubts = request.read(table, options)
        except AmbiguityError as error:
            raise DataError(trials.advise(error.doubt, "\n  ")) from None
        trials.known = doubts
        warnings = tuple(trials.advise(doubt, "; ") for doubt in doubts)
    return attrs.evolve(reading, account=attrs.evolve(reading.account, warnings=warnings))


@attrs.frozen
class _Request:
    """What is asked of a table besides its life data."""

    source: str
    by: ColumnName | None
    keep: tuple[ColumnName, ...]
    mode: ColumnName | None

    def attempt(self, table_under: Callable[[Options], Table], options: Options) -> Outcome:
        """Read the top of the table, and sum up the data."""
        table = table_under(options)
        most_rows = max(_TRIAL_CELLS // len(table.names), 1)
        reading, doubts = self.read(table, options, most_rows)
        data, rows = reading.data, reading.account.rows
        failed = data.upper < np.inf
        ends = np.where(failed, data.upper, data.lower)
        summary = f"{data.units:,} units, {data.failures:,} failed, ages up to {ends.max():g}"
        summary += f", in the first {rows:,} rows" if rows >= most_rows else ""
        key = data.units, data.failures, *(ages @ data.count for ages in (data.lower, ends, ends * failed, data.entry))
        return Outcome(summary, key, doubts)

    def read(self, table: Table, options: Options, most_rows: float = math.inf) -> tuple[Reading, list[Doubt]]:
        """Read the table, or its blocks up to `most_rows`, and return the doubts too."""
        group, cause = (None if name is None else table.find(name) for name in (self.by, self.mode))
        decoder = RowDecoder(table, options, () if group is None else (group,), keep=self.keep, mode=cause)
        sampler, zeros = Sampler(table, decoder.layout.unexplained), _FailuresAtZero(options.failed_at_zero)
        # Room for every line is set aside once, since joining blocks at the end would double the memory.
        wanted = {"lower": True, "upper": True, "count": decoder.has_counts, "entry": "entry" in decoder.columns}
        store = {name: np.empty(decoder.most_spans) for name in wanted if wanted[name]}
        members = np.empty(0 if group is None else decoder.most_spans, np.int32)
        names: dict[str, int] = {}
        kept: dict[ColumnName, list[NDArray[Any]]] = collections.defaultdict(list)
        modes, lines = [], []
        size = rows = 0
        for block in decoder.blocks():
            rows += len(block)
            counts = decoder.counts(block)
            if not counts.all():
                decoder.skipped["zero_count"] += int((counts == 0).sum())
                block, counts = block.only(counts > 0), counts[counts > 0]
            spans = zeros.settle(block, decoder.spans(block))
            part = slice(size, size + len(spans.row))
            size = part.stop
            store["lower"][part], store["upper"][part] = spans.lower, spans.upper
            if "count" in store:
                store["count"][part] = counts[spans.row] if spans.count is None else spans.count
            entries = None
            if "entry" in store:
                store["entry"][part] = entries = decoder.entries(block, spans)
            sampler.add(block, spans.row, spans.lower, spans.upper, entries)
            if group is not None:
                members[part] = _members(block, group, names)[spans.row]
            for name, values in decoder.kept(block).items():
                kept[name].append(values[spans.row])
            if cause is not None:
                modes.append(words(block, cause)[spans.row])
            if kept or modes:
                lines.append(block.lines[spans.row])
            if rows >= most_rows:
                break
        if not size:
            raise DataError("no units are left: every row has a count of 0, or was left out by an option")
        decoder.skipped["failed_at_zero"] += zeros.omitted

        for role in store:
            store[role].resize(size, refcheck=False)
        account, groups = decoder.account(self.source), {}
        if group is not None:
            groups = _split(store, members[:size], names)
            label = table.names[group] or f"column {group + 1}"
            unused = tuple(name for name in account.unused if name != label)
            account = attrs.evolve(account, columns=account.columns | {"by": label}, unused=unused)
        reading = Reading(
            LifeData._adopt(**store),
            account,
            groups,
            {name: np.concatenate(parts) for name, parts in kept.items()},
            np.concatenate(modes) if modes else None,
            np.concatenate(lines) if lines else None,
        )
        doubts = [*decoder.doubts, *sampler.doubts(decoder.layout.roles, options), *zeros.doubts(table, reading.data)]
        return reading, doubts


@attrs.define
class _FailuresAtZero:
    """Finds the failures at age 0, and deals with them by the user's `rule`."""

    rule: str | float | None
    lines: list[int] = attrs.Factory(list)
    omitted: int = 0

    def settle(self, block: Block, spans: Spans) -> Spans:
        """Return the spans without them, or with an age before which they failed, or as they are."""
        at_zero = spans.upper == 0
        if not at_zero.any() or self.rule == "keep":
            return spans
        if self.rule is None:
            self.lines += block.lines[spans.row[at_zero]].tolist()
            return spans
        if self.rule != "omit":
            return attrs.evolve(spans, upper=np.where(at_zero, self.rule, spans.upper))
        self.omitted += int(at_zero.sum())
        return spans.only(~at_zero)

    def doubts(self, table: Table, data: LifeData) -> list[Doubt]:
        """Return the doubt about those that no rule settled."""
        if not self.lines:
            return []
        where = f"{table.line_word}{'s' if len(self.lines) > 1 else ''} {listed(map(str, self.lines))}"
        first = np.where(data.upper < np.inf, data.upper, data.lower)
        remedies: list[Remedy] = [{"failed_at_zero": "omit"}]
        remedies += [{"failed_at_zero": f"{first[first > 0].min():g}"}] if first.any() else []
        problem = "most families cannot fit a failure at age 0; leave out a unit that never worked, or name an age"
        return [Doubt(f"{where}: {problem} before which it failed", remedies, pursued=1)]


def _split(store: Mapping[str, Array], members: NDArray[np.int32], names: Iterable[str]) -> dict[str, LifeData]:
    """Return the data of each group that has any rows."""
    rows = np.split(members.argsort(kind="stable"), np.bincount(members).cumsum())
    return {
        name: LifeData._adopt(**{role: column[own] for role, column in store.items()})
        for name, own in zip(names, rows, strict=False)
        if own.size
    }


def _members(block: Block, column: int, names: dict[str, int]) -> NDArray[np.int32]:
    """Return the number of each row's group, adding new groups to `names`."""
    cells = block.columns[column]
    numbers = {cell: names.setdefault(" ".join(cell.split()) or "(blank)", len(names)) for cell in dict.fromkeys(cells)}
    return np.fromiter(map(numbers.__getitem__, cells), np.int32, len(cells))
