"""The maximum of a regression's likelihood, with no starting values, and the covariance there.

A pilot regression with a power-law hazard, whose likelihood has one peak, says how the covariates stretch time. Ages
with that stretch taken out are one sample of the baseline, and the multistart of a plain fit finds its parameters.
Newton's method then moves the baseline and the coefficients together.
"""

import contextlib
import functools
import math
from collections.abc import Iterator, Mapping

import attrs
import numpy as np

from mrlframe.errors import FitError, hold_accuracy_warnings
from mrlframe.estimation.mle.model_spec import ModelSpec
from mrlframe.estimation.mle.multistart import estimate
from mrlframe.estimation.mle.parameter_space import ParameterSpace
from mrlframe.estimation.mle.prepared_data import PreparedData
from mrlframe.estimation.mle.rows import Rows
from mrlframe.estimation.mle.starts import starts
from mrlframe.estimation.regression.effects import TIME, Effect
from mrlframe.estimation.regression.likelihood import Blocks, RegressionLikelihood
from mrlframe.estimation.regression.sample import Sample
from mrlframe.numerics.optimize.integers import maximize_over_integers
from mrlframe.numerics.optimize.local_search import FULL, Candidate, converge, ranked, run
from mrlframe.numerics.optimize.newton import Iterate, Termination
from mrlframe.numerics.optimize.objective import Quadratic
from mrlframe.parameters import positive
from mrlframe.protocol import Array

_MOST_ROWS = 20_000
"""Of failures, and as many of survivors, from which the baseline's start is found."""
_SIMPLE = 2
"""With no more parameters than this, a baseline has one peak, and a run that converges needs no rival."""
_AGREEMENT = 0.02
"""Where the likelihood is smooth, probes of two lengths give curvatures that agree far better than this."""


@attrs.frozen
class _PowerLaw:
    """The pilot's baseline."""

    power: float = positive()
    scale: float = positive(time_power=1)

    def cumhazard(self, t: Array) -> Array:
        return np.exp(self.power * np.log(t / self.scale))

    def loghazard(self, t: Array) -> Array:
        return math.log(self.power / self.scale) + (self.power - 1) * np.log(t / self.scale)


_PILOT = ModelSpec.of([("regression", _PowerLaw)])


@attrs.frozen(eq=False)
class Solution:
    """The baseline's parameters and the coefficients. If they are not a maximum, `problem` says why.

    The `covariance` is of the parameters that `vary`, and then of the coefficients.
    """

    params: dict[str, float]
    coefficients: Array
    loglik: float
    problem: str | None = None
    vary: tuple[str, ...] = ()
    covariance: Array | None = None


