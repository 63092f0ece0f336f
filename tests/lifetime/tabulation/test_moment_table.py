"""The hard shapes, each given to the engine as a bare cumulative hazard and held against a closed form."""

import math

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

import mrlframe as mf
from lives import in_floats

UNITS = [1e-9, 1.0, 1e9]


@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.parametrize("shape", [0.05, 0.3, 1, 2.5, 40, 1000])
def test_weibull_from_age_zero_to_the_far_tail(shape, unit):
    life = mf.from_cumhazard(lambda t: (t / unit) ** shape)
    ages = unit * np.array([0, 1e-12, 1e-3, 1, 30, 700, 1e4]) ** (1 / shape)
    with mp.workdps(40):
        levels = [(mp.mpf(t) / unit) ** shape for t in ages]
        expected = [float(unit / mp.mpf(shape) * mp.exp(z) * mp.gammainc(1 / mp.mpf(shape), z)) for z in levels]
    # The formula itself magnifies the rounding of an age by the shape.
    assert_allclose(life.mrl(ages), expected, rtol=1e-12 * max(1, shape / 100))


def test_ages_far_beyond_the_promise():
    life = mf.distribution("gamma", shape=2, scale=1)
    ages = np.array([800, 1e6, 1e12, 1e20, 1e300])
    assert_allclose(life.mrl(ages), (ages + 2) / (ages + 1), rtol=1e-12)
    assert_allclose(life.residual_var(ages[2:]), 1, rtol=1e-11)
    assert life.logsf(800) == pytest.approx(math.log(801) - 800, rel=1e-14, abs=0)
    assert mf.distribution("weibull", shape=2, scale=1).mrl(1e200) == pytest.approx(5e-201, rel=1e-12, abs=0)


@pytest.mark.parametrize("shape", [0.5, 1, 1.001, 1.5, 2, 2.01, 30])
def test_heavy_tails_and_moments_that_do_not_exist(shape):
    life = mf.from_cumhazard(lambda t: shape * np.log1p(t))
    ages = np.array([0, 1, 1e10, 1e100])
    mean = (1 + ages) / (shape - 1) if shape > 1 else np.inf
    assert_allclose(life.mrl(ages), mean, rtol=1e-11)
    assert_allclose(life.residual_var(ages), mean**2 * shape / (shape - 2) if shape > 2 else np.inf, rtol=1e-11)


def test_a_heavy_tail_whose_formula_overflows():
    assert mf.from_cumhazard(lambda t: np.log1p(t**3)).mean() == pytest.approx(2 * math.pi / 27**0.5, rel=1e-12, abs=0)
    assert mf.from_cumhazard(lambda t: np.log1p(t**2) / 4).mean() == math.inf
    assert mf.from_cumhazard(lambda t: np.log1p(t**6.5) / 10).mean() == math.inf


def test_a_horizon_beyond_an_overflow_is_not_taken_for_none():
    life = mf.from_cumhazard(in_floats(lambda t: np.log1p(t**2) / 4))
    assert life.mrl(0, horizon=1e150) == pytest.approx(2e75, rel=1e-11, abs=0)
    with pytest.warns(mf.AccuracyWarning):
        life.mrl(0, horizon=1e200)


def test_a_class_whose_formula_raises_for_overflow():
    model = type("ByHand", (), {"cumhazard": staticmethod(np.vectorize(math.expm1))})()
    assert mf.Lifetime(model).mean() == pytest.approx(math.e * special.exp1(1), rel=1e-12, abs=0)


def test_a_tail_that_is_light_only_beyond_all_floats_is_not_called_infinite_in_silence():
    with pytest.warns(mf.AccuracyWarning, match="growing lighter"):
        mf.distribution("lognormal", mu=0, sigma=30).mean()


@pytest.mark.parametrize("sigma", [1e-5, 1e-3, 8, 15])
def test_lognormal_from_a_spike_to_a_very_long_tail(sigma):
    life = mf.distribution("lognormal", mu=20, sigma=sigma)
    assert life.mean() == pytest.approx(math.exp(20 + sigma**2 / 2), rel=1e-12, abs=0)
    assert life.var() == pytest.approx(math.expm1(sigma**2) * math.exp(40 + sigma**2), rel=1e-10, abs=0)


