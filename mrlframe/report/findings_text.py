"""The shapes and the advice in words, with their support, or the plain statement that the data cannot tell."""

import math
from collections.abc import Callable
from typing import TypeAlias

from mrlframe.ageing import Shape
from mrlframe.estimation.averaging import Observed
from mrlframe.report.findings import BurnInAdvice, CurveShape, Findings, ReplacementAdvice, Turn
from mrlframe.report.number_format import figure, percent
from mrlframe.report.outlook import Outlook
from mrlframe.report.supported_findings import ENOUGH
from mrlframe.report.uncertainty import ValueWithLimits

Format: TypeAlias = Callable[[float, int], str]
"""Writes a number with so many significant digits."""

_MOST_TURNS = 4
_NEGLIGIBLE = 0.005
"""A smaller gain would hardly show in the digits that are printed."""
_WORTH_NAMING = 0.1
"""The least support for a shape to be named among those that the data cannot tell apart."""
_SHAPES = {Shape.UPSIDE_DOWN_BATHTUB: "upside-down bathtub", Shape.ROLLER_COASTER: "roller coaster"}
_CANNOT_TELL = "the data cannot tell"
_METHODS = {
    "average": (
        "Each family was fitted by maximum likelihood (MLE) and weighted by exp(-BIC / 2), with the number of failures "
        "as the sample size. An estimate is the median of the weighted mixture of the families' sampling "
        "distributions, and its two-sided {level} confidence bounds are that mixture's quantiles, so they allow for "
        "the choice of family. The support for a shape or for advice allows for that choice and for the doubt about "
        f"each family's parameters. Nothing is stated with under {percent(ENOUGH)} support."
    ),
    "delta": (
        "Maximum likelihood (MLE), with two-sided {level} confidence bounds from the Fisher information, by the delta "
        "method on the log scale. The bounds, the shapes and the advice take the family as right."
    ),
    "profile": (
        "Maximum likelihood (MLE), with two-sided {level} likelihood-ratio confidence bounds. Those on change points, "
        "advised ages, savings and, by default, the tables' reliabilities are by the delta method. All take the family "
        "as right."
    ),
    "weibayes": "Weibayes: a Weibull with the given shape, and its scale at the one-sided {level} lower bound.",
}


def limits(cell: ValueWithLimits, form: Format = figure) -> str:
    """Return "(low, high)", or nothing if the value or a limit is unknown, or if they read the same."""
    if math.isnan(cell.value) or not cell.low < cell.high:
        return ""
    # A narrow interval gets the digits that it needs to show its width.
    digits = next((n for n in range(3, 9) if cell.high - cell.low > 20 * 10.0**-n * abs(cell.value)), 3)
    low, high = form(cell.low, digits), form(cell.high, digits)
    return f"({low}, {high})" if low != high else ""


def in_words(outlook: Outlook) -> dict[str, str]:
    """Return each finding by its subject."""
    found, observed = outlook.findings, outlook.observed
    words = {}
    for subject, curve in (("Hazard", found.hazard), ("MRL", found.mrl)):
        if curve:
            words[subject] = _shape(curve, observed)
    if found.useful_period:
        start, end = found.useful_period
        words["Useful period"] = f"from {_age(start, None)} to {_age(end, observed)}"
    if found.burn_in:
        words["Burn-in"] = _burn_in(found.burn_in, found, observed)
    elif found.burn_in_support is not None:
        words["Burn-in"] = f"{_CANNOT_TELL} whether it helps{_too_little(found.burn_in_support)}"
    premise = f"if a failure costs {outlook.question.cost_ratio:g} times as much"
    if found.replacement:
        words["Replacement"] = _replacement(found.replacement, found.replacement_support, premise, observed)
    elif found.replacement_support is not None and observed:
        doubt = _too_little(found.replacement_support, f" for any age up to {figure(observed.oldest)}")
        words["Replacement"] = f"{_CANNOT_TELL} whether it pays, {premise}{doubt}"
    return words


