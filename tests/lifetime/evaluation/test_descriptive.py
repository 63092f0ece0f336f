import math
import pickle

import numpy as np
import pytest
from scipy import special, stats

import mrlframe as mf


def family(name, **params):
    return mf.distribution(name, **params)


@pytest.mark.parametrize(
    ("life", "reference", "mode"),
    [
        (family("weibull", shape=1.5, scale=100), stats.weibull_min(1.5, scale=100), 100 / 3 ** (2 / 3)),
        (family("weibull", shape=0.3, scale=1e-90), stats.weibull_min(0.3, scale=1e-90), 0),
        (family("gamma", shape=2500, scale=1e90), stats.gamma(2500, scale=1e90), 2499e90),
        (family("gamma", shape=3, scale=1).shifted(1e4), stats.gamma(3, loc=1e4), 1e4 + 2),
        (family("lognormal", mu=1, sigma=2), stats.lognorm(2, scale=math.e), math.exp(-3)),
        (family("exponential", rate=3), stats.expon(scale=1 / 3), 0),
        (family("lomax", shape=4.5, scale=2), stats.lomax(4.5, scale=2), 0),
        (family("uniform", low=2, high=5), stats.uniform(2, 3), 2),
        (family("power", theta=0.8, scale=5), stats.beta(1, 0.8, scale=5), 5),
        (mf.from_cumhazard(lambda t: t * t / 2), stats.rayleigh(), 1),
        (mf.from_scipy(stats.triang(0.3)), stats.triang(0.3), 0.3),
        (mf.from_scipy(stats.beta(5, 2)), stats.beta(5, 2), 0.8),
    ],
)
def test_against_closed_forms(life, reference, mode):
    skewness, excess = reference.stats("sk")
    assert life.skewness() == pytest.approx(skewness, rel=1e-9, abs=1e-9)
    assert life.kurtosis(excess=True) == pytest.approx(excess, rel=1e-9, abs=1e-9)
    assert life.kurtosis() == pytest.approx(excess + 3, rel=1e-9, abs=0)
    assert life.entropy() == pytest.approx(reference.entropy(), rel=1e-9, abs=1e-9)
    assert life.mode() == pytest.approx(mode, rel=1e-9, abs=0)
    assert life.moment(2) == pytest.approx(reference.moment(2), rel=1e-9, abs=0)


def test_moments_that_do_not_exist():
    assert family("lomax", shape=3.5, scale=1).kurtosis() == family("lomax", shape=2.5, scale=1).skewness() == math.inf
    heavy = family("lomax", shape=0.5, scale=1)
    assert math.isnan(heavy.skewness())
    assert heavy.entropy() == pytest.approx(3 + math.log(2), rel=1e-9, abs=0)
    assert math.isnan(mf.mixture([heavy], [0.7], never_fails=0.3).entropy())


def test_an_entropy_that_floats_cannot_reach_warns():
    with pytest.warns(mf.AccuracyWarning, match="entropy"):
        family("weibull", shape=0.2, scale=1).shifted(1).entropy()


def test_the_mode_is_the_highest_peak_however_narrow():
    parts = [family("lognormal", mu=0, sigma=0.5), family("lognormal", mu=4, sigma=1e-5)]
    assert mf.mixture(parts, [0.99, 0.01]).mode() == pytest.approx(math.exp(4 - 1e-10), rel=1e-9, abs=0)
    assert family("lognormal", mu=0, sigma=12).mode() == pytest.approx(math.exp(-144), rel=1e-9, abs=0)


def test_entropy_across_a_gap():
    life = mf.mixture([family("uniform", low=0, high=1), family("uniform", low=2, high=5)], [0.5, 0.5])
    assert life.entropy() == pytest.approx(math.log(12) / 2, rel=1e-9, abs=0)


def test_scipy_takes_a_lifetime():
    dist = pickle.loads(pickle.dumps(family("weibull", shape=2, scale=10).shifted(1).to_scipy()))
    reference, t = stats.weibull_min(2, 1, 10), np.array([0, 1.5, 12, 2000])
    for name in ("pdf", "logpdf", "cdf", "sf", "logsf"):
        assert getattr(dist, name)(t) == pytest.approx(getattr(reference, name)(t), rel=1e-12, abs=0)
    assert dist.support() == (1, math.inf)
    assert dist.interval(0.9) == pytest.approx(reference.interval(0.9), rel=1e-12, abs=0)
    assert dist.stats("mvsk") == pytest.approx(reference.stats("mvsk"), rel=1e-9, abs=0)
    assert dist.entropy() == pytest.approx(reference.entropy(), rel=1e-9, abs=0)
    assert dist.moment(5) == pytest.approx(
        sum(math.comb(5, k) * 10**k * special.gamma(1 + k / 2) for k in range(6)), rel=1e-9, abs=0
    )
    assert stats.kstest(dist.rvs(500, random_state=0), reference.cdf).pvalue > 0.05
