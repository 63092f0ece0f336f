"""Residual life when the number of working parts is known, or bounded, but not which parts they are.

With unlike parts, one sweep over the parts follows both the number that had failed by the age and the state of the
system some time later. With identical parts, only the number matters.
"""

import functools
import math
from collections.abc import Callable, Iterator
from typing import TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from mrlframe.errors import ParameterError
from mrlframe.lifetime.evaluation.evaluator import Evaluator, evaluator_of
from mrlframe.lifetime.lifetime import Lifetime, named_by_repr
from mrlframe.lifetime.transforms.composed import if_inexact
from mrlframe.numerics import poisson_binomial
from mrlframe.numerics.logspace import cumhazard_from, log1mexp
from mrlframe.protocol import Array
from mrlframe.systems.bdd import Nodes
from mrlframe.systems.given_states import ConditionalSystem
from mrlframe.systems.parts import Cached, in_blocks
from mrlframe.systems.residual_integrals import gain, integrate_residual
from mrlframe.systems.structures import KOfN

MOST_STATES = 5_000_000
"""Nodes times numbers of failed parts. At this size one age takes some seconds."""
_JUST_BEGUN = 1e-300
"""No part fails at age 0 exactly, so a failure there is taken to be this much later."""

Outlook: TypeAlias = Callable[[NDArray[np.intp], Array, bool], Array]
"""From the cases and the groups' gains in H, to a row with S, or if the flag is set to rows with log S and log F."""

_Move: TypeAlias = tuple[Array, Nodes, bool]
"""The logarithm of a chance, the node that it leads to from each node, and whether it spends an early failure."""


def _sweep(levels: Iterator[list[_Move]], ends: Array, *, logs: bool) -> Array:
    """Return the total chance of the paths from the root, which has every early failure still to spend.

    `levels` runs from the last part to the first. `ends` holds logarithms by node, unspent failures and point.
    """
    plus, times = (np.logaddexp, np.add) if logs else (np.add, np.multiply)
    value = ends if logs else np.exp(ends)
    for moves in levels:
        total = np.full((len(moves[0][1]), *value.shape[1:]), -np.inf if logs else 0.0)
        for log_chance, targets, spends in moves:
            onward, into = (value[targets, :-1], total[:, 1:]) if spends else (value[targets], total)
            plus(into, times(onward, log_chance if logs else np.exp(log_chance), out=onward), out=into)
        value = total
    return value[0, -1]  # type: ignore[no-any-return]


def _normalised(total: Callable[[NDArray[np.intp], Array, bool, bool], Array], shape: tuple[int, int]) -> Outlook:
    """Divide ``total(cases, gains, works, logs)`` by the chance of the knowledge, which is its value with no gain."""
    whole = total(np.arange(shape[1]), np.zeros(shape), True, True)

    def outlook(case: NDArray[np.intp], gains: Array, logs: bool) -> Array:
        if not logs:
            return total(case, gains, True, False)[None] * np.exp(-whole[case])
        return np.minimum(np.array([total(case, gains, works, True) for works in (True, False)]) - whole[case], 0.0)

    return outlook


@attrs.frozen(repr=False, slots=False)
class _GivenCount(ConditionalSystem):
    """At least `working` parts work."""

    working: int

    def __attrs_post_init__(self) -> None:
        if not self._alike and (states := len(self.system.parts) * self._rows) > MOST_STATES:
            raise ParameterError(f"{self.name}: unlike parts may need {MOST_STATES} states, and these need {states}")

    @property
    def _alike(self) -> bool:
        return isinstance(self._structure, KOfN) and len(self._structure.groups) == 1

    @property
    def _spare(self) -> int:
        return len(self.system.parts) - self.working

    def support(self) -> tuple[float, float]:
        return 0.0, float(np.sort(self._structure.groups.ends()[1])[-self.working])

    @functools.cached_property
    def _premise(self) -> Evaluator:
        """The time for which so many parts work. It rests on each part as far as the knowledge does."""
        return Evaluator(KOfN(self.system.parts, self.working), self.name)

    def _outlook(self, t: Array) -> Outlook:
        raise NotImplementedError

    def _residual(self, age: float) -> Lifetime:
        return named_by_repr(GivenCountResidual(self, age))

    def _integrate(self, t: Array) -> tuple[Array, Array]:
        evaluators, outlook = self._structure.groups.evaluators, self._outlook(t)
        ages = np.broadcast_to(t, (len(evaluators), t.size))
        value, error = integrate_residual(
            evaluators, ages, lambda case, gains: outlook(case, gains, False), 16 * self._rows
        )
        if evaluator_of(self.system).high == math.inf and evaluator_of(self.system).scan.tail_index <= 1:
            # Once any part may have failed, the heaviest tail has a chance, even if that chance underflows.
            endless = t > self._structure.groups.ends()[0].max()
            value[:, endless], error[:, endless] = evaluator_of(self.system).mrl(t[endless]), 0.0
        if evaluator_of(self.system).offers("cumhazard_error"):
            error += np.maximum(self._premise.residual_error(t), evaluator_of(self.system).residual_error(t))
        return value, error

    def _tilted(self, t: Array, k: int) -> tuple[poisson_binomial.Tilt, Array, Array]:
        """Return the chances of working at each age tilted towards k parts, with the true log S and log F."""
        groups = self._structure.groups
        cumhazards = groups.cumhazards(t)
        log_cdf = groups.logcdfs(t, cumhazards)
        # A part whose H has overflowed still outranks one whose support has ended.
        ended = t >= np.array([[evaluator.high] for evaluator in groups.evaluators])
        log_sf = np.where(ended, -np.inf, np.maximum(-cumhazards, poisson_binomial.IMPOSSIBLE / 4))
        return poisson_binomial.tilt(k, groups.sizes, log_sf, log_cdf), log_sf, log_cdf