def method_in_words(outlook: Outlook) -> str:
    """Return how the answers were found, if they are estimates."""
    return _METHODS.get(outlook.interval_method or "", "").format(level=f"{100 * outlook.question.level:g}%")


def _age(age: ValueWithLimits, observed: Observed | None) -> str:
    text = f"age {figure(age.value)} {limits(age)}".strip()
    if observed and age.value < observed.first_failure:
        return f"{text} (before any failure)"
    return f"{text} (beyond the data)" if observed and age.value > observed.oldest else text


def _supported(support: float | None) -> str:
    return "" if support is None else f"; support {percent(min(support, 1 - 1e-9))}"


def _too_little(support: float, where: str = "") -> str:
    if math.isnan(support):
        return ""
    why = "but the possible loss outweighs it" if support >= ENOUGH else f"and {percent(ENOUGH)} is needed"
    return f"; support {percent(support)}{where}, {why}"


def _shape(curve: CurveShape, observed: Observed | None) -> str:
    if curve.shape is None and curve.support is None:
        return "infinite at every age"
    support = curve.support or {}
    if curve.shape is None:
        named = [f"{_name(shape)} {percent(share)}" for shape, share in support.items() if share >= _WORTH_NAMING]
        return f"{_CANNOT_TELL} its shape" + (f"; support: {', '.join(named)}" if named else "")
    turns = [f"{_turn(turn)} at {_age(turn.age, observed)}" for turn in curve.turns]
    if len(turns) > _MOST_TURNS:
        turns[_MOST_TURNS - 1 :] = [f"{len(turns) - _MOST_TURNS + 1} more turns"]
    return "; ".join([_name(curve.shape), *turns]) + _supported(support.get(curve.shape))


def _name(shape: Shape) -> str:
    return _SHAPES.get(shape, shape.value)


def _turn(turn: Turn) -> str:
    if turn.value == math.inf:
        return "infinite peak"
    return f"{'peak' if turn.kind == 'max' else 'trough'} of {figure(turn.value)}"


def _burn_in(advice: BurnInAdvice, found: Findings, observed: Observed | None) -> str:
    age, support = advice.age.value, found.burn_in_support
    if age == 0:
        return "does not help" + _supported(None if support is None else 1 - support)
    if age == math.inf and found.mrl and found.mrl.shape is Shape.BATHTUB:
        words = "a short one lowers the MRL; a long one raises it, so its cost must set the length"
    elif age == math.inf:
        words = "the longer the better for the MRL, so its cost must set the length"
    elif advice.gain < _NEGLIGIBLE * advice.mrl:
        words = f"hardly helps; the best, to age {figure(age)}, adds {percent(advice.gain / advice.mrl)} to the MRL"
    else:
        gain = f"raises the MRL from {figure(advice.mrl - advice.gain)} to {figure(advice.mrl)}"
        words = f"to {_age(advice.age, observed)} {gain}; {percent(advice.lost)} are lost"
    return words + _supported(support)


def _replacement(advice: ReplacementAdvice, support: float | None, premise: str, observed: Observed | None) -> str:
    if advice.age.value == math.inf:
        return f"does not pay before failure, {premise}" + _supported(None if support is None else 1 - support)
    if advice.saving.value < _NEGLIGIBLE:
        best = _age(ValueWithLimits(advice.age.value), observed)
        return f"hardly pays; the best, at {best}, saves {percent(advice.saving.value)}, {premise}"
    saving = f"{percent(advice.saving.value)} {limits(advice.saving, _whole_percent)}".strip()
    return f"at {_age(advice.age, observed)} saves {saving}, {premise}{_supported(support)}"


def _whole_percent(saving: float, _: int) -> str:
    """Write a saving. It has no lower limit, as a heavy tail makes running to failure nearly free."""
    return f"{round(100 * saving)}%" if saving > -1 else "below -100%"
