"""Many small fits of one specification in lock-step: groups, and a bootstrap's refits.

Only a plain, well-curved maximum is accepted here. Any other data set gets the whole search to itself, so the result
is always that of a fit on its own.
"""

import collections
import math
from collections.abc import Mapping, Sequence

import numpy as np

from mrlframe.errors import FitError, hold_accuracy_warnings
from mrlframe.estimation.mle.likelihood import Likelihood, Terms
from mrlframe.estimation.mle.model_spec import ModelSpec
from mrlframe.estimation.mle.multistart import Estimate, Refit, estimate, own_estimate
from mrlframe.estimation.mle.parameter_space import LogLikelihood, ParameterSpace
from mrlframe.estimation.mle.prepared_data import PreparedData
from mrlframe.estimation.mle.rows import BLOCK, Rows, obstacle
from mrlframe.estimation.mle.staircase import is_staircase
from mrlframe.estimation.mle.starts import draws
from mrlframe.numerics.optimize.local_search import SHORT, tie
from mrlframe.numerics.optimize.newton import REMOTE, WELL_CURVED, Iterate, Termination, maximize_each
from mrlframe.protocol import Array, Observations

BATCH = 125
"""So many fits in lock-step make Python's share of the time small, and still leave work for several processes."""
_MOST_PARAMETERS = 2
"""With more, several maxima are common, and each group needs the whole search."""
_DRAWS, _RUNS = 12, 3
"""Each group runs from the best few of some draws, and all must come to the same maximum."""
_AT_END = 1e-3
"""A coordinate this small may stand for an included end, which the whole search would make exact."""


