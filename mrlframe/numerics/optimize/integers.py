"""The maximum of a costly function of one whole number."""

import math
from collections.abc import Callable, Iterable

_LEVEL = 1e-6
"""A log-likelihood that gains less than this when the number doubles has reached its limit."""
_FARTHEST = 2**20


def maximize_over_integers(
    function: Callable[[int], float], first: Iterable[int], low: float, high: float
) -> tuple[int, bool]:
    """Return the best number from `low` to `high`, and whether it is a peak and not on a slope without end.

    From the best of the `first` numbers, the search doubles outwards, and then halves the gaps on either side.
    """
    values = {n: function(n) for n in first}
    while True:
        best = max(sorted(values), key=values.__getitem__)
        below = max((n for n in values if n < best), default=None)
        above = min((n for n in values if n > best), default=None)
        stride = max(abs(best), 1)
        if above is None and high == math.inf:
            values[best + stride] = function(best + stride)
            gain = values[best + stride] - values[best]
            if abs(gain) < _LEVEL or (gain > 0 and best > _FARTHEST):
                return best, False
            continue
        trials = {
            int(max(best - stride, low)) if below is None else (below + best) // 2,
            int(min(best + stride, high)) if above is None else (best + above) // 2,
        }
        if trials <= values.keys():
            return best, True
        values |= {n: function(n) for n in sorted(trials - values.keys())}
