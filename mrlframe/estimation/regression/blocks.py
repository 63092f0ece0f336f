"""A regression's rows as the search holds them: in blocks, sorted by kind, with a design matrix that has no units."""

from collections.abc import Iterator

import attrs
import numpy as np

from mrlframe.estimation.mle.likelihood import MOST_CANCELLED, NARROW
from mrlframe.estimation.mle.rows import Rows, take
from mrlframe.estimation.regression.effects import Effect
from mrlframe.estimation.regression.sample import Sample
from mrlframe.lifetime.evaluation.parameter_sets import FamilySets
from mrlframe.numerics.floats import EPS
from mrlframe.numerics.logspace import log1mexp
from mrlframe.protocol import Array

_MOST_KEPT = 4_000_000
"""With more numbers than this the blocks are made anew for each pass, so that memory does not grow with the rows."""


@attrs.frozen(eq=False)
class Block:
    """Rows in the order: `exact` failures, survivors, and failures between their `ages` and the ages `found`.

    The `matrix` has a row for each coefficient. The `constant` is what narrow intervals add to the log-likelihood.
    """

    ages: Array
    exact: int
    found: Array
    entry: Array | None
    count: Array
    matrix: Array
    constant: float

    @classmethod
    def of(cls, rows: Rows, matrix: Array) -> "Block":
        """Sort some rows, which have this part of the matrix."""
        lower = np.maximum(rows.lower, rows.entry)
        width = rows.upper - lower
        exact, alive = width <= NARROW * lower, rows.upper == np.inf
        within, narrow = ~(exact | alive), exact & (width > 0)
        order = np.concatenate([np.flatnonzero(kind) for kind in (exact, alive, within)])
        return cls(
            np.where(narrow, lower + width / 2, lower)[order],
            int(exact.sum()),
            rows.upper[within],
            rows.entry[order] if rows.entry.any() else None,
            rows.count[order],
            matrix.take(order, axis=1),
            float(rows.count[narrow] @ np.log(width[narrow])),
        )

    def logliks(self, effect: Effect, bases: FamilySets, predictor: Array) -> Array:
        """Return the log-likelihood of one unit of each row, for each baseline with its own row of predictors."""
        logpdf, cumhazard = effect.logpdf_and_cumhazard(bases, predictor, self.ages, self.exact)
        result = np.concatenate([logpdf, -cumhazard], axis=1)
        if size := self.found.size:
            later = effect.logpdf_and_cumhazard(bases, predictor[:, -size:], self.found, 0)[1]
            result[:, -size:] += log1mexp(later - cumhazard[:, -size:])
        if self.entry is not None:
            credit = effect.logpdf_and_cumhazard(bases, predictor, self.entry, 0)[1]
            result += np.where(EPS * credit < MOST_CANCELLED, credit, np.nan)
        return result


class Blocks:
    """A sample's rows, to be gone through again and again.

    The columns of the design are centred, uncorrelated and of variance 1, so that the search takes the same path in
    any units. `to_coefficients` leads back from their slopes.
    """

    def __init__(self, sample: Sample) -> None:
        self.sample = sample
        self.to_coefficients = np.asarray(np.linalg.inv(sample.root), dtype=np.float64)
        self._kept: list[Block] = []
        if sample.data.count.size * (len(sample.root) + 3) <= _MOST_KEPT:
            self._kept = list(self)

    def __iter__(self) -> Iterator[Block]:
        return iter(self._kept) if self._kept else (Block.of(*each) for each in self._standardised())

    def _standardised(self) -> Iterator[tuple[Rows, Array]]:
        for rows, matrix in self.sample.blocks():
            yield take(self.sample.data, rows), self.to_coefficients.T @ (matrix - self.sample.means[:, None])

    def thinned(self, most: int) -> tuple[Rows, Array]:
        """Return at most about so many rows, with counts that make them stand for all, and their matrix.

        A row is the likelier to be kept the more it says: if failures are rare, or its covariates are.
        """
        data = self.sample.data
        failures, survivors = data.failures, max(data.survivors, 1)
        parts, carried = [], 0.0
        for rows, matrix in self._standardised():
            chance = np.ones_like(rows.count)
            if data.count.size > most:
                share = rows.count / np.where(rows.upper < np.inf, failures, survivors)
                chance = np.minimum(most / 4 * share * (1 + np.mean(matrix * matrix, axis=0)), 1.0)
            running = carried + chance.cumsum()
            kept, carried = np.diff(np.floor(running), prepend=0.0) > 0, running[-1] % 1
            parts.append(np.vstack([rows.lower, rows.upper, rows.count / chance, rows.entry, matrix])[:, kept])
        table = np.hstack(parts)
        return Rows(*table[:4]), table[4:]
