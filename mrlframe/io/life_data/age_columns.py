"""Which columns hold the ages: one of them, the ends of intervals, or an entry and an exit."""

import itertools
from collections.abc import Sequence

import numpy as np

from mrlframe.estimation.status import WORDS, Status
from mrlframe.io.life_data.assignment import AGES, Assignment, ignoring, named, uses
from mrlframe.io.life_data.column_sample import Column
from mrlframe.io.life_data.options import ROLES
from mrlframe.io.life_data.remedies import AmbiguityError, Doubt, Remedy
from mrlframe.io.life_data.status import R_CODES

_STARTS = frozenset({"start", "tstart", "begin", "from", "1"})
_MOST_PAIRED = 30
"""Only so many columns are compared with each other, lest the time grow with the square of their number."""


def find_ages(found: Assignment) -> None:
    """Take the ages, or refuse."""
    if not found.fleet and "time" not in found.roles:
        _find_interval(found)
    if not found.roles.keys() & AGES:
        _find_time(found)
    ages = found.roles.get("lower") or found.roles.get("time")
    if ages and not found.fleet and "failures" not in found.roles:
        hinted = [c for c in found.numeric if c.header.hints_at_entry and not c.header.hints_at_status]
        fitting = [column for column in hinted if column.share_above(ages) == 0]
        found.take("entry", fitting if len(fitting) == 1 else [])


def _find_time(found: Assignment) -> None:
    timed = [c for c in found.free if c.header.is_time and c.kind != "dates"]
    timed = [c for c in timed if "repair" not in c.header.words and not c.header.hints_at_entry] or timed
    candidates = [c for c in timed if c.kind == "numbers"] or [c for c in timed if c.has_values]
    if entry := found.roles.get("entry"):
        exits = [c for c in found.numeric if c.header.bound == "upper"]
        later, exits = ([c for c in columns if entry.precedes(c)] for columns in (candidates, exits))
        candidates = later or exits or candidates
    plain = [column for column in candidates if column.header.is_plain_time]
    if len(plain) == 1 and "status" in found.roles and not found.fleet:
        # As in R's time and status. The other candidates are judged by their values once the data are read.
        candidates = plain
    candidates = candidates or _unnamed_ages(found, timed)
    if len(candidates) == 1:
        found.take("time", candidates)
        return
    problem = f"{named(candidates)} could each hold" if candidates else "no column was recognised as"
    status = found.roles["status"].position if "status" in found.roles else -1
    others = [c for c in found.numeric if c.header.hints_at_time or c.position == status - 1 or not candidates]
    others += [] if candidates else [c for c in found.aside if c.kind == "numbers" and not c.is_row_number]
    remedies = uses("time", _likeliest_ages(found, list(dict.fromkeys([*candidates, *others]))))
    if not found.fleet:
        remedies += _as_intervals(candidates)
    raise AmbiguityError(f"{problem} {ROLES['time']}", remedies)


def _unnamed_ages(found: Assignment, timed: list[Column]) -> list[Column]:
    """Return the columns that may hold the ages, where none that is headed as a time has any value."""
    unknown = [c for c in found.numeric if not (c.header.hints_at_count or c.header.bound == "lower")]
    unknown = [c for c in unknown if not (c.header.event == "installed" or "date" in c.header.words)]
    if len(unknown) > 1 and not found.has_header:
        raise _no_header(found, unknown)
    if found.fleet and found.has_header and len(found.free) > 1:
        return []
    alone = len(found.free) == 1 and "status" not in found.roles
    return timed or [column for column in unknown if alone or not column.is_flag]


def _likeliest_ages(found: Assignment, columns: Sequence[Column]) -> list[Column]:
    """Put first the columns that are named as times, then one just before the status, then those that vary most."""
    status = found.roles["status"].position if "status" in found.roles else -1

    def rank(column: Column) -> tuple[bool, bool, bool, bool, float]:
        head = column.header
        unlike_ages = column.is_row_number or column.is_flag or column.is_codes or column.is_levels
        return not head.hints_at_time, unlike_ages, head.is_plain_age, column.position != status - 1, -column.spread

    return sorted((column for column in columns if not (column.values < 0).any()), key=rank)


def _as_intervals(columns: Sequence[Column]) -> list[Remedy]:
    """Return the reading of two columns as the ends of intervals, if their values allow it."""
    pairs = itertools.permutations(columns, 2) if len(columns) == 2 else ()
    return [
        {"lower_column": a.name, "upper_column": b.name}
        for a, b in pairs
        if a.share_above(b) == 0 and (b.has_open_ends or b.share_above(a) < 1 or a.codes & b.codes)
    ]


def _no_header(found: Assignment, unknown: Sequence[Column]) -> AmbiguityError:
    ages, *others = _likeliest_ages(found, sorted(unknown, key=lambda c: c.is_flag)) or unknown
    time: Remedy = {"time_column": ages.name}
    remedies: list[Remedy] = [
        {**time, **remedy} for remedy in uses("status", [c for c in others if c.is_codes or c.is_flag])
    ]
    remedies += [{**time, **remedy} for remedy in uses("count", [c for c in others if not c.is_flag])]
    remedies += _as_intervals(unknown)
    if len(unknown) == 2 and not found.options.decimal:
        remedies.append({"decimal": ","})
    return AmbiguityError(
        f"there is no header to say what {named(unknown)} hold", [*remedies, {**time, **ignoring(*others)}]
    )


