"""The distribution of a fleet's counts by one horizon, with chance and the doubt about the estimate together."""

import math
from collections.abc import Sequence

import attrs
import numpy as np

from mrlframe.decisions.forecasting.counts import Count, ExactCount, MatchedCount
from mrlframe.decisions.forecasting.draws import linearised, normal_nodes
from mrlframe.decisions.forecasting.models import UnitLives, WeightedEstimate
from mrlframe.decisions.forecasting.time_grid import Cohort, TimeGrid
from mrlframe.decisions.forecasting.units import Policy, Strata, Units
from mrlframe.errors import hold_accuracy_warnings, warn_accuracy
from mrlframe.numerics.floats import TINY
from mrlframe.protocol import Array


@attrs.frozen
class _Effort:
    """How many strata, draws, and steps of time at least and for each interquartile range of life."""

    strata: int
    draws: int = 1
    least_steps: int = 1
    steps_a_range: int = 1


# A known model's limits should be right to the unit. An estimate's need only be right beside its standard error.
_KNOWN = _Effort(strata=512)
_KNOWN_WITH_REPLACEMENT = _Effort(strata=256, least_steps=128, steps_a_range=48)
_ESTIMATED = _Effort(strata=256, draws=512)
_ESTIMATED_WITH_REPLACEMENT = _Effort(strata=48, draws=160, least_steps=32, steps_a_range=8)
_LEAST_DRAWS = 48
_MOST_STEPS = 8192
_VALUES_AT_ONCE = 500_000
"""This bounds the memory, and the strata of a very fine grid."""
_SLIGHT = 1e-6
"""A period with less than this share of the failures is rounding, which must not set a correction."""


@attrs.frozen(eq=False)
class Counts:
    """The failures by a horizon, those in the period before it, and all the units removed by then.

    `variance` is that of the first if the estimate is exact.
    """

    failures: Count
    in_period: Count
    removals: Count
    variance: float


def counts_by(
    candidates: Sequence[WeightedEstimate], strata: Strata, policy: Policy, period: tuple[float, float], means: Array
) -> Counts:
    """Return the counts at the end of a period. `means` has a row for each candidate, with those of the three."""
    if not candidates[0].neighbours and len(candidates) == 1:
        return _of_known_model(candidates[0].estimate, strata, policy, period, means[0])
    effort = _ESTIMATED_WITH_REPLACEMENT if policy.replace else _ESTIMATED
    weights, cumulants, variance = [], [], 0.0
    for candidate, mean in zip(candidates, means, strict=True):
        grid = _grid(candidate.estimate, strata, policy, period, effort)
        draws = max(round(effort.draws * math.sqrt(candidate.weight)), _LEAST_DRAWS)
        shares, found = _drawn(candidate, grid, draws)
        found *= _corrections(found[:, 0, 0], mean)[:, None, None]
        weights.append(candidate.weight * shares)
        cumulants.append(found[..., 1:])
        variance += candidate.weight * found[0, 1, 0]
    counts = [MatchedCount.of(np.concatenate(weights), each) for each in np.concatenate(cumulants, axis=-1)]
    return Counts(counts[0], counts[1], counts[-1 if policy.has_planned else 0], variance)


def _of_known_model(
    lives: UnitLives, strata: Strata, policy: Policy, period: tuple[float, float], means: Array
) -> Counts:
    grid = _grid(lives, strata, policy, period, _KNOWN_WITH_REPLACEMENT if policy.replace else _KNOWN)
    with hold_accuracy_warnings():
        gains = grid.gains(lives)
    cumulants = np.array(grid.cumulants(gains))
    cumulants *= _corrections(cumulants[:, 0], means)[:, None]
    counts: list[Count] = [MatchedCount.of(np.ones(1), each[:, None]) for each in cumulants]
    for kind, at_least in enumerate(grid.at_least(gains)):
        if at_least is not None:
            counts[kind] = ExactCount.of_sum(at_least, grid.units.counts, means[kind])
    return Counts(counts[0], counts[1], counts[-1 if policy.has_planned else 0], cumulants[0, 1])


def _corrections(found: Array, means: Array) -> Array:
    """Return the factors that take the means of a few strata on a grid to those of the fleet."""
    slight = _SLIGHT * means[0] + TINY
    factors: Array = (means[: found.size] + slight) / (np.maximum(found, 0.0) + slight)
    return factors.clip(0.5, 2.0)


def _drawn(candidate: WeightedEstimate, grid: Cohort, draws: int) -> tuple[Array, Array]:
    """Return the draws' weights, and each count's cumulants with a column for the estimate and one for each draw."""
    with hold_accuracy_warnings():
        if not candidate.neighbours:
            return np.ones(1), np.repeat(np.array(grid.cumulants(grid.gains(candidate.estimate)))[..., None], 2, -1)
        hazards = linearised(candidate, grid.gains, grid.units.counts)
    errors, weights = normal_nodes(draws, len(candidate.neighbours))
    errors = np.vstack([np.zeros_like(errors[0]), errors])
    batches = np.array_split(errors, min(math.ceil(len(errors) * grid.times.size / _VALUES_AT_ONCE), len(errors)))
    found = [grid.cumulants([hazard.at(batch) for hazard in hazards]) for batch in batches]
    return weights, np.concatenate(found, axis=-1)


def _grid(lives: UnitLives, strata: Strata, policy: Policy, period: tuple[float, float], effort: _Effort) -> Cohort:
    units = strata.merged(effort.strata).units
    if not policy.replace:
        return Cohort(units, policy, *period)
    longest = float(policy.covered(units.ages, period[1]).max())
    ranges = longest / _interquartile_range(lives, units.as_new(), policy, longest)
    wanted = min(max(effort.steps_a_range * ranges, effort.least_steps), _MOST_STEPS)
    steps = 2 ** math.ceil(math.log2(wanted))
    if ranges > steps / 2:
        warn_accuracy(
            f"{lives.baseline.name}: a horizon of {period[1]:g} is so long beside the scatter of life that the "
            "prediction limits may be too wide; the expected counts are not affected"
        )
    if len(units) * steps > _VALUES_AT_ONCE:
        units = strata.merged(_VALUES_AT_ONCE // steps).units
    return TimeGrid(units, policy, *period, steps)


def _interquartile_range(lives: UnitLives, new: Units, policy: Policy, within: float) -> float:
    """Return the least such range among the lives of new units that end in time, which a step must resolve."""
    with hold_accuracy_warnings():
        failed = -np.expm1(-lives.gain(new, np.array([min(within, policy.replace_at)])))
        quartiles = lives.time_to(new, -np.log1p(-failed * [0.25, 0.75]))
    # Where few new units fail, the times at which they do hardly matter.
    ranges = np.diff(quartiles) / failed
    return float(ranges.min(initial=policy.replace_at / 4, where=ranges > 0))
