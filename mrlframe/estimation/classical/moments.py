"""The method of moments."""

import math

import numpy as np
from numpy.typing import ArrayLike

from mrlframe.errors import DataError, FitError
from mrlframe.estimation.classical.least_squares import MatchedFit, Points, best_match, known_threshold
from mrlframe.estimation.data import LifeData, as_life_data
from mrlframe.estimation.mle.model_spec import ModelSpec
from mrlframe.estimation.nonparametric.risk import RiskTable
from mrlframe.lifetime.lifetime import Lifetime
from mrlframe.protocol import Array
from mrlframe.registry import resolve

_MATCHED = 1e-7
"""A greater misfit than this is no solution. Standardised moments lose a few of a lifetime's nine digits."""


def fit_by_moments(data: LifeData | ArrayLike, family: str | type, *, threshold: float | bool = False) -> MatchedFit:
    """Fit a family to complete data by matching as many moments as it has parameters.

    These are the mean, the variance (with n - 1), and then the skewness, the kurtosis and so on. With three or more
    there may be several solutions, of which one is returned.

    Parameters
    ----------
    data : LifeData or array_like
    family : str or type
    threshold : float or bool, optional
        An age before which nothing fails. True puts it at the first failure, as Çağlar (1991) does.

    Raises
    ------
    FitError
        If no member of the family has the sample's moments.

    Examples
    --------
    >>> estimate = mf.fit_by_moments(mf.example_data("bulbs"), "gamma", threshold=True)
    >>> estimate.threshold, round(estimate.params["shape"], 2)
    (750.0, 2.29)
    """
    owner, spec = "fit_by_moments", ModelSpec.of([resolve(family)])
    data = as_life_data(data)
    table, count = RiskTable.of(owner, data), len(spec.domains)
    table.require_no_late_entry(owner)
    if table.survived.ages.size:
        raise DataError(f"{owner} needs every unit's failure, got a survivor at {table.survived.ages[0]:g}; use fit")
    table.require_failures(owner, count)
    ages, units = table.failed.ages, table.failed.counts.sum()
    given = known_threshold(owner, threshold, ages[0])
    start = float(ages[0]) if given is None else given
    shares = table.failed.counts / units
    if (mean := float(shares @ (ages - start))) == 0:
        raise FitError(f"{owner} needs a failure after the threshold, {start:g}")
    deviations = (ages - start) / mean - 1
    central = [shares @ deviations**order for order in range(count + 1)]

    def misfit(life: Lifetime, _: Points) -> Array:
        residuals = [np.log(life.mean() / mean)]
        if count > 1:
            residuals.append(np.log(life.std() / life.mean() / np.sqrt(central[2] * units / (units - 1))))
        residuals += [_standardised(life, k) - central[k] / central[2] ** (k / 2) for k in range(3, count + 1)]
        return np.array(residuals)

    params, residuals = best_match(owner, spec, ages - start, misfit, count)
    if np.abs(residuals).max() > _MATCHED:
        raise FitError(f"{owner}: found no {spec.name} distribution with the sample's first {count} moments")
    return MatchedFit._of(data, spec, params, start, None)


def _standardised(life: Lifetime, order: int) -> float:
    """Return E[(T - mean)^order] / std^order."""
    mean = life.mean()
    raw = [1.0, 1.0, *(life.residual_moment(0, k) / mean**k for k in range(2, order + 1))]
    central = sum(math.comb(order, k) * (-1) ** (order - k) * raw[k] for k in range(order + 1))
    return float(central / (life.std() / mean) ** order)
