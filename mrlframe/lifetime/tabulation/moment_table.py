"""Tables of the residual mean, variance and higher moments, each serving every age.

A table has three parts. Its head, before the first knot, needs only H. Its body is a piecewise polynomial, built in
bands when an age first needs them; the bands are fixed in advance, so no value depends on what was asked before.
Its tail, beyond the last knot, is an asymptote.
"""

import math
import threading
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from mrlframe.errors import PROMISED_ACCURACY
from mrlframe.lifetime.evaluation.checked_model import CheckedModel
from mrlframe.lifetime.tabulation.band import Band, build_band
from mrlframe.lifetime.tabulation.cumhazard_scan import CumhazardScan, Mesh, ScanEnd
from mrlframe.numerics import panels
from mrlframe.numerics.floats import NEAR_UNDERFLOW, TINY
from mrlframe.numerics.integrate import recurrence
from mrlframe.protocol import Array

_BAND_ENDS = (50.0, 2e4)
"""In cumulative hazard. Most questions stay in the first band and need not pay for the far tail."""
_RUN_OUT = 45.0
"""A band is solved on past its end until what lies beyond is discounted by exp(-45)."""
_INSTANT = 1e-12
"""A panel this narrow along the axis holds no time to speak of."""
_BEYOND_WAVERING = 1e3
"""The scaled moment where a wavering tail leaves the floats. A larger one would not be discounted on the way back."""


