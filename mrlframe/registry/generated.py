"""The family that a generator makes of a baseline family."""

import functools
import math
from collections.abc import Callable
from typing import Any, ClassVar

import attrs
import numpy as np
import scipy

from mrlframe.lifetime.evaluation.checked_model import nonnegative_cumhazard
from mrlframe.lifetime.evaluation.parameter_sets import assembled, can_take_columns
from mrlframe.numerics.arithmetic.evaluation import LEAST
from mrlframe.numerics.floats import EPS, LOG2, TINY
from mrlframe.numerics.logspace import log1mexp
from mrlframe.protocol import Array, arguments, domains
from mrlframe.registry.classes import has_method, require_declared
from mrlframe.registry.derived import DerivedFamily, derive
from mrlframe.representations.printed import (
    Formulas,
    beyond_rounding,
    column_values,
    is_careful,
    is_printed,
    logpdf_by_slope,
)
from mrlframe.representations.survival import FromCdf

_STEP = 1e-6
"""The relative change of the baseline's H over which the slope of a generator's map is taken."""


@attrs.frozen
class _OnLogOdds(FromCdf):
    """A printed generator as a cdf of the baseline's log odds, which have digits in both tails where G has not."""

    generator: Any
    support = (-math.inf, math.inf)

    @property
    def cdf(self) -> Callable[[Any], Any]:
        return lambda log_odds: self.generator.cdf(scipy.special.expit(log_odds))

    def _title(self) -> str:
        return type(self.generator).__name__


class _Printed:
    """Gives a generator that has only a ``cdf`` the methods of one that works with logarithms."""

    def __init__(self, generator: object) -> None:
        self.map = _OnLogOdds(generator)

    def _at(self, function: Callable[[Array], Array], log_odds: Array, first: float, last: float) -> Array:
        inside = np.isfinite(log_odds)
        ends = np.select([log_odds < 0, log_odds > 0], [first, last], np.nan)
        return np.where(inside, function(np.where(inside, log_odds, 0.0)), ends)

    def cumhazard(self, cumhazard: Array, logcdf: Array) -> Array:
        return self._at(self.map.cumhazard, logcdf + cumhazard, 0.0, math.inf)

    def logcdf(self, cumhazard: Array, logcdf: Array) -> Array:
        return self._at(self.map.logcdf, logcdf + cumhazard, -math.inf, 0.0)

    def logpdf(self, cumhazard: Array, logcdf: Array, loghazard: Array) -> Array:
        by_log_odds = self._at(functools.partial(logpdf_by_slope, self.map), logcdf + cumhazard, np.nan, np.nan)
        return by_log_odds + loghazard - logcdf

    def error(self, cumhazard: Array, logcdf: Array) -> Array:
        return self._at(self.map.cumhazard_error, logcdf + cumhazard, 0.0, 0.0)


