import math
import warnings

import numpy as np
import pytest
from scipy import optimize, special

import mrlframe as mf
from lives import lognormal, one_formula, stepwise, weibull

ORDERS = [mf.stochastic_order, mf.hazard_order, mf.mrl_order]


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_crossings_of_two_weibulls(unit):
    first, second = one_formula(weibull(2, unit)), weibull(1, 0.5 * unit)
    mrl_crossing = optimize.brentq(lambda t: math.sqrt(math.pi) / 2 * special.erfcx(t) - 0.5, 0, 5)
    for order, age in zip(ORDERS, (2, 1, mrl_crossing), strict=True):
        found = order(first, second)
        assert (found.relation, found.at_first) == ("crossing", "better")
        assert found.crossings == pytest.approx([age * unit], rel=1e-9, abs=0)
        assert order(second, first).at_first == "worse"


@pytest.mark.parametrize("order", ORDERS)
def test_equal_and_ordered(order):
    assert order(weibull(1, 3), mf.distribution("gamma", shape=1, scale=3)).relation == "equal"
    assert order(lognormal(1), one_formula(lognormal(1))).relation == "equal"
    assert order(weibull(2, 1.00001), weibull(2)).relation == "better"
    assert order(weibull(2), weibull(2).shifted(1)).relation == "worse"
    assert order(*(mf.distribution("uniform", low=low, high=low + 1) for low in (5, 1))).relation == "better"


def test_crossings_early_close_together_and_at_an_end():
    assert mf.stochastic_order(weibull(0.5, 1e30), weibull(1)).crossings == pytest.approx([1e-30], rel=1e-9, abs=0)
    found = mf.hazard_order(mf.from_hazard(lambda t: 1 + (t - 2) ** 2 - 1e-6), weibull(1))
    assert found.crossings == pytest.approx([1.999, 2.001], rel=1e-9, abs=0)
    assert mf.hazard_order(stepwise([3, 1, 3]), weibull(1, 0.5)).crossings == pytest.approx([1, 2], rel=1e-6, abs=0)
    assert mf.stochastic_order(mf.from_cumhazard(lambda t: t / 2, support=(0, 4)), weibull(1)).crossings == (4,)


def test_distances():
    uniform, exponential = mf.distribution("uniform", low=0, high=10), weibull(1, 2)
    assert mf.mrl_distance(uniform, exponential, [0, 8]) == pytest.approx([3, -1])
    assert mf.relative_mrl_distance(uniform, exponential, [0, 8]) == pytest.approx([0.6, -1])
    heavy = mf.distribution("lomax", shape=1, scale=1)
    assert mf.mrl_order(heavy, exponential).relation == "better"
    with pytest.raises(mf.ShapeError, match="finite"):
        mf.mrl_distance(heavy, heavy, 1)


def test_bounds_are_exact_for_exponentials():
    better, worse = weibull(1, 5), weibull(1, 2)
    difference, ratio = mf.mrl_difference_bounds(better, worse), mf.mrl_ratio_bounds(better, worse)
    assert (difference.lower, difference.upper, ratio.lower, ratio.upper) == pytest.approx((3, 3, 2.5, 2.5))


def test_shens_examples():
    found = mf.mrl_difference_bounds(mf.from_hazard(lambda t: 2.1 * t * t), weibull(3))
    assert (found.lower, found.upper) == pytest.approx((0, (1 / 0.7 - 1) * math.gamma(4 / 3)))
    found = mf.mrl_ratio_bounds(weibull(3, 0.08 ** (-1 / 3)), mf.from_cumhazard(lambda t: 0.08 * t**3 + 0.4 * t))
    assert (found.lower, found.upper) == pytest.approx((1, 1 + 0.4 * 0.08 ** (-1 / 3) * math.gamma(4 / 3)))


