"""Points from which to search, made from the data and the parameters' domains alone."""

import contextlib
import math
from collections.abc import Iterator

import numpy as np

from mrlframe.estimation.mle.model_spec import NEVER_FAILS, THRESHOLD, Part
from mrlframe.estimation.mle.parameter_space import ParameterSpace, from_line, to_line
from mrlframe.estimation.mle.time_scaling import scaling
from mrlframe.numerics.optimize.newton import Iterate
from mrlframe.numerics.optimize.objective import Objective
from mrlframe.protocol import Domain, domains

_WIDENINGS = 6
"""If too few draws can have produced the data, the ranges are doubled this often: to about exp(±100)."""
_RARE = math.log(10)
"""With more than ten units for each failure, typical parameters are far from any maximum."""


def starts(space: ParameterSpace, objective: Objective, wanted: int) -> list[Iterate]:
    """Return up to twice the `wanted` points with a finite likelihood: a central one, then the best of many draws."""
    rng = np.random.default_rng(0)
    exact = all(scaling(part.family).exact for part in space.spec.parts)
    central = list(_feasible(space, objective, None, 0.0, 1))
    drawn: list[Iterate] = []
    # A failure at age 0 rules out most families altogether, and absurd parameters would only hide that.
    for widening in range(_WIDENINGS + 1 if space.prepared.first_failure else 2):
        drawn += _feasible(space, objective, rng, 2.0**widening, (6 if exact else 16) * wanted)
        # With no rule for the unit of time, a parameter may be as far from 1 as the ages are.
        if len(drawn) >= 3 * wanted and (exact or 2**widening > abs(space.log_unit)):
            break
    drawn.sort(key=lambda start: -start.value)
    return [*central, *drawn][: 2 * wanted]


def _feasible(
    space: ParameterSpace, objective: Objective, rng: np.random.Generator | None, width: float, draws: int
) -> Iterator[Iterate]:
    for _ in range(draws):
        with contextlib.suppress(ValueError, ArithmeticError):
            x = space.point(_draw(space, rng, width))
            if rng is not None and x.size and space.prepared.rarity > _RARE:
                # The draw has most units fail. Any one parameter may be what keeps the failures rare.
                x[rng.integers(x.size)] += rng.choice([-1, 0, 1]) * space.prepared.rarity
            if (value := objective(x)) > -math.inf:
                yield Iterate(x, value)


def _draw(space: ParameterSpace, rng: np.random.Generator | None, width: float) -> dict[str, float]:
    """Return parameters that put each part among the failures; the central ones if there is no `rng`."""
    spec, prepared = space.spec, space.prepared
    params = {name: _value(spec.domains[name], rng, 0.5) / (len(spec.parts) / 2) for name in spec.weights}
    origin = 0.0
    if spec.threshold:
        gap = prepared.spread * (0.1 if rng is None else math.exp(rng.uniform(-5, 2)))
        origin = space.fixed.get(THRESHOLD, max(prepared.first_failure - gap, prepared.first_failure / 10))
        params[THRESHOLD] = origin
    if spec.never_fails:
        params[NEVER_FAILS] = _value(spec.domains[NEVER_FAILS], rng, 1.0)
    for i, part in enumerate(spec.parts):
        share = (i + (0.6 if rng is None else rng.uniform())) / len(spec.parts)
        unit = max(prepared.failure_age(share) - origin, prepared.spread / 100 if origin else 0.0)
        params |= _draw_part(space, part, rng, width, math.log(unit))
    return params


def _draw_part(
    space: ParameterSpace, part: Part, rng: np.random.Generator | None, width: float, log_unit: float
) -> dict[str, float]:
    rules = scaling(part.family)
    own = {name: _value(domain, rng, width) for name, domain in domains(part.family).items()}
    own |= {name: space.fixed[key] for name, key in part.keys.items() if key in space.fixed and name not in rules.rules}
    return {part.keys[name]: value for name, value in rules.stretched(own, log_unit).items()}


def _value(domain: Domain, rng: np.random.Generator | None, width: float) -> float:
    """Draw around the typical range, and at least as widely as for a parameter that declares none."""
    if domain.whole:
        return domain.typical[0]
    low, high = (to_line(domain, end) for end in domain.typical)
    reach = max(abs(high - low) / 2, 0.4 if domain.included_ends else 1.0)
    return from_line(domain, (low + high) / 2 + (0.0 if rng is None else width * reach * rng.normal()))
