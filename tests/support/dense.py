"""Shapes and decisions by brute force on a dense grid, for lifetimes with extreme parameters.

The reference uses a family's formulas for H and the hazard, and none of the scans, tables or searches.
"""

import math
import warnings
import zlib

import numpy as np

import mrlframe as mf
from mrlframe.protocol import domains

NODES, WEIGHTS = np.polynomial.legendre.leggauss(4)
# A positive parameter is drawn from its typical range, widened by one of these factors at each end.
WIDENINGS = (10, 100, 1000)
# Curves are compared up to this cumulative hazard, and integrated to the next.
COMPARED, INTEGRATED = 300, 400
# The grid sees a turn if the logarithm of the curve leaves it by this much on both sides.
PLAIN = 1e-5


def extreme(family, index):
    """Return a family's `index`th lifetime, in a unit of time from 1e-9 to 1e9."""
    rng = np.random.default_rng([zlib.crc32(family.encode()), index])
    while True:
        unit, widening, params = 10 ** rng.uniform(-9, 9), WIDENINGS[index % len(WIDENINGS)], {}
        for name, domain in domains(mf.families()[family]).items():
            low, high = domain.typical
            if domain.low == 0:
                value = math.exp(rng.uniform(math.log(low / widening), math.log(high * widening)))
            else:
                value = rng.uniform(low, high) * math.sqrt(widening)
            params[name] = value * unit**domain.time_power
        try:
            return mf.distribution(family, **params)
        except mf.ParameterError:
            continue


class Dense:
    """The hazard, the MRL and E[min(T, t)] at ages between which both log age and H move little."""

    @np.errstate(all="ignore")
    def __init__(self, life):
        low, high = life.support()
        first, last = max(1e-270, 1e-9 * low), min(1e130, (high - low) * (1 - 1e-9))
        t = low + np.geomspace(first, last, 4000)
        for _ in range(60):
            cumhazard = life.cumhazard(t)
            keep = np.count_nonzero(cumhazard < INTEGRATED) + 1
            t, cumhazard = t[:keep], cumhazard[:keep]
            progress = np.minimum(cumhazard, INTEGRATED + 1) + 5 * np.log(cumhazard + 1e-14) - np.log1p(-t / high)
            coarse = (np.diff(progress) > 0.2) & (np.diff(t) > 1e-12 * t[1:])
            if not coarse.any():
                break
            t = np.sort(np.append(t, (t[:-1] + np.diff(t) / 2)[coarse]))
        half = np.diff(t)[:, None] / 2
        inside = life.cumhazard((t[:-1, None] + half * (1 + NODES)).ravel()).reshape(-1, len(NODES))
        log_areas = np.logaddexp.reduce(np.log(half * WEIGHTS) - inside, axis=1)
        log_left = np.logaddexp.accumulate(log_areas[::-1])[::-1]
        compared = (cumhazard[:-1] < COMPARED) & (cumhazard[:-1] > 1e-100)
        self.ages, self.cumhazard = t[:-1][compared], cumhazard[:-1][compared]
        self.hazard = life.hazard(self.ages)
        self.lived = (t[0] + np.cumsum(np.exp(log_areas)) - np.exp(log_areas))[compared]
        # The MRL is known where the life that lies beyond the grid is negligible.
        beyond = math.log(min(t[-1], high - t[-1])) - cumhazard[-1]
        self.mrl = np.where(log_left > beyond + 20, np.exp(log_left + cumhazard[:-1]), np.nan)[compared]

    @np.errstate(all="ignore")
    def turns(self, curve):
        """Return the way that a curve sets out, and the kind of each plain turn with two ages that enclose it."""
        known = np.isfinite(np.log(curve))
        ages, values = self.ages[known], np.log(curve[known])
        found, trend, side, start = [], 0, 0, 0
        while values.size:
            rest = values[start:]
            falls, rises = np.maximum.accumulate(rest) - rest > PLAIN, rest - np.minimum.accumulate(rest) > PLAIN
            if not (reverses := {1: falls, -1: rises, 0: falls | rises}[side]).any():
                break
            stop = reverses.argmax()
            if side:
                level = start + np.flatnonzero(side * rest[:stop] >= (side * rest[:stop]).max() - PLAIN / 100)
                found.append(("max" if side > 0 else "min", ages[level[0] - 1], ages[level[-1] + 1]))
                start, side = level[-1], -side
            else:
                trend = side = 1 if rises[stop] else -1
        return trend, found


