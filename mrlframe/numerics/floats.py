"""The limits of floating point, as the rest of the package needs them."""

import math

import numpy as np

EPS = float(np.finfo(np.float64).eps)
TINY = float(np.finfo(np.float64).tiny)
"""The least float with all its digits."""
NEAR_UNDERFLOW = 1e-280
"""A smaller number leaves a formula no room to scale it before it underflows."""
LARGEST_AGE = 2.0**1016
"""Ages from its inverse up to this leave room to add a few of them."""
LOG2 = math.log(2)
NEGLIGIBLE = 40.0
"""exp(-40) is lost when added to 1."""
LOG_RANGE = 700.0
"""exp(x) has all its digits while |x| is below this. As a cumulative hazard, it is where no survivors are left."""
LOG_UNDERFLOW = 746.0
"""exp(-x) is 0 from here on."""
LOG_NEAR_UNDERFLOW = 600.0
"""From this cumulative hazard on, a formula's factors may overflow or underflow although their product would not."""
TAIL_INDEX_NOISE = 1e-11
"""The rounding of a power law's exponent. One this close to a moment's order is taken to equal it."""
