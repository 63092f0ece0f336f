"""Burn-in: how long to run new units before they are released, by each of the usual criteria."""

import math
from collections.abc import Callable

import attrs
import numpy as np

from mrlframe.ageing.conditional import ConditionalCurves, curves_of, lifetime_curves
from mrlframe.ageing.curves import AgeingCurves
from mrlframe.ageing.residual_curves import VarianceCurve
from mrlframe.ageing.results import Result
from mrlframe.ageing.sampling import searching
from mrlframe.ageing.sign_changes import LogRatio
from mrlframe.ageing.turning_points import AGE_ACCURACY, TurningPoints
from mrlframe.decisions.optimum import best_turn, local_bests
from mrlframe.decisions.thresholds import Threshold
from mrlframe.errors import ParameterError, ShapeError
from mrlframe.numerics.floats import EPS
from mrlframe.parameters import NONNEGATIVE, POSITIVE, checked, number
from mrlframe.protocol import Array

_INSTANT = 1e-7
"""A mission this short beside the ages at which the hazard turns is best begun where the hazard is least."""
_SMALL_GAIN = 1e-3
"""A gain below this share of the MRL would lose three digits or more as a difference of two MRLs."""


@attrs.frozen(repr=False)
class BurnIn(Result):
    """A burn-in and what it does.

    Attributes
    ----------
    age : float
        How long to burn in; 0 if no burn-in helps.
    value : float
        The criterion at that age: the MRL, the hazard, the chance of surviving the mission, and so on.
    lost : float
        The share of units that fail during burn-in. For a conditional curve, it is the share of whole systems.
    mrl, gain : float
        The survivors' MRL, and how much more that is than a new unit's. The gain is NaN if both are infinite.
    """

    age: float
    value: float
    lost: float
    mrl: float
    gain: float


def burn_in(
    life: object, *, min_mrl: float | None = None, max_hazard: float | None = None, max_age: float = math.inf
) -> BurnIn:
    """Return the burn-in with the greatest MRL, or the shortest that meets a threshold.

    Parameters
    ----------
    life : Lifetime or conditional MRL curve
        Any lifetime or system, or what ``system.given(...)`` returns.
    min_mrl, max_hazard : float, optional
        A threshold for the survivors. Give at most one.
    max_age : float, optional
        The longest burn-in that may be chosen.

    Raises
    ------
    ShapeError
        If the MRL is infinite, or if there is no `max_age` and a longer burn-in is better for as long as units last.
    ParameterError
        If the threshold cannot be met. The message gives the best value that can.

    Examples
    --------
    >>> life = mf.distribution("ubmrl", alpha=3.3097, beta=44.1388, gamma=0.04428)
    >>> mf.burn_in(life)
    BurnIn(age=9.24737, value=49.6305, lost=0.266891, mrl=49.6305, gain=5.49174)
    >>> round(mf.burn_in(life, min_mrl=48).age, 4)
    3.9017
    """
    curves, max_age = curves_of(life), _longest("burn_in", max_age)
    if threshold := Threshold.given("burn_in", curves, min_mrl, max_hazard):
        age = threshold.first_met(curves.start)
        if age > max_age or age == math.inf:
            raise threshold.out_of_reach(curves.start, max_age)
        return _result(curves, age, threshold.value(age))
    age = _best_age(curves, "MRL", _finite_mrl(curves), curves.mrl, max_age)
    return _result(curves, age, _mrl_at(curves, age))


def burn_in_for_hazard(life: object, *, max_age: float = math.inf) -> BurnIn:
    """Return the burn-in that leaves the least hazard. `max_age` and the errors are those of `burn_in`.

    Examples
    --------
    >>> round(mf.burn_in_for_hazard(mf.distribution("modified_weibull", a=1, b=0.25, lam=1)).age, 6)
    0.25
    """
    curves, max_age = lifetime_curves("burn_in_for_hazard", life), _longest("burn_in_for_hazard", max_age)
    age = _best_age(curves, "hazard", curves.hazard_turns.mirrored(), lambda t: -curves.evaluator.hazard(t), max_age)
    return _result(curves, age, curves.hazard_at([age])[0])


