"""Confidence intervals from a covariance: the delta method, for any function of a lifetime."""

import math
import statistics
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeAlias

import attrs
import numpy as np
import scipy
from numpy.typing import ArrayLike

from mrlframe.errors import FitError, ParameterError, hold_accuracy_warnings, warn_accuracy
from mrlframe.estimation.mle.model_spec import ModelSpec
from mrlframe.lifetime.arrays import as_floats
from mrlframe.lifetime.constructors import as_lifetime
from mrlframe.lifetime.lifetime import Lifetime, Values
from mrlframe.parameters import checked
from mrlframe.protocol import Array, Domain

Quantity: TypeAlias = Callable[[Lifetime], ArrayLike]
"""Any number, or array of numbers, that a lifetime determines."""

LEVEL = Domain(0, 1, typical=(0.8, 0.99))
NEIGHBOUR_STEP = 1e-3
"""In standard errors. A quantity known to 1e-9 then has a slope known to about 1e-5."""


@attrs.frozen(repr=False, eq=False)
class Interval:
    """An estimate with its confidence limits: floats, or arrays of one shape. It unpacks as ``low, high``.

    Attributes
    ----------
    estimate, low, high : float or ndarray
    level : float
        The chance with which the limits are meant to hold the true value.
    method : str
        ``"wald"``, ``"profile"``, ``"delta"``, ``"average"`` or ``"bootstrap"``; for an empirical estimate,
        ``"pointwise"`` or ``"simultaneous"``.
    """

    estimate: Values
    low: Values
    high: Values
    level: float
    method: str

    @classmethod
    def _of(cls, estimate: Array, low: Array, high: Array, level: float, method: str) -> "Interval":
        if estimate.ndim:
            return cls(estimate, low, high, level, method)
        return cls(float(estimate), float(low), float(high), level, method)

    def __iter__(self) -> Iterator[Values]:
        return iter((self.low, self.high))

    def __repr__(self) -> str:
        estimate, low, high = (
            np.array2string(np.asarray(values), formatter={"all": "{:.4g}".format}, separator=", ")
            for values in (self.estimate, self.low, self.high)
        )
        return f"{estimate} ({100 * self.level:g}% {self.method} interval: {low} to {high})"


def _rows(matrix: ArrayLike) -> tuple[tuple[float, ...], ...]:
    values = as_floats("Covariance", "matrix", matrix)
    if values.size and values.ndim != 2:
        raise ParameterError(f"Covariance: matrix must have rows and columns, got shape {values.shape}")
    return tuple(map(tuple, values.tolist()))


def _names(names: Sequence[str]) -> tuple[str, ...]:
    return tuple(names)


@attrs.frozen
class Covariance:
    """The covariance of some estimated parameters, as plain data. ``np.asarray`` gives the matrix.

    Parameters
    ----------
    names : sequence of str
        The parameters, named as in `Fit.params`. Any other is taken as known.
    matrix : array_like
        Symmetric and positive semidefinite, in the order of `names`.

    Examples
    --------
    >>> mf.Covariance(["shape", "scale"], [[0.04, 0.1], [0.1, 25]]).standard_errors
    {'shape': 0.2, 'scale': 5.0}
    """

    names: tuple[str, ...] = attrs.field(converter=_names)
    matrix: tuple[tuple[float, ...], ...] = attrs.field(converter=_rows)

    def __attrs_post_init__(self) -> None:
        size = len(self.names)
        if len(set(self.names)) != size or [len(row) for row in self.matrix] != [size] * size:
            raise ParameterError(f"Covariance: matrix must have one row and one column for each of {self.names}")
        with np.errstate(all="ignore"):
            correlation = self._correlation()
        valid = np.isfinite(correlation).all() and np.allclose(correlation, correlation.T, rtol=0, atol=1e-6)
        # Numbers copied with four digits can make a nearly singular matrix this indefinite.
        if not valid or np.linalg.eigvalsh(correlation).min(initial=0) < -1e-3:
            raise ParameterError(f"Covariance: matrix must be symmetric and positive semidefinite, got {self.matrix}")

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.matrix, dtype=dtype or np.float64).reshape(len(self.names), len(self.names))

    def _correlation(self) -> Array:
        matrix = np.asarray(self)
        errors = np.sqrt(np.where(matrix.diagonal() == 0, 1.0, matrix.diagonal()))
        correlation: Array = matrix / errors / errors[:, None]
        return correlation

    @property
    def standard_errors(self) -> dict[str, float]:
        """The standard error of each parameter."""
        return {name: math.sqrt(self.matrix[i][i]) for i, name in enumerate(self.names)}


