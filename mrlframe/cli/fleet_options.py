"""What `predict` and `forecast` share: the options that ask for a forecast, and giving it."""

import argparse
import contextlib
import io
import os
import stat
import sys
from collections.abc import Iterator, Sequence
from typing import Any, BinaryIO, TextIO, cast

from mrlframe.cli import outputs, progress, reading, shared_options, terminal
from mrlframe.decisions.forecasting.fleet import policy_of
from mrlframe.errors import ParameterError, hold_accuracy_warnings
from mrlframe.estimation.intervals import LEVEL
from mrlframe.io import atomic, fleet
from mrlframe.io.tables.source import Source
from mrlframe.parameters import POSITIVE, checked
from mrlframe.report import html
from mrlframe.report.collected_warnings import Caution
from mrlframe.report.fleet import FleetReport

_MOST_PERIODS, _UNEVEN_PERIODS = 12, 4


def add_options(parser: argparse.ArgumentParser) -> None:
    """Declare all but the inputs, --within, --output and --json, which each command has in its own sense."""
    add = parser.add_argument
    add("--periods", type=int, metavar="N", help="split that time into N equal periods (default: up to 12 round ones)")
    add("--replace", action="store_true", help="a new unit takes the place of each that fails, and may fail too")
    add("--replace-at", type=float, metavar="AGE", help="also replace each unit at this age")
    add("--warranty", type=float, metavar="AGE", help="count no failures after this age, at which cover ends")
    add("--level", type=float, default=0.95, help="the level of all limits (default: %(default)g)")
    add("--spares", type=float, default=0.95, metavar="CHANCE", help="the chance of no shortage (default: %(default)g)")
    add("--top", type=int, default=10, metavar="N", help="list the N rows most at risk (default: %(default)d)")
    add(
        "--percentiles",
        type=float,
        nargs="*",
        default=fleet.PERCENTILES,
        metavar="P",
        help="the percentiles of remaining life to add to the table (default: 10 50 90)",
    )
    add("--running", action="append", default=[], metavar="CODE", help="only survivors with this status are at work")
    add("--report", metavar="FILE", help='write an HTML page with plots; needs the "plot" extra')


def check(arguments: argparse.Namespace, *sources: str) -> None:
    """Refuse what can be refused before the work starts."""
    if arguments.within is None:
        for name in ("periods", "replace", "replace_at", "warranty"):
            if getattr(arguments, name) not in (None, False):
                raise ParameterError(f"--{name.replace('_', '-')} needs --within TIME, the time to forecast for")
    else:
        checked("forecast", "--within", arguments.within, POSITIVE)
    policy_of(arguments.replace, arguments.replace_at, arguments.warranty)
    checked("forecast", "--level", arguments.level, LEVEL)
    checked("forecast", "--spares", arguments.spares, LEVEL)
    if arguments.report is not None:
        html.require_extra()
    output = None if arguments.output == "-" else arguments.output
    outputs.require_writable([("--output", output), ("--report", arguments.report)], *sources)


def predict(
    arguments: argparse.Namespace, model: Any, source: Source, output: str | None, **keywords: Any
) -> tuple[fleet.FleetPrediction, list[Caution]]:
    """Write the table to a file, to standard output for ``-``, or nowhere. Return the sums, and any warnings."""
    with contextlib.ExitStack() as stack, hold_accuracy_warnings() as held:
        screen = stack.enter_context(_screen(output))
        # A bar would be drawn through the rows of a table on the same screen.
        advance = None if screen else stack.enter_context(progress.progress("Predicting"))
        prediction = fleet.predict_fleet(
            model,
            source,
            screen or (sys.stdout.buffer if output == "-" else output),
            within=arguments.within,
            periods=_round_periods(arguments.within) if arguments.periods is None else arguments.periods,
            policy=policy_of(arguments.replace, arguments.replace_at, arguments.warranty),
            percentiles=arguments.percentiles if output else (),
            level=arguments.level,
            top=arguments.top,
            options=reading.options(arguments),
            running=arguments.running,
            progress=advance,
            plain=screen is not None,
            **keywords,
        )
    return prediction, [Caution("accuracy", f"{message}.") for message in held]


def _round_periods(within: float | None) -> int:
    """Return the most periods whose length has two digits, and is whole if the time is."""
    if within is None:
        return 1
    for count in range(_MOST_PERIODS, 0, -1):
        length = float(f"{within / count:.12g}")
        if length == float(f"{length:.2g}") and (length.is_integer() or not within.is_integer()):
            return count
    return _UNEVEN_PERIODS


def answer(arguments: argparse.Namespace, report: FleetReport, lines: Sequence[str], **more: Any) -> None:
    """Write the page, and print the JSON with `more` keys, or the summary under some `lines` about the input."""
    prediction, lines = report.prediction, [*lines, *report.headline()]
    if arguments.report is not None:
        title = os.path.basename(prediction.account.source)
        with progress.progress("Drawing"):
            page = html.of_summary(title, lines, report.summary(), report.plots(), prediction.account.time_unit)
            atomic.write_text(arguments.report, page)
    if arguments.json:
        data = {"units": prediction.units, "working": prediction.working} | reading.account_json(prediction.account)
        document = report.document()
        document["warnings"] = data["warnings"] + document["warnings"]
        terminal.show_json({"data": data} | document | more)
        return
    for line in lines:
        shared_options.say_wrapped(line)
    shared_options.show(report.summary())
    shared_options.say_written([None if arguments.output == "-" else arguments.output, arguments.report])


@contextlib.contextmanager
def _screen(output: str | None) -> Iterator[BinaryIO | None]:
    """Yield a guarded stream if the output is a terminal, by whatever name."""
    if output == "-":
        yield cast(BinaryIO, _Screen(sys.stdout)) if sys.stdout.isatty() else None
    elif output is not None and os.path.exists(output) and stat.S_ISCHR(os.stat(output).st_mode):
        with open(output, "w", encoding=sys.stdout.encoding) as device:
            yield cast(BinaryIO, _Screen(device)) if device.isatty() else None
    else:
        yield None


class _Screen(io.RawIOBase):
    """Shows UTF-8 lines on a terminal, where a control character in a cell would act as a command."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, content: Any) -> int:
        for line in content.decode().removesuffix("\n").split("\n"):
            print(terminal.printable(line.expandtabs(), self._stream), file=self._stream)
        return len(content)
