"""The time to pass through exponential stages one after another, for any rates, equal or nearly equal ones too.

The textbook sum over the rates alternates, and divides by their differences. Here a time is split into a short rest
and powers of two. The rest is a series of positive terms, and each power's transition matrix is the square of the last.
"""

import math

import numpy as np

from mrlframe.numerics.logspace import log1mexp
from mrlframe.numerics.poisson_binomial import IMPOSSIBLE
from mrlframe.protocol import Array

_TERMS = 20
"""No rate times a short time exceeds 1, so this many terms reach rounding."""
_SETTLED = 2.0**64
"""After this many mean times of the slowest stage, the others are lost in rounding."""
_BLOCK_VALUES = 2**18


def _log_product(left: Array, right: Array) -> Array:
    """Return the product of two matrices that are kept as logarithms."""
    size = max(_BLOCK_VALUES // right.size, 1)
    result = np.empty_like(left)
    for start in range(0, len(left), size):
        terms = left[start : start + size, :, None] + right
        largest = np.maximum(terms.max(axis=1), IMPOSSIBLE)
        result[start : start + size] = largest + np.log(np.exp(terms - largest[:, None]).sum(axis=1))
    return result


class Hypoexponential:
    """Stages with the given rates, and a last one that is never left.

    Chances are kept times exp(slowest rate * time), so that their ratios keep their digits at any time.
    """

    def __init__(self, rates: Array) -> None:
        self._rates, self._slowest, self._fastest = rates, float(rates.min()), float(rates.max())
        self._step = math.ldexp(0.5, math.frexp(1 / self._fastest)[1])
        first = np.full((len(rates) + 1,) * 2, -np.inf)
        for stage, row in enumerate(first):
            row[stage:] = self._briefly(stage, np.log([self._step]))
        self._powers = [first]
        for level in range(1, math.ceil(math.log2(_SETTLED / self._slowest / self._step)) + 1):
            power = _log_product(self._powers[-1], self._powers[-1])
            np.fill_diagonal(power, (self._slowest - np.append(rates, 0.0)) * math.ldexp(self._step, level))
            self._powers.append(power)
        np.fill_diagonal(first, (self._slowest - np.append(rates, 0.0)) * self._step)

    def _briefly(self, stage: int, log_time: Array) -> Array:
        """Return the log-chance of each later stage after short times that begin in `stage`."""
        rates, time = self._rates[stage:], np.exp(log_time)[:, None]
        moves = np.arange(len(rates) + 1)
        input_error, term, terms = 1 - np.append(rates, 0.0) / self._fastest, np.ones(len(moves)), []
        weight = np.ones(len(moves))
        for waits in range(1, _TERMS + 1):
            terms.append(term * weight)
            # The complete symmetric polynomials of the slacks, one degree higher.
            term, weight = (input_error * term).cumsum(), weight / (moves + waits)
        series = np.log((time * self._fastest) ** np.arange(_TERMS) @ np.array(terms))
        leading = np.hstack([np.zeros_like(time), (np.log(rates / moves[1:]) + log_time[:, None]).cumsum(axis=1)])
        result: Array = leading + series - (self._fastest - self._slowest) * time
        return result

    def log_chances(self, log_time: Array, time: Array) -> tuple[Array, Array, Array]:
        """Return log S, log F and log h of the total time. Its logarithm is given too, for where it underflows."""
        near = np.minimum(time, _SETTLED / self._slowest)
        steps, rest = np.divmod(near, self._step)
        chances = self._briefly(0, np.where(steps == 0, log_time, np.log(rest)))
        for power in self._powers:
            steps, odd = np.divmod(steps, 2)
            if (which := odd == 1).any():
                chances[which] = _log_product(chances[which], power)
        unfinished = np.logaddexp.reduce(chances[:, :-1], axis=1)
        log_hazard = math.log(self._rates[-1]) + chances[:, -2] - unfinished
        log_sf = unfinished - self._slowest * time
        return log_sf, np.where(log_sf < -1, log1mexp(-log_sf), chances[:, -1] - self._slowest * near), log_hazard
