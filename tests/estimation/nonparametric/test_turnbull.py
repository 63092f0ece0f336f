import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import isotonic_regression

import mrlframe as mf


def test_right_censored_data_give_the_kaplan_meier_curve():
    rng = np.random.default_rng(0)
    data = mf.LifeData(rng.integers(0, 30, 200), rng.random(200) < 0.6, count=rng.integers(0, 4, 200))
    assert_allclose(mf.turnbull(data).sf(np.arange(29)), mf.kaplan_meier(data).sf(np.arange(29)), rtol=1e-6)


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_one_inspection_each_gives_the_isotonic_regression(unit):
    rng = np.random.default_rng(1)
    seen = unit * np.sort(rng.uniform(0, 2, 500))
    failed = unit * rng.weibull(2, 500) < seen
    curve = mf.turnbull(mf.LifeData.intervals(np.where(failed, 0, seen), np.where(failed, seen, np.inf)))
    assert_allclose(1 - curve.sf(seen), isotonic_regression(failed).x, atol=1e-6)


def test_no_age_could_raise_the_likelihood_of_overlapping_intervals():
    rng = np.random.default_rng(2)
    lower = rng.integers(0, 40, 300)
    upper = lower + rng.integers(1, 12, 300)
    curve = mf.turnbull(mf.LifeData.intervals(lower, upper))
    chance = curve.sf(lower) - curve.sf(upper)
    assert max(np.mean(((lower < x) & (x <= upper)) / chance) for x in np.arange(52)) == pytest.approx(1, abs=1e-7)


def test_a_single_interval_and_late_entry():
    assert mf.turnbull(mf.LifeData.intervals([1], [2])).sf([1, 2]).tolist() == [1, 0]
    with pytest.raises(mf.DataError, match="row 1 entered late"):
        mf.turnbull(mf.LifeData([2, 3], entry=[0, 1]))
