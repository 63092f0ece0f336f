import math
import pickle

import numpy as np
import pytest
import scipy.special
import scipy.stats

import mrlframe as mf
from lives import in_floats
from mrlframe.lifetime.mrl_curve import MrlCurve
from states import BRIDGE_CUTS, BRIDGE_PATHS, Weibulls, area, close, exponential, weibull

FIVE = Weibulls()
ALIKE = Weibulls([1.7] * 5, [1.0] * 5)
BRIDGES = [mf.from_path_sets(BRIDGE_PATHS, FIVE.lives), mf.from_cut_sets(BRIDGE_CUTS, FIVE.lives)]


def only(failed):
    return (FIVE.states == [i not in failed for i in range(5)]).all(axis=1) * 1.0


def check(known, t, sf):
    residual, mean = known.residual(t), area(sf)
    assert isinstance(known, MrlCurve)
    assert [known.mrl(t), residual.mean()] == close([mean, mean])
    assert residual.sf([0.05, 2]) == close([sf(0.05), sf(2)])
    assert pickle.loads(pickle.dumps(residual)).sf(0.3) == residual.sf(0.3)


@pytest.mark.parametrize("failed", [[], [2], [1, 4]])
def test_known_failures(failed):
    check(mf.k_of_n(2, FIVE.lives).given(failed=failed), 0.7, FIVE.onward(FIVE.at_least(2), only(failed), 0.7))
    for bridge in BRIDGES:
        check(bridge.given(failed=failed), 0.7, FIVE.onward(FIVE.has_path(BRIDGE_PATHS), only(failed), 0.7))


@pytest.mark.parametrize("parts", [FIVE, ALIKE], ids=["unlike", "alike"])
@pytest.mark.parametrize(("k", "j", "t"), [(1, 3, 0.2), (2, 2, 1.5), (2, 4, 2.5), (3, 4, 0.0)])
def test_at_least(parts, k, j, t):
    weights = parts.chances(parts.sf(t)) * parts.at_least(j)
    check(mf.k_of_n(k, parts.lives).given(at_least=j), t, parts.onward(parts.at_least(k), weights, t))


def test_at_least_in_a_bridge():
    weights = FIVE.chances(FIVE.sf(1.0)) * FIVE.at_least(4)
    check(BRIDGES[1].given(at_least=4), 1.0, FIVE.onward(FIVE.has_path(BRIDGE_PATHS), weights, 1.0))


@pytest.mark.parametrize("parts", [FIVE.lives, ALIKE.lives, ALIKE.lives * 200], ids=["unlike", "alike", "many"])
def test_at_least_k_is_the_system_itself_at_any_age(parts):
    system, ages = mf.k_of_n(3, parts), np.array([1e-200, 1e-6, 1, 30, 1e4, 1e7])
    assert system.given(at_least=3).mrl(ages) == close(system.mrl(ages))
    extra = [1e-14, 1e-3, 1e5]
    assert system.given(at_least=3).residual(3).cumhazard(extra) == close(system.residual(3).cumhazard(extra))


@pytest.mark.parametrize("parts", [FIVE, ALIKE], ids=["unlike", "alike"])
@pytest.mark.parametrize(("k", "t"), [(1, 0.6), (2, 0.01), (4, 2.0)])
def test_last_tolerable_failure(parts, k, t):
    just_now = ~parts.states @ (parts.hazard(t) * parts.sf(t) / parts.cdf(t))
    weights = parts.chances(parts.sf(t), parts.cdf(t)) * just_now * (parts.states.sum(axis=1) == k)
    check(mf.k_of_n(k, parts.lives).given_last_tolerable_failure(), t, parts.onward(parts.at_least(k), weights, t))


def test_replaced_parts_by_name():
    system = mf.k_of_n(3, dict(zip("abcde", FIVE.lives, strict=True)))
    known = system.given(failed=["a"], replaced={"b": 0.9, 3: 0.4})
    check(known, 1.0, FIVE.onward(FIVE.at_least(3), only([0]), np.array([1, 0.1, 1, 0.6, 1])))
    assert known.support() == (0.9, math.inf)


@pytest.mark.parametrize("failed", [[], [3]])
def test_renewal_gain(failed):
    def mrl(failed, ages):
        return area(FIVE.onward(FIVE.has_path(BRIDGE_PATHS), only(failed), ages))

    expected = [mrl(set(failed) - {i}, 0.8 * (np.arange(5) != i)) - mrl(failed, 0.8) for i in range(5)]
    assert BRIDGES[0].renewal_gain(0.8, failed=failed) == pytest.approx(expected, abs=1e-11)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_all_working_in_any_unit_and_far_out(unit):
    ages = np.concatenate([[0], np.geomspace(1e-9, 1e9, 73)])
    series = [np.sqrt(np.pi / n) / 2 * scipy.special.erfcx(ages * n**0.5) for n in (2, 3)]
    found = mf.k_of_n(2, [weibull(2, unit)] * 3).given(failed=[]).mrl(ages * unit)
    assert found == close(unit * (3 * series[0] - 2 * series[1]), 5e-12)


