import math

import attrs
import numpy as np
import pytest
from scipy import stats

import mrlframe as mf
from fitting import KINDS, observe, weibull
from mrlframe.plugin import FromHazard, FromPdf, positive, real


@attrs.frozen
class Density(FromPdf):
    shape: float = positive()
    scale: float = positive()

    def pdf(self, t):
        z = (t / self.scale) ** self.shape
        return self.shape * z / t * np.exp(-z)


@attrs.frozen
class Hazard(FromHazard):
    shape: float = positive()
    scale: float = positive()

    def loghazard(self, t):
        return math.log(self.shape / self.scale) + (self.shape - 1) * np.log(t / self.scale)


@pytest.mark.parametrize("family", [Density, Hazard])
@pytest.mark.parametrize("kind", KINDS)
def test_a_density_or_a_hazard_gives_the_fit_of_its_closed_form(family, kind):
    data = observe(weibull(0.5 + KINDS.index(kind), 1e4), 40, kind, np.random.default_rng(0))
    fit, expected = mf.fit(data, family), mf.fit(data, "weibull")
    assert fit.loglik == pytest.approx(expected.loglik, abs=1e-7)
    assert fit.params == pytest.approx(expected.params, rel=1e-5, abs=0)
    assert fit.standard_errors == pytest.approx(expected.standard_errors, rel=1e-3, abs=0)


def test_a_density_with_mass_beyond_floating_point():
    @attrs.frozen
    class LogCauchy(FromPdf):
        mu: float = real()
        sigma: float = positive()

        def pdf(self, t):
            return self.sigma / (np.pi * t * ((np.log(t) - self.mu) ** 2 + self.sigma**2))

    logs = np.random.default_rng(0).standard_cauchy(40).clip(None, 2) + 3
    fit = mf.fit(mf.LifeData(np.exp(logs), logs < 5), LogCauchy)
    peer = stats.cauchy(*fit.params.values())
    assert fit.loglik == pytest.approx(np.where(logs < 5, peer.logpdf(logs) - logs, peer.logsf(logs)).sum(), abs=1e-7)
    assert peer.args == pytest.approx(stats.cauchy.fit(stats.CensoredData.right_censored(logs, logs == 5)), abs=1e-3)


def test_a_bounded_density():
    @attrs.frozen
    class Power(FromPdf):
        theta: float = positive()
        scale: float = positive()

        def support(self):
            return 0.0, self.scale

        def pdf(self, t):
            return self.theta / self.scale * (1 - t / self.scale) ** (self.theta - 1)

    data = observe(mf.distribution("power", theta=3, scale=10), 200, "right", np.random.default_rng(2))
    assert mf.fit(data, Power).params == pytest.approx(mf.fit(data, "power").params, rel=1e-4, abs=0)


def test_a_density_that_does_not_integrate_to_one_is_never_fitted_in_silence():
    @attrs.frozen
    class Doubled(FromPdf):
        rate: float = positive(time_power=-1)

        def pdf(self, t):
            return 2 * self.rate * np.exp(-self.rate * t)

    with pytest.raises(mf.FitError, match="must integrate to 1"):
        mf.fit([1, 2, 4], Doubled)
