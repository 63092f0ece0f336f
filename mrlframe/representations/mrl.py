"""A lifetime from its mean residual life."""

import math

import numpy as np

from mrlframe.errors import PROMISED_ACCURACY, FormulaError
from mrlframe.numerics.breakdown import REMOTE_AGE
from mrlframe.numerics.floats import EPS, LOG2, LOG_NEAR_UNDERFLOW, NEGLIGIBLE
from mrlframe.numerics.integrate.log_cumulative import LogCumulative
from mrlframe.protocol import Array
from mrlframe.representations.represented import Represented


class FromMrl(Represented):
    """A base class for a family that defines only ``mrl(t)``, by H = log(m(t) / m(0)) + the integral of 1 / m.

    A function is an MRL if it is positive, has a slope of at least -1, and 1 / m has no finite integral.
    An attrs class that breaks a rule is refused when it is made.

    Examples
    --------
    >>> import attrs
    >>> from mrlframe.plugin import FromMrl, positive
    >>> @attrs.frozen
    ... class LinearMrl(FromMrl):
    ...     slope: float = positive()
    ...
    ...     def mrl(self, t):
    ...         return 1 + self.slope * t
    >>> round(mf.Lifetime(LinearMrl(1.0)).sf(9), 12)
    0.01
    """

    __slots__ = ()

    def __attrs_post_init__(self) -> None:
        self._integral()

    def _mean(self) -> float:
        return float(self._call("mrl", np.array(self._ends()[:1]))[0])

    def _log_reciprocal(self, t: Array) -> Array:
        found = self._formulas().tracked("mrl", t)
        values = -np.log(self._call("mrl", t) if found is None else found.value)
        if found is not None:
            values = self._before_noise(t, values, found.error / found.value)
        return np.where(np.isinf(values), np.nan, values)

    def _integrate(self) -> LogCumulative:
        low, high = self._ends()
        if not 0 < self._mean() < math.inf:
            raise self._refusal("mrl", "positive and finite", low)
        integral = LogCumulative(
            self._log_reciprocal, low, high, self._hints(), dear=self._formulas().route("mrl").tracked
        )
        self._require_slope(integral)
        self._require_divergence(integral)
        negative = integral.undefined[self._call("mrl", integral.undefined) < 0][:1]
        if self._formulas().route("mrl").tracked:
            # Beyond the age at which it turns to noise, a printed formula may be anything.
            negative = negative[negative <= self._breakdown(integral)]
        age = self._untimely(integral)
        # A formula may cancel to less than 0 once life is too short to add to the age.
        if age is None and (integral.before(negative) < -math.log(EPS)).any():
            age = self._breakdown(integral)
        if age is not None:
            raise self._refusal("mrl", "positive and finite", age, "; if life ends there, declare the support")
        return integral

    def _require_divergence(self, integral: LogCumulative) -> None:
        """Refuse an MRL that would leave some expected life beyond every age."""
        tail, high = integral.tail, self._ends()[1]
        if high < math.inf:
            # With m' >= -1, an MRL that runs out at the end keeps (high - t) / m at 1 or more.
            converges = tail.anchor == high and tail.level < -LOG2
        else:
            # 1 / (t log t) is the borderline that still has no finite integral. Its slope, unlike a power's, dwindles.
            reach = abs(math.log(tail.knot))
            converges = tail.slope * reach < -1.1 or tail.slope < -10 * tail.bend * reach - PROMISED_ACCURACY
            converges &= tail.level < 0 or tail.knot > REMOTE_AGE
        if converges and tail.level > -math.inf:
            raise FormulaError(
                f"{self._title()}: no lifetime has this mrl: the integral of 1 / mrl up to age {high:g} "
                f"must be infinite, got {np.exp(integral.total):.6g}"
            )

    def _require_slope(self, integral: LogCumulative) -> None:
        """Refuse an MRL by which the expected age at failure, t + m, falls."""
        sampled = integral.sampled
        last = min(self._breakdown(integral), integral.reaching(math.log(LOG_NEAR_UNDERFLOW)))
        ages = sampled[(sampled.left < last) & (sampled.values.max(axis=1) > -NEGLIGIBLE)].ages().ravel()
        ages = np.append(self._ends()[0], ages[ages < last])
        mrl = self._call("mrl", ages)
        expected = ages + mrl
        falling = np.fmax.accumulate(expected) - expected > PROMISED_ACCURACY * mrl + 8 * EPS * ages
        if falling.any():
            stop = int(falling.argmax())
            start = int(np.nanargmax(expected[:stop]))
            raise FormulaError(
                f"{self._title()}: the slope of mrl must not be below -1, but it is from age {ages[start]:.4g}: "
                f"mrl falls by {mrl[start] - mrl[stop]:.6g} in the next {ages[stop] - ages[start]:.6g}"
            )

    def cumhazard(self, t: Array) -> Array:
        """Return H by the inversion formula."""
        result = np.log(self._call("mrl", t) / self._mean()) + np.exp(self._sum_so_far(t))
        return np.where(np.isnan(result) & (t >= self._integral().reaching(NEGLIGIBLE)), np.inf, np.maximum(result, 0))

    def cumhazard_error(self, t: Array) -> Array:
        """Return the absolute error of H, whose two terms nearly cancel while few have failed."""
        integral = self._integral()
        drift = np.abs(np.log(self._call("mrl", t) / self._mean()))
        error = 2 * EPS * (1 + np.where(drift < np.inf, drift, 0)) + np.exp(integral.error_before(t))
        # Past a breakdown H is given as infinite, which is right only if it was about to overflow.
        return np.where((t >= self._breakdown(integral)) & (integral.total < LOG_NEAR_UNDERFLOW), np.inf, error)
