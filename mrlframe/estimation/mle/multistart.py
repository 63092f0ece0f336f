"""Maximum-likelihood estimation (MLE) by local searches from many starts, with a verdict on the best of them."""

import math
from collections.abc import Mapping

import attrs
import numpy as np

from mrlframe.errors import FitError, hold_accuracy_warnings
from mrlframe.estimation.mle.label_switching import most_typical
from mrlframe.estimation.mle.likelihood import Likelihood
from mrlframe.estimation.mle.likelihood_error import density_is_spurious, loglik_error
from mrlframe.estimation.mle.model_spec import THRESHOLD, ModelSpec
from mrlframe.estimation.mle.parameter_space import LogLikelihood, ParameterSpace, from_line, to_line
from mrlframe.estimation.mle.prepared_data import PreparedData
from mrlframe.estimation.mle.rows import obstacle
from mrlframe.estimation.mle.staircase import refuse_staircase
from mrlframe.estimation.mle.starts import completed, scattered, starts
from mrlframe.lifetime.evaluation.evaluator import evaluator_of
from mrlframe.numerics.optimize.global_search import RACE, profile_starts, race
from mrlframe.numerics.optimize.integers import maximize_over_integers
from mrlframe.numerics.optimize.local_search import FULL, PROMISING, Budget, Candidate, Outcome, converge
from mrlframe.numerics.optimize.newton import Iterate, Termination, maximize
from mrlframe.protocol import Array, Observations

_RUNS, _LOOPED_RUNS = (1, 2, 4, 6, 8), (1, 2, 3, 4, 8)
"""From the likeliest draws, with 0, 1, 2, 3, and 4 or more parameters; and the same where each point costs a call."""
_SCATTERED_RUNS, _RUNS_PER_WEIGHT = (0, 0, 0, 4, 8), 24
"""From scattered draws, likewise; and so many more for each weight of a mixture, or a quarter of them in a loop."""
_PROFILE, _LOOPED_PROFILE = [1.0, 2.5, 5.0, 9.0], [3.0]
"""The distances on either side at which a profile is taken."""
_SECOND_LOOK = attrs.evolve(RACE, steps=12)
"""Enough to find a maximum that coarse bins had hidden, without a second run to the edge."""
_CAREFUL_STEPS = 4
"""Enough from close by, and each takes an adaptive integral for every point of a stencil."""
_BINNING_ERROR = 1e-5
"""Binned data that get a whole log-likelihood right to this have their maximum in the same place."""
_LEVEL_GAP = 10.0
"""With a threshold this many spreads before the first failure, the ridge towards 0 can be too level to follow."""


@attrs.frozen
class Estimate:
    """Parameters and their log-likelihood. If they are not a maximum, `problem` says why."""

    params: dict[str, float]
    loglik: float
    problem: str | None = None


def estimate(
    spec: ModelSpec,
    prepared: PreparedData,
    fixed: Mapping[str, float],
    near: Mapping[str, float] | None = None,
    start: Mapping[str, float] | None = None,
) -> Estimate:
    """Return the maximum-likelihood estimate.

    A maximum found from the parameters `near` ends the search. One found from a user's `start` only takes part in it.
    """
    if (free := len(spec.domains) - len(fixed)) and (reason := obstacle(prepared.data, free)):
        raise FitError(f"{spec.name}: {reason}")
    refuse_staircase(spec, prepared.data)
    with np.errstate(all="ignore"), hold_accuracy_warnings():
        found = own_estimate(spec, prepared, fixed)
        if found is None:
            found = _search_any(spec, prepared, fixed, near, start)
            found = _verified(spec, prepared, fixed, found) if spec.is_approximate and not found.problem else found
    if found.problem and (reason := obstacle(prepared.data, 2)):
        raise FitError(f"{spec.name}: {reason.partition(';')[0]}")
    return found


