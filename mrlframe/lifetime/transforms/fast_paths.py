"""Fast paths that a transform offers only if the lifetimes that it is made from do."""

from collections.abc import Callable
from typing import Any, TypeAlias

from mrlframe.protocol import Array

_Method: TypeAlias = Callable[[Any, Array], Array]


def _provided(condition: Callable[[Any], bool], method: _Method) -> Any:
    """Return a property that is the method, or None, which `CheckedModel.offers` takes for an absent one."""
    return property(lambda model: method.__get__(model) if condition(model) else None, doc=method.__doc__)


def if_exact(method: _Method) -> Any:
    """Withhold a hazard formula unless each of the model's `_laws()` has one, so that its error is not hidden."""
    return _provided(lambda model: all(evaluator.has_exact_hazard for evaluator in model._evaluators()), method)


def if_inexact(method: _Method) -> Any:
    """Withhold ``cumhazard_error`` unless one of the model's `_laws()` has an error to pass on."""
    return _provided(
        lambda model: any(evaluator.offers("cumhazard_error") for evaluator in model._evaluators()), method
    )
