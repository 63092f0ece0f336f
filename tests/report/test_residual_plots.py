"""The empirical hazard, residual variance and percentiles, and systems in a known state, as they are drawn."""

import math

import numpy as np
import pytest
from matplotlib.figure import Figure

import mrlframe as mf
from lives import weibull
from mrlframe import report

LIVES = [10, 20, 30, 60]


@pytest.fixture
def ax():
    return Figure().subplots()


def curves(ax):
    return {line.get_label(): line.get_data() for line in ax.lines}


@pytest.mark.parametrize(
    "subject",
    [lambda: [LIVES], lambda: [weibull(1, 30), LIVES], lambda: [mf.fit_by_moments(LIVES, "exponential")]],
)
def test_the_empirical_hazard_is_drawn_as_steps(subject, ax):
    t, rates = curves(report.plot_hazard(*subject(), ax=ax))["empirical"]
    assert t.tolist() == [0, 20, 20, 60]
    assert rates == pytest.approx([2 / 70, 2 / 70, 2 / 50, 2 / 50])


def test_a_percentile_with_its_turn_over_the_data(ax):
    drawn = curves(report.plot_residual_quantile(mf.distribution("loglogistic", shape=2, scale=10), LIVES, ax=ax))
    t, median = drawn["loglogistic"]
    assert median == pytest.approx(np.sqrt(100 + 2 * t * t) - t)
    assert np.ravel(drawn["change point"]) == pytest.approx([10 / math.sqrt(2)] * 2)
    assert np.interp([0, 15, 25], *drawn["empirical"]) == pytest.approx([25, 15, 20])


def test_the_variance_needs_the_tail_of_the_data(ax):
    drawn = curves(report.plot_residual_var(weibull(1, 30), LIVES, ax=ax))
    assert drawn["weibull"][1] == pytest.approx(900)
    assert drawn["empirical"][1][0] == pytest.approx(np.var(LIVES, ddof=1))
    with pytest.raises(mf.FitError, match="the oldest unit survives age 60"):
        report.plot_residual_var(mf.LifeData(LIVES, [1, 1, 1, 0]), ax=ax)


def test_several_percentile_curves(ax):
    report.plot_comparison([weibull(1, 1), weibull(1, 2)], quantity="residual_quantile", p=0.1, ax=ax)
    assert [line.get_ydata() for line in ax.lines] == [pytest.approx(-k * math.log(0.9)) for k in (1, 2)]
    assert ax.get_ylabel() == "Residual B10 life"


def test_a_system_in_a_known_state_beside_the_plain_one(ax):
    known = mf.parallel([weibull(1)] * 2).given(failed=[0])
    drawn = curves(report.plot_mrl(known, ax=ax))
    assert drawn["in the given state"][1] == pytest.approx(1)
    assert drawn["known only to work"][1][0] == pytest.approx(1.5)
    with pytest.raises(mf.ParameterError, match=r"choose an age with \.residual\(age\)"):
        report.plot_hazard(known, ax=ax)


@pytest.mark.parametrize("plot", [report.plot_residual_var, report.plot_residual_quantile])
@pytest.mark.parametrize(
    "subject",
    [
        lambda: mf.distribution("lomax", shape=0.5, scale=1e-9),
        lambda: mf.mixture([weibull(2).shifted(5)], [0.6], never_fails=0.4),
        lambda: mf.fit(mf.LifeData.intervals([0, 5, 10], [5, 10, np.inf], count=[3, 4, 5]), "weibull"),
        lambda: mf.fit(mf.LifeData([5, 9, 14], [1, 1, 0], count=[1, 1, 30], entry=2), "exponential"),
    ],
)
def test_awkward_subjects(plot, subject, ax):
    assert np.isfinite(plot(subject(), ax=ax).axis()).all()
    assert ax.lines