def _verified(spec: ModelSpec, prepared: PreparedData, fixed: Mapping[str, float], found: Estimate) -> Estimate:
    """Check a maximum of approximate trial models against the lifetime itself, and go on with that if they differ."""
    evaluator = evaluator_of(spec.lifetime(found.params))
    value = prepared.likelihoods[-1](evaluator)
    # A lifetime's own integral is in doubt where mass lies beyond floating point. The search's needs none of that.
    if value > -math.inf and abs(value - found.loglik) < _BINNING_ERROR + 2 * loglik_error(evaluator, prepared):
        return found
    whole = {name: found.params[name] for name, domain in spec.domains.items() if domain.whole}
    space = ParameterSpace(attrs.evolve(spec, careful=True), prepared, {**fixed, **whole})
    loglik = LogLikelihood(space, prepared.likelihoods[-1])
    end = maximize(loglik, Iterate(space.point(found.params), value), steps=_CAREFUL_STEPS)
    if end.termination is Termination.CONVERGED:
        return _conclude(loglik, Candidate(end, Outcome.INTERIOR))
    reason = loglik.last_refusal or "give H, or the logarithm of the formula, if it underflows"
    return attrs.evolve(found, problem=f"the lifetime's own likelihood does not confirm the maximum ({reason})")


def own_estimate(spec: ModelSpec, prepared: PreparedData, fixed: Mapping[str, float]) -> Estimate | None:
    """Return the answer of the family's own estimator, if it has one for this."""
    offered = getattr(spec.parts[0].family, "estimate", None) if spec.is_plain and not fixed else None
    if offered is None or (params := offered(prepared.data)) is None:
        return None
    life = spec.lifetime(params)
    loglik = Likelihood(prepared.data, reused=False)(evaluator_of(life))
    if loglik == -math.inf:
        raise FitError(f"{spec.name}: the family's own estimator returned {life}, under which the data cannot occur")
    return Estimate(life.params, loglik)


def _search_any(
    spec: ModelSpec,
    prepared: PreparedData,
    fixed: Mapping[str, float],
    near: Mapping[str, float] | None,
    start: Mapping[str, float] | None,
) -> Estimate:
    """Search the continuous parameters, at one value after another of each that is a whole number."""
    name = next((name for name, domain in spec.domains.items() if domain.whole and name not in fixed), None)
    if name is None:
        return search(ParameterSpace(spec, prepared, fixed), near, start)
    found: dict[int, Estimate] = {}

    def profile(value: int) -> float:
        try:
            found[value] = _search_any(spec, prepared, {**fixed, name: value}, near, start)
        except FitError as error:
            found[value] = Estimate({}, -math.inf, str(error))
        return found[value].loglik

    domain = spec.domains[name]
    first = [near[name]] if near else np.linspace(*domain.typical, 5).tolist()
    first += [start[name]] if start and name in start else []
    best, is_peak = maximize_over_integers(profile, set(map(round, first)), domain.low, domain.high)
    if found[best].loglik == -math.inf:
        raise FitError(found[best].problem)
    endless = f"the likelihood rises or stays level as {name} grows (stopped at {best})"
    return found[best] if is_peak else attrs.evolve(found[best], problem=endless)


def search(
    space: ParameterSpace, near: Mapping[str, float] | None = None, start: Mapping[str, float] | None = None
) -> Estimate:
    """Search on the most coarsely binned data, and follow the best candidates through the finer binnings."""
    found: list[Candidate] = []
    for stage, likelihood in enumerate(space.prepared.likelihoods):
        loglik = LogLikelihood(space, likelihood)
        if stage == 0:
            found = _from_near(loglik, near)
        elif stage == 1:
            found = _refine(loglik, found)
        else:
            found = _confirm(loglik, found[0])
        found = found or _explore(loglik, start)
        if not found:
            raise FitError(f"{space.spec.name}: {_why_impossible(loglik)}")
    best = found[0]
    if best.outcome is Outcome.DIVERGES and not best.is_diverging:
        # A ridge that leads nowhere says less about the likelihood than a pole that is higher.
        poles = [each for each in found if each.outcome is Outcome.UNBOUNDED]
        best = max([best, *poles], key=lambda each: each.value)
    return _conclude(loglik, best)


