import numpy as np
import pytest
from scipy import stats

import mrlframe as mf


@pytest.mark.parametrize("unit", [1e-200, 1, 1e200])
def test_with_no_failures_all_survive_with_the_chance_that_the_level_leaves(unit):
    ages, count = np.array([500, 800, 1000]) * unit, np.array([2, 3, 5])
    life = mf.weibayes(mf.LifeData(ages, [0, 0, 0], count=count), shape=3.5, level=0.9)
    assert np.prod(life.sf(ages) ** count) == pytest.approx(0.1, rel=1e-12, abs=0)


def test_with_failures_and_late_entry_so_few_have_that_chance():
    data = mf.LifeData([300, 700, 900], [1, 1, 0], count=[1, 1, 6], entry=[0, 100, 400])
    life = mf.weibayes(data, shape=2)
    expected = data.count @ (life.cumhazard(data.lower) - life.cumhazard(data.entry))
    assert stats.poisson.cdf(2, expected) == pytest.approx(0.05, rel=1e-10, abs=0)


def test_refusals():
    with pytest.raises(mf.ParameterError, match="shape must be positive"):
        mf.weibayes([5], shape=0)
    with pytest.raises(mf.FitError, match="demonstrate nothing"):
        mf.weibayes(mf.LifeData([0], [0]), shape=2)
