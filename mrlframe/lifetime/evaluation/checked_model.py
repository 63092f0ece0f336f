"""A model's own formulas behind guards: its support, its fast paths, and the checks on what it returns."""

import functools
import math
from collections.abc import Callable

import numpy as np

from mrlframe.errors import PROMISED_ACCURACY, FormulaError, ParameterError, may_be_wrong, warn_accuracy
from mrlframe.numerics.arithmetic.rounded import Rounded
from mrlframe.numerics.floats import EPS
from mrlframe.protocol import Array, LifeDistribution
from mrlframe.representations.calling import declared_ages
from mrlframe.representations.printed import Formulas, Remembered
from mrlframe.representations.survival import FromChance

_ROUNDING = 1e-12
"""A cumulative hazard may be negative, or fall, by this much: a formula such as -log(sf) cannot do better."""
_RELATIVE_ROUNDING = 1e-7
"""A fall below this share of the value is taken for noise. The error estimates report it; it is not refused."""
_LAST_OF_ONE = 38.0
"""The cumulative hazard from which 1 - cdf is 0."""


def falls(earlier: Array, later: Array) -> Array:
    """Return a positive number wherever a cumulative hazard falls by more than noise."""
    fall = earlier * (1 - _RELATIVE_ROUNDING) - _ROUNDING - later
    if (fall > 0).any():
        # A survival function that is written as 1 - cdf wavers in the last bits of 1 until it becomes 0.
        fall -= np.where(earlier < _LAST_OF_ONE, np.log1p(8 * EPS * np.exp(earlier)), 0.0)
    return fall


def nonnegative_cumhazard(values: Array) -> Array:
    """Return a formula's H with 0 where it is negative by rounding, and NaN where it is so by more."""
    return values if values.min() > 0 else np.where(values < -_ROUNDING, np.nan, np.abs(np.maximum(values, 0.0)))


def checked_support(owner: str, ends: Array) -> tuple[float, float]:
    """Return the two ends of a support, or say what is wrong with them."""
    if ends.shape != (2,) or not 0 <= ends[0] < ends[1]:
        got = tuple(ends.ravel().tolist())
        raise ParameterError(f"{owner}: the support must be (low, high) with 0 <= low < high, got {got}")
    return float(ends[0]), float(ends[1])


