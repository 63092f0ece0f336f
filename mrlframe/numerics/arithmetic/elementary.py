"""The elementary functions of an `Expansion`, by their ufuncs' names.

Most are their textbook definitions, since in this arithmetic exp(x) - 1 and log(1 + x) lose nothing.
"""

import itertools
import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from mrlframe.numerics.arithmetic.expansion import SMALL, TERMS, Expansion, Operand, is_rounding
from mrlframe.numerics.arithmetic.wide import ZERO, Floats, Wide, applied, every, some
from mrlframe.numerics.floats import EPS, LOG2, NEAR_UNDERFLOW

Function: TypeAlias = Callable[..., Floats]

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_SIGNS, _ODD = (-1.0) ** np.arange(TERMS // 2), 2.0 * np.arange(TERMS // 2) + 1
_SIN = _SIGNS / np.array([float(math.factorial(int(n))) for n in _ODD])
_COS, _ARCTAN = _SIN * _ODD, _SIGNS / _ODD


def either(mask: Floats, chosen: Callable[[], Expansion], otherwise: Callable[[], Expansion]) -> Expansion:
    """Return one number where the mask is true and another elsewhere, and work out only what is needed."""
    if every(mask):
        return chosen()
    return chosen().where(mask, otherwise()) if some(mask) else otherwise()


def pointwise(function: Function, *arguments: Operand) -> Expansion:
    """Return a function of floats, of which nothing is known but its values and their errors."""
    one = next(each for each in arguments if isinstance(each, Expansion))
    value = applied(function, *(each.total() if isinstance(each, Expansion) else each for each in arguments))
    return one.derived(value, function.__name__, *(one.constant(each).key for each in arguments))


def beside_anchor(
    x: Expansion, elsewhere: Expansion, function: Function, slope: Function, *, at_zero: bool = False
) -> Expansion:
    """Return f(c + d) as the anchor f(c) and the integral of f's slope from there, where x is a constant and a little.

    That is what lets f(c + d) - f(c) keep its digits. With `at_zero`, the constant may also be 0.
    """
    near = x.is_constant() | (at_zero and x.is_small())
    if not some(near):
        return elsewhere
    constant, rest = x.split()

    def mean_slope(start: Floats, step: Floats) -> Floats:
        return sum(
            weight / 2 * slope(start + step * (1 + node) / 2) for node, weight in zip(_NODES, _WEIGHTS, strict=True)
        )

    start, step = constant.floats()[0], rest.floats()[0]
    anchor, gain = applied(function, constant), rest.total() * applied(mean_slope, constant, rest.total())
    near = near & (np.abs(slope(start + step) / slope(start) - 1) < 2 * SMALL)
    near = near & ~gain.exceeds(anchor, SMALL) & (np.abs(function(start)) > NEAR_UNDERFLOW)
    return Expansion(anchor, 0.0, rest.derived(gain, elsewhere.key), elsewhere.key).where(near, elsewhere)


def smooth(x: Expansion, function: Function, slope: Function, *name: Floats, at_zero: bool = False) -> Expansion:
    """Return a function of floats whose slope is known. `name` holds the parameters that it has besides x."""
    value = x.derived(applied(function, x.total()), function.__name__, *(x.constant(each).key for each in name))
    return beside_anchor(x, value, function, slope, at_zero=at_zero)


def odd(x: Expansion, function: Function, slope: Function, coefficients: Floats) -> Expansion:
    """Return an odd function of a moderate x, which is x times the series of these coefficients in x**2."""
    value = either(x.is_small(), lambda: x * (x * x).series(coefficients), lambda: pointwise(function, x))
    return beside_anchor(x, value, function, slope)


def with_sign(size: Expansion, x: Expansion) -> Expansion:
    """Return `size` where x is positive, and its negative where x is negative."""
    return (-size).where(x.sign() < 0, size)


def _sin_and_cos(x: Expansion) -> tuple[Expansion, Expansion]:
    """Use the addition theorem about a constant anchor, where pi / 2 has a cosine of exactly 0."""
    constant, rest = x.split()
    small, step = rest.is_small(), x if constant is ZERO else rest.deeper().where(x.is_constant(), x)
    value, error = x.floats()
    sin, cos = (x.derived(Wide.of(wave(value), error + EPS), wave.__name__) for wave in (np.sin, np.cos))
    if not some(small):
        return sin, cos
    angle, error = constant.floats()

    def at_anchor(value: Floats) -> Expansion:
        exact = is_rounding(value, np.abs(angle), error) | (value == 0)
        anchor = Wide.of(np.where(exact, 0.0, value), np.where(exact, 0.0, error + EPS * np.abs(value)))
        return Expansion.term(anchor, 0.0, x.depth, (x.key, np.asarray(value).tobytes()))

    sin_anchor, cos_anchor = at_anchor(np.sin(angle)), at_anchor(np.cos(angle))
    square = step * step
    sin_step, cos_step = step * square.series(_SIN), square.series(_COS)
    return (
        (sin_anchor * cos_step + cos_anchor * sin_step).where(small, sin),
        (cos_anchor * cos_step - sin_anchor * sin_step).where(small, cos),
    )


def _tan(x: Expansion) -> Expansion:
    sin, cos = _sin_and_cos(x)
    return sin / cos


def _arctan(x: Expansion) -> Expansion:
    large = x.anchor.log2_bound() > -math.log2(SMALL)
    angle = odd(either(large, x.reciprocal, lambda: x), np.arctan, lambda x: 1 / (1 + x * x), _ARCTAN)
    return either(large, lambda: math.pi / 2 * x.sign() - angle, lambda: angle)


def _arctan2(y: Operand, x: Operand) -> Expansion:
    x, y = both(x, y)
    angle = _arctan(y / x)
    return either(x.sign() < 0, lambda: angle + np.where(y.sign() < 0, -math.pi, math.pi), lambda: angle)


def _sinh(x: Expansion) -> Expansion:
    growth = x.exp()
    return (growth - growth.reciprocal()) * 0.5


def _tanh(x: Expansion) -> Expansion:
    return with_sign(1.0 - 2.0 / ((2.0 * abs(x)).exp() + 1.0), x)


def both(x: Operand, y: Operand) -> tuple[Expansion, Expansion]:
    """Return two operands, of which one may be a constant, as expansions."""
    one = x if isinstance(x, Expansion) else y
    return one.constant(x), one.constant(y)


def _extreme(x: Operand, y: Operand, direction: int) -> Expansion:
    # A tie goes to the one that is no constant, which keeps the error bound of a lost number.
    x, y = both(x, y) if isinstance(x, Expansion) else both(y, x)
    sign = (x - y).sign()
    return either(np.isnan(sign), lambda: x + y, lambda: x.where(direction * sign >= 0, y))


def _add(x: Operand, y: Operand) -> Expansion:
    x, y = both(x, y)
    total = x + y
    total = Expansion(total.anchor, total.signature, total.offset, total.key)
    total.summands = x, y
    return total


def _divide(x: Operand, y: Operand) -> Expansion:
    """Take x / (x + z) as 1 / (1 + z / x), since z may be smaller than any number of the terms of x."""
    x, y = both(x, y)
    others = [other for same, other in itertools.permutations(y.summands) if same.key == x.key] if y.summands else []
    if not others or x.offset is None or x.offset.anchor is ZERO:
        return x / y
    return either(x.sign() == 0, lambda: x / y, lambda: (1.0 + others[0] / x).reciprocal())


def _logaddexp(x: Operand, y: Operand) -> Expansion:
    return _extreme(x, y, 1) + (1.0 + (-abs(x - y)).exp()).log()


RULES: dict[str, Callable[..., Expansion]] = {
    "add": _add,
    "subtract": lambda x, y: x - y,
    "multiply": lambda x, y: x * y,
    "divide": _divide,
    "power": lambda x, y: x**y,
    "float_power": lambda x, y: x**y,
    "negative": lambda x: -x,
    "positive": lambda x: x,
    "absolute": abs,
    "fabs": abs,
    "reciprocal": Expansion.reciprocal,
    "square": lambda x: x * x,
    "sqrt": lambda x: x**0.5,
    "cbrt": lambda x: with_sign(abs(x) ** (1 / 3), x),
    "hypot": lambda x, y: (x * x + y * y) ** 0.5,
    "maximum": lambda x, y: _extreme(x, y, 1),
    "minimum": lambda x, y: _extreme(x, y, -1),
    "fmax": lambda x, y: _extreme(x, y, 1),
    "fmin": lambda x, y: _extreme(x, y, -1),
    "exp": Expansion.exp,
    "exp2": lambda x: (x * LOG2).exp(),
    "expm1": lambda x: x.exp() - 1.0,
    "log": Expansion.log,
    "log2": lambda x: x.log() / LOG2,
    "log10": lambda x: x.log() / math.log(10),
    "log1p": lambda x: (x + 1.0).log(),
    "logaddexp": _logaddexp,
    "sin": lambda x: _sin_and_cos(x)[0],
    "cos": lambda x: _sin_and_cos(x)[1],
    "tan": _tan,
    "arcsin": lambda x: 2.0 * _arctan(x / (1.0 + ((1.0 - x) * (1.0 + x)) ** 0.5)),
    "arccos": lambda x: 2.0 * _arctan(((1.0 - x) / (1.0 + x)) ** 0.5),
    "arctan": _arctan,
    "arctan2": _arctan2,
    "sinh": _sinh,
    "cosh": lambda x: 1.0 + 2.0 * _sinh(x * 0.5) ** 2,
    "tanh": _tanh,
    "arcsinh": lambda x: with_sign((abs(x) + (1.0 + x * x) ** 0.5).log(), x),
    "arccosh": lambda x: (x + ((x - 1.0) * (x + 1.0)) ** 0.5).log(),
    "arctanh": lambda x: 0.5 * ((1.0 + x) / (1.0 - x)).log(),
}
