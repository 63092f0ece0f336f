"""The expected failures and planned replacements in a socket whose present unit has any age.

With C the distribution of the time until that unit is removed and M the renewal function, the failures by time t are
the unit's own chance plus ∫ C(t - y) M'(y) dy. Planned replacements follow in the same way. For many units the
count is tabulated along the age, and for many covariates along the linear predictor too.
"""

import functools
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from mrlframe.decisions.forecasting.age_table import AgeTable, clipped_exp, clipped_log
from mrlframe.decisions.forecasting.models import UnitLives
from mrlframe.decisions.forecasting.renewal import Renewal, report
from mrlframe.decisions.forecasting.units import Policy, Units
from mrlframe.lifetime.evaluation.evaluator import Evaluator, evaluator_of
from mrlframe.numerics import panels
from mrlframe.numerics.adaptive import Columns, Panels, into, refine
from mrlframe.numerics.floats import EPS, NEAR_UNDERFLOW, NEGLIGIBLE, TINY
from mrlframe.numerics.integrate.renewal_equation import RenewalCurve
from mrlframe.protocol import Array

_QUADRATURE_TOLERANCE, _TABLE_TOLERANCE, _PREDICTOR_TOLERANCE = 1e-11, 3e-10, 3e-9
"""For the last Chebyshev terms. Each step is coarser than the one beneath it, so as not to follow its errors."""
_ROUNDS, _MOST_PANELS = 40, 2000
"""Enough to close in on a kink, and for a long horizon's knots; more rough panels are noise."""
_PANELS_AT_ONCE = 8000
"""This bounds the memory of the quadrature."""
_HALVINGS = 2.0 ** -np.arange(52)
_KEPT_PREDICTORS = 256
"""Each takes about a megabyte."""


