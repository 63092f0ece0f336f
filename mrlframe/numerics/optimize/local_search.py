"""Local searches of any objective, and the verdict on each: a maximum, a divergence or a pole."""

import enum
import math
from collections.abc import Sequence

import attrs
import numpy as np

from mrlframe.numerics.optimize.constrained import along_boundary, along_kink
from mrlframe.numerics.optimize.newton import Iterate, Runs, Termination, is_isolated, maximize, maximize_each
from mrlframe.numerics.optimize.objective import Indices, Mask, Objective, Vectorized
from mrlframe.protocol import Array


@attrs.frozen
class Budget:
    """A run ends after so many `steps`, or once a long stretch beyond the coordinate `far` adds less than `gain`."""

    steps: int
    gain: float
    far: float


SHORT = Budget(steps=20, gain=0.2, far=4.0)
"""Enough to tell which runs are worth finishing."""
FULL = Budget(steps=60, gain=1e-3, far=8.0)
"""A maximum that rises less than this above the limit at an edge is the same model as that limit."""
_REMOTE = 10.0
"""A run that stalls at a coordinate beyond this has met rounding or overflow, not a kink or a constraint."""
_PROMISING = 2.0
"""An unfinished run within this much of the best value may still overtake it."""
_TIE = 1e-5
"""Log-likelihoods that differ by less are the same to any test."""
_MOST_REMOTE = 3
"""With more coordinates than this, divergence is the rule and a second look at each would double the work."""
_DETOURS = 3
"""How often a run may leave a constraint or a kink, only to meet another."""
_HORIZON = 10
"""A run drops out of a race if it would not catch up in so many times its last three steps, at their rate."""
_SLACK = 0.1
"""A run that would end no further behind than this stays in the race."""
_FLAT = 10.0
"""With less curvature, the standard error exceeds a third of a sizeable move, and another maximum may lie beyond."""
_PROFILE = np.array([[1.0, 2.5, 5, 9], [-1, -2.5, -5, -9]])
_PROFILE_STEPS, _STIFFNESS = 5, 100.0
"""The distances at which a profile is taken, the steps to reach it at each, and the pull that holds them there."""


class Outcome(enum.Enum):
    """What a local search has found."""

    UNDECIDED = enum.auto()
    INTERIOR = enum.auto()
    CONSTRAINED = enum.auto()
    """A maximum at a kink or against a constraint."""
    DIVERGES = enum.auto()
    """The function rises or stays level towards infinity."""
    UNBOUNDED = enum.auto()

    @property
    def is_maximum(self) -> bool:
        """Whether this is an estimate."""
        return self in (Outcome.INTERIOR, Outcome.CONSTRAINED)


@attrs.frozen(eq=False)
class Candidate:
    """The end of a run, and the verdict on it."""

    end: Iterate
    outcome: Outcome = Outcome.UNDECIDED

    @property
    def value(self) -> float:
        """The objective's value."""
        return self.end.value

    @property
    def is_diverging(self) -> bool:
        """Whether the run is far out and has not converged."""
        return self.end.termination is not Termination.CONVERGED and _distance(self.end.x) > SHORT.far


def run(f: Objective, start: Iterate, known: Sequence[Candidate] = (), budget: Budget = SHORT) -> Candidate:
    """Go uphill for a while, but not up a pole, far along a fading slope, or onto a maximum that is `known`."""
    referee = _Referee(f, [start], known, budget)
    (found,) = referee.candidates(maximize_each(f, [start], steps=budget.steps, watch=referee.watch))
    return referee.joined.get(0, found)


def race(f: Objective, starts: Sequence[Iterate], known: Sequence[Candidate] = ()) -> list[Candidate]:
    """Run from all the starts at once, drop those that follow or fall behind, and rank the rest with the `known`."""
    found = list(known)
    while starts:
        referee = _Race(f, starts, found, FULL)
        ends = referee.candidates(maximize_each(f, starts, steps=FULL.steps, watch=referee.watch))
        stayed = np.flatnonzero(np.isnan(referee.hope))
        found = ranked(f, [*found, *(ends[i] for i in stayed if i not in referee.joined)])
        # Those that fell behind a run which proved to be on its way up a pole go on.
        level = max((each.value for each in found if each.outcome is not Outcome.UNBOUNDED), default=-math.inf)
        starts = [ends[i].end for i in np.flatnonzero(referee.hope > level)]
    return found


