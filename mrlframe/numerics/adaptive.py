"""Adaptive refinement: sample each panel, estimate its error, and split the rough ones.

The integrators and the tabulators differ only in what they sample and in what they call rough.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from mrlframe.protocol import Array

_FEWEST_FLOATS = 8
"""A panel that spans fewer floats than this cannot be split."""


class Panels(NamedTuple):
    """Intervals from `left` to `right`, each of which belongs to the problem `owner`, as several are solved at once."""

    left: Array
    right: Array
    owner: NDArray[np.intp]

    @classmethod
    def between(cls, knots: Array) -> "Panels":
        """Return the panels between rising knots, which have a row for each problem if there are several."""
        knots = np.atleast_2d(knots)
        owner, piece = np.nonzero(knots[:, 1:] > knots[:, :-1])
        return cls(knots[owner, piece], knots[owner, piece + 1], owner)


Columns: TypeAlias = Sequence[NDArray[Any]]
"""Arrays with a row for each panel."""
Assess: TypeAlias = Callable[[Panels], tuple[NDArray[np.bool_], Columns]]
"""From panels to which of them are rough, and what is to be kept of those that are not split."""
Split: TypeAlias = Callable[[Array, Array], Array]
"""From panels' ends to a row of finer knots for each."""


def into(pieces: int) -> Split:
    """Return the split into equal pieces."""
    shares = np.arange(pieces + 1) / pieces
    return lambda left, right: np.where(shares < 1, left[:, None] + (right - left)[:, None] * shares, right[:, None])


def refine(
    assess: Assess, panels: Panels, split: Split, rounds: int, most: Array | float = np.inf
) -> Iterator[tuple[Panels, Columns]]:
    """Yield the panels that each round finishes, with their columns.

    A problem with more than `most` rough panels is chasing noise, and they are finished as they are. So is every
    panel in the last round. The columns should therefore hold each panel's error.
    """
    for rounds_left in reversed(range(rounds if panels.left.size else 0)):
        rough, columns = assess(panels)
        left, right, owner = panels
        if rounds_left and rough.any():
            rough &= (np.bincount(owner, rough, np.size(most)) <= most)[owner]
            rough &= right - left > _FEWEST_FLOATS * np.spacing(np.abs(right))
        if not (rounds_left and rough.any()):
            yield panels, columns
            return
        done = ~rough
        yield Panels(left[done], right[done], owner[done]), [column[done] for column in columns]
        knots = split(left[rough], right[rough])
        panels = Panels(knots[:, :-1].ravel(), knots[:, 1:].ravel(), np.repeat(owner[rough], knots.shape[1] - 1))


def tabulate(assess: Assess, knots: Array, split: Split, rounds: int, most: float = np.inf) -> tuple[Array, Columns]:
    """Refine the panels between rising knots, and return the finer knots and the columns in their order."""
    finished = [(done.left, *columns) for done, columns in refine(assess, Panels.between(knots), split, rounds, most)]
    left, *columns = map(np.concatenate, zip(*finished, strict=True))
    order = left.argsort()
    return np.append(left[order], knots[-1]), [column[order] for column in columns]
