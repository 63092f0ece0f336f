"""A part's survival, recovered from the MRLs of systems of such parts."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mrlframe.errors import PROMISED_ACCURACY, FormulaError, ParameterError, warn_accuracy
from mrlframe.lifetime.arrays import elementwise
from mrlframe.lifetime.lifetime import Values
from mrlframe.numerics import panels
from mrlframe.numerics.adaptive import Columns, Panels, into, refine
from mrlframe.numerics.floats import EPS, LOG_UNDERFLOW
from mrlframe.parameters import whole
from mrlframe.protocol import Array

MrlFunction: TypeAlias = Callable[[Array], Any]

_MOST_PARTS = 10**9
_TOLERANCE = 1e-12
"""The absolute error of the part's H on a panel, which is a relative error of its survival."""
_NOISE = 1e-12
"""The relative noise that is put up with in the MRLs, which are usually computed themselves."""
_MOST_ROUNDS, _MOST_PANELS = 100, 1024
"""Enough to close in on a singular hazard at 0, and for many kinks; more rough panels are noise."""
_SLIGHT_FALL = 1e-6
"""A smaller fall of H is put down to the MRLs' own errors."""


def part_sf_from_series(t: ArrayLike, mrl: MrlFunction, *, n: int) -> Values:
    """Return the survival of one of n identical parts in series, from the system's MRL.

    Parameters
    ----------
    t : array_like
        Ages that a part can reach.
    mrl : callable
        Takes an array of ages, and returns the system's MRL at each.
    n : int
        The number of parts.

    Examples
    --------
    >>> part = mf.distribution("weibull", shape=2, scale=100)
    >>> round(mf.part_sf_from_series(100, mf.series([part] * 5).mrl, n=5), 6)
    0.367879
    """
    return _recover("part_sf_from_series", t, mrl, np.zeros_like, n, least=1)


def part_sf_from_k_of_n(t: ArrayLike, mrl: MrlFunction, mrl_of_fewer: MrlFunction, *, n: int) -> Values:
    """Return the survival of identical parts from the MRLs of two systems of them, given that all parts work.

    The part's hazard is ``(1 + mrl') / (n * (mrl - mrl_of_fewer))``, whatever k is. Parallel systems have k = 1.

    Parameters
    ----------
    t : array_like
        Ages that a part can reach.
    mrl, mrl_of_fewer : callable
        Take an array of ages, and return the MRL of the k-out-of-n and of the k-out-of-(n - 1) system at each.
    n : int
        The number of parts in the larger system.

    Examples
    --------
    >>> part = mf.distribution("weibull", shape=2, scale=100)
    >>> three, two = (mf.parallel([part] * n).given(failed=[]) for n in (3, 2))
    >>> round(mf.part_sf_from_k_of_n(100, three.mrl, two.mrl, n=3), 6)
    0.367879
    """
    return _recover("part_sf_from_k_of_n", t, mrl, mrl_of_fewer, n, least=2)


def _recover(owner: str, t: ArrayLike, mrl: MrlFunction, fewer: MrlFunction, n: int, least: int) -> Values:
    n = whole(owner, "n", n, least, _MOST_PARTS)
    if wrong := [function for function in (mrl, fewer) if not callable(function)]:
        raise ParameterError(f"{owner}: an MRL must be a function of age, such as system.mrl, got {wrong[0]!r:.80}")

    def sample(t: Array) -> tuple[Array, Array]:
        larger, smaller = (
            np.broadcast_to(f(t.ravel()), t.size).astype(np.float64).reshape(t.shape) for f in (mrl, fewer)
        )
        if (invalid := ~((larger > smaller) & (smaller >= 0) & (larger < np.inf))).any():
            rule = "positive" if least == 1 else f"above that of the smaller system, {smaller[invalid][0]:g}"
            raise FormulaError(
                f"{owner}: the MRL must be finite and {rule}, got {larger[invalid][0]:g} at age {t[invalid][0]:g}"
            )
        return larger, 1 / (n * (larger - smaller))

    def survival(t: Array) -> Array:
        ages, index = np.unique(np.where((t > 0) & (t < np.inf), t, 0.0), return_inverse=True)
        cumhazard, error = _cumhazard(sample, ages, n)
        if (fall := np.diff(cumhazard, prepend=0.0) < -_SLIGHT_FALL - 10 * error).any():
            raise FormulaError(
                f"{owner}: no part has such MRLs, as its survival would rise before age {ages[fall][0]:g}"
            )
        if (doubtful := (error > PROMISED_ACCURACY) & (cumhazard < LOG_UNDERFLOW)).any():
            warn_accuracy(
                f"{owner}: the survival at age {ages[doubtful][0]:g} may be wrong by {error[doubtful][0]:.0e}"
            )
        return np.where(np.isnan(t), np.nan, np.where(t == np.inf, 0.0, np.exp(-np.maximum(cumhazard, 0.0))[index]))

    return elementwise(owner, survival, t=t)


def _cumhazard(sample: Callable[[Array], tuple[Array, Array]], ages: Array, n: int) -> tuple[Array, Array]:
    """Return the integral of weight * d(t + MRL) from 0 to each rising age, and its absolute error.

    The MRL is differentiated on panels that it is then integrated over again, so its noise does not grow.
    """

    def assess(some: Panels) -> tuple[NDArray[np.bool_], Columns]:
        left, right, _ = some
        mrl, weight = sample(panels.nodes(left, right))
        pace = ((right - left) / 2)[:, None] + (mrl - mrl[:, :1]) @ panels.DERIVATIVE
        area = (pace * weight) @ panels.WEIGHTS
        moved = right - left + np.ptp(mrl, axis=1)
        misfit = panels.truncation(mrl) * np.ptp(weight, axis=1) + panels.truncation(weight) * moved
        # The weight is the inverse of a difference, which magnifies the noise of the MRLs.
        magnified = n * (mrl * weight * weight).max(axis=1) * moved
        return misfit > _TOLERANCE + _NOISE * magnified, (area, misfit + 4 * EPS * magnified)

    first = Panels(np.append(0.0, ages[:-1]), ages, np.arange(ages.size))
    total, error = np.zeros((2, ages.size))
    for done, (area, misfit) in refine(assess, first, into(4), _MOST_ROUNDS, _MOST_PANELS):
        total += np.bincount(done.owner, area, ages.size)
        error += np.bincount(done.owner, misfit, ages.size)
    return total.cumsum(), error.cumsum()
