import math

import numpy as np
import pytest
from scipy import special

import mrlframe as mf
from lives import lognormal, one_formula, stepwise, weibull


def test_hazard_rate_average():
    life = weibull(2, 10)
    assert mf.hazard_rate_average(life, [0, 1e-12, 3], start=1e6) == pytest.approx(
        [2e4, 2e4, 2e4 + 0.03], rel=1e-12, abs=0
    )
    assert mf.hazard_rate_average(life, math.inf) == math.inf
    with pytest.raises(mf.ParameterError, match="t must be zero or positive"):
        mf.hazard_rate_average(life, -1)


def test_specific_ageing_factor_keeps_its_digits_far_out():
    t, s = np.array([[0], [2], [1e8]]), np.array([1e-9, 1e-8])
    np.testing.assert_allclose(mf.specific_ageing_factor(weibull(2), t, s), np.exp(2 * t * s), rtol=1e-10)


@pytest.mark.parametrize("shape", [0.2, 1, 3])
def test_scaled_ttt_of_the_weibull(shape):
    p = np.array([0, 1e-40, 1e-9, 0.01, 0.5, 1 - 1e-9, 1, np.nan])
    with np.errstate(divide="ignore"):
        expected = special.gammainc(1 / shape, -np.log1p(-p))
    np.testing.assert_allclose(mf.scaled_ttt(weibull(shape, 1e-6), p), expected, rtol=1e-9)


def test_scaled_ttt_needs_a_mean():
    with pytest.raises(mf.ShapeError, match="finite mean"):
        mf.scaled_ttt(mf.distribution("lomax", shape=1, scale=1), 0.5)


@pytest.mark.parametrize("route", [lambda life: life, one_formula])
@pytest.mark.parametrize(
    ("life", "hazard"),
    [
        (weibull(1.001), math.inf),
        (weibull(0.999), 0),
        (weibull(1, 1e-9), 1e9),
        (lognormal(0.5), 0),
        (mf.distribution("gamma", shape=0.3, scale=4), 0.25),
        (mf.distribution("inverse_gaussian", mu=2, lam=3), 3 / 8),
        (mf.distribution("additive_weibull", shape1=0.8, scale1=1, shape2=1, scale2=5), 0.2),
        (mf.distribution("additive_weibull", shape1=0.5, scale1=1, shape2=0.6, scale2=5), 0),
        (mf.distribution("gompertz", a=1, b=1), math.inf),
        (mf.distribution("lomax", shape=0.5, scale=1), 0),
        (mf.distribution("uniform", low=1, high=2), math.inf),
        (stepwise([3, 1, 2]), 2),
    ],
)
def test_limits_at_great_age(route, life, hazard):
    found = mf.limits_at_great_age(route(life))
    assert (found.hazard, found.mrl) == pytest.approx((hazard, 1 / hazard if hazard else math.inf), rel=1e-6, abs=0)


def test_a_limit_that_cannot_be_extrapolated_is_reported():
    with pytest.warns(mf.AccuracyWarning, match="settles so slowly"):
        mf.limits_at_great_age(mf.from_hazard(lambda t: 1 + 1 / np.log(2 + t)))


def test_an_ageing_factor_between_vast_gains_warns():
    with pytest.warns(mf.AccuracyWarning, match="specific ageing factor"):
        mf.specific_ageing_factor(mf.distribution("exponential", rate=0.3), 1.7e9, 1e9)
