"""Numbers as an anchor plus a much smaller offset, so that when anchors cancel, the offset still has all its digits.

For a small z, exp(-z) is the anchor 1 and the offset expm1(-z), and 1 - exp(-z) leaves that offset. An offset may have
an anchor and an offset of its own, to some `depth`, for formulas in which the first-order terms cancel too.

Anchors that cancel to rounding are taken to cancel on paper, but only if they are like terms: constant multiples of one
function of age. That is read from their *signatures*. A constant has the signature 0. Any other quantity that is not a
product of known ones gets a pseudo-random signature from its `key`, which is a hash of the expression that made it.
Signatures add in a product, so t**2 and t * t have the same, and z / (1 + z) has a constant anchor where z is large.

The first and the last element along the last axis must belong to the two ends of the support; see `_is_limit`.
"""

import functools
import math
from collections.abc import Callable, Hashable
from typing import TypeAlias

import numpy as np

from mrlframe.numerics.arithmetic.wide import ONE, ROUNDING, ZERO, Aligned, Floats, Wide, every, some
from mrlframe.numerics.floats import EPS
from mrlframe.protocol import Array

SMALL = 0.25
"""An offset stays apart from its anchor up to this share of it, and power series are used up to this argument."""
TERMS = 32
"""Of a power series. SMALL**TERMS is below rounding, with some terms to spare for the depth."""
_LIKE = 1e-12
"""Signatures that differ by less than this differ by rounding."""
_CONSTANT_ROUNDING = 64 * EPS
"""A constant such as (1 + k) / sqrt(2 pi) was worked out in floats, and may be wrong by this much unseen."""
_MOST_ROUNDING = 1e-9
"""Like terms that differ by more than this share do not cancel on paper, whatever their error bounds."""
_NEAR_MISS = 1e-11
"""Like terms that differ by less than this share might."""
_FAR_SMALLER = 2.0**-10
"""A constant that is this much smaller than another loses three digits or more when the two are added."""

Operand: TypeAlias = "Expansion | Floats"