class Generated(metaclass=DerivedFamily):
    """A baseline's lifetime, with its cdf mapped by a generator. The fields are the parameters of both."""

    __slots__ = ("_baseline", "_formulas", "_generator")
    _baseline: Any
    _formulas: Formulas
    _generator: Any
    _classes: ClassVar[tuple[type, type]]
    """The generator's class and the baseline's."""
    _generator_keys: ClassVar[dict[str, str]]
    """The family's name for each of the generator's parameters."""

    def __attrs_post_init__(self) -> None:
        params = arguments(self)
        are_columns = any(map(np.ndim, params.values()))
        own = {name: params.pop(key) for name, key in self._generator_keys.items()}
        generator, baseline = parts = [
            _of_columns(cls, values) if are_columns else cls(**values)
            for cls, values in zip(self._classes, (own, params), strict=True)
        ]
        object.__setattr__(self, "_generator", generator if hasattr(generator, "cumhazard") else _Printed(generator))
        object.__setattr__(self, "_baseline", baseline)
        object.__setattr__(self, "_formulas", Formulas(baseline, lambda: type(baseline).__name__))
        # The rules come last, since the other sets are still used if they refuse some.
        for part in parts if are_columns else ():
            if hasattr(part, "__attrs_post_init__"):
                part.__attrs_post_init__()

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(arguments(self).values())

    def _obstacle(self) -> str:
        """Return the advice for a formula that has had to stay in floats, if there is one."""
        parts = [self._baseline, *([self._generator.map] if isinstance(self._generator, _Printed) else [])]
        own = (part._obstacle() for part in parts if hasattr(part, "_obstacle"))
        return next(filter(None, own), self._formulas.obstacle())

    def _has(self, method: str) -> bool:
        return callable(getattr(self._baseline, method, None))

    def _call(self, method: str, t: Array) -> Any:
        return self._formulas(method, t) if t.ndim == 1 else column_values(self._baseline, method, t)

    def _tails(self, t: Array) -> tuple[Array, Array]:
        """Return the baseline's H and log F, which between them have digits at every age."""
        cumhazard = nonnegative_cumhazard(self._call("cumhazard", t))
        logcdf = log1mexp(cumhazard)
        if self._has("logcdf") and (underflowed := cumhazard < LEAST).any():
            logcdf = np.where(underflowed, self._call("logcdf", t), logcdf)
        return cumhazard, logcdf

    def cumhazard(self, t: Array) -> Any:
        """Return -log S."""
        return self._generator.cumhazard(*self._tails(t))

    def logcdf(self, t: Array) -> Any:
        """Return log F."""
        return self._generator.logcdf(*self._tails(t))

    def loghazard(self, t: Array) -> Any:
        """Return log h."""
        cumhazard, logcdf = self._tails(t)
        loghazard = self._baseline_loghazard(t, cumhazard)
        return np.where(logcdf == -np.inf, -np.inf, self._generator.loghazard(cumhazard, logcdf, loghazard))

    def _logpdf_by_slope(self, t: Array) -> Any:
        """Return log f for a fit, where a printed part has no hazard of its own. See `logpdf_by_slope`."""
        tails = self._tails(t)
        loghazard = self._baseline_loghazard(t, tails[0])
        if isinstance(self._generator, _Printed):
            return self._generator.logpdf(*tails, loghazard)
        return self._generator.loghazard(*tails, loghazard) - self._generator.cumhazard(*tails)

    def _baseline_loghazard(self, t: Array, cumhazard: Array) -> Any:
        if self._has("loghazard"):
            return self._call("loghazard", t)
        return (
            np.log(self._call("hazard", t)) if self._has("hazard") else logpdf_by_slope(self._baseline, t) + cumhazard
        )

    def cumhazard_error(self, t: Array) -> Array:
        """Return the absolute error of H: a printed generator's own, and what the baseline's becomes."""
        cumhazard, logcdf = self._tails(t)
        own = self._generator.error(cumhazard, logcdf) if isinstance(self._generator, _Printed) else np.zeros_like(t)
        # A small power makes much of a cdf that has underflowed, unless the baseline has its logarithm.
        underflowed = (cumhazard < TINY) & ~(np.abs(logcdf - np.log(cumhazard)) > 0)
        error = self._baseline_error(t) + np.where(underflowed, EPS * TINY, 0.0)
        if not error.any():
            return own
        step = np.maximum(error, _STEP * cumhazard)
        early = np.logaddexp(logcdf, log1mexp(step) - cumhazard)
        later = cumhazard + step, np.where(cumhazard + step < LOG2, early, log1mexp(cumhazard + step))
        change = np.abs(self._generator.cumhazard(*later) - self._generator.cumhazard(cumhazard, logcdf))
        return own + np.where(error == np.inf, np.inf, np.where(error > 0, change * (error / step), 0.0))

    def _baseline_error(self, t: Array) -> Any:
        if self._has("cumhazard_error"):
            return self._call("cumhazard_error", t)
        printed = self._formulas.tracked("cumhazard", t)
        return 0.0 if printed is None else beyond_rounding(printed)


def _of_columns(cls: type, params: dict[str, Any]) -> object:
    if params and not can_take_columns(cls):
        raise TypeError(f"{cls.__name__} takes one set of parameters at a time")
    return assembled(cls, params) if params else cls()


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

    attributes: dict[str, object] = dict.fromkeys(_lacking(generator, baseline))
    attributes |= {method: _of_baseline(method) for method in ("support", "kinks") if hasattr(baseline, method)}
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


def _lacking(generator: type, baseline: type) -> list[str]:
    """Return the optional methods of `Generated` that these two parts do not supply."""

    def has(method: str) -> bool:
        return getattr(baseline, method, None) is not None

    in_logs = has_method(generator, "cumhazard")
    maps_hazard, has_hazard = in_logs and has_method(generator, "loghazard"), has("loghazard") or has("hazard")
    is_exact = in_logs and has("logcdf") and not has("cumhazard_error") and is_careful(baseline, "cumhazard")
    supplied = {
        "logcdf": not in_logs or has_method(generator, "logcdf"),
        "loghazard": maps_hazard and has_hazard,
        "_logpdf_by_slope": (has_hazard and not in_logs) or (is_printed(baseline) and (maps_hazard or not in_logs)),
        "cumhazard_error": not is_exact,
    }
    return [method for method, is_supplied in supplied.items() if not is_supplied]


def _of_baseline(attribute: str) -> property:
    return property(lambda model: getattr(model._baseline, attribute))
