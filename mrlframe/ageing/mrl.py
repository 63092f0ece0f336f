"""The turns of the MRL, as roots of m' = m h - 1.

Wherever m' = 0, m'' = m h'. So while the hazard rises m' can only cross 0 upwards, and while it falls only downwards:
the MRL turns at most once between two turns of the hazard, and the signs of m' there tell whether it does.
"""

from typing import TypeAlias

import numpy as np

from mrlframe.ageing.sampling import SampledCurve
from mrlframe.ageing.turning_points import AGE_ACCURACY, Turn, TurningPoints, as_turns, polish, smooth_roots
from mrlframe.lifetime.evaluation.evaluator import Evaluator
from mrlframe.numerics import panels
from mrlframe.numerics.roots import find_roots
from mrlframe.protocol import Array

_Pair: TypeAlias = tuple[Array, Array]
_SMOOTH = 1e-9
"""A root that one panel gives this well needs no search."""
_MRL_NOISE = 1e-12
"""What the table's values are seen to be off by. It grows with the cumulative hazard, up to the promised accuracy."""
_LIKELY = 0.01
"""The hazard's uncertainty is a bound that holds even at a kink. Its noise elsewhere is about this share of that."""
_SURE = 10.0
"""A slope has a sign once it is this many times the noise."""
_EXPONENTIAL = 1e8
"""Where hazard times age is this large, the MRL is 1 / h."""
_PRECURSOR = 40.0
"""It then turns before the hazard by at most so many times itself."""


def mrl_turns(evaluator: Evaluator, hazard: SampledCurve, hazard_turns: TurningPoints) -> TurningPoints:
    """Return the turning points of a finite MRL from the start of the support."""
    trend = hazard_turns.last_trend
    # On a finite support the MRL ends at 0, even if the hazard hides that by leaving survivors at the end.
    sudden_end = hazard.axis.bounded and trend <= 0
    if not (hazard_turns.turns or sudden_end):
        return TurningPoints(-trend)

    ages = hazard.ages
    stops = np.array([turn.age for turn in hazard_turns.turns] + [ages[-1]] * sudden_end)
    rises = [turn.side for turn in hazard_turns.turns] + [trend] * sudden_end
    marks = np.minimum(ages.searchsorted(stops), len(ages) - 1)
    ages, lower, upper = (column[: marks[-1] + 1].copy() for column in (ages, hazard.lower, hazard.upper))
    # The next sample after each of the hazard's turns gives way to the turn itself.
    if (moved := ages[marks] > stops).any():
        ages[marks[moved]] = stops[moved]
        values, uncertainty, ceiling, _ = hazard.read(stops[moved])
        lower[marks[moved]] = np.fmax(values - uncertainty, -np.inf)
        upper[marks[moved]] = np.fmin(values + uncertainty, ceiling)
    mrl = evaluator.mrl(ages)
    noise = _noise(ages, mrl)
    least, most = mrl * np.exp(lower) - 1, mrl * np.exp(upper) - 1
    slope = np.where(least > _SURE * noise, least, np.where(most < -_SURE * noise, most, 0.0))
    # A numerical hazard is blurred at the edge of a jump. But m h is no less extreme there than it is close by.
    for mark, rise in zip(marks, rises, strict=True):
        if not slope[mark]:
            close = slice(*ages.searchsorted(ages[mark] * (1 + AGE_ACCURACY * np.array([-1, 1]))))
            slope[mark] = rise * (rise * slope[close]).max(initial=0.0)

    # After the hazard's last turn the MRL goes against it. From there, work back one stretch at a time.
    sign = -1 if sudden_end else -trend
    brackets = []
    for start, stop, rise in reversed(list(zip([0, *marks[:-1]], marks, rises, strict=True))):
        if sign != rise:
            continue
        if (opposite := np.flatnonzero(slope[start:stop] * sign < 0)).size:
            left = start + int(opposite[-1])
            right = left + 1 + int(np.append(slope[left + 1 : stop] * sign > 0, True).argmax())
            wide = right > left + 1 and ages[right] / ages[left] - 1 > AGE_ACCURACY / 2
            if wide and ages[right] * np.exp(lower[left + 1 : right + 1].max()) > _EXPONENTIAL:
                left = right
        elif sign * (mrl[start] / mrl[stop] - 1) > _SURE**2 * noise[stop]:
            # Far in the tail m' is lost in rounding, but m is nearly 1 / h and turns just before the hazard does.
            left, right = start if ages[stop] / ages[start] - 1 < AGE_ACCURACY / 2 else stop, stop
        else:
            continue
        brackets.append((left, right, -sign))
        sign = -sign
    if not brackets:
        return TurningPoints(sign)
    lefts, rights, sides = np.array(brackets[::-1]).T
    slopes = sides * np.fmax(np.abs(slope[lefts]), noise[lefts]), -sides * np.fmax(np.abs(slope[rights]), noise[rights])
    return TurningPoints(sign, _locate(evaluator, hazard, (ages[lefts], ages[rights]), slopes, sides))


