"""The ages at which the hazard or the MRL passes a given level."""

import math

import numpy as np

from mrlframe.ageing.curves import AgeingCurves
from mrlframe.ageing.sampling import searching
from mrlframe.ageing.sign_changes import Ratio
from mrlframe.ageing.turning_points import TurningPoints
from mrlframe.errors import PROMISED_ACCURACY
from mrlframe.numerics.roots import find_roots
from mrlframe.protocol import Array


class LevelCrossings:
    """A curve against a level. It meets the level where it is at or above it, or for a `side` of -1 at or below it."""

    def __init__(
        self, curves: AgeingCurves, curve: Ratio, turning: TurningPoints | None, level: float, side: int
    ) -> None:
        self._curve, self._log_level, self._side = curve, math.log(level), side
        turns = turning.turns if turning else ()
        self._ages = curves.landmarks(turns)
        with searching():
            self._margin, uncertainty = self._margins(self._ages)
        # Touching counts where the curve stops; a level that it only tends to is not met when rounding gets there.
        stops = np.isin(self._ages, [self._ages[0], curves.steady_from, *(turn.age for turn in turns)])
        self._meets = np.where(stops, self._margin >= -PROMISED_ACCURACY / 100, self._margin > uncertainty)
        self._misses = (self._margin < -uncertainty) & ~self._meets

    @classmethod
    def mrl_at_least(cls, curves: AgeingCurves, level: float) -> "LevelCrossings":
        """Return the MRL against a lower limit."""
        return cls(curves, curves.log_mrl, curves.mrl_turns, level, 1)

    @classmethod
    def hazard_at_most(cls, curves: AgeingCurves, level: float) -> "LevelCrossings":
        """Return the hazard against an upper limit."""
        return cls(curves, curves.log_hazard, curves.hazard_turns, level, -1)

    def _margins(self, t: Array) -> tuple[Array, Array | float]:
        values, uncertainty = self._curve(t)
        return self._side * (values - self._log_level), uncertainty

    def best(self, after: float = 0.0, before: float = math.inf) -> tuple[float, float]:
        """Return the age at which the curve is best, and its value there."""
        ages = np.concatenate([[after], self._ages[(self._ages > after) & (self._ages < before)]])
        ages = np.append(ages, before) if before < self._ages[-1] else ages
        with searching():
            margin = np.nan_to_num(self._margins(ages)[0], nan=-np.inf, posinf=np.inf, neginf=-np.inf)
            # Along a level stretch, rounding would otherwise pick the age.
            earliest = (margin >= margin.max() - PROMISED_ACCURACY / 100).argmax()
            return float(ages[earliest]), float(np.exp(self._side * margin.max() + self._log_level))

    def first_met(self, after: float = 0.0) -> float:
        """Return the first age from `after` on at which the level is met; infinite if there is none."""
        with searching():
            if after > self._ages[0] and self._margins(np.array([after]))[0][0] >= 0:
                return after
        return self._passing(self._meets & (self._ages >= after), 1, 1, after)

    def first_missed(self, after: float) -> float:
        """Return the first age at which the level is missed, given an age at which it is met."""
        return self._passing(self._misses & (self._ages > after), -1, 1, after)

    def last_missed(self, before: float) -> float:
        """Return the last age at which the level is missed, or the start, given an age at which it is met."""
        age = self._passing(self._misses & (self._ages < before), -1, -1, before)
        return age if age < math.inf else float(self._ages[0])

    def _passing(self, wanted: np.ndarray, sign: int, way: int, origin: float) -> float:
        """Go one way from `origin` to the first wanted landmark, and return where the margin took on its sign."""
        if not wanted.any():
            return math.inf
        ages, margin = self._ages[::way], sign * self._margin[::way]
        found = int(wanted[::way].argmax())
        earlier = np.flatnonzero(margin[:found] <= 0)
        if not margin[found] > 0 or not earlier.size:
            return float(ages[found] if found == 0 or not margin[found] > 0 else origin)
        near, far = earlier[-1:], earlier[-1:] + 1
        with searching():
            bracket, values = (ages[near], ages[far]), (margin[near], margin[far])
            root = float(find_roots(lambda t, _: sign * self._margins(t)[0], bracket, values, tolerance=1e-13)[0])
        return max(root, origin) if way > 0 else min(root, origin)
