"""Columns that count units: those of life tables, of inspections, and beside separate lists of ages."""

import itertools
from collections.abc import Sequence

import numpy as np

from mrlframe.errors import DataError
from mrlframe.io.life_data.assignment import AGES, SIDES, Assignment, ignoring, uses
from mrlframe.io.life_data.column_sample import Column
from mrlframe.io.life_data.remedies import AmbiguityError, Doubt, Remedy

COUNTS = {"failures": "failure counts", "suspensions": "suspension counts"}
"""The role of the counts beside each list of ages."""
_DIFFER = "Only if each row has other units"


def find_counted_lists(found: Assignment) -> bool:
    """Take a list of failures and a list of suspensions that have a count each, and tell whether there are such."""
    if found.fleet or found.roles.keys() - set(SIDES) or found.options.codes:
        return False
    counts = [c for c in found.free if c.header.hints_at_count and c.whole_numbers]
    lists = [
        [found.roles[side]]
        if side in found.roles
        else [c for c in found.numeric if c.header.outcome == side and not c.header.hints_at_count]
        for side in SIDES
    ]
    if len(counts) != 2 or any(len(candidates) != 1 for candidates in lists):
        return False
    ages = [candidates[0] for candidates in lists]
    if any(c.header.is_time or c.header.is_period for c in found.numeric if c not in ages):
        return False
    # The counts stand in the order of their lists, unless their headers say otherwise.
    in_order = ages[0].position < ages[1].position
    if counts[0].header.outcome or counts[1].header.outcome:
        in_order = counts[0].header.outcome == "failures" or counts[1].header.outcome == "suspensions"
    for side, listed, count in zip(SIDES, ages, counts if in_order else counts[::-1], strict=True):
        found.take(side, [listed])
        found.take(COUNTS[side], [count])
    return True


def find_inspections(found: Assignment) -> bool:
    """Take the numbers of units inspected and found failed at each age, and tell whether there are such."""
    if found.fleet or found.roles.keys() - {"time", "failures", "inspected"} or found.options.codes:
        return False
    whole = [column for column in found.free if column.whole_numbers]
    failures = (
        [found.roles["failures"]] if "failures" in found.roles else [c for c in whole if c.header.counts_found_failed]
    )
    if "inspected" in found.roles:
        below = [c for c in whole if c.share_above(found.roles["inspected"]) == 0 and not c.header.hints_at_time]
        found.take("failures", failures or below)
        return True
    if len(failures) != 1 or any(c.header.tally == "suspensions" for c in whole):
        return False
    failed = failures[0]
    if any(c.is_mostly_status_words or (c.header.is_status and c.is_flag) for c in found.free if c is not failed):
        return False
    if at_risk := next((c for c in whole if {"at", "n"} & set(c.header.words) and "risk" in c.header.words), None):
        raise DataError(f"column {at_risk.label} counts the units at risk; add the number censored at each age")
    # Beside a flag, "quantity" counts like units, and "inspected" may be the age at which one was last seen.
    flagged = failed.codes <= {"0", "1"} or failed.codes == {"1", "2"}
    flagged &= not (failed.header.hints_at_count or failed.header.counts_returns)
    others = [column for column in whole if column is not failed]
    sizes = [c for c in others if c.header.counts_tested and (c.header.hints_at_count or not flagged)]
    aged = "time" in found.roles or any(c.header.is_time or c.header.is_period for c in found.numeric)
    sizes = sizes or [c for c in others if c.is_count and aged and not flagged]
    if len(sizes) != 1 or not failed.precedes(sizes[0]):
        return False
    found.take("inspected", sizes)
    found.take("failures", failures)
    return True


def question_inspections(found: Assignment) -> None:
    """Ask whether each row of inspections is really of other units, unless the user has said so."""
    ages, size, failed = (found.roles.get(role) for role in ("time", "inspected", "failures"))
    if not (ages and size and failed) or "inspected" in found.options.columns:
        return
    told: list[Remedy] = [{"inspected_column": size.name, "failures_column": failed.name}]
    sold = size.header.speaks_of_sales or failed.header.speaks_of_sales
    if are_at_risk(size, failed):
        problem = f"column {size.label} falls by the failures, so the same units seem to be inspected again and again"
        raise AmbiguityError(f"{problem}; list each interval with its failures and suspensions. {_DIFFER}", told)
    if sold and 1 < len(size.codes) <= 2 / 3 * len(size.cells):
        problem = f"column {size.label} repeats, so a cohort seems to have several rows"
        raise AmbiguityError(f"{problem}; give it one, with a column for each period. {_DIFFER}", told)
    dwindles = ages.rises and len(size.cells) > 3 and (np.diff(size.values) <= -failed.values[:-1]).all()
    if dwindles or (len(size.codes) == 1 < len(size.cells) and (np.diff(failed.values) >= 0).all()):
        problem = (
            f"the rows were taken to be different units, but {size.label} and {failed.label} may be a running total"
        )
    elif sold and ages.header.is_period:
        problem = f"column {ages.label} was taken as each cohort's age, but may only number the cohorts"
    elif not (sold or size.header.counts_tested or "service" in ages.header.words or ages.header.is_inspection):
        problem = f"the {failed.label} were taken to have failed before their age, and to be among the {size.label}"
    else:
        return
    found.doubts.append(Doubt(f"{problem}; if the reading is right", told))


