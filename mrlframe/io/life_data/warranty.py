"""Warranty returns: a Nevada chart of cohorts against periods, or the total so far of each cohort."""

import itertools
import re
from collections.abc import Mapping, Sequence

import attrs
import numpy as np
from numpy.typing import NDArray

from mrlframe.io.life_data.column_sample import Column
from mrlframe.io.life_data.headers import unit_named
from mrlframe.io.life_data.options import Options
from mrlframe.io.life_data.remedies import Doubt
from mrlframe.io.tables.cells import MONTH, folded, is_summary
from mrlframe.io.tables.dates import SECONDS_A_DAY, cut_off
from mrlframe.io.tables.numbers import Numbers, as_counts
from mrlframe.io.tables.periods import Periods, is_series, ordinals, periods
from mrlframe.io.tables.table import Block, Mask
from mrlframe.protocol import Array

_LONG_RISE = 15
"""So many steps without one fall are more like running totals than like returns."""


@attrs.frozen
class Chart:
    """The columns of a chart. Without a `size`, each column is a cohort whose first row is its size."""

    returns: Sequence[Column]
    size: Column | None
    cohort: Column | None

    @property
    def roles(self) -> dict[str, Column]:
        """The columns by role, with the first of the returns for them all."""
        roles = {"cohort": self.cohort, "count": self.size, "returns": self.returns[0]}
        return {role: column for role, column in roles.items() if column}


@attrs.frozen
class Cohorts:
    """A chart's numbers, with a row for each cohort and a column for each period. Ages are in `unit`."""

    sizes: Array
    returns: Array
    starts: Array
    ends: Array
    seen: Mask
    unit: str | None
    doubts: Sequence[Doubt]

    @property
    def ages(self) -> Array:
        """The age up to which each cohort's returns are known."""
        return np.asarray(self.ends.max(axis=1, where=self.seen, initial=0))

    @property
    def survivors(self) -> Array:
        """The number of each cohort's units that have not come back."""
        return np.asarray(self.sizes - self.returns.sum(axis=1))


def find_chart(columns: Sequence[Column], told: Mapping[str, Column], options: Options, *, fleet: bool) -> Chart | None:
    """Return the chart that the free `columns` make, if they do. `told` has the roles that the user named."""
    if told.keys() - {"count"} or options.codes or options.all_failed:
        return None
    runs = [list(run) for _, run in itertools.groupby(columns, key=lambda column: _form(column.title))]
    runs = [run for run in runs if len(run) > 1 and is_series([column.title for column in run])]
    returns = max(runs, key=len, default=[c for c in columns if c.header.counts_found_failed and not c.header.is_time])
    if not returns or not all(c.kind == "empty" or c.whole_numbers for c in returns) or returns[0].header.bound:
        return None
    others = sorted(set(columns) - set(returns), key=lambda column: column.position)
    totals = np.nansum([column.values for column in returns], axis=0)
    numeric = [c for c in others if c.kind == "numbers"]
    large = [c for c in numeric if c.whole_numbers and (c.values >= totals).mean() > 0.5 and (c.values > totals).any()]
    headed = [c for c in large if c.header.is_count or c.header.counts_tested or c.header.hints_at_count]
    dated = [c for c in others if not c.header.hints_at_count and periods(c.labels_of_rows, options.date_order)]
    sizes = [told["count"]] if told else headed
    timed = any(c.header.is_time and c not in dated for c in numeric)
    if not runs:
        sold = returns[0].header.counts_returns or any(c.header.speaks_of_sales for c in (*sizes, *dated))
        found = sold and len(returns) == len(sizes) == len(dated) == 1 and not timed
        return Chart(returns, sizes[0], dated[0]) if found else None

    titles, triangular = [column.title for column in returns], any(column.has_gaps for column in returns)
    by_period = bool(periods(titles) or _unit(returns[0]) or not _form(titles[0]) or returns[0].header.speaks_of_sales)
    if (timed and not (by_period and triangular)) or any(column.is_mostly_status_words for column in others):
        return None
    unnamed = [c for c in large if c not in dated and not c.is_row_number]
    sizes = sizes or (unnamed if triangular and len(numeric) <= 3 else [])
    if len(sizes) == 1 and (triangular or by_period):
        return Chart(returns, sizes[0], next((c for c in dated if c is not sizes[0]), None))
    transposed = all(c.values[0] > np.nansum(c.values[1:]) for c in returns) and len(totals) > 1
    return Chart(returns, None, None) if transposed and triangular and by_period and not (numeric or fleet) else None


def _form(title: str) -> str:
    """Return what the headers of successive periods have in common."""
    return re.sub(rf"\b{MONTH}(?![a-z])|\d+(st|nd|rd|th)?|s\b|[\W_]", "", folded(title))


