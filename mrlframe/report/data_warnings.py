"""The reasons to doubt an analysis of data."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from mrlframe.decisions import age_replacement
from mrlframe.errors import hold_accuracy_warnings
from mrlframe.estimation import Average, Comparison, Fit, LifeData, ks_distance
from mrlframe.estimation.averaging import Member, WeightedModels
from mrlframe.estimation.eligibility import criterion
from mrlframe.estimation.mle.rows import oldest
from mrlframe.lifetime.lifetime import Lifetime
from mrlframe.report.collected_warnings import Caution
from mrlframe.report.number_format import counted, exact, figure, percent
from mrlframe.report.outlook import MOSTLY, Outlook
from mrlframe.report.supported_findings import supported_ageing
from mrlframe.report.uncertainty import FEW_FAILURES

_CLEAR_LEAD = 2.0
_DISAGREEMENT = 1.25
"""The ratio between two plausible models' MRLs that is worth a warning."""
_CRITICAL_DISTANCE = 1.22
"""Kolmogorov's 10 % point, for complete data. A fit lies nearer its own data, so false alarms are far rarer."""
_HARMLESS_DISTANCE = 0.05
_WORTHWHILE = 0.05
"""A smaller share of the cost or of the MRL is not worth a dispute."""
_ROUNDING = 1e-9
"""A constant MRL must count as no gain, whatever its last digits."""


def about_the_choice(comparison: Comparison, model: Average | Fit) -> Iterator[Caution]:
    """Say why the first of several families has no part in the answers, if it has none."""
    chosen, first = model.leader if isinstance(model, Average) else model, comparison.best.family
    if isinstance(model, Average):
        # Some fit is left out on most data. That is news only if it would clearly have led.
        if criterion(comparison.best) < criterion(chosen) - _CLEAR_LEAD:
            yield Caution(
                "passed_over",
                f"{first} has the lowest AIC but no part in the answers: {model.left_out[first]}. "
                f"--family {first} gives its own.",
            )
    elif chosen is not comparison.best:
        yield Caution(
            "passed_over",
            f"{first} ranks first, but its estimate lies against a limit, such as the first or last failure, which "
            f"flatters its AIC and leaves no intervals. The answers use {chosen.family}; "
            f"--family {first} gives its own.",
        )
    if len(comparison.fits) == 1 and comparison.left_out:
        yield Caution(
            "no_rival",
            f"Only {chosen.family} could be ranked, so the answers take its form on trust. If you know the Weibull "
            "shape, give it, as in --fixed shape=2.",
        )
    data = chosen.data
    if comparison.left_out and (dead := int(data.count[data.upper == 0].sum())):
        yield Caution(
            "failures_at_zero",
            f"{counted(dead, 'failure')} at age 0: most families cannot be fitted to that. With --failed-at-zero, "
            "omit the units that never worked, or give an age before which they failed.",
        )


def about_the_fit(fit: Fit, outlook: Outlook) -> Iterator[Caution]:
    """Say what is doubtful in the leading fit."""
    if (failures := fit.data.failures) < FEW_FAILURES:
        doubt = "may be too narrow" if outlook.interval_method in ("delta", None) else "are approximate"
        yield Caution(
            "few_failures",
            f"Only {counted(failures, 'failure')}: the model and its shape are uncertain, and the intervals {doubt}.",
        )
    if outlook.question.intervals == "profile" and outlook.interval_method not in ("profile", None):
        yield Caution(
            "unavailable",
            "No likelihood-ratio limits: here they need one --family with one or two free parameters, whose "
            "likelihood falls on all sides. In Python, profile_interval finds them for any fit.",
        )
    start, end = fit.lifetime.support()
    if claims := [f"fail before age {figure(start)}"] * (start > 0) + [f"outlive age {figure(end)}"] * (end < math.inf):
        yield Caution("bounded", f"{fit.family} says that no unit can {' or '.join(claims)}, which data cannot prove.")
    if fit.covariance is None:
        yield Caution(
            "no_intervals",
            f"No intervals: the estimate of {fit.family} lies against a limit, where it has no standard errors.",
        )
    data = fit.data
    if (data.lower == data.upper).all() and not data.entry.any():
        distance = ks_distance(fit)
        if distance > max(_CRITICAL_DISTANCE / math.sqrt(data.units), _HARMLESS_DISTANCE):
            yield Caution(
                "poor_fit", f"{fit.family} fits poorly: its survival is up to {distance:.2f} away from the data's."
            )


