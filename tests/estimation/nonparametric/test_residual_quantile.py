import numpy as np
import pytest
from scipy import stats

import mrlframe as mf


@pytest.mark.parametrize("p", [0.1, 0.5, 0.75])
@pytest.mark.parametrize("passed", [0, 20, 56])
def test_complete_data_give_the_survivors_quantile_and_the_binomial_limits(p, passed):
    lives = np.sort(np.random.default_rng(0).weibull(2, 60))
    t = np.append(0, lives)[passed]
    left = lives[passed:] - t
    found = mf.empirical_residual_quantile(lives, t, p=p, level=0.9)
    assert found.estimate == pytest.approx(np.quantile(left, p, method="averaged_inverted_cdf"), rel=1e-12, abs=0)
    low, high = stats.binom.ppf([0.05, 0.95], left.size, p).astype(int)
    assert list(found) == [np.append(0, left)[low], np.append(left, np.inf)[high]]


def test_survivors_ties_and_ages_the_data_do_not_reach():
    # Survival is 7/8 after 1, 7/12 after 3 and 7/18 after 5.
    data = mf.LifeData([1, 2, 3, 4, 5, 9], [1, 0, 1, 0, 1, 0], count=[1, 1, 2, 1, 1, 2])
    found = mf.empirical_residual_quantile(data, [[0, 2, 4], [9, 10, np.nan]])
    np.testing.assert_array_equal(found.estimate, [[5, 3, np.nan], [np.nan] * 3])
    assert found.high[0].tolist() == [np.inf] * 3
    assert np.isnan(found.low[1]).all()
    assert mf.empirical_residual_quantile(mf.LifeData([1, 2], [0, 0]), 0).high == np.inf
    with pytest.raises(mf.ParameterError, match="p must be between 0 and 1, got 50"):
        mf.empirical_residual_quantile(data, 0, p=50)


def test_coverage_with_survivors_and_late_entry():
    life, rng, covered = mf.distribution("weibull", shape=1.5, scale=1), np.random.default_rng(0), []
    truth = life.residual_quantile(0.4, 0.5)
    for _ in range(200):
        lives, entry = life.rvs(150, rng=rng), rng.uniform(0, 0.3, 150)
        stop, seen = entry + rng.exponential(2, 150), lives > entry
        data = mf.LifeData(np.minimum(lives, stop)[seen], (lives <= stop)[seen], entry=entry[seen])
        low, high = mf.empirical_residual_quantile(data, 0.4, level=0.8, start=0.3)
        covered.append(low <= truth <= high)
    assert 0.76 < np.mean(covered) < 0.92
