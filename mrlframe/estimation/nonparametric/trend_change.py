"""A test of whether the MRL changes its trend.

The failures are cut into groups in order of age. The time on test per failure, from some group on, estimates the MRL
where that group starts. So the MRL has risen from one cut to a later one if failures came faster between the two than
afterwards, and fallen if they came slower. A change of trend needs both, and the test takes the weaker evidence.
"""

import math
from typing import Literal

import attrs
import numpy as np
from numpy.typing import ArrayLike

from mrlframe.errors import FitError, warn_accuracy
from mrlframe.estimation.data import LifeData, as_life_data
from mrlframe.estimation.nonparametric.risk import equal_groups
from mrlframe.estimation.nonparametric.time_on_test import scaled_transform
from mrlframe.estimation.resampling import seeds
from mrlframe.parameters import whole
from mrlframe.protocol import Array

_GROUPS = 12
"""More cuts would find a turn closer to either end, but each comparison costs power."""
_TIED = 2.0
"""Ties at the first age matter once rounding may move the first group's time on test by a standard deviation."""


@attrs.frozen
class TrendChangeTest:
    """A test of a monotone MRL against one that both rises and falls.

    Attributes
    ----------
    pvalue : float
        The greater of the next two. If it is small, the MRL changes its trend.
    pvalue_rise, pvalue_fall : float
        The p-values against an MRL that never rises, and against one that never falls.
    kind : {"max", "min"}
        "max" if the clearest rise comes before the clearest fall, as under a bathtub curve. It is the `kind` for
        `empirical_change_point`, and means nothing unless `pvalue` is small.
    """

    pvalue: float
    pvalue_rise: float
    pvalue_fall: float
    kind: Literal["max", "min"]


def mrl_trend_change_test(
    data: LifeData | ArrayLike, *, samples: int = 9999, rng: np.random.Generator | int | None = 0
) -> TrendChangeTest:
    """Test whether the MRL changes its trend, at an age that is not known.

    The null hypothesis is any monotone MRL, not only the exponential's, so plain wear-out is not taken for a turn.
    With right censoring or left truncation the data do not show the whole MRL, and it is any monotone hazard.

    Parameters
    ----------
    data : LifeData or array_like
    samples : int, optional
        The number of simulated studies with a constant hazard, which give the p-values.
    rng : numpy.random.Generator or int, optional

    Examples
    --------
    >>> found = mf.mrl_trend_change_test(mf.example_data("aarset"))
    >>> found.pvalue < 0.01, found.kind
    (True, 'max')
    >>> mf.mrl_trend_change_test(mf.example_data("kevlar")).pvalue > 0.5
    True
    """
    owner = "mrl_trend_change_test"
    samples, random = whole(owner, "samples", samples, 1), np.random.default_rng(seeds(owner, 1, rng))
    plot, failures = scaled_transform(owner, as_life_data(data), 3)
    ends = equal_groups(failures, _GROUPS)
    counts = np.diff(failures.cumsum()[ends], prepend=0.0)
    if counts.size < 3:
        raise FitError(f"{owner}: nearly all the failures are tied at {counts.size} ages, too few to show a turn")
    # Rounding takes up to the time of half its tied failures from the first group, whose noise is its count's root.
    if failures[0] > _TIED * math.sqrt(counts[0]):
        warn_accuracy(
            f"{owner}: {failures[0]:.0f} failures are tied at the first age, {plot.ages[1]:g}; "
            "if that is from rounding, it can by itself make a change of trend significant"
        )
    times = np.diff(plot.time_on_test[ends + 1], prepend=0.0)
    earlier, later = np.triu_indices(counts.size, 1)
    observed = _rises(times[None], counts)[0]
    # Under a constant hazard, with or without censoring, each group's time on test is a gamma variable.
    simulated = _rises(random.standard_gamma(counts, (samples, counts.size)), counts)
    rise, fall = (
        (1 + int(np.count_nonzero((way * simulated).max(axis=1) >= (way * observed).max()))) / (samples + 1)
        for way in (1, -1)
    )
    place = earlier + later
    rises_first = place[observed.argmax()] <= place[observed.argmin()]
    return TrendChangeTest(max(rise, fall), rise, fall, "max" if rises_first else "min")


@np.errstate(divide="ignore", invalid="ignore")
def _rises(times: Array, counts: Array) -> Array:
    """Return the evidence that the MRL rises between each pair of cuts, as the signed root of a likelihood ratio."""
    earlier, later = np.triu_indices(counts.size, 1)
    time_left, left = times[:, ::-1].cumsum(axis=1)[:, ::-1], counts[::-1].cumsum()[::-1]
    after, expected = time_left[:, later] / time_left[:, earlier], left[later] / left[earlier]
    divergence = expected * np.log(expected / after) + (1 - expected) * np.log((1 - expected) / (1 - after))
    evidence: Array = np.sign(after - expected) * np.sqrt(2 * left[earlier] * np.maximum(divergence, 0.0))
    return np.nan_to_num(evidence)
