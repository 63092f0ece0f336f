import numpy as np
import pytest

import mrlframe as mf

BATHTUB = mf.distribution("additive_weibull", shape1=0.4, scale1=3, shape2=4, scale2=1)


def ideal_sample(life, size):
    return life.ppf((np.arange(size) + 0.5) / size)


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_a_turn_is_found_with_its_kind(unit):
    for life, kind in ((BATHTUB, "max"), (mf.distribution("lognormal", mu=0, sigma=0.8), "min")):
        found = mf.mrl_trend_change_test(unit * ideal_sample(life, 2000), samples=999)
        assert (found.pvalue, found.kind) == (0.001, kind)


def test_a_monotone_mrl_is_not_a_turn():
    wearing, improving = (
        mf.mrl_trend_change_test(ideal_sample(mf.distribution("weibull", shape=shape, scale=1), 500))
        for shape in (2, 0.6)
    )
    assert wearing.pvalue_fall < 0.001 < 0.9 < wearing.pvalue == wearing.pvalue_rise
    assert improving.pvalue_rise < 0.001 < 0.9 < improving.pvalue == improving.pvalue_fall


def test_each_half_keeps_its_size_under_censoring():
    rng, pvalues = np.random.default_rng(0), []
    for seed in range(300):
        lives, stop = rng.exponential(1, 40), rng.uniform(0, 3, 40)
        found = mf.mrl_trend_change_test(mf.LifeData(np.minimum(lives, stop), lives < stop), samples=49, rng=seed)
        pvalues.append([found.pvalue_rise, found.pvalue_fall])
    assert (np.array(pvalues) <= 0.2).mean(axis=0) == pytest.approx([0.2, 0.2], abs=0.06)


def test_coarse_ties():
    with pytest.warns(mf.AccuracyWarning, match="tied at the first age, 0"):
        mf.mrl_trend_change_test(np.round(ideal_sample(mf.distribution("exponential", rate=0.3), 300)))
    with pytest.raises(mf.FitError, match="too few to show a turn"):
        mf.mrl_trend_change_test(mf.LifeData([1, 2, 3], count=[500, 1, 1]))


def test_the_interval_of_the_change_point_covers_and_narrows():
    truth = mf.change_points(BATHTUB).mrl[0].age
    limits = [mf.empirical_change_point_interval(BATHTUB.rvs(100, rng=seed), samples=60) for seed in range(30)]
    assert sum(low <= truth <= high for low, high in limits) >= 28
    low, high = mf.empirical_change_point_interval(BATHTUB.rvs(20_000, rng=0), samples=60)
    assert low < truth < high < low + np.median([wide.high - wide.low for wide in limits]) / 3


def test_a_turn_that_may_lie_beyond_the_search():
    lives = ideal_sample(mf.distribution("lognormal", mu=0, sigma=0.8), 50)
    assert mf.empirical_change_point_interval(lives, kind="min", samples=99).high == np.inf
    assert mf.empirical_change_point_interval(lives, kind="min", samples=99, before=1.5).high == 1.5
