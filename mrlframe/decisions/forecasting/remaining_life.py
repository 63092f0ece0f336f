"""Each unit's MRL, its confidence limits and its percentiles of remaining life, under any kind of model."""

import functools
import math
from collections.abc import Sequence
from typing import Any, Protocol

import attrs
import numpy as np

from mrlframe.decisions.forecasting.age_table import AgeTable
from mrlframe.decisions.forecasting.models import delta_method_of, whole_model
from mrlframe.errors import hold_accuracy_warnings
from mrlframe.estimation.averaging import WeightedModels
from mrlframe.estimation.regression.design import Columns
from mrlframe.estimation.regression.result import Regression
from mrlframe.protocol import Array

_AVERAGE_TOLERANCE = 1e-6
"""An average's values rest on standard errors that were found by differences, and are no smoother than this."""


@attrs.frozen(eq=False)
class Remaining:
    """A value for each unit. The `limits` are those of the MRL, low and high, and a known model has none."""

    mrl: Array
    quantiles: Sequence[Array]
    limits: Sequence[Array]


class RemainingLife(Protocol):
    """Gives the remaining life block by block, and keeps its tables in between."""

    greatest_age: float

    def __call__(self, ages: Array, columns: Columns) -> Remaining:
        """Return the remaining life at some ages, given the checked columns of a regression."""


def remaining_life_under(model: Any, shares: Sequence[float], level: float) -> RemainingLife:
    """Return the remaining life under a model, with the times in which these `shares` of such units fail."""
    model = whole_model(model)
    if isinstance(model, Regression):
        return _UnderRegression(model, shares, level)
    if isinstance(model, WeightedModels):
        return _UnderAverage(model, shares, level)
    return _UnderLifetime(model, shares, level)


class _UnderLifetime:
    def __init__(self, model: Any, shares: Sequence[float], level: float) -> None:
        self._method, self._shares, self._level = delta_method_of(model), shares, level
        self.greatest_age = self._method.lifetime.support()[1]

    def __call__(self, ages: Array, columns: Columns) -> Remaining:
        life = self._method.lifetime
        limits: Sequence[Array] = ()
        if self._method.neighbours:
            # An MRL of 0 or infinity has no limits, which its empty cells say well enough.
            with hold_accuracy_warnings():
                limits = tuple(self._method.interval(lambda life: life.mrl(ages), level=self._level, positive=True))
        return Remaining(life.mrl(ages), [life.residual_quantile(ages, share) for share in self._shares], limits)


class _UnderRegression:
    greatest_age = math.inf

    def __init__(self, model: Regression, shares: Sequence[float], level: float) -> None:
        self._model, self._shares, self._level = model, shares, level
        self._equation = model._uncertain()
        self._mrl = functools.cache(self._equation.effect.mrl)

    def __call__(self, ages: Array, columns: Columns) -> Remaining:
        mrl = self._equation.interval(self._mrl, columns, self._level, t=ages)
        quantiles = [self._equation.values(self._model._residual_quantile, columns, t=ages, p=p) for p in self._shares]
        return Remaining(mrl.estimate, quantiles, tuple(mrl))


class _UnderAverage:
    def __init__(self, model: WeightedModels, shares: Sequence[float], level: float) -> None:
        self._model, self._shares, self._level = model, shares, level
        self.greatest_age = min(member.lifetime.support()[1] for member in model.members)
        self._table = AgeTable(self._exactly, _AVERAGE_TOLERANCE)

    def __call__(self, ages: Array, columns: Columns) -> Remaining:
        with np.errstate(all="ignore"):
            mrl, low, high, *quantiles = self._table(ages) if ages.size else np.empty((3 + len(self._shares), 0))
        return Remaining(mrl, quantiles, (low, high))

    def _exactly(self, ages: Array) -> Array:
        mrl = self._model.mrl_interval(ages, level=self._level)
        quantiles = [self._model.residual_quantile_interval(ages, share).estimate for share in self._shares]
        return np.array([mrl.estimate, *mrl, *quantiles])
