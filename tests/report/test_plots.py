"""What each plot draws, read back from its axes."""

import io
import math

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import mrlframe as mf
from mrlframe import report
from mrlframe.report.number_format import figure, percent

RAYLEIGH = mf.distribution("weibull", shape=2, scale=10)
EXPONENTIAL = mf.distribution("exponential", rate=0.1)
PLOTS = [report.plot_mrl, report.plot_hazard, report.plot_survival, report.plot_probability, report.plot_ttt]


@pytest.fixture
def ax():
    return Figure().subplots()


def curves(ax):
    return {line.get_label(): line.get_data() for line in ax.lines}


def test_mrl_with_its_band_over_the_data(ax):
    assert report.plot_mrl(mf.fit([10, 20, 30, 60], "exponential"), ax=ax) is ax
    assert curves(ax)["exponential"][1] == pytest.approx(30)
    t, empirical = curves(ax)["empirical"]
    assert np.interp([0, 25, 59], t, empirical) == pytest.approx([30, 20, 1])
    heights = ax.collections[0].get_paths()[0].vertices[:, 1]
    assert [heights.min(), heights.max()] == pytest.approx(30 * np.exp([-1.959964 / 2, 1.959964 / 2]), rel=1e-4, abs=0)


def test_a_censored_empirical_mrl_is_completed_by_the_model(ax):
    report.plot_mrl(EXPONENTIAL, mf.LifeData([5, 20], failed=[1, 0]), ax=ax)
    completed = curves(ax)["empirical, with the model's tail after age 20"][1]
    assert completed[[0, -1]] == pytest.approx([12.5 + 10 / 2, 10])


def test_an_mrl_that_the_data_do_not_show_says_so(ax):
    report.plot_mrl(EXPONENTIAL, mf.LifeData([1, 2], failed=[1, 0], count=[1, 9]), ax=ax)
    assert (list(curves(ax)), ax.get_title("left")) == (
        ["exponential"],
        "Mostly from the model: no unit was seen beyond age 2",
    )


def test_data_alone_in_any_form(ax):
    report.plot_mrl(stats.CensoredData([5], right=[20]), ax=ax)
    assert curves(ax)["empirical, up to age 20"][1][0] == 12.5
    assert "ends at 0" in ax.get_title("left")
    ax.clear()
    assert (
        curves(report.plot_survival(pytest.importorskip("pandas").Series([4, 9]), ax=ax))["Kaplan–Meier"][1][1] == 0.5
    )


def test_the_probability_plot_has_bounds_suspensions_and_parameters(ax):
    fit = mf.fit(mf.LifeData([150, 340, 560, 800, 900], [1, 1, 1, 0, 0], count=[1, 1, 1, 9, 8]), "weibull")
    report.plot_probability(fit, level=0.9, ax=ax)
    assert curves(ax)["suspensions"][0].tolist() == [800, 900]
    assert f"shape = {fit.params['shape']:.4g}" in ax.texts[0].get_text()
    ages, shares = ax.collections[0].get_paths()[0].vertices.T
    expected = fit.profile_interval(lambda life: life.cdf(ages[0]), level=0.9)
    assert np.unique(shares[ages == ages[0]]) == pytest.approx(list(expected), rel=1e-4, abs=0)


def test_an_average_is_drawn_with_only_the_marks_that_it_supports(ax):
    average = mf.average([12, 31, 45, 58, 77, 104], ["lognormal", "loglogistic", "exponential"])
    assert mf.change_points(average["lognormal"].lifetime).hazard
    t, hazard = curves(report.plot_hazard(average, ax=ax))["average of 3 families"]
    assert hazard[-1] == pytest.approx(average.delta_interval(lambda life: life.hazard(t[-1])).estimate)
    assert list(curves(ax)) == ["average of 3 families", "empirical"]


