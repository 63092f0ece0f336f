"""What a model implies: its B-lives and MTTF, the life that remains at some ages, and its findings."""

import math
from typing import Any

import attrs
import numpy as np

from mrlframe.estimation.averaging import Observed, WeightedModels
from mrlframe.estimation.interval_methods import IntervalMethods, restricted_mrl_interval
from mrlframe.estimation.intervals import LEVEL
from mrlframe.estimation.result import Fit, share_beyond
from mrlframe.lifetime.lifetime import Lifetime
from mrlframe.parameters import NONNEGATIVE, POSITIVE, checked
from mrlframe.protocol import Array, Domain
from mrlframe.report.ages import ages_for_lifetime, round_step
from mrlframe.report.collected_warnings import Caution, noting_accuracy, optional
from mrlframe.report.findings import Findings, findings_of
from mrlframe.report.number_format import exact
from mrlframe.report.supported_findings import supported_findings
from mrlframe.report.uncertainty import OneModel, ValueWithLimits, uncertainty_of

MOSTLY = 0.5
"""With more than this share beyond the oldest unit, a mean rests on the model and not on the data."""
_SHARES = (0.1, 0.5, 0.9)
_B_LIVES = {"B1": 0.01, "B10": 0.1, "B50": 0.5}
_COST_RATIO = Domain(1, math.inf, typical=(2, 20))


@attrs.frozen
class Question:
    """What the user wants to know.

    Attributes
    ----------
    ages : tuple of float
        Where to give the remaining life. If there are none, some are chosen.
    level : float
        Of the intervals.
    cost_ratio : float
        The cost of a failure over that of a planned replacement.
    within, horizon : float or None
        A further time to survive, and an age up to which to count the remaining life. Where most of the mean lies
        beyond the data, they are chosen if they are not given.
    intervals : {"delta", "profile"} or None
        The method for one fit's limits. By default it depends on the number of failures.
    """

    ages: tuple[float, ...] = ()
    level: float = 0.95
    cost_ratio: float = 5.0
    within: float | None = None
    horizon: float | None = None
    intervals: str | None = None

    def __attrs_post_init__(self) -> None:
        for age in self.ages:
            checked("--at", "an age", age, NONNEGATIVE)
        checked("--level", "the level", self.level, LEVEL)
        checked("--cost-ratio", "the ratio", self.cost_ratio, _COST_RATIO)
        for option, what, value in (("--within", "the time", self.within), ("--horizon", "the age", self.horizon)):
            if value is not None:
                checked(option, what, value, POSITIVE)


@attrs.frozen
class Remaining:
    """The share of units that reach an age, and the mean and percentiles of the extra time that they have.

    Attributes
    ----------
    survives_within, mrl_to_horizon : ValueWithLimits or None
        The chance of surviving the question's further time, and the MRL up to its horizon.
    extrapolated : float
        The share of the MRL that lies beyond the oldest unit seen; NaN without data.
    """

    age: float
    reliability: ValueWithLimits
    mrl: ValueWithLimits
    p10: ValueWithLimits
    median: ValueWithLimits
    p90: ValueWithLimits
    survives_within: ValueWithLimits | None
    mrl_to_horizon: ValueWithLimits | None
    extrapolated: float


@attrs.frozen
class Outlook:
    """The answers of one model.

    Attributes
    ----------
    model : object
        A lifetime, a fit or an average.
    lifetime : Lifetime
        The model's; for an average, the leader's.
    life : dict
        B1, B10, B50 and the MTTF.
    extrapolated : float
        The share of the MTTF that lies beyond the oldest unit seen; NaN without data.
    interval_method : str or None
        How the limits in `life` and `remaining` were found, if there are any.
    """

    model: object
    lifetime: Lifetime
    question: Question
    observed: Observed | None
    life: dict[str, ValueWithLimits]
    extrapolated: float
    remaining: tuple[Remaining, ...]
    interval_method: str | None
    findings: Findings
    cautions: tuple[Caution, ...]


def outlook_of(model: Any, question: Question) -> Outlook:
    """Answer a question about a lifetime, or anything estimated that has a ``lifetime``.

    Only a fault in the remaining life itself is an error.
    """
    cautions: list[Caution] = []
    if isinstance(model, WeightedModels):
        findings = supported_findings(model, question.level, question.cost_ratio, cautions)
        return _outlook(model, model, model.observed, question, findings, cautions)
    life = model if isinstance(model, Lifetime) else model.lifetime
    answers, delta = OneModel(life, None, cautions), None
    with optional("intervals", cautions):
        delta = uncertainty_of(model, question.level)
        answers.uncertainty = uncertainty_of(model, question.level, question.intervals)
        # With few failures, limits on log H hold the reliability more often than likelihood ratios do.
        answers.for_reliability = None if question.intervals else delta
    observed = Observed.of(model.data) if isinstance(model, Fit) else getattr(model, "observed", None)
    findings = findings_of(life, delta, question.cost_ratio, cautions)
    return _outlook(model, answers, observed, question, findings, cautions)


