import math
from pathlib import Path

import mpmath as mp
import numpy as np
import pytest
from scipy import optimize

import mrlframe as mf
from lives import bathtub, lognormal, one_formula, stepwise, weibull
from oracle import Oracle

FAMILY = "kumaraswamy_generalized_gamma"
ROWS = np.loadtxt(Path(__file__).with_name("parsa_tables.csv"), delimiter=",")
# By k, scale, shape, power and phi: the rows whose peak of the MRL is wrong in print.
MISPRINTED = {
    (2.8, 5, 1, 0.01, 1): 12.5300,
    (0.7, 2, 5, 0.19, 1): 0.0642,
    (2.3, 4, 3, 0.13, 1): 0.0031,
    (2.3, 4, 4, 0.07, 1): 0.1777,
    (2.6, 5, 3, 0.1, 1): 0.0855,
    (2.3, 2, 5, 0.04, 0.5): 0.0921,
}


@pytest.mark.parametrize("table", [1, 2, 3, 4, 5])
def test_parsas_tables(table):
    for *values, trough, peak in ROWS[ROWS[:, 0] == table, 1:].tolist():
        params = dict(zip(("k", "scale", "shape", "power", "phi"), values, strict=True))
        life = mf.distribution(FAMILY, **params)
        falls_first = params["k"] * params["shape"] * params["power"] < 1
        if not falls_first or (params["shape"] == 1 and params["k"] < 1):
            with pytest.raises(mf.ShapeError, match="decreasing" if falls_first else "increasing"):
                mf.useful_period(life)
            continue
        period = mf.useful_period(life)
        if tuple(values) in MISPRINTED:
            peak, oracle = MISPRINTED[tuple(values)], Oracle(FAMILY, **params)
            assert oracle.residual_mean_and_var(period.start)[0] * oracle.hazard(period.start) == pytest.approx(1, 1e-9)
        assert (period.start, period.end) == pytest.approx((peak, trough), abs=1.5e-4)
        assert (period.length, period.relative) == pytest.approx((trough - peak, 1 - peak / trough), abs=5e-4)


def test_period_starts_with_the_support_if_the_mrl_never_rises():
    period = mf.useful_period(mf.distribution("ubmrl", alpha=1, beta=1.5, gamma=1))
    assert (period.start, period.relative) == (0, 1)
    assert mf.useful_period(bathtub().shifted(5)).end == pytest.approx(5.25)


def test_low_hazard_period():
    life = mf.from_cumhazard(lambda t: t * (5 - 2 * t + t * t / 3))  # h = 1 + (t - 2)^2
    period = mf.low_hazard_period(life, 1.25)
    assert (period.start, period.end) == pytest.approx((1.5, 2.5), rel=1e-9, abs=0)
    period = mf.low_hazard_period(life, 10)
    assert (period.start, period.end) == pytest.approx((0, 5), rel=1e-9, abs=0)
    period = mf.low_hazard_period(stepwise([3, 1, 2]), 2.5)
    assert (period.start, period.end, period.relative) == pytest.approx((1, math.inf, 1))
    with pytest.raises(mf.ShapeError, match="upside_down_bathtub"):
        mf.low_hazard_period(lognormal(1), 2)
    with pytest.raises(mf.ParameterError, match="factor must be greater than 1"):
        mf.low_hazard_period(life, 1)


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_curvature_period_against_mpmath(scale):
    life = mf.distribution("additive_weibull", shape1=0.5, scale1=scale, shape2=8, scale2=scale)
    mean = mp.quad(lambda t: mp.exp(-(t**0.5) - t**8), [0, 0.5, 1, 2])

    def curvature(x):
        _, slope, bend = mp.diffs(lambda x: mean * (0.5 * (x * mean) ** -0.5 + 8 * (x * mean) ** 7), x, 2)
        return bend / (1 + slope**2) ** 1.5

    with mp.workdps(30):
        expected = [
            scale * float(mean) * optimize.brentq(lambda x: float(mp.diff(curvature, x)), *ends)
            for ends in ((0.1, 0.45), (0.9, 1.5))
        ]
    period = mf.curvature_period(life)
    assert [period.start, period.end] == pytest.approx(expected, rel=1e-6, abs=0)


def test_curvature_of_a_parabola_is_greatest_at_its_trough():
    period = mf.curvature_period(mf.from_hazard(lambda t: 1 + (t - 2) ** 2), unit=1)
    assert (period.start, period.end) == pytest.approx((2, 2))


def test_curvature_needs_a_smooth_bathtub():
    with pytest.raises(mf.ShapeError, match="increasing"):
        mf.curvature_period(weibull(2))
    with pytest.raises(mf.ShapeError, match="corner"):
        mf.curvature_period(one_formula(mf.distribution("sectional_weibull", shape1=0.5, scale1=1, shape2=3, scale2=2)))
