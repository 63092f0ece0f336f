"""The distribution of each socket's count, on a grid of time that ends at the horizon.

Each life is split between the two nearest multiples of the step so as to keep its mean. Sums of lives are then
convolutions. That is far coarser than `sockets`, but it serves hundreds of parameter sets at once, and the means are
corrected afterwards. Arrays end in an axis of units and one of times, and may have an axis of parameter sets before.
"""

import math
from collections.abc import Iterator

import numpy as np

from mrlframe.decisions.forecasting.counts import cumulants_of_sum
from mrlframe.decisions.forecasting.models import UnitLives
from mrlframe.decisions.forecasting.units import Policy, Units
from mrlframe.protocol import Array

_GAUSS = 0.5 + np.array([-0.5, 0.5]) / math.sqrt(3)
_GRADED = 3.0 ** -np.arange(1, 8)
"""The first step is cut at these shares, as S may be singular at 0."""
_SHORTEST_LIFE = 1e-4
"""In steps. Only an absurd draw has a shorter mean life, which would be divided by."""
_MOST_FAILURES = 64
"""With more in one socket, three cumulants describe the count."""
_NO_CHANCE = 1e-13


class Cohort:
    """Units that are not replaced, and their counts by `within` and in the period after `since`."""

    def __init__(self, units: Units, policy: Policy, since: float, within: float) -> None:
        self.units, self.policy = units, policy
        self.times = policy.covered(units.ages[:, None], np.array([since, within]))

    def gains(self, lives: UnitLives) -> list[Array]:
        """Return the cumulative hazards from which the counts follow. Each rises along its last axis."""
        return [lives.gain_under(self.policy, self.units, self.times)]

    def _chances(self, gains: list[Array]) -> list[Array]:
        failed = -np.expm1(-gains[0])
        return [failed[..., 1], failed[..., 1] - failed[..., 0]]

    def cumulants(self, gains: list[Array]) -> list[Array]:
        """Return the cumulants of the failures by the horizon, and of those in the period."""
        return [cumulants_of_sum(np.array([chance] * 3), self.units.counts) for chance in self._chances(gains)]

    def at_least(self, gains: list[Array]) -> list[Array | None]:
        """Return for each of those counts a unit's chances of at least 1, 2, ..., or None if they are too many."""
        return [chance[:, None] for chance in self._chances(gains)]