@pytest.mark.parametrize("seed", range(6))
def test_bounds_enclose_the_truth(seed):
    rng = np.random.default_rng(seed)
    better = mf.distribution("gamma", shape=math.exp(rng.uniform(-1, 1)), scale=1)
    worse = mf.series([better, mf.mixture([weibull(1, scale) for scale in rng.uniform(1, 9, 2)], [0.5, 0.5])])
    t = np.geomspace(1e-6, 1e4, 300)
    for bounds, truth in (
        (mf.mrl_difference_bounds(better, worse), better.mrl(t) - worse.mrl(t)),
        (mf.mrl_ratio_bounds(better, worse), better.mrl(t) / worse.mrl(t)),
    ):
        assert bounds.lower <= truth.min() <= truth.max() <= bounds.upper
    assert 1 < bounds.lower < bounds.upper < math.inf


def test_bounds_refuse():
    with pytest.raises(mf.ShapeError, match=r"cross at age 0\.5"):
        mf.mrl_difference_bounds(weibull(2), weibull(1))
    with pytest.raises(mf.ShapeError, match="bounded MRL"):
        mf.mrl_ratio_bounds(weibull(0.5, 2), weibull(0.5))
    assert mf.mrl_ratio_bounds(weibull(2, 2), weibull(2)).upper == math.inf


def test_hazard_bounds():
    def linear(intercept, slope):
        return mf.from_mrl(lambda t: intercept + slope * t)

    t = np.array([0.5, 2.0])
    life = linear(10, 0.5)
    found = mf.hazard_bounds(life, t, above=linear(12, 0.4), below=linear(8, 0.6))
    assert found.lower == pytest.approx(0.4 / (12 + 0.4 * t) + 1 / (10 + 0.5 * t))
    assert found.upper == pytest.approx(0.6 / (8 + 0.6 * t) + 1 / (10 + 0.5 * t))
    assert np.all((found.lower < life.hazard(t)) & (life.hazard(t) < found.upper))
    assert mf.hazard_bounds(life, 1, above=linear(12, 0.4)).upper == math.inf
    with pytest.raises(mf.ShapeError, match="to lie above, which fails at age 30"):
        mf.hazard_bounds(life, [1, 30], above=linear(12, 0.4))
    with pytest.raises(mf.ShapeError, match="rise as it narrows"):
        mf.hazard_bounds(life, 1, above=linear(12, 0.6))


@pytest.mark.parametrize("life", [weibull(0.4), weibull(3), lognormal(0.5), one_formula(weibull(2))], ids=repr)
@pytest.mark.parametrize("gap", 2.0 ** -np.arange(8, 50, 4))
def test_a_small_distance_has_its_digits_or_a_warning(life, gap):
    for distance, expected in ((mf.mrl_distance, -gap * life.mean()), (mf.relative_mrl_distance, -gap)):
        with warnings.catch_warnings(record=True, action="always") as caught:
            value = distance(life, life.scaled(1 + gap), 0)
        assert caught or value == pytest.approx(expected, rel=1e-9, abs=0)
        assert not (caught and gap > 2e-4)
    assert mf.mrl_distance(life, life, 1) == 0


@pytest.mark.parametrize(
    ("shape", "above", "below", "ages"),
    [(3.6, (0.8, 1.9), (2, 7), np.linspace(0, 0.8, 9)), (0.6, (0.28, 0.8), (4.5, 0.3), np.linspace(0.5, 8, 9))],
)
def test_shens_5_3_3_needs_its_weibulls_read_as_rates(shape, above, below, ages):
    life = weibull(shape)
    first, second = (weibull(b, a) for a, b in (above, below))
    for pair in ({"above": first, "below": second}, {"above": second, "below": first}):
        with pytest.raises(mf.ShapeError):
            mf.hazard_bounds(life, ages[4], **pair)
    first, second = (weibull(b, a ** (-1 / b)) for a, b in (above, below))
    found = mf.hazard_bounds(life, ages, above=first, below=second)
    assert np.all((found.lower - 1e-12 <= life.hazard(ages)) & (life.hazard(ages) <= found.upper + 1e-12))
