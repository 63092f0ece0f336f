"""Newton's method with a trust region, for a local maximum, that says why it stopped.

SciPy's minimisers report success wherever the slope is small, which is also true on the way to a limit that is never
reached. Telling the two apart takes the curvature, so it is measured at every step, along its own principal axes:
a ridge a million times longer than it is wide is then differenced as accurately as a round hill.

Any number of runs advance in lock-step, so that one call of the objective serves them all.
"""

import enum
import math
from collections.abc import Callable, Sequence

import attrs
import numpy as np

from mrlframe.numerics.optimize.objective import LONGEST_PROBE, Indices, Mask, Objective, Quadratic, Vectorized
from mrlframe.protocol import Array

_SIGNAL = 1e6
"""A probe changes the value by this many times its noise, which leaves six digits of the curvature."""
_LEVEL = 1e5
"""Three steps that together gain less than this many times the noise have levelled off."""
_SETTLED = 1e-3
"""Near a maximum Newton's steps shrink below this. On the way to a limit they stay near 1, however little they gain."""
_CLEAR = 1e3
"""A gain or a curvature of this many times its noise is beyond doubt."""
_BESIDE = 3e-3
"""A run from which so short a step leaves the domain is against its boundary."""
_CORRECTIONS = 2
"""The most steps back to a curved ridge after one step along it."""
WELL_CURVED = 0.1
"""A maximum with this much curvature in every direction is no level ridge."""
REMOTE = 10.0
"""At a coordinate beyond this, rounding or overflow can pass for curvature, a kink or a constraint."""


class Termination(enum.Enum):
    """Why the iteration stopped."""

    CONVERGED = enum.auto()
    FLAT = enum.auto()
    """It gains nothing more, but there is a direction in which it loses nothing either."""
    STALLED = enum.auto()
    """The function is not smooth here: a kink, a constraint, or noise."""
    SPENT = enum.auto()
    """It still rises, but has had all the steps that it is worth."""
    UNFINISHED = enum.auto()


@attrs.frozen(eq=False)
class Iterate:
    """A point and the objective's value there, with the last quadratic that was measured on the way."""

    x: Array
    value: float
    termination: Termination = Termination.UNFINISHED
    quadratic: Quadratic | None = None


