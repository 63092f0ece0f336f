import math

import numpy as np
import pytest
from scipy import stats

import mrlframe as mf
from lives import in_floats


def by_sf():
    return mf.from_sf(in_floats(lambda t: np.exp(-t)))


def by_pdf():
    return mf.from_pdf(in_floats(lambda t: np.exp(-t)))


@pytest.mark.parametrize(
    "question",
    [
        lambda: by_sf().cdf(1e-20),
        lambda: by_sf().cumhazard(1e-10),
        lambda: by_sf().hazard(1e-20),
        lambda: by_sf().ppf(1e-12),
        lambda: by_sf().residual_quantile(1, 1e-12),
        lambda: by_sf().logsf(800),
        lambda: by_sf().scaled(2).residual(1).cumhazard(1600),
        lambda: mf.mixture([by_sf()], [1]).cdf(1e-20),
        lambda: mf.exponentiated(by_sf(), 0.01).sf(1e-20),
        lambda: mf.exponentiated(mf.from_cumhazard(np.square), 0.01).cdf(1e-200),
        lambda: mf.from_sf(lambda t: 1 - stats.gamma.cdf(t, 2)).sf(35),
        lambda: by_pdf().cumhazard(800),
        lambda: by_pdf().mrl(705),
        lambda: by_pdf().residual_var(800),
        lambda: mf.from_pdf(stats.lognorm(1).pdf).logcdf(1e-30),
        lambda: mf.from_pdf(lambda t: 0.9999999 * np.exp(-t)).mean(),
        lambda: mf.from_mrl(lambda t: 1 + t).cdf(1e-12),
        lambda: mf.from_hazard(in_floats(lambda t: 1 - np.exp(-t))).cdf(1e-12),
    ],
)
def test_what_the_input_cannot_know_comes_with_a_warning(question):
    with pytest.warns(mf.AccuracyWarning):
        question()


@pytest.mark.parametrize("make", [by_sf, by_pdf])
def test_what_it_can_know_does_not(make):
    life = make()
    assert life.mrl([0, 1e-20, 1, 400]) == pytest.approx(1, rel=1e-9, abs=0)
    assert life.sf([1e-20, 600, 1e4]) == pytest.approx([1, math.exp(-600), 0], rel=1e-9, abs=0)
    assert life.cdf([1e-3, 1e4]) == pytest.approx([-math.expm1(-1e-3), 1], rel=1e-9, abs=0)


def test_a_warm_scalar_still_warns():
    life = by_pdf()
    life.mrl(600.0)
    with pytest.warns(mf.AccuracyWarning):
        life.mrl(705.0)