def _unit(column: Column) -> str | None:
    words = [word for word in column.header.words if len(word) > 1]
    return "quarters" if "quarter" in words else next(filter(None, map(unit_named, words)), None)


def read_chart(chart: Chart, block: Block, numbers: Numbers, options: Options) -> tuple[Block, Cohorts]:
    """Return a whole chart without its row of totals, and its cohorts. A cell's ages depend on the rows around it."""
    positions = [column.position for column in (*chart.returns, chart.size) if column]
    cells = np.array([numbers.read(block, position) for position in positions]).T
    labels = [column[-1].strip() for i, column in enumerate(block.columns) if i not in positions]
    summed = len(block) > 2 and np.array_equal(np.nan_to_num(cells[-1]), np.nansum(cells[:-1], axis=0))
    if any(map(is_summary, labels)) or (summed and not any(labels)):
        block, cells = block.only(np.arange(len(block)) < len(block) - 1), cells[:-1]
    counts = cells[:, : len(chart.returns)]
    for column, returns in zip(chart.returns, counts.T, strict=True):
        as_counts(block, column.position, np.where(np.isnan(returns), 0, returns))
    sizes = None if chart.size is None else as_counts(block, chart.size.position, cells[:, -1])
    cohorts = _cohorts(chart, block, counts, sizes, options)
    if chart.size:
        block.refuse(cohorts.survivors < 0, chart.size.position, "is fewer than the units that came back")
    return block, cohorts


def _cohorts(chart: Chart, block: Block, counts: Array, sizes: Array | None, options: Options) -> Cohorts:
    """Give each cell its ages. `counts` has a row for each of the block's, and NaN for an empty cell."""
    if sizes is None:
        sizes, counts = np.nan_to_num(counts[0]), counts[1:].T
        cohorts = _by_age(sizes, counts, np.arange(1.0, counts.shape[1] + 1), None, [])
        started = periods([column.title for column in chart.returns])
        return attrs.evolve(cohorts, unit=_step_unit(started))
    labels = [] if chart.cohort is None else block.columns[chart.cohort.position]
    started = periods(labels, options.date_order)
    if len(chart.returns) == 1:
        return _so_far(chart, block, sizes, counts, started, options)

    doubts = []
    if any("cum" in word for word in chart.returns[0].header.words):
        before = np.fmax.accumulate(np.nan_to_num(counts), axis=1)[:, :-1]
        counts = counts - np.pad(before, ((0, 0), (1, 0)))
        for column, fallen in zip(chart.returns, (counts < 0).T, strict=True):
            block.refuse(fallen, column.position, "is less than the running total before it")
    elif (steps := np.diff(counts))[~np.isnan(steps)].size >= _LONG_RISE and not (steps < 0).any():
        doubts.append(
            Doubt("the returns never fall; if they are running totals, put 'cumulative' in their headers", [])
        )
    titles = [column.title for column in chart.returns]
    calendar = periods(titles, options.date_order)
    if calendar and started and calendar.unit == started.unit:
        lags = _lags(calendar, started)
        return _by_calendar(chart, block, sizes, counts, lags, calendar.unit, doubts)
    counts = _without_padding(counts, doubts)
    numbers = np.array(calendar.starts if calendar else ordinals(titles), dtype=float)
    filled, unit = ~np.isnan(counts), calendar.unit if calendar else _unit(chart.returns[0]) or _step_unit(started)
    first = np.where(filled.any(axis=1), filled.argmax(axis=1), len(titles))
    last = filled[:, filled.any(axis=0)][:, -1:]
    if calendar or (first > 0).sum() > (~last).sum():
        if len(set(np.diff(first))) > 1 or not first.any():
            doubts.append(Doubt("each cohort's first filled cell was taken as its first period in service", []))
        step = np.diff(numbers).min()
        shipped = np.append(numbers, numbers[-1] + step)[first] - step
        return _by_calendar(chart, block, sizes, counts, numbers - shipped[:, None], unit, doubts)
    # "Month 0" is the month of shipment, and so the first in service.
    return _by_age(sizes, counts, numbers + (numbers[1] if numbers[0] == 0 else 0), unit, doubts)


def _step_unit(started: Periods | None) -> str | None:
    """Return the unit of time if the cohorts are one of it apart, as the periods then are too."""
    return started.unit if started and set(np.diff(np.unique(started.starts))) == {1} else None