class TimeGrid(Cohort):
    """Sockets that are refilled. With planned replacement there is a third count, of all the units removed."""

    def __init__(self, units: Units, policy: Policy, since: float, within: float, steps: int) -> None:
        super().__init__(units, policy, since, within)
        start, end = self.times.T[:, :, None]
        step = (end.max() or 1.0) / steps
        self.times = np.maximum(end - step * np.arange(steps, -1, -1), 0.0)
        lengths = (end - start)[: None if policy.warranty < math.inf else 1]
        # Like all that concerns a new unit, this goes by the steps that are left until the horizon.
        self._in_period = np.clip(lengths / step - np.arange(steps), 0.0, 1.0)

        edges = np.union1d(np.arange(steps + 1), [*_GRADED, min(policy.replace_at / step, steps)])
        self._new_times = step * (edges[:-1, None] + np.diff(edges)[:, None] * _GAUSS).ravel()
        self._weights = np.repeat(np.diff(edges) / 2, 2)
        self._starts = 2 * edges.searchsorted(np.arange(steps))

    def gains(self, lives: UnitLives) -> list[Array]:  # noqa: D102
        return [*super().gains(lives), lives.gain_under(self.policy, self.units.as_new(), self._new_times)]

    def _life(self, survival: Array) -> tuple[Array, Array]:
        """Return a new unit's chances of lasting more than each number of steps, and of lasting just so many."""
        lasting = np.add.reduceat(survival * self._weights, self._starts, axis=-1)
        lasting[..., 0] = np.maximum(lasting[..., 0], _SHORTEST_LIFE)
        return lasting, -np.diff(lasting, prepend=1.0)

    def _failures(self, gains: list[Array], renewals: Array) -> Iterator[Array]:
        """Yield the expected failures in each step, the last step first: all of them, and those in the period."""
        by_step = _convolve(np.diff(-np.expm1(-gains[0])), renewals)[..., ::-1]
        yield by_step
        yield by_step * self._in_period

    def cumulants(self, gains: list[Array]) -> list[Array]:  # noqa: D102
        renewals = _renewals(self._life(np.exp(-gains[1]))[1])
        further, pairs, _ = _sets_of_failures(renewals)
        # Each failure makes a pair with every later one, and a triple with every later pair.
        counts = [
            _moments(*(np.einsum("...n,...n->...", by_step, later) for later in (1 + 0 * further, further, pairs)))
            for by_step in self._failures(gains, renewals)
        ]
        result = [cumulants_of_sum(moments, self.units.counts) for moments in counts]
        return [*result, self._removals(gains)] if self.policy.has_planned else result

    def _removals(self, gains: list[Array]) -> Array:
        """Return the cumulants of failed and planned removals together.

        Those of a socket without a failure fall at fixed times, which no grid could place, so they are counted apart.
        """
        ages, cut = self.units.ages[:, None], np.exp(-gains[1]) * (self._new_times < self.policy.replace_at)
        first, second, third = _moments(*_sets_of_failures(_renewals(self._life(cut)[1])))[..., ::-1]
        undisturbed = self.policy.planned_by(ages, self.times[:, -1:])
        # If the first failure comes in some step, the count exceeds that by so many, and by those of a new socket.
        lead = self.policy.planned_by(ages, (self.times[:, 1:] + self.times[:, :-1]) / 2) + 1 - undisturbed
        given_step = [
            lead + first,
            lead * (lead + 2 * first) + second,
            lead * (lead * (lead + 3 * first) + 3 * second) + third,
        ]
        result = cumulants_of_sum((np.diff(-np.expm1(-gains[0])) * given_step).sum(axis=-1), self.units.counts)
        result[0] += undisturbed[:, 0] @ self.units.counts
        return result

    def at_least(self, gains: list[Array]) -> list[Array | None]:  # noqa: D102
        lasting, life = self._life(np.exp(-gains[1][0]))
        # There are at least k failures if one of them is followed by exactly k - 1.
        exactly = [lasting]
        while len(exactly) < _MOST_FAILURES and exactly[-1].max() > _NO_CHANCE:
            exactly.append(_convolve(exactly[-1], life))
        tails = [by_step @ np.transpose(exactly) for by_step in self._failures(gains, _renewals(life))]
        complete = np.sum(exactly, axis=0) > 1 - _MOST_FAILURES * _NO_CHANCE * 100
        return [tail if complete.all() else None for tail in tails]


def _convolve(a: Array, b: Array) -> Array:
    """Return as many terms of a product of power series as `a` has."""
    size = a.shape[-1]
    return np.fft.irfft(np.fft.rfft(a, 2 * size) * np.fft.rfft(b, 2 * size))[..., :size]


def _renewals(life: Array) -> Array:
    """Return 1 / (1 - life) by Newton's method: the expected new units in each step, the first unit among them."""
    series = -life
    series[..., 0] += 1
    result = 1 / series[..., :1]
    while (known := result.shape[-1]) < life.shape[-1]:
        missed = _convolve(series[..., : 2 * known], result)[..., known:]
        result = np.concatenate([result, -_convolve(missed, result)], axis=-1)
    return result


def _sets_of_failures(renewals: Array) -> tuple[Array, Array, Array]:
    """Return the expected numbers of failures, pairs and triples of them in a new socket, by each step."""
    failures = renewals.copy()
    failures[..., 0] -= 1
    singles = failures.cumsum(axis=-1)
    pairs = _convolve(singles, failures)
    return singles, pairs, _convolve(pairs, failures)


def _moments(singles: Array, pairs: Array, triples: Array) -> Array:
    """Return the first three moments of a count from its expected numbers of members, pairs and triples."""
    return np.array([singles, singles + 2 * pairs, singles + 6 * pairs + 6 * triples])
