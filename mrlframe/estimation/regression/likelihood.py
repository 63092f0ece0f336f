"""The log-likelihood of a regression, with a quadratic whose cost does not grow with the number of coefficients.

A row's log-likelihood depends on the coefficients only through its linear predictor. So it is differenced along the
baseline's parameters and along that one number, and the chain rule gives the rest.
"""

import itertools
import math
from collections.abc import Iterator

import attrs
import numpy as np
from numpy.typing import NDArray

from mrlframe.estimation.mle.parameter_space import ParameterSpace
from mrlframe.estimation.regression.effects import Effect
from mrlframe.estimation.regression.sample import Sample
from mrlframe.lifetime.evaluation.evaluator import Evaluator
from mrlframe.numerics.floats import EPS
from mrlframe.numerics.logspace import log1mexp
from mrlframe.numerics.optimize.objective import Objective, Quadratic
from mrlframe.protocol import Array

_NARROW = 1e-7
"""Across an interval this short beside its age, H cancels, and density times width is the more accurate."""
_MOST_CANCELLED = 1e-9
"""The rounding error at which H(t) - H(entry) is no longer trusted."""
_MOST_KEPT = 8_000_000
"""With more numbers than this the blocks are made anew for each pass, so that memory does not grow with the rows."""
_SHRINKS = 7
"""How often probes that cross a constraint are shortened."""


@attrs.frozen(eq=False)
class Block:
    """Rows in the order: `exact` failures, survivors, and failures between their `ages` and the ages `found`.

    The columns of the `matrix` are centred, uncorrelated and of variance 1, so the search is the same in any units.
    """

    ages: Array
    exact: int
    found: Array
    entry: Array | None
    count: Array
    matrix: Array
    constant: float

    @classmethod
    def of(cls, sample: Sample, rows: NDArray[np.intp], matrix: Array) -> "Block":
        """Sort some rows, which have this part of the matrix."""
        data = sample.data
        entry, upper, count = data.entry[rows], data.upper[rows], data.count[rows]
        lower = np.maximum(data.lower[rows], entry)
        width = upper - lower
        exact, alive = width <= _NARROW * lower, upper == np.inf
        within, narrow = ~(exact | alive), exact & (width > 0)
        order = np.concatenate([np.flatnonzero(kind) for kind in (exact, alive, within)])
        return cls(
            np.where(narrow, lower + width / 2, lower)[order],
            int(exact.sum()),
            upper[within],
            entry[order] if entry.any() else None,
            count[order],
            matrix[:, order],
            float(count[narrow] @ np.log(width[narrow])),
        )

    def logliks(self, effect: Effect, base: Evaluator, predictor: Array) -> Array:
        """Return the log-likelihood of one unit of each row."""
        result = -effect.cumhazard(base, predictor, self.ages)
        if self.exact:
            result[: self.exact] += effect.loghazard(base, predictor[: self.exact], self.ages[: self.exact])
        if size := self.found.size:
            result[-size:] += log1mexp(effect.cumhazard(base, predictor[-size:], self.found) + result[-size:])
        if self.entry is not None:
            credit = effect.cumhazard(base, predictor, self.entry)
            result += np.where(EPS * credit < _MOST_CANCELLED, credit, np.nan)
        return result


class Blocks:
    """A sample's rows, as blocks that can be gone through again and again."""

    def __init__(self, sample: Sample) -> None:
        self.sample = sample
        self.to_coefficients = np.asarray(np.linalg.inv(sample.root), dtype=np.float64)
        self._kept: list[Block] = []
        if sample.data.count.size * (len(sample.root) + 3) <= _MOST_KEPT:
            self._kept = list(self)

    def __iter__(self) -> Iterator[Block]:
        if self._kept:
            return iter(self._kept)
        sample, whiten = self.sample, self.to_coefficients.T
        return (Block.of(sample, rows, whiten @ (matrix - sample.means[:, None])) for rows, matrix in sample.blocks())


class RegressionLikelihood(Objective):
    """A function of a point of the baseline's `space`, followed by the coefficients of the blocks' columns."""

    def __init__(self, space: ParameterSpace, effect: Effect, blocks: Blocks, noise: float) -> None:
        super().__init__(self._loglik, noise)
        self.space, self.effect, self.blocks, self.split = space, effect, blocks, len(space.free)

    def _baseline(self, point: Array) -> Evaluator:
        return self.space.spec.evaluator(self.space.params(point))

    def _loglik(self, x: Array) -> float:
        try:
            base, slopes = self._baseline(x[: self.split]), x[self.split :]
            total = sum(
                float(block.count @ block.logliks(self.effect, base, slopes @ block.matrix)) + block.constant
                for block in self.blocks
            )
        except (ValueError, ArithmeticError):
            return -math.inf
        return total if math.isfinite(total) else -math.inf

    def quadratic(self, x: Array, value: float, probes: Array, *, symmetric: bool = False) -> Quadratic | None:
        """Return the quadratic at x, from differences as long as the `probes`, or None beside a constraint."""
        axes, lengths, _ = np.linalg.svd(probes[: self.split], full_matrices=False)
        steps = np.zeros((self.split + 1, self.split + 1))
        steps[:-1, :-1], steps[-1, -1] = (axes * lengths).T, np.linalg.norm(probes[self.split :], axis=1).min()
        for _ in range(_SHRINKS):
            try:
                gradient, hessian = self._derivatives(x, steps, symmetric)
                if np.isfinite(gradient).all() and np.isfinite(hessian).all():
                    curvature, directions = np.linalg.eigh(-hessian)
                    return Quadratic(directions, gradient @ directions, curvature)
            except (ValueError, ArithmeticError):
                pass
            steps /= 16
        return None

    def _derivatives(self, x: Array, steps: Array, symmetric: bool) -> tuple[Array, Array]:
        """Return the gradient and the Hessian. Each step moves the baseline's point, and last every predictor."""
        k = self.split
        pairs = list(itertools.combinations(range(k + 1), 2))
        both = np.array([steps[i] + steps[j] for i, j in pairs]).reshape(-1, k + 1)
        moves = np.vstack([np.zeros(k + 1), steps, -steps, both, *[-both] * symmetric])
        baselines = [self._baseline(x[:k] + move[:k]) for move in moves]
        gradient, hessian = np.zeros(x.size), np.zeros((x.size, x.size))
        for block in self.blocks:
            predictor = x[k:] @ block.matrix
            values = np.array(
                [
                    block.logliks(self.effect, base, predictor + move[k])
                    for base, move in zip(baselines, moves, strict=True)
                ]
            )
            up, down, mixed = np.split((values[1:] - values[0]) * block.count, [k + 1, 2 * k + 2])
            second = {(i, i): up[i] + down[i] for i in range(k + 1)}
            for n, (i, j) in enumerate(pairs):
                second[i, j] = mixed[n] - up[i] - up[j]
                if symmetric:
                    second[i, j] = (second[i, j] + mixed[len(pairs) + n] - down[i] - down[j]) / 2
            gradient[:k] += (up[:k] - down[:k]).sum(axis=1) / 2
            gradient[k:] += block.matrix @ (up[k] - down[k]) / 2
            hessian[k:, k:] += (block.matrix * second.pop((k, k))) @ block.matrix.T
            for (i, j), by_row in second.items():
                hessian[i, j if j < k else slice(k, None)] += by_row.sum() if j < k else block.matrix @ by_row
        dual = np.eye(x.size) / steps[k, k]
        dual[:k, :k] = np.linalg.inv(steps[:k, :k])
        return dual @ gradient, dual @ (np.triu(hessian) + np.triu(hessian, 1).T) @ dual.T