def burn_in_for_mission(life: object, mission: float, *, max_age: float = math.inf) -> BurnIn:
    """Return the burn-in after which a unit is likeliest to survive a further time `mission`.

    `max_age` and the errors are those of `burn_in`.

    Examples
    --------
    >>> found = mf.burn_in_for_mission(mf.distribution("modified_weibull", a=1, b=0.25, lam=1), 0.1)
    >>> round(found.age, 4), round(found.value, 4)
    (0.2041, 0.8334)
    """
    mission = checked("burn_in_for_mission", "mission", mission, POSITIVE)
    curves, max_age = lifetime_curves("burn_in_for_mission", life), _longest("burn_in_for_mission", max_age)
    evaluator = curves.evaluator

    def log_survival(t: Array) -> Array:
        return -evaluator.increment(t, np.full_like(t, mission))

    def improving(t: Array) -> LogRatio:
        # Survival gains from more burn-in while the hazard is higher at the start of the mission than at its end.
        return curves.log_hazard(t).over(curves.log_hazard(t + mission))

    turning = curves.hazard_in_support.mirrored()
    if evaluator.high < math.inf or any(mission > _INSTANT * turn.age for turn in turning.turns):
        turning = curves.signs(improving, lead=mission, until=_reach(curves, max_age)).as_slope()
    age = _best_age(curves, "chance of surviving the mission", curves.from_zero(turning, -1), log_survival, max_age)
    return _result(curves, age, float(curves.life.residual(age).sf(mission)))


def burn_in_for_variation(life: object, *, max_age: float = math.inf) -> BurnIn:
    """Return the burn-in that leaves residual life with the least coefficient of variation.

    `max_age` and the errors are those of `burn_in`; an infinite variance is a `ShapeError` too.

    Examples
    --------
    >>> life = mf.distribution("additive_weibull", shape1=0.5, scale1=1000, shape2=8, scale2=100)
    >>> found = mf.burn_in_for_variation(life)
    >>> round(found.age, 3), round(found.value, 4)
    (28.408, 0.3157)
    """
    curves, max_age = lifetime_curves("burn_in_for_variation", life), _longest("burn_in_for_variation", max_age)
    life = curves.life
    if life.var() == math.inf:
        raise ShapeError(f"{curves.name}: the variance is infinite, so no burn-in has the least variation")

    def variation(t: Array) -> Array:
        with np.errstate(all="ignore"):
            result: Array = np.sqrt(life.residual_var(t)) / life.mrl(t)
        return result

    def falling(t: Array) -> LogRatio:
        # By v' = h (v - m^2) and m' = m h - 1, the coefficient c falls where m h (1 + 1 / c^2) > 2.
        values, uncertainty = curves.log_mrl(t)
        values = values + np.log1p(np.exp(2 * values - VarianceCurve(curves).log(t).values))
        return curves.log_hazard(t).over(LogRatio(math.log(2) - values, 3 * uncertainty))

    turning = curves.from_zero(curves.signs(falling, until=_reach(curves, max_age)).as_slope(), -1)
    age = _best_age(curves, "coefficient of variation", turning, lambda t: -variation(t), max_age)
    return _result(curves, age, float(variation(np.array([age]))[0]))


def burn_in_for_cost(
    life: object, *, time_cost: float, scrap_cost: float, life_value: float, max_age: float = math.inf
) -> BurnIn:
    """Return the burn-in with the least net cost for each unit released.

    Units are burnt in, and replaced on failure, until one reaches the age b. With F and S at b, the net cost is
    ``(time_cost * E[min(T, b)] + scrap_cost * F) / S - life_value * m(b)``. It is negative where there is a profit.

    Parameters
    ----------
    life : Lifetime
    time_cost : float
        The cost of burning one unit in for one unit of time.
    scrap_cost : float
        The cost of each unit that fails during burn-in.
    life_value : float
        What one unit of time in service is worth.
    max_age : float, optional
        As in `burn_in`, whose errors also apply.

    Examples
    --------
    >>> life = mf.distribution("ubmrl", alpha=3.3097, beta=44.1388, gamma=0.04428)
    >>> found = mf.burn_in_for_cost(life, time_cost=0.2, scrap_cost=5, life_value=1)
    >>> round(found.age, 3), round(found.value, 3)
    (5.603, -46.426)
    """
    time_cost = checked("burn_in_for_cost", "time_cost", time_cost, NONNEGATIVE)
    scrap_cost = checked("burn_in_for_cost", "scrap_cost", scrap_cost, NONNEGATIVE)
    life_value = checked("burn_in_for_cost", "life_value", life_value, POSITIVE)
    curves, max_age = lifetime_curves("burn_in_for_cost", life), _longest("burn_in_for_cost", max_age)
    life, turning = curves.life, _finite_mrl(curves)

    def cost(t: Array) -> Array:
        with np.errstate(all="ignore"):
            spent = time_cost * curves.time_lived(t) + scrap_cost * life.cdf(t)
            result: Array = np.where(spent > 0, spent / life.sf(t), 0.0) - life_value * life.mrl(t)
        return result

    def paying(t: Array) -> LogRatio:
        # The cost falls where life_value m h exceeds life_value + time_cost + h (time_cost E[min(T, t)] + scrap) / S.
        hazard, mrl = curves.log_hazard(t), curves.log_mrl(t)
        log_stake = np.log(time_cost * curves.time_lived(t) + scrap_cost) + curves.evaluator.cumhazard(t)
        outlay = np.logaddexp(math.log(life_value + time_cost) - hazard.values, log_stake)
        return LogRatio(math.log(life_value) + mrl.values - outlay, hazard.uncertainty + 2 * mrl.uncertainty)

    if time_cost or scrap_cost:
        turning = curves.from_zero(curves.signs(paying, until=_reach(curves, max_age)).as_slope(), -1)
    age = _best_age(curves, "net cost", turning, lambda t: -cost(t), max_age)
    return _result(curves, age, float(cost(np.array([age]))[0]))


