import pickle

import numpy as np
import pytest

import mrlframe as mf
from states import close, exponential, weibull

AGES = np.array([1e-40, 1e-3, 0.4, 2, 50, 1e7])


def test_a_seeded_simulation_agrees():
    rng, factors, runs = np.random.default_rng(5), [1.5, 0.8, 3.0], 200_000
    # Each part fails when its own accumulated hazard uses up an exponential allowance.
    allowance, age, load = rng.standard_exponential((runs, 5)), np.zeros(runs), 1.0
    for factor in [*factors, None]:
        used = allowance.min(axis=1)
        age = np.sqrt(age**2 + used / load)
        allowance = np.where(allowance == used[:, None], np.inf, allowance - used[:, None])
        load *= factor or 1
    life = mf.load_sharing(2, 5, weibull(2), factor=factors)
    for t in (0, 0.8):
        left = age[age > t] - t
        assert life.mrl(t) == pytest.approx(left.mean(), abs=4 * left.std() / len(left) ** 0.5)


@pytest.mark.parametrize(("k", "n"), [(1, 4), (3, 3), (58, 64), (970, 1000)])
def test_no_extra_load_is_k_of_n(k, n):
    shared, plain = mf.load_sharing(k, n, weibull(1.5), factor=1), mf.k_of_n(k, [weibull(1.5)] * n)
    for method in ("cumhazard", "hazard", "mrl"):
        assert getattr(shared, method)(AGES) == close(getattr(plain, method)(AGES))


@pytest.mark.parametrize("nudge", [0, 1e-14])
def test_equal_rates_give_a_gamma(nudge):
    shared = mf.load_sharing(1, 3, exponential(), factor=[1.5 + nudge, 2])
    gamma = mf.distribution("gamma", shape=3, scale=1 / 3)
    for method in ("cumhazard", "hazard", "mrl"):
        assert getattr(shared, method)(AGES) == close(getattr(gamma, method)(AGES))


def test_widely_differing_rates():
    life = pickle.loads(pickle.dumps(mf.load_sharing(1, 12, exponential(), factor=10)))
    assert life.mean() == close(sum(1 / (12 - j) / 10**j for j in range(12)))
    assert not np.isnan(life.cumhazard(np.geomspace(1e-306, 1e306, 50))).any()


@pytest.mark.parametrize(
    ("k", "n", "factor", "message"),
    [
        (0, 3, 2, "from 1 to 3"),
        (1, 3, [2], "each of 2"),
        (1, 3, -1, "positive"),
        (1, 500, 1, "at most 100"),
        (1, 90, 9, "fold"),
    ],
)
def test_bad_input(k, n, factor, message):
    with pytest.raises(mf.ParameterError, match=message):
        mf.load_sharing(k, n, exponential(), factor=factor)