@attrs.frozen(repr=False, slots=False)
class AtLeast(_GivenCount):
    """At least `working` parts work, which is enough for the system whichever they are."""

    def __repr__(self) -> str:
        return f"{self.system!r}.given(at_least={self.working})"

    @property
    def _rows(self) -> int:
        structure = self._structure
        if not isinstance(structure, KOfN):
            return structure.diagram.width * (self._spare + 1)
        tolerated = len(structure.parts) - structure.k
        return tolerated + 1 if self._alike else (min(structure.k, tolerated) + 2) * (self._spare + 1)

    def _outlook(self, t: Array) -> Outlook:
        structure = self._structure
        if isinstance(structure, KOfN) and self._alike:
            return self._outlook_alike(t, structure.k)
        tilted, log_sf, log_cdf = self._tilted(t, self.working)
        # Only knowledge that is unlikely needs the tilt. Each unspent failure then undoes one factor of it.
        rare = tilted.factor > 0
        alive, gone = np.where(rare, tilted.yes, log_sf), np.where(rare, tilted.no, log_cdf)
        unspent = -np.arange(self._spare + 1)[:, None] * np.maximum(tilted.factor, 0.0)

        def total(case: NDArray[np.intp], gains: Array, works: bool, logs: bool) -> Array:
            lasts, fails, early = alive[:, case] - gains, alive[:, case] + log1mexp(gains), gone[:, case]
            levels = (
                [
                    (lasts[group], level.works, False),
                    (fails[group], level.failed, False),
                    (early[group], level.failed, True),
                ]
                for level in reversed(structure.diagram.levels)
                for group in [structure.groups.of_part[level.part]]
            )
            return _sweep(levels, np.log([1.0 - works, float(works)])[:, None, None] + unspent[:, case], logs=logs)

        return _normalised(total, alive.shape)

    def _outlook_alike(self, t: Array, k: int) -> Outlook:
        """Line the survivors up: the system lasts if the k-th of them to last comes before the line ends."""
        groups, n = self._structure.groups, len(self.system.parts)
        cumhazard = groups.cumhazards(t)
        odds = np.clip(-cumhazard - log1mexp(cumhazard), poisson_binomial.IMPOSSIBLE, -poisson_binomial.IMPOSSIBLE)
        place = np.arange(k, n + 1)[:, None]
        likeliest = np.clip(np.round(n * np.exp(-cumhazard)), self.working, n).astype(np.intp)
        binomials = poisson_binomial.log_binomials(n)
        log_number = binomials[place] - binomials[likeliest] + (place - likeliest) * odds
        log_number[: self.working - k] = -np.inf
        log_number -= np.logaddexp.reduce(log_number)
        reaches, ends_by = np.logaddexp.accumulate(log_number[::-1])[::-1], np.logaddexp.accumulate(log_number)
        orders = np.concatenate([[0.0], np.log(place[:-1, 0] / (place[1:, 0] - k)).cumsum()])[:, None]

        def outlook(case: NDArray[np.intp], gains: Array, logs: bool) -> Array:
            log_cdf = np.maximum(log1mexp(gains), poisson_binomial.IMPOSSIBLE)
            kth_at = orders - k * gains + (place - k) * log_cdf
            if not logs:
                return np.exp(kth_at + reaches[:, case]).sum(axis=0, keepdims=True)  # type: ignore[no-any-return]
            never = poisson_binomial.tails(k, groups.sizes, -gains, log_cdf).fewer
            too_late = np.logaddexp.reduce(kth_at[1:] + ends_by[:-1, case])
            return np.array([np.logaddexp.reduce(kth_at + reaches[:, case]), np.logaddexp(never, too_late)])

        return outlook


