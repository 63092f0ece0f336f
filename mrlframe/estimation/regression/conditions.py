"""A regression's data by test condition, and as they would have been under other conditions."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from mrlframe.estimation.data import LifeData
from mrlframe.estimation.regression.covariates import Categorical
from mrlframe.estimation.regression.design import Columns, Design
from mrlframe.estimation.regression.result import Regression
from mrlframe.estimation.regression.sample import Sample
from mrlframe.protocol import Array

MOST_CONDITIONS = 12
"""More distinct sets of covariates than this are not a designed test, and would not fit a table or a legend."""


@attrs.frozen(eq=False)
class Condition:
    """One set of `covariates`, as a user would give them, and the `rows` that have it."""

    covariates: dict[str, Any]
    rows: NDArray[np.bool_]
    data: LifeData


def conditions(sample: Sample) -> list[Condition]:
    """Return the distinct conditions in order, or none if there are too many."""
    found: dict[tuple[float, ...], Condition] = {}
    left = sample.data.count > 0
    while left.any():
        if len(found) == MOST_CONDITIONS:
            return []
        values = {name: float(column[left.argmax()]) for name, column in sample.columns.items()}
        rows = np.logical_and.reduce([left, *(sample.columns[name] == value for name, value in values.items())])
        found[tuple(values.values())] = Condition(as_given(sample.design, values), rows, subset(sample.data, rows))
        left = left & ~rows
    return [found[key] for key in sorted(found)]


def typical(sample: Sample) -> dict[str, float]:
    """Return the median of each numeric covariate, and the commonest level of each category."""
    count = sample.data.count
    return {
        name: float(
            np.bincount(column.astype(np.intp), count).argmax()
            if isinstance(sample.design.covariates[name], Categorical)
            else np.quantile(column, 0.5, weights=count, method="inverted_cdf")
        )
        for name, column in sample.columns.items()
    }


def as_given(design: Design, values: Mapping[str, float]) -> dict[str, Any]:
    """Return covariates with each category's level in place of its index."""
    return {
        name: each.levels[int(values[name])] if isinstance(each, Categorical) else float(values[name])
        for name, each in design.covariates.items()
        if name in values
    }


def subset(data: LifeData, rows: NDArray[np.bool_]) -> LifeData:
    """Return some of the rows."""
    return LifeData._adopt(data.lower[rows], data.upper[rows], data.count[rows], data.entry[rows])


def equivalent_ages(model: Regression, columns: Columns) -> LifeData:
    """Return the data with each age replaced by that at which a unit with these `columns` has the same H."""
    residuals, equation = model.residuals(), model._equation

    def age(gain: Array) -> Array:
        return equation.values(
            lambda base: (
                lambda predictor, gain: equation.effect.residual_quantile(base, predictor, 0 * predictor, gain)
            ),
            columns,
            gain=gain,
        )

    lower, upper = age(residuals.lower), np.where(residuals.upper < np.inf, age(residuals.upper), np.inf)
    return LifeData._adopt(lower, upper, residuals.count, np.where(residuals.entry > 0, age(residuals.entry), 0.0))