def assert_turns(dense, curve, points, shape):
    trend, turns = dense.turns(curve)
    for kind, before, after in turns if shape else ():
        assert any(p.kind == kind and before <= p.age <= after for p in points), (kind, before, points)
    if trend and shape and not points:
        assert shape == ("increasing" if trend > 0 else "decreasing"), shape


def _spread(life, dense):
    """Check the search for the turns of the variance and the median, on the lifetime's own values of them."""
    variance, median = mf.residual_var_change_points(life), mf.residual_quantile_change_points(life)
    with warnings.catch_warnings(action="ignore"):
        assert_turns(dense, life.residual_var(dense.ages), variance.points, variance.shape)
        assert_turns(dense, life.residual_quantile(dense.ages, 0.5), median.points, median.shape)


def _shapes(life, dense):
    found = mf.change_points(life)
    assert_turns(dense, dense.hazard, found.hazard, found.hazard_shape)
    assert_turns(dense, dense.mrl, found.mrl, found.mrl_shape)
    for point in found.hazard:
        beside = life.hazard(point.age * np.array([1 - 1e-4, 1 + 1e-4])) / point.value - 1
        assert ((beside if point.kind == "min" else -beside) > -1e-9).all(), point


def _classes(life, dense):
    verdicts = mf.ageing_classes(life)
    average = dense.cumhazard / dense.ages
    for rising, falling, curve in (
        ("IFR", "DFR", dense.hazard),
        ("IMRL", "DMRL", dense.mrl),
        ("IFRA", "DFRA", average),
    ):
        trend, turns = dense.turns(curve)
        for name, way in ((rising, 1), (falling, -1)):
            assert not (verdicts.get(name) and (turns or trend == -way)), name


def _burn_in(life, dense):
    mrl = dense.mrl[dense.cumhazard < 20]
    if not mrl.size or np.isnan(mrl).any() or life.mean() == math.inf:
        return
    try:
        assert mf.burn_in(life).mrl >= mrl.max() * (1 - PLAIN)
    except mf.ShapeError:
        assert np.nanmax(dense.mrl[dense.cumhazard < 30]) <= np.nanmax(dense.mrl[mrl.size - 1 :]) * (1 + PLAIN)


def _replacement(life, dense):
    rates = (1 - 4 * np.expm1(-dense.cumhazard)) / dense.lived
    assert mf.age_replacement(life, planned_cost=1, failure_cost=5).cost_rate <= rates.min(initial=np.inf) * (1 + PLAIN)
    trend, turns = dense.turns(dense.hazard)
    if trend * (-1) ** len(turns) > 0 and len(turns) < 2 and dense.hazard[-1] > 1.01 * dense.hazard[-20:][0]:
        age = mf.replacement(life, max_hazard=dense.hazard[-10]).age
        assert math.isclose(age, dense.ages[-10], rel_tol=1e-6), age


CHECKS = {"shapes": _shapes, "spread": _spread, "classes": _classes, "burn-in": _burn_in, "replacement": _replacement}


def outcomes(life):
    """Yield each check's name, what was wrong or None, and the first `AccuracyWarning` or None."""
    with warnings.catch_warnings(action="ignore"):
        dense = Dense(life)
    for name, check in CHECKS.items():
        with warnings.catch_warnings(record=True, action="error") as caught:
            warnings.simplefilter("always", mf.AccuracyWarning)
            try:
                check(life, dense)
                fault = None
            except (AssertionError, mf.MrlframeError, RuntimeWarning) as error:
                fault = repr(error)
        yield name, fault, str(caught[0].message) if caught else None