def lower_limits(life: Lifetime, question: Question) -> Outlook:
    """Answer with the values of a lifetime that is itself a lower confidence limit, as that of Weibayes is."""

    def at_least(cell: ValueWithLimits, most: float = math.inf) -> ValueWithLimits:
        return ValueWithLimits(math.nan, cell.value, most)

    plain = _outlook(life, OneModel(life, None, []), None, question, Findings(), [])
    rows = [
        Remaining(
            row.age,
            at_least(row.reliability, 1.0),
            at_least(row.mrl),
            at_least(row.p10),
            at_least(row.median),
            at_least(row.p90),
            row.survives_within and at_least(row.survives_within, 1.0),
            row.mrl_to_horizon and at_least(row.mrl_to_horizon),
            math.nan,
        )
        for row in plain.remaining
    ]
    lives = {name: at_least(cell) for name, cell in plain.life.items()}
    return attrs.evolve(plain, life=lives, remaining=tuple(rows), interval_method="weibayes")


def _outlook(
    model: object,
    answers: WeightedModels | OneModel,
    observed: Observed | None,
    question: Question,
    findings: Findings,
    cautions: list[Caution],
) -> Outlook:
    weighted = [(1.0, answers.lifetime)]
    if isinstance(answers, WeightedModels):
        weighted = [(member.weight, member.lifetime) for member in answers.members]
    t = np.array(question.ages or ages_for_lifetime(answers.lifetime), dtype=float)
    if (gone := t >= (end := max(life.support()[1] for _, life in weighted))).any():
        message = f"In this model no unit outlives age {end:.6g}, so none is left at {exact(t[gone].min())}."
        cautions.append(Caution("past_the_end", message))
    unseen = np.full(1 + t.size, np.nan)
    if observed:
        with optional("share of the MRL that is extrapolated", cautions):
            shares = [weight * share_beyond(life, np.append(0.0, t), observed.oldest) for weight, life in weighted]
            unseen = np.minimum(np.sum(shares, axis=0), 1.0)
        if unseen[0] > MOSTLY:
            within = question.within or round_step(observed.oldest)
            question = attrs.evolve(question, within=within, horizon=question.horizon or observed.oldest)
    with noting_accuracy(cautions):
        life, remaining = _tables(answers, question, t, unseen[1:])
    method = answers.method if isinstance(answers, OneModel) else "average"
    unique = tuple(dict.fromkeys(cautions))
    return Outlook(
        model, answers.lifetime, question, observed, life, float(unseen[0]), remaining, method, findings, unique
    )


def _tables(
    answers: IntervalMethods, question: Question, t: Array, unseen: Array
) -> tuple[dict[str, ValueWithLimits], tuple[Remaining, ...]]:
    """Return the life of a new unit, and that which remains at the ages `t`."""
    level, cells, absent = question.level, ValueWithLimits.each_of, [None] * t.size
    mttf, *mrls = cells(answers.mrl_interval(np.append(0.0, t), level=level))
    # Every percentile is found in one call, as each call has a search for each lifetime behind the limits.
    ages = np.concatenate([np.zeros(len(_B_LIVES)), t.repeat(len(_SHARES))])
    percentiles = iter(
        cells(answers.residual_quantile_interval(ages, [*_B_LIVES.values(), *_SHARES * t.size], level=level))
    )
    life = {name: next(percentiles) for name in _B_LIVES} | {"MTTF": mttf}
    rows = zip(
        t.tolist(),
        cells(answers.sf_interval(t, level=level)),
        mrls,
        cells(answers.sf_interval(t + question.within, given=t, level=level)) if question.within else absent,
        cells(restricted_mrl_interval(answers, t, question.horizon, level)) if question.horizon else absent,
        unseen.tolist(),
        strict=True,
    )
    remaining = tuple(
        Remaining(age, alive, mrl, next(percentiles), next(percentiles), next(percentiles), within, restricted, share)
        for age, alive, mrl, within, restricted, share in rows
    )
    return life, remaining
