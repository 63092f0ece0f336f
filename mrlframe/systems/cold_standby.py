"""Cold standby: parts that run one after another, so that their lives add up."""

import functools
import math
from collections.abc import Callable

import attrs
import numpy as np
from numpy.typing import NDArray

from mrlframe.errors import ParameterError, hold_accuracy_warnings
from mrlframe.lifetime.evaluation.evaluator import Evaluator, evaluator_of
from mrlframe.lifetime.lifetime import Lifetime, named_by_repr
from mrlframe.lifetime.tabulation.axis import Axis
from mrlframe.numerics import panels
from mrlframe.numerics.adaptive import Columns, Panels, into, tabulate
from mrlframe.numerics.floats import EPS, LOG_UNDERFLOW, NEAR_UNDERFLOW, TINY
from mrlframe.numerics.piecewise import Piecewise
from mrlframe.protocol import Array
from mrlframe.systems.convolution import cumhazard_of_sum
from mrlframe.systems.parts import Cached, Groups, Parts, describe, in_blocks, read_parts
from mrlframe.systems.tabulated_part import TabulatedPart, around, distinct, in_sliver

MOST_PARTS = 50
"""Each further part takes a table of its own, in a second or less."""
_LEVELS = np.array([1e-150, 1e-40, 1e-10, 1e-3, 0.3, 3, 30, 1e3, 1e6, 1e13])
"""The first knots are where each of the two lives has reached one of these cumulative hazards.

The last is as far as every scan goes.
"""
_FINE_LEVELS = np.union1d(_LEVELS, np.append(np.geomspace(1e-20, 10, 22), np.geomspace(10, 1e3, 30)))
_TOLERANCE = 1e-12
"""For the last Chebyshev terms of log H, with more in proportion where log H is itself large."""
_SOUND, _SLOPE_ERROR = 1e-11, 100.0
"""Where S has underflowed, a sound table's error only shows through its slope, about a hundred times larger."""
_MOST_ROUNDS, _MOST_PANELS = 12, 64
"""With more unfinished panels than this, refining is chasing noise."""
_MOST_KINKS = 256
"""The kinks of a sum multiply with each part, and the later ones are left to refinement."""
_VALUES_FOR_AN_AGE = 4096
"""The memory that one convolution takes, in floats."""


def _inherited(first: Evaluator, second: Evaluator) -> Callable[[Array], Array]:
    """Return the relative error that a sum owes to its two lives, which is theirs at the same level of H."""
    inexact = [evaluator for evaluator in (first, second) if evaluator.offers("cumhazard_error")]
    if not inexact:
        return np.zeros_like
    ages = first.inverse_cumhazard(_FINE_LEVELS) + second.inverse_cumhazard(_FINE_LEVELS)
    errors = np.sum(
        [evaluator.cumhazard_error(evaluator.inverse_cumhazard(_FINE_LEVELS)) for evaluator in inexact], axis=0
    )
    logs = np.log(np.clip(errors / _FINE_LEVELS, TINY, 1.0))
    return lambda t: np.exp(np.interp(np.log(t), np.log(np.clip(ages, TINY, 1 / TINY)), logs))


def _continued(knots: Array, logs: Array, slivers: NDArray[np.intp]) -> Array:
    """Continue the table into the two halves of each sliver, with the slope of the panel on that side."""
    u, slopes = panels.nodes(knots[:-1], knots[1:]), logs @ panels.DERIVATIVE / (np.diff(knots) / 2)[:, None]
    for half in slivers[(slivers > 0) & (slivers < len(logs) - 1)]:
        beside, node = (half + 1, 0) if half - 1 in slivers else (half - 1, -1)
        logs[half] += slopes[beside, node] * (u[half] - u[beside, node])
    return logs


