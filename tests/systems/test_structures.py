import itertools
import math
import pickle

import mpmath
import numpy as np
import pytest
import scipy.stats

import mrlframe as mf
from lives import in_floats
from states import BRIDGE_CUTS, BRIDGE_PATHS, Weibulls, area, close, exponential, weibull

FIVE = Weibulls()
SYSTEMS = {
    **{f"{k}-of-5": (mf.k_of_n(k, FIVE.lives), FIVE.at_least(k)) for k in range(1, 6)},
    "paths": (mf.from_path_sets(BRIDGE_PATHS, FIVE.lives), FIVE.has_path(BRIDGE_PATHS)),
    "cuts": (mf.from_cut_sets(BRIDGE_CUTS, FIVE.lives), FIVE.has_path(BRIDGE_PATHS)),
}
EXTREMES = np.geomspace(1e-306, 1e306, 307)


def critical(good, t):
    chances = FIVE.chances(FIVE.sf(t), FIVE.cdf(t))
    flipped = [good[np.arange(32) ^ (16 >> i)] for i in range(5)]
    return np.array([chances[good & ~without].sum() for without in flipped]) / FIVE.sf(t)


@pytest.mark.parametrize("name", SYSTEMS)
@pytest.mark.parametrize("t", [1e-25, 0.01, 0.8, 6.0])
def test_functions_match_the_enumeration_of_states(name, t):
    system, good = SYSTEMS[name]
    chances = FIVE.chances(FIVE.sf(t), FIVE.cdf(t))
    assert system.sf(t) == close(chances[good].sum(), 1e-12)
    assert system.cdf(t) == close(chances[~good].sum(), 1e-12)
    assert system.birnbaum_importance(t) == close(critical(good, t), 1e-12)
    assert system.pdf(t) == close(critical(good, t) @ (FIVE.hazard(t) * FIVE.sf(t)), 1e-12)


@pytest.mark.parametrize("name", SYSTEMS)
def test_mrl_matches_the_enumeration_of_states(name):
    system, good = SYSTEMS[name]

    def sf(t):
        return FIVE.chances(FIVE.sf(t))[good].sum()

    assert system.mrl([0, 1.5]) == close([area(sf, t) / sf(t) for t in (0, 1.5)])


@pytest.mark.parametrize("k", [1, 2, 3, 4])
def test_survival_matches_the_permanent_and_the_symmetric_functions(k):
    sf, n = FIVE.sf(0.9), 5

    def permanent(rows):
        return sum(rows[range(n), order].prod() for order in itertools.permutations(range(n)))

    by_permanents = sum(
        permanent(np.array([sf] * j + [1 - sf] * (n - j))) / math.factorial(j) / math.factorial(n - j)
        for j in range(k, n + 1)
    )
    symmetric = np.poly(-sf)
    alternating = sum((-1) ** (r - k) * math.comb(r - 1, k - 1) * symmetric[r] for r in range(k, n + 1))
    assert [by_permanents, alternating] == close([mf.k_of_n(k, FIVE.lives).sf(0.9)] * 2, 1e-12)


@pytest.mark.parametrize("seed", range(12))
def test_random_structures_match_the_enumeration_of_states(seed):
    rng = np.random.default_rng(seed)
    parts = Weibulls(rng.uniform(0.5, 3, 8), rng.uniform(1, 2, 8))
    sets = [[i, *rng.choice(np.delete(np.arange(8), i), rng.integers(1, 4), replace=False)] for i in range(8)]
    chances, works = parts.chances(parts.sf(1.0)), parts.has_path(sets)
    assert mf.from_path_sets(sets, parts.lives).sf(1) == close(chances[works].sum())
    assert mf.from_cut_sets(sets, parts.lives).cdf(1) == close(chances[works[::-1]].sum())


