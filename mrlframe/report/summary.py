"""An analysis in words and tables, the same for the terminal and for the page."""

import math
from collections.abc import Mapping, Sequence
from typing import TypeAlias

import attrs

from mrlframe.estimation import Average, Fit, LifeData
from mrlframe.lifetime.lifetime import Lifetime
from mrlframe.report.analysis import FAMILIAR, Analysis, Parameter, Refusal
from mrlframe.report.collected_warnings import Caution
from mrlframe.report.findings_text import Format, in_words, limits
from mrlframe.report.number_format import chance, counted, exact, figure
from mrlframe.report.outlook import MOSTLY, Outlook
from mrlframe.report.uncertainty import ValueWithLimits

_Columns: TypeAlias = dict[str, tuple[Format, Sequence[ValueWithLimits | None]]]
"""By heading, how to write a column's numbers, and its cells."""

_BEST_FEW = 3
_KINDS_OF_LIMITS = {"profile": "likelihood-ratio intervals", "weibayes": "one-sided lower limits"}


@attrs.frozen
class TextTable:
    """Rows of text under a title.

    The columns named in `numeric` are aligned to the right. Any `narrow_rows` say the same in less width.
    """

    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    numeric: Sequence[str] = ()
    narrow_rows: Sequence[Sequence[str]] = ()


@attrs.frozen
class Summary:
    """Tables, then `findings` by their subject, then warnings."""

    tables: Sequence[TextTable] = ()
    findings: Mapping[str, str] = attrs.field(factory=dict)
    cautions: Sequence[Caution] = ()


def of_data(data: LifeData) -> str:
    """Return the numbers of units."""
    return f"{counted(data.units, 'unit')} ({data.failures:,} failed, {data.survivors:,} survived)"


def of_analysis(analysis: Analysis | Refusal, unit: str | None, *, every_family: bool = False) -> Summary:
    """Summarise an analysis, with the best few models or with all."""
    if isinstance(analysis, Refusal):
        return Summary(findings={"Not analysed": f"{analysis.reason}."})
    outlook, basis = analysis.outlook, _basis(analysis.model)
    tables = [
        *ranking(analysis, None if every_family else _BEST_FEW),
        *(without_a_part(analysis) if every_family else ()),
        *_parameters(analysis.parameters, outlook.question.level),
        *_life_tables(outlook, f" {basis}", unit),
    ]
    return Summary(tables, in_words(outlook), analysis.cautions)


def of_outlook(outlook: Outlook, unit: str | None, *, basis: str = "") -> Summary:
    """Summarise what a model implies."""
    return Summary(_life_tables(outlook, basis, unit), in_words(outlook), outlook.cautions)


def of_groups(groups: Mapping[str, Analysis | Refusal], column: str, unit: str | None) -> TextTable:
    """Set the groups side by side."""
    ages = next(group.outlook.question.ages for group in groups.values() if isinstance(group, Analysis))
    rows = []
    for name, group in groups.items():
        answer = ["not analysed", *[""] * len(ages)]
        if isinstance(group, Analysis):
            model = f"average, led by {group.family}" if len(group.weights) > 1 else group.family
            answer = [model, *(_value(row.mrl, figure) for row in group.outlook.remaining)]
        rows.append([name, f"{group.data.failures:,}", *answer])
    at = [f"at {exact(age)}" for age in ages]
    title = f"MRL by {column}" + f", in {unit}" * bool(unit)
    return TextTable(title, ["group", "failures", "model", *at], rows, ["failures", *at])


def ranking(analysis: Analysis, most: int | None = None) -> list[TextTable]:
    """Return a table of the families that have an estimate, if any: the best `most`, and the familiar ones."""
    comparison, averaged = analysis.comparison, isinstance(analysis.model, Average)
    akaike = {fit.family: weight for fit, weight in zip(comparison.fits, comparison.weights, strict=True)}
    weights = analysis.weights if averaged else akaike
    fits = sorted(comparison.fits, key=lambda fit: -weights.get(fit.family, 0.0))
    shown = [fit for rank, fit in enumerate(fits) if most is None or rank < most or fit.family in FAMILIAR]
    rows = [
        [fit.family, f"{fit.aic:.3f}", f"{weights.get(fit.family, 0.0):.2f}", parameters_in_line(fit.params)]
        for fit in shown
    ]
    if most is not None:
        rows += [[name, "", "", f"none: {why}"] for name, why in comparison.left_out.items() if name in FAMILIAR]
    tried = len(fits) + len(comparison.left_out)
    title = "Model" if tried == 1 else "Models" if shown == fits else f"Models: {len(rows)} of {tried} families"
    if tried > len(fits):
        title += f" ({tried - len(fits)} with no estimate on these data)"
    return [TextTable(title, ["family", "AIC", "weight", "parameters"], rows, ["AIC", "weight"])] if rows else []


