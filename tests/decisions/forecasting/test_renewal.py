"""The sum of k gamma lives is gamma, so the renewal function of a gamma life is a series of incomplete gammas."""

import math

import numpy as np
import pytest
from scipy import special

import mrlframe as mf
from mrlframe.numerics.integrate import renewal_equation


def close(expected, rel=1e-8):
    return pytest.approx(expected, rel=rel, abs=0)


def gamma(shape, scale=1.0):
    return mf.distribution("gamma", shape=shape, scale=scale)


def series(shape, t, shift=0.0, failing=1.0):
    k = np.arange(1, 1500)[:, None]
    return (failing**k * special.gammainc(shape * k, np.maximum(t - k * shift, 0))).sum(axis=0)


@pytest.mark.parametrize(("shape", "scale"), [(0.4, 1e-9), (1, 1), (2.5, 1e9), (400, 3)])
def test_gamma_from_a_sliver_of_a_life_to_hundreds(shape, scale):
    t = shape * np.geomspace(1e-4, 300, 40)
    assert mf.renewal_function(gamma(shape, scale), scale * t) == close(series(shape, t))


def test_a_hazard_that_is_singular_after_a_threshold():
    t = np.linspace(0, 6.3, 50)
    assert mf.renewal_function(gamma(0.6).shifted(1.5), t) == close(series(0.6, t, shift=1.5))


def test_a_life_that_may_never_end():
    life, t = mf.mixture([gamma(3)], [0.8], never_fails=0.2), np.array([1, 10, 100, 1e4])
    assert mf.renewal_function(life, t) == close(series(3, t, failing=0.8))
    assert mf.renewal_function(life, math.inf) == close(0.8 / 0.2)
    assert mf.renewal_function(gamma(3), math.inf) == math.inf


def test_a_bounded_life():
    t = np.linspace(0.1, 6, 24)
    exact = [sum((k - x) ** k * math.exp(x - k) / math.factorial(k) for k in range(int(x) + 1)) - 1 for x in t]
    assert mf.renewal_function(mf.distribution("uniform", low=0, high=1), t) == close(exact)


def test_a_narrow_mode_far_from_the_bulk():
    t, (i, j) = np.array([5.0, 480, 500, 530, 1010, 1600]), np.mgrid[:120, :5].reshape(2, -1, 1)[:, 1:]
    exact = (special.comb(i + j, j) * 0.7**i * 0.3**j * special.gammainc(2 * i + 500 * j, t)).sum(axis=0)
    assert mf.renewal_function(mf.mixture([gamma(2), gamma(500)], [0.7, 0.3]), t) == close(exact)


def test_a_system():
    # Two like parts in parallel last for two stages, at the rates 2 and 1.
    part, t = mf.distribution("exponential", rate=1), np.array([0.01, 1, 400])
    assert mf.renewal_function(mf.parallel([part, part]), t) == close(2 * t / 3 + 2 * np.expm1(-3 * t) / 9)


def test_a_very_long_time_follows_the_asymptote():
    life = mf.distribution("weibull", shape=1.7, scale=1)
    asymptote = 1e7 / life.mean() + (life.var() / life.mean() ** 2 - 1) / 2
    assert mf.renewal_function(life, 1e7) == close(asymptote, 1e-10)


def test_shapes_and_ends():
    assert mf.renewal_function(gamma(1), 0) == 0
    assert isinstance(mf.renewal_function(gamma(1), 2), float)
    np.testing.assert_allclose(mf.renewal_function(gamma(1), [[3, np.nan], [0, 1]]), [[3, np.nan], [0, 1]], rtol=1e-9)
    with pytest.raises(mf.ParameterError, match="must not be negative, got -1"):
        mf.renewal_function(gamma(1), [1, -1])


def test_a_jump_in_survival_costs_digits_and_says_so():
    class Inspected:
        def cumhazard(self, t):
            return t + 0.5 * (t >= 1)

    # Before time 2, only the first unit or one that starts before t - 1 can meet the jump, with the chance `atom`.
    t, atom = 1.5, -math.expm1(-0.5) / math.e
    with pytest.warns(mf.AccuracyWarning, match="may be wrong by .e-06"):
        assert mf.renewal_function(mf.Lifetime(Inspected()), t) == close(t + atom * (1 + (t - 1)), 1e-6)


def test_an_accuracy_that_was_not_reached_is_reported(monkeypatch):
    monkeypatch.setattr(renewal_equation, "_MOST_WORK", 1000)
    with pytest.warns(mf.AccuracyWarning, match="failures by 40200 may be wrong"):
        mf.renewal_function(gamma(4000), 40200)
