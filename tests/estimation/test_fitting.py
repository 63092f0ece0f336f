import pickle

import attrs
import numpy as np
import pytest
from scipy import stats

import mrlframe as mf
from fitting import (
    KINDS,
    BareModifiedWeibull,
    in_unit,
    loglik,
    loglik_in_own_unit,
    observe,
    random_study,
    simplex_maximum,
    weibull,
)
from mrlframe.errors import hold_accuracy_warnings
from mrlframe.plugin import positive, real

AARSET = mf.example_data("aarset")


@pytest.mark.parametrize(("seed", "family"), list(enumerate(sorted(mf.families()))))
def test_no_worse_than_a_simplex_started_at_the_truth(seed, family):
    params, data = random_study(family, seed, 120)
    unit = 1 if family == "chen" else (1e-9, 1e9, 3600)[seed % 3]
    with hold_accuracy_warnings():
        fit = mf.fit(in_unit(data, unit), family)
    if fit.lifetime.support()[1] > fit.data.lower.max():  # At the very end, the public density is 0, not its limit.
        assert fit.loglik == pytest.approx(loglik(fit.lifetime, fit.data), abs=1e-6)
    assert loglik_in_own_unit(fit, unit) > simplex_maximum(family, params, data)[0] - (1e-5 if fit.converged else 0.01)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_a_plugin_without_hints_or_hazard(unit):
    fit = mf.fit(in_unit(AARSET, unit), BareModifiedWeibull)
    b = 0.3548035
    assert fit.params == pytest.approx({"a": 0.0624011 / unit**b, "b": b, "lam": 0.02331748 / unit}, rel=1e-5, abs=0)


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_wrong_hints_and_powers_that_follow_no_simple_rule(unit):
    @attrs.frozen
    class Misleading:
        shape: float = positive(typical=(20, 50), time_power=1)
        scale: float = positive(typical=(1e-3, 1e-2), time_power=-1)

        def cumhazard(self, t):
            return (t / self.scale) ** self.shape

    @attrs.frozen
    class Reciprocal:
        a: float = positive()
        b: float = positive()

        def cumhazard(self, t):
            return self.a * t ** (1 / self.b)

    for family in (Misleading, Reciprocal):
        assert loglik_in_own_unit(mf.fit(in_unit(AARSET, unit), family), unit) == pytest.approx(-241.0018186, abs=1e-6)


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_a_real_parameter_that_is_an_age(unit):
    @attrs.frozen
    class TruncatedGumbel:
        mode: float = real()
        scale: float = positive()

        def cumhazard(self, t):
            return np.exp(-self.mode / self.scale) * np.expm1(t / self.scale)

    expected = mf.fit(AARSET, "gompertz").loglik
    assert loglik_in_own_unit(mf.fit(in_unit(AARSET, unit), TruncatedGumbel), unit) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("family", ["weibull", "exponential", "lognormal", "uniform"])
@pytest.mark.parametrize("kind", ["exact", "right", "truncated"])
def test_a_familys_own_estimator_agrees_with_the_search(family, kind):
    data = observe(weibull(1.7, 50), 60, kind, np.random.default_rng(3))
    searched = type("Searched", (mf.families()[family],), {"estimate": None})
    assert mf.fit(data, family).params == pytest.approx(mf.fit(data, searched).params, rel=1e-6, abs=0)


def test_scipy_agrees_on_censored_data():
    data = stats.CensoredData([3.0, 7, 12], left=[2.0], right=[10.0, 15], interval=[[4.0, 9]])
    shape, _, scale = stats.gamma.fit(data, floc=0)
    assert mf.fit(data, "gamma").params == pytest.approx({"shape": shape, "scale": scale}, rel=1e-3, abs=0)


def test_there_is_no_cap_on_a_parameter():
    data = mf.LifeData([1e-3, 0.5, 30, 900, 1000], [1, 1, 1, 1, 0], count=[1, 1, 1, 1, 20000])
    exact, searched = mf.fit(data, "weibull"), mf.fit(data, "weibull", threshold=True, fixed={"threshold": 0})
    assert exact.params["scale"] > 1e21
    assert searched.params["scale"] == pytest.approx(exact.params["scale"], rel=1e-4, abs=0)


