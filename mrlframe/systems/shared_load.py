"""Load sharing: identical parts whose hazards rise each time that one of them fails."""

import functools

import attrs
import numpy as np
from numpy.typing import ArrayLike

from mrlframe.errors import ParameterError
from mrlframe.lifetime.arrays import as_floats
from mrlframe.lifetime.constructors import as_lifetime
from mrlframe.lifetime.evaluation.evaluator import Evaluator, evaluator_of
from mrlframe.lifetime.lifetime import Lifetime, named_by_repr
from mrlframe.lifetime.transforms.composed import Composed, if_exact, if_inexact
from mrlframe.numerics.floats import NEGLIGIBLE
from mrlframe.numerics.logspace import cumhazard_from
from mrlframe.parameters import POSITIVE, checked, whole
from mrlframe.protocol import Array
from mrlframe.systems.hypoexponential import Hypoexponential
from mrlframe.systems.parts import Cached

MOST_FAILURES = 100
"""The work grows with the cube of the failures that are tolerated, and takes a few seconds at this number."""
_MOST_PARTS = 10**9
_WIDEST_LOAD = 1e50


@attrs.frozen(repr=False, slots=False)
class LoadSharing(Composed, Cached):
    """`n` copies of `part`, of which `k` must work. Each failure multiplies the hazards by the next of `factors`.

    On a clock that shows the part's cumulative hazard, the times between failures are exponential.
    """

    k: int
    n: int
    part: Lifetime
    factors: tuple[float, ...]

    def __repr__(self) -> str:
        distinct = self.factors if len(set(self.factors)) > 1 else self.factors[:1]
        factor = ", ".join(f"{factor:g}" for factor in distinct[:4]) + ", ..." * (len(distinct) > 4)
        return (
            f"load_sharing({self.k}, {self.n}, {self.part!r}, factor={factor if len(distinct) == 1 else f'[{factor}]'})"
        )

    @functools.cached_property
    def _stages(self) -> Hypoexponential:
        return Hypoexponential(np.arange(self.n, self.k - 1, -1) * np.cumprod([1.0, *self.factors]))

    @property
    def _base(self) -> Evaluator:
        return evaluator_of(self.part)

    def _log_chances(self, t: Array) -> tuple[Array, Array, Array]:
        clock, logcdf = self._base.cumhazard(t), self._base.logcdf(t)
        return self._stages.log_chances(np.where(logcdf < -NEGLIGIBLE, logcdf, np.log(clock)), clock)

    def cumhazard(self, t: Array) -> Array:
        return cumhazard_from(*self._log_chances(t)[:2])

    @if_exact
    def loghazard(self, t: Array) -> Array:
        return self._log_chances(t)[2] + self._base.loghazard(t)

    @if_exact
    def hazard(self, t: Array) -> Array:
        return np.exp(self._log_chances(t)[2] + self._base.loghazard(t))

    @if_inexact
    def cumhazard_error(self, t: Array) -> Array:
        return self._base.cumhazard_error(t) * np.exp(self._log_chances(t)[2])


def load_sharing(k: int, n: int, part: object, *, factor: ArrayLike) -> Lifetime:
    """Make the lifetime of a sequential k-out-of-n system, in which each failure adds to the load on the survivors.

    Parameters
    ----------
    k, n : int
        At least k of n identical parts must work. At most 100 failures may be tolerated.
    part : Lifetime
        A part's lifetime while all n work.
    factor : float or list of float
        What each failure multiplies the survivors' current hazard by: one number for all, or one for each of the
        n - k tolerable failures. The parts keep their age. A factor of 1 gives `k_of_n`.

    Examples
    --------
    >>> pump = mf.distribution("exponential", rate=0.01)
    >>> round(mf.load_sharing(1, 2, pump, factor=2).mean(), 6)
    100.0
    """
    n = whole("load_sharing", "n", n, 1, _MOST_PARTS)
    limit = f", as at most {MOST_FAILURES} failures may be tolerated" if n > MOST_FAILURES + 1 else ""
    k = whole("load_sharing", "k", k, max(n - MOST_FAILURES, 1), n, limit)
    given = as_floats("load_sharing", "factor", factor)
    factors = tuple(checked("load_sharing", "factor", value, POSITIVE) for value in given.flat)
    if given.ndim == 0:
        factors *= n - k
    if len(factors) != n - k:
        raise ParameterError(f"load_sharing: needs a factor for each of {n - k} tolerable failures, got {len(factors)}")
    if np.ptp(np.log([1.0, *factors]).cumsum()) > np.log(_WIDEST_LOAD):
        raise ParameterError(f"load_sharing: the factors may change the hazard {_WIDEST_LOAD:g}-fold in all, got more")
    return named_by_repr(LoadSharing(k, n, as_lifetime(part), factors))
