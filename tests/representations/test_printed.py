"""Printed formulas in every representation, and in fits, shapes and systems. Bundled families are the references."""

import math
import pickle

import attrs
import numpy as np
import pytest
from scipy import special, stats

import mrlframe as mf
from lives import in_floats, weibull
from mrlframe.plugin import FromCdf, FromQuantile, FromSf, between, positive
from mrlframe.registry import resolve
from mrlframe.representations.routes import route_of, route_of_class

SCALE, SHAPE, POWER = 4e5, 2.0, 0.3
REFERENCE = mf.distribution("exponentiated_weibull", shape=SHAPE, scale=SCALE, power=POWER)
AGES = SCALE * np.array([1e-200, 1e-12, 0.01, 1, 7, 30, 100])


def close(expected, rel=1e-9):
    return pytest.approx(expected, rel=rel, abs=0)


def cdf(t):
    return (1 - np.exp(-((t / SCALE) ** SHAPE))) ** POWER


def pdf(t):
    z = (t / SCALE) ** SHAPE
    return POWER * SHAPE * z / t * np.exp(-z) * (1 - np.exp(-z)) ** (POWER - 1)


def quantile(p):
    return SCALE * (-np.log(1 - p ** (1 / POWER))) ** (1 / SHAPE)


class WithHazard:
    def cumhazard(self, t):
        return -np.log(1 - cdf(t))

    def hazard(self, t):
        return pdf(t) / (1 - cdf(t))


@pytest.mark.parametrize(
    "make",
    [
        lambda: mf.from_cdf(cdf),
        lambda: mf.from_pdf(pdf),
        lambda: mf.from_logpdf(lambda t: np.log(pdf(t))),
        lambda: mf.from_hazard(WithHazard().hazard),
        lambda: mf.from_quantile(quantile),
        lambda: mf.Lifetime(WithHazard()),
    ],
    ids=["cdf", "pdf", "logpdf", "hazard", "quantile", "class"],
)
def test_each_representation_keeps_both_tails(make):
    life = make()
    for name in ("cumhazard", "hazard", "mrl"):
        assert getattr(life, name)(AGES) == close(getattr(REFERENCE, name)(AGES)), name


@pytest.mark.parametrize(
    "build",
    [
        lambda life: mf.k_of_n(2, [life, life, weibull(3, SCALE)]),
        lambda life: mf.exponentiated(life, 0.05),
        lambda life: mf.mixture([life, life.scaled(3)], [0.3, 0.7]),
    ],
)
def test_systems_and_transforms_keep_them_too(build):
    life, expected = build(mf.from_cdf(cdf)), build(REFERENCE)
    assert life.cumhazard(AGES) == close(expected.cumhazard(AGES))
    assert life.mrl(AGES) == close(expected.mrl(AGES))


def test_a_log_cdf_goes_on_where_the_cdf_underflows():
    assert mf.from_cdf(lambda t: np.exp(-1 / t)).logcdf(1e-5) == close(-1e5)


def test_both_ends_of_a_bounded_support_are_exact():
    life = mf.from_cdf(lambda t: (1 - ((7 - t) / 4) ** 2.5) ** 2, support=(3, 7))
    assert life.cdf(3 + 2.0**-45) == close((2.5 / 4 * 2.0**-45) ** 2)
    assert life.sf(7 - 2.0**-45) == close(2 * (2.0**-47) ** 2.5)


def test_a_hazard_that_is_a_quotient_of_two_vast_exponentials():
    life = mf.from_hazard(lambda t: np.exp(-(t**2) / 2) / np.sqrt(2 * np.pi) / (1 - special.ndtr(t)))
    t = np.array([1.0, 40, 141])
    assert life.cumhazard(t) == close(-special.log_ndtr(-t) - math.log(2))
    assert life.mrl(t) == close(math.sqrt(2 / math.pi) / special.erfcx(t / math.sqrt(2)) - t)


def test_a_printed_mrl_is_right_or_warns():
    life = mf.from_mrl(lambda t: 2 * (1 - special.gammainc(3, t)) / (1 - special.gammainc(2, t)) - t)
    assert life.mrl(100) == close(102 / 101)
    with pytest.warns(mf.AccuracyWarning):
        life.mrl(2e4)


def test_a_quantile_function_gives_its_own_support():
    pareto = mf.from_quantile(lambda p: 5 * (1 - p) ** -0.4)
    assert pareto.support() == (5, math.inf)
    assert pareto.mrl([5, 1e200]) == close([5 / 1.5, 1e200 / 1.5])
    assert mf.from_quantile(lambda p: np.tan(np.pi * p / 2)).sf(1e100) == close(2e-100 / math.pi)
    lindley = mf.from_quantile(lambda p: -2 - special.lambertw(2 * (p - 1) * np.exp(-2), -1).real)
    assert lindley.support() == (0, math.inf)
    assert lindley.hazard([1e-30, 998]) == close([0.5, 0.999])


@pytest.mark.parametrize(
    ("make", "formula", "message"),
    [
        (mf.from_quantile, lambda p: 1 - p, "must be a number that is not negative, and rise with p"),
        (mf.from_quantile, special.ndtri, "got -inf at p = 0"),
        (mf.from_quantile, lambda p: -math.log(1 - p), "must take an array"),
        (mf.from_cdf, lambda t: np.exp(-t), "cdf must start at 0 and rise"),
        (mf.from_cdf, lambda t: 2 - 2 * np.exp(-t), "not above 1"),
    ],
)
def test_a_function_that_describes_no_lifetime_is_refused(make, formula, message):
    with pytest.raises(mf.FormulaError, match=message):
        make(formula)


