"""Local searches of any objective, and the verdict on each: a maximum, a divergence or a pole."""

import enum
import math
from collections.abc import Sequence

import attrs
import numpy as np

from mrlframe.numerics.optimize.constrained import along_boundary, along_kink
from mrlframe.numerics.optimize.newton import REMOTE, Iterate, Runs, Termination, is_isolated, maximize, maximize_each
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
FULL = Budget(steps=120, gain=1e-3, far=8.0)
"""A maximum that rises less than this above the limit at an edge is the same model as that limit."""
PROMISING = 2.0
"""An unfinished run within this much of the best value may still overtake it."""
_TIE = 1e-5
"""Log-likelihoods that differ by less are the same to any test."""
_MOST_REMOTE = 3
"""With more coordinates than this, divergence is the rule and a second look at each would double the work."""
_CLOSING_IN = 0.02
"""On the way to a limit, Newton's steps stay longer than this even in coordinates that draw the far regions in."""
_MOST_FAILURES = 4
"""If more steps than this fail in those coordinates, the ridge is no straighter there."""
_DETOURS = 3
"""How often a run may leave a constraint or a kink, only to meet another."""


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
    referee = Referee(f, [start], known, budget)
    (found,) = referee.run()
    return referee.joined.get(0, found)


class Referee:
    """Stops runs that climb a pole, fade far out, or come to a maximum that is `known`."""

    def __init__(self, f: Objective, starts: Sequence[Iterate], known: Sequence[Candidate], budget: Budget) -> None:
        self.f, self.starts, self.budget = f, starts, budget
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
        if not moved.size:
            return
        steps, x, value = runs.steps[moved], runs.x[moved], runs.value[moved]
        self._record(moved, steps, x, value)
        spent = self._fades(moved, steps, value) | (steps == self.budget.steps)
        runs.stop(moved[spent], Termination.UNFINISHED if self.budget is SHORT else Termination.SPENT)
        self.poles[moved] = self.f.are_unbounded(x, np.abs(runs.quadratic.curvature[moved]).max(axis=1))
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
        gain = value - self.heights[runs].max(axis=1, where=earlier, initial=-np.inf)
        return np.asarray(leaving & (gain < self.budget.gain))

    def run(self) -> list[Candidate]:
        """Run from all the starts, and mark the ends that lie on a pole."""
        ends = maximize_each(self.f, self.starts, steps=self.budget.steps, watch=self.watch)
        doubtful = np.flatnonzero([end.termination is not Termination.CONVERGED for end in ends] & ~self.poles)
        if doubtful.size:
            points = np.array([ends[i].x for i in doubtful.tolist()])
            self.poles[doubtful] = self.f.are_unbounded(points, np.full(doubtful.size, np.inf))
        outcomes = (Outcome.UNBOUNDED if pole else Outcome.UNDECIDED for pole in self.poles)
        return [Candidate(end, outcome) for end, outcome in zip(ends, outcomes, strict=True)]


def converge(f: Objective, candidates: Sequence[Candidate], *, poles_may_end: bool = False) -> list[Candidate]:
    """Finish the runs that may be the best, and return the distinct candidates with the best first.

    If `poles_may_end`, a pole that is higher than all else is followed further, as it may be only a sharp maximum.
    """
    best = ranked(f, candidates)
    while pending := _next_to_finish(best):
        best = ranked(f, [_finish(f, each, best) if each is pending else each for each in best])
    pole = next((each for each in best if each.outcome is Outcome.UNBOUNDED), None)
    if poles_may_end and pole and pole.value >= best[0].value:
        tip = maximize(f, pole.end, steps=2 * SHORT.steps)
        if _is_maximum(f, tip):
            best = ranked(f, [Candidate(tip, Outcome.INTERIOR) if each is pole else each for each in best])
    return best


def ranked(f: Objective, candidates: Sequence[Candidate]) -> list[Candidate]:
    """Sort by value, but poles last: their value is only where the run was stopped."""
    distinct: list[Candidate] = []
    for each in candidates:
        # Rounding must not choose between mirror images, so of two alike the one found first stays.
        alike = (other for other in distinct if other.end.termination is each.end.termination)
        if all(abs(other.value - each.value) > tie(f) for other in alike):
            distinct.append(each)
    return sorted(distinct, key=lambda each: (each.outcome is Outcome.UNBOUNDED, -each.value))


def tie(f: Objective) -> float:
    """Return the difference in value that counts for nothing."""
    return _TIE + 1e4 * f.noise


def _distance(x: Array) -> float:
    return float(np.abs(x).max(initial=0.0))


