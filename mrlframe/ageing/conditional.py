"""The turning points of a system's MRL under more knowledge than that it works."""

import functools
import math

import numpy as np

from mrlframe.ageing.curves import AgeingCurves
from mrlframe.ageing.hazard import centred_scan
from mrlframe.ageing.sampling import Sample, SampledCurve, sample_curve, searching, with_kinks
from mrlframe.ageing.sign_changes import LogRatio
from mrlframe.ageing.turning_points import Turn, TurningPoints, turning_points
from mrlframe.errors import PROMISED_ACCURACY
from mrlframe.lifetime.mrl_curve import MrlCurve
from mrlframe.lifetime.tabulation.axis import Axis
from mrlframe.numerics.floats import LOG_RANGE
from mrlframe.protocol import Array

_CURVE_START = 1e-13
"""Before this share of a system's life, a conditional MRL cannot be seen to move."""


class ConditionalCurves(AgeingCurves):
    """A conditional MRL curve. It has no hazard to guide the search, so the curve itself is sampled."""

    def __init__(self, curve: MrlCurve) -> None:
        super().__init__(curve.system)
        self.curve, self.name, self.mrl = curve, repr(curve), curve.mrl
        self.start = curve.support()[0]

    @functools.cached_property
    def sampled(self) -> SampledCurve:
        """The logarithm of the MRL."""
        with searching():
            found = centred_scan(self.evaluator)
            axis = Axis(*self.curve.support(), found.axis.scale + found.axis.low)
            mesh, cumhazard, _ = found.mesh(np.empty(0))
            ages = found.axis.age(mesh[: cumhazard.searchsorted(LOG_RANGE) + 1])
            first, last = axis.limits()
            first = max(first, math.log(_CURVE_START * (axis.scale / (axis.high - axis.low) if axis.bounded else 1)))
            knots = axis.coordinate(ages[(ages > axis.low) & (ages < axis.high)])
            # Near its ends, the knowledge may allow ages that the system's own mesh does not reach.
            ends = np.array([first, first / 2, first / 4, 0.0, *([last / 4, last / 2, last] if axis.bounded else [])])
            knots = np.union1d(ends, knots[(knots > first) & (knots < last)])
            kinks = np.append(self.evaluator.kinks(), self.evaluator.low)
            kinks = kinks[(kinks > axis.low) & (kinks < axis.high)]
            return sample_curve(self._read, axis, with_kinks(knots, axis, kinks))

    @functools.cached_property
    def horizon(self) -> float:
        """The last clear age."""
        return self.searched[1]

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
        return ages[ages >= self.start]


def curves_of(subject: object) -> AgeingCurves:
    """Return the curves of a lifetime or of a conditional MRL curve."""
    return ConditionalCurves(subject) if isinstance(subject, MrlCurve) else AgeingCurves(subject)
