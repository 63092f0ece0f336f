"""The search for the highest of several maxima: a race from many starts, and profiles along flat directions."""

import math
from collections.abc import Sequence

import numpy as np

from mrlframe.numerics.optimize.local_search import PROMISING, Budget, Candidate, Outcome, Referee, ranked
from mrlframe.numerics.optimize.newton import Iterate, Runs, Termination
from mrlframe.numerics.optimize.objective import Indices, Mask, Objective, Vectorized
from mrlframe.protocol import Array

RACE = Budget(steps=90, gain=1e-2, far=8.0)
"""Here a rejected step counts too. A stretch outwards that gains so little leaves about 2e-3 to the limit."""
_FAR_SHARE, _CLIMBING = 1 / 3, 0.2
"""Unless its last steps gain this much, a run that is far out is on its way to an edge, and has this share of them."""
_MEMORY, _HORIZON = 3, 8
"""A run drops out if it would not take the lead by gaining so many times what it did in so many last steps."""
_HEAT, _ATTRITION = 4, 0.8
"""After so many steps the field shrinks by this factor at each, down to two runs, which bounds the work."""
_MOST_BLOCKED = 4
"""A run that meets a boundary more often is crawling along it, which `converge` does far faster."""
_FLAT = 4.0
"""With less curvature the standard error exceeds half a sizeable move, and another maximum may lie beyond."""
_PROFILE_STEPS, _STIFFNESS = 4, 100.0
"""The steps in which a point reaches a profile, and the pull that holds its place along it."""


def race(
    f: Objective, starts: Sequence[Iterate], known: Sequence[Candidate] = (), budget: Budget = RACE
) -> list[Candidate]:
    """Run from all the starts at once, drop those that follow or fall behind, and rank the rest with the `known`."""
    found = list(known)
    while starts:
        referee = _Race(f, starts, found, budget)
        ends = referee.run()
        stayed = [end for i, end in enumerate(ends) if not referee.dropped[i] and i not in referee.joined]
        found = ranked(f, [*found, *stayed])
        # Those that fell behind a run which proved to be on its way up a pole go on.
        misled = referee.poles.any() & referee.dropped & (referee.hope > _best_value(found))
        starts = [end.end for end, goes_on in zip(ends, misled, strict=True) if goes_on]
    return found


def _best_value(found: Sequence[Candidate]) -> float:
    return max((each.value for each in found if each.outcome is not Outcome.UNBOUNDED), default=-math.inf)


class _Race(Referee):
    """Also drops runs that have little `hope` of taking the lead, or that follow the path of a higher one."""

    def __init__(self, f: Objective, starts: Sequence[Iterate], known: Sequence[Candidate], budget: Budget) -> None:
        super().__init__(f, starts, known, budget)
        self.hope, self.dropped = np.full(len(starts), np.inf), np.zeros(len(starts), dtype=bool)
        self._known_value = _best_value(known)
        self._history = [self.heights[:, 0]]

    def watch(self, runs: Runs, moved: Indices) -> None:
        """Look at the field after each step."""
        super().watch(runs, moved)
        runs.stop(np.flatnonzero(runs.active & (runs.blocked > _MOST_BLOCKED)), Termination.STALLED)
        self._history.append(runs.value.copy())
        active, steps = np.flatnonzero(runs.active), runs.attempts
        value, lead = runs.value[active], runs.value.max(where=~self.poles, initial=self._known_value)
        far = np.abs(runs.x[active]).max(axis=1) > self.budget.far
        gain = value - self._history[-1 - _MEMORY][active] if steps >= _MEMORY else np.full(active.size, np.inf)
        if steps > _FAR_SHARE * self.budget.steps:
            spent = (far & (gain < _CLIMBING)) | (steps >= self.budget.steps)
            runs.stop(active[spent], Termination.SPENT)
            active, value, far, gain = active[~spent], value[~spent], far[~spent], gain[~spent]
        if not (value < lead).any():
            return
        # To reach the leader's own limit by another way is to gain nothing.
        self.hope[active] = value + _HORIZON * gain - far * self.budget.gain
        if (hopeful := active[(self.hope[active] >= lead) & (value < lead)]).size:
            self.hope[hopeful[self._follows(runs, hopeful)]] = -np.inf
        field = max(2, math.ceil(len(self.starts) * _ATTRITION ** (steps - _HEAT)))
        behind = (self.hope[active] < lead) | ((value > value[:, None]).sum(axis=1) >= field)
        dropped = active[behind & (value < lead)]
        self.dropped[dropped] = True
        runs.stop(dropped)

    def _follows(self, runs: Runs, active: Indices) -> Mask:
        """Tell which runs have come within a standard error, and half a sizeable move, of where a higher one was."""
        rivals = np.flatnonzero(~self.dropped)
        offsets = self.path[rivals, : runs.steps.max() + 1] - self.path[active, runs.steps[active], None, None]
        near = (np.vecdot(offsets, offsets) < 0.25) & (runs.value[rivals] > runs.value[active, None])[..., None]
        run = np.nonzero(near)[0]
        quadratic = runs.quadratic[active[run]]
        along = (offsets[near][:, None] @ quadratic.directions)[:, 0]
        return np.bincount(run[np.vecdot(along**2, np.abs(quadratic.curvature)) < 1], minlength=active.size) > 0


def profile_starts(f: Objective, best: Iterate, distances: Sequence[float]) -> list[Iterate]:
    """Return the points of the profiles along a point's flat directions from which another maximum may be reached."""
    if best.quadratic is None or best.quadratic.curvature[0] > _FLAT:
        return []
    flat = best.quadratic.directions.T[best.quadratic.curvature <= _FLAT]
    # A ridge may bend away from its tangent, so it is the coordinate that moves most along it that is held.
    axes = np.abs(flat).argmax(axis=1)
    tangents = flat / flat[np.arange(len(flat)), axes, None]
    offsets = np.outer([1, -1], distances)
    points = (best.x + offsets[..., None] * tangents[:, None, None]).reshape(-1, best.x.size)
    values = f.values(points)
    possible = np.flatnonzero(values > -np.inf)
    if not possible.size:
        return []
    axis = axes.repeat(offsets.size)[possible]
    held = points[possible, axis]

    def penalty(x: Array, runs: Indices) -> Array:
        drift: Array = x[np.arange(len(x)), axis[runs]] - held[runs]
        return _STIFFNESS / 2 * drift**2

    penalised = Vectorized(lambda x, runs: f.values(x) - penalty(x, runs), f.noise)
    runs = Runs(penalised, [Iterate(points[i], values[i]) for i in possible])
    for _ in range(_PROFILE_STEPS):
        runs.advance()
    points[possible], values[possible] = runs.x, runs.value + penalty(runs.x, np.arange(possible.size))
    # Where the profile rises outwards, it has drawn the held coordinate out with it.
    outwards = np.zeros(len(points), dtype=bool)
    outwards[possible] = (points[possible, axis] - held) * (held - best.x[axis]) > 0
    rises = np.diff(values.reshape(-1, len(distances)), prepend=best.value).ravel() > RACE.gain
    chosen = (outwards | rises) & (values > best.value - PROMISING)
    return [Iterate(points[i], values[i]) for i in np.flatnonzero(chosen)]
