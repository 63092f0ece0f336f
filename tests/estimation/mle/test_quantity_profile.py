import math

import numpy as np
import pytest
from scipy import optimize, special, stats

import mrlframe as mf

FEW = mf.LifeData([150, 340, 560, 800], [1, 1, 1, 0], count=[1, 1, 1, 17])
FALL = stats.chi2.ppf(0.95, 1) / 2


def by_reparametrising(fit, scale_from, value):
    """Return the fall in log-likelihood where a Weibull's scale follows from its shape and a quantity's value."""

    def depth(log_shape):
        life = stats.weibull_min(shape := math.exp(log_shape), scale=scale_from(shape, value))
        return -(life.logpdf(FEW.lower[:3]).sum() + 17 * life.logsf(800))

    return fit.loglik + optimize.minimize_scalar(depth, bounds=(-2.5, 2), options={"xatol": 1e-7}).fun


@pytest.mark.parametrize(
    ("quantity", "scale_from"),
    [
        (lambda life: life.ppf(0.1), lambda shape, b10: b10 / (-math.log(0.9)) ** (1 / shape)),
        (lambda life: life.mean(), lambda shape, mean: mean / special.gamma(1 + 1 / shape)),
        (lambda life: life.sf(500), lambda shape, sf: 500 / (-math.log(sf)) ** (1 / shape)),
        (lambda life: life.sf(5000), lambda shape, sf: 5000 / (-math.log(sf)) ** (1 / shape)),
    ],
)
def test_the_likelihood_has_fallen_by_the_right_amount_at_each_limit(quantity, scale_from):
    fit = mf.fit(FEW, "weibull")
    low, high = interval = fit.profile_interval(quantity)
    assert low < interval.estimate < high
    falls = [by_reparametrising(fit, scale_from, limit) for limit in interval]
    assert falls == pytest.approx([FALL, FALL], rel=1e-4, abs=0)


@pytest.mark.parametrize(("family", "name"), [("weibull", "shape"), ("gamma", "scale"), ("odd_weibull", "scale")])
def test_a_function_that_is_a_parameter_has_its_limits_even_where_it_changes_sign(family, name):
    fit = mf.fit(mf.example_data("aarset"), family)
    expected, offset = np.array(list(fit.profile_interval(name=name))), 0.99 * fit.params[name]
    found = fit.profile_interval(lambda life: [life.params[name], life.params[name] - offset, -life.params[name]])
    np.testing.assert_allclose(list(found), np.transpose([expected, expected - offset, -expected[::-1]]), rtol=2e-4)


def test_a_mean_that_the_data_allow_to_be_infinite_has_no_upper_limit():
    fit = mf.fit(FEW, "loglogistic")
    assert fit.profile_interval("shape").low < 1 < fit.params["shape"]
    assert fit.profile_interval(lambda life: life.mean()).high == math.inf


def test_a_constant_is_its_own_limits():
    assert list(mf.fit(FEW, "weibull").profile_interval(lambda life: life.sf(0))) == [1, 1]


def test_a_maximum_against_the_support_is_refused():
    with pytest.raises(mf.FitError, match="only for a parameter"):
        mf.fit([3, 5, 9, 12], "uniform").profile_interval(lambda life: life.mean())
