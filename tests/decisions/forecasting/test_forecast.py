"""Expected counts are checked against closed forms, and limits against exact distributions and simulation."""

import math
import pickle

import numpy as np
import pytest
from scipy import special, stats

import mrlframe as mf
from mrlframe.decisions.forecasting.counts import MatchedCount

TAILS = [0.025, 0.975]
ERLANG = mf.distribution("gamma", shape=2, scale=1)


def close(expected, rel=1e-8):
    return pytest.approx(expected, rel=rel, abs=0)


def weibull(shape, scale=1.0):
    return mf.distribution("weibull", shape=shape, scale=scale)


def erlang_failures(ages, t):
    return t / 2 - (ages - 1) / (ages + 1) * np.expm1(-2 * t) / 4


def quantiles(pmf, chances):
    return tuple(np.cumsum(pmf).searchsorted(chances))


def simulate(life, ages, within, replace_at=math.inf, warranty=math.inf, since=0.0, runs=20_000):
    """Return the failures after `since`, and the planned replacements, in each run."""
    rng, age = np.random.default_rng(0), np.tile(np.array(ages, float), (runs, 1))
    end, now, failed, planned = np.clip(warranty - age, 0, within), 0 * age, 0 * age, 0 * age
    going = end > 0
    while going.any():
        left = life.isf(life.sf(age[going]) * rng.random(going.sum())) - age[going]
        due = np.maximum(replace_at - age[going], 0)
        now[going] += np.minimum(left, due)
        counts = now[going] <= end[going] + 1e-12
        failed[going] += counts & (left < due) & (now[going] > since)
        planned[going] += counts & (left >= due)
        age[going], going[going] = 0, counts
    return failed.sum(axis=1), planned.sum(axis=1)


def holds(limit, chance, sample):
    """Tell whether a limit is the sample's quantile, within four standard errors."""
    noise = 4 * math.sqrt(chance * (1 - chance) / sample.size)
    return (sample < limit).mean() < chance + noise and (sample <= limit).mean() > chance - noise


