"""The reasons to doubt an analysis of data."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from mrlframe.decisions import age_replacement
from mrlframe.errors import hold_accuracy_warnings
from mrlframe.estimation import Comparison, Fit, ks_distance
from mrlframe.protocol import Array
from mrlframe.report.collected_warnings import Caution
from mrlframe.report.number_format import counted, exact, figure, percent
from mrlframe.report.outlook import Outlook

_FEW_FAILURES = 20
"""The usual rule of thumb: below this the data seldom tell families apart, and large-sample intervals are short."""
_MOSTLY = 0.5
_DISAGREEMENT = 1.25
"""The ratio between two plausible models' MRLs that is worth a warning."""
_CRITICAL_DISTANCE = 1.22
"""Kolmogorov's 10 % point, for complete data. A fit lies nearer its own data, so false alarms are far rarer."""
_HARMLESS_DISTANCE = 0.05
_WORTHWHILE = 0.05
"""A smaller share of the cost or of the MRL is not worth a dispute."""
_ROUNDING = 1e-9
"""A constant MRL must count as no gain, whatever its last digits."""


def about_the_choice(comparison: Comparison, chosen: Fit) -> Iterator[Caution]:
    """Say why the answers are not those of the best of several families, if they are not."""
    if chosen is not comparison.best:
        first = comparison.best.family
        yield Caution(
            "passed_over",
            f"{first} ranks first, but its estimate lies against a limit, such as the first or last failure, which "
            f"flatters its AIC and leaves no intervals. The answers use {chosen.family}; "
            f"--family {first} gives its own.",
        )
    if len(comparison.fits) == 1 and comparison.left_out:
        yield Caution(
            "no_rival",
            f"Only {chosen.family} could be ranked, so the shape and the advice come from its form, not from the data.",
        )
    data = chosen.data
    if comparison.left_out and (dead := int(data.count[data.upper == 0].sum())):
        yield Caution(
            "failures_at_zero",
            f"{counted(dead, 'failure')} at age 0: most families cannot be fitted to that. Leave out a unit that "
            "never worked, or give an age before which it failed, with the status Left.",
        )


def about_the_fit(fit: Fit) -> Iterator[Caution]:
    """Say what is doubtful in one fit."""
    if (failures := fit.data.failures) < _FEW_FAILURES:
        yield Caution(
            "few_failures",
            f"Only {counted(failures, 'failure')}: the model and its shape are uncertain, "
            "and the intervals may be too narrow.",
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


def about_extrapolation(ages: Array, shares: Array, last: float) -> Iterator[Caution]:
    """Name the first age at which most of the MRL lies beyond the `last` observation."""
    if (mostly := np.flatnonzero(shares > _MOSTLY)).size:
        first = mostly[ages[mostly].argmin()]
        yield Caution(
            "extrapolated",
            f"At age {exact(ages[first])}, {percent(shares[first])} of the MRL lies beyond the oldest unit seen "
            f"({last:.6g}), so it rests on the model and not on the data.",
        )


def about_disagreement(comparison: Comparison, ages: Array) -> Iterator[Caution]:
    """Name the first age at which the good models' MRLs are far apart."""
    with hold_accuracy_warnings():
        spread = comparison.mrl_spread(ages)
    if (apart := np.flatnonzero(spread.high > _DISAGREEMENT * spread.low)).size:
        first = apart[ages[apart].argmin()]
        ordered = sorted((mrl[first], family) for family, mrl in spread.by_family.items())
        least, most = (f"{figure(mrl)} ({family})" for mrl, family in (ordered[0], ordered[-1]))
        yield Caution(
            "models_disagree",
            f"Models that fit about equally well disagree: the MRL at age {exact(ages[first])} "
            f"runs from {least} to {most}.",
        )


def about_the_advice(comparison: Comparison, outlook: Outlook) -> Iterator[Caution]:
    """Name the best models that fit about as well and would reverse the advice."""
    rivals = [fit for fit in comparison.plausible()[1:] if fit.covariance]
    with hold_accuracy_warnings():
        found = [next(objections(rivals, outlook), None) for objections in (_against_burn_in, _against_replacement)]
    if reasons := "; ".join(filter(None, found)):
        yield Caution("advice_disputed", f"Models that fit about equally well give other advice: {reasons}.")


def _against_burn_in(rivals: Sequence[Fit], outlook: Outlook) -> Iterator[str]:
    screening = outlook.burn_in
    if outlook.burn_in_unbounded:
        age = outlook.lifetime.median()
    elif screening and screening.gain > _WORTHWHILE * screening.mrl:
        age = screening.age
    else:
        return
    for rival in rivals:
        if rival.lifetime.mrl(age) < (1 + _ROUNDING) * rival.lifetime.mean():
            yield f"under {rival.family} burn-in does not help"


def _against_replacement(rivals: Sequence[Fit], outlook: Outlook) -> Iterator[str]:
    if (advised := outlook.replacement) is None:
        return
    for rival in rivals:
        other = age_replacement(rival.lifetime, planned_cost=1, failure_cost=outlook.question.cost_ratio)
        if advised.saving > _WORTHWHILE and other.age == math.inf:
            yield f"under {rival.family} replacement does not pay"
        elif advised.age == math.inf and other.saving > _WORTHWHILE:
            yield f"under {rival.family} replacement at age {figure(other.age)} saves {percent(other.saving)}"
