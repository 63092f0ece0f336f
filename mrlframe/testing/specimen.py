"""One member of a family under test, and the ages at which it is examined."""

import functools
import math
from collections.abc import Callable, Mapping

import attrs
import numpy as np
from numpy.typing import NDArray

from mrlframe import registry
from mrlframe.errors import PROMISED_ACCURACY
from mrlframe.lifetime.evaluation.evaluator import evaluator_of
from mrlframe.lifetime.lifetime import Lifetime
from mrlframe.lifetime.tabulation.axis import Axis
from mrlframe.numerics.floats import EPS
from mrlframe.protocol import Array

LEAST_CUMHAZARD, GREATEST_CUMHAZARD = 1e-290, 1e4
"""A family is held to its accuracy from just above underflow to a survival of exp(-10000)."""
_REACH = 40 * math.log(10)
"""It is not examined more than 40 decades from its bulk, where an honest power of the age may overflow."""
_CLEARANCE = 1e-6
"""Nor nearer than this share to an end other than 0, where the rounding of the age itself is the larger error."""
_DOUBT = PROMISED_ACCURACY / 100
"""The margin is for the checks that take differences of H."""
_NO_EXCUSE = (0.01, 600.0)
"""Between these cumulative hazards a survival function neither rounds to 1 nor underflows."""
_LEVELS = np.concatenate(
    [np.geomspace(LEAST_CUMHAZARD, 1e-20, 30, endpoint=False), np.geomspace(1e-20, GREATEST_CUMHAZARD, 120)]
)


class ConformanceError(AssertionError):
    """A family failed a check. The message says where, and what to change."""


@attrs.frozen
class _Bare:
    """A model without its fast paths."""

    cumhazard: Callable[[Array], Array]
    support: tuple[float, float]
    kinks: Array = attrs.field(eq=False)


class Specimen:
    """A family with one set of parameters. Its callers switch NumPy's warnings off."""

    def __init__(self, name: str, family: type, params: Mapping[str, float]) -> None:
        self.name, self.family, self.params = name, family, dict(params)
        self.life = registry.instantiate(name, family, params)
        self.evaluator = evaluator_of(self.life)
        self.axis = Axis(self.evaluator.low, self.evaluator.high)

    def varied(self, **changes: float) -> Lifetime | None:
        """Return the lifetime with some parameters changed, or None if the family refuses them."""
        try:
            return registry.instantiate(self.name, self.family, self.params | changes)
        except ValueError:
            return None

    @functools.cached_property
    def generic(self) -> Lifetime:
        """The lifetime that the cumulative hazard alone defines."""
        return Lifetime(_Bare(self.life.model.cumhazard, self.life.support(), self.evaluator.kinks()), name=self.name)

    def cumhazard(self, t: Array) -> Array:
        """Return just what the family's formula does."""
        return self.evaluator.call("cumhazard", t)

    @functools.cached_property
    def window(self) -> Array:
        """Rising ages, evenly spread along the axis, over all of the range that is examined."""
        low, high = self.life.support()
        u = np.arange(*self.axis.limits())
        cumhazard = np.abs(self.cumhazard(self.axis.age(u)))
        # A family in which most units never fail has its bulk where half of the rest have failed.
        bulk = u[np.argmax(cumhazard >= min(math.log(2), np.nan_to_num(cumhazard).max() / 2))]
        first, last = max(u[0], bulk - _REACH), min(u[-1], bulk + _REACH)
        unit = high - low if self.axis.bounded else 1.0
        if low > 0:
            first = max(first, min(math.log(_CLEARANCE * low / unit), bulk - 5))
        if self.axis.bounded:
            last = min(last, max(-math.log(_CLEARANCE * high / unit), bulk + 5))
        return self.axis.age(np.linspace(first, last, 400))

    @functools.cached_property
    def ages(self) -> Array:
        """Rising ages that follow both the window and the cumulative hazard, wherever accuracy is asked for."""
        scan = self.evaluator.scan
        log_cumhazard = np.log(np.maximum(scan.cumhazard, LEAST_CUMHAZARD / 10))
        by_level = self.axis.age(np.interp(np.log(_LEVELS), log_cumhazard, self.axis.coordinate(scan.ages)))
        ages = np.union1d(self.window[::4], by_level[(by_level > self.window[0]) & (by_level < self.window[-1])])
        cumhazard = self.cumhazard(ages)
        return ages[(cumhazard >= LEAST_CUMHAZARD) & (cumhazard <= GREATEST_CUMHAZARD) & ~self.admits_doubt(ages)]

    def admits_doubt(self, t: Array) -> NDArray[np.bool_]:
        """Tell where the family reports that H has lost digits, and no better formula for its input could help."""
        if not self.evaluator.offers("cumhazard_error"):
            return np.zeros(t.shape, dtype=bool)
        cumhazard = self.cumhazard(t)
        doubted = ~(self.evaluator.call("cumhazard_error", t) < _DOUBT * np.minimum(cumhazard, 1))
        return doubted & ((cumhazard < _NO_EXCUSE[0]) | (cumhazard > _NO_EXCUSE[1]))

    def room(self, t: Array) -> Array:
        """Return the distance from each age to the nearer end of the support."""
        return np.minimum(t - self.evaluator.low, self.evaluator.high - t)

    def blur(self, t: Array) -> Array:
        """Return the relative error that a few roundings of the age cause in a power of the distance to an end."""
        return 32 * EPS * t / self.room(t)
