import math

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import mrlframe as mf
from lives import bathtub, lognormal, one_formula, stepwise, weibull


def ages(found):
    return [point.age for point in found.points]


@pytest.mark.parametrize("route", [lambda life: life, one_formula])
@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_the_variance_of_a_lognormal(route, unit):
    def moments(t):
        mean, second = (
            integrate.quad(lambda x, k=k: (x - t) ** k * stats.lognorm.pdf(x, 0.5), t, np.inf, epsrel=1e-12)[0]
            / stats.lognorm.sf(t, 0.5)
            for k in (1, 2)
        )
        return mean**2, second - mean**2

    age = optimize.brentq(lambda t: np.subtract(*moments(t)), 0.5, 3)
    found = mf.residual_var_change_points(route(lognormal(0.5, math.log(unit))))
    assert found.shape == "bathtub"
    assert ages(found) == pytest.approx([age * unit], rel=1e-6, abs=0)
    assert found.points[0].value == pytest.approx(moments(age)[1] * unit**2, rel=1e-8, abs=0)


@pytest.mark.parametrize("p", [0.01, 0.5, 0.9])
def test_the_percentiles_of_a_loglogistic(p):
    # With S = 1 / (1 + t^2), q = sqrt((p + t^2) / (1 - p)) - t, which is least at t = sqrt(1 - p).
    found = mf.residual_quantile_change_points(mf.distribution("loglogistic", shape=2, scale=1), p=p)
    (point,) = found.points
    assert (found.shape, point.kind) == ("bathtub", "min")
    assert (point.age, point.value) == pytest.approx((math.sqrt(1 - p), p / math.sqrt(1 - p)), rel=1e-8, abs=0)


@pytest.mark.parametrize("turns", [mf.residual_var_change_points, mf.residual_quantile_change_points])
def test_monotone_curves_and_far_turns(turns):
    assert [turns(weibull(shape)).shape for shape in (0.5, 1, 2)] == ["increasing", "constant", "decreasing"]
    assert turns(bathtub()).shape == "upside_down_bathtub"
    # So far out, residual life is exponential, and every curve turns with the hazard.
    remote = lognormal(1e-5)
    assert ages(turns(remote)) == pytest.approx([mf.change_points(remote).hazard[0].age], rel=1e-6, abs=0)


def test_a_late_start_turns_a_percentile_but_not_the_variance():
    life = weibull(0.5).shifted(3)
    assert mf.residual_var_change_points(life).shape == "increasing"
    assert ages(mf.residual_quantile_change_points(life)) == [3]


def test_a_percentile_leaps_over_a_gap():
    life = mf.mixture([mf.distribution("uniform", low=low, high=low + 1) for low in (0, 5)], [0.7, 0.3])
    # The median passes the gap once the first group is down to the size of the second, and rises until it ends.
    found = mf.residual_quantile_change_points(life)
    assert [point.kind for point in found.points] == ["min", "max"]
    assert ages(found) == pytest.approx([4 / 7, 1], rel=1e-6, abs=0)
    assert [point.value for point in found.points] == pytest.approx([3 / 7, 4.5], rel=1e-5, abs=0)
    assert mf.residual_quantile_change_points(stepwise([3, 1, 2])).shape == "upside_down_bathtub"


def test_infinite_curves_and_bad_input():
    heavy = mf.distribution("lomax", shape=1.5, scale=1)
    assert mf.residual_var_change_points(heavy).shape is None
    assert "DVRL" not in mf.ageing_classes(heavy)
    with pytest.raises(mf.ShapeError, match="IVRL needs a finite variance"):
        mf.ageing_class(heavy, "IVRL")
    assert mf.residual_quantile_change_points(mf.mixture([weibull(2)], [0.1], never_fails=0.9)).shape is None
    with pytest.raises(mf.ParameterError, match="p must be between 0 and 1"):
        mf.residual_quantile_change_points(heavy, p=50)


def test_a_variance_that_overflows_after_one_subpopulation_has_gone():
    life = mf.mixture([mf.distribution("loglogistic", shape=3, scale=1), weibull(20)], [0.2, 0.8])
    assert life.residual_var(1e160) == math.inf
    assert not mf.ageing_class(life, "DVRL")
