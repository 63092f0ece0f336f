"""The best age, from the turning points of a merit. Values are compared only between peaks, never to find one."""

import math
from collections.abc import Callable

import numpy as np

from mrlframe.ageing.sampling import searching
from mrlframe.ageing.turning_points import Turn, TurningPoints
from mrlframe.protocol import Array

_TIE = 1e-11
"""Of two peaks whose merits agree this closely, the earlier wins."""


def local_bests(turning: TurningPoints, start: float) -> list[Turn]:
    """Return the peaks of a merit, among which is the start unless the merit rises from there."""
    return [Turn(start, 1, 0.0)] * (turning.trend <= 0) + [turn for turn in turning.turns if turn.side > 0]


def best_turn(turning: TurningPoints, merit: Callable[[Array], Array], span: tuple[float, float], far: float) -> Turn:
    """Return the age in `span` with the greatest merit. For an end at infinity, the merit at `far` stands in."""
    start, end = span
    turning = turning.before(end)
    peaks = local_bests(turning, start)
    if turning.last_trend > 0:
        peaks.append(Turn(end, 1, 0.0))
    if len(peaks) == 1:
        return peaks[0]
    with searching():
        merits = merit(np.array([far if peak.age == math.inf else peak.age for peak in peaks]))
        best = np.nanmax(merits)
        return peaks[int(((merits == best) | (merits >= best - _TIE * abs(best))).argmax())]
