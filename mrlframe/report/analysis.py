"""From life data to ranked models, the answers of their average or of one, and the reasons to doubt them."""

import functools
import math
from collections.abc import Mapping

import attrs

from mrlframe.errors import FitError, hold_accuracy_warnings
from mrlframe.estimation import Average, Comparison, Fit, LifeData, average, compare, fit, weibayes
from mrlframe.estimation.eligibility import DECISIVE_LEAD
from mrlframe.estimation.fitting import spec_of
from mrlframe.estimation.mle.model_spec import THRESHOLD
from mrlframe.estimation.tasks import Executor, Progress, run_all
from mrlframe.lifetime.lifetime import Lifetime
from mrlframe.report import data_warnings
from mrlframe.report.ages import ages_for_data
from mrlframe.report.collected_warnings import Caution, optional, reason
from mrlframe.report.outlook import Outlook, Question, lower_limits, outlook_of
from mrlframe.report.uncertainty import ValueWithLimits, prefers_profile

WEIBULL = "weibull"
FAMILIAR = (WEIBULL, "lognormal")
"""The families that a reader will compare with, so they are shown however they rank."""


@attrs.frozen
class Method:
    """Which models to fit, and how to answer from them.

    Attributes
    ----------
    named : tuple of str
        The families that the user named.
    fixed, threshold, never_fails
        As in `fit`.
    averaged : bool
        Whether several families answer together. If not, the best sound one by AIC answers alone.
    """

    named: tuple[str, ...] = ()
    fixed: Mapping[str, float] = attrs.field(factory=dict)
    threshold: bool = False
    never_fails: bool = False
    averaged: bool = True

    def __attrs_post_init__(self) -> None:
        for family in self.families:
            spec_of([family], self.threshold, self.never_fails).checked(self.fixed)

    @property
    def is_plain(self) -> bool:
        """Whether the families are fitted as they are."""
        return not (self.fixed or self.threshold or self.never_fails)

    @property
    def families(self) -> tuple[str, ...]:
        """The families to fit; none stands for all. A parameter that is fixed or added is by default the Weibull's."""
        return tuple(dict.fromkeys(self.named)) or (() if self.is_plain else (WEIBULL,))


@attrs.frozen
class Parameter:
    """An estimated parameter of a family, with its standard error, and its limits by the `method` if it has any."""

    family: str
    name: str
    estimate: ValueWithLimits
    standard_error: float
    method: str | None


@attrs.frozen
class Analysis:
    """All that `mrlframe analyze` says about one set of data.

    Attributes
    ----------
    comparison : Comparison
        Its `fits` are the real estimates. Every other family is `left_out`.
    model : Average or Fit or Lifetime
        What gives the answers. Without failures it is the lifetime of Weibayes, and nothing is fitted.
    parameters : tuple of Parameter
        Those of the leader, and of the Weibull.
    cautions : tuple of Caution
        All of them, the outlook's too.
    """

    data: LifeData
    comparison: Comparison
    model: Average | Fit | Lifetime
    outlook: Outlook
    parameters: tuple[Parameter, ...]
    cautions: tuple[Caution, ...]

    @property
    def family(self) -> str:
        """The leader of the average, or the one family of the answers."""
        model = self.model.leader if isinstance(self.model, Average) else self.model
        return model.family if isinstance(model, Fit) else model.name

    @property
    def weights(self) -> dict[str, float]:
        """The part that each family has in the answers, if it has any."""
        if isinstance(self.model, Average):
            return {member.family: member.weight for member in self.model.members}
        return {self.family: 1.0}


@attrs.frozen
class Refusal:
    """Data that could not be analysed, and why."""

    data: LifeData
    reason: str


