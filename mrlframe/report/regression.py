"""The analysis of an accelerated test, or of any life data with covariates."""

import warnings
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import attrs
import numpy as np

from mrlframe.errors import ExtrapolationWarning, FitError, hold_accuracy_warnings
from mrlframe.estimation import LifeData, Regression, RegressionComparison, compare_regressions, regress
from mrlframe.estimation.averaging import Observed
from mrlframe.estimation.regression import conditions
from mrlframe.estimation.regression.covariates import Categorical, Numeric
from mrlframe.estimation.regression.extrapolation import extrapolations
from mrlframe.estimation.regression.result import chi_square_test
from mrlframe.report.analysis import FAMILIAR, Method
from mrlframe.report.collected_warnings import Caution, noting_accuracy, optional
from mrlframe.report.covariate_plots import label_of, plot_life_stress, plot_probability_by, plot_residuals
from mrlframe.report.diagnostics import plot_probability
from mrlframe.report.model_report import EstimatedUnit, ModelReport, cell, limited
from mrlframe.report.number_format import counted, exact, figure
from mrlframe.report.outlook import Question
from mrlframe.report.plots import plot_mrl
from mrlframe.report.summary import parameters_in_line
from mrlframe.report.uncertainty import FEW_FAILURES

_FAILURES_FOR_A_COEFFICIENT = 10
"""The usual rule of thumb for limits from a standard error."""
_MISFIT = 0.02
"""The p-value at which the conditions are said to depart from the terms. It is low, as small tests reject often."""
_PLAUSIBLE, _DISAGREEMENT = 4.0, 1.25
"""A family within this much of the best AIC is not ruled out, and such a ratio between two lives is worth a warning."""
_MOST_STRESS_PLOTS = 4


def fitted(
    data: LifeData, table: Mapping[str, Any], terms: Sequence[str], effect: Any, method: Method
) -> RegressionComparison:
    """Fit the method's families, or the familiar ones."""
    families = method.families or FAMILIAR
    if not method.fixed:
        return compare_regressions(data, families, table, terms=terms, effect=effect)
    with hold_accuracy_warnings():
        fits = [regress(data, family, table, terms=terms, effect=effect, fixed=method.fixed) for family in families]
    return RegressionComparison._of({fit.family: fit.problem or fit for fit in fits})


def report(
    model: Regression,
    use: Mapping[str, Any] | None,
    question: Question,
    unit: str | None,
    ranking: RegressionComparison | None = None,
) -> ModelReport:
    """Say what a regression implies: at any `use` condition, and of its data if there is a `ranking`."""
    found = ModelReport(model, keys={"family": model.family, "effect": model.effect, "terms": list(model.terms)})
    # The report says once, in its own place, what each call would warn of.
    with warnings.catch_warnings(action="ignore", category=ExtrapolationWarning), noting_accuracy(found.cautions):
        if ranking:
            _add_ranking(found, ranking)
        _add_coefficients(found, model, question.level)
        if ranking:
            with optional("tests of the terms", found.cautions):
                _add_tests(found, model)
            _add_conditions(found, model, use, question.level, unit)
            _add_plots(found, model, use, question.level)
        _add_laws(found, model)
        if use is None:
            example = " ".join(f"--use {name}=..." for name in model.columns)
            found.findings["Next"] = f"for the remaining life at a use condition, add {example}"
            return found
        plausible = [fit for fit in ranking.fits if fit.aic < model.aic + _PLAUSIBLE] if ranking else []
        _add_use(found, model, use, question, unit, [fit.family for fit in plausible])
        found.cautions += _about_disagreement(plausible, use)
    return found


def _add_ranking(found: ModelReport, ranking: RegressionComparison) -> None:
    pairs = list(zip(ranking.fits, ranking.weights, strict=True))
    rows = [
        {
            "family": fit.family,
            "log-likelihood": f"{fit.loglik:.3f}",
            "AIC": f"{fit.aic:.3f}",
            "weight": f"{weight:.2f}",
        }
        for fit, weight in pairs
    ]
    found.add_table("Models" if len(rows) > 1 else "Model", rows)
    found.cautions += [Caution("not_fitted", f"No fit of {name}: {why}.") for name, why in ranking.left_out.items()]
    found.keys["fits"] = [
        {"family": fit.family, "params": fit.baseline.params, "coefficients": fit.coefficients}
        | {"loglik": fit.loglik, "aic": fit.aic, "bic": fit.bic, "weight": weight}
        for fit, weight in pairs
    ]
    found.keys["not_fitted"] = [{"family": name, "reason": why} for name, why in ranking.left_out.items()]