def _find_interval(found: Assignment) -> None:
    told = found.roles.keys() & {"lower", "upper"}
    ends = _ends(found)
    if not all(role in found.roles or candidates for role, candidates in ends.items()):
        return
    coded = "status" in found.roles and "3" in found.roles["status"].codes
    if not (told or coded) and any(
        "2" in b.header.words and not a.precedes(b) for a, b in zip(*ends.values(), strict=False)
    ):
        # These are the ages at two different events, as t1 and t2 may be.
        return
    for role, candidates in ends.items():
        found.take(role, candidates)
    if _presume_r_codes(found) or told:
        return
    if _is_counting_process(found):
        found.roles["entry"], found.roles["time"] = found.roles.pop("lower"), found.roles.pop("upper")
    elif not _prefer_duration(found):
        _question_start(found)


def _ends(found: Assignment) -> dict[str, list[Column]]:
    """Return the candidates for each end."""
    lower, upper = (
        [c for c in found.free if c.kind in ("numbers", "empty") and c.header.bound == role]
        for role in ("lower", "upper")
    )
    numeric = found.numeric
    if not upper and "lower" in found.roles:
        upper = [c for c in numeric if c.header.is_discovery or c.header.is_time]
    elif not upper and any(c.header.is_last_seen for c in lower):
        upper = [c for c in numeric if c.header.is_discovery]
    elif not lower and [c.header.words for c in upper] == [("time", "2")] and "status" in found.roles:
        lower = [c for c in numeric if c.header.words == ("time",)]
    elif not (lower and upper) and not found.roles.keys() & AGES:
        ages = [c for c in numeric if c.header.is_time] or [c for c in numeric if not c.is_flag]
        marked = _marks_intervals(found) and len(ages) == 2
        pairs = [
            (a, b)
            for a, b in itertools.permutations(ages[:_MOST_PAIRED], 2)
            if (marked or a.header.starts(b.header)) and a.precedes(b)
        ]
        lower, upper = [a for a, _ in pairs] or lower, [b for _, b in pairs] or upper
    return {"lower": lower, "upper": upper}


def _marks_intervals(found: Assignment) -> bool:
    status = found.roles.get("status")
    worded = status is not None and Status.FAILED_BETWEEN in map(WORDS.get, status.codes)
    return worded or bool(found.options.interval_censored)


def _presume_r_codes(found: Assignment) -> bool:
    """Take a column of 0, 1, 2 and 3 as R's codes, if the rows marked 3 and only they are true intervals."""
    lower, upper = found.roles["lower"].values, found.roles["upper"].values
    between = (lower < upper) & (upper < np.inf)
    for column in [found.roles["status"]] if "status" in found.roles else found.numeric:
        codes, head = column.codes, column.header
        # Without a 0 for the survivors, 2 may be theirs.
        likely = {"0", "3"} <= codes <= R_CODES.keys() or (
            codes == {"1", "3"} and (head.is_status or head.hints_at_status)
        )
        found_at_first_inspection = (column.values == 2) & ~(lower > 0)
        if likely and not found.options.codes and (((column.values == 3) == between) | found_at_first_inspection).all():
            found.take("status", [column])
            found.presumed |= R_CODES
            found.notes.append(f"the codes in {column.label} were read as R's for intervals")
            return True
    return False


def _is_counting_process(found: Assignment) -> bool:
    """Tell R's Surv(start, stop, event), in which the start is the age at entry."""
    lower, upper, status = found.roles["lower"], found.roles["upper"], found.roles.get("status")
    if status is None or "entry" in found.roles or _marks_intervals(found) or upper.has_open_ends:
        return False
    worded = _STARTS.intersection(lower.header.words)
    stops = {"stop", "tstop"} & set(upper.header.words)
    durations = [c for c in found.numeric if c.header.is_time and c.is_difference(lower, upper)]
    return bool(worded and stops and (status.is_flag or status.is_codes) and not durations) and lower.lasts_until(upper)


def _prefer_duration(found: Assignment) -> bool:
    """Take a column of ages in place of a start and an end that are only clock readings, or refuse a rival."""
    lower, upper = found.roles["lower"], found.roles["upper"]
    rivals = [c for c in found.numeric if c.header.is_time and not (c.header.bound or c.header.hints_at_entry)]
    if durations := [c for c in rivals if c.is_difference(lower, upper)]:
        del found.roles["lower"], found.roles["upper"]
        found.take("time", durations)
    elif rivals and not (upper.has_open_ends or upper.header.is_time or _marks_intervals(found)):
        raise AmbiguityError(
            f"the ages may be in {rivals[0].label}, or between {lower.label} and {upper.label}",
            [
                {"lower_column": lower.name},
                *uses("time", rivals),
                {"entry_column": lower.name, "time_column": upper.name},
            ],
        )
    return bool(durations)


def _question_start(found: Assignment) -> None:
    """Ask whether a start beside a status is that of an interval, or the age at entry."""
    lower, upper, status = found.roles["lower"], found.roles["upper"], found.roles.get("status")
    if status is None or not (_STARTS.intersection(lower.header.words) or lower.header.words == ("time",)):
        return
    left = Status.FAILED_EARLIER in map(WORDS.get, status.codes) or found.options.left_censored
    if left or _marks_intervals(found) or upper.has_open_ends or not lower.lasts_until(upper):
        return
    problem = (
        f"beside a status, {lower.label} may be the age at entry or the start of an interval that holds the failure"
    )
    remedies: list[Remedy] = [{"entry_column": lower.name, "time_column": upper.name}, {"lower_column": lower.name}]
    if upper.share_above(lower) == 1:
        raise AmbiguityError(problem, remedies)
    found.doubts.append(Doubt(f"{problem}, as it was taken to be", remedies))