def _noise(t: Array, mrl: Array) -> Array:
    """Return the relative noise in the MRL. Age over MRL stands in for the cumulative hazard."""
    return _MRL_NOISE * np.fmin(1 + t / mrl / 100, 1e3)


def _slope(evaluator: Evaluator, hazard: SampledCurve, t: Array) -> tuple[Array, Array]:
    """Return m' and the noise that the MRL brings to it."""
    log_hazard = np.fmax(hazard.evaluate(t), -np.inf)
    mrl = evaluator.mrl(t)
    return mrl * np.exp(log_hazard) - 1, _noise(t, mrl)


def _locate(
    evaluator: Evaluator, hazard: SampledCurve, bracket: _Pair, values: _Pair, sides: np.ndarray
) -> tuple[Turn, ...]:
    """Place each root with a single look at a panel around its bracket, or else by a search."""
    left, right = (hazard.axis.coordinate(ages) for ages in bracket)
    width = right - left
    u = panels.nodes(left - width / 2, right + width / 2)
    slopes, noise = (column.reshape(u.shape) for column in _slope(evaluator, hazard, hazard.axis.age(u.ravel())))
    x, error = smooth_roots(slopes, noise.max(axis=1))
    turns = list(as_turns(hazard.axis, (left + right) / 2 + x * width, sides, error * width))
    if (hard := np.flatnonzero(~((error * width < _SMOOTH) & (np.abs(x) <= 0.5)))).size:
        ends, slopes_at_ends = ((pair[0][hard], pair[1][hard]) for pair in (bracket, values))
        for index, turn in zip(hard, _search(evaluator, hazard, ends, slopes_at_ends, sides[hard]), strict=True):
            turns[index] = turn
    return tuple(turns)


def _search(evaluator: Evaluator, hazard: SampledCurve, bracket: _Pair, values: _Pair, sides: np.ndarray) -> list[Turn]:
    def slope(t: Array, _: object = None) -> Array:
        return _slope(evaluator, hazard, t)[0]

    roots = find_roots(slope, bracket, values, tolerance=1e-12)
    # A root is proven by slopes that are beyond noise on both sides of it, or by the ends of its bracket.
    margin, outwards = AGE_ACCURACY / 2, np.array([[-1], [1]])
    beside = np.clip(roots * (1 + margin * outwards), *bracket)
    hazard_error = np.reshape(hazard.read(beside.ravel()).uncertainty, (2, -1)).min(axis=0)
    noise = _noise(roots, mrl := evaluator.mrl(roots)) + _LIKELY * np.where(hazard_error < 1, hazard_error, 0.0)
    proven = (slope(beside.ravel()).reshape(2, -1) * sides * outwards < -noise) | (beside == np.array(bracket))
    turns = list(map(Turn, roots.tolist(), sides.tolist(), [margin] * len(roots)))

    if (unproven := np.flatnonzero(~proven.all(axis=0) | (bracket[0] == bracket[1]))).size:
        axis = hazard.axis
        u, left, right = (axis.coordinate(ages[unproven]) for ages in (roots, *bracket))
        found, error = polish(lambda t: np.log(evaluator.mrl(t)), axis, u, np.ones_like(u), sides[unproven])
        # Failing that, noise moves a root by about its size over the gradient across the bracket.
        gradient = np.abs(values[0] - values[1])[unproven] / (right - left)
        foresight = _PRECURSOR * np.fmin(mrl, np.exp(-evaluator.loghazard(roots * (1 - margin)))) / roots
        rough = np.where(left < right, noise[unproven] / gradient, foresight[unproven])
        found, error = np.where(error < rough, found, u), np.fmin(error, rough)
        for index, turn in zip(unproven, as_turns(axis, found, sides[unproven], error), strict=True):
            turns[index] = turn
    return turns
