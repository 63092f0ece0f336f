"""The turning points of a system's MRL under more knowledge than that it works."""

import functools
import math

import numpy as np

from mrlframe.ageing.curves import AgeingCurves
from mrlframe.ageing.hazard import centred_scan
from mrlframe.ageing.sampling import Sample, SampledCurve, sample_curve, searching, with_kinks
from mrlframe.ageing.sign_changes import LogRatio
from mrlframe.ageing.turning_points import Turn, TurningPoints, turning_points
from mrlframe.errors import PROMISED_ACCURACY, ParameterError, warn_accuracy
from mrlframe.lifetime.mrl_curve import MrlCurve
from mrlframe.lifetime.tabulation.axis import Axis
from mrlframe.numerics.floats import LOG_RANGE, NEAR_UNDERFLOW
from mrlframe.numerics.integrate.finite import integrate
from mrlframe.protocol import Array

_CURVE_START = 1e-13
"""Before this share of a system's life, a conditional MRL cannot be seen to move, unless systems fail there."""
_FIRST_FAILURES = 1e-4
"""The search starts no later than where this share of the systems have failed."""
_INTEGRAL_ERROR = 1e-12
"""What the quadrature behind a conditional MRL is off by, at most, unless it warns."""


class ConditionalCurves(AgeingCurves):
    """A conditional MRL curve. It has no hazard to guide the search, so the curve itself is sampled."""

    def __init__(self, curve: MrlCurve) -> None:
        super().__init__(curve.system)
        self.subject, self.name, self.mrl = curve, repr(curve), curve.mrl
        self.start, self.end = curve.support()
        self.ends_with_life = self.end >= self.evaluator.high

    @functools.cached_property
    def sampled(self) -> SampledCurve:
        """The logarithm of the MRL."""
        with searching():
            found = centred_scan(self.evaluator)
            axis = Axis(self.start, self.end, found.axis.scale + found.axis.low)
            mesh, cumhazard, _ = found.mesh(np.empty(0))
            ages = found.axis.age(mesh[: cumhazard.searchsorted(LOG_RANGE) + 1])
            first, last = axis.limits()
            first = max(first, math.log(_CURVE_START * (axis.scale / (axis.high - axis.low) if axis.bounded else 1)))
            if not axis.low:
                # After a steep start, units fail at far earlier ages than that.
                early = found.ages[max(int(found.cumhazard.searchsorted(_FIRST_FAILURES)) - 1, 0)]
                first = min(first, axis.coordinate(np.array([max(early, NEAR_UNDERFLOW * max(axis.scale, 1))]))[0])
            knots = axis.coordinate(ages[(ages > axis.low) & (ages < axis.high)])
            # Near its ends, the knowledge may allow ages that the system's own mesh does not reach.
            ends = np.array([first, first / 2, first / 4, 0.0, *([last / 4, last / 2, last] if axis.bounded else [])])
            knots = np.union1d(ends, knots[(knots > first) & (knots < last)])
            kinks = np.append(self.evaluator.kinks(), self.evaluator.low)
            kinks = kinks[(kinks > axis.low) & (kinks < axis.high)]
            sampled = sample_curve(self._read, axis, with_kinks(knots, axis, kinks))
        if not sampled.complete:
            warn_accuracy(f"{self.name}: the MRL is too ragged to be followed beyond age {sampled.ages[-1]:.6g}")
        return sampled

    @functools.cached_property
    def horizon(self) -> float:
        """The last clear age."""
        return self.searched[1]

    def mrl_error(self, t: Array) -> Array:
        """Return the likely relative error of the MRL at any ages."""
        return _INTEGRAL_ERROR + self.evaluator.residual_error(t)

    def lives_spent(self, t: Array) -> tuple[Array, Array]:
        """Return the integral of 1 / m from the start up to each age, and its absolute error."""
        knots = self.sampled.knots
        u = np.clip(self.sampled.axis.coordinate(t), knots[0], knots[-1])
        panel = np.maximum(knots.searchsorted(u) - 1, 0)
        spent = self._spent_by_knots[panel] + self._spent_between(knots[panel], u)
        return np.where(t > self.searched[0], spent, np.nan), PROMISED_ACCURACY * spent

    @functools.cached_property
    def _spent_by_knots(self) -> Array:
        found = self.sampled
        first = (found.ages[0] - self.start) * np.exp(-found.values[0])
        return np.append(first, self._spent_between(found.knots[:-1], found.knots[1:])).cumsum()

    def _spent_between(self, left: Array, right: Array) -> Array:
        """Integrate between coordinates, on the samples, since each new value of the curve costs an integral."""
        axis = self.sampled.axis

        def pace(u: Array, _: object) -> Array:
            age_per_step: Array = axis.span(axis.age(u)) / (1 + np.exp(-u))
            return age_per_step * np.exp(-self.sampled.interpolate(u))

        return integrate(pace, left, right, PROMISED_ACCURACY / 100)[0]

    def log_mrl(self, t: Array) -> LogRatio:
        """Return the logarithm of the MRL at any ages."""
        return LogRatio(np.log(self.mrl(t)), PROMISED_ACCURACY)

    def _read(self, t: Array) -> Sample:
        return Sample(np.log(self.mrl(t)), PROMISED_ACCURACY / 10)

    @functools.cached_property
    def mrl_turns(self) -> TurningPoints | None:
        """The MRL's turning points, or None if it is infinite."""
        found = self.sampled
        with searching():
            return None if (found.values == np.inf).all() else turning_points(found)

    def landmarks(self, turns: tuple[Turn, ...]) -> Array:
        """Return rising ages from the start, between which the curve is monotone and changes little."""
        ages = super().landmarks(turns)
        return ages[(ages >= self.start) & (ages < self.end)]


def lifetime_curves(owner: str, subject: object) -> AgeingCurves:
    """Return the curves of a lifetime, for a question that a conditional MRL curve cannot answer."""
    if isinstance(subject, MrlCurve):
        raise ParameterError(
            f"{owner} needs a lifetime, but {subject!r} is only an MRL curve; .residual(age) is its lifetime at one age"
        )
    return AgeingCurves(subject)


def curves_of(subject: object) -> AgeingCurves:
    """Return the curves of a lifetime or of a conditional MRL curve."""
    return ConditionalCurves(subject) if isinstance(subject, MrlCurve) else AgeingCurves(subject)
