"""Add the remaining life of each unit to a fleet's table, and forecast the failures and spares."""

import argparse
import contextlib
import sys

from mrlframe.cli import fleet_options, reading, terminal, time_limit
from mrlframe.errors import ParameterError
from mrlframe.report.fleet import FleetReport


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    add = parser.add_argument
    add("model", metavar="MODEL", help="a model file, as analyze --save writes")
    add("fleet", metavar="FLEET", help="a table with each unit's age or date of installation; - for standard input")
    add("--within", type=float, metavar="TIME", help="forecast the failures within this much more time")
    fleet_options.add_options(parser)
    add("--time-unit", metavar="UNIT", help="the model's unit of time, such as hours, in place of what its file says")
    add("-o", "--output", metavar="FILE", help="write the table here instead of to standard output")
    add("--json", action="store_true", help="print the summary as JSON; needs --output")
    time_limit.add_option(parser)
    reading.add_options(parser, roles=("time", "status", "count", "installed", "removed"), by=False)


def run(arguments: argparse.Namespace) -> int:
    """Write the table. The summary goes to standard error if the table has standard output."""
    output = "-" if arguments.output is None else arguments.output
    if arguments.json and output == "-":
        raise ParameterError("--json needs --output FILE, as the table would share standard output with it")
    fleet_options.check(arguments, arguments.model, arguments.fleet)
    saved = time_limit.TimeLimit(arguments.model, arguments.time_limit).read()
    unit = arguments.time_unit or saved.time_unit
    prediction, cautions = fleet_options.predict(
        arguments, saved.model, reading.source(arguments.fleet), output, unit=unit
    )
    for caution in cautions if arguments.json else ():
        terminal.complain("warning", caution.message)
    sys.stdout.flush()
    report = FleetReport(prediction, arguments.spares, cautions=cautions)
    with contextlib.redirect_stdout(sys.stderr if output == "-" else sys.stdout):
        fleet_options.answer(arguments, report, reading.account_lines(prediction.account))
    return 0
