import json

import attrs
import numpy as np
import pytest
from scipy import optimize, stats

import mrlframe as mf
from fitting import BareModifiedWeibull, in_unit, weibull

AARSET = mf.example_data("aarset")
TIMES = weibull(1.6, 100).rvs(40, rng=5)
Z = stats.norm.ppf(0.975)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_the_lognormals_information_has_a_closed_form(unit):
    fit = mf.fit(TIMES * unit, "lognormal")
    variance = np.log(TIMES).var() / 40
    assert fit.covariance.names == ("mu", "sigma")
    np.testing.assert_allclose(fit.covariance, np.diag([variance, variance / 2]), rtol=1e-5, atol=1e-7)
    mu, sigma = fit.params.values()
    assert list(fit.wald_interval("mu")) == pytest.approx(mu + Z * variance**0.5 * np.array([-1, 1]))
    assert list(fit.wald_interval("sigma")) == pytest.approx(
        sigma * np.exp(Z / 80**0.5 * np.array([-1, 1])), rel=1e-5, abs=0
    )
    half = Z * np.sqrt(variance * (1 + sigma**2 / 2))
    assert list(fit.mrl_interval(0)) == pytest.approx(
        np.exp(mu + sigma**2 / 2 + np.array([-half, half])), rel=1e-5, abs=0
    )


def test_the_weibulls_information_has_a_closed_form():
    fit = mf.fit(TIMES, "weibull")
    k, scale = fit.params.values()
    logs = np.log(TIMES / scale)
    z = np.exp(k * logs)
    mixed = -k / scale * (z @ logs)
    information = [[40 / k**2 + z @ logs**2, mixed], [mixed, 40 * (k / scale) ** 2]]
    np.testing.assert_allclose(fit.covariance, np.linalg.inv(information), rtol=1e-5)


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_intervals_are_the_same_in_any_unit_and_for_a_bare_plugin(unit):
    expected = mf.fit(AARSET, "modified_weibull").residual_quantile_interval([0, 30], 0.1)
    found = mf.fit(in_unit(AARSET, unit), BareModifiedWeibull).residual_quantile_interval([0, 30 * unit], 0.1)
    np.testing.assert_allclose(list(found), np.array(list(expected)) * unit, rtol=1e-4)


@pytest.mark.parametrize("unit", [1e-9, 1])
def test_profile_limits_are_where_the_likelihood_ratio_test_rejects(unit):
    def profile(shape):
        return stats.weibull_min.logpdf(TIMES, shape, scale=np.mean(TIMES**shape) ** (1 / shape)).sum()

    fit = mf.fit(TIMES * unit, "weibull")
    best = fit.params["shape"]
    limits = [optimize.brentq(lambda k: profile(best) - profile(k) - Z**2 / 2, best, end) for end in (0.1, 10)]
    assert list(fit.profile_interval("shape")) == pytest.approx(limits, rel=1e-6, abs=0)
    half = np.log(TIMES).std() * np.sqrt(np.expm1(Z**2 / 40))
    limits = np.log(TIMES * unit).mean() + np.array([-half, half])
    assert list(mf.fit(TIMES * unit, "lognormal").profile_interval("mu")) == pytest.approx(limits, abs=1e-6)


def test_a_profile_that_never_falls_far_enough_reaches_the_end_of_the_domain():
    times = mf.distribution("lomax", shape=4, scale=1).ppf((np.arange(30) + 0.5) / 30)
    fit = mf.fit(times, "lomax")
    assert fit.loglik - mf.fit(times, "exponential").loglik < Z**2 / 2
    assert fit.profile_interval("shape").high == np.inf


def test_a_parameter_on_its_bound():
    fit = mf.fit(TIMES, "weibull", never_fails=True)
    assert np.isnan(fit.standard_errors["never_fails"])
    assert list(fit.profile_interval("never_fails")) == pytest.approx([0, -np.expm1(-(Z**2) / 80)], rel=1e-6, abs=0)
    with pytest.raises(mf.FitError, match="use profile_interval"):
        fit.wald_interval("never_fails")
    with pytest.warns(mf.AccuracyWarning, match="too narrow"):
        fit.mrl_interval(0)


