"""Trial models of a family that is given by its density or its hazard, integrated only as far as the data need.

A `Lifetime` integrates such a formula adaptively over all of floating point, which is far too dear for a trial point.
Exact failures need no integral of a density at all. For the other ages, one fixed Gauss rule between them serves every
set of parameters in a call. The search's result is then checked against the lifetime itself.
"""

import functools
import math

import numpy as np

from mrlframe.errors import FitError, hold_accuracy_warnings
from mrlframe.lifetime.evaluation.parameter_sets import (
    Columns,
    FamilySets,
    ParameterSets,
    integrand_of,
    integrand_sets,
    parameter_sets,
    typical_columns,
)
from mrlframe.numerics.floats import LOG_RANGE
from mrlframe.protocol import Array

_POINTS, _SHARES = np.polynomial.legendre.leggauss(10)
_NODES, _WEIGHTS = (_POINTS + 1) / 2, _SHARES / 2
_AMONG_AGES = np.linspace(0, 1, 17)
"""The range of the ages is cut into so many panels, and again at each age."""
_NEAR_PANELS, _FAR_TAIL = 12, np.geomspace(64, 512, 7)
"""Beyond the ages, panels grow geometrically: so many from the data's own scale, then at these distances in log-age."""
_TO_INFINITY = np.linalg.inv(np.vander(_FAR_TAIL[0] / _FAR_TAIL))[-1]
"""Richardson's weights for the integrals up to the far distances. A log-Cauchy has mass beyond the range of floats."""
_MISSED_MASS = 1e-3
"""A density whose integral is further than this from 1 is not one, or has a mode that the rule cannot see."""


def trial_sets(family: type, params: Columns) -> ParameterSets:
    """Return a family's members for a search. If it `is_integrated`, they may be less exact than its lifetimes."""
    return _integrated(family, params) if is_integrated(family) else parameter_sets(family, params)


@functools.lru_cache(maxsize=256)
def is_integrated(family: type) -> bool:
    """Tell whether a family is given by an integrand that the fixed rule can integrate at typical parameters."""
    if integrand_of(family) is None:
        return False
    params, ages = typical_columns(family)
    with np.errstate(all="ignore"), hold_accuracy_warnings():
        sets = _integrated(family, params)
        if np.isfinite(sets.cumhazard(ages)[:, 0]).any():
            return True
        # If the formula is at fault, say so now: a search would look for its missing mass at every trial point.
        for row in np.flatnonzero(~sets.refused)[:1]:
            one = parameter_sets(family, {name: column[[row]] for name, column in params.items()})
            if np.isnan(one.cumhazard(ages[[row]])).all() and not one.refused.any():
                raise FitError(one.refusal)
    return False


def _integrated(family: type, params: Columns) -> ParameterSets:
    formula = integrand_of(family) or ""
    return (_FromDensity if formula.endswith("pdf") else _FromHazard)(integrand_sets(family, params), formula)


