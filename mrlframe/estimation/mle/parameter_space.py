"""Coordinates for the search: unbounded, free of the unit of time, and with 1 a sizeable move."""

import math
from collections.abc import Mapping

import attrs
import numpy as np

from mrlframe.errors import ParameterError
from mrlframe.estimation.mle.likelihood import Likelihood
from mrlframe.estimation.mle.model_spec import THRESHOLD, ModelSpec
from mrlframe.estimation.mle.prepared_data import PreparedData
from mrlframe.estimation.mle.time_scaling import Rule, scaling
from mrlframe.estimation.mle.unbounded_likelihood import piles_up
from mrlframe.lifetime.evaluation.evaluator import Evaluator
from mrlframe.numerics.floats import TINY
from mrlframe.numerics.optimize.objective import Objective
from mrlframe.protocol import Array, Domain

_SHARP = 1e3
"""The curvature, for each failure, from which a run is watched for a pole."""


def from_line(domain: Domain, x: float) -> float:
    """Map the real line onto a domain.

    An included end is reached at x = 0 by a square, so that a maximum on it is an ordinary smooth peak in x.
    If both ends are included, the upper one is at x = pi / 2.
    """
    if domain.low == -math.inf:
        return x
    if domain.includes_high:
        share = math.sin(x) ** 2 if domain.includes_low else 1 / math.cosh(x) ** 2
        return min(max(domain.low * (1 - share) + domain.high * share, domain.low), domain.high)
    odds = math.sinh(x) ** 2 if domain.includes_low else math.exp(x)
    if odds < TINY and not domain.includes_low:
        raise OverflowError("the parameter has lost its digits to underflow")
    return domain.low + (odds if domain.high == math.inf else (domain.high - domain.low) * (odds / (1 + odds)))


def to_line(domain: Domain, value: float) -> float:
    """Invert `from_line`."""
    if domain.low == -math.inf:
        return value
    if domain.includes_high:
        root = math.sqrt((value - domain.low) / (domain.high - domain.low))
        return math.asin(root) if domain.includes_low else math.acosh(1 / root)
    odds = (value - domain.low) / (1.0 if domain.high == math.inf else domain.high - value)
    return math.asinh(math.sqrt(odds)) if domain.includes_low else math.log(odds)


class ParameterSpace:
    """Maps points to the parameters of a specification, of which some are `fixed`, for one data set."""

    def __init__(self, spec: ModelSpec, prepared: PreparedData, fixed: Mapping[str, float]) -> None:
        self.spec, self.prepared, self.fixed = spec, prepared, dict(fixed)
        self.free = {name: domain for name, domain in spec.domains.items() if name not in fixed}
        if whole := [name for name, domain in self.free.items() if domain.whole]:
            raise ParameterError(f"{spec.name}: {whole[0]} is a whole number, which this method cannot estimate")
        if spec.threshold and THRESHOLD in self.free:
            self.free[THRESHOLD] = attrs.evolve(self.free[THRESHOLD], high=prepared.first_failure)
        self.log_unit = math.log(prepared.spread if spec.threshold else prepared.failure_age(0.6))
        self._rules = {
            part.keys[name]: Rule(rule.power, tuple((part.keys[key], factor) for key, factor in rule.on), rule.adds)
            for part in spec.parts
            for name, rule in scaling(part.family).rules.items()
            if part.keys[name] in self.free
        }

    def holding(self, more: Mapping[str, float]) -> "ParameterSpace":
        """Return the parameter space with more parameters fixed."""
        return ParameterSpace(self.spec, self.prepared, {**self.fixed, **more})

    def params(self, x: Array) -> dict[str, float]:
        """Return all the parameters at a point."""
        params = self.fixed.copy()
        for (name, domain), coordinate in zip(self.free.items(), x.tolist(), strict=True):
            params[name] = from_line(domain, coordinate)
        for name, rule in self._rules.items():
            params[name] = rule.apply(before := params[name], params, self.log_unit)
            if params[name] != before and not TINY < abs(params[name]) < math.inf and not rule.adds:
                raise OverflowError(f"{name} is beyond the range of floating point")
        return params

    def point(self, params: Mapping[str, float]) -> Array:
        """Return the point that has the free ones among these parameters."""
        plain = {**params, **self.fixed}
        for name, rule in self._rules.items():
            plain[name] = rule.apply(plain[name], plain, -self.log_unit)
        return np.array([to_line(domain, plain[name]) for name, domain in self.free.items()])


class LogLikelihood(Objective):
    """A likelihood as the optimiser sees it: a function of a space's points, ``-inf`` where the family refuses."""

    def __init__(self, space: ParameterSpace, likelihood: Likelihood) -> None:
        super().__init__(self._loglik, space.prepared.noise)
        self.space, self._likelihood, self.last_refusal = space, likelihood, ""
        self._squared = np.array([bool(domain.included_ends) for domain in space.free.values()], dtype=bool)

    def _evaluator(self, x: Array) -> Evaluator:
        return self.space.spec.evaluator(self.space.params(x))

    def _loglik(self, x: Array) -> float:
        try:
            return self._likelihood(self._evaluator(x))
        except (ValueError, ArithmeticError) as error:
            self.last_refusal = str(error)
            return -math.inf

    def allows(self, x: Array) -> bool:
        """Tell whether a point keeps the family's rules and has the data in its support. Overflow breaks no rule."""
        try:
            evaluator = self._evaluator(x)
        except (ValueError, ArithmeticError) as error:
            return isinstance(error, ArithmeticError)
        return evaluator.low <= self.space.prepared.first_failure and evaluator.high >= self.space.prepared.last_age

    def is_unbounded(self, x: Array, curvature: float = math.inf) -> bool:
        """Tell whether the density piles up on one failure."""
        prepared = self.space.prepared
        return curvature > _SHARP * prepared.failures and piles_up(self._evaluator(x), *prepared.isolation)

    def image_near(self, x: Array, other: Array) -> Array:
        """Give each squared coordinate the sign that it has in `other`, as the parameter is the same."""
        return np.where(self._squared, np.copysign(x, other), x)