def _add_coefficients(found: ModelReport, model: Regression, level: float) -> None:
    effect, rows = model._equation.effect, []
    found.keys["coefficients"] = []
    for name, error in model.standard_errors.items():
        interval = model.wald_interval(name, level=level)
        with np.errstate(over="ignore"):
            estimate, low, high = np.exp([interval.estimate, *interval]).tolist()
        ratio = attrs.evolve(interval, estimate=estimate, low=low, high=high)
        z, p = model._wald_test(name)
        rows.append(
            {"term": name, "coefficient": cell(interval), "standard error": figure(error, 3)}
            | {"z": f"{z:.2f}", "p": f"{p:.2g}", f"{effect.ratio} for 1 more": cell(ratio)}
        )
        found.keys["coefficients"].append(
            {"name": name, **limited(interval), "standard_error": error, "ratio": limited(ratio)}
        )
    found.add_table(f"Coefficients under {model.family}, {effect.title}, with {100 * level:g}% intervals", rows)
    estimated = {name: model.wald_interval(f"baseline.{name}", level=level) for name in model._equation.varied}
    held = parameters_in_line({name: x for name, x in model.baseline.params.items() if name not in estimated})
    words = [*(f"{name} {cell(each)}" for name, each in estimated.items()), *[f"held at {held}"] * bool(held)]
    found.findings["Baseline"] = f"{model.family} at the mean covariates: {', '.join(words)}"
    found.keys["parameters"] = [{"family": model.family, "name": name} | limited(x) for name, x in estimated.items()]
    if model.failures < max(FEW_FAILURES, _FAILURES_FOR_A_COEFFICIENT * len(rows)):
        few = f"Only {counted(model.failures, 'failure')} for {counted(len(rows), 'coefficient')}"
        found.cautions.append(Caution("few_failures", f"{few}: the intervals may be too narrow."))


def _add_tests(found: ModelReport, model: Regression) -> None:
    tests = model.term_tests()
    rows = [
        {"term": term, "chi-square": f"{test.statistic:.2f}", "df": str(test.df), "p": f"{test.pvalue:.2g}"}
        for term, test in tests.items()
    ]
    found.add_table("Likelihood-ratio test of each term", rows)
    found.keys["term_tests"] = [
        {"term": term, "statistic": test.statistic, "df": test.df, "pvalue": test.pvalue}
        for term, test in tests.items()
    ]


def _add_conditions(
    found: ModelReport, model: Regression, use: Mapping[str, Any] | None, level: float, unit: str | None
) -> None:
    tested = conditions.conditions(model._fitted_to("a report"))
    rows, found.keys["conditions"] = [], []
    for each in tested:
        lives = {f"B{p}": model.residual_quantile_interval(0, p / 100, each.covariates, level=level) for p in (10, 50)}
        if use is not None and model.effect == "time":
            lives["acceleration factor"] = model.acceleration_factor(each.covariates, use, level=level)
        rows.append(
            {f"{name} ": x if isinstance(x, str) else exact(x) for name, x in each.covariates.items()}
            | {"units": f"{each.data.units:,}", "failures": f"{each.data.failures:,}"}
            | {name: cell(interval) for name, interval in lives.items()}
        )
        found.keys["conditions"].append(
            {"covariates": each.covariates, "units": each.data.units, "failures": each.data.failures}
            | {name.lower().replace(" ", "_"): limited(interval) for name, interval in lives.items()}
        )
    if rows:
        title = f"Life at each condition{f', in {unit}' * bool(unit)}, with {100 * level:g}% intervals"
        found.add_table(title, rows, labels=len(model.columns))
        with optional("test of the terms against the conditions", found.cautions):
            found.cautions += _about_misfit(model, [each for each in tested if each.data.failures])


