"""Expectations of residual life that no single table holds: up to a horizon, and of a fractional order.

Each is the mean of another lifetime, min(T, horizon) or (T - t)**order, which the same engine tabulates.
"""

import functools
import math

import attrs
import numpy as np

from mrlframe.errors import hold_accuracy_warnings, warn_accuracy
from mrlframe.lifetime.evaluation.evaluator import Evaluator
from mrlframe.lifetime.tabulation.cumhazard_scan import ScanEnd
from mrlframe.lifetime.tabulation.log_table import TABLE_PAYS_FROM
from mrlframe.numerics.floats import EPS, TINY
from mrlframe.numerics.integrate.finite import integrate
from mrlframe.protocol import Array

_MOST_TABLES = 8
"""With more distinct horizons than this, one quadrature for each age is cheaper than a table for each horizon."""
_MOST_CANCELLED = 3e3
"""A table is good to about 1e-14, which a difference may magnify by this much."""
_NEAR_END = 1e-9
"""In this last share of a bounded support, the time left has seven digits or fewer."""
_NEVER_REACHED = 1e30
"""A horizon with this cumulative hazard is as good as none, and may be too far for one axis to span."""


@attrs.frozen
class _Stopped:
    """The lifetime min(T, horizon)."""

    evaluator: Evaluator
    horizon: float

    def support(self) -> tuple[float, float]:
        return self.evaluator.low, self.horizon

    def kinks(self) -> Array:
        return self.evaluator.kinks()

    def cumhazard(self, t: Array) -> Array:
        return self.evaluator.call("cumhazard", t)

    def hazard(self, t: Array) -> Array:
        return self.evaluator.hazard(t)


@functools.lru_cache(maxsize=2 * _MOST_TABLES)
def _stopped(evaluator: Evaluator, horizon: float) -> Evaluator:
    return Evaluator(_Stopped(evaluator, horizon), evaluator.name)


def mrl_to_horizon(evaluator: Evaluator, t: Array, horizon: Array) -> Array:
    """Return E[min(T, horizon) - t | T > t], which is 0 from the horizon on."""
    result = np.where(np.isnan(t) | np.isnan(horizon), np.nan, np.where(t < horizon, horizon - t, 0.0))
    unreached = np.zeros(t.size, dtype=bool)
    # Where H is infinite only because its formula overflows, a heavy tail goes on counting up to the horizon.
    latest = evaluator.cumhazard(np.fmax.reduce(horizon, keepdims=True))[0]
    if not latest <= _NEVER_REACHED and evaluator.scan.ending is ScanEnd.STEEP:
        unreached = (evaluator.cumhazard(horizon) > _NEVER_REACHED) & (evaluator.cumhazard(t) < _NEVER_REACHED / 2)
    if (unlimited := (horizon >= evaluator.high) | unreached).any():
        result[unlimited] = evaluator.mrl(t[unlimited])
    limited = np.flatnonzero((t < horizon) & (horizon > evaluator.low) & ~unlimited)
    distinct = np.unique(horizon[limited])
    # A table needs room between the start of the support and the horizon.
    if distinct.size > _MOST_TABLES or (distinct - evaluator.low < 1e-6 * distinct + TINY / EPS).any():
        if limited.size >= TABLE_PAYS_FROM:
            result[limited] = _by_difference(evaluator, t[limited], horizon[limited])
            limited = limited[np.isnan(result[limited])]
        result[limited] = _by_quadrature(evaluator, t[limited], horizon[limited])
        return result
    for end in distinct:
        which = limited[horizon[limited] == end]
        result[which] = _stopped(evaluator, float(end)).mrl(t[which])
    return result


def _by_difference(evaluator: Evaluator, t: Array, horizon: Array) -> Array:
    """Return the MRL less that of the survivors at the horizon, or NaN where too many digits would be lost.

    Both are counted to a common, later horizon, so that they are finite and no larger than they need be.
    """
    later = evaluator.low + 2.0 ** math.ceil(math.log2(horizon.max() - evaluator.low))
    whole = evaluator if later >= evaluator.high else _stopped(evaluator, later)
    with hold_accuracy_warnings() as held:
        before, after = (evaluator.cumhazard_table(ages, evaluator.valid_cumhazard) for ages in (t, horizon))
        rest = np.exp(before - after) * whole.mrl(horizon)
        result = whole.mrl(t) - rest
    sound = (result * _MOST_CANCELLED > rest * (1 + after)) & (not held)
    return np.where(sound, result, np.nan)


def _by_quadrature(evaluator: Evaluator, t: Array, horizon: Array) -> Array:
    start = np.maximum(t, evaluator.low)
    before = evaluator.valid_cumhazard(start)
    # The hazard at the age sets how much the rounding of an age shows in H.
    nudged = np.minimum(start * (1 + 1e-9), horizon)
    noise = EPS * (before + 1e9 * np.minimum(evaluator.valid_cumhazard(nudged) - before, 1e9) * (start > evaluator.low))
    area, error = integrate(
        lambda extra, i: np.exp(np.minimum(before[i] - evaluator.valid_cumhazard(start[i] + extra), 0.0)),
        np.zeros_like(start),
        horizon - start,
        1e-12 + 4 * noise,
    )
    evaluator.report("MRL to the horizon", t, np.where(np.isnan(area), np.inf, np.maximum(error, noise)))
    return np.nan_to_num(area) + (start - t)


@attrs.frozen
class _Power:
    """The lifetime ((T - age) / unit)**order given T > age."""

    evaluator: Evaluator
    age: float
    unit: float
    order: float

    def support(self) -> tuple[float, float]:
        low, high = max(self.evaluator.low - self.age, 0.0), self.evaluator.high - self.age
        return (low / self.unit) ** self.order, float(np.float64(high / self.unit) ** self.order)

    def cumhazard(self, y: Array) -> Array:
        extra, high = self.unit * y ** (1 / self.order), self.evaluator.high
        gain = self.evaluator.increment(np.full_like(y, self.age), extra)
        left, anchor = high - self.age - extra, _NEAR_END * high
        if (near := (left < anchor) & (high - self.age > 4 * anchor)).any():
            # So close to an end, H may waver with the rounding of the age. It goes on as the power that it has.
            first, second = self.evaluator.increment(np.full(2, self.age), high - self.age - anchor * np.array([4, 1]))
            gain[near] = second + (second - first) * np.log(anchor / np.maximum(left[near], 0.0)) / math.log(4)
        return np.where(np.isnan(gain) & near, np.inf, gain)


def fractional_moment(evaluator: Evaluator, t: Array, order: float) -> Array:
    """Return E[(T - t)**order | T > t] for any positive order, with one table for each age."""
    result = np.where(t >= evaluator.high, 0.0, np.where(np.isnan(t), np.nan, np.inf))
    quantity = f"residual moment of order {order:g}"
    if evaluator.high == math.inf and evaluator.scan.lacks_moment(order):
        evaluator.scan.report_infinite(evaluator.name, quantity)
        return result
    for i in np.flatnonzero((t < evaluator.high) & (t > -np.inf)):
        unit = float(evaluator.residual_quantile(t[i : i + 1], np.ones(1))[0]) or 1.0
        power = Evaluator(_Power(evaluator, float(t[i]), unit, order), evaluator.name)
        # The table's own warning would speak of the power's MRL, at an age that nobody asked about.
        with hold_accuracy_warnings() as held:
            result[i] = power.mrl(np.zeros(1))[0] * np.float64(unit) ** order
        if held:
            warn_accuracy(
                f"{evaluator.name}: the {quantity} at age {t[i]:.10g} may be wrong by more than 1e-9 of its value"
            )
    return result
