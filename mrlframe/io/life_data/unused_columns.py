"""The columns that got no role, although their headers or their codes all but claim one."""

from collections.abc import Iterable, Sequence

from mrlframe.estimation.status import WORDS
from mrlframe.io.life_data.assignment import Assignment, ignoring, named, uses
from mrlframe.io.life_data.column_sample import SAMPLE_ROWS, Column
from mrlframe.io.life_data.options import ROLES, column_option
from mrlframe.io.life_data.remedies import MOST_RIVALS, AmbiguityError, Remedy
from mrlframe.io.life_data.status import TWO_FACED, code, mode_meaning

MANY_COVARIATES = 3
"""Rows that stand for groups of like units seldom have more covariates than this."""


def question_unused(found: Assignment) -> None:
    """Refuse the doubtful columns of one role or, for a fleet, make a note on each."""
    doubtful: dict[str, list[Column]] = {}
    for column in found.free:
        if (role := _possible_role(found, column)) and role not in found.roles:
            doubtful.setdefault(role, []).append(column)
    for role, columns in doubtful.items():
        if not found.fleet:
            raise _refusal(found, role, columns)
        # Each row's prediction holds either way, and a fleet has many columns that are none of our business.
        found.notes += [
            f"column {column.label} might hold {ROLES[role]} but was not used; to use it give {column_option(role)}"
            for column in columns
        ]


def status_remedies(columns: Sequence[Column], ages: Iterable[Column]) -> list[Remedy]:
    """Return the ways to settle which of some columns is the status, which tends to follow the `ages`, if any is."""
    next_to_ages = {column.position + 1 for column in ages}
    ranked = sorted(
        columns,
        key=lambda c: (
            not (c.names_survivors or c.header.is_status or c.header.hints_at_status),
            c.position not in next_to_ages,
            c.codes != {"0", "1"},
        ),
    )
    remedies: list[Remedy] = []
    for column in ranked[:MOST_RIVALS]:
        # Unless a word for the survivors is named, all of a column of modes are failures.
        words = list(column.tally) if column.header.is_mode and not (column.has_gaps or column.names_survivors) else []
        words = [word for word in words if mode_meaning(code(word)) is None] or words
        told: list[Remedy] = [{"status_column": column.name, "survived": [word]} for word in words[:MOST_RIVALS]]
        remedies += told or uses("status", [column])
    return [*remedies, ignoring(*columns) if len(columns) <= MOST_RIVALS else {"all_failed": True}]


def _refusal(found: Assignment, role: str, columns: Sequence[Column]) -> AmbiguityError:
    roles = found.roles
    problem = f"{named(columns)} might hold {ROLES[role]}"
    if role == "status":
        ages = [*roles.values(), *(column for column in found.numeric if column.header.hints_at_time)]
        return AmbiguityError(problem, status_remedies(columns, ages))
    if role == "count" and "failures" in roles and roles.keys() & {"time", "lower"}:
        problem = f"{named(columns)} might count more units; add them as suspensions. Only if there are no more"
        return AmbiguityError(problem, [ignoring(*columns)])
    return AmbiguityError(problem, [*uses(role, columns), ignoring(*columns)])


def _possible_role(found: Assignment, column: Column) -> str | None:
    head, roles = column.header, found.roles
    if column.kind == "empty" and head.is_count:
        return "count"
    if column.kind == "numbers" and "count" not in roles:
        # A few counts may run 1, 2, 3 by chance.
        numbering = column.is_numbering and len(column.cells) > 5
        tally = head.outcome is not None and not (head.is_time or head.hints_at_status)
        # Beside a status, a header such as "risk" or "weight loss" is left to be judged by its values.
        covariate = "status" in roles and (head.is_measure or len(found.free) > MANY_COVARIATES)
        hinted = (head.hints_at_count and not covariate) or column.is_repeated_number
        if not numbering and (hinted or ((tally or not found.has_header) and not column.is_flag)) and column.may_count:
            return "count"
    if column.kind == "numbers" and head.bound == "lower" and "time" in roles and not found.fleet:
        if column.is_calendar_year or ("1" in head.words and not column.lasts_until(roles["time"])):
            return None
        return "lower" if head.is_last_seen else "entry"
    if found.options.all_failed or _shows_survivors(found):
        return None
    if head.tally and not column.is_flag and column.whole_numbers and not found.fleet:
        return head.tally
    if column.kind == "dates":
        return "removed" if head.event == "removed" and column.has_gaps else None
    return "status" if _might_be_status(found, column) else None


def _shows_survivors(found: Assignment) -> bool:
    time, upper = found.roles.get("time"), found.roles.get("upper")
    return bool(
        found.roles.keys() & {"status", "suspensions", "inspected"}
        or (upper and upper.has_open_ends)
        or (time and time.has_plus)
    )


def _might_be_status(found: Assignment, column: Column) -> bool:
    head, words = column.header, column.codes & WORDS.keys() - TWO_FACED
    if column.names_survivors:
        return True
    if column.kind == "empty":
        return head.is_status and "removed" not in found.roles
    # A column that is the same throughout tells no rows apart, but the sample may not be all of it.
    if len(column.tally) == 1 and len(column.cells) < SAMPLE_ROWS:
        return False
    if column.is_flag or words or (column.codes <= WORDS.keys() and len(column.codes) > 1):
        return True
    if head.is_status and column.is_codes and "upper" in found.roles:
        return found.roles["upper"].share_above(found.roles["lower"]) < 1
    if head.hints_at_status or head.outcome:
        # Only failures have a mode; and a unit may be removed for other reasons than failure.
        return column.has_gaps or "0" in column.codes or "removed" in found.roles or head.is_verdict
    # Where the header of the ages meant nothing to us, nor would that of a status.
    time = found.roles.get("time")
    few = 1 < len(column.codes) <= 3 < len(column.cells) and (column.kind == "words" or column.is_codes)
    return few and time is not None and not time.header.is_known
