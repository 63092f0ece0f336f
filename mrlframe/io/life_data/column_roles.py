"""Which column holds what: from the user's word, the headers, and the first rows."""

from collections.abc import Collection, Mapping

import attrs
import numpy as np

from mrlframe.errors import DataError
from mrlframe.estimation.status import FLAGS, WORDS, Status
from mrlframe.io.life_data import life_table
from mrlframe.io.life_data.age_columns import find_ages
from mrlframe.io.life_data.assignment import AGES, SIDES, Assignment, ignoring, uses
from mrlframe.io.life_data.column_sample import Column, sampled
from mrlframe.io.life_data.options import ROLES, Options, option
from mrlframe.io.life_data.remedies import AmbiguityError, Doubt
from mrlframe.io.life_data.status import TWO_FACED, code, says_survived
from mrlframe.io.life_data.unused_columns import MANY_COVARIATES, question_unused
from mrlframe.io.life_data.warranty import Chart, find_chart
from mrlframe.io.tables.cells import MISSING
from mrlframe.io.tables.table import Table

_LAYOUTS = {
    "dates": ({"installed"}, {"removed", "status", "count", "entry"}),
    "failures and suspensions": ({"suspensions"}, {"failures", "count", *life_table.COUNTS.values()}),
    "failures": ({"failures"}, {"count"}),
    "life table": ({"time", "failures"}, {"suspensions"}),
    "life table of intervals": ({"lower", "upper", "failures"}, {"suspensions"}),
    "life table of inspections": ({"time", "inspected", "failures"}, set()),
    "intervals": ({"lower", "upper"}, {"status", "count", "entry"}),
    "times": ({"time"}, {"status", "count", "entry"}),
}
"""The roles that each layout needs, and those that it may have."""


@attrs.frozen(kw_only=True)
class ColumnRoles:
    """The column that plays each role, and the `unexplained` ones, of which the user has said nothing either.

    `presumed` and `modes` are for `Coding`. The `doubts` were not grave enough to refuse.
    """

    name: str
    roles: Mapping[str, Column]
    unexplained: tuple[Column, ...] = ()
    presumed: Mapping[str, Status] = attrs.Factory(dict)
    modes: bool = False
    chart: Chart | None = None
    notes: tuple[str, ...] = ()
    doubts: tuple[Doubt, ...] = ()


def find_roles(
    table: Table,
    options: Options,
    reserved: Collection[int] = (),
    *,
    fleet: bool = False,
    kept: Collection[int] = (),
    mode: int | None = None,
) -> ColumnRoles:
    """Give each role its column, or refuse. In a fleet the rows are units at their present ages.

    The `kept` columns get no role by guessing. The `mode` is the status if no other column is.
    """
    columns = sampled(table)
    roles = {role: columns[table.find(name)] for role, name in options.columns.items()}
    taken = [column.position for column in roles.values()]
    if len(set(taken)) < len(taken):
        raise DataError(f"column {table.labels[max(taken, key=taken.count)]} is named for two roles")
    if "weight" in roles:
        if "count" in roles:
            raise DataError("give a column of counts or one of weights, not both")
        roles["count"] = roles.pop("weight")
    explained = {*taken, *kept, mode, *map(table.find, options.ignore)}
    columns = [column for column in columns if column.position not in explained]
    if chart := find_chart(columns, roles, options, fleet=fleet):
        return ColumnRoles(name="warranty", roles=chart.roles, chart=chart)

    has_header = any(table.names)
    free: list[Column] = []
    aside: list[Column] = []
    for column in columns:
        if len(units := column.units_of_time) > 1 and column.position not in reserved:
            problem = f"column {column.label} gives different units, {' and '.join(units)}; convert them to one"
            raise AmbiguityError(f"{problem}. Only if they are not those of the ages", [ignoring(column)])
        grouping = column.position in reserved and not (column.header.is_status or column.header.is_count)
        if column.names_survivors or not (grouping or (column.is_label and has_header)):
            free.append(column)
        elif not grouping:
            aside.append(column)
    found = Assignment(free, roles, options, has_header, fleet, aside)
    cause = None if mode is None else sampled(table)[mode]
    _assign(found, cause)
    used = {*reserved, *(column.position for column in roles.values())}
    status = roles.get("status")
    return ColumnRoles(
        name=_layout(found),
        roles=roles,
        unexplained=tuple(column for column in columns if column.position not in used),
        presumed=found.presumed,
        modes=status is not None and (status is cause or status.lists_modes or status.header.is_mode),
        notes=tuple(found.notes),
        doubts=tuple(found.doubts),
    )