def parameters_in_line(params: Mapping[str, float]) -> str:
    """Return parameters as "shape=2 scale=100"."""
    return " ".join(f"{name}={value:.5g}" for name, value in params.items())


def without_a_part(analysis: Analysis) -> list[TextTable]:
    """Return tables of the families that have no estimate, and of those that an average leaves out, if any."""
    unfitted = analysis.comparison.left_out
    left_out = analysis.model.left_out if isinstance(analysis.model, Average) else {}
    reasons = {
        "Families left out of the average": [pair for pair in left_out.items() if pair[0] not in unfitted],
        "Families with no estimate": list(unfitted.items()),
    }
    return [TextTable(title, ["family", "reason"], rows) for title, rows in reasons.items() if rows]


def _basis(model: Average | Fit | Lifetime) -> str:
    if isinstance(model, Lifetime):
        return f"by Weibayes with shape {model.params['shape']:g}"
    if isinstance(model, Fit):
        return f"under {model.family}"
    count = len(model.members)
    return f"averaged over {count} families" if count > 1 else f"under {model.leader.family}"


def _parameters(parameters: Sequence[Parameter], level: float) -> list[TextTable]:
    headings = ["family", "parameter", "estimate", "standard error", f"{100 * level:g}% limits"]
    rows = [
        [
            each.family,
            each.name,
            figure(each.estimate.value, 5),
            figure(each.standard_error, 3) if each.standard_error > 0 else "",
            limits(each.estimate),
        ]
        for each in parameters
    ]
    by_profile = all(each.method == "profile" for each in parameters)
    title = "Parameters, with likelihood-ratio limits" if by_profile else "Parameters"
    return [TextTable(title, headings, rows, headings[2:])] if rows else []


def _life_tables(outlook: Outlook, basis: str, unit: str | None) -> list[TextTable]:
    """Return what the data fix best first: the B-lives, then survival, and last the mean and the percentiles."""
    question, unseen = outlook.question, outlook.extrapolated > MOSTLY
    in_unit = f", in {unit}" if unit else ""
    kind = _KINDS_OF_LIMITS.get(outlook.interval_method or "", "intervals")
    with_limits = f", with {100 * question.level:g}% {kind}" if outlook.interval_method else ""
    names = {"B50": "B50 (median)", "MTTF": "MTTF (mostly beyond the data)" if unseen else "MTTF"}
    life: _Columns = {names.get(name, name): (figure, [cell]) for name, cell in outlook.life.items()}
    tables = [_table(f"Life{basis}{in_unit}{with_limits}", {}, life)]

    # The reliabilities beneath need not be from likelihood ratios.
    with_limits = with_limits.replace(_KINDS_OF_LIMITS["profile"], "intervals")
    rows = outlook.remaining
    ages = {"age": [exact(row.age) for row in rows]}
    survival: _Columns = {"reliability": (chance, [row.reliability for row in rows])}
    if question.within:
        survival[f"survives {exact(question.within)} more"] = chance, [row.survives_within for row in rows]
    if question.horizon:
        survival[f"MRL up to age {question.horizon:.6g}"] = figure, [row.mrl_to_horizon for row in rows]
    remaining: _Columns = {
        "mean (MRL)": (figure, [row.mrl for row in rows]),
        "10th percentile": (figure, [row.p10 for row in rows]),
        "median": (figure, [row.median for row in rows]),
        "90th percentile": (figure, [row.p90 for row in rows]),
    }
    title = f"Remaining life{in_unit}{with_limits}" + (", mostly beyond the data" if unseen else "")
    if len(survival) > 1:
        return [*tables, _table(f"Survival{with_limits}", ages, survival), _table(title, ages, remaining)]
    return [*tables, _table(title, ages, survival | remaining)]


def _table(title: str, labels: Mapping[str, Sequence[str]], columns: _Columns) -> TextTable:
    """Return values with their limits beside them, or beneath them where there is little room."""
    values = [[_value(cell, form) for cell in cells if cell] for form, cells in columns.values()]
    spans = [[limits(cell, form) for cell in cells if cell] for form, cells in columns.values()]
    wide, narrow = [], []
    for row, (above, beneath) in enumerate(zip(zip(*values, strict=True), zip(*spans, strict=True), strict=True)):
        start = [column[row] for column in labels.values()]
        wide.append([*start, *(f"{value} {span}".strip() for value, span in zip(above, beneath, strict=True))])
        narrow.append([*start, *above])
        if any(beneath):
            narrow.append([*[""] * len(start), *beneath])
    headings = [*labels, *columns]
    return TextTable(title, headings, wide, headings, narrow)


def _value(cell: ValueWithLimits, form: Format) -> str:
    """Return a value; or, where there is only a lower limit, that."""
    if not math.isnan(cell.value) or math.isnan(cell.low):
        return form(cell.value, 4)
    return form(cell.low, 4) if cell.low == cell.high else f"over {form(cell.low, 4)}"
