"""The empirical mean and variance of residual life, with their limits.

All of it follows from the area A(t) under the Kaplan-Meier curve S from t to the horizon. With d failures among the
n units at risk at each failure age x, and sums over x > t,

    m(t) = A(t) / S(t),
    residual variance = sum of A(x)^2 / S(x) * d / n, over S(t),
    variance of the estimate m(t) = sum of A(x)^2 * d / (n (n - d)), over S(t)^2.

Every term is positive, so no digits are lost however far from 0 the ages lie. For complete data these are the
survivors' mean and variance, and that variance over their number.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

from mrlframe.errors import ParameterError, warn_accuracy
from mrlframe.estimation.data import LifeData, as_life_data
from mrlframe.estimation.intervals import Interval, logit_step, pointwise_tail, simultaneous_tail
from mrlframe.estimation.nonparametric.kaplan_meier import KaplanMeier, product_limit
from mrlframe.estimation.nonparametric.risk import suffix_sums
from mrlframe.lifetime.arrays import elementwise
from mrlframe.parameters import number
from mrlframe.protocol import Array


@attrs.frozen(eq=False, repr=False)
class EmpiricalMRL:
    """The MRL of the Kaplan-Meier curve, E[min(T, horizon) - t | T > t].

    Every method takes any ages, and gives NaN where the data say nothing. Variances and limits need two failures
    after the age.

    Attributes
    ----------
    curve : KaplanMeier
    horizon : float
        The age beyond which life is not counted; ``inf`` for the whole MRL.
    ages, values : ndarray
        The start and the failure ages that some unit outlived, and the estimate at each. Between them it falls
        with slope -1.
    """

    curve: KaplanMeier
    horizon: float

    def __repr__(self) -> str:
        start = self.curve.start
        restricted = f" up to age {self.horizon:g}" if self.horizon < math.inf else ""
        tail = "" if self.tail_identified else "; the tail is not identified"
        return f"EmpiricalMRL({self.mrl(start):.6g} at age {start:g}{restricted}{tail})"

    @property
    def tail_identified(self) -> bool:
        """Whether the data show how the oldest units end. If not, the whole MRL is longer than this estimate."""
        return self.curve.tail_identified

    @property
    def ages(self) -> Array:
        """The start, and the failure ages that some unit outlived."""
        later = self._jumps[self._jumps.searchsorted(self.curve.start, side="right") :]
        return np.append(self.curve.start, later)

    @property
    def values(self) -> Array:
        """The estimate at each of `ages`."""
        return np.asarray(self.mrl(self.ages))

    def mrl(self, t: ArrayLike) -> Any:
        """Return the mean residual life."""
        return elementwise("mrl", self._mrl, t=t)

    def decreasing(self, t: ArrayLike) -> Any:
        """Return the estimate for an MRL that is known to decrease: the least of `mrl` up to each age.

        This is the estimator of Kochar, Mukerjee and Samaniego (2000).
        """
        return elementwise("decreasing", lambda t: np.minimum(self._mrl(t), self._least[self._passed(t)]), t=t)

    def residual_var(self, t: ArrayLike) -> Any:
        """Return the variance of residual life; for complete data, the survivors' sample variance."""
        return elementwise("residual_var", self._residual_var, t=t)

    def standard_error(self, t: ArrayLike) -> Any:
        """Return the standard error of `mrl`."""
        return elementwise("standard_error", self._standard_error, t=t)

    def limits(self, t: ArrayLike, *, level: float = 0.95) -> Interval:
        """Return pointwise confidence limits for the MRL: Student's, on a scale that keeps them possible values."""
        low, high = _both("limits", self._limit, pointwise_tail("limits", level), t)
        return Interval(self.mrl(t), low, high, level, "pointwise")

    def band(self, t: ArrayLike, *, level: float = 0.95) -> Interval:
        """Return a band that holds the MRL at all ages at once with probability `level`.

        This is Hall and Wellner's band: S(t) times the estimate's error is a Brownian motion run backwards, so the
        width is that at the start divided by S(t).
        """
        start = np.array([self.curve.start])

        def edge(tail: float, t: Array) -> Array:
            widening = self.curve._sf(start) / self.curve._sf(t)
            reach = (self._limit(tail, start) - self._mrl(start)) * widening
            return np.clip(self._mrl(t) + reach, 0, np.maximum(self.horizon - t, 0))

        low, high = _both("band", edge, simultaneous_tail("band", level), t)
        return Interval(self.mrl(t), low, high, level, "simultaneous")

    def residual_var_limits(self, t: ArrayLike, *, level: float = 0.95) -> Interval:
        """Return pointwise limits for the residual variance. They rest on fourth moments, and need a large sample."""

        def limit(tail: float, t: Array) -> Array:
            passed = self._passed(t)
            centre, (squares, products, slopes) = self._fourth_moments
            offset = t + self._mrl(t) - centre
            total = squares[passed] - offset * (2 * products[passed] - offset * slopes[passed])
            error = np.sqrt(total) / self.curve._after(passed) * self._unbiasing(t)
            return logit_step(self._residual_var(t), self._student(tail, t) * error, np.inf)

        low, high = _both("residual_var_limits", limit, pointwise_tail("residual_var_limits", level), t)
        return Interval(self.residual_var(t), low, high, level, "pointwise")

    @property
    def _end(self) -> float:
        return min(self.horizon, self.curve.end)

    @functools.cached_property
    def _jumps(self) -> Array:
        """The failure ages before the end; S is positive after each."""
        return self.curve.ages[: self.curve.ages.searchsorted(self._end)]

    def _passed(self, t: Array) -> NDArray[np.intp]:
        return self._jumps.searchsorted(t, side="right")

    def _at_jumps(self) -> tuple[Array, Array, Array, Array]:
        """Return A, S, d and n at each jump."""
        count, curve = self._jumps.size, self.curve
        return self._area[:-1], curve.survival[:count], curve.failures[:count], curve.at_risk[:count]

    @functools.cached_property
    def _area(self) -> Array:
        """A at each jump, and at the end."""
        strips = np.diff(self._jumps, append=self._end)
        strips *= self.curve.survival[: strips.size]
        return suffix_sums(strips)

    @functools.cached_property
    def _least(self) -> Array:
        """The least of the estimate's values just before the jumps so far."""
        troughs = self._area[:-1] / self.curve._after(np.arange(self._jumps.size))
        return np.minimum.accumulate(np.append(np.inf, np.where(self._jumps > self.curve.start, troughs, np.inf)))

    @functools.cached_property
    def _spread(self) -> Array:
        area, survival, failures, at_risk = self._at_jumps()
        return suffix_sums(area * area / survival * failures / at_risk)

    @functools.cached_property
    def _noise(self) -> Array:
        area, _, failures, at_risk = self._at_jumps()
        return suffix_sums(area * area * failures / (at_risk * (at_risk - failures)))

    @functools.cached_property
    def _fourth_moments(self) -> tuple[float, list[Array]]:
        """Sums for the variance of the residual variance, whose terms are squares of lines in the survivors' mean."""
        area, survival, failures, at_risk = self._at_jumps()
        centre = self.curve.start + self.mrl(self.curve.start)
        weight = failures / (at_risk * (at_risk - failures))
        height, slope = self._spread[1:] + area * (area / survival + 2 * (self._jumps - centre)), 2 * area
        return centre, [suffix_sums(weight * a * b) for a, b in ((height, height), (height, slope), (slope, slope))]

    @functools.cached_property
    def _failures_left(self) -> Array:
        return suffix_sums(self.curve.failures)

    def _mrl(self, t: Array) -> Array:
        passed = self._passed(t)
        following = np.full_like(t, self._end)
        early = passed < self._jumps.size
        following[early] = self._jumps[passed[early]]
        mean = np.where(t < self._end, following - t + self._area[passed] / self.curve._after(passed), 0.0)
        return np.where(self.curve._covers(t) & ((t != self.curve.end) | self.tail_identified), mean, np.nan)

    def _freedom(self, t: Array) -> Array:
        """Return the degrees of freedom: one less than the failures still to come, or NaN if that leaves none."""
        freedom = self._failures_left[self._passed(t)] - 1
        return np.where(self.curve._covers(t) & (t < self._end) & (freedom > 0), freedom, np.nan)

    def _unbiasing(self, t: Array) -> Array:
        return 1 + 1 / self._freedom(t)

    def _residual_var(self, t: Array) -> Array:
        passed = self._passed(t)
        return self._spread[passed] / self.curve._after(passed) * self._unbiasing(t)

    def _standard_error(self, t: Array) -> Array:
        passed = self._passed(t)
        return np.sqrt(self._noise[passed] * self._unbiasing(t)) / self.curve._after(passed)

    def _student(self, tail: float, t: Array) -> Array:
        return np.asarray(scipy.special.stdtrit(self._freedom(t), tail))

    def _limit(self, tail: float, t: Array) -> Array:
        error = self._standard_error(t)
        # With no spread left in the sample, limits of no width would claim certainty.
        return logit_step(self._mrl(t), self._student(tail, t) * np.where(error > 0, error, np.nan), self.horizon - t)


