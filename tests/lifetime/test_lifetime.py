"""What every `Lifetime` promises about arguments, ends, state and threads, and its functions beyond the MRL."""

import math
import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor

import attrs
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

import mrlframe as mf
from lives import in_floats

OF_AGE = ["sf", "cdf", "pdf", "logsf", "logcdf", "logpdf", "hazard", "cumhazard", "mrl", "residual_var"]


@attrs.frozen
class Rayleigh:
    def cumhazard(self, t):
        return t * t


class Fussy:
    """Uniform on (2, 7). It checks how it is called, and scribbles on its argument."""

    def support(self):
        return 2, 7

    def cumhazard(self, t):
        assert (t.dtype, t.ndim) == (np.float64, 1)
        assert 2 < t.min() <= t.max() < 7
        result = np.log1p((t - 2) / (7 - t))
        t[:] = -1
        return result


@pytest.mark.parametrize("method", OF_AGE)
def test_one_formula_gives_each_of_scipys_functions(method):
    peer, ages = stats.weibull_min(2), np.array([1e-8, 0.3, 1, 4, 20])
    mean = math.sqrt(math.pi) / 2 * special.erfcx(ages)
    own = {"hazard": 2 * ages, "cumhazard": ages**2, "mrl": mean, "residual_var": 1 - 2 * ages * mean - mean**2}
    own["logcdf"] = np.where(ages < 1, np.log(peer.cdf(ages)), np.log1p(-peer.sf(ages)))
    expected = own[method] if method in own else getattr(peer, method)(ages)
    assert_allclose(getattr(mf.Lifetime(Rayleigh()), method)(ages), expected, rtol=1e-11)


def test_summaries_and_quantiles():
    life, peer = mf.Lifetime(Rayleigh()), stats.weibull_min(2)
    for summary in ("mean", "var", "std", "median"):
        assert getattr(life, summary)() == pytest.approx(getattr(peer, summary)(), rel=1e-13, abs=0)
    p = [0, 1e-300, 1e-9, 0.4, 1 - 1e-12, 1]
    assert_allclose(life.ppf(p), peer.ppf(p), rtol=1e-14)
    assert_allclose(life.isf(p), peer.isf(p), rtol=1e-14)


@pytest.mark.parametrize("method", OF_AGE)
def test_shapes_and_nan(method):
    function = getattr(mf.Lifetime(Rayleigh()), method)
    assert type(function(1)) is float
    assert type(function(np.float32(1))) is float
    assert function([]).shape == (0,)
    grid = np.array([[3.0, np.nan, 0.5], [1.0, -1.0, 0.0]]).T
    assert_array_equal(function(grid), [[function(age) for age in row] for row in grid.tolist()])
    assert np.isnan(function(grid)).sum() == 1
    assert_array_equal(function(pd.Series([3, 1])), function((3.0, 1.0)))
    assert_array_equal(function(np.ma.array([1, 2], mask=[False, True])), [function(1), np.nan])


@pytest.mark.parametrize("age", ["3", None, 1j, [1, "x"], np.datetime64("2020-01-01"), [[1], [1, 2]]])
def test_an_age_that_is_no_number_is_refused(age):
    with pytest.raises(mf.ParameterError, match="Rayleigh: t must be a real number"):
        mf.Lifetime(Rayleigh()).mrl(age)


def test_bad_arguments_are_named():
    life = mf.Lifetime(Rayleigh())
    with pytest.raises(mf.ParameterError, match="between 0 and 1, got 50"):
        life.residual_quantile(1, 50)
    with pytest.raises(mf.ParameterError, match="do not broadcast"):
        life.residual_quantile([1, 2], [0.1, 0.5, 0.9])
    with pytest.raises(mf.ParameterError, match="order must be zero or positive, got -1"):
        life.residual_moment(1, -1)
    with pytest.raises(mf.ParameterError, match="cumhazard method"):
        mf.Lifetime(Rayleigh)
    with pytest.raises(mf.ParameterError, match="0 <= low < high"):
        mf.from_cumhazard(np.square, support=(-1, 1))


def test_before_and_past_the_support():
    life, ages = mf.Lifetime(Fussy()), np.array([-1, 2, 4, 7, 9, np.inf])
    assert_allclose(life.mrl(ages), [5.5, 2.5, 1.5, 0, 0, 0], rtol=1e-12)
    assert_allclose(life.residual_var(ages), np.array([25, 25, 9, 0, 0, 0]) / 12, rtol=1e-12)
    assert_allclose(life.residual_quantile(ages, 0.2), [4, 1, 0.6, 0, 0, 0], rtol=1e-12)
    assert_allclose(life.sf(ages), [1, 1, 0.6, 0, 0, 0], rtol=1e-14)
    assert_allclose(life.pdf(ages), [0, 0.2, 0.2, 0, 0, 0], rtol=1e-10)
    assert_allclose(life.hazard(ages), [0, 0.2, 1 / 3, np.inf, np.inf, np.inf], rtol=1e-10)
    assert_array_equal(life.ppf([0, 1]), [2, 7])
    assert_array_equal(ages, [-1, 2, 4, 7, 9, np.inf])


