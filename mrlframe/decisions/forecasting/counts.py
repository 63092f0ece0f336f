"""The distribution of a fleet's count: exact from each unit's own, or matched to its first three cumulants."""

import abc
import math

import attrs
import numpy as np
import scipy

from mrlframe.protocol import Array

_WINDOW = 24
"""In standard deviations. The counts outside it have no chance to speak of."""
_FREQUENCIES = 64
"""In such a window the characteristic function of a nearly normal count has died out by the last of these."""
_ROUNDING = 1e-12
"""A cumulative chance that falls short of a level by this much has reached it."""
_POISSON = 1e-6
"""Variance and mean are kept this far apart, as the Poisson distribution is only a limit of the two that are used."""
_NO_COUNT = 1e-30


class Count(abc.ABC):
    """The distribution of a whole number."""

    __slots__ = ()

    @abc.abstractmethod
    def cdf(self, k: int) -> float:
        """Return the chance of at most k."""

    @abc.abstractmethod
    def _guess(self, chance: float) -> float:
        """Return a number that is near a quantile."""

    def quantile(self, chance: float) -> int:
        """Return the least count that is not exceeded with the given chance."""

        def reached(k: int) -> bool:
            return k >= 0 and not self.cdf(k) < chance - _ROUNDING

        high, step = max(round(self._guess(chance)), 0), 1
        low = high - 1
        while not reached(high):
            low, high, step = high, high + step, 2 * step
        while reached(low):
            low, high, step = low - step, low, 2 * step
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if reached(middle) else (middle, high)
        return high


@attrs.frozen(eq=False)
class ExactCount(Count):
    """The cumulative `chances` of the counts from `first` on, which need not be whole."""

    first: float
    chances: Array

    @classmethod
    def of_sum(cls, at_least: Array, sizes: Array, mean: float) -> "ExactCount":
        """Add up groups of like units, given a row for each with a unit's chances of at least 1, 2, ... failures.

        The groups may stand for a fleet of more kinds, so the sum is moved to that fleet's own `mean`.
        """
        chances = -np.diff(at_least, prepend=1.0, append=0.0)
        k = np.arange(chances.shape[1])
        means = chances @ k
        own_mean, variance = float(sizes @ means), float(sizes @ (chances @ k**2 - means**2))
        size = 2 ** math.ceil(math.log2(_WINDOW * math.sqrt(abs(variance)) + 4 * k.size + 32))
        transform = np.zeros(size // 2 + 1, dtype=np.complex128)
        for start in range(0, transform.size, _FREQUENCIES):
            some = np.arange(start, min(start + _FREQUENCIES, transform.size))
            waves = np.exp(-2j * np.pi / size * np.outer(k, some))
            transform[some] = np.prod((chances @ waves) ** sizes[:, None], axis=0)
            # Only a count of a few kinds of value, such as even ones, could bring it back to life.
            if abs(transform[some[-1]]) < _ROUNDING:
                break
        wrapped = np.fft.irfft(transform, size)
        first = max(round(own_mean) - size // 2, 0)
        cumulative = np.roll(wrapped, -first).cumsum()
        return cls(first - 1 + (mean - own_mean), np.append(0.0, cumulative / cumulative[-1]))

    def cdf(self, k: int) -> float:  # noqa: D102
        return float(np.interp(k - self.first, np.arange(self.chances.size), self.chances))

    def _guess(self, chance: float) -> float:
        return self.first + float((self.chances >= chance).argmax())


@attrs.frozen(eq=False)
class MatchedCount(Count):
    """A mixture of counts, each a whole `offset` plus a binomial or negative binomial with its `mean` and `variance`.

    The offset matches the skewness. The binomial gets one more trial with a chance of its own, which lets the number
    of trials be whole. So the match is exact for like units, for any two units, and for a Poisson count.
    """

    weights: Array
    offset: Array
    mean: Array
    variance: Array

    @classmethod
    def of(cls, weights: Array, cumulants: Array) -> "MatchedCount":
        """Match the columns of a matrix, whose rows are the means, variances and third cumulants."""
        mean, variance, third = np.maximum(cumulants[0], _NO_COUNT), np.maximum(cumulants[1], 0.0), cumulants[2]
        beyond_offset = 2 * variance**2 / np.maximum(variance + third, _NO_COUNT)
        offset = np.clip(np.round(mean - beyond_offset), 0, np.ceil(mean) - 1)
        least_variance = (mean % 1) * (1 - mean % 1)
        return cls(weights / weights.sum(), offset, mean - offset, np.maximum(variance, least_variance))

    def cdf(self, k: int) -> float:  # noqa: D102
        counts, dispersion = k - self.offset, self.variance / self.mean
        result = np.zeros_like(counts)
        under, over = (counts >= 0) & (dispersion < 1 - _POISSON), (counts >= 0) & (dispersion >= 1 - _POISSON)
        result[under] = _binomial_cdf(counts[under], self.mean[under], self.variance[under])
        excess = np.maximum(dispersion[over] - 1, _POISSON)
        result[over] = scipy.special.betainc(self.mean[over] / excess, counts[over] + 1, 1 / (1 + excess))
        return float(self.weights @ result)

    def _guess(self, chance: float) -> float:
        centres = self.offset + self.mean
        order = centres.argsort()
        return float(centres[order[(self.weights[order].cumsum() >= chance - _ROUNDING).argmax()]])


def _binomial_cdf(k: Array, mean: Array, variance: Array) -> Array:
    squares = mean - variance
    trials = np.maximum(np.floor(mean**2 / squares), 1)
    spread = np.sqrt(np.maximum((trials + 1) * squares - mean**2, 0) / trials)
    chance = np.minimum((mean + spread) / (trials + 1), 1)
    last = np.clip(mean - trials * chance, 0, 1)

    def at_most(k: Array) -> Array:
        inside = scipy.special.betainc(np.maximum(trials - k, 1), np.maximum(k + 1, 1), 1 - chance)
        return np.where(k < 0, 0.0, np.where(k >= trials, 1.0, inside))

    return np.asarray((1 - last) * at_most(k) + last * at_most(k - 1))


def cumulants_of_sum(moments: Array, sizes: Array) -> Array:
    """Return the first three cumulants of a sum over the last axis, from a layer for each of the terms' moments."""
    first, second, third = moments
    variance = second - first**2
    return np.array([each @ sizes for each in (first, variance, third - first * (second + 2 * variance))])
