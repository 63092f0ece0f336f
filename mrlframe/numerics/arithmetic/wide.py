"""Numbers of any magnitude with an error bound: (mantissa ± radius) · 2**exponent, the exponent itself a float.

As in ball arithmetic, every operation adds its own rounding to the radius. A number that has cancelled to less than its
radius is *lost*: its mantissa is 0, and only the bound on its size is known. Callers switch NumPy's warnings off.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from mrlframe.numerics.floats import EPS, LOG2, TINY

Floats: TypeAlias = Any
"""A float or an array of them. The parts of a number are broadcast against each other only when they must be."""

ROUNDING = EPS / 2
_ROUGH = ("kv", "kve", "kn", "iv", "ive", "hyp0f1", "hyp1f1", "hyp2f1", "hyperu", "owens_t", "chndtr", "nctdtr")
"""SciPy's functions that are good to about thirteen digits."""
NUDGE = 1024.0
"""A function's slope is read over this many times its argument's error, which lifts it out of the rounding."""
_LARGEST_LOG = 1e300
"""exp(x) stops growing here, so that exponents can still be added."""
_BLOCK = 256
"""Exponents are multiples of this. An ordinary factor then has none, which a vast exponent could round away."""
_MODERATE = 600.0
"""exp(x) times 2**(_BLOCK / 2) is a float while |x| is below this."""
_LOG_ROUNDING, VAST_NOISE = 1e-10, 1e-5
"""exp(-1e20) has no digits of its own, yet its logarithm has them all.

So where x is good to the first of these, exp(x) is given a relative error of no more than the second. Its logarithm
then gets a typical error back. A quotient of two such numbers that shows the second error may have a far greater one.
"""


def some(mask: Floats) -> bool:
    """Do as ``np.any``, in a tenth of its time for a short array."""
    return bool(np.count_nonzero(mask))


def every(mask: Floats) -> bool:
    """Do as ``np.all``, likewise."""
    return bool(np.count_nonzero(mask) == getattr(mask, "size", 1))


class Aligned(NamedTuple):
    """Two numbers' mantissas and radii, at one exponent."""

    first: Floats
    first_radius: Floats
    second: Floats
    second_radius: Floats
    exponent: Floats

    def sum(self) -> "Wide":
        """Return the sum of the two."""
        total = self.first + self.second
        size = np.abs(total)
        radius = self.first_radius + self.second_radius + ROUNDING * size
        lost = (size <= radius) & (size < np.abs(self.first) / 2)
        if some(lost):
            total, radius = np.where(lost, 0.0, total), np.where(lost, radius + size, radius)
        return Wide.of(total, radius, self.exponent)


