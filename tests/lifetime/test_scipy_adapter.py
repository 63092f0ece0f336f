import math
import pickle
import threading
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import mrlframe as mf
from mrlframe.errors import quietly

HISTOGRAM = stats.rv_histogram(([1, 0, 3], [1.0, 2, 3, 5]), density=False)


@pytest.mark.parametrize(
    ("dist", "mean"),
    [
        (stats.expon, 1),
        (stats.gamma(0.3, loc=5, scale=2), 5.6),
        (stats.gamma(1e4, scale=1e-9), 1e-5),
        (stats.beta(0.5, 2), 0.2),
        (stats.triang(0.25, scale=4e9), 5e9 / 3),
        (stats.pareto(0.9), math.inf),
        (HISTOGRAM, 3.375),
        (stats.Uniform(a=1, b=2), 1.5),
        (stats.exp(stats.Normal()), math.exp(0.5)),
        (stats.truncate(stats.Normal(), lb=0), math.sqrt(2 / math.pi)),
        (stats.Mixture([stats.Uniform(a=0, b=1), stats.Uniform(a=5, b=6)], weights=[0.3, 0.7]), 4),
    ],
)
def test_every_style(dist, mean):
    life = mf.from_scipy(dist)
    assert life.mean() == pytest.approx(mean, rel=1e-9, abs=0)
    assert_allclose(dist.cdf(life.ppf([0.1, 0.5, 0.9])), [0.1, 0.5, 0.9], rtol=1e-9)


def test_the_log_density_rescues_a_tail_that_underflows():
    life, t = mf.from_scipy(stats.gamma(2)), np.array([1, 800, 1e4])
    assert_allclose(life.cumhazard(t), t - np.log1p(t), rtol=1e-12)
    assert_allclose(life.hazard(t), t / (1 + t), rtol=1e-9)
    assert_allclose(life.mrl(t), (2 + t) / (1 + t), rtol=1e-9)
    assert life.logcdf(1e-200) == pytest.approx(-400 * math.log(10) - math.log(2), rel=1e-12, abs=0)


def test_the_density_rescues_a_tail_that_is_one_less_the_cdf():
    class Subtracting(stats.rv_continuous):
        def _pdf(self, x):
            return np.exp(-x)

        def _cdf(self, x):
            return 1 - np.exp(-x)

    assert_allclose(mf.from_scipy(Subtracting(a=0)).cumhazard([1e-20, 30, 600]), [1e-20, 30, 600], rtol=1e-11)


def test_the_log_survival_rescues_a_density_that_underflows():
    class Underflowing(stats.rv_continuous):
        def _pdf(self, x):
            return 2 * x * np.exp(-x * x)

        def _cdf(self, x):
            return -np.expm1(-x * x)

        def _logsf(self, x):
            return -x * x

    life = mf.from_scipy(Underflowing(a=0))
    assert life.mrl(100) == pytest.approx(special.erfcx(100) * math.sqrt(math.pi) / 2, rel=1e-9, abs=0)
    assert life.hazard(100) == pytest.approx(200, rel=1e-9, abs=0)


def test_a_density_that_breaks_down_at_early_ages():
    assert mf.from_scipy(stats.exponweib(0.01, 2)).cdf(1e-200) == pytest.approx(1e-4, rel=1e-9, abs=0)


def test_accepted_wherever_a_lifetime_is():
    life = mf.mixture([stats.expon(scale=2), stats.Uniform(a=0, b=2)], [0.5, 0.5])
    assert pickle.loads(pickle.dumps(life)).mean() == pytest.approx(1.5, rel=1e-9, abs=0)
    assert mf.proportional_hazards(stats.expon(), 4).mean() == pytest.approx(0.25, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("dist", "message"),
    [
        (stats.norm(5), "truncate"),
        (stats.Normal(), "truncate"),
        (stats.expon(loc=-1), "starts at -1; truncate"),
        (stats.poisson(3), "continuous"),
        (stats.gamma, r"as in gamma\(a\)"),
        (stats.gamma(-1), "invalid"),
        (stats.gamma([1, 2]), "single numbers"),
        ("gamma", "from scipy.stats"),
    ],
)
def test_refusals(dist, message):
    with pytest.raises(mf.ParameterError, match=message):
        mf.from_scipy(dist)


def test_a_made_distribution_pickles():
    made = stats.make_distribution(stats.gamma)
    life = mf.from_scipy(stats.Mixture([3 * made(a=2), made(a=4)], weights=[0.5, 0.5]))
    assert pickle.loads(pickle.dumps(life)).mean() == pytest.approx(5, rel=1e-9, abs=0)


def test_it_equals_its_reload(tmp_path):
    mf.save(life := mf.from_scipy(stats.gamma(2, 0, 3)), tmp_path / "model.json")
    assert mf.load(tmp_path / "model.json") == life == mf.from_scipy(stats.gamma(a=2, scale=3))
    assert hash(life) == hash(mf.from_scipy(stats.gamma(a=2, scale=3)))
    assert life != mf.from_scipy(stats.gamma(2, 3))


def test_quieting_scipy_spares_the_warnings_of_other_threads():
    with pytest.warns(UserWarning, match="theirs") as caught, quietly():  # noqa: PT031
        warnings.warn("ours", stacklevel=1)
        other = threading.Thread(target=warnings.warn, args=["theirs"])
        other.start()
        other.join()
    assert len(caught) == 1
