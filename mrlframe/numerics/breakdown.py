"""The verdict on a formula that stops giving numbers: whether it has overflowed, or life has ended.

Formulas are tried at every age that a float can hold, where most of them turn NaN, infinite or 0 at some point.
That is harmless where no unit can notice it, and anywhere else it is an end of the support or a mistake.
"""

import math
from collections.abc import Callable

import numpy as np

from mrlframe.numerics.floats import EPS, LOG_NEAR_UNDERFLOW
from mrlframe.protocol import Array

REMOTE_AGE = 1e60
"""No unit of time puts a lifetime beyond this age."""
IMMENSE_AGE = 1e20
"""Nor beyond this one, unless its tail is a power law. As much before the failures, an age is as good as 0."""
FAINT = -60.0
"""A density or a rate, times its age, that drops to 0 from a logarithm below this has underflowed. Else it means 0."""
FEW_SURVIVORS = 27.6
"""From this cumulative hazard on, fewer than 1e-12 of the units are left: too few for their end to be in a model."""


def has_overflowed(age: float, cumhazard: float, *, harmless_from: float = LOG_NEAR_UNDERFLOW) -> bool:
    """Tell whether a formula that breaks down at this age, having reached this H, has merely run out of floats."""
    return age >= REMOTE_AGE or cumhazard >= harmless_from


def ends_in_power_law(cumhazard: Callable[[Array], Array], low: float, age: float, reached: float) -> bool:
    """Tell whether H is a power law that has held for ten decades when it turns infinite, as log(1 + t**c) does."""
    earlier = cumhazard(low + (age - low) * np.array([1e-5, 1e-10]))
    gains = reached - earlier[0], earlier[0] - earlier[1]
    return bool(age > IMMENSE_AGE and abs(gains[0] - gains[1]) < 1e-9 * gains[0])


def ends_abruptly(cumhazard: Callable[[Array], Array], age: float, reached: float) -> bool:
    """Tell whether H turns infinite without notice, and too late for that to be an end of life.

    Towards a true end H grows as -log(end - t), so that the last millionth of the age holds over half of it.
    """
    late = has_overflowed(age, reached, harmless_from=FEW_SURVIVORS)
    return late and bool(cumhazard(np.array([age * (1 - 1e-6)]))[0] > 0.9 * reached)


def ends_with_cdf(reached: float) -> bool:
    """Tell whether H turns infinite just where 1 - F rounds to 0."""
    return abs(reached + math.log(EPS)) < 5