def analyze(
    data: LifeData,
    method: Method,
    question: Question,
    *,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Analysis:
    """Fit and rank the method's families, and answer the question."""
    question = attrs.evolve(question, ages=question.ages or ages_for_data(data))
    if not data.failures:
        return _without_failures(data, method, question)
    return answer(rank(data, method, executor, progress), method, question)


def answer(comparison: Comparison, method: Method, question: Question) -> Analysis:
    """Answer the question from families that have been ranked."""
    cautions: list[Caution] = []
    contenders = comparison
    with optional("check of the best fit's standard errors", cautions):
        contenders = _contenders(comparison)
    model: Average | Fit = contenders.best
    if not method.averaged:
        question = attrs.evolve(question, intervals=question.intervals or "delta")
    elif len(method.families) != 1:
        with optional("average of the families", cautions):
            model = average(comparison) if contenders.best.covariance else model
    outlook = outlook_of(model, question)

    leader = model.leader if isinstance(model, Average) else model
    parameters: list[Parameter] = []
    with optional("limits on the parameters", cautions), hold_accuracy_warnings():
        for shown in (leader, *(each for each in comparison.fits if each.family == WEIBULL and each is not leader)):
            parameters.extend(_parameter(shown, name, question) for name in shown.estimated)
    with optional("check of the fit", cautions):
        cautions.extend(data_warnings.about_the_choice(comparison, model))
        cautions.extend(data_warnings.about_the_fit(leader, outlook))
    cautions.extend(data_warnings.about_extrapolation(outlook))
    with optional("comparison of the good models", cautions):
        rivals = data_warnings.about_equal(model if isinstance(model, Average) else contenders)
        cautions.extend(data_warnings.about_disagreement(rivals, outlook))
        if isinstance(model, Fit):
            cautions.extend(data_warnings.about_the_advice(rivals, outlook))
        if isinstance(model, Fit) and method.averaged:
            cautions.extend(data_warnings.about_the_shape(model, outlook))
    unique = dict.fromkeys([*cautions, *outlook.cautions])
    return Analysis(leader.data, comparison, model, outlook, tuple(parameters), tuple(unique))


def analyze_groups(
    data: LifeData,
    groups: Mapping[str, LifeData],
    method: Method,
    question: Question,
    *,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> dict[str, Analysis | Refusal]:
    """Analyse each group of `data` by itself, all at the same ages. It is an error only if none can be."""
    question = attrs.evolve(question, ages=question.ages or ages_for_data(data))
    results = run_all(functools.partial(_attempt, method, question), list(groups.values()), executor, progress)
    if isinstance(first := results[0], Refusal) and all(isinstance(result, Refusal) for result in results):
        raise FitError(f"no group could be analysed. The first is {next(iter(groups))}: {first.reason}")
    return dict(zip(groups, results, strict=True))


def _attempt(method: Method, question: Question, data: LifeData) -> Analysis | Refusal:
    try:
        return analyze(data, method, question)
    except Exception as error:  # A plugin's formula can raise anything.
        return Refusal(data, reason(error))


def _without_failures(data: LifeData, method: Method, question: Question) -> Analysis:
    if method.families != (WEIBULL,) or list(method.fixed) != ["shape"] or method.threshold or method.never_fails:
        raise FitError(
            "there are no failures, so no family can be fitted; if you know the Weibull shape, "
            "as in --fixed shape=2, Weibayes gives lower limits"
        )
    life = weibayes(data, shape=method.fixed["shape"], level=question.level)
    outlook = lower_limits(life, question)
    cautions = (*data_warnings.about_weibayes(life, data), *outlook.cautions)
    return Analysis(data, Comparison((), (), "aic", {}), life, outlook, (), cautions)


def rank(
    data: LifeData, method: Method, executor: Executor | None = None, progress: Progress | None = None
) -> Comparison:
    """Return the converged fits in the order of their AIC, and why each other family has none."""
    if method.is_plain and len(method.families) != 1:
        try:
            compared = compare(data, method.families or None, executor=executor, progress=progress)
        except FitError as error:
            raise FitError(str(error).removeprefix("compare: ")) from None
        fits, left_out = compared.fits, compared.left_out
    else:
        # A ranking needs more failures than a fit does, and a family that is named alone needs no ranking.
        fits, left_out = _fit_each(data, method)
    left_out = {each.family: each.problem for each in fits if each.problem} | left_out
    # `compare` lets two forms of one model tie, but a program expects the AICs that it reads to be in order.
    estimates = sorted((each for each in fits if each.converged), key=lambda each: each.aic)
    if not estimates:
        raise FitError("; ".join(f"{family} has no estimate on these data: {why}" for family, why in left_out.items()))
    odds = [math.exp((estimates[0].aic - each.aic) / 2) for each in estimates]
    return Comparison(tuple(estimates), tuple(each / sum(odds) for each in odds), "aic", left_out)


def _fit_each(data: LifeData, method: Method) -> tuple[tuple[Fit, ...], dict[str, str]]:
    fits, left_out = [], {}
    for family in method.families:
        try:
            with hold_accuracy_warnings():
                fits.append(
                    fit(data, family, fixed=method.fixed, threshold=method.threshold, never_fails=method.never_fails)
                )
        except FitError as error:
            left_out[family] = str(error).removeprefix(f"{family}: ")
    return tuple(fits), left_out


def _contenders(comparison: Comparison) -> Comparison:
    """Return the ranking from the first fit that has standard errors, unless the best leads that decisively."""
    near = comparison.plausible(within=DECISIVE_LEAD)
    first = next((place for place, fit in enumerate(near) if fit.covariance), 0)
    return attrs.evolve(comparison, fits=comparison.fits[first:], weights=comparison.weights[first:])


def _parameter(fit: Fit, name: str, question: Question) -> Parameter:
    error = fit.standard_errors[name]
    if not (fit.covariance and (error > 0 or name in fit.at_bound)):
        return Parameter(fit.family, name, ValueWithLimits(fit.params[name]), error, None)
    # Limits from a standard error would reach past a bound, or a threshold past the first failure.
    by_profile = prefers_profile(fit, question.intervals) or name in (THRESHOLD, *fit.at_bound)
    interval = (fit.profile_interval if by_profile else fit.wald_interval)(name, level=question.level)
    return Parameter(fit.family, name, ValueWithLimits.of(interval), error, interval.method)
