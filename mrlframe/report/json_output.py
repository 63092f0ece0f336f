"""An analysis as strict JSON. Programs read these keys, so they are spelled out here and never follow a class."""

import math
from typing import Any

from mrlframe.ageing import Period
from mrlframe.estimation import LifeData
from mrlframe.report.analysis import Analysis, Refusal
from mrlframe.report.collected_warnings import Caution
from mrlframe.report.findings import Findings
from mrlframe.report.outlook import Outlook
from mrlframe.report.uncertainty import ValueWithLimits


def of_data(data: LifeData) -> dict[str, Any]:
    """Return the numbers of units."""
    return _picked(data, "units", "failures", "survivors")


def of_analysis(analysis: Analysis | Refusal) -> dict[str, Any]:
    """Return the fits and the answers, or the reason why there are none."""
    if isinstance(analysis, Refusal):
        return {"data": of_data(analysis.data), "error": analysis.reason, "fits": []}
    comparison, outlook = analysis.comparison, of_outlook(analysis.outlook)
    for row, found in zip(outlook["remaining_life"], analysis.outlook.remaining, strict=True):
        row["extrapolated"] = _strict(found.extrapolated)
    return {
        "data": of_data(analysis.data),
        "fits": [
            _picked(fit, "family", "params", "loglik", "aic", "aicc", "bic")
            | {"weight": weight, "answer_weight": analysis.weights.get(fit.family, 0.0)}
            for fit, weight in zip(comparison.fits, comparison.weights, strict=True)
        ],
        "not_fitted": [{"family": family, "reason": why} for family, why in comparison.left_out.items()],
        "family": analysis.family,
        "parameters": [
            _picked(each, "family", "name") | with_limits(each.estimate) | _picked(each, "standard_error", "method")
            for each in analysis.parameters
        ],
        **outlook,
        "warnings": _of_cautions(analysis.cautions),
    }


def of_outlook(outlook: Outlook) -> dict[str, Any]:
    """Return the remaining life, the ageing and the advice."""
    question = outlook.question
    cells = ("reliability", "mrl", "p10", "median", "p90", "survives_within", "mrl_to_horizon")
    return {
        "model": repr(outlook.lifetime),
        "intervals": outlook.interval_method and {"method": outlook.interval_method, "level": question.level},
        "life": {name.lower(): with_limits(cell) for name, cell in outlook.life.items()},
        **_picked(question, "within", "horizon"),
        "remaining_life": [
            {"age": row.age, "survival": _strict(row.reliability.value)}
            | {name: getattr(row, name) and with_limits(getattr(row, name)) for name in cells}
            for row in outlook.remaining
        ],
        **_of_findings(outlook.findings, question.cost_ratio),
        "warnings": _of_cautions(outlook.cautions),
    }


def _of_findings(findings: Findings, cost_ratio: float) -> dict[str, Any]:
    hazard, mrl, screening, renewal = findings.hazard, findings.mrl, findings.burn_in, findings.replacement
    ageing: dict[str, Any] | None = None
    support = period = None
    if hazard and mrl:
        ageing = {"hazard_shape": hazard.shape, "mrl_shape": mrl.shape}
        for name, curve in (("hazard", hazard), ("mrl", mrl)):
            points = [_flat("age", turn.age) | _picked(turn, "value", "kind") for turn in curve.turns]
            ageing[f"{name}_change_points"] = points
    if findings.useful_period:
        start, end = findings.useful_period
        length = _picked(Period(start.value, end.value), "length", "relative")
        period = _flat("start", start) | _flat("end", end) | length
    if findings.burn_in_support is not None or findings.replacement_support is not None:
        support = {
            "hazard_shape": hazard and hazard.support,
            "mrl_shape": mrl and mrl.support,
            "burn_in": _strict(findings.burn_in_support),
            "replacement": _strict(findings.replacement_support),
        }
    return {
        "ageing": ageing,
        "useful_period": period,
        "burn_in": screening and _flat("age", screening.age) | _picked(screening, "lost", "mrl", "gain"),
        "replacement": renewal
        and _flat("age", renewal.age)
        | _picked(renewal, "failed")
        | _flat("saving", renewal.saving)
        | {"cost_ratio": cost_ratio},
        "support": support,
    }


def with_limits(cell: ValueWithLimits) -> dict[str, Any]:
    """Return a value and its limits."""
    return _picked(cell, "value", "low", "high")


def _flat(name: str, cell: ValueWithLimits) -> dict[str, Any]:
    """Return a value under its own key, with its limits beside it."""
    return {name: _strict(cell.value), f"{name}_low": _strict(cell.low), f"{name}_high": _strict(cell.high)}


def _of_cautions(cautions: tuple[Caution, ...]) -> list[dict[str, Any]]:
    return [_picked(caution, "code", "message") for caution in cautions]


def _picked(result: object, *names: str) -> dict[str, Any]:
    return {name: _strict(getattr(result, name)) for name in names}


def _strict(value: object) -> object:
    """JSON has neither NaN nor infinity. An infinite mean is an answer, so it must not become null as NaN does."""
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value
