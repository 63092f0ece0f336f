"""How often 95 % prediction limits hold the real count: python tests/benchmarks/forecast_coverage.py [FLEETS [MODEL]].

Each simulated fleet entered service evenly over a year, and is fitted as it stands. The MODEL is ``fit``, for the
true family alone, or ``average``. The plug-in limits take the fitted lifetime as exact.
"""

import sys
import warnings

import numpy as np

import mrlframe as mf

FAILURES = (10, 30, 300)
# The lifetime, and the years to forecast. About 2 % of the first fleet has failed, and a third of the second.
DESIGNS = {
    "young": (mf.distribution("weibull", shape=1.5, scale=7), 1.0),
    "worn": (mf.distribution("lognormal", mu=-0.3, sigma=0.6), 2.0),
}
FAMILIES = ["exponential", "weibull", "lognormal", "gamma", "loglogistic", "gompertz", "burr12", "generalized_gamma"]


def counts_to_come(life, left, within, rng):
    """Return the failures without and with replacement, given each unit's remaining life."""
    counts = []
    while (left := left[left <= within]).size:
        counts.append(left.size)
        left = left + life.rvs(left.size, rng=rng)
    return sum(counts[:1]), sum(counts)


def trial(life, within, units, kind, rng):
    """Return, without and with replacement, whether the count fell below or above our limits, or the plug-in's."""
    lives, ages = life.rvs(units, rng=rng), rng.uniform(0, 1, units)
    data, running = mf.LifeData(np.minimum(lives, ages), lives <= ages), lives > ages
    model = mf.average(data, FAMILIES) if kind == "average" else mf.fit(data, life.name)
    plug_in = mf.forecast(model.lifetime, ages[running], within)
    counts = counts_to_come(life, (lives - ages)[running], within, rng)
    found = [mf.forecast(model, ages[running], within, replace=replace) for replace in (False, True)]
    pairs = zip([*found, plug_in], [*counts, counts[0]], strict=True)
    return [(count < limits.low, count > limits.high) for limits, count in pairs]


def main(fleets="500", kind="fit"):
    print("| fleet | failures | fleets | not replaced | replaced | plug-in, not replaced |\n" + "| --- " * 6 + "|")
    for name, (life, within) in DESIGNS.items():
        for failures in FAILURES:
            rng, misses = np.random.default_rng(failures), []
            units = round(failures / life.cdf(np.linspace(0, 1, 1000)).mean())
            for _ in range(int(fleets)):
                try:
                    misses.append(trial(life, within, units, kind, rng))
                except mf.FitError:
                    continue  # No forecast is offered, and the column of fleets shows it.
            shares = 100 * np.mean(misses, axis=0)
            cells = [f"{100 - below - above:.1f} % ({below:.1f}, {above:.1f})" for below, above in shares]
            print(f"| {name} | {failures} | {len(misses)} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", mf.AccuracyWarning)
    main(*sys.argv[1:])