@pytest.mark.parametrize(
    ("formula", "limit"),
    [
        (np.sqrt, math.inf),
        (lambda t: t**0.999, math.inf),
        (lambda t: t**1.001, 0),
        (lambda t: t**40, 0),
        (lambda t: 3 * t + t**1.5, 3),
        (lambda t: -np.log(np.exp(-2 * t)), 2),
        (lambda t: t + 3 * np.log(1 + t), 4),
        (lambda t: t * t + (np.exp(t) - 1), 1),
        (lambda t: t + 1e-9 * np.sqrt(t), math.inf),
    ],
)
def test_hazard_at_age_zero_is_its_limit(formula, limit):
    with warnings.catch_warnings(action="ignore", category=mf.AccuracyWarning):
        assert mf.from_cumhazard(formula).hazard(0) == pytest.approx(limit, rel=1e-8, abs=0)


def test_numerical_hazard_beside_a_kink_and_on_it():
    life = mf.from_cumhazard(lambda t: t + 4 * np.maximum(t - 5, 0))
    assert_allclose(life.hazard([4.999, 5.001]), [1, 5], rtol=1e-10)
    assert_allclose(life.hazard(5), 1, rtol=1e-10)


def test_numerical_hazard_where_two_rules_agree_by_accident():
    ages = 1 + np.linspace(1e-4, 0.02, 20_000)
    life = mf.from_cumhazard(lambda t: t + np.maximum(t - 1, 0) ** 2)
    assert_allclose(life.hazard([*ages, 1.0008727]), 2 * np.array([*ages, 1.0008727]) - 1, rtol=1e-9)


def test_numerical_hazard_of_a_formula_that_cancels_is_right_or_warns():
    life = mf.from_cumhazard(in_floats(lambda t: np.log(1 + (t / 1e9) ** 3)))
    for age in [1e6, *np.geomspace(1e4, 1e9, 300)]:
        with warnings.catch_warnings(record=True, action="always") as caught:
            hazard = life.hazard(age)
        assert caught or hazard == pytest.approx(3 * age**2 / (1e27 + age**3), rel=1e-9, abs=0)


@pytest.mark.parametrize("p", [1e-300, 1e-12, 1e-5, 0.5, 1 - 1e-9])
def test_residual_quantile_keeps_its_digits_when_it_is_a_sliver_of_the_age(p):
    ages, gain = np.array([0.01, 1, 100, 1e7]), -math.log1p(-p)
    expected = gain / (ages + np.sqrt(ages**2 + gain))
    assert_allclose(mf.Lifetime(Rayleigh()).residual_quantile(ages, p), expected, rtol=1e-10)


@pytest.mark.parametrize("order", [0, 0.5, 1, 2, 2.5, 5, 30])
def test_residual_moments(order):
    expected = special.gamma(1 + order) * 3.0**order
    assert_allclose(mf.from_cumhazard(lambda t: t / 3).residual_moment([0, 500], order), expected, rtol=1e-11)
    expected = (7 ** (order + 1) - 2 ** (order + 1)) / 5 / (order + 1)
    assert mf.Lifetime(Fussy()).residual_moment(0, order) == pytest.approx(expected, rel=1e-11, abs=0)


def test_moments_exist_only_below_the_tail_index():
    life = mf.distribution("lomax", shape=2.5, scale=1)
    assert life.residual_moment(0, 1.5) == pytest.approx(2.5 * special.beta(2.5, 1), rel=1e-11, abs=0)
    assert (life.residual_moment(0, 2.5), life.residual_moment(0, 3)) == (math.inf, math.inf)


def test_mrl_to_a_horizon():
    life = mf.distribution("exponential", rate=1)
    ages = np.array([0, 1, 5 - 1e-9, 5, 6])
    assert_allclose(life.mrl(ages, horizon=5), -np.expm1(-np.maximum(5 - ages, 0)), rtol=1e-12)
    ages = np.linspace(0, 100, 30)
    horizons = 1.1 * ages + 0.01
    assert_allclose(life.mrl(ages, horizon=horizons), -np.expm1(ages - horizons), rtol=1e-12)
    assert_array_equal(life.mrl(2, horizon=[np.inf, np.nan]), [1, np.nan])
    assert mf.distribution("lomax", shape=0.5, scale=1).mrl(0, horizon=1e30) == pytest.approx(
        2e15 - 2, rel=1e-12, abs=0
    )
    assert_allclose(mf.Lifetime(Fussy()).mrl(0, horizon=[1, 2, 4.5, 9]), [1, 2, 3.875, 4.5], rtol=1e-12)


