"""A lifetime's hazard and MRL curves: their turning points, and their values with error bounds."""

import functools
import math
from collections.abc import Callable

import numpy as np

from mrlframe.ageing.hazard import sample_hazard
from mrlframe.ageing.mrl import mrl_turns
from mrlframe.ageing.rounding import end_of_stairs, rounding_step
from mrlframe.ageing.sampling import LOST, VAGUE, SampledCurve, searching
from mrlframe.ageing.sign_changes import LogRatio, Ratio, Signs, signs
from mrlframe.ageing.turning_points import AGE_ACCURACY, Turn, TurningPoints, levels_off, turning_points
from mrlframe.errors import PROMISED_ACCURACY, may_be_wrong, warn_accuracy
from mrlframe.lifetime.constructors import as_lifetime
from mrlframe.lifetime.evaluation.evaluator import evaluator_of
from mrlframe.lifetime.tabulation.cumhazard_scan import ScanEnd
from mrlframe.numerics.breakdown import FEW_SURVIVORS, REMOTE_AGE
from mrlframe.numerics.floats import EPS, LOG_NEAR_UNDERFLOW, LOG_RANGE, TINY
from mrlframe.numerics.integrate.finite import integrate
from mrlframe.protocol import Array

_NUDGES = 1 + AGE_ACCURACY * np.array([0, -0.5, 0.5])
_NUDGE_PENALTY = np.array([1, 10, 10])
"""The hazard is read beside an age, not at it, only if it is this much clearer there."""
_VAST = 2000.0
"""More than the whole range of logarithms of floats."""
_LIVES_AHEAD = np.array([[0.0], [2], [6], [20]])
"""The mean residual lives ahead at which the errors of H are sampled. Later ones have no weight in the MRL."""
_CANCELLATION = 1e-2
"""A difference smaller than this share of its terms is found another way."""
_EXTINCT = 1e4
_TAKEOVER = 20.0
"""Beyond this cumulative hazard, a fall steeper than this power of age is one tail overtaking another."""
_UNSEEN_LATE = 1e-6
"""A search warns if more than this share of the units fail after its last age. A formula in 1 - F gets that far."""
_UNSEEN_EARLY = 1e-2
"""It also warns if more than this share fail before its first age, unless that is within this share of a life."""
_MARGIN = 10.0
"""An estimate of an error is multiplied by this to make it a bound."""


