import pickle

import numpy as np
import pytest
from scipy import optimize, special, stats

import mrlframe as mf

SHARES = (np.arange(60) + 0.5) / 60


class Lindley(stats.rv_continuous):
    def _pdf(self, x, rate):
        return rate**2 / (1 + rate) * (1 + x) * np.exp(-rate * x)

    def _cdf(self, x, rate):
        return -np.expm1(np.log1p(rate * x / (1 + rate)) - rate * x)


def test_a_censored_fit_agrees_with_the_bundled_family(tmp_path):
    times = stats.gamma(2.5, scale=1e6).ppf(SHARES)
    data = mf.LifeData(np.minimum(times, 3e6), times < 3e6)
    theirs, ours = mf.fit(data, stats.gamma), mf.fit(data, "gamma")
    assert (theirs.family, list(theirs.params)) == ("scipy:gamma", ["a", "scale"])
    assert theirs.loglik == pytest.approx(ours.loglik, abs=1e-7)
    assert list(theirs.standard_errors.values()) == pytest.approx(list(ours.standard_errors.values()), rel=1e-3, abs=0)
    mf.save(theirs, tmp_path / "model.json")
    assert mf.load(tmp_path / "model.json") == pickle.loads(pickle.dumps(theirs)).lifetime == theirs.lifetime


def test_the_lifetime_has_the_tail_that_scipy_lacks():
    assert mf.distribution("scipy:gamma", a=2, scale=1).mrl(9999) == pytest.approx(1.0001, rel=1e-9, abs=0)


def test_a_family_that_can_be_negative_is_truncated_at_zero():
    times = stats.truncnorm(-1, np.inf, loc=5, scale=5).ppf(SHARES)

    def deviance(x):
        return times.size * special.log_ndtr(x[0] / x[1]) - stats.norm.logpdf(times, *x).sum()

    best, fit = optimize.minimize(deviance, [5, 5], method="Nelder-Mead", tol=1e-9), mf.fit(times, "scipy:norm")
    assert list(fit.params.values()) == pytest.approx(best.x, rel=1e-5, abs=0)
    assert fit.loglik == pytest.approx(-best.fun, abs=1e-8)
    assert fit.lifetime.mean() == pytest.approx(times.mean(), rel=1e-6, abs=0)


def test_a_users_own_subclass_is_ranked_but_not_saved(tmp_path):
    lindley = Lindley(a=0)
    times = lindley.ppf(SHARES, 1.0, scale=10)
    fit = pickle.loads(pickle.dumps(mf.compare(times, [lindley, "exponential"])["Lindley"]))
    assert fit.loglik == pytest.approx(lindley.logpdf(times, **fit.params).sum(), abs=1e-9)
    assert fit.loglik > lindley.logpdf(times, 1.0, scale=10).sum()
    with pytest.raises(mf.ParameterError, match="made from Python code"):
        mf.save(fit, tmp_path / "model.json")


@pytest.mark.parametrize(
    ("family", "message"),
    [("scipy:gama", "did you mean 'gamma'"), (stats.gamma(2), "without its parameters"), (stats.poisson, "continuous")],
)
def test_refusals(family, message):
    with pytest.raises(mf.FamilyError, match=message):
        mf.fit([1, 2, 3], family)
