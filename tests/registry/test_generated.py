import pickle

import attrs
import cloudpickle
import mpmath as mp
import numpy as np
import pytest
from scipy import special, stats

import mrlframe as mf
from mrlframe import plugin
from mrlframe.lifetime.evaluation.parameter_sets import broadcasts


@attrs.frozen
class Transmuted:
    lam: float = plugin.between(-1, 1, closed="both")

    def cdf(self, g):
        return (1 + self.lam) * g - self.lam * g**2


@attrs.frozen
class AlphaPower:
    alpha: float = plugin.positive()

    def cdf(self, g):
        return (self.alpha**g - 1) / (self.alpha - 1)


@attrs.frozen
class OddLogLogistic:
    a: float = plugin.positive()

    def cdf(self, g):
        return g**self.a / (g**self.a + (1 - g) ** self.a)


@attrs.frozen
class Beta:
    a: float = plugin.positive()
    b: float = plugin.positive()

    def cdf(self, g):
        return special.betainc(self.a, self.b, g)


@attrs.frozen
class BetaInFloats(Beta):
    def cdf(self, g):
        return stats.beta.cdf(g, self.a, self.b)


@attrs.frozen
class PrintedExponential:
    rate: float = plugin.positive(time_power=-1)

    def cumhazard(self, t):
        return -np.log(1 - (1 - np.exp(-self.rate * t)))


# Each reference is the survival function, from the baseline's cdf g and survival s.
MAPS = [
    ("exponentiated", {"power": 0.3}, lambda g, s: 1 - g**0.3),
    ("kumaraswamy", {"power": 2.5, "phi": 0.25}, lambda g, s: (1 - g**2.5) ** 0.25),
    ("marshall_olkin", {"tilt": 30}, lambda g, s: 30 * s / (g + 30 * s)),
    ("proportional_hazards", {"factor": 0.5}, lambda g, s: s**0.5),
    (Transmuted, {"lam": 0.5}, lambda g, s: s * (1 - g / 2)),
    (Transmuted, {"lam": 1}, lambda g, s: s * s),
    (Transmuted, {"lam": -1}, lambda g, s: 1 - g * g),
    (AlphaPower, {"alpha": 7}, lambda g, s: (7 - 7**g) / 6),
    (OddLogLogistic, {"a": 0.75}, lambda g, s: 1 / (1 + (g / s) ** 0.75)),
    (Beta, {"a": 0.5, "b": 2}, lambda g, s: 1 - (3 - g) * mp.sqrt(g) / 2),
]


@pytest.mark.parametrize(("generator", "params", "sf"), MAPS)
def test_both_tails_against_mpmath(generator, params, sf):
    life = mf.distribution(mf.generate(generator, "weibull"), shape=2, scale=10, **params)

    def cumhazard(t):
        return -mp.log(sf(-mp.expm1(-t * t / 100), mp.exp(-t * t / 100)))

    ages = [1e-55, 1e-9, 0.5, 9, 25, 60, 300]
    with mp.workdps(900):
        levels = [cumhazard(mp.mpf(t)) for t in ages]
        step = mp.mpf("1e-20")
        hazards = [(cumhazard(t * (1 + step)) - level) / (t * step) for t, level in zip(ages, levels, strict=True)]
    assert life.cumhazard(ages) == pytest.approx(list(map(float, levels)), rel=1e-9, abs=0)
    assert life.hazard(ages) == pytest.approx(list(map(float, hazards)), rel=1e-9, abs=0)


@pytest.mark.parametrize("baseline", ["exponential", PrintedExponential, "scipy:expon"])
def test_a_printed_generator_over_any_baseline(baseline):
    family = mf.generate(Transmuted, baseline)
    life = mf.distribution(family, **{"scale" if baseline == "scipy:expon" else "rate": 1}, lam=0.5)
    t = np.array([0, 1, 30, 600])
    assert life.mrl(t) == pytest.approx((1 + np.exp(-t) / 2) / (1 + np.exp(-t)), rel=1e-9, abs=0)