class Wide:
    """An array of numbers that neither overflow nor underflow. An exact 0 has the exponent -inf."""

    __slots__ = ("exponent", "mantissa", "radius")

    def __init__(self, mantissa: Floats, radius: Floats, exponent: Floats) -> None:
        self.mantissa, self.radius, self.exponent = mantissa, radius, exponent

    @classmethod
    def of(cls, value: Floats, error: Floats = 0.0, exponent: Floats = 0.0) -> "Wide":
        """Return (value ± error) · 2**exponent."""
        fraction, shift = np.frexp(np.abs(value) + error)
        if some(shift := (shift + _BLOCK // 2) & -_BLOCK):
            value, error, exponent = np.ldexp(value, -shift), np.ldexp(error, -shift), exponent + shift
        return cls(value, error, exponent if every(fraction) else np.where(fraction == 0, -np.inf, exponent))

    def map(self, function: Callable[..., Floats], *others: "Wide") -> "Wide":
        """Apply a function that only rearranges arrays to each part of this number, and of the others."""
        parts = ((each.mantissa, each.radius, each.exponent) for each in (self, *others))
        return Wide(*(function(*part) for part in zip(*parts, strict=True)))

    def where(self, mask: Floats, other: "Wide") -> "Wide":
        """Return this number where the mask is true, and the other elsewhere."""
        if every(mask) or not some(mask):
            return self if some(mask) else other
        return Wide(
            np.where(mask, self.mantissa, other.mantissa),
            np.where(mask, self.radius, other.radius),
            np.where(mask, self.exponent, other.exponent),
        )

    def floats(self) -> tuple[Floats, Floats]:
        """Return the nearest floats and their errors, underflow aside."""
        if not some(self.exponent):
            return self.mantissa, self.radius
        half = np.exp2(np.maximum(self.exponent / 2, -3 * _BLOCK))
        return self.mantissa * half * half, self.radius * half * half

    def log2_bound(self) -> Floats:
        """Return the binary logarithm of the greatest size that the number may have."""
        return self.exponent + np.log2(np.fmax(np.abs(self.mantissa), self.radius))

    def exceeds(self, other: "Wide", share: float) -> Floats:
        """Tell where this number may be larger in size than a share of the other."""
        size = (np.abs(self.mantissa) + self.radius) * _scale(self.exponent - other.exponent)
        return size > share * (np.abs(other.mantissa) + other.radius)

    def widened(self, share: Floats) -> "Wide":
        """Return the number with a further relative error."""
        return Wide(self.mantissa, self.radius + share * np.abs(self.mantissa), self.exponent)

    def aligned(self, other: "Wide") -> Aligned:
        """Bring two numbers to the greater of their exponents."""
        top = np.maximum(self.exponent, other.exponent)
        own, others = _scale(self.exponent - top), _scale(other.exponent - top)
        return Aligned(self.mantissa * own, self.radius * own, other.mantissa * others, other.radius * others, top)

    def __add__(self, other: "Wide") -> "Wide":
        if self is ZERO or other is ZERO:
            return other if self is ZERO else self
        return self.aligned(other).sum()

    def __neg__(self) -> "Wide":
        return self if self is ZERO else Wide(-self.mantissa, self.radius, self.exponent)

    def __mul__(self, other: "Wide") -> "Wide":
        if self is ZERO or other is ZERO:
            return ZERO
        product = self.mantissa * other.mantissa
        size = np.abs(self.mantissa) + self.radius
        radius = size * other.radius + np.abs(other.mantissa) * self.radius + ROUNDING * np.abs(product)
        return Wide.of(product, radius, self.exponent + other.exponent)

    def _log_error(self) -> Floats:
        """Return the error of the number's logarithm, which is infinite if the number may be 0."""
        room = np.maximum(np.abs(self.mantissa) - self.radius, 0)
        return np.where(self.radius == 0, 0.0, self.radius / room)

    def reciprocal(self) -> "Wide":
        """Return 1 / x."""
        inverse = np.divide(1, self.mantissa)
        return Wide(inverse, (self._log_error() + ROUNDING) * np.abs(inverse), -self.exponent)

    def log(self) -> "Wide":
        """Return log x. For a lost number that is the logarithm of its bound, with an infinite error."""
        size = np.where(self.mantissa == 0, self.radius, self.mantissa)
        value = np.log(size) + self.exponent * LOG2
        infinite = np.abs(value) > _LARGEST_LOG / 2
        error = self._log_error()
        error = error + np.abs(value) * np.where(error < VAST_NOISE, 1.5 * EPS, _LOG_ROUNDING / 100)
        return Wide.of(np.where(infinite, value * np.inf, value), np.where(infinite, 0.0, error))

    def exp(self) -> "Wide":
        """Return exp(x)."""
        value, error = self.floats()
        if some(overflowed := np.isinf(value)):
            # Such an x is as good as infinite, unless not even its sign is known.
            value = np.where(overflowed & (self.radius > np.abs(self.mantissa)), np.nan, value)
        return _exp(value, error, 0.0)

    def power(self, power: Floats) -> "Wide":
        """Return x**power, for a power that is exact."""
        vanished = self.mantissa == 0
        fraction, shift = np.frexp(np.where(vanished, self.radius, np.abs(self.mantissa)))
        log2_fraction, exponent = np.log2(2 * fraction), self.exponent + (shift - 1)
        # A short leading part of the power times the whole exponent is exact, so a large exponent costs no digits.
        leading = np.float32(np.clip(power, -1e38, 1e38)).astype(float)
        product = leading * exponent
        whole = np.rint(product)
        rest = LOG2 * ((product - whole) + (power - leading) * exponent + power * log2_fraction)
        error = np.abs(power) * (np.where(vanished, 0.0, self._log_error()) + EPS * log2_fraction)
        result = _exp(rest, error + ROUNDING, whole)
        if some(self.mantissa < 0):
            result.mantissa = result.mantissa * np.where(self.mantissa < 0, np.power(-1.0, power), 1.0)
        if some(vanished):
            bound = Wide(0.0, np.where(power > 0, result.mantissa, np.inf), result.exponent)
            result = Wide.of(np.power(0.0, power)).where(self.radius == 0, bound).where(vanished, result)
        return result


def _scale(exponent: Floats) -> Floats:
    """Return 2**exponent, for comparing two numbers. Two zeros give NaN, and an underflow would be slow."""
    return np.exp2(np.fmax(exponent, -3 * _BLOCK))


def _exp(value: Floats, error: Floats, exponent: Floats) -> Wide:
    """Return exp(value ± error) · 2**exponent, for any whole exponent."""
    lost = None
    if not every(error < VAST_NOISE):
        is_noise = (error <= _LOG_ROUNDING * np.abs(value + exponent)) | np.isinf(value)
        error = np.where(is_noise, np.fmin(error, VAST_NOISE), error)
        lost = (error > 1) & (error < np.inf)
        value, error = np.where(lost, value + error, value), np.expm1(error)
    if not every(np.abs(value) < _MODERATE):
        whole = np.where(np.abs(value) < _MODERATE, 0.0, np.rint(np.minimum(value, _LARGEST_LOG) / LOG2))
        rest = np.where(np.abs(whole) < 1 / EPS, value - whole * LOG2, np.where(value < -_LARGEST_LOG, -np.inf, 0.0))
        value, exponent = np.where(np.isnan(value), value, rest), exponent + np.maximum(whole, -2 * _LARGEST_LOG)
        error = error + np.minimum(EPS * np.abs(whole), VAST_NOISE)
    blocks = _BLOCK * np.rint(exponent / _BLOCK)
    result = np.exp(value) * np.exp2(exponent - blocks)
    if lost is None:
        return Wide.of(result, (error * (1 + error) + EPS) * result, blocks)
    return Wide.of(np.where(lost, 0.0, result), np.where(lost, 1.0, error + EPS) * result, blocks)


def own_error(function: Callable[..., Floats]) -> float:
    """Return the share that a special function is taken to lose, besides what it makes of its arguments' errors."""
    return 256 * EPS if function.__name__ in _ROUGH else 8 * EPS


def applied(function: Callable[..., Floats], *arguments: Wide | Floats) -> Wide:
    """Return any function of floats, with the error that it makes of its arguments' errors."""
    pairs = [each.floats() if isinstance(each, Wide) else (each, None) for each in arguments]
    values = [value for value, _ in pairs]
    result = function(*values)
    total = own_error(function) * np.abs(result) + TINY
    for i, (value, error) in enumerate(pairs):
        if error is not None:
            total = total + inherited(function, values, i, error + ROUNDING * np.abs(value) + TINY, result)
    return Wide.of(result, total)


def inherited(function: Callable[..., Floats], values: list[Floats], i: int, error: Floats, result: Floats) -> Floats:
    """Return the error in a function's result that comes from the error of its i-th argument."""
    # An error that is no longer small is taken at its own size, as the function may level off.
    nudge = np.where(NUDGE * NUDGE * error < np.abs(values[i]), NUDGE, 1.0)
    nudged = function(*values[:i], values[i] + nudge * error, *values[i + 1 :])
    return np.abs(nudged - result) / nudge


ZERO = Wide(0.0, 0.0, -np.inf)
ONE = Wide(1.0, 0.0, 0.0)
