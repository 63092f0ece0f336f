import math

import numpy as np
import pytest
from scipy import integrate, optimize

import mrlframe as mf
from lives import bathtub, lognormal, one_formula, stepwise, weibull

ALPHA, BETA, GAMMA = 3.3097, 44.1388, 0.04428
CRITERIA = [
    mf.burn_in,
    mf.burn_in_for_hazard,
    mf.burn_in_for_variation,
    lambda life, **options: mf.burn_in_for_mission(life, 0.1, **options),
    lambda life, **options: mf.burn_in_for_cost(life, time_cost=0.01, scrap_cost=0.01, life_value=1, **options),
]


def aarset(unit=1.0):
    return mf.distribution("ubmrl", alpha=ALPHA, beta=BETA * unit, gamma=GAMMA / unit)


def mrl(t):
    return (ALPHA * t + BETA) * math.exp(-GAMMA * t)


def hazard(t):
    return (ALPHA * math.exp(-GAMMA * t) + 1) / mrl(t) - GAMMA


def area(function, start, stop):
    return integrate.quad(function, start, stop, epsabs=0, epsrel=1e-12)[0]


def least(function, start, stop):
    return optimize.minimize_scalar(function, bounds=(start, stop), options={"xatol": 1e-10})


@pytest.mark.parametrize("route", [lambda life: life, one_formula])
@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_shens_burn_in(route, unit):
    life, best = route(aarset(unit)), 1 / GAMMA - BETA / ALPHA
    found = mf.burn_in(life)
    assert (found.age / unit, found.value / unit, found.gain / unit) == pytest.approx(
        (best, mrl(best), mrl(best) - BETA), 1e-9
    )
    assert found.lost == pytest.approx(-math.expm1(-area(hazard, 0, best)), 1e-9)
    assert mf.burn_in(life, min_mrl=48 * unit).age / unit == pytest.approx(3.90174796, 1e-8)
    assert mf.burn_in(life, max_hazard=hazard(5) / unit).age / unit == pytest.approx(5, 1e-9)
    assert mf.burn_in_for_hazard(life).age / unit == pytest.approx(least(hazard, 1, 60).x, 1e-6)


@pytest.mark.parametrize("mission", [1e-12, 1e-5, 10])
def test_mission(mission):
    expected = least(lambda t: area(lambda x: hazard(t + x * mission), 0, 1), 0, 60)
    found = mf.burn_in_for_mission(aarset(), mission)
    assert (found.age, found.value) == pytest.approx((expected.x, math.exp(-mission * expected.fun)), 1e-6)


def test_variation():
    def variation(t):
        first, second = (
            area(lambda x, k=k: x**k * math.exp(t**0.5 + t**8 - (t + x) ** 0.5 - (t + x) ** 8), 0, 2) for k in (0, 1)
        )
        return math.sqrt(2 * second / first**2 - 1)

    expected = least(variation, 0.01, 1)
    found = mf.burn_in_for_variation(mf.distribution("additive_weibull", shape1=0.5, scale1=1, shape2=8, scale2=1))
    assert (found.age, found.value) == pytest.approx((expected.x, expected.fun), 1e-6)


def test_cost():
    def survival(t):
        return math.exp(-area(hazard, 0, t))

    expected = least(lambda t: (0.2 * area(survival, 0, t) + 5 * (1 - survival(t))) / survival(t) - mrl(t), 0, 20)
    found = mf.burn_in_for_cost(aarset(), time_cost=0.2, scrap_cost=5, life_value=1)
    assert (found.age, found.value) == pytest.approx((expected.x, expected.fun), 1e-6)
    assert mf.burn_in_for_cost(aarset(), time_cost=9, scrap_cost=0, life_value=1).age == 0


@pytest.mark.parametrize("criterion", CRITERIA)
def test_no_burn_in_helps(criterion):
    for life in (weibull(3), weibull(1), weibull(2).shifted(1), mf.distribution("uniform", low=0, high=1)):
        found = criterion(life)
        assert (found.age, found.lost, found.gain) == (0, 0, 0)


@pytest.mark.parametrize("criterion", CRITERIA[:4])
def test_longer_is_always_better(criterion):
    with pytest.raises(mf.ShapeError, match="keeps improving"):
        criterion(weibull(0.5))
    assert criterion(weibull(0.5), max_age=3).age == 3
    assert criterion(stepwise([3, 1])).age == pytest.approx(1)


def test_the_best_of_several_peaks():
    for weight in (0.01, 0.3):
        life = mf.mixture([weibull(3, 10), weibull(4, 200)], [weight, 1 - weight])
        ages = np.linspace(0, 50, 50_001)
        assert mf.burn_in(life).age == pytest.approx(ages[life.mrl(ages).argmax()], abs=1e-3)
    with pytest.raises(mf.ShapeError, match="best locally at age"):
        mf.burn_in(mf.mixture([weibull(3, 0.01), lognormal(0.8)], [0.2, 0.8]))


