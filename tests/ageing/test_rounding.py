"""Printed formulas that are held in floats. Where they run out of digits, no turn may be invented."""

import math

import numpy as np
import pytest
from scipy import optimize, special, stats

import mrlframe as mf
from lives import bathtub, in_floats, weibull


def cut_short():
    return pytest.warns(mf.AccuracyWarning, match="the shape is known only up to age")


def assert_same_turns(life, family, **params):
    found, expected = mf.change_points(life), mf.change_points(mf.distribution(family, **params))
    assert (found.hazard_shape, found.mrl_shape) == (expected.hazard_shape, expected.mrl_shape)
    assert [point.age for point in found.hazard + found.mrl] == pytest.approx(
        [point.age for point in expected.hazard + expected.mrl], rel=1e-6, abs=0
    )


@pytest.mark.parametrize(("shape", "power"), [(2, 0.21), (2, 0.4), (2, 1.27), (0.6, 0.14), (0.45, 4.3)])
@pytest.mark.parametrize("cdf", [lambda z: 1 - np.exp(-z), lambda z: -np.expm1(-z)], ids=["exp", "expm1"])
def test_a_power_of_a_rounded_cdf(cdf, shape, power):
    life = mf.from_cumhazard(in_floats(lambda t: -np.log1p(-(cdf((t / 90) ** shape) ** power))))
    with cut_short():
        assert_same_turns(life, "exponentiated_weibull", shape=shape, scale=90, power=power)


def test_formulas_that_pass_through_subnormal_numbers():
    life = mf.from_cumhazard(in_floats(lambda t: -np.log1p(-((-np.expm1(-((t / 90) ** 5.15))) ** 0.134))))
    with cut_short():
        assert_same_turns(life, "exponentiated_weibull", shape=5.15, scale=90, power=0.134)
    life = mf.from_scipy(stats.exponweib(0.134, 5.15, scale=90))
    assert_same_turns(life, "exponentiated_weibull", shape=5.15, scale=90, power=0.134)


def test_overflow_is_not_the_end_of_life():
    life = mf.from_cumhazard(in_floats(lambda t: 0.4 * np.log1p(t**6.5)))
    assert_same_turns(life, "burr12", c=6.5, k=0.4, scale=1)
    assert mf.limits_at_great_age(life) == mf.Limits(0, math.inf)


def test_a_survival_function_that_rounds_to_zero_is_not_the_end_of_life():
    life = mf.from_sf(in_floats(lambda t: 1 - (1 - np.exp(-t)) * (1 - np.exp(-3 * t))))
    with cut_short():
        assert mf.change_points(life).mrl_shape == "bathtub"
    with cut_short():
        assert mf.ageing_class(mf.from_sf(in_floats(lambda t: 1 - special.gammainc(0.5, t))), "IMRL")


def test_an_undeclared_end_is_still_one():
    life = mf.from_cumhazard(lambda t: np.where(t < 1, -2 * np.log1p(-t), np.inf))
    assert mf.limits_at_great_age(life) == mf.Limits(math.inf, 0)


def test_a_crossing_that_noise_moves_is_reported():
    with pytest.warns(mf.AccuracyWarning, match="noise blurs the crossing"):
        mf.hazard_order(mf.from_cumhazard(lambda t: t ** (2 + 1e-9)), weibull(2))


@pytest.mark.parametrize(
    "cumhazard", [lambda t: -np.log(special.gammaincc(0.295, t**3.29)), lambda t: 0.0365 * (np.exp(t**0.904) - 1)]
)
def test_a_turn_of_the_mrl_that_the_hazards_noise_moves_is_reported(cumhazard):
    life = mf.from_cumhazard(in_floats(cumhazard))
    with pytest.warns(mf.AccuracyWarning, match="the MRL is so flat"):
        mf.change_points(life)


@pytest.mark.parametrize("make", [mf.from_sf, mf.from_pdf])
def test_digits_lost_at_either_end_make_no_lifetime_the_better(make):
    assert mf.stochastic_order(make(in_floats(lambda t: np.exp(-t))), weibull(1)).relation == "equal"


def test_underflow_that_no_unit_lives_to_see_leaves_a_decision_sharp():
    exact = bathtub()
    best = optimize.minimize_scalar(
        lambda t: exact.residual_var(t) / exact.mrl(t) ** 2, bounds=(0.1, 1), options={"xatol": 1e-9}
    )
    life = mf.from_sf(in_floats(lambda t: np.exp(-(t**0.25) * np.exp(t))))
    assert mf.burn_in_for_variation(life).age == pytest.approx(best.x, rel=1e-5, abs=0)


def test_a_hazard_that_peaks_soon_after_it_first_has_digits_still_starts_at_zero():
    assert mf.ageing_class(mf.from_mrl(mf.distribution("inverse_gaussian", mu=10, lam=1).mrl), "NBUFR")


def test_noise_in_the_first_steps_does_not_stop_a_decision():
    assert mf.burn_in_for_variation(mf.from_mrl(weibull(8).mrl)).age == 0