def _next_to_finish(best: list[Candidate]) -> Candidate | None:
    """Return the leader if it awaits a verdict, or else a run that might yet overturn that verdict."""
    for each in best:
        # Against a divergence only a kink is worth following: the other unfinished runs are diverging too.
        unfinished = each.end.termination is Termination.UNFINISHED and best[0].outcome.is_maximum
        rival = (unfinished or each.end.termination is Termination.STALLED) and each.value > best[0].value - PROMISING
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
        if end is None and found.end.termination is Termination.STALLED and _distance(found.end.x) < REMOTE:
            end = along_kink(f, found.end)
        if end is None:
            break
        found = _after_detour(f, end, known)
    if found.outcome is not Outcome.UNDECIDED:
        return found
    if _is_maximum(f, found.end):
        return Candidate(found.end, Outcome.INTERIOR)
    return _remote_maximum(f, found.end) or Candidate(found.end, Outcome.DIVERGES)


def _is_maximum(f: Objective, end: Iterate) -> bool:
    return end.termination is Termination.CONVERGED and is_isolated(f, end)


def _remote_maximum(f: Objective, end: Iterate) -> Candidate | None:
    """Look again at what seems to diverge, in coordinates that draw the far regions in.

    At a Weibull scale of 1e21 a sizeable move is many decades, and the ridge bends as log scale = c / shape. In the
    inverse hyperbolic sines of the coordinates it is straight, and its curvature is large enough to measure.
    """
    if _distance(end.x) < SHORT.far or end.x.size > _MOST_REMOTE:
        return None
    stretched = Vectorized(lambda points, _: f.values(np.sinh(points)), f.noise)
    (found,) = maximize_each(
        stretched, [Iterate(np.arcsinh(end.x), end.value)], steps=SHORT.steps, watch=_stop_if_level
    )
    if not _is_maximum(stretched, found):
        return None
    # A step that counts as settled here is still a sizeable one in x.
    found = maximize(stretched, found, steps=1)
    return Candidate(Iterate(np.sinh(found.x), found.value, Termination.CONVERGED), Outcome.INTERIOR)


def _stop_if_level(runs: Runs, _: Indices) -> None:
    """Stop a run that gains nothing or whose steps keep failing, unless Newton's next one is short."""
    level = runs.value - runs.earlier[:, 0] < tie(runs.f)
    failing = runs.attempts - runs.steps > _MOST_FAILURES
    closing_in = np.abs(runs.quadratic.newton_step(runs.f.noise)).max(axis=1) < _CLOSING_IN
    runs.stop(np.flatnonzero(runs.active & (level | failing) & ~closing_in))


def _after_detour(f: Objective, end: Iterate, known: Sequence[Candidate]) -> Candidate:
    """Judge the highest point along a constraint or a kink, unless the slope leads away from it again."""
    # Newton's method needs room for its probes, which a higher point close by may have.
    beside = max([end, *_around(f, end.x, 1e-3)], key=lambda point: point.value)
    onwards = run(f, beside, known, FULL)
    if f.is_unbounded(end.x) or onwards.outcome is Outcome.UNBOUNDED:
        return Candidate(end, Outcome.UNBOUNDED)
    # A smooth maximum wins a tie. Anything else must have gained clearly.
    margin = -tie(f) if onwards.end.termination is Termination.CONVERGED else 10 * tie(f)
    if onwards.value > end.value + margin:
        return onwards
    corner = end.termination is Termination.CONVERGED and _distance(end.x) < REMOTE and _falls_all_round(f, end)
    # No move along an axis stays on a level ridge that runs askew, so the flattest direction is tried too.
    outcome = Outcome.CONSTRAINED if corner and is_isolated(f, onwards.end) else Outcome.DIVERGES
    return Candidate(attrs.evolve(end, termination=Termination.STALLED), outcome)


def _around(f: Objective, x: Array, distance: float) -> list[Iterate]:
    points = x + distance * np.concatenate([np.eye(x.size), -np.eye(x.size)])
    return [Iterate(point, value) for point, value in zip(points, f.values(points).tolist(), strict=True)]


def _falls_all_round(f: Objective, end: Iterate) -> bool:
    """Tell whether every move loses, and none because a number overflows."""
    overflows = (near.value == -math.inf and f.allows(near.x) for near in _around(f, end.x, 1e-4))
    return not any(overflows) and all(far.value < end.value - tie(f) for far in _around(f, end.x, 0.1))


def _joins(f: Objective, x: Array, value: Array, peak: Iterate) -> Mask:
    """Tell which runs have come to where the quadratic of a known maximum describes them to within a fifth."""
    assert peak.quadratic is not None
    deficit = peak.value - value
    offset = (f.canonical(x) - f.canonical(peak.x)) @ peak.quadratic.directions
    described = np.abs(offset**2 @ peak.quadratic.curvature / 2 - deficit) < 0.2 * deficit
    return np.asarray(described & (deficit < 1) & (np.abs(offset).max(axis=1) < 0.5))
