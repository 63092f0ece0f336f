"""The log-likelihood of a regression, with a quadratic whose cost does not grow with the number of coefficients.

A row's log-likelihood depends on the coefficients only through its linear predictor. So it is differenced along the
baseline's parameters and along that one number, and the chain rule gives the rest.
"""

import math
from collections.abc import Iterable

import numpy as np

from mrlframe.estimation.mle.parameter_space import ParameterSpace
from mrlframe.estimation.regression.blocks import Block
from mrlframe.estimation.regression.effects import Effect
from mrlframe.lifetime.evaluation.parameter_sets import parameter_sets
from mrlframe.numerics.optimize.objective import Objective, Quadratic, difference_stencil
from mrlframe.protocol import Array

_CHUNK = 12_000
"""So many ages, over all the baselines in a call, keep a formula's temporaries in the cache."""
_SHRINKS = 6
"""How often probes that cross a constraint are shortened."""


class RegressionLikelihood(Objective):
    """A function of a point of the baseline's `space`, followed by the slopes of the blocks' columns."""

    def __init__(self, space: ParameterSpace, effect: Effect, blocks: Iterable[Block]) -> None:
        super().__init__(self._loglik, space.prepared.noise)
        self.space, self.effect, self.blocks, self.split = space, effect, blocks, len(space.free)

    def _by_row(self, block: Block, x: Array, moves: Array) -> Array:
        """Return each row's log-likelihood after each move: of the baseline's point, and last of every predictor."""
        params, held = self.space.columns(x[: self.split] + moves[:, :-1])
        result = np.full((len(moves), block.count.size), np.nan)
        predictor, most = x[self.split :] @ block.matrix, max(_CHUNK // block.count.size, 1)
        for start in range(0, len(moves) if held.all() else 0, most):
            chunk = slice(start, start + most)
            bases = parameter_sets(self.space.spec.parts[0].family, {name: v[chunk] for name, v in params.items()})
            result[chunk] = block.logliks(self.effect, bases, predictor + moves[chunk, -1:])
        return result

    def _loglik(self, x: Array) -> float:
        stay = np.zeros((1, self.split + 1))
        total = sum(float(self._by_row(block, x, stay)[0] @ block.count) + block.constant for block in self.blocks)
        return total if math.isfinite(total) else -math.inf

    def quadratic(self, x: Array, value: float, probes: Array, *, symmetric: bool = True) -> Quadratic | None:
        """Return the quadratic at x, from differences as long as the `probes`, or None beside a constraint.

        The differences are always symmetric, so that the search's last quadratic is good enough for standard errors.
        """
        axes, lengths, _ = np.linalg.svd(probes[: self.split], full_matrices=False)
        steps = np.zeros((self.split + 1, self.split + 1))
        steps[:-1, :-1], steps[-1, -1] = (axes * lengths).T, np.linalg.norm(probes[self.split :], axis=1).min()
        for _ in range(_SHRINKS):
            gradient, hessian = self._derivatives(x, steps)
            if np.isfinite(gradient).all() and np.isfinite(hessian).all():
                curvature, directions = np.linalg.eigh(-hessian)
                return Quadratic(directions, gradient @ directions, curvature)
            steps /= 16
        return None

    def _derivatives(self, x: Array, steps: Array) -> tuple[Array, Array]:
        """Return the gradient and the Hessian, from differences along the rows of `steps`."""
        k = self.split
        points, weights = difference_stencil(k + 1, True)
        moves, weights = np.vstack([np.zeros(k + 1), points @ steps]), weights.reshape(-1, k + 1, k + 1)
        gradient, hessian = np.zeros(x.size), np.zeros((x.size, x.size))
        for block in self.blocks:
            values = self._by_row(block, x, moves)
            rises = (values[1:] - values[0]) * block.count
            totals, with_predictor = rises.sum(axis=1), weights[:, k].T @ rises
            gradient[:k] += (totals[:k] - totals[k + 1 : 2 * k + 1]) / 2
            gradient[k:] += block.matrix @ (rises[k] - rises[2 * k + 1]) / 2
            hessian[:k, :k] += weights[:, :k, :k].T @ totals
            hessian[:k, k:] += with_predictor[:k] @ block.matrix.T
            hessian[k:, k:] += (block.matrix * with_predictor[k]) @ block.matrix.T
        hessian[k:, :k] = hessian[:k, k:].T
        dual = np.eye(x.size) / steps[k, k]
        dual[:k, :k] = np.linalg.inv(steps[:k, :k])
        return dual @ gradient, dual @ hessian @ dual.T
