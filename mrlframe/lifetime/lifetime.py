"""`Lifetime`: every function of a distribution, from its cumulative hazard alone."""

import dataclasses
import math
from collections.abc import Callable
from typing import Any, TypeAlias

import attrs
import numpy as np
from numpy.typing import ArrayLike

from mrlframe.errors import ParameterError, one_warning
from mrlframe.lifetime.arrays import elementwise
from mrlframe.lifetime.evaluation import descriptive, error_propagation, expectations
from mrlframe.lifetime.evaluation.error_propagation import Quantity
from mrlframe.lifetime.evaluation.evaluator import Evaluator
from mrlframe.lifetime.transforms import time
from mrlframe.parameters import NONNEGATIVE, POSITIVE, REAL, checked, number
from mrlframe.protocol import Array, LifeDistribution, arguments, domains

Values: TypeAlias = Any
"""A float where the arguments are scalars, and otherwise an array of their broadcast shape."""

_MOST_TABLES = 20
"""Each whole order builds on the one below, so a higher moment is cheaper age by age."""


@attrs.frozen(init=False, repr=False)
class Lifetime:
    """A lifetime distribution, with its residual life at every age.

    A lifetime is immutable, picklable and safe across threads. Its methods take a scalar, and return a float,
    or an array-like in any order, and return an array of its shape. NaN gives NaN. A moment that does not exist
    is ``inf``. A value that may be wrong by more than 1e-9 of itself comes with an `AccuracyWarning`.

    Parameters
    ----------
    model : LifeDistribution
        Any object with a ``cumhazard`` method.
    name : str, optional
        What messages call it. The default is the name of its class.

    Examples
    --------
    >>> class Rayleigh:
    ...     def cumhazard(self, t):
    ...         return (t / 100) ** 2
    >>> life = mf.Lifetime(Rayleigh())
    >>> life.mrl([0, 100, 1000]).round(4)
    array([88.6227, 37.8936,  4.9754])
    """

    model: LifeDistribution
    name: str = attrs.field(eq=False)
    _evaluator: Evaluator = attrs.field(eq=False)

    def __init__(self, model: LifeDistribution, *, name: str | None = None) -> None:
        if isinstance(model, Lifetime):
            name, model = name or model.name, model.model
        name = name or type(model).__name__
        with np.errstate(all="ignore"):
            evaluator = Evaluator(model, name)
        for field, value in (("model", model), ("name", name), ("_evaluator", evaluator)):
            object.__setattr__(self, field, value)

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (type(self), self.model, self.name)

    def __repr__(self) -> str:
        kind, params = type(self.model), self.params
        if not attrs.has(kind):
            return repr(self.model) if dataclasses.is_dataclass(kind) else self.name
        if not params:
            return repr(self.model)
        shown = arguments(self.model)
        texts = (f"{key}={value:.6g}" if key in params else f"{key}={value!r}" for key, value in shown.items())
        return f"{self.name}({', '.join(texts)})"

    @property
    def params(self) -> dict[str, float]:
        """The family's declared parameters by name; empty for a transform or a system."""
        declared = domains(type(self.model))
        return {name: value for name, value in arguments(self.model).items() if name in declared}

    def support(self) -> tuple[float, float]:
        """Return the least and the greatest possible life."""
        return self._evaluator.low, self._evaluator.high

    def _at(self, function: Callable[[Array], Array], t: ArrayLike) -> Values:
        return elementwise(self.name, function, t=t)

    def _checked_at(self, quantity: Quantity, function: Callable[[Array], Array], t: ArrayLike) -> Values:
        """Evaluate a function of H at the same age, and warn where the model knows its own H to be inexact."""

        def checked_function(t: Array) -> Array:
            error_propagation.report(self._evaluator, quantity, t)
            return function(t)

        return self._at(checked_function, t)

    def cumhazard(self, t: ArrayLike) -> Values:
        """Return the cumulative hazard, H = -log S."""
        return self._checked_at(Quantity.CUMHAZARD, self._evaluator.valid_cumhazard, t)

    def sf(self, t: ArrayLike) -> Values:
        """Return the survival function, S = P(T > t)."""
        return self._checked_at(Quantity.SF, lambda t: np.exp(-self._evaluator.valid_cumhazard(t)), t)

    def logsf(self, t: ArrayLike) -> Values:
        """Return log S, also where S underflows."""
        return self._checked_at(Quantity.LOGSF, lambda t: 0.0 - self._evaluator.valid_cumhazard(t), t)

    def cdf(self, t: ArrayLike) -> Values:
        """Return the chance of failure by age t."""
        return self._checked_at(Quantity.CDF, lambda t: -np.expm1(-self._evaluator.valid_cumhazard(t)), t)

    def logcdf(self, t: ArrayLike) -> Values:
        """Return the logarithm of the cdf."""
        return self._checked_at(Quantity.LOGCDF, lambda t: self._evaluator.valid("logcdf", t, -math.inf), t)

    def hazard(self, t: ArrayLike) -> Values:
        """Return the failure rate: 0 before the support, its limit at the start, and ``inf`` from the end on."""
        return self._checked_at(Quantity.HAZARD, lambda t: self._evaluator.valid("hazard", t), t)

    def pdf(self, t: ArrayLike) -> Values:
        """Return the density."""
        return self._checked_at(Quantity.PDF, lambda t: np.exp(self._logpdf(t)), t)

    def logpdf(self, t: ArrayLike) -> Values:
        """Return the logarithm of the density."""
        return self._checked_at(Quantity.LOGPDF, self._logpdf, t)

    def _logpdf(self, t: Array) -> Array:
        cumhazard = self._evaluator.valid_cumhazard(t)
        result, alive = -cumhazard, cumhazard < np.inf
        loghazard = self._evaluator.loghazard(t[alive])
        result[alive] += self._evaluator.require_valid("hazard", t[alive], loghazard, -math.inf)
        return result

    def _probabilities(self, p: Array) -> Array:
        if (wrong := (p < 0) | (p > 1)).any():
            raise ParameterError(f"{self.name}: a probability must be between 0 and 1, got {p[wrong][0]:g}")
        return p

    def _quantile(self, level: Array) -> Array:
        ages = self._evaluator.inverse_cumhazard(level)
        error_propagation.report(self._evaluator, Quantity.QUANTILE, ages)
        return ages

    def ppf(self, p: ArrayLike) -> Values:
        """Return the age by which a share `p` has failed."""
        return elementwise(self.name, lambda p: self._quantile(-np.log1p(-self._probabilities(p))), p=p)

    def isf(self, p: ArrayLike) -> Values:
        """Return the age that a share `p` survives."""
        return elementwise(self.name, lambda p: self._quantile(-np.log(self._probabilities(p))), p=p)

    def rvs(self, size: int | tuple[int, ...] | None = None, *, rng: np.random.Generator | int | None = None) -> Values:
        """Draw random lives; `rng` is a NumPy generator or a seed. One that never ends is ``inf``."""
        try:
            levels = np.random.default_rng(rng).standard_exponential(size)
        except (TypeError, ValueError):
            raise ParameterError(
                f"{self.name}: size must be a count or a shape, and rng a generator or a seed, got {size!r} and {rng!r}"
            ) from None
        return elementwise(self.name, self._evaluator.inverse_cumhazard, level=levels)

    def mean(self) -> float:
        """Return the mean life."""
        return float(self.mrl(0.0))

    def var(self) -> float:
        """Return the variance of life."""
        return float(self.residual_var(0.0))

    def std(self) -> float:
        """Return the standard deviation of life."""
        return math.sqrt(self.var())

    def median(self) -> float:
        """Return the median life."""
        return float(self.ppf(0.5))

    def moment(self, order: float) -> float:
        """Return the raw moment E[T**order], for any order from 0 up."""
        return float(self.residual_moment(0.0, order))

    def skewness(self) -> float:
        """Return the skewness: ``inf`` if the third moment is, and NaN if the variance is infinite too.

        Examples
        --------
        >>> life = mf.distribution("gamma", shape=4, scale=10)
        >>> [round(value, 9) for value in (life.skewness(), life.kurtosis(), life.mode(), life.entropy())]
        [1.0, 4.5, 30.0, 4.325991557]
        """
        return self._standardized_moment(3)

    def kurtosis(self, *, excess: bool = False) -> float:
        """Return the kurtosis, which is 3 for a normal distribution, or its `excess` over 3. See `skewness`."""
        return self._standardized_moment(4) - (3 if excess else 0)

    def _standardized_moment(self, order: int) -> float:
        with np.errstate(all="ignore"), one_warning():
            if (std := self.std()) == math.inf:
                return math.nan
            # In this unit no power overflows, and a power of 2 changes no digit of an age.
            unit = 2.0 ** round(math.log2(std))
            return descriptive.standardized_moment(Evaluator(time.Scaled(self, 1 / unit), self.name), order)

    def mode(self) -> float:
        """Return the age at which the density is greatest, which may be an end of the support."""
        with np.errstate(all="ignore"):
            return descriptive.mode(self._evaluator)

    def entropy(self) -> float:
        """Return Shannon's differential entropy, -E[log f(T)], in nats. It is NaN if some units never fail."""
        with np.errstate(all="ignore"):
            return descriptive.entropy(self._evaluator)

    def to_scipy(self) -> Any:
        """Return this lifetime as a frozen distribution of `scipy.stats`, for any code that takes one.

        Examples
        --------
        >>> dist = mf.distribution("exponential", rate=0.5).to_scipy()
        >>> round(float(dist.expect(lambda t: t**2)), 9)
        8.0
        """
        from mrlframe.lifetime.scipy_export import LifetimeDistribution

        return LifetimeDistribution(self)()

    def mrl(self, t: ArrayLike, *, horizon: ArrayLike | None = None) -> Values:
        """Return the mean residual life, E[T - t | T > t].

        Before the support it is the mean less t, and past the support it is 0.

        Parameters
        ----------
        t : array_like
            The ages reached.
        horizon : array_like, optional
            An age, not a duration, beyond which life does not count: E[min(T, horizon) - t | T > t].

        Examples
        --------
        >>> life = mf.distribution("weibull", shape=1.5, scale=100)
        >>> round(life.mrl(50), 4), round(life.mrl(50, horizon=80), 4)
        (66.4023, 25.347)
        """
        if horizon is not None:
            return elementwise(
                self.name, lambda t, end: expectations.mrl_to_horizon(self._evaluator, t, end), t=t, horizon=horizon
            )
        if (isinstance(t, float) or type(t) is int) and (value := self._evaluator.quick_mrl(float(t))) is not None:
            return value
        return self._at(self._evaluator.mrl, t)

    def residual_var(self, t: ArrayLike) -> Values:
        """Return the variance of T - t given T > t."""
        return self._at(self._evaluator.residual_var, t)

    def residual_quantile(self, t: ArrayLike, p: ArrayLike) -> Values:
        """Return the extra time within which a share `p` of the survivors at age t fail.

        Examples
        --------
        >>> mf.distribution("weibull", shape=1.5, scale=100).residual_quantile(50, [0.1, 0.5, 0.9]).round(3)
        array([  9.496,  53.09 , 141.793])
        """
        return elementwise(
            self.name, lambda t, p: self._evaluator.residual_quantile(t, -np.log1p(-self._probabilities(p))), t=t, p=p
        )

    def residual_moment(self, t: ArrayLike, order: float) -> Values:
        """Return E[(T - t)**order | T > t], for any order from 0 up."""
        order = checked(self.name, "order", order, NONNEGATIVE)
        if order == 0:
            return self._at(lambda t: np.where(np.isnan(t), np.nan, 1.0), t)
        if order.is_integer() and order <= _MOST_TABLES:
            return self._at(lambda t: self._evaluator.residual_moment(t, int(order)), t)
        return self._at(lambda t: expectations.fractional_moment(self._evaluator, t, order), t)

    def residual(self, age: float) -> "Lifetime":
        """Return the lifetime of the extra time that a survivor of `age` has.

        Examples
        --------
        >>> used = mf.distribution("weibull", shape=1.5, scale=100).residual(50)
        >>> round(used.mean(), 4), round(used.sf(30), 4)
        (66.4023, 0.6963)
        """
        return named_by_repr(time.Residual(self, checked(self.name, "age", age, NONNEGATIVE)))

    def shifted(self, by: float) -> "Lifetime":
        """Return the lifetime T + by, which cannot fail before `by`."""
        return named_by_repr(time.Shifted(self, checked(self.name, "by", by, REAL)))

    def scaled(self, factor: float) -> "Lifetime":
        """Return the lifetime T * factor: the same life in another unit, or under a steady acceleration."""
        return named_by_repr(time.Scaled(self, checked(self.name, "factor", factor, POSITIVE)))

    def truncated(self, low: float = 0.0, high: float = math.inf) -> "Lifetime":
        """Return the lifetime T given low < T <= high. Ages keep their meaning, unlike in `residual`."""
        return named_by_repr(time.Truncated(self, number(self.name, "low", low), number(self.name, "high", high)))


def named_by_repr(model: LifeDistribution) -> Lifetime:
    """Return the lifetime of a model that has no family's name to go by."""
    return Lifetime(model, name=repr(model))


def _restore(kind: type[Lifetime], model: LifeDistribution, name: str) -> Lifetime:
    """Rebuild a pickled lifetime, or a system, without its caches."""
    life = kind.__new__(kind)
    Lifetime.__init__(life, model, name=name)
    return life
