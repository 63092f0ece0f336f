"""Give the remaining life, the ageing shape and advice for a saved or hand-written model."""

import argparse
import os

from mrlframe.cli import covariates_and_modes, outputs, progress, shared_options, terminal, time_limit
from mrlframe.estimation.interval_methods import IntervalMethods
from mrlframe.io import atomic
from mrlframe.report import html, json_output, summary
from mrlframe.report.outlook import outlook_of


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    parser.add_argument("model", metavar="MODEL", help="a model file, as analyze --save writes")
    shared_options.add_options(parser)
    covariates_and_modes.add_use(parser)
    time_limit.add_option(parser)


def run(arguments: argparse.Namespace) -> int:
    """Print the model's outlook, with intervals if the file has a covariance."""
    question = shared_options.question(arguments)
    if arguments.report is not None:
        html.require_extra()
    outputs.require_writable([("--report", arguments.report)], arguments.model)
    limit = time_limit.TimeLimit(arguments.model, arguments.time_limit)
    model = limit.read()
    if covariates_and_modes.describe(arguments, model, question):
        return 0
    unit = model.time_unit
    subject = model.model if isinstance(model.model, IntervalMethods) else model.lifetime
    lines = [f"Model: {subject!r}", *[f"Note: {model.note}"] * bool(model.note)]

    with progress.progress("Working"):
        with limit.running():
            outlook = outlook_of(subject, question)
        if arguments.report is not None:
            title = os.path.basename(arguments.model)
            atomic.write_text(arguments.report, html.of_outlook(title, lines, outlook, unit))
    if arguments.json:
        about = {"source": arguments.model, "time_unit": unit, "note": model.note}
        terminal.show_json({"file": about} | json_output.of_outlook(outlook))
        return 0
    for line in lines:
        shared_options.say_wrapped(line)
    shared_options.show(summary.of_outlook(outlook, unit))
    shared_options.say_written([arguments.report])
    return 0