def _converge(loglik: LogLikelihood, found: list[Candidate]) -> list[Candidate]:
    # Where most failures are tied, one family's true maximum looks like a pole. A mixture's pole is one.
    space = loglik.space
    return converge(loglik, found, poles_may_end=len(space.spec.parts) == 1 and space.prepared.is_mostly_tied)


def _rerun(loglik: LogLikelihood, points: list[Iterate], budget: Budget = RACE) -> list[Candidate]:
    """Search again from where searches of another likelihood ended."""
    again = (Iterate(point.x, loglik(point.x), quadratic=point.quadratic) for point in points)
    found = race(loglik, [start for start in again if start.value > -math.inf], (), budget)
    return _converge(loglik, found) if found else []


def _refine(loglik: LogLikelihood, found: list[Candidate]) -> list[Candidate]:
    """Carry the best candidates to finer bins, which may change their order."""
    close = [each for each in found[:3] if each.value > found[0].value - PROMISING]
    # An edge without a rival stays one if the bins were good. Its parameters are only where the search stopped.
    if found[0].is_diverging and not any(each.outcome.is_maximum for each in close):
        confirmed = _confirm(loglik, found[0])
        if confirmed and abs(confirmed[0].value - found[0].value) < RACE.gain:
            return confirmed
    return _rerun(loglik, [each.end for each in close], RACE if found[0].outcome.is_maximum else _SECOND_LOOK)


def _from_near(loglik: LogLikelihood, near: Mapping[str, float] | None) -> list[Candidate]:
    try:
        points = [] if near is None else [Iterate(loglik.space.point(near), math.nan)]
    except (ValueError, ArithmeticError):
        return []
    return [each for each in _rerun(loglik, points) if each.outcome.is_maximum]


