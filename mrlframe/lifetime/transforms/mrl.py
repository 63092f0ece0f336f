"""The lifetime whose MRL is a multiple of another's."""

import functools
import math

import attrs
import numpy as np

from mrlframe.errors import PROMISED_ACCURACY, ParameterError, hold_accuracy_warnings
from mrlframe.lifetime.constructors import as_lifetime
from mrlframe.lifetime.lifetime import Lifetime, named_by_repr
from mrlframe.lifetime.transforms.composed import Composed, if_exact
from mrlframe.numerics import panels
from mrlframe.parameters import POSITIVE, checked
from mrlframe.protocol import Array
from mrlframe.representations.density import FromPdf

_CHECKED_TO = 2e4
"""The slope of the MRL is checked up to this cumulative hazard."""


@attrs.frozen
class _Equilibrium(Composed, FromPdf):
    """The lifetime with density S / mean, whose hazard is 1 / m."""

    base: Lifetime
    log_mean: float

    def _title(self) -> str:
        return self.base.name

    def support(self) -> tuple[float, float]:
        return 0.0, self.base.support()[1]

    def logpdf(self, t: Array) -> Array:
        return -self._base.cumhazard(t) - self.log_mean


@attrs.frozen(repr=False)
class ProportionalMrl(Composed):
    """The MRL is the base's times `factor`.

    With E the integral of 1 / m, the inversion formula gives H + (1 / factor - 1) E. That E is the cumulative hazard
    of the density S / mean, which keeps its digits in both tails, as inverting m directly would not.
    """

    base: Lifetime
    factor: float

    def __attrs_post_init__(self) -> None:
        with np.errstate(all="ignore"), hold_accuracy_warnings():
            if self.base.mean() == math.inf:
                raise ParameterError(f"proportional_mrl: the mean of {self.base.name} must be finite, got inf")
            if self.factor > 1:
                self._require_slope()

    def _require_slope(self) -> None:
        """Refuse a factor that takes the MRL's slope, h m - 1, below -1."""
        evaluator = self._base
        knots = evaluator.scan.mesh(evaluator.kinks()).knots
        ages = np.append(evaluator.scan.ages, evaluator.scan.axis.age(panels.nodes(knots[:-1], knots[1:]).ravel()))
        ages = np.sort(ages[(ages > evaluator.low) & (evaluator.cumhazard(ages) < _CHECKED_TO)])
        hazard, error = evaluator.hazard_and_error(ages)
        slope = hazard * (1 + error + PROMISED_ACCURACY) * evaluator.mrl(ages) - 1
        slope[(hazard == 0) & (evaluator.cumhazard_error(ages) > evaluator.cumhazard(ages))] = np.nan
        if evaluator.low > 0:
            ages, slope = np.append(0.0, ages), np.append(-1.0, slope)
        if (self.factor * slope < -1).any():
            worst = int(np.nanargmin(slope))
            raise ParameterError(
                f"proportional_mrl: the MRL's slope must not be below -1, got {self.factor * slope[worst]:.6g} at age "
                f"{ages[worst]:.4g}; for {self.base.name} the factor must be at most {-1 / slope[worst]:.6g}"
            )

    def __repr__(self) -> str:
        return f"proportional_mrl({self.base!r}, {self.factor:g})"

    @functools.cached_property
    def _equilibrium(self) -> _Equilibrium:
        return _Equilibrium(self.base, math.log(self.base.mean()))

    @property
    def _weight(self) -> float:
        return (1 - self.factor) / self.factor

    def support(self) -> tuple[float, float]:
        return self._equilibrium.support()

    def cumhazard(self, t: Array) -> Array:
        own = self._base.cumhazard(t)
        return np.where(own == np.inf, own, np.maximum(own + self._weight * self._equilibrium.cumhazard(t), 0))

    def mrl(self, t: Array) -> Array:
        return self.factor * self._base.mrl(t)

    @if_exact
    def hazard(self, t: Array) -> Array:
        return np.maximum(self._base.hazard(t) + self._weight / self._base.mrl(t), 0)

    def cumhazard_error(self, t: Array) -> Array:
        inherited = self._base.cumhazard_error(t) * max(1, 1 / self.factor)
        return inherited + abs(self._weight) * self._equilibrium.cumhazard_error(t)


def proportional_mrl(life: object, factor: float) -> Lifetime:
    """Multiply a lifetime's mean residual life, at every age from 0, by a positive `factor`.

    Raises
    ------
    ParameterError
        If the mean is infinite, or if a factor above 1 takes the MRL's slope below -1, as any does where the hazard
        is 0. The message gives the age, and the greatest factor that is possible.

    Examples
    --------
    >>> life = mf.distribution("weibull", shape=2, scale=100)
    >>> round(mf.proportional_mrl(life, 0.5).mrl(100), 4)
    18.9468
    """
    return named_by_repr(ProportionalMrl(as_lifetime(life), checked("proportional_mrl", "factor", factor, POSITIVE)))
