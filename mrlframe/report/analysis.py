"""From life data to ranked models, the best one's outlook, and the reasons to doubt it."""

import functools
from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from mrlframe.errors import FitError, hold_accuracy_warnings
from mrlframe.estimation import Comparison, Fit, LifeData, compare, fit
from mrlframe.estimation.mle.rows import oldest
from mrlframe.estimation.tasks import Executor, Progress, run_all
from mrlframe.report import data_warnings
from mrlframe.report.ages import ages_for_data
from mrlframe.report.collected_warnings import Caution, optional, reason
from mrlframe.report.outlook import Outlook, Question, outlook_of

_DECISIVE_LEAD = 20
"""The AIC flatters a fit whose support ends on observations. On 28 draws from a Weibull of shape 3.5, the uniform
beats the Weibull six times in ten; but in 2,500 such samples of 8 to 100 it never led by more than 16."""


@attrs.frozen
class Analysis:
    """All that `mrlframe analyze` says about one set of data.

    Attributes
    ----------
    comparison : Comparison
        Its `fits` are the real estimates. Every other family is `left_out`.
    chosen : Fit
        The model behind the answers: the best, unless that was passed over.
    outlook : Outlook
        That of the chosen model.
    extrapolated : tuple of float
        At each of the outlook's ages, the share of the MRL that lies beyond the oldest unit seen.
    cautions : tuple of Caution
        All of them, the outlook's too.
    """

    data: LifeData
    comparison: Comparison
    chosen: Fit
    outlook: Outlook
    extrapolated: tuple[float, ...]
    cautions: tuple[Caution, ...]


@attrs.frozen
class Refusal:
    """Data that could not be analysed, and why."""

    data: LifeData
    reason: str


def analyze(
    data: LifeData,
    families: Sequence[str],
    question: Question,
    *,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Analysis:
    """Rank the `families`, or all if none is named, and answer the question under the best sound one."""
    comparison = _ranked(data, families, executor, progress)
    cautions: list[Caution] = []
    contenders = comparison
    with optional("check of the best fit's standard errors", cautions):
        contenders = _contenders(comparison)
    chosen = contenders.best
    question = attrs.evolve(question, ages=question.ages or ages_for_data(data))
    outlook = outlook_of(chosen, question)

    ages, last = np.array(question.ages), oldest(data)
    with optional("check of the fit", cautions):
        cautions.extend(data_warnings.about_the_choice(comparison, chosen))
        cautions.extend(data_warnings.about_the_fit(chosen))
    extrapolated = np.full_like(ages, np.nan)
    with optional("share of the MRL that is extrapolated", cautions):
        extrapolated = chosen.extrapolated_share(ages)
        cautions.extend(data_warnings.about_extrapolation(ages, extrapolated, last))
    with optional("comparison of the good models' MRLs", cautions):
        cautions.extend(data_warnings.about_disagreement(contenders, ages))
    with optional("comparison of the good models' advice", cautions):
        cautions.extend(data_warnings.about_the_advice(contenders, outlook))
    unique = dict.fromkeys([*cautions, *outlook.cautions])
    return Analysis(data, comparison, chosen, outlook, tuple(extrapolated.tolist()), tuple(unique))


def analyze_groups(
    data: LifeData,
    groups: Mapping[str, LifeData],
    families: Sequence[str],
    question: Question,
    *,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> dict[str, Analysis | Refusal]:
    """Analyse each group of `data` by itself, all at the same ages. It is an error only if none can be."""
    question = attrs.evolve(question, ages=question.ages or ages_for_data(data))
    results = run_all(functools.partial(_attempt, families, question), list(groups.values()), executor, progress)
    if isinstance(first := results[0], Refusal) and all(isinstance(result, Refusal) for result in results):
        raise FitError(f"no group could be analysed. The first is {next(iter(groups))}: {first.reason}")
    return dict(zip(groups, results, strict=True))


def _attempt(families: Sequence[str], question: Question, data: LifeData) -> Analysis | Refusal:
    try:
        return analyze(data, families, question)
    except Exception as error:  # A plugin's formula can raise anything.
        return Refusal(data, reason(error))


def _ranked(
    data: LifeData, families: Sequence[str], executor: Executor | None, progress: Progress | None
) -> Comparison:
    if len(set(families)) != 1:
        try:
            ranked = compare(data, families or None, executor=executor, progress=progress)
        except FitError as error:
            raise FitError(str(error).removeprefix("compare: ")) from None
        unfinished = {fit.family: fit.problem for fit in ranked.fits if fit.problem}
        estimates = [pair for pair in zip(ranked.fits, ranked.weights, strict=True) if pair[0].converged]
        # `compare` lets two forms of one model tie, but a program expects the AICs that it reads to be in order.
        fits, weights = zip(*sorted(estimates, key=lambda pair: pair[0].aic), strict=True)
        return attrs.evolve(ranked, fits=fits, weights=weights, left_out=unfinished | ranked.left_out)
    # A ranking needs more failures than a fit does, and one family needs no ranking.
    with hold_accuracy_warnings():
        only = fit(data, families[0])
    if not only.converged:
        raise FitError(f"{only.family} has no estimate on these data: {only.problem}")
    return Comparison((only,), (1.0,), "aic", {})


def _contenders(comparison: Comparison) -> Comparison:
    """Return the ranking from the first fit that has standard errors, unless the best leads that decisively."""
    near = comparison.plausible(within=_DECISIVE_LEAD)
    first = next((rank for rank, fit in enumerate(near) if fit.covariance), 0)
    return attrs.evolve(comparison, fits=comparison.fits[first:], weights=comparison.weights[first:])
