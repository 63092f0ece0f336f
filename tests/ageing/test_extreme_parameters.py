"""A sample of tests/benchmarks/ageing_sweep.py, and the searches that cannot cover every age."""

import re

import numpy as np
import pytest

import dense
import mrlframe as mf
from lives import bathtub, weibull


@pytest.mark.parametrize(
    "life",
    [
        mf.distribution("kumaraswamy_generalized_gamma", k=0.02, scale=3e5, shape=3, power=0.005, phi=6),
        mf.proportional_hazards(mf.exponentiated(weibull(2), 1e-3), 5),
        dense.extreme("loglogistic", 23),
        dense.extreme("additive_weibull", 2),
        dense.extreme("exponentiated_weibull", 5),
    ],
    ids=repr,
)
def test_against_a_dense_grid(life):
    assert [outcome for outcome in dense.outcomes(life) if any(outcome[1:])] == []


@pytest.mark.parametrize(
    "ask",
    [
        mf.change_points,
        mf.ageing_classes,
        mf.limits_at_great_age,
        mf.burn_in,
        mf.residual_quantile_change_points,
        lambda life: mf.replacement(life, max_hazard=3),
        lambda life: mf.age_replacement(life, planned_cost=1, failure_cost=5),
        lambda life: mf.hazard_order(weibull(1), life),
    ],
)
def test_a_search_that_misses_failures_says_so(ask):
    class Blurred:
        def cumhazard(self, t):
            return t * t

        def cumhazard_error(self, t):
            return np.where(t > 2, 0.01, 0.0)

    with pytest.warns(mf.AccuracyWarning) as caught:
        ask(mf.Lifetime(Blurred()))
    # exp(-4) of the units outlive age 2.
    assert any(re.search(r"after age (1\.99|2)\d*, where 1\.[89] % of them fail", str(w.message)) for w in caught)
    assert {warning.filename for warning in caught} == {__file__}


def test_a_lifetime_beyond_the_floats_is_refused():
    with pytest.raises(mf.ShapeError, match="no unit fails at an age that floating point can show"):
        mf.change_points(dense.extreme("exponentiated_generalized_gamma", 11))


def test_turns_that_no_unit_reaches_do_not_spoil_a_bathtub():
    life = mf.mixture([bathtub(), weibull(1)], [1 - 1e-30, 1e-30])
    assert mf.change_points(life).hazard_shape == "roller_coaster"
    for period in (mf.useful_period, mf.curvature_period, lambda life: mf.low_hazard_period(life, 1.1)):
        found, expected = period(life), period(bathtub())
        assert (found.start, found.end) == pytest.approx((expected.start, expected.end), rel=1e-6, abs=0)