class _Sum:
    """The sum of two lives, with log H tabulated along the axis of its support."""

    def __init__(self, first: Evaluator, second: Evaluator) -> None:
        self._axis = axis = Axis(first.low + second.low, first.high + second.high)
        bends = np.unique(
            np.add.outer(*([evaluator.low, evaluator.high, *evaluator.kinks()] for evaluator in (first, second)))
        )
        self._kinks = distinct(bends, axis.low, axis.high)[:_MOST_KINKS]
        (least, greatest), edges = axis.limits(), around(self._kinks)
        ages = first.inverse_cumhazard(_LEVELS) + second.inverse_cumhazard(_LEVELS)
        ages = np.concatenate([ages[~in_sliver(self._kinks, ages)], self._kinks, edges])
        knots = axis.coordinate(np.clip(ages, axis.low, axis.high))
        knots = np.unique(np.clip(knots, max(least, math.log(NEAR_UNDERFLOW)), greatest))
        self._inherited = inherited = _inherited(first, second)

        def assess(some: Panels) -> tuple[NDArray[np.bool_], Columns]:
            left, right, _ = some
            middle = axis.age((left + right) / 2)
            sliver = in_sliver(self._kinks, middle)
            t = axis.age(panels.nodes(left, right))
            # Within a sliver the convolution cannot tell the sides of a jump apart, so its edge stands for it.
            after = self._kinks.searchsorted(middle) > edges.searchsorted(middle) // 2
            t[sliver] = np.where(after, t[:, -1], t[:, 0])[sliver, None]
            t = t.ravel()
            values, error = in_blocks(
                lambda block: np.array(cumhazard_of_sum(first, second, t[block], inherited(t[block]))),
                t.size,
                _VALUES_FOR_AN_AGE,
            ).reshape(2, -1, panels.SIZE)
            logs = np.log(np.maximum(values, TINY))
            # Close to an end other than 0, the ages miss their nodes.
            miss = (EPS * t / np.minimum(t - axis.low, axis.high - t)).reshape(logs.shape)
            noise = error + inherited(t).reshape(logs.shape) + miss * (np.ptp(logs, axis=1) / (right - left))[:, None]
            # Noise at only some of the nodes shows in the last terms.
            misfit, noise = panels.truncation(logs), noise.min(axis=1)
            rough = misfit > _TOLERANCE * (1 + np.abs(logs).min(axis=1) / 10) + 4 * noise
            # Where H underflows there is nothing to resolve.
            return rough & (logs.max(axis=1) > math.log(NEAR_UNDERFLOW)), (logs, misfit / 2 + noise, sliver)

        knots, (logs, self._errors, sliver) = tabulate(assess, knots, into(3), _MOST_ROUNDS, _MOST_PANELS)
        self._curve = Piecewise.through(knots, _continued(knots, logs, np.flatnonzero(sliver)))
        # Beyond the table, H goes on as the power that it has at the end.
        self._slopes = [self._slope(logs[end], end) for end in (0, -1)]

    def _slope(self, logs: Array, end: int) -> tuple[float, float]:
        """Return the slope of the first or last panel, and by how much it changes along the panel."""
        width = np.diff(self._curve.knots)[end]
        slope = (logs[-1] - logs[0]) / width
        return slope, np.abs(logs - logs[0] - slope * width * panels.FRACTIONS).max() * 8 / width

    def support(self) -> tuple[float, float]:
        return self._axis.low, self._axis.high

    def kinks(self) -> Array:
        return self._kinks

    def _read(self, t: Array) -> tuple[Array, Array]:
        u = np.clip(self._axis.coordinate(t), -1e3, 1e3)
        inside = np.clip(u, self._curve.knots[0], self._curve.knots[-1])
        slope, drift = np.array(self._slopes)[(u > inside).astype(np.intp)].T
        values = np.exp(self._curve(inside) + slope * (u - inside))
        error = self._errors[self._curve.locate(inside)] + drift * np.abs(u - inside)
        error = np.maximum(error, self._inherited(t))
        return values, error * np.where((values > LOG_UNDERFLOW) & (error < _SOUND), _SLOPE_ERROR, values)

    def cumhazard(self, t: Array) -> Array:
        return self._read(t)[0]

    def cumhazard_error(self, t: Array) -> Array:
        return self._read(t)[1]


@attrs.frozen(repr=False, slots=False)
class Standby(Cached):
    """The sum of the lives of `parts`."""

    parts: tuple[Lifetime, ...]

    def __repr__(self) -> str:
        return f"standby({describe(self.parts)})"

    @functools.cached_property
    def _total(self) -> Evaluator:
        # The first in line is the only one whose density is never needed. At a kink, a density may be infinite.
        parts = sorted(
            self.parts, key=lambda part: (not evaluator_of(part).kinks().size, evaluator_of(part).has_exact_hazard)
        )
        with np.errstate(all="ignore"), hold_accuracy_warnings():
            groups = Groups(parts)
            # A family's own formulas are as quick as a table.
            evaluators: list[Evaluator] = [
                evaluator_of(life)
                if life.params and evaluator_of(life).has_exact_hazard
                else Evaluator(TabulatedPart(evaluator_of(life)), life.name)
                for life in groups.lives
            ]
            total, *others = (evaluators[int(group)] for group in groups.of_part)
            for evaluator in others:
                total = Evaluator(_Sum(evaluator, total), repr(self))
        return total

    def support(self) -> Array:
        ends: Array = np.sum([part.support() for part in self.parts], axis=0)
        return ends

    def kinks(self) -> Array:
        return self._total.kinks()

    def cumhazard(self, t: Array) -> Array:
        return self._total.cumhazard(t)

    def cumhazard_error(self, t: Array) -> Array:
        return self._total.cumhazard_error(t)

    def _if_lacking(self, moment: Callable[[Evaluator, Array], Array]) -> Callable[[Array], Array] | None:
        """Return the formula of a moment that some part lacks. A table could not tell at the very borderline."""
        with np.errstate(all="ignore"), hold_accuracy_warnings() as doubts:
            lacking = any(moment(evaluator_of(part), np.zeros(1))[0] == np.inf for part in self.parts)
        return (lambda t: np.full_like(t, np.inf)) if lacking and not doubts else None

    @functools.cached_property
    def mrl(self) -> Callable[[Array], Array] | None:
        return self._if_lacking(Evaluator.mrl)

    @functools.cached_property
    def residual_var(self) -> Callable[[Array], Array] | None:
        return self._if_lacking(Evaluator.residual_var)


def standby(parts: Parts) -> Lifetime:
    """Make the lifetime of a cold standby system: one part runs, and when it fails the next takes over.

    A waiting part does not age, and the switch never fails.

    Parameters
    ----------
    parts : list of Lifetime, or dict of them by name
        At most 50 independent lifetimes or systems. Their order makes no difference.

    Examples
    --------
    >>> pump = mf.distribution("exponential", rate=0.01)
    >>> mf.standby([pump, pump]).mrl([0, 100]).round(6)
    array([200., 150.])
    """
    given, _ = read_parts("standby", parts)
    lives = tuple(life for part in given for life in (part.model.parts if isinstance(part.model, Standby) else [part]))
    if len(lives) > MOST_PARTS:
        raise ParameterError(f"standby: takes at most {MOST_PARTS} parts, got {len(lives)}")
    return lives[0] if len(lives) == 1 else named_by_repr(Standby(lives))
