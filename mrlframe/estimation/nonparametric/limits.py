"""The critical value of simultaneous confidence limits."""

import numpy as np
import scipy

from mrlframe.estimation.intervals import pointwise_tail


def simultaneous_tail(owner: str, level: float) -> float:
    """Return the normal tail beyond the height a that |Brownian motion| stays below on [0, 1] with this level."""
    outside = 2 * pointwise_tail(owner, level)
    # By reflection, P(outside) = 4 (Q(a) - Q(3a) + Q(5a) - ...). These terms suffice down to a = 0.1.
    odd, signs = np.arange(1, 100, 2), (-1.0) ** np.arange(50)
    height = scipy.optimize.brentq(lambda a: 4 * signs @ scipy.special.ndtr(-a * odd) - outside, 0.1, 10)
    return float(scipy.special.ndtr(-height))
