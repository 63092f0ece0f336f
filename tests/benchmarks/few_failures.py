"""Delta and likelihood-ratio limits with few failures: python tests/benchmarks/few_failures.py [STUDIES]."""

import sys

import numpy as np

import mrlframe as mf

WEIBULL = mf.distribution("weibull", shape=2, scale=100)
LOGNORMAL = mf.distribution("lognormal", mu=4, sigma=0.8)
# The lifetime, the units on test, and the failure at which the test stops.
DESIGNS = [(WEIBULL, 5, 5), (WEIBULL, 100, 5), (LOGNORMAL, 30, 10), (WEIBULL, 100, 20)]


def main(studies=200):
    print("| lifetime | units | failures | method | B10 | median | reliability at B1 |\n" + "| --- " * 7 + "|")
    for seed, (life, units, failures) in enumerate(DESIGNS):
        rng, early = np.random.default_rng(seed), life.ppf(0.01)

        def quantity(life, early=early):
            # Limits on the reliability are those on H.
            return [*life.ppf([0.1, 0.5]), life.cumhazard(early)]

        truth, hits = np.array(quantity(life)), {"delta": [], "likelihood ratio": []}
        for _ in range(studies):
            lives = np.sort(life.rvs(units, rng=rng))
            fit = mf.fit(mf.LifeData(np.minimum(lives, lives[failures - 1]), np.arange(units) < failures), life.name)
            for held, (low, high) in zip(
                hits.values(), (fit.delta_interval(quantity), fit.profile_interval(quantity)), strict=True
            ):
                held.append((low <= truth) & (truth <= high))
        for method, held in hits.items():
            shares = " | ".join(f"{100 * share:.0f} %" for share in np.mean(held, axis=0))
            print(f"| {life.name} | {units} | {failures} | {method} | {shares} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