def _explore(loglik: LogLikelihood, start: Mapping[str, float] | None) -> list[Candidate]:
    """Race from many starts, and then from the profile along any direction that the winner leaves flat."""
    space = loglik.space
    size, layouts = min(len(space.free), len(_RUNS) - 1), _RUNS_PER_WEIGHT * len(space.spec.weights)
    if space.spec.broadcasts:
        likeliest, others, distances = _RUNS[size], _SCATTERED_RUNS[size] + layouts, _PROFILE
    else:
        likeliest, others, distances = _LOOPED_RUNS[size], layouts // 4, _LOOPED_PROFILE
    points = starts(space, loglik, (likeliest + 1) // 2)[:likeliest]
    points += scattered(space, loglik, others) if points and others and space.free else []
    found = race(loglik, points, race(loglik, completed(space, loglik, start)) if start else [])
    if found and found[0].outcome is not Outcome.UNBOUNDED and np.abs(found[0].end.x).max(initial=0) < RACE.far:
        found = race(loglik, profile_starts(loglik, found[0].end, distances), found)
    return _converge(loglik, found) if found else []


def _confirm(loglik: LogLikelihood, best: Candidate) -> list[Candidate]:
    """Carry the best candidate to finer bins or to all the data, where each evaluation is dear."""
    end = Iterate(best.end.x, loglik(best.end.x), quadratic=best.end.quadratic)
    if end.value == -math.inf:
        return []
    if best.outcome.is_maximum and abs(end.value - best.value) > _BINNING_ERROR + loglik.noise:
        end = maximize(loglik, end, steps=10)
    return [Candidate(end, best.outcome)]


def _conclude(loglik: LogLikelihood, best: Candidate) -> Estimate:
    """Put parameters that have come to rest on an included end exactly there, and put the verdict into words."""
    space = loglik.space
    pinned = _threshold_at_an_end(space, best) if space.spec.threshold and THRESHOLD in space.free else None
    if pinned:
        return pinned
    for i, domain in enumerate(space.free.values()):
        for end in (to_line(domain, end) for end in domain.included_ends):
            if abs(to_line(domain, from_line(domain, best.end.x[i])) - end) > 1e-3:
                continue
            x = np.where(np.arange(best.end.x.size) == i, end, best.end.x)
            if (value := loglik(x)) > best.value - 1e4 * loglik.noise:
                best = Candidate(attrs.evolve(best.end, x=x, value=value), best.outcome)
    if best.outcome.is_maximum and np.abs(best.end.x).max(initial=0.0) > FULL.far:
        # So far out, a formula may have lost every digit, and its rounding can pass for a high and level peak.
        life = space.spec.lifetime(space.params(best.end.x))
        if density_is_spurious(evaluator_of(life), space.prepared.isolation[0]):
            best = Candidate(best.end, Outcome.DIVERGES)
    switches = best.outcome.is_maximum and len(space.spec.parts) == 1
    params = space.params(most_typical(space, best.end.x) if switches else best.end.x)
    params = params if space.fixed else space.spec.in_order(params)
    return Estimate({name: params[name] for name in space.spec.domains}, best.value, _problem(space, best))


def _threshold_at_an_end(space: ParameterSpace, best: Candidate) -> Estimate | None:
    """Return the estimate with the threshold at the first failure or at 0, if the search was on its way there."""
    params, first = space.params(best.end.x), space.prepared.first_failure
    gap = (first - params[THRESHOLD]) / space.prepared.spread

    def held(age: float) -> Estimate:
        try:
            return search(space.holding({THRESHOLD: age}), params)
        except FitError as error:
            return Estimate(params, -math.inf, str(error))

    # A density that is finite at its threshold, as the exponential's is, has its maximum at the first failure.
    if best.outcome is Outcome.DIVERGES and gap < 1e-4 and abs((pinned := held(first)).loglik - best.value) < 0.01:
        return pinned
    if gap > _LEVEL_GAP and params[THRESHOLD] > 1e-6 * first:
        pinned = held(0.0)
        if not pinned.problem and pinned.loglik > max(best.value, held(params[THRESHOLD] / 10).loglik):
            return pinned
    return None


def _problem(space: ParameterSpace, best: Candidate) -> str | None:
    if best.outcome.is_maximum:
        return None
    if best.outcome is Outcome.UNBOUNDED:
        return "the likelihood has no maximum: it grows without bound as the density piles up on one failure"
    return why_diverging(space, best.end.x)


def why_diverging(space: ParameterSpace, x: Array) -> str:
    """Put into words that a search found no maximum, and stopped at x."""
    params = space.params(x)
    far = [name for name, place in zip(space.free, np.abs(x), strict=True) if place > max(3, np.abs(x).max() / 4)]
    if not far:
        return "the likelihood has no single maximum: it is level along a ridge, so the data do not fix the parameters"
    where = ", ".join(f"{name} = {params[name]:.3g}" for name in far)
    return f"the likelihood rises or stays level towards the edge of the parameter space (stopped at {where})"


def _why_impossible(loglik: LogLikelihood) -> str:
    space = loglik.space
    if space.prepared.first_failure == 0:
        return (
            "a failure at age exactly 0 has a density of 0 or infinity in this family; "
            "record it as an interval from 0 to the first age at which it could have been noticed"
        )
    held = f" with {', '.join(f'{name}={value:g}' for name, value in space.fixed.items())}" if space.fixed else ""
    refusal = f" (the last were refused: {loglik.last_refusal})" if loglik.last_refusal else ""
    return f"no parameters were found under which these data can occur{held}{refusal}"


@attrs.frozen
class Refit:
    """Fits a specification again to data that resemble those which gave the parameters `near`."""

    spec: ModelSpec
    fixed: dict[str, float]
    near: dict[str, float]

    def __call__(self, data: Observations) -> Estimate | None:
        """Return the estimate, or None if there is none."""
        try:
            return estimate(self.spec, PreparedData(data), self.fixed, self.near)
        except FitError:
            return None