def _assign(found: Assignment, mode: Column | None) -> None:
    _find_dates(found)
    if life_table.find_counted_lists(found):
        pass
    elif life_table.find_inspections(found) or life_table.find_life_table(found):
        find_ages(found)
        life_table.question_inspections(found)
    else:
        _find_separate_columns(found)
        if not found.roles.keys() & SIDES:
            _find_status(found, mode)
        _find_count(found)
        if not found.fleet:
            entries = [c for c in found.free if c.header.bound == "entry" and c.kind in ("numbers", "empty")]
            found.take("entry", [c for c in entries if not c.header.hints_at_status] or entries)
        if not found.roles.keys() & {"installed", *SIDES}:
            find_ages(found)
    for role in AGES & found.roles.keys() - found.options.columns.keys():
        if (column := found.roles[role]).is_calendar_year:
            problem = f"column {column.label} holds years of the calendar; add a column of ages. Only if these are ages"
            raise AmbiguityError(problem, uses(role, [column]))
    _require_options_apply(found)
    question_unused(found)


def _layout(found: Assignment) -> str:
    roles = found.roles
    for name, (needed, allowed) in _LAYOUTS.items():
        if needed <= roles.keys() <= needed | allowed:
            return name
    missing = {"lower", "upper"} - roles.keys() if roles.keys() & {"lower", "upper"} else set()
    remedies = [remedy for role in missing for remedy in uses(role, found.numeric)]
    remedies += [ignoring(column) for role, column in roles.items() if role not in found.options.columns]
    listing = ", ".join(f"{role} in {column.label}" for role, column in roles.items())
    raise AmbiguityError(f"the columns do not make one layout ({listing})", remedies)


def _require_options_apply(found: Assignment) -> None:
    options, roles = found.options, found.roles
    if options.codes and "status" not in roles:
        told = [column for column in found.free if column.codes & set(map(code, options.codes))]
        raise AmbiguityError("status codes were given, but no status column was found", uses("status", told))
    if options.all_failed and roles.keys() & {"status", "suspensions", "inspected"}:
        raise DataError("--all-failed (all_failed= in Python) contradicts the column that says which units failed")
    if options.as_of is not None and "installed" not in roles:
        raise DataError(f"the ages are not read from dates, so {option('as_of', 'DATE')} does not apply")


def _find_dates(found: Assignment) -> None:
    if found.roles.keys() & {*AGES, *SIDES}:
        return
    asked = found.options.as_of is not None or found.roles.keys() & {"installed", "removed"}
    if not asked and any(column.header.is_time for column in found.numeric):
        return
    dated = [c for c in found.free if c.kind == "dates" or ("date" in c.header.words and c.kind != "words")]
    if asked and not dated:
        # Dates that a spreadsheet turned into numbers are then reported as such.
        dated = [c for c in found.numeric if not (c.is_flag or c.header.is_time or c.header.hints_at_count)]
    found.take("installed", [column for column in dated if column.header.event == "installed"])
    if "installed" not in found.roles:
        if asked or (dated and not found.numeric):
            raise AmbiguityError(f"no column was recognised as {ROLES['installed']}", uses("installed", dated))
        return
    ends = [c for c in found.free if c.header.event == "removed" and (c.kind == "empty" or c in dated)]
    found.take("removed", [column for column in ends if column.kind != "empty"] or ends[:1])
    if "removed" not in found.roles and not found.fleet:
        others = [column for column in dated if column is not found.roles["installed"]]
        raise AmbiguityError(f"no column was recognised as {ROLES['removed']}", uses("removed", others))