def about_the_shape(fit: Fit, outlook: Outlook) -> Iterator[Caution]:
    """Say so if, even within one family, the data leave the hazard's shape open."""
    if fit.covariance and outlook.observed:
        alone = WeightedModels((Member(fit.family, 1.0, fit.lifetime, fit.covariance),), outlook.observed)
        hazard, _, _ = supported_ageing(alone, outlook.question.level)
        if hazard.shape is None and hazard.support:
            yield Caution(
                "weak_support",
                f"Even if {fit.family} is the right family, the hazard's shape has only "
                f"{percent(max(hazard.support.values()))} support, so the shapes and the advice may well be chance.",
            )


def about_weibayes(life: Lifetime, data: LifeData) -> Iterator[Caution]:
    """Say what limits without failures rest on."""
    yield Caution(
        "no_failures",
        f"No failures: there are no estimates, only lower limits. They hold if the Weibull shape is "
        f"{life.params['shape']:g}, and beyond the oldest unit seen ({oldest(data):.6g}) they rest on nothing else.",
    )


def about_extrapolation(outlook: Outlook) -> Iterator[Caution]:
    """Name the first age at which most of the MRL lies beyond the oldest unit."""
    mostly = sorted((row.age, row.extrapolated) for row in outlook.remaining if row.extrapolated > MOSTLY)
    if mostly and outlook.observed:
        age, share = mostly[0]
        yield Caution(
            "extrapolated",
            f"At age {exact(age)}, {percent(share)} of the MRL lies beyond the oldest unit seen "
            f"({outlook.observed.oldest:.6g}), so it rests on the model and not on the data.",
        )


def about_equal(models: Average | Comparison) -> Sequence[Fit]:
    """Return the best fit, and those within 2 of it in the criterion."""
    if isinstance(models, Comparison):
        return models.plausible()
    least = models.members[0].weight / math.e
    return [models[member.family] for member in models.members if member.weight >= least]


def about_disagreement(good: Sequence[Fit], outlook: Outlook) -> Iterator[Caution]:
    """Name the first age at which the `good` models' MRLs are far apart."""
    ages = np.sort([row.age for row in outlook.remaining])
    with hold_accuracy_warnings():
        mrls = np.array([fit.lifetime.mrl(ages) for fit in good])
    if (apart := np.flatnonzero(mrls.max(axis=0) > _DISAGREEMENT * mrls.min(axis=0))).size:
        ordered = sorted(zip(mrls[:, apart[0]], (fit.family for fit in good), strict=True))
        least, most = (f"{figure(mrl)} ({family})" for mrl, family in (ordered[0], ordered[-1]))
        allowed = " The intervals allow for that." if outlook.interval_method == "average" else ""
        yield Caution(
            "models_disagree",
            f"Models that fit about equally well disagree: the MRL at age {exact(ages[apart[0]])} "
            f"runs from {least} to {most}.{allowed}",
        )


def about_the_advice(good: Sequence[Fit], outlook: Outlook) -> Iterator[Caution]:
    """Name the best of the other `good` models that would reverse the advice of the first."""
    rivals = [fit for fit in good[1:] if fit.covariance]
    with hold_accuracy_warnings():
        found = [next(objections(rivals, outlook), None) for objections in (_against_burn_in, _against_replacement)]
    if reasons := "; ".join(filter(None, found)):
        yield Caution("advice_disputed", f"Models that fit about equally well give other advice: {reasons}.")


def _against_burn_in(rivals: Sequence[Fit], outlook: Outlook) -> Iterator[str]:
    screening = outlook.findings.burn_in
    if screening and screening.age.value == math.inf:
        age = outlook.lifetime.median()
    elif screening and screening.gain > _WORTHWHILE * screening.mrl:
        age = screening.age.value
    else:
        return
    for rival in rivals:
        if rival.lifetime.mrl(age) < (1 + _ROUNDING) * rival.lifetime.mean():
            yield f"under {rival.family} burn-in does not help"


def _against_replacement(rivals: Sequence[Fit], outlook: Outlook) -> Iterator[str]:
    if (advised := outlook.findings.replacement) is None:
        return
    for rival in rivals:
        other = age_replacement(rival.lifetime, planned_cost=1, failure_cost=outlook.question.cost_ratio)
        if advised.saving.value > _WORTHWHILE and other.age == math.inf:
            yield f"under {rival.family} replacement does not pay"
        elif advised.age.value == math.inf and other.saving > _WORTHWHILE:
            yield f"under {rival.family} replacement at age {figure(other.age)} saves {percent(other.saving)}"