# The nodes of a sweep that looks for the failure at the age itself: 0 and 1 until it is found, 2 and 3 after.
# In the odd ones a survivor has failed since. Node 4 is a dead end.
_STAY, _BREAK, _FIND = np.array([[0, 1, 2, 3, 4], [1, 1, 3, 3, 4], [2, 3, 4, 4, 4]])


@attrs.frozen(repr=False, slots=False)
class LastTolerableFailure(_GivenCount):
    """A part has failed at this very age, which leaves exactly the `working` parts that the system needs."""

    def __repr__(self) -> str:
        return f"{self.system!r}.given_last_tolerable_failure()"

    @property
    def _rows(self) -> int:
        return 1 if self._alike else len(_STAY) * (self._spare + 1)

    def support(self) -> tuple[float, float]:
        starts, ends = np.sort(self._structure.groups.ends())
        return float(starts[self._spare - 1]), float(ends[self._spare - 1])

    def _residual(self, age: float) -> Lifetime:
        if not self._alike:
            self._outlook(np.array([age]))
            return super()._residual(age)
        model = KOfN((self.system.parts[0].residual(age),) * self.working, self.working)
        return type(self.system)(model, name=f"{self.name}.residual({age:g})")

    def _outlook(self, t: Array) -> Outlook:
        if self._alike:
            return lambda _, gains, logs: np.exp(-self.working * gains)
        groups, low = self._structure.groups, self.support()[0]
        t = np.maximum(t, max(np.nextafter(low, np.inf), _JUST_BEGUN))
        tilted, log_sf, log_cdf = self._tilted(t, self.working + 1)
        # Just before the age, one more part worked. Any of them is the one that fails, in proportion to its hazard.
        now = np.where(np.isinf(log_sf), -np.inf, tilted.yes + groups.loghazards(t, -log_sf))
        if (idle := ~(now.max(axis=0) > -np.inf)).any():
            raise ParameterError(f"{self.name}: a part must be able to fail at the age, got {t[idle][0]:g}")
        now -= now.max(axis=0)

        def total(case: NDArray[np.intp], gains: Array, works: bool, logs: bool) -> Array:
            alive, early, found = tilted.yes[:, case], tilted.no[:, case], now[:, case]
            lasts, fails = alive - gains, alive + log1mexp(gains)
            levels = (
                [(lasts[g], _STAY, False), (fails[g], _BREAK, False), (early[g], _STAY, True), (found[g], _FIND, True)]
                for g in groups.of_part
            )
            ends = np.full((len(_STAY), self._spare + 1, case.size), -np.inf)
            ends[2 if works else 3, 0] = 0.0
            return _sweep(levels, ends, logs=logs)

        return _normalised(total, log_cdf.shape)


@attrs.frozen(repr=False, slots=False)
class GivenCountResidual(Cached):
    """The extra time of a system for which `known` holds at `age`."""

    known: _GivenCount
    age: float

    def __repr__(self) -> str:
        return f"{self.known!r}.residual({self.age:g})"

    @functools.cached_property
    def _outlook(self) -> Outlook:
        return self.known._outlook(np.array([self.age]))

    def _evaluators(self) -> list[Evaluator]:
        return self.known._structure.groups.evaluators

    def support(self) -> tuple[float, float]:
        low, high = self.known.system.support()
        return max(low - self.age, 0.0), high - self.age

    def kinks(self) -> Array:
        return self.known._structure.kinks() - self.age

    def cumhazard(self, t: Array) -> Array:
        def block(extra: Array) -> Array:
            age = np.full_like(extra, self.age)
            gains = np.array([gain(evaluator, age, extra) for evaluator in self._evaluators()])
            return cumhazard_from(*self._outlook(np.zeros(extra.size, np.intp), gains, True))

        return in_blocks(lambda which: block(t[which]), t.size, 4 * self.known._rows)

    @if_inexact
    def cumhazard_error(self, t: Array) -> Array:
        now = self.known._premise.cumhazard_error(np.array([self.age]))
        return now + evaluator_of(self.known.system).cumhazard_error(self.age + t)
