"""The family that a generator makes of a baseline family."""

import functools
from typing import Any, ClassVar

import numpy as np

from mrlframe.numerics.floats import EPS, LOG2, TINY
from mrlframe.numerics.logspace import log1mexp
from mrlframe.protocol import Array, domains
from mrlframe.registry.classes import has_method, require_declared
from mrlframe.registry.derived import DerivedFamily, derive

_STEP = 1e-6
"""The relative change of the baseline's H over which the slope of a generator's map is taken."""


class Generated(metaclass=DerivedFamily):
    """A baseline's lifetime, with its cdf mapped by a generator. The fields are the parameters of both."""

    __slots__ = ("_baseline", "_generator")
    _baseline: Any
    _generator: Any
    _classes: ClassVar[tuple[type, type]]
    """The generator's class and the baseline's."""
    _generator_keys: ClassVar[dict[str, str]]
    """The family's name for each of the generator's parameters."""

    def __attrs_post_init__(self) -> None:
        generator, baseline = self._classes
        own = {name: getattr(self, key) for name, key in self._generator_keys.items()}
        object.__setattr__(self, "_generator", generator(**own))
        object.__setattr__(self, "_baseline", baseline(**{name: getattr(self, name) for name in domains(baseline)}))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(getattr(self, name) for name in domains(type(self)))

    def _tails(self, t: Array) -> tuple[Array, Array]:
        """Return the baseline's H and log F, which between them have digits at every age."""
        cumhazard = np.maximum(self._baseline.cumhazard(t.copy()), 0.0)
        logcdf = getattr(self._baseline, "logcdf", None)
        return cumhazard, logcdf(t.copy()) if logcdf else log1mexp(cumhazard)

    def cumhazard(self, t: Array) -> Any:
        """Return -log S."""
        return self._generator.cumhazard(*self._tails(t))

    def logcdf(self, t: Array) -> Any:
        """Return log F."""
        return self._generator.logcdf(*self._tails(t))

    def loghazard(self, t: Array) -> Any:
        """Return log h."""
        baseline = self._baseline
        loghazard = (
            baseline.loghazard(t.copy()) if hasattr(baseline, "loghazard") else np.log(baseline.hazard(t.copy()))
        )
        cumhazard, logcdf = self._tails(t)
        return np.where(logcdf == -np.inf, -np.inf, self._generator.loghazard(cumhazard, logcdf, loghazard))

    def cumhazard_error(self, t: Array) -> Array:
        """Return what the error of the baseline's H, or its underflow, becomes in this H."""
        cumhazard, logcdf = self._tails(t)
        declared = getattr(self._baseline, "cumhazard_error", None)
        # A small power makes much of a cdf that has underflowed, unless the baseline has its logarithm.
        underflowed = (cumhazard < TINY) & ~(np.abs(logcdf - np.log(cumhazard)) > 0)
        error = (declared(t.copy()) if declared else 0.0) + np.where(underflowed, EPS * TINY, 0.0)
        if not error.any():
            return np.asarray(error)
        step = np.maximum(error, _STEP * cumhazard)
        early = np.logaddexp(logcdf, log1mexp(step) - cumhazard)
        later = cumhazard + step, np.where(cumhazard + step < LOG2, early, log1mexp(cumhazard + step))
        change = np.abs(self._generator.cumhazard(*later) - self._generator.cumhazard(cumhazard, logcdf))
        return np.where(error == np.inf, np.inf, np.where(error > 0, change * (error / step), 0.0))


@functools.cache
def generated(name: str, generator: type, baseline_name: str, baseline: type) -> type:
    """Return the family ``name(baseline_name)``, which is the same class each time."""
    require_declared(name, generator)
    require_declared(baseline_name, baseline)
    parameters, keys = domains(baseline), {}
    for own, domain in domains(generator).items():
        key = own
        while key in parameters:
            key = f"{name.rpartition(':')[2]}_{key}"
        keys[own], parameters[key] = key, domain

    def has(*methods: str) -> bool:
        return any(getattr(baseline, method, None) is not None for method in methods)

    offered = {
        "logcdf": has_method(generator, "logcdf"),
        "loghazard": has_method(generator, "loghazard") and has("loghazard", "hazard"),
        "cumhazard_error": has("cumhazard_error") or not has("logcdf"),
    }
    attributes: dict[str, object] = {method: None for method, is_offered in offered.items() if not is_offered}
    attributes |= {method: _of_baseline(method) for method in ("support", "kinks") if has(method)}
    if quick := getattr(baseline, "_for_search", None):
        attributes["_for_search"] = generated(name, generator, baseline_name, quick)
    family: type = derive(
        f"{name}({baseline_name})",
        Generated,
        parameters,
        _recipe=(generated, (name, generator, baseline_name, baseline)),
        _classes=(generator, baseline),
        _generator_keys=keys,
        **attributes,
    )
    return family


def _of_baseline(attribute: str) -> property:
    return property(lambda model: getattr(model._baseline, attribute))
