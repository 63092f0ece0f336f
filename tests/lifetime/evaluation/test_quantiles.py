"""Many quantiles and horizons at once come from tables, and must be as right as a few."""

import numpy as np
import pytest
from scipy import special, stats

import mrlframe as mf

MANY = 4000
WEIBULL = mf.distribution("weibull", shape=1.5, scale=100)
LIVES = {
    "gamma": mf.distribution("gamma", shape=2.5, scale=1e-7),
    "infant": mf.distribution("gamma", shape=0.05, scale=1e9),
    "narrow": mf.distribution("inverse_gaussian", mu=50, lam=1e7),
    "heavy": mf.from_cumhazard(lambda t: 0.8 * np.log1p(t)),
    "system": mf.k_of_n(2, [WEIBULL, WEIBULL.scaled(2), WEIBULL.shifted(30)]),
    "bounded": mf.parallel([mf.distribution("power", theta=0.5, scale=10), mf.distribution("uniform", low=2, high=7)]),
    "late": mf.exponentiated(WEIBULL.shifted(1000), 0.3),
    "gap": mf.mixture(
        [mf.distribution("uniform", low=0, high=1), mf.distribution("uniform", low=5, high=6)], [0.5, 0.5]
    ),
    "shock": mf.from_cumhazard(lambda t: t**2 + 1e-3 * special.ndtr((t - 4) / 1e-3)),
    "immortal": mf.mixture([WEIBULL], [0.7], never_fails=0.3),
}


def in_small_calls(function, *columns):
    return np.concatenate([function(*(column[i : i + 1000] for column in columns)) for i in range(0, MANY, 1000)])


def ages_of(life):
    rng = np.random.default_rng(1)
    ages = in_small_calls(life.isf, np.exp(-np.exp(rng.uniform(-12, 3, MANY))))
    inside = (ages > life.support()[0] * (1 + 1e-7)) & (ages < life.support()[1] * (1 - 1e-5))
    return np.append([0, np.nan], np.where(inside, ages, life.median())[2:])


@pytest.mark.parametrize("name", LIVES)
def test_tables_agree_with_roots(name):
    life, rng = LIVES[name], np.random.default_rng(0)
    t, p = ages_of(life), np.append([0, 1], rng.uniform(size=MANY - 2) ** 3)
    np.testing.assert_allclose(life.ppf(p), in_small_calls(life.ppf, p), rtol=1e-12)
    for shares in (np.full(MANY, 0.5), np.full(MANY, 0.01), p):
        expected = in_small_calls(life.residual_quantile, t, shares)
        np.testing.assert_allclose(life.residual_quantile(t, shares), expected, rtol=2e-10)


def test_a_gamma_against_scipy():
    t, peer = np.linspace(0, 300, MANY), stats.gamma(2.5, scale=10)
    life = mf.distribution("gamma", shape=2.5, scale=10)
    np.testing.assert_allclose(life.residual_quantile(t, 0.5), peer.isf(peer.sf(t) / 2) - t, rtol=1e-12)
    np.testing.assert_allclose(life.isf(peer.sf(t[50:])), t[50:], rtol=1e-12)


def test_a_table_still_warns_of_a_model_that_is_inexact():
    class Blunt:
        def cumhazard(self, t):
            return t**2

        def cumhazard_error(self, t):
            return np.where(t > 3, 1e-6, 0.0)

    mf.Lifetime(Blunt()).residual_quantile(np.linspace(0, 2, MANY), 0.5)
    with pytest.warns(mf.AccuracyWarning, match="residual quantile"):
        mf.Lifetime(Blunt()).residual_quantile(np.linspace(0, 4, MANY), 0.5)


@pytest.mark.parametrize("unit", [1e-9, 1e6])
@pytest.mark.parametrize("shape", [0.5, 3])
def test_many_horizons_against_a_closed_form(shape, unit):
    rng = np.random.default_rng(2)
    t, window = rng.uniform(0, 30, MANY), np.exp(rng.uniform(-14, 6, MANY))
    horizon = (t + window) * unit
    window = (horizon - t * unit) / unit
    exact = (1 + t) / (1 - shape) * np.expm1((1 - shape) * np.log1p(window / (1 + t)))
    found = mf.distribution("lomax", shape=shape, scale=unit).mrl(t * unit, horizon=horizon)
    np.testing.assert_allclose(found, exact * unit, rtol=1e-10)


@pytest.mark.parametrize("factor", [12, 0.37, 1e7 / 3])
@pytest.mark.parametrize("theta", [0.2, 2, 9])
@pytest.mark.parametrize("order", [0.3, 1.5, 4.2])
def test_a_fractional_moment_of_a_scaled_bounded_life(order, theta, factor):
    base, end = mf.distribution("power", theta=theta, scale=10), 10 * factor
    t = end * np.array([0, 0.5, 0.97])
    exact = (end - t) ** order * theta * special.beta(order + 1, theta)
    for life in (base.scaled(factor), mf.series([base.scaled(factor)])):
        assert life.residual_moment(t, order) == pytest.approx(exact, rel=1e-9, abs=0)