class TestKnownModel:
    def test_unlike_units_have_the_poisson_binomial_quantiles(self):
        ages = np.random.default_rng(0).exponential(0.6, 3000)
        chances, pmf = -np.expm1(ages**3 - (ages + 0.2) ** 3), np.ones(1)
        for chance in chances:
            pmf = np.convolve(pmf, [1 - chance, chance])
        found = mf.forecast(weibull(3), ages, 0.2)
        assert found.by_unit == close(chances, 1e-10)
        assert (found.low, found.high, found.spares(0.999)) == quantiles(pmf, [*TAILS, 0.999])

    @pytest.mark.parametrize("units", [1, 40, 10**7])
    @pytest.mark.parametrize("within", [1e-6, 3, 150])
    def test_a_constant_hazard_gives_poisson_counts(self, units, within):
        found = mf.forecast(weibull(1), 5, [within, 2 * within], count=units, replace=True)
        one, both = (stats.poisson(units * t).ppf(TAILS) for t in (within, 2 * within))
        slack = 1e-3 * (one[1] - one[0])
        assert [found.low[1], found.high[1]] == pytest.approx(both, abs=slack)
        assert [found.by_period.low[1], found.by_period.high[1]] == pytest.approx(one, abs=slack)

    def test_erlang_sockets_have_half_a_poisson_count(self):
        one = stats.poisson(7).pmf(np.arange(60)).reshape(-1, 2).sum(axis=1)
        found = mf.forecast(ERLANG, 0, 7, count=3, replace=True, level=0.99)
        assert (found.low, found.high) == quantiles(np.convolve(np.convolve(one, one), one), [0.005, 0.995])

    @pytest.mark.parametrize("size", [5, 20_000])
    def test_each_socket_from_its_own_age(self, size):
        ages, within = np.append(0, np.geomspace(1e-6, 1e5, size)), np.array([30, 1e-3, 2])
        found = mf.forecast(ERLANG, ages, within, replace=True)
        np.testing.assert_allclose(found.by_unit, erlang_failures(ages[:, None], within), rtol=1e-8)
        assert found.expected == close(found.by_unit.sum(axis=0), 1e-12)

    def test_a_unit_that_is_about_to_fail_starts_a_new_socket(self):
        found = mf.forecast(weibull(6), 900, 2.5, replace=True)
        assert found.expected == close(1 + mf.renewal_function(weibull(6), 2.5))

    def test_a_narrow_mode_does_not_hide_between_the_nodes_of_a_table(self):
        life, ages = mf.mixture([weibull(1), weibull(3000, 0.77)], [0.99, 0.01]), np.linspace(0, 2, 2001)
        together = mf.forecast(life, ages, 0.002, replace=True).by_unit
        assert together[765:772] == close(mf.forecast(life, ages[765:772], 0.002, replace=True).by_unit)

    def test_old_units_that_may_never_fail(self):
        # Those that can fail have a constant hazard, so a new socket has 0.3 / 0.7 (1 - exp(-0.7 t)) failures.
        life, ages = mf.mixture([weibull(1)], [0.3], never_fails=0.7), np.linspace(0, 60, 400)
        can_fail = 0.3 / (0.3 + 0.7 * np.exp(ages))
        exact = can_fail * -math.expm1(-0.7 * 5) / 0.7
        assert mf.forecast(life, ages, 5, replace=True).by_unit == close(exact)

    def test_a_warranty_ends_the_count(self):
        ages = np.linspace(0, 4, 500)
        left = np.clip(3 - ages, 0, 2)
        replaced = mf.forecast(ERLANG, ages, 2, warranty=3, replace=True)
        np.testing.assert_allclose(replaced.by_unit, erlang_failures(ages, left), rtol=1e-8)
        assert mf.forecast(weibull(1), ages, 2, warranty=3).by_unit == close(-np.expm1(-left))

    def test_planned_replacement_changes_no_constant_hazard(self):
        ages, q = np.array([0, 0.2, 0.6, 5]), math.exp(-0.5)
        found = mf.forecast(weibull(1), ages, 1.25, replace_at=0.5)
        assert found.by_unit == close([1.25] * 4)
        # A planned replacement comes n periods after a failure, or ends a run from the present unit.
        after_failures = sum(q**n * (1.25 - n / 2) for n in (1, 2))
        unbroken = [math.exp(-t) for due in (0.5, 0.3, 0, 0) for t in np.arange(due, 1.25, 0.5)]
        assert found.planned == close(4 * after_failures + sum(unbroken))

    def test_a_horizon_before_most_planned_replacements(self):
        found = mf.forecast(weibull(1), [0, 0.2, 0.9, 3], 0.3, replace_at=1)
        assert (found.expected, found.planned) == close((1.2, math.exp(-0.1) + 1))

    @pytest.mark.parametrize(
        ("life", "options"),
        [
            (weibull(0.6), {}),
            (weibull(12), {"warranty": 2.5}),
            (weibull(2).shifted(0.3), {}),
            (weibull(3), {"replace_at": 0.5}),
            (weibull(1.5), {"replace_at": 0.8, "warranty": 2.2}),
        ],
    )
    def test_against_simulation(self, life, options):
        ages = [0, 0, 0.1, 0.45, 0.9]
        found = mf.forecast(life, ages, [1, 2], replace=True, level=0.8, **options)
        failed, planned = simulate(life, ages, 2, **options)
        late, _ = simulate(life, ages, 2, since=1, **options)
        for expected, sample in [(found.expected, failed), (found.planned, planned), (found.by_period.expected, late)]:
            assert expected[1] == pytest.approx(sample.mean(), abs=4 * sample.std() / math.sqrt(sample.size))
        for limits, sample in [(found, failed), (found.by_period, late)]:
            assert holds(limits.low[1], 0.1, sample)
            assert holds(limits.high[1], 0.9, sample)
        assert holds(found.spares(0.95)[1], 0.95, failed + planned)


@pytest.mark.parametrize("chances", [[0.9, 0.1], [1, 1, 0.01], [0.3] * 7, [1.0] * 50 + [0.05] * 20, [0.0]])
def test_three_cumulants_match_simple_fleets_exactly(chances):
    p, pmf = np.array(chances), np.ones(1)
    for chance in chances:
        pmf = np.convolve(pmf, [1 - chance, chance])
    count = MatchedCount.of(np.ones(1), np.array([p, p * (1 - p), p * (1 - p) * (1 - 2 * p)]).sum(1, keepdims=True))
    assert [count.cdf(k) for k in range(pmf.size)] == pytest.approx(pmf.cumsum(), abs=1e-6)


@pytest.fixture(scope="module")
def field():
    rng = np.random.default_rng(1)
    load, ages = rng.uniform(1, 2, 600), rng.uniform(0, 1, 600)
    lives = 4 * rng.weibull(1.8, 600) / load
    return mf.LifeData(np.minimum(lives, ages), lives < ages), {"load": load}, lives > ages


