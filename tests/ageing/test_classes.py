import math

import numpy as np
import pytest
from scipy import integrate

import mrlframe as mf
from lives import bathtub, lognormal, one_formula, stepwise, weibull

CLASSES = ["IFR", "IFRA", "DMRL", "DMRLHA", "NBU", "NBUE", "HNBUE", "NBUFR", "NBUFRA", "DPRL", "NBUP", "DVRL"]
DUALS = ["DFR", "DFRA", "IMRL", "IMRLHA", "NWU", "NWUE", "HNWUE", "NWUFR", "NWUFRA", "IPRL", "NWUP", "IVRL"]
CHAINS = [
    ["IFR", "IFRA", "NBU", "NBUE", "HNBUE"],
    ["IFR", "DMRL", "DMRLHA", "NBUE"],
    ["NBU", "NBUFR", "NBUFRA"],
    ["IFR", "DPRL", "NBUP"],
    ["NBU", "NBUP"],
    ["DMRL", "DVRL"],
]


def held(life):
    return {name for name, verdict in mf.ageing_classes(life).items() if verdict}


def wear(life, name, age, later):
    """Return by how much a witness obeys the class of wear-out, straight from its definition."""

    def median(t):
        return life.residual_quantile(t, 0.5)

    def harmonic(t):
        return t / integrate.quad(lambda x: 1 / life.mrl(x), 0, t, epsrel=1e-9, limit=200, full_output=1)[0]

    return {
        "IFR": lambda: life.hazard(later) - life.hazard(age),
        "IFRA": lambda: life.cumhazard(later) / later - life.cumhazard(age) / age,
        "DMRL": lambda: life.mrl(age) - life.mrl(later),
        "DMRLHA": lambda: harmonic(age) - harmonic(later),
        "NBU": lambda: life.cumhazard(later) - life.cumhazard(age) - life.cumhazard(later - age),
        "NBUE": lambda: life.mean() - life.mrl(age),
        "HNBUE": lambda: life.cumhazard(age) - math.log(life.mrl(age) / life.mean()) - age / life.mean(),
        "NBUFR": lambda: life.hazard(age) - life.hazard(0),
        "NBUFRA": lambda: life.cumhazard(age) / age - life.hazard(0),
        "DPRL": lambda: median(age) - median(later),
        "NBUP": lambda: median(0) - median(age),
        "DVRL": lambda: life.residual_var(age) - life.residual_var(later),
    }[name]()


def random_life(seed):
    rng = np.random.default_rng(seed)
    shapes = rng.choice([0.6, 1, 1.5, 2.5, 4], 2, replace=False)
    parts = [weibull(shapes[0]), weibull(shapes[1], math.exp(rng.uniform(-1, 1)))]
    weight = rng.uniform(0.05, 0.95)
    life = [mf.mixture(parts, [weight, 1 - weight]), mf.series(parts), mf.parallel(parts)][seed % 3]
    return life.scaled(10 ** rng.uniform(-9, 9))


@pytest.mark.parametrize("life", [*map(random_life, range(12)), bathtub(), lognormal(0.8), weibull(0.5).shifted(1)])
def test_implications_hold_and_witnesses_show_each_failure(life):
    verdicts = mf.ageing_classes(life)
    for sign, names in ((1, CLASSES), (-1, DUALS)):
        named = dict(zip(CLASSES, (verdicts[name] for name in names), strict=True))
        for chain in CHAINS:
            holds = [named[name].holds for name in chain]
            assert holds == sorted(holds), [named[name] for name in chain]
        for name, verdict in named.items():
            if verdict:
                assert verdict.age is None
                assert verdict.checked[0] < life.median() < verdict.checked[1]
            else:
                assert sign * wear(life, name, verdict.age, verdict.later) < 0, verdict


@pytest.mark.parametrize("route", [lambda life: life, one_formula])
def test_weibull(route):
    assert held(route(weibull(1.01, 1e9))) == set(CLASSES)
    assert held(route(weibull(0.99, 1e-9))) == set(DUALS)
    assert held(route(weibull(1, 7))) == {*CLASSES, *DUALS, "NWBUE", "NBWUE"}


def test_classes_are_told_apart():
    # A parallel system of exponentials is IFRA but not IFR.
    assert {"IFR", "DMRL", "IFRA", "NBU"} & held(mf.parallel([weibull(1), weibull(1, 1 / 3)])) == {"IFRA", "NBU"}
    # The average falls from 2 to 5/3, but no stretch is safer than a first one of the same length.
    assert {"IFRA", "NBU"} & held(stepwise([1, 3, 1, 3])) == {"NBU"}
    assert {"NBU", "NBUFR"} & held(stepwise([1, 3, 1, 1, 9])) == {"NBUFR"}
    assert {"IFR", "DMRL", "NBUFR"} & held(mf.distribution("ubmrl", alpha=1, beta=1.5, gamma=1)) == {"DMRL"}
    assert {"NWBUE", "NBWUE"} & held(bathtub()) == {"NWBUE"}
    assert {"NWBUE", "NBWUE"} & held(lognormal(0.8)) == {"NBWUE"}


def test_a_very_early_rise_still_counts():
    life = mf.distribution("additive_weibull", shape1=0.5, scale1=1e30, shape2=1.5, scale2=1)
    # The variance rises only where the coefficient of variation exceeds 1, and that starts at 0.68.
    assert held(life) == {"NWUFR", "NWUFRA", "NWBUE", "DVRL"}


def test_a_finite_support_is_in_no_dual():
    assert not held(mf.from_cumhazard(np.sqrt, support=(0, 9))) & set(DUALS)


def test_percentile_classes_depend_on_the_percentile():
    life = stepwise([0.2, 0.1, 5])
    assert not mf.ageing_class(life, "NBUP", p=0.01)
    assert mf.ageing_class(life, "nbup", p=0.9)


def test_a_percentile_that_leaps_where_a_subpopulation_ends():
    life = mf.mixture([weibull(1.35, 4090), mf.distribution("power", theta=0.51, scale=32100)], [0.0688, 0.9312])
    verdict = mf.ageing_class(life, "DPRL")
    assert not verdict
    assert wear(life, "DPRL", verdict.age, verdict.later) < 0


def test_infinite_mrl_and_bad_input():
    life = mf.distribution("lomax", shape=0.5, scale=1)
    assert held(life) == {"DFR", "DFRA", "NWU", "NWUFR", "NWUFRA", "IPRL", "NWUP"}
    with pytest.raises(mf.ShapeError, match="NWUE needs a finite MRL"):
        mf.ageing_class(life, "NWUE")
    with pytest.raises(mf.ParameterError, match="one of IFR, DFR"):
        mf.ageing_class(life, "IHR")
    with pytest.raises(mf.ParameterError, match="between 0 and 1"):
        mf.ageing_classes(life, p=1)
