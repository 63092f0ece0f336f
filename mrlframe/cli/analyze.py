"""Fit models to life data, and give the remaining life, the ageing shape and advice."""

import argparse
import os
from collections.abc import Mapping
from typing import Any, TypeAlias

import attrs

from mrlframe import registry
from mrlframe.cli import covariates_and_modes, method_options, outputs, progress, reading, shared_options, terminal
from mrlframe.errors import ParameterError
from mrlframe.estimation import LifeData, example_data, examples
from mrlframe.io import atomic, save
from mrlframe.io.life_data.options import Options
from mrlframe.report import html, json_output, summary
from mrlframe.report.analysis import Analysis, Refusal, analyze, analyze_groups
from mrlframe.report.uncertainty import FEW_FAILURES

_Results: TypeAlias = Mapping[str, Analysis | Refusal]
_WHOLE = ""
"""The key of the one result when there are no groups."""


@attrs.frozen
class _Input:
    """The data, and where they came from: as `origin` for people and as an `account` for JSON."""

    name: str
    data: LifeData
    groups: Mapping[str, LifeData]
    unit: str | None
    origin: list[str]
    account: dict[str, Any]

    @property
    def lines(self) -> list[str]:
        return [*self.origin, f"Data: {summary.of_data(self.data)}"]


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    add = parser.add_argument
    parser.usage = "%(prog)s (FILE | --example NAME) [options]"
    add("file", nargs="?", metavar="FILE", help="life data as CSV, TSV, text or a workbook; - for standard input")
    add("--example", metavar="NAME", help=f"a published data set instead: {', '.join(examples())}")
    method_options.add_options(parser)
    add(
        "--intervals",
        choices=["delta", "profile"],
        help=f"one family's limits: from standard errors, or likelihood ratios (default under {FEW_FAILURES} failures)",
    )
    add("--all", action="store_true", help="list every family, not only the best few")
    shared_options.add_options(parser)
    add("--save", metavar="FILE", help="write the model of the answers as JSON; with --by, put {group} in the name")
    add("--jobs", type=int, default=1, metavar="N", help="share the groups, or the families, among N processes")
    covariates_and_modes.add_options(parser)
    reading.add_options(parser)


def run(arguments: argparse.Namespace) -> int:
    """Analyse the data, or each group of it. All that can be refused is refused before the fitting starts."""
    question = attrs.evolve(shared_options.question(arguments), intervals=arguments.intervals)
    if arguments.jobs < 1:
        raise ParameterError(f"--jobs must be 1 or more, got {arguments.jobs}")
    method = method_options.method(arguments)
    if arguments.report is not None:
        html.require_extra()
    if covariates_and_modes.are_asked_for(arguments):
        return covariates_and_modes.analyze(arguments, method, question)
    given = _read(arguments)
    saves = _save_paths(arguments.save, given)
    outputs.require_writable(
        [*(("--save", path) for path in saves.values()), ("--report", arguments.report)], arguments.file
    )

    tasks = len(given.groups or method.families or registry.families())
    with (
        reading.warning_on_failure(given.account),
        progress.workers(min(arguments.jobs, tasks)) as pool,
        progress.progress("Fitting") as advance,
    ):
        if arguments.by is None:
            results: _Results = {_WHOLE: analyze(given.data, method, question, executor=pool, progress=advance)}
        else:
            results = analyze_groups(given.data, given.groups, method, question, executor=pool, progress=advance)

    # The files come first, as a reader of the output that leaves early ends the command.
    written = [_save(given, name, results[name], path) for name, path in saves.items()]
    if arguments.report is not None:
        with progress.progress("Drawing"):
            atomic.write_text(arguments.report, _page(given, results, arguments.by))
    if arguments.json:
        terminal.show_json(_document(given, results, arguments.by))
    else:
        _show(given, results, arguments.by, every_family=arguments.all)
        shared_options.say_written([*written, arguments.report])
    return 0


def _read(arguments: argparse.Namespace) -> _Input:
    if (arguments.file is None) == (arguments.example is None):
        raise ParameterError("give either a FILE of life data, or an example as in --example aarset")
    if arguments.file is not None:
        found = reading.read(arguments.file, arguments)
        account = found.account
        name, lines, about = (
            os.path.basename(account.source),
            reading.account_lines(account),
            reading.account_json(account),
        )
        return _Input(name, found.data, found.groups, account.time_unit, lines, about)
    if arguments.by is not None or reading.options(arguments) != Options():
        raise ParameterError("--by and the options for reading a file do not apply to --example")
    name, data = arguments.example, example_data(arguments.example)
    example = examples()[name]
    origin = example.credit.partition("; as printed")[0].rstrip(".")
    about = {"source": name, "time_unit": example.unit, "credit": example.credit}
    return _Input(name, data, {}, example.unit, [f"{example.description} Source: {origin}."], about)


def _save_paths(pattern: str | None, given: _Input) -> dict[str, str]:
    if pattern is None:
        return {}
    return outputs.for_groups(pattern, given.groups) if given.groups else {_WHOLE: pattern}


def _save(given: _Input, group: str, result: Analysis | Refusal, path: str) -> str | None:
    if isinstance(result, Refusal):
        return None
    origin = f"group {group} of {given.name}" if given.groups else given.name
    level = 100 * result.outlook.question.level
    how = "Fitted to" if result.data.failures else f"The {level:g}% lower limit by Weibayes for"
    save(result.model, path, time_unit=given.unit, note=f"{how} {origin}: {summary.of_data(result.data)}.")
    return path


def _page(given: _Input, results: _Results, by: str | None) -> str:
    if by is None:
        return html.of_analysis(given.name, given.lines, results[_WHOLE], given.unit)
    return html.of_groups(given.name, given.lines, results, by, given.unit)


def _document(given: _Input, results: _Results, by: str | None) -> dict[str, Any]:
    data = json_output.of_data(given.data) | given.account
    warnings = given.account.get("warnings", [])
    if by is None:
        answers = json_output.of_analysis(results[_WHOLE])
        return answers | {"data": data, "warnings": [*warnings, *answers["warnings"]]}
    groups = [{"group": name} | json_output.of_analysis(result) for name, result in results.items()]
    return {"data": data, "by": by, "groups": groups, "warnings": warnings}


def _show(given: _Input, results: _Results, by: str | None, *, every_family: bool) -> None:
    for line in given.lines:
        shared_options.say_wrapped(line)
    for name, result in results.items():
        if by is not None:
            terminal.say()
            shared_options.say_wrapped(f"== {by} = {name}: {summary.of_data(result.data)}")
        shared_options.show(summary.of_analysis(result, given.unit, every_family=every_family))
    if by is not None:
        shared_options.show_table(summary.of_groups(results, by, given.unit))
