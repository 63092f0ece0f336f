"""A lower limit on the MRL or an upper limit on the hazard, as burn-in and replacement both take them."""

import math

import attrs
import numpy as np

from mrlframe.ageing.conditional import ConditionalCurves
from mrlframe.ageing.curves import AgeingCurves
from mrlframe.ageing.level_crossings import LevelCrossings
from mrlframe.ageing.measures import limits_of
from mrlframe.ageing.sampling import searching
from mrlframe.ageing.turning_points import AGE_ACCURACY
from mrlframe.errors import ParameterError
from mrlframe.lifetime.tabulation.cumhazard_scan import ScanEnd
from mrlframe.numerics.floats import LOG_RANGE
from mrlframe.numerics.roots import find_roots
from mrlframe.parameters import POSITIVE, checked
from mrlframe.protocol import Array

_STRIDE = 5.0
"""The step in log age by which a limit is sought beyond the range searched: a formula survives a factor of 150."""


@attrs.frozen
class Threshold:
    """A limit, and the curve against it."""

    curves: AgeingCurves
    on_mrl: bool
    limit: float
    level: LevelCrossings

    @classmethod
    def given(
        cls, owner: str, curves: AgeingCurves, min_mrl: float | None, max_hazard: float | None
    ) -> "Threshold | None":
        """Return the threshold that the user set, if any."""
        if min_mrl is not None and max_hazard is not None:
            raise ParameterError(f"{owner}: give min_mrl or max_hazard, not both, got {min_mrl} and {max_hazard}")
        if min_mrl is not None:
            limit = checked(owner, "min_mrl", min_mrl, POSITIVE)
            return cls(curves, True, limit, LevelCrossings.mrl_at_least(curves, limit))
        if max_hazard is None:
            return None
        if isinstance(curves, ConditionalCurves):
            raise ParameterError(f"{owner}: max_hazard needs a lifetime, and {curves.name} is only an MRL curve")
        limit = checked(owner, "max_hazard", max_hazard, POSITIVE)
        return cls(curves, False, limit, LevelCrossings.hazard_at_most(curves, limit))

    def value(self, age: float) -> float:
        """Return the curve at an age."""
        return float(self.curves.mrl(np.array([age]))[0]) if self.on_mrl else self.curves.hazard_at([age])[0]

    def first_met(self, after: float) -> float:
        """Return the first age from `after` on at which the limit is met; infinite if there is none."""
        age = self.level.first_met(after)
        return age if age < math.inf else self._remote(after, 1)

    def first_missed(self, after: float) -> float:
        """Return the first age at which the limit is missed, given an age at which it is met."""
        age = self.level.first_missed(after)
        return age if age < math.inf else self._remote(after, -1)

    def _remote(self, after: float, sign: int) -> float:
        """Return where the limit comes to be met, or missed, beyond the range searched, if the curve tends that way."""
        curves, evaluator = self.curves, self.curves.evaluator
        if isinstance(curves, ConditionalCurves):
            return math.inf
        if curves.sampled.axis.bounded:
            return curves.sampled.axis.high if sign < 0 else math.inf

        def margin(log_age: Array, _: object = None) -> Array:
            t = np.exp(log_age)
            return sign * np.log(evaluator.mrl(t) / self.limit if self.on_mrl else self.limit / evaluator.hazard(t))

        with searching():
            hazard = np.float64(limits_of(curves).hazard)
            in_the_end = sign * np.log(1 / (hazard * self.limit) if self.on_mrl else self.limit / hazard)
            if not (in_the_end > AGE_ACCURACY and evaluator.scan.ending is ScanEnd.STEEP):
                return math.inf
            # Step by step, as a formula may overflow soon after it has passed the limit.
            near = np.log([max(after, curves.searched[1])])
            while near[0] < LOG_RANGE:
                if margin(far := near + _STRIDE)[0] > 0:
                    return math.exp(find_roots(margin, (near, far), (margin(near), margin(far)))[0])
                near = far
        return math.inf

    def out_of_reach(self, after: float, before: float = math.inf) -> ParameterError:
        """Return the error for a limit that is met nowhere between two ages."""
        age, best = self.level.best(after, before)
        option, extreme = ("min_mrl", "greatest MRL") if self.on_mrl else ("max_hazard", "least hazard")
        return ParameterError(
            f"{self.curves.name}: {option}={self.limit:.9g} cannot be reached: "
            f"the {extreme} is {best:.9g}, at age {age:.6g}"
        )
