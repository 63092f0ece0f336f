"""Any model's values with their confidence limits, by the method that suits the model."""

import functools
import math
from collections.abc import Callable
from typing import TypeAlias

import attrs
import numpy as np
from numpy.typing import ArrayLike

from mrlframe.estimation.interval_methods import IntervalMethods
from mrlframe.estimation.intervals import DeltaMethod, Interval, Quantity, evaluate
from mrlframe.estimation.result import Fit
from mrlframe.io.models import EstimatedLifetime
from mrlframe.lifetime.lifetime import Lifetime
from mrlframe.report.collected_warnings import Caution, optional

Uncertainty: TypeAlias = Callable[[Quantity], Interval]
"""Gives the estimate and the interval for any positive function of an estimated lifetime."""

FEW_FAILURES = 20
"""The usual rule of thumb. Below this, delta limits on a life cover too seldom, and likelihood ratios better."""


@attrs.frozen
class ValueWithLimits:
    """A value with its confidence limits. Whichever is unknown is NaN."""

    value: float
    low: float = math.nan
    high: float = math.nan

    @classmethod
    def of(cls, interval: Interval) -> "ValueWithLimits":
        """Take the numbers of an interval for one quantity."""
        return cls(float(interval.estimate), float(interval.low), float(interval.high))

    @classmethod
    def each_of(cls, interval: Interval) -> list["ValueWithLimits"]:
        """Take the numbers of an interval for a row of quantities."""
        return [cls(*cell) for cell in np.column_stack([interval.estimate, *interval]).tolist()]


def prefers_profile(fit: Fit, method: str | None) -> bool:
    """Tell whether to give likelihood-ratio limits: if that is the `method`, or by default with few failures."""
    return method == "profile" or (method is None and fit.data.failures < FEW_FAILURES)


def uncertainty_of(model: object, level: float, method: str | None = "delta") -> Uncertainty | None:
    """Return the way to a model's intervals, if it has any. The `method` concerns only a fit."""
    if isinstance(model, Fit) and model.covariance is None:
        return None
    # Without a contour, each of a report's many likelihood-ratio limits would take a search of its own.
    if isinstance(model, Fit) and prefers_profile(model, method) and model._contour(level):
        return functools.partial(model.profile_interval, level=level)
    if isinstance(model, EstimatedLifetime):
        return functools.partial(DeltaMethod.of(model, model.covariance).interval, level=level, positive=True)
    return functools.partial(model.delta_interval, level=level) if isinstance(model, IntervalMethods) else None


@attrs.define
class OneModel(IntervalMethods):
    """A lifetime's values, with limits where it has any. A fault in the limits is a caution, and the values stand.

    The level is that of the `uncertainty`. `method` says how the limits were found, once any have been.
    """

    lifetime: Lifetime
    uncertainty: Uncertainty | None
    cautions: list[Caution]
    for_reliability: Uncertainty | None = None
    method: str | None = None

    def sf_interval(self, t: ArrayLike, *, given: ArrayLike = 0.0, level: float = 0.95) -> Interval:
        """Return the reliability, with limits by its own method if it has one."""
        model = OneModel(self.lifetime, self.for_reliability or self.uncertainty, self.cautions)
        return IntervalMethods.sf_interval(model, t, given=given, level=level)

    def delta_interval(self, quantity: Quantity, *, level: float = 0.95, positive: bool = True) -> Interval:
        """Return a positive quantity. Its limits are NaN where it is 0 or infinite."""
        value = evaluate(quantity, self.lifetime)
        varies, limits = (value > 0) & (value < np.inf), np.full((2, *value.shape), np.nan)
        if self.uncertainty and varies.any():
            with optional("intervals", self.cautions):
                found = self.uncertainty(lambda life: np.asarray(quantity(life))[varies])
                limits[:, varies], self.method = (found.low, found.high), found.method
        return Interval._of(value, limits[0], limits[1], level, self.method or "none")
