import math
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import mrlframe as mf
from lives import in_floats

UNITS = pytest.mark.parametrize("unit", [1e-9, 1.0, 1e9])
LEVELS = np.array([1e-300, 1e-40, 1e-6, 0.7, 30, 600, 1e4])


def near(expected, rel=1e-9):
    return pytest.approx(expected, rel=rel, abs=0)


@UNITS
@pytest.mark.parametrize("shape", [0.2, 2, 30])
def test_weibull_from_its_hazard_and_log_density(unit, shape):
    levels = LEVELS[LEVELS ** (1 / shape) > 1e-290]
    t = unit * levels ** (1 / shape)

    def hazard(t):
        return shape / unit * (t / unit) ** (shape - 1)

    def logpdf(t):
        return math.log(shape / unit) + (shape - 1) * np.log(t / unit) - (t / unit) ** shape

    mrl = unit / shape * special.hyperu(1 - 1 / shape, 1 - 1 / shape, levels[-3:])
    for life in (mf.from_hazard(hazard), mf.from_logpdf(logpdf)):
        assert_allclose(life.cumhazard(t), levels, rtol=1e-11)
        assert_allclose(life.hazard(t), hazard(t), rtol=1e-9)
        assert_allclose(life.mrl(t[-3:]), mrl, rtol=1e-9)
        assert life.mean() == near(unit * math.gamma(1 + 1 / shape))


@UNITS
def test_singular_hazard_on_a_shifted_support(unit):
    life = mf.from_hazard(lambda t: 0.2 / unit * ((t - 50 * unit) / unit) ** -0.8, support=(50 * unit, math.inf))
    t = unit * (50 + np.array([1e-13, 1e-6, 1, 1e10]))
    assert_allclose(life.cumhazard(t), ((t - 50 * unit) / unit) ** 0.2, rtol=1e-10)


@UNITS
@pytest.mark.parametrize("theta", [0.1, 1, 7])
def test_finite_support(unit, theta):
    end = 3.7 * unit
    x, ends = np.array([0.01, 0.5, 0.999]), {"support": (0, end)}
    for life in (
        mf.from_hazard(lambda t: theta / (end - t), **ends),
        mf.from_pdf(lambda t: theta / end * ((end - t) / end) ** (theta - 1), **ends),
        mf.from_sf(lambda t: ((end - t) / end) ** theta, **ends),
        mf.from_mrl(lambda t: end * (1 - t / end) / (theta + 1), **ends),
    ):
        assert_allclose(life.cumhazard(x * end), -theta * np.log1p(-x), rtol=1e-10)
        assert_allclose(life.mrl(x * end), end * (1 - x) / (theta + 1), rtol=1e-9)


@pytest.mark.parametrize(
    ("hazard", "age", "cumhazard"),
    [
        (lambda t: 0.5, 3, 1.5),
        (lambda t: np.floor(t) + 1, 100, 5050),
        (lambda t: np.where(t < 5, 0, 2.0), 5.001, 0.002),
        (lambda t: 1 + 0.5 * np.sin(t), 9000, 9000.5 - 0.5 * math.cos(9000)),
        (lambda t: (t - 1) ** 2, 2, 2 / 3),
        (lambda t: np.exp(-t), 1e300, 1),
        (lambda t: 1e-3 + stats.norm.pdf(t, 700, 0.7), 1000, 2),
        (lambda t: 50 * stats.norm.pdf(t, 700, 0.01), 1000, 50),
        (lambda t: stats.gamma.pdf(t, 2) / stats.gamma.sf(t, 2), 99, 99 - math.log(100)),
    ],
)
def test_awkward_hazards(hazard, age, cumhazard):
    life = mf.from_hazard(hazard)
    assert life.cumhazard(age) == near(cumhazard)
    assert life.hazard(age) == hazard(np.float64(age))


def test_kinks_reveal_a_peak_too_narrow_to_find():
    assert mf.from_hazard(lambda t: 1e-3 + stats.norm.pdf(t, 700, 1e-3), kinks=[700]).cumhazard(1000) == near(2)


@pytest.mark.parametrize(
    ("pdf", "mean"),
    [
        (lambda t: stats.norm.pdf(t, 1000, 0.01), 1000),
        (lambda t: (stats.norm.pdf(t, 1e6, 10) + np.exp(-t)) / 2, 500000.5),
        (lambda t: t**2 * np.exp(-t) / 2, 3),
        (lambda t: t**-1.5 * np.exp(-((t - 1) ** 2) / (2 * t)) / math.sqrt(2 * math.pi), 1),
        (lambda t: np.maximum(1 - np.abs(t - 1), 0), 1),
        (lambda t: 1.0 * ((t > 2) & (t < 3)), 2.5),
        (lambda t: 0.5 * (1 + t) ** -1.5, math.inf),
    ],
)
def test_awkward_densities(pdf, mean):
    assert mf.from_pdf(pdf).mean() == near(mean)


def test_a_power_tail_is_continued_where_the_density_overflows():
    life = mf.from_pdf(lambda t: 3 * t**2 / (1 + t**3) ** 2)
    assert_allclose(life.sf([1, 1e40, 1e80]), [0.5, 1e-120, 1e-240], rtol=1e-9)


