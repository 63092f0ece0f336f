"""Plotting positions, with Johnson's adjusted ranks under censoring."""

import attrs
import numpy as np
from numpy.typing import ArrayLike

from mrlframe.estimation.data import LifeData, as_life_data, require_whole_units
from mrlframe.estimation.nonparametric.risk import RiskTable
from mrlframe.parameters import checked
from mrlframe.protocol import Array, Domain

_OFFSET = Domain(0, 1, typical=(0.3, 0.5), includes_low=True)


@attrs.frozen(eq=False)
class PlottingPositions:
    """The points of a probability plot.

    Attributes
    ----------
    ages, failures : ndarray
        The distinct failure ages, and how many units failed at each.
    ranks : ndarray
        The mean adjusted rank of those units.
    cdf : ndarray
        The estimate of F to plot at each age.
    """

    ages: Array
    failures: Array
    ranks: Array
    cdf: Array


def plotting_positions(data: LifeData | ArrayLike, *, offset: float = 0.0) -> PlottingPositions:
    """Return the plotting positions (rank - offset) / (n + 1 - 2 offset) of exact failures among survivors.

    Parameters
    ----------
    data : LifeData or array_like
    offset : float, optional
        0 gives the mean ranks i / (n + 1), 0.3 Benard's median ranks, and 0.5 Hazen's positions.

    Examples
    --------
    >>> mf.plotting_positions(mf.LifeData([10, 20, 30, 40], failed=[1, 0, 1, 1])).ranks.round(3)
    array([1.   , 2.333, 3.667])
    """
    return positions("plotting_positions", as_life_data(data), offset)


def positions(owner: str, data: LifeData, offset: float) -> PlottingPositions:
    """Return `plotting_positions`, with every complaint in the name of `owner`."""
    offset = checked(owner, "offset", offset, _OFFSET)
    require_whole_units(owner, data)
    table = RiskTable.of(owner, data)
    table.require_no_late_entry(owner)
    table.require_failures(owner, 1)
    failures, at_risk, slots = table.failed.counts, table.at_risk(), data.units + 1
    # A failure among r units at risk takes 1 / (r + 1) of the ranks that are left; tied failures take equal steps.
    step = slots / (at_risk + 1)
    step[1:] *= np.cumprod(1 - failures[:-1] / (at_risk[:-1] + 1))
    ranks = np.cumsum(step * failures) - step * (failures - 1) / 2
    return PlottingPositions(table.failed.ages, failures, ranks, (ranks - offset) / (slots - 2 * offset))
