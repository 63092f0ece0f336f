import numpy as np
import pytest

import mrlframe as mf

LAI = mf.distribution("modified_weibull", a=1, b=0.25, lam=1)
COSTS = {"life_value": 9.5, "part_cost": 0.9, "setup_cost": 2, "time_cost": 1.2}


def test_shen_table_6_1():
    best = mf.best_redundancy(LAI, **COSTS)
    assert (best.n, round(best.profit, 3)) == (3, 1.225)
    profits = [candidate.profit for candidate in best.candidates]
    assert profits == pytest.approx([1.2123, 1.1718, 1.2254, 1.2107, 1.0091], abs=6e-4)


def test_a_limit_on_the_parts():
    assert mf.best_redundancy(LAI, **COSTS, max_parts=2).n == 1


def test_exponential_parts_are_added_while_the_next_pays():
    best = mf.best_redundancy(mf.distribution("exponential", rate=1), life_value=7.5, part_cost=1)
    assert (best.n, best.burn_in) == (7, 0)
    assert best.profit == pytest.approx(7.5 * np.sum(1 / np.arange(1, 8)) - 7, rel=1e-10, abs=0)


def test_bad_costs():
    with pytest.raises(mf.ParameterError, match="part_cost must be positive"):
        mf.best_redundancy(LAI, life_value=1, part_cost=0)