class MomentTable:
    """E[(T - t)**order | T > t] at every age from the start of the support, for one whole order.

    Each order is built on the one below it, by M[k]' = h M[k] - k M[k - 1].
    """

    def __init__(
        self,
        model: CheckedModel,
        scan: CumhazardScan,
        hazard: Callable[[Array], Array],
        below: "MomentTable | None" = None,
    ) -> None:
        self._model, self._scan, self._axis, self._hazard = model, scan, scan.axis, hazard
        self._below = below
        self.order: int = below.order + 1 if below else 1
        self._mesh: Mesh = below._mesh if below else scan.mesh(model.kinks())
        knots, cumhazard, _ = self._mesh
        self._stops = sorted({*(max(int(i), 1) for i in cumhazard[:-1].searchsorted(_BAND_ENDS)), len(knots) - 1})
        self._first, self._last = float(knots[0]), float(knots[-1])
        self._infinite = scan.lacks_moment(self.order)
        self._body: Band | None = None
        self._trusted_to = -math.inf
        self._lock = threading.Lock()

    @property
    def quantity(self) -> str:
        """What the table holds, for messages."""
        return "MRL" if self.order == 1 else f"residual moment of order {self.order}"

    def __call__(self, t: Array) -> Array:
        """Return the moment at ages from the start of the support up to, but not at, its end."""
        if self._infinite:
            self._scan.report_infinite(self._model.name, self.quantity)
            return np.full_like(t, np.inf)
        u = self._axis.coordinate(t)
        if u.min() >= self._first and (reach := u.max()) < self._last:
            return self._in_body(t, u, reach)
        early, within = u < self._first, (u >= self._first) & (u < self._last)
        late = ~early & ~within
        # Most ages are usually in the body, so clamping the rest is cheaper than gathering these.
        if within.any():
            clamped = np.where(within, u, u[within.argmax()])
            result = self._in_body(t, clamped, clamped.max(), within)
        else:
            result = np.empty_like(t)
        if early.any():
            result[early] = self._in_head(t[early])
        if late.any():
            result[late] = self._in_tail(t[late])
        return result

    def error(self, t: Array) -> Array:
        """Return the estimated relative error at ages inside the support: that of the nearest panel."""
        if self._infinite:
            return np.zeros_like(t)
        u = np.clip(self._axis.coordinate(t), self._first, np.nextafter(self._last, -np.inf))
        body = self.body(u.max())
        return body.errors[body.curve.locate(u)]

    def mean_at(self, t: float) -> float | None:
        """Return the MRL at one age if the table already holds it with nothing to report, and otherwise None."""
        if (
            self._body is not None
            and self._axis.low < t < self._axis.high
            and NEAR_UNDERFLOW < t / self._axis.scale < 1 / NEAR_UNDERFLOW
        ):
            u, span = self._axis.locate(t)
            if self._first <= u < self._trusted_to:
                return self._body.curve.at(u) * span
        return None

    def body(self, reach: float) -> Band:
        """Return the body, built beyond the coordinate `reach` or to its end."""
        knots = self._mesh.knots
        with self._lock:
            while self._body is None or self._last > self._body.curve.knots[-1] <= reach:
                start = 0 if self._body is None else int(knots.searchsorted(self._body.curve.knots[-1]))
                band = self._band(start, next(stop for stop in self._stops if stop > start))
                body = self._body = band if self._body is None else self._body.followed_by(band)
                doubtful = np.flatnonzero(body.errors > PROMISED_ACCURACY)
                self._trusted_to = float(body.curve.knots[doubtful[0] if doubtful.size else -1])
            return self._body

    def _band(self, start: int, stop: int) -> Band:
        knots, cumhazard, _ = self._mesh
        # What lies beyond counts by dt/du, which is far less than the span long before a finite end.
        log_pace = self._axis.log_span(knots) - np.log1p(np.exp(-knots))
        exponent = (cumhazard - self.order * log_pace)[stop:]
        run_out = np.minimum.accumulate(exponent[::-1])[::-1].searchsorted(exponent[0] + _RUN_OUT)
        end = min(stop + int(run_out) + 1, len(knots) - 1)
        first_knots = knots[start : end + 1]
        if self._below:
            refined = self._below.body(knots[end - 1]).curve.knots
            first_knots = refined[(refined >= knots[start]) & (refined <= knots[end])]
        end_error = self._error_at_end() if end == len(knots) - 1 else 0.0
        return build_band(self._model, self._scan, self.order, self._source, first_knots, knots[stop], end_error)

    def _error_at_end(self) -> float:
        """Return the error of the scaled moment at the last knot that the last panel cannot show."""
        if self._scan.ending is ScanEnd.CUT:
            return self._lost_at_cut()
        return _BEYOND_WAVERING if self._scan.ending is ScanEnd.OPEN and self._scan.wavers() else 0.0

    def _lost_at_cut(self) -> float:
        """Return the scaled moment that a formula would have had at its cut, were that only an overflow."""
        excess = self._scan.tail_index - self.order
        last_span = self._axis.span(self._axis.age(self._mesh.knots[-1:]))[0]
        return float((self._axis.high / excess / last_span) ** self.order) if excess > 0 else math.inf

    def _source(self, u: Array, cumhazard: Array) -> tuple[Array, Array]:
        pace = self.order / (1 + np.exp(-u))
        if self._below is None:
            return pace, np.zeros(len(u))
        below, error = self._below.scaled(u)
        return pace * below, error

    def scaled(self, u: Array) -> tuple[Array, Array]:
        """Return the moment over its power of the span at panels' nodes, and its error on each panel."""
        middle = (u[:, 0] + u[:, -1]) / 2
        body = self.body(middle.max())
        # A right end belongs to the next panel, which may not be built yet; the value must not depend on that.
        inside = np.maximum(np.minimum(u, np.nextafter(u[:, -1:], -np.inf)), u[:, :1])
        return body.curve(inside.ravel()).reshape(u.shape), body.errors[body.curve.locate(middle)]

    def _in_body(self, t: Array, u: Array, reach: float, wanted: NDArray[np.bool_] | bool = True) -> Array:
        body = self.body(reach)
        result = body.curve(u)
        if reach >= self._trusted_to:
            self._report(t, np.where(wanted, body.errors[body.curve.locate(u)], 0.0))
            result[np.isnan(result)] = np.inf
        return self._unscaled(result, t)

    def _unscaled(self, scaled: Array, t: Array) -> Array:
        span = self._axis.span(t)
        for _ in range(self.order):
            scaled *= span
        return scaled

    def _report(self, t: Array, error: Array | float) -> None:
        hint = ""
        if self._scan.ending is ScanEnd.CUT:
            hint = f"; cumhazard is infinite from age {self._axis.high:.10g}: if the support ends there, declare it"
        self._model.report(self.quantity, t, error, hint)

    def at_first_knot(self) -> float:
        """Return the moment at the first knot."""
        scaled = self.body(self._first).curve.at(self._first)
        span = self._axis.span(self._scan.ages[self._mesh.start :][:1])[0]
        return math.inf if math.isnan(scaled) else float(math.prod([scaled, *[span] * self.order]))

    def _in_head(self, t: Array) -> Array:
        """Step back from the first knot, taking the few who fail on the way to do so halfway."""
        gap = self._scan.ages[self._mesh.start] - t
        gain = np.maximum(self._scan.cumhazard[self._mesh.start] - self._model.valid_cumhazard(t), 0)
        surviving, failing = np.exp(-gain), -np.expm1(-gain)
        result = self._across_gap(gap, surviving, failing)
        self._report(t, self.body(self._first).errors[0] + gap * failing / (2 * self._axis.scale))
        return result

    def _across_gap(self, gap: Array, surviving: Array, failing: Array) -> Array:
        later = gap**self.order
        table: MomentTable | None = self
        while table:
            later = (
                later + math.comb(self.order, table.order) * gap ** (self.order - table.order) * table.at_first_knot()
            )
            table = table._below
        return surviving * later + failing * (gap / 2) ** self.order

    def _in_tail(self, t: Array) -> Array:
        ending = self._scan.ending
        cumhazard = self._model.valid_cumhazard(t)
        last_ages, last_values = np.full_like(t, self._scan.ages[-1]), np.full_like(t, self._scan.cumhazard[-1])
        after = t > last_ages
        self._model.require_rising(np.c_[last_ages, t][after], np.c_[last_values, cumhazard][after])
        if ending is ScanEnd.STEEP:
            hazard = self._hazard(t)
            if self._model.high < math.inf:
                # So close to a horizon, the time that is left may be the tighter bound.
                self._report(t, np.exp(-hazard * (self._model.high - t)))
            return self._of_exponential(1 / hazard)
        body = self.body(self._last)
        step = min(1.0, self._last - self._first)
        final, earlier = body.curve.at(self._last), body.curve.at(self._last - step)
        drift = abs(final - earlier) / (abs(final) * step + TINY)
        self._report(t, np.where(t < self._axis.high, body.errors[-1] + drift, np.inf))
        return np.where(t < self._axis.high, self._unscaled(np.full_like(t, final), t), 0.0)

    def _of_exponential(self, mean: Array) -> Array:
        return float(math.factorial(self.order)) * mean**self.order


