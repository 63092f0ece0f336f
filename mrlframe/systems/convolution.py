"""The two tails of the sum of two independent lifetimes, by integrals that are kept as logarithms.

With x the first life and y = t - x the second, S(t) is the integral of f(x) S(y) and F(t) that of f(x) F(y).
Far out, either integrand is a spike that may lie anywhere, so the panels close in on the largest value found so far.
"""

import attrs
import numpy as np
from numpy.typing import NDArray

from mrlframe.lifetime.evaluation.evaluator import Evaluator
from mrlframe.numerics import panels
from mrlframe.numerics.adaptive import Columns, Panels, into, refine
from mrlframe.numerics.floats import EPS, LARGEST_AGE, LOG_RANGE
from mrlframe.numerics.logspace import cumhazard_from, log1mexp, log1pexp
from mrlframe.numerics.poisson_binomial import IMPOSSIBLE
from mrlframe.protocol import Array
from mrlframe.systems.tabulated_part import around, in_sliver

_KNOTS = np.array([-LOG_RANGE, -150, -45, -16, -5, 0, 5, 16, 45, 150, LOG_RANGE])
"""In the log-odds of the share of t that goes to the first life, on which a power law at either end is straight."""
_TOLERANCE = 1e-11
_STEP_TOLERANCE = 1e-9
"""For the companion curve, which only has to show up a narrow mode between two nodes as a step."""
_MOST_ROUNDS, _MOST_PANELS = 50, 48
"""Enough to close in on a spike, and for a few kinks; more rough panels are noise."""
_END_GAP = 1e-10
"""This close to an end other than 0, ages are too sparse for a density that may be infinite there."""


@attrs.frozen
class _Range:
    """For each t, the x from `low` to `high` that leave y inside its support. At `high`, y is `rest`."""

    low: Array
    high: Array
    rest: Array

    def at(self, case: NDArray[np.intp], u: Array) -> tuple[Array, Array, Array]:
        """Return x, y and log dx/du."""
        width = (self.high - self.low)[case, None]
        before, after = width / (1 + np.exp(-u)), width / (1 + np.exp(u))
        x = np.where(u < 0, self.low[case, None] + before, self.high[case, None] - after)
        return x, self.rest[case, None] + after, np.log(width) - log1pexp(u) - log1pexp(-u)


def cumhazard_of_sum(first: Evaluator, second: Evaluator, t: Array, input_error: Array) -> tuple[Array, Array]:
    """Return H of the sum at ages inside its support, and its relative error.

    Only `first` needs a density. `input_error` is that of the two lives' own formulas, which refining cannot remove.
    """
    span = _Range(
        np.maximum(first.low, t - second.high),
        np.minimum(first.high, t - second.low),
        np.maximum(second.low, t - first.high),
    )
    width, cases = span.high - span.low, np.arange(t.size)
    ends = np.array(
        [np.where(span.low == first.low, first.low, 0.0), np.where(span.high == first.high, first.high, 0.0)]
    )
    gaps = np.maximum(np.minimum(_END_GAP * ends, 1e-7 * width), np.maximum(4 * np.spacing(ends), 1 / LARGEST_AGE))
    limits = np.clip(np.log(width) - np.log(gaps), 1.0, _KNOTS[-1]).T * [-1, 1]
    bends = np.hstack([np.tile(around(first.kinks()), (t.size, 1)), t[:, None] - around(second.kinks())])
    at_bends = np.nan_to_num(np.log((bends - span.low[:, None]) / (span.high[:, None] - bends)))
    knots = np.sort(np.clip(np.hstack([np.tile(_KNOTS, (t.size, 1)), at_bends]), limits[:, :1], limits[:, 1:]))

    # The first lives before and after the range count as they would at its two ends.
    x, y, _ = span.at(cases, limits)
    own, other = (
        evaluator.continued_cumhazard(ages.ravel()).reshape(-1, 2).T for evaluator, ages in ((first, x), (second, y))
    )
    skipped = np.where(span.low == first.low, log1mexp(own[0]) - other[0], -np.inf)
    last = np.where(span.high == first.high, other[1], 0.0)
    outside = (
        np.logaddexp(skipped, -own[1] - last),
        np.logaddexp(log1mexp(own[0]) + log1mexp(other[0]), log1mexp(last) - own[1]),
    )

    if first.kinks().size:
        outside = _with_slivers(first, second, t, span, outside)

    log_tails, errors = np.zeros((2, 2, t.size))
    for side in (0, 1):
        # F is only needed where S is too close to 1 to give it.
        which = cases[log_tails[0] > -1]
        log_tails[side, which], errors[side, which] = _integrate(
            first, second, span, knots, which, outside[side], input_error, side
        )
    result = cumhazard_from(log_tails[0], log_tails[1])
    return result, np.where(log_tails[1] < -np.log(2), errors[1], errors[0] / result)


