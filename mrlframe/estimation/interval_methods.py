"""The confidence limits that anything estimated offers, given its limits for any function of the lifetime."""

import abc

import numpy as np
from numpy.typing import ArrayLike

from mrlframe.estimation.intervals import Interval, Quantity
from mrlframe.lifetime.arrays import elementwise
from mrlframe.lifetime.lifetime import Lifetime
from mrlframe.protocol import Array


class IntervalMethods(abc.ABC):
    """A subclass supplies `delta_interval`, and gets the rest."""

    __slots__ = ()

    @abc.abstractmethod
    def delta_interval(self, quantity: Quantity, *, level: float = 0.95, positive: bool = True) -> Interval:
        """Return the interval for any function of the lifetime."""

    def mrl_interval(self, t: ArrayLike, *, horizon: ArrayLike | None = None, level: float = 0.95) -> Interval:
        """Return pointwise limits for the MRL at the ages `t`. At age 0 that is the MTTF."""
        return self.delta_interval(lambda life: life.mrl(t, horizon=horizon), level=level)

    def residual_quantile_interval(self, t: ArrayLike, p: ArrayLike, *, level: float = 0.95) -> Interval:
        """Return pointwise limits for the extra time in which a share `p` of the survivors fail.

        At age 0 and with ``p=0.1`` that is the B10 life.
        """
        return self.delta_interval(lambda life: life.residual_quantile(t, p), level=level)

    def sf_interval(self, t: ArrayLike, *, given: ArrayLike = 0.0, level: float = 0.95) -> Interval:
        """Return pointwise limits for the reliability at the ages `t`, of a unit that has reached the age `given`.

        They are found for log H, so they stay within 0 and 1.

        Examples
        --------
        >>> mf.fit([12, 31, 45, 58, 77, 104], "weibull").sf_interval(10)
        0.9672 (95% delta interval: 0.6379 to 0.9975)
        """
        certain = np.asarray(elementwise("sf_interval", np.subtract, t=t, given=given)) <= 0

        def hazard_between(life: Lifetime) -> Array:
            with np.errstate(invalid="ignore"):
                gain = np.asarray(life.cumhazard(t) - life.cumhazard(given))
            # Where no time passes there is no hazard, and so no logarithm. Any constant stands in.
            return np.where(certain, 1.0, gain)

        found = self.delta_interval(hazard_between, level=level)
        estimate, low, high = (np.where(certain, 1.0, np.exp(-h)) for h in (found.estimate, found.high, found.low))
        return Interval._of(estimate, low, high, level, found.method)


def restricted_mrl_interval(model: IntervalMethods, t: ArrayLike, horizon: ArrayLike, level: float) -> Interval:
    """Return limits for the MRL to a horizon that stay within the time left: those of the odds of living it."""
    span = np.maximum(elementwise("mrl_interval", np.subtract, horizon=horizon, t=t), 0.0)
    endless = span == np.inf

    def odds(life: Lifetime) -> Array:
        lived = np.asarray(life.mrl(t, horizon=horizon))
        with np.errstate(all="ignore"):
            return np.select([endless, span == 0], [lived, 1.0], lived / np.maximum(span - lived, 0.0))

    found = model.delta_interval(odds, level=level)
    with np.errstate(all="ignore"):
        estimate, low, high = (np.where(endless, x, span / (1 + np.divide(1, x))) for x in (found.estimate, *found))
    return Interval._of(estimate, low, high, level, found.method)
