import numpy as np
import pytest

from mrlframe.numerics.optimize.local_search import Outcome, converge, run
from mrlframe.numerics.optimize.newton import Iterate
from mrlframe.numerics.optimize.objective import Objective


def search(f, *starts):
    f = f if isinstance(f, Objective) else Objective(f, 1e-13)
    with np.errstate(all="ignore"):
        return converge(f, [run(f, Iterate(np.array(x), f(np.array(x)))) for x in starts])


def test_the_higher_of_two_maxima_comes_first():
    def hills(x):
        return np.logaddexp(-4 * (x[0] - 2) ** 2, 1 - 4 * (x[0] + 2) ** 2) - x[1] ** 2

    best, other = search(hills, [1.5, 1.0], [-1.0, 1.0], [2.5, -1.0])
    assert best.outcome is Outcome.INTERIOR
    assert [*best.end.x, *other.end.x] == pytest.approx([-2, 0, 2, 0], abs=1e-6)


@pytest.mark.parametrize("surface", [lambda x: -np.exp(-x[0]) - x[1] ** 2, lambda x: -((x[0] - x[1]) ** 2)])
def test_a_limit_or_a_level_ridge_is_no_maximum(surface):
    assert search(surface, [0.0, 1.0])[0].outcome is Outcome.DIVERGES


def test_a_maximum_against_a_constraint():
    class Disc(Objective):
        def allows(self, x):
            return x @ x <= 1

    (best,) = search(Disc(lambda x: 3 * x[0] + 4 * x[1] if x @ x <= 1 else -np.inf, 1e-13), [0.5, -0.5])
    assert best.outcome is Outcome.CONSTRAINED
    assert best.end.x == pytest.approx([0.6, 0.8], abs=1e-6)


def test_a_maximum_at_a_kink():
    (best,) = search(lambda x: -5 * abs(x[0] - x[1]) - (x[0] - 2) ** 2, [0.0, 1.0])
    assert best.outcome.is_maximum
    assert best.end.x == pytest.approx([2, 2], abs=1e-3)


def test_a_pole_ranks_below_a_true_maximum():
    class WithPole(Objective):
        def is_unbounded(self, x, curvature=np.inf):
            return x[0] > 6

    best, pole = search(WithPole(lambda x: np.logaddexp(-(x[0] ** 2), 5 * x[0] - 25), 1e-13), [4.0], [0.5])
    assert (best.outcome, pole.outcome) == (Outcome.INTERIOR, Outcome.UNBOUNDED)
    assert pole.value > best.value
