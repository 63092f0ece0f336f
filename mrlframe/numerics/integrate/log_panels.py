"""Panels along log-age on which a non-negative function is simple enough for a fixed quadrature rule.

A panel is measured by x = log |t - anchor|, where the anchor is the nearer end of the support. The integrand along x,
g = f(t) |t - anchor|, has no unit of time, and is an exponential wherever f is a power law. Only log g is ever held.
"""

import math
from collections.abc import Callable
from typing import TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from mrlframe.numerics import panels
from mrlframe.numerics.adaptive import Columns, Panels, tabulate
from mrlframe.numerics.breakdown import FAINT
from mrlframe.numerics.floats import EPS
from mrlframe.protocol import Array

Function: TypeAlias = Callable[[Array], Array]
Mask: TypeAlias = NDArray[np.bool_]

_GENTLE_RISE = 8.0
"""Twelve Gauss nodes integrate an exponential to rounding while its logarithm changes by no more than this."""
_SLOPE_RATIO = 1.5
"""On a steep panel, the slope of log g varies by no more than this factor."""
_TOLERANCE = 2e-11
"""For the terms of degree 17 to 19. The quadrature errs from degree 24 on, and so at rounding."""
_PIECES = 8
_OUTER = np.arange(80.0, 641.0, 28.0)
_ORDINARY_AGES = 52.0
"""Any unit of time puts a lifetime within this log-age of 1, so the first knots are closer there."""
_FIRST_KNOTS = np.exp(np.r_[-_OUTER[::-1], -_ORDINARY_AGES : _ORDINARY_AGES + 1 : 4.0, _OUTER] + 0.1)
"""Distances from an end. They stop near 1e-278 and 1e278, so that a formula can still divide them by its scale."""
_CLEARANCE = 2.0**-42
"""The panels stop this share short of an end other than 0, where the floats are too sparse for them."""
_FINEST = 64
"""In floats: a narrower panel cannot keep its nodes apart."""
_MOST_ROUNDS = 30
"""More than it takes to get from a first panel to the finest."""
_BULK_WIDTH = 0.1
"""Where most units fail, a panel is at most this wide, so that a bump of 0.1 % of the age does not slip through."""
_BULK, _CENTRAL, _WEIGHTY = (-9.0, 4.0), (-12.0, 11.0), (-25.0, 25.0)
"""The ranges of log g where most units fail, where a kink is worth finding, and where a steep rule would not do."""
HOPELESS = -1e17
"""From here down, the logarithm of an integral is that of its integrand, to rounding."""
_VAGUE = 1e-3
"""A greater error estimate says only that the panel is unresolved."""
_NOISE = 1e-7
"""A crowd of panels that are rough by less than this is a noisy formula, not a row of kinks."""
_MOST_KINKS, _MOST_REMOTE_KINKS, _MOST_PANELS = 1024, 7, 60_000
"""More unresolved panels than this, within an eighth of a first panel, are noise or endless oscillation."""


def log_distance(start: Array, t: Array, anchor: Array | float) -> Array:
    """Return x(t) - x(start), to full precision however close the two ages are."""
    step = (t - start) / (start - anchor)
    return np.where(np.abs(step) < 0.5, np.log1p(step), np.log(np.abs(t - anchor)) - np.log(np.abs(start - anchor)))


def log_integrand(log_function: Function, start: Array, anchor: Array, x: Array, slope: Array) -> Array:
    """Return log g at the distances `x`, a row for each `start`.

    An age is rounded to a float, which near an anchor or on a steep panel is far off. `slope` undoes that.
    """
    start, distance = start[:, None], (start - anchor)[:, None]
    t = start + distance * np.expm1(x)
    reached = np.log1p((t - start) / distance)
    if (inwards := x < -0.5).any():
        t[inwards] = (anchor[:, None] + distance * np.exp(x))[inwards]
        reached[inwards] = np.log((t - anchor[:, None]) / distance)[inwards]
    values = log_function(t.ravel()).reshape(t.shape)
    result: Array = values + (np.log(np.abs(distance)) + reached) + slope[:, None] * (x - reached)
    return result


@attrs.frozen
class LogPanels:
    """Panels in the order of age.

    Attributes
    ----------
    slope : Array
        The mean slope of log g along x, or 0 where g is 0 or undefined at an end.
    values : Array
        log g at the nodes, from the anchor outwards.
    steep : Array of bool
        Whether log g is nearly straight, and changes by more than `_GENTLE_RISE`.
    error : Array
        The relative error of a panel's integral: 0 for rounding, and 1 where only its size is known.
    """

    left: Array
    right: Array
    anchor: Array
    width: Array
    slope: Array
    values: Array
    steep: Mask
    error: Array

    def __getitem__(self, which: slice | Mask | NDArray[np.intp]) -> "LogPanels":
        return LogPanels(*(column[which] for column in attrs.astuple(self, recurse=False)))

    def ages(self) -> Array:
        """Return the nodes' ages, a rising row for each panel."""
        return _at_shares(self.left, self.right, self.anchor, panels.FRACTIONS)


def _at_shares(left: Array, right: Array, anchor: Array, shares: Array) -> Array:
    """Return the ages at rising `shares`, from 0 to 1, of each panel's width."""
    x = log_distance(left, right, anchor)[:, None] * shares
    ages: Array = left[:, None] + (left - anchor)[:, None] * np.expm1(x)
    ages[:, -1] = right
    return ages


