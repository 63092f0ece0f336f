"""Which column holds what: from the user's word, the headers, and the first rows."""

from collections.abc import Collection

import attrs

from mrlframe.errors import DataError
from mrlframe.estimation.status import FLAGS, WORDS, Status
from mrlframe.io.life_data.column_sample import TWO_FACED, Column
from mrlframe.io.life_data.life_table import SIDES, find_tallies, repeats_the_total
from mrlframe.io.life_data.options import ROLES, Options, column_option, option
from mrlframe.io.life_data.status import code
from mrlframe.io.life_data.unused_columns import UnusedColumns
from mrlframe.io.tables.table import Table

_LAYOUTS = {
    "dates": ({"installed"}, {"removed", "status", "count", "entry"}),
    "failures and suspensions": ({"suspensions"}, {"failures", "count"}),
    "failures": ({"failures"}, {"count"}),
    "life table": ({"time", "failures"}, {"suspensions"}),
    "life table of intervals": ({"lower", "upper", "failures"}, {"suspensions"}),
    "intervals": ({"lower", "upper"}, {"status", "count", "entry"}),
    "times": ({"time"}, {"status", "count", "entry"}),
}
"""The roles that each layout needs, and those that it may have."""
_AGES = frozenset({"time", "lower", "upper"})


@attrs.frozen
class ColumnRoles:
    """The position of the column that plays each role, and the doubts that were not grave enough to refuse."""

    name: str
    columns: dict[str, int]
    notes: tuple[str, ...]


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
    sample = next((block for block in table.blocks() if len(block)), None)
    if sample is None:
        raise DataError("there are no rows of data beneath the header")
    columns = [Column.sampled(i, table.labels[i], name, sample.columns[i]) for i, name in enumerate(table.names)]
    roles = {role: columns[table.find(name)] for role, name in options.columns.items()}
    taken = [column.position for column in roles.values()]
    if len(set(taken)) < len(taken):
        raise DataError(f"column {table.labels[max(taken, key=taken.count)]} is named for two roles")
    if "weight" in roles:
        if "count" in roles:
            raise DataError("give a column of counts or one of weights, not both")
        roles["count"] = roles.pop("weight")
    aside = {*taken, *kept, mode, *map(table.find, options.ignore)}
    for column in columns:
        if len(units := column.units_of_time) > 1 and column.position not in {*aside, *reserved}:
            raise DataError(f"column {column.label} gives different units, {' and '.join(units)}; convert them to one")
        grouping = column.position in reserved and not (column.header.is_status or column.header.is_count)
        if (grouping or (column.is_label and any(table.names))) and not column.names_survivors:
            aside.add(column.position)
    search = _Search([c for c in columns if c.position not in aside], roles, options, any(table.names), fleet)
    search.mode = None if mode is None else columns[mode]
    return search.layout()


