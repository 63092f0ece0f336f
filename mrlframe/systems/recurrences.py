"""The MRLs of a whole sequence of systems at once, each built on the one before."""

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from mrlframe.errors import ParameterError
from mrlframe.lifetime.evaluation.checked_model import CheckedModel
from mrlframe.lifetime.evaluation.evaluator import evaluator_of
from mrlframe.lifetime.lifetime import Lifetime
from mrlframe.numerics.logspace import log1mexp
from mrlframe.numerics.poisson_binomial import IMPOSSIBLE, plain_tails
from mrlframe.protocol import Array
from mrlframe.systems.constructors import k_of_n
from mrlframe.systems.parts import Groups, Parts, in_blocks, read_parts
from mrlframe.systems.residual_integrals import INSTANT, integrate_residual
from mrlframe.systems.system import by_rows

MOST_PARTS = 500
"""For every k at once, the work grows with the square of the parts, and takes about a second an age at this number."""
_ROWS_FOR_AN_AGE = 1024
"""Every curve is held at all the nodes of a round."""
_RARE = 1e-30
"""A system that works with a smaller chance than this is left to its own table, which needs no ratio of chances."""


@attrs.frozen(eq=False)
class ParallelRecurrence:
    """The terms of ``mrl[i] = omega[i] * mrl[i - 1] + delta[i]``. Row i is the first i + 1 parts in parallel.

    Attributes
    ----------
    mrl : ndarray
        The MRL, given that the system works.
    omega : ndarray
        The chance that it would work without its last part too. The first row is 0.
    delta : ndarray
        The mean time by which the last part outlasts both the others and the age.
    """

    mrl: Array
    omega: Array
    delta: Array


@attrs.frozen(eq=False)
class KOfNRecurrence:
    """The MRL of the same parts for every k. Row i is the system that needs i + 1 of them.

    Attributes
    ----------
    mrl : ndarray
        Given that the system works.
    mrl_all_working : ndarray
        Given that every part works. It is NaN at an age that some part cannot reach.
    """

    mrl: Array
    mrl_all_working: Array


def _report(owner: str, part: Lifetime, t: Array, error: Array) -> None:
    CheckedModel(part.model, owner).report("MRL", t, np.where(np.isnan(error), np.inf, error).max(axis=0))


def _in_series(lasts: Array, instant: NDArray[np.bool_]) -> Array:
    """Return the chance that all parts last, leaving out those that have no life to speak of. It sets the scale."""
    result: Array = np.where(instant, 1.0, lasts).prod(axis=0) * ~instant.all(axis=0)
    return result


def parallel_recurrence(parts: Parts, t: ArrayLike) -> ParallelRecurrence:
    """Return the MRL of the first part, of the first two in parallel, and so on, by Gürler's recurrence.

    Parameters
    ----------
    parts : list of Lifetime, or dict of them by name
        Independent lifetimes or systems, in the order in which they are added.
    t : array_like
        Ages. Each result has a row of this shape for each part.

    Examples
    --------
    >>> steps = mf.parallel_recurrence([mf.distribution("exponential", rate=1)] * 3, [0, 1])
    >>> steps.mrl.round(4)
    array([[1.    , 1.    ],
           [1.5   , 1.1127],
           [1.8333, 1.2272]])
    """
    lives, _ = read_parts("parallel_recurrence", parts)
    groups, n = Groups(lives), len(lives)
    firsts = np.unique(groups.of_part, return_index=True)[1]

    def block(given: Array) -> Array:
        t = np.where(given < np.inf, np.maximum(given, 0.0), 0.0)
        cumhazards = groups.cumhazards(t)[groups.of_part]
        omega, share = _parallel_shares(cumhazards, t >= groups.ends()[1][:, None])
        instant = cumhazards >= INSTANT
        early, works = -np.expm1(-cumhazards), np.exp(-cumhazards)

        def curves(case: NDArray[np.intp], gains: Array) -> Array:
            each = np.where(instant[:, case], np.inf, gains[groups.of_part])
            lasts = np.exp(-each)
            # The chance that part i still works while all before it have failed, given that it works at the age.
            alone = lasts.copy()
            alone[1:] *= np.cumprod(early[:-1, case] - works[:-1, case] * np.expm1(-each[:-1]), axis=0)
            return np.vstack([_in_series(lasts, instant[:, case]), alone, lasts[firsts]])

        area, error = integrate_residual(groups.evaluators, np.broadcast_to(t, (len(groups), t.size)), curves, n)
        area, error = area[1 : n + 1], error[1 : n + 1]
        inherited = np.array([evaluator.residual_error(t) for evaluator in groups.evaluators])[groups.of_part]
        error += np.where(share > 0, inherited, 0.0)
        for i, ages in enumerate(instant & (share > 0)):
            if ages.any():
                area[i, ages] = early[:i, ages].prod(axis=0) * evaluator_of(lives[i]).mrl(t[ages])
        delta = np.where(np.isinf(area), np.inf, share * area)
        delta[0] += t - np.minimum(given, t)
        mrl = delta.copy()
        for i in range(1, n):
            mrl[i] += np.where(np.isinf(mrl[i - 1]), np.inf, omega[i] * mrl[i - 1])
        mrl[:, given == np.inf] = delta[:, given == np.inf] = 0.0
        _report("parallel_recurrence", lives[0], t, error * np.fmin(delta / mrl, 1.0))
        return np.array([mrl, omega, delta])

    def solve(t: Array) -> Array:
        return in_blocks(lambda which: block(t[which]), t.size, _ROWS_FOR_AN_AGE * n)

    return ParallelRecurrence(*by_rows("parallel_recurrence", solve, t))


