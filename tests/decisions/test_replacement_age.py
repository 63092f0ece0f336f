import math

import mpmath as mp
import numpy as np
import pytest
from scipy import optimize, special

import mrlframe as mf
from lives import bathtub, lognormal, one_formula, stepwise, weibull


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_shens_replacement_is_the_later_root(unit):
    life = mf.distribution("ubmrl", alpha=3.3097, beta=44.1388 * unit, gamma=0.04428 / unit)
    assert mf.replacement(life, min_mrl=36 * unit).age / unit == pytest.approx(32.46939088, 1e-9)
    later = optimize.brentq(lambda t: (3.3097 * t + 44.1388) * math.exp(-0.04428 * t) - 48, 10, 30)
    assert mf.replacement(life, min_mrl=48 * unit).age / unit == pytest.approx(later, 1e-9)


def test_thresholds():
    found = mf.replacement(weibull(2), max_hazard=3)
    assert (found.age, found.failed) == pytest.approx((1.5, -math.expm1(-2.25)), 1e-9)
    assert mf.replacement(bathtub(), max_hazard=1.25 * math.e).age == pytest.approx(1, 1e-9)
    assert mf.replacement(weibull(1).shifted(10), min_mrl=4).age == pytest.approx(7, 1e-9)
    assert mf.replacement(mf.distribution("uniform", low=0, high=1), min_mrl=1e-6).age == pytest.approx(1 - 2e-6, 1e-9)
    ages = [mf.replacement(stepwise([1, 3, 1, 3]), max_hazard=2, after=after).age for after in (0, 1.5)]
    assert ages == pytest.approx([1, 3])


def test_a_threshold_passed_long_after_the_last_survivor():
    assert mf.replacement(weibull(1.01), max_hazard=5).age == pytest.approx((5 / 1.01) ** 100, 1e-9)
    assert mf.replacement(weibull(3), min_mrl=1e-12).age == pytest.approx(math.sqrt(1e12 / 3), 1e-9)
    assert mf.replacement(mf.distribution("uniform", low=1, high=2), max_hazard=1e20).age == 2
    assert mf.burn_in(weibull(0.5), min_mrl=1e30).age == pytest.approx(2.5e59, 1e-9)


def test_never_replace():
    assert mf.replacement(weibull(0.5), min_mrl=5) == mf.Replacement(math.inf, 1.0)
    assert mf.replacement(weibull(1, 2), min_mrl=2).age == math.inf
    assert mf.replacement(mf.distribution("gamma", shape=3, scale=1), max_hazard=1).age == math.inf
    assert mf.replacement(mf.mixture([weibull(2)], [0.1], never_fails=0.9), min_mrl=1).failed == pytest.approx(0.1)
    for life, failure_cost in ((weibull(1), 9), (weibull(0.7), 9), (weibull(3), 1), (lognormal(0.8), 2)):
        found = mf.age_replacement(life, planned_cost=1, failure_cost=failure_cost)
        assert (found.age, found.cost_rate, found.saving) == (math.inf, failure_cost / life.mean(), 0)


def test_refusals():
    with pytest.raises(mf.ParameterError, match=r"greatest MRL is 0\.886226925, at age 0"):
        mf.replacement(weibull(2), min_mrl=1)
    with pytest.raises(mf.ParameterError, match="give min_mrl or max_hazard"):
        mf.replacement(weibull(2))
    with pytest.raises(mf.ParameterError, match="planned_cost must be positive"):
        mf.age_replacement(weibull(2), planned_cost=0, failure_cost=1)


@pytest.mark.parametrize("route", [lambda life: life, one_formula])
@pytest.mark.parametrize(("shape", "scale", "failure_cost"), [(2.5, 1e9, 5), (1.2, 1e-9, 1e12), (1.5, 1, 1.1)])
def test_age_replacement_of_the_weibull(route, shape, scale, failure_cost):
    def condition(log_age):
        t = math.exp(log_age)
        lived = math.gamma(1 + 1 / shape) * special.gammainc(1 / shape, t**shape)
        return shape * t ** (shape - 1) * lived + math.expm1(-(t**shape)) - 1 / (failure_cost - 1)

    age = math.exp(optimize.brentq(condition, -40, 10, xtol=1e-13))
    found = mf.age_replacement(route(weibull(shape, scale)), planned_cost=1, failure_cost=failure_cost)
    assert found.age == pytest.approx(age * scale, rel=1e-8, abs=0)
    assert found.cost_rate == pytest.approx((failure_cost - 1) * shape * age ** (shape - 1) / scale, rel=1e-8, abs=0)


def test_age_replacement_weighs_a_local_best_against_never():
    life, ages = lognormal(0.8), np.geomspace(0.05, 1e3, 3000)
    lived = life.mrl(0, horizon=ages)
    for failure_cost in (8, 10, 30):
        rates = (1 + (failure_cost - 1) * life.cdf(ages)) / lived
        found = mf.age_replacement(life, planned_cost=1, failure_cost=failure_cost)
        assert found.cost_rate == pytest.approx(rates.min(), 1e-5)
    assert mf.age_replacement(weibull(0.5).shifted(10), planned_cost=1, failure_cost=5).age == 10


def test_a_best_age_after_the_last_survivor_is_never():
    # The cost is least where h = 3 / mean, by when H is about 4e9.
    assert mf.age_replacement(weibull(1.05), planned_cost=1, failure_cost=1.5).age == math.inf


def test_a_tiny_saving_keeps_its_digits():
    found = mf.age_replacement(weibull(2), planned_cost=1, failure_cost=1.1)
    with mp.workdps(60):
        age, failure_cost = mp.mpf(found.age), mp.mpf(1.1)
        saving = 1 - (failure_cost - (failure_cost - 1) * mp.exp(-age * age)) / mp.erf(age) / failure_cost
    assert 0 < found.saving < 1e-15
    assert found.saving == pytest.approx(float(saving), rel=1e-9, abs=0)
