"""The MRL that a system gains when one part is replaced, with its digits however small it is."""

import attrs
import numpy as np
from numpy.typing import NDArray

from mrlframe.lifetime.evaluation.evaluator import evaluator_of
from mrlframe.numerics.floats import EPS, LOG2, TINY
from mrlframe.numerics.logspace import log1mexp
from mrlframe.protocol import Array
from mrlframe.systems.given_states import KnownParts
from mrlframe.systems.parts import in_blocks
from mrlframe.systems.residual_integrals import integrate_residual
from mrlframe.systems.structures import KOfN, Structure

_SMALL = 1e-2
"""A gain below this share of the MRL is integrated, and not taken as a difference of two MRLs."""
_ROUNDING = 8 * EPS
"""The relative rounding of a part's H. Two gains in H that agree this well are equal, as a constant hazard's are."""


def renewal_gain(now: KnownParts, part: int, t: Array, mrl: Array) -> Array:
    """Return the gain from a new `part` at ages where the system's MRL is the finite, positive `mrl`."""
    after = attrs.evolve(now, failed=tuple(i for i in now.failed if i != part), renewed=part)
    gain = after._mrl(t) - mrl
    if (small := np.flatnonzero(np.abs(gain) < _SMALL * mrl)).size:
        ages, rows = np.maximum(t[small], 0.0), 8 * after._structure.rows
        gain[small], error = in_blocks(lambda block: _integrated(now, after, part, ages[block]), ages.size, rows)
        evaluator_of(now.system).report("renewal gain", ages, error)
    return gain


def _integrated(now: KnownParts, after: KnownParts, part: int, t: Array) -> Array:
    """Return the integral of the part's Birnbaum importance times its gain in survival, and the relative error."""
    structure, old = after._structure, evaluator_of(now._installed[part])
    place = part - sum(failed < part for failed in after.failed)
    spare, has_failed = int(structure.groups.of_part[place]), part in now.failed
    evaluators = [*structure.groups.evaluators, old]
    ages = np.array(
        [0 * t if i == spare or (i == len(structure.groups) and has_failed) else t for i in range(len(evaluators))]
    )
    reached = old.continued_cumhazard(t)

    def curves(case: NDArray[np.intp], gains: Array) -> Array:
        new, used = gains[spare], np.inf if has_failed else gains[-1]
        rounding = 0.0 if has_failed else _ROUNDING * np.fmin(reached[case] + used + new, 1 / EPS)
        weight = _importance(structure, place, gains[:-1]) * np.exp(-np.minimum(new, used))
        apart = np.nan_to_num(used - new, posinf=np.inf, neginf=-np.inf)
        change = np.where(np.abs(apart) > rounding, weight * -np.expm1(-np.abs(apart)), 0.0)
        noise = np.where(change > 0, weight * rounding / 8 * np.exp(-np.abs(apart)), 0.0)
        return np.array([structure.reliability(gains[:-1]), change * (apart > 0), change * (apart < 0), noise])

    (_, won, lost, noise), errors = integrate_residual(evaluators, ages, curves, structure.rows + 4)
    error = (won * errors[1] + lost * errors[2]) / 100 + noise
    inherited = sum(each.residual_error(age) for each, age in zip(evaluators, ages, strict=True))
    return np.array([won - lost, error / (np.abs(won - lost) + TINY) + inherited])


def _importance(structure: Structure, place: int, gains: Array) -> Array:
    """Return the chance that the system works with the part at `place`, a group of its own, and fails without it."""
    if not isinstance(structure, KOfN):
        each = gains[structure.groups.of_part]
        return np.asarray(structure.diagram.importances(np.exp(-each), -np.expm1(-each))[place])
    # It is twice the system's density if that part alone has a hazard of 1, and an even chance to work.
    alone = (np.arange(len(gains)) == structure.groups.of_part[place])[:, None]
    gains = np.where(alone, LOG2, gains)
    log_sf, _, log_hazard = structure.log_chances(
        -gains, log1mexp(gains), np.log(np.broadcast_to(alone, gains.shape).astype(np.float64))
    )
    importance: Array = 2 * np.exp(log_sf + log_hazard)
    return np.nan_to_num(importance)
