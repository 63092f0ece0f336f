"""The rows of a fleet's table that are at work, with their ages in the model's unit and their covariates."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from mrlframe.errors import DataError, ParameterError, suggestion
from mrlframe.estimation.columns import RowError
from mrlframe.estimation.regression.covariates import Categorical
from mrlframe.estimation.regression.design import Columns
from mrlframe.estimation.regression.extrapolation import extrapolations
from mrlframe.estimation.regression.result import Regression
from mrlframe.io.life_data.headers import header
from mrlframe.io.life_data.life_table import COUNTS
from mrlframe.io.life_data.options import Options
from mrlframe.io.life_data.rows import Account, RowDecoder, words
from mrlframe.io.life_data.status import code
from mrlframe.io.tables.table import Block, Table
from mrlframe.protocol import Array

_UNITS_A_DAY = {
    "seconds": 86_400.0,
    "minutes": 1440.0,
    "hours": 24.0,
    "days": 1.0,
    "weeks": 1 / 7,
    "months": 12 / 365.25,
    "years": 1 / 365.25,
}


@attrs.frozen(eq=False)
class WorkingRows:
    """The `rows` of a block that have units at work. The other fields have a value for each of them."""

    rows: NDArray[np.intp]
    ages: Array
    counts: Array
    columns: Columns


class FleetReader:
    """Reads the units at work from the blocks of one table.

    If `running` names status codes, no other survivor is at work. With `life_data`, the table may have any layout of
    life data, and its survivors are at work unless they have a date of removal.
    """

    def __init__(
        self,
        table: Table,
        options: Options,
        model: Any,
        unit: str | None,
        *,
        running: Sequence[str] = (),
        life_data: bool = False,
    ) -> None:
        self._table = table
        self._design = model._equation.design if isinstance(model, Regression) else None
        covariates = list(self._design.covariates) if self._design else []
        self.decoder = RowDecoder(table, options, fleet=not life_data, keep=covariates)
        self.has_dates = self.decoder.layout.name == "dates"
        if life_data and self.has_dates:
            same = attrs.evolve(options, columns={role: column + 1 for role, column in self.decoder.columns.items()})
            self.decoder = RowDecoder(table, same, fleet=True, keep=covariates)
        self.unit = _common_unit(unit, self.decoder)
        self.has_counts = self.decoder.is_life_table or bool(self.decoder.columns.keys() & {"count", *COUNTS.values()})
        self.has_cohorts_in_columns = self.decoder.layout.chart is not None and not self.has_counts
        self._running = set(map(code, running))
        if running and "status" not in self.decoder.columns:
            raise ParameterError("--running names a status code, but the table has no status column")
        self._ranges: dict[str, Array] = {}
        self._codes: set[str] = set()
        unused = self.decoder.account("").unused
        spare = (i for i, name in enumerate(table.names) if (name or f"column {i + 1}") in unused)
        self._name = self.decoder.columns.get("cohort", next(spare, None))
        self.name_column = None if self._name is None else table.names[self._name] or "name"

    def name(self, block: Block, row: int) -> str | None:
        """Return what a row is called: its cohort, or its first cell that has no other role."""
        return None if self._name is None else block.columns[self._name][row].strip()

    def working(self, block: Block) -> WorkingRows:
        """Return the units of a block that are at work."""
        spans = self.decoder.spans(block)
        counts = self.decoder.counts(block)[spans.row] if spans.count is None else spans.count
        alive = spans.upper == np.inf
        if (status := self.decoder.columns.get("status")) is not None:
            cells = np.array(block.columns[status], dtype=object)[spans.row]
            codes = {cell: code(cell) for cell in set(cells[alive].tolist())}
            self._codes |= set(codes.values())
            if self._running:
                alive &= np.array([codes.get(cell) in self._running for cell in cells], dtype=bool)
        rows, ages = spans.row[alive], spans.lower[alive]
        if self.has_dates:
            ages = ages * _UNITS_A_DAY[self.unit or "days"]
        return WorkingRows(rows, ages, counts[alive], self._covariates(block, rows))

    def _covariates(self, block: Block, rows: NDArray[np.intp]) -> Columns:
        if self._design is None:
            return {}
        # A unit that has left the fleet needs no covariates, so its cells may hold anything.
        some = block.only(np.isin(np.arange(len(block)), rows)) if rows.size < len(block) else block
        cells = self.decoder.kept(some)
        for name, covariate in self._design.covariates.items():
            if isinstance(covariate, Categorical):
                labels = words(some, self._table.find(name))
                cells[name] = labels if set(labels.tolist()) <= set(covariate.levels) else cells[name]
        try:
            columns = self._design.read(cells)
        except RowError as error:
            raise DataError(f"line {some.lines[error.row]}: {error.complaint}") from None
        for name, values in columns.items():
            seen = np.append(values, self._ranges.get(name, []))
            self._ranges[name] = np.array([seen.min(), seen.max()]) if seen.size else seen
        return columns

    def extrapolations(self) -> list[str]:
        """Return a sentence on each covariate that has gone outside the range of the fit."""
        if self._design is None:
            return []
        ends = ({name: values[end : end + 1] for name, values in self._ranges.items()} for end in (0, 1))
        return list(dict.fromkeys(sentence for end in ends for _, sentence in extrapolations(self._design, end)))

    def account(self, source: str) -> Account:
        """Return how the blocks so far were read."""
        if unknown := sorted(self._running - self._codes):
            known = sorted(self._codes)
            raise DataError(
                f"no survivor has the status {unknown[0]!r}{suggestion(unknown[0], known)} that --running names; "
                f"their codes are {', '.join(map(repr, known)):.200}"
            )
        account = self.decoder.account(source)
        skipped, notes = dict(account.skipped), list(account.notes)
        if later := skipped.pop("not_yet_installed", 0):
            notes.append(f"rows installed after the as-of date have no prediction ({later:,} in all)")
        if len(self._codes - {""}) > 1 and not self._running:
            notes.append(
                f"units marked {' and '.join(map(repr, sorted(self._codes))):.200} are all taken to be at work; "
                "if only some are, name their code with --running"
            )
        return attrs.evolve(account, time_unit=self.unit, skipped=skipped, notes=tuple(notes))


def _common_unit(unit: str | None, decoder: RowDecoder) -> str | None:
    """Return the unit that the model and the ages share, if either names one."""
    if not unit:
        return decoder.unit
    unit = header(f"time ({unit})").unit or unit
    if decoder.layout.name == "dates":
        if unit not in _UNITS_A_DAY:
            raise DataError(f"the model is in {unit}, which dates do not give; add a column of ages")
    elif decoder.unit not in (None, unit):
        raise DataError(
            f"the ages are in {decoder.unit}, but the model is in {unit}; convert them, "
            f"or if the two are the same give --time-unit {decoder.unit!r}"
        )
    return unit
