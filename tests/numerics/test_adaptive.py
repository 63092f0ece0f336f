import numpy as np
import pytest

from mrlframe.numerics.adaptive import Panels, into, refine, tabulate


def around(point):
    return lambda some: ((some.left <= point) & (point < some.right), (some.right - some.left,))


def test_a_table_closes_in_on_what_is_rough_and_stays_in_order():
    knots, (widths,) = tabulate(around(0.3), np.array([0.0, 1.0, 2.0]), into(2), 4)
    assert knots.tolist() == [0, 0.25, 0.375, 0.5, 1, 2]
    assert widths.tolist() == np.diff(knots).tolist()


def test_refinement_ends_where_the_floats_do():
    knots, _ = tabulate(around(0.3), np.array([0.0, 1.0]), into(4), 1000)
    assert 0 < np.diff(knots).min() < 1e-15


def test_noise_in_one_problem_does_not_stop_another():
    def assess(some):
        return (some.owner == 0) | around(0.3)(some)[0], (some.right - some.left,)

    rounds = list(refine(assess, Panels.between(np.array([[0.0, 1.0], [0.0, 1.0]])), into(2), 10, most=4))
    owner = np.concatenate([done.owner for done, _ in rounds])
    assert np.bincount(owner).tolist() == [8, 10]
    assert np.bincount(owner, np.concatenate([widths for _, (widths,) in rounds])) == pytest.approx([1, 1])
