"""Where a formula for H runs out of digits, so that its rounding is not taken for a feature of the lifetime."""

import numpy as np

from mrlframe.lifetime.evaluation.evaluator import Evaluator
from mrlframe.numerics import panels
from mrlframe.numerics.floats import EPS, NEAR_UNDERFLOW

_STEP_LEVELS = np.log(10.0) * np.r_[-33:-6:2, -5.6, -5.3, -5, -3]
_STEP_WINDOW = 1e-2 + 1e-4 * panels.FRACTIONS
"""Steps are sought in short windows, a little after H reaches each of these levels.
After a late start, whose floats may fall in step with the formula's, they show only around 1e-5.
"""
_GREATEST_STEP = 1e-8
"""Anything rougher than this is no rounding of a number near 1."""
_SMOOTH = 1e3
"""A formula that does not cancel is off by fewer units of rounding than this."""
_TREADS = (1e-12, 1e-9)
"""The widest treads, as a share of the age, at which stairs are left behind: while H is negligible, and at most."""
_ONSET = np.linspace(0, 1, 129)
"""Where the first stair is sought, between the last scanned age with no H and the next."""


def rounding_step(evaluator: Evaluator, after: float) -> float:
    """Return the size of the steps in which H rises at first if its formula cancels there, and otherwise 0.

    Only ages beyond `after` count.
    """
    found = evaluator.scan
    log_elapsed = np.interp(_STEP_LEVELS, np.log(found.cumhazard + NEAR_UNDERFLOW), np.log(found.ages - evaluator.low))
    ages = evaluator.low + np.exp(log_elapsed)[:, None] * (1 + _STEP_WINDOW)
    ages = np.where(ages[:, :1] < after, after * (1 + _STEP_WINDOW), ages)
    cumhazard = evaluator.cumhazard(ages.ravel()).reshape(ages.shape)
    width = ages[:, -1:] - ages[:, :1]
    slope = (cumhazard[:, -1:] - cumhazard[:, :1]) / width
    # After a late start the ages themselves are coarse, which is known and no fault of the formula's.
    noise = panels.truncation(cumhazard - cumhazard[:, :1] - slope * (ages - ages[:, :1] - width * panels.FRACTIONS))
    reach = ages[:, 0] - evaluator.low + 1e-7 * evaluator.low
    expected = _SMOOTH * EPS * (cumhazard[:, 0] + slope[:, 0] * reach)
    excessive = np.sort(noise[noise > expected])
    # One rough window may hold a kink, and steps leave several about as rough as each other.
    return 10 * float(excessive[-2]) if excessive.size > 1 and excessive[-2] < _GREATEST_STEP else 0.0


def end_of_stairs(evaluator: Evaluator) -> float:
    """Return the age up to which H climbs in stairs that are steepest at the bottom, or 0 if it has none.

    A small power of a rounded number makes them: (1 - exp(-t))^0.2 leaps from 0 to 6e-4.
    """
    found = evaluator.scan
    first = int(np.count_nonzero(found.cumhazard == 0))
    if not 0 < first < len(found.ages):
        return 0.0
    before, after = found.ages[first - 1 : first + 1]
    ages = np.append(before * (after / before) ** _ONSET, found.ages[first + 1 :])
    cumhazard = evaluator.cumhazard(ages)
    ages, cumhazard = ages[cumhazard > 0], cumhazard[cumhazard > 0]
    if not (ages.size and cumhazard[0] > NEAR_UNDERFLOW) or EPS / 1e3 < cumhazard[0] < 10 * EPS:
        return 0.0
    on_tread = evaluator.cumhazard(ages * (1 + np.clip(1e6 * cumhazard, *_TREADS))) == cumhazard
    return float(ages[on_tread.argmin()]) if on_tread[0] else 0.0