def test_random_lives_are_seeded_and_follow_the_distribution():
    life = mf.Lifetime(Rayleigh())
    sample = life.rvs(5000, rng=1)
    assert_array_equal(sample, life.rvs(5000, rng=np.random.default_rng(1)))
    assert stats.kstest(sample, stats.weibull_min(2).cdf).pvalue > 0.01
    assert life.rvs((2, 3), rng=1).shape == (2, 3)
    assert type(life.rvs(rng=1)) is float


@pytest.mark.parametrize("method", ["mrl", "residual_var"])
def test_a_value_depends_on_neither_history_nor_company_nor_thread(method):
    ages = np.random.default_rng(0).permutation(np.geomspace(1e-12, 1e10, 40_000))
    together = getattr(mf.Lifetime(Rayleigh()), method)(ages)
    for few in (np.sort(ages[:200]), np.sort(ages[:200])[::-1]):
        function = getattr(mf.Lifetime(Rayleigh()), method)
        assert {function(age) for age in few.tolist()} == set(together[:200])
    with ThreadPoolExecutor(8) as pool:
        parts = list(pool.map(getattr(mf.Lifetime(Rayleigh()), method), ages.reshape(40, -1)))
    assert_array_equal(np.ravel(parts), together)


def test_immutable_picklable_and_a_distribution_itself():
    life = mf.distribution("weibull", shape=1.5, scale=100)
    before = pickle.dumps(life)
    value = life.mrl(50)
    assert pickle.dumps(life) == before
    copy = pickle.loads(before)
    assert (copy, hash(copy), copy.name, copy.mrl(50)) == (life, hash(life), "weibull", value)
    assert isinstance(life, mf.LifeDistribution)
    assert mf.Lifetime(life) == life
    with pytest.raises(AttributeError):
        life.model = Rayleigh()


def test_no_numpy_warning_leaks_and_no_state_changes():
    with np.errstate(all="raise"):
        life = mf.distribution("gompertz", a=1, b=1)
        assert life.mrl([0, 1e4])[1] == life.mrl(1e4) == life.sf(1e4) == life.pdf(1e4) == 0
        assert life.mrl(1e-320) == life.mean()
        assert set(np.geterr().values()) == {"raise"}


def test_a_call_warns_once_and_points_at_the_caller():
    life = mf.from_cumhazard(in_floats(lambda t: -np.log(np.exp(-1.7 * t))))
    with pytest.warns(mf.AccuracyWarning) as caught:
        life.hazard(np.full(50_000, 1e-12))
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize("left", [1e-3, 1e-4, 1e-8])
def test_what_is_built_on_residual_life_just_before_the_end(left):
    age = 2 - left
    rest = mf.distribution("uniform", low=1, high=2).residual(age)
    assert mf.parallel([rest] * 3).mean() == pytest.approx(0.75 * (2 - age), rel=1e-10, abs=0)


def test_a_survival_function_that_flickers_in_its_last_digit():
    life = mf.from_sf(lambda t: 1 - t**6 / (1 + t**6))
    assert life.mean() == pytest.approx(np.pi / 3, rel=1e-10, abs=0)


def test_a_slip_inside_a_support_property_is_not_taken_for_no_support():
    class Slipped:
        support = property(lambda self: (0, self.misspelt))
        cumhazard = staticmethod(np.sqrt)

    with pytest.raises(AttributeError, match="misspelt"):
        mf.Lifetime(Slipped())


@pytest.mark.parametrize("age", [True, np.array(["1"], dtype=object), [10**400]])
def test_what_is_no_age_is_refused_by_a_warm_table_too(age):
    life = mf.from_cumhazard(np.sqrt)
    life.mrl(1.0)
    with pytest.raises(mf.ParameterError, match="real number"):
        life.mrl(age)


@pytest.mark.parametrize("size", [-1, 2.5])
def test_a_bad_sample_size_is_refused(size):
    with pytest.raises(mf.ParameterError, match="size must be"):
        mf.from_cumhazard(np.sqrt).rvs(size)


@pytest.mark.parametrize("horizon", [1e-280, 1e-300, 1e-320])
def test_a_horizon_among_the_least_floats(horizon):
    assert mf.from_cumhazard(np.sqrt).mrl(0, horizon=horizon) == pytest.approx(horizon, rel=1e-9, abs=1e-322)


def test_rounding_stairs_do_not_pass_for_the_slope():
    with pytest.warns(mf.AccuracyWarning, match="hazard"):
        mf.from_cumhazard(in_floats(lambda t: -np.log(np.exp(-t)))).hazard(1e-6)
