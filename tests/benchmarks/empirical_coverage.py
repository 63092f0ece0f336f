"""The coverage of the empirical intervals, and the size and power of the test for a change of trend.

Run it as python tests/benchmarks/empirical_coverage.py [RUNS].
"""

import sys
import warnings

import numpy as np

import mrlframe as mf


def weibull(shape):
    return mf.distribution("weibull", shape=shape, scale=1)


TURNING = {
    "Aarset's UBMRL": (mf.distribution("ubmrl", alpha=3.3097, beta=44.1388, gamma=0.04428), "max"),
    "additive Weibull": (mf.distribution("additive_weibull", shape1=0.4, scale1=3, shape2=4, scale2=1), "max"),
    "lognormal, sigma 0.8": (mf.distribution("lognormal", mu=0, sigma=0.8), "min"),
}
MONOTONE = {
    "exponential": weibull(1),
    "Weibull, shape 2": weibull(2),
    "Weibull, shape 0.7": weibull(0.7),
    "constant, then a wall": mf.series([weibull(1), weibull(30).scaled(2)]),
    "falling, then constant": mf.mixture([weibull(1).scaled(0.01), weibull(1)], [0.3, 0.7]),
}


def studies(life, units, censored, runs):
    """Yield samples. Censored ones stop watching each unit at random, and half of their units enter late."""
    rng = np.random.default_rng(units)
    for _ in range(runs):
        lives = life.rvs(units, rng=rng)
        if not censored:
            yield mf.LifeData(lives)
            continue
        entry = rng.uniform(0, life.median(), units) * (rng.random(units) < 0.5)
        stop, seen = entry + rng.exponential(2 * life.mean(), units), lives > entry
        yield mf.LifeData(np.minimum(lives, stop)[seen], (lives <= stop)[seen], entry=entry[seen])


def percentile_coverage(life, units, censored, runs):
    t, p = np.array([0, 0, life.median()]), np.array([0.1, 0.5, 0.5])
    truth = life.residual_quantile(t, p)
    limits = (mf.empirical_residual_quantile(data, t, p=p) for data in studies(life, units, censored, runs))
    return np.mean([~(low > truth) & ~(high < truth) for low, high in limits], axis=0)


def hazard_coverage(life, units, censored, runs):
    t = life.median()
    limits = (mf.empirical_hazard(data).limits(t) for data in studies(life, units, censored, runs))
    return np.mean([low <= life.hazard(t) <= high for low, high in limits])


def rejections(life, units, censored, runs):
    samples = enumerate(studies(life, units, censored, runs))
    return np.mean([mf.mrl_trend_change_test(data, samples=199, rng=seed).pvalue <= 0.05 for seed, data in samples])


def change_point_coverage(life, kind, units, censored, runs):
    """Return the coverage among the studies that have an estimate, and their share."""
    truth, covered = mf.change_points(life).mrl[0].age, []
    for seed, data in enumerate(studies(life, units, censored, runs)):
        try:
            low, high = mf.empirical_change_point_interval(data, kind=kind, samples=200, rng=seed)
        except mf.ShapeError:
            continue
        covered.append(low <= truth <= high)
    return np.mean(covered), len(covered) / runs


def main(runs):
    def row(name, measure):
        cells = (
            np.atleast_1d(measure(units, censored)) for units, censored in ((30, False), (200, False), (200, True))
        )
        print(f"| {name} |", *(", ".join(f"{value:.3f}" for value in cell) + " |" for cell in cells), flush=True)

    print("| | 30 units | 200 units | 200, censored and truncated |")
    for shape in (0.7, 2):
        row(f"B10, median, later median; shape {shape}", lambda *a, s=shape: percentile_coverage(weibull(s), *a, runs))
        row(f"hazard; shape {shape}", lambda *a, s=shape: hazard_coverage(weibull(s), *a, runs))
    for name, life in (MONOTONE | {name: life for name, (life, _) in TURNING.items()}).items():
        row(f"rejections; {name}", lambda *a, life=life: rejections(life, *a, runs))
    for name, case in TURNING.items():
        row(f"change point; {name}", lambda *a, case=case: change_point_coverage(*case, *a, runs // 4))


if __name__ == "__main__":
    warnings.simplefilter("ignore", mf.AccuracyWarning)
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
