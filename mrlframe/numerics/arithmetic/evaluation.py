"""A formula's values with their errors: in floats where those are enough, and otherwise in expansions."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from mrlframe.errors import PROMISED_ACCURACY
from mrlframe.numerics.arithmetic import elementary, rounded, special
from mrlframe.numerics.arithmetic.expansion import SMALL, Expansion, Operand
from mrlframe.numerics.arithmetic.rounded import Rounded
from mrlframe.numerics.arithmetic.tracked import Arithmetic, Tracked, Untracked
from mrlframe.numerics.arithmetic.wide import Floats, Wide
from mrlframe.numerics.floats import TINY
from mrlframe.protocol import Array

Ends: TypeAlias = tuple[Floats, Floats]

ENOUGH = 3e-13
"""A value with this relative error will do. A hazard found from its differences is then good to about 1e-10."""
LEAST = 1e-290
"""Smaller values need only be within `ENOUGH` times this."""
_DEPTHS = (1, 2, 4)
"""Each is tried where the last was not enough. An expansion of depth n survives the cancelling of n terms."""
_WORTH_DEEPER = 3e-12
"""A greater depth takes several times as long, and is not tried for less than this relative error."""
_VAST = 1e6
"""Beyond this size a value is a cumulative hazard that no unit reaches, and need only keep the promise."""
_REMOTE = 1e300


def _apply(function: np.ufunc, *arguments: Operand) -> Expansion:
    name, variable = function.__name__, [isinstance(each, Expansion) for each in arguments]
    rule = elementary.RULES.get(name) or special.RULES.get(name)
    if not any(variable[:-1]):
        rule = rule or special.OF_LAST_ARGUMENT.get(name)
    if not any(variable[1:]):
        rule = rule or special.OF_FIRST_ARGUMENT.get(name)
    return rule(*arguments) if rule else elementary.pointwise(function, *arguments)


def _compare(function: np.ufunc, x: Operand, y: Operand) -> Floats:
    return function((x - y).sign(), 0)


_FLOATS, _EXPANSIONS = Arithmetic(rounded.apply, rounded.compare), Arithmetic(_apply, _compare)


def _run(function: Callable[[Any], Any], x: Tracked) -> Rounded:
    """Call a formula, and return arrays of its values and errors."""
    shape = x.shape
    try:
        result = function(x)
        if isinstance(result, Tracked):
            (value, error), shape = result.number.floats(), np.broadcast_shapes(shape, result.shape)
        else:
            value, error = np.asarray(result, dtype=float), 0.0
            shape = np.broadcast_shapes(shape, value.shape)
    except Exception as refusal:  # A formula can raise anything. If the fault is its own, floats will show it too.
        raise Untracked("an operation that only NumPy's own arrays have") from refusal
    return Rounded(np.full(shape, value), np.full(shape, error))


def in_floats(function: Callable[[Any], Any], x: Array) -> Rounded:
    """Return just what a formula gives for floats, with a bound on its rounding."""
    return _run(function, Tracked(Rounded(x, 0.0), x.shape, _FLOATS))


def in_expansions(function: Callable[[Any], Any], x: Array, ends: Ends, depth: int = 1) -> Rounded:
    """Return a formula's values as if its steps were exact, with a bound on what has been lost all the same."""
    low, high = np.maximum(ends[0], -_REMOTE), np.minimum(ends[1], _REMOTE)
    edge = np.ones((*x.shape[:-1], 1))
    first, last = np.where(low == 0, 1 / _REMOTE, np.nextafter(low, high)), np.nextafter(high, low)
    x = np.concatenate([first * edge, x, last * edge], axis=-1)
    number = Expansion.variable(Wide.of(x), depth, "argument")
    for side, end in enumerate(ends):
        # Beside an end the argument is that end and an exact offset, so that 1 - t / end cancels on paper.
        if (near := np.abs(x - end) < SMALL / 2 * abs(end)).any():
            offset = Expansion.variable(Wide.of(x - end), depth - 1, ("argument", side))
            number = Expansion(Wide.of(end), 0.0, offset, ("beside", side)).where(near, number)
    value, error = _run(function, Tracked(number, x.shape, _EXPANSIONS))
    error = np.where(np.isinf(value), 0.0, np.where(np.isnan(error), np.inf, error))
    return Rounded(value[..., 1:-1], error[..., 1:-1])


def is_enough(found: Rounded, least: float = LEAST, tolerance: Floats = ENOUGH) -> Floats:
    """Tell where values in floats can be kept. A value that is not finite may have overflowed on the way."""
    return (found.error <= tolerance * np.maximum(np.abs(found.value), least)) & np.isfinite(found.value)


def evaluate(
    function: Callable[[Any], Any], x: Array, *, ends: Ends, least: float = LEAST, tolerance: float = ENOUGH
) -> Rounded:
    """Return a formula's values and their absolute errors, each with the least work that gives its digits.

    Parameters
    ----------
    function : callable
        Acts on each element of an array, and may broadcast it against columns of parameters.
    x : ndarray
        Its arguments.
    ends : pair of float
        The ends of the range that they lie in. They too may be columns.
    least : float, optional
        Below this size a value's error counts as absolute. For the logarithm of a density it is 1.
    tolerance : float, optional
        The relative error that will do.

    Raises
    ------
    Untracked
        If the formula does something that only floats can do.
    """
    return refine(function, x, in_floats(function, x), ends, least, tolerance)


def refine(
    function: Callable[[Any], Any], x: Array, found: Rounded, ends: Ends, least: float, tolerance: float
) -> Rounded:
    """Do the rest of `evaluate`, given what the formula gave `in_floats`. That is overwritten."""
    value, error = found
    wanting = ~is_enough(found, least, tolerance)
    error[wanting] = np.inf
    for depth in _DEPTHS:
        if not (columns := np.flatnonzero(wanting.reshape(-1, x.shape[-1]).any(axis=0))).size:
            break
        better = in_expansions(function, x[..., columns], ends, depth)
        before = error[..., columns]
        taken = wanting[..., columns] & (better.error <= before) & ((depth == 1) | ~np.isnan(better.value))
        value[..., columns] = np.where(taken, better.value, value[..., columns])
        error[..., columns] = np.where(taken, better.error, before)
        # Where a depth has gained nothing, the terms that cancel are not like terms, and the next will not help.
        gains = ~(better.error > before / 2) | (better.error > TINY + np.abs(better.value) / 2)
        # A logarithm has the rounding of every large exponent in its formula, which no depth removes.
        worth = _WORTH_DEEPER if least < 1 else PROMISED_ACCURACY / 10
        deeper_from = np.where(np.abs(better.value) < _VAST, max(tolerance, worth), PROMISED_ACCURACY)
        wanting[..., columns] &= np.isfinite(better.value) & ~is_enough(better, least, deeper_from) & gains
    return found
