"""The two ways in which a unit's linear predictor, x . beta, acts on the baseline."""

import math
from collections.abc import Callable
from typing import Protocol, TypeAlias

import attrs
import numpy as np

from mrlframe.errors import ParameterError, suggestion
from mrlframe.estimation.regression.hazard_mrl import ProportionalHazardsMrl
from mrlframe.lifetime.evaluation.evaluator import Evaluator
from mrlframe.lifetime.evaluation.parameter_sets import FamilySets
from mrlframe.lifetime.lifetime import Lifetime
from mrlframe.lifetime.tabulation.cumhazard_scan import ScanEnd
from mrlframe.lifetime.transforms.hazard import proportional_hazards
from mrlframe.numerics.floats import NEAR_UNDERFLOW
from mrlframe.protocol import Array

UnitFunction: TypeAlias = Callable[..., Array]
"""From the units' linear predictors, ages and any other arguments, to a value for each unit."""
_STRAIGHT = 1e-11
"""Rounding leaves log H this near to a straight line, over the 600 decades that a scan may span."""


class Effect(Protocol):
    """A way to act on a `base`. Its `title` is the model's usual name, and `ratio` says what exp(beta) multiplies."""

    @property
    def name(self) -> str: ...
    @property
    def title(self) -> str: ...
    @property
    def ratio(self) -> str: ...

    def lifetime(self, base: Lifetime, predictor: float) -> Lifetime:
        """Return one unit's lifetime."""

    def cumhazard(self, base: Evaluator, predictor: Array, t: Array) -> Array:
        """Return each unit's H."""

    def logpdf_and_cumhazard(self, bases: FamilySets, predictor: Array, t: Array, split: int) -> tuple[Array, Array]:
        """Return log f of the first `split` units and H of the others. The predictors have a row for each baseline."""

    def increment(self, base: Evaluator, predictor: Array, t: Array, extra: Array) -> Array:
        """Return what each unit's H gains in the `extra` time."""

    def residual_quantile(self, base: Evaluator, predictor: Array, t: Array, gain: Array) -> Array:
        """Return the extra time in which each unit's H gains so much."""

    def mrl(self, base: Evaluator) -> UnitFunction:
        """Return the function that gives each unit's MRL, and keeps its tables between calls."""


@attrs.frozen
class TimeEffect:
    """Life is the baseline's times exp(x . beta), so one table of the baseline serves every unit."""

    name = "time"
    title = "accelerated failure time"
    ratio = "life ratio"

    def lifetime(self, base: Lifetime, predictor: float) -> Lifetime:
        return base.scaled(math.exp(predictor))

    def cumhazard(self, base: Evaluator, predictor: Array, t: Array) -> Array:
        return base.cumhazard(t * np.exp(-predictor))

    def logpdf_and_cumhazard(self, bases: FamilySets, predictor: Array, t: Array, split: int) -> tuple[Array, Array]:
        logpdf, cumhazard = bases.logpdf_and_cumhazard(t * np.exp(-predictor), split)
        return logpdf - predictor[:, :split], cumhazard

    def increment(self, base: Evaluator, predictor: Array, t: Array, extra: Array) -> Array:
        factor = np.exp(predictor)
        return base.increment(t / factor, extra / factor)

    def residual_quantile(self, base: Evaluator, predictor: Array, t: Array, gain: Array) -> Array:
        factor = np.exp(predictor)
        return np.multiply(factor, base.residual_quantile(t / factor, gain))

    def mrl(self, base: Evaluator) -> UnitFunction:
        def scaled(predictor: Array, t: Array) -> Array:
            factor = np.exp(predictor)
            return np.multiply(factor, base.mrl(t / factor))

        return scaled


@attrs.frozen
class HazardEffect:
    """The hazard is the baseline's times exp(x . beta)."""

    name = "hazard"
    title = "proportional hazards"
    ratio = "hazard ratio"

    def lifetime(self, base: Lifetime, predictor: float) -> Lifetime:
        return proportional_hazards(base, math.exp(predictor))

    def cumhazard(self, base: Evaluator, predictor: Array, t: Array) -> Array:
        return np.multiply(np.exp(predictor), base.cumhazard(t))

    def logpdf_and_cumhazard(self, bases: FamilySets, predictor: Array, t: Array, split: int) -> tuple[Array, Array]:
        ages = np.broadcast_to(t, predictor.shape)
        cumhazard = np.exp(predictor) * bases.cumhazard(ages)
        return bases.loghazard(ages[:, :split]) + predictor[:, :split] - cumhazard[:, :split], cumhazard[:, split:]

    def increment(self, base: Evaluator, predictor: Array, t: Array, extra: Array) -> Array:
        return np.multiply(np.exp(predictor), base.increment(t, extra))

    def residual_quantile(self, base: Evaluator, predictor: Array, t: Array, gain: Array) -> Array:
        return base.residual_quantile(t, gain * np.exp(-predictor))

    def mrl(self, base: Evaluator) -> UnitFunction:
        if (power := _power_of_age(base)) is None:
            return ProportionalHazardsMrl(base)
        # Multiplying a power of the age is a change of the unit of time, which needs only the one table.
        scaled = TIME.mrl(base)
        return lambda predictor, t: scaled(predictor / -power, t)


TIME, HAZARD = TimeEffect(), HazardEffect()
EFFECTS: dict[str, Effect] = {TIME.name: TIME, HAZARD.name: HAZARD}


def effect_named(name: object) -> Effect:
    """Return an effect, or say which there are."""
    if not isinstance(name, str) or name not in EFFECTS:
        choices = " or ".join(f"{key!r} ({effect.title})" for key, effect in EFFECTS.items())
        raise ParameterError(f"effect must be {choices}, got {name!r:.80}{suggestion(str(name), EFFECTS)}")
    return EFFECTS[name]


def _power_of_age(base: Evaluator) -> float | None:
    """Return the power, if H is proportional to one of the age at every age that the scan has seen."""
    scan = base.scan
    legible = scan.cumhazard > NEAR_UNDERFLOW
    if base.low > 0 or base.high < math.inf or scan.ending is ScanEnd.CUT or legible.sum() < 3:
        return None
    x, y = np.log(scan.ages[legible]), np.log(scan.cumhazard[legible])
    power = float((y[-1] - y[0]) / (x[-1] - x[0]))
    return power if np.abs(y - y[0] - power * (x - x[0])).max() < _STRAIGHT else None
