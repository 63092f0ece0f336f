"""Every function of a lifetime on flat arrays: the model's fast path where it has one, else the generic route.

`Lifetime` is the public face of an `Evaluator`. The layers above get it from `evaluator_of`, because an evaluator
does not refuse a NaN at the absurd ages that a scan tries, and costs less per call.
"""

import functools
import math
from collections.abc import Callable
from typing import Protocol

import numpy as np

from mrlframe.lifetime.evaluation import error_propagation
from mrlframe.lifetime.evaluation.quantiles import QuantileEvaluator
from mrlframe.lifetime.tabulation.moment_table import MomentTable, VarianceTable
from mrlframe.protocol import Array, LifeDistribution

_MRL_ROUNDING = 5e-14
"""What a closed form, or reading a table, adds to the error of an MRL."""


class Evaluator(QuantileEvaluator):
    """A model's formulas, completed by the generic algorithms and their caches.

    Two threads may both fill a cache. They fill it with the same values, so no lock is needed here.
    """

    def __init__(self, model: LifeDistribution, name: str) -> None:
        super().__init__(model, name)
        self._has_closed_mrl = self.offers("mrl")
        self._tables: dict[int, MomentTable] = {}
        self._variance: VarianceTable | None = None

    @functools.cached_property
    def _inherited(self) -> error_propagation.ResidualError | None:
        return error_propagation.ResidualError(self, self.scan) if self.offers("cumhazard_error") else None

    def residual_error(self, t: Array) -> Array:
        """Return the relative error that an inexact H causes in residual life."""
        return self._inherited.error(t) if self._inherited else np.zeros_like(t)

    def _from_table(self, table: MomentTable, t: Array) -> Array:
        if self._inherited:
            self.report(table.quantity, t, self._inherited.error(t), self.digits_hint)
        return table(t)

    def table(self, order: int) -> MomentTable:
        """Return the table of the residual moment of a whole order."""
        for missing in range(len(self._tables) + 1, order + 1):
            self._tables.setdefault(missing, MomentTable(self, self.scan, self.hazard, self._tables.get(missing - 1)))
        return self._tables[order]

    def mrl(self, t: Array) -> Array:
        """Return the MRL at any ages."""
        inside = (
            functools.partial(self._closed_form, "mrl")
            if self._has_closed_mrl
            else functools.partial(self._from_table, self.table(1))
        )
        if t.size and t.min() >= self.low and t.max() < self.high:
            return inside(t)
        return self._from_start(t, inside) + np.maximum(self.low - t, 0)

    def mrl_error(self, t: Array) -> Array:
        """Return the likely relative error of the MRL at any ages, which a difference of two MRLs magnifies."""

        def inside(t: Array) -> Array:
            return _MRL_ROUNDING + self.residual_error(t) + (0.0 if self._has_closed_mrl else self.table(1).error(t))

        return self._from_start(t, inside)

    def quick_mrl(self, t: float) -> float | None:
        """Return the MRL at one ordinary age with the least overhead, or None if it needs the full route."""
        if not self._has_closed_mrl:
            ready = self._tables and (self._inherited is None or t < self._inherited.trusted_to)
            return self._tables[1].mean_at(t) if ready else None
        if not self.low <= t < self.high or self.is_printed("mrl"):
            return None
        with np.errstate(all="ignore"):
            value: float = self.call("mrl", np.array([t])).item()
        return value if value >= 0 else None

    def residual_var(self, t: Array) -> Array:
        """Return the variance of residual life at any ages."""
        if self.offers("residual_var"):
            return self._from_start(t, functools.partial(self._closed_form, "residual_var"))
        if self._variance is None:
            self._variance = VarianceTable(self, self.scan, self.hazard, self.table(1))
        return self._from_start(t, functools.partial(self._from_table, self._variance))

    def residual_moment(self, t: Array, order: int) -> Array:
        """Return the residual moment of a whole order at any ages."""
        if order == 1:
            return self.mrl(t)
        result = self._from_start(t, functools.partial(self._from_table, self.table(order)))
        if (early := (t < self.low) & np.isfinite(result)).any():
            wait, start = self.low - t[early], np.array([self.low])
            result[early] += wait**order + sum(
                math.comb(order, k) * wait ** (order - k) * self.table(k)(start) for k in range(1, order)
            )
        return result

    def _closed_form(self, method: str, t: Array) -> Array:
        if not self.is_printed(method):
            return self.require_valid(method, t, self.call(method, t))
        values, error = self.with_error(method, t)
        quantity = "MRL" if method == "mrl" else "residual variance"
        self.report(quantity, t, np.where(error > 0, error / np.abs(values), 0.0), self.digits_hint)
        return self.require_valid(method, t, values)

    def _from_start(self, t: Array, inside: Callable[[Array], Array]) -> Array:
        """Return `inside` at each age or at the start of the support, whichever is later, and 0 past its end."""
        result = np.where(t >= self.high, 0.0, np.nan)
        if (alive := t < self.high).any():
            result[alive] = inside(np.maximum(t[alive], self.low))
        return result


class HasEvaluator(Protocol):
    """A `Lifetime`, as the transforms that it is built on see it."""

    @property
    def name(self) -> str: ...
    @property
    def model(self) -> LifeDistribution: ...
    @property
    def _evaluator(self) -> Evaluator: ...
    def support(self) -> tuple[float, float]: ...


def evaluator_of(life: HasEvaluator) -> Evaluator:
    """Return the internal interface of a lifetime."""
    return life._evaluator