def _find_separate_columns(found: Assignment) -> None:
    if found.fleet or found.roles.keys() - {*SIDES, "count"}:
        return
    ages = [c for c in found.free if c.kind in ("numbers", "empty") and not c.header.hints_at_count]
    sides = {
        role: [c for c in ages if c.header.outcome == role and (c.header.is_time or c.has_gaps or not c.is_flag)]
        for role in SIDES
    }
    shared_time = any(column.header.is_time and not column.header.outcome for column in found.numeric)
    alone = len(found.free) == 1 and found.free[0].header.is_censored
    if found.roles.keys() & SIDES or alone or (all(sides.values()) and not shared_time):
        for role, candidates in sides.items():
            found.take(role, candidates)


def _find_status(found: Assignment, mode: Column | None) -> None:
    coded = [c for c in found.free if c.kind in ("words", "numbers") and not c.header.hints_at_count]
    coded = [c for c in coded if not c.header.hints_at_entry]
    given = set(map(code, found.options.codes))
    told = [c for c in coded if c.codes & given]
    worded = [c for c in coded if c.is_mostly_status_words]
    # Numbers under "failures" may be the ages themselves, unless these are elsewhere.
    aged = "time" in found.roles or any(column.header.is_time for column in found.numeric)
    headed = [c for c in coded if c.header.is_status]
    headed = [c for c in headed if c.kind == "words" or c.is_flag or aged or (c.is_codes and c.codes & given)]
    if len(headed) == 2 and headed[0].mirrors(headed[1]):
        headed.pop()
    hinted = [c for c in worded if c.header.hints_at_status or not found.has_header]
    # Each kind of evidence is heard only if the stronger kinds point to no column.
    found.take(
        "status",
        [c for c in headed if c.is_mostly_status_words or c.codes & given or c.is_flag]
        or headed
        or [c for c in worded if c.codes <= WORDS.keys() and c.codes - TWO_FACED]
        or [c for c in hinted if c.codes & WORDS.keys() - TWO_FACED]
        or [c for c in coded if c.header.is_indicator and c.codes <= FLAGS.keys() and not found.fleet]
        or [c for c in told if not c.header.is_time and (c.kind == "words" or c.is_flag or c.is_codes)]
        or [c for c in coded if c.lists_modes and mode is None and not found.options.all_failed],
    )
    if mode is not None and "status" not in found.roles:
        found.roles["status"] = mode
        found.presumed |= dict.fromkeys(MISSING | {"0"}, Status.SURVIVED)
    if found.fleet:
        # The first failure may come after the sample.
        found.take("status", [c for c in found.free if c.kind == "empty" and c.header.is_status][:1])
    status = found.roles.get("status")
    if status and status is not mode and status.lists_modes and not (status.header.is_mode or found.options.codes):
        survivors = [cell for cell in status.tally if says_survived(code(cell))]
        problem = f"every word in column {status.label} but {survivors[0]!r} was taken for a way of failing; if so"
        found.doubts.append(Doubt(problem, [{"survived": survivors}]))


def _find_count(found: Assignment) -> None:
    # Beside bare ages, a "number of events" might be each unit's repairs, or a running total.
    grouped = "status" in found.roles or any(c.header.bound == "lower" for c in found.numeric)
    ordered = any(c.header.is_time and c.rises for c in found.numeric)
    found.take(
        "count",
        [c for c in found.free if c.is_count or (c.is_case_weight and not found.fleet)]
        or [
            c
            for c in found.numeric
            if c.header.counts_events and (grouped or (ordered and (np.diff(c.values) < 0).any()))
        ],
    )
    count = found.roles.get("count")
    if count is None or found.options.columns.keys() & {"count", "weight"} or found.fleet:
        return
    # Rows of like units have few columns. Among many, "number" is as likely a number of something else.
    if count.header.words in [("number",), ("num",)] and len(found.free) + len(found.roles) > MANY_COVARIATES + 2:
        problem = f"column {count.label} was taken as {ROLES['count']}, but may be a covariate"
        found.doubts.append(Doubt(problem, [ignoring(count), *uses("count", [count])]))