def pointwise_tail(owner: str, level: float) -> float:
    """Return the probability that is left on each side of an interval."""
    return (1 - checked(owner, "level", level, LEVEL)) / 2


def simultaneous_tail(owner: str, level: float) -> float:
    """Return the normal tail beyond the height a that |Brownian motion| stays below on [0, 1] with this level."""
    outside = 2 * pointwise_tail(owner, level)
    # By reflection, P(outside) = 4 (Q(a) - Q(3a) + Q(5a) - ...). These terms suffice down to a = 0.1.
    odd, signs = np.arange(1, 100, 2), (-1.0) ** np.arange(50)
    height = scipy.optimize.brentq(lambda a: 4 * signs @ scipy.special.ndtr(-a * odd) - outside, 0.1, 10)
    return float(scipy.special.ndtr(-height))


def normal_score(owner: str, level: float) -> float:
    """Return the number of standard errors on either side of a normal interval."""
    return -statistics.NormalDist().inv_cdf(pointwise_tail(owner, level))


def logit_step(value: Array, step: Array, most: Array | float) -> Array:
    """Move a value by about `step` on the logit scale of (0, most), which is the log scale if `most` is infinite."""
    share = value / most
    result: Array = value / (share + (1 - share) * np.exp(-step / (value * (1 - share))))
    return result


def moved(domain: Domain, value: float, change: float) -> float:
    """Return about ``value + change``, but on a log or logit scale, so that it stays within the domain."""
    if domain.low == -math.inf or value not in domain.interior:
        return value + change
    with np.errstate(all="ignore"):
        return float(domain.low + logit_step(np.array(value - domain.low), np.array(change), domain.high - domain.low))


def evaluate(quantity: Quantity, life: Lifetime) -> Array:
    """Return a user's function of a lifetime as an array."""
    if not callable(quantity):
        raise ParameterError(f"quantity must be a function such as lambda life: life.mrl(0), got {quantity!r:.80}")
    return as_floats(life.name, "the quantity", quantity(life))


def evaluate_like(value: Array, quantity: Quantity, life: Lifetime) -> Array:
    """Return the quantity for another lifetime than the one that gave `value`, or NaN if it does not exist there."""
    try:
        other = evaluate(quantity, life)
    except (ValueError, LookupError):
        return np.full_like(value, np.nan)
    return other if other.shape == value.shape else np.full_like(value, np.nan)


def delta_interval(
    life: Lifetime, covariance: Covariance, quantity: Quantity, *, level: float = 0.95, positive: bool = True
) -> Interval:
    """Return the delta-method interval for any function of a lifetime whose parameters were estimated.

    Parameters
    ----------
    life : Lifetime
        A family, or a mixture of families, perhaps shifted: what `fit` and `fit_mixture` return.
    covariance : Covariance
        Of its estimated parameters.
    quantity : callable
        Takes a lifetime, and returns a number or an array.
    level : float, optional
    positive : bool, optional
        By default the interval is symmetric in the quantity's logarithm, as suits ages and durations.
        Pass False for a quantity that can have either sign.

    Returns
    -------
    Interval
        Where the quantity is infinite, or 0 though `positive`, the limits are NaN, with an `AccuracyWarning`.

    Examples
    --------
    >>> life = mf.distribution("exponential", rate=0.01)
    >>> mf.delta_interval(life, mf.Covariance(["rate"], [[1e-6]]), lambda life: life.mrl(50))
    100 (95% delta interval: 82.2 to 121.7)
    """
    life = as_lifetime(life)
    if not isinstance(covariance, Covariance):
        raise ParameterError(f"{life.name}: covariance must be a Covariance, got {covariance!r:.80}")
    return DeltaMethod.of(life, covariance).interval(quantity, level=level, positive=positive)