class VarianceTable(MomentTable):
    """The variance of residual life, built on the table of its mean.

    The second moment less the squared mean cancels for a narrow mode. The variance is also E[m(T)**2 | T > t],
    which has positive terms only and obeys the same recurrence.
    """

    _below: MomentTable

    @property
    def quantity(self) -> str:
        """What the table holds, for messages."""
        return "residual variance"

    def _source(self, u: Array, cumhazard: Array) -> tuple[Array, Array]:
        mean, error = self._below.scaled(u)
        rise, width = cumhazard - cumhazard[:, :1], u[:, -1:] - u[:, :1]
        source, error = rise @ panels.DERIVATIVE / (width / 2) * mean * mean, 2 * error
        if (sudden := (width[:, 0] < _INSTANT) & recurrence.has_step(rise) & (u[:, -1] < self._last)).any():
            # H has no slope at a jump. Those who fail there have nothing left and the rest have m, which settles it.
            after, error[sudden] = self._below.scaled(u[sudden, -1:])
            gain, width = rise[sudden, -1:], width[sudden]
            error[sudden] += np.minimum(width / after, 1)[:, 0]
            source[sudden] = np.exp(-gain) * -np.expm1(-gain) * after**2 / width / recurrence.discount(rise[sudden])
        return source, error

    def _across_gap(self, gap: Array, surviving: Array, failing: Array) -> Array:
        return surviving * (self.at_first_knot() + failing * (self._below.at_first_knot() + gap / 2) ** 2)

    def _of_exponential(self, mean: Array) -> Array:
        return mean * mean
