"""Points from which to search, made from the data and the parameters' domains alone."""

import math
from collections.abc import Mapping

import numpy as np

from mrlframe.estimation.mle.model_spec import NEVER_FAILS, THRESHOLD, Part
from mrlframe.estimation.mle.parameter_space import ParameterSpace, from_line, to_line
from mrlframe.estimation.mle.time_scaling import scaling
from mrlframe.numerics.optimize.newton import Iterate
from mrlframe.numerics.optimize.objective import Objective
from mrlframe.protocol import Array, Domain, domains

_WIDENINGS = 6
"""If too few draws can have produced the data, the ranges are doubled this often: to about exp(±100)."""
_SCATTER, _MIXTURE_SCATTER = (2.5, 6), (1.5, 12)
"""The width of scattered draws, and how many make a group. A mixture's groups differ in their layout already."""
_COMPLETIONS = 12
_RARE = math.log(10)
"""With more than ten units for each failure, typical parameters are far from any maximum."""


def starts(space: ParameterSpace, objective: Objective, wanted: int) -> list[Iterate]:
    """Return up to twice the `wanted` points with a finite likelihood: a central one, then the best of many draws."""
    rng = np.random.default_rng(0)
    exact = all(scaling(part.searched).exact for part in space.spec.parts)
    central: list[Iterate] = []
    drawn: list[Iterate] = []
    # A failure at age 0 rules out most families altogether, and absurd parameters would only hide that.
    for widening in range(_WIDENINGS + 1 if space.prepared.first_failure else 2):
        points = draws(space, rng, 2.0**widening, 1 + (6 if exact else 16) * wanted)
        values = objective.values(points).tolist()
        central = [Iterate(points[0], values[0])] if values[0] > -math.inf else []
        drawn += [Iterate(x, value) for x, value in zip(points[1:], values[1:], strict=True) if value > -math.inf]
        # With no rule for the unit of time, a parameter may be as far from 1 as the ages are.
        if len(drawn) >= 3 * wanted and (exact or 2**widening > abs(space.log_unit)):
            break
    drawn.sort(key=lambda start: -start.value)
    return [*central, *drawn][: 2 * wanted]


def scattered(space: ParameterSpace, objective: Objective, count: int) -> list[Iterate]:
    """Return the best of each of many small groups of wide draws. The best of all would lie near one maximum."""
    width, tries = _MIXTURE_SCATTER if space.spec.weights else _SCATTER
    points = draws(space, np.random.default_rng(1), width, (count + 1) * tries, tries)[tries:]
    values = objective.values(points)
    best = values.reshape(count, tries).argmax(axis=1) + tries * np.arange(count)
    return [Iterate(points[i], values[i]) for i in best if values[i] > -math.inf]


def completed(space: ParameterSpace, objective: Objective, given: Mapping[str, float]) -> list[Iterate]:
    """Return the best few points that have a user's values, and drawn ones for the parameters not `given`."""
    given = {name: value for name, value in given.items() if name in space.free}
    rest = space.holding(given)
    params, held = rest.columns(draws(rest, np.random.default_rng(0), 1.0, _COMPLETIONS if rest.free else 1))
    if not (given and held.any()):
        return []
    points = space.point({name: column[:, 0] for name, column in params.items()})
    values = objective.values(points)
    return [Iterate(points[i], values[i]) for i in np.argsort(-values)[:3] if values[i] > -math.inf]


def draws(space: ParameterSpace, rng: np.random.Generator, width: float, count: int, alike: int = 1) -> Array:
    """Return points that put each part among the failures. The first is the central one.

    Each so many `alike` points have the same layout: the same weights, and the same ages for the parts.
    """
    spec, prepared = space.spec, space.prepared
    if not space.free:
        return np.empty((count, 0))
    scatter = np.minimum(np.arange(count), 1.0)

    def uniform(low: float, high: float, centre: float) -> Array:
        return np.where(scatter, rng.uniform(low, high, count // alike).repeat(alike), centre)

    # Each part of a mixture takes a stretch of the failures, and a weight to match.
    parts = len(spec.parts)
    cuts = np.sort([np.zeros(count), *(uniform(0, 1, i / parts) for i in range(1, parts)), np.ones(count)], axis=0)
    shares = np.diff(cuts, axis=0)
    params = dict(zip(spec.weights, shares, strict=False))
    origin = np.zeros(count)
    if spec.threshold:
        gap = prepared.spread * np.exp(uniform(-5, 2, math.log(0.1)))
        origin += space.fixed.get(THRESHOLD, np.maximum(prepared.first_failure - gap, prepared.first_failure / 10))
        params[THRESHOLD] = origin
    if spec.never_fails:
        params[NEVER_FAILS] = _values(spec.domains[NEVER_FAILS], rng, scatter)
    for part, cut, share in zip(spec.parts, cuts, shares, strict=False):
        # A small part may as well be a cluster in the midst of another.
        nested = (share < 1 / (2 * parts)) & (uniform(0, 1, 1) < 0.5)
        age = prepared.failure_ages(np.where(nested, uniform(0, 1, 0.6), cut + share * uniform(0, 1, 0.6)))
        unit = np.maximum(age - origin, np.where(origin, prepared.spread / 100, 0.0))
        params |= _draw_part(space, part, rng, width * scatter, np.log(unit))
    points = space.point(params)
    if prepared.rarity > _RARE:
        # The draw has most units fail. Any one parameter may be what keeps the failures rare.
        moved = rng.integers(points.shape[1], size=count)
        points[np.arange(count), moved] += scatter * rng.choice([-1, 0, 1], count) * prepared.rarity
    return points


def _draw_part(
    space: ParameterSpace, part: Part, rng: np.random.Generator, width: Array, log_unit: Array
) -> dict[str, Array]:
    rules = scaling(part.searched).rules
    own = {name: _values(domain, rng, width) for name, domain in domains(part.family).items()}
    for name, key in part.keys.items():
        if key in space.fixed and name not in rules:
            own[name] = np.full_like(width, space.fixed[key])
    own |= {name: rule.apply(own[name], own, log_unit) for name, rule in rules.items()}
    return {part.keys[name]: values for name, values in own.items()}


def _values(domain: Domain, rng: np.random.Generator, width: Array) -> Array:
    """Draw around the typical range, and at least as widely as for a parameter that declares none."""
    if domain.whole:
        return np.full_like(width, domain.typical[0])
    low, high = (to_line(domain, end) for end in domain.typical)
    reach = max(abs(high - low) / 2, 0.4 if domain.included_ends else 1.0)
    return from_line(domain, (low + high) / 2 + width * reach * rng.normal(size=width.size))
