"""The UBMRL family of Shen, Tang and Xie."""

import math

import attrs
import numpy as np

from mrlframe.plugin import Array, ParameterError, hookimpl, positive, scaled_expi

_POINTS, _SHARES = np.polynomial.legendre.leggauss(9)
_NODES, _WEIGHTS = (_POINTS + 1) / 2, _SHARES / 2


@attrs.frozen
class UBMRL:
    """m = (alpha * t + beta) * exp(-gamma * t).

    With s = gamma * t and c = beta * gamma / alpha, inverting the MRL gives H = log(1 + s / c) - s + exp(-c) (Ei(c
    + s) - Ei(c)) / alpha. The parameters must keep m' >= -1.

    Parameters
    ----------
    alpha : float
        Positive, without a unit.
    beta : float
        The mean life.
    gamma : float
        Positive, per unit of time.

    Notes
    -----
    Hazard: bathtub for beta * gamma < alpha * (1 + alpha), and otherwise increasing. The MRL peaks at 1 / gamma - beta
    / alpha if that is positive.
    """

    alpha: float = positive(typical=(0.5, 4))
    beta: float = positive(typical=(0.4, 1.2), time_power=1)
    gamma: float = positive(typical=(0.3, 1.2), time_power=-1)

    floats_suffice = True

    def __attrs_post_init__(self) -> None:
        # m' is least at gamma * t = 2 - c, or at age 0 if that comes first.
        c = self._c
        steepest = -self.alpha * math.exp(c - 2) if c < 2 else self.alpha - self.beta * self.gamma
        if steepest < -1:
            raise ParameterError(
                f"the MRL's slope must not be below -1, got {steepest:g} "
                f"with alpha={self.alpha:g}, beta={self.beta:g} and gamma={self.gamma:g}"
            )

    @property
    def _c(self) -> float:
        return self.beta * self.gamma / self.alpha

    @property
    def _initial(self) -> Array:
        """1 + m'(0)."""
        return np.maximum(1 + self.alpha - self.beta * self.gamma, 0.0)

    def cumhazard(self, t: Array) -> Array:
        s, c = np.minimum(self.gamma * t, 1e3), self._c
        integral = (np.exp(s) * scaled_expi(c + s) - scaled_expi(np.atleast_1d(c))) / self.alpha
        result: Array = np.log1p(s / c) - s + integral
        # Early on the closed form is a difference of nearly equal terms, and the hazard is easy to integrate.
        early = s < np.minimum(c, 2) / 2
        span, *constants = (each[early, None] for each in np.broadcast_arrays(s, self.alpha, c, self._initial))
        result[early] = s[early] * (_WEIGHTS * _scaled_hazard(span * _NODES, *constants)).sum(axis=1)
        return result

    def hazard(self, t: Array) -> Array:
        return self.gamma * _scaled_hazard(np.minimum(self.gamma * t, 1e3), self.alpha, self._c, self._initial)

    def mrl(self, t: Array) -> Array:
        return np.exp(np.log(t + self.beta / self.alpha) - self.gamma * t) * self.alpha


def _scaled_hazard(s: Array, alpha: float | Array, c: float | Array, initial: Array) -> Array:
    """Return h / gamma at s = gamma * t."""
    return np.maximum(initial + np.expm1(s) - alpha * s, 0) / (alpha * (s + c))


@hookimpl
def mrlframe_families() -> dict[str, type]:
    return {"ubmrl": UBMRL}