def _about_misfit(model: Regression, tested: Sequence[conditions.Condition]) -> list[Caution]:
    """Test the terms against a life of its own for each condition. One without failures then has no hazard at all."""
    sample = model._fitted_to("a report")
    if (df := len(conditions.conditions(sample)) - 1 - len(model.coefficients)) < 1 or len(tested) < 2:
        return []
    member = np.sum([i * each.rows for i, each in enumerate(tested, 1)], axis=0)
    fixed = {name: model.baseline.params[name] for name in model._fixed}
    options: dict[str, Any] = {"terms": ["category(condition)"], "effect": model.effect, "fixed": fixed}
    data, table = conditions.subset(sample.data, member > 0), {"condition": member[member > 0]}
    try:
        with hold_accuracy_warnings():
            free = regress(data, type(model.baseline.model), table, **options)
    except FitError:
        return []
    if (pvalue := chi_square_test(free.loglik - model.loglik, df).pvalue) >= _MISFIT:
        return []
    return [
        Caution(
            "poor_fit",
            f"The lives at the conditions do not follow {', '.join(model.terms)} (p = {pvalue:.2g}). Another law, or "
            "another way of failing at high stress, would change the life at any other condition.",
        )
    ]


def _add_laws(found: ModelReport, model: Regression) -> None:
    """Give the coefficients that have a name of their own, and say what each level is compared with."""
    design, on_time = model._equation.design, model.effect == "time"
    for term in design.terms:
        first, alone = term.factors[0], not any(map(term.is_within, design.terms))
        if on_time and alone and len(term.factors) == 1 and (first.function, first.power) == ("arrhenius", 1):
            energy = figure(model.coefficients[str(term)])
            found.findings[f"Activation energy ({first.column})"] = f"{energy} eV, with {first.column} in °C"
    categories = {name: each.levels[0] for name, each in design.covariates.items() if isinstance(each, Categorical)}
    if categories:
        found.findings["Reference levels"] = label_of(categories)


def _add_plots(found: ModelReport, model: Regression, use: Mapping[str, Any] | None, level: float) -> None:
    found.plots["Probability plot: each group's points should follow its line."] = partial(
        _quietly, plot_probability_by, model, use=use
    )
    numeric = [name for name, each in model._equation.design.covariates.items() if isinstance(each, Numeric)]
    for name in numeric[:_MOST_STRESS_PLOTS]:
        found.plots[f"Life against {name}."] = partial(_quietly, plot_life_stress, model, name, use=use, level=level)
    found.plots["Residuals: if the model is right, they follow the line."] = partial(plot_residuals, model)


def _quietly(plot: Any, *arguments: Any, **options: Any) -> Any:
    with warnings.catch_warnings(action="ignore", category=ExtrapolationWarning):
        return plot(*arguments, **options)


def _add_use(
    found: ModelReport,
    model: Regression,
    use: Mapping[str, Any],
    question: Question,
    unit: str | None,
    families: Sequence[str],
) -> None:
    design, condition = model._equation.design, model._one(use)
    given = conditions.as_given(design, {name: value.item() for name, value in condition.items()})
    observed = Observed.of(conditions.equivalent_ages(model, condition)) if model._sample else None
    estimate = EstimatedUnit(model._delta_method(use), observed)
    found.keys["use"] = given
    for name, sentence in extrapolations(design, condition):
        if name in design.stresses:
            found.findings[f"Extrapolation ({name})"] = sentence
        else:
            found.cautions.append(Caution("outside_the_data", f"{sentence}."))
    if observed:
        found.findings["Oldest unit seen"] = f"as worn as one of age {figure(observed.oldest)} at the use condition"
    found.keys["extrapolation"] = [sentence for _, sentence in extrapolations(design, condition)]
    found.add_outlook(estimate, question, f" at {label_of(given)}", unit, families)
    found.plots["The share failed by each age, at the use condition."] = partial(
        plot_probability, estimate, level=question.level
    )
    found.plots["The mean life that remains at each age, at the use condition."] = partial(
        plot_mrl, estimate, level=question.level
    )


def _about_disagreement(plausible: Sequence[Regression], use: Mapping[str, Any]) -> list[Caution]:
    """Name the first of B10 and the MTTF on which the families that the data allow are far apart."""
    with hold_accuracy_warnings():
        lives = {
            "B10": sorted((fit.at(use).ppf(0.1), fit.family) for fit in plausible),
            "the MTTF": sorted((fit.at(use).mean(), fit.family) for fit in plausible),
        }
    for name, ordered in lives.items():
        if ordered and ordered[-1][0] > _DISAGREEMENT * ordered[0][0]:
            least, most = (f"{figure(value)} ({family})" for value, family in (ordered[0], ordered[-1]))
            message = (
                f"Families that fit about equally well disagree: {name} at the use condition runs from {least} to "
                f"{most}. The intervals take {plausible[0].family} as known."
            )
            return [Caution("models_disagree", message)]
    return []
