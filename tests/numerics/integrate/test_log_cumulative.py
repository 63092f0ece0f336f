import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

from mrlframe.numerics.integrate.log_cumulative import LogCumulative


@pytest.fixture(autouse=True)
def _quiet():
    with np.errstate(all="ignore"):
        yield


def integral(log_function, low=0.0, high=math.inf, hints=()):
    return LogCumulative(log_function, low, high, np.array(hints, dtype=float))


@pytest.mark.parametrize("power", [0.01, 1, 50])
def test_power_law_at_every_age(power):
    t = np.geomspace(1e-305, 1e305, 200)
    found = integral(lambda t: math.log(power) + (power - 1) * np.log(t)).before(t)
    assert_allclose(found, power * np.log(t), rtol=1e-13, atol=1e-11)


def test_both_tails_of_a_narrow_peak():
    peak = integral(lambda t: -0.5 * (t - 1e4) ** 2 - 0.5 * math.log(2 * math.pi))
    z = np.array([-5000.0, -140, -8, 0, 8, 140, 5000])
    assert_allclose(peak.before(1e4 + z), special.log_ndtr(z), rtol=1e-12, atol=1e-11)
    assert_allclose(peak.after(1e4 + z), special.log_ndtr(-z), rtol=1e-12, atol=1e-11)


def test_singularities_at_both_ends_of_a_shifted_support():
    arcsine = integral(lambda t: -0.5 * np.log((t - 7) * (8 - t)), 7.0, 8.0)
    t = 7 + np.array([2.0**-45, 1e-6, 0.5, 1 - 1e-6])
    assert_allclose(np.exp(arcsine.before(t)), 2 * np.arcsin(np.sqrt(t - 7)), rtol=1e-9)
    assert_allclose(np.exp(arcsine.after(15 - t)), 2 * np.arcsin(np.sqrt(t - 7)), rtol=1e-9)


def test_a_value_does_not_depend_on_its_company():
    gamma = integral(lambda t: 2 * np.log(t) - t)
    t = np.geomspace(1e-30, 1e6, 5000)
    assert gamma.after(t)[::97].tolist() == [gamma.after(t[i : i + 1])[0] for i in range(0, t.size, 97)]


def test_noise_is_reported_and_not_chased():
    noisy = integral(lambda t: -t + 1e-8 * np.sin(1e13 * t))
    assert len(noisy.knots) < 20_000
    assert noisy.total == pytest.approx(0, abs=1e-8)
    assert 1e-10 < math.exp(noisy.total_error) < 1e-7
