"""Coordinates for the search: unbounded, free of the unit of time, and with 1 a sizeable move."""

import math
from collections.abc import Mapping
from types import ModuleType
from typing import Any, TypeVar, cast

import attrs
import numpy as np

from mrlframe.errors import ParameterError
from mrlframe.estimation.mle.likelihood import Likelihood
from mrlframe.estimation.mle.model_spec import THRESHOLD, ModelSpec
from mrlframe.estimation.mle.prepared_data import PreparedData
from mrlframe.estimation.mle.time_scaling import Rule, scaling
from mrlframe.estimation.mle.unbounded_likelihood import piles_up
from mrlframe.lifetime.evaluation.parameter_sets import ParameterSets
from mrlframe.numerics.floats import TINY
from mrlframe.numerics.optimize.objective import Indices, Mask, Vectorized
from mrlframe.protocol import Array, Domain

Real = TypeVar("Real", float, Array)

CHUNK = 12_000
"""So many ages, over all the sets of parameters in a call, keep a formula's temporaries in the cache."""
_SHARP = 1e3
"""The curvature, for each failure, from which a run is watched for a pole."""


def from_line(domain: Domain, x: Real) -> Real:
    """Map the real line onto a domain.

    An included end is reached at x = 0 by a square, so that a maximum on it is an ordinary smooth peak in x.
    If both ends are included, the upper one is at x = 2 pi, which gives the middle the slope of a logit.
    """
    if domain.low == -math.inf:
        return x
    functions = _functions_for(x)
    if domain.includes_high:
        share = functions.sin(x / 4) ** 2 if domain.includes_low else 1 / functions.cosh(x) ** 2
        # Counted from the nearer end, so that rounding cannot pass either.
        upper = share > 0.5
        value = upper * domain.high + (1 - upper) * domain.low + (share - upper) * (domain.high - domain.low)
    else:
        odds = functions.sinh(x) ** 2 if domain.includes_low else functions.exp(x)
        beyond = odds if domain.high == math.inf else (domain.high - domain.low) * (odds / (1 + odds))
        value = domain.low + beyond if domain.low else beyond
    return cast("Real", value)


def to_line(domain: Domain, value: Real) -> Real:
    """Invert `from_line`."""
    if domain.low == -math.inf:
        return value
    functions = _functions_for(value)
    if domain.includes_high:
        root = functions.sqrt((value - domain.low) / (domain.high - domain.low))
        x = 4 * functions.asin(root) if domain.includes_low else functions.acosh(1 / root)
    else:
        odds = (value - domain.low) / (1.0 if domain.high == math.inf else domain.high - value)
        x = functions.asinh(functions.sqrt(odds)) if domain.includes_low else functions.log(odds)
    return cast("Real", x)


def _functions_for(x: float | Array) -> ModuleType:
    """Return NumPy for an array, and for one number `math`, which is faster and raises where NumPy gives NaN."""
    return np if isinstance(x, np.ndarray) else math


def _representable(domain: Domain) -> tuple[float, float]:
    """Return the least and the greatest value of a domain that have all their digits."""
    least = domain.low if domain.includes_low else math.nextafter(domain.low, math.inf)
    most = domain.high if domain.includes_high else math.nextafter(domain.high, -math.inf)
    return TINY if 0 < least < TINY else least, most


