"""A family with some parameters fixed is a simpler family, in both tails."""

import inspect

import numpy as np
import pytest

import mrlframe as mf
from mrlframe.lifetime.evaluation.evaluator import evaluator_of

KUMGG, EGG = "kumaraswamy_generalized_gamma", "exponentiated_generalized_gamma"

# The special family, the general one, and the general one's parameters from the special one's.
REDUCTIONS = [
    (EGG, KUMGG, lambda k, shape, scale, power: (k, shape, scale, power, 1)),
    ("weibull", KUMGG, lambda shape, scale: (1, shape, scale * 3 ** (1 / shape), 1, 3)),
    ("generalized_gamma", EGG, lambda k, shape, scale: (k, shape, scale, 1)),
    ("exponentiated_gamma", EGG, lambda k, scale, power: (k, 1, scale, power)),
    ("exponentiated_weibull", EGG, lambda shape, scale, power: (1, shape, scale, power)),
    ("weibull", "generalized_gamma", lambda shape, scale: (1, shape, scale)),
    ("gamma", "generalized_gamma", lambda shape, scale: (shape, 1, scale)),
    ("gamma", "exponentiated_gamma", lambda shape, scale: (shape, scale, 1)),
    ("exponentiated_exponential", "exponentiated_gamma", lambda scale, power: (1, scale, power)),
    ("exponential", "gamma", lambda rate: (1, 1 / rate)),
    ("weibull", "exponentiated_weibull", lambda shape, scale: (shape, scale, 1)),
    ("exponentiated_exponential", "exponentiated_weibull", lambda scale, power: (1, scale, power)),
    ("generalized_rayleigh", "exponentiated_weibull", lambda scale, power: (2, scale, power)),
    ("exponential", "exponentiated_exponential", lambda rate: (1 / rate, 1)),
    ("exponential", "weibull", lambda rate: (1, 1 / rate)),
    ("additive_weibull", "generalized_additive_weibull", lambda a, b, c, d: (a, b, c, d, 0)),
    ("exponential", "generalized_additive_weibull", lambda rate: (1, 4 / rate, 1, 4 / rate, rate / 2)),
    ("weibull", "additive_weibull", lambda shape, scale: (shape, scale * 2 ** (1 / shape)) * 2),
    ("weibull", "modified_weibull", lambda shape, scale: (scale**-shape, shape, 0)),
    ("weibull", "marshall_olkin_weibull", lambda shape, scale: (shape, scale, 1)),
    ("weibull", "odd_weibull", lambda shape, scale: (shape, scale, 1)),
    ("chen", "weibull_extension", lambda lam, beta: (1, beta, lam)),
    ("gompertz", "weibull_extension", lambda a, b: (1 / b, 1, a)),
    ("gompertz", "gompertz_makeham", lambda a, b: (a, b, 0)),
    ("loglogistic", "burr12", lambda shape, scale: (shape, 1, scale)),
    ("lomax", "burr12", lambda shape, scale: (1, shape, scale)),
    ("lomax", "generalized_pareto", lambda shape, scale: (1 / shape, scale / shape)),
    ("exponential", "generalized_pareto", lambda rate: (0, 1 / rate)),
    ("power", "generalized_pareto", lambda theta, scale: (-1 / theta, scale / theta)),
]
LIMITS = [
    ("exponential", "gompertz", lambda rate: (rate, 1e-18 * rate)),
    ("exponential", "generalized_pareto", lambda rate: (1e-18, 1 / rate)),
    ("exponential", "generalized_pareto", lambda rate: (-1e-18, 1 / rate)),
    ("exponential", "lomax", lambda rate: (1e18, 1e18 / rate)),
    ("weibull", "burr12", lambda shape, scale: (shape, 1e18, scale * 1e18 ** (1 / shape))),
    ("weibull", "weibull_extension", lambda shape, scale: (1e60, shape, (1e60 / scale) ** shape / 1e60)),
]


def lifetime(name, values):
    return mf.distribution(name, **dict(zip(inspect.signature(mf.families()[name]).parameters, values, strict=True)))


def assert_same(life, other):
    ages = life.ppf([1e-60, 1e-9, 0.01, 0.5, 0.9])
    if life.support()[1] == np.inf:
        far = evaluator_of(life).inverse_cumhazard(np.array([30.0, 1e4]))
        ages = np.append(ages, far[far < 1e100])
    for function in ("cumhazard", "hazard", "logpdf", "mrl"):
        np.testing.assert_allclose(getattr(other, function)(ages), getattr(life, function)(ages), rtol=1e-9)


@pytest.mark.parametrize("values", [(0.6, 2.5, 1.7, 0.3), (3.2, 0.45, 0.8, 4.0)], ids=["first", "second"])
@pytest.mark.parametrize(
    ("special", "general", "embed"), REDUCTIONS + LIMITS, ids=[f"{g}-{s}" for s, g, _ in REDUCTIONS + LIMITS]
)
def test_reduction(special, general, embed, values):
    values = values[: len(inspect.signature(embed).parameters)]
    with np.errstate(all="ignore"):
        assert_same(lifetime(special, values), lifetime(general, embed(*values)))


def test_a_uniform_from_0_is_a_power():
    assert_same(lifetime("uniform", (0, 7)), lifetime("power", (1, 7)))


def test_a_sectional_weibull_is_a_weibull_and_then_a_shifted_one():
    # With these, sqrt(t) and ((t + 3) / 4)**2 meet at t = 1, both with the value 1 and the slope 1/2.
    life = lifetime("sectional_weibull", (0.5, 1, 2, 4))
    np.testing.assert_allclose(life.cumhazard([0.25, 1, 5]), [0.5, 1, 4], rtol=1e-14)
    np.testing.assert_allclose(life.hazard([0.25, 1 - 1e-15, 1 + 1e-15, 5]), [1, 0.5, 0.5, 1], rtol=1e-14)