class Search:
    """Fits any number of families to one sample, from one pilot."""

    def __init__(self, sample: Sample) -> None:
        self.sample, self._blocks = sample, Blocks(sample)
        self._unadjusted = self._adjusted(np.zeros(len(sample.root)))
        self._noise = self._unadjusted.noise * math.sqrt(max(self._unadjusted.failures / _MOST_ROWS, 1))
        with np.errstate(all="ignore"):
            self._power, self._slopes, self._at_means = self._fit_pilot()

    def solve(self, spec: ModelSpec, effect: Effect, fixed: Mapping[str, float]) -> Solution:
        """Return the estimate for one family."""
        with np.errstate(all="ignore"), hold_accuracy_warnings():
            name = next((name for name, domain in spec.domains.items() if domain.whole and name not in fixed), None)
            if name is not None:
                return self._over_whole_numbers(spec, effect, fixed, name)
            return self._conclude(*self._explore(spec, effect, fixed))

    def _over_whole_numbers(self, spec: ModelSpec, effect: Effect, fixed: Mapping[str, float], name: str) -> Solution:
        solve = functools.cache(lambda value: self.solve(spec, effect, {**fixed, name: value}))
        first, domain = estimate(spec, self._at_means, fixed).params[name], spec.domains[name]
        best, is_peak = maximize_over_integers(lambda n: solve(n).loglik, {round(first)}, domain.low, domain.high)
        endless = f"the likelihood rises or stays level as {name} grows (stopped at {best})"
        return solve(best) if is_peak else attrs.evolve(solve(best), problem=endless, covariance=None)

    def _likelihood(self, space: ParameterSpace, effect: Effect) -> RegressionLikelihood:
        return RegressionLikelihood(space, effect, self._blocks, self._noise)

    def _adjusted(self, slopes: Array) -> PreparedData:
        """Return the ages that the units would have had at the mean covariates, thinned evenly if there are many."""
        data, failed = self.sample.data, self.sample.data.upper < np.inf
        kinds = [np.flatnonzero(kind & (data.count > 0)) for kind in (failed, ~failed)]
        strides = [rows.size // _MOST_ROWS + 1 for rows in kinds]
        kinds = [rows[::stride] for rows, stride in zip(kinds, strides, strict=True)]
        rows, weight = np.concatenate(kinds), np.repeat(strides, list(map(len, kinds)))
        predictor = self.sample.predictor(self._blocks.to_coefficients @ slopes, rows)
        lower, upper, entry = (ages[rows] * np.exp(-predictor) for ages in (data.lower, data.upper, data.entry))
        return PreparedData(Rows(lower, upper, data.count[rows] * weight, entry))

    def _fit_pilot(self) -> tuple[float, Array, PreparedData]:
        """Return the power of age in the pilot's H, its coefficients on time, and the ages adjusted for those."""
        # With a constant hazard the likelihood is concave, and lacks a maximum only through the covariates.
        loglik, constant = self._run_pilot({"power": 1.0}, None)
        if constant.termination is not Termination.CONVERGED:
            raise FitError(self._why_endless(loglik, constant))
        loglik, end = self._run_pilot({}, np.insert(constant.x, 0, 0.0))
        if end.termination is not Termination.CONVERGED:
            return 1.0, constant.x[1:], self._adjusted(constant.x[1:])
        return loglik.space.params(end.x[:2])["power"], end.x[2:], self._adjusted(end.x[2:])

    def _run_pilot(self, fixed: dict[str, float], x: Array | None) -> tuple[RegressionLikelihood, Iterate]:
        loglik = self._likelihood(ParameterSpace(_PILOT, self._unadjusted, fixed), TIME)
        if x is None:
            rows = self._unadjusted.data
            scale = float(rows.count @ (rows.lower - rows.entry).clip(0)) / self._unadjusted.failures
            point = loglik.space.point({"scale": scale or self._unadjusted.failure_age(0.5)})
            x = np.concatenate([point, np.zeros(len(self.sample.root))])
        return loglik, run(loglik, Iterate(x, loglik(x)), budget=attrs.evolve(FULL, far=math.inf)).end

    def _why_endless(self, loglik: RegressionLikelihood, end: Iterate) -> str:
        if end.value == -math.inf or end.quadratic is None:
            return "a failure at age 0, or ages that differ beyond the range of floating point, leave no likelihood"
        flattest = self._blocks.to_coefficients @ end.quadratic.directions[loglik.split :, 0]
        moves = np.abs(flattest) * np.hypot.reduce(self.sample.root, axis=0)
        names = ", ".join(self.sample.design.names[i] for i in np.flatnonzero(moves > moves.max() / 20))
        return (
            f"the effect of {names:.300} has no estimate: the failures are all at one extreme of it, so the likelihood "
            "rises without end as the effect grows; it takes failures at two settings, or fewer terms"
        )

    def _explore(
        self, spec: ModelSpec, effect: Effect, fixed: Mapping[str, float]
    ) -> tuple[RegressionLikelihood, Candidate]:
        loglik = self._likelihood(ParameterSpace(spec, self._at_means, fixed), effect)
        found: list[Candidate] = []
        for x in self._starts(loglik, self._slopes if effect == TIME else -self._power * self._slopes):
            if (value := loglik(x)) > -math.inf:
                found = ranked(loglik, [*found, run(loglik, Iterate(x, value), found)])
                if loglik.split <= _SIMPLE and found[0].end.termination is Termination.CONVERGED:
                    break
        if not found:
            raise FitError(f"{spec.name}: no parameters were found under which these data can occur")
        return loglik, converge(loglik, found)[0]

    def _starts(self, loglik: RegressionLikelihood, slopes: Array) -> Iterator[Array]:
        """Yield the plain fit of the adjusted ages, some typical baselines, and the fit without covariates."""
        space = loglik.space

        def fitted(prepared: PreparedData, slopes: Array) -> Iterator[Array]:
            with contextlib.suppress(ValueError, ArithmeticError):
                yield np.concatenate([space.point(estimate(space.spec, prepared, space.fixed).params), slopes])

        yield from fitted(space.prepared, slopes)
        section = loglik.through(lambda point: np.concatenate([point, slopes]))
        for start in starts(space, section, max(loglik.split - 1, 1)):
            yield np.concatenate([start.x, slopes])
        yield from fitted(self._unadjusted, 0 * slopes)

    def _conclude(self, loglik: RegressionLikelihood, best: Candidate) -> Solution:
        x, space, k = best.end.x, loglik.space, loglik.split
        params = space.params(x[:k])
        params = {name: params[name] for name in space.spec.domains}
        found = Solution(params, self._blocks.to_coefficients @ x[k:], best.value)
        if not best.outcome.is_maximum:
            return attrs.evolve(found, problem=_why_no_maximum(loglik, best))
        for name, domain in space.free.items():
            for end in domain.included_ends:
                held = self._likelihood(space.holding({name: end}), loglik.effect)
                y = np.concatenate([held.space.point(params), x[k:]])
                if (value := held(y)) > best.value - 1e4 * loglik.noise:
                    return self._conclude(held, Candidate(Iterate(y, value), best.outcome))
        if (quadratic := _curvature(loglik, best.end)) is None:
            return attrs.evolve(found, problem=_NOT_SMOOTH)
        jacobian = np.zeros((x.size, x.size))
        jacobian[k:, k:] = self._blocks.to_coefficients
        for i, step in enumerate(1e-6 * np.eye(k)):
            up, down = space.params(x[:k] + step), space.params(x[:k] - step)
            jacobian[:k, i] = [(up[name] - down[name]) / 2e-6 for name in space.free]
        root = jacobian @ quadratic.directions / np.sqrt(quadratic.curvature)
        return attrs.evolve(found, vary=tuple(space.free), covariance=root @ root.T)


_NOT_SMOOTH = (
    "the search stopped against an end of the support, a kink or a rule of the family, "
    "where the maximum is in doubt and there are no standard errors"
)


def _why_no_maximum(loglik: RegressionLikelihood, best: Candidate) -> str:
    point = best.end.x[: loglik.split]
    if best.end.termination is Termination.STALLED and not best.is_diverging:
        return _NOT_SMOOTH
    params, least = loglik.space.params(point), max(3, np.abs(point).max(initial=0) / 4)
    far = [f"{name} = {params[name]:.3g}" for name, x in zip(loglik.space.free, point, strict=True) if abs(x) > least]
    if not far:
        return "the likelihood has no single maximum: it is level along a ridge, so the data do not fix the parameters"
    return f"the likelihood rises or stays level towards the edge of the parameter space (stopped at {', '.join(far)})"


def _curvature(loglik: RegressionLikelihood, top: Iterate) -> Quadratic | None:
    """Return the quadratic at a maximum, if probes of two lengths agree on it."""
    rough = top.quadratic or loglik.quadratic(top.x, top.value, 1e-4 * np.eye(top.x.size))
    fine = rough and loglik.quadratic(top.x, top.value, rough.probes(1e6 * loglik.noise, 5e-4), symmetric=True)
    coarse = fine and loglik.quadratic(top.x, top.value, fine.probes(4e6 * loglik.noise), symmetric=True)
    if fine and coarse and fine.curvature[0] > 0 and np.allclose(fine.curvature, coarse.curvature, _AGREEMENT, 0):
        return fine
    return None
