import csv
import math
import pickle

import numpy as np
import pytest
from scipy import integrate, stats

import mrlframe as mf

TIMES = np.array([12.0, 31, 45, 45, 58, 77, 104])
TABLE = mf.PaperTable(
    ("family", "k", "-log L", "A2"),
    (("a_b(c|d) & 5%", 2, 12345.6789, 1.5e-7), ("plain", math.nan, -0.5, math.inf), ("x, y", 1, 3.0, 25000.4)),
)


def textbook(u):
    """Return A2 and W2 of a sample from the uniform distribution."""
    u, n = np.sort(u), len(u)
    odd = 2 * np.arange(n) + 1
    return -n - odd @ (np.log(u) + np.log1p(-u[::-1])) / n, 1 / (12 * n) + np.sum((u - odd / (2 * n)) ** 2)


def test_complete_data_give_the_textbook_statistics():
    peer = stats.weibull_min(1.4, scale=50)
    found = mf.goodness_of_fit(mf.distribution("weibull", shape=1.4, scale=50), TIMES)
    assert found.kolmogorov_smirnov == pytest.approx(stats.kstest(TIMES, peer.cdf).statistic, rel=1e-12, abs=0)
    assert found.cramer_von_mises == pytest.approx(stats.cramervonmises(TIMES, peer.cdf).statistic, rel=1e-12, abs=0)
    assert found.anderson_darling == pytest.approx(textbook(peer.cdf(TIMES))[0], rel=1e-12, abs=0)


def test_the_corrected_statistics():
    fit, n = mf.fit(TIMES, "weibull"), len(TIMES)
    scores = stats.zscore(stats.norm.ppf(fit.lifetime.cdf(TIMES)), ddof=1)
    expected = textbook(stats.norm.cdf(scores)) * np.array([1 + 0.75 / n + 2.25 / n**2, 1 + 0.5 / n])
    found = mf.goodness_of_fit(fit, corrected=True)
    assert (found.anderson_darling, found.cramer_von_mises) == pytest.approx(expected, rel=1e-10, abs=0)
    with pytest.raises(mf.DataError, match="complete data"):
        mf.goodness_of_fit(fit, mf.LifeData(TIMES, TIMES < 100), corrected=True)


def test_censored_and_truncated_data_against_quadrature():
    data = mf.LifeData(TIMES, [1, 0, 1, 1, 0, 1, 0], entry=[5, 5, 20, 5, 9, 5, 5])
    curve, peer = mf.kaplan_meier(data), stats.expon(loc=5, scale=60)

    def integral(weight):
        def integrand(t):
            return (curve.sf(t) - peer.sf(t)) ** 2 * weight(peer.cdf(t)) * peer.pdf(t)

        return 7 * integrate.quad(integrand, 5, 104, points=[12, 45, 77])[0]

    found = mf.goodness_of_fit(mf.distribution("exponential", rate=1 / 60), data)
    assert found.cramer_von_mises == pytest.approx(integral(lambda u: 1), rel=1e-8, abs=0)
    assert found.anderson_darling == pytest.approx(integral(lambda u: 1 / (u * (1 - u))), rel=1e-8, abs=0)


def test_an_outlier_and_an_impossible_failure():
    # One unit adds H / n**2 * n to A2, however far out it is.
    near, far = (mf.goodness_of_fit(mf.distribution("exponential", rate=1), [1, 2, t]) for t in (1000, 4000))
    assert far.anderson_darling - near.anderson_darling == pytest.approx(1000)
    assert mf.goodness_of_fit(mf.distribution("uniform", low=0, high=50), TIMES).anderson_darling == math.inf


def test_intervals_have_only_the_greatest_gap():
    table = mf.compare(mf.LifeData.intervals([0, 1, 2], [1, 2, np.inf], count=[3, 5, 4]), ["exponential"]).table()
    assert table["KS"][0] > 0
    assert np.isnan([table["A2"], table["W2"]]).all()


def test_ks_distance_of_other_estimates():
    for matched in (mf.fit_by_moments(TIMES, "gamma"), mf.fit_by_ranks(TIMES, "weibull")):
        expected = stats.kstest(TIMES, matched.lifetime.cdf).statistic
        assert mf.ks_distance(matched) == mf.ks_distance(matched.lifetime, TIMES) == pytest.approx(expected)
    with pytest.raises(mf.ParameterError, match="a lifetime and data"):
        mf.ks_distance(matched.lifetime)


def test_a_comparison_hides_no_family():
    ranking = mf.compare(TIMES, ["exponential", "lomax", "kumaraswamy_generalized_gamma"])
    table = pickle.loads(pickle.dumps(ranking.table()))
    assert table["note"] == ("", "not converged", "no fit")
    deviance = 2 * 7 * (1 + math.log(TIMES.mean()))
    expected = (
        1,
        deviance / 2,
        deviance + 2,
        deviance + 2.8,
        deviance + math.log(7),
        deviance + 2 * math.log(math.log(7)),
    )
    assert table.rows[0][1:7] == pytest.approx(expected, rel=1e-12, abs=0)
    rate = 1 / TIMES.mean()
    assert ranking.estimates().rows[0] == (
        "exponential",
        "rate",
        pytest.approx(rate),
        pytest.approx(rate / 7**0.5, rel=1e-4, abs=0),
        "",
    )


def test_markdown():
    assert TABLE.to_markdown(digits=3).splitlines() == [
        "| family         | k |    -log L |       A2 |",
        "| -------------- | -: | --------: | -------: |",
        r"| a_b(c\|d) & 5% | 2 | 12345.679 | 1.50e-07 |",
        "| plain          |   |    -0.500 |      inf |",
        "| x, y           | 1 |     3.000 |    25000 |",
    ]


def test_latex():
    lines = [" ".join(line.split()) for line in TABLE.to_latex().splitlines()]
    assert lines[0] == r"\begin{tabular}{lrrr}"
    assert lines[2] == r"family & $k$ & $-\log L$ & $A^2$ \\"
    assert lines[4] == r"a\_b(c$|$d) \& 5\% & $2$ & $12345.679$ & $1.500 \times 10^{-7}$ \\"
    assert lines[5] == r"plain & & $-0.500$ & $\infty$ \\"


def test_csv_keeps_every_digit():
    rows = list(csv.reader(TABLE.to_csv().splitlines()))
    assert rows[1:] == [
        ["a_b(c|d) & 5%", "2", "12345.6789", "1.5e-07"],
        ["plain", "", "-0.5", "inf"],
        ["x, y", "1", "3.0", "25000.4"],
    ]
