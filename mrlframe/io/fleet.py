"""The remaining life of each unit in a fleet, added to its row as the file streams by, and the fleet's forecast."""

import codecs
import contextlib
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, BinaryIO

import attrs
import numpy as np
from numpy.typing import NDArray

from mrlframe.decisions.forecasting.fleet import Forecast, Forecaster, units_of
from mrlframe.decisions.forecasting.remaining_life import remaining_life_under
from mrlframe.decisions.forecasting.units import Policy
from mrlframe.errors import DataError, ParameterError, hold_accuracy_warnings, warn_accuracy
from mrlframe.estimation.columns import RowError
from mrlframe.estimation.intervals import LEVEL
from mrlframe.io import atomic
from mrlframe.io.fleet_rows import FleetReader, WorkingRows
from mrlframe.io.life_data.options import Options
from mrlframe.io.life_data.rows import Account
from mrlframe.io.tables.export import Export
from mrlframe.io.tables.source import Source, name_of
from mrlframe.io.tables.table import Block, open_table
from mrlframe.parameters import POSITIVE, checked, whole
from mrlframe.protocol import Array, Domain

PERCENTILES = (10.0, 50.0, 90.0)
_PERCENT = Domain(0, 100, typical=(10, 90))
_MOST_PERIODS, _MOST_RANKED = 600, 10_000


@attrs.frozen(kw_only=True)
class UnitAtRisk:
    """One row of a fleet. Its `name` is the first cell that has no other role, and `limits` are those of the MRL."""

    line: int
    name: str | None
    age: float
    count: int
    chance: float | None
    mrl: float
    limits: tuple[float, ...]


@attrs.frozen(kw_only=True)
class FleetPrediction:
    """What a fleet's rows add up to. The `forecast` is for the `working` units, by the end of each period."""

    units: int
    working: int
    oldest: float
    within: float | None
    expected_failures: float | None
    failures_std: float | None
    forecast: Forecast | None
    policy: Policy
    level: float
    is_estimated: bool
    at_risk: Sequence[UnitAtRisk]
    name_column: str | None
    extrapolations: Sequence[str]
    account: Account


def predict_fleet(
    model: Any,
    source: Source,
    output: str | os.PathLike[str] | BinaryIO | None,
    *,
    within: float | None = None,
    periods: int = 1,
    policy: Policy | None = None,
    percentiles: Iterable[float] = PERCENTILES,
    level: float = 0.95,
    top: int = 10,
    unit: str | None = None,
    options: Options | None = None,
    running: Sequence[str] = (),
    life_data: bool = False,
    progress: Callable[[int, int], object] | None = None,
    plain: bool = False,
) -> FleetPrediction:
    r"""Copy a fleet's table with each working unit's residual life added, and forecast the failures.

    Parameters
    ----------
    model : Lifetime, Fit, Average, Regression or FailureModes
        A regression takes each unit's covariates from the table.
    source : path or open file
        The table, with a column of ages or of dates of installation.
    output : path or binary stream or None
        Where the copy goes. A file is replaced only once the copy is complete.
    within : float, optional
        Forecast for this much more time, in so many equal `periods`, and add each unit's chance of failing in it.
    policy : Policy, optional
        What is done about failed and old units. By default nothing is replaced.
    percentiles : iterable of float, optional
        Add the extra times within which these percentages of units fail.
    level : float, optional
        Of the confidence limits and the prediction limits.
    top : int, optional
        How many rows to rank: by their chance of failing, or without `within` by their MRL.
    unit : str, optional
        The lifetime's unit of time. Ages from dates are given in it, by default in days, and a header that names
        another unit is refused.
    options : Options, optional
        How to read the table.
    running, life_data : optional
        As in `FleetReader`.
    progress : callable, optional
        Called now and then with the number of lines done and the number in all.
    plain : bool, optional
        Write UTF-8 with line feeds and no byte-order mark, whatever the table has.

    Examples
    --------
    >>> import io
    >>> fleet, copy = io.StringIO("pump,hours\nA,50\n"), io.BytesIO()
    >>> forecast = predict_fleet(mf.distribution("exponential", rate=0.01), fleet, copy, percentiles=[50], within=10)
    >>> print(copy.getvalue().decode())
    pump,hours,mrl,residual_p50,failure_probability
    A,50,100,69.3147181,0.095162582
    """
    options = options or Options()
    with hold_accuracy_warnings() as held:
        tally = _Tally(model, within, periods, policy or Policy(), percentiles, level, top)
        with open_table(source, options, limited=False) as table, _opened(output) as stream:
            reader = FleetReader(table, options, model, unit, running=running, life_data=life_data)
            if stream is not None and reader.has_cohorts_in_columns:
                raise DataError("the cohorts stand in columns, so no row can take their remaining life; omit --output")
            export = Export(table.dialect, reader.decoder.numbers.mark, plain=plain)
            encode = codecs.getincrementalencoder(export.encoding)().encode
            # The header waits for the first block, so that the usual refusals leave nothing on a pipe.
            pending = export.mark
            for number, block in enumerate(reader.decoder.blocks()):
                added = tally.add(reader, block)
                if number == 0:
                    names = [*export.inert(table.names), *_unused_names(added, table.names)]
                    pending += export.text([[name] for name in names])
                if stream is not None:
                    columns = [*map(export.inert, block.columns), *map(export.numbers, added.values())]
                    stream.write(encode(pending + export.text(columns)))
                pending = ""
                del held[1:]
                if progress is not None:
                    progress(int(block.lines[-1]), table.most_rows)
            prediction = tally.result(reader, name_of(source), export.disarmed if stream else 0)
    for message in dict.fromkeys(held[:1] + held[-1:]):
        warn_accuracy(message)
    return prediction


