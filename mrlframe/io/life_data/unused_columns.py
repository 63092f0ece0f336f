"""The columns that got no role, and whether one of them would change the result if it were what it might be."""

from collections.abc import Iterable, Iterator, Mapping

import attrs

from mrlframe.errors import DataError
from mrlframe.estimation.status import WORDS
from mrlframe.io.life_data.column_sample import SAMPLE_ROWS, TWO_FACED, Column
from mrlframe.io.life_data.options import ROLES, column_option, option


@attrs.frozen
class UnusedColumns:
    """Judges a column against the `roles` that others have."""

    roles: Mapping[str, Column]
    has_header: bool
    fleet: bool

    def question(self, columns: Iterable[Column]) -> Iterator[str]:
        """Refuse the first doubtful column or, for a fleet, yield a note on each."""
        for column in columns:
            if (role := self._possible_role(column)) is None or role in self.roles:
                continue
            doubt = f"column {column.label} might hold {ROLES[role]}"
            if not self.fleet:
                cure = column_option(role) + f" and {option('failed', 'CODE')}" * (role == "status" and column.is_flag)
                if role == "count" and "failures" in self.roles and self.roles.keys() & {"time", "lower"}:
                    doubt, cure = f"column {column.label} might count more units", "them as suspensions"
                raise DataError(f"{doubt}; if so give {cure}, and if not {option('ignore', 'NAME')}")
            # Each row's prediction holds either way, and a fleet has many columns that are none of our business.
            yield (f"{doubt} but was not used; to use it give {column_option(role)}")

    def _possible_role(self, column: Column) -> str | None:
        head = column.header
        if column.kind == "empty" and head.is_count:
            return "count"
        if column.kind == "numbers" and "count" not in self.roles:
            # A few counts may run 1, 2, 3 by chance.
            numbering = column.is_numbering and len(column.cells) > 5
            tally = head.outcome is not None and not (head.is_time or head.hints_at_status)
            hinted = head.hints_at_count or column.is_repeated_number
            if not numbering and (hinted or ((tally or not self.has_header) and not column.is_flag)):
                return "count"
        if column.kind == "numbers" and head.bound == "lower" and "time" in self.roles and not self.fleet:
            return "lower" if head.is_last_seen else "entry"
        if self._shows_survivors():
            return None
        if head.tally and not column.is_flag and column.whole_numbers and not self.fleet:
            return head.tally
        if column.kind == "dates":
            return "removed" if head.event == "removed" and column.has_gaps else None
        return "status" if self._might_be_status(column) else None

    def _shows_survivors(self) -> bool:
        time, upper = self.roles.get("time"), self.roles.get("upper")
        return bool(
            self.roles.keys() & {"status", "suspensions"}
            or (upper and upper.has_gaps)
            or (time and any(cell.endswith("+") for cell in time.cells))
        )

    def _might_be_status(self, column: Column) -> bool:
        head, words = column.header, column.codes & WORDS.keys() - TWO_FACED
        if column.names_survivors:
            return True
        if column.kind == "empty":
            return head.is_status and "removed" not in self.roles
        # A column that is the same throughout tells no rows apart, but the sample may not be all of it.
        if len(set(column.cells)) == 1 and len(column.cells) < SAMPLE_ROWS:
            return False
        if column.is_flag or words or (column.codes <= WORDS.keys() and len(column.codes) > 1):
            return True
        if head.hints_at_status or head.outcome:
            # Only failures have a mode; and a unit may be removed for other reasons than failure.
            return column.has_gaps or "0" in column.codes or "removed" in self.roles or head.is_verdict
        # Where the header of the ages meant nothing to us, nor would that of a status.
        time = self.roles.get("time")
        return time is not None and not time.header.is_known and 1 < len(column.codes) <= 3 < len(column.cells)
