import attrs
import numpy as np
import pytest
import scipy.stats

import mrlframe as mf
from mrlframe.plugin import nonnegative, positive

POSITIONS = np.arange(1, 61) / 61


@attrs.frozen
class LinearHazard:
    """A plugin that declares no dimensions."""

    a: float = nonnegative()
    b: float = positive()

    def cumhazard(self, t):
        return self.a * t + self.b * t * t / 2


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_the_tyre_regression(unit):
    line = mf.fit_by_ranks(mf.example_data("tyres").lower * unit, "weibull", threshold=70 * unit)
    assert round(line.params["shape"], 5) == 1.13426
    assert (round(line.params["scale"] / unit, 3), round(line.r_squared, 4)) == (101.701, 0.9428)


def test_a_censored_weibull_is_the_straight_line_through_the_adjusted_ranks():
    data = mf.LifeData([10, 20, 30, 40, 55], [1, 0, 1, 1, 0])
    line = scipy.stats.linregress(np.log([10, 30, 40]), np.log(-np.log1p(-(np.array([1, 2.25, 3.5]) - 0.3) / 5.4)))
    estimate = mf.fit_by_ranks(data, "weibull", offset=0.3)
    assert estimate.params == pytest.approx({"shape": line.slope, "scale": np.exp(-line.intercept / line.slope)})
    assert estimate.r_squared == pytest.approx(line.rvalue**2)


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_points_on_a_plugins_curve_give_back_its_parameters(unit):
    times = unit * (np.sqrt(1 - 6 * np.log1p(-POSITIONS)) - 1) / 3
    expected = {"a": 1 / unit, "b": 3 / unit**2}
    assert mf.fit_by_ranks(times, LinearHazard).params == pytest.approx(expected, rel=1e-8, abs=0)


def test_a_parameter_may_end_at_a_closed_edge():
    assert mf.fit_by_ranks(scipy.stats.weibull_min(3).ppf(POSITIONS), LinearHazard).params["a"] == 0


def test_the_best_threshold():
    estimate = mf.fit_by_ranks(scipy.stats.gamma(2, 500, 30).ppf(POSITIONS), "gamma", threshold=True)
    assert (estimate.threshold, *estimate.params.values()) == pytest.approx((500, 2, 30))
    assert mf.fit_by_ranks(scipy.stats.gumbel_l(9).ppf(POSITIONS), "weibull", threshold=True).threshold == 0


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_shens_mrl_regression(unit):
    alpha, beta, gamma = mf.fit_by_mrl(mf.example_data("wang").lower * unit, "ubmrl").params.values()
    assert (round(alpha, 4), round(beta / unit, 2), round(gamma * unit, 7)) == (1.7268, 176.49, 0.0077317)
    # The printed estimate leaves out the last two points, as remark 3.3 advises.
    alpha, beta, gamma = mf.fit_by_mrl(mf.example_data("wang").lower * unit, "ubmrl", before=321 * unit).params.values()
    assert (round(alpha, 4), round(beta / unit, 3), round(gamma * unit, 5)) == (1.9074, 175.144, 0.00814)


def test_each_tied_failure_is_a_point_and_late_points_can_be_left_out():
    times = mf.example_data("aarset").lower
    heights = [(times[times > t] - t).mean() for t in [0, *times[times <= 70]]]
    assert 1 / mf.fit_by_mrl(times, "exponential", before=70).params["rate"] == pytest.approx(np.mean(heights))


def test_an_unidentified_tail_does_not_bias_the_mrl_regression():
    times = scipy.stats.weibull_min(2, scale=50).ppf((np.arange(2000) + 0.5) / 2000)
    estimate = mf.fit_by_mrl(mf.LifeData(np.minimum(times, 45), times < 45), "weibull")
    assert estimate.params == pytest.approx({"shape": 2, "scale": 50}, rel=0.01, abs=0)


def test_refusals():
    with pytest.raises(mf.FitError, match="towards an edge"):
        mf.fit_by_ranks(mf.example_data("kevlar"), "lomax")
    with pytest.raises(mf.FitError, match="2 parameters need as many points, got 1"):
        mf.fit_by_ranks([3, 3], "weibull")
    with pytest.raises(mf.FitError, match="a failure at the threshold"):
        mf.fit_by_ranks([0, 1, 2], "weibull")


def test_a_line_that_meets_its_scale_far_beyond_the_data():
    data = mf.LifeData([1, 2, 700, 3e4, 9e4], [1, 1, 1, 1, 0], count=[1, 1, 1, 1, 40_000])
    line = scipy.stats.linregress(np.log(data.lower[:4]), np.log(-np.log1p(-np.arange(1, 5) / 40_005)))
    expected = {"shape": line.slope, "scale": np.exp(-line.intercept / line.slope)}
    assert expected["scale"] > 1e21
    assert mf.fit_by_ranks(data, "weibull").params == pytest.approx(expected)
