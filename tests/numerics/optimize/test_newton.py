import numpy as np
import pytest

from mrlframe.numerics.optimize.constrained import along_boundary, along_kink
from mrlframe.numerics.optimize.newton import Iterate, Termination, is_isolated, maximize
from mrlframe.numerics.optimize.objective import Objective

NOISE = 1e-13


def from_point(f, *x):
    return maximize(Objective(f, NOISE), Iterate(np.array(x), f(np.array(x))), steps=200)


def test_a_curved_ridge():
    end = from_point(lambda x: -1e4 * (x[1] - x[0] ** 2) ** 2 - (1 - x[0]) ** 2, -1.2, 1.0)
    assert end.termination is Termination.CONVERGED
    assert end.x == pytest.approx([1, 1], abs=1e-6)


def test_a_limit_is_not_a_peak():
    assert from_point(lambda x: -np.exp(-x[0]) - x[1] ** 2, 0.0, 1.0).termination is Termination.FLAT


def test_a_saddle_is_left():
    assert from_point(lambda x: x[0] ** 2 - x[0] ** 4 - x[1] ** 2, 0.0, 0.0).value == pytest.approx(0.25)


def test_a_level_circle_has_no_isolated_peak():
    def rim(x):
        return -1e3 * (np.hypot(*x) - 1) ** 2

    end = from_point(rim, 0.3, 0.8)
    assert end.termination is not Termination.CONVERGED or not is_isolated(Objective(rim, NOISE), end)


def test_sliding_along_a_wall():
    def allowed(x):
        return x @ x <= 1

    def slope(x):
        return 3 * x[0] + 4 * x[1] if allowed(x) else -np.inf

    end = along_boundary(Objective(slope, NOISE), allowed, from_point(slope, 0.5, -0.5))
    assert end.termination is Termination.CONVERGED
    assert end.x == pytest.approx([0.6, 0.8], abs=1e-6)


def test_crawling_along_a_kink():
    def roof(x):
        return -5 * abs(x[0] - x[1]) - (x[0] - 2) ** 2

    assert along_kink(Objective(roof, NOISE), from_point(roof, 0.0, 1.0)).x == pytest.approx([2, 2], abs=1e-3)
