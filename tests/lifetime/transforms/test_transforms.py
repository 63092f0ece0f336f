"""Each transform of a Weibull beside its definition, worked in mpmath."""

import math
import pickle

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mrlframe as mf
from mrlframe.lifetime.evaluation.evaluator import evaluator_of

DIGITS = 400


def weibull(shape=2.0, scale=1.0):
    return mf.distribution("weibull", shape=shape, scale=scale)


def near(expected, rel=1e-9):
    return pytest.approx(expected, rel=rel, abs=0)


def sf(x):
    return mp.exp(-x * x)


def power_sf(x, power):
    return -mp.expm1(power * (mp.log(-mp.expm1(-x * x)) if x < 1 else mp.log1p(-sf(x))))


def shorter_mrl(x, factor):
    return sf(x) * mp.erfc(x) ** (1 / mp.mpf(factor) - 1)


def mixed(life, unit):
    return mf.mixture([life, life.scaled(2)], [0.75, 0.25])


CASES = {
    "hazards": (lambda life, unit: mf.proportional_hazards(life, 0.01), lambda x: sf(x) ** mp.mpf(0.01)),
    "shocks": (lambda life, unit: mf.added_hazard(life, 3 / unit), lambda x: sf(x) * mp.exp(-3 * x)),
    "rising shocks": (lambda life, unit: mf.added_hazard(life, lambda t: 4 * t / unit**2), lambda x: sf(x) ** 3),
    "mrl": (lambda life, unit: mf.proportional_mrl(life, 0.25), lambda x: shorter_mrl(x, 0.25)),
    "small power": (lambda life, unit: mf.exponentiated(life, 0.01), lambda x: power_sf(x, 0.01)),
    "power": (lambda life, unit: mf.exponentiated(life, 1.5), lambda x: power_sf(x, 1.5)),
    "kumaraswamy": (lambda life, unit: mf.kumaraswamy(life, 0.01, 3), lambda x: power_sf(x, 0.01) ** 3),
    "small tilt": (lambda life, unit: mf.marshall_olkin(life, 1e-6), lambda x: 1 / (1 + mp.expm1(x * x) / 1e-6)),
    "large tilt": (lambda life, unit: mf.marshall_olkin(life, 1e6), lambda x: 1 / (1 + mp.expm1(x * x) / 1e6)),
    "scaled": (lambda life, unit: life.scaled(0.5), lambda x: sf(2 * x)),
    "there and back": (lambda life, unit: life.shifted(unit * 100).shifted(unit * -100), sf),
    "residual": (lambda life, unit: life.residual(30 * unit), lambda x: sf(x + 30) / sf(mp.mpf(30))),
    "residual from the start": (lambda life, unit: life.shifted(unit).residual(unit), sf),
    "mixture": (mixed, lambda x: 0.75 * sf(x) + 0.25 * sf(x / 2)),
    "nested": (
        lambda life, unit: mf.proportional_hazards(mf.exponentiated(life.scaled(2), 0.5), 3).residual(unit),
        lambda x: (power_sf((x + 1) / 2, 0.5) / power_sf(mp.mpf(0.5), 0.5)) ** 3,
    ),
}
EACH = pytest.mark.parametrize("case", CASES)


@EACH
def test_against_the_definition(case):
    transform, survival = CASES[case]
    x = np.array([1e-90, 1e-8, 0.3, 2, 100])
    with mp.workdps(DIGITS):
        cumhazard = [float(-mp.log(survival(mp.mpf(age)))) for age in x]
        step = 1 + mp.mpf(10) ** -30
        hazard = [float(mp.log(survival(mp.mpf(age)) / survival(age * step)) / (age * (step - 1))) for age in x]
    with mp.workdps(20):
        steps = [0, 1e-3, 0.01, 0.1, 0.5, 2, 5, 20, 100]
        mrl = [float(mp.quad(lambda y, a=a: survival(a + y) / survival(a), steps)) for a in map(mp.mpf, x[2:])]
    for unit in (1e-9, 1.0, 1e9):
        life = transform(weibull(scale=unit), unit)
        assert_allclose(life.cumhazard(x * unit), cumhazard, rtol=1e-10)
        assert_allclose(life.hazard(x * unit) * unit, hazard, rtol=1e-10)
        assert_allclose(life.mrl(x[2:] * unit) / unit, mrl, rtol=1e-9)
        assert_allclose(life.cdf(life.ppf([0.01, 0.9])), [0.01, 0.9], rtol=1e-9)


@EACH
def test_a_numerical_hazard_is_not_passed_off_as_exact(case):
    transform = CASES[case][0]
    exact, numerical = transform(weibull(), 1.0), transform(mf.from_cumhazard(np.square), 1.0)
    assert (evaluator_of(exact).has_exact_hazard, evaluator_of(numerical).has_exact_hazard) == (True, False)
    assert_allclose(numerical.hazard([0.3, 2]), exact.hazard([0.3, 2]), rtol=1e-9)


@pytest.mark.parametrize("case", [case for case in CASES if case != "rising shocks"])
def test_pickling(case):
    life = CASES[case][0](weibull(), 1.0)
    expected = life.sf(0.5)
    twin = pickle.loads(pickle.dumps(life))
    assert (twin, hash(twin), twin.sf(0.5)) == (life, hash(life), expected)


def test_a_small_power_of_a_cdf_that_underflows():
    for life in (weibull(50), weibull(50).shifted(0).residual(0), mf.proportional_hazards(weibull(50), 1)):
        assert mf.exponentiated(life, 0.01).cdf(1e-20) == near(1e-10)
        assert mf.exponentiated(life, 0.01).hazard(1e-20) == near(0.5e10)


