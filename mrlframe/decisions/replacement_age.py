"""Replacement: at what age to put in a new unit."""

import math

import attrs
import numpy as np

from mrlframe.ageing.conditional import curves_of, lifetime_curves
from mrlframe.ageing.curves import AgeingCurves
from mrlframe.ageing.results import Result
from mrlframe.ageing.sign_changes import LogRatio
from mrlframe.decisions.optimum import best_turn
from mrlframe.decisions.thresholds import Threshold
from mrlframe.errors import PROMISED_ACCURACY, ParameterError
from mrlframe.parameters import NONNEGATIVE, POSITIVE, checked
from mrlframe.protocol import Array

_SMALL_SAVING = 1e-3
"""A saving below this would lose three digits or more as a difference of two cost rates."""


@attrs.frozen(repr=False)
class Replacement(Result):
    """The `age` at which to replace, which is infinite for never, and the share of units that have `failed` by then."""

    age: float
    failed: float


@attrs.frozen(repr=False)
class AgeReplacement(Replacement):
    """A `Replacement` with its long-run `cost_rate`, and the `saving` as a share of the cost of running to failure."""

    cost_rate: float
    saving: float


def replacement(
    life: object, *, min_mrl: float | None = None, max_hazard: float | None = None, after: float = 0.0
) -> Replacement:
    """Return the age at which the MRL first falls through `min_mrl`, or the hazard first rises through `max_hazard`.

    A new unit that has yet to meet the threshold is in its infancy, not worn out, so that does not count.

    Parameters
    ----------
    life : Lifetime or conditional MRL curve
    min_mrl, max_hazard : float
        Give exactly one.
    after : float, optional
        Ignore earlier ages, such as those of a burn-in.

    Raises
    ------
    ParameterError
        If the threshold is not met at any age. The message gives the best value that is.

    Examples
    --------
    >>> mf.replacement(mf.distribution("ubmrl", alpha=3.3097, beta=44.1388, gamma=0.04428), min_mrl=36)
    Replacement(age=32.4694, failed=0.404927)
    >>> mf.replacement(mf.distribution("weibull", shape=0.5, scale=100), max_hazard=0.1).age
    inf
    """
    curves = curves_of(life)
    after = max(checked("replacement", "after", after, NONNEGATIVE), curves.start)
    threshold = Threshold.given("replacement", curves, min_mrl, max_hazard)
    if threshold is None:
        raise ParameterError("replacement: give min_mrl or max_hazard, or use age_replacement to weigh costs")
    if (fit_from := threshold.first_met(after)) == math.inf:
        raise threshold.out_of_reach(after)
    age = threshold.first_missed(fit_from)
    if age < math.inf:
        # The search was silent, so this is where an inaccurate curve gets to warn.
        threshold.value(age)
    return Replacement(age, _failed_by(curves, age))


def age_replacement(life: object, *, planned_cost: float, failure_cost: float) -> AgeReplacement:
    """Return the age with the least long-run cost, if a unit is replaced at that age or on failure.

    This is the optimal interval for preventive maintenance that makes a unit as good as new. The cost for each unit
    of time is ``(planned_cost * S + failure_cost * F) / E[min(T, age)]``. The age is infinite, which means run to
    failure, also if the least cost comes only after S has underflowed.

    Parameters
    ----------
    life : Lifetime
    planned_cost, failure_cost : float
        The whole cost of a planned replacement, and of one after a failure.

    Examples
    --------
    >>> mf.age_replacement(mf.distribution("weibull", shape=2.5, scale=1000), planned_cost=1, failure_cost=5)
    AgeReplacement(age=493.047, failed=0.156921, cost_rate=0.00346204, saving=0.385651)
    """
    planned_cost = checked("age_replacement", "planned_cost", planned_cost, POSITIVE)
    failure_cost = checked("age_replacement", "failure_cost", failure_cost, POSITIVE)
    curves = lifetime_curves("age_replacement", life)
    life, penalty = curves.life, failure_cost - planned_cost
    on_failure = failure_cost / life.mean()

    def cost_rate(t: Array) -> Array:
        with np.errstate(all="ignore"):
            result: Array = (planned_cost + penalty * life.cdf(t)) / curves.time_lived(t)
        return result

    def waiting_pays(t: Array) -> LogRatio:
        # The rate falls while it is above the marginal cost of going on, which is penalty * h.
        rate = np.log((planned_cost / penalty - np.expm1(-curves.evaluator.cumhazard(t))) / curves.time_lived(t))
        return LogRatio(rate, PROMISED_ACCURACY).over(curves.log_hazard(t))

    age = math.inf
    if penalty > 0 and on_failure > 0:
        turning = curves.from_zero(curves.signs(waiting_pays, until=curves.last_survivor).as_slope(), 1)
        best = best_turn(turning.before(curves.last_survivor), lambda t: -cost_rate(t), (0.0, math.inf), math.inf)
        age = curves.settled("cost", best) if best.age < math.inf else math.inf
    if age == math.inf:
        return AgeReplacement(age, _failed_by(curves, age), on_failure, 0.0)
    rate = float(cost_rate(np.array([age]))[0])
    saving = 1 - rate / on_failure
    if saving < _SMALL_SAVING:
        # The same, with the survivors' share taken out of the difference.
        lived = life.mean() - life.sf(age) * life.mrl(age)
        saving = life.sf(age) * (penalty / on_failure - life.mrl(age)) / lived
    return AgeReplacement(age, _failed_by(curves, age), rate, max(saving, 0.0))


def _failed_by(curves: AgeingCurves, age: float) -> float:
    """Return F, which at infinity leaves out any share that never fails."""
    if age < math.inf:
        return float(curves.life.cdf(age))
    return 1.0 if curves.sampled.axis.bounded else -math.expm1(-curves.evaluator.scan.cumhazard[-1])
