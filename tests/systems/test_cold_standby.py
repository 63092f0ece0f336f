import math
import pickle

import numpy as np
import pytest

import mrlframe as mf
from lives import in_floats
from states import close, exponential, weibull


def gamma(shape, scale=1.0):
    return mf.distribution("gamma", shape=shape, scale=scale)


def test_a_seeded_simulation_agrees():
    rng, runs = np.random.default_rng(3), 200_000
    total = 2 * rng.weibull(0.7, runs) + rng.weibull(3, runs) + rng.lognormal(0, 0.5, runs)
    life = mf.standby([weibull(0.7, 2), weibull(3), mf.distribution("lognormal", mu=0, sigma=0.5)])
    for t in (0, 3, 8):
        left = total[total > t] - t
        assert life.mrl(t) == pytest.approx(left.mean(), abs=4 * left.std() / len(left) ** 0.5)


@pytest.mark.parametrize(("shapes", "unit"), [((0.3, 2), 1e-9), ((1, 1, 1), 1), ((400, 0.5), 1e9)])
def test_gammas_add_up(shapes, unit):
    life, exact = mf.standby([gamma(shape, unit) for shape in shapes]), gamma(sum(shapes), unit)
    ages = exact.ppf([1e-100, 1e-9, 0.3, 0.99]).tolist() + [unit * t for t in (2e3, 1e6, 1e12)]
    assert life.cumhazard(ages) == close(exact.cumhazard(ages))
    assert life.mrl(ages) == close(exact.mrl(ages), 1e-9)
    assert life.hazard(ages) == close(exact.hazard(ages), 1e-9)


PAIRS = {
    "narrow": (weibull(60), weibull(4, 1e-3)),
    "far apart": (exponential(1e6), weibull(2, 1e3)),
    "heavy": (mf.distribution("lomax", shape=2.5, scale=1), mf.distribution("gompertz", a=1, b=1)),
    "shifted": (weibull(0.5).shifted(2), weibull(0.8).shifted(1)),
    "bounded": (mf.distribution("power", theta=0.5, scale=2), mf.distribution("uniform", low=1, high=2)),
    "hidden mode": (exponential(), mf.mixture([weibull(1.5), weibull(80, 0.37)], [0.99, 0.01])),
    "one formula": (mf.from_cumhazard(lambda t: t + t * t), mf.from_cumhazard(np.sqrt)),
}


@pytest.mark.parametrize("name", PAIRS)
def test_means_and_variances_add_up(name):
    life, parts = mf.standby(PAIRS[name]), PAIRS[name]
    assert life.mean() == close(sum(part.mean() for part in parts))
    assert life.var() == close(sum(part.var() for part in parts), 1e-9)


def test_two_uniforms_make_a_triangle():
    life = mf.standby([mf.distribution("uniform", low=0, high=1)] * 2)
    assert life.support() == (0, 2)
    assert [life.cdf(0.5), life.sf(1.9), life.mrl(1.4)] == close([0.125, 0.005, 0.2])
    assert pickle.loads(pickle.dumps(life)) == life


def test_a_part_with_few_digits_passes_its_doubt_on():
    life = mf.standby([exponential(), mf.from_sf(in_floats(lambda t: np.exp(-t)))])
    assert life.mrl([0, 1]) == close([2, 1.5])
    with pytest.warns(mf.AccuracyWarning):
        life.cdf(1e-14)


def test_a_spare_with_no_mean():
    assert mf.standby([weibull(2), mf.distribution("lomax", shape=1, scale=1)]).mean() == math.inf


def test_a_heavy_tail_is_that_of_the_heavier_part():
    heavy = mf.distribution("lomax", shape=0.9, scale=1)
    for parts in ([weibull(2), heavy], [heavy, weibull(2)]):
        assert mf.standby(parts).logsf([1e20, 1e305]) == close(heavy.logsf([1e20, 1e305]))


def test_one_part_and_too_many():
    assert mf.standby([weibull(2)]) == weibull(2)
    with pytest.raises(mf.ParameterError, match="at most 50"):
        mf.standby([weibull(2)] * 51)


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_a_costly_part_is_called_at_few_ages(unit):
    called = []

    def cumhazard(t):
        called.append(t.size)
        return t / unit

    life = mf.standby([mf.from_cumhazard(cumhazard)] * 3)
    t = np.array([0, 1, 30, 1e4])
    assert life.mrl(t * unit) == close(unit * (3 + 2 * t + t * t / 2) / (1 + t + t * t / 2))
    assert sum(called) < 100_000


def test_truncated_parts_with_one_formula():
    part = mf.from_cumhazard(lambda t: t).truncated(0, 1)
    assert mf.standby([part, part]).mean() == close(2 - 2 / math.expm1(1))


def test_parts_whose_survey_ends_early():
    part = mf.load_sharing(4, 5, mf.series([weibull(1.3, 9000), weibull(5.3, 6751)]), factor=1.2257)
    assert mf.standby([part, part.scaled(0.7)]).mean() == close(1.7 * part.mean())


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_a_part_that_may_never_fail(unit):
    part = exponential(1 / unit)
    life = mf.standby([part, mf.mixture([part], [0.7], never_fails=0.3)])
    assert life.sf(2 * unit) == close(0.3 + 0.7 * 3 * math.exp(-2))


def test_a_density_that_is_infinite_inside_its_support():
    part = mf.parallel([weibull(2.2), mf.distribution("power", theta=0.43, scale=1)])
    assert mf.standby([exponential(), part]).mean() == close(1 + part.mean())


@pytest.mark.parametrize("sigma", [0.02, 1e-3])
def test_a_narrow_mode_is_not_lost(sigma):
    part = mf.mixture([exponential(), mf.distribution("lognormal", mu=0.37, sigma=sigma)], [0.98, 0.02])
    assert mf.standby([part, part]).mean() == close(2 * (0.98 + 0.02 * math.exp(0.37 + sigma**2 / 2)))


def test_no_warning_where_only_the_size_of_a_large_cumhazard_is_in_doubt():
    shapes = (1.01, 1.03, 7.68, 2.4, 2.75)
    life = mf.standby([mf.distribution("gamma", shape=k, scale=2410) for k in shapes])
    t = np.geomspace(1e5, 3e6, 40)
    exact = mf.distribution("gamma", shape=sum(shapes), scale=2410).mrl(t)
    assert life.mrl(t) == pytest.approx(exact, rel=1e-9, abs=0)


@pytest.mark.parametrize("unit", [1, 8760])
def test_parts_with_jumps_that_are_not_declared(unit):
    shock = mf.from_cumhazard(lambda t: t / unit + 0.5 * (t >= unit))
    step = mf.from_hazard(lambda t: np.where(t < 0.7 * unit, 1.0, 3.0) / unit)
    ended = mf.from_cumhazard(lambda t: t / unit, support=(0, 2 * unit))
    for parts in ([shock, shock], [step, shock, step], [ended, ended]):
        life = mf.standby(parts)
        assert life.mean() == pytest.approx(sum(part.mean() for part in parts), rel=1e-9, abs=0)
        assert life.var() == pytest.approx(sum(part.var() for part in parts), rel=1e-9, abs=0)
    # Both shocks are fatal with this chance, and then the sum is exactly two units.
    before, after = mf.standby([shock, shock]).sf(2 * unit * (1 + np.array([-1e-12, 1e-12])))
    assert before - after == pytest.approx((np.exp(-1) - np.exp(-1.5)) ** 2, rel=1e-9, abs=0)
