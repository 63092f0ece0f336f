"""The slope of a formula by the chain rule, which is exact and takes a tenth of the values that differences do.

A `Dual` does its arithmetic with NumPy's functions, so on a `Tracked` array the slope keeps its digits as a value does.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

import numpy as np
import scipy
from numpy.lib.mixins import NDArrayOperatorsMixin

from mrlframe.numerics.arithmetic.rounded import SLOPES
from mrlframe.numerics.arithmetic.tracked import COMPARISONS, Untracked

_ERF_SLOPE, _LOG_ROOT_2PI = 2 / math.sqrt(math.pi), math.log(2 * math.pi) / 2


def _gamma_density(_: Any, k: Any, x: Any) -> Any:
    return np.exp((k - 1) * np.log(x) - x - scipy.special.gammaln(k))


def _beta_density(_: Any, a: Any, b: Any, x: Any) -> Any:
    return np.exp((a - 1) * np.log(x) + (b - 1) * np.log1p(-x) - scipy.special.betaln(a, b))


_SLOPE_IN_LAST: dict[str, Callable[..., Any]] = {
    "square": lambda z, x: 2 * x,
    "absolute": lambda z, x: np.sign(x),
    "sin": lambda z, x: np.cos(x),
    "cos": lambda z, x: -np.sin(x),
    "arcsin": lambda z, x: (1 - x * x) ** -0.5,
    "arccos": lambda z, x: -((1 - x * x) ** -0.5),
    "arctan": lambda z, x: 1 / (1 + x * x),
    "sinh": lambda z, x: np.cosh(x),
    "cosh": lambda z, x: np.sinh(x),
    "tanh": lambda z, x: np.cosh(x) ** -2.0,
    "arcsinh": lambda z, x: (1 + x * x) ** -0.5,
    "expit": lambda z, x: z * scipy.special.expit(-x),
    "erf": lambda z, x: _ERF_SLOPE * np.exp(-x * x),
    "erfc": lambda z, x: -_ERF_SLOPE * np.exp(-x * x),
    "ndtr": lambda z, x: np.exp(-x * x / 2 - _LOG_ROOT_2PI),
    "log_ndtr": lambda z, x: np.exp(-x * x / 2 - _LOG_ROOT_2PI - z),
    "ndtri": lambda z, p: np.exp(z * z / 2 + _LOG_ROOT_2PI),
    "gammainc": _gamma_density,
    "gammaincc": lambda z, k, x: -_gamma_density(z, k, x),
    "betainc": _beta_density,
    "betaincc": lambda z, a, b, x: -_beta_density(z, a, b, x),
    "erfinv": lambda z, x: np.exp(z * z) / _ERF_SLOPE,
    "logit": lambda z, p: 1 / (p * (1 - p)),
    "exp1": lambda z, x: -np.exp(-x) / x,
    "expi": lambda z, x: np.exp(x) / x,
}
"""From the result z and the arguments, of which all others must be constants."""


class Dual(NDArrayOperatorsMixin):
    """A function of age with its rate of change. It knows only the commonest operations, and refuses the rest."""

    __slots__ = ("rate", "value")

    def __init__(self, value: Any, rate: Any) -> None:
        self.value, self.rate = value, rate

    def __array__(self, *_: object, **__: object) -> NoReturn:
        raise Untracked("np.asarray")

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if method != "__call__" or options:
            raise Untracked(ufunc.__name__)
        if ufunc in (np.maximum, np.minimum):
            return np.where((inputs[0] >= inputs[1]) == (ufunc is np.maximum), *inputs)
        values = [each.value if isinstance(each, Dual) else each for each in inputs]
        result = ufunc(*values)
        if ufunc in COMPARISONS:
            return result
        first, *others = (
            _chained(ufunc, i, each.rate, result, values) for i, each in enumerate(inputs) if isinstance(each, Dual)
        )
        return Dual(result, first + others[0] if others else first)

    def __array_function__(self, function: Any, types: object, arguments: Sequence[Any], options: Any) -> "Dual":
        if function is not np.where:
            raise Untracked(function.__name__)
        first, second = (each if isinstance(each, Dual) else Dual(each, 0.0) for each in arguments[1:])
        return Dual(np.where(arguments[0], first.value, second.value), np.where(arguments[0], first.rate, second.rate))


def _chained(ufunc: np.ufunc, i: int, rate: Any, result: Any, values: list[Any]) -> Any:
    """Return what the i-th argument adds to the rate of a function's result."""
    if ufunc in (np.add, np.subtract, np.negative):
        return rate if ufunc is np.add or (ufunc is np.subtract and i == 0) else -rate
    slope = SLOPES.get(ufunc, (None,) * len(values))[i]
    slope = slope or (_SLOPE_IN_LAST.get(ufunc.__name__) if i == len(values) - 1 else None)
    if slope is None:
        raise Untracked(ufunc.__name__)
    return slope(result, *values) * rate


def with_slope(function: Callable[[Any], Any], x: Any) -> Dual:
    """Return a formula's values and their slopes, or raise `Untracked` if it uses a function that has no rule here."""
    result = function(Dual(x, np.ones_like(x)))
    if not isinstance(result, Dual):
        raise Untracked("a constant")
    return result
