"""An analysis in words and tables, the same for the terminal and for the page."""

import math
from collections.abc import Iterator, Mapping, Sequence

import attrs

from mrlframe.ageing import ChangePoint, Shape
from mrlframe.estimation import Comparison, LifeData
from mrlframe.estimation.mle.rows import extremes, oldest
from mrlframe.report.analysis import Analysis, Refusal
from mrlframe.report.collected_warnings import Caution
from mrlframe.report.number_format import counted, exact, figure, percent
from mrlframe.report.outlook import Outlook, ValueWithLimits

_BEST_FEW = 3
_MOST_TURNS = 4
_NEGLIGIBLE = 0.005
"""A smaller gain in the MRL would hardly show in the digits that are printed."""
_SHAPES = {Shape.UPSIDE_DOWN_BATHTUB: "upside-down bathtub", Shape.ROLLER_COASTER: "roller coaster"}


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
    comparison, outlook = analysis.comparison, analysis.outlook
    tables = [
        ranking(comparison, None if every_family else _BEST_FEW),
        *(without_estimate(comparison) if every_family else ()),
        _remaining(outlook, f"Remaining life under {analysis.chosen.family}", unit),
    ]
    return Summary(tables, dict(_findings(outlook, analysis.data)), analysis.cautions)


def of_outlook(outlook: Outlook, unit: str | None) -> Summary:
    """Summarise what a lifetime implies."""
    return Summary([_remaining(outlook, "Remaining life", unit)], dict(_findings(outlook, None)), outlook.cautions)


def of_groups(groups: Mapping[str, Analysis | Refusal], column: str, unit: str | None) -> TextTable:
    """Set the groups side by side."""
    ages = next(group.outlook.question.ages for group in groups.values() if isinstance(group, Analysis))
    rows = []
    for name, group in groups.items():
        answer = ["not analysed", *[""] * len(ages)]
        if isinstance(group, Analysis):
            answer = [group.chosen.family, *(figure(row.mrl.value) for row in group.outlook.remaining)]
        rows.append([name, f"{group.data.failures:,}", *answer])
    at = [f"at {exact(age)}" for age in ages]
    title = f"MRL by {column}" + f", in {unit}" * bool(unit)
    return TextTable(title, ["group", "failures", "model", *at], rows, ["failures", *at])


def ranking(comparison: Comparison, most: int | None = None) -> TextTable:
    """Return the families that have an estimate, best first."""
    rows = [
        [fit.family, f"{fit.aic:.3f}", f"{weight:.2f}", " ".join(f"{k}={v:.5g}" for k, v in fit.params.items())]
        for fit, weight in zip(comparison.fits, comparison.weights, strict=True)
    ]
    shown, tried = rows[:most], len(comparison.fits) + len(comparison.left_out)
    title = "Model" if tried == 1 else f"Best {len(shown)} of {tried} families" if shown != rows else "Models"
    if tried > len(rows):
        title += f" ({tried - len(rows)} with no estimate on these data)"
    return TextTable(title, ["family", "AIC", "weight", "parameters"], shown, ["AIC", "weight"])


def without_estimate(comparison: Comparison) -> list[TextTable]:
    """Return a table of the families that have no estimate, if there are any."""
    reasons = list(comparison.left_out.items())
    return [TextTable("Families with no estimate", ["family", "reason"], reasons)] if reasons else []


def _remaining(outlook: Outlook, title: str, unit: str | None) -> TextTable:
    title += f", in {unit}" if unit else ""
    title += f", with {100 * outlook.question.level:g}% intervals" if outlook.interval_method else ""
    wide, narrow = [], []
    for row in outlook.remaining:
        start, cells = [exact(row.age), percent(row.survival)], (row.mrl, row.p10, row.median, row.p90)
        values, limits = [figure(cell.value) for cell in cells], list(map(_limits, cells))
        wide.append([*start, *(f"{value} {span}".strip() for value, span in zip(values, limits, strict=True))])
        narrow += [[*start, *values], *[["", "", *limits]] * any(limits)]
    headings = ["age", "alive", "mean (MRL)", "10th percentile", "median", "90th percentile"]
    return TextTable(title, headings, wide, headings, narrow)


def _limits(cell: ValueWithLimits) -> str:
    if math.isnan(cell.low) or math.isnan(cell.high):
        return ""
    # A narrow interval gets the digits that it needs to show its width.
    digits = next((n for n in range(3, 9) if cell.high - cell.low > 20 * 10.0**-n * cell.value), 3)
    return f"({figure(cell.low, digits)}, {figure(cell.high, digits)})"


def _turn(point: ChangePoint) -> str:
    if point.value == math.inf:
        return "infinite peak"
    return f"{'peak' if point.kind == 'max' else 'trough'} of {figure(point.value)}"


def _findings(outlook: Outlook, data: LifeData | None) -> Iterator[tuple[str, str]]:
    first, last = (extremes(data)[0], oldest(data)) if data else (0.0, math.inf)

    def at(age: float) -> str:
        return f"age {figure(age)}" + " (before any failure)" * (age < first) + " (beyond the data)" * (age > last)

    def turning_points(shape: Shape | None, points: Sequence[ChangePoint]) -> str:
        if shape is None:
            return "infinite at every age"
        turns = [f"{_turn(point)} at {at(point.age)}" for point in points]
        if len(turns) > _MOST_TURNS:
            turns[_MOST_TURNS - 1 :] = [f"{len(turns) - _MOST_TURNS + 1} more turns"]
        return "; ".join([_SHAPES.get(shape, shape.value), *turns])

    if ageing := outlook.ageing:
        yield "Hazard", turning_points(ageing.hazard_shape, ageing.hazard)
        yield "MRL", turning_points(ageing.mrl_shape, ageing.mrl)
    if period := outlook.useful_period:
        yield "Useful period", f"from age {figure(period.start)} to {at(period.end)}"

    if outlook.burn_in_unbounded and ageing and ageing.mrl_shape is Shape.BATHTUB:
        yield "Burn-in", "a short one lowers the MRL; a long one raises it, so its cost must set the length"
    elif outlook.burn_in_unbounded:
        yield "Burn-in", "the longer the better for the MRL, so its cost must set the length"
    elif (screening := outlook.burn_in) and screening.age > 0 and screening.gain < _NEGLIGIBLE * screening.mrl:
        share = percent(screening.gain / screening.mrl)
        yield "Burn-in", f"hardly helps; the best, to age {figure(screening.age)}, adds {share} to the MRL"
    elif screening and screening.age > 0:
        gain = f"raises the MRL from {figure(screening.mrl - screening.gain)} to {figure(screening.mrl)}"
        yield "Burn-in", f"to {at(screening.age)} {gain}; {percent(screening.lost)} are lost"
    elif screening:
        yield "Burn-in", "does not help"

    if renewal := outlook.replacement:
        premise = f"if a failure costs {outlook.question.cost_ratio:g} times as much"
        if renewal.age < math.inf:
            yield "Replacement", f"at {at(renewal.age)} saves {percent(renewal.saving)}, {premise}"
        else:
            yield "Replacement", f"does not pay before failure, {premise}"
