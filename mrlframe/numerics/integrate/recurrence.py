"""The discounted integral w(u) = integral from u onwards of source(v) * exp(G(u) - G(v)) dv, on panels.

Across a panel from a to b it obeys a backward recurrence of positive terms,

    w(a) = integral from a to b of source(v) * exp(G(a) - G(v)) dv + exp(G(a) - G(b)) * w(b).

Where G rises gently, the first term is a quadrature. Where G rises by thousands no quadrature rule can follow the
integrand, but w itself is still smooth, so the panel solves w' = G' w - source by collocation instead. One panel
can then span any rise, and no digits are lost to differences of a large G.
"""

import itertools

import attrs
import numpy as np
from numpy.typing import NDArray

from mrlframe.numerics import panels
from mrlframe.numerics.floats import TINY
from mrlframe.protocol import Array

_STEEP = 3.0
"""The rise of G up to which the quadrature keeps every digit."""

_FORGETFUL = 100.0
"""The rise of G from which a panel needs no value at its right end: only one solution is a polynomial."""

_EXPONENT_LIMIT = 200.0
"""Keeps a panel that is yet to be refined from overflowing into its neighbours."""

_UNKNOWN = 1e12
"""The error of a w that cannot be continued. Only a discount that makes any value harmless overcomes it."""

_ALL_WRONG = 10.0
"""A relative error beyond this says that the source nearly vanishes somewhere, not that it is larger still."""

_STALLED_ERROR = 5.0
"""At noise or a kink the error is about this many times the last Chebyshev terms, not a fraction of them."""


@attrs.frozen
class Solution:
    """The values of w at every node, and what is known of their error.

    Attributes
    ----------
    error : Array
        The relative error made on each panel itself, which refining it would reduce.
    stalled : array of bool
        Whether that error looks like noise or a kink.
    own, carried : Array
        The two terms of the recurrence: ``values = own + carried * values[:, -1:]``.
    slip : Array
        The absolute error that each panel hands to its left neighbour.
    end_error : float
        The absolute error of the value assumed at the last knot.
    """

    values: Array
    error: Array
    stalled: NDArray[np.bool_]
    own: Array
    carried: Array
    slip: Array
    end_error: float

    def felt_at(self, panel: int) -> Array:
        """Return the relative error that each panel from `panel` onwards causes at that panel's left end."""
        damping = np.concatenate([[1.0], np.abs(self.carried[panel:-1, 0]).cumprod()])
        result: Array = self.slip[panel:] * damping / (abs(self.values[panel, 0]) + TINY)
        return result

    def total_error(self, source_error: Array | float, end_error: float) -> Array:
        """Return each panel's relative error, with all that reaches it from the panels to its right."""
        inherited = np.minimum(source_error, _ALL_WRONG) * np.abs(self.own[:, 0])
        arriving = _backwards(self.slip + inherited, np.abs(self.carried[:, 0]), self.end_error + end_error)
        size = np.abs(self.values) + TINY
        total = self.error + inherited / size[:, 0] + arriving * (np.abs(self.carried) / size).max(axis=1)
        total += TINY / size.min(axis=1)  # Underflow is smooth, so nothing else shows it.
        return np.where(np.isnan(total), np.inf, total)


def discount(rise: Array) -> Array:
    """Return exp(-rise), the quadrature's weight on the source."""
    return np.exp(-np.minimum(np.maximum(rise, -_EXPONENT_LIMIT), _EXPONENT_LIMIT))


def has_step(rise: Array) -> NDArray[np.bool_]:
    """Tell on which panels G is too far from a polynomial to be differentiated."""
    return panels.truncation(rise) > 1e-3 * np.abs(rise[:, -1])


def solve(rise: Array, source: Array, half_width: Array) -> Solution:
    """Solve on adjacent panels, given G less its value at each panel's left end, and the source, at the nodes."""
    source = source * half_width[:, None]
    weight = discount(rise)
    integrand = source * weight
    own = integrand @ panels.REMAINDER / weight
    carried = np.exp(np.minimum(rise - rise[:, -1:], _EXPONENT_LIMIT))
    step = has_step(rise)
    # Integration smooths the error of a polynomial, but not that of a step, which may lie anywhere between two nodes.
    slip = panels.truncation(integrand) * np.where(step, 2.0, 0.25)

    # Collocation differentiates G, so a panel that holds a step in G stays with the quadrature.
    if (wild := step & (rise[:, -1] > _STEEP)).any():
        # Undoing the discount magnifies the rule's error there, but nothing can exceed the undiscounted integral.
        own[wild] = np.minimum(np.abs(own[wild]), np.abs(source[wild]) @ panels.WEIGHTS[:, None])
    steep = (rise[:, -1] > _STEEP) & ~step
    forgetful = bool(steep[-1] and rise[-1, -1] > _FORGETFUL)
    if steep.any():
        own[steep], carried[steep] = _collocate(rise[steep], source[steep], forgetful=forgetful)
    end, end_error = (0.0, 0.0) if forgetful else _continuation(rise[-1], source[-1])

    values = own + carried * _backwards(own[:, 0], carried[:, 0], end)[:, None]
    last_terms = panels.truncation(values)
    stalled = panels.stalled(values, last_terms)
    last_terms = np.where(stalled, _STALLED_ERROR * last_terms, last_terms)
    slip = np.where(steep, last_terms, slip)
    size = np.abs(values) + TINY
    error = np.maximum(last_terms / size.min(axis=1), np.where(steep, 0.0, slip / (size * weight).min(axis=1)))
    return Solution(values, error, stalled, own, carried, slip, end_error)


def _collocate(rise: Array, source: Array, *, forgetful: bool) -> tuple[Array, Array]:
    """Return the two terms of the recurrence on steep panels, from G' w - w' = source at the nodes."""
    count = len(rise)
    matrix = np.empty((count, panels.SIZE, panels.SIZE))
    matrix[:] = -panels.DERIVATIVE.T
    matrix.reshape(count, -1)[:, :: panels.SIZE + 1] += rise @ panels.DERIVATIVE
    sides = np.zeros((count, panels.SIZE, 2))
    sides[:, :, 0] = source
    # The equation at the right end gives way to the value that the next panel supplies.
    bound = slice(count - forgetful)
    matrix[bound, -1, :-1], matrix[bound, -1, -1], sides[bound, -1] = 0, 1, (0, 1)
    terms = np.asarray(np.linalg.solve(matrix, sides), dtype=np.float64)
    return terms[:, :, 0], terms[:, :, 1]


def _continuation(rise: Array, source: Array) -> tuple[float, float]:
    """Return w at the last knot if G goes on at its final slope, and an error from how much that still changes."""

    def level(first: int, last: int) -> np.float64:
        slope = (rise[last] - rise[first]) / (panels.NODES[last] - panels.NODES[first])
        return np.float64(abs(source[last]) / slope)

    if not rise[-1] > rise[-4] > rise[-7]:
        return 1.0, _UNKNOWN
    final, earlier = level(-4, -1), level(-7, -4)
    # The slower G rises, the further beyond the last knot the drift goes on to matter.
    reach = max(1.0, 2 / (rise[-1] - rise[-7]))
    return float(final), float(abs(final - earlier) * reach)


def _backwards(own: Array, carried: Array, end: float) -> Array:
    """Run x[i] = own[i] + carried[i] * x[i + 1] from `end`, and return x at each panel's right end."""
    steps = zip(own[:0:-1].tolist(), carried[:0:-1].tolist(), strict=True)
    return np.array(list(itertools.accumulate(steps, lambda x, step: abs(step[0] + step[1] * x), initial=end))[::-1])
