"""The integral of a non-negative function from either end of a support to any age, as a logarithm.

The sums up to each knot are tabulated once. The rest of the way is a fixed Gauss rule on the function itself, so the
result is as smooth as the function, and keeps its relative accuracy however small it is.
"""

import math

import attrs
import numpy as np
from numpy.typing import NDArray

from mrlframe.numerics import panels
from mrlframe.numerics.breakdown import FAINT, IMMENSE_AGE
from mrlframe.numerics.floats import EPS, NEGLIGIBLE, TINY
from mrlframe.numerics.integrate.log_panels import Function, LogPanels, lay_out, log_distance, log_integrand
from mrlframe.numerics.logspace import log1mexp
from mrlframe.protocol import Array


def _gauss(nodes: int, pieces: int) -> tuple[Array, Array]:
    """Return the points and weights of a composite Gauss rule on (0, 1)."""
    points, weights = np.polynomial.legendre.leggauss(nodes)
    return ((np.arange(pieces)[:, None] + (points + 1) / 2) / pieces).ravel(), np.tile(weights / 2 / pieces, pieces)


_GENTLE_RULE, _STEEP_RULE = _gauss(12, 1), _gauss(20, 2)
_STEEP_REACH = 1.25 * NEGLIGIBLE
"""On a steep panel, only the part within this much of the greatest log g counts."""
_BATCH = 2048
_SOUND = 1e-9
"""A faint panel with more error than this is underflow, and no power law is continued from it."""
_SERIES_TOLERANCE, _REMOTE = 2e-12, 4.0
"""A series must be this good, except from this log g on: there a printed hazard is noisy, and a series smooths it."""
_NOISY_PANELS = 16
"""More rough panels than this after a breakdown are noise, and not a kink or two."""
_HEAD_POINTS = -np.arange(5.0)
_STRAIGHT = (1e-12, 0.05)
"""The range of the second differences at these log-ages, for a function that is a noisy power law."""


def _log_sum(values: Array, weights: Array) -> Array:
    """Return the logarithm of a weighted sum of exponentials along each row. Undefined terms count for nothing."""
    values = np.where(values < np.inf, values, -np.inf)
    top = np.maximum(values.max(axis=1), -1e308)
    # Not a matrix product, whose rounding depends on the number of rows.
    result: Array = top + np.log((np.exp(values - top[:, None]) * weights).sum(axis=1))
    return result


@attrs.frozen
class Tail:
    """The power law that continues the integrand beyond the outermost knot.

    `level` is log g at the knot, `slope` is its rate of change outwards, and `bend` is the rate of change of that.
    """

    knot: float
    anchor: float
    level: float = -math.inf
    slope: float = -1.0
    bend: float = 0.0
    width: float = 0.0

    def distance(self, t: Array) -> Array:
        """Return how far beyond the knot each age lies."""
        return np.abs(log_distance(np.full_like(t, self.knot), t, self.anchor))

    def beyond(self, x: Array) -> Array:
        """Return the log of the integral from each distance outwards."""
        return self.level + self.slope * x - math.log(-self.slope) if self.slope < 0 else np.full_like(x, np.inf)

    def within(self, x: Array) -> Array:
        """Return the log of the integral from the knot to each distance."""
        if self.slope == 0:
            return self.level + np.log(x)
        return self.level + np.maximum(self.slope * x, 0) + log1mexp(abs(self.slope) * x) - math.log(abs(self.slope))

    def log_error(self, x: Array) -> Array:
        """Return the log of the relative error of an integral that has its weight at each distance."""
        return np.log(np.minimum(self.bend * x * (x + self.width), 1e3)) if self.bend else np.full_like(x, -np.inf)


def _tail(outer: LogPanels, knot: float, outwards: bool, continues: bool) -> Tail:
    """Return the tail beyond the first of the two panels `outer`; `outwards` is away from their anchor."""
    anchor, level = float(outer.anchor[0]), float(outer.values[0, -1 if outwards else 0])
    if not (math.isfinite(level) and (continues or level < FAINT)):
        return Tail(knot, anchor)
    rounding = 16 * EPS * (abs(level) + abs(math.log(abs(knot - anchor))) + 1) / outer.width.min()
    slope = float(outer.slope[0]) if outwards else -float(outer.slope[0])
    bend = max(abs(outer.slope[0] - outer.slope[-1]) - rounding, 0) / outer.width.mean()
    return Tail(knot, anchor, level, slope if abs(slope) > rounding else 0.0, float(bend), float(outer.width[0]))


def _usable(laid: LogPanels) -> tuple[int, int]:
    """Return the first and the last panel to keep. Beyond them the formula underflows, or breaks down."""
    finite, defined = np.isfinite(laid.values), laid.values.max(axis=1) < np.inf
    usable = (finite.all(axis=1) & (laid.error < _SOUND)) | (finite & (laid.values > FAINT)).any(axis=1)
    if not defined[0]:
        # Noise follows a breakdown, as when a power of the age emerges from underflow.
        calm = defined & (laid.error == 0) & (laid.width > 1) & (laid.left < 1 / IMMENSE_AGE)
        usable[: calm.argmax()] = False
    kept, final = np.flatnonzero(usable), len(usable) - 1
    if not kept.size:
        return 0, final
    overflows = (laid.values[kept[-1] + 1 :] == np.inf).any()
    return int(kept[0]), final if overflows else int(kept[-1])