def test_counts_repeat_rows_and_zero_counts_are_nothing():
    counted = mf.LifeData([1, 4, 9, 500, 0], [1, 1, 0, 1, 0], count=[2, 1, 3, 0, 1])
    repeated = mf.LifeData([1, 1, 4, 9, 9, 9], [1, 1, 1, 0, 0, 0])
    for family in ("weibull", "exponential", "gamma", "uniform"):
        assert mf.fit(counted, family).params == pytest.approx(mf.fit(repeated, family).params, rel=1e-6, abs=0)


def test_a_narrow_interval_is_nearly_an_exact_failure():
    times = np.array([3.0, 8, 11, 20, 26])
    narrow = mf.fit(mf.LifeData.intervals(times, times + 2.0**-40), "gamma")
    assert narrow.loglik == pytest.approx(mf.fit(times, "gamma").loglik + 5 * np.log(2.0**-40), abs=1e-8)


def test_fixed_parameters():
    times = np.array([3.0, 8, 11, 20])
    fit = mf.fit(times, "weibull", fixed={"shape": 2})
    assert fit.params == pytest.approx({"shape": 2, "scale": np.sqrt(np.mean(times**2))})
    assert (fit.estimated, fit.aic) == (("scale",), 2 - 2 * fit.loglik)
    known = mf.fit(times, "weibull", fixed={"shape": 2, "scale": 10})
    assert known.loglik == pytest.approx(stats.weibull_min.logpdf(times, 2, scale=10).sum())


@pytest.mark.parametrize(("family", "peer"), [("weibull", stats.weibull_min), ("gamma", stats.gamma)])
@pytest.mark.parametrize(("unit", "offset"), [(1, 70), (1e-9, 1e5)])
def test_threshold(family, peer, unit, offset):
    times = peer.rvs(2.5, 70, 10, size=100, random_state=1)
    shape, threshold, scale = peer.fit(times, 2.5, loc=69, scale=10)
    params = mf.fit((times + offset - 70) * unit, family, threshold=True).params
    found = params["shape"], params["threshold"] / unit - offset + 70, params["scale"] / unit
    assert found == pytest.approx((shape, threshold, scale), rel=1e-3, abs=0)


def test_the_exponentials_threshold_is_the_first_failure():
    fit = mf.fit([15, 17, 22, 30], "exponential", threshold=True)
    assert fit.params == pytest.approx({"rate": 1 / 6, "threshold": 15}, rel=1e-7, abs=0)


def test_a_maximum_on_an_included_bound_is_an_estimate():
    wang = mf.example_data("wang")
    fit = mf.fit(wang, "generalized_additive_weibull")
    assert (fit.converged, fit.at_bound, fit.params["rate"]) == (True, ("rate",), 0)
    assert fit.loglik == pytest.approx(mf.fit(wang, "additive_weibull").loglik, abs=1e-7)


def test_a_maximum_against_a_familys_rule():
    times = weibull(4, 1).rvs(60, rng=3)
    fit = mf.fit(times, "ubmrl")
    alpha, beta, gamma = fit.params.values()
    assert alpha * np.exp(beta * gamma / alpha - 2) == pytest.approx(1, abs=1e-8)
    assert fit.loglik >= simplex_maximum("ubmrl", {"alpha": 0.9, "beta": 0.9, "gamma": 1.5}, fit.data)[0] - 1e-7
    assert fit.covariance is None


def test_a_plugins_support_closes_on_the_data():
    @attrs.frozen
    class Flat:
        low: float = positive()
        high: float = positive()

        def support(self):
            return self.low, self.high

        def cumhazard(self, t):
            return np.log1p((t - self.low) / (self.high - t))

    assert mf.fit(AARSET, Flat).params == pytest.approx({"low": 0.1, "high": 86}, rel=1e-6, abs=0)


def test_a_share_that_never_fails():
    times = weibull(2, 10).rvs(30, rng=1)
    data = mf.LifeData([*times, 1000], [1] * 30 + [0], count=[1] * 30 + [70])
    fit = mf.fit(data, "weibull", never_fails=True)
    assert fit.params == pytest.approx(mf.fit(times, "weibull").params | {"never_fails": 0.7}, rel=1e-6, abs=0)
    assert fit.standard_errors["never_fails"] == pytest.approx(np.sqrt(0.7 * 0.3 / 100), rel=1e-4, abs=0)
    assert mf.fit(times, "weibull", never_fails=True).params["never_fails"] == 0