def test_narrow_mode_far_from_zero():
    life = mf.from_cumhazard(lambda t: -special.log_ndtr(1e4 - t))
    z = np.array([-50, -3, 0, 3, 30, 140])
    assert_allclose(life.mrl(1e4 + z), math.sqrt(2 / math.pi) / special.erfcx(z / 2**0.5) - z, rtol=1e-10)
    assert life.var() == pytest.approx(1, rel=1e-11, abs=0)


def test_a_mode_too_narrow_for_floating_point_warns():
    with pytest.warns(mf.AccuracyWarning, match="MRL at age"):
        mf.from_cumhazard(lambda t: -special.log_ndtr(1e10 - t)).mrl(1e10)


@pytest.mark.parametrize("theta", [0.05, 0.5, 3, 200])
def test_finite_support_up_to_its_last_floats(theta):
    life = mf.from_cumhazard(lambda t: -theta * np.log1p(-t), support=(0, 1))
    ages = np.array([0, 0.5, 1 - 1e-6, 1 - 1e-10, 1 - 1e-15, 1, 2])
    mean = np.maximum(1 - ages, 0) / (theta + 1)
    assert_allclose(life.mrl(ages), mean, rtol=1e-11)
    assert_allclose(life.residual_var(ages), mean**2 * theta / (theta + 2), rtol=1e-10)


def test_a_finite_support_whose_formula_rounds_the_time_left_warns_only_at_the_very_end():
    life = mf.from_cumhazard(in_floats(lambda t: -0.5 * np.log(1 - t / 3)), support=(0, 3))
    left = np.array([3, 1e-2, 1e-4, 1e-5])
    assert_allclose(life.mrl(3 - left), left / 1.5, rtol=2e-10)
    assert_allclose(life.residual_var(3 - left[:2]), left[:2] ** 2 / 11.25, rtol=2e-10)
    with pytest.warns(mf.AccuracyWarning):
        life.mrl(3 - 1e-10)


def test_an_end_so_remote_that_a_moment_measured_against_it_would_underflow():
    assert mf.from_cumhazard(lambda t: t, support=(0, 1e159)).var() == pytest.approx(1, rel=1e-12, abs=0)
    assert mf.distribution("exponential", rate=1e9).mrl(0, horizon=1e305) == pytest.approx(1e-9, rel=1e-12, abs=0)
    with pytest.warns(mf.AccuracyWarning):
        mf.from_cumhazard(lambda t: 3 * np.log1p(t), support=(0, 1e159)).var()


@pytest.mark.parametrize("support", [(70, math.inf), (0, math.inf)], ids=["declared", "undeclared"])
def test_singular_hazard_at_a_threshold(support):
    life = mf.from_cumhazard(lambda t: np.sqrt(np.maximum(t - 70, 0)), support=support)
    ages = np.array([0, 69, 70 + 1e-6, 71, 1e8])
    assert_allclose(life.mrl(ages), np.maximum(70 - ages, 0) + 2 + 2 * np.sqrt(np.maximum(ages - 70, 0)), rtol=1e-10)


@pytest.mark.parametrize("low", [0.5, 1000])
def test_a_kink_of_infinite_slope_after_a_late_start(low):
    def sf(x):
        return np.exp(-x) * (1 + np.maximum(1 - x, 0) ** 0.25) / 2

    life = mf.from_cumhazard(lambda t: -np.log(sf(t - low)), support=(low, math.inf), kinks=[low + 1])
    expected = 0.5 + float(mp.quad(lambda x: mp.exp(-x) * (1 - x) ** 0.25, [0, 1])) / 2
    assert life.mrl(low) == pytest.approx(expected, rel=1e-11, abs=0)


def test_a_horizon_a_few_floats_after_an_undeclared_onset():
    life = mf.from_cumhazard(lambda t: np.maximum(t - 1, 0) ** 0.5)
    assert_allclose([life.mrl(0, horizon=1 + k * 1e-14) for k in range(1, 9)], 1, rtol=1e-12)


