"""The hazard of any model, with its limit at the start, and a small gain in H where a difference will not do."""

import functools
import math

import numpy as np

from mrlframe.errors import hold_accuracy_warnings
from mrlframe.lifetime.evaluation.checked_model import CheckedModel
from mrlframe.lifetime.evaluation.error_propagation import slope_error
from mrlframe.lifetime.tabulation.cumhazard_scan import CumhazardScan, scan_cumhazard
from mrlframe.numerics.derivative import differentiate
from mrlframe.numerics.floats import EPS, LOG2
from mrlframe.numerics.integrate.finite import integrate
from mrlframe.numerics.logspace import log1mexp
from mrlframe.protocol import Array, LifeDistribution

CANCELLATION = 1e-4
"""A difference smaller than this share of its terms has lost four digits, and is found another way."""
_LAST_SHARE = 1e-3
"""In this last share of a bounded support, rounding an age costs the time left three digits or more."""

_EARLIEST = 1e-200
"""The cumulative hazard at which only its leading power is left."""
_LEGIBLE = 1e-7
"""The least cumulative hazard at which a formula that cancels against 1 still has nine digits."""


class HazardEvaluator(CheckedModel):
    """A model with its scan, and the functions of one age that follow from H without a table."""

    def __init__(self, model: LifeDistribution, name: str) -> None:
        super().__init__(model, name)
        self.has_exact_hazard = self.offers("hazard") or self.offers("loghazard")
        self._scan: CumhazardScan | None = None

    @property
    def scan(self) -> CumhazardScan:
        """The cumulative hazard at ages that follow its rise, and how its tail ends."""
        if self._scan is None:
            self._scan = scan_cumhazard(self)
        return self._scan

    def continued_cumhazard(self, t: Array) -> Array:
        """Return H, also at ages so absurd that only a system's other parts make them worth asking about."""
        values = self.cumhazard(t)
        if (lost := np.isnan(values)).any():
            # The scan refuses a formula that is NaN where it matters. Outside its range, NaN is an overflow.
            scan, at = self.scan, t[lost]
            late = scan.cumhazard[-1] + scan.tail_index * (np.log(at) - np.log(scan.ages[-1]))
            values[lost] = np.where(at < scan.ages[0], 0.0, np.where(at > scan.ages[-1], late, np.nan))
            self.require_valid("cumhazard", t, values)
        return values

    def logcdf(self, t: Array) -> Array:
        """Return log F at any ages."""
        if self.offers("logcdf"):
            return self.piecewise(t, functools.partial(self.call, "logcdf"), -math.inf, 0.0)
        return log1mexp(self.cumhazard(t))

    def hazard(self, t: Array) -> Array:
        """Return h at any ages: 0 before the support, its limit at the start, and infinite from the end on."""
        result = self.piecewise(t, self._hazard_inside, 0.0, math.inf)
        if (start := t == self.low).any():
            result[start] = self._initial_hazard()
        return result

    def loghazard(self, t: Array) -> Array:
        """Return log h at any ages."""
        if not self.offers("loghazard"):
            return np.log(self.hazard(t))
        result = self.piecewise(t, functools.partial(self.call, "loghazard"), -math.inf, math.inf)
        if (start := t == self.low).any():
            result[start] = np.log(self._initial_hazard())
        return result

    def hazard_and_error(self, t: Array) -> tuple[Array, Array]:
        """Return h inside the support with its relative error, which is 0 for the model's own formula."""
        if self.offers("hazard"):
            return self.call("hazard", t), np.zeros_like(t)
        if self.offers("loghazard"):
            return np.exp(self.call("loghazard", t)), np.zeros_like(t)
        slope, error = differentiate(self.cumhazard, t, self.room(t), wary=True)
        if (lost := np.flatnonzero(np.isnan(slope))).size:
            # No room for a stencil, or H overflows: the mean hazard of the stretch before is the best that is known.
            room = self.room(t[lost])
            now, earlier = self.cumhazard(t[lost]), self.cumhazard(t[lost] - room)
            slope[lost] = np.where(now < np.inf, now - earlier, now) / room
        if self.offers("cumhazard_error"):
            error += slope_error(self, t, slope)
        return np.where(error > 0.1, np.abs(slope), slope), error

    def _hazard_inside(self, t: Array) -> Array:
        if self.offers("hazard"):
            return self.call("hazard", t)
        hazard, error = self.hazard_and_error(t)
        self.report("hazard", t, error, "; a hazard formula beside cumhazard would make it exact")
        return hazard

    def _initial_hazard(self) -> float:
        """Return the hazard's limit at the start of the support, from the power by which H leaves 0."""
        cumhazard = self.scan.cumhazard
        if cumhazard[-1] < _EARLIEST:
            return 0.0
        limit, error = self._limit_from(_EARLIEST, nil=1e-11)
        if not self.has_exact_hazard:
            # A term such as exp(t) - 1 is 0 or noise at first, so H is read again where every term has digits.
            later, later_error = self._limit_from(_LEGIBLE, nil=1e-6)
            blank_at_first = cumhazard[0] == 0 and cumhazard[cumhazard.searchsorted(_EARLIEST)] > 1e-30
            if blank_at_first or (later_error < 1e-6 and limit * (1 + 1e-5) < later < math.inf):
                limit, error = later, later_error
        self.report("hazard", np.array([self.low]), error)
        return limit

    def _limit_from(self, level: float, *, nil: float) -> tuple[float, float]:
        """Extrapolate the hazard from where H reaches `level`, and return it with its relative error."""
        found = self.scan
        first = min(int(found.cumhazard.searchsorted(level)), len(found.ages) - 1)
        elapsed = (found.ages[first] - self.low) * np.array([1.0, 2.0, 4.0])
        ages = np.minimum(self.low + elapsed, np.nextafter(self.high, 0))
        rates = self.hazard_and_error(ages)[0] if self.has_exact_hazard else self.cumhazard(ages) / (ages - self.low)
        power, next_power = np.log2(rates[1:] / rates[:-1])
        # A finite limit shows as a power that is nil, or that dwindles on the way back to the start.
        if not abs(power) <= min(max(nil, 0.8 * abs(next_power)), 0.01):
            return math.inf if power < 0 else 0.0, 0.0
        limit = 2 * rates[0] - rates[1]
        return float(limit), float(abs((2 * rates[1] - rates[2]) / limit - 1))

    def increment(self, t: Array, extra: Array) -> Array:
        """Return H(t + extra) - H(t) for extra >= 0, integrating the hazard where the difference would cancel."""
        ends, later = extra >= self.high - t, np.minimum(t + extra, np.nextafter(self.high, 0))
        before = self.cumhazard(t)
        gain = np.maximum(self.cumhazard(later) - before, 0.0)
        rounded = extra < CANCELLATION * t
        if (late := np.flatnonzero((self.high - later < _LAST_SHARE * (self.high - self.low)) & ~ends)).size:
            # Close to the end, H goes as the logarithm of the time left, which the rounding of the sum has changed.
            left, wanted = self.high - later[late], (self.high - t[late]) - extra[late]
            power = (self.cumhazard(later[late]) - self.cumhazard(later[late] - left)) / LOG2
            gain[late] = np.fmax(gain[late] + np.nan_to_num(power, posinf=0.0) * np.log(left / wanted), 0.0)
            rounded[late] &= extra[late] < left
        lossy = (gain < CANCELLATION * before) | rounded | np.isinf(before)
        which = np.flatnonzero(lossy & (extra > 0) & (t > self.low) & ~ends)
        if which.size:
            start, width, rough = t[which], extra[which], gain[which]
            tolerance = 8 * EPS * start / np.minimum(start - self.low, self.high - later[which])
            tolerance += 1e-13 if self.has_exact_hazard else 1e-10
            known_error = self.cumhazard_error(start)
            if not self.has_exact_hazard:
                # No finer rule gets below the noise of the hazard itself.
                tolerance += 4 * np.fmin(self.hazard_and_error(start)[1], 1.0)
            with hold_accuracy_warnings():
                mean, error = integrate(
                    lambda share, i: self.hazard_and_error(start[i] + share * width[i])[0],
                    np.zeros_like(start),
                    np.ones_like(start),
                    tolerance,
                )
            area = mean * width
            # The difference is blunt, but it cannot overlook a narrow peak between the quadrature's nodes.
            bluntness = 1e3 * EPS * (before[which] + start * mean) + 4 * known_error
            overruled = (np.abs(area - rough) > bluntness) | (error * area > bluntness) | np.isnan(area)
            gain[which] = np.where(overruled, rough, area)
        return np.where(extra == 0, 0.0, np.where(ends, np.inf, gain))
