"""The covariance of an estimate, from the curvature of the log-likelihood."""

from collections.abc import Mapping

import numpy as np

from mrlframe.estimation.mle.parameter_space import LogLikelihood, ParameterSpace
from mrlframe.numerics.optimize.objective import Objective, Quadratic
from mrlframe.protocol import Array

AGREEMENT = 0.02
"""Where the likelihood is smooth, probes of two lengths give variances that agree far better than this."""


def covariance(space: ParameterSpace, params: Mapping[str, float]) -> Array | None:
    """Return the inverse of the observed information for the free parameters, or None at a constraint."""
    if not space.free:
        return np.empty((0, 0))
    try:
        # A sizeable move grows with the distance from the centre, and a ridge that bends there is straight in these.
        y = np.arcsinh(space.point(params))
    except (ValueError, ArithmeticError):
        return None
    # The finely binned data have the curvature of all the data to many digits.
    quadratic = _curvature(LogLikelihood(space, space.prepared.likelihoods[:2][-1]).through(np.sinh), y)
    if quadratic is None:
        return None
    steps = 1e-6 * np.eye(y.size)
    sides = [(space.params(np.sinh(y + step)), space.params(np.sinh(y - step))) for step in steps]
    jacobian = np.array([[(up[name] - down[name]) / 2e-6 for up, down in sides] for name in space.free])
    root = jacobian @ quadratic.directions / np.sqrt(quadratic.curvature)
    matrix: Array = root @ root.T
    return matrix if np.isfinite(matrix).all() and matrix.diagonal().all() else None


def _curvature(loglik: Objective, x: Array) -> Quadratic | None:
    top = loglik(x)

    def measured(earlier: Quadratic | None, drop: float, longest: float, rounds: int) -> Quadratic | None:
        for _ in range(rounds):
            earlier = earlier and loglik.quadratic(x, top, earlier.probes(drop, longest), symmetric=True)
        return earlier

    fine = measured(loglik.quadratic(x, top, 1e-4 * np.eye(x.size)), 1e6 * loglik.noise, 5e-4, 2)
    coarse = measured(fine, 4e6 * loglik.noise, 1e-3, 1)
    if fine is None or coarse is None:
        return None
    if fine.curvature[0] > 0 and np.allclose(fine.curvature, coarse.curvature, rtol=AGREEMENT, atol=0):
        return fine
    # At a kink the curvature depends on the probe. What matters is the one across about a standard error.
    wide = measured(coarse, 0.5, 0.3, 5)
    return wide if wide and wide.curvature[0] > 0 else None
