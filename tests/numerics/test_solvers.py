import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mrlframe.numerics import panels
from mrlframe.numerics.integrate.finite import integrate
from mrlframe.numerics.piecewise import Piecewise
from mrlframe.numerics.roots import find_roots


@pytest.fixture(autouse=True)
def as_inside_the_engine():
    with np.errstate(all="ignore"):
        yield


def test_roots_of_many_equations_with_an_infinite_end():
    targets = np.geomspace(1e-12, 1e6, 50)
    lower, upper = np.zeros(50), np.full(50, 1e3)
    roots = find_roots(lambda x, i: np.log(x**3 / targets[i]), (lower, upper), (lower - np.inf, np.log(1e9 / targets)))
    assert_allclose(roots, np.cbrt(targets), rtol=1e-15)


def test_quadrature_finds_an_integrand_that_lives_in_a_corner_of_its_range():
    rates = np.geomspace(1, 1e40, 1500)
    area, error = integrate(lambda x, i: np.exp(-rates[i] * x), np.zeros(1500), np.ones(1500), 1e-12)
    assert_allclose(area, -np.expm1(-rates) / rates, rtol=1e-13)
    assert error.max() < 1e-11


def test_quadrature_reports_noise_instead_of_chasing_it():
    rng = np.random.default_rng(0)
    area, error = integrate(lambda x, i: 1 + 1e-5 * rng.random(x.size), np.zeros(1), np.ones(1), 1e-12)
    assert 1e-8 < error[0] < 1e-4
    assert area[0] == pytest.approx(1, abs=1e-5)


def test_piecewise_agrees_with_its_function_and_with_itself_at_knots_and_between():
    knots = np.array([-3, -1, -1 + 1e-9, 0.5, 2])
    curve = Piecewise.through(knots, np.exp(panels.nodes(knots[:-1], knots[1:])))
    x = np.r_[knots, np.nextafter(knots[1:], -np.inf), np.random.default_rng(0).uniform(-3, 2, 10_000)]
    assert_allclose(curve(x), np.exp(x), rtol=1e-14)
    assert_array_equal(curve(x)[:100], curve(x[:100]))
    assert_array_equal(curve(x)[:100], [curve.at(v) for v in x[:100].tolist()])