class Expansion:
    """An array of numbers, each ``anchor + offset``. At depth 0 there is no offset, and the signature is unused."""

    __slots__ = ("anchor", "depth", "key", "offset", "signature", "summands")
    __array_ufunc__ = None  # So that an array on the left of an operator leaves it to this class.

    def __init__(self, anchor: Wide, signature: Floats, offset: "Expansion | None", key: Hashable) -> None:
        self.anchor, self.signature, self.offset, self.key = anchor, signature, offset, hash(key)
        self.depth: int = 0 if offset is None else offset.depth + 1
        self.summands: tuple[Expansion, Expansion] | None = None

    @classmethod
    def term(cls, anchor: Wide, signature: Floats, depth: int, key: Hashable) -> "Expansion":
        """Return an anchor alone."""
        return cls(anchor, signature, _zero(depth - 1) if depth else None, key)

    @classmethod
    def variable(cls, value: Wide, depth: int, key: Hashable) -> "Expansion":
        """Return a function of age that is unlike all others, except for those with the same key."""
        return cls.term(value, _signature(value, key) if depth else 0.0, depth, key)

    def constant(self, value: Operand) -> "Expansion":
        """Return a constant, or another expansion as it is, for use with this one."""
        if isinstance(value, Expansion):
            return value
        value = np.asarray(value, dtype=float)
        return _constant(value, self.depth) if value.ndim else _single_constant(float(value), self.depth)

    def derived(self, value: Wide, *name: Hashable) -> "Expansion":
        """Return a function of this number about which nothing is known but its value."""
        return Expansion.variable(value, self.depth, (self.key, *name))

    def total(self) -> Wide:
        """Return the sum of anchor and offset."""
        return self.anchor if self.offset is None else self.anchor + self.offset.total()

    def floats(self) -> tuple[Floats, Floats]:
        """Return the nearest floats and their errors."""
        return self.total().floats()

    def sign(self) -> Floats:
        """Return -1, 0 or 1, also for a number that underflows."""
        return np.sign(self.anchor.mantissa)

    def is_small(self) -> Floats:
        """Tell where a power series in this number may be used."""
        return self.anchor.log2_bound() < math.log2(SMALL)

    def is_constant(self) -> Floats:
        """Tell where the anchor does not depend on age."""
        return np.abs(self.signature) < _LIKE

    def map(self, function: Callable[..., Floats], *others: "Expansion", key: Hashable) -> "Expansion":
        """Apply a function that only rearranges arrays to each part of this number, and of the others."""
        key = (key, self.key, *(other.key for other in others))
        offsets = [other.offset for other in others if other.offset is not None]
        return Expansion(
            self.anchor.map(function, *(other.anchor for other in others)),
            function(self.signature, *(other.signature for other in others)),
            None if self.offset is None else self.offset.map(function, *offsets, key=key),
            key,
        )

    def where(self, mask: Floats, other: Operand) -> "Expansion":
        """Return this number where the mask is true, and the other elsewhere."""
        other, mask = self.constant(other), np.asarray(mask)
        if self is other or every(mask):
            return self
        if not some(mask):
            return other
        key = (mask.tobytes(), self.key, other.key)
        if self.offset is None or other.offset is None:
            return Expansion(self.anchor.where(mask, other.anchor), 0.0, None, key)
        signature = _either(mask, self.signature, other.signature)
        return Expansion(self.anchor.where(mask, other.anchor), signature, self.offset.where(mask, other.offset), key)

    def shallower(self) -> "Expansion":
        """Return the number at one depth less."""
        assert self.offset is not None
        if self.offset.offset is None:
            return Expansion(self.total(), 0.0, None, self.key)
        return Expansion(self.anchor, self.signature, self.offset.shallower(), self.key)

    def deeper(self) -> "Expansion":
        """Return the number at one depth more."""
        if self is _zero(self.depth):
            return _zero(self.depth + 1)
        if self.offset is None:
            return Expansion.variable(self.anchor, 1, self.key)
        return Expansion(self.anchor, self.signature, self.offset.deeper(), self.key)

    def split(self) -> tuple[Wide, "Expansion"]:
        """Return the constant anchor, or 0 if there is none, and the rest of the number at one depth less."""
        assert self.offset is not None
        constant = self.is_constant()
        if not some(constant):
            return ZERO, self.shallower()
        return self.anchor.where(constant, ZERO), self.offset.where(constant, self.shallower())

    def scaled(self, factor: Wide, signature: Floats, key: Hashable) -> "Expansion":
        """Return the product with a single term."""
        if self.anchor is ZERO:
            return self
        offset = None if self.offset is None else self.offset.scaled(factor, signature, key)
        return Expansion(self.anchor * factor, self.signature + signature, offset, (self.key, "*", key))

    def widened(self, share: Floats) -> "Expansion":
        """Return the number with a further relative error."""
        if self.anchor is ZERO:
            return self
        return Expansion(self.anchor.widened(share), self.signature, self.offset, self.key)

    def settled(self) -> "Expansion":
        """Let the offset replace an anchor of 0, and join the two wherever the offset is not small."""
        if self.offset is None or self.offset.anchor is ZERO:
            return self
        large = self.offset.anchor.exceeds(self.anchor, SMALL)
        if not some(large):
            return self
        joined = self.derived(self.total(), "joined")
        if self.depth > 1:
            joined = self.offset.deeper().where(self.anchor.exponent == -np.inf, joined)
        return joined.where(large, self)

    def __add__(self, other: Operand) -> "Expansion":
        other = self.constant(other)
        if self.anchor is ZERO or other.anchor is ZERO:
            return other if self.anchor is ZERO else self
        key = ("+", *sorted((self.key, other.key)))
        if self.offset is None or other.offset is None:
            return Expansion(self.anchor + other.anchor, 0.0, None, key)

        pair = self.anchor.aligned(other.anchor)
        first_size, second_size = np.abs(pair.first) + pair.first_radius, np.abs(pair.second) + pair.second_radius
        leads = (first_size >= second_size) | np.isnan(first_size)
        anchor, signature = self.anchor.where(leads, other.anchor), _either(leads, self.signature, other.signature)
        minor, offset = other.anchor.where(leads, self.anchor), self.offset + other.offset

        like = np.abs(self.signature - other.signature) < _LIKE
        if some(like):
            lopsided = like & (np.minimum(first_size, second_size) < _FAR_SMALLER * np.maximum(first_size, second_size))
            if some(lopsided):
                like = like & ~(lopsided & ~(_is_limit(self.anchor) & _is_limit(other.anchor)))
            merged, share = _merged(pair)
            anchor, minor = merged.where(like, anchor), ZERO.where(like, minor)
            offset = offset.widened(np.where(like, share, 0.0))
        minor_signature = _either(leads, other.signature, self.signature) if offset.depth else 0.0
        offset += Expansion.term(minor, minor_signature, offset.depth, key)
        return Expansion(anchor, signature, offset, key).settled()

    def __neg__(self) -> "Expansion":
        if self.anchor is ZERO:
            return self
        return Expansion(-self.anchor, self.signature, None if self.offset is None else -self.offset, ("-", self.key))

    def __mul__(self, other: Operand) -> "Expansion":
        other = self.constant(other)
        if self.offset is None or other.offset is None or other.offset.anchor is ZERO:
            return other if other.anchor is ZERO else self.scaled(other.anchor, other.signature, other.key)
        if self.offset.anchor is ZERO:
            return self if self.anchor is ZERO else other.scaled(self.anchor, self.signature, self.key)
        offset = other.offset.scaled(self.anchor, self.signature, self.key) + self.offset * other.shallower()
        key = ("*", *sorted((self.key, other.key)))
        return Expansion(self.anchor * other.anchor, self.signature + other.signature, offset, key).settled()

    def __sub__(self, other: Operand) -> "Expansion":
        return self + -self.constant(other)

    def __rsub__(self, other: Floats) -> "Expansion":
        return self.constant(other) + -self

    def __truediv__(self, other: Operand) -> "Expansion":
        return self * self.constant(other).reciprocal()

    def __rtruediv__(self, other: Floats) -> "Expansion":
        return self.constant(other) * self.reciprocal()

    __radd__, __rmul__ = __add__, __mul__

    def __abs__(self) -> "Expansion":
        return (-self).where(self.sign() < 0, self)

    def _factored(self) -> tuple[Wide, "Expansion"]:
        """Return a and r such that the number is a (1 + r). A constant a that is 1 but for rounding is exactly 1."""
        assert self.offset is not None
        anchor, ratio = self.anchor, self.offset
        if ratio.anchor is not ZERO:
            inverse = ONE.where(anchor.mantissa == 0, anchor).reciprocal()
            ratio = ratio.scaled(inverse, -self.signature, self.key)
        if some(constant := self.is_constant()):
            value, error = anchor.floats()
            anchor = ONE.where(constant & is_rounding(value - 1, 1.0, error), anchor)
        return anchor, ratio

    def reciprocal(self) -> "Expansion":
        """Return 1 / x."""
        inverse, key = self.anchor.reciprocal(), ("1/", self.key)
        if self.offset is None or self.offset.anchor is ZERO:
            return Expansion.term(inverse, -self.signature, self.depth, key)
        ratio = self._factored()[1]
        offset = (-ratio / (ratio + 1.0)).scaled(inverse, -self.signature, key)
        return Expansion(inverse, -self.signature, offset, key)

    def exp(self) -> "Expansion":
        """Return exp(x)."""
        constant, rest = self.split()
        result = _exp_beside_one(rest)
        return result if constant is ZERO else result.scaled(constant.exp(), 0.0, self.key)

    def log(self) -> "Expansion":
        """Return log x."""
        anchor, ratio = self._factored()
        value, key = anchor.log(), ("log", self.key)
        signature = np.where(self.is_constant(), 0.0, _signature(value, key))
        return Expansion(value, signature, _log1p(ratio), key).settled()

    def __pow__(self, power: Operand) -> "Expansion":
        if isinstance(power, Expansion):
            return (power * self.log()).exp()
        power = np.asarray(power, dtype=float)
        if power.ndim == 0 and power == 2:
            return self * self
        anchor, ratio = self._factored()
        raised, signature, key = anchor.power(power), self.signature * power, (self.key, "**", power.tobytes())
        if ratio.anchor is ZERO:
            return Expansion.term(raised, signature, self.depth, key)
        return _exp_beside_one(_log1p(ratio) * power).scaled(raised, signature, key)

    def __rpow__(self, base: Floats) -> "Expansion":
        return self.constant(base) ** self

    def series(self, coefficients: Array) -> "Expansion":
        """Return a power series in a small number. Its coefficients are at most about 1, and none is 0."""
        key = (self.key, coefficients.tobytes())
        if self.offset is None:
            value, error = self.floats()
            total = np.polynomial.polynomial.polyval(value, coefficients)
            error = EPS * np.abs(total) + 2 * abs(coefficients[1]) * error
            return Expansion(Wide.of(total, error), 0.0, None, key)
        rest = self.shallower()
        first = Wide.of(coefficients[0], ROUNDING * abs(coefficients[0]))
        return Expansion(first, 0.0, rest * rest.series(coefficients[1:]), key)


