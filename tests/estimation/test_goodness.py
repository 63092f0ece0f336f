import numpy as np
import pytest
from scipy import stats

import mrlframe as mf
from fitting import observe, weibull

TIMES = weibull(1.3, 100).rvs(40, rng=5)


def test_the_distance_is_scipys_for_complete_data():
    fit = mf.fit(TIMES, "gamma")
    assert mf.ks_distance(fit) == pytest.approx(stats.kstest(TIMES, fit.lifetime.cdf).statistic, rel=1e-12, abs=0)


def test_the_distance_by_hand():
    def distance(data, rate):
        return mf.ks_distance(mf.fit(data, "exponential", fixed={"rate": rate}))

    assert distance(mf.LifeData([1, 30], [1, 0], count=[1, 9]), 0.1) == pytest.approx(0.9 - np.exp(-3))
    assert distance(mf.LifeData([6, 35], [1, 0], count=[1, 9], entry=5), 0.1) == pytest.approx(0.9 - np.exp(-3))
    grouped = mf.LifeData.intervals([0, 10, 20], [10, 20, np.inf], count=[1, 3, 4])
    assert distance(grouped, 0.1) == pytest.approx(7 / 8 - np.exp(-1))


def test_the_pvalue_is_that_of_scipys_parametric_bootstrap():
    peer = stats.goodness_of_fit(stats.expon, TIMES, known_params={"loc": 0}, statistic="ks", n_mc_samples=4000, rng=1)
    ours = mf.ks_test(mf.fit(TIMES, "exponential"), samples=600)
    assert ours.pvalue == pytest.approx(peer.pvalue, abs=4 * np.sqrt(peer.pvalue / 600))


@pytest.mark.parametrize("kind", ["right", "truncated"])
def test_pvalues_are_uniform_for_the_true_family(kind):
    rng = np.random.default_rng(2)
    fits = [mf.fit(observe(weibull(1, 10), 40, kind, rng), "exponential") for _ in range(40)]
    pvalues = [mf.ks_test(fit, samples=19, rng=rng).pvalue for fit in fits]
    assert np.mean(pvalues) == pytest.approx(0.525, abs=3 * 0.29 / np.sqrt(40))


@pytest.mark.parametrize("design", ["common inspections", "one inspection"])
def test_inspected_units(design):
    rng = np.random.default_rng(3)
    data = observe(weibull(3, 10), 200, "interval", rng)
    if design == "one inspection":
        visit = rng.choice([4.0, 7, 10, 13], 200)
        failed = weibull(3, 10).rvs(200, rng=rng) < visit
        data = mf.LifeData.intervals(np.where(failed, 0, visit), np.where(failed, visit, np.inf))
    assert mf.ks_test(mf.fit(data, "exponential"), samples=19).pvalue == 0.05
    assert mf.ks_test(mf.fit(data, "weibull"), samples=19).pvalue > 0.05


def test_unknown_inspections_are_refused():
    fit = mf.fit(mf.LifeData.intervals([1, 2, 6, 7], [3, 5, 9, 8]), "weibull")
    with pytest.raises(mf.DataError, match="when each unit was inspected"):
        mf.ks_test(fit)