def profile_starts(f: Objective, best: Iterate) -> list[Iterate]:
    """Return the points of the profiles along a point's flat directions from which another maximum may be reached."""
    if best.quadratic is None:
        return []
    flat = best.quadratic.directions.T[best.quadratic.curvature < _FLAT]
    shape = (len(flat), *_PROFILE.shape)
    # A ridge may bend away from its tangent, so it is the coordinate that moves most along it that is held.
    axes = np.abs(flat).argmax(axis=1)
    tangents = flat / flat[np.arange(len(flat)), axes, None]
    points = (best.x + _PROFILE[..., None] * tangents[:, None, None]).reshape(-1, best.x.size)
    values = f.values(points) if flat.size else np.empty(0)
    (possible,) = np.nonzero(values > -np.inf)
    if not possible.size:
        return []
    axis = axes.repeat(_PROFILE.size)[possible]
    held = points[possible, axis]

    def penalised(x: Array, runs: Indices) -> Array:
        return f.values(x) - _STIFFNESS / 2 * (x[np.arange(len(x)), axis[runs]] - held[runs]) ** 2

    starts = [Iterate(points[i], values[i]) for i in possible]
    ends = maximize_each(Vectorized(penalised, f.noise), starts, steps=_PROFILE_STEPS)
    points[possible] = [end.x for end in ends]
    values[possible] = f.values(points[possible])
    outwards = np.zeros(len(points), dtype=bool)
    outwards[possible] = (points[possible, axis] - held) * (held - best.x[axis]) > 0
    rises = np.diff(values.reshape(shape), prepend=best.value).ravel() > _tie(f)
    chosen = (outwards | rises) & (values > best.value - _PROMISING)
    return [Iterate(points[i], values[i]) for i in np.flatnonzero(chosen)]


class _Referee:
    """Stops runs that climb a pole, fade far out, or come to a maximum that is `known`."""

    def __init__(self, f: Objective, starts: Sequence[Iterate], known: Sequence[Candidate], budget: Budget) -> None:
        self.f, self.budget = f, budget
        self.peaks = [each for each in known if each.end.termination is Termination.CONVERGED and each.end.quadratic]
        self.joined: dict[int, Candidate] = {}
        self.poles = np.zeros(len(starts), dtype=bool)
        self.path = np.full((len(starts), budget.steps + 1, starts[0].x.size), np.nan)
        self.heights = np.full(self.path.shape[:2], np.nan)
        self.distances = self.heights.copy()
        self._record(np.arange(len(starts)), 0, np.array([s.x for s in starts]), np.array([s.value for s in starts]))

    def _record(self, runs: Indices, steps: Indices | int, x: Array, value: Array) -> None:
        self.path[runs, steps], self.heights[runs, steps] = self.f.canonical(x), value
        self.distances[runs, steps] = np.abs(x).max(axis=1, initial=0.0)

    def watch(self, runs: Runs, moved: Indices) -> None:
        """Look at the runs that have just `moved`."""
        steps, x, value = runs.steps[moved], runs.x[moved], runs.value[moved]
        self._record(moved, steps, x, value)
        spent = self._fades(moved, steps, value) | (steps == self.budget.steps)
        runs.stop(moved[spent], Termination.UNFINISHED if self.budget is SHORT else Termination.SPENT)
        self.poles[moved] = self.f.are_unbounded(x, runs.quadratic.curvature[moved, -1])
        runs.stop(moved[self.poles[moved]])
        for peak in self.peaks:
            joins = moved[_joins(self.f, x, value, peak.end)]
            self.joined |= dict.fromkeys(joins.tolist(), peak)
            runs.stop(joins)

    def _fades(self, runs: Indices, steps: Indices, value: Array) -> Mask:
        """Tell where the last long stretch outwards has gained next to nothing. The way to a maximum is short."""
        out = self.distances[runs, steps]
        leaving = out >= np.maximum(self.budget.far, self.distances[runs, steps - 1] + 0.1)
        if not leaving.any():
            return leaving
        earlier = self.distances[runs] < np.minimum(out - 1.5, 0.85 * out)[:, None]
        return leaving & (value - self.heights[runs].max(axis=1, where=earlier, initial=-np.inf) < self.budget.gain)

    def candidates(self, ends: Sequence[Iterate]) -> list[Candidate]:
        """Mark the ends that lie on a pole."""
        doubtful = np.flatnonzero([end.termination is not Termination.CONVERGED for end in ends] & ~self.poles)
        if doubtful.size:
            points = np.array([ends[i].x for i in doubtful])
            self.poles[doubtful] = self.f.are_unbounded(points, np.full(doubtful.size, np.inf))
        outcomes = (Outcome.UNBOUNDED if pole else Outcome.UNDECIDED for pole in self.poles)
        return [Candidate(end, outcome) for end, outcome in zip(ends, outcomes, strict=True)]


