import math
import pickle
import warnings
import zlib

import mpmath as mp
import numpy as np
import pytest
from scipy import optimize, special

import mrlframe as mf
from lives import bathtub, lognormal, one_formula, stepwise, weibull
from oracle import Oracle
from sweep import draw_params

ROUTES = pytest.mark.parametrize("route", [lambda life: life, one_formula], ids=["exact", "one formula"])


def assert_points(points, *expected):
    assert [point.kind for point in points] == [kind for kind, _ in expected]
    assert [point.age for point in points] == pytest.approx([age for _, age in expected], rel=1e-6, abs=0)


def shapes(life):
    found = mf.change_points(life)
    return found.hazard_shape, found.mrl_shape


def exact_hazard(oracle, t):
    step = min(t - oracle.low, oracle.high - t) * mp.mpf("1e-15")
    return (oracle.formula(t + step) - oracle.formula(t - step)) / (2 * step)


@pytest.mark.parametrize("family", sorted(mf.families()))
def test_every_family_against_mpmath_and_a_dense_grid(family):
    rng = np.random.default_rng(zlib.crc32(family.encode()))
    for trial in range(4):
        params = draw_params(family, rng)
        life, oracle = mf.distribution(family, **params), Oracle(family, **params)
        found = mf.change_points(life)
        for point in found.hazard:
            side = 1 if point.kind == "max" else -1
            with mp.workdps(50):
                left, here, right = (exact_hazard(oracle, mp.mpf(point.age * (1 + d))) for d in (-2e-6, 0, 2e-6))
                assert side * (here - left) > 0 < side * (here - right), params
            assert point.value == pytest.approx(float(here), rel=1e-8, abs=0)
        for point in found.mrl if trial < 2 else ():
            mrl = oracle.residual_mean_and_var(point.age)[0]
            assert (mrl * oracle.hazard(point.age), point.value) == pytest.approx((1, mrl), rel=1e-8, abs=0), params

        low = life.support()[0]
        ages = low + np.geomspace(found.searched[0] - low, found.searched[1] - low, 20_000)
        with np.errstate(all="ignore"):
            steps = np.diff(np.log(life.hazard(ages)))
        assert np.count_nonzero(np.diff(np.sign(steps[np.abs(steps) > 1e-10]))) == len(found.hazard), params

        numerical = mf.change_points(one_formula(life))
        assert (numerical.hazard_shape, numerical.mrl_shape) == (found.hazard_shape, found.mrl_shape), params
        assert_points(numerical.hazard + numerical.mrl, *((p.kind, p.age) for p in found.hazard + found.mrl))


def test_glasers_regions_of_the_generalized_gamma():
    rng = np.random.default_rng(1)
    for k, shape in np.exp(rng.uniform(-1.5, 1.5, (60, 2))):
        found = mf.change_points(mf.distribution("generalized_gamma", k=k, shape=shape, scale=10 ** rng.uniform(-9, 9)))
        assert (found.hazard_shape, found.mrl_shape) == {
            (True, True): ("increasing", "decreasing"),
            (False, False): ("decreasing", "increasing"),
            (False, True): ("bathtub", "upside_down_bathtub"),
            (True, False): ("upside_down_bathtub", "bathtub"),
        }[k * shape > 1, shape > 1]
        assert all(turn.age < hazard.age for turn, hazard in zip(found.mrl, found.hazard, strict=True))


def test_initial_hazard_times_mean_decides_the_mrl_of_a_bathtub():
    rng = np.random.default_rng(2)
    seen = set()
    for floor, trough in np.exp(rng.uniform(-1.5, 0.7, (25, 2))):
        life = mf.from_cumhazard(lambda t, a=floor, b=trough: t * (a + b * b - b * t + t * t / 3))
        found = mf.change_points(life)
        assert_points(found.hazard, ("min", trough))
        assert found.mrl_shape == ("upside_down_bathtub" if (floor + trough**2) * life.mean() > 1 else "decreasing")
        seen.add(found.mrl_shape)
    assert len(seen) == 2