def _longest(owner: str, max_age: float) -> float:
    return math.inf if number(owner, "max_age", max_age) == math.inf else checked(owner, "max_age", max_age, POSITIVE)


def _reach(curves: AgeingCurves, max_age: float) -> float:
    """Return the longest burn-in worth a thought. Unless told to, it does not look past the last survivor."""
    return min(curves.searched[1], max_age if max_age < math.inf else curves.last_survivor)


def _finite_mrl(curves: AgeingCurves) -> TurningPoints:
    if curves.mrl_turns is None:
        raise ShapeError(f"{curves.name}: the MRL is infinite at every age; choose burn-in by hazard or by mission")
    return curves.mrl_turns


def _best_age(
    curves: AgeingCurves, quantity: str, turning: TurningPoints, merit: Callable[[Array], Array], max_age: float
) -> float:
    """Return the age with the greatest merit, or explain that every burn-in is beaten by a longer one."""
    if max_age < curves.start:
        raise ParameterError(f"{curves.name}: max_age must be at least {curves.start:g}, got {max_age:g}")
    end = min(max_age if max_age < curves.sampled.axis.high else math.inf, curves.steady_from)
    far = _reach(curves, max_age)
    turning = turning.before(far)
    best = best_turn(turning, merit, (curves.start, end), far)
    if max_age == math.inf and best.age > curves.start and best.age > curves.oldest_unit > curves.start:
        # An age that no unit reaches wins only if the merit is already at its greatest so far when the last units fail.
        oldest = curves.oldest_unit
        reached = best_turn(turning.before(oldest), merit, (curves.start, math.inf), oldest)
        best = reached if reached.age < math.inf else best
    if best.age == math.inf:
        peaks = [f"{turn.age:.6g}" for turn in local_bests(turning, curves.start)]
        local = f" (it is best locally at age {', '.join(peaks[:3])})" if peaks else ""
        raise ShapeError(
            f"{curves.name}: no burn-in is best, because the {quantity} keeps improving at great ages{local}; "
            "limit the burn-in with max_age, or set a threshold"
        )
    age = curves.settled(quantity, best)
    if age != best.age:
        # At a jump, the age of the kink itself may belong to the worse side.
        with searching():
            at_kink, beside = merit(np.array([age, best.age]))
        return best.age if at_kink < beside - AGE_ACCURACY * abs(beside) else age
    return age


def _mrl_at(curves: AgeingCurves, age: float) -> float:
    return float(curves.mrl(np.array([age]))[0])


def _result(curves: AgeingCurves, age: float, value: float) -> BurnIn:
    mrl = _mrl_at(curves, age)
    lost = curves.life.cdf(age)
    gain = mrl - _mrl_at(curves, curves.start) if age > curves.start else 0.0
    if age > curves.start and abs(gain) < _SMALL_GAIN * mrl:
        if isinstance(curves, ConditionalCurves):
            error = 2 * mrl * curves.mrl_error(np.array([age])) / max(abs(gain), EPS * mrl)
            curves.evaluator.report("gain from burn-in", np.array([age]), error)
        else:
            # The mean is E[min(T, age)] + S m, which leaves the gain as a difference of far smaller terms.
            with np.errstate(all="ignore"):
                gain = mrl * lost - float(curves.time_lived(np.array([age]))[0])
    return BurnIn(age, value, lost, mrl, gain)
