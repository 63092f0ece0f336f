"""Fit models to a file of failures and running units, and forecast the failures among those that run."""

import argparse
import contextlib
import io
import os
from collections.abc import Callable, Iterator
from typing import Any

import attrs

from mrlframe.cli import fleet_options, method_options, progress, reading
from mrlframe.errors import DataError, ParameterError
from mrlframe.estimation import Average, Fit
from mrlframe.estimation.mle.rows import oldest
from mrlframe.io.fleet import FleetPrediction
from mrlframe.io.life_data import reader
from mrlframe.io.tables.source import Source, name_of, on_disk
from mrlframe.report import summary
from mrlframe.report.analysis import Analysis, analyze
from mrlframe.report.collected_warnings import Caution
from mrlframe.report.fleet import FleetReport
from mrlframe.report.number_format import percent
from mrlframe.report.outlook import Question

_OF_OTHER_ANSWERS = {"extrapolated", "models_disagree", "advice_disputed", "accuracy", "unavailable"}
"""The codes of an analysis's warnings that concern its MRL and its advice, and not the model."""
_NAMED_FAMILIES = 4
_FAR_BEYOND = 2.0
"""Every forecast goes beyond the oldest unit seen. Going to this many times its age is worth a warning."""


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    add = parser.add_argument
    parser.usage = "%(prog)s FILE --within TIME [options]"
    add("file", metavar="FILE", help="life data or warranty returns, as analyze reads them; - for standard input")
    add("--within", type=float, required=True, metavar="TIME", help="the time to forecast for, in the unit of the ages")
    fleet_options.add_options(parser)
    method_options.add_options(parser)
    add("-o", "--output", metavar="FILE", help="write the table with each running unit's remaining life added")
    add("--json", action="store_true", help="print JSON instead of tables")
    reading.add_options(parser, by=False)


def run(arguments: argparse.Namespace) -> int:
    """Read the file once to fit it, and once more as a fleet."""
    if arguments.output == "-":
        raise ParameterError("--output needs the name of a file, as the forecast has standard output")
    fleet_options.check(arguments, arguments.file)
    method = method_options.method(arguments)
    with _rereadable(reading.source(arguments.file)) as source:
        found = reader.read(source(), reading.options(arguments))
        with reading.warning_on_failure(reading.account_json(found.account)), progress.progress("Fitting") as advance:
            if not found.data.survivors:
                raise DataError(
                    f"{found.account.source}: every unit has failed, so none is left to forecast for; "
                    "for another fleet, use analyze --save and then predict"
                )
            analysis = analyze(found.data, method, Question(level=arguments.level), progress=advance)
        model = analysis.model
        if isinstance(model, Fit) and model.covariance is None:
            model = model.lifetime
        prediction, cautions = fleet_options.predict(arguments, model, source(), arguments.output, life_data=True)

    notes = tuple(dict.fromkeys([*found.account.notes, *prediction.account.notes]))
    prediction = attrs.evolve(
        prediction, units=round(found.data.units), account=attrs.evolve(found.account, notes=notes)
    )
    of_model = [caution for caution in analysis.cautions if caution.code not in _OF_OTHER_ANSWERS]
    cautions = [*of_model, *_about_reach(analysis, prediction), *cautions]
    report = FleetReport(prediction, arguments.spares, {"Model": _described(analysis)}, cautions)
    lines = [*reading.account_lines(prediction.account), f"Data: {summary.of_data(found.data)}"]
    about: dict[str, Any] = {"family": analysis.family, "weights": analysis.weights, "failures": found.data.failures}
    fleet_options.answer(arguments, report, lines, model=about)
    return 0


@contextlib.contextmanager
def _rereadable(source: Source) -> Iterator[Callable[[], Source]]:
    """Yield a function that gives the source from its start, although it may be a pipe."""
    if isinstance(source, str) and os.path.isfile(source):
        yield lambda: source
        return
    with on_disk(source, limited=True) as path, io.FileIO(path) as copy:
        copy.name = name_of(source)

        def rewound() -> Source:
            copy.seek(0)
            return copy

        yield rewound


def _described(analysis: Analysis) -> str:
    model = analysis.model
    if isinstance(model, Fit):
        return f"{model.lifetime!r}, by maximum likelihood."
    if not isinstance(model, Average):
        return f"{model!r}, the lower limit of life by Weibayes, so the failures are likely to be fewer."
    named = [f"{family} {percent(weight)}" for family, weight in list(analysis.weights.items())[:_NAMED_FAMILIES]]
    rest = len(analysis.weights) - len(named)
    return f"A weighted average of {', '.join(named)}{f' and {rest} more' if rest else ''}."


def _about_reach(analysis: Analysis, prediction: FleetPrediction) -> Iterator[Caution]:
    policy, seen = prediction.policy, oldest(analysis.data)
    reach = min(prediction.oldest + (prediction.within or 0.0), policy.warranty, policy.replace_at)
    if reach > _FAR_BEYOND * seen:
        yield Caution(
            "extrapolated",
            f"Units will reach the age of {reach:.6g}, and the oldest seen is {seen:.6g}. The limits do not "
            "allow for a mode of failure that has yet to show itself.",
        )
