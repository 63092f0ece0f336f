"""A fitted regression as numbers, and the values and delta-method limits that follow for any number of units."""

import functools
import math
from collections.abc import Callable, Iterator, Mapping
from typing import TypeAlias

import attrs
import numpy as np
from numpy.typing import ArrayLike

from mrlframe.errors import FitError, ParameterError, hold_accuracy_warnings, one_warning, warn_accuracy
from mrlframe.estimation.intervals import NEIGHBOUR_STEP, Covariance, DeltaMethod, Interval, moved, normal_score
from mrlframe.estimation.mle.model_spec import ModelSpec
from mrlframe.estimation.regression.design import Columns, Design
from mrlframe.estimation.regression.effects import Effect, UnitFunction
from mrlframe.lifetime.arrays import as_floats
from mrlframe.lifetime.evaluation.evaluator import Evaluator, evaluator_of
from mrlframe.lifetime.lifetime import Lifetime
from mrlframe.numerics.floats import LOG_RANGE
from mrlframe.protocol import Array

UnitQuantity: TypeAlias = Callable[[Evaluator], UnitFunction]
"""From a baseline to the function that gives some positive quantity for each unit."""

BASELINE = "baseline."
"""Starts the name of a baseline's parameter in the covariance, as a covariate may be called ``shape`` too."""
_PREDICTOR_STEP = 1e-4
"""A quantity known to 1e-9 then has a slope known to 1e-5, even for a Weibull shape of 100."""
_BLOCK = 16_000
"""A block's temporaries stay in the processor's cache, and memory does not grow with the number of units."""


