import math

import mpmath as mp
import numpy as np
import pytest

import mrlframe as mf
from lives import lognormal, one_formula, weibull

CDFS = {
    "weibull": (weibull(0.3), lambda t: -mp.expm1(-(t**0.3)), [1e-200, 1e-3, 1, 1e4, 1e12]),
    "steep": (weibull(40), lambda t: -mp.expm1(-(t**40)), [1e-30, 0.5, 1, 1.1, 7]),
    "lognormal": (lognormal(0.5), lambda t: mp.ncdf(2 * mp.log(t)), [1e-40, 1e-3, 1, 50, 1e7]),
    "heavy": (mf.distribution("lomax", shape=0.4, scale=1), lambda t: -mp.expm1(-0.4 * mp.log1p(t)), [1e-9, 3, 1e30]),
    "parallel": (mf.parallel([weibull(1)] * 30), lambda t: (-mp.expm1(-t)) ** 30, [1e-20, 0.1, 4, 900]),
    "one formula": (one_formula(weibull(2)), lambda t: -mp.expm1(-t * t), [1e-100, 0.3, 20]),
}


@pytest.mark.parametrize("name", CDFS)
def test_both_tails_against_mpmath(name):
    life, cdf, ages = CDFS[name]
    inactivity, rate = mf.mean_inactivity_time(life, ages), mf.reversed_hazard(life, ages)
    for i, t in enumerate(map(mp.mpf, ages)):
        knots = sorted({0, 1, *(1 - 0.3**k for k in range(1, 5)), *(k / t for k in (0.9, 1, 1.1, 9, 99) if k < t)})
        with mp.workdps(20):
            mean = t * mp.quad(lambda x, t=t: cdf(t * x) / cdf(t), knots)
        with mp.workdps(450):
            slope = mp.log(cdf(t * (1 + mp.mpf("1e-20"))) / cdf(t)) / (t * mp.mpf("1e-20"))
        assert (inactivity[i], rate[i]) == pytest.approx((float(mean), float(slope)), rel=1e-9, abs=0), t


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_outside_the_support_and_across_a_gap(unit):
    life = mf.mixture([mf.distribution("uniform", low=low, high=low + 2) for low in (1, 5)], [0.5, 0.5]).scaled(unit)
    t = unit * np.array([[-1, 1, 2, 4], [6, 10, np.inf, np.nan]])
    expected = np.array([[0, 0, 0.5, 2], [(0.5 * 4 + 0.25 * 0.5) / 0.75, 6, np.inf, np.nan]])
    np.testing.assert_allclose(mf.mean_inactivity_time(life, t) / unit, expected, rtol=1e-9)
    expected = np.array([[np.inf, np.inf, 1, 0], [1 / 3, 0, 0, np.nan]])
    np.testing.assert_allclose(mf.reversed_hazard(life, t) * unit, expected, rtol=1e-9)
    assert isinstance(mf.mean_inactivity_time(life, unit * 2), float)


@pytest.mark.parametrize(("function", "value"), [(mf.mean_inactivity_time, 0), (mf.reversed_hazard, math.inf)])
def test_a_cdf_that_underflows_is_reported(function, value):
    life = mf.from_cumhazard(lambda t: t**40)
    with pytest.warns(mf.AccuracyWarning, match="the cdf is 0 at age 1e-10"):
        assert function(life, 1e-10) == value
    with pytest.warns(mf.AccuracyWarning, match="may be wrong"):
        function(life, 1e-8)