@ROUTES
@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_any_unit_of_time(route, unit):
    alpha, beta, gamma = 3.3097, 44.1388, 0.04428
    found = mf.change_points(route(mf.distribution("ubmrl", alpha=alpha, beta=beta * unit, gamma=gamma / unit)))
    assert_points(found.mrl, ("max", (1 / gamma - beta / alpha) * unit))
    assert_points(mf.change_points(route(bathtub().scaled(unit))).hazard, ("min", 0.25 * unit))


@ROUTES
def test_very_early_points(route):
    found = mf.change_points(route(mf.distribution("additive_weibull", shape1=0.5, scale1=1e60, shape2=1.5, scale2=1)))
    assert_points(found.hazard, ("min", 1e-30 / 3))
    assert_points(found.mrl, ("max", (0.5e-30 * math.gamma(5 / 3)) ** 2))


@pytest.mark.parametrize("sigma", [1e-2, 1e-4, 1e-6])
def test_points_far_in_the_tail(sigma):
    with mp.workdps(60):
        s = mp.mpf(sigma)
        peak = mp.findroot(lambda z: mp.npdf(z) / mp.ncdf(-z) - z - s, 1 / s)
        dip = mp.findroot(
            lambda z: (
                (mp.exp(s * s / 2 - s * z) * mp.ncdf(s - z) / mp.ncdf(-z) - 1) * mp.npdf(z) / mp.ncdf(-z) / s**3 - s**-2
            ),
            (peak - 3 * s, peak),
            solver="anderson",
        )
    found = mf.change_points(lognormal(sigma))
    assert_points(found.hazard + found.mrl, ("max", math.exp(s * peak)), ("min", math.exp(s * dip)))


@ROUTES
@pytest.mark.parametrize("shape", [30, 3000])
def test_narrow_bump_from_one_per_cent(route, shape):
    def hazard(t):
        weak, main = 0.01 * mp.exp(-(t**shape)), 0.99 * mp.exp(-((t / 3) ** 2))
        return (weak * shape * t ** (shape - 1) + main * 2 * t / 9) / (weak + main)

    def mrl_slope(t):
        z = t**shape
        left = 0.01 * math.gamma(1 + 1 / shape) * special.gammaincc(1 / shape, z)
        left += 0.99 * 3 * math.gamma(1.5) * math.erfc(t / 3)
        return float(hazard(t)) * left / (0.01 * math.exp(-z) + 0.99 * math.exp(-t * t / 9)) - 1

    brackets = [(1 - 1 / shape, 1 + 1 / shape), (1 + 1 / shape, 1 + 4 / shape)]
    peak, trough = (optimize.brentq(lambda t: float(mp.diff(hazard, t)), *ends) for ends in brackets)
    found = mf.change_points(route(mf.mixture([weibull(shape), weibull(2, 3)], [0.01, 0.99])))
    assert_points(found.hazard, ("max", peak), ("min", trough))
    if mrl_slope(peak) > 0:
        dip, top = optimize.brentq(mrl_slope, 0.5, peak), optimize.brentq(mrl_slope, peak, trough)
        assert_points(found.mrl, ("min", dip), ("max", top))
    else:
        assert found.mrl_shape == "decreasing"


def test_a_heavier_tail_counts_unless_it_takes_over_long_after_the_last_survivor():
    # The cumulative hazards t and (t / scale)^2 cross where both are scale^2.
    near, remote = (mf.change_points(mf.mixture([weibull(1), weibull(2, scale)], [0.1, 0.9])) for scale in (50, 500))
    assert [point.kind for point in near.hazard] == ["min", "max"]
    assert near.hazard[1].age == pytest.approx(2500, rel=0.01, abs=0)
    assert remote.hazard_shape == "bathtub"
    bump = mf.mixture([lognormal(1e-3), weibull(2, 3)], [0.01, 0.99])
    assert [point.kind for point in mf.change_points(one_formula(bump)).hazard] == ["max", "min"]
    assert 1e5 < remote.searched[1] < 500**2


@ROUTES
@pytest.mark.parametrize("level", [1e11, 1e12, 2e12, 4e12, 1e13])
def test_a_takeover_where_the_curves_grow_vague_is_left_out_too(route, level):
    assert shapes(route(mf.parallel([weibull(1), weibull(2, math.sqrt(level))]))) == ("increasing", "decreasing")