class ParameterSpace:
    """Maps points to the parameters of a specification, of which some are `fixed`, for one data set."""

    def __init__(self, spec: ModelSpec, prepared: PreparedData, fixed: Mapping[str, float]) -> None:
        self.spec, self.prepared, self.fixed = spec, prepared, dict(fixed)
        self.free = {name: domain for name, domain in spec.domains.items() if name not in fixed}
        if whole := [name for name, domain in self.free.items() if domain.whole]:
            raise ParameterError(f"{spec.name}: {whole[0]} is a whole number, which this method cannot estimate")
        if spec.threshold and THRESHOLD in self.free:
            self.free[THRESHOLD] = attrs.evolve(self.free[THRESHOLD], high=prepared.first_failure)
        self.log_unit = math.log(prepared.spread if spec.threshold else prepared.typical_age)
        self._limits = {name: _representable(spec.domains[name]) for name in self.free}
        self._least, self._most = np.reshape(list(self._limits.values()), (-1, 2)).T[..., None, None]
        self._rules = {
            part.keys[name]: Rule(rule.power, tuple((part.keys[key], factor) for key, factor in rule.on), rule.adds)
            for part in spec.parts
            for name, rule in scaling(part.searched).rules.items()
            if part.keys[name] in self.free
        }

    def holding(self, more: Mapping[str, float]) -> "ParameterSpace":
        """Return the parameter space with more parameters fixed."""
        return ParameterSpace(self.spec, self.prepared, {**self.fixed, **more})

    def _stretched(self, params: dict[str, Any], log_unit: float | Array) -> dict[str, Any]:
        for name, rule in self._rules.items():
            params[name] = rule.apply(params[name], params, log_unit)
        return params

    def params(self, x: Array) -> dict[str, float]:
        """Return all the parameters at a point."""
        plain = {name: from_line(domain, y) for (name, domain), y in zip(self.free.items(), x.tolist(), strict=True)}
        params = self._stretched(self.fixed | plain, self.log_unit)
        for name, (least, most) in self._limits.items():
            if not least <= params[name] <= most:
                raise OverflowError(f"{name} is beyond the range of floating point")
        return params

    def columns(self, points: Array, log_unit: Array | None = None) -> tuple[dict[str, Array], Mask]:
        """Return all the parameters, as columns, at those of the points that floating point can hold, and which do.

        Points that belong to other data sets come with a column of their own `log_unit`.
        """
        params = {name: np.full((len(points), 1), value) for name, value in self.fixed.items()}
        for (name, domain), column in zip(self.free.items(), points.T[..., None], strict=True):
            params[name] = from_line(domain, column)
        params = self._stretched(params, self.log_unit if log_unit is None else log_unit)
        table = np.array([params[name] for name in self.free]).reshape(-1, len(points), 1)
        held = ((table >= self._least) & (table <= self._most)).all(axis=(0, 2))
        return params if held.all() else {name: column[held] for name, column in params.items()}, held

    def nears_included_end(self, points: Array, distance: float) -> Mask:
        """Tell which coordinates of some points are within a `distance` of one that stands for an included end."""
        near = np.zeros(points.shape, dtype=bool)
        for i, domain in enumerate(self.free.values()):
            for end in domain.included_ends:
                near[:, i] |= np.abs(to_line(domain, from_line(domain, points[:, i])) - to_line(domain, end)) < distance
        return near

    def point(self, params: Mapping[str, Any]) -> Array:
        """Return the point that has the free ones among these parameters; for arrays of them, a row for each."""
        plain = self._stretched({**params, **self.fixed}, -self.log_unit)
        return np.array([to_line(domain, plain[name]) for name, domain in self.free.items()]).T


class LogLikelihood(Vectorized):
    """A likelihood as the optimiser sees it: a function of a space's points, ``-inf`` where the family refuses.

    For a likelihood of several data sets, run i is that of the data set ``owners[i]``, with ``log_units[i]``.
    """

    def __init__(
        self,
        space: ParameterSpace,
        likelihood: Likelihood,
        owners: Indices | None = None,
        log_units: Array | None = None,
    ) -> None:
        super().__init__(self._logliks, space.prepared.noise)
        self.space, self.likelihood, self.last_refusal = space, likelihood, ""
        self._owners, self._log_units = owners, log_units
        self._squared = np.array([bool(domain.included_ends) for domain in space.free.values()], dtype=bool)

    def _sets(self, points: Array, log_unit: Array | None = None) -> tuple[ParameterSets | None, Mask]:
        params, held = self.space.columns(points, log_unit)
        return self.space.spec.sets(params) if held.any() else None, held

    def _logliks(self, points: Array, runs: Indices) -> Array:
        most = max(CHUNK // self.likelihood.width, 1)
        if len(points) > most:
            chunks = (slice(start, start + most) for start in range(0, len(points), most))
            return np.concatenate([self._logliks(points[chunk], runs[chunk]) for chunk in chunks])
        sets, held = self._sets(points, None if self._log_units is None else self._log_units[runs, None])
        values = np.full(len(points), -np.inf)
        if sets is not None:
            values[held] = self.likelihood.logliks(sets, None if self._owners is None else self._owners[runs[held]])
            self.last_refusal = sets.refusal or self.last_refusal
        return values

    def allows(self, x: Array) -> bool:
        """Tell whether a point keeps the family's rules and has the data in its support. Overflow breaks no rule."""
        try:
            evaluator = self.space.spec.evaluator(self.space.params(x))
        except (ValueError, ArithmeticError) as error:
            return isinstance(error, ArithmeticError)
        return evaluator.low <= self.space.prepared.first_failure and evaluator.high >= self.space.prepared.last_age

    def is_unbounded(self, x: Array, curvature: float = math.inf) -> bool:
        """Tell whether the density piles up on one failure."""
        return bool(self.are_unbounded(x[None], np.array([curvature]))[0])

    def are_unbounded(self, points: Array, curvature: Array) -> Mask:
        """Tell the same of each row."""
        prepared = self.space.prepared
        piled = curvature > _SHARP * prepared.failures
        if piled.any():
            sets, held = self._sets(points[piled])
            if sets is not None:
                held[held] = piles_up(sets, *prepared.isolation)
            piled[piled] = held
        return piled

    def canonical(self, points: Array) -> Array:
        """Make each squared coordinate positive, as the parameter is the same."""
        return np.where(self._squared, np.abs(points), points)
