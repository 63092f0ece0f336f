"""The chance that at least k of n independent events happen, in both tails and far below the smallest float.

Events come in groups of like ones. Arrays have a row for each group and a column for each case.

Multiplying every event's odds by one factor changes the chance of each count by a known power of that factor. The
factor is chosen to put the mean count at k, so the counts that matter are the likely ones: a plain sum of positive
terms finds them without underflow, and the unlikely counts can be dropped as it goes.
"""

import math

import attrs
import numpy as np
from numpy.typing import NDArray

from mrlframe.numerics.logspace import log1mexp
from mrlframe.protocol import Array

IMPOSSIBLE = -1e300
"""Stands in for the logarithm of 0, so that differences of logarithms are numbers."""

_UNLIKELY = 1e-24
"""A count this unlikely after tilting is dropped: even a million of them are lost in rounding."""
_TRIM_EVERY = 16
_NONE_OR_ONE = np.arange(2)[:, None]


@attrs.frozen
class Tails:
    """The logarithms of P(count >= k) and of P(count < k), and of a rate if one was asked for."""

    at_least: Array
    fewer: Array
    rate: Array


@attrs.frozen
class Tilt:
    """The logarithms of the tilted chances, and of the factor on the odds.

    The true chance of a count j is its tilted chance times ``exp(scale + (anchor - j) * factor)``.
    """

    yes: Array
    no: Array
    factor: Array
    scale: Array
    anchor: Array


