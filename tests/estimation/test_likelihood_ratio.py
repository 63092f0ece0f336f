import numpy as np
import pytest
from scipy import stats

import mrlframe as mf

AARSET = mf.example_data("aarset")
WORN = stats.weibull_min(1.3, scale=50).rvs(40, random_state=3)


@pytest.mark.parametrize(
    ("smaller", "larger", "df"),
    [("exponential", "gamma", 1), ("weibull", "marshall_olkin(weibull)", 1), ("exponential", "generalized_gamma", 2)],
)
def test_an_interior_special_case(smaller, larger, df):
    small, large = mf.fit(WORN, smaller), mf.fit(WORN, larger)
    test = mf.likelihood_ratio_test(small, large)
    assert (test.statistic, test.df, test.method) == (2 * (large.loglik - small.loglik), df, "chi-square")
    assert test.pvalue == pytest.approx(stats.chi2(df).sf(test.statistic), rel=1e-12, abs=0)


def test_a_fixed_value_agrees_with_the_profile_interval():
    fit = mf.fit(WORN, "weibull")
    held = mf.fit(WORN, "weibull", fixed={"shape": fit.profile_interval("shape").high})
    assert mf.likelihood_ratio_test(held, fit).pvalue == pytest.approx(0.05, rel=1e-4, abs=0)


def test_a_special_case_on_a_closed_end_halves_the_pvalue():
    test = mf.likelihood_ratio_test(mf.fit(AARSET, "weibull"), mf.fit(AARSET, "modified_weibull"))
    assert test.method == "boundary"
    assert test.pvalue == pytest.approx(stats.chi2(1).sf(test.statistic) / 2, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("smaller", "larger", "reason"),
    [
        ("lognormal", lambda: mf.fit(AARSET, "modified_weibull"), "does not have lognormal as a special case"),
        ("weibull", lambda: mf.fit_mixture(AARSET, ["weibull"] * 2), "mixture"),
        ("weibull", lambda: mf.fit(AARSET, "additive_weibull"), "does not fix all of its parameters"),
        ("exponential", lambda: mf.fit(AARSET, "gompertz"), "limit"),
        ("exponential", lambda: mf.fit(AARSET, "exponential", threshold=True), "end of the support"),
    ],
)
def test_it_warns_where_the_theory_fails(smaller, larger, reason):
    fits = mf.fit(AARSET, smaller), larger()
    with pytest.warns(mf.AccuracyWarning, match=reason):
        mf.likelihood_ratio_test(*fits)


def test_the_simulated_pvalue_agrees_with_the_theory_where_that_holds():
    fits = mf.fit(AARSET, "exponential"), mf.fit(AARSET, "weibull")
    simulated = mf.likelihood_ratio_test(*fits, samples=400)
    assert simulated.method == "simulation"
    assert simulated.pvalue == pytest.approx(mf.likelihood_ratio_test(*fits).pvalue, abs=0.07)


def test_refusals():
    small, large = mf.fit(WORN, "exponential"), mf.fit(WORN, "weibull")
    with pytest.raises(mf.ParameterError, match="more estimated parameters"):
        mf.likelihood_ratio_test(large, small)
    with pytest.raises(mf.ParameterError, match="same data"):
        mf.likelihood_ratio_test(small, mf.fit(np.append(WORN, 1), "weibull"))
    with pytest.raises(mf.FitError, match="fits worse"):
        mf.likelihood_ratio_test(mf.fit(AARSET, "exponential"), mf.fit(AARSET, "lognormal"))