def test_two_turns_close_together():
    found = mf.change_points(mf.from_hazard(lambda t: 2 + (t - 1) ** 3 - 3e-6 * (t - 1)))
    assert_points(found.hazard, ("max", 0.999), ("min", 1.001))
    assert shapes(mf.from_hazard(lambda t: 2 + (t - 1) ** 3)) == ("increasing", "decreasing")


@ROUTES
@pytest.mark.parametrize(("shape1", "shape2", "kind"), [(0.5, 3, "min"), (0.97, 6, "min"), (3.4, 0.2, "max")])
def test_turn_at_a_kink(route, shape1, shape2, kind):
    params = {"shape1": shape1, "scale1": 7.0, "shape2": shape2, "scale2": 2.0}
    found = mf.change_points(route(mf.distribution("sectional_weibull", **params)))
    assert_points(found.hazard, (kind, float(Oracle("sectional_weibull", **params).kinks[0])))


def test_jumps_and_plateaus():
    found = mf.change_points(stepwise([3, 1, 2]))
    assert_points(found.hazard + found.mrl, ("min", 1), ("max", 1))
    assert found.hazard[0].value == pytest.approx(1, rel=1e-7, abs=0)
    assert shapes(stepwise([3, 1])) == ("decreasing", "increasing")

    found = mf.change_points(mf.from_cumhazard(lambda t: t * t - np.maximum(t - 1, 0)))
    assert_points(found.hazard, ("max", 1), ("min", 1))
    assert [point.value for point in found.hazard] == pytest.approx([2, 1], rel=1e-5, abs=0)


@ROUTES
def test_a_gap_between_two_subpopulations(route):
    parts = [mf.distribution("uniform", low=low, high=high) for low, high in ((1, 8), (12, 45))]
    found = mf.change_points(route(mf.mixture(parts, [0.03, 0.97])))
    assert_points(found.hazard, ("max", 8), ("min", 8))
    assert [point.value for point in found.hazard] == pytest.approx([0.03 / 7 / 0.97, 0], rel=1e-4, abs=0)


def test_the_mrl_turns_at_a_jump_that_a_numerical_hazard_blurs():
    life = mf.mixture([lognormal(0.067, 10.64), mf.distribution("uniform", low=307.4, high=16617.7)], [0.386, 0.614])
    dip = optimize.brentq(lambda t: life.mrl(t) * life.hazard(t) - 1, 1e3, 1e4)
    assert_points(mf.change_points(one_formula(life)).mrl[:2], ("min", dip), ("max", 16617.7))


def test_a_smooth_turn_just_before_a_jump():
    found = mf.change_points(mf.from_hazard(lambda t: np.where(t < 1.002, 2 + (t - 1) ** 2, 1.0)))
    assert_points(found.hazard, ("min", 1), ("max", 1.002))


def test_a_smooth_turn_just_before_a_kink():
    def slope(t):
        first = (t / 266) ** 0.449 * math.exp(0.205 * t / 266) * ((0.449 / t + 0.205 / 266) ** 2 - 0.449 / t**2)
        return first + 1.93 * 0.93 * (t / 77.9) ** 1.93 / t**2

    first = mf.distribution("modified_weibull", a=1, b=0.449, lam=0.205).scaled(266)
    life = mf.series([first, weibull(2.16, 566).shifted(14), weibull(1.93, 77.9)])
    assert_points(mf.change_points(life).hazard, ("min", optimize.brentq(slope, 10, 14)))


def test_the_last_of_a_bounded_subpopulation():
    found = mf.change_points(mf.mixture([mf.distribution("uniform", low=1, high=5), weibull(2.5, 0.7)], [0.8, 0.2]))
    assert_points(found.mrl[-2:], ("min", 5), ("max", 5))


def test_late_start_is_a_turn_if_the_hazard_then_falls():
    declared = mf.change_points(weibull(0.5).shifted(10))
    assert declared.hazard[0].value == math.inf
    with warnings.catch_warnings(record=True, action="always") as caught:
        undeclared = mf.change_points(mf.from_cumhazard(lambda t: np.maximum(t - 10, 0) ** 0.5))
    # Where the hazard is infinite the value is that of the age given, a hair later, or else it is called doubtful.
    peak = undeclared.hazard[0]
    assert caught or peak.value == pytest.approx(0.5 / math.sqrt(peak.age - 10), rel=1e-3, abs=0)
    for found in (declared, undeclared):
        assert_points(found.hazard + found.mrl, ("max", 10), ("min", 10))