def test_hazard_marks_the_trough_and_the_useful_period(ax):
    # h = (b + t) t^(b - 1) e^t is least at sqrt(b) - b.
    report.plot_hazard(mf.distribution("modified_weibull", a=1, b=0.25, lam=1), ax=ax)
    assert np.ravel(curves(ax)["change point"]) == pytest.approx([0.25, 0.5 * 0.25**-0.75 * math.exp(0.25)])
    assert ax.patches[0].get_x() + ax.patches[0].get_width() == pytest.approx(0.25)


def test_survival_after_late_entry_starts_from_the_model(ax):
    report.plot_survival(EXPONENTIAL, mf.LifeData([12, 15], entry=10), ax=ax)
    assert ax.lines[1].get_ydata() == pytest.approx(np.array([1, 0.5, 0, 0]) / math.e)


def test_a_weibull_is_straight_on_the_paper(ax):
    t, shares = curves(report.plot_probability(RAYLEIGH, ax=ax))["weibull"]
    assert ax.yaxis.get_transform().transform(shares) == pytest.approx(2 * np.log(t / 10), abs=1e-6)


def test_an_exponential_ttt_is_the_diagonal(ax):
    failed, on_test = curves(report.plot_ttt(EXPONENTIAL, ax=ax))["exponential"]
    assert on_test == pytest.approx(failed)


def test_comparison(ax):
    pair = mf.parallel([EXPONENTIAL] * 2)
    report.plot_comparison({"_one": EXPONENTIAL, "$^$": pair.given(failed=[])}, ax=ax)
    assert [line.get_ydata() for line in ax.lines] == [pytest.approx(10), pytest.approx(15)]
    assert len(ax.get_legend().texts) == 2
    ax.figure.savefig(io.BytesIO(), dpi=20)
    for lives, quantity in (([], "mrl"), (RAYLEIGH, "mrl"), ([RAYLEIGH], "pdf"), ([pair.given(failed=[])], "sf")):
        with pytest.raises(mf.ParameterError, match="plot_comparison"):
            report.plot_comparison(lives, quantity=quantity, ax=ax)


@pytest.mark.parametrize(
    "subject",
    [
        lambda: mf.distribution("lomax", shape=0.5, scale=1e-9),
        lambda: mf.mixture([RAYLEIGH.shifted(5)], [0.4], never_fails=0.6),
        lambda: mf.fit([3, 5, 9, 14], "uniform"),
        lambda: mf.fit(mf.LifeData.intervals([0, 5, 10], [5, 10, np.inf], count=[3, 4, 5]), "weibull"),
        lambda: mf.fit(RAYLEIGH.scaled(1e9).rvs(20_000, rng=0), "weibull"),
    ],
)
def test_awkward_subjects_draw_few_points(subject):
    subject = subject()
    for plot, ax in zip(PLOTS, Figure().subplots(len(PLOTS)), strict=True):
        plot(subject, ax=ax)
        assert np.isfinite(ax.axis()).all()
        assert 0 < max(len(line.get_xdata()) for line in ax.lines) <= 2000


def test_numbers_as_text():
    assert list(map(figure, [0, 0.0123456, 12345.6, 1.23456e-9, math.inf])) == [
        "0",
        "0.01235",
        "12346",
        "1.235e-09",
        "infinite",
    ]
    assert list(map(percent, [0, 1e-9, 0.0123, 0.5, 0.996, 1 - 1e-9, 1])) == [
        "0%",
        "<0.1%",
        "1.2%",
        "50%",
        "99.6%",
        ">99.9%",
        "100%",
    ]


@pytest.mark.parametrize("method", [mf.fit_by_moments, mf.fit_by_ranks, mf.fit_by_mrl])
def test_a_classical_fit_brings_its_data(method, ax):
    drawn = curves(report.plot_survival(method([10, 20, 30, 60], "exponential"), ax=ax))
    assert drawn["Kaplan–Meier"][1].tolist() == [1, 0.75, 0.5, 0.25, 0, 0]