@attrs.frozen(unsafe_hash=False)
class Equation:
    """A unit's life is the `baseline` under the `effect` of (x - `means`) . `coefficients`."""

    baseline: Lifetime
    effect: Effect
    design: Design
    means: tuple[float, ...]
    coefficients: tuple[float, ...]
    covariance: Covariance | None

    def centred(self, columns: Columns) -> Array:
        """Return the design matrix less its means, with a column for each unit, from flat columns."""
        matrix = self.design.matrix(columns)
        matrix -= np.array(self.means)[:, None]
        return matrix

    def predictor(self, centred: Array) -> Array:
        """Return each unit's linear predictor."""
        predictor: Array = np.array(self.coefficients) @ centred
        if not np.abs(predictor).max(initial=0) < LOG_RANGE:
            raise ParameterError(f"the covariates are so far from those seen that the {self.effect.ratio} overflows")
        return predictor

    def predictors(self, columns: Columns) -> Array:
        """Return each unit's linear predictor, from columns that broadcast."""
        return self.values(lambda _: lambda predictor: predictor, columns)

    def values(self, quantity: UnitQuantity, columns: Columns, **arguments: ArrayLike) -> Array:
        """Return a quantity for each unit. The columns and the arguments broadcast."""
        function, units = quantity(evaluator_of(self.baseline)), _Units.of(columns, arguments)
        result = np.empty(units.shape)
        with np.errstate(all="ignore"), one_warning():
            for block, some, given in units:
                result.reshape(-1)[block] = function(self.predictor(self.centred(some)), *given)
        return result

    def interval(self, quantity: UnitQuantity, columns: Columns, level: float, **arguments: ArrayLike) -> Interval:
        """Return a quantity for each unit, with limits that are symmetric in its logarithm."""
        score, units = normal_score(self.baseline.name, level), _Units.of(columns, arguments)
        estimate, low, high = (np.empty(units.shape) for _ in range(3))
        with np.errstate(all="ignore"), one_warning():
            function = quantity(evaluator_of(self.baseline))
            sides = [[quantity(evaluator_of(life)) for life in pair] for pair in self._neighbours]
            for block, some, given in units:
                centred = self.centred(some)
                predictor = self.predictor(centred)
                value = estimate.reshape(-1)[block] = function(predictor, *given)
                with hold_accuracy_warnings():
                    factor = np.exp(score * self._log_error(function, sides, centred, predictor, given))
                if (lost := np.isnan(factor) & ~np.isnan(value)).any():
                    warn_accuracy(
                        f"{self.baseline.name}: the delta method gives no limits for a value of {value[lost][0]:g}, "
                        "which does not vary smoothly with the parameters there"
                    )
                low.reshape(-1)[block], high.reshape(-1)[block] = value / factor, value * factor
        return Interval._of(estimate, low, high, level, "delta")

    def _log_error(
        self,
        function: UnitFunction,
        sides: list[list[UnitFunction]],
        centred: Array,
        predictor: Array,
        given: list[Array],
    ) -> Array:
        """Return the standard error of the quantity's logarithm."""
        longer, shorter = (function(predictor + step, *given) for step in (_PREDICTOR_STEP, -_PREDICTOR_STEP))
        errors = self._root[-len(self.coefficients) :].T @ centred
        errors *= np.log(longer / shorter) / (2 * _PREDICTOR_STEP)
        for error, (up, down) in zip(errors, sides, strict=False):
            error += np.log(up(predictor, *given) / down(predictor, *given)) / (2 * NEIGHBOUR_STEP)
        result: Array = np.sqrt(np.einsum("ij,ij->j", errors, errors))
        return np.where(np.isfinite(result), result, np.nan)

    def delta_method(self, columns: Columns) -> DeltaMethod:
        """Return the delta method for any function of the lifetime of one unit."""
        predictor, centred = self.predictors(columns).item(), self.centred(columns)
        moves = (NEIGHBOUR_STEP * self._root[-len(self.coefficients) :].T @ centred)[:, 0]
        size = len(self._neighbours)
        # The directions that leave the baseline alone all move the one predictor, so together they are one.
        shifts = [*moves[:size], np.linalg.norm(moves[size:])]
        pairs = [
            [self.effect.lifetime(up, predictor + shift), self.effect.lifetime(down, predictor - shift)]
            for (up, down), shift in zip([*self._neighbours, [self.baseline] * 2], shifts, strict=True)
        ]
        return DeltaMethod(self.effect.lifetime(self.baseline, predictor), pairs)

    def neighbours(self) -> Iterator[list[tuple[Lifetime, Array]]]:
        """Yield the baseline and the coefficients a small step to either side, along each independent error."""
        coefficients = np.array(self.coefficients)
        for index, move in enumerate(NEIGHBOUR_STEP * self._root[-coefficients.size :].T):
            up, down = self._neighbours[index] if index < len(self.varied) else [self.baseline] * 2
            yield [(up, coefficients + move), (down, coefficients - move)]

    def contrast_error(self, change: Array) -> Array:
        """Return the standard error of the change in the predictor, for each column of changes in the matrix."""
        result: Array = np.linalg.norm(self._root[-len(self.coefficients) :].T @ change, axis=0)
        return result

    @functools.cached_property
    def varied(self) -> list[str]:
        """The baseline's parameters that are in the covariance, which has them before the coefficients."""
        names = self.covariance.names[: -len(self.coefficients)] if self.covariance else ()
        return [name.removeprefix(BASELINE) for name in names]

    @functools.cached_property
    def _root(self) -> Array:
        """The lower triangle whose columns are independent errors, so that only the first few move the baseline."""
        assert self.covariance is not None
        variances, directions = np.linalg.eigh(self.covariance._correlation())
        # Unlike Cholesky's method, this takes a matrix that is singular to rounding.
        triangle = np.linalg.qr((directions * np.sqrt(np.maximum(variances, 0))).T).R
        return np.asarray(triangle * list(self.covariance.standard_errors.values()), dtype=np.float64).T

    @functools.cached_property
    def _neighbours(self) -> list[list[Lifetime]]:
        """The baselines a small step to either side, along each error that moves them."""
        spec, params = ModelSpec.read(self.baseline)
        size = len(self.varied)

        def after(step: Array) -> Lifetime:
            changes = zip(self.varied, step.tolist(), strict=True)
            return spec.lifetime(params | {name: moved(spec.domains[name], params[name], by) for name, by in changes})

        try:
            return [[after(step), after(-step)] for step in NEIGHBOUR_STEP * self._root[:size, :size].T]
        except ParameterError as error:
            raise FitError(f"the delta method needs room on both sides of the estimate, but {error}") from None


@attrs.frozen(eq=False)
class _Units:
    """Covariates and other arguments, broadcast to one shape. It yields flat blocks of them, each with its place."""

    shape: tuple[int, ...]
    columns: Columns
    arguments: list[Array]

    @classmethod
    def of(cls, columns: Columns, arguments: Mapping[str, ArrayLike]) -> "_Units":
        given = {name: as_floats("regression", name, values) for name, values in arguments.items()}
        try:
            shape = np.broadcast_shapes(*(array.shape for array in [*given.values(), *columns.values()]))
        except ValueError:
            shapes = ", ".join(f"{name} {array.shape}" for name, array in [*given.items(), *columns.items()])
            raise ParameterError(f"regression: the shapes of {shapes} do not broadcast") from None
        return cls(shape, columns, list(given.values()))

    def _flat(self, array: Array, block: slice) -> Array:
        whole = np.broadcast_to(array, self.shape)
        return whole[block] if whole.ndim == 1 else whole.flat[block]

    def __iter__(self) -> Iterator[tuple[slice, Columns, list[Array]]]:
        for start in range(0, math.prod(self.shape), _BLOCK):
            block = slice(start, start + _BLOCK)
            columns = {name: self._flat(column, block) for name, column in self.columns.items()}
            yield block, columns, [self._flat(argument, block) for argument in self.arguments]
