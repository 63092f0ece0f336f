import numpy as np
import pytest
import scipy.stats
from numpy.testing import assert_allclose

import mrlframe as mf


def test_survival_and_limits_agree_with_scipy_on_tied_counts():
    rng = np.random.default_rng(0)
    times, failed, count = rng.integers(0, 25, 80), rng.random(80) < 0.6, rng.integers(0, 4, 80)
    peer = scipy.stats.ecdf(scipy.stats.CensoredData.right_censored(times.repeat(count), ~failed.repeat(count))).sf
    curve, t = mf.kaplan_meier(mf.LifeData(times, failed, count=count)), np.arange(3, 22, 0.5)
    assert_allclose(curve.sf(t), peer.evaluate(t), rtol=1e-13)
    limits, theirs = curve.limits(t, level=0.9), peer.confidence_interval(0.9, method="log-log")
    assert_allclose([limits.low, limits.high], [theirs.low.evaluate(t), theirs.high.evaluate(t)], rtol=1e-12)


def test_risk_sets_under_truncation_agree_with_counting():
    rng = np.random.default_rng(1)
    entry = rng.integers(0, 8, 200)
    times, failed, count = entry + rng.integers(1, 9, 200), rng.random(200) < 0.7, rng.integers(1, 4, 200)
    curve = mf.kaplan_meier(mf.LifeData(times, failed, count=count, entry=entry))
    assert curve.at_risk.tolist() == [count[(entry < x) & (x <= times)].sum() for x in curve.ages]
    assert curve.failures.tolist() == [count[failed & (times == x)].sum() for x in curve.ages]


def test_a_history_split_into_two_rows_gives_the_same_curve():
    split = mf.kaplan_meier(mf.LifeData([5, 5, 7, 9], [0, 0, 1, 1], entry=[0, 0, 5, 5]))
    assert split.sf([0, 6, 7, 9]).tolist() == [1, 1, 0.5, 0]


def test_a_failure_at_its_own_entry_is_kept_and_an_unwatched_survivor_is_not_at_risk():
    curve = mf.kaplan_meier(mf.LifeData([4, 4, 6, 8, 30], [1, 0, 1, 1, 0], entry=[4, 4, 0, 0, 30]))
    assert (curve.at_risk.tolist(), curve.end) == ([3, 2, 1], 8)


def test_nothing_is_claimed_outside_the_ages_watched():
    curve = mf.kaplan_meier(mf.LifeData([5, 7, 9], [1, 1, 0], entry=2))
    assert_allclose(curve.sf([1, 2, 9, 10, np.nan]), [np.nan, 1, 1 / 3, np.nan, np.nan])
    assert mf.kaplan_meier(mf.LifeData([3, 4], False)).sf(4) == 1


@pytest.mark.parametrize(("first_failed", "later_entry"), [(1, 3), (0, 3), (1, 2)])
def test_an_age_with_nobody_at_risk_is_reported_and_not_crossed(first_failed, later_entry):
    data = mf.LifeData([2, 5, 6, 7], [first_failed, 1, 1, 1], entry=[0, *[later_entry] * 3])
    with pytest.warns(mf.AccuracyWarning, match="no unit is left at risk at age 2"):
        curve = mf.kaplan_meier(data)
    assert (curve.start, curve.end, curve.sf(5)) == (later_entry, 7, pytest.approx(2 / 3))
    with pytest.warns(mf.AccuracyWarning, match="from 0 to 2"):
        mf.kaplan_meier(data, start=0)
    assert mf.kaplan_meier(data, start=5).sf(6) == 0.5


def test_refusals():
    with pytest.raises(mf.DataError, match="row 1 failed between 2 and 3; turnbull"):
        mf.kaplan_meier(mf.LifeData.intervals([1, 2], [1, 3]))
    with pytest.raises(mf.FitError, match="no unit was watched after age 9"):
        mf.kaplan_meier([1, 2], start=9)
    with pytest.raises(mf.ParameterError, match="level must be between 0 and 1, got 95"):
        mf.kaplan_meier([1, 2]).limits(1, level=95)