@pytest.mark.parametrize("shape", [0.51, 0.56, 0.8, 5])
def test_heavy_tails(shape):
    known = mf.k_of_n(2, [mf.distribution("lomax", shape=shape, scale=1)] * 3).given(failed=[])
    ages = np.array([0, 1, 1e6])
    assert known.mrl(ages) == close((1 + ages) * (3 / (2 * shape - 1) - 2 / (3 * shape - 1)))


@pytest.mark.parametrize("shape", [0.3, 1])
def test_an_mrl_that_does_not_exist_is_infinite(shape):
    system = mf.parallel([mf.distribution("lomax", shape=shape, scale=1), weibull(2), weibull(3)])
    for known in (system.given(failed=[1]), system.given(at_least=2), system.given_last_tolerable_failure()):
        assert known.mrl([0.5, 9]).tolist() == [math.inf] * 2
    assert system.given(failed=[0, 2]).mrl(1) == close(weibull(2).mrl(1))


def test_a_part_that_soon_fails_still_counts():
    rate = 1e4
    found = mf.parallel([exponential(), exponential(rate)]).given(failed=[]).mrl([0, 5])
    assert found == close([1 + 1 / rate - 1 / (1 + rate)] * 2, 1e-13)


def test_finite_supports_and_odd_ages():
    short, long = (mf.distribution("uniform", low=0, high=high) for high in (1, 2))
    known = mf.parallel([short, long]).given(failed=[])
    assert known.support() == (0, 1)
    assert known.mrl([-1, 0.5, 2, np.inf]) == close([2 + 1 / 12, 0.75 + 0.25 / 9, 0, 0])
    assert math.isnan(known.mrl(math.nan))
    assert known.mrl([]).shape == (0,)
    with pytest.raises(mf.ParameterError, match=r"until 1, got 1\.5"):
        known.mrl(1.5)
    assert mf.parallel([short, long]).given(at_least=1).mrl(1.5) == close(0.25)
    assert mf.parallel([short, long]).given_last_tolerable_failure().support() == (0, 1)


def test_the_radar_with_a_headcount():
    working = np.arange(2900, 3001)
    weights = scipy.stats.binom.pmf(working, 3000, math.exp(-0.04))
    means = np.cumsum(1 / np.arange(2700, 3001))[200:]
    known = mf.k_of_n(2700, [exponential()] * 3000).given(at_least=2900)
    assert [known.mrl(0.04), known.residual(0.04).mean()] == close([weights @ means / weights.sum()] * 2)


def test_a_noisy_part_gives_a_warning():
    noisy = mf.from_cumhazard(lambda t: t * (1 + 1e-6 * np.sin(1e9 * t)))
    with pytest.warns(mf.AccuracyWarning, match="MRL at age 1"):
        mf.parallel([noisy] * 2).given(failed=[]).mrl(1)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda system: system.given(failed=[0, 1, 2]), "already failed"),
        (lambda system: system.given(at_least=2), "from 3 to 5"),
        (lambda system: system.given(at_least=6), "from 3 to 5"),
        (lambda system: system.given(), "either at_least"),
        (lambda system: system.given(failed=[], at_least=4), "either at_least"),
        (lambda system: system.given(failed=[5]), "from 0 to 4"),
        (lambda system: system.given(failed=[1, 1]), "twice"),
        (lambda system: system.given(failed=[True]), "whole number"),
        (lambda system: system.given(failed=["pump"]), "no part is named"),
        (lambda system: system.given(replaced=[1]), "must be a dict"),
        (lambda system: system.given(replaced={1: 2.0}).mrl(1), "from age 2"),
        (lambda _: BRIDGES[0].given(failed=[0, 1]), "already failed"),
        (lambda _: BRIDGES[0].given(at_least=3), "may have failed"),
        (lambda _: mf.series(FIVE.lives).given_last_tolerable_failure(), "k < n"),
        (lambda _: mf.k_of_n(500, FIVE.lives * 200).given(at_least=600), "states"),
    ],
)
def test_bad_knowledge(ask, message):
    with pytest.raises(mf.ParameterError, match=message):
        ask(mf.k_of_n(3, FIVE.lives))


@pytest.mark.parametrize(
    "ask",
    [
        lambda system: system.mrl(2),
        lambda system: system.birnbaum_importance(2),
        lambda system: system.given(failed=[1]).mrl(2),
        lambda system: system.given(at_least=2).mrl(2),
        lambda system: system.given(at_least=2).residual(2).sf(1),
        lambda system: system.given_last_tolerable_failure().mrl(2),
        lambda system: mf.parallel_recurrence(system.parts, 2),
        lambda system: mf.k_of_n_recurrence(system.parts, 2),
    ],
)
def test_the_doubt_of_a_part_is_passed_on(ask):
    rounded = mf.from_pdf(lambda t: 1.0000002 * np.exp(-t))
    with pytest.warns(mf.AccuracyWarning):
        ask(mf.k_of_n(2, [rounded, exponential(), weibull(2)]))


def test_a_part_that_has_surely_failed_casts_no_doubt():
    system = mf.parallel([mf.from_sf(in_floats(lambda t: np.exp(-t))), exponential(0.01), exponential(0.01)])
    assert system.given(at_least=2).mrl(1000) == close(150)
