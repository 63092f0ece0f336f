"""How a family's parameters change with the unit of time, found from its formula.

Stretching time by a factor u turns most families into themselves: a scale is multiplied by u, the modified Weibull's
``a`` by u**-b, and the lognormal's ``mu`` gains log u. Knowing this, the search starts in the right place and takes
the same path in every unit. The likelihood is always that of the user's own ages, so a family without such a rule
(Chen's) is only searched more widely.
"""

import functools
import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from mrlframe.estimation.mle.integrated_sets import trial_sets
from mrlframe.protocol import Array, domains

_AGES = np.geomspace(0.01, 10, 48)
_STEP = 1e-5
"""Central differences of log H are then good to about 1e-10."""
_STRETCH = 3.0
_ATTEMPTS = 20
"""So many rounds of draws find ordinary parameters even if the family refuses nine in ten."""


@attrs.frozen
class Rule:
    """A parameter is multiplied by u**power, or gains power * log u. The power may depend `on` other parameters."""

    power: float
    on: tuple[tuple[str, float], ...] = ()
    adds: bool = False

    def apply(self, value: Any, params: Mapping[str, Any], log_unit: float | Array) -> Any:
        """Return the value for a life that is exp(`log_unit`) times as long. Any of the three may be columns."""
        power = self.power + sum(factor * params[name] for name, factor in self.on) if self.on else self.power
        change = power * log_unit
        if self.adds:
            return value + change
        return value * (np.exp(change) if isinstance(change, np.ndarray) else math.exp(change))


@attrs.frozen
class Scaling:
    """The rules of the parameters that have a unit, and whether they were seen to be `exact`."""

    rules: Mapping[str, Rule]
    exact: bool = True

    def stretched(self, params: Mapping[str, float], log_unit: float) -> dict[str, float]:
        """Return the parameters of a life that is exp(`log_unit`) times as long."""
        return {**params, **{name: rule.apply(params[name], params, log_unit) for name, rule in self.rules.items()}}


@functools.lru_cache(maxsize=256)
def scaling(family: type) -> Scaling:
    """Return the declared rules if they are right, else those that the formula reveals."""
    declared = Scaling({name: Rule(field.time_power) for name, field in domains(family).items() if field.time_power})
    points = _ordinary_points(family)
    if points and _holds(family, declared, points[:3]):
        return declared
    if (found := _inferred(family, points)) and _holds(family, found, points[:3]):
        return found
    return attrs.evolve(declared, exact=False)


def _log_cumhazards(family: type, points: Sequence[Mapping[str, float]], stretch: float | Array = 1.0) -> Array:
    """Return log H for each of some parameters, at ages with a `stretch`, and NaN wherever it says little."""
    columns = {name: np.array([[params[name]] for params in points], dtype=np.float64) for name in domains(family)}
    cumhazard = trial_sets(family, columns).cumhazard(_AGES * stretch + np.zeros((len(points), 1)))
    return np.where((cumhazard > 1e-6) & (cumhazard < 30), np.log(cumhazard), np.nan)


def _ordinary_points(family: type) -> list[dict[str, float]]:
    fields, rng = domains(family), np.random.default_rng(0)
    points: list[dict[str, float]] = []
    wanted = 2 * len(fields) + 3
    for _ in range(_ATTEMPTS):
        drawn = [{name: rng.uniform(*field.typical) for name, field in fields.items()} for _ in range(wanted)]
        drawn = [{name: round(value) if fields[name].whole else value for name, value in one.items()} for one in drawn]
        points += itertools.compress(drawn, np.isfinite(_log_cumhazards(family, drawn)).sum(axis=1) > len(fields) + 2)
        if len(points) >= wanted:
            break
    return points[:wanted]


def _holds(family: type, rules: Scaling, points: list[dict[str, float]]) -> bool:
    after = _log_cumhazards(family, [rules.stretched(params, math.log(_STRETCH)) for params in points], _STRETCH)
    return np.allclose(_log_cumhazards(family, points), after, rtol=0, atol=1e-6, equal_nan=True)


def _velocity(family: type, params: dict[str, float]) -> Array:
    """Return d log|parameter| / d log u: the change that makes up for a stretch of time. NaN if it is not unique."""

    def changed(factor: float) -> Array:
        """Return log H with each parameter in turn multiplied by a factor, and last with the ages divided by it."""
        points = [params | {name: value * factor} for name, value in params.items()]
        return _log_cumhazards(family, [*points, params], np.append(np.ones(len(params)), 1 / factor)[:, None])

    table = changed(math.exp(_STEP)) - changed(math.exp(-_STEP))
    table = table.T[np.isfinite(table).all(axis=0)]
    velocity, _, rank, _ = np.linalg.lstsq(table[:, :-1], table[:, -1], rcond=1e-8)
    return np.where(rank == len(params), velocity, np.nan)


def _inferred(family: type, points: list[dict[str, float]]) -> Scaling | None:
    """Return rules whose powers are linear in the parameters that have no unit, if there are such."""
    fields = domains(family)
    velocities = np.array([_velocity(family, params) for params in points]).reshape(-1, len(fields))
    known = np.isfinite(velocities).all(axis=1)
    if known.sum() < 2:
        return None
    velocities, values = velocities[known], np.array([list(params.values()) for params in points])[known]
    pure = np.median(np.abs(velocities), axis=0) < 1e-3
    pure_names = [name for name, is_pure in zip(fields, pure, strict=True) if is_pure]
    design = np.column_stack([np.ones(len(values)), values[:, pure]])
    rules = {}
    for name, velocity, value in zip(fields, velocities.T, values.T, strict=True):
        for adds in () if name in pure_names else (False, True):
            target = velocity * value if adds else velocity
            # Powers are simple fractions, so rounding to twelfths removes the error of the differences.
            factors = np.round(12 * np.linalg.lstsq(design, target)[0]) / 12
            if np.allclose(design @ factors, target, rtol=0, atol=1e-2):
                on = tuple((key, float(factor)) for key, factor in zip(pure_names, factors[1:], strict=True) if factor)
                rules[name] = Rule(float(factors[0]), on, adds)
                break
    return Scaling(rules)
