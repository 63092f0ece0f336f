"""The columns that have a role so far, and those that are still free."""

from collections.abc import Sequence

import attrs

from mrlframe.estimation.status import Status
from mrlframe.io.life_data.column_sample import Column
from mrlframe.io.life_data.options import ROLES, Options
from mrlframe.io.life_data.remedies import MOST_RIVALS, AmbiguityError, Doubt, Remedy, listed

AGES = frozenset({"time", "lower", "upper"})
SIDES = ("failures", "suspensions")


@attrs.define
class Assignment:
    """Columns move from `free` to `roles`, the surest first. Those set `aside` are labels or conditions.

    `presumed` holds the meanings found for status codes, `notes` what is worth saying, and `doubts` what may be wrong.
    """

    free: list[Column]
    roles: dict[str, Column]
    options: Options
    has_header: bool
    fleet: bool
    aside: list[Column]
    presumed: dict[str, Status] = attrs.Factory(dict)
    notes: list[str] = attrs.Factory(list)
    doubts: list[Doubt] = attrs.Factory(list)

    @property
    def numeric(self) -> list[Column]:
        """The free columns of numbers."""
        return [column for column in self.free if column.kind == "numbers"]

    def take(self, role: str, candidates: Sequence[Column]) -> None:
        """Give an open role to the one candidate, if there is any, or refuse several."""
        if role in self.roles or not candidates:
            return
        if len(candidates) > 1:
            raise AmbiguityError(f"{named(candidates)} could each hold {ROLES[role]}", uses(role, candidates))
        self.roles[role] = candidates[0]
        self.free.remove(candidates[0])


def named(columns: Sequence[Column]) -> str:
    """Return some columns as the subject of a message."""
    return f"column{'s' if len(columns) > 1 else ''} {listed(column.label for column in columns)}"


def uses(role: str, columns: Sequence[Column]) -> list[Remedy]:
    """Return the remedies that give a role to each of the first few columns."""
    return [{f"{role}_column": column.name} for column in columns[:MOST_RIVALS]]


def ignoring(*columns: Column) -> Remedy:
    """Return the remedy that says that some columns play no part."""
    return {"ignore": [column.name for column in columns]}