def _head_before_noise(log_function: Function, laid: LogPanels) -> tuple[int, Tail] | None:
    """Return the first panel to keep and the power law before it, for a formula that cancels towards the start.

    A textbook's (1 - exp(-t))**-0.5 is infinite up to 1e-16 and noisy for some decades more, where units do fail.
    The power is read over a long base, at the knot where the noise has faded and the function's own bend has not begun.
    """
    broken = ~(laid.values.max(axis=1) < np.inf)
    low, recovered = float(laid.anchor[0]), int(broken.argmin())
    distance = np.where(laid.anchor == low, laid.left - low, np.inf)
    which = np.flatnonzero((distance >= distance[recovered]) & (distance < distance[recovered] / EPS))
    if not (recovered and np.count_nonzero(laid.error[which] > _SOUND) > _NOISY_PANELS):
        return None
    values = log_integrand(
        log_function,
        laid.left[which],
        laid.anchor[which],
        _HEAD_POINTS + np.zeros((which.size, 1)),
        np.zeros(which.size),
    )
    bends = np.abs(np.diff(values, 2)).max(axis=1)
    # Points that are straight to rounding all lie on one step of the noise.
    bends[~(bends > _STRAIGHT[0])] = np.inf
    best = int(bends.argmin())
    first, bend, level = int(which[best]), float(bends[best]), float(values[best, 0])
    if bend > _STRAIGHT[1]:
        return None
    slope = float(values[best, 1]) - level
    return first, Tail(laid.left[first], low, level, slope if abs(slope) > 3 * bend else 0.0, bend, 1.0)