class CheckedModel:
    """Calls a model as the protocol promises, and extends its formulas to every age.

    Like all that lies behind `Lifetime`, it takes flat float64 arrays and leaves NumPy's warnings to its caller.
    """

    def __init__(self, model: LifeDistribution, name: str) -> None:
        if isinstance(model, type) or not callable(getattr(model, "cumhazard", None)):
            raise ParameterError(f"a lifetime needs an object with a cumhazard method, got {model!r}")
        self.model, self.name = model, name
        self._formulas = Formulas(model, lambda: name)
        self.low, self.high = checked_support(name, declared_ages(model, "support", lambda: name))

    def kinks(self) -> Array:
        """Return the declared kinks that lie inside the support."""
        ages = declared_ages(self.model, "kinks", lambda: self.name)
        return ages[(ages > self.low) & (ages < self.high)]

    def room(self, t: Array) -> Array:
        """Return the distance from each age to the nearer end of the support."""
        return np.minimum(t - self.low, self.high - t)

    def offers(self, method: str) -> bool:
        """Tell whether the model has a fast path. A printed H has an error, although its model declares none."""
        declared = callable(getattr(self.model, method, None))
        return declared or (method == "cumhazard_error" and self._formulas.is_inexact())

    def call(self, method: str, t: Array) -> Array:
        """Call one of the model's formulas at ages inside the support."""
        if method in ("cumhazard", "cumhazard_error") and self._printed_cumhazard and t.size:
            found = self._printed_cumhazard(t)
            result: Array = found.value if method == "cumhazard" else found.error
            return result
        return self._formulas(method, t)

    @functools.cached_property
    def _printed_cumhazard(self) -> Callable[[Array], Rounded] | None:
        """H with its error, if they come from one printed formula. Each is often asked for after the other."""
        model = self.model
        if isinstance(model, FromChance) and type(model).cumhazard is FromChance.cumhazard:
            return Remembered(model._cumhazard_with_error)
        declared = callable(getattr(model, "cumhazard_error", None))
        return None if declared or not self._formulas.is_inexact() else Remembered(self._formulas.cumhazard_with_error)

    def is_printed(self, method: str) -> bool:
        """Tell whether one of the model's formulas needs more than floats to keep its digits."""
        return self._formulas.route(method).tracked

    def with_error(self, method: str, t: Array) -> Rounded:
        """Do as `call`, and also return the absolute errors, which are known only for a printed formula."""
        return self._formulas.tracked(method, t) or Rounded(self._formulas(method, t), np.zeros_like(t))

    @property
    def obstacle(self) -> str:
        """The advice for a formula that has had to stay in floats, if there is one."""
        own = self.model._obstacle() if hasattr(self.model, "_obstacle") else ""
        return own or self._formulas.obstacle()

    @property
    def digits_hint(self) -> str:
        """The end of a warning about digits that the model's formula has lost."""
        obstacle = self.obstacle
        return f"; the function that defines the lifetime has too few digits there{obstacle and ': '}{obstacle}"

    def piecewise(self, t: Array, inside: Callable[[Array], Array], before: float, after: float) -> Array:
        """Return `inside` strictly within the support, constants on either side, and NaN for NaN."""
        if t.size and t.min() > self.low and t.max() < self.high:
            return inside(t)
        result = np.where(t <= self.low, before, np.where(t >= self.high, after, np.nan))
        within = (t > self.low) & (t < self.high)
        if within.any():
            result[within] = inside(t[within])
        return result

    def cumhazard(self, t: Array) -> Array:
        """Return H at any ages. NaN stands for a value that is NaN or negative; `require_valid` refuses it."""
        return self.piecewise(t, self._cumhazard_inside, 0.0, math.inf)

    def _cumhazard_inside(self, t: Array) -> Array:
        return nonnegative_cumhazard(self.call("cumhazard", t))

    def cumhazard_error(self, t: Array) -> Array:
        """Return the absolute error of H at any ages, which is 0 for a model that declares none."""
        if not self.offers("cumhazard_error"):
            return np.zeros_like(t)
        error = self.piecewise(t, lambda t: self.call("cumhazard_error", t), 0.0, 0.0)
        return np.where(np.isnan(error), 0.0, error)

    def valid_cumhazard(self, t: Array) -> Array:
        """Return H at any ages, or raise a `FormulaError`."""
        return self.require_valid("cumhazard", t, self.cumhazard(t))

    def valid(self, method: str, t: Array, least: float = 0.0) -> Array:
        """Return another of this object's functions at any ages, or raise a `FormulaError`."""
        return self.require_valid(method, t, getattr(self, method)(t), least)

    def require_valid(self, method: str, t: Array, values: Array, least: float = 0.0) -> Array:
        """Return `values`, unless one of them is NaN or below `least` at an age that is a number."""
        if values.size and not values.min() >= least:
            wrong = ~(values >= least) & ~np.isnan(t)
            if wrong.any():
                age, value = t[wrong][:1], values[wrong][0]
                if method == "cumhazard":
                    value = self.call(method, age)[0]
                raise FormulaError(
                    f"{self.name}: {method} must be a number{' and not negative' if least == 0 else ''}, "
                    f"got {value:g} at age {age[0]:.10g}"
                )
        return values

    def require_rising(self, t: Array, cumhazard: Array) -> None:
        """Raise a `FormulaError` if H falls anywhere along the last axis."""
        fall = falls(cumhazard[..., :-1], cumhazard[..., 1:]) > 0
        if fall.any() and self.offers("cumhazard_error"):
            # A fall within the model's own error is noise, as in 1 - cdf, and is warned of where it matters.
            before, after = cumhazard[..., :-1][fall], cumhazard[..., 1:][fall]
            fall[fall.copy()] = ~(before - after < 4 * self.call("cumhazard_error", t[..., :-1][fall]))
        # Ages that crowd into a few floats may themselves be out of order.
        if fall.any() and (fall := fall & (t[..., 1:] > t[..., :-1])).any():
            start, stop = t[..., :-1][fall][0], t[..., 1:][fall][0]
            raise FormulaError(
                f"{self.name}: cumhazard must not fall, but it goes from {cumhazard[..., :-1][fall][0]:.10g} "
                f"at age {start:.10g} down to {cumhazard[..., 1:][fall][0]:.10g} at age {stop:.10g}"
            )

    def report(self, quantity: str, t: Array, error: Array | float, hint: str = "") -> None:
        """Warn if an estimated relative error breaks the promise, naming the worst age."""
        if t.size and np.asarray(error).max() > PROMISED_ACCURACY:
            errors = np.broadcast_to(error, t.shape)
            worst = int(errors.argmax())
            warn_accuracy(f"{self.name}: the {quantity} at age {t[worst]:.10g} {may_be_wrong(errors[worst])}{hint}")
