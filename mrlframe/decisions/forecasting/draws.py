"""The doubt about an estimate, as weighted draws of the cumulative hazards that units have yet to face.

The logarithm of each such hazard is taken as linear in the estimate's normal error. For a Weibull life that is a normal
draw of the shape and of log H at a central age, in which the likelihood is nearly normal however few have failed. A
draw of the parameters themselves would leave the likelihood's curved ridge, and might not be a lifetime at all.
"""

from collections.abc import Callable

import attrs
import numpy as np
import scipy

from mrlframe.decisions.forecasting.models import UnitLives, WeightedEstimate
from mrlframe.estimation.intervals import NEIGHBOUR_STEP
from mrlframe.protocol import Array

_REACH = 4.5
"""In standard errors, which leaves out a chance of 7e-6."""
_STEEPEST = 2.0
"""Just after an estimated threshold log H is far from linear. Its slope is held to this many times the fleet's."""


@attrs.frozen(eq=False)
class LogLinear:
    """Cumulative hazards that rise along their last axis, with the slopes of their logarithms in standard errors."""

    values: Array
    slopes: Array

    def at(self, errors: Array) -> Array:
        """Return the hazards for each row of errors."""
        drawn: Array = self.values * np.exp(np.tensordot(errors, self.slopes, axes=1).clip(max=100))
        # A large error could make one fall. It is then held level, outwards from where it is best known.
        doubt = np.where(self.slopes.any(axis=0), np.square(self.slopes).sum(axis=0), np.inf)
        beyond = np.arange(doubt.shape[-1]) >= doubt.argmin(axis=-1, keepdims=True)
        rising = np.where(beyond, np.maximum.accumulate(np.where(beyond, drawn, 0.0), axis=-1), drawn)
        return np.minimum.accumulate(rising[..., ::-1], axis=-1)[..., ::-1]


def linearised(
    candidate: WeightedEstimate, gains: Callable[[UnitLives], list[Array]], counts: Array
) -> list[LogLinear]:
    """Return the hazards that `gains` gives, with the first error along the direction that moves the failures most.

    The first of the hazards has a row for each group of `counts` units, and ends at the horizon.
    """
    values = gains(candidate.estimate)
    sides = [(gains(up), gains(down)) for up, down in candidate.neighbours]
    logs = [np.log([up[i] / down[i] for up, down in sides]) for i in range(len(values))]
    slopes = [np.where(np.isfinite(log), log, 0.0) / (2 * NEIGHBOUR_STEP) for log in logs]

    last = values[0][:, -1]
    influence = counts * -np.expm1(-last)
    direction = slopes[0][:, :, -1] @ influence / (influence.sum() or 1.0)
    if candidate.has_estimated_start:
        limit = _STEEPEST * np.linalg.norm(slopes[0][:, :, -1], axis=0) @ influence / (influence.sum() or 1.0)
        slopes = [slope * np.fmin(limit / np.linalg.norm(slope, axis=0), 1.0) for slope in slopes]
    axes = np.linalg.qr(direction[:, None], mode="complete").Q
    return [LogLinear(value, np.tensordot(axes.T, slope, axes=1)) for value, slope in zip(values, slopes, strict=True)]


def normal_nodes(count: int, dimensions: int) -> tuple[Array, Array]:
    """Return points and weights for a standard normal vector. Nothing is random, so the limits never vary.

    The first coordinate, which matters most, is evenly spaced and carries the weights. The others are Roberts's
    low-discrepancy sequence.
    """
    first = np.linspace(-_REACH, _REACH, count)
    ratio = 2.0
    for _ in range(30):
        ratio = (1 + ratio) ** (1 / max(dimensions, 2))
    places = np.arange(count) - (count - 1) / 2
    others = scipy.special.ndtri((0.5 + places[:, None] * ratio ** -np.arange(1, dimensions)) % 1)
    weights = np.exp(-(first**2) / 2)
    return np.column_stack([first, others.clip(-_REACH, _REACH)]), weights / weights.sum()