def test_a_burn_in_too_short_to_change_a_float():
    life = mf.distribution("additive_weibull", shape1=0.5, scale1=1e30, shape2=1.5, scale2=1)
    # To first order the gain is mean * 1e-15 sqrt(b) - b, which at its greatest equals b.
    found, best = mf.burn_in(life), (0.5e-15 * math.gamma(5 / 3)) ** 2
    assert (found.age, found.gain) == pytest.approx((best, best), rel=1e-9, abs=0)


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_a_tail_that_no_unit_reaches_does_not_veto_the_best_age(unit):
    life = mf.mixture([weibull(3, 10), lognormal(0.3, 7)], [0.1, 0.9]).scaled(unit)
    assert life.mrl(1e6 * unit) > life.mrl(20 * unit)
    expected = least(lambda t: -life.mrl(t * unit), 5, 40).x
    assert mf.burn_in(life).age / unit == pytest.approx(expected, rel=1e-6, abs=0)
    found = mf.burn_in_for_cost(life, time_cost=0, scrap_cost=0, life_value=1)
    assert found.age / unit == pytest.approx(expected, rel=1e-6, abs=0)
    expected = least(lambda t: math.log(life.hazard(t * unit)), 20, 60).x
    assert mf.burn_in_for_hazard(mf.series([life, weibull(0.5, 1e9 * unit)])).age / unit > expected
    assert mf.burn_in_for_mission(life, 50 * unit).lost == pytest.approx(0.1, abs=1e-6)
    assert mf.burn_in(lognormal(0.2).scaled(unit)).age == 0


def test_a_peak_beyond_the_last_units_stands_if_nothing_before_it_is_better():
    found = mf.burn_in(mf.distribution("modified_weibull", a=100, b=0.25, lam=1))
    assert found.lost == 1
    assert 0.24 < found.age < 0.25


def test_thresholds():
    assert mf.burn_in(aarset(), min_mrl=40).age == 0
    assert mf.burn_in(aarset(), min_mrl=mf.burn_in(aarset()).mrl).age == pytest.approx(9.247366, 1e-6)
    assert mf.burn_in(weibull(0.5), max_hazard=1e-4).age == pytest.approx(2.5e7, 1e-9)
    assert mf.burn_in(stepwise([3, 1, 2]), max_hazard=1.5).age == pytest.approx(1)
    with pytest.raises(mf.ParameterError, match=r"greatest MRL is 49\.6305\d*, at age 9\.24737"):
        mf.burn_in(aarset(), min_mrl=50)
    with pytest.raises(mf.ParameterError, match=rf"greatest MRL is {mrl(2):.9g}, at age 2$"):
        mf.burn_in(aarset(), min_mrl=48, max_age=2)
    with pytest.raises(mf.ParameterError, match=r"least hazard is 1\.81588"):
        mf.burn_in(bathtub(), max_hazard=1)
    with pytest.raises(mf.ParameterError, match="not both"):
        mf.burn_in(aarset(), min_mrl=48, max_hazard=1)


def test_infinite_mrl():
    life = mf.distribution("lomax", shape=0.5, scale=1)
    with pytest.raises(mf.ShapeError, match="infinite"):
        mf.burn_in(life)
    assert mf.burn_in(life, min_mrl=5).age == 0
    assert mf.burn_in(life, max_hazard=0.1).age == pytest.approx(4)


@pytest.mark.parametrize(("count", "age", "best"), [(1, 0.0914, 0.4444), (2, 0.0368, 0.528), (3, 0.0064, 0.6245)])
def test_shens_parallel_systems(count, age, best):
    found = mf.burn_in(mf.parallel([bathtub()] * count))
    assert (found.age, found.mrl) == pytest.approx((age, best), abs=1e-4)


def test_a_system_whose_parts_all_survive():
    def remaining(t):
        return area(lambda x: 1 - math.expm1(t**0.25 * math.exp(t) - x**0.25 * math.exp(x)) ** 2, t, 6)

    curve, expected = mf.parallel([bathtub()] * 2).given(failed=[]), least(lambda t: -remaining(t), 0.01, 0.25)
    found = mf.burn_in(curve)
    assert (found.age, found.mrl) == pytest.approx((expected.x, -expected.fun), 1e-6)
    assert mf.burn_in(curve, min_mrl=remaining(0.01)).age == pytest.approx(0.01, 1e-8)
    with pytest.raises(mf.ParameterError, match="only an MRL curve"):
        mf.burn_in(curve, max_hazard=1)


def test_least_hazard_just_before_a_jump_is_on_the_low_side():
    life = mf.mixture([weibull(0.5), weibull(0.7).shifted(2)], [0.5, 0.5])
    found = mf.burn_in_for_hazard(life, max_age=3)
    survivors = math.exp(-math.sqrt(2))
    assert (found.age, found.value) == pytest.approx((2, survivors / (1 + survivors) / math.sqrt(8)), rel=1e-6, abs=0)


def test_refusals_name_the_earliest_best_age():
    with pytest.raises(mf.ShapeError, match="best locally at age 0"):
        mf.burn_in(mf.distribution("lognormal", mu=0, sigma=0.8))
    with pytest.raises(mf.ParameterError, match=r"the greatest MRL is 1, at age 0$"):
        mf.burn_in(weibull(1), min_mrl=2)