def test_shocks_act_before_the_base_can_fail():
    life = mf.added_hazard(mf.distribution("uniform", low=1, high=2), 1)
    assert (life.support(), life.cumhazard(0.5)) == ((0, 2), 0.5)
    assert life.mean() == near(1 - math.exp(-1) + math.exp(-2))
    assert mf.added_hazard(weibull().shifted(1), 0).support() == (1, math.inf)


def test_a_longer_mrl():
    life = mf.proportional_mrl(mf.distribution("lomax", shape=3, scale=2), 4)
    t = np.array([1e-200, 1, 1e100])
    assert_allclose(life.cumhazard(t), 1.5 * np.log1p(t / 2), rtol=1e-10)


def test_a_shorter_mrl_starts_failures_at_age_0():
    life = mf.proportional_mrl(mf.distribution("exponential", rate=1).shifted(1), 0.5)
    assert_allclose(life.sf([0.5, 3]), [0.75, math.exp(-4) / 2], rtol=1e-10)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: mf.proportional_mrl(weibull(), 1.01), "got -1.01 at age .* at most 1$"),
        (lambda: mf.proportional_mrl(mf.distribution("uniform", low=0, high=1), 2.5), "at most 2$"),
        (lambda: mf.proportional_mrl(weibull(0.5).shifted(1), 2), "at age 0;"),
        (lambda: mf.proportional_mrl(mf.distribution("lomax", shape=1, scale=1), 0.5), "must be finite"),
        (lambda: mf.proportional_hazards(weibull(), 0), "factor must be positive"),
        (lambda: mf.added_hazard(weibull(), -1), "rate must be zero or positive"),
        (lambda: mf.exponentiated(weibull(), math.inf), "power must be finite"),
        (lambda: mf.kumaraswamy(weibull(), 1, -1), "kumaraswamy: phi"),
        (lambda: mf.marshall_olkin("weibull", 1), "expected a lifetime"),
        (lambda: weibull().shifted(-1), "at least 0"),
        (lambda: weibull().truncated(2, 1), "failures must occur"),
        (lambda: weibull().shifted(2).truncated(0, 1), "failures must occur"),
        (lambda: weibull().truncated(0, 1).residual(1), "before the support ends"),
        (lambda: mf.mixture([weibull()], [0.5]), "never_fails="),
        (lambda: mf.mixture([weibull()], [0.5, 0.5]), "one weight for each part"),
        (lambda: mf.mixture(weibull(), 1), "sequences"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(mf.ParameterError, match=message):
        make()


@pytest.mark.parametrize("unit", [1e-9, 1e9])
@pytest.mark.parametrize(("low", "high"), [(0, 1), (1, 2), (1, math.inf), (100, 100.01), (0, 1e-170), (1e-170, 3e-170)])
def test_truncation(unit, low, high):
    life = weibull(scale=unit).truncated(low * unit, high * unit)
    for share in (1e-3, 0.5, 0.999):
        age = low + share * (min(high, low + 50) - low)
        with mp.workdps(560 if high < 1 else 40):
            x, a, b = map(mp.mpf, (age, low, high))
            left = sf(x) - sf(b)
            cumhazard, hazard = -mp.log(left / (sf(a) - sf(b))), 2 * x * sf(x) / left
            area = mp.sqrt(mp.pi) / 2 * (mp.erfc(x) - mp.erfc(b)) - ((b - x) * sf(b) if high < math.inf else 0)
            mrl = area / left
        assert life.cumhazard(age * unit) == near(float(cumhazard), 1e-8 if low == 100 else 1e-9)
        assert life.hazard(age * unit) * unit == near(float(hazard), 1e-8 if low == 100 else 1e-9)
        if low != 100:
            assert life.mrl(age * unit) / unit == near(float(mrl))


def test_scaling_a_shifted_singular_hazard_keeps_its_start():
    for factor in (0.1, 3, 7e-9):
        life = mf.proportional_hazards(weibull(0.2).shifted(0.7), 1).scaled(factor)
        assert life.mrl(life.support()[0]) == near(120 * factor)
        assert weibull(0.2).shifted(0.7).scaled(factor).mean() == near(120.7 * factor)


def test_residual_life_before_and_within_a_finite_support():
    uniform = mf.distribution("uniform", low=2, high=4)
    assert (uniform.residual(1).support(), uniform.residual(3).support()) == ((1, 3), (0, 1))
    assert (uniform.residual(1).mean(), uniform.residual(3).var()) == (near(2), near(1 / 12))
    assert_allclose(uniform.scaled(2).residual(6).ppf([1e-20, 0.5]), [2e-20, 1], rtol=1e-9)


def test_mixture_moments_and_gap():
    life = mf.mixture([mf.distribution("uniform", low=a, high=a + 1) for a in (0, 5)], [0.5, 0.5])
    assert_allclose(life.mrl([0, 3, 5.5]), [3, 2.5, 0.25], rtol=1e-9)
    assert (life.var(), life.hazard(3), life.residual_moment(3, 2)) == (near(6.25 + 1 / 12), 0, near(6.25 + 1 / 12))


def test_a_share_that_never_fails():
    life = mf.mixture([mf.distribution("exponential", rate=1)], [0.2], never_fails=0.8)
    assert (life.mean(), life.var(), life.ppf(0.3), life.sf(1e9)) == (math.inf, math.inf, math.inf, near(0.8))
    assert life.mrl(0, horizon=10) == near(8 - 0.2 * math.expm1(-10))
    assert life.logpdf(1e4) == near(math.log(0.2) - 1e4)
    assert life.truncated(0, 3).sf(1) == near((math.exp(-1) - math.exp(-3)) / -math.expm1(-3))
    assert mf.added_hazard(life, 1).mean() == near(0.9)