class LogCumulative:
    """The integrals of exp(log_function) before and after any age inside (low, high).

    Where the function is NaN it counts as 0; `undefined` lists such ages, for the caller to judge.
    A function that is `dear` is not called again on panels where a polynomial through its logarithm will do.
    """

    def __init__(self, log_function: Function, low: float, high: float, hints: Array, *, dear: bool = False) -> None:
        self._log_function = log_function
        laid = self.sampled = lay_out(log_function, low, high, hints)
        broken = laid[np.flatnonzero(np.isnan(laid.values).any(axis=1))]
        undefined = np.isnan(np.where((broken.anchor < broken.left)[:, None], broken.values, broken.values[:, ::-1]))
        self.undefined: Array = broken.ages()[undefined]

        first, last = _usable(laid)
        continues = first == 0 or (laid.values[first - 1] != -np.inf).any()
        self.head = _tail(laid[first : last + 1][:2], laid.left[first], False, continues)
        if not (laid.values[first : first + 1] < np.inf).all():
            first, self.head = _head_before_noise(log_function, laid) or (first, self.head)
        self._panels = cells = laid[first : last + 1]
        self._series = _log_series(cells) if dear else None
        self.knots = np.append(cells.left, cells.right[-1])
        ends_early = last + 1 < len(laid.left) and (laid.values[last + 1] == -np.inf).all()
        self.tail = _tail(cells[:-3:-1], self.knots[-1], cells.anchor[-1] == low, not ends_early)

        self._areas = areas = _log_sum(cells.values, panels.WEIGHTS / 2) + np.log(cells.width)
        areas[(cells.values == np.inf).all(axis=1)] = np.inf
        steep = np.flatnonzero(cells.steep)
        areas[steep] = self._across(steep, cells.left[steep], cells.right[steep])
        ends = np.concatenate([self.head.beyond(np.zeros(1)), self.tail.beyond(np.zeros(1))])
        areas = np.concatenate([ends[:1], areas, ends[1:]])
        shares = [_error_beyond(self.head, np.zeros(1)), np.log(cells.error), _error_beyond(self.tail, np.zeros(1))]
        errors = np.nan_to_num(areas + np.concatenate(shares), nan=-np.inf, neginf=-np.inf, posinf=np.inf)
        # Entry i of each is the sum over all that lies before, or after, knot i.
        self._before, self._error_before = (np.logaddexp.accumulate(terms)[:-1] for terms in (areas, errors))
        self._after, self._error_after = (np.logaddexp.accumulate(terms[::-1])[-2::-1] for terms in (areas, errors))
        self.total = float(np.logaddexp(self._before[-1], ends[1]))
        self.total_error = float(np.logaddexp(self._error_before[-1], errors[-1]))

    def reaching(self, level: float) -> float:
        """Return the first knot at which the log of the integral so far is `level` or more, or else the last."""
        return float(self.knots[min(int(self._before.searchsorted(level)), len(self.knots) - 1)])

    def before(self, t: Array) -> Array:
        """Return the log of the integral from the start to each age."""
        result = np.empty_like(t)
        early, inside, late, cell = self._locate(t)
        result[inside] = np.logaddexp(self._before[cell], self._across(cell, self.knots[cell], t[inside]))
        if cell.size < t.size:
            result[early] = self.head.beyond(self.head.distance(t[early]))
            result[late] = np.logaddexp(self._before[-1], self.tail.within(self.tail.distance(t[late])))
        return result

    def after(self, t: Array) -> Array:
        """Return the log of the integral from each age to the end."""
        result = np.empty_like(t)
        early, inside, late, cell = self._locate(t)
        result[inside] = np.logaddexp(self._after[cell + 1], self._across(cell, t[inside], self.knots[cell + 1]))
        if cell.size < t.size:
            result[early] = np.logaddexp(self._after[0], self.head.within(self.head.distance(t[early])))
            result[late] = self.tail.beyond(self.tail.distance(t[late]))
        return result

    def error_before(self, t: Array) -> Array:
        """Return the log of the absolute error of the integral up to each age, rounding aside."""
        result = self._error_before[np.minimum(self.knots.searchsorted(t), len(self.knots) - 1)]
        early, _, late, _ = self._locate(t)
        x, y = self.head.distance(t[early]), self.tail.distance(t[late])
        result[early] = self.head.beyond(x) + _error_beyond(self.head, x)
        result[late] = np.logaddexp(result[late], self.tail.within(y) + self.tail.log_error(y))
        return result

    def error_after(self, t: Array) -> Array:
        """Return the log of the absolute error of the integral from each age on, rounding aside."""
        result = self._error_after[np.maximum(self.knots.searchsorted(t, side="right") - 1, 0)]
        x = self.tail.distance(t[late := t > self.knots[-1]])
        result[late] = self.tail.beyond(x) + _error_beyond(self.tail, x)
        return result

    def _locate(self, t: Array) -> tuple[NDArray[np.bool_], NDArray[np.bool_], NDArray[np.bool_], NDArray[np.intp]]:
        early, late = t < self.knots[0], t > self.knots[-1]
        inside = ~(early | late)
        return early, inside, late, self.knots[1:-1].searchsorted(t[inside], side="right")

    def _across(self, cell: NDArray[np.intp], left: Array, right: Array) -> Array:
        """Return the log of the integral over a part of each panel."""
        cells = self._panels
        anchor, slope, steep = cells.anchor[cell], cells.slope[cell], cells.steep[cell]
        near = np.where(anchor < left, left, right)
        far = np.where(anchor < left, right, left)
        width = log_distance(near, far, anchor)
        # Where the function is 0 or wild, an even spread at least keeps the integral rising.
        result: Array = self._areas[cell] + np.log(width / cells.width[cell])
        result[width == 0] = -np.inf
        smooth = ~steep & (cells.error[cell] < 1) & np.isfinite(result)
        if steep.any():
            width = np.where(steep, np.minimum(width, _STEEP_REACH / np.abs(slope)), width)
            climbing = steep & (slope > 0)
            near, width = np.where(climbing, far, near), np.where(climbing, -width, width)
        for chosen, (points, weights) in ((smooth, _GENTLE_RULE), (steep, _STEEP_RULE)):
            rows = np.flatnonzero(chosen)
            for start in range(0, rows.size, _BATCH):
                i = rows[start : start + _BATCH]
                values = self._log_integrand(cell[i], near[i], width[i, None] * points)
                result[i] = _log_sum(values, weights) + np.log(np.abs(width[i]))
        return result

    def _log_integrand(self, cell: NDArray[np.intp], near: Array, x: Array) -> Array:
        """Return log g at the distances `x` from the ages `near`, a row for each panel."""
        cells = self._panels
        anchor, slope = cells.anchor[cell], cells.slope[cell]
        if self._series is None:
            return log_integrand(self._log_function, near, anchor, x, slope)
        inner = np.where(anchor < cells.left[cell], cells.left[cell], cells.right[cell])
        places = 2 * (log_distance(inner, near, anchor)[:, None] + x) / cells.width[cell, None] - 1
        series = self._series[cell].T[..., None]
        values = np.asarray(np.polynomial.chebyshev.chebval(places, series, tensor=False), dtype=np.float64)
        if (rough := np.isnan(values[:, 0])).any():
            values[rough] = log_integrand(self._log_function, near[rough], anchor[rough], x[rough], slope[rough])
        return values


def _log_series(cells: LogPanels) -> Array:
    """Return the Chebyshev series of log g on each panel, or NaN where it has not converged."""
    top = cells.values.max(axis=1)
    values = cells.values - top[:, None]
    series = panels.series(values)
    series[:, 0] += top
    tolerance = np.where(top > _REMOTE, _SOUND, _SERIES_TOLERANCE) + 16 * EPS * np.abs(cells.values).max(axis=1)
    return np.where((panels.truncation(values) <= tolerance)[:, None], series, np.nan)


def _error_beyond(tail: Tail, x: Array) -> Array:
    return tail.log_error(x + 1 / max(abs(tail.slope), TINY))
