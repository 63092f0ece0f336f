"""Floats with a running bound on their rounding error, which tells cheaply where floats are enough."""

from collections.abc import Callable, Hashable
from typing import NamedTuple

import numpy as np

from mrlframe.numerics.arithmetic.wide import ROUNDING, Floats, inherited, own_error
from mrlframe.numerics.floats import EPS, TINY


class Rounded(NamedTuple):
    """Values and their absolute errors. An error is NaN or infinite where a step has overflowed."""

    value: Floats
    error: Floats

    def constant(self, value: "Rounded | Floats") -> "Rounded":
        """Return a constant, or another such number as it is."""
        return value if isinstance(value, Rounded) else Rounded(np.asarray(value, dtype=float), 0.0)

    def floats(self) -> "Rounded":
        """Return the values and their errors."""
        return self

    def map(self, function: Callable[..., Floats], *others: "Rounded", key: Hashable) -> "Rounded":
        """Apply a function that only rearranges arrays to the values and to the errors."""
        return Rounded(*(function(*part) for part in zip(self, *others, strict=True)))

    def where(self, mask: Floats, other: "Rounded | Floats") -> "Rounded":
        """Return this number where the mask is true, and the other elsewhere."""
        other = self.constant(other)
        return Rounded(np.where(mask, self.value, other.value), np.where(mask, self.error, other.error))


SLOPES: dict[np.ufunc, tuple[Callable[..., Floats] | None, ...]] = {
    np.add: (None, None),
    np.subtract: (None, None),
    np.maximum: (None, None),
    np.minimum: (None, None),
    np.negative: (None,),
    np.absolute: (None,),
    np.sin: (None,),
    np.cos: (None,),
    np.tan: (lambda z, x: 1 + z * z,),
    np.multiply: (lambda z, x, y: y, lambda z, x, y: x),
    np.divide: (lambda z, x, y: 1 / y, lambda z, x, y: -z / y),
    np.power: (lambda z, x, y: y * z / x, lambda z, x, y: z * np.log(x)),
    np.sqrt: (lambda z, x: 0.5 / z,),
    np.exp: (lambda z, x: z,),
    np.expm1: (lambda z, x: np.exp(x),),
    np.log: (lambda z, x: 1 / x,),
    np.log1p: (lambda z, x: 1 / (1 + x),),
}
"""The commonest functions' slopes in each argument, from the result z. None stands for a size of 1 or less."""
_EXACT = (np.negative, np.absolute, np.maximum, np.minimum)
_CORRECTLY_ROUNDED = (np.add, np.subtract, np.multiply, np.divide, np.sqrt)
_OWN_ERROR = dict.fromkeys(SLOPES, EPS) | dict.fromkeys(_CORRECTLY_ROUNDED, ROUNDING) | dict.fromkeys(_EXACT, 0.0)


def apply(function: np.ufunc, *arguments: Rounded | Floats) -> Rounded:
    """Return a function of rounded numbers and constants."""
    values = [each.value if isinstance(each, Rounded) else each for each in arguments]
    result, slopes = function(*values), SLOPES.get(function)
    own = _OWN_ERROR[function] if slopes else own_error(function)
    error = own * np.abs(result) + TINY if own else 0.0
    for i, each in enumerate(arguments):
        if not isinstance(each, Rounded):
            continue
        if slopes is None:
            # A special function rounds even an exact argument on the way, as ndtr does in squaring it.
            error = error + inherited(function, values, i, each.error + EPS * np.abs(each.value), result)
        elif not (isinstance(each.error, float) and each.error == 0):
            slope = slopes[i]
            error = error + (each.error if slope is None else np.abs(slope(result, *values)) * each.error)
    first, last = arguments[0], arguments[-1]
    if function is np.multiply and isinstance(first, Rounded) and isinstance(last, Rounded):
        error = error + first.error * last.error
    return Rounded(result, error)


def compare(function: np.ufunc, *arguments: Rounded | Floats) -> Floats:
    """Return a comparison of rounded numbers and constants."""
    return function(*(each.value if isinstance(each, Rounded) else each for each in arguments))