def log_binomials(n: int) -> Array:
    """Return log C(n, j) for j from 0 to n."""
    j = np.arange(1, n // 2 + 1)
    half = np.concatenate([[0.0], np.log((n + 1 - j) / j).cumsum()])
    return np.concatenate([half, half[: (n + 1) // 2][::-1]])


def tilt(k: int, sizes: NDArray[np.intp], log_yes: Array, log_no: Array) -> Tilt:
    """Multiply all the odds by the factor that makes the mean count about k - 1/2."""
    log_yes, log_no = np.maximum(log_yes, IMPOSSIBLE), np.maximum(log_no, IMPOSSIBLE)
    odds, n, weights = log_yes - log_no, int(sizes.sum()), sizes.astype(np.float64)
    order, cases = np.argsort(-odds, axis=0), np.arange(odds.shape[1])
    pivot = odds[order[(sizes[order].cumsum(axis=0) >= k).argmax(axis=0), cases], cases]
    # Measured from the k-th best, the odds of like events are exactly equal however extreme they are.
    odds -= pivot
    against = np.exp(-odds)
    shift, step = np.zeros_like(pivot), math.log(2 * n)
    while step * math.sqrt(n) > 2:
        step /= 2
        shift += np.where(weights @ (1 / (1 + against * np.exp(-shift))) < k - 0.5, step, -step)
    likely = (odds > 0) | ((odds == 0) & (pivot > 0))
    odds += shift
    likelier = -np.log1p(np.exp(-np.abs(odds)))
    yes, no = likelier + np.minimum(odds, 0), likelier - np.maximum(odds, 0)
    return Tilt(yes, no, shift - pivot, weights @ np.where(likely, log_yes - yes, log_no - no), weights @ likely)


def tails(k: int, sizes: NDArray[np.intp], log_yes: Array, log_no: Array, log_rates: Array | None = None) -> Tails:
    """Return both tails of the count at k.

    With `log_rates`, also return the sum of the rates of the events that happen, averaged over the outcomes with at
    least k events, where those with more than k count as 0. That is the hazard of a k-out-of-n system.
    """
    if len(sizes) == 1:
        return _like_tails(k, int(sizes[0]), log_yes[0], log_no[0], None if log_rates is None else log_rates[0])
    tilted = tilt(k, sizes, log_yes, log_no)
    marks, unit = None, 0.0
    if log_rates is not None:
        unit = np.maximum((log_rates + tilted.yes).max(axis=0), IMPOSSIBLE)
        marks = log_rates - unit
    first, chances = _distribution(sizes, tilted.yes, tilted.no, marks)

    # The tail that the tilt moved towards is the smaller one, and its terms fall away from its edge.
    upper = tilted.factor > 0
    edge = np.where(upper, k, k - 1)
    beyond = (np.arange(first, first + chances.shape[1])[:, None] - edge) * np.where(upper, 1, -1)
    total = np.log((chances[0] * np.where(beyond < 0, 0.0, np.exp(-beyond * np.abs(tilted.factor)))).sum(axis=0))
    small = tilted.scale + (tilted.anchor - edge) * tilted.factor + total
    exactly_k = np.log(chances[-1, np.clip(k - first, 0, chances.shape[1] - 1)]) + unit
    return _completed(upper, small, exactly_k - total - np.where(upper, 0.0, tilted.factor))


def _completed(upper: NDArray[np.bool_], small: Array, rate_over_small: Array) -> Tails:
    small = np.where(small < IMPOSSIBLE / 2, -np.inf, np.minimum(small, 0.0))
    large = log1mexp(-small)
    rate = np.where(upper, rate_over_small, rate_over_small + small - large)
    return Tails(np.where(upper, small, large), np.where(upper, large, small), rate)


def _like_tails(k: int, n: int, log_yes: Array, log_no: Array, log_rate: Array | None) -> Tails:
    """Sum the smaller binomial tail from its edge, each term from the one before."""
    log_yes, log_no = np.maximum(log_yes, IMPOSSIBLE), np.maximum(log_no, IMPOSSIBLE)
    odds = log_yes - log_no
    upper = odds < math.log((k - 0.5) / (n - k + 0.5))
    total = np.empty_like(odds)
    total[upper] = _binomial_series(k, n, np.exp(odds[upper]))
    total[~upper] = _binomial_series(n - k + 1, n, np.exp(-odds[~upper]))
    total, edge = np.log(total), np.where(upper, k, k - 1)
    small = log_binomials(n)[edge] + edge * log_yes + (n - edge) * log_no + total
    exactly_k = np.where(upper, math.log(k), math.log(n - k + 1) + odds)
    return _completed(upper, small, exactly_k - total + (0.0 if log_rate is None else log_rate))


def _binomial_series(k: int, n: int, odds: Array) -> Array:
    """Return P(count >= k) / P(count = k) for a mean count below k."""
    # Ten standard deviations, and a margin for the skew of a rare count, leave less than rounding.
    j = np.arange(k, min(n, k + 20 + int(10 * math.sqrt(k * (n - k) / n))))
    result: Array = 1 + np.cumprod(odds[:, None] * ((n - j) / (j + 1)), axis=1).sum(axis=1)
    return result


def _distribution(sizes: NDArray[np.intp], log_yes: Array, log_no: Array, log_marks: Array | None) -> tuple[int, Array]:
    """Return the first likely count, and a layer with the chances from it on.

    With marks, a second layer has each outcome weighted by the sum of the marks of its events.
    """
    chances = np.zeros((1 if log_marks is None else 2, 1, log_yes.shape[1]))
    chances[0] = 1
    first, single = 0, np.exp(np.stack([log_no, log_yes], axis=1))
    for group, size in enumerate(sizes.tolist()):
        counts, terms = _NONE_OR_ONE, single[group]
        if size > 1:
            counts = np.arange(size + 1)[:, None]
            terms = np.exp(log_binomials(size)[:, None] + counts * log_yes[group] + (size - counts) * log_no[group])
            likely = _likely(terms)
            first, counts, terms = first + likely.start, counts[likely], terms[likely]
        before, chances = chances, _convolved(chances, terms)
        if log_marks is not None:
            marked = np.where(counts * terms == 0, 0.0, np.exp(np.log(counts * terms) + log_marks[group]))
            chances[1:] += _convolved(before[:1], marked)
        if size > 1 or group % _TRIM_EVERY == _TRIM_EVERY - 1:
            likely = _likely(chances[0])
            first, chances = first + likely.start, chances[:, likely]
    return first, chances


def _likely(chances: Array) -> slice:
    kept = np.flatnonzero(~(chances.max(axis=1) < _UNLIKELY))
    return slice(int(kept[0]), int(kept[-1]) + 1)


def _convolved(chances: Array, terms: Array) -> Array:
    layers, width, cases = chances.shape
    result = np.empty((layers, width + len(terms) - 1, cases))
    np.multiply(chances, terms[0], out=result[:, :width])
    result[:, width:] = 0
    for count in range(1, len(terms)):
        result[:, count : count + width] += chances * terms[count]
    return result


def plain_tails(chances: Array, least: int, most: int) -> Array:
    """Return P(count >= k) for each k from `least` to `most`, from single events' chances. These may underflow."""
    n = len(chances)
    result, step = np.zeros((2, most + 1, chances.shape[1]))
    result[0] = 1
    for done, chance in enumerate(chances):
        # Only the counts from which the remaining events can still reach `least` are kept up to date.
        low, high = max(least - (n - done), 0), min(done + 1, most)
        gain = np.subtract(result[low:high], result[low + 1 : high + 1], out=step[: high - low])
        gain *= chance
        result[low + 1 : high + 1] += gain
    return result[least:]