def test_a_life_table_with_a_hundred_undeclared_kinks():
    knots, hazards = np.linspace(0, 5, 101), 1 + np.sin(np.arange(100)) ** 2
    levels = np.r_[0, hazards.cumsum() * 0.05]
    life = mf.from_cumhazard(lambda t: np.interp(t, knots, levels) + np.maximum(t - 5, 0))
    expected = [1.0]
    for hazard in hazards[::-1]:
        expected.insert(0, -math.expm1(-0.05 * hazard) / hazard + math.exp(-0.05 * hazard) * expected[0])
    assert_allclose(life.mrl(knots), expected, rtol=1e-10)


def test_a_jump_in_the_cumulative_hazard():
    life = mf.from_cumhazard(lambda t: t + 7.0 * (t > 2))
    assert_allclose(life.mrl([0, 3]), [1 - math.exp(-2) + math.exp(-9), 1], rtol=1e-12)


def test_a_jump_just_beyond_the_end_of_a_band():
    life = mf.from_cumhazard(lambda t: 43.0 * (t > 0.5) + 0.167 * (t > 1.64) + 552 * np.maximum(t - 1.64, 0))
    assert life.mrl(1.2) == pytest.approx(0.44 + math.exp(-0.167) / 552, rel=1e-11, abs=0)


def test_a_jump_that_draws_many_knots_to_one_age():
    life = mf.from_cumhazard(lambda t: np.where(t > 2, 1e6, 0) + t)
    assert life.mean() == pytest.approx(-math.expm1(-2), rel=1e-12, abs=0)
    assert life.var() == pytest.approx(1 - 4 * math.exp(-2) - math.exp(-4), rel=1e-11, abs=0)


@pytest.mark.parametrize("jump", [0.01, 2, 50])
def test_variance_across_a_jump(jump):
    lost = -math.expm1(-jump) * math.exp(-2)
    mean, second = 1 - lost, 2 - 6 * lost
    assert mf.from_cumhazard(lambda t: t + jump * (t > 2)).var() == pytest.approx(second - mean**2, rel=1e-11, abs=0)


def test_variance_where_a_bounded_part_outlasts_the_rest():
    parts = [mf.distribution("weibull", shape=5, scale=0.1), mf.distribution("power", theta=2.5, scale=1.5)]

    def sf(t):
        return 1 + mp.expm1(-((10 * t) ** 5)) * (1 - (1 - t / 1.5) ** 2.5)

    mean, second = (mp.quad(lambda t, k=k: k * t ** (k - 1) * sf(t), [0, 0.1, 0.2, 1.5]) for k in (1, 2))
    assert mf.parallel(parts).var() == pytest.approx(float(second - mean**2), rel=1e-11, abs=0)


def test_one_in_a_million_that_lives_a_billion_times_longer():
    weights, scales = np.array([[1 - 1e-6], [1e-6]]), np.array([[1], [1e9]])
    life = mf.from_cumhazard(lambda t: -special.logsumexp(-t / scales, b=weights, axis=0))
    ages = np.array([0, 5, 14, 50, 1e10])
    survivors = weights * np.exp(-ages / scales)
    assert_allclose(life.mrl(ages), (survivors * scales).sum(axis=0) / survivors.sum(axis=0), rtol=1e-11)


def test_a_survival_function_that_underflows_is_right_before_and_warns_after():
    life = mf.from_cumhazard(in_floats(lambda t: -np.log(np.exp(-t) * (1 + t))))
    assert_allclose(life.mrl([0, 1, 600]), [2, 1.5, 602 / 601], rtol=1e-12)
    with pytest.warns(mf.AccuracyWarning, match="age 800"):
        life.mrl(800)


def test_a_slow_survival_function_is_followed_up_to_its_underflow():
    expected = 5 * sum(math.factorial(4) / math.factorial(k) * 600.0**k for k in range(5))
    assert mf.from_cumhazard(lambda t: -np.log(np.exp(-(t**0.2)))).mrl(600.0**5) == pytest.approx(
        expected, rel=1e-11, abs=0
    )


def test_one_minus_cdf_is_right_in_the_body_and_warns_in_the_tail():
    life = mf.from_cumhazard(in_floats(lambda t: -np.log(1 - special.gammainc(2, t))))
    assert_allclose(life.mrl([0, 5]), [2, 7 / 6], rtol=1e-11)
    for age in (30, 50):
        with pytest.warns(mf.AccuracyWarning):
            life.mrl(age)