def test_the_burn_in_age_agrees_with_its_closed_form():
    fit = mf.fit(AARSET, "ubmrl")
    alpha, beta, gamma = fit.params.values()
    gradient = np.array([beta / alpha**2, -1 / alpha, -1 / gamma**2])
    age, half = 1 / gamma - beta / alpha, Z * np.sqrt(gradient @ np.asarray(fit.covariance) @ gradient)
    for quantity in (lambda life: mf.burn_in(life).age, lambda life: mf.change_points(life).mrl[0].age):
        assert list(fit.delta_interval(quantity, positive=False)) == pytest.approx(
            [age - half, age + half], rel=1e-4, abs=0
        )


@pytest.mark.parametrize("options", [{}, {"threshold": True}, {"never_fails": True}, {"fixed": {"shape": 2}}])
def test_a_lifetime_and_a_stored_covariance_are_enough(options):
    fit = mf.fit(mf.LifeData([*TIMES + 50, 300], [1] * 40 + [0], count=[1] * 40 + [3]), "weibull", **options)
    stored = mf.Covariance(**json.loads(json.dumps(attrs.asdict(fit.covariance))))
    found = mf.delta_interval(fit.lifetime, stored, lambda life: life.mrl(60, horizon=200))
    assert list(found) == list(fit.mrl_interval(60, horizon=200))
    assert found.low < found.estimate < found.high


def test_a_quantity_without_a_slope_has_no_limits():
    with pytest.warns(mf.AccuracyWarning, match="use the bootstrap"):
        interval = mf.fit(TIMES, "weibull").delta_interval(lambda life: mf.burn_in(life).age)
    assert interval.estimate == 0
    assert np.isnan(list(interval)).all()


def test_refusals():
    fit = mf.fit(TIMES, "weibull", fixed={"shape": 2})
    with pytest.raises(mf.ParameterError, match="fixed at 2"):
        fit.wald_interval("shape")
    with pytest.raises(mf.ParameterError, match="level must be between 0 and 1, got 95"):
        fit.mrl_interval(0, level=95)
    with pytest.raises(mf.ParameterError, match="positive=False"):
        fit.delta_interval(lambda life: -life.mean())
    with pytest.raises(mf.FitError, match="end of the support"):
        mf.fit(TIMES, "uniform").mrl_interval(0)
    with pytest.raises(mf.ParameterError, match="unknown parameter 'rate'"):
        mf.delta_interval(fit.lifetime, mf.Covariance(["rate"], [[1]]), mf.Lifetime.mean)


@pytest.mark.parametrize("matrix", [[[1, 2], [2, 1]], [[1, 0.5], [0, 1]], [[-1, 0], [0, 1]], [[1]], [[1, np.nan]] * 2])
def test_an_impossible_covariance(matrix):
    with pytest.raises(mf.ParameterError, match="Covariance: matrix must"):
        mf.Covariance(["a", "b"], matrix)


def test_the_extrapolated_share_of_an_exponential_is_its_survival_to_the_last_observation():
    fit = mf.fit(mf.LifeData([10, 30, 60], [1, 1, 0]), "exponential")
    np.testing.assert_allclose(fit.extrapolated_share([0, 40, 60, 99, np.nan]), np.exp([-1.2, -0.4, 0, 0, np.nan]))


def test_limits_on_reliability_are_symmetric_in_log_h():
    interval = mf.fit(TIMES, "exponential").sf_interval([0, 30, 31, 900], given=[0, 40, 30, 30])
    hazard = np.array([0, 0, 1, 870]) / TIMES.mean()
    np.testing.assert_allclose(list(interval), np.exp(-hazard * np.exp([[Z], [-Z]] / np.sqrt(40))), rtol=1e-4)