def test_a_mixture_of_distant_parts_is_their_separate_fits():
    weak, strong = np.exp(np.random.default_rng(2).normal([[0], [8]], 0.3, (2, 40)))
    fit = mf.fit_mixture([*strong, *weak[:20]], ["lognormal", "lognormal"])
    logs = np.log(weak[:20]), np.log(strong)
    expected = [logs[0].mean(), logs[0].std(), logs[1].mean(), logs[1].std(), 1 / 3]
    assert list(fit.params.values()) == pytest.approx(expected, rel=1e-6, abs=0)
    assert fit.loglik == pytest.approx(loglik(fit.lifetime, fit.data))


@pytest.mark.parametrize("kind", KINDS)
def test_many_rows_give_the_maximum_of_all_the_data(kind):
    data = observe(weibull(1.5, 100), 12_000, kind, np.random.default_rng(4))
    fit = mf.fit(data, "loglogistic")
    assert fit.loglik == pytest.approx(loglik(fit.lifetime, data), abs=1e-7)
    for name, error in fit.standard_errors.items():
        up, down = (
            loglik(mf.distribution("loglogistic", **fit.params | {name: fit.params[name] + step * error}), data)
            for step in (0.01, -0.01)
        )
        assert abs(up - down) / 0.02 < 1e-3


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (mf.LifeData([5, 9], failed=[0, 0]), "no failures"),
        (mf.LifeData([5, 5, 5]), "all times are equal"),
        (mf.LifeData([5, 7, 9], failed=[0, 0, 1]), "only failure time, 9, is the greatest"),
        (mf.LifeData.intervals([0, 0], [5, 9]), "no unit was seen working"),
        (mf.LifeData.intervals([1, 2], [5, 9]), "may have failed at the one age"),
        (mf.LifeData([0, 1, 2]), "failure at age exactly 0"),
    ],
)
@pytest.mark.parametrize("family", ["weibull", "lognormal", "gamma"])
def test_no_estimate(data, reason, family):
    with pytest.raises(mf.FitError, match=f"{family}: .*{reason}"):
        mf.fit(data, family)


def test_what_one_parameter_or_a_finite_hazard_can_still_estimate():
    assert mf.fit(mf.LifeData([5, 7, 8], failed=[0, 0, 1]), "exponential").params == {"rate": 0.05}
    assert mf.fit([5, 5], "weibull", fixed={"shape": 3}).params["scale"] == pytest.approx(5)
    at_zero, nearly = (mf.fit([first, 1, 2, 5, 6, 6.5], "gompertz") for first in (0, 1e-12))
    assert at_zero.params == pytest.approx(nearly.params)


@pytest.mark.parametrize(
    ("family", "options", "reason"),
    [
        ("lomax", {}, "towards the edge"),
        ("burr12", {}, "towards the edge"),
        ("generalized_pareto", {}, "without bound"),
        ("power", {}, "without bound"),
        ("weibull", {"threshold": True}, "without bound"),
    ],
)
def test_a_likelihood_without_a_maximum_is_flagged(family, options, reason):
    with pytest.warns(mf.AccuracyWarning, match=reason):
        fit = mf.fit(AARSET, family, **options)
    assert not fit.converged
    assert "NOT CONVERGED" in repr(fit)
    assert fit.covariance is None
    with pytest.raises(mf.FitError, match=reason):
        fit.mrl_interval(0)


def test_parameters_that_only_matter_together_are_flagged():
    @attrs.frozen
    class Redundant:
        a: float = positive()
        b: float = positive()

        def cumhazard(self, t):
            return (self.a + self.b) * t

    with pytest.warns(mf.AccuracyWarning, match="level"):
        assert not mf.fit(AARSET, Redundant).converged


