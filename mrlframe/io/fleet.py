"""The remaining life of each unit in a fleet, added to its row as the file streams by."""

import codecs
import contextlib
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import BinaryIO

import attrs
import numpy as np

from mrlframe.errors import DataError, ParameterError, hold_accuracy_warnings, warn_accuracy
from mrlframe.io import atomic
from mrlframe.io.life_data.headers import header
from mrlframe.io.life_data.options import Options
from mrlframe.io.life_data.rows import Account, RowDecoder
from mrlframe.io.tables.export import Export
from mrlframe.io.tables.source import Source, name_of
from mrlframe.io.tables.table import Block, open_table
from mrlframe.lifetime.arrays import elementwise
from mrlframe.lifetime.evaluation.evaluator import evaluator_of
from mrlframe.lifetime.lifetime import Lifetime
from mrlframe.parameters import POSITIVE, checked
from mrlframe.protocol import Array, Domain

PERCENTILES = (10.0, 50.0, 90.0)

_UNITS_A_DAY = {
    "seconds": 86_400.0,
    "minutes": 1440.0,
    "hours": 24.0,
    "days": 1.0,
    "weeks": 1 / 7,
    "months": 12 / 365.25,
    "years": 1 / 365.25,
}
_PERCENT = Domain(0, 100, typical=(10, 90))


@attrs.frozen(kw_only=True)
class Forecast:
    """What a fleet's rows add up to. The failures are among the `working` units, none of which is replaced."""

    units: int
    working: int
    within: float | None
    expected_failures: float | None
    failures_std: float | None
    account: Account


def predict_fleet(
    life: Lifetime,
    source: Source,
    output: str | os.PathLike[str] | BinaryIO,
    *,
    within: float | None = None,
    percentiles: Iterable[float] = PERCENTILES,
    unit: str | None = None,
    options: Options | None = None,
    progress: Callable[[int, int], object] | None = None,
    plain: bool = False,
) -> Forecast:
    r"""Copy a fleet's table with each working unit's residual life added, and sum the expected failures.

    Parameters
    ----------
    life : Lifetime
        The lifetime of every unit.
    source : path or open file
        The table, with a column of ages or of dates of installation.
    output : path or binary stream
        Where the copy goes. A file is replaced only once the copy is complete.
    within : float, optional
        Add the chance of failing within this much more time.
    percentiles : iterable of float, optional
        Add the extra times within which these percentages of units fail.
    unit : str, optional
        The lifetime's unit of time. Ages from dates are given in it, by default in days, and a header that names
        another unit is refused.
    options : Options, optional
        How to read the table.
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
    within = None if within is None else checked("predict", "within", within, POSITIVE)
    levels = list(dict.fromkeys(checked("predict", "a percentile", p, _PERCENT) for p in percentiles))
    options = options or Options()
    with open_table(source, options, limited=False) as table, _opened(output) as stream:
        decoder = RowDecoder(table, options, fleet=True)
        tally = _Tally(life, decoder, within, levels, _common_unit(unit, decoder))
        export = Export(table.dialect, decoder.numbers.mark, plain=plain)
        encode = codecs.getincrementalencoder(export.encoding)().encode
        # The header waits for the first block, so that the usual refusals leave nothing on a pipe.
        pending = export.mark
        with hold_accuracy_warnings() as held:
            for number, block in enumerate(decoder.blocks()):
                added = tally.add(block)
                if number == 0:
                    names = [*export.inert(table.names), *_unused_names(added, table.names)]
                    pending += export.text([[name] for name in names])
                columns = [*map(export.inert, block.columns), *map(export.numbers, added.values())]
                stream.write(encode(pending + export.text(columns)))
                pending = ""
                del held[1:]
                if progress is not None:
                    progress(int(block.lines[-1]), table.most_rows)
    if held:
        warn_accuracy(held[0])
    return tally.forecast(name_of(source), export.disarmed)


@contextlib.contextmanager
def _opened(output: str | os.PathLike[str] | BinaryIO) -> Iterator[BinaryIO]:
    if not isinstance(output, str | os.PathLike):
        yield output
        return
    if os.path.splitext(output)[1].lower() in (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"):
        raise ParameterError(f"predict: the output is text, so it needs a name such as .csv, got {os.fspath(output)}")
    with atomic.replacing(output) as stream:
        yield stream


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


def _unused_names(wanted: Iterable[str], taken: Sequence[str]) -> Iterator[str]:
    """Yield each name, numbered if the table has it already, as an earlier prediction's output does."""
    for name in wanted:
        spellings = (name, *(f"{name}_{number}" for number in range(2, len(taken) + 2)))
        yield next(spelling for spelling in spellings if spelling not in taken)


@attrs.define
class _Tally:
    """Predicts block by block, and keeps the sums."""

    life: Lifetime
    decoder: RowDecoder
    within: float | None
    percentiles: list[float]
    unit: str | None
    units: int = 0
    working: int = 0
    overdue: int = 0
    expected: float = 0.0
    variance: float = 0.0

    def add(self, block: Block) -> dict[str, Array]:
        """Return the new columns of a block, with NaN in the rows of units that are not at work."""
        counts, spans = self.decoder.counts(block), self.decoder.spans(block)
        alive = spans.upper == np.inf
        rows, ages = spans.row[alive], spans.lower[alive]
        found = {}
        if self.decoder.layout.name == "dates":
            found[f"age_{self.unit}"] = ages = ages * _UNITS_A_DAY[self.unit or "days"]
        found["mrl"] = self.life.mrl(ages)
        found |= {f"residual_p{p:.15g}": self.life.residual_quantile(ages, p / 100) for p in self.percentiles}
        self.units += int(counts.sum())
        counts = counts[rows]
        self.working += int(counts.sum())
        self.overdue += int(counts[ages >= self.life.support()[1]].sum())
        if self.within is not None:
            found["failure_probability"] = chance = elementwise(self.life.name, self._chance, t=ages, d=self.within)
            if "count" in self.decoder.columns:
                found["expected_failures"] = counts * chance
            self.expected += float((counts * chance).sum())
            self.variance += float((counts * chance * (1 - chance)).sum())
        columns = np.full((len(found), len(block)), np.nan)
        columns[:, rows] = list(found.values())
        return dict(zip(found, columns, strict=True))

    def _chance(self, t: Array, extra: Array) -> Array:
        evaluator = evaluator_of(self.life)
        return -np.expm1(-evaluator.require_valid("cumhazard", t, evaluator.increment(t, extra)))

    def forecast(self, source: str, disarmed: int) -> Forecast:
        """Return the sums, with the account of the file."""
        account = self.decoder.account(source)
        skipped, notes = dict(account.skipped), list(account.notes)
        if later := skipped.pop("not_yet_installed", 0):
            notes.append(f"rows installed after the as-of date have no prediction ({later:,} in all)")
        if self.overdue:
            end = self.life.support()[1]
            notes.append(f"units that have reached the greatest age, {end:g}, fail at once ({self.overdue:,} in all)")
        if disarmed:
            notes.append(f"cells that a spreadsheet would run now begin with an apostrophe ({disarmed:,} in all)")
        return Forecast(
            units=self.units,
            working=self.working,
            within=self.within,
            expected_failures=None if self.within is None else self.expected,
            failures_std=None if self.within is None else self.variance**0.5,
            account=attrs.evolve(account, time_unit=self.unit, skipped=skipped, notes=tuple(notes)),
        )