@contextlib.contextmanager
def _opened(output: str | os.PathLike[str] | BinaryIO | None) -> Iterator[BinaryIO | None]:
    if not isinstance(output, str | os.PathLike):
        yield output
        return
    if os.path.splitext(output)[1].lower() in (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"):
        raise ParameterError(f"predict: the output is text, so it needs a name such as .csv, got {os.fspath(output)}")
    with atomic.replacing(output) as stream:
        yield stream


def _unused_names(wanted: Iterable[str], taken: Sequence[str]) -> Iterator[str]:
    """Yield each name, numbered if the table has it already, as an earlier prediction's output does."""
    for name in wanted:
        spellings = (name, *(f"{name}_{number}" for number in range(2, len(taken) + 2)))
        yield next(spelling for spelling in spellings if spelling not in taken)


class _Tally:
    """Predicts block by block, and keeps the sums and the rows that are most at risk."""

    def __init__(
        self,
        model: Any,
        within: float | None,
        periods: int,
        policy: Policy,
        percentiles: Iterable[float],
        level: float,
        top: int,
    ) -> None:
        self._model, self._policy, self._level = model, policy, checked("predict", "level", level, LEVEL)
        self._within = None if within is None else checked("predict", "within", within, POSITIVE)
        self._percentiles = list(dict.fromkeys(checked("predict", "a percentile", p, _PERCENT) for p in percentiles))
        self._top = whole("predict", "top", top, 0, _MOST_RANKED)
        self._remaining = remaining_life_under(model, [p / 100 for p in self._percentiles], level)
        ends = np.linspace(0, self._within or 0, whole("predict", "periods", periods, 1, _MOST_PERIODS) + 1)[1:]
        self._forecaster = None if within is None else Forecaster(model, ends, policy, level)
        self._units = self._working = self._overdue = 0
        self._oldest = self._variance = 0.0
        self._is_estimated = False
        self._at_risk: list[UnitAtRisk] = []

    def add(self, reader: FleetReader, block: Block) -> dict[str, Array]:
        """Return the new columns of a block, with NaN in the rows of units that are not at work."""
        self._units += int(reader.decoder.counts(block).sum())
        working = reader.working(block)
        ages, counts = working.ages, working.counts
        self._working += int(counts.sum())
        self._overdue += int(counts[ages >= self._remaining.greatest_age].sum())
        self._oldest = float(ages.max(initial=self._oldest, where=counts > 0))
        try:
            failures = self._failures(working, grouped=reader.has_counts)
        except RowError as error:
            raise DataError(f"line {block.lines[working.rows[error.row]]}: {error.complaint}") from None

        remaining = self._remaining(ages, working.columns)
        self._is_estimated = bool(remaining.limits)
        found = {f"age_{reader.unit}": ages} if reader.has_dates else {}
        found["mrl"] = remaining.mrl
        found |= {f"residual_p{p:.15g}": each for p, each in zip(self._percentiles, remaining.quantiles, strict=True)}
        found |= failures | dict(zip(("mrl_low", "mrl_high"), remaining.limits, strict=False))
        self._rank(reader, block, working, found)
        columns = np.full((len(found), len(block)), np.nan)
        columns[:, working.rows] = list(found.values())
        return dict(zip(found, columns, strict=True))

    def _failures(self, working: WorkingRows, *, grouped: bool) -> dict[str, Array]:
        if self._forecaster is None:
            return {}
        units = units_of(self._model, working.ages, working.counts, *working.columns.values())
        failures, planned = (each[:, -1] for each in self._forecaster.add(units))
        chance = self._forecaster.chance(units) if self._policy.replace else failures
        self._variance += float(units.counts @ (chance * (1 - chance)))
        found = {"failure_probability": chance}
        if grouped or self._policy.replace:
            found["expected_failures"] = units.counts * failures
        if self._policy.has_planned:
            found["planned_replacements"] = units.counts * planned
        return found

    def _rank(self, reader: FleetReader, block: Block, working: WorkingRows, found: dict[str, Array]) -> None:
        chance, mrl = found.get("failure_probability"), found["mrl"]
        risk = -mrl if chance is None else chance
        rows: NDArray[np.intp] = np.flatnonzero(working.counts)
        if self._at_risk and len(self._at_risk) == self._top:
            last = self._at_risk[-1]
            rows = rows[risk[rows] >= (-last.mrl if last.chance is None else last.chance)]
        self._at_risk += [
            UnitAtRisk(
                line=int(block.lines[working.rows[row]]),
                name=reader.name(block, working.rows[row]),
                age=float(working.ages[row]),
                count=int(working.counts[row]),
                chance=None if chance is None else float(chance[row]),
                mrl=float(mrl[row]),
                limits=tuple(float(found[key][row]) for key in ("mrl_low", "mrl_high") if key in found),
            )
            for row in rows[np.lexsort((mrl[rows], -risk[rows]))[: self._top]].tolist()
        ]
        self._at_risk = sorted(self._at_risk, key=lambda each: (-(each.chance or 0.0), each.mrl))[: self._top]

    def result(self, reader: FleetReader, source: str, disarmed: int) -> FleetPrediction:
        """Return the sums, with the account of the file."""
        account = reader.account(source)
        notes = list(account.notes)
        if self._overdue:
            end = self._remaining.greatest_age
            notes.append(f"units that have reached the greatest age, {end:g}, fail at once ({self._overdue:,} in all)")
        if disarmed:
            notes.append(f"cells that a spreadsheet would run now begin with an apostrophe ({disarmed:,} in all)")
        forecast = self._forecaster.result() if self._forecaster else None
        std = forecast._std[-1] if forecast and self._policy.replace else self._variance**0.5
        return FleetPrediction(
            units=self._units,
            working=self._working,
            oldest=self._oldest,
            within=self._within,
            expected_failures=float(forecast.expected[-1]) if forecast else None,
            failures_std=float(std) if forecast else None,
            forecast=forecast,
            policy=self._policy,
            level=self._level,
            is_estimated=self._is_estimated,
            at_risk=self._at_risk,
            name_column=reader.name_column,
            extrapolations=reader.extrapolations(),
            account=attrs.evolve(account, notes=tuple(notes)),
        )
