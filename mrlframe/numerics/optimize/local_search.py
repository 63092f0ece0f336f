"""Local searches of any objective, and the verdict on each: a maximum, a divergence or a pole."""

import enum
import math
from collections.abc import Sequence

import attrs
import numpy as np

from mrlframe.numerics.optimize.constrained import along_boundary, along_kink
from mrlframe.numerics.optimize.newton import Iterate, Termination, is_isolated, maximize
from mrlframe.numerics.optimize.objective import Objective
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
    path = [start]

    def give_up(now: Iterate) -> bool:
        path.append(now)
        if _fades(path, budget) or any(_joins(f, now, other.end) for other in known):
            return True
        return now.quadratic is not None and f.is_unbounded(now.x, now.quadratic.curvature[-1])

    end = maximize(f, start, steps=budget.steps, give_up=give_up)
    for other in known if end.termination is Termination.UNFINISHED else ():
        if _joins(f, end, other.end):
            return other
    unbounded = end.termination is not Termination.CONVERGED and f.is_unbounded(end.x)
    return Candidate(end, Outcome.UNBOUNDED if unbounded else Outcome.UNDECIDED)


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
    return [Iterate(point, f(point)) for point in x + distance * np.concatenate([np.eye(x.size), -np.eye(x.size)])]


def _falls_all_round(f: Objective, end: Iterate) -> bool:
    """Tell whether every move loses, and none because a number overflows."""
    overflows = (near.value == -math.inf and f.allows(near.x) for near in _around(f, end.x, 1e-4))
    return not any(overflows) and all(far.value < end.value - _tie(f) for far in _around(f, end.x, 0.1))


def _joins(f: Objective, now: Iterate, peak: Iterate) -> bool:
    """Tell whether a run has come to where the quadratic of a known maximum describes it to within a fifth."""
    deficit = peak.value - now.value
    if peak.termination is not Termination.CONVERGED or peak.quadratic is None or not 0 < deficit < 1:
        return False
    offset = (f.image_near(now.x, peak.x) - peak.x) @ peak.quadratic.directions
    return bool(np.abs(offset).max() < 0.5 and abs(offset**2 @ peak.quadratic.curvature / 2 - deficit) < 0.2 * deficit)


def _fades(path: list[Iterate], budget: Budget) -> bool:
    """Tell whether the last long stretch outwards has gained next to nothing. The approach to a maximum is short."""
    out = _distance(path[-1].x)
    if out < max(budget.far, _distance(path[-2].x) + 0.1):
        return False
    earlier = [point for point in path if _distance(point.x) < min(out - 1.5, 0.85 * out)]
    return bool(earlier) and path[-1].value - earlier[-1].value < budget.gain
