"""Newton's method with a trust region, for a local maximum, that says why it stopped.

SciPy's minimisers report success wherever the slope is small, which is also true on the way to a limit that is never
reached. Telling the two apart takes the curvature, so it is measured at every step, along its own principal axes:
a ridge a million times longer than it is wide is then differenced as accurately as a round hill.
"""

import enum
import math
from collections.abc import Callable

import attrs
import numpy as np

from mrlframe.numerics.optimize.objective import LONGEST_PROBE, Objective, Quadratic
from mrlframe.protocol import Array

_SIGNAL = 1e6
"""A probe changes the value by this many times its noise, which leaves six digits of the curvature."""
_LEVEL = 1e5
"""Three steps that together gain less than this many times the noise have levelled off."""
_SETTLED = 1e-3
"""Near a maximum Newton's steps shrink below this. On the way to a limit they stay near 1, however little they gain."""
_CLEAR = 1e3
"""A gain or a curvature of this many times its noise is beyond doubt."""
_CORRECTIONS = 5
"""The most steps back to a curved ridge after one step along it."""


class Termination(enum.Enum):
    """Why the iteration stopped."""

    CONVERGED = enum.auto()
    FLAT = enum.auto()
    """It gains nothing more, but there is a direction in which it loses nothing either."""
    STALLED = enum.auto()
    """The function is not smooth here: a kink, a constraint, or noise."""
    UNFINISHED = enum.auto()


@attrs.frozen(eq=False)
class Iterate:
    """A point and the objective's value there, with the last quadratic that was measured on the way."""

    x: Array
    value: float
    termination: Termination = Termination.UNFINISHED
    quadratic: Quadratic | None = None


def maximize(
    f: Objective, start: Iterate, *, steps: int, give_up: Callable[[Iterate], bool] = lambda _: False
) -> Iterate:
    """Go uphill for at most `steps` steps, or until `give_up` says so."""
    x, value, quadratic = start.x, start.value, start.quadratic
    if not x.size:
        return Iterate(x, value, Termination.CONVERGED)
    radius, history = 1.0, [value]
    for _ in range(steps):
        noise = f.noise + 1e-15 * abs(value)
        probes = quadratic.probes(_SIGNAL * noise) if quadratic else np.eye(x.size) * LONGEST_PROBE / 10
        quadratic = f.quadratic(x, value, probes)
        if quadratic is None:
            return Iterate(x, value, Termination.STALLED)
        step = quadratic.newton_step(noise)
        concave = quadratic.curvature[0] > noise / LONGEST_PROBE**2
        if concave and np.abs(step).max() < _SETTLED and step @ quadratic.slope < _CLEAR * noise:
            last = x + quadratic.directions @ step
            reached = f(last)
            if reached > value - noise:
                x, value = last, reached
            return Iterate(x, value, Termination.CONVERGED, quadratic)
        x, value, radius = _advance(f, x, value, quadratic, radius, noise)
        history.append(value)
        if value == history[-2] or (len(history) > 3 and value - history[-4] < _LEVEL * noise):
            return Iterate(x, value, _why_no_gain(quadratic, noise), quadratic)
        if give_up(Iterate(x, value, Termination.UNFINISHED, quadratic)):
            break
    return Iterate(x, value, Termination.UNFINISHED, quadratic)


def _why_no_gain(quadratic: Quadratic, noise: float) -> Termination:
    """Tell a function that has nothing more to give from one that does not keep its quadratic's promise."""
    flattest = quadratic.curvature[0] * LONGEST_PROBE**2 / noise
    if not (flattest < _CLEAR and _trust_step(quadratic, 1.0, noise)[1] < _CLEAR * _LEVEL * noise):
        return Termination.STALLED
    # On so flat a maximum the noise in the slope keeps Newton's step from settling fully.
    near = flattest > 10 and np.abs(quadratic.newton_step(noise)).max() < 30 * _SETTLED
    return Termination.CONVERGED if near else Termination.FLAT


def _trust_step(quadratic: Quadratic, radius: float, noise: float) -> tuple[Array, float]:
    """Return the quadratic's best step of at most `radius` along each direction, and the gain that it promises."""
    step = np.clip(quadratic.newton_step(noise), -radius, radius)
    convex = quadratic.curvature < -10 * noise / LONGEST_PROBE**2
    step = np.where(convex, np.copysign(radius, quadratic.slope), step)
    return step, float(step @ (quadratic.slope - quadratic.curvature * step / 2))


def _advance(
    f: Objective, x: Array, value: float, quadratic: Quadratic, radius: float, noise: float
) -> tuple[Array, float, float]:
    """Take one trust-region step. Return the new point, its value and the next radius."""
    # A longer leap could land on a distant plateau, from which no slope leads back.
    reach = max(2.0, float(np.abs(x).max()) / 2)
    while True:
        step, promised = _trust_step(quadratic, radius, noise)
        if not promised > noise:
            return x, value, radius
        length, trial = float(np.abs(step).max()), x + quadratic.directions @ step
        reached = f(trial)
        # What is left of the way back to a ridge would pass for curvature along it, and shorten the next step.
        # That matters most where the ridge itself is nearly level.
        shortfall = value + promised - reached
        tolerated = promised / 2 if promised > 0.05 else promised / 8
        for _ in range(_CORRECTIONS):
            if not tolerated < shortfall < math.inf:
                break
            trial, corrected = _back_to_ridge(f, trial, reached, quadratic, length, noise)
            reached, shortfall = corrected, corrected - reached
        if reached > value + promised / 100:
            break
        radius = length / 4
    share = (reached - value) / promised
    # Down the side of an exponential, Newton's step is 1 however far there is to go.
    while share > 1.2 and 2 * length <= reach:
        further = f(2 * trial - x)
        if not further > reached:
            break
        trial, reached, length = 2 * trial - x, further, 2 * length
    if share > 0.5:
        return trial, reached, min(max(radius, 2.5 * length), reach)
    return trial, reached, length if share > 0.2 else length / 2


def _back_to_ridge(
    f: Objective, x: Array, value: float, quadratic: Quadratic, length: float, noise: float
) -> tuple[Array, float]:
    """Correct a straight step along a curved ridge, by a Newton step across it with the curvature already known."""
    across = quadratic.curvature > max(10 * abs(quadratic.curvature[0]), 1.0)
    if not across.any():
        return x, value
    probes, curvature = quadratic.probes(_SIGNAL * noise)[:, across], quadratic.curvature[across]
    sizes = np.linalg.norm(probes, axis=0)
    slope = np.array([f(x + probe) - value for probe in probes.T]) / sizes + curvature * sizes / 2
    if not np.isfinite(slope).all():
        return x, value
    corrected = x + quadratic.directions[:, across] @ np.clip(slope / curvature, -length, length)
    reached = f(corrected)
    return (corrected, reached) if reached > value else (x, value)


def is_isolated(f: Objective, peak: Iterate) -> bool:
    """Tell whether the ridge through a maximum falls on both sides. A curved, level ridge can pass for a maximum."""
    if peak.quadratic is None or peak.quadratic.curvature[0] > 0.1:
        return True
    along, across = peak.quadratic.directions[:, 0], peak.quadratic.directions[:, 1:]
    for distance in (0.25, -0.25):

        def on_section(y: Array, origin: Array = peak.x + distance * along) -> Array:
            return origin + across @ y

        section, y = f.through(on_section), np.zeros(across.shape[1])
        value = section(y)
        if value > -math.inf:
            value = maximize(section, Iterate(y, value), steps=12).value
        if value > peak.value - _CLEAR * f.noise:
            return False
    return True