def are_at_risk(size: Column, failed: Column) -> bool:
    """Tell whether each row's units are what the failures of the row before left of its own."""
    left = size.values[:-1] - failed.values[:-1]
    return "risk" in size.header.words or (
        left.size > 1 and bool(np.nansum(failed.values[:-1]) > 0 and (size.values[1:] == left).all())
    )


def find_life_table(found: Assignment) -> bool:
    """Take the columns that count failures and suspensions, and tell whether there are any."""
    aged, told = bool(found.roles.keys() & AGES), found.roles.keys() & SIDES
    if found.fleet or found.roles.keys() - AGES - told or found.options.codes:
        return False
    if not told:
        for side, column in _find_tallies(found.free, aged=aged).items():
            found.take(side, [column])
    elif aged:
        for side in SIDES:
            found.take(side, [c for c in found.free if c.header.tally == side])
    else:
        return False
    if taken := [found.roles[side] for side in SIDES if side in found.roles]:
        if "not" in taken[-1].header.words and not told:
            problem = (
                f"the failures in {taken[0].label} were taken to be at the very ages given; if they were only found"
            )
            found.doubts.append(Doubt(f"{problem} then, give the number inspected in place of {taken[-1].label}", []))
        # The number at risk begins with all the units, and adds nothing.
        total = [sum(sum(tally.whole_numbers) for tally in taken)]
        found.free = [c for c in found.free if not (c.header.hints_at_count and c.whole_numbers[:1] == total)]
    return bool(taken)


def _find_tallies(columns: Sequence[Column], *, aged: bool) -> dict[str, Column]:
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
            raise AmbiguityError(
                f"{' and '.join(c.label for c in tallies.values())} may hold ages, or numbers of units at the ages in "
                f"{others[0].label}" + ("" if numeric else "; for numbers, add a column of ages. If they are ages"),
                [*uses("time", numeric), ignoring(*others)],
            )
        return {}
    intervals = len(ages) > 1 and any(c.header.bound == "lower" for c in ages)
    failures = tallies["failures"]
    if len(tallies) == 1:
        if (
            (intervals and failures.header.counts_events)
            or rest != ages
            or not _counts_alone(failures, intervals=intervals)
        ):
            return {}
    elif _are_flags(*tallies.values()):
        return {}
    elif _are_remaining(*tallies.values()):
        suspensions = tallies["suspensions"]
        raise AmbiguityError(
            f"column {suspensions.label} falls with each failure, so it seems to count the units that remain; make it "
            "the number taken off test at each age. Only if it is that already",
            [{"suspensions_column": suspensions.name} | ({} if aged else _naming(ages, intervals=intervals))],
        )
    if not intervals and (inspected := next((c for c in ages if c.header.is_inspection), None)):
        raise AmbiguityError(
            f"the failures in {failures.label} came at some age before the one in {inspected.label}; add a column "
            "'Last inspection', with 0 for none. Only if the ages are exact",
            [{"time_column": inspected.name}],
        )
    return tallies


def _naming(ages: Sequence[Column], *, intervals: bool) -> dict[str, str | int]:
    if intervals:
        return {"lower_column": next(c.name for c in ages if c.header.bound == "lower")}
    return {"time_column": ages[0].name}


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


def _are_remaining(failures: Column, suspensions: Column) -> bool:
    """Tell the units still on test, which as suspensions would be counted again at every age."""
    drops = [before - after for before, after in itertools.pairwise(suspensions.whole_numbers)]
    pairs = list(zip(drops, failures.whole_numbers[1:], strict=True))
    withdrawals = suspensions.header.is_censored and not suspensions.header.is_remainder
    return any(drops) and all(drop == failed if withdrawals else drop >= failed for drop, failed in pairs)