class _Race(_Referee):
    """Also drops runs that have little `hope` of overtaking the leader, or that follow the path of a higher one."""

    def __init__(self, f: Objective, starts: Sequence[Iterate], known: Sequence[Candidate], budget: Budget) -> None:
        super().__init__(f, starts, known, budget)
        self.hope = np.full(len(starts), np.nan)
        self._level = max((each.value for each in known if each.outcome is not Outcome.UNBOUNDED), default=-math.inf)

    def watch(self, runs: Runs, moved: Indices) -> None:
        """Look at the runs that have just `moved`."""
        super().watch(runs, moved)
        moved = moved[runs.active[moved]]
        if not moved.size:
            return
        value = runs.value[moved]
        hope = value + _HORIZON * (value - runs.earlier[moved, 0]) + _SLACK
        hope[self._follows(runs, moved)] = -np.inf
        dropped = hope < runs.value.max(where=~self.poles, initial=self._level)
        self.hope[moved[dropped]] = hope[dropped]
        runs.stop(moved[dropped])

    def _follows(self, runs: Runs, moved: Indices) -> Mask:
        """Tell which runs have come within a standard error, and half a sizeable move, of where a higher one was."""
        rivals = np.flatnonzero((runs.value > runs.value[moved].min()) & np.isnan(self.hope))
        if not rivals.size:
            return np.zeros(moved.size, dtype=bool)
        path = self.path[rivals, : runs.steps[rivals].max() + 1]
        offsets = path - self.path[moved, runs.steps[moved], None, None]
        squares = np.vecdot(offsets, offsets)
        near = (squares < 0.25) & (runs.value[rivals] > runs.value[moved, None])[..., None]
        run = np.nonzero(near)[0]
        quadratic = runs.quadratic[moved[run]]
        along = (offsets[near][:, None] @ quadratic.directions)[:, 0]
        return np.bincount(run[np.vecdot(along**2, np.abs(quadratic.curvature)) < 1], minlength=moved.size) > 0


def converge(f: Objective, candidates: Sequence[Candidate], *, poles_may_end: bool = False) -> list[Candidate]:
    """Finish the runs that may be the best, and return the distinct candidates with the best first.

    If `poles_may_end`, a pole that is higher than all else is followed further, as it may be only a sharp maximum.
    """
    best = ranked(f, candidates)
    while pending := _next_to_finish(best):
        best = ranked(f, [_finish(f, each, best) if each is pending else each for each in best])
    pole = next((each for each in best if each.outcome is Outcome.UNBOUNDED), None)
    if poles_may_end and pole and pole.value >= best[0].value:
        tip = _isolated_maximum(f, pole.end, 2 * SHORT.steps)
        best = ranked(f, [Candidate(tip, Outcome.INTERIOR) if tip and each is pole else each for each in best])
    return best


def ranked(f: Objective, candidates: Sequence[Candidate]) -> list[Candidate]:
    """Sort by value, but poles last: their value is only where the run was stopped."""
    distinct: list[Candidate] = []
    for each in candidates:
        # Rounding must not choose between mirror images, so of two alike the one found first stays.
        alike = (other for other in distinct if other.end.termination is each.end.termination)
        if all(abs(other.value - each.value) > _tie(f) for other in alike):
            distinct.append(each)
    return sorted(distinct, key=lambda each: (each.outcome is Outcome.UNBOUNDED, -each.value))


def _tie(f: Objective) -> float:
    return _TIE + 1e4 * f.noise


def _distance(x: Array) -> float:
    return float(np.abs(x).max(initial=0.0))


def _next_to_finish(best: list[Candidate]) -> Candidate | None:
    """Return the leader if it awaits a verdict, or else a run that might yet overturn that verdict."""
    for each in best:
        # Against a divergence only a kink is worth following: the other unfinished runs are diverging too.
        unfinished = each.end.termination is Termination.UNFINISHED and best[0].outcome.is_maximum
        rival = (unfinished or each.end.termination is Termination.STALLED) and each.value > best[0].value - _PROMISING
        if each.outcome is Outcome.UNDECIDED and (each is best[0] or rival):
            return each
    return None