def _parallel_shares(cumhazards: Array, ended: NDArray[np.bool_]) -> tuple[Array, Array]:
    """Return for each i the chances that the parts before i work, and that part i does, given that either do."""
    log_sf = np.maximum(-cumhazards, IMPOSSIBLE)
    others_failed = np.vstack([np.zeros_like(log_sf[0]), log1mexp(cumhazards[:-1]).cumsum(axis=0)])
    omega, share = np.zeros((2, *log_sf.shape))
    # The system's survival is kept relative to its best part's, so that a huge H cancels exactly between like parts.
    best, relative = np.full_like(log_sf[0], IMPOSSIBLE), np.zeros_like(log_sf[0])
    for i, row in enumerate(log_sf):
        level = np.maximum(best, row)
        before, own = relative * np.exp(best - level), np.where(ended[i], 0.0, np.exp(row - level))
        best, relative = level, before + own * np.exp(others_failed[i])
        omega[i], share[i] = np.where(relative > 0, [before / relative, own / relative], 0.0)
    return omega, share


def k_of_n_recurrence(parts: Parts, t: ArrayLike) -> KOfNRecurrence:
    """Return the MRL of the k-out-of-n system for every k, from one pass over the parts.

    Adding a part with survival S takes the chances R[k] that at least k work to ``S R[k - 1] + (1 - S) R[k]``.

    Parameters
    ----------
    parts : list of Lifetime, or dict of them by name
        At most 500 independent lifetimes or systems.
    t : array_like
        Ages. Each result has a row of this shape for each k from 1 to n.

    Examples
    --------
    >>> found = mf.k_of_n_recurrence([mf.distribution("weibull", shape=2, scale=1)] * 3, 3)
    >>> found.mrl_all_working.round(5)
    array([0.28692, 0.13441, 0.05458])
    """
    lives, _ = read_parts("k_of_n_recurrence", parts)
    groups, n = Groups(lives), len(lives)
    if n > MOST_PARTS:
        raise ParameterError(f"k_of_n_recurrence: takes at most {MOST_PARTS} parts, got {n}; k_of_n has no limit")

    def block(t: Array) -> Array:
        cumhazards = groups.cumhazards(t)[groups.of_part]
        works, instant = np.exp(-cumhazards), cumhazards >= INSTANT
        now, ordinary = plain_tails(works, 1, n), cumhazards.max(axis=0) < INSTANT
        scale = np.where(now > _RARE, 1 / now, 0.0)

        def curves(case: NDArray[np.intp], gains: Array) -> Array:
            lasts = np.exp(-gains)[groups.of_part]
            system = plain_tails(works[:, case] * lasts, 1, n) * scale[:, case]
            return np.vstack([_in_series(lasts, instant[:, case]), system, plain_tails(lasts, 1, n) * ordinary[case]])

        area, error = integrate_residual(groups.evaluators, np.broadcast_to(t, (len(groups), t.size)), curves, 8 * n)
        _report(
            "k_of_n_recurrence",
            lives[0],
            t,
            error[1:] + sum(evaluator.residual_error(t) for evaluator in groups.evaluators),
        )
        return np.array([np.where(now > _RARE, area[1 : n + 1], np.nan), np.where(ordinary, area[n + 1 :], np.nan)])

    def solve(given: Array) -> Array:
        t = np.maximum(given, 0.0)
        result = in_blocks(lambda which: block(t[which]), t.size, _ROWS_FOR_AN_AGE * n)
        possible = t < groups.ends()[1].min()
        for k, (working, all_working) in enumerate(result.swapaxes(0, 1), start=1):
            if (rare := np.isnan(working)).any():
                working[rare] = k_of_n(k, lives).mrl(t[rare])
            if (remote := np.isnan(all_working) & possible).any():
                all_working[remote] = k_of_n(k, lives).given(failed=[]).mrl(t[remote])
        return result + np.maximum(-given, 0.0)

    return KOfNRecurrence(*by_rows("k_of_n_recurrence", solve, t))