def _with_slivers(
    first: Evaluator, second: Evaluator, t: Array, span: _Range, outside: tuple[Array, Array]
) -> tuple[Array, Array]:
    """Add the first lives that end at a kink, where there may be no density. They count as one lump at each."""
    kinks = first.kinks()
    ends = np.clip(around(kinks), span.low[:, None], span.high[:, None])
    before, after = first.continued_cumhazard(ends.ravel()).reshape(t.size, -1, 2).T
    lumps = np.fmax(log1mexp(np.maximum(after - before, 0.0)) - before, -np.inf)
    other = second.continued_cumhazard((t - kinks[:, None]).ravel()).reshape(lumps.shape)
    return (
        np.logaddexp(outside[0], np.logaddexp.reduce(lumps - other)),
        np.logaddexp(outside[1], np.logaddexp.reduce(lumps + log1mexp(other))),
    )


def _integrate(
    first: Evaluator,
    second: Evaluator,
    span: _Range,
    knots: Array,
    which: NDArray[np.intp],
    outside: Array,
    input_error: Array,
    side: int,
) -> tuple[Array, Array]:
    """Return log S for side 0 and log F for side 1, with the absolute error."""
    count = len(knots)
    # The logarithms of what is finished, for the integrand and for its companion.
    total, error = np.maximum([outside, np.full(count, IMPOSSIBLE)], IMPOSSIBLE), np.full(count, -np.inf)

    def assess(some: Panels) -> tuple[NDArray[np.bool_], Columns]:
        left, right, case = some
        x, y, log_pace = span.at(case, panels.nodes(left, right))
        own, other = first.continued_cumhazard(x.ravel()), second.continued_cumhazard(y.ravel())
        own_tail, other_tail = (log1mexp(own), log1mexp(other)) if side else (-own, -other)
        logs = (np.array([first.loghazard(x.ravel()) - own, own_tail]) + other_tail).reshape(2, *x.shape) + log_pace
        logs = np.fmax(np.where(logs < np.inf, logs, -np.inf), IMPOSSIBLE) + np.log((right - left) / 2)[:, None]
        # An earlier round's peak is forgotten: the new nodes may all miss the spike that one of its nodes hit.
        peak = total.copy()
        np.maximum.at(peak.T, case, logs.max(axis=2).T)

        # Where the exponent is so large that its rounding exceeds 1, only its size matters, and not its shape.
        noise = EPS * np.abs(peak) * (4 + np.log1p(np.abs(peak)))
        values = np.exp((logs - peak[:, case, None]) / np.maximum(100 * noise, 1)[:, case, None])
        misfit = panels.truncation(values.reshape(-1, panels.SIZE)).reshape(2, -1)
        rough = misfit > np.minimum(noise + input_error, 0.01)[:, case] + np.c_[[_TOLERANCE, _STEP_TOLERANCE]]
        areas = peak[:, case] + np.log(values @ panels.WEIGHTS)
        return rough.any(axis=0), (areas.T, peak[0, case] + np.log(misfit[0] / 10))

    left, right, row = Panels.between(knots[which])
    smooth = ~in_sliver(first.kinks(), span.at(which[row], ((left + right) / 2)[:, None])[0][:, 0])
    most = _MOST_PANELS + knots.shape[1] - len(_KNOTS)
    for done, (areas, errors) in refine(
        assess, Panels(left[smooth], right[smooth], which[row][smooth]), into(3), _MOST_ROUNDS, most
    ):
        np.logaddexp.at(total.T, done.owner, areas)
        np.logaddexp.at(error, done.owner, errors)
    return total[0, which], np.exp(error - total[0])[which]