@pytest.mark.parametrize(("k", "n"), [(58, 64), (2700, 3000), (1, 500), (300, 600)])
@pytest.mark.parametrize("kinds", [1, 2, 7])
def test_large_systems_keep_their_digits_in_both_tails(k, n, kinds):
    parts = [Exponential() for _ in range(kinds)]
    system = mf.k_of_n(k, [parts[i % kinds] for i in range(n)])
    with mpmath.workdps(30):
        for t in (1e-3, 0.1, 0.7, 9.0, 1e3, 1e13):
            odds, terms = 1 / mpmath.expm1(t), [(-mpmath.expm1(-t)) ** n]
            for j in range(n):
                terms.append(terms[-1] * odds * (n - j) / (j + 1))
            sf, cdf = mpmath.fsum(terms[k:]), mpmath.fsum(terms[:k])
            assert system.logsf(t) == close(float(mpmath.log(sf) if sf < 0.5 else mpmath.log1p(-cdf)), 2e-11)
            assert system.logcdf(t) == close(float(mpmath.log(cdf) if cdf < 0.5 else mpmath.log1p(-sf)), 2e-11)
            assert system.hazard(t) == close(float(k * terms[k] / sf), 2e-11)
    assert system.mrl([0, 1e9]) == close([math.fsum(1 / j for j in range(k, n + 1)), 1 / k])


class Exponential:
    """The unit exponential, equal to no other part."""

    def cumhazard(self, t):
        return t

    def hazard(self, t):
        return np.ones_like(t)


def test_hundreds_of_unlike_parts_match_scipy():
    rates = np.random.default_rng(0).uniform(0.5, 2, 400)
    system = mf.k_of_n(300, [exponential(rate) for rate in rates])
    for t in (0.15, 0.25, 0.6):
        assert system.sf(t) == close(scipy.stats.poisson_binom.cdf(100, -np.expm1(-rates * t)))


@pytest.mark.parametrize("family", ["gompertz", "lomax", "uniform"])
def test_no_age_gives_nan(family):
    params = {"gompertz": {"a": 1, "b": 2}, "lomax": {"shape": 2, "scale": 1}, "uniform": {"low": 1, "high": 2}}
    parts = [mf.distribution(family, **params[family]), *FIVE.lives[:2], weibull(30), weibull(0.1).shifted(3)]
    for system in [*(mf.k_of_n(k, parts) for k in range(1, 6)), mf.from_path_sets(BRIDGE_PATHS, parts)]:
        cumhazard = system.cumhazard(EXTREMES)
        assert (cumhazard[1:] >= cumhazard[:-1]).all()
        assert (system.hazard(EXTREMES) >= 0).all()


def test_a_part_whose_formula_overflows_does_not_spoil_a_longer_lived_one():
    brief = mf.from_cumhazard(lambda t: np.exp(2 * t) - np.exp(t))
    expected = 1e6 + area(lambda t: np.exp(np.exp(t) - np.exp(2 * t)) * -np.expm1(-t / 1e6), 0, 5)
    assert mf.parallel([brief, exponential(1e-6)]).mean() == close(expected)


def test_a_part_with_few_digits_is_in_doubt_only_where_it_matters():
    rough = mf.from_sf(in_floats(lambda t: np.exp(-t)))
    assert mf.parallel([rough, exponential(1e-4)]).mrl(1e3) == close(1e4)
    with pytest.warns(mf.AccuracyWarning):
        mf.parallel([rough, rough]).cdf(1e-14)


def test_support_and_nesting():
    parts = [mf.distribution("uniform", low=low, high=high) for low, high in [(0, 5), (1, 3), (2, 4)]]
    assert [mf.k_of_n(k, parts).support() for k in (1, 2, 3)] == [(2, 5), (1, 4), (0, 3)]
    nested = mf.series([parts[0], mf.parallel(parts[1:])])
    flat = mf.from_path_sets([[0, 1], [0, 2]], parts)
    assert nested.support() == flat.support() == (0, 4)
    assert nested.mrl([0, 2.5, 3.5, 4]) == close(flat.mrl([0, 2.5, 3.5, 4]))
    assert flat.hazard([0.5, 3.5]) == close([1 / 4.5, 1 / 1.5 + 1 / 0.5])


