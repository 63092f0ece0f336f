"""A function of age, sampled so closely that nothing happens between two samples, with the noise in each sample."""

import contextlib
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from mrlframe.errors import hold_accuracy_warnings
from mrlframe.lifetime.tabulation.axis import Axis
from mrlframe.numerics import panels
from mrlframe.numerics.adaptive import Columns, Panels, into, tabulate
from mrlframe.protocol import Array

_TOLERANCE = 1e-10
_SHARE_OF_RISE = 1e-7
"""A panel is resolved when its last Chebyshev terms are below the tolerance, and below this share of its own rise."""
_NARROWEST = 1e-9
"""A panel this narrow that is still rough holds a jump or a kink, and is left out."""
_PIECES = 8
_MOST_PANELS = 20_000
"""Room for about 250 undeclared jumps."""
_PROBES = np.array([0.29, 0.73])
_PROBE_WIDTH = 1e-3
"""Noise is as rough on this share of a panel as on all of it. A kink is not, unless both probes hit one."""
_ABOVE_NOISE = 10.0
"""A panel that is this many times as rough as its probes holds more than noise."""
_NOISE_PER_TERM = 30.0
"""One stray value shows in the last Chebyshev terms at a tenth of its size."""
VAGUE, LOST = 1e-3, 0.3
"""A logarithm with more error than the first tells little, and with more than the second, nothing."""
SHARP = 1e-7
"""A logarithm with less error than this can be extrapolated from."""
_GRADUAL = 0.1
"""A border that values approach by growing vague is no jump, and is sought only to this width."""
_PLAIN_DIP = 1e3
"""A dip in the slope is no noise if it is this many times the noise in the values, which a derivative magnifies."""
_AROUND_KINK = np.array([-1e-6, -_NARROWEST / 4, _NARROWEST / 4, 1e-6])


class Sample(NamedTuple):
    """Values of a function whose errors are absolute, such as a logarithm.

    A value that is not finite is unknown, except that it lies below `ceiling`. A `witness` is a second function that
    must be resolved too, because it shows what could hide between two samples of the first.
    """

    values: Array
    uncertainty: Array | float
    ceiling: Array | float = math.inf
    witness: Array | float = 0.0


Sampler: TypeAlias = Callable[[Array], Sample]


@attrs.frozen
class SampledCurve:
    """A function's `values` at rising coordinates `u`. The truth lies between `lower` and `upper`.

    `evaluate` gives values alone, which may cost less than to `read` them. `knots` are the ends of the panels.
    `complete` is false if the function was too ragged to be followed to the end.
    """

    read: Sampler
    evaluate: Callable[[Array], Array]
    axis: Axis
    knots: Array
    u: Array
    values: Array
    lower: Array
    upper: Array
    complete: bool

    @property
    def ages(self) -> Array:
        """The ages of the samples."""
        return self.axis.age(self.u)

    def clear(self) -> NDArray[np.intp]:
        """Return the samples that are not vague."""
        return np.flatnonzero(self.upper - self.lower < 2 * VAGUE)

    def clear_range(self) -> tuple[float, float]:
        """Return the first and the last age with a clear sample, or with any if none is clear."""
        with np.errstate(all="ignore"):
            clear = self.clear()
            first, last = self.axis.age(self.u[clear[[0, -1]] if clear.size else [0, -1]]).tolist()
        return first, last

    def interpolate(self, u: Array) -> Array:
        """Return the function at coordinates between the first knot and the last, from its samples."""
        nodes, values = (column.reshape(-1, panels.SIZE) for column in (self.u, self.values))
        panel = np.maximum(nodes[:, 0].searchsorted(u, side="right") - 1, 0)
        left, right = nodes[panel, 0], nodes[panel, -1]
        weights = panels.interpolation(np.clip(2 * (u - left) / (right - left) - 1, -1, 1))
        return np.asarray(np.vecdot(weights.T, values[panel]))


@contextlib.contextmanager
def searching() -> Iterator[None]:
    """Keep quiet about trial ages. Whoever searches must evaluate the answer outside, so that its warnings are seen."""
    with np.errstate(all="ignore"), hold_accuracy_warnings():
        yield


def with_kinks(knots: Array, axis: Axis, kinks: Array) -> Array:
    """Add the knots that refinement would otherwise need ten rounds to place around each kink."""
    if not kinks.size:
        return knots
    around = (axis.coordinate(kinks)[:, None] + _AROUND_KINK).ravel()
    return np.union1d(knots, around[(around > knots[0]) & (around < knots[-1])])


