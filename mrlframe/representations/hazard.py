"""A lifetime from its hazard."""

import math

import numpy as np

from mrlframe.numerics.floats import TINY
from mrlframe.numerics.integrate.log_cumulative import LogCumulative
from mrlframe.numerics.logspace import logcdf_from_log_cumhazard
from mrlframe.protocol import Array
from mrlframe.representations.represented import SEARCHES, Represented, absolute_error


class FromHazard(Represented):
    """A base class for a family that defines only ``hazard(t)`` or ``loghazard(t)``.

    The hazard is integrated once for each instance, when it is first needed. ``support`` and ``kinks`` are honoured.

    Examples
    --------
    >>> import attrs
    >>> from mrlframe.plugin import FromHazard, positive
    >>> @attrs.frozen
    ... class LinearHazard(FromHazard):
    ...     slope: float = positive()
    ...
    ...     def hazard(self, t):
    ...         return self.slope * t
    >>> round(mf.Lifetime(LinearHazard(2.0)).cumhazard(3), 12)
    9.0
    """

    __slots__ = ()

    def _integrate(self) -> LogCumulative:
        formula = "loghazard" if hasattr(self, "loghazard") else "hazard"

        def loghazard(t: Array) -> Array:
            return self._call(formula, t) if formula == "loghazard" else self._log_of(formula, t)

        integral = LogCumulative(loghazard, *self._ends(), self._hints(), dear=self._formulas().route(formula).tracked)
        if integral.total == -math.inf:
            integral = self._searched(loghazard, SEARCHES[-1])
        if (age := self._untimely(integral)) is not None:
            raise self._refusal(formula, "a number" if formula == "loghazard" else "a number and not negative", age)
        if integral.head.slope >= 0:
            raise self._refusal(formula, f"integrable from age {self._ends()[0]:g}", integral.head.knot)
        return integral

    def cumhazard(self, t: Array) -> Array:
        """Return the integral of the hazard."""
        return np.exp(self._sum_so_far(t))

    def logcdf(self, t: Array) -> Array:
        """Return log F, also where H underflows."""
        return logcdf_from_log_cumhazard(self._sum_so_far(t))

    def cumhazard_error(self, t: Array) -> Array:
        """Return the absolute error of H."""
        log_error = self._integral().error_before(t)
        if (lost := (log_error > -np.inf) & (log_error < math.log(TINY))).any():
            log_cumhazard = self._integral().before(t[lost])
            log_error[lost] = np.log(absolute_error(np.exp(log_error[lost] - log_cumhazard), log_cumhazard))
        return np.exp(log_error)
