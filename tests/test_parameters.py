import attrs
import numpy as np
import pytest
import scipy

import mrlframe as mf
from mrlframe import plugin


def transmuted_exponential(closed):
    @attrs.frozen
    class Transmuted:
        rate: float = plugin.positive(time_power=-1)
        lam: float = plugin.between(-1, 1, closed=closed)

        def cumhazard(self, t):
            return self.rate * t - np.log1p(self.lam * np.expm1(-self.rate * t))

    return Transmuted


@attrs.frozen
class Erlang:
    stages: int = plugin.integer()
    scale: float = plugin.positive(time_power=1)

    def cumhazard(self, t):
        lower, upper = (
            scipy.special.gammainc(self.stages, t / self.scale),
            scipy.special.gammaincc(self.stages, t / self.scale),
        )
        return np.where(lower < 0.5, -np.log1p(-lower), -np.log(upper))


def quantiles(dist, size=60):
    return dist.ppf((np.arange(size) + 0.5) / size)


@pytest.mark.parametrize(
    ("closed", "allowed", "rule"),
    [
        ("neither", [], "between -1 and 1"),
        ("low", [-1], "at least -1 and less than 1"),
        ("high", [1], "greater than -1 and at most 1"),
        ("both", [-1, 1], "at least -1 and at most 1"),
    ],
)
def test_only_a_closed_end_is_allowed(closed, allowed, rule):
    family = transmuted_exponential(closed)
    for lam in (-1.5, -1, 1, 1.5):
        if lam in allowed:
            assert family(rate=1, lam=lam).lam == lam
        else:
            with pytest.raises(mf.ParameterError, match=f"lam must be {rule}, got"):
                family(rate=1, lam=lam)


@pytest.mark.parametrize("closed", ["high", "both"])
def test_an_estimate_may_lie_on_the_upper_end(closed):
    @attrs.frozen
    class AtMostExponential:
        scale: float = plugin.positive(time_power=1)
        shape: float = plugin.between(0, 1, closed=closed)

        def cumhazard(self, t):
            return (t / self.scale) ** self.shape

    times = quantiles(scipy.stats.weibull_min(2, scale=50))
    fit = mf.fit(times, AtMostExponential)
    assert (fit.params["shape"], fit.at_bound) == (1, ("shape",))
    assert fit.params["scale"] == pytest.approx(times.mean(), rel=1e-6, abs=0)
    interval = fit.profile_interval("shape")
    assert interval.high == 1
    assert 2 * (fit.loglik - mf.fit(times, "weibull", fixed={"shape": interval.low}).loglik) == pytest.approx(
        3.8415, abs=1e-3
    )

    times = quantiles(scipy.stats.weibull_min(0.7, scale=50))
    inside, free = mf.fit(times, AtMostExponential), mf.fit(times, "weibull")
    assert inside.params == pytest.approx(free.params, rel=1e-5, abs=0)
    assert inside.standard_errors == pytest.approx(free.standard_errors, rel=1e-3, abs=0)


def test_an_estimate_may_lie_on_the_lower_of_two_closed_ends():
    fit = mf.fit(quantiles(scipy.stats.weibull_min(3)), transmuted_exponential("both"))
    assert (fit.params["lam"], fit.at_bound, fit.converged) == (-1, ("lam",), True)


@pytest.mark.parametrize("shape", [0.6, 3.4, 41.7])
def test_a_whole_number_is_the_best_of_all(shape):
    times = quantiles(scipy.stats.gamma(shape, scale=7))
    profile = {k: scipy.stats.gamma(k, scale=times.mean() / k).logpdf(times).sum() for k in range(1, 100)}
    fit = mf.fit(times, Erlang)
    assert fit.converged
    assert fit.params["stages"] == max(profile, key=profile.get)
    assert fit.loglik == pytest.approx(max(profile.values()), abs=1e-6)
    assert type(fit.lifetime.params["stages"]) is int


def test_intervals_say_that_they_take_a_whole_number_as_known():
    times = quantiles(scipy.stats.gamma(3))
    fit = mf.fit(times, Erlang)
    assert np.isnan(fit.standard_errors["stages"])
    assert fit.standard_errors["scale"] == pytest.approx(fit.params["scale"] / np.sqrt(3 * 60), rel=1e-3, abs=0)
    with pytest.warns(mf.AccuracyWarning, match="stages as known"):
        fit.mrl_interval(1)
    with pytest.raises(mf.FitError, match="stages is a whole number"):
        fit.profile_interval("stages")
    with pytest.raises(mf.ParameterError, match="stages is a whole number"):
        mf.fit_by_moments(times, Erlang)
    with pytest.raises(mf.ParameterError, match="stages must be a whole number, 1 or more"):
        mf.fit(times, Erlang, fixed={"stages": 2.5})


def test_a_private_field_goes_by_the_name_that_its_class_takes():
    @attrs.frozen
    class Private:
        _k: float = plugin.positive()

        def cumhazard(self, t):
            return self._k * t

    fit = mf.fit([1, 2, 3], Private)
    assert fit.lifetime.params == pytest.approx({"k": 0.5})
    assert repr(mf.distribution(Private, k=2)) == "Private(k=2)"
