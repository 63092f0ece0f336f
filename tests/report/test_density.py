import numpy as np
import pytest
from matplotlib.figure import Figure

import mrlframe as mf
from mrlframe.report import plot_density

LIFE = mf.distribution("weibull", shape=2, scale=100)
TIMES = LIFE.rvs(20000, rng=0)
WATCH = np.random.default_rng(1).uniform(0, 250, TIMES.size)


def bars(ax):
    return np.array([(bar.get_x(), bar.get_x() + bar.get_width(), bar.get_height()) for bar in ax.patches]).T


def test_complete_data_give_the_usual_histogram():
    left, right, heights = bars(plot_density(LIFE, TIMES[:50], bins=7, ax=Figure().subplots()))
    assert heights == pytest.approx(np.histogram(TIMES[:50], 7, (0, TIMES[:50].max()), density=True)[0])
    assert (right - left) @ heights == pytest.approx(1)


@pytest.mark.parametrize(
    ("data", "start"),
    [
        (mf.LifeData(np.minimum(TIMES, WATCH), TIMES < WATCH), 0),
        (mf.LifeData(TIMES[TIMES > 60], entry=60), 60),
        (mf.LifeData.intervals(TIMES // 35 * 35, TIMES // 35 * 35 + 35), 0),
    ],
)
def test_a_bar_has_the_true_chance_however_the_units_were_watched(data, start):
    ax = plot_density(LIFE, data, bins=12, ax=Figure().subplots())
    left, right, heights = bars(ax)
    assert heights * (right - left) == pytest.approx((LIFE.sf(left) - LIFE.sf(right)) / LIFE.sf(start), abs=0.015)
    ages, density = ax.lines[0].get_data()
    assert density == pytest.approx(LIFE.pdf(ages) / LIFE.sf(start))


def test_fits_to_different_data_are_refused():
    with pytest.raises(mf.ParameterError, match="different data"):
        plot_density([mf.fit(TIMES[:n], "weibull") for n in (10, 20)], ax=Figure().subplots())
