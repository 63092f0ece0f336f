"""The turning points of a sampled curve. One counts only if the curve leaves it both ways by more than noise."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mrlframe.ageing.sampling import SampledCurve
from mrlframe.lifetime.tabulation.axis import Axis
from mrlframe.numerics import panels
from mrlframe.numerics.floats import EPS
from mrlframe.protocol import Array

AGE_ACCURACY = 1e-6
"""A turning point whose age may be further off than this share of itself comes with a warning."""

_LADDER = 4.0 ** -np.arange(8)
"""A wide panel drowns noise and a narrow one follows the curve, so each turn is sought on several at once."""
_FINER = np.linspace(-1, 1, 257)
_POWERS = np.arange(panels.SIZE)
_TAYLOR = np.linalg.inv(np.vander(panels.NODES, increasing=True)).T
_NEWTON_STEPS = 5
_CLIFF = 20.0
"""A drop of this many times the noise, within the accuracy wanted of an age, is a jump."""
PLATEAU = 1e3
"""A level stretch this much longer than the error of its start is a true plateau, not a blurred point."""
_LEVEL = 1e-8
"""The most uncertainty with which a stretch can be called level."""
_CONVERGED = 1e-3
"""A root whose error exceeds this share of its panel comes from a polynomial that does not follow the curve."""
_SAME_SLOPES = 0.1
"""At a corner, the slopes found with two spacings agree to this share."""


class Turn(NamedTuple):
    """A turning point. `side` is 1 at a maximum and -1 at a minimum; `error` is relative to the age."""

    age: float
    side: int
    error: float


class TurningPoints(NamedTuple):
    """Which way a curve sets out (1, -1, or 0 if it is level throughout), and where it turns."""

    trend: int
    turns: tuple[Turn, ...] = ()

    @property
    def last_trend(self) -> int:
        """The way that the curve goes after its last turn."""
        return -self.turns[-1].side if self.turns else self.trend

    def before(self, age: float) -> "TurningPoints":
        """Return the turning points up to an age."""
        return TurningPoints(self.trend, tuple(turn for turn in self.turns if turn.age < age))

    def mirrored(self) -> "TurningPoints":
        """Return the turning points of the curve turned upside down."""
        return TurningPoints(-self.trend, tuple(turn._replace(side=-turn.side) for turn in self.turns))


def turning_points(sampled: SampledCurve) -> TurningPoints:
    """Find every turn of a sampled function. On a plateau, the turn is at its start."""
    floors = {1: sampled.lower, -1: -sampled.upper}
    ceilings = {1: sampled.upper, -1: -sampled.lower}
    fall, rise = (_first_retreat(floors[side], ceilings[side], 0) for side in (1, -1))
    if fall == rise:
        return TurningPoints(0)
    trend = side = 1 if rise < fall else -1
    start, spans = min(rise, fall), []
    previous = 0
    while (stop := _first_retreat(floors[side], ceilings[side], start)) < len(sampled.u):
        surest = start + int(floors[side][start:stop].argmax())
        below = np.flatnonzero(ceilings[side][previous:surest] < floors[side][surest])
        first = previous + int(below[-1]) + 1 if below.size else surest
        best = first + int(np.fmax(side * sampled.values[first:stop], floors[side][first:stop]).argmax())
        spans.append((side, max(first - 1, 0), first, best, stop))
        previous, start, side = surest, stop, -side
    return TurningPoints(trend, _locate(sampled, *np.array(spans).T) if spans else ())


def levels_off(sampled: SampledCurve) -> float:
    """Return the age at which a function abruptly becomes constant for good, or infinity if it only tends to that."""
    floor, ceiling = np.maximum.accumulate(sampled.lower[::-1]), np.minimum.accumulate(sampled.upper[::-1])
    first = int(np.count_nonzero(floor > ceiling))
    abrupt = (
        0 < first < len(sampled.u)
        and sampled.u[first] - sampled.u[first - 1] < AGE_ACCURACY / 2 < sampled.u[-1] - sampled.u[first]
    )
    return float(sampled.ages[first]) if abrupt else math.inf


def _first_retreat(floor: Array, ceiling: Array, start: int) -> int:
    """Return the first sample after `start` that is surely below an earlier one, or the number of samples."""
    reach = 4096
    while True:
        window = slice(start, start + reach)
        retreats = ceiling[window] < np.maximum.accumulate(floor[window])
        if retreats.any():
            return start + int(retreats.argmax())
        if start + reach >= len(floor):
            return len(floor)
        reach *= 8


def _locate(sampled: SampledCurve, sides: np.ndarray, *samples: np.ndarray) -> tuple[Turn, ...]:
    """Place each turn, given four samples: the last before it, the first and the best at it, and the next after it."""
    before, first, best, after = (sampled.u[index] for index in samples)
    last, entry = sampled.u[samples[3] - 1], first - before
    # A level stretch is known to be level in its middle, whereas a blurred point is merely uncertain there.
    middle = sampled.u.searchsorted((first + last) / 2)
    plateau = (entry < AGE_ACCURACY / 2) & (last - first > np.maximum(PLATEAU * entry, AGE_ACCURACY))
    vanished = (sides < 0) & (sampled.lower[middle] == -np.inf) & (sampled.upper[middle] < np.inf)
    plateau &= (sampled.upper[middle] - sampled.lower[middle] <= _LEVEL) | vanished
    u = np.where(plateau, first, best)
    error = np.where(plateau, entry, np.maximum(best - before, after - best))
    centres, spread = u.copy(), error.copy()

    # Each turn is taken for a smooth one, then for a corner, then for the edge of a cliff, until one of them fits.
    for method in (_smooth, _smooth_beside_kink, _corner, _cliff):
        if not (blurred := np.flatnonzero(~plateau & (error > AGE_ACCURACY / 10))).size:
            break
        found, uncertainty = method(sampled, centres[blurred], spread[blurred], sides[blurred])
        better = (uncertainty < error[blurred]) & (found >= before[blurred]) & (found <= after[blurred])
        u[blurred[better]], error[blurred[better]] = found[better], uncertainty[better]
    return as_turns(sampled.axis, u, sides, error)


def _smooth(sampled: SampledCurve, centres: Array, spread: Array, sides: np.ndarray) -> tuple[Array, Array]:
    panel = np.minimum(sampled.knots.searchsorted(centres, side="right"), len(sampled.knots) - 1)
    reach = np.maximum(sampled.knots[panel] - sampled.knots[panel - 1], 4 * spread)
    return polish(sampled.evaluate, sampled.axis, centres, reach, sides)


def _smooth_beside_kink(sampled: SampledCurve, centres: Array, spread: Array, sides: np.ndarray) -> tuple[Array, Array]:
    """Start again from the nearest turn of a finer grid, for a panel must fit between the turn and any kink."""
    u = np.clip(centres[:, None] + spread[:, None] * _FINER, sampled.u[0], sampled.u[-1])
    rises = np.diff(sampled.evaluate(sampled.axis.age(u.ravel())).reshape(u.shape)) * sides[:, None]
    nearest = np.where((rises[:, :-1] > 0) & (rises[:, 1:] <= 0), np.abs(_FINER[1:-1]), np.inf).argmin(axis=1)
    return polish(sampled.evaluate, sampled.axis, u[np.arange(len(u)), nearest + 1], spread, sides)


def _cliff(sampled: SampledCurve, centres: Array, spread: Array, sides: np.ndarray) -> tuple[Array, Array]:
    """Return the sample within `spread` of each centre beside which the curve drops by far more than its noise."""
    found, error = centres.copy(), np.full_like(centres, math.inf)
    for i, (centre, side) in enumerate(zip(centres, sides, strict=True)):
        near = np.arange(*sampled.u.searchsorted([centre - spread[i], centre + spread[i]]))
        heights, uncertainty = side * sampled.values[near], sampled.upper[near] - sampled.values[near]
        level = near[heights + uncertainty >= np.fmax.reduce(heights - uncertainty, initial=-np.inf)]
        for edge, way in zip([*level[:1], *level[-1:]], (-1, 1), strict=False):
            below = sampled.u.searchsorted(sampled.u[edge] + way * AGE_ACCURACY / 2) - (way > 0)
            bound = sampled.upper[below] if side > 0 else sampled.lower[below]
            if side * (sampled.values[edge] - bound) > _CLIFF * (sampled.upper - sampled.values)[edge]:
                found[i], error[i] = sampled.u[edge], AGE_ACCURACY / 2
    return found, error


def _corner(sampled: SampledCurve, centres: Array, spread: Array, sides: np.ndarray) -> tuple[Array, Array]:
    """Return where parabolas through samples on either side meet, and the error, for kinks that noise has blurred."""
    # Axes: turn, spacing of the samples, left or right, sample.
    steps = spread[:, None] * np.array([2.0, 4.0])
    u = centres[:, None, None, None] + steps[:, :, None, None] * np.array([[-1.0, -2, -3], [1, 2, 3]])
    u = np.clip(u, sampled.u[0], sampled.u[-1])
    values = sampled.evaluate(sampled.axis.age(u.ravel())).reshape(u.shape) * sides[:, None, None, None]
    heights, slopes = values @ np.array([3, -3, 1]), values @ np.array([-2.5, 4, -1.5])
    meeting = steps * (heights[..., 1] - heights[..., 0]) / -slopes.sum(axis=2)
    # At a smooth turn the slopes vanish instead, and halve with the spacing.
    gradients = slopes.sum(axis=2) / steps
    sharp = (slopes.sum(axis=2) < 0).all(axis=1) & (np.abs(gradients[:, 0] / gradients[:, 1] - 1) < _SAME_SLOPES)
    return centres + meeting[:, 0], np.where(sharp, 4 * np.abs(meeting[:, 0] - meeting[:, 1]), math.inf)


def as_turns(axis: Axis, u: Array, sides: np.ndarray, error: Array) -> tuple[Turn, ...]:
    """Return the turns at coordinates `u`, whose errors are in that coordinate."""
    ages = axis.age(u)
    return tuple(map(Turn, ages.tolist(), sides.tolist(), (axis.age(u + error) / ages - 1).tolist()))


def smooth_roots(values: Array, noise: Array) -> tuple[Array, Array]:
    """Return the root on each panel of a function that crosses 0 near its middle, from -1 to 1, and the error."""
    x, gradient, step = _newton(values @ _TAYLOR)
    error = (4 * panels.truncation(values) + noise) / np.abs(gradient) + np.abs(step)
    return x, np.where((np.abs(x) < 0.6) & (error < _CONVERGED), error, math.inf)


def _newton(coefficients: Array) -> tuple[Array, Array, Array]:
    """Return each polynomial's root near 0, its gradient there, and the last step."""
    degrees = _POWERS[: coefficients.shape[1]]
    derivative = coefficients[:, 1:] * degrees[1:]
    x = np.zeros(len(coefficients))
    for _ in range(_NEWTON_STEPS):
        powers = x[:, None] ** degrees
        gradient = np.vecdot(derivative, powers[:, :-1])
        step = np.vecdot(coefficients, powers) / gradient
        x -= step
    return x, gradient, step


