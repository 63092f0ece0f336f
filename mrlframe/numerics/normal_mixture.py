"""Quantiles of many mixtures of normal distributions at once."""

import numpy as np
import scipy
from numpy.typing import NDArray

from mrlframe.numerics.roots import find_roots
from mrlframe.protocol import Array

_NARROWEST, _WIDEST = 1e-14, 1e6
"""Bounds on a standard deviation, relative to its centre, that keep each distribution function continuous."""
_FAR = 9.0
"""So many standard deviations out, a normal tail is lost in rounding."""


def normal_mixture_quantile(weights: Array, centres: Array, below: Array, above: Array, shares: Array) -> Array:
    """Return the quantiles at some `shares`, with one row for each share.

    The first axis of the other arrays runs over the components, which have standard deviations `below` and `above`
    their medians, the `centres`. A component whose centre is NaN is left out, and one whose centre is infinite is a
    mass there. A standard deviation that is NaN counts as unbounded.
    """
    shape = centres.shape[1:]
    centres, below, above = (np.tile(each.reshape(weights.size, -1), shares.size) for each in (centres, below, above))
    wanted = shares.repeat(centres.shape[1] // shares.size)
    mass = weights[:, None] * ~np.isnan(centres)
    mass = mass / mass.sum(axis=0)
    finite = np.isfinite(centres)
    size = np.where(finite & (centres != 0), np.abs(centres), 1.0)
    below, above = (np.fmin(np.maximum(each, _NARROWEST * size), _WIDEST * (1 + size)) for each in (below, above))
    centres = np.where(np.isnan(centres), np.inf, centres)

    def excess(x: Array, which: NDArray[np.intp]) -> Array:
        offset = x - centres[:, which]
        scores = offset / np.where(offset < 0, below[:, which], above[:, which])
        result: Array = (mass[:, which] * scipy.special.ndtr(scores)).sum(axis=0) - wanted[which]
        return result

    low = np.min(centres - _FAR * below, axis=0, where=finite, initial=np.inf)
    high = np.max(centres + _FAR * above, axis=0, where=finite, initial=-np.inf)
    at_minus_infinity, at_infinity = ((mass * (centres == end)).sum(axis=0) for end in (-np.inf, np.inf))
    result = np.select([at_minus_infinity >= wanted, at_infinity >= 1 - wanted], [-np.inf, np.inf], np.nan)
    solved = np.flatnonzero(np.isnan(result) & finite.any(axis=0))
    ends = low[solved], high[solved]
    values = excess(ends[0], solved), excess(ends[1], solved)
    result[solved] = find_roots(lambda x, which: excess(x, solved[which]), ends, values, tolerance=1e-13)
    return result.reshape(shares.size, *shape)
