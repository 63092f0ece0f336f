"""A lifetime, a fit, an average, a regression or failure modes, all in the one form that a forecast needs."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import attrs
import numpy as np

from mrlframe.decisions.forecasting.units import Policy, Units
from mrlframe.errors import ParameterError
from mrlframe.estimation.averaging import WeightedModels
from mrlframe.estimation.failure_modes import FailureModes
from mrlframe.estimation.intervals import Covariance, DeltaMethod
from mrlframe.estimation.regression.effects import TIME, Effect
from mrlframe.estimation.regression.result import Regression
from mrlframe.estimation.result import Fit
from mrlframe.lifetime.constructors import as_lifetime
from mrlframe.lifetime.evaluation.evaluator import evaluator_of
from mrlframe.lifetime.lifetime import Lifetime
from mrlframe.protocol import Array

_LEAST_GAIN, _PLAIN_BELOW = 1e-9, 1e3
"""A gain of this share of H has the seven digits that its slope needs. Below this H, a smaller one is under 1e-6."""


@attrs.frozen(eq=False)
class UnitLives:
    """Each unit's lifetime at one value of the parameters: the `baseline` under the effect of its covariates."""

    baseline: Lifetime
    effect: Effect = TIME
    coefficients: Array = attrs.field(factory=lambda: np.empty(0))

    def predictors(self, units: Units) -> Array:
        """Return each unit's linear predictor."""
        return self.coefficients @ units.covariates

    def of(self, predictor: float) -> Lifetime:
        """Return one unit's lifetime."""
        return self.effect.lifetime(self.baseline, predictor) if predictor else self.baseline

    def _each(self, function: Callable[..., Array], units: Units, values: Array) -> Array:
        """Apply one of the effect's functions to each unit's age and its row of values."""
        arrays = np.broadcast_arrays(self.predictors(units)[:, None], units.ages[:, None], values)
        return function(evaluator_of(self.baseline), *map(np.ravel, arrays)).reshape(arrays[0].shape)

    def gain(self, units: Units, extra: Array) -> Array:
        """Return what H gains in the `extra` times, which have a row for each unit or one for all."""
        gain = self._each(self.effect.increment, units, extra)
        ages = np.broadcast_to(units.ages[:, None], gain.shape)
        return evaluator_of(self.baseline).require_valid("cumhazard", ages, gain)

    def _coarse_gain(self, units: Units, extra: Array) -> Array:
        """Return `gain` as a plain difference, which is far quicker, and as 0 where rounding would spoil it."""
        base, predictors = evaluator_of(self.baseline), self.predictors(units)
        before = self.effect.cumhazard(base, predictors, units.ages)[:, None]
        if not before.max() < _PLAIN_BELOW:
            return self.gain(units, extra)
        after = self._each(lambda base, x, t, extra: self.effect.cumhazard(base, x, t + extra), units, extra)
        return np.where(after - before > _LEAST_GAIN * before, after - before, 0.0)

    def time_to(self, units: Units, gain: Array) -> Array:
        """Invert `gain`."""
        return self._each(self.effect.residual_quantile, units, gain)

    def gain_under(self, policy: Policy, units: Units, extra: Array) -> Array:
        """Return the cumulative hazard of each socket's first failure, through any planned replacements before it."""
        if not policy.has_planned:
            return self._coarse_gain(units, extra)
        due, new = policy.due(units.ages)[:, None], attrs.evolve(units, ages=np.zeros(len(units)))
        whole, rest = np.divmod(np.maximum(extra - due, 0.0), policy.replace_at)
        cycles = np.where(whole > 0, whole * self.gain(new, np.array([policy.replace_at])), 0.0)
        return self._coarse_gain(units, np.minimum(extra, due)) + cycles + self._coarse_gain(new, rest)

    def greatest_ages(self, units: Units) -> Array:
        """Return the end of each unit's support."""
        high = self.baseline.support()[1]
        if high < math.inf and self.effect == TIME:
            return high * np.exp(self.predictors(units))
        return np.full(len(units), high)


@attrs.frozen(eq=False)
class WeightedEstimate:
    """One family's estimate, and a pair of `neighbours` along each independent direction of its error."""

    weight: float
    estimate: UnitLives
    neighbours: Sequence[Sequence[UnitLives]] = ()

    @property
    def has_estimated_start(self) -> bool:
        """Whether the age before which no unit fails is itself in doubt."""
        return any(up.baseline.support()[0] != down.baseline.support()[0] for up, down in self.neighbours)


def candidates_of(model: Any) -> list[WeightedEstimate]:
    """Return the candidates of any model. Only an average has more than one."""
    model = whole_model(model)
    if isinstance(model, WeightedModels):
        return [_from_delta_method(member._delta_method, member.weight) for member in model.members]
    if isinstance(model, Regression):
        equation = model._uncertain()
        pairs = [[UnitLives(life, equation.effect, beta) for life, beta in pair] for pair in equation.neighbours()]
        return [
            WeightedEstimate(1.0, UnitLives(equation.baseline, equation.effect, np.array(equation.coefficients)), pairs)
        ]
    return [_from_delta_method(delta_method_of(model))]


def whole_model(model: Any) -> Any:
    """Return the average that a loaded lifetime leads, and any other model as it is."""
    return getattr(model, "average", model)


def delta_method_of(model: Any) -> DeltaMethod:
    """Return the delta method of a model with one lifetime. It has no neighbours if nothing was estimated."""
    if isinstance(model, FailureModes):
        return model._delta_method
    if isinstance(model, Fit):
        return DeltaMethod.of(model.lifetime, model._usable_covariance())
    if isinstance(covariance := getattr(model, "covariance", None), Covariance):
        return DeltaMethod.of(model, covariance)
    try:
        return DeltaMethod(as_lifetime(model), ())
    except ParameterError:
        kinds = "a lifetime, or the result of fit, average, regress or fit_modes"
        raise ParameterError(f"forecast: the model must be {kinds}, got a {type(model).__name__}") from None


def _from_delta_method(method: DeltaMethod, weight: float = 1.0) -> WeightedEstimate:
    pairs: Iterable[Sequence[Lifetime]] = method.neighbours
    return WeightedEstimate(weight, UnitLives(method.lifetime), [list(map(UnitLives, pair)) for pair in pairs])
