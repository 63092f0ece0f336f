"""Each unit's remaining life and its limits, against closed forms and one lifetime at a time."""

import math
import warnings

import attrs
import numpy as np
import pytest

import mrlframe as mf
from mrlframe.estimation.regression.hazard_mrl import ProportionalHazardsMrl
from mrlframe.lifetime.evaluation.evaluator import evaluator_of

RNG = np.random.default_rng(2)
TABLE = {"load": RNG.uniform(1, 3, 80), "site": RNG.choice(["quay", "mill"], 80)}
LIVES = 100 * RNG.gamma(2.0, size=80) * TABLE["load"] ** -1.5
DATA = mf.LifeData(np.minimum(LIVES, 150), LIVES < 150)


def close(expected, rel):
    return pytest.approx(expected, rel=rel, abs=0)


def triple(interval):
    return np.array([interval.estimate, interval.low, interval.high])


def by_hand(model, unit, quantity):
    """Return the estimate and its limits by plain differences in each parameter, with the whole covariance."""
    equation, covariance = model._equation, np.asarray(model.covariance)
    centre = np.array([*model.baseline.params.values(), *model.coefficients.values()])

    def log_value(theta):
        baseline = mf.distribution(model.family, **dict(zip(model.baseline.params, theta, strict=False)))
        other = attrs.evolve(model, equation=attrs.evolve(equation, baseline=baseline, coefficients=tuple(theta[2:])))
        return math.log(quantity(other.at(unit)))

    steps = 1e-4 * np.sqrt(covariance.diagonal())
    slope = np.array([log_value(centre + step) - log_value(centre - step) for step in np.diag(steps)]) / (2 * steps)
    return np.exp(log_value(centre) + 1.959963985 * math.sqrt(slope @ covariance @ slope) * np.array([0, -1, 1]))


@pytest.mark.parametrize("effect", ["time", "hazard"])
@pytest.mark.parametrize("family", ["weibull", "gamma"])
def test_many_units_at_once_are_each_unit_alone(family, effect):
    model = mf.regress(DATA, family, TABLE, effect=effect)
    ages = np.linspace(0, 400, 80)
    mrl = triple(model.mrl_interval(ages, TABLE))
    quantile = triple(model.residual_quantile_interval(ages, 0.1, TABLE))
    chance = triple(model.failure_probability_interval(ages, 25, TABLE))
    assert (model.mrl(ages, TABLE) == mrl[0]).all()
    for i in (0, 61):
        unit, age = {name: column[i] for name, column in TABLE.items()}, ages[i]
        life = model.at(unit)
        assert model.mrl(ages, TABLE)[i] == close(life.mrl(age), 1e-9)
        assert model.residual_quantile(ages, 0.1, TABLE)[i] == close(life.residual_quantile(age, 0.1), 1e-9)
        assert model.failure_probability(ages, 25, TABLE)[i] == close(life.residual(age).cdf(25), 1e-9)
        assert mrl[:, i] == close(by_hand(model, unit, lambda life, t=age: life.mrl(t)), 1e-5)
        assert mrl[:, i] == close(triple(model.delta_interval(lambda life, t=age: life.mrl(t), unit)), 1e-5)
        assert quantile[:, i] == close(by_hand(model, unit, lambda life, t=age: life.residual_quantile(t, 0.1)), 1e-5)
        gain = by_hand(model, unit, lambda life, t=age: life.residual(t).cumhazard(25))
        assert chance[:, i] == close(-np.expm1(-gain), 1e-5)


def test_proportional_hazards_close_in_on_an_infinite_mean():
    predictor, t = np.linspace(-1.5, 2.5, 150), np.linspace(0, 30, 150)
    index = 2 * np.exp(predictor)
    with np.errstate(all="ignore"):
        found = ProportionalHazardsMrl(evaluator_of(mf.distribution("lomax", shape=2, scale=7)))(predictor, t)
    assert found == close(np.where(index > 1, (7 + t) / (index - 1), np.inf), 1e-9)


def test_proportional_hazards_on_a_bounded_support():
    predictor, t = np.linspace(-3, 3, 200), np.linspace(0, 12, 200)
    with np.errstate(all="ignore"):
        found = ProportionalHazardsMrl(evaluator_of(mf.distribution("uniform", low=0, high=10)))(predictor, t)
    assert found == close(np.maximum(10 - t, 0) / (1 + np.exp(predictor)), 1e-9)


@pytest.fixture
def model():
    return mf.regress(DATA, "weibull", TABLE, terms=["load", "site"])


def test_ages_and_covariates_broadcast(model):
    grid = model.mrl([[0], [10], [np.nan]], {"load": [1.5, 2], "site": "mill"})
    assert grid.shape == (3, 2)
    assert np.isnan(grid[2]).all()
    assert grid[1, 1] == model.mrl(10, {"load": 2, "site": "mill"})
    assert model.mrl([], {"load": [], "site": []}).shape == (0,)
    assert triple(model.failure_probability_interval(5, [0, 1], {"load": 2, "site": "mill"}))[:, 0].tolist() == [0] * 3


def test_an_acceleration_factor_is_a_ratio_of_lives(model):
    test, use = {"load": 2.5, "site": "mill"}, {"load": 1.5, "site": "mill"}
    factor = model.acceleration_factor(test, use)
    assert factor.estimate == close(model.at(use).median() / model.at(test).median(), 1e-12)
    assert list(factor) == close(np.exp(-np.array(list(model.wald_interval("load"))))[::-1], 1e-9)


def test_a_covariate_outside_its_range_warns_each_time(model):
    for _ in range(2):
        with pytest.warns(mf.ExtrapolationWarning, match="1 of 2 values of load, as far as 9, are outside"):
            model.mrl(0, {"load": [2, 9], "site": "mill"})


def test_a_stress_is_mentioned_once():
    model = mf.regress(DATA, "weibull", TABLE, terms=["log(load)"])
    with warnings.catch_warnings(record=True, action="always") as caught:
        model.at({"load": 0.5})
        model.mrl_interval(0, {"load": 0.2})
    assert [(each.category, "rests on log(load)" in str(each.message)) for each in caught] == [
        (mf.ExtrapolationWarning, True)
    ]


@pytest.mark.parametrize(
    ("covariates", "message"),
    [
        ({"load": [2, 2], "site": ["mill", "qay"]}, r"row 1: site is 'qay' \(did you mean 'quay'\?\), which no unit"),
        ({"load": [2, math.nan], "site": "mill"}, "row 1: load is missing"),
        ({"load": 2, "site": None}, "^site is missing"),
        ({"Load": 2, "site": "mill"}, "'load' is missing .did you mean 'Load'"),
        ({"load": [2, 2, 2], "site": ["mill"] * 2}, "do not broadcast"),
    ],
)
def test_refusals(model, covariates, message):
    with pytest.raises(mf.MrlframeError, match=message):
        model.mrl(0, covariates)


def test_a_lifetime_is_of_one_unit(model):
    with pytest.raises(mf.ParameterError, match="one unit"):
        model.at(TABLE)