def polish(
    function: Callable[[Array], Array], axis: Axis, centres: Array, reach: Array, sides: np.ndarray
) -> tuple[Array, Array]:
    """Return the root of a smooth function's slope near each centre, and its error, which is infinite on failure.

    The slope is that of the polynomial through a panel around the centre, no more than `reach` to either side.
    """
    first, last = axis.limits()
    half = (np.minimum(reach, np.minimum(centres - first, last - centres))[:, None] * _LADDER).ravel()
    middle = np.repeat(centres, len(_LADDER))
    values = function(axis.age((middle[:, None] + half[:, None] * panels.NODES).ravel())).reshape(-1, panels.SIZE)
    rounding = EPS * np.abs(values).max(axis=1)
    values = (values - values[:, panels.SIZE // 2, None]) * np.repeat(sides, len(_LADDER))[:, None]
    x, curvature, step = _newton((values @ _TAYLOR)[:, 1:] * _POWERS[1:])
    # In the middle of a panel, the slope of a Chebyshev term is about its size times its degree.
    uncertainty = 2 * panels.SIZE * (panels.truncation(values) + rounding / 4) / -curvature + np.abs(step)
    sound = (curvature < 0) & (np.abs(x) < 0.5) & (uncertainty < _CONVERGED)
    error = np.where(sound, uncertainty * half, math.inf)
    best = error.reshape(-1, len(_LADDER)).argmin(axis=1) + len(_LADDER) * np.arange(len(centres))
    return (middle + x * half)[best], error[best]