@pytest.mark.parametrize("shape", [0.5, 0.894427, 1.7, 3])
def test_the_last_bits_of_one_minus_cdf_are_noise_and_not_a_fall(shape):
    life = mf.from_cumhazard(in_floats(lambda t: -np.log(1 - (t * (2 - t)) ** shape)), support=(0, 1))
    assert life.mean() == pytest.approx(1 - special.beta(shape + 1, 0.5) / 2, rel=1e-11, abs=0)


def test_an_undeclared_end_is_taken_at_its_word_with_a_hint():
    with pytest.warns(mf.AccuracyWarning, match="declare it"):
        mean = mf.from_cumhazard(lambda t: np.where(t < 5, t / 10, np.inf)).mean()
    assert mean == pytest.approx(-10 * math.expm1(-0.5), rel=1e-12, abs=0)


@pytest.mark.parametrize("formula", [np.zeros_like, lambda t: -np.expm1(-t)])
def test_units_that_never_fail(formula):
    life = mf.from_cumhazard(formula)
    assert (life.mean(), life.var(), life.ppf(0.9)) == (math.inf,) * 3


@pytest.mark.parametrize(
    ("formula", "complaint"),
    [
        (lambda t: np.where(t > 5, np.nan, t), "got nan at age 5"),
        (lambda t: np.where((t > 1) & (t < 2), np.nan, t), "got nan at age 1"),
        (lambda t: -np.log1p(-t), "got nan at age 1"),
        (lambda t: t * np.nan, "got nan at age"),
        (lambda t: t - 1, "got -1 at age"),
        (lambda t: t - t * t / 10, "must not fall.* at age"),
        (lambda t: t + 2 * np.sin(t), "must not fall.* at age"),
        (lambda t: np.exp(-t), "must not fall.* at age"),
        (lambda t: t + np.inf, "must rise from 0"),
        (math.expm1, "must take an array of ages"),
        (lambda t: t if t < 1 else t * t, "must take an array of ages"),
        (lambda t: 1.0, "one value for each age"),
    ],
)
def test_a_formula_that_is_no_cumulative_hazard_is_refused_by_name(formula, complaint):
    model = type("Faulty", (), {"cumhazard": staticmethod(formula)})()
    with pytest.raises(mf.FormulaError, match=f"^Faulty: .*{complaint}"):
        mf.Lifetime(model).mrl(1.0)


def test_a_remote_fault_matters_only_to_the_ages_beyond_it():
    life = mf.from_cumhazard(lambda t: np.where(t > 1000, np.nan, t))
    assert life.mrl(1) == pytest.approx(1, rel=1e-12, abs=0)
    with pytest.raises(mf.FormulaError, match="age 2000"):
        life.mrl(2000)


@pytest.mark.parametrize(("index", "pace", "depth"), [(1.001, 5, 0.1), (1.01, 1, 0.5), (1.02, 1, 0.5)])
def test_a_log_periodic_tail_whose_mean_lies_partly_beyond_all_floats_warns(index, pace, depth):
    life = mf.from_cumhazard(lambda t: index * np.log1p(t) + depth * np.sin(pace * np.log1p(t)))
    with pytest.warns(mf.AccuracyWarning):
        life.mean()


def test_a_lighter_log_periodic_tail_is_right():
    life = mf.from_cumhazard(lambda t: 1.2 * np.log1p(t) + 0.5 * np.sin(np.log1p(t)))
    period = mp.quad(lambda x: mp.exp(-0.2 * x - 0.5 * mp.sin(x)), [0, mp.pi, 2 * mp.pi])
    assert life.mean() == pytest.approx(float(period) / -math.expm1(-0.4 * math.pi), rel=1e-11, abs=0)


def test_a_fractional_moment_is_not_called_infinite_in_silence():
    with pytest.warns(mf.AccuracyWarning, match=r"order 0\.9 .*growing lighter"):
        mf.distribution("lognormal", mu=0, sigma=30).residual_moment(0, 0.9)


def test_a_clipped_survival_function_is_not_called_immortal_in_silence():
    with pytest.warns(mf.AccuracyWarning, match="clipped"):
        mf.from_cumhazard(lambda t: -np.log(np.exp(-t) + 1e-300)).mean()