@functools.cache
def _zero(depth: int) -> Expansion:
    return Expansion.term(ZERO, 0.0, depth, "zero")


def _constant(value: Floats, depth: int) -> Expansion:
    anchor = Wide.of(value, 0.0, np.where(np.isinf(value), np.inf, 0.0))
    return Expansion.term(anchor, 0.0, depth, (np.shape(value), np.asarray(value).tobytes()))


_single_constant = functools.lru_cache(maxsize=256)(_constant)


def _either(mask: Floats, chosen: Floats, otherwise: Floats) -> Floats:
    """Do as ``np.where``, but keep a single signature single, which spares much work later."""
    return chosen if every(mask) else np.where(mask, chosen, otherwise) if some(mask) else otherwise


def _signature(value: Wide, key: Hashable) -> Floats:
    """Return pseudo-random numbers from 1 to 3. They differ within a table, whose terms may yet be summed."""
    shape, seed = np.shape(value.mantissa), hash(key) % 1_000_000_007 / 1e6
    return 2 + (np.sin(seed + np.arange(math.prod(shape))).reshape(shape) if len(shape) > 1 else math.sin(seed))


def is_rounding(difference: Floats, size: Floats, error: Floats) -> Floats:
    """Tell where two like terms of about this size differ by no more than their rounding."""
    return np.abs(difference) < _CONSTANT_ROUNDING * size + np.minimum(error, _MOST_ROUNDING * size)


