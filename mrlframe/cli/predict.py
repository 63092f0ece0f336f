"""Add the remaining life of each unit to a fleet's table, and sum the expected failures."""

import argparse
import contextlib
import io
import sys
from typing import Any, BinaryIO, cast

from mrlframe.cli import outputs, progress, reading, terminal
from mrlframe.errors import ParameterError
from mrlframe.io import fleet
from mrlframe.io.models import read_model


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    add = parser.add_argument
    add("model", metavar="MODEL", help="a model file, as analyze --save writes")
    add("fleet", metavar="FLEET", help="a table with each unit's age or date of installation; - for standard input")
    add("--within", type=float, metavar="TIME", help="add the chance of failing within this much more time")
    add(
        "--percentiles",
        type=float,
        nargs="*",
        default=fleet.PERCENTILES,
        metavar="P",
        help="the percentiles of remaining life to add (default: 10 50 90)",
    )
    add("--time-unit", metavar="UNIT", help="the model's unit of time, such as hours, in place of what its file says")
    add("-o", "--output", metavar="FILE", help="write the table here instead of to standard output")
    add("--json", action="store_true", help="print the summary as JSON; needs --output")
    reading.add_options(parser, roles=("time", "status", "count", "installed", "removed"), by=False)


def run(arguments: argparse.Namespace) -> int:
    """Write the table. The summary goes to standard error if the table has standard output."""
    to_file = arguments.output not in (None, "-")
    if arguments.json and not to_file:
        raise ParameterError("--json needs --output FILE, as the table would share standard output with it")
    on_screen = not to_file and sys.stdout.isatty()
    output = arguments.output if to_file else cast(BinaryIO, _Screen()) if on_screen else sys.stdout.buffer
    outputs.require_writable([("--output", arguments.output if to_file else None)], arguments.model, arguments.fleet)
    model = read_model(arguments.model)
    # A bar would be drawn through the rows of a table on the same screen.
    with contextlib.nullcontext() if on_screen else progress.progress("Predicting") as advance:
        forecast = fleet.predict_fleet(
            model.lifetime,
            reading.source(arguments.fleet),
            output,
            within=arguments.within,
            percentiles=arguments.percentiles,
            unit=arguments.time_unit or model.time_unit,
            options=reading.options(arguments),
            progress=advance,
            plain=on_screen,
        )
    if arguments.json:
        terminal.show_json(_document(forecast))
        return 0
    sys.stdout.flush()
    stream = sys.stdout if to_file else sys.stderr
    for line in _summary(forecast):
        print(terminal.printable(line, stream), file=stream)
    return 0


def _document(forecast: fleet.Forecast) -> dict[str, Any]:
    return {
        "data": {"units": forecast.units, "working": forecast.working} | reading.account_json(forecast.account),
        "within": forecast.within,
        "expected_failures": forecast.expected_failures,
        "failures_std": forecast.failures_std,
    }


def _summary(forecast: fleet.Forecast) -> list[str]:
    lines = [*reading.account_lines(forecast.account), f"Units: {forecast.units:,} ({forecast.working:,} at work)"]
    if forecast.expected_failures is not None and forecast.failures_std is not None:
        period = f"{forecast.within:g} {forecast.account.time_unit or ''}".strip()
        expected, std = (
            f"{x:,.1f}" if x >= 100 else f"{x:.4g}" for x in (forecast.expected_failures, forecast.failures_std)
        )
        lines.append(f"Expected failures within {period}: {expected} (standard deviation {std}, if the model is exact)")
    return lines


class _Screen(io.RawIOBase):
    """Shows UTF-8 lines on a terminal, where a control character in a cell would act as a command."""

    def write(self, content: Any) -> int:
        for line in content.decode().removesuffix("\n").split("\n"):
            terminal.say(line.expandtabs())
        return len(content)