def test_a_generator_that_stays_in_floats_warns_in_the_tail():
    life = mf.distribution(mf.generate(BetaInFloats, "exponential"), rate=1, a=1, b=2)
    assert life.sf(1) == pytest.approx(np.exp(-2), rel=1e-12, abs=0)
    with pytest.warns(mf.AccuracyWarning, match="write special.betainc"):
        life.mrl(15)


def test_the_baseline_keeps_its_support_rules_and_names():
    life = mf.distribution(
        " kumaraswamy( exponentiated(uniform) )", low=1, high=3, power=2, kumaraswamy_power=0.5, phi=1
    )
    assert (life.name, life.support()) == ("kumaraswamy(exponentiated(uniform))", (1, 3))
    assert life.mean() == pytest.approx(2, rel=1e-9, abs=0)
    with pytest.raises(mf.ParameterError, match=r"^exponentiated\(uniform\): .*low"):
        mf.distribution("exponentiated(uniform)", low=3, high=1, power=2)


def test_any_way_of_naming_the_parts_gives_one_class():
    family = mf.generate("kumaraswamy", "weibull")
    assert mf.generate("mrlframe:kumaraswamy", "mrlframe:weibull") is family
    assert mf.generate(mf.generators()["kumaraswamy"], mf.families()["weibull"]) is family


def test_a_fit_agrees_with_the_same_family_written_out():
    data = mf.example_data("aarset")
    ranking = mf.compare(data, ["marshall_olkin(weibull)", "marshall_olkin_weibull"])
    assert ranking[0].params == pytest.approx(ranking[1].params, rel=1e-4, abs=0)
    assert ranking[0].standard_errors == pytest.approx(ranking[1].standard_errors, rel=1e-2, abs=0)
    assert not any("(" in name for name in mf.families())


@pytest.mark.parametrize("generator", ["kumaraswamy", "marshall_olkin", Transmuted])
@pytest.mark.parametrize("baseline", ["weibull", "gamma", "uniform", "ubmrl"])
def test_it_broadcasts_as_its_baseline_does(generator, baseline):
    assert broadcasts(mf.generate(generator, baseline))


@pytest.mark.parametrize("module", [pickle, cloudpickle])
def test_it_pickles(module):
    life = mf.distribution("kumaraswamy(exponentiated(gamma))", shape=2, scale=1, power=2, kumaraswamy_power=3, phi=4)
    copy = pickle.loads(module.dumps(life))
    assert (copy, copy.sf(3)) == (life, life.sf(3))


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("kumaraswamy", r"needs a baseline, as in 'kumaraswamy\(weibull\)'"),
        ("kumarswamy(weibull)", "unknown generator .*did you mean 'kumaraswamy'"),
        ("kumaraswamy(weibul)", "unknown family .*did you mean 'weibull'"),
        ("kumaraswamy(weibull", "unknown family"),
        ("absent:odd(weibull)", "the generator 'odd' needs the plugin absent; install it"),
        ("exponentiated(" * 99 + "weibull" + ")" * 99, "may have 8 generators"),
    ],
)
def test_bad_names(name, message):
    with pytest.raises(mf.FamilyError, match=message):
        mf.distribution(name)


@pytest.mark.parametrize("generator", ["exponentiated", Beta, BetaInFloats])
@pytest.mark.parametrize("baseline", ["exponential", PrintedExponential])
def test_every_form_has_the_same_likelihood(generator, baseline):
    times = np.array([0.01, 0.4, 1.3, 9])
    params = {"power": 2.5} if generator == "exponentiated" else {"a": 2.5, "b": 1}
    fit = mf.fit(times, mf.generate(generator, baseline), fixed={"rate": 1} | params)
    assert fit.loglik == pytest.approx(stats.exponweib(2.5, 1).logpdf(times).sum(), rel=1e-8, abs=0)