def batch_size(spec: ModelSpec, fixed: Mapping[str, float], groups: int) -> int:
    """Return how many groups to fit at a time. It must not depend on who does the work, or the rounding would."""
    return min(groups // 8 + 1, BATCH) if _is_simple(spec, fixed) else 1


def _is_simple(spec: ModelSpec, fixed: Mapping[str, float]) -> bool:
    few = len(spec.domains) - len(fixed) <= _MOST_PARAMETERS
    return few and _can_share(spec, fixed) and not spec.is_approximate


def estimate_each(
    spec: ModelSpec, datasets: Sequence[Observations], fixed: Mapping[str, float]
) -> list[Estimate | Exception]:
    """Return the estimate for each data set, or the error that it met."""
    prepared = [PreparedData(data) for data in datasets]
    found: dict[int, Estimate | Exception] = {}
    alike: dict[tuple[bool, ...], dict[int, Terms]] = collections.defaultdict(dict)
    with np.errstate(all="ignore"), hold_accuracy_warnings():
        for i, each in enumerate(prepared if _is_simple(spec, fixed) else ()):
            try:
                if obstacle(each.data, 2):
                    continue
                if own := own_estimate(spec, each, fixed):
                    found[i] = own
                elif len(each.likelihoods) == 1 and each.first_failure > 0:
                    (terms,) = each.likelihoods[0]
                    alike[tuple(kind.ages.size > 0 for kind in terms.kinds)][i] = terms
            except Exception as error:  # A plugin's estimator can raise anything.
                found[i] = error
        for members in alike.values():
            try:
                estimates = _from_draws(spec, fixed, [prepared[i] for i in members], list(members.values()))
            except Exception:  # Each finds out on its own whose fault it was.
                continue
            found |= {i: each for i, each in zip(members, estimates, strict=True) if each}
    return [found.get(i) or _alone(spec, each, fixed) for i, each in enumerate(prepared)]


def _alone(spec: ModelSpec, prepared: PreparedData, fixed: Mapping[str, float]) -> Estimate | Exception:
    try:
        return estimate(spec, prepared, fixed)
    except Exception as error:  # A plugin's formula can raise anything.
        return error


def _can_share(spec: ModelSpec, fixed: Mapping[str, float]) -> bool:
    """Tell whether there are continuous coordinates to search, and the same ones for every data set."""
    free = [domain for name, domain in spec.domains.items() if name not in fixed]
    discrete = any(domain.whole for domain in free) or any(is_staircase(part.family) for part in spec.parts)
    return bool(free) and not spec.threshold and not discrete


def _from_draws(
    spec: ModelSpec, fixed: Mapping[str, float], prepared: Sequence[PreparedData], terms: Sequence[Terms]
) -> list[Estimate | None]:
    # The coordinates are free of the unit of time, so the same draws serve all, each in a unit of its own.
    space = ParameterSpace(spec, max(prepared, key=lambda each: each.noise), fixed)
    likelihood, log_units = Likelihood(Terms.stacked(terms)), np.log([each.typical_age for each in prepared])

    def for_each(runs: int) -> LogLikelihood:
        owners = np.arange(len(prepared)).repeat(runs)
        return LogLikelihood(space, likelihood, owners, log_units[owners])

    points = np.tile(draws(space, np.random.default_rng(0), 1.0, _DRAWS), (len(prepared), 1))
    values = for_each(_DRAWS).values(points, np.arange(len(points)))
    best = np.argsort(-values.reshape(-1, _DRAWS))[:, :_RUNS] + _DRAWS * np.arange(len(prepared))[:, None]
    loglik = for_each(_RUNS)
    ends = maximize_each(loglik, [Iterate(points[i], values[i]) for i in best.flat], steps=SHORT.steps)
    agreed = np.ptp(np.reshape([end.value for end in ends], (-1, _RUNS)), axis=1) < tie(loglik)
    estimates = _accepted(space, ends[::_RUNS], log_units)
    return [each if agree else None for each, agree in zip(estimates, agreed, strict=True)]


def refit_each(refit: Refit, rows: Observations, counts: Array) -> list[Estimate | None]:
    """Return the estimate under each row of `counts`, or None where there is none."""
    datasets = [Rows(rows.lower, rows.upper, count, rows.entry) for count in counts]
    spec, fixed = refit.spec, refit.fixed
    found: list[Estimate | None] = [None] * len(datasets)
    with np.errstate(all="ignore"), hold_accuracy_warnings():
        if _can_share(spec, fixed) and rows.lower.size <= BLOCK and not _has_own_estimate(refit, datasets[0]):
            space = ParameterSpace(spec, PreparedData(rows), fixed)
            weighted = Likelihood(Terms.of(Rows(rows.lower, rows.upper, counts, rows.entry)))
            loglik = LogLikelihood(space, weighted, runs := np.arange(len(counts)))
            x = space.point(refit.near)
            starts = [Iterate(x, value) for value in loglik.values(np.tile(x, (len(counts), 1)), runs)]
            ends = maximize_each(loglik, starts, steps=SHORT.steps)
            found = _accepted(space, ends, np.full(len(ends), space.log_unit))
    return [each or refit(data) for each, data in zip(found, datasets, strict=True)]


def _has_own_estimate(refit: Refit, data: Observations) -> bool:
    try:
        return own_estimate(refit.spec, PreparedData(data), refit.fixed) is not None
    except FitError:
        return True


def _accepted(space: ParameterSpace, ends: Sequence[Iterate], log_units: Array) -> list[Estimate | None]:
    """Return an estimate for each run that has ended on a maximum which needs no second look."""
    points, spec = np.array([end.x for end in ends]), space.spec
    curvature = np.array([end.quadratic.curvature[[0, -1]] if end.quadratic else (0, math.inf) for end in ends])
    plain = np.array([end.termination is Termination.CONVERGED for end in ends])
    plain &= (curvature[:, 0] > WELL_CURVED) & (np.abs(points).max(axis=1) < REMOTE)
    plain &= ~space.nears_included_end(points, _AT_END).any(axis=1)
    if len(spec.parts) > 1:
        plain &= ~LogLikelihood(space, space.prepared.likelihoods[0]).are_unbounded(points, curvature[:, 1])
    columns, held = space.columns(points[plain], log_units[plain, None]) if plain.any() else ({}, plain[plain])
    found: list[Estimate | None] = [None] * len(ends)
    for row, i in enumerate(np.flatnonzero(plain)[held].tolist()):
        params = {name: columns[name].item(row) for name in spec.domains}
        found[i] = Estimate(params if space.fixed else spec.in_order(params), ends[i].value)
    return found