class Runs:
    """Newton's method from several starts. Each array has a row for each run."""

    def __init__(self, f: Objective, starts: Sequence[Iterate]) -> None:
        self.f = f
        self.x = np.array([start.x for start in starts], dtype=np.float64)
        self.value = np.array([start.value for start in starts], dtype=np.float64)
        count, size = self.x.shape
        self.quadratic = Quadratic.unknown(count, size)
        for i, start in enumerate(starts):
            if start.quadratic:
                self.quadratic[i] = start.quadratic
        self.attempts, self.steps = 0, np.zeros(count, np.intp)
        """How many steps have been tried, and how many each run has taken."""
        self.earlier = np.full((count, 3), -np.inf)
        """The values before the last three steps, the oldest first."""
        self.active = np.full(count, size > 0)
        self.termination = np.full(count, Termination.UNFINISHED if size else Termination.CONVERGED)
        self._radius = np.ones(count)
        self.rejections = np.zeros(count)
        """How many steps in a row have failed."""
        self.blocked = np.zeros(count, np.intp)
        """How many steps have left the function's domain, short as they were."""

    def iterate(self, run: int) -> Iterate:
        """Return the state of one run."""
        quadratic = self.quadratic[run]
        known = quadratic.curvature.size and not math.isnan(quadratic.curvature[0])
        return Iterate(self.x[run].copy(), float(self.value[run]), self.termination[run], quadratic if known else None)

    def stop(self, runs: Indices, termination: Termination = Termination.UNFINISHED) -> None:
        """End some runs."""
        self.active[runs], self.termination[runs] = False, termination

    @np.errstate(all="ignore")
    def advance(self) -> Indices:
        """Try one step in every active run, and return those that have moved and go on.

        A run whose step is rejected keeps its quadratic, and tries a shorter one the next time.
        """
        self.attempts += 1
        # The first probes are sized blindly, so a first step that fails may be their fault.
        self._measure(np.flatnonzero(self.active & (self.rejections <= (self.steps == 0))))
        runs = np.flatnonzero(self.active)
        quadratic, noise = self.quadratic[runs], self._noise(runs)
        newton = quadratic.newton_step(noise[:, None])
        settled = (np.abs(newton).max(axis=1) < _SETTLED) & (np.vecdot(newton, quadratic.slope) < _CLEAR * noise)
        settled &= quadratic.curvature[:, 0] > noise / LONGEST_PROBE**2
        step, promised = _trust_step(quadratic, self._radius[runs, None], noise[:, None])
        going = settled | (promised > noise)
        if not going.all():
            self._stop_for_no_gain(runs[~going])
            runs, quadratic, noise, settled = runs[going], quadratic[going], noise[going], settled[going]
            step, promised = step[going], promised[going]
        if not runs.size:
            return runs
        trial = _Trial(self.f, runs, self.x[runs], self.value[runs], quadratic, step)
        trial.return_to_ridge(np.where(settled, -np.inf, promised), noise)
        share = (trial.reached - trial.value) / promised
        accepted = np.where(settled, trial.reached > trial.value - noise, share > 0.01)
        # Down the side of an exponential, Newton's step is 1 however far there is to go.
        trial.extend((share > 1.2) & ~settled)
        self._update(trial, accepted, share)
        self.stop(runs[settled], Termination.CONVERGED)
        moved = accepted & ~settled
        level = moved & (trial.reached < self.earlier[runs, 0] + _LEVEL * noise)
        self._stop_for_no_gain(runs[level])
        return runs.compress(moved & ~level)

    def _noise(self, runs: Indices) -> Array:
        return self.f.noise + 1e-15 * np.abs(self.value[runs])

    def _measure(self, runs: Indices) -> None:
        if runs.size:
            probes = self.quadratic[runs].probes(_SIGNAL * self._noise(runs)[:, None])
            self.quadratic[runs] = found = self.f.quadratics(self.x[runs], self.value[runs], probes, runs)
            self.stop(runs[np.isnan(found.curvature[:, 0])], Termination.STALLED)

    def _update(self, trial: "_Trial", accepted: Mask, share: Array) -> None:
        """Move the runs whose steps were `accepted`, and size each radius by the `share` of its promise kept."""
        runs, moved, length = trial.runs, trial.runs[accepted], trial.length
        self.rejections[runs] = rejections = np.where(accepted, 0, self.rejections[runs] + 1)
        wider = np.minimum(np.maximum(self._radius[runs], 2.5 * length), trial.reach)
        self._radius[runs] = np.where(share > 0.5, wider, length / np.where(share > 0.2, 1, 2 * 2**rejections))
        self.earlier[moved, :2], self.earlier[moved, 2] = self.earlier[moved, 1:], self.value[moved]
        self.x[moved], self.value[moved] = trial.point[accepted], trial.reached[accepted]
        self.steps[moved] += 1
        self.blocked[runs] += (trial.reached == -np.inf) & (length < _BESIDE)

    def _stop_for_no_gain(self, runs: Indices) -> None:
        for run in runs[:, None]:
            self.stop(run, _why_no_gain(self.quadratic[int(run[0])], self._noise(run).item()))


