"""The search behind NBU and NWU, which ask whether H(s + t) >= H(s) + H(t) for every pair of ages."""

from collections.abc import Callable

import numpy as np

from mrlframe.ageing.curves import AgeingCurves
from mrlframe.ageing.sampling import searching
from mrlframe.ageing.sign_changes import PLAIN
from mrlframe.numerics.floats import TINY
from mrlframe.protocol import Array

_SIDE = 240
"""The ages along each side of the first grid."""
_DIPS = 12
_ZOOMS = 4
_ZOOM = np.linspace(0, 1, 9)
"""The deepest local dips of the grid are each searched on four ever finer grids."""


def counterexample(curves: AgeingCurves, way: int) -> tuple[float, float] | None:
    """Return ages s <= t with H(s + t) surely below H(s) + H(t), or for a `way` of -1 above; None if there are none."""

    def margin(s: Array, t: Array) -> Array:
        """Return the margin by which the inequality holds, with every error in its favour, over the lesser H."""
        (first, first_error), (second, second_error), (both, both_error) = (
            np.reshape(curves.cumhazard(ages.ravel()), (2, *ages.shape)) for ages in (s, t, s + t)
        )
        surplus = way * (both - first - second) + first_error + second_error + both_error
        share: Array = surplus / (np.minimum(first, second) + TINY)
        return np.nan_to_num(share, nan=np.inf)

    landmarks = curves.landmarks(())[1:]
    with searching():
        ages = landmarks[np.linspace(0, len(landmarks) - 1, _SIDE).astype(int)]
        turns = [turn.age for turn in curves.hazard_turns.turns[:_SIDE]]
        ages = np.union1d(ages, [*turns, *np.multiply(turns, 0.5), 0.75 * curves.evaluator.low or ages[0]])
        s, t = ages[:, None], ages[None, :]
        margins = margin(s, t)
        if margins.min() >= 0:
            s, t, margins = _zoomed(margin, ages, margins)
        if margins.min() >= 0:
            return None
        s, t = (grid[margins <= max(margins.min() / 2, -PLAIN)] for grid in np.broadcast_arrays(s, t))
        nearest = (np.abs(np.log(s / curves.typical_age)) + np.abs(np.log(t / curves.typical_age))).argmin()
    return float(min(s[nearest], t[nearest])), float(max(s[nearest], t[nearest]))


def _zoomed(margin: Callable[[Array, Array], Array], ages: Array, margins: Array) -> tuple[Array, Array, Array]:
    """Return finer grids around the deepest dips, and the margins on them."""
    around = np.lib.stride_tricks.sliding_window_view(np.pad(margins, 1, mode="edge"), (3, 3))
    # A dip is worth a look if it is deep beside how much the margin changes from one point to the next.
    promise = np.where(margins <= around.min(axis=(2, 3)), margins / (around.max(axis=(2, 3)) - margins), np.inf)
    promise[np.tril_indices_from(promise, -1)] = np.inf
    dips = np.array(np.unravel_index(promise.argsort(axis=None)[:_DIPS], promise.shape))
    left, right = ages[np.maximum(dips - 1, 0)], ages[np.minimum(dips + 1, len(ages) - 1)]
    for _ in range(_ZOOMS):
        grids = left[..., None] + (right - left)[..., None] * _ZOOM
        s, t = grids[0][:, :, None], grids[1][:, None, :]
        margins = margin(s, t)
        best = np.array(np.unravel_index(margins.reshape(_DIPS, -1).argmin(axis=1), margins.shape[1:]))
        left, right = (
            np.take_along_axis(grids, np.clip(best + shift, 0, len(_ZOOM) - 1)[..., None], axis=2)[..., 0]
            for shift in (-1, 1)
        )
    return s, t, margins
