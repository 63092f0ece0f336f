"""The maximum of a regression's likelihood, with no starting values, and the covariance there.

Ages with the pilot's stretch of time taken out are one sample of the baseline, and the multistart of a plain fit finds
its parameters. Newton's method then moves the baseline and the coefficients together: on the pilot's rows, and last
on all.
"""

import contextlib
import functools
import itertools
import math
from collections.abc import Iterator, Mapping

import attrs
import numpy as np

from mrlframe.errors import FitError, hold_accuracy_warnings
from mrlframe.estimation.mle.information import AGREEMENT
from mrlframe.estimation.mle.model_spec import ModelSpec
from mrlframe.estimation.mle.multistart import estimate, why_diverging
from mrlframe.estimation.mle.parameter_space import ParameterSpace
from mrlframe.estimation.mle.prepared_data import PreparedData
from mrlframe.estimation.mle.starts import starts
from mrlframe.estimation.regression.blocks import Blocks
from mrlframe.estimation.regression.effects import TIME, Effect
from mrlframe.estimation.regression.likelihood import RegressionLikelihood
from mrlframe.estimation.regression.pilot import Pilot
from mrlframe.estimation.regression.sample import Sample
from mrlframe.numerics.optimize.integers import maximize_over_integers
from mrlframe.numerics.optimize.local_search import Candidate, Outcome, converge, ranked, run
from mrlframe.numerics.optimize.newton import Iterate, Termination
from mrlframe.numerics.optimize.objective import Quadratic
from mrlframe.protocol import Array

