import numpy as np
import pytest

import mrlframe as mf


def ideal_sample(life):
    return life.ppf((np.arange(50_000) + 0.5) / 50_000)


def weibull(shape, scale):
    return mf.distribution("weibull", shape=shape, scale=scale)


def test_the_peak_of_a_known_mrl():
    # m = (2 t + 1) exp(-t) peaks at 1/2.
    point = mf.empirical_change_point(ideal_sample(mf.distribution("ubmrl", alpha=2, beta=1, gamma=1)))
    assert (point.age, point.value) == pytest.approx((0.5, 2 * np.exp(-0.5)), rel=1e-3, abs=0)


def test_a_trough_is_the_value_just_before_a_failure():
    point = mf.empirical_change_point([1, 2, 20, 21, 22, 23, 60, 120], kind="min", before=30)
    assert (point.age, point.value, point.searched_to) == (20, pytest.approx(266 / 6 - 20), 23)


def test_a_monotone_mrl_has_no_change_point():
    for kind, end in (("max", "start"), ("min", "end")):
        with pytest.raises(mf.ShapeError, match=f"extreme is at the {end}"):
            mf.empirical_change_point(ideal_sample(weibull(2, 1)), kind=kind)
    with pytest.raises(mf.ParameterError, match="kind must be"):
        mf.empirical_change_point([1, 2, 3], kind="peak")


@pytest.mark.parametrize(
    ("slope", "below", "above"), [(-0.3, (-0.35, 0.9), (-0.25, 1.1)), (0.2, (0.25, 0.8), (0.15, 1.2))]
)
def test_bounds_for_linear_mrls(slope, below, above):
    life, low, high = (
        mf.distribution("generalized_pareto", xi=a / (1 + a), scale=b / (1 + a)) for a, b in ((slope, 1), below, above)
    )
    t = np.linspace(0, 1.5, 7)
    bounds = mf.empirical_hazard_bounds(ideal_sample(life), t, below=low, above=high)
    expected = np.sort([1 / (slope * t + 1) + a / (a * t + b) for a, b in (below, above)], axis=0)
    np.testing.assert_allclose([bounds.lower, bounds.upper], expected, rtol=1e-3)
    assert ((bounds.lower < life.hazard(t)) & (life.hazard(t) < bounds.upper)).all()


def test_no_bounds_where_the_corollary_does_not_apply():
    with pytest.warns(mf.AccuracyWarning, match="no bounds at 1 of 1 ages"):
        bounds = mf.empirical_hazard_bounds(ideal_sample(weibull(2, 1)), 0.5, below=weibull(2, 2), above=weibull(2, 3))
    assert np.isnan([bounds.lower, bounds.upper]).all()
