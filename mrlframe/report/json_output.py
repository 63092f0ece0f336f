"""An analysis as strict JSON. Programs read these keys, so they are spelled out here and never follow a class."""

import math
from typing import Any

from mrlframe.estimation import Fit, LifeData
from mrlframe.report.analysis import Analysis, Refusal
from mrlframe.report.collected_warnings import Caution
from mrlframe.report.outlook import Outlook


def of_data(data: LifeData) -> dict[str, Any]:
    """Return the numbers of units."""
    return _picked(data, "units", "failures", "survivors")


def of_analysis(analysis: Analysis | Refusal) -> dict[str, Any]:
    """Return the fits and the chosen one's outlook, or the reason why there are none."""
    if isinstance(analysis, Refusal):
        return {"data": of_data(analysis.data), "error": analysis.reason, "fits": []}
    comparison, outlook = analysis.comparison, of_outlook(analysis.outlook)
    for row, share in zip(outlook["remaining_life"], analysis.extrapolated, strict=True):
        row["extrapolated"] = _strict(share)
    return {
        "data": of_data(analysis.data),
        "fits": list(map(_of_fit, comparison.fits, comparison.weights)),
        "not_fitted": [{"family": family, "reason": why} for family, why in comparison.left_out.items()],
        "family": analysis.chosen.family,
        **outlook,
        "warnings": _of_cautions(analysis.cautions),
    }


def of_outlook(outlook: Outlook) -> dict[str, Any]:
    """Return the remaining life, the ageing and the advice."""
    question, ageing = outlook.question, outlook.ageing
    return {
        "model": repr(outlook.lifetime),
        "intervals": outlook.interval_method and {"method": outlook.interval_method, "level": question.level},
        "remaining_life": [
            _picked(row, "age", "survival")
            | {name: _picked(getattr(row, name), "value", "low", "high") for name in ("mrl", "p10", "median", "p90")}
            for row in outlook.remaining
        ],
        "ageing": ageing
        and {
            **_picked(ageing, "hazard_shape", "mrl_shape"),
            "hazard_change_points": [_picked(point, "age", "value", "kind") for point in ageing.hazard],
            "mrl_change_points": [_picked(point, "age", "value", "kind") for point in ageing.mrl],
        },
        "useful_period": outlook.useful_period and _picked(outlook.useful_period, "start", "end", "length", "relative"),
        "burn_in": {"age": _strict(math.inf), "lost": None, "mrl": None, "gain": None}
        if outlook.burn_in_unbounded
        else outlook.burn_in and _picked(outlook.burn_in, "age", "lost", "mrl", "gain"),
        "replacement": outlook.replacement
        and _picked(outlook.replacement, "age", "failed", "saving") | {"cost_ratio": question.cost_ratio},
        "warnings": _of_cautions(outlook.cautions),
    }


def _of_fit(fit: Fit, weight: float) -> dict[str, Any]:
    return _picked(fit, "family", "params", "loglik", "aic", "aicc", "bic") | {"weight": weight}


def _of_cautions(cautions: tuple[Caution, ...]) -> list[dict[str, Any]]:
    return [_picked(caution, "code", "message") for caution in cautions]


def _picked(result: object, *names: str) -> dict[str, Any]:
    return {name: _strict(getattr(result, name)) for name in names}


def _strict(value: object) -> object:
    """JSON has neither NaN nor infinity. An infinite mean is an answer, so it must not become null as NaN does."""
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value