_ROWS, _ROWS_FOR_A_COEFFICIENT = 1_000, 100
"""A search of so many rows ends near enough to the maximum for Newton's method to finish in two or three steps."""
_RIVALS = 3
"""The maxima that are followed from those rows to all of them, where their order may change."""
_NEWTON_STEPS = 6
_SETTLED = 1e-8
"""A step that gains less for each failure is about 1e-4 long. It misses by 1e-8, and changes no standard error."""
_SIMPLE = 2
"""With no more parameters than this, a baseline has one peak, and a run that converges needs no rival."""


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
        with np.errstate(all="ignore"):
            try:
                self._pilot = Pilot.of(self._blocks, _ROWS + _ROWS_FOR_A_COEFFICIENT * len(sample.root))
            except FitError:
                # The one failure that fixes a coefficient may be among the rows left out.
                self._pilot = Pilot.of(self._blocks, sample.data.count.size)

    def solve(self, spec: ModelSpec, effect: Effect, fixed: Mapping[str, float]) -> Solution:
        """Return the estimate for one family."""
        with np.errstate(all="ignore"), hold_accuracy_warnings():
            name = next((name for name, domain in spec.domains.items() if domain.whole and name not in fixed), None)
            if name is not None:
                return self._over_whole_numbers(spec, effect, fixed, name)
            space = ParameterSpace(spec, self._pilot.adjusted, fixed)
            loglik = RegressionLikelihood(space, effect, self._pilot.blocks)
            found = self._explore(loglik, [])
            if self._pilot.is_thinned:
                maxima = [each for each in found[:_RIVALS] if each.outcome.is_maximum]
                smooth = len(maxima) == 1 and maxima[0] is found[0] and _curvature(loglik, found[0].end)
                loglik = RegressionLikelihood(space, effect, self._blocks)
                if smooth and (top := _newton(loglik, found[0].end.x, smooth)):
                    return self._conclude(loglik, Candidate(top, Outcome.INTERIOR), top.quadratic)
                found = self._explore(loglik, maxima or found[:1])
            return self._conclude(loglik, found[0])

    def _over_whole_numbers(self, spec: ModelSpec, effect: Effect, fixed: Mapping[str, float], name: str) -> Solution:
        solve = functools.cache(lambda value: self.solve(spec, effect, {**fixed, name: value}))
        first, domain = estimate(spec, self._pilot.adjusted, fixed).params[name], spec.domains[name]
        best, is_peak = maximize_over_integers(lambda n: solve(n).loglik, {round(first)}, domain.low, domain.high)
        endless = f"the likelihood rises or stays level as {name} grows (stopped at {best})"
        return solve(best) if is_peak else attrs.evolve(solve(best), problem=endless, covariance=None)

    def _explore(self, loglik: RegressionLikelihood, earlier: list[Candidate]) -> list[Candidate]:
        """Run from where a search of fewer rows ended, and from one start after another while there is doubt."""
        found: list[Candidate] = []
        for done, start in enumerate(itertools.chain((each.end for each in earlier), self._starts(loglik)), 1):
            if (value := loglik(start.x)) > -math.inf:
                found = ranked(loglik, [*found, run(loglik, Iterate(start.x, value, quadratic=start.quadratic), found)])
            enough = done >= len(earlier) if earlier else loglik.split <= _SIMPLE
            if enough and found and found[0].end.termination is Termination.CONVERGED:
                break
        if not found:
            raise FitError(f"{loglik.space.spec.name}: no parameters were found under which these data can occur")
        return converge(loglik, found)

    def _starts(self, loglik: RegressionLikelihood) -> Iterator[Iterate]:
        """Yield the plain fit of the adjusted ages, some typical baselines, and the fit without covariates."""
        space, pilot = loglik.space, self._pilot
        slopes = pilot.slopes if loglik.effect == TIME else -pilot.power * pilot.slopes

        def fitted(prepared: PreparedData, slopes: Array) -> Iterator[Iterate]:
            with contextlib.suppress(ValueError, ArithmeticError):
                point = space.point(estimate(space.spec, prepared, space.fixed).params)
                yield Iterate(np.concatenate([point, slopes]), math.nan)

        yield from fitted(pilot.adjusted, slopes)
        section = loglik.through(lambda point: np.concatenate([point, slopes]))
        for start in starts(space, section, max(loglik.split - 1, 1)):
            yield Iterate(np.concatenate([start.x, slopes]), math.nan)
        yield from fitted(PreparedData(pilot.rows), 0 * slopes)

    def _conclude(self, loglik: RegressionLikelihood, best: Candidate, quadratic: Quadratic | None = None) -> Solution:
        """Put parameters that have come to rest on an included end exactly there, and find the covariance."""
        x, space, k = best.end.x, loglik.space, loglik.split
        params = space.params(x[:k])
        params = {name: params[name] for name in space.spec.domains}
        found = Solution(params, self._blocks.to_coefficients @ x[k:], best.value)
        if not best.outcome.is_maximum:
            stalled = best.end.termination is Termination.STALLED and not best.is_diverging
            return attrs.evolve(found, problem=_NOT_SMOOTH if stalled else why_diverging(space, x[:k]))
        for name, domain in space.free.items():
            for end in domain.included_ends:
                held = RegressionLikelihood(space.holding({name: end}), loglik.effect, loglik.blocks)
                y = np.concatenate([held.space.point(params), x[k:]])
                if (value := held(y)) > best.value - 1e4 * loglik.noise:
                    return self._conclude(held, Candidate(Iterate(y, value), best.outcome))
        if (quadratic := quadratic or _curvature(loglik, best.end)) is None:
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


def _curvature(loglik: RegressionLikelihood, top: Iterate) -> Quadratic | None:
    """Return the quadratic at a maximum, if it agrees with the one that the search measured with longer probes."""
    coarse = top.quadratic or loglik.quadratic(top.x, top.value, 1e-4 * np.eye(top.x.size))
    fine = coarse and loglik.quadratic(top.x, top.value, coarse.probes(4e5 * loglik.noise, 5e-4))
    if fine and coarse and fine.curvature[0] > 0 and np.allclose(fine.curvature, coarse.curvature, AGREEMENT, 0):
        return fine
    return None


def _newton(loglik: RegressionLikelihood, x: Array, near: Quadratic) -> Iterate | None:
    """Return the maximum by plain Newton steps, if each gains less than the last. A pass of all the rows is dear."""
    last_gain = math.inf
    for _ in range(_NEWTON_STEPS):
        quadratic = loglik.quadratic(x, math.nan, near.probes(1e6 * loglik.noise))
        if quadratic is None or quadratic.curvature[0] <= 0:
            return None
        step = quadratic.slope / quadratic.curvature
        if not (gain := float(step @ quadratic.slope)) < last_gain:
            return None
        x, near, last_gain = x + quadratic.directions @ step, quadratic, gain
        if gain < _SETTLED * loglik.space.prepared.failures and np.abs(step).max() < 1e-3:
            value = loglik(x)
            return Iterate(x, value, Termination.CONVERGED, quadratic) if value > -math.inf else None
    return None