@UNITS
def test_inversion_of_an_mrl(unit):
    def mrl(t):
        return unit * (2 + t / unit) / (1 + t / unit)

    life, x = mf.from_mrl(mrl), np.array([0.1, 1, 30, 1e4])
    assert_allclose(life.cumhazard(x * unit), x - np.log1p(x), rtol=1e-11)
    assert life.mrl(x * unit).tolist() == mrl(x * unit).tolist()
    assert life.var() == near(2 * unit**2)


def test_mrls_on_the_borders_of_validity():
    assert_allclose(mf.from_mrl(lambda t: np.maximum(5 - t, 1)).sf([2, 5]), [1, math.exp(-1)], rtol=1e-12)
    barely_finite = mf.from_mrl(lambda t: (2 + t) * np.log(2 + t))
    assert barely_finite.sf(98) == near(2 * math.log(2) ** 2 / (100 * math.log(100) ** 2))


@pytest.mark.parametrize(
    ("make", "fn", "message"),
    [
        (mf.from_hazard, lambda t: 1 - t, "not negative, got .* at age 1$"),
        (mf.from_hazard, lambda t: np.sqrt(t - 5), "got nan"),
        (mf.from_hazard, lambda t: 1 / t, "integrable from age 0"),
        (mf.from_hazard, lambda t: t[:1], "one value for each age"),
        (mf.from_pdf, lambda t: 2 * np.exp(-t), "integrate to 1 .* got 2$"),
        (mf.from_pdf, lambda t: np.exp(-2 * t), "got 0.5;"),
        (mf.from_pdf, lambda t: 1 / (1 + t), "got inf"),
        (mf.from_pdf, lambda t: 2 - 2 * t, "not negative, got .* at age 1$"),
        (mf.from_sf, lambda t: 1 - np.exp(-t), "sf must start at 1 and fall"),
        (mf.from_mrl, lambda t: 1 - t / 2, "positive and finite, got .* at age 2;"),
        (mf.from_mrl, lambda t: t, "got 0 at age 0"),
        (mf.from_mrl, lambda t: (10 * t + 1) * np.exp(-t), r"below -1, but it is from age 1\.2[45]"),
        (mf.from_mrl, lambda t: np.where(t < 3, 2, 1), "below -1, but it is from age 3"),
        (mf.from_mrl, lambda t: 1 + t * t, r"must be infinite, got 1\.5708"),
        (mf.from_mrl, lambda t: (1 + t) ** 1.001, "must be infinite, got 1000"),
        (mf.from_mrl, np.exp, "must be infinite, got 1$"),
        (lambda fn: mf.from_mrl(fn, support=(0, 1)), lambda t: 1 - t / 2, "up to age 1 must be infinite"),
    ],
)
def test_a_function_that_describes_no_lifetime_is_refused(make, fn, message):
    with pytest.raises(mf.FormulaError, match=message):
        make(fn)


@pytest.mark.parametrize("make", [mf.from_cumhazard, mf.from_sf, mf.from_hazard, mf.from_pdf, mf.from_mrl])
def test_bad_arguments(make):
    with pytest.raises(mf.ParameterError, match="function of age"):
        make(2.0)
    for support in [(-1, 1), (2, 1), (0,), (0, math.nan), "ab"]:
        with pytest.raises(mf.ParameterError, match="support"):
            make(np.exp, support=support)


def decay(t):
    return np.exp(-t)


@pytest.mark.parametrize("make", [mf.from_sf, mf.from_hazard, mf.from_pdf, mf.from_mrl])
def test_pickling(make):
    life = make(decay)
    twin = pickle.loads(pickle.dumps(life))
    assert (twin, twin.sf(1), repr(twin)) == (life, life.sf(1), f"{make.__name__}(decay)")


@pytest.mark.parametrize(
    ("make", "fn"),
    [
        (mf.from_cumhazard, lambda t: t**2),
        (mf.from_hazard, lambda t: 2 * t**2 / t),
        (mf.from_sf, lambda t: math.exp(-(t**2))),
        (mf.from_pdf, lambda t: 2 * t * math.exp(-(t**2))),
    ],
)
def test_a_function_of_python_floats_may_overflow_at_absurd_ages(make, fn):
    assert make(np.vectorize(fn)).mean() == near(math.sqrt(math.pi) / 2)


def test_a_function_of_one_age_is_told_what_to_change():
    with pytest.raises(mf.FormulaError, match=r"hazard must take an array of ages, .* np\.where"):
        mf.from_hazard(lambda t: 0.1 if t < 5 else 0.3)


@UNITS
@pytest.mark.parametrize("start", [lambda cdf: cdf**-0.5, lambda cdf: np.sqrt(cdf) / cdf])
def test_a_textbook_density_that_cancels_at_early_ages(unit, start):
    life = mf.from_pdf(lambda t: 0.5 / unit * np.exp(-t / unit) * start(1 - np.exp(-t / unit)))
    assert life.mean() == near(unit * (2 - math.log(4)), 1e-10)


def test_what_is_lost_to_cancellation_is_bridged_and_owned_up_to():
    life = mf.from_pdf(in_floats(lambda t: 0.6 * t * np.exp(-t * t) * (1 - np.exp(-t * t)) ** -0.7))
    with pytest.warns(mf.AccuracyWarning):
        assert life.cdf(1e-6) == near(1e-12**0.3, 1e-5)