class TestEstimatedModel:
    @pytest.mark.parametrize("replace", [False, True])
    def test_a_constant_hazard_is_lognormal_in_doubt(self, replace):
        fit = mf.fit(np.linspace(10, 190, 16), "exponential")
        scores = special.ndtri((np.arange(4000) + 0.5) / 4000)[:, None]
        gains = 0.5 * np.exp(scores / math.sqrt(16))
        count = stats.poisson(300 * gains) if replace else stats.binom(300, -np.expm1(-gains))
        found = mf.forecast(fit, np.arange(300), 50, replace=replace)
        assert (found.low, found.high) == pytest.approx(quantiles(count.pmf(np.arange(500)).mean(0), TAILS), abs=1)

    def test_a_vast_cohort_has_the_confidence_limits_of_its_reliability(self, field):
        for model in (mf.fit(field[0], "weibull"), mf.average(field[0], ["weibull", "lognormal", "gamma"])):
            found, reliability = mf.forecast(model, 0.5, 1, count=10**9), model.sf_interval(1.5, given=0.5)
            assert [found.high, found.low] == close([1e9 * (1 - each) for each in reliability], 0.006)

    @pytest.mark.parametrize("effect", ["time", "hazard"])
    def test_a_regression(self, field, effect):
        data, table, _ = field
        model = mf.regress(data, "weibull", table, effect=effect)
        ages, loads = np.linspace(0, 1, 30), np.linspace(1.3, 1.5, 30)
        found = mf.forecast(model, ages, 2, covariates={"load": loads}, replace=True)
        each = [mf.forecast(model.at({"load": loads[i]}), ages[i], 2, replace=True).expected for i in (0, 7, 29)]
        assert found.by_unit[[0, 7, 29]] == close(each)
        cohort = mf.forecast(model, 0.5, 1, count=10**9, covariates={"load": 1.9})
        chance = model.failure_probability_interval(0.5, 1, {"load": 1.9})
        assert np.array([cohort.expected, cohort.low, cohort.high]) / 1e9 == close([chance.estimate, *chance], 0.006)

    def test_a_saved_model_gives_the_same_forecast(self, field, tmp_path):
        data, table, running = field
        modes = np.where(running, "", np.where(np.arange(600) % 2, "wear", "shock"))
        for model, covariates in [
            (mf.fit(data, "gamma"), None),
            (mf.average(data, ["weibull", "lognormal"]), None),
            (mf.regress(data, "lognormal", table), table),
            (mf.fit_modes(data, modes, "weibull"), None),
        ]:
            mf.save(model, tmp_path / "model.json")
            models = model, mf.load(tmp_path / "model.json")
            first, second = (mf.forecast(each, data.lower, 1, covariates=covariates) for each in models)
            assert (first.expected, first.low, first.high) == close((second.expected, second.low, second.high))
            assert first.high - first.low > 1.5 * 3.92 * math.sqrt(first.expected)

    def test_a_horizon_does_not_depend_on_the_others(self, field):
        fit = mf.fit(field[0], "weibull")
        alone, among = mf.forecast(fit, [0.1, 0.7], 1, count=500), mf.forecast(fit, [0.1, 0.7], [3, 1, 0], count=500)
        assert (alone.low, alone.high) == (among.low[1], among.high[1])
        assert (among.expected[2], among.high[2]) == (0, 0)
        assert pickle.loads(pickle.dumps(among)).spares().tolist() == among.spares().tolist()


def test_an_empty_fleet():
    found = mf.forecast(ERLANG, [], 5, replace=True)
    assert (found.expected, found.low, found.high, found.spares(), found.by_unit.shape) == (0, 0, 0, 0, (0,))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"ages": [1, -2]}, "not negative, got -2 in row 1"),
        ({"ages": [np.nan]}, "must be finite"),
        ({"ages": [1, 12]}, "12 is past the model's support"),
        ({"within": [1, -1]}, "within must be finite and not negative, got -1"),
        ({"count": 1.5}, "whole number, got 1.5"),
        ({"count": [1, 2, 3]}, r"ages \(2,\), count \(3,\) do not broadcast"),
        ({"covariates": {"load": 1}}, "covariates need a model from regress"),
        ({"replace": 500}, "an age goes in replace_at"),
        ({"replace_at": 0}, "replace_at must be positive"),
        ({"replace_at": 1e-6}, "at most 500 times replace_at"),
        ({"model": "weibull"}, "must be a lifetime, or the result of fit"),
        ({"level": 95}, "level must be"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(mf.MrlframeError, match=message):
        mf.forecast(**{"model": ERLANG.truncated(high=10), "ages": [1, 2], "within": 1} | arguments)
