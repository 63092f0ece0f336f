import math
import pickle

import attrs
import numpy as np
import pytest
from scipy import optimize, stats

import mrlframe as mf
from mrlframe.plugin import positive

TIMES = np.array([12, 31, 45, 58, 77, 104.0])
WALL = [310, 420, 505, 560, 640, 700, 755, 810, 870, 930, 990, 1060, 1150, 1398, 1400]
Z = stats.norm.ppf(0.975)


def test_weights_count_the_failures_and_not_the_units():
    data = mf.LifeData([*TIMES, 110], [1] * 6 + [0], count=[1] * 6 + [40])
    found = mf.average(data, ["exponential", "weibull", "lognormal"])
    odds = {fit.family: math.exp(fit.loglik) / 6 ** (len(fit.params) / 2) for fit in found.fits}
    assert found.weights == pytest.approx({k: v / sum(odds.values()) for k, v in odds.items()}, rel=1e-9, abs=0)
    assert found.leader is found["exponential"]
    assert found.data == data


def test_limits_are_the_quantiles_of_a_mixture_of_closed_forms():
    found, logs = mf.average(TIMES, ["exponential", "lognormal"]), np.log(TIMES)
    variance = logs.var()
    normals = {
        "exponential": stats.norm(np.log(TIMES.mean()), 6**-0.5),
        "lognormal": stats.norm(logs.mean() + variance / 2, np.sqrt(variance / 6 * (1 + variance / 2))),
    }
    expected = [
        math.exp(optimize.brentq(lambda x, p=p: sum(w * normals[k].cdf(x) for k, w in found.weights.items()) - p, 0, 9))
        for p in (0.5, 0.05, 0.95)
    ]
    interval = found.mrl_interval(0, level=0.9)
    assert [interval.estimate, *interval] == pytest.approx(expected, rel=1e-5, abs=0)


def test_an_average_of_one_family_is_that_fit():
    found, fit = mf.average(TIMES, "weibull"), mf.fit(TIMES, "weibull")
    for ask in (
        lambda model: model.mrl_interval([[0], [50]]),
        lambda model: model.sf_interval([0, 20, 90], given=20),
        lambda model: model.residual_quantile_interval(10, 0.1),
        lambda model: model.profile_interval(lambda life: life.median()),
        lambda model: model.delta_interval(lambda life: life.median() - 60, positive=False),
    ):
        np.testing.assert_allclose(list(ask(found)), list(ask(fit)), rtol=1e-9)


def test_a_tail_without_a_mean_leaves_the_estimate_finite_and_the_upper_limit_infinite():
    data = mf.LifeData([5, 40, 130, 300, 420, 500], [1] * 5 + [0], count=[1] * 5 + [100])
    found = mf.average(data, ["exponential", "weibull", "loglogistic"])
    assert found["loglogistic"].lifetime.mean() == math.inf
    interval = found.mrl_interval(0)
    assert 0 < interval.low < interval.estimate < interval.high == math.inf


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_walls_and_ends_of_the_support_are_left_out(unit):
    found = mf.average(np.array(WALL) * unit, ["weibull", "additive_weibull", "uniform"])
    assert list(found.weights) == ["weibull"]
    assert "steep mode that rests on only 2" in found.left_out["additive_weibull"]
    assert "no standard errors" in found.left_out["uniform"]
    with pytest.raises(KeyError, match="steep mode"):
        found["additive_weibull"]


def test_a_steep_mode_with_many_failures_takes_part():
    assert mf.average(mf.example_data("aarset"), ["weibull", "additive_weibull"]).leader.family == "additive_weibull"
    narrow = mf.distribution("weibull", shape=40, scale=100).rvs(4, rng=1)
    assert "weibull" in mf.average(narrow, ["weibull", "exponential"]).weights


def test_an_outside_family_takes_part():
    @attrs.frozen
    class Rayleigh:
        scale: float = positive()

        def cumhazard(self, t):
            return (t / self.scale) ** 2

    assert mf.average(mf.compare(TIMES, [Rayleigh, "weibull", "exponential"])).leader.family == "Rayleigh"


def test_a_quantity_that_only_some_families_have_is_in_doubt():
    found = mf.average(TIMES, ["weibull", "lognormal"])
    with pytest.warns(mf.AccuracyWarning, match="exists only under fits with 63% of the weight"):
        shape = found.delta_interval(lambda life: life.params["shape"])
    assert list(shape) == pytest.approx(list(found.leader.wald_interval("shape")), rel=1e-5, abs=0)


def test_it_pickles():
    found = mf.average(TIMES, ["weibull", "lognormal"])
    assert list(found.mrl_interval(5)) == list(pickle.loads(pickle.dumps(found)).mrl_interval(5))


def test_refusals():
    with pytest.raises(mf.FitError, match=r"no fit can take part\. uniform: "):
        mf.average(TIMES, ["uniform"])
    with pytest.raises(mf.ParameterError, match="already has its families"):
        mf.average(mf.compare(TIMES, ["weibull"]), ["gamma"])
    with pytest.raises(mf.ParameterError, match="belongs to one family"):
        mf.average(TIMES, ["weibull"]).profile_interval("shape")


def test_limits_beyond_the_data_agree_with_those_within_them():
    data = mf.LifeData([230, 334, 423, 990, 1009, 1510, 900, 2000], [1] * 6 + [0] * 2, count=[1] * 6 + [900, 9])
    found = mf.average(data, ["weibull", "lognormal", "gompertz"])
    restricted = found.mrl_interval([0, 1900, 2500], horizon=2000)
    assert (restricted.high <= [2000, 100, 0]).all()
    assert found.delta_interval(lambda life: life.mean()).low < found.mrl_interval(0).low
    assert found.mrl_interval(0).low == pytest.approx(restricted.low[0])
    assert found.sf_interval(found.residual_quantile_interval(0, 0.1).low).low == pytest.approx(0.9)
    assert list(found.mrl_interval(2500, horizon=np.inf)) == pytest.approx(list(found.mrl_interval(2500)))


def test_a_formula_that_breaks_beyond_the_data_stops_no_other():
    @attrs.frozen
    class Fragile:
        scale: float = positive()

        def cumhazard(self, t):
            return np.where(t < 500, (t / self.scale) ** 2, 0.0)

    found = mf.average(TIMES, [Fragile, "weibull"])
    assert list(found.weights) == ["weibull"]
    assert "Fragile" in found.left_out


def test_a_young_fleet_does_not_rule_out_wear_that_has_yet_to_begin():
    rng = np.random.default_rng(0)
    lives = np.minimum(8000 * rng.weibull(0.5, 2000), 1200 * rng.weibull(5, 2000))
    ages = rng.uniform(0, 200, 2000)
    found = mf.average(mf.LifeData(np.minimum(lives, ages), lives <= ages), ["weibull", "gamma", "lognormal"])
    assert 150 < found.mrl_interval(0).low < lives.mean() < found.mrl_interval(0).estimate
    assert found.residual_quantile_interval(0, 0.5).low < np.median(lives)