def _finish(f: Objective, found: Candidate, known: Sequence[Candidate]) -> Candidate:
    """Run to the end, along any constraints and kinks that are in the way, and give the verdict."""
    if found.end.termination is Termination.UNFINISHED:
        found = run(f, found.end, known, FULL)
    for _ in range(_DETOURS):
        if found.outcome is not Outcome.UNDECIDED or found.end.termination is Termination.CONVERGED:
            break
        end = along_boundary(f, f.allows, found.end)
        if end is None and found.end.termination is Termination.STALLED and _distance(found.end.x) < _REMOTE:
            end = along_kink(f, found.end)
        if end is None:
            break
        found = _after_detour(f, end, known)
    if found.outcome is not Outcome.UNDECIDED:
        return found
    if found.end.termination is Termination.CONVERGED and is_isolated(f, found.end):
        return Candidate(found.end, Outcome.INTERIOR)
    return _remote_maximum(f, found.end) or Candidate(found.end, Outcome.DIVERGES)


def _isolated_maximum(f: Objective, start: Iterate, steps: int) -> Iterate | None:
    end = maximize(f, start, steps=steps)
    return end if end.termination is Termination.CONVERGED and is_isolated(f, end) else None


def _remote_maximum(f: Objective, end: Iterate) -> Candidate | None:
    """Look again at what seems to diverge, in coordinates that draw the far regions in.

    At a Weibull scale of 1e21 a sizeable move is many decades, and the ridge bends as log scale = c / shape. In the
    inverse hyperbolic sines of the coordinates it is straight, and its curvature is large enough to measure.
    """
    if _distance(end.x) < SHORT.far or end.x.size > _MOST_REMOTE:
        return None
    found = _isolated_maximum(f.through(np.sinh), Iterate(np.arcsinh(end.x), end.value), SHORT.steps)
    if found is None:
        return None
    return Candidate(Iterate(np.sinh(found.x), found.value, Termination.CONVERGED), Outcome.INTERIOR)


def _after_detour(f: Objective, end: Iterate, known: Sequence[Candidate]) -> Candidate:
    """Judge the highest point along a constraint or a kink, unless the slope leads away from it again."""
    # Newton's method needs room for its probes, which a higher point close by may have.
    beside = max([end, *_around(f, end.x, 1e-3)], key=lambda point: point.value)
    onwards = run(f, beside, known, FULL)
    if f.is_unbounded(end.x) or onwards.outcome is Outcome.UNBOUNDED:
        return Candidate(end, Outcome.UNBOUNDED)
    # A smooth maximum wins a tie. Anything else must have gained clearly.
    margin = -_tie(f) if onwards.end.termination is Termination.CONVERGED else 10 * _tie(f)
    if onwards.value > end.value + margin:
        return onwards
    corner = end.termination is Termination.CONVERGED and _distance(end.x) < _REMOTE and _falls_all_round(f, end)
    # No move along an axis stays on a level ridge that runs askew, so the flattest direction is tried too.
    outcome = Outcome.CONSTRAINED if corner and is_isolated(f, onwards.end) else Outcome.DIVERGES
    return Candidate(attrs.evolve(end, termination=Termination.STALLED), outcome)


def _around(f: Objective, x: Array, distance: float) -> list[Iterate]:
    points = x + distance * np.concatenate([np.eye(x.size), -np.eye(x.size)])
    return [Iterate(point, value) for point, value in zip(points, f.values(points).tolist(), strict=True)]


def _falls_all_round(f: Objective, end: Iterate) -> bool:
    """Tell whether every move loses, and none because a number overflows."""
    overflows = (near.value == -math.inf and f.allows(near.x) for near in _around(f, end.x, 1e-4))
    return not any(overflows) and all(far.value < end.value - _tie(f) for far in _around(f, end.x, 0.1))


def _joins(f: Objective, x: Array, value: Array, peak: Iterate) -> Mask:
    """Tell which runs have come to where the quadratic of a known maximum describes them to within a fifth."""
    assert peak.quadratic is not None
    deficit = peak.value - value
    offset = (f.canonical(x) - f.canonical(peak.x)) @ peak.quadratic.directions
    described = np.abs(offset**2 @ peak.quadratic.curvature / 2 - deficit) < 0.2 * deficit
    return described & (deficit < 1) & (np.abs(offset).max(axis=1) < 0.5)
