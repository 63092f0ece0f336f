"""Competing failure modes, against the closed forms for constant hazards and against simulation."""

import math
import pickle

import numpy as np
import pytest

import mrlframe as mf

TIMES = np.array([3.0, 8, 11, 15, 21, 26, 30, 34, 41, 47, 52, 60, 60])
MODES = np.array([*"ababaabababa"[:11], "", "none"])
DATA = mf.LifeData(TIMES, TIMES < 60, count=[1] * 11 + [4, 2], entry=[0] * 10 + [20] * 3)
EXPOSURE = DATA.count @ (TIMES - DATA.entry)


def close(expected, rel):
    return pytest.approx(expected, rel=rel, abs=0)


def test_constant_hazards():
    modes = mf.fit_modes(DATA, MODES, "exponential")
    spread = np.exp(1.959963985 * np.array([-1, 1]) / math.sqrt(11))
    assert modes.loglik == close(sum(n * math.log(n / EXPOSURE) - n for n in (6, 5)), 1e-10)
    assert list(modes.mrl_interval(25)) == close(EXPOSURE / 11 * spread, 1e-5)
    assert list(modes.sf_interval(10)) == close(np.exp(-110 / EXPOSURE * spread[::-1]), 1e-5)
    assert modes.shares(40, within=3) == close({"a": 6 / 11, "b": 5 / 11}, 1e-8)
    odds = 6 / 5 * np.exp(1.959963985 * np.array([-1, 1]) * math.sqrt(1 / 6 + 1 / 5))
    assert list(modes.share_interval("a")) == close(odds / (1 + odds), 1e-5)
    assert modes.without("a").lifetime.mean() == close(EXPOSURE / 5, 1e-8)
    assert "independent" in repr(pickle.loads(pickle.dumps(modes)))


@pytest.mark.parametrize(("age", "within"), [(0, math.inf), (40, 30)])
def test_shares_against_simulation(age, within):
    modes = mf.fit_modes(DATA, MODES, {"a": "weibull", "b": "lognormal"})
    a, b = (life.rvs(200_000, rng=seed) for seed, life in enumerate(modes.lifetimes.values()))
    counted = (np.minimum(a, b) > age) & (np.minimum(a, b) < age + within)
    error = 0.5 / math.sqrt(counted.sum())
    assert modes.shares(age, within=within)["a"] == pytest.approx(np.mean((a < b)[counted]), abs=4 * error)


def test_a_rare_mode_is_kept_and_reported():
    with pytest.warns(mf.AccuracyWarning, match="'c' has 1 failure, and is given a constant hazard"):
        modes = mf.fit_modes([*TIMES[:11], 70], [*MODES[:11], "c"], "weibull")
    assert modes.lifetimes["c"].mean() == close(TIMES[:11].sum() + 70, 1e-9)
    assert modes.cautions["c"] in repr(modes)
    with pytest.warns(mf.AccuracyWarning, match="mode 2 has 3 failures, too few"):
        assert mf.fit_modes(TIMES[:9], [1, 1, 2] * 3, "weibull").without(1).fits[2].family == "weibull"


def test_a_survivor_with_a_mode_is_reported():
    with pytest.warns(mf.AccuracyWarning, match="'a' is also the label of 4 of the survivors"):
        assert mf.fit_modes(DATA, [*MODES[:11], "a", ""], "exponential").fits["a"].data.failures == 6


@pytest.mark.parametrize(
    ("data", "modes", "family", "message"),
    [
        (DATA, ["a", None, *MODES[2:]], "weibull", "row 1: a failure has no mode"),
        ([0, *TIMES[1:11]], MODES[:11], "weibull", "the mode 'a' cannot be fitted"),
        (DATA, MODES[:3], "weibull", "each of the 13 rows"),
        (DATA, MODES, {"a": "weibull"}, "must name each of the modes a, b"),
        (mf.LifeData.intervals([1, 2, 3], [1, 4, 3]), list("aba"), "weibull", "row 1: .* between ages 2 and 4"),
        (mf.LifeData([1, 2], [0, 0]), ["", ""], "weibull", "no failures"),
    ],
)
def test_refusals(data, modes, family, message):
    with pytest.raises(mf.MrlframeError, match=message):
        mf.fit_modes(data, modes, family)