def sample_curve(
    read: Sampler, axis: Axis, knots: Array, evaluate: Callable[[Array], Array] | None = None
) -> SampledCurve:
    """Sample a function on panels between the knots, and split each until only noise is left unexplained."""
    room, end = _MOST_PANELS, math.inf

    def assess(some: Panels) -> tuple[NDArray[np.bool_], Columns]:
        nonlocal room, end
        left, right, _ = some
        u = panels.nodes(left, right)
        values, uncertainty, ceiling, witness = _read(read, axis, u)
        rough, noise = _judge(read, axis, u, values, uncertainty, witness)
        uncertainty += noise[:, None]
        known = np.isfinite(values)
        bounds = np.where(known, values - uncertainty, -np.inf), np.where(known, values + uncertainty, ceiling)
        split = rough & (right - left > _NARROWEST)
        room -= left.size
        # Early ages matter most, so the range is cut short rather than left coarse throughout.
        unaffordable = np.flatnonzero(split)[max(room, 0) // (2 * _PIECES) :]
        if unaffordable.size:
            split[unaffordable], end = False, left[unaffordable[0]]
        return split, (rough, u, values, *bounds)

    knots, (rough, *columns) = tabulate(assess, knots, into(_PIECES), _MOST_PANELS)
    kept = np.flatnonzero(~rough)
    kept = kept[: max(np.count_nonzero(knots[kept] < end), 1)]
    u, values, lower, upper = (column[kept].ravel() for column in columns)
    evaluate = evaluate or (lambda t: read(t).values)
    return SampledCurve(read, evaluate, axis, np.append(knots[kept], u[-1]), u, values, lower, upper, end == math.inf)


def _read(read: Sampler, axis: Axis, u: Array) -> Array:
    table = np.empty((len(Sample._fields), u.size))
    for row, column in zip(table, read(axis.age(u.ravel())), strict=True):
        row[:] = column
    return table.reshape(-1, *u.shape)


def _judge(
    read: Sampler, axis: Axis, u: Array, values: Array, uncertainty: Array, witness: Array
) -> tuple[NDArray[np.bool_], Array]:
    """Return which panels need splitting, and the noise that each panel's values show."""
    known = np.isfinite(values)
    whole = known.all(axis=1)
    declared = np.where(known, uncertainty, 0.0).max(axis=1)
    curves = np.stack([values, witness])
    curves -= curves[..., :1]
    curves[~np.isfinite(curves).all(axis=2)] = 0.0
    flat = curves.reshape(-1, panels.SIZE)
    terms = panels.truncation(flat)
    stalled, terms = panels.stalled(flat, terms).reshape(2, -1), terms.reshape(2, -1)

    width = u[:, -1] - u[:, 0]
    rise = np.abs(curves).max(axis=2)
    tolerance = np.maximum(rise * (4 * axis.rounding(u[:, :: panels.SIZE - 1]).max(axis=1) / width), declared / 4)
    tolerance[0] += np.minimum(_TOLERANCE, _SHARE_OF_RISE * rise[0])
    tolerance[1] += _TOLERANCE
    rough = terms > tolerance
    if (suspect := np.flatnonzero((rough & stalled).any(axis=0))).size:
        rough[:, suspect] &= terms[:, suspect] > _ABOVE_NOISE * _probe(read, axis, u[suspect, 0], width[suspect])

    noise = _NOISE_PER_TERM * terms[0]
    # Where good values border on unknown ones, the border is a jump and is sought like any other.
    sudden = (declared < VAGUE) & (np.count_nonzero(known[:, 1:] != known[:, :-1], axis=1) <= 2)
    border = ~whole & (known & (uncertainty < VAGUE)).any(axis=1) & (sudden | (width > _GRADUAL))
    # Values next to unknown ones cannot show their noise, so they are believed only in so far as they are large.
    noise[~whole] = 1.0
    return rough.any(axis=0) | border | _grazing(curves[0], noise + declared), noise


def _probe(read: Sampler, axis: Axis, left: Array, width: Array) -> Array:
    """Return the noise in the values and in the witness on each panel."""
    starts = left[:, None] + width[:, None] * _PROBES
    values, _, _, witness = _read(
        read, axis, panels.nodes(starts.ravel(), (starts + _PROBE_WIDTH * width[:, None]).ravel())
    )
    terms = panels.truncation(np.concatenate([values, witness]))
    noise: Array = np.nan_to_num(terms.reshape(2, -1, len(_PROBES)).min(axis=2), posinf=0.0)
    return noise


def _grazing(values: Array, noise: Array) -> NDArray[np.bool_]:
    """Tell on which panels the slope dips so close to 0 that a pair of turns could lie between two nodes."""
    slopes = values @ panels.DERIVATIVE
    before, dip, after = slopes[:, :-2], slopes[:, 1:-1], slopes[:, 2:]
    sign = np.sign(before)
    before, dip, after = before * sign, dip * sign, after * sign
    depth = before + after - 2 * dip
    dips = (dip <= before) & (dip <= after) & (after > 0) & (dip < depth / 2) & (depth > _PLAIN_DIP * noise[:, None])
    return np.asarray(dips.any(axis=1))
