"""Integrals over the time that follows an age, of curves built on the parts' survival from that age."""

import functools
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from mrlframe.lifetime.evaluation.evaluator import Evaluator
from mrlframe.numerics.integrate.semi_infinite import areas
from mrlframe.protocol import Array
from mrlframe.systems.parts import in_blocks

OfGains: TypeAlias = Callable[[NDArray[np.intp], Array], Array]
"""From the cases, and what each evaluator's H has gained since the case's age, to a row for each curve."""

_BRIEF = 5e-4
"""Where residual life is shorter than this share of the age, a plain difference of H has lost too many digits."""
_FLEETING = 30.0
"""The first panel may be this many lives of the briefest part wide, and its nodes will still see that part fail."""
INSTANT = 1e30
"""At this cumulative hazard, a part's residual life is lost in rounding beside any ordinary one."""


def gain(evaluator: Evaluator, age: Array, extra: Array) -> Array:
    """Return H(age + extra) - H(age) with all its digits. A part past the end of its support gains without bound."""
    values = evaluator.increment(age, extra)
    if (lost := np.isnan(values)).any():
        values[lost] = np.fmin(
            evaluator.continued_cumhazard((age + extra)[lost]) - evaluator.continued_cumhazard(age[lost]), np.inf
        )
    return values


def integrate_residual(evaluators: Sequence[Evaluator], ages: Array, curves: OfGains, rows: int) -> tuple[Array, Array]:
    """Return the area under each curve over all extra time, and its relative error, for each column of `ages`.

    `ages` has a row for each evaluator. The curves are as `areas` wants them, and hold `rows` values for each point.
    The first must fall from 1, and no later than the others.
    """
    before = np.array([evaluator.continued_cumhazard(age) for evaluator, age in zip(evaluators, ages, strict=True)])
    careful = np.zeros(ages.shape[1], dtype=bool)

    def gains(case: NDArray[np.intp], extra: Array) -> Array:
        result = np.empty((len(evaluators), case.size))
        close = np.flatnonzero(careful[case])
        for evaluator, row, age, start in zip(evaluators, result, ages, before, strict=True):
            np.subtract(evaluator.continued_cumhazard(age[case] + extra), start[case], out=row)
            if close.size:
                row[close] = gain(evaluator, age[case[close]], extra[close])
        return np.maximum(np.fmin(result, np.inf, out=result), 0.0, out=result)

    def evaluate(of_gains: OfGains, case: NDArray[np.intp], extra: Array) -> Array:
        return in_blocks(lambda block: of_gains(case[block], gains(case[block], extra[block])), case.size, rows)

    def guide(case: NDArray[np.intp], gains: Array) -> Array:
        # A part that soon fails leaves a dent close to 0, even in a curve that lasts far longer.
        briefest = np.where(before[:, case] < INSTANT, gains, 0.0).max(axis=0)
        result: Array = np.minimum(curves(case, gains)[:1], np.exp(-briefest / _FLEETING))
        return result

    overflowed = (np.isinf(before) & (ages < np.array([[evaluator.high] for evaluator in evaluators]))).any(axis=0)
    careful |= overflowed | (evaluate(guide, np.arange(careful.size), _BRIEF * ages.max(axis=0))[0] < 0.5)
    bends = [
        bend - age
        for evaluator, age in zip(evaluators, ages, strict=True)
        for bend in (evaluator.low, evaluator.high, *evaluator.kinks())
        if 0 < bend < np.inf
    ]
    breaks = np.reshape(bends, (len(bends), careful.size)).T
    return areas(functools.partial(evaluate, curves), functools.partial(evaluate, guide), breaks)