def _merged(pair: Aligned) -> tuple[Wide, Floats]:
    """Return the sum of like terms, and the relative error that their offsets inherit where that sum is taken for 0."""
    total, difference = pair.sum(), pair.first + pair.second
    size, error = np.abs(pair.first), pair.first_radius + pair.second_radius
    cancels = is_rounding(difference, size, error)
    doubtful = ~cancels & (np.abs(difference) < _NEAR_MISS * size)
    if some(doubtful):
        total = total.widened(np.where(doubtful, 1.0, 0.0))
    return ZERO.where(cancels, total), np.where(cancels, (error + np.abs(difference)) / size, 0.0)


def _is_limit(anchor: Wide) -> Floats:
    """Tell where an anchor is the one that the same expression has at an end of the support.

    A small limit is meant to cancel against a constant that was rounded in floats, as exp(-k) does in
    (1 - exp(-k G)) / (1 - exp(-k)), so it must be rounded in the same way. Any other is a value in passing, as
    ndtr(-10) is in ndtr(log(t) - 10) near t = 1, and must keep its digits.
    """
    size = np.atleast_1d(anchor.log2_bound())
    return (size == size[..., :1]) | (size == size[..., -1:])


_ORDERS = np.arange(1.0, TERMS + 1)
_EXPM1 = 1 / np.cumprod(_ORDERS)
_LOG1P = -((-1) ** _ORDERS) / _ORDERS


def _through_zero(x: Expansion, function: np.ufunc, coefficients: Array) -> Expansion:
    """Return expm1 or log1p of a small number, as x times a factor near 1 that has these coefficients."""
    if x.anchor is ZERO:
        return x
    if x.offset is not None:
        return x * x.series(coefficients)
    value, error = x.floats()
    factor = np.where(np.abs(value) < EPS, 1.0, function(value) / value)
    return x.scaled(Wide(factor, 1.5 * EPS + 2 * error, 0.0), 0.0, function.__name__)


def _log1p(x: Expansion) -> Expansion:
    return _through_zero(x, np.log1p, _LOG1P)


def _exp_beside_one(x: Expansion) -> Expansion:
    """Return exp(x) at one depth more, with the anchor 1 where x is small."""
    small, key = x.is_small(), ("exp", x.key)
    if not some(small):
        return Expansion.variable(x.total().exp(), x.depth + 1, key)
    near = Expansion(ONE, 0.0, _through_zero(x, np.expm1, _EXPM1), key)
    return near if every(small) else near.where(small, Expansion.variable(x.total().exp(), x.depth + 1, key))
