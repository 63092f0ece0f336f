import math
from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mrlframe as mf
from mrlframe.estimation.nonparametric.time_on_test import _normal_score


def test_time_on_test_agrees_with_adding_up_each_row():
    rng = np.random.default_rng(0)
    entry = rng.integers(0, 4, 60)
    times, failed, count = entry + rng.integers(1, 9, 60), rng.random(60) < 0.7, rng.integers(1, 4, 60)
    plot = mf.empirical_ttt(mf.LifeData(times, failed, count=count, entry=entry))
    assert_allclose(plot.time_on_test * plot.total, [count @ (np.clip(x, entry, times) - entry) for x in plot.ages])
    assert_allclose(plot.failed, [count[failed & (times <= x)].sum() / count[failed].sum() for x in plot.ages])


def test_the_statistic_tends_to_the_double_integral_of_its_definition():
    # For the uniform, the integral over s < t of S(s) S(t) (m(s) - m(t)) is 1/60, and the mean is 1/2.
    assert mf.mrl_trend_test(1e-9 * np.arange(1, 10_001)).statistic == pytest.approx(1 / 30, rel=1e-3, abs=0)


@pytest.mark.parametrize("shift", [-0.9, -0.3, -1 / 3 + 0.25, 0, 0.4, 0.8])
def test_the_saddlepoint_is_near_the_exact_probability(shift):
    weights = np.array([-1, -0.8, -0.3, 0.1, 0.5, 1]) - shift
    exact = [Fraction(w) for w in weights]
    below = sum(math.prod(a / (a - b) for b in exact if b != a) for a in exact if a < 0)
    z = _normal_score(weights, np.ones(6))
    # At worst one exponential term makes the tail, and the error is Stirling's for Gamma(1): about 1/12.
    assert math.erfc(abs(z) / math.sqrt(2)) / 2 == pytest.approx(float(min(below, 1 - below)), rel=1 / 12, abs=0)


@pytest.mark.parametrize(("units", "incomplete"), [(6, False), (100, False), (30, True)])
def test_size(units, incomplete):
    rng, pvalues = np.random.default_rng(1), []
    for _ in range(1500):
        life, entry = rng.exponential(size=units), rng.random(units) * incomplete
        stop = rng.exponential(2, units) if incomplete else np.inf
        result = mf.mrl_trend_test(mf.LifeData(entry + np.minimum(life, stop), life <= stop, entry=entry))
        pvalues.append([result.pvalue_decreasing, result.pvalue_increasing, result.pvalue])
    # 0.017 is three standard errors of 1,500 runs.
    assert_allclose((np.array(pvalues) < 0.05).mean(axis=0), 0.05, atol=0.017)


def test_each_trend_is_found():
    rng = np.random.default_rng(2)
    assert mf.mrl_trend_test(rng.weibull(2, 100)).pvalue_decreasing < 1e-3
    assert mf.mrl_trend_test(rng.weibull(0.5, 100)).pvalue_increasing < 1e-3


def test_coarse_rounding_and_too_few_ages_are_reported():
    with pytest.warns(mf.AccuracyWarning, match="tied at one age"):
        mf.mrl_trend_test(np.random.default_rng(3).exponential(size=1000).round())
    with pytest.raises(mf.FitError, match="3 different ages or more, got 2"):
        mf.mrl_trend_test([1, 1, 2])
