"""Parameter fields, and the checks on any number that a user passes."""

import math
import numbers
from typing import Any, Literal

import attrs
import numpy as np

from mrlframe.errors import ParameterError
from mrlframe.protocol import DOMAIN_KEY, Domain

POSITIVE = Domain(0, math.inf, typical=(0.4, 4))
NONNEGATIVE = Domain(0, math.inf, typical=(0.1, 2), includes_low=True)
REAL = Domain(-math.inf, math.inf, typical=(-1, 1))
_CLOSED = {"neither": (False, False), "low": (True, False), "high": (False, True), "both": (True, True)}


def number(owner: str, name: str, value: object) -> float:
    """Return `value` as a float, which may be infinite; refuse NaN, text, booleans and arrays."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, float | numbers.Real):
        raise ParameterError(f"{owner}: {name} must be a single real number, got {value!r}")
    if math.isnan(value):
        raise ParameterError(f"{owner}: {name} must be a number, got nan")
    return float(value)


def checked(owner: str, name: str, value: object, domain: Domain) -> float:
    """Return `value` as a float inside `domain`, or say which rule it breaks."""
    result = number(owner, name, value)
    if result not in domain:
        rule = "finite" if math.isinf(result) else domain.rule
        raise ParameterError(f"{owner}: {name} must be {rule}, got {value}")
    return result


def whole(owner: str, name: str, value: object, least: int, most: float = math.inf, reason: str = "") -> int:
    """Return `value` as an int from `least` to `most`, or say that it is not one."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not least <= int(value) <= most:
        span = f" from {least} to {most}" if most < math.inf else f", {least or 'zero'} or more"
        raise ParameterError(f"{owner}: {name} must be a whole number{span}{reason}, got {value!r}")
    return int(value)


def _field(domain: Domain, typical: tuple[float, float] | None, time_power: float) -> Any:
    domain = attrs.evolve(domain, typical=typical or domain.typical, time_power=time_power)
    if not (domain.typical[0] < domain.typical[1] and all(end in domain for end in domain.typical)):
        raise ParameterError(f"typical must be a rising pair of values that are {domain.rule}, got {domain.typical}")
    return declare(domain)


def declare(domain: Domain) -> Any:
    """Return the attrs field of a parameter with this domain."""

    def convert(value: object, instance: object, field: "attrs.Attribute[float]") -> float:
        result = checked(type(instance).__name__, field.alias or field.name, value, domain)
        return int(result) if domain.whole else result

    converter = attrs.Converter(convert, takes_self=True, takes_field=True)
    return attrs.field(converter=converter, metadata={DOMAIN_KEY: domain})


def positive(*, typical: tuple[float, float] | None = None, time_power: float = 0) -> Any:
    """Declare a parameter that is greater than 0.

    Parameters
    ----------
    typical : pair of float, optional
        Ordinary values for lifetimes of about one unit of time. Fitting starts there and the conformance kit
        draws from there; neither is confined to them.
    time_power : float, optional
        1 for a scale, -1 for a rate. Fitting works without it, only more slowly.

    Examples
    --------
    >>> import attrs
    >>> @attrs.frozen
    ... class Rayleigh:
    ...     scale: float = positive(time_power=1)
    >>> Rayleigh(scale=-2)
    Traceback (most recent call last):
    mrlframe.errors.ParameterError: Rayleigh: scale must be positive, got -2
    """
    return _field(POSITIVE, typical, time_power)


def nonnegative(*, typical: tuple[float, float] | None = None, time_power: float = 0) -> Any:
    """Declare a parameter that is 0 or greater. The options are those of `positive`.

    Examples
    --------
    >>> import attrs
    >>> @attrs.frozen
    ... class Shocks:
    ...     rate: float = nonnegative(time_power=-1)
    >>> Shocks(rate=0)
    Shocks(rate=0.0)
    """
    return _field(NONNEGATIVE, typical, time_power)


def real(*, typical: tuple[float, float] | None = None, time_power: float = 0) -> Any:
    """Declare a parameter that is any finite number. The options are those of `positive`.

    Examples
    --------
    >>> import attrs
    >>> @attrs.frozen
    ... class Lognormal:
    ...     mu: float = real()
    >>> Lognormal(mu=-3)
    Lognormal(mu=-3.0)
    """
    return _field(REAL, typical, time_power)


def between(
    low: float,
    high: float,
    *,
    typical: tuple[float, float] | None = None,
    closed: Literal["neither", "low", "high", "both"] = "neither",
) -> Any:
    """Declare a parameter between a finite `low` and `high`, which may be ``inf``.

    The ends themselves are refused, except those that are `closed`. An estimate may lie on a closed end.

    Examples
    --------
    >>> import attrs
    >>> @attrs.frozen
    ... class Batch:
    ...     weak: float = between(0, 1)
    >>> Batch(weak=1)
    Traceback (most recent call last):
    mrlframe.errors.ParameterError: Batch: weak must be between 0 and 1, got 1
    >>> @attrs.frozen
    ... class Transmuted:
    ...     lam: float = between(-1, 1, closed="both")
    >>> Transmuted(lam=1)
    Transmuted(lam=1.0)
    """
    if closed not in _CLOSED:
        raise ParameterError(f"between: closed must be one of {', '.join(_CLOSED)}, got {closed!r}")
    includes_low, includes_high = _CLOSED[closed]
    if includes_high and high == math.inf:
        raise ParameterError("between: an infinite end cannot be closed")
    if not -math.inf < low < high:
        raise ParameterError(f"between: low must be finite and less than high, got {low} and {high}")
    return _field(domain_between(low, high, includes_low, includes_high), typical, 0)


def domain_between(low: float, high: float, includes_low: bool, includes_high: bool) -> Domain:
    """Return the domain between two ends, with a typical range well inside them."""
    width = high - low if high < math.inf else 4 * max(1.0, abs(low))
    typical = (low + 0.1 * width, low + 0.9 * width)
    return Domain(low, high, typical, includes_low=includes_low, includes_high=includes_high)


def integer(*, low: int = 1, high: float = math.inf, typical: tuple[int, int] | None = None) -> Any:
    """Declare a parameter that is a whole number from `low` to `high`, both included. The formulas get an ``int``.

    A fit tries whole values in turn, starting with the `typical` ones. The estimate has no standard error.

    Examples
    --------
    >>> import attrs
    >>> @attrs.frozen
    ... class Erlang:
    ...     stages: int = integer()
    >>> Erlang(stages=2.5)
    Traceback (most recent call last):
    mrlframe.errors.ParameterError: Erlang: stages must be a whole number, 1 or more, got 2.5
    """
    if not (float(low).is_integer() and low < high and (high == math.inf or float(high).is_integer())):
        raise ParameterError(f"integer: low and high must be rising whole numbers, got {low} and {high}")
    ordinary = (low, min(low + 4, high))
    return _field(Domain(low, high, ordinary, includes_low=True, includes_high=high < math.inf, whole=True), typical, 0)