class _Integrated(ParameterSets):
    """Sets whose `formula` is integrated along log-age, or along the log-odds of the age on a bounded support."""

    def __init__(self, sets: FamilySets, formula: str) -> None:
        self._sets, self._formula = sets, formula
        self.low, self.high, self.refused, self.refusal = sets.low, sets.high, sets.refused, sets.refusal

    def _log_integrand(self, t: Array) -> Array:
        values = self._sets.log_of(self._formula, t)
        self.refusal = self._sets.refusal
        return values

    def _position(self, t: Array) -> Array:
        left = np.where(np.isinf(self.high), 1.0, np.maximum(self.high - t, 0.0))
        return np.log(np.maximum(t - self.low, 0.0) / left)

    def _panels(self, edges: Array) -> Array:
        """Return the integral between each pair of neighbouring edges."""
        widths = np.diff(edges)
        u = (edges[:, :-1, None] + widths[..., None] * _NODES).reshape(len(edges), -1)
        elapsed, log_stretch = np.exp(u), u
        if not self.spans_all_ages:
            bounded, share = np.isfinite(self.high), 1 / (1 + np.exp(-u))
            elapsed = np.where(bounded, (self.high - self.low) * share, elapsed)
            log_stretch = np.where(bounded, np.log(self.high - self.low) + 2 * np.log(share) - u, u)
        values = np.exp(self._log_integrand(self.low + elapsed) + log_stretch)
        areas: Array = np.vecdot(values.reshape(*widths.shape, -1), _WEIGHTS) * widths
        return areas

    def _tail(self, end: Array, spread: Array, side: int) -> Array:
        """Return the integral beyond the first or the last age."""
        nearest = np.minimum(spread, 4.0) / 16
        near = nearest * (_FAR_TAIL[0] / nearest) ** (np.arange(_NEAR_PANELS) / _NEAR_PANELS)
        distances = np.hstack([np.zeros_like(end), near, _FAR_TAIL + np.zeros_like(end)])
        # At such ages a formula may be infinity times 0.
        areas = np.fmax(side * self._panels(np.clip(end + side * distances, -LOG_RANGE, LOG_RANGE)), 0.0)
        far = areas[:, 1 - _FAR_TAIL.size :].cumsum(axis=1)
        beyond = np.clip(np.vecdot(far, _TO_INFINITY[1:]) - far[:, -1], 0, 10 * areas[:, -1])
        total: Array = areas.sum(axis=1) + beyond
        return total[:, None]

    def _integrals(self, t: Array, split: int, *, whole: bool) -> tuple[Array, Array]:
        """Return the integrals before and, if `whole`, after the ages from column `split` on. All set the range."""
        u = self._position(t)
        inside = np.isfinite(u)
        first = u.min(axis=1, keepdims=True, where=inside, initial=LOG_RANGE)
        last = np.maximum(u.max(axis=1, keepdims=True, where=inside, initial=-LOG_RANGE), first)
        u, spread = u[:, split:], np.where(last > first, last - first, 1.0)
        edges = np.hstack([np.clip(u, first, last), first + (last - first) * _AMONG_AGES])
        order = edges.argsort(axis=1)
        areas = self._panels(np.take_along_axis(edges, order, axis=1))
        tail = self._tail(last, spread, 1) if whole else np.full_like(last, np.inf)
        areas = np.hstack([self._tail(first, spread, -1), areas, tail])
        before, after = np.zeros((2, len(t), areas.shape[1] + 1))
        before[:, 1:], after[:, :-1] = areas.cumsum(axis=1), areas[:, ::-1].cumsum(axis=1)[:, ::-1]
        places = np.where(inside[:, split:], order.argsort(axis=1)[:, : u.shape[1]] + 1, np.where(u < 0, 0, -1))
        return np.take_along_axis(before, places, axis=1), np.take_along_axis(after, places, axis=1)


class _FromDensity(_Integrated):
    def logpdf_and_cumhazard(self, t: Array, split: int) -> tuple[Array, Array]:
        """Return log f in the first `split` columns of ages, and H in the others."""
        logpdf = self._log_integrand(t[:, :split])
        if split == t.shape[1]:
            return logpdf, t[:, split:]
        failed, surviving = self._integrals(t, split, whole=True)
        cumhazard = -np.where(failed < surviving, np.log1p(-failed), np.log(surviving))
        return logpdf, np.where(np.abs(failed + surviving - 1) < _MISSED_MASS, cumhazard, math.nan)


class _FromHazard(_Integrated):
    def logpdf_and_cumhazard(self, t: Array, split: int) -> tuple[Array, Array]:
        """Return log f in the first `split` columns of ages, and H in the others."""
        cumhazard = self._integrals(t, 0, whole=False)[0]
        return self._log_integrand(t[:, :split]) - cumhazard[:, :split], cumhazard[:, split:]