class AgeingCurves:
    """The turning points of a lifetime's hazard and MRL from age 0, each found when it is first needed."""

    def __init__(self, life: object) -> None:
        self.life = as_lifetime(life)
        self.evaluator, self.name = evaluator_of(self.life), self.life.name
        self.mrl: Callable[[Array], Array] = self.life.mrl
        self.subject = life
        self.start, self.end = 0.0, self.evaluator.high
        # A conditional curve may end earlier, where its knowledge becomes impossible.
        self.ends_with_life = True

    @functools.cached_property
    def _stairs(self) -> float:
        with searching():
            return end_of_stairs(self.evaluator)

    @functools.cached_property
    def rounding_step(self) -> float:
        """The absolute rounding of H, if its formula has one."""
        with searching():
            return rounding_step(self.evaluator, self._stairs)

    @functools.cached_property
    def sampled(self) -> SampledCurve:
        """The log-hazard."""
        with searching():
            found = sample_hazard(self.evaluator)
        if not found.complete:
            warn_accuracy(f"{self.name}: the hazard is too ragged to be followed beyond age {found.ages[-1]:.6g}")
        else:
            self.report_unseen(*found.clear_range())
        return found

    def report_unseen(self, first: float, last: float) -> None:
        """Warn if units fail outside the ages that a search has covered, unless floating point has no more ages."""
        scan = self.evaluator.scan
        low, high, scale = scan.axis.low, scan.axis.high, scan.axis.scale
        with searching():
            at_first, at_last = self.evaluator.cumhazard(np.array([first, last]))
        early, late = -math.expm1(-at_first), math.exp(-at_last) - math.exp(-scan.cumhazard[-1])
        if late > _UNSEEN_LATE and last < min(REMOTE_AGE, high * (1 - AGE_ACCURACY)):
            share, where = late, f"after age {last:.6g}"
        elif early > _UNSEEN_EARLY and first - low > max(_UNSEEN_EARLY * scale, AGE_ACCURACY * low, 1 / REMOTE_AGE):
            share, where = early, f"before age {first:.6g}"
        else:
            return
        warn_accuracy(
            f"{self.name}: the formula has too few digits to show how units age {where}, "
            f"where {100 * share:.2g} % of them fail; the answer leaves those ages out"
        )

    def report_cut_short(self) -> None:
        """Warn if a verdict on all ages has missed the latest, as the formula's digits end before the survivors do.

        A decision does not turn on so few units, and needs no more than `report_unseen`.
        """
        if not self.evaluator.offers("cumhazard_error"):
            return
        last = np.array(self.searched[1:])
        with searching():
            cumhazard, error = self.evaluator.cumhazard(last)[0], self.evaluator.cumhazard_error(last)[0]
        early = -math.log(_UNSEEN_LATE) <= cumhazard < LOG_NEAR_UNDERFLOW
        if early and error > PROMISED_ACCURACY and last[0] < min(REMOTE_AGE, self.end * (1 - AGE_ACCURACY)):
            warn_accuracy(
                f"{self.name}: the shape is known only up to age {last[0]:.6g}, which {math.exp(-cumhazard):.0e} of "
                f"the units reach, and may turn later{self.evaluator.digits_hint}"
            )

    @functools.cached_property
    def searched(self) -> tuple[float, float]:
        """The first and the last age at which the curves were seen clearly."""
        return self.sampled.clear_range()

    @functools.cached_property
    def hazard_in_support(self) -> TurningPoints:
        """The hazard's turning points from the start of the support."""
        found = self.sampled
        with searching():
            return turning_points(found)

    @functools.cached_property
    def hazard_turns(self) -> TurningPoints:
        """The hazard's turning points. Before a support that starts late, the hazard is 0."""
        return self.from_zero(self.hazard_in_support, 1)

    @functools.cached_property
    def mrl_turns(self) -> TurningPoints | None:
        """The MRL's turning points, or None if it is infinite. Before a support that starts late, the MRL falls."""
        return None if self.lacks_moment(1) else self.from_zero(self.mrl_in_support, -1)

    @functools.cached_property
    def mrl_in_support(self) -> TurningPoints:
        """A finite MRL's turning points from the start of the support."""
        hazard = self.hazard_in_support
        with searching():
            return mrl_turns(self.evaluator, self.sampled, hazard)

    def lacks_moment(self, order: int) -> bool:
        """Tell whether the mean, or for an `order` of 2 the variance, is infinite."""
        # A much lighter tail needs no table to show that the moment exists.
        heavy = not self.sampled.axis.bounded and self.evaluator.scan.tail_index < order + 1
        return heavy and (self.life.mean() if order == 1 else self.life.var()) == math.inf

    def mrl_error(self, t: Array) -> Array:
        """Return the likely relative error of the MRL at any ages."""
        return self.evaluator.mrl_error(t)

    def from_zero(self, inside: TurningPoints, lead_in: int) -> TurningPoints:
        """Extend turning points back to age 0, given the way that their curve goes before a late start."""
        if self.evaluator.low == 0:
            return inside
        corner = (Turn(self.evaluator.low, lead_in, 0.0),) if inside.trend == -lead_in else ()
        return TurningPoints(lead_in, corner + inside.turns)

    @functools.cached_property
    def steady_from(self) -> float:
        """The age at which the sampled curve becomes exactly constant for good; infinite if it does not."""
        with searching():
            return math.inf if self.sampled.axis.bounded else levels_off(self.sampled)

    @property
    def typical_age(self) -> float:
        """An age among the bulk of the failures."""
        return self.sampled.axis.low + self.sampled.axis.scale

    @functools.cached_property
    def oldest_unit(self) -> float:
        """The age that one unit in 1e12 reaches. What happens later must not overrule an answer before it."""
        return self._age_at(FEW_SURVIVORS)

    @functools.cached_property
    def last_survivor(self) -> float:
        """The age at which the survival function underflows, after which no decision is sought."""
        return self._age_at(LOG_RANGE)

    @functools.cached_property
    def horizon(self) -> float:
        """The age up to which shapes are named: the last clear one, or one before a remote change of tail.

        Which of two extinct subpopulations is the less extinct says nothing about how units age.
        """
        found = self.sampled
        with searching():
            known = np.flatnonzero(np.isfinite(found.values))
            falls = found.lower[known[:-1]] - found.upper[known[1:]] > _TAKEOVER * np.diff(found.u[known])
            if (ages := found.axis.age(found.u[known[:-1][falls]])).size:
                levels = self.evaluator.cumhazard(ages)
                if (remote := levels[levels > _EXTINCT]).size:
                    return min(self._age_at(remote[0] / 2), self.searched[1])
        return self.searched[1]

    def shown(self, turning: TurningPoints) -> TurningPoints:
        """Return turning points less any turns that come with such a takeover, or so much later that they are vague."""
        if not turning.turns or turning.turns[-1].age < self.horizon:
            return turning
        remote = self.horizon < self.searched[1] or self.horizon > self._age_at(_EXTINCT)
        return turning.before(self.horizon) if remote else turning

    def _age_at(self, level: float) -> float:
        with searching():
            return float(self.evaluator.inverse_cumhazard(np.array([level]))[0])

    def log_hazard(self, t: Array) -> LogRatio:
        """Return the log-hazard at any ages. One that is only known to be small has a vast error, all of it below."""
        values, uncertainty = np.where(t < self.evaluator.high, -np.inf, np.inf), np.zeros_like(t)
        if (inside := (t > self.evaluator.low) & (t < self.evaluator.high)).any():
            found, spread, ceiling, _ = self.sampled.read(t[inside])
            small = ~np.isfinite(found) & np.isfinite(ceiling)
            values[inside] = np.where(small, ceiling - _VAST, found)
            uncertainty[inside] = np.where(small, _VAST, spread)
        if (start := t == self.evaluator.low).any():
            values[start], uncertainty[start] = self.evaluator.loghazard(t[start]), PROMISED_ACCURACY
        return LogRatio(self._known(t, values), np.where(np.isfinite(values), uncertainty, 0.0))

    def cumhazard(self, t: Array) -> tuple[Array, Array]:
        """Return H at any ages, or NaN where it is unknown, and its absolute error."""
        cumhazard = self.evaluator.cumhazard(t)
        error = self.evaluator.cumhazard_error(t)
        unknown = (error > LOST) | ((t > self.evaluator.low) & (t < self._stairs))
        error = _MARGIN * (error + self.rounding_step) + TINY + cumhazard * (PROMISED_ACCURACY / 100 + self.jitter(t))
        return self._known(t, np.where(unknown, np.nan, cumhazard)), np.where(cumhazard < np.inf, error, 0.0)

    def log_cumhazard(self, t: Array) -> LogRatio:
        """Return log H at any ages. One that is lost in its error has a vast error, all of it below."""
        cumhazard, error = self.cumhazard(t)
        small = (cumhazard < error) & (t > self.evaluator.low)
        values = np.where(small, np.log(2 * error) - _VAST, np.log(cumhazard))
        return LogRatio(values, np.where(small, _VAST, np.where(cumhazard > 0, error / cumhazard, 0.0)))

    def log_mrl(self, t: Array) -> LogRatio:
        """Return the logarithm of the MRL at any ages."""
        mrl, cumhazard, found = self.mrl(t), self.evaluator.cumhazard(t), self.evaluator.scan
        uncertainty = PROMISED_ACCURACY + 100 * EPS * np.where(t < self.evaluator.high, cumhazard, 0.0) + self.jitter(t)
        if self.evaluator.offers("cumhazard_error"):
            # The MRL inherits the errors of H from the life that is left, in so far as units live to see them.
            ahead = (t + _LIVES_AHEAD * mrl).ravel()
            later = self.evaluator.cumhazard(ahead)
            error = self.evaluator.cumhazard_error(ahead).reshape(-1, len(t))
            inherited = np.minimum(error, 1) * np.exp(cumhazard - later.reshape(-1, len(t)))
            uncertainty += np.where(error[0] > LOST, np.inf, _MARGIN * np.nansum(inherited, axis=0))
        if found.axis.high < self.sampled.axis.high:
            # The table lacks the life beyond the age at which the formula breaks down.
            uncertainty += _MARGIN * np.exp(cumhazard - found.cumhazard[-1]) * found.axis.high / mrl
        return LogRatio(np.log(mrl), uncertainty)

    def _known(self, t: Array, values: Array) -> Array:
        """Return NaN beyond the age at which the formula has underflowed or overflowed, and otherwise the values."""
        found = self.evaluator.scan
        if self.sampled.axis.bounded or found.ending is ScanEnd.STEEP:
            return values
        return np.where(t > found.ages[-1] * (1 if found.ending is ScanEnd.CUT else 1 + AGE_ACCURACY), np.nan, values)

    def jitter(self, t: Array) -> Array:
        """Return the share of the time since the start, or until the end, that is lost in rounding an age."""
        room = self.evaluator.room(t)
        return np.where(room > 0, _MARGIN * EPS * t / room, 0.0)

    def lives_spent(self, t: Array) -> tuple[Array, Array]:
        """Return the integral of 1 / m up to each age, which is H - log(m / mean), and its absolute error."""
        drift, uncertainty = self.log_mrl(t).over(self.log_mrl(np.zeros(1)))
        cumhazard = self.evaluator.cumhazard(t)
        return cumhazard - drift, uncertainty + PROMISED_ACCURACY * cumhazard

    def time_lived(self, t: Array) -> Array:
        """Return E[min(T, t)] at any ages, for a finite mean. Unlike `mrl` with a horizon, it builds no table."""
        mean, first = self.life.mean(), self.sampled.ages[0]
        lived = np.where(t <= first, t, mean)
        within = (t > first) & (t < self.evaluator.high)
        lived[within] -= np.exp(-self.evaluator.cumhazard(t[within])) * self.evaluator.mrl(t[within])
        # Early on that difference cancels. But the integral of S is then short, and the hazard's panels resolve it.
        if (early := np.flatnonzero(within & (lived < _CANCELLATION * mean))).size:
            axis, knots = self.sampled.axis, self.sampled.knots
            u = axis.coordinate(t[early])
            panel = np.maximum(knots.searchsorted(u) - 1, 0)
            count = int(panel.max())
            ages = axis.age(knots[: count + 1])
            pieces = self._survival_between(np.append(ages[:-1], ages[panel]), np.append(ages[1:], t[early]))
            lived[early] = np.append(ages[0], pieces[:count]).cumsum()[panel] + pieces[count:]
        return lived

    def _survival_between(self, start: Array, stop: Array) -> Array:
        def survival(t: Array, _: object) -> Array:
            return np.exp(-self.evaluator.cumhazard(t))

        return integrate(survival, np.minimum(start, stop), stop, PROMISED_ACCURACY / 1000)[0]

    def signs(self, ratio: Ratio, *, lead: float = 0.0, until: float = math.inf) -> Signs:
        """Compare a ratio of this lifetime's functions with 1 over the support. It may look `lead` ahead."""
        axis, knots = self.sampled.axis, self.sampled.knots
        with searching():
            ages = axis.age(knots)
            ahead = axis.coordinate(ages - lead) if lead else knots
        knots = knots[: max(int(ages.searchsorted(min(until, self.searched[1]))), 1) + 1]
        return signs(self.name, ratio, axis, np.union1d(knots, ahead[(ahead > knots[0]) & (ahead < knots[-1])]))

    def landmarks(self, turns: tuple[Turn, ...]) -> Array:
        """Return rising ages from the start, between which a curve with these turns is monotone and changes little."""
        ages = self.sampled.ages
        ages = ages[(ages >= self.searched[0]) & (ages <= self.searched[1])]
        return np.unique(np.concatenate([[self.start, self.evaluator.low], ages, [turn.age for turn in turns]]))

    def hazard_at(self, ages: list[float]) -> list[float]:
        """Return the hazard at ages that were found, and warn only if it is much less accurate than such an age."""
        if not ages:
            return []
        t = np.array(ages)
        with searching():
            if self.evaluator.has_exact_hazard:
                return [float(value) for value in self.evaluator.hazard(t)]
            # A numerical hazard is blurred right beside a jump, and clear a little further from it.
            values, uncertainty = self.log_hazard((t[:, None] * _NUDGES).ravel())
            values, uncertainty = values.reshape(len(t), -1), np.reshape(uncertainty, (len(t), -1))
            agrees = np.abs(values - values[:, :1]) <= uncertainty[:, :1]
            uncertainty = np.where(agrees, uncertainty * _NUDGE_PENALTY, np.inf)
            clearest = np.arange(len(t)), uncertainty.argmin(axis=1)
            hazard, uncertainty = np.exp(values[clearest]), uncertainty[clearest]
            uncertainty[hazard == 0] = 0.0
            if (unread := ~np.isfinite(values[clearest])).any():
                hazard[unread], uncertainty[unread] = self.evaluator.hazard(t[unread]), 0.0
        if uncertainty.max() > VAGUE:
            self.evaluator.report("hazard", t, uncertainty)
        result: list[float] = hazard.tolist()
        return result

    def settled(self, quantity: str, turn: Turn) -> float:
        """Return a turn's age for the user: a declared kink if it is at one, and with a warning if it is uncertain."""
        if turn.error > AGE_ACCURACY:
            warn_accuracy(
                f"{self.name}: the {quantity} is so flat where it turns "
                f"that the age, {turn.age:.7g}, {may_be_wrong(turn.error)}"
            )
        kinks = self.evaluator.kinks()
        near = kinks[np.abs(kinks - turn.age) <= AGE_ACCURACY / 10 * turn.age]
        return float(near[0]) if near.size else turn.age
