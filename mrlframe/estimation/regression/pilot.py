"""A first regression with a power-law hazard, whose likelihood has one peak, to see how the covariates stretch time."""

import math

import attrs
import numpy as np

from mrlframe.errors import FitError
from mrlframe.estimation.mle.model_spec import ModelSpec
from mrlframe.estimation.mle.parameter_space import ParameterSpace
from mrlframe.estimation.mle.prepared_data import PreparedData
from mrlframe.estimation.mle.rows import BLOCK, Rows, take
from mrlframe.estimation.regression.blocks import Block, Blocks
from mrlframe.estimation.regression.effects import TIME
from mrlframe.estimation.regression.likelihood import RegressionLikelihood
from mrlframe.numerics.optimize.local_search import FULL
from mrlframe.numerics.optimize.newton import Iterate, Termination, maximize
from mrlframe.parameters import positive
from mrlframe.protocol import Array


@attrs.frozen
class _PowerLaw:
    """H = (t / scale)^power."""

    power: float = positive()
    scale: float = positive(time_power=1)

    def cumhazard(self, t: Array) -> Array:
        return np.exp(self.power * np.log(t / self.scale))

    def loghazard(self, t: Array) -> Array:
        result: Array = np.log(self.power / self.scale) + (self.power - 1) * np.log(t / self.scale)
        return result


_SPEC = ModelSpec.of([("regression", _PowerLaw)])


@attrs.frozen(eq=False)
class Pilot:
    """The `power` and `slopes` on log life that fit some `rows`, and their ages `adjusted` to the mean covariates."""

    rows: Rows
    blocks: list[Block]
    is_thinned: bool
    power: float
    slopes: Array
    adjusted: PreparedData

    @classmethod
    def of(cls, whole: Blocks, most: int) -> "Pilot":
        """Fit at most about so many rows. Raise a `FitError` if a coefficient has no estimate in any family."""
        rows, matrix = whole.thinned(most)
        cuts = [slice(start, start + BLOCK) for start in range(0, rows.count.size, BLOCK)]
        blocks, prepared = [Block.of(take(rows, cut), matrix[:, cut]) for cut in cuts], PreparedData(rows)
        exposure = float(rows.count @ np.maximum(rows.lower - rows.entry, 0.0))
        first = {"power": 1.0, "scale": exposure / prepared.failures or prepared.failure_age(0.5)}
        # If the power grows without end, a constant hazard tells whether the covariates are to blame.
        for fixed in ({}, {"power": 1.0}):
            loglik = RegressionLikelihood(ParameterSpace(_SPEC, prepared, fixed), TIME, blocks)
            x = np.concatenate([loglik.space.point(first), np.zeros(len(matrix))])
            end = maximize(loglik, Iterate(x, loglik(x)), steps=FULL.steps)
            if end.termination is Termination.CONVERGED:
                point, slopes = np.split(end.x, [loglik.split])
                factor = np.exp(-slopes @ matrix)
                adjusted = PreparedData(Rows(rows.lower * factor, rows.upper * factor, rows.count, rows.entry * factor))
                power = loglik.space.params(point)["power"]
                return cls(rows, blocks, whole.sample.data.count.size > most, power, slopes, adjusted)
        raise FitError(_why_endless(whole, end))


def _why_endless(whole: Blocks, end: Iterate) -> str:
    if end.value == -math.inf or end.quadratic is None:
        return "the ages differ by more than floating point can hold, so no likelihood can be found for them"
    flattest = whole.to_coefficients @ end.quadratic.directions[1:, 0]
    moves = np.abs(flattest) * np.hypot.reduce(whole.sample.root, axis=0)
    names = ", ".join(whole.sample.design.names[i] for i in np.flatnonzero(moves >= moves.max() / 20))
    return (
        f"the effect of {names:.300} has no estimate: the failures are all at one extreme of it, so the likelihood "
        "rises without end as the effect grows; it takes failures at two settings, or fewer terms"
    )