@attrs.define
class _Search:
    """Columns move from `free` to `roles`, the surest first."""

    free: list[Column]
    roles: dict[str, Column]
    options: Options
    has_header: bool
    fleet: bool
    mode: Column | None = None

    def layout(self) -> ColumnRoles:
        self._find_dates()
        if self._find_life_table():
            self._find_ages()
        else:
            self._find_units()
        self._refuse_calendar_years()
        notes = tuple(UnusedColumns(self.roles, self.has_header, self.fleet).question(self.free))
        for name, (needed, allowed) in _LAYOUTS.items():
            if needed <= self.roles.keys() <= needed | allowed:
                self._require_options_apply()
                return ColumnRoles(name, {role: column.position for role, column in self.roles.items()}, notes)
        found = ", ".join(f"{role} in {column.label}" for role, column in self.roles.items())
        raise DataError(
            f"the columns do not make one layout ({found}); name the missing one, "
            f"or leave one out with {option('ignore', 'NAME')}"
        )

    def _find_units(self) -> None:
        """Find the roles of a table whose rows are units, or groups of like units."""
        self._find_separate_columns()
        if not self.roles.keys() & SIDES:
            self._find_status()
        self._take("count", [c for c in self.free if c.is_count or (c.is_case_weight and not self.fleet)])
        if not self.fleet:
            self._take("entry", [c for c in self.free if c.header.bound == "entry" and c.kind in ("numbers", "empty")])
        if not self.roles.keys() & {"installed", *SIDES}:
            self._find_ages()

    def _find_life_table(self) -> bool:
        """Take the columns that count failures and suspensions, and tell whether there are any."""
        aged, named = bool(self.roles.keys() & _AGES), self.roles.keys() & SIDES
        if self.fleet or self.roles.keys() - _AGES - named or self.options.failed or self.options.survived:
            return False
        if not named:
            for side, column in find_tallies(self.free, aged=aged).items():
                self._take(side, [column])
        elif aged:
            for side in SIDES:
                self._take(side, [c for c in self.free if c.header.tally == side])
        else:
            return False
        if taken := [self.roles[side] for side in SIDES if side in self.roles]:
            self.free = [c for c in self.free if not (c.header.hints_at_count and repeats_the_total(c, taken))]
        return bool(taken)

    def _refuse_calendar_years(self) -> None:
        for role in _AGES & self.roles.keys() - self.options.columns.keys():
            if (column := self.roles[role]).is_calendar_year:
                raise DataError(
                    f"column {column.label} holds years of the calendar; add a column of ages, "
                    f"or if these are ages give {column_option(role)}"
                )

    def _numeric(self) -> list[Column]:
        return [column for column in self.free if column.kind == "numbers"]

    def _take(self, role: str, candidates: list[Column]) -> None:
        if role in self.roles or not candidates:
            return
        if len(candidates) > 1:
            labels = " and ".join(column.label for column in candidates)
            raise DataError(f"columns {labels} could each hold {ROLES[role]}; choose with {column_option(role)}")
        self.roles[role] = candidates[0]
        self.free.remove(candidates[0])

    def _find_dates(self) -> None:
        if self.roles.keys() & {"time", "lower", "upper", "failures", "suspensions"}:
            return
        asked = self.options.as_of is not None or self.roles.keys() & {"installed", "removed"}
        if not asked and any(column.header.is_time for column in self._numeric()):
            return
        dated = [c for c in self.free if c.kind == "dates" or ("date" in c.header.words and c.kind != "words")]
        if asked and not dated:
            # Dates that a spreadsheet turned into numbers are then reported as such.
            dated = [c for c in self._numeric() if not (c.is_flag or c.header.is_time or c.header.hints_at_count)]
        self._take("installed", [column for column in dated if column.header.event == "installed"])
        if "installed" not in self.roles:
            if asked or (dated and not self._numeric()):
                raise DataError(f"no column was recognised as {ROLES['installed']}; give {column_option('installed')}")
            return
        ends = [c for c in self.free if c.header.event == "removed" and (c in dated or c.kind == "empty")]
        self._take("removed", [column for column in ends if column.kind != "empty"] or ends[:1])
        if "removed" not in self.roles and not self.fleet:
            raise DataError(f"no column was recognised as {ROLES['removed']}; give {column_option('removed')}")

    def _find_separate_columns(self) -> None:
        if self.fleet or self.roles.keys() - {"failures", "suspensions", "count"}:
            return
        ages = [c for c in self.free if c.kind in ("numbers", "empty") and not c.header.hints_at_count]
        sides = {
            role: [c for c in ages if c.header.outcome == role and (c.header.is_time or c.has_gaps or not c.is_flag)]
            for role in ("failures", "suspensions")
        }
        shared_time = any(column.header.is_time and not column.header.outcome for column in self._numeric())
        alone = len(self.free) == 1 and self.free[0].header.is_censored
        if self.roles.keys() & sides.keys() or alone or (all(sides.values()) and not shared_time):
            for role, candidates in sides.items():
                self._take(role, candidates)

    def _find_status(self) -> None:
        coded = [c for c in self.free if c.kind in ("words", "numbers") and not c.header.hints_at_count]
        given = {code(value) for value in (*self.options.failed, *self.options.survived)}
        told = [c for c in coded if c.codes & given]
        worded = [c for c in coded if c.is_mostly_status_words]
        named = [c for c in coded if c.header.is_status and (c.kind == "words" or c.is_flag or self._has_rival(c))]
        if len(named) == 2 and named[0].mirrors(named[1]):
            named.pop()
        hinted = [c for c in worded if c.header.hints_at_status or not self.has_header]
        # Each kind of evidence is heard only if the stronger kinds point to no column.
        self._take(
            "status",
            [c for c in named if c in worded or c in told or c.is_flag]
            or named
            or [c for c in worded if c.codes <= WORDS.keys() and c.codes - TWO_FACED]
            or [c for c in hinted if c.codes & WORDS.keys() - TWO_FACED]
            or [c for c in coded if c.header.is_indicator and c.codes <= FLAGS.keys() and not self.fleet]
            or [c for c in told if not c.header.is_time and (c.kind == "words" or c.is_flag)],
        )
        if self.mode is not None:
            self.roles.setdefault("status", self.mode)
        if self.fleet:
            # The first failure may come after the sample.
            self._take("status", [c for c in self.free if c.kind == "empty" and c.header.is_status][:1])

    def _has_rival(self, column: Column) -> bool:
        """Tell whether the ages are elsewhere, since numbers under "failures" may be the ages themselves."""
        return "time" in self.roles or any(other.header.is_time for other in self._numeric() if other is not column)

    def _find_ages(self) -> None:
        if not self.fleet and "time" not in self.roles:
            self._find_interval()
        if self.roles.keys() & _AGES:
            return
        timed = [c for c in self.free if c.header.is_time and c.kind != "dates"]
        timed = [c for c in timed if "repair" not in c.header.words] or timed
        self._take("time", [c for c in timed if c.kind == "numbers"] or [c for c in timed if c.has_values])
        if "time" in self.roles:
            return
        unknown = [c for c in self._numeric() if not (c.header.hints_at_count or c.header.bound == "lower")]
        unknown = [c for c in unknown if not (c.header.event == "installed" or "date" in c.header.words)]
        if len(unknown) > 1 and not self.has_header:
            raise DataError(
                f"there is no header to say what columns {' and '.join(c.label for c in unknown)} hold; add one, or "
                f"give their numbers with {option('time_column', 'N')} and --status-column N or --count-column N; "
                f"for a decimal comma give {option('decimal', ',')}"
            )
        if not self.has_header or not self.fleet or len(self.free) == 1:
            self._take("time", timed or [c for c in unknown if not c.is_flag] or unknown[: len(self.free) == 1])
        if "time" not in self.roles:
            raise DataError(f"no column was recognised as {ROLES['time']}; give {column_option('time')}")

    def _find_interval(self) -> None:
        ends = {
            role: [c for c in self.free if c.kind in ("numbers", "empty") and c.header.bound == role]
            for role in ("lower", "upper")
        }
        if not ends["upper"] and "lower" in self.roles:
            ends["upper"] = [c for c in self._numeric() if c.header.is_discovery or c.header.is_time]
        elif not ends["upper"] and any(c.header.is_last_seen for c in ends["lower"]):
            ends["upper"] = [c for c in self._numeric() if c.header.is_discovery]
        if not all(role in self.roles or candidates for role, candidates in ends.items()):
            return
        named = self.roles.keys() & ends.keys()
        for role, candidates in ends.items():
            self._take(role, candidates)
        if not named and not self._prefer_duration():
            self._question_start()

    def _prefer_duration(self) -> bool:
        """Take a column of ages in place of a start and an end that are only clock readings, or refuse a rival."""
        lower, upper = self.roles["lower"], self.roles["upper"]
        rivals = [c for c in self._numeric() if c.header.is_time and not c.header.bound]
        if durations := [c for c in rivals if c.is_difference(lower, upper)]:
            del self.roles["lower"], self.roles["upper"]
            self._take("time", durations)
        elif rivals and not (upper.has_gaps or upper.header.is_time):
            raise DataError(
                f"the ages may be in {rivals[0].label}, or between {lower.label} and {upper.label}; "
                f"give {column_option('time')} or {column_option('lower')}"
            )
        return bool(durations)

    def _question_start(self) -> None:
        """Settle whether a start beside a status is that of an interval, or the age at entry."""
        lower, upper, status = self.roles["lower"], self.roles["upper"], self.roles.get("status")
        if status is None or not {"start", "tstart", "begin", "from", "1"}.intersection(lower.header.words):
            return
        between = any(WORDS.get(word) in (Status.FAILED_EARLIER, Status.FAILED_BETWEEN) for word in status.codes)
        if between or upper.has_gaps or any(a == b for a, b in zip(lower.cells, upper.cells, strict=True)):
            return
        if {"stop", "tstop"} & set(upper.header.words) and status.is_flag and "entry" not in self.roles:
            # R's Surv(start, stop, event).
            self.roles["entry"], self.roles["time"] = self.roles.pop("lower"), self.roles.pop("upper")
            return
        raise DataError(
            f"beside a status, {lower.label} may be the age at entry or the start of an interval that holds the "
            f"failure; give {column_option('entry')} or {column_option('lower')}"
        )

    def _require_options_apply(self) -> None:
        if (self.options.failed or self.options.survived) and "status" not in self.roles:
            raise DataError(f"status codes were given, but no status column was found; give {column_option('status')}")
        if self.options.as_of is not None and "installed" not in self.roles:
            raise DataError(f"the ages are not read from dates, so {option('as_of', 'DATE')} does not apply")