def test_heavy_tails_decide_whether_the_mean_exists():
    part = mf.distribution("lomax", shape=0.6, scale=1)
    assert mf.parallel([part] * 3).mean() == math.inf
    assert mf.k_of_n(2, [part] * 3).mean() == close(3 / 0.2 - 2 / 0.8)


def test_signatures():
    assert SYSTEMS["paths"][0].signature() == close([0, 0.2, 0.6, 0.2, 0], 1e-15)
    assert SYSTEMS["2-of-5"][0].signature().tolist() == [0, 0, 0, 1, 0]


def test_a_long_consecutive_system():
    n, p = 300, math.exp(-0.1)
    line = mf.from_cut_sets([range(i, i + 3) for i in range(n - 2)], [exponential()] * n)
    run = np.array([[p, 1 - p, 0], [p, 0, 1 - p], [p, 0, 0]])
    assert line.sf(0.1) == close(np.linalg.matrix_power(run, n)[0].sum())


def test_importance_of_like_parts_and_its_shape():
    found = mf.k_of_n(2, [exponential()] * 3).birnbaum_importance([[1.0, np.nan]])
    assert found.shape == (3, 1, 2)
    assert found[:, 0, 0] == close([2 * math.exp(-1) * -math.expm1(-1)] * 3)
    assert np.isnan(found[..., 1]).all()


def test_pickles_and_names_stay_small():
    for system in (mf.k_of_n(2700, [weibull(1.2)] * 3000), SYSTEMS["cuts"][0]):
        size, mean = len(pickle.dumps(system)), system.mean()
        copy = pickle.loads(pickle.dumps(system))
        assert (type(copy), copy, copy.mean(), len(pickle.dumps(system))) == (mf.System, system, mean, size)
    assert repr(mf.parallel([exponential()] * 3000)) == "parallel([exponential(rate=1)] * 3000)"
    assert repr(mf.series([exponential(i + 1) for i in range(50)])) == "series(<50 parts>)"


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: mf.k_of_n(0, FIVE.lives), "from 1 to 5, got 0"),
        (lambda: mf.k_of_n(6, FIVE.lives), "from 1 to 5, got 6"),
        (lambda: mf.k_of_n(1.5, FIVE.lives), "whole number"),
        (lambda: mf.series([]), "at least one part"),
        (lambda: mf.series(weibull(2)), "list of lifetimes"),
        (lambda: mf.parallel([1, 2]), "expected a lifetime"),
        (lambda: mf.parallel({1: weibull(2)}), "must be a string"),
        (lambda: mf.from_path_sets([["pmup"]], {"pump": weibull(2)}), "did you mean 'pump'"),
        (lambda: mf.from_path_sets([[0, 1]], FIVE.lives), "part 2 is in none"),
        (lambda: mf.from_cut_sets([[0], []], FIVE.lives[:1]), "empty"),
        (lambda: mf.from_cut_sets([0, 1], FIVE.lives[:2]), "must be a list"),
    ],
)
def test_bad_input(build, message):
    with pytest.raises(mf.ParameterError, match=message):
        build()


def test_a_structure_past_the_size_limit_is_refused():
    rng = np.random.default_rng(1)
    with pytest.raises(mf.ParameterError, match="decision diagram may have"):
        mf.from_path_sets([rng.choice(80, 6, replace=False) for _ in range(400)], [exponential()] * 80)


def test_more_sets_than_could_ever_be_read_are_refused():
    with pytest.raises(mf.ParameterError, match="200000 members in all"):
        mf.from_path_sets(itertools.combinations(range(100), 50), [exponential()] * 100)
