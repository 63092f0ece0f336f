"""One stretch of a residual-life table, refined until its error estimate passes.

It has its own loop beside `numerics.adaptive`, because the recurrence couples the panels. None can be judged alone,
and for mixtures and kinked hazards about one split in a thousand is of a panel that had passed in an earlier round.
"""

from collections.abc import Callable
from typing import TypeAlias

import attrs
import numpy as np

from mrlframe.lifetime.evaluation.checked_model import CheckedModel
from mrlframe.lifetime.tabulation.cumhazard_scan import CumhazardScan, ScanEnd
from mrlframe.numerics import panels
from mrlframe.numerics.adaptive import into
from mrlframe.numerics.floats import EPS
from mrlframe.numerics.integrate import recurrence
from mrlframe.numerics.piecewise import Piecewise
from mrlframe.protocol import Array

_TOLERANCE = 2e-12
"""For a panel's last Chebyshev terms. The error that remains is usually twenty times smaller."""
_NOISE_TOLERANCE = 5e-11
"""For a panel whose terms have stalled: splitting it may never help, and this still keeps the promise."""
_EVEN_NOISE = 1.0
"""The width along the axis within which rounding is about equally harmful."""
_PIECES = 4
_MOST_PANELS = 16_000
"""Room for about 300 undeclared kinks. A formula that needs more is noise, and its error is reported."""

Source: TypeAlias = Callable[[Array, Array], tuple[Array, Array]]
"""From the nodes' coordinates and H there, to the source at the nodes and its relative error on each panel."""


@attrs.frozen
class Band:
    """A residual moment, divided by the matching power of the span, with each panel's relative error."""

    curve: Piecewise
    errors: Array

    def followed_by(self, other: "Band") -> "Band":
        """Join on the next band."""
        return Band(self.curve.followed_by(other.curve), np.concatenate([self.errors, other.errors]))


def build_band(
    model: CheckedModel, scan: CumhazardScan, order: int, source: Source, knots: Array, stop: float, end_error: float
) -> Band:
    """Tabulate from the first knot to `stop`. The knots beyond it only serve to start the recurrence.

    With G = H - order * log(span), the scaled moment is the discounted integral that `recurrence` solves.
    """
    axis = scan.axis

    def sample(left: Array, right: Array) -> list[Array]:
        u = panels.nodes(left, right)
        cumhazard, noise = _cumhazard_at_nodes(model, scan, u)
        log_span = axis.log_span(u)
        return [left, right, cumhazard, order * (log_span - log_span[:, :1]), noise, *source(u, cumhazard)]

    columns = sample(knots[:-1], knots[1:])
    while True:
        left, right, cumhazard, growth, noise, sources, source_error = columns
        # Neighbours must agree on H at their knot, or the difference would drop out of the recurrence unseen.
        cumhazard[:-1, -1] = cumhazard[1:, 0]
        rise = (cumhazard - cumhazard[:, :1]) - growth
        solution = recurrence.solve(rise, sources, (right - left) / 2)
        kept = int(left.searchsorted(stop))

        # Beyond `stop`, an error matters only as far as it survives the way back.
        rough = solution.error > _TOLERANCE
        if kept < len(left):
            rough[kept:] &= ~(solution.felt_at(kept) <= _TOLERANCE)
        if rough.any():
            floor = np.maximum(_noise_around(solution.error), order**2 * noise + 5 * source_error)
            rough &= ~(solution.stalled & (solution.error < floor))
            rough &= right - left > 64 * EPS * np.maximum(np.abs(right), 1)
        if not rough.any() or len(left) + (_PIECES - 1) * np.count_nonzero(rough) > _MOST_PANELS:
            break
        cuts = into(_PIECES)(left[rough], right[rough])
        finer = sample(cuts[:, :-1].ravel(), cuts[:, 1:].ravel())
        columns = [np.concatenate([old[~rough], new]) for old, new in zip(columns, finer, strict=True)]
        in_order = columns[0].argsort()
        columns = [column[in_order] for column in columns]

    curve = Piecewise.through(np.concatenate([left[:kept], [stop]]), solution.values[:kept])
    return Band(curve, solution.total_error(source_error, end_error)[:kept])


def _noise_around(error: Array) -> Array:
    """Return the error that passes for a formula's own noise: neighbouring panels share noise, but not a kink."""
    padded = np.concatenate([[0.0], error, [0.0]])
    neighbours: Array = np.maximum(padded[:-2], padded[2:])
    return np.minimum(10 * neighbours, _NOISE_TOLERANCE)


def _cumhazard_at_nodes(model: CheckedModel, scan: CumhazardScan, u: Array) -> tuple[Array, Array]:
    """Return H at the nodes, and for each panel the relative error that rounding alone may cause in a moment."""
    axis = scan.axis
    t = axis.age(u)
    cumhazard = model.valid_cumhazard(t.ravel()).reshape(t.shape)
    if scan.ending is ScanEnd.CUT:
        # A survival function that rounds to 0 flickers there for a while before it stays.
        cumhazard = np.where(cumhazard == np.inf, scan.cumhazard[-1], cumhazard)
    model.require_rising(t, cumhazard)
    if axis.low > 0 or axis.bounded:
        # Close to such an end the floats are sparse, and the ages miss their nodes by more than rounding.
        half_width = (u[:, -1:] - u[:, :1]) / 2
        offsets = (axis.coordinate(t) - u) / half_width
        miss = np.abs(offsets).max(axis=1)
        missed = (miss * half_width[:, 0] > 1e-14) & (miss < panels.REACH)
        if missed.any():
            cumhazard[missed] = panels.onto_nodes(cumhazard[missed], offsets[missed])
    gain = np.abs(cumhazard[:, -1] - cumhazard[:, 0])
    # Rounding an age, or the coordinate that it came from, moves it this many times EPS along the axis.
    middle, age = u[:, panels.SIZE // 2], t[:, panels.SIZE // 2]
    sensitivity = age * (1 + np.exp(-middle)) / axis.span(age) + np.abs(middle)
    jitter = EPS * (cumhazard[:, -1] + sensitivity * gain / (u[:, -1] - u[:, 0]))
    # A steep panel depends on the slope of H, which a given jitter disturbs less the more H gains.
    noise = 10 * jitter * np.minimum(1, 100 / (gain + 1))
    # Towards a finite end the jitter grows like exp(u), and a wide panel would spread its worst over better ages.
    return cumhazard, np.where(u[:, -1] - u[:, 0] > _EVEN_NOISE, 0.0, noise)