@attrs.frozen
class DeltaMethod:
    """An estimated lifetime, and the pair of `neighbours` along each independent direction of its error.

    The lifetimes keep their tables, so a second quantity costs far less than the first.
    """

    lifetime: Lifetime
    neighbours: Sequence[Sequence[Lifetime]]

    @classmethod
    def of(cls, life: Lifetime, covariance: Covariance, *, one_sided: bool = False) -> "DeltaMethod":
        """Prepare for a family, or a mixture of families, with the covariance of its parameters.

        If `one_sided`, the lifetime is itself one of each pair. That halves the work, for errors good to about 1e-3.
        """
        return cls(life, list(neighbours(life, covariance, (2, 0) if one_sided else (1, -1))))

    def value_and_error(self, quantity: Quantity, *, positive: bool) -> tuple[Array, Array]:
        """Return a quantity and its standard error, which is that of its logarithm if it is `positive`."""
        value = evaluate(quantity, self.lifetime)
        if positive and (value < 0).any():
            raise ParameterError(
                f"{self.lifetime.name}: the quantity is negative ({value.min():g}); pass positive=False"
            )
        with hold_accuracy_warnings():
            sides = [
                [value if side is self.lifetime else evaluate_like(value, quantity, side) for side in pair]
                for pair in self.neighbours
            ]
        with np.errstate(all="ignore"):
            step = 2 * NEIGHBOUR_STEP * (value if positive else 1)
            return value, np.sqrt(sum((((up - down) / step) ** 2 for up, down in sides), 0 * value))

    def interval(self, quantity: Quantity, *, level: float, positive: bool) -> Interval:
        """Return what `delta_interval` does."""
        score = normal_score(self.lifetime.name, level)
        value, error = self.value_and_error(quantity, positive=positive)
        with np.errstate(all="ignore"):
            half = score * error
            low, high = (value * np.exp(-half), value * np.exp(half)) if positive else (value - half, value + half)
        if (lost := ~np.isfinite(half) & ~np.isnan(value)).any():
            warn_accuracy(
                f"{self.lifetime.name}: the delta method gives no limits for a quantity of {value[lost][0]:g}, "
                "which does not vary smoothly with the parameters there; use the bootstrap"
            )
        return Interval._of(value, np.where(lost, np.nan, low), np.where(lost, np.nan, high), level, "delta")


def neighbours(life: Lifetime, covariance: Covariance, steps: tuple[int, int] = (1, -1)) -> Iterator[list[Lifetime]]:
    """Yield the lifetimes a small step to either side, along each independent direction of the error."""
    spec, params = ModelSpec.read(life)
    fields = {name: spec.require_known(name) for name in covariance.names}
    variances, directions = np.linalg.eigh(covariance._correlation())
    errors = np.array(list(covariance.standard_errors.values()))
    for direction in (directions * np.sqrt(np.maximum(variances, 0))).T:
        changes = dict(zip(fields, (NEIGHBOUR_STEP * errors * direction).tolist(), strict=True))
        try:
            yield [
                spec.lifetime(
                    params | {name: moved(fields[name], params[name], step * changes[name]) for name in fields}
                )
                if step
                else life
                for step in steps
            ]
        except ParameterError as error:
            raise FitError(f"the delta method needs room on both sides of the estimate, but {error}") from None
