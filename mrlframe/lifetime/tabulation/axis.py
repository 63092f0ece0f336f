"""The logarithmic axis along which a lifetime is scanned and tabulated."""

import math

import attrs
import numpy as np

from mrlframe.numerics.floats import EPS, LARGEST_AGE
from mrlframe.protocol import Array

_CLEARANCE = 2.0**-44
"""The axis stops 256 floats short of an end other than 0: any closer, and a panel's nodes would coincide."""


@attrs.frozen
class Axis:
    """Maps the support onto the real line, so that a power law at either end becomes a straight line.

    The coordinate is u = log((t - low) / scale), or log((t - low) / (high - t)) on a finite support.
    The span is a length that residual life is measured in: it levels off at `low`, and at the other end
    grows like the age or shrinks like the time that is left. On both kinds of support dt/du = span / (1 + exp(-u)).
    """

    low: float
    high: float
    scale: float = 1.0

    @property
    def bounded(self) -> bool:
        """Whether the support ends at a finite age."""
        return self.high < math.inf

    def coordinate(self, t: Array) -> Array:
        """Return u at ages inside the support."""
        elapsed = t - self.low if self.low else t
        return np.log(elapsed / (self.high - t) if self.bounded else elapsed * (1 / self.scale))

    def age(self, u: Array) -> Array:
        """Return the age at each coordinate."""
        odds: Array = np.exp(u)
        if not self.bounded:
            return self.low + self.scale * odds
        left = (self.high - self.low) / (1 + odds)
        return np.where(u < 0, self.low + left * odds, self.high - left)

    def span(self, t: Array) -> Array:
        """Return the span at each age."""
        if self.bounded:
            return self.high - t
        return (t - self.low if self.low else t) + self.scale

    def locate(self, t: float) -> tuple[float, float]:
        """Return the coordinate and the span at one age, to the same bit as for an array."""
        elapsed = t - self.low
        if self.high < math.inf:
            return float(np.log(elapsed / (self.high - t))), self.high - t
        return float(np.log(elapsed * (1 / self.scale))), elapsed + self.scale

    def rounding(self, u: Array) -> Array:
        """Return how far rounding may move each coordinate, which is far where the support ends at an age above 0."""
        t = self.age(u)
        return EPS * (np.abs(u) + t / np.minimum(t - self.low, self.high - t))

    def log_span(self, u: Array) -> Array:
        """Return the logarithm of the span, up to a constant."""
        growth = np.log1p(np.exp(u))
        return -growth if self.bounded else growth

    def limits(self) -> tuple[float, float]:
        """Return the least and the greatest coordinate that floating point can serve."""
        unit = self.high - self.low if self.bounded else self.scale
        first = max(self.low * _CLEARANCE / unit, 1 / LARGEST_AGE / unit, 1 / LARGEST_AGE)
        last = unit / (self.high * _CLEARANCE) if self.bounded else min(LARGEST_AGE / unit, LARGEST_AGE)
        return math.log(first), math.log(last)