def _lags(calendar: Periods, started: Periods) -> Array:
    """Return the time from the beginning of each cohort's period to that of each column's."""
    lags: Array = np.array(calendar.starts, dtype=float) - np.array(started.starts)[:, None]
    if calendar.lacks_year or started.lacks_year:
        lags -= 12 * (lags[:, 0].max() // 12)
    return lags


def _without_padding(counts: Array, doubts: list[Doubt]) -> Array:
    """Empty a corner of zeros, with which a chart that has no empty cell fills the periods that were not seen."""
    row, column = np.indices(counts.shape)
    if np.isnan(counts).any():
        return counts
    short = max(counts.shape[0] - counts.shape[1], 0)
    for corner in (row + column >= counts.shape[1] + short, column < row):
        if corner.any() and not counts[corner].any():
            doubts.append(Doubt("the zeros in the chart's corner were taken as periods that were not observed", []))
            return np.where(corner, np.nan, counts)
    return counts


def _until_last_filled(counts: Array) -> Mask:
    return np.logical_or.accumulate(~np.isnan(counts)[:, ::-1], axis=1)[:, ::-1]


def _by_age(sizes: Array, counts: Array, ends: Array, unit: str | None, doubts: list[Doubt]) -> Cohorts:
    seen = _until_last_filled(counts)
    lengths = seen.sum(axis=1)
    steps = set(np.diff(np.unique(lengths)))
    if len(steps) > 1 or np.isnan(counts[seen]).any() or _zigzags(lengths):
        problem = "empty cells at the end of a cohort's row were taken as not yet observed; write 0 for no returns"
        doubts.append(Doubt(problem, []))
    starts, ends = (np.broadcast_to(ages, counts.shape) for ages in (np.append(0.0, ends[:-1]), ends))
    return Cohorts(sizes, np.nan_to_num(counts), starts, ends, seen, unit, doubts)


def _zigzags(lengths: NDArray[np.intp]) -> bool:
    """Tell whether the rows neither shorten nor lengthen steadily, once they are shorter than the longest."""
    short = np.diff(lengths)[np.minimum(lengths[1:], lengths[:-1]) < lengths.max()]
    return len(set(short)) > 1


def _by_calendar(
    chart: Chart, block: Block, sizes: Array, counts: Array, lags: Array, unit: str | None, doubts: list[Doubt]
) -> Cohorts:
    filled, returns = ~np.isnan(counts), np.nan_to_num(counts)
    steps = np.diff(lags[0])
    widths = np.append(steps[0], steps)
    # The first period in service is that of shipment if the chart has returns in it, and otherwise the next.
    own = (returns if filled[lags < 0].any() or filled.all() else filled)[lags == 0].any()
    ends = lags + np.append(steps, steps[-1]) if own else lags
    starts = np.maximum(lags if own else lags - widths, 0)
    seen = (ends > 0) & _until_last_filled(np.fmax.reduce(counts, axis=0, keepdims=True))
    for column, early in zip(chart.returns, ((returns > 0) & ~seen).T, strict=True):
        block.refuse(early, column.position, "counts returns from before the cohort was shipped")
    block.refuse(
        starts[:, 0] > 0, chart.returns[0].position, "is not its cohort's first period; add the earlier returns"
    )
    if (seen & ~filled).any():
        if (seen & ~filled & _until_last_filled(counts)).any():
            doubts.append(Doubt("empty cells after a cohort's shipment were taken as no returns", []))
        else:
            seen &= _until_last_filled(counts)
            doubts.append(
                Doubt("empty cells at the end of a cohort's row were taken as not observed; write 0 for no returns", [])
            )
    return Cohorts(sizes, returns, starts, ends, seen, unit, doubts)


def _so_far(
    chart: Chart, block: Block, sizes: Array, counts: Array, started: Periods | None, options: Options
) -> Cohorts:
    """Read one total for each cohort, whose units came back at some time before its present age."""
    position = (chart.cohort or chart.returns[0]).position
    if started is None:
        cells = block.columns[position]
        raise block.fault(
            next((i for i, cell in enumerate(cells) if not periods([cell])), 0), position, "is not a period"
        )
    if started.lacks_year:
        raise block.fault(0, position, "has no year, so the cohort's age is not known")
    starts, doubts = np.array(started.starts, dtype=float), []
    if options.as_of is None:
        steps = np.diff(np.unique(starts))
        now = starts.max() + (steps.min() if steps.size else 1)
        problem = "the records were taken to end with the last cohort's period"
        doubts.append(Doubt(problem, [{"as_of": started.day_before(int(now)).isoformat()}]))
    else:
        now = started.at(cut_off(options.as_of, options.date_order)[1] / SECONDS_A_DAY)
    block.refuse(starts >= now, position, "is after the as-of date")
    ends = (now - starts)[:, None]
    return Cohorts(sizes, np.nan_to_num(counts), np.zeros_like(ends), ends, ends > 0, started.unit, doubts)
