"""Telling a life table, which counts the failures and suspensions at each age, from lists of their ages."""

import itertools
from collections.abc import Sequence

from mrlframe.errors import DataError
from mrlframe.io.life_data.column_sample import Column
from mrlframe.io.life_data.options import column_option, option

SIDES = ("failures", "suspensions")


def find_tallies(columns: Sequence[Column], *, aged: bool) -> dict[str, Column]:
    """Return the columns that count failures and suspensions, if the table is a life table.

    `aged` says that the user has named the ages, which are then not among the `columns`.
    """
    found = {side: [c for c in columns if c.header.tally == side and c.whole_numbers] for side in SIDES}
    if len(found["failures"]) != 1 or len(found["suspensions"]) > 1:
        return {}
    tallies = {side: candidates[0] for side, candidates in found.items() if candidates}
    rest = [c for c in columns if c not in tallies.values()]
    numeric = [c for c in rest if c.kind == "numbers" and not c.header.hints_at_count]
    ages = [c for c in numeric if c.header.is_time or c.header.is_period or c.header.bound]
    if not (aged or ages):
        # Dates, or labels such as 0-100 and W1, are no ages that we can read, but they too mark a life table.
        dated = [c for c in rest if c.kind == "dates" or c.header.is_period or c.header.is_time]
        side_by_side = any(all(row) for row in zip(*(c.cells for c in tallies.values()), strict=True))
        if len(tallies) == 2 and (others := numeric or dated * side_by_side):
            raise DataError(
                f"{' and '.join(c.label for c in tallies.values())} may hold ages, or numbers of units at the ages in "
                f"{others[0].label}; for numbers give {column_option('time')}, and for ages {option('ignore', 'NAME')}"
            )
        return {}
    intervals = len(ages) > 1 and any(c.header.bound == "lower" for c in ages)
    failures = tallies["failures"]
    if len(tallies) == 1:
        if rest != ages or not _counts_alone(failures, intervals=intervals):
            return {}
    elif _are_flags(*tallies.values()):
        return {}
    else:
        _refuse_running_total(*tallies.values())
    if not intervals and (inspected := next((c for c in ages if c.header.is_inspection), None)):
        raise DataError(
            f"the failures in {failures.label} came at some age before the one in {inspected.label}; add a column "
            f"'Last inspection', with 0 for none, or take the ages as exact with {column_option('time')}"
        )
    return tallies


def repeats_the_total(column: Column, tallies: Sequence[Column]) -> bool:
    """Tell whether a column begins with the number of units that the tallies add up to, as the number at risk does."""
    return column.whole_numbers[:1] == [sum(sum(tally.whole_numbers) for tally in tallies)]


def _counts_alone(failures: Column, *, intervals: bool) -> bool:
    """Tell whether numbers of failures, with no suspensions beside them, can be nothing else."""
    counted, numbers = failures.header.hints_at_count, failures.whole_numbers
    if intervals:
        return counted or not failures.is_flag
    # Otherwise they may be status codes, each unit's own number of repairs, or a running total.
    plural = counted or ("failures" in failures.header.words and not failures.is_flag)
    return plural and 0 not in numbers and not all(a < b for a, b in itertools.pairwise(numbers))


def _are_flags(failures: Column, suspensions: Column) -> bool:
    """Tell whether each row may be one unit with two codes, which as counts would lose it or double it."""
    totals = {f + s for f, s in zip(failures.whole_numbers, suspensions.whole_numbers, strict=True)}
    return failures.is_flag and suspensions.is_flag and (0 in totals or 1 not in totals)


def _refuse_running_total(failures: Column, suspensions: Column) -> None:
    """Refuse the units still on test, which as suspensions would be counted again at every age."""
    drops = [before - after for before, after in itertools.pairwise(suspensions.whole_numbers)]
    pairs = list(zip(drops, failures.whole_numbers[1:], strict=True))
    withdrawals = suspensions.header.is_censored and not suspensions.header.is_remainder
    if any(drops) and all(drop == failed if withdrawals else drop >= failed for drop, failed in pairs):
        raise DataError(
            f"column {suspensions.label} falls with each failure, so it seems to count the units that remain; make it "
            f"the number taken off test at each age, or if it is that, give {column_option('suspensions')} and name "
            "the column of the ages too"
        )
