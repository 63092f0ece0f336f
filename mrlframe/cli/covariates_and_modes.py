"""`analyze` and `describe` for a regression on covariates, and for failure modes."""

import argparse
import contextlib
import os
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import attrs

from mrlframe.cli import outputs, progress, reading, shared_options, terminal
from mrlframe.errors import DataError, ParameterError, suggestion
from mrlframe.estimation import FailureModes, Regression
from mrlframe.estimation.columns import RowError
from mrlframe.estimation.regression.effects import EFFECTS
from mrlframe.estimation.regression.terms import columns_named
from mrlframe.io import atomic, save
from mrlframe.io.life_data.reader import Reading
from mrlframe.io.models.files import ModelFile
from mrlframe.report import failure_modes, html, json_output, regression, summary
from mrlframe.report.ages import ages_for_data
from mrlframe.report.analysis import Method
from mrlframe.report.collected_warnings import Caution
from mrlframe.report.model_report import ModelReport
from mrlframe.report.outlook import Question


def add_options(parser: argparse.ArgumentParser) -> None:
    """Declare the options of `analyze`."""
    group = parser.add_argument_group("covariates, accelerated tests and failure modes")
    add = group.add_argument
    add(
        "--term",
        action="append",
        metavar="TERM",
        help="a column that life depends on, or log(x), arrhenius(x) in °C, x^2, category(x) or a:b; may be repeated",
    )
    add("--effect", choices=list(EFFECTS), help="whether the terms multiply life (the default) or the hazard")
    add_use(group)
    add("--mode-column", metavar="NAME", help="the column of failure modes, each of which gets its own fit")


def add_use(parser: Any) -> None:
    """Declare ``--use``."""
    parser.add_argument(
        "--use", action="append", metavar="NAME=VALUE", help="the use condition of a regression, once for each column"
    )


def are_asked_for(arguments: argparse.Namespace) -> bool:
    """Tell whether `analyze` was given any of these options."""
    return any(given is not None for given in (arguments.term, arguments.effect, arguments.use, arguments.mode_column))


def analyze(arguments: argparse.Namespace, method: Method, question: Question) -> int:
    """Fit a regression or failure modes to a file, and give the answer."""
    _require_compatible(arguments)
    names = columns_named(arguments.term or ())
    if numbered := [name for name in names if name.isdigit()]:
        raise ParameterError(f"a term needs a column's header, by which other files can be read, got {numbered[0]}")
    use = _use(arguments, names)
    outputs.require_writable([("--save", arguments.save), ("--report", arguments.report)], arguments.file)
    found = reading.read(arguments.file, arguments, keep=names, mode=arguments.mode_column)
    data, account, about = found.data, found.account, reading.account_json(found.account)
    name, unit = os.path.basename(account.source), account.time_unit
    with reading.warning_on_failure(about), progress.progress("Fitting"):
        if arguments.term:
            table = {column: found.kept[column] for column in names}
            with _by_line(found):
                ranking = regression.fitted(data, table, arguments.term, arguments.effect or "time", method)
            report = regression.report(ranking.best, use, question, unit, ranking)
        else:
            with _by_line(found):
                modes = failure_modes.fitted(data, found.modes, method.families)
            question = attrs.evolve(question, ages=question.ages or ages_for_data(data))
            report = failure_modes.report(modes, question, unit, data)
    if arguments.save is not None:
        save(report.model, arguments.save, time_unit=unit, note=f"Fitted to {name}: {summary.of_data(data)}.")
    used = f"Covariates: {', '.join(names)}" if names else f"Modes: {arguments.mode_column}"
    lines = [*reading.account_lines(account), used, f"Data: {summary.of_data(data)}"]
    if arguments.json:
        report.cautions[:0] = [Caution(**warning) for warning in about["warnings"]]
    _answer(arguments, report, name, lines, {"data": json_output.of_data(data) | about}, unit)
    return 0


def describe(arguments: argparse.Namespace, file: ModelFile, question: Question) -> bool:
    """Give the answer if the file holds a regression or failure modes, and tell whether it does."""
    if arguments.use and not isinstance(file.model, Regression):
        raise ParameterError(f"--use needs a regression, and the model in {arguments.model} has no covariates")
    if not isinstance(file.model, Regression | FailureModes):
        return False
    with progress.progress("Working"):
        if isinstance(file.model, Regression):
            report = regression.report(file.model, _use(arguments, file.model.columns), question, file.time_unit)
        else:
            report = failure_modes.report(file.model, question, file.time_unit)
    about = {"file": {"source": arguments.model, "time_unit": file.time_unit, "note": file.note}}
    lines = [f"Note: {file.note}"] * bool(file.note)
    _answer(arguments, report, os.path.basename(arguments.model), lines, about, file.time_unit)
    return True


def _require_compatible(arguments: argparse.Namespace) -> None:
    if not arguments.term and (arguments.use or arguments.effect):
        raise ParameterError("--use and --effect need a regression, as in --term 'arrhenius(celsius)'")
    asked = "--term" if arguments.term else "--mode-column"
    if arguments.file is None:
        raise ParameterError(f"{asked} needs a FILE with that column")
    others = {
        "--example": arguments.example,
        "--by": arguments.by,
        "--threshold": arguments.threshold,
        "--never-fails": arguments.never_fails,
        "--intervals profile": arguments.intervals == "profile",
        **({"--mode-column": arguments.mode_column} if arguments.term else {"--fixed": arguments.fixed}),
    }
    if clash := next((option for option, given in others.items() if given), None):
        raise ParameterError(f"{asked} cannot be combined with {clash}")


def _use(arguments: argparse.Namespace, columns: Collection[str]) -> dict[str, str] | None:
    """Return the use condition, which must have one value for each column."""
    wanted = " ".join(f"--use {name}=..." for name in columns)
    if not arguments.use:
        if columns and (arguments.at or arguments.within or arguments.horizon):
            raise ParameterError(f"remaining life depends on the covariates, so give them: {wanted}")
        return None
    spellings, use = {name.casefold(): name for name in columns}, {}
    for setting in arguments.use:
        given, _, value = (part.strip() for part in setting.partition("="))
        if (name := given if given in columns else spellings.get(given.casefold())) is None or not value:
            raise ParameterError(f"--use {setting}{suggestion(given, columns) * bool(value)}: the form is {wanted}")
        if name in use:
            raise ParameterError(f"--use gives {name} twice")
        use[name] = value
    if missing := [name for name in columns if name not in use]:
        raise ParameterError(f"--use needs a value for {', '.join(missing)} too: {wanted}")
    return use


@contextlib.contextmanager
def _by_line(found: Reading) -> Iterator[None]:
    """Name the line of the file in an error about a row."""
    try:
        yield
    except RowError as error:
        assert found.lines is not None
        raise DataError(f"{found.account.source}, line {found.lines[error.row]}: {error.complaint}") from None


def _answer(
    arguments: argparse.Namespace,
    report: ModelReport,
    title: str,
    lines: Sequence[str],
    about: Mapping[str, Any],
    unit: str | None,
) -> None:
    if arguments.report is not None:
        with progress.progress("Drawing"):
            atomic.write_text(arguments.report, html.of_summary(title, lines, report.summary, report.plots, unit))
    if arguments.json:
        terminal.show_json({**about, **report.document})
        return
    for line in lines:
        shared_options.say_wrapped(line)
    shared_options.show(report.summary)
    shared_options.say_written([getattr(arguments, "save", None), arguments.report])