def _first_knots(low: float, high: float, hints: Array) -> Array:
    if high == math.inf:
        knots = low + _FIRST_KNOTS[low * _CLEARANCE < _FIRST_KNOTS]
    else:
        half = (high - low) / 2
        distances = _FIRST_KNOTS[half / 2 > _FIRST_KNOTS]
        early, late = distances[distances > low * _CLEARANCE], distances[distances > high * _CLEARANCE]
        knots = np.concatenate([low + early, [low + half / 2, low + half, high - half / 2], (high - late)[::-1]])
    if low > 0 and knots[0] > low + 8 * low * _CLEARANCE:
        knots = np.append(low + low * _CLEARANCE, knots)
    if knots[-1] < high - 8 * high * _CLEARANCE:
        knots = np.append(knots, high - high * _CLEARANCE)
    return np.union1d(knots, hints[(hints > knots[0]) & (hints < knots[-1])])


def lay_out(log_function: Function, low: float, high: float, hints: Array) -> LogPanels:
    """Cover the support, all but its very ends, with panels. `hints` are ages at which the function may jump."""

    def anchors(left: Array) -> Array:
        return np.where(left < low + (high - low) / 2, low, high)

    knots = _first_knots(low, high, hints)

    def split(left: Array, right: Array) -> Array:
        return _at_shares(left, right, anchors(left), np.arange(_PIECES + 1) / _PIECES)

    districts, count = split(knots[:-1], knots[1:])[:, :-1].ravel(), 0

    def assess(some: Panels) -> tuple[Mask, Columns]:
        nonlocal count
        left, right, _ = some
        count += left.size
        sampled, unresolved, coarse, central = _sample(log_function, left, right, anchors(left))
        district = 2 * districts.searchsorted(left, side="right") + central
        most = np.where(central & (count < _MOST_PANELS), _MOST_KINKS, _MOST_REMOTE_KINKS)
        rough = np.where(unresolved, np.bincount(district, unresolved)[district] <= most, coarse)
        return rough & (right - left > _FINEST * np.spacing(right)), attrs.astuple(sampled, recurse=False)

    return LogPanels(*tabulate(assess, knots, split, _MOST_ROUNDS)[1])


def _reaches(bottom: Array, top: Array, levels: tuple[float, float]) -> Mask:
    return (top > levels[0]) & (bottom < levels[1])


def _sample(log_function: Function, left: Array, right: Array, anchor: Array) -> tuple[LogPanels, Mask, Mask, Mask]:
    """Return panels, and which have a kink or noise, which are smooth but too wide, and which matter most."""
    near, far = np.where(anchor < left, left, right), np.where(anchor < left, right, left)
    width = log_distance(near, far, anchor)
    x = width[:, None] * panels.FRACTIONS
    # The end nodes are drawn in by a few floats, so that a jump at a knot belongs to neither panel.
    ages = near[:, None] + (near - anchor)[:, None] * np.expm1(x)
    margin = np.minimum(4 * np.spacing(ages[:, [0, -1]]), (right - left)[:, None] / 8) * np.sign(far - near)[:, None]
    ages[:, 0], ages[:, -1] = near + margin[:, 0], far - margin[:, 1]
    reached = np.log1p((ages - near[:, None]) / (near - anchor)[:, None])
    values = log_function(ages.ravel()).reshape(ages.shape) + (np.log(np.abs(near - anchor))[:, None] + reached)
    slope = (values[:, -1] - values[:, 0]) / (reached[:, -1] - reached[:, 0])
    slope[~np.isfinite(slope)] = 0.0
    values += slope[:, None] * (x - reached)

    finite = np.isfinite(values)
    known = finite.sum(axis=1)
    whole = known == panels.SIZE
    top, bottom = np.where(finite, values, -np.inf).max(axis=1), np.where(finite, values, np.inf).min(axis=1)
    rise, size = top - bottom, np.maximum(np.abs(top), np.abs(bottom))
    rounding = _TOLERANCE + 16 * EPS * size
    # Noise that the rounding of an age may cause inside the formula. It is reported, but no finer panel cures it.
    noise = rounding + 4 * EPS * near / np.abs(near - anchor) * (1 + np.where(whole, rise, 0) / width)
    log_error = np.where(whole, panels.truncation(values - top[:, None]), np.inf)
    error = panels.truncation(np.exp(values - top[:, None]))

    slopes = np.diff(values, axis=1) / np.diff(panels.FRACTIONS)
    least, most = slopes.min(axis=1), slopes.max(axis=1)
    straight = np.where(least > 0, most < _SLOPE_RATIO * least, least > _SLOPE_RATIO * most)
    lost = top < HOPELESS
    steep = whole & (rise > _GENTLE_RISE) & ~_reaches(bottom, top, _WEIGHTY) & (straight | lost)
    # A dip inside a panel, even to 0, costs no digits to an integral that starts from one of its ends.
    level = (values < np.inf).all(axis=1) & (top - np.minimum(values[:, 0], values[:, -1]) <= _GENTLE_RISE)
    gentle = level & (error <= noise)
    error = np.where(steep, log_error, np.where(level, error, 1.0))
    error[(error <= rounding) | (known == 0) | (lost & whole)] = 0.0
    error[~(error < _VAGUE)] = 1.0

    overflow = bottom > -FAINT
    underflow = ~whole & (top < FAINT) & (known > 1) & (rise <= _GENTLE_RISE)
    unresolved = (log_error > noise) & ~gentle & ~(overflow | underflow | lost)
    bulk = _reaches(bottom, top, _BULK) & (np.abs(np.log(np.abs(near - anchor))) < _ORDINARY_AGES + 1)
    too_curved = (log_error <= noise) & ~(lost | steep | gentle)
    coarse = too_curved | (gentle & bulk & (width > _BULK_WIDTH))
    central = _reaches(bottom, top, _CENTRAL) & (log_error > _NOISE)
    return LogPanels(left, right, anchor, width, slope, values, steep, error), unresolved, coarse, central