def test_late_and_finite_supports():
    assert shapes(weibull(1).shifted(1e6)) == ("increasing", "decreasing")
    assert shapes(mf.distribution("uniform", low=2, high=3)) == ("increasing", "decreasing")
    assert_points(mf.change_points(bathtub().shifted(5)).hazard, ("max", 5), ("min", 5.25))
    # Survivors remain at the end, so the MRL must come down although the hazard never rises.
    found = mf.change_points(mf.from_cumhazard(np.sqrt, support=(0, 9)))
    root = optimize.brentq(lambda x: 1 - 4 * math.exp(x - 3), 0, 3)
    assert found.hazard_shape == "decreasing"
    assert_points(found.mrl, ("max", root**2))


@pytest.mark.parametrize(
    "life",
    [
        weibull(1, 1e9),
        mf.distribution("gamma", shape=1, scale=3e-9),
        mf.distribution("exponentiated_generalized_gamma", k=1, shape=1, scale=3, power=1),
        mf.from_cumhazard(lambda t: t),
        mf.from_cumhazard(lambda t: 1e-9 * t),
        mf.from_cumhazard(lambda t: -np.log(np.exp(-t))),
        mf.from_pdf(lambda t: np.exp(-t)),
        mf.series([weibull(1), weibull(1, 3)]),
    ],
)
def test_exponential_in_disguise(life):
    assert shapes(life) == ("constant", "constant")


@ROUTES
@pytest.mark.parametrize("shape", [0.3, 1 - 1e-6, 1 + 1e-6, 50])
def test_no_turn_where_the_gamma_hazard_is_flat(route, shape):
    expected = ("increasing", "decreasing") if shape > 1 else ("decreasing", "increasing")
    assert shapes(route(mf.distribution("gamma", shape=shape, scale=1))) == expected


def test_formulas_that_cancel_invent_nothing():
    gompertz = mf.from_cumhazard(lambda t: np.exp(t) - 1)
    for start in (0, 0.3, 0.7, 1, 2, 5, 100):
        assert shapes(gompertz.shifted(start)) == ("increasing", "decreasing")
    assert shapes(mf.from_cumhazard(lambda t: -np.log(1 - special.gammainc(2, t)))) == ("increasing", "decreasing")
    lomax = mf.from_cumhazard(lambda t: 3 * np.log(1 + t))
    assert shapes(mf.mixture([lomax, weibull(1)], [0.5, 0.5])) == ("decreasing", "increasing")
    assert_points(mf.change_points(mf.from_cumhazard(lambda t: np.log(1 + t**3))).hazard, ("max", 2 ** (1 / 3)))


def test_infinite_mrl_leaves_the_hazard():
    found = mf.change_points(mf.distribution("burr12", c=2, k=0.3, scale=5))
    assert_points(found.hazard, ("max", 5))
    assert (found.mrl, found.mrl_shape) == ((), None)
    assert shapes(mf.mixture([weibull(2)], [0.1], never_fails=0.9)) == ("upside_down_bathtub", None)


def test_a_turn_lost_in_rounding_is_reported():
    with pytest.warns(mf.AccuracyWarning, match="so flat where it turns"):
        mf.change_points(one_formula(mf.mixture([weibull(20), weibull(20, 100)], [0.01, 0.99])))


def test_conditional_curves_of_systems():
    # While all its parts work, a series system is simply a lifetime.
    found = mf.change_points(mf.series([bathtub()] * 2).given(failed=[]))
    doubled = mf.distribution("modified_weibull", a=2, b=0.25, lam=1)
    assert_points(found.mrl, ("max", optimize.brentq(lambda t: doubled.mrl(t) * doubled.hazard(t) - 1, 0.01, 0.25)))
    assert (found.hazard, found.hazard_shape) == ((), None)
    assert mf.change_points(mf.parallel([weibull(1)] * 3).given(failed=[])).mrl_shape == "constant"


def test_results_pickle_and_bad_input_is_refused():
    found = mf.change_points(bathtub())
    assert pickle.loads(pickle.dumps(found)) == found
    with pytest.raises(mf.ParameterError, match="expected a lifetime"):
        mf.change_points("weibull")