def test_an_estimate_beyond_floating_point_is_flagged():
    with pytest.warns(mf.AccuracyWarning, match="edge"):
        assert not mf.fit(1000 + np.array([1, 2, 4, 5, 7]) / 1000, "gompertz").converged


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fixed": {"shap": 1}}, "did you mean 'shape'"),
        ({"fixed": {"shape": -1}}, "shape must be positive, got -1"),
        ({"fixed": [1]}, "fixed must map"),
        ({"threshold": 70}, "threshold must be True or False"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(mf.ParameterError, match=message):
        mf.fit(AARSET, "weibull", **options)


def test_a_fixed_value_that_the_data_contradict():
    with pytest.raises(mf.FitError, match="can occur with threshold=5"):
        mf.fit(AARSET, "weibull", threshold=True, fixed={"threshold": 5})


def test_a_fit_pickles():
    fit = mf.fit(AARSET, "gamma")
    assert pickle.loads(pickle.dumps(fit)) == fit


@pytest.mark.parametrize("unit", [1e-5, 1, 1e6])
def test_a_flat_peak_at_a_vast_scale_is_an_estimate_with_standard_errors(unit):
    """Two parameters reproduce the shares found failed at two inspections exactly."""
    ages, shares = np.array([10, 20]) * unit, np.array([0.1, 0.103])
    data = mf.LifeData.intervals([0, 0, *ages], [*ages, np.inf, np.inf], count=[100, 103, 900, 897])
    levels = -np.log1p(-shares)
    shape = np.log2(levels[1] / levels[0])
    error = np.sqrt((shares / (1 - shares) / levels**2).sum() / 1000) / np.log(2)
    fit = mf.fit(data, "weibull")
    assert fit.params == pytest.approx({"shape": shape, "scale": ages[0] / levels[0] ** (1 / shape)}, rel=1e-4, abs=0)
    assert fit.standard_errors["shape"] == pytest.approx(error, rel=1e-3, abs=0)
    assert mf.fit(data, "lognormal").loglik == pytest.approx(fit.loglik, abs=1e-8)


def test_a_peak_on_tied_failures_is_not_taken_for_a_spike():
    data = mf.LifeData([10, 11], count=[1000, 1])
    mean = np.average(data.lower, weights=data.count)
    lam = 1 / np.average(1 / data.lower - 1 / mean, weights=data.count)
    assert mf.fit(data, "inverse_gaussian").params == pytest.approx({"mu": mean, "lam": lam}, rel=1e-6, abs=0)
    best, _ = simplex_maximum("loglogistic", {"shape": 1e4, "scale": 10}, data)
    assert mf.fit(data, "loglogistic").loglik > best - 1e-6


def test_a_maximum_that_only_heavy_censoring_leads_to():
    data = mf.LifeData([30, 1000], failed=[1, 0], count=[1, 5000])
    best, _ = simplex_maximum("lomax", {"shape": 4e-5, "scale": 8}, data)
    assert mf.fit(data, "lomax").loglik == pytest.approx(best, abs=1e-6)


@pytest.mark.parametrize("unit", [1, 1e6])
def test_two_terms_that_have_merged_are_no_estimate(unit):
    with pytest.warns(mf.AccuracyWarning, match="not converged"):
        mf.fit(mf.example_data("tyres").lower * unit, "generalized_additive_weibull")


@pytest.mark.parametrize("data", [mf.LifeData([5, 9]), mf.LifeData([30, 1000], failed=[1, 0], count=[1, 5000])])
@pytest.mark.parametrize("family", ["weibull", "lognormal", "gamma"])
def test_the_fewest_failures_that_have_a_maximum(data, family):
    fit = mf.fit(data, family)
    assert fit.loglik == pytest.approx(simplex_maximum(family, fit.params, data)[0], abs=1e-7)


@pytest.mark.parametrize("offset", [50, 1000, 10_000])
def test_a_threshold_whose_nearly_level_ridge_ends_at_zero(offset):
    """Times skewed to the left ask for the greatest shape, and so for the earliest threshold."""
    times = offset + np.array([0.2, 0.8, 0.95, 1.05, 1.1, 1.15])
    fit = mf.fit(times, "weibull", threshold=True)
    assert fit.params == pytest.approx(mf.fit(times, "weibull").params | {"threshold": 0}, rel=1e-5, abs=0)
