"""The confidence limits that anything estimated offers, given its limits for any function of the lifetime."""

import abc
from collections.abc import Callable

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
        return survival_interval(lambda quantity: self.delta_interval(quantity, level=level), t, given)


def survival_interval(interval_of: Callable[[Quantity], Interval], t: ArrayLike, given: ArrayLike) -> Interval:
    """Return limits for P(T > t | T > given), from those that `interval_of` gives for the hazard in between."""
    certain = np.asarray(elementwise("sf_interval", np.subtract, t=t, given=given)) <= 0

    def hazard_between(life: Lifetime) -> Array:
        with np.errstate(invalid="ignore"):
            gain = np.asarray(life.cumhazard(t) - life.cumhazard(given))
        # Where no time passes there is no hazard, and so no logarithm. Any constant stands in.
        return np.where(certain, 1.0, gain)

    found = interval_of(hazard_between)
    estimate, low, high = (np.where(certain, 1.0, np.exp(-each)) for each in (found.estimate, found.high, found.low))
    return Interval._of(estimate, low, high, found.level, found.method)
