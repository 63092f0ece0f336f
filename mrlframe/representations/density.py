"""A lifetime from its density."""

import math

import numpy as np

from mrlframe.errors import PROMISED_ACCURACY, FormulaError
from mrlframe.numerics.breakdown import FEW_SURVIVORS, has_overflowed
from mrlframe.numerics.derivative import differentiate
from mrlframe.numerics.floats import LOG2
from mrlframe.numerics.integrate.log_cumulative import LogCumulative
from mrlframe.numerics.integrate.log_panels import Mask
from mrlframe.numerics.logspace import log1mexp
from mrlframe.protocol import Array
from mrlframe.representations.represented import SEARCHES, Represented, absolute_error

MASS_TOLERANCE = 1e-6
"""A density whose constant was typed to seven digits is normalised, with a warning; a worse one is refused."""
_DIGITS_LOST = 1e5
"""From this H on, log f + H has lost five digits, and the hazard is read from the slope of H."""


class FromPdf(Represented):
    """A base class for a family that defines only ``pdf(t)`` or ``logpdf(t)``.

    The density is integrated from both ends, so neither tail is 1 less the other. It must integrate to 1.

    Examples
    --------
    >>> import attrs
    >>> from mrlframe.plugin import FromPdf, positive
    >>> @attrs.frozen
    ... class Lindley(FromPdf):
    ...     rate: float = positive()
    ...
    ...     def logpdf(self, t):
    ...         return np.log(self.rate**2 / (1 + self.rate)) + np.log1p(t) - self.rate * t
    >>> round(mf.Lifetime(Lindley(1.0)).mrl(998), 9)
    1.001
    """

    __slots__ = ()

    def _logpdf(self, t: Array) -> Array:
        return self._call("logpdf", t) if hasattr(self, "logpdf") else self._log_of("pdf", t)

    def _integrate(self) -> LogCumulative:
        formula = "logpdf" if hasattr(self, "logpdf") else "pdf"
        low, high = self._ends()
        integral = LogCumulative(self._logpdf, low, high, self._hints(), dear=self._formulas().route(formula).tracked)
        age, left_over = self._breakdown(integral), math.exp(-FEW_SURVIVORS)
        few_left = integral.total >= -MASS_TOLERANCE and age >= integral.reaching(integral.total - left_over)
        negative = formula == "pdf" and (self._call("pdf", integral.undefined) * integral.undefined < -left_over).any()
        if not has_overflowed(age, math.inf if few_left and not negative else 0.0):
            raise self._refusal(formula, "a number" if formula == "logpdf" else "a number and not negative", age)
        for count in SEARCHES:
            if integral.total < -MASS_TOLERANCE:
                integral = self._searched(self._logpdf, count)
        mass = float(np.exp(integral.total))
        if mass == math.inf or not abs(mass - 1) <= MASS_TOLERANCE + min(10 * np.exp(integral.total_error), 0.01):
            hint = "; if a very narrow mode was missed, give its age in kinks" if mass < 1 else ""
            raise FormulaError(
                f"{self._title()}: the density must integrate to 1 from {low:g} to {high:g}, got {mass:.10g}{hint}"
            )
        return integral

    def _smaller_tail(self, t: Array) -> tuple[Mask, Array]:
        """Return which ages come before the median, roughly, and log F at those and log S at the others."""
        integral = self._integral()
        early = t < integral.reaching(integral.total - LOG2)
        tail = np.empty_like(t)
        tail[early], tail[~early] = integral.before(t[early]), integral.after(t[~early])
        return early, np.minimum(tail - integral.total, 0.0)

    def cumhazard(self, t: Array) -> Array:
        """Return -log S."""
        early, tail = self._smaller_tail(t)
        return -np.where(early, log1mexp(-tail), tail)

    def logcdf(self, t: Array) -> Array:
        """Return log F, also where F underflows."""
        early, tail = self._smaller_tail(t)
        return np.where(early, tail, log1mexp(-tail))

    def loghazard(self, t: Array) -> Array:
        """Return log(f / S)."""
        integral, cumhazard, logpdf = self._integral(), self.cumhazard(t), self._logpdf(t)
        result = np.where(cumhazard < np.inf, logpdf - integral.total + cumhazard, np.inf)
        # Where the density has underflowed or broken down, the slope of the tail that continues it takes its place.
        early = (t < integral.knots[0]) & ~np.isfinite(logpdf)
        late = ((t > integral.knots[-1]) & ~np.isfinite(logpdf) | (cumhazard > _DIGITS_LOST)) & (cumhazard < np.inf)
        low, high = self._ends()
        room = np.minimum(t - low, high - t)
        if early.any():
            slope = differentiate(lambda t: -self.logcdf(t), t[early], room[early])[0]
            result[early] = np.log(np.fmax(-slope, 0)) + self.logcdf(t[early]) + cumhazard[early]
        if late.any():
            result[late] = np.log(np.fmax(differentiate(self.cumhazard, t[late], room[late])[0], 0))
        return result

    def _tail_and_error(self, t: Array) -> tuple[Mask, Array, Array]:
        """Return the same as `_smaller_tail`, and that tail's relative error."""
        integral, (early, tail) = self._integral(), FromPdf._smaller_tail(self, t)
        error = np.where(early, integral.error_before(t), integral.error_after(t))
        # Mass that is missing or in excess could belong anywhere.
        misplaced = abs(integral.total) if abs(integral.total) > PROMISED_ACCURACY / 2 else 0.0
        return early, tail, np.where(error == -np.inf, 0.0, np.exp(error - tail)) + misplaced

    def cumhazard_error(self, t: Array) -> Array:
        """Return the absolute error of H."""
        early, tail, error = self._tail_and_error(t)
        return absolute_error(error, np.where(early, tail, 0.0))
