"""What the representations share: calling a formula, caching its integral, and judging where it breaks down."""

import math
from typing import Any

import numpy as np

from mrlframe.errors import PROMISED_ACCURACY, FormulaError
from mrlframe.numerics.breakdown import has_overflowed
from mrlframe.numerics.floats import LOG2, TINY
from mrlframe.numerics.integrate.log_cumulative import LogCumulative
from mrlframe.numerics.integrate.log_panels import Function
from mrlframe.protocol import Array
from mrlframe.representations.calling import declared_ages
from mrlframe.representations.printed import Formulas

_EARLIEST = 1e-14
"""A formula may break down before this share of the typical life."""
_LONGEST_LIFE = 1e12
"""A longer typical life than this is that of units that hardly ever fail."""
SEARCHES = (2**15, 2**21)
"""How many ages are tried for a mode that the panels missed. The last finds one of 1e-6 of the age."""
_MOST_PEAKS = 256
_NOISY, _REMOTE_RATE = 1e-9, math.log(1e5)
"""The error at which a rate is noise, and the least log of rate times age at which that is far beyond any survivor."""


def log_of(values: Array) -> Array:
    """Return the logarithm, taking a value that has lost digits to underflow for 0."""
    return np.log(np.where(np.abs(values) < TINY, 0.0, values))


def absolute_error(relative: Array, log_value: Array) -> Array:
    """Return the absolute error of a value, but do not let one that matters to its logarithm underflow to 0."""
    floor = np.where(relative >= PROMISED_ACCURACY * np.maximum(-log_value, 1), 1e-6 * TINY, 0.0)
    return np.fmax(relative * np.exp(log_value), floor)


class Represented:
    """Access to a family's formulas and support, and a cache that is no part of its value or its pickle."""

    __slots__ = ("_cache", "_caller")
    _cache: LogCumulative
    _caller: Formulas

    def __getstate__(self) -> Any:
        return getattr(self, "__dict__", None)

    def _title(self) -> str:
        return type(self).__name__

    def _formulas(self) -> Formulas:
        if not hasattr(self, "_caller"):
            object.__setattr__(self, "_caller", Formulas(self, self._title))
        return self._caller

    def _obstacle(self) -> str:
        return self._formulas().obstacle()

    def _call(self, formula: str, t: Array) -> Array:
        return self._formulas()(formula, t)

    def _log_of(self, formula: str, t: Array) -> Array:
        """Return the logarithm of a rate or a density. A value of which no digit is known is taken for 0."""
        found = self._formulas().tracked(formula, t, np.log)
        if found is None:
            return log_of(self._call(formula, t))
        logs = np.where((found.error == np.inf) & np.isfinite(found.value), -np.inf, found.value)
        return logs if formula == "pdf" else self._before_noise(t, logs, found.error)

    def _before_noise(self, t: Array, log_rate: Array, error: Array) -> Array:
        """Return a rate's logarithm, but NaN from the first remote age at which it is noise, as if it had overflowed.

        A quotient such as pdf / sf loses digits in step with H, and panels would be refined in vain to follow it.
        """
        noisy = (error > _NOISY) & (log_rate + np.log(t) > _REMOTE_RATE)
        if self._ends()[1] < math.inf or not noisy.any():
            return log_rate
        return np.where(t >= t[noisy].min(), np.nan, log_rate)

    def _ends(self) -> tuple[float, float]:
        low, high = declared_ages(self, "support", self._title).tolist()
        return low, high

    def _hints(self) -> Array:
        return declared_ages(self, "kinks", self._title)

    def _integral(self) -> LogCumulative:
        if not hasattr(self, "_cache"):
            with np.errstate(all="ignore"):
                object.__setattr__(self, "_cache", self._integrate())
        return self._cache

    def _integrate(self) -> LogCumulative:
        raise NotImplementedError

    def _searched(self, log_function: Function, count: int) -> LogCumulative:
        """Integrate again, with knots on the highest local maxima among `count` ages spread over thirty decades."""
        low, high = self._ends()
        ages = low + np.geomspace(*((1e-15, 1e15) if high == math.inf else ((high - low) * 1e-9, high - low)), count)
        values = np.concatenate([log_function(block) for block in np.array_split(ages[:-1], count // 2**14)])
        peaks = 1 + np.flatnonzero((values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:]))
        highest = peaks[values[peaks].argsort()[-_MOST_PEAKS:]]
        return LogCumulative(log_function, low, high, np.append(self._hints(), ages[highest]))

    def _refusal(self, formula: str, rule: str, age: float, hint: str = "") -> FormulaError:
        value = self._call(formula, np.array([age]))[0]
        return FormulaError(f"{self._title()}: {formula} must be {rule}, got {value:g} at age {age:.10g}{hint}")

    def _breakdown(self, integral: LogCumulative) -> float:
        """Return the first age, absurdly early ones aside, at which the integrand is negative or not a number."""
        if not integral.undefined.size:
            return math.inf
        low = self._ends()[0]
        typical = integral.reaching(min(0.0, integral.total - LOG2)) - low
        ages = integral.undefined[integral.undefined - low > _EARLIEST * min(typical, _LONGEST_LIFE)]
        return float(ages[0]) if ages.size else math.inf

    def _sum_so_far(self, t: Array) -> Array:
        """Return the log of the integral up to each age, which is unknown once the integrand has broken down."""
        integral = self._integral()
        return np.where(t < self._breakdown(integral), integral.before(t), np.nan)

    def _untimely(self, integral: LogCumulative) -> float | None:
        """Return the age at which a rate breaks down, if units are left by then."""
        age = self._breakdown(integral)
        return None if age == math.inf or has_overflowed(age, np.exp(integral.before(np.array([age]))[0])) else age