class _Trial:
    """A step in each of some runs: the `point` that it leads to from x, and the value `reached` there."""

    def __init__(self, f: Objective, runs: Indices, x: Array, value: Array, quadratic: Quadratic, step: Array) -> None:
        self.f, self.runs, self.x, self.value, self.quadratic = f, runs, x, value, quadratic
        self.length, self.point = np.abs(step).max(axis=1), x + quadratic.offset(step)
        self.reached = f.values(self.point, runs)
        # A longer leap could land on a distant plateau, from which no slope leads back.
        self.reach = np.maximum(2.0, np.abs(x).max(axis=1) / 2)

    def _try(self, which: Indices, points: Array) -> Array:
        """Take those of the points that are higher, and return the gain at each."""
        values = self.f.values(points, self.runs[which])
        gain = values - self.reached[which]
        higher = gain > 0
        self.point[which[higher]], self.reached[which[higher]] = points[higher], values[higher]
        return gain

    def return_to_ridge(self, promised: Array, noise: Array) -> None:
        """Correct straight steps along curved ridges, by Newton steps across them with the curvature already known."""
        # What is left of the way back to a ridge would pass for curvature along it, and shorten the next step.
        # That matters most where the ridge itself is nearly level.
        tolerated = np.abs(promised) / np.where(promised > 0.05, 2, 8)
        which = np.flatnonzero((self.value + promised - self.reached > tolerated) & (self.reached > -np.inf))
        if not which.size:
            return
        curvature = self.quadratic.curvature
        across = curvature > np.maximum(10 * np.abs(curvature[:, :1]), 1.0)
        lengths = self.quadratic.probe_lengths(_SIGNAL * noise[:, None])
        which = which[across[which].any(axis=1)]
        for _ in range(_CORRECTIONS):
            if not which.size:
                break
            row, axis = np.nonzero(across[which])
            run, steps = which[row], np.zeros((which.size, curvature.shape[1]))
            length = lengths[run, axis]
            beside = self.point[run] + self.quadratic.directions[run, :, axis] * length[:, None]
            slope = (self.f.values(beside, self.runs[run]) - self.reached[run]) / length
            steps[row, axis] = np.where(np.isfinite(slope), slope / curvature[run, axis] + length / 2, 0.0)
            limit = self.length[which, None]
            steps = np.minimum(np.maximum(steps, -limit), limit)
            which = which[self._try(which, self.point[which] + self.quadratic[which].offset(steps)) > tolerated[which]]

    def extend(self, wanted: Mask) -> None:
        """Double the `wanted` steps for as long as that gains."""
        which = np.flatnonzero(wanted & (2 * self.length <= self.reach))
        while which.size:
            which = which[self._try(which, 2 * self.point[which] - self.x[which]) > 0]
            self.length[which] *= 2
            which = which[2 * self.length[which] <= self.reach[which]]


def maximize_each(
    f: Objective, starts: Sequence[Iterate], *, steps: int, watch: Callable[[Runs, Indices], None] | None = None
) -> list[Iterate]:
    """Go uphill from each start for at most `steps` steps. `watch` sees the runs that have moved, and may stop any."""
    runs = Runs(f, starts)
    while runs.active.any():
        moved = runs.advance()
        if watch:
            watch(runs, moved)
        runs.active &= runs.steps < steps
    return [runs.iterate(run) for run in range(len(starts))]


def maximize(f: Objective, start: Iterate, *, steps: int) -> Iterate:
    """Go uphill from one start for at most `steps` steps."""
    return maximize_each(f, [start], steps=steps)[0]


def _why_no_gain(quadratic: Quadratic, noise: float) -> Termination:
    """Tell a function that has nothing more to give from one that does not keep its quadratic's promise."""
    flattest = quadratic.curvature[0] * LONGEST_PROBE**2 / noise
    if not (flattest < _CLEAR and _trust_step(quadratic, 1.0, noise)[1] < _CLEAR * _LEVEL * noise):
        return Termination.STALLED
    # On so flat a maximum the noise in the slope keeps Newton's step from settling fully.
    near = flattest > 10 and np.abs(quadratic.newton_step(noise)).max() < 30 * _SETTLED
    return Termination.CONVERGED if near else Termination.FLAT


def _trust_step(quadratic: Quadratic, radius: float | Array, noise: float | Array) -> tuple[Array, Array]:
    """Return the quadratic's best step of at most `radius` along each direction, and the gain that it promises."""
    step = np.minimum(np.maximum(quadratic.newton_step(noise), -radius), radius)
    convex = quadratic.curvature < -10 * noise / LONGEST_PROBE**2
    step = np.where(convex, np.copysign(radius, quadratic.slope), step)
    return step, np.vecdot(step, quadratic.slope - quadratic.curvature * step / 2)


def is_isolated(f: Objective, peak: Iterate) -> bool:
    """Tell whether the ridge through a maximum falls on both sides. A curved, level ridge can pass for a maximum."""
    if peak.quadratic is None or (peak.quadratic.curvature[0] > WELL_CURVED and np.abs(peak.x).max() < REMOTE):
        return True
    along, across = peak.quadratic.directions[:, 0], peak.quadratic.directions[:, 1:]
    origins = peak.x + np.array([[0.25], [-0.25]]) * along
    values = f.values(origins)
    origins, values, y = origins[values > -np.inf], values[values > -np.inf], np.zeros(across.shape[1])
    sections = Vectorized(lambda points, runs: f.values(origins[runs] + points @ across.T), f.noise)
    ends = maximize_each(sections, [Iterate(y, value) for value in values], steps=12) if values.size else []
    return all(end.value <= peak.value - _CLEAR * f.noise for end in ends)