def standardised(model, t):
    return (np.sqrt(t / model.beta) - np.sqrt(model.beta / t)) / model.alpha


@attrs.frozen(slots=False)
class Fatigue:
    alpha: float = positive()
    beta: float = positive(time_power=1)


@attrs.frozen
class ByCdf(Fatigue, FromCdf):
    def cdf(self, t):
        return special.ndtr(standardised(self, t))


@attrs.frozen
class ByCumhazard(Fatigue):
    def cumhazard(self, t):
        return -np.log(1 - special.ndtr(standardised(self, t)))


@attrs.frozen
class ByChiSquare(Fatigue, FromSf):
    """It has no slope by the chain rule."""

    def sf(self, t):
        z = standardised(self, t)
        return np.where(z > 0, special.chdtrc(1, z * z) / 2, 1 - special.chdtrc(1, z * z) / 2)


@attrs.frozen
class InFloats(Fatigue):
    def cumhazard(self, t):
        return -np.log(1 - stats.norm.cdf(standardised(self, t)))


WITH_OUTLIER = np.r_[np.linspace(40, 60, 79), 900]


@pytest.mark.parametrize("family", [ByCdf, ByCumhazard, ByChiSquare])
def test_a_fit_sees_an_outlier_beyond_the_digits_of_one_minus_cdf(family):
    fit = mf.fit(WITH_OUTLIER, family)
    alpha, beta = fit.params.values()
    assert fit.loglik == close(stats.fatiguelife.logpdf(WITH_OUTLIER, alpha, scale=beta).sum(), 1e-11)
    # The likelihood equation for alpha, and the information that it has, which is nearly orthogonal to beta's.
    assert alpha**2 == close(np.mean(WITH_OUTLIER / beta + beta / WITH_OUTLIER - 2), 1e-6)
    assert fit.standard_errors["alpha"] == close(alpha / math.sqrt(2 * len(WITH_OUTLIER)), 1e-3)
    assert pickle.loads(pickle.dumps(fit.lifetime)) == fit.lifetime


def test_a_quantile_function_is_fitted():
    @attrs.frozen
    class Exponential(FromQuantile):
        mean: float = positive(time_power=1)

        def quantile(self, p):
            return -self.mean * np.log(1 - p)

    assert mf.fit(WITH_OUTLIER, Exponential).params["mean"] == close(WITH_OUTLIER.mean(), 1e-6)


def test_a_shape_sees_a_turn_beyond_them():
    assert mf.change_points(mf.Lifetime(ByCumhazard(0.4, 1))).hazard_shape == "upside_down_bathtub"


@pytest.mark.parametrize(
    "question",
    [
        lambda: mf.fit(WITH_OUTLIER, InFloats),
        lambda: mf.change_points(mf.Lifetime(InFloats(0.4, 1))),
        lambda: mf.ageing_class(mf.Lifetime(InFloats(0.4, 1)), "IFR"),
        lambda: mf.Lifetime(InFloats(0.4, 1)).sf(10),
        lambda: mf.from_cdf(stats.norm(10, 0.1).cdf).mrl(10.7),
    ],
)
def test_a_formula_in_floats_warns_and_names_the_function_to_use(question):
    with pytest.warns(mf.AccuracyWarning, match="scipy.stats works in floats, so write special.ndtr"):
        question()


@pytest.mark.parametrize("age", [20, 30, 36, 36.7, 50])
@pytest.mark.parametrize(
    ("make", "formula"),
    [
        (mf.from_cdf, in_floats(lambda t: 1 - np.exp(-t))),
        (mf.from_cumhazard, in_floats(lambda t: -np.log(1 - (1 - np.exp(-t))))),
        (mf.from_cdf, lambda t: 1 - np.exp(-t) - np.exp(-t / 4) + np.exp(-t / 8) ** 2),
    ],
)
def test_a_warning_does_not_understate_the_error(make, formula, age):
    with pytest.warns(mf.AccuracyWarning) as caught:
        error = abs(make(formula).sf(age) * math.exp(age) - 1)
    words = str(caught[0].message).split("may be wrong ")[1].split()
    assert words[1] == "every" or error <= float(words[1])


@attrs.frozen
class DiscreteWeibull(FromSf):
    q: float = between(0, 1)
    shape: float = positive()

    def sf(self, t):
        return self.q ** (np.floor(t) ** self.shape)


def test_a_staircase_is_fitted_only_to_intervals():
    cycles = np.array([1.0, 1, 2, 2, 3, 3, 4, 5, 7])
    with pytest.raises(mf.FitError, match=r"staircase.*interval"):
        mf.fit(cycles, DiscreteWeibull)
    fit = mf.fit(mf.LifeData.intervals(cycles - 1, cycles), DiscreteWeibull, fixed={"shape": 1})
    assert fit.params["q"] == close(1 - 1 / cycles.mean(), 1e-6)


@pytest.mark.parametrize(
    "formula", [lambda t: (t / 100) ** 2, lambda t: 0.1 * np.expm1(t), lambda t: t**0.25 * np.exp(t)]
)
def test_a_careful_formula_stays_in_floats(formula):
    assert not route_of(mf.from_cumhazard(formula).model, "cumhazard").tracked


def test_a_bundled_family_vouches_only_for_its_own_formulas():
    bundled = resolve("weibull")[1]
    replaced = type("Replaced", (bundled,), {"cumhazard": lambda self, t: -np.log(np.exp(-t / self.scale))})
    assert not route_of_class(bundled, "cumhazard").tracked
    assert route_of_class(replaced, "cumhazard").tracked
