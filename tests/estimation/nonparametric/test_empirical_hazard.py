import numpy as np
import pytest
from scipy import stats

import mrlframe as mf


@pytest.mark.parametrize("unit", [1e-9, 1e9])
@pytest.mark.parametrize("bins", [None, 3, [0, 2, 5, 9, 40, 50]])
def test_against_a_count_unit_by_unit(bins, unit):
    rng = np.random.default_rng(0)
    entry = rng.integers(0, 4, 80) * unit
    age, failed, count = entry + rng.integers(1, 12, 80) * unit, rng.random(80) < 0.7, rng.integers(0, 4, 80)
    bins = np.multiply(bins, unit) if isinstance(bins, list) else bins
    found = mf.empirical_hazard(mf.LifeData(age, failed, count=count, entry=entry), bins=bins)
    left, right = found.edges[:-1, None], found.edges[1:, None]
    exposure = np.maximum(np.minimum(age, right) - np.maximum(entry, left), 0) @ count
    np.testing.assert_allclose(found.exposure, exposure, rtol=1e-12)
    np.testing.assert_array_equal(found.failures, (failed & (age > left) & (age <= right)) @ count)
    assert found.failures.sum() == count[failed].sum()
    assert np.isnan(found.values).tolist() == (exposure == 0).tolist()


def test_limits_are_those_of_a_test_stopped_at_a_failure_or_at_an_age():
    found = mf.empirical_hazard(mf.LifeData([1, 2, 3, 4, 10], failed=[1, 1, 1, 1, 0]), bins=2)
    assert found.edges.tolist() == [0, 2, 10]
    low, high = found.limits([0, 5], level=0.9)
    assert low == pytest.approx(stats.chi2.ppf(0.05, 4) / 2 / np.array([9, 11]))
    assert high == pytest.approx(stats.chi2.ppf(0.95, [4, 6]) / 2 / np.array([9, 11]))
    assert np.isnan(found.hazard([-1, 11, np.nan])).all()
    assert list(mf.empirical_hazard(mf.LifeData([5], [0]), bins=[0, 5]).limits(1)) == pytest.approx([0, np.log(40) / 5])


def test_aarsets_bathtub():
    rates = mf.empirical_hazard(mf.example_data("aarset")).values
    assert rates[0] > 5 * rates.min() < rates[-1] / 10


def test_failures_at_age_zero_count_in_the_first_bin():
    assert mf.empirical_hazard([0, 0, 0, 4], bins=2).values.tolist() == [1]
    with pytest.raises(mf.FitError, match="watched for any time"):
        mf.empirical_hazard([0, 0])


@pytest.mark.parametrize("bins", [0, 2.5, [3], [], [2, 1], [0, np.inf], [[0, 1]], "ten"])
def test_bad_bins(bins):
    with pytest.raises(mf.ParameterError, match="empirical_hazard: bins must be"):
        mf.empirical_hazard([1, 2, 3], bins=bins)
