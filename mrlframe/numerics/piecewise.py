"""Piecewise polynomials, laid out to be evaluated quickly at one point or at millions."""

import bisect

import numpy as np
from numpy.typing import NDArray

from mrlframe.numerics import panels
from mrlframe.numerics.floats import EPS
from mrlframe.protocol import Array

# Evaluation costs one gather for each coefficient, so a panel's polynomial of degree 19 is recast as 64 quintics.
# On any panel that passed its own error test they agree with it to about 1e-13.
_CELLS = 64
_TERMS = 6

_BUCKETS = 2**14
_BUCKETS_PAY_FROM = 4096
"""The number of points from which a table of buckets finds panels faster than a binary search."""


def _recasting() -> Array:
    """Return, for each power, the matrix from a panel's node values to its cells' coefficients."""
    points = (1 - np.cos(np.pi * (np.arange(_TERMS) + 0.5) / _TERMS)) / 2
    samples = panels.interpolation(((np.arange(_CELLS) + points[:, None]) * (2 / _CELLS) - 1).ravel())
    by_point = samples.reshape(panels.SIZE, _TERMS, _CELLS).transpose(1, 0, 2).reshape(_TERMS, -1)
    return np.asarray(np.linalg.solve(np.vander(points), by_point)).reshape(_TERMS, panels.SIZE, _CELLS)


_RECASTING = _recasting()


class Piecewise:
    """A function given by one polynomial between each two knots.

    A point's value is the same to the last bit whether it is asked for alone or in an array of any size.
    """

    def __init__(self, knots: Array, coefficients: Array) -> None:
        self.knots = knots
        self._coefficients = coefficients
        # A hair under the exact density, so that a panel's right end falls in its last cell.
        self._density = _CELLS * (1 - 2 * EPS) / (knots[1:] - knots[:-1])
        self._knot_list: list[float] = knots[:-1].tolist()
        self._buckets: NDArray[np.intp] | None = None

    @classmethod
    def through(cls, knots: Array, values: Array) -> "Piecewise":
        """Interpolate `values`, which has one row of node values for each panel."""
        level = values[:, :1]
        coefficients = (values - level) @ _RECASTING
        coefficients[-1] += level
        return cls(knots, coefficients.reshape(_TERMS, -1))

    def followed_by(self, other: "Piecewise") -> "Piecewise":
        """Join on a function that starts at this one's last knot."""
        knots = np.concatenate([self.knots, other.knots[1:]])
        return Piecewise(knots, np.concatenate([self._coefficients, other._coefficients], axis=1))

    def locate(self, x: Array) -> NDArray[np.intp]:
        """Return the panel of each point between the first knot and the last."""
        inner = self.knots[1:-1]
        if x.size < _BUCKETS_PAY_FROM:
            return inner.searchsorted(x, side="right")
        if self._buckets is None:
            # Rounding is monotone, so a point in a bucket without a knot lies on the bucket's side of every knot.
            of_knots = self._bucket(inner)
            buckets = of_knots.searchsorted(np.arange(_BUCKETS + 1))
            buckets[of_knots] = -1
            self._buckets = buckets
        panel = self._buckets.take(self._bucket(x), mode="clip")
        unsure = np.flatnonzero(panel < 0)
        panel[unsure] = inner.searchsorted(x[unsure], side="right")
        return panel

    def _bucket(self, x: Array) -> NDArray[np.intp]:
        position: Array = x - self.knots[0]
        position *= _BUCKETS / (self.knots[-1] - self.knots[0])
        return position.astype(np.intp)

    def __call__(self, x: Array) -> Array:
        """Evaluate at points between the first knot and the last."""
        cell = self.locate(x)
        # The indices are valid by construction, and `take` is fastest when it need not be ready to raise.
        position = x - self.knots.take(cell, mode="clip")
        position *= self._density.take(cell, mode="clip")
        whole = np.floor(position)
        position -= whole
        cell *= _CELLS
        cell += whole.astype(np.intp)
        result: Array = self._coefficients[0].take(cell, mode="clip")
        for row in self._coefficients[1:]:
            result *= position
            result += row.take(cell, mode="clip", out=whole)
        return result

    def at(self, x: float) -> float:
        """Evaluate at one point, without NumPy's overhead."""
        panel = bisect.bisect_right(self._knot_list, x) - 1
        position = (x - self._knot_list[panel]) * self._density.item(panel)
        whole = int(position)
        position -= whole
        result = 0.0
        for coefficient in self._coefficients[:, panel * _CELLS + whole].tolist():
            result = result * position + coefficient
        return result
