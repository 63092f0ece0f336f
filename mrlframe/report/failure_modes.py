"""The analysis of life data with several failure modes."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from mrlframe.errors import FitError, hold_accuracy_warnings
from mrlframe.estimation import FailureModes, LifeData, compare, fit_modes
from mrlframe.estimation.averaging import Observed
from mrlframe.estimation.failure_modes import split_by_mode
from mrlframe.estimation.intervals import DeltaMethod
from mrlframe.report.analysis import WEIBULL
from mrlframe.report.collected_warnings import Caution, noting_accuracy, optional
from mrlframe.report.covariate_plots import plot_probability_by
from mrlframe.report.diagnostics import plot_survival
from mrlframe.report.model_report import EstimatedUnit, ModelReport, cell, limited
from mrlframe.report.number_format import counted, exact, percent
from mrlframe.report.outlook import Question
from mrlframe.report.plots import plot_comparison, plot_mrl
from mrlframe.report.uncertainty import FEW_FAILURES

_MOST_EXAMINED = 8
"""The work on each mode's limits grows with all the others, and only the commonest are worth designing out."""
_INDEPENDENT = "taken as independent, which the data cannot test; if they share a cause, removing one gains less"


def fitted(data: LifeData, labels: Any, families: Sequence[str]) -> FailureModes:
    """Fit each mode with the best of the families by AIC, or with the Weibull if none is named."""
    with hold_accuracy_warnings():
        if len(families) < 2:
            return fit_modes(data, labels, families[0] if families else WEIBULL)
        return fit_modes(
            data, labels, {name: _best(own, families) for name, own in split_by_mode(data, labels)[0].items()}
        )


def _best(data: LifeData, families: Sequence[str]) -> str:
    try:
        return next((fit.family for fit in compare(data, families).fits if fit.covariance), families[0])
    except FitError:
        return families[0]


def report(model: FailureModes, question: Question, unit: str | None, data: LifeData | None = None) -> ModelReport:
    """Say what the modes imply, and how they follow the `data` if there are any."""
    found = ModelReport(model, findings={"Modes": _INDEPENDENT}, keys={"independent": True, "loglik": model.loglik})
    found.cautions += [Caution("doubtful_mode", f"T{words[1:]}.") for words in model.cautions.values()]
    if (failures := sum(mode.failures for mode in model._modes.values())) < FEW_FAILURES:
        found.cautions.append(
            Caution("few_failures", f"Only {counted(failures, 'failure')}: the intervals may be too narrow.")
        )
    estimate = EstimatedUnit(model._delta_method, Observed.of(data) if data else None)
    with noting_accuracy(found.cautions):
        _add_modes(found, model, question.level, unit)
        question = found.add_outlook(estimate, question, " of the whole unit", unit)
    if len(model.lifetimes) > 1:
        with optional("shares of the modes", found.cautions):
            _add_shares(found, model, question)
        with optional("life without each mode", found.cautions):
            _add_without(found, model, question.level, unit)
    if data:
        found.plots["Probability plot: each mode's points should follow its line."] = partial(
            plot_probability_by, model
        )
    found.plots |= {
        "The share that reaches each age.": partial(plot_survival, estimate, data, level=question.level),
        "The mean life that remains at each age.": partial(plot_mrl, estimate, data, level=question.level),
        "The hazard of each mode. The unit's is their sum.": partial(
            plot_comparison,
            dict(list(model.lifetimes.items())[:_MOST_EXAMINED]),
            quantity="hazard",
            until=estimate.observed.oldest if estimate.observed else model.lifetime.ppf(0.99),
        ),
    }
    return found


def _add_modes(found: ModelReport, model: FailureModes, level: float, unit: str | None) -> None:
    rows, found.keys["modes"] = [], []
    for name, mode in model._modes.items():
        life, delta = mode.lifetime, DeltaMethod.of(mode.lifetime, mode.covariance)
        b10 = delta.interval(lambda life: life.ppf(0.1), level=level, positive=True)
        intervals = {key: mode.wald_interval(key, level) for key in mode.covariance.names}
        parameters = ", ".join(f"{key} {cell(interval)}" for key, interval in intervals.items())
        rows.append(
            {"mode": name, "family": life.name, "parameters": parameters}
            | {"failures": f"{mode.failures:,}", "B10 alone": cell(b10)}
        )
        found.keys["modes"].append(
            {"mode": name, "family": life.name, "params": life.params, "failures": mode.failures, "loglik": mode.loglik}
            | {"parameters": [{"name": key} | limited(each) for key, each in intervals.items()], "b10": limited(b10)}
        )
    found.add_table(f"Failure modes{f', in {unit}' * bool(unit)}, with {100 * level:g}% intervals", rows, labels=3)


def _add_shares(found: ModelReport, model: FailureModes, question: Question) -> None:
    ages = [age for age in question.ages if age < model.lifetime.support()[1]]
    options = {"level": question.level} | ({"within": question.within} if question.within else {})
    rows = []
    for entry in found.keys["modes"][:_MOST_EXAMINED]:
        shares = {age: model.share_interval(entry["mode"], age, **options) for age in ages}
        entry["shares"] = [{"age": age} | limited(share) for age, share in shares.items()]
        rows.append(
            {"mode": entry["mode"]}
            | {f"at age {exact(age)}": cell(share, lambda x, _: percent(x)) for age, share in shares.items()}
        )
    period = f"within {exact(question.within)} more" if question.within else "to come"
    found.add_table(f"Share of the failures {period}, with {100 * question.level:g}% intervals", rows)


def _add_without(found: ModelReport, model: FailureModes, level: float, unit: str | None) -> None:
    rows = []
    for entry in found.keys["modes"][:_MOST_EXAMINED]:
        rest = model.without(entry["mode"])
        lives = {f"B{p}": rest.residual_quantile_interval(0, p / 100, level=level) for p in (10, 50)}
        lives["MTTF"] = rest.mrl_interval(0, level=level)
        entry["without"] = {name.lower(): limited(interval) for name, interval in lives.items()}
        rows.append({"without": entry["mode"]} | {name: cell(interval) for name, interval in lives.items()})
    title = f"Life if a mode were designed out{f', in {unit}' * bool(unit)}, with {100 * level:g}% intervals"
    found.add_table(title, rows)
