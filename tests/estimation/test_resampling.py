import numpy as np
import pytest
from scipy import stats

import mrlframe as mf
from fitting import observe, weibull
from mrlframe.errors import hold_accuracy_warnings
from mrlframe.estimation.mle.rows import merged
from mrlframe.estimation.resampling import seeds

TIMES = weibull(1.6, 100).rvs(60, rng=5)


def test_the_spread_of_a_reweighted_mean_is_known():
    refits = mf.bootstrap(mf.fit(TIMES, "exponential"), samples=1500)
    half = stats.norm.ppf(0.9) * TIMES.std() / np.sqrt(61)
    assert list(refits.mrl_interval(0, level=0.8)) == pytest.approx(
        TIMES.mean() + np.array([-half, half]), abs=half / 7
    )
    low, high = refits.parameter_interval("rate")
    assert list(refits.mrl_interval(0)) == pytest.approx([1 / high, 1 / low])


@pytest.mark.parametrize("kind", ["right", "mixed"])
def test_the_bootstrap_and_the_delta_method_agree_in_a_large_sample(kind):
    fit = mf.fit(observe(weibull(1.6, 100), 250, kind, np.random.default_rng(1)), "weibull")
    delta = fit.residual_quantile_interval([0, 80], 0.5, level=0.8)
    found = mf.bootstrap(fit, samples=200).residual_quantile_interval([0, 80], 0.5, level=0.8)
    assert (np.abs(np.array(list(found)) - list(delta)) < (delta.high - delta.low) / 5).all()


def test_the_seed_decides():
    fit = mf.fit(TIMES, "weibull")
    first, again, other = (mf.bootstrap(fit, samples=5, rng=seed) for seed in (1, np.random.default_rng(1), 2))
    assert first == again != other


def test_few_failures_are_never_lost():
    data = mf.LifeData([2, 5, 9], [1, 1, 0], count=[1, 1, 150])
    refits = mf.bootstrap(mf.fit(data, "weibull"), samples=100)
    assert (refits.failed, refits.unconverged) == (0, 0)


def test_a_quantity_that_some_refits_lack():
    fit = mf.fit(TIMES, "weibull")

    def fragile(life):
        if life.params["shape"] > fit.params["shape"]:
            raise mf.ShapeError("gone")
        return life.params["shape"]

    with pytest.warns(mf.AccuracyWarning, match="does not exist for"):
        assert mf.bootstrap(fit, samples=60).interval(fragile).high <= fit.params["shape"]


def test_an_infinite_mrl_is_a_limit_like_any_other():
    times = mf.distribution("loglogistic", shape=1.15, scale=1).ppf((np.arange(30) + 0.5) / 30)
    interval = mf.bootstrap(mf.fit(times, "loglogistic"), samples=60).mrl_interval(0)
    assert interval.low < interval.estimate < interval.high == np.inf


def test_refusals():
    with pytest.raises(mf.FitError, match="no reweighting moves it"):
        mf.bootstrap(mf.fit(TIMES, "uniform"))
    with pytest.raises(mf.ParameterError, match="samples must be a whole number"):
        mf.bootstrap(mf.fit(TIMES, "weibull"), samples=0)
    with pytest.raises(mf.ParameterError, match="expected a fit"):
        mf.bootstrap(weibull(1, 1))
    with pytest.warns(mf.AccuracyWarning, match="too few"):
        mf.bootstrap(mf.fit(TIMES, "weibull"), samples=10).mrl_interval(0)


@pytest.mark.parametrize(
    ("family", "kind"), [("lognormal", "mixed"), ("lomax", "right"), ("modified_weibull", "right")]
)
def test_refits_in_lock_step_are_the_fits_of_their_weighted_data(family, kind):
    data = merged(observe(weibull(0.7, 10), 60, kind, np.random.default_rng(5)))
    fit = mf.fit(mf.LifeData.intervals(data.lower, data.upper, count=data.count, entry=data.entry), family)
    with hold_accuracy_warnings():
        refits = mf.bootstrap(fit, samples=16)
        for seed, life in list(zip(seeds("", 16, 0), refits.lifetimes, strict=True))[:6]:
            count = np.random.default_rng(seed).standard_gamma(data.count)
            weighted = mf.LifeData.intervals(data.lower, data.upper, count=count, entry=data.entry)
            assert mf.loglik(weighted, life) == pytest.approx(mf.fit(weighted, family).loglik, abs=1e-7)


@pytest.mark.parametrize(("family", "shape"), [("lognormal", 1), ("loglogistic", 0.9), ("weibull", 12), ("gamma", 0.4)])
def test_the_mrl_of_all_refits_at_once_is_that_of_their_tables(family, shape):
    refits, ages = mf.bootstrap(mf.fit(weibull(shape, 10).rvs(25, rng=1), family), samples=40), [[0, 9], [12, 30]]
    found, expected = refits.mrl_interval(ages, level=0.8), refits.interval(lambda life: life.mrl(ages), level=0.8)
    np.testing.assert_allclose(list(found), list(expected), rtol=1e-9)
