"""Regression on plotting positions, and on the empirical MRL."""

import math

import numpy as np
from numpy.typing import ArrayLike

from mrlframe.errors import FitError
from mrlframe.estimation.classical.least_squares import MatchedFit, Points, best_match, known_threshold
from mrlframe.estimation.data import LifeData, as_life_data
from mrlframe.estimation.mle.model_spec import ModelSpec
from mrlframe.estimation.nonparametric.kaplan_meier import product_limit
from mrlframe.estimation.nonparametric.ranks import positions
from mrlframe.estimation.nonparametric.residual import EmpiricalMRL
from mrlframe.lifetime.lifetime import Lifetime
from mrlframe.parameters import number
from mrlframe.protocol import Array
from mrlframe.registry import resolve


def fit_by_ranks(
    data: LifeData | ArrayLike, family: str | type, *, threshold: float | bool = False, offset: float = 0.0
) -> MatchedFit:
    """Fit a family by least squares on Weibull paper: log H against log(-log(1 - F)) at the plotting positions.

    For the Weibull this is the straight line of Y on X. Survivors count through adjusted ranks, and tied failures
    make one point at their mean rank, weighted by their number.

    Parameters
    ----------
    data : LifeData or array_like
    family : str or type
    threshold : float or bool, optional
        An age before which nothing fails. True finds the one that fits best.
    offset : float, optional
        As in `plotting_positions`.

    Examples
    --------
    >>> line = mf.fit_by_ranks(mf.example_data("tyres"), "weibull", threshold=70)
    >>> round(line.params["shape"], 5), round(line.params["scale"], 3), round(line.r_squared, 4)
    (1.13426, 101.701, 0.9428)
    """
    owner, data = "fit_by_ranks", as_life_data(data)
    points = positions(owner, data, offset)
    ages, heights, first = points.ages, np.log(-np.log1p(-points.cdf)), float(points.ages[0])
    given = known_threshold(owner, threshold, first)
    spec = ModelSpec.of([resolve(family)], threshold=given is None)
    if (start := given or 0.0) == first:
        raise FitError(f"{owner}: a failure at the threshold, age {first:g}, has no place on a logarithmic axis")
    weights = np.sqrt(points.failures / points.failures.sum())

    def misfit(life: Lifetime, rows: Points) -> Array:
        fitted = np.log(life.cumhazard(ages[rows] - start))
        return np.asarray(weights[rows] * (fitted - heights[rows]))

    params, residuals = best_match(owner, spec, ages - start, misfit, ages.size)
    return MatchedFit._of(data, spec, params, start, _explained(heights, weights, residuals))


def fit_by_mrl(data: LifeData | ArrayLike, family: str | type, *, before: float | None = None) -> MatchedFit:
    """Fit a family by least squares on the empirical MRL, at the start and at every failure but the last (Shen, 3.6).

    Survivors and late entries are allowed. Where they leave the tail unidentified, both MRLs are counted up to the
    last observation, so the fit is not biased by it.

    Parameters
    ----------
    data : LifeData or array_like
    family : str or type
    before : float, optional
        Leave out the points after this age, where few survivors make the empirical MRL swing.

    Examples
    --------
    >>> params = mf.fit_by_mrl(mf.example_data("wang"), "ubmrl").params
    >>> [f"{value:.5g}" for value in params.values()]
    ['1.7268', '176.49', '0.0077317']
    """
    owner, spec = "fit_by_mrl", ModelSpec.of([resolve(family)])
    data = as_life_data(data)
    curve = product_limit(owner, data, None)
    if not curve.ages.size or curve.end == curve.start:
        raise FitError(f"{owner} needs a failure after age {curve.start:g}")
    estimate = EmpiricalMRL(curve, math.inf if curve.tail_identified else curve.end)
    ages = estimate.ages
    if before is not None:
        ages = ages[ages <= number(owner, "before", before)]
    counts = np.append(1.0, curve.failures[curve.ages.searchsorted(ages[1:])])
    size = estimate.mrl(curve.start)
    heights, weights = estimate.mrl(ages) / size, np.sqrt(counts / counts.sum())

    def misfit(life: Lifetime, rows: Points) -> Array:
        fitted = life.mrl(ages[rows], horizon=None if curve.tail_identified else curve.end)
        return np.asarray(weights[rows] * (fitted / size - heights[rows]))

    params, residuals = best_match(owner, spec, np.append(curve.ages, curve.end), misfit, ages.size)
    return MatchedFit._of(data, spec, params, 0.0, _explained(heights, weights, residuals))


def _explained(heights: Array, weights: Array, residuals: Array) -> float | None:
    """Return R squared, given the square roots of weights that sum to 1; None if the points do not vary."""
    spread = np.square(weights * (heights - weights**2 @ heights)).sum()
    return float(1 - residuals @ residuals / spread) if np.ptp(heights) else None
