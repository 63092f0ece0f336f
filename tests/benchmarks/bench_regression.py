"""Regression beside surpyval, and each unit's MRL with limits beside the MRL of one lifetime at the same ages."""

import pickle

import attrs
import numpy as np
import surpyval
from harness import beside, peak_megabytes

import mrlframe as mf

COEFFICIENTS = np.array([0.3, -0.2, 0.1, 0.25, -0.15])


def simulated(family, units):
    """Return ages, which failed, and five normal covariates. About a third of the units are censored."""
    rng = np.random.default_rng(0)
    x = rng.normal(size=(len(COEFFICIENTS), units))
    lives = getattr(rng, family)(1.7, size=units) * 100 * np.exp(COEFFICIENTS @ x)
    ends = rng.uniform(0, 3 * lives.mean(), units)
    return np.minimum(lives, ends), lives < ends, {f"x{i}": column for i, column in enumerate(x)}


def fitted(family, ages, failed, table, effect="time"):
    return mf.regress(mf.LifeData(ages, failed), family, table, effect=effect)


def fit_row(family, peer, units, note=""):
    ages, failed, table = simulated(family, units)
    matrix = np.column_stack(list(table.values()))

    def ours():
        return list(fitted(family, ages, failed, table).coefficients.values())

    def theirs():
        return -getattr(surpyval, peer).fit(x=ages, Z=matrix, c=(~failed).astype(int)).params[2:]

    work = f"{family} regression, {units:,} units, 5 covariates, with standard errors"
    return beside(work, f"surpyval's `{peer}.fit`", ours, theirs, target=3, rtol=2e-3, repeats=2, note=note)


def mrl_row(family, effect, target, note=""):
    ages, failed, table = simulated(family, 10**5)
    model = fitted(family, ages[:2000], failed[:2000], {name: x[:2000] for name, x in table.items()}, effect)
    table = {name: x.clip(x[:2000].min(), x[:2000].max()) for name, x in table.items()}
    # A pickle leaves the tables behind, so that both sides start cold.
    stored = pickle.dumps(attrs.evolve(model, sample=None))
    return beside(
        f"MRL with limits for 100,000 units, {family}, effect on {effect}",
        "our own cold MRL at those ages",
        lambda: pickle.loads(stored).mrl_interval(ages, table),
        lambda: mf.distribution(family, **model.baseline.params).mrl(ages),
        target=target,
        repeats=5,
        note=note,
    )


def memory_notes():
    ages, failed, table = simulated("weibull", 10**6)
    data, models = mf.LifeData(ages, failed), []
    fitting = peak_megabytes(lambda: models.append(mf.regress(data, "weibull", table)))
    predicting = peak_megabytes(lambda: models[0].mrl_interval(ages, table))
    return (
        f"{fitting:.0f} MB at 1,000,000 units, of which 40 are the covariates that the result keeps",
        f"{predicting:.0f} MB at 1,000,000 units, of which 24 are the result",
    )


def rows():
    fitting, predicting = memory_notes()
    yield fit_row("weibull", "WeibullAFT", 10**5, fitting)
    yield fit_row("gamma", "GammaAFT", 10**4)
    yield mrl_row("weibull", "time", 0.05, predicting)
    yield mrl_row("gamma", "time", 0.05)
    yield mrl_row("weibull", "hazard", 0.05)
    yield mrl_row("gamma", "hazard", None)
