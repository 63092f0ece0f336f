"""The generalized Pareto family: every lifetime whose MRL is a straight line."""

import attrs
import numpy as np
import scipy

from mrlframe.plugin import Array, hookimpl, log_ratio, positive, real


@attrs.frozen
class GeneralizedPareto:
    """S = (1 + xi * t / scale)^(-1 / xi).

    Parameters
    ----------
    xi : float
        Any real number. At 0 the family is exponential; below 0, life ends by -scale / xi.
    scale : float
        Positive, in units of time.

    Notes
    -----
    Hazard: increasing for xi < 0, constant for xi = 0, and decreasing for xi > 0.

    SciPy: ``genpareto(xi, scale=scale)``.
    """

    xi: float = real(typical=(-0.45, 0.8))
    scale: float = positive(time_power=1)

    floats_suffice = True

    def support(self) -> tuple[float, Array]:
        with np.errstate(divide="ignore", over="ignore"):
            return 0.0, self.scale / np.where(self.xi < 0, -self.xi, 0.0)

    def _local_scale(self, t: Array) -> Array:
        """Return scale + xi * t, which near a finite end is best found from the time that is left."""
        end = self.support()[1]
        return np.where(end == np.inf, self.scale + self.xi * t, self.xi * (t - end))

    def cumhazard(self, t: Array) -> Array:
        x = t / self.scale
        growth = np.sign(self.xi) * np.log1p(np.where(self.xi > 0, self.xi * x, -self.xi * t / self._local_scale(t)))
        if (overflows := self.xi * x > 1e300).any():
            growth = np.where(overflows, log_ratio(t, self.scale / self.xi), growth)
        return np.where((self.xi == 0) | (np.abs(growth) < 1e-17), x, growth / self.xi)

    def hazard(self, t: Array) -> Array:
        return 1 / self._local_scale(t)

    def inverse_cumhazard(self, level: Array) -> Array:
        return np.minimum(self.scale * level * scipy.special.exprel(self.xi * level), self.support()[1])

    def mrl(self, t: Array) -> Array:
        return self._local_scale(t) / (1 - self.xi) if self.xi < 1 else np.full_like(t, np.inf)

    def residual_var(self, t: Array) -> Array:
        return self.mrl(t) ** 2 / (1 - 2 * self.xi) if self.xi < 0.5 else np.full_like(t, np.inf)


@hookimpl
def mrlframe_families() -> dict[str, type]:
    return {"generalized_pareto": GeneralizedPareto}
