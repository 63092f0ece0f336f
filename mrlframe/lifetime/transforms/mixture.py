"""A population made of subpopulations, some of which may never fail."""

import functools
import itertools
import math
from collections.abc import Callable, Iterable

import attrs
import numpy as np

from mrlframe.errors import ParameterError
from mrlframe.lifetime.constructors import as_lifetime
from mrlframe.lifetime.evaluation.evaluator import Evaluator, evaluator_of
from mrlframe.lifetime.lifetime import Lifetime, named_by_repr
from mrlframe.lifetime.transforms.composed import Composed, ConstantHazard, if_exact, if_inexact
from mrlframe.numerics.logspace import log1mexp
from mrlframe.parameters import NONNEGATIVE, checked
from mrlframe.protocol import Array

_SUM_TOLERANCE = 1e-6
"""Weights typed to six decimals, such as thirds, count as summing to 1."""

_IMMORTAL = Evaluator(ConstantHazard(0.0), "never fails")


@attrs.frozen(repr=False)
class Mixture(Composed):
    """Each unit comes from one of `parts`, with the chances in `weights`, or else never fails.

    Hazard, MRL and variance are averages over the subpopulations, weighted by their shares of the survivors.
    """

    parts: tuple[Lifetime, ...]
    weights: tuple[float, ...]
    never_fails: float = 0.0

    def __repr__(self) -> str:
        weights = ", ".join(f"{weight:g}" for weight in self.weights)
        rest = f", never_fails={self.never_fails:g}" if self.never_fails else ""
        return f"mixture({list(self.parts)}, [{weights}]{rest})"

    def _members(self) -> tuple[list[Evaluator], Array]:
        """Return the subpopulations that are present, and their weights as a column."""
        weights = np.array([*self.weights, self.never_fails])
        evaluators = [*(evaluator_of(part) for part in self.parts), _IMMORTAL]
        return list(itertools.compress(evaluators, weights)), weights[weights > 0, None] / weights.sum()

    def _evaluators(self) -> list[Evaluator]:
        return self._members()[0]

    def support(self) -> tuple[float, float]:
        mortal = [each for each in self._evaluators() if each is not _IMMORTAL]
        return min(each.low for each in mortal), Composed.support(self)[1]

    def _survivors(self, cumhazards: Array) -> tuple[Array, Array]:
        """Return the least cumulative hazard, and each subpopulation's survivors relative to it."""
        least = cumhazards.min(axis=0)
        return least, self._members()[1] * np.exp(np.where(cumhazards == least, 0.0, least - cumhazards))

    def cumhazard(self, t: Array) -> Array:
        cumhazards = self._each(Evaluator.cumhazard, t)
        failed = (self._members()[1] * -np.expm1(-cumhazards)).sum(axis=0)
        least, survivors = self._survivors(cumhazards)
        result: Array = np.where(failed < 0.5, -np.log1p(-failed), least - np.log(survivors.sum(axis=0)))
        return result

    def logcdf(self, t: Array) -> Array:
        early: Array = np.logaddexp.reduce(np.log(self._members()[1]) + self._each(Evaluator.logcdf, t))
        return np.where(early < -1, early, log1mexp(self.cumhazard(t)))

    def _shares(self, t: Array) -> Array:
        survivors = self._survivors(self._each(Evaluator.cumhazard, t))[1]
        shares: Array = survivors / survivors.sum(axis=0)
        return shares

    def _among_survivors(self, function: Callable[[Evaluator, Array], Array], t: Array, shares: Array) -> Array:
        """Evaluate each subpopulation only where it has survivors: elsewhere its formulas may be out of their depth."""
        values = np.zeros_like(shares)
        for evaluator, row, present in zip(self._evaluators(), values, shares != 0, strict=True):
            row[present] = function(evaluator, t[present])
        return values

    # If a subpopulation lacks a moment then so does the mixture, however few of that subpopulation are left.
    @functools.cached_property
    def _lacks_mean(self) -> bool:
        return bool(np.isinf(self._each(Evaluator.mrl, np.zeros(1))).any())

    @functools.cached_property
    def _lacks_variance(self) -> bool:
        return bool(np.isinf(self._each(Evaluator.residual_var, np.zeros(1))).any())

    def _average(self, function: Callable[[Evaluator, Array], Array], t: Array) -> Array:
        shares = self._shares(t)
        result: Array = (shares * self._among_survivors(function, t, shares)).sum(axis=0)
        return result

    @if_exact
    def hazard(self, t: Array) -> Array:
        return self._average(Evaluator.hazard, t)

    @if_exact
    def loghazard(self, t: Array) -> Array:
        cumhazards = self._each(Evaluator.cumhazard, t)
        least, survivors = self._survivors(cumhazards)
        log_survivors = np.log(self._members()[1]) + np.where(cumhazards == least, 0.0, least - cumhazards)
        failing = log_survivors + self._among_survivors(
            Evaluator.loghazard, t, np.where(log_survivors > -np.inf, 1.0, 0.0)
        )
        result: Array = np.logaddexp.reduce(failing) - np.log(survivors.sum(axis=0))
        return result

    @if_inexact
    def cumhazard_error(self, t: Array) -> Array:
        return self._average(Evaluator.cumhazard_error, t)

    def mrl(self, t: Array) -> Array:
        return np.full_like(t, np.inf) if self._lacks_mean else self._average(Evaluator.mrl, t)

    def residual_var(self, t: Array) -> Array:
        if self._lacks_variance:
            return np.full_like(t, np.inf)
        shares = self._shares(t)
        means = self._among_survivors(Evaluator.mrl, t, shares)
        spread = np.where(shares > 0, means - (shares * means).sum(axis=0), 0.0) ** 2
        result: Array = (shares * (self._among_survivors(Evaluator.residual_var, t, shares) + spread)).sum(axis=0)
        return result


def mixture(parts: Iterable[object], weights: Iterable[float], *, never_fails: float = 0.0) -> Lifetime:
    """Make the lifetime of a unit drawn from a mixed population.

    Parameters
    ----------
    parts : sequence of Lifetime
        The subpopulations.
    weights : sequence of float
        Their shares at age 0.
    never_fails : float, optional
        The share that never fails. With the weights it must sum to 1.

    Examples
    --------
    >>> weak = mf.distribution("weibull", shape=2, scale=10)
    >>> life = mf.mixture([weak], [0.1], never_fails=0.9)
    >>> life.mrl(0), round(life.mrl(0, horizon=100), 4)
    (inf, 90.8862)
    """
    if not (isinstance(parts, Iterable) and isinstance(weights, Iterable)):
        raise ParameterError(f"mixture: parts and weights must be sequences, got {parts!r:.80} and {weights!r:.80}")
    lives = tuple(as_lifetime(part) for part in parts)
    shares = tuple(checked("mixture", "each weight", weight, NONNEGATIVE) for weight in weights)
    never_fails = checked("mixture", "never_fails", never_fails, NONNEGATIVE)
    if len(lives) != len(shares) or not any(shares):
        raise ParameterError(
            f"mixture: needs one weight for each part, and one above 0, got {len(lives)} parts and weights {shares}"
        )
    if abs((total := math.fsum(shares) + never_fails) - 1) > _SUM_TOLERANCE * len(shares):
        hint = "; give a share that never fails as never_fails=" if total < 1 and not never_fails else ""
        raise ParameterError(f"mixture: the weights must sum to 1, got {total:g}{hint}")
    return named_by_repr(Mixture(lives, shares, never_fails))
