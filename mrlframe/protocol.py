"""What a lifetime distribution must offer, what it may offer, and how it declares its parameters."""

import math
from typing import Any, Protocol, TypeAlias, runtime_checkable

import attrs
import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]


@runtime_checkable
class LifeDistribution(Protocol):
    """Anything with a cumulative hazard, H(t) = -log P(T > t).

    Formulas are called with one-dimensional float64 arrays of ages strictly inside the support, and with NumPy's
    floating-point warnings off. They return an array of the same shape. An overflow to ``inf`` is fine.

    A formula that loses digits in floats, as ``-np.log(1 - cdf)`` does, is found out by a probe of a few milliseconds,
    and is then called with an array-like object that keeps them. A class may set ``floats_suffice = True`` to skip it.

    A family is fitted many times faster if its formulas also broadcast: its parameters are then columns of shape
    (sets, 1), and the ages have a row for each set. That is found out by trying, and needs no declaration.

    Two optional methods describe the distribution:

    ``support() -> (low, high)``
        The ends of the support, ``0 <= low < high <= inf``. The default is ``(0, inf)``.
    ``kinks() -> ages``
        Ages at which the hazard jumps or bends. They are found without this, only more slowly.

    A model that knows its H to be less exact than rounding says so, and results then warn where it shows:

    ``cumhazard_error(t)``
        The absolute error of H.

    The optional fast paths replace a generic route:

    ``hazard(t)``, ``loghazard(t)``
        H'(t), and its logarithm where H' underflows.
    ``logpdf(t)``
        The log-density, which spares a fit the H of its failures.
    ``logcdf(t)``
        log P(T <= t), where H underflows.
    ``inverse_cumhazard(level)``
        The age at which H reaches each positive, finite level.
    ``mrl(t)``, ``residual_var(t)``
        The mean and variance of T - t given T > t. These two are also called at the support's lower end.

    A family, which is a class with parameter fields, may also offer its own maximum-likelihood estimator:

    ``estimate(data) -> dict or None``
        A class method. It takes `Observations`, and returns the parameters, or None to leave the data to the
        generic search, or raises `FitError`. It is asked only when no parameter is fixed or added, and not for data
        that admit no estimate in any family, such as data without a failure.

    Examples
    --------
    >>> class Rayleigh:
    ...     def cumhazard(self, t):
    ...         return t * t
    >>> isinstance(Rayleigh(), mf.LifeDistribution)
    True
    """

    def cumhazard(self, t: Array, /) -> Array:
        """Return the cumulative hazard at the ages `t`."""
        ...


class Observations(Protocol):
    """Life data as a family's own estimator sees it: each row's `count` units failed between `lower` and `upper`.

    Equal ends are an exact failure, and an infinite upper end is a survivor. The units were watched from age `entry`.
    A count may be 0, or in a bootstrap a fraction. The columns must not be changed.
    """

    @property
    def lower(self) -> Array: ...
    @property
    def upper(self) -> Array: ...
    @property
    def count(self) -> Array: ...
    @property
    def entry(self) -> Array: ...


FAST_PATHS = ("hazard", "loghazard", "logpdf", "logcdf", "inverse_cumhazard", "mrl", "residual_var")


@attrs.frozen
class Domain:
    """The values that a parameter may take.

    Attributes
    ----------
    low, high : float
        The ends. They are excluded, unless `includes_low` or `includes_high`.
    typical : tuple of float
        A range of ordinary values, for lifetimes of about one unit of time.
    time_power : float
        The parameter's dimension: 1 for a scale, -1 for a rate, 0 for a shape or where it is not declared.
    whole : bool
        Whether only whole numbers are allowed.
    """

    low: float
    high: float
    typical: tuple[float, float]
    includes_low: bool = False
    time_power: float = 0
    includes_high: bool = False
    whole: bool = False

    def __contains__(self, value: float) -> bool:
        inside = self.low < value < self.high or value in self.included_ends
        return inside and not (self.whole and value % 1)

    @property
    def included_ends(self) -> tuple[float, ...]:
        """The ends that are themselves allowed."""
        return tuple(end for end, has in ((self.low, self.includes_low), (self.high, self.includes_high)) if has)

    @property
    def interior(self) -> "Domain":
        """The same domain without its ends."""
        return attrs.evolve(self, includes_low=False, includes_high=False)

    @property
    def rule(self) -> str:
        """The domain in words that complete "must be ..."."""
        if self.whole:
            span = f" from {self.low:g} to {self.high:g}" if self.high < math.inf else f", {self.low:g} or more"
            return f"a whole number{span}"
        above = f"{'at least' if self.includes_low else 'greater than'} {self.low:g}"
        if self.high < math.inf and self.included_ends:
            return f"{above} and {'at most' if self.includes_high else 'less than'} {self.high:g}"
        if self.high < math.inf:
            return f"between {self.low:g} and {self.high:g}"
        if self.low == 0:
            return "zero or positive" if self.includes_low else "positive"
        return "a real number" if self.low == -math.inf else above


DOMAIN_KEY = "mrlframe.domain"


def domains(family: type) -> dict[str, Domain]:
    """Return the domain of each of a family's parameters, in the order of their declaration."""
    fields = attrs.fields(family) if attrs.has(family) else ()
    return {field.alias: field.metadata[DOMAIN_KEY] for field in fields if DOMAIN_KEY in field.metadata}


def arguments(model: object) -> dict[str, Any]:
    """Return what an attrs instance was made from, by the names that its class takes: ``k`` for a field ``_k``."""
    kind = type(model)
    fields = attrs.fields(kind) if attrs.has(kind) else ()
    return {field.alias: getattr(model, field.name) for field in fields if field.init}