class Socket:
    """The expected counts by each of the rising horizons `within`, for one lifetime."""

    def __init__(self, evaluator: Evaluator, within: Array, policy: Policy) -> None:
        self._evaluator, self._policy = evaluator, policy
        renewal = Renewal(evaluator, max(min(within[-1], policy.warranty), NEAR_UNDERFLOW), policy.replace_at)
        kinds = [(self._first_failure, renewal.failures)]
        if policy.has_planned:
            kinds.append((self._first_planned, renewal.planned))
        self._tables = [
            AgeTable(functools.partial(self._count, *kind, t), _TABLE_TOLERANCE, functools.partial(self._chance, t))
            for kind in kinds
            for t in within.tolist()
        ]

    def __call__(self, ages: Array) -> Array:
        """Return a row for each age: the failures by each horizon, and then any planned replacements."""
        return np.vstack([table(ages) for table in self._tables]).T

    def _count(self, first: Callable[[Array, Array], Array], later: RenewalCurve, within: float, ages: Array) -> Array:
        """Return as one row the `first` part of a count, which has a closed form, plus the integral."""
        t = self._policy.covered(ages, within)
        total, error = first(ages, t), np.empty_like(t)
        size = max(_PANELS_AT_ONCE // later.rate.knots.size, 1)
        for start in range(0, ages.size, size):
            batch = slice(start, start + size)
            integral, error[batch] = self._after_removal(later, ages[batch], t[batch], total[batch])
            total[batch] += integral
        report(self._evaluator.name, t, error / (total + NEAR_UNDERFLOW))
        return total[None]

    def _chance(self, within: float, ages: Array) -> Array:
        return self._first_failure(ages, self._policy.covered(ages, within))

    def _gain(self, ages: Array, extra: Array) -> Array:
        return self._evaluator.require_valid("cumhazard", ages, self._evaluator.increment(ages, extra))

    def _first_failure(self, ages: Array, t: Array) -> Array:
        """Return the chance that the present unit fails by t."""
        return -np.expm1(-self._gain(ages, np.minimum(t, self._policy.due(ages))))

    def _first_planned(self, ages: Array, t: Array) -> Array:
        """Return the planned replacements of the present unit, and of its successors until one of them fails."""
        period = self._policy.replace_at
        cycle = max(self._evaluator.cumhazard(np.array([period])).item(), TINY)
        count = self._policy.planned_by(ages, t)
        later = np.maximum(count - 1, 0)
        own = np.where(count > 0, np.exp(-self._gain(ages, self._policy.due(ages))), 0.0)
        # Whenever the unit is removed, so many more would be due by t. If it fails early enough, there is one more.
        successors = np.where(later > 0, -np.expm1(-cycle * later), 0.0) / np.expm1(cycle)
        early = self._first_failure(ages, np.maximum(t - (later + 1) * period, 0.0))
        result: Array = own + successors + early * np.exp(-cycle * (later + 1))
        return result

    def _after_removal(self, renewals: RenewalCurve, ages: Array, t: Array, first: Array) -> tuple[Array, Array]:
        """Return ∫ C(t - y) M'(y) dy for each unit, and its error, which is small beside it and the `first` part."""
        evaluator = self._evaluator
        reach = np.minimum(t, self._policy.due(ages))
        before, chance = evaluator.cumhazard(ages), self._first_failure(ages, t)
        # A plain difference of H is far quicker, where its rounding does not show in the count.
        plain = EPS * before * np.minimum(renewals(t), 1.0) <= _QUADRATURE_TOLERANCE * chance / 4
        # Where H is nearly level, the hazard has the digits, so the integral is taken as ∫ C'(t - y) M(y) dy.
        level = ~plain & (EPS * before <= _QUADRATURE_TOLERANCE / 10) & evaluator.has_exact_hazard
        plain |= level

        def gain(unit: NDArray[np.intp], extra: Array) -> Array:
            start = np.broadcast_to(ages[unit, None], extra.shape)
            result = evaluator.cumhazard((start + extra).ravel()).reshape(extra.shape) - before[unit, None]
            if (lossy := ~plain[unit]).any():
                result[lossy] = self._gain(start[lossy].ravel(), extra[lossy].ravel()).reshape(-1, extra.shape[1])
            return result

        # Once the unit is surely gone, C is 1 and the rest of the integral is M itself.
        trials = reach[:, None] * _HALVINGS
        gone = np.where(gain(np.arange(ages.size), trials) > NEGLIGIBLE, trials, reach[:, None]).min(axis=1)
        total = renewals(t - gone) * np.where(level, 1 - chance, 1.0)
        scale = total + first
        error = renewals.error(t) * scale

        def assess(some: Panels) -> tuple[NDArray[np.bool_], Columns]:
            left, right, unit = some
            y = panels.nodes(left, right)
            # M' may jump at a knot.
            y[:, -1] = np.nextafter(right, 0)
            gains = gain(unit, t[unit, None] - y)
            values = -np.expm1(-gains) * renewals.rate(y.ravel()).reshape(y.shape)
            if (rows := level[unit]).any():
                at = (ages[unit, None] + (t[unit, None] - y))[rows].ravel()
                hazards = np.nan_to_num(evaluator.hazard(at), posinf=0.0) * renewals(y[rows].ravel())
                values[rows] = hazards.reshape(-1, panels.SIZE) * np.exp(-gains[rows])
            values *= ((right - left) / 2)[:, None]
            misfit = panels.truncation(values)
            return misfit > _QUADRATURE_TOLERANCE * scale[unit] + TINY, (values @ panels.WEIGHTS, misfit)

        bends = (t + ages)[:, None] - np.array([evaluator.low, evaluator.high, *evaluator.kinks()])
        knots = np.hstack([np.tile(renewals.rate.knots, (ages.size, 1)), bends])
        start = Panels.between(np.sort(np.clip(knots, (t - gone)[:, None], t[:, None])))
        for done, (area, misfit) in refine(assess, start, into(3), _ROUNDS, np.full(ages.size, _MOST_PANELS)):
            total += np.bincount(done.owner, area, ages.size)
            error += np.bincount(done.owner, misfit, ages.size)
        return np.maximum(total, 0.0), error


class Sockets:
    """The expected counts of units with any covariates, as `Socket` gives them for one lifetime."""

    def __init__(self, lives: UnitLives, within: Array, policy: Policy) -> None:
        self._lives, self._columns = lives, within.size * (1 + policy.has_planned)
        self._socket = functools.lru_cache(_KEPT_PREDICTORS)(
            lambda predictor: Socket(evaluator_of(lives.of(predictor)), within, policy)
        )

    def __call__(self, units: Units) -> Array:
        """Return a row for each unit."""
        if not self._lives.coefficients.size:
            return self._socket(0.0)(units.ages)
        predictors, result = self._lives.predictors(units), np.empty((len(units), self._columns))
        # Panels at fixed places let each block of a file use the sockets of the blocks before.
        rest, width = np.arange(len(units)), 1.0
        for _ in range(_ROUNDS):
            places = np.floor(predictors[rest] / width)
            groups = [(place * width, rest[places == place]) for place in np.unique(places).tolist()]
            for left, which in groups:
                result[which] = self._on_panel(left, width, predictors[which], units.ages[which])
            rest, width = rest[np.isnan(result[rest]).any(axis=1)], width / 2
        return result

    def _on_panel(self, left: float, width: float, predictors: Array, ages: Array) -> Array:
        """Return the rows of the units on one panel of predictors, with NaN where that needs to be split."""
        distinct = np.unique(predictors)
        if distinct.size <= panels.SIZE:
            result = np.empty((ages.size, self._columns))
            for predictor in distinct.tolist():
                result[predictors == predictor] = self._socket(predictor)(ages[predictors == predictor])
            return result
        nodes = (left + width * panels.FRACTIONS).tolist()
        logs = clipped_log(np.stack([self._socket(node)(ages) for node in nodes], axis=-1))
        rough = panels.truncation(logs.reshape(-1, panels.SIZE)).reshape(logs.shape[:2]) > _PREDICTOR_TOLERANCE
        values = clipped_exp(np.einsum("uhn,nu->uh", logs, panels.interpolation((predictors - left) * (2 / width) - 1)))
        return np.where(rough, np.nan, values)
