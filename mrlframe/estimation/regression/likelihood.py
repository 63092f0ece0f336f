"""The log-likelihood of a regression, with a quadratic whose cost does not grow with the number of coefficients.

A row's log-likelihood depends on the coefficients only through its linear predictor. So it is differenced along the
baseline's parameters and along that one number, and the chain rule gives the rest.
"""

import math
from collections.abc import Iterable

import numpy as np

from mrlframe.estimation.mle.parameter_space import CHUNK, ParameterSpace
from mrlframe.estimation.mle.time_scaling import scaling
from mrlframe.estimation.regression.blocks import Block
from mrlframe.estimation.regression.effects import TIME, Effect
from mrlframe.lifetime.evaluation.parameter_sets import parameter_sets
from mrlframe.numerics.optimize.objective import Objective, Quadratic, difference_stencil
from mrlframe.protocol import Array

_SHRINKS = 6
"""How often probes that cross a constraint are shortened."""


class RegressionLikelihood(Objective):
    """A function of a point of the baseline's `space`, followed by the slopes of the blocks' columns."""

    def __init__(self, space: ParameterSpace, effect: Effect, blocks: Iterable[Block]) -> None:
        super().__init__(self._loglik, space.prepared.noise)
        self.space, self.effect, self.blocks, self.split = space, effect, blocks, len(space.free)
        self._stretch = _stretch(space) if effect == TIME else np.empty((0, self.split))

    def _by_row(self, block: Block, x: Array, moves: Array) -> Array:
        """Return each row's log-likelihood after each move: of the baseline's point, and last of every predictor."""
        params, held = self.space.columns(x[: self.split] + moves[:, :-1])
        result = np.full((len(moves), block.count.size), np.nan)
        predictor, most = x[self.split :] @ block.matrix, max(CHUNK // block.count.size, 1)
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
        k, stretch = self.split, self._stretch
        # A stretch of the baseline's time is a move of every predictor, and needs no differences of its own.
        across = np.eye(k) - stretch.T @ np.linalg.pinv(stretch.T)
        axes, lengths, _ = np.linalg.svd(across @ probes[:k], full_matrices=False)
        steps = (axes * lengths).T[: k - len(stretch)]
        shift = float(np.linalg.norm(probes[k:], axis=1).min())
        for shrunk in 16.0 ** -np.arange(_SHRINKS):
            gradient, hessian = self._differences(x, shrunk * steps, shrunk * shift)
            if np.isfinite(gradient).all() and np.isfinite(hessian).all():
                dual = np.eye(x.size) / (shrunk * shift)
                dual[:k, :k] = np.linalg.inv(shrunk * np.vstack([steps, shift * stretch]))
                curvature, directions = np.linalg.eigh(-dual @ hessian @ dual.T)
                return Quadratic(directions, dual @ gradient @ directions, curvature)
        return None

    def _differences(self, x: Array, steps: Array, shift: float) -> tuple[Array, Array]:
        """Return first and second differences along the `steps`, and then by `shift` along any stretch and slope."""
        k = len(steps)
        points, weights = difference_stencil(k + 1, True)
        moves = np.vstack([np.zeros(self.split + 1), np.column_stack([points[:, :k] @ steps, points[:, k] * shift])])
        weights = weights.reshape(-1, k + 1, k + 1)
        gradient, hessian = np.zeros(x.size), np.zeros((x.size, x.size))
        for block in self.blocks:
            values = self._by_row(block, x, moves)
            rises = (values[1:] - values[0]) * block.count
            totals, with_predictor = rises.sum(axis=1), weights[:, k].T @ rises
            matrix = np.vstack([np.ones((len(self._stretch), block.count.size)), block.matrix])
            gradient[:k] += (totals[:k] - totals[k + 1 : 2 * k + 1]) / 2
            gradient[k:] += matrix @ (rises[k] - rises[2 * k + 1]) / 2
            hessian[:k, :k] += weights[:, :k, :k].T @ totals
            hessian[:k, k:] += with_predictor[:k] @ matrix.T
            hessian[k:, k:] += (matrix * with_predictor[k]) @ matrix.T
        hessian[k:, :k] = hessian[:k, k:].T
        return gradient, hessian


def _stretch(space: ParameterSpace) -> Array:
    """Return, as a row, the move of any point that makes life e times as long; or no row if there is no such move."""
    found = scaling(space.spec.parts[0].family)
    move = dict.fromkeys(space.free, 0.0)
    for name, rule in found.rules.items():
        domain = space.spec.domains[name]
        ends = (-math.inf if rule.adds else 0, math.inf)
        if name not in move or rule.on or domain.included_ends or (domain.low, domain.high) != ends:
            return np.empty((0, len(move)))
        move[name] = rule.power
    return np.array([list(move.values())]) if found.exact and any(move.values()) else np.empty((0, len(move)))
