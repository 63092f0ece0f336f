import attrs
import numpy as np
import pytest

import mrlframe as mf
from mrlframe.plugin import positive, real


def inspected(count):
    edges = np.append(np.arange(len(count)), np.inf)
    return mf.LifeData.intervals(edges[:-1], edges[1:], count=count)


@pytest.mark.parametrize(
    ("count", "least"),
    [
        ([73, 97, 95, 88, 44, 43, 23, 37], -992.2762),
        ([2, 3, 8, 10, 11, 22, 17, 20, 31, 38, 32, 15, 28, 13, 14, 13, 23], -807.6054),
    ],
)
def test_a_maximum_beyond_a_lower_one_or_a_shoulder(count, least):
    fit = mf.fit(inspected(count), "marshall_olkin_weibull")
    assert fit.converged
    assert fit.loglik > least


def test_a_small_early_mode_of_a_mixture():
    times = """6.2 8 8.7 10.3 10.4 10.4 12.4 12.4 15.1 19.7 22 27.5 33.6 40.9 48.3 53 53.6 54.3 54.9 63.1 64.2 71.7 74.7
    76.4 77.4 77.8 79 82.3 84.4 92.2 97 97.4 102.1 105.1 111.8 114 122.5 126.6 141.9 147.7 170.3 176.4 189.2 195.9 210.1
    228.9 255.3 306 316.6 318.4 332.1 354.9 363.8 380.4 398 400.1 430.8 449.9 512.4 670"""
    assert mf.fit_mixture(np.array(times.split(), float), ["weibull", "weibull"]).loglik > -357.303


@attrs.frozen
class Hidden:
    """An exponential with a rate of at most 1 around a = 0, and of up to 3 in a narrow, remote place."""

    a: float = real()

    def cumhazard(self, t):
        return t * (np.exp(-(self.a**2)) + 3 * np.exp(-((self.a - 77) ** 2)))


def test_a_start_leads_to_a_maximum_that_no_search_would_find():
    assert mf.fit([0.1, 0.3], Hidden).params["a"] == pytest.approx(0, abs=1e-6)
    assert mf.fit([0.1, 0.3], Hidden, start={"a": 76.5}).params["a"] == pytest.approx(77, abs=1e-6)


def test_a_poor_or_partial_start_does_no_harm():
    data = mf.example_data("aarset")
    expected = mf.fit(data, "modified_weibull").loglik
    for start in ({"b": 9}, {"a": 1e-9, "b": 5, "lam": 0}):
        assert mf.fit(data, "modified_weibull", start=start).loglik == pytest.approx(expected, abs=1e-8)
    with pytest.warns(mf.AccuracyWarning, match="cannot occur under the start"):
        mf.fit(data, "ubmrl", start={"alpha": 1, "beta": 50, "gamma": 1})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": {"shap": 1}}, "did you mean 'shape'"),
        ({"start": {"shape": 0}}, "shape must be positive"),
        ({"start": [1, 2]}, "start must map"),
        ({"start": {"shape": 1}, "fixed": {"shape": 2}}, "shape is fixed"),
    ],
)
def test_a_bad_start(options, message):
    with pytest.raises(mf.ParameterError, match=message):
        mf.fit([1, 2, 4], "gamma", **options)


@pytest.mark.parametrize("declared", [(), (5.0,)])
def test_failures_on_a_kink_count_for_the_interval_that_they_end(declared):
    @attrs.frozen
    class TwoRates:
        early: float = positive()
        late: float = positive()
        kinks = declared

        def cumhazard(self, t):
            return self.early * np.minimum(t, 5) + self.late * np.maximum(t - 5, 0)

    times = np.array([1, 3, 5, 5, 5, 6, 6, 7])
    expected = {"early": 5 / np.minimum(times, 5).sum(), "late": 3 / 4}
    assert mf.fit(times, TwoRates).params == pytest.approx(expected, rel=1e-6, abs=0)
