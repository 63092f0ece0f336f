"""What the models that are made from other lifetimes share: their support, kinks and inherited fast paths."""

from collections.abc import Callable
from typing import Any, TypeAlias

import attrs
import numpy as np

from mrlframe.lifetime.evaluation.evaluator import Evaluator, HasEvaluator, evaluator_of
from mrlframe.numerics.logspace import logcdf_from_log_cumhazard
from mrlframe.protocol import Array

_Method: TypeAlias = Callable[[Any, Array], Array]


class Composed:
    """A model whose formulas call those of its `_evaluators`, which by default is just that of its `base`."""

    __slots__ = ()
    base: HasEvaluator

    @property
    def _base(self) -> Evaluator:
        return evaluator_of(self.base)

    def _evaluators(self) -> list[Evaluator]:
        return [self._base]

    def _each(self, function: Callable[[Evaluator, Array], Array], t: Array) -> Array:
        return np.array([function(each, t) for each in self._evaluators()])

    def support(self) -> tuple[float, float]:
        return min(each.low for each in self._evaluators()), max(each.high for each in self._evaluators())

    def kinks(self) -> Array:
        return np.concatenate([[each.low, each.high, *each.kinks()] for each in self._evaluators()])


@attrs.frozen
class ConstantHazard:
    """Random shocks, or at a `rate` of 0 a unit that never fails."""

    rate: float

    def cumhazard(self, t: Array) -> Array:
        return self.rate * t

    def logcdf(self, t: Array) -> Array:
        return logcdf_from_log_cumhazard(np.log(self.rate) + np.log(t))

    def hazard(self, t: Array) -> Array:
        return np.full_like(t, self.rate)

    def mrl(self, t: Array) -> Array:
        return 1 / self.hazard(t)

    def residual_var(self, t: Array) -> Array:
        return self.mrl(t) ** 2


def _provided(condition: Callable[[Any], bool], method: _Method) -> Any:
    """Return a property that is the method, or None, which `CheckedModel.offers` takes for an absent one."""
    return property(lambda model: method.__get__(model) if condition(model) else None, doc=method.__doc__)


def if_exact(method: _Method) -> Any:
    """Withhold a hazard formula unless each of the model's `_evaluators` has one, so that its error is not hidden."""
    return _provided(lambda model: all(each.has_exact_hazard for each in model._evaluators()), method)


def if_inexact(method: _Method) -> Any:
    """Withhold ``cumhazard_error`` unless one of the model's `_evaluators` has an error to pass on."""
    return _provided(lambda model: any(each.offers("cumhazard_error") for each in model._evaluators()), method)