def _both(owner: str, limit: Callable[[float, Array], Array], tail: float, t: ArrayLike) -> list[Any]:
    return [elementwise(owner, functools.partial(limit, side), t=t) for side in (tail, 1 - tail)]


def empirical_mrl(
    data: LifeData | ArrayLike, *, horizon: float | None = None, start: float | None = None
) -> EmpiricalMRL:
    """Estimate the MRL without assuming a family, from exact failures and survivors, which may have entered late.

    Parameters
    ----------
    data : LifeData or array_like
    horizon : float, optional
        Count life only up to this age. If the oldest unit is a survivor, the data do not identify the whole MRL:
        the horizon cannot pass that unit's age, and is by default put there with an `AccuracyWarning`.
    start : float, optional
        As in `kaplan_meier`.

    Examples
    --------
    >>> estimate = mf.empirical_mrl([10, 20, 30, 60])
    >>> estimate.mrl([0, 25])
    array([30., 20.])
    >>> mf.empirical_mrl(mf.LifeData([10, 20, 30, 60], failed=[1, 0, 1, 0]), horizon=50)
    EmpiricalMRL(32.5 at age 0 up to age 50; the tail is not identified)
    """
    return estimate_mrl("empirical_mrl", as_life_data(data), horizon, start)


def estimate_mrl(owner: str, data: LifeData, horizon: float | None = None, start: float | None = None) -> EmpiricalMRL:
    """Return `empirical_mrl`, with every complaint in the name of `owner`."""
    curve = product_limit(owner, data, start)
    furthest = math.inf if curve.tail_identified else curve.end
    if horizon is None:
        if not curve.tail_identified:
            warn_accuracy(
                f"{owner}: the tail is not identified, as {100 * curve.sf(curve.end):.3g} % survive the last "
                f"observation; life is counted only up to age {curve.end:g}, and the whole MRL is longer"
            )
        return EmpiricalMRL(curve, furthest)
    horizon = number(owner, "horizon", horizon)
    if horizon <= curve.start:
        raise ParameterError(f"{owner}: horizon must be after the start, {curve.start:g}, got {horizon:g}")
    if horizon > furthest:
        raise ParameterError(
            f"{owner}: the tail is not identified, so horizon must be at most {furthest:g}, got {horizon:g}"
        )
    return EmpiricalMRL(curve, horizon)
