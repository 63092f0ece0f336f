import pickle

import numpy as np
import pytest
import scipy.stats
from numpy.testing import assert_allclose

import mrlframe as mf
from mrlframe.estimation.intervals import simultaneous_tail

AARSET = mf.example_data("aarset").lower


@pytest.mark.parametrize(("unit", "origin"), [(1, 0), (1e-9, 0), (1e9, 0), (1, 1e12)])
def test_complete_data_give_the_survivors_mean_variance_and_standard_error(unit, origin):
    times, t = origin + unit * AARSET, origin + unit * np.array([0, 0.1, 1, 17.5, 18, 70, 84.5])
    left = [times[times > age] - age for age in t]
    estimate = mf.empirical_mrl(times)
    assert_allclose(estimate.mrl(t), [x.mean() for x in left], rtol=1e-13)
    assert_allclose(estimate.residual_var(t), [x.var(ddof=1) for x in left], rtol=1e-13)
    assert_allclose(estimate.standard_error(t), [scipy.stats.sem(x) for x in left], rtol=1e-13)


def test_ends_shapes_and_pickling():
    estimate = pickle.loads(pickle.dumps(mf.empirical_mrl([0, 2, 4])))
    assert_allclose(estimate.mrl([[-1, 0], [4, np.inf], [np.nan, 3]]), [[3, 3], [0, 0], [np.nan, 1]])
    assert (estimate.ages.tolist(), estimate.values.tolist()) == ([0, 2], [3, 2])
    assert isinstance(estimate.limits(1).low, float)
    assert np.isnan([estimate.residual_var(3), estimate.limits(3).high]).all()
    assert mf.empirical_mrl([5]).mrl(1) == 4


def test_huge_counts_are_not_expanded():
    estimate = mf.empirical_mrl(mf.LifeData([1, 3], count=[3e14, 1e14]))
    assert (estimate.mrl(0), estimate.residual_var(0)) == pytest.approx((1.5, 0.75), rel=1e-13, abs=0)


def test_censored_mrl_is_the_area_under_scipys_curve():
    rng = np.random.default_rng(2)
    times, failed = rng.integers(1, 30, 90), rng.random(90) < 0.6
    sf = scipy.stats.ecdf(scipy.stats.CensoredData.right_censored(times, ~failed)).sf.evaluate(np.arange(24))
    estimate = mf.empirical_mrl(mf.LifeData(times, failed), horizon=24)
    assert_allclose(estimate.mrl(np.arange(24)), sf[::-1].cumsum()[::-1] / sf, rtol=1e-13)
    assert estimate.mrl(25) == 0


def test_truncation_is_undone():
    rng = np.random.default_rng(3)
    life, entry = rng.weibull(2, 100_000), rng.uniform(0.2, 1.5, 100_000)
    estimate = mf.empirical_mrl(mf.LifeData(life[life > entry], entry=entry[life > entry]))
    t = np.array([0.3, 0.8, 1.5])
    exact = np.sqrt(np.pi) / 2 * scipy.special.erfcx(t)
    assert (abs(estimate.mrl(t) - exact) < 3 * estimate.standard_error(t)).all()
    assert np.isnan(estimate.mrl(0.1))


def test_an_unidentified_tail_is_said_and_never_extrapolated():
    data = mf.LifeData([1, 2, 4, 4], [1, 1, 1, 0])
    with pytest.warns(mf.AccuracyWarning, match="tail is not identified, as 25 % survive"):
        estimate = mf.empirical_mrl(data)
    assert (estimate.tail_identified, estimate.horizon, estimate.mrl(0)) == (False, 4, 2.75)
    assert np.isnan(estimate.mrl([4, 5])).all()
    with pytest.raises(mf.ParameterError, match="horizon must be at most 4, got 5"):
        mf.empirical_mrl(data, horizon=5)
    with pytest.raises(mf.ParameterError, match="horizon must be after the start"):
        mf.empirical_mrl(data, horizon=0)


def test_the_decreasing_estimate_is_the_running_infimum():
    t = np.sort(np.concatenate([np.linspace(0, 90, 500), AARSET, np.nextafter(AARSET, 0)]))
    plain = [(AARSET[age < AARSET] - age).mean() if age < 86 else 0 for age in t]
    assert_allclose(mf.empirical_mrl(AARSET).decreasing(t), np.minimum.accumulate(plain), atol=1e-12)


def test_variance_limits_follow_the_survivors_fourth_moment():
    left = AARSET[AARSET > 20]
    error = np.std((left - left.mean()) ** 2) * np.sqrt(left.size) / (left.size - 1)
    factor = np.exp(scipy.stats.t.ppf(0.975, left.size - 1) * error / left.var(ddof=1))
    limits = mf.empirical_mrl(AARSET).residual_var_limits(20)
    assert_allclose([limits.low, limits.high], left.var(ddof=1) * np.array([1 / factor, factor]), rtol=1e-12)


@pytest.mark.parametrize(("level", "height"), [(0.9, 1.96), (0.95, 2.241), (0.99, 2.807)])
def test_the_bands_critical_values_are_those_of_brownian_motion(level, height):
    assert scipy.stats.norm.isf(simultaneous_tail("band", level)) == pytest.approx(height, abs=5e-4)


def coverage(shape, units, *, censored=False, truncated=False, runs=500):
    """Return how often the 95 % limits at the start and at the median, and the band, hold the true MRL."""
    rng, life = np.random.default_rng(4), mf.distribution("weibull", shape=shape, scale=1)
    horizon = life.ppf(0.8) if censored else None
    t = life.ppf(np.append([0, 0.5], np.linspace(0, 0.79 if censored else 0.99, 200)))
    truth, hits = life.mrl(t, horizon=horizon), []
    for _ in range(runs):
        entry = rng.uniform(-0.5, 0.5, units).clip(0) * truncated
        end = (entry**shape + rng.exponential(size=units)) ** (1 / shape)
        stop = entry + rng.exponential(3, units) if censored else np.inf
        estimate = mf.empirical_mrl(mf.LifeData(np.minimum(end, stop), end <= stop, entry=entry), horizon=horizon)
        limits, band = estimate.limits(t[:2]), estimate.band(t)
        inside = (limits.low <= truth[:2]) & (truth[:2] <= limits.high)
        hits.append([*inside, ((band.low <= truth) & (truth <= band.high)).all()])
    return np.mean(hits, axis=0)


@pytest.mark.parametrize(
    ("shape", "units", "censored", "truncated"),
    [(2, 30, False, False), (1, 200, False, False), (2, 200, True, False), (1, 200, True, True)],
)
def test_coverage(shape, units, censored, truncated):
    # 0.03 is three standard errors of 500 runs.
    assert_allclose(coverage(shape, units, censored=censored, truncated=truncated), 0.95, atol=0.03)
