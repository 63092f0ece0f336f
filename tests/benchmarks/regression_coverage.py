"""How often each unit's 95 % limits hold the truth: python tests/benchmarks/regression_coverage.py [STUDIES]."""

import sys
import warnings

import numpy as np

import mrlframe as mf

WEIBULL = mf.distribution("weibull", shape=2, scale=100)
LOGNORMAL = mf.distribution("lognormal", mu=4.5, sigma=0.6)
GAMMA = mf.distribution("gamma", shape=3, scale=30)

# The lifetime at x = 0, the effect, units, and the age at which the test ends. The data have x of -1, 0 and 1.
DESIGNS = [
    (WEIBULL, "time", 30, 90),
    (WEIBULL, "time", 150, 90),
    (LOGNORMAL, "time", 60, 90),
    (GAMMA, "hazard", 150, 90),
]
SLOPE, WITHIN = 0.5, 20
# Units like those of the data, and a new one as far beyond them as a use condition is.
AGES, X = np.array([0.0, 50, 80, 0]), np.array([-1.0, 0, 1, 2.5])


def lifetime(base, effect, x):
    return base.scaled(np.exp(SLOPE * x)) if effect == "time" else mf.proportional_hazards(base, np.exp(-SLOPE * x))


def holds(intervals, truth):
    return [(low <= true) & (true <= high) for (low, high), true in zip(intervals, truth, strict=True)]


def regression_row(base, effect, units, end, studies, rng):
    used = [lifetime(base, effect, x).residual(age) for x, age in zip(X, AGES, strict=True)]
    truth = np.array([[life.mean(), life.ppf(0.1), life.cdf(WITHIN)] for life in used]).T
    tested, hits, failures = [lifetime(base, effect, x) for x in (-1, 0, 1)], [], []
    for _ in range(studies):
        lives = np.concatenate([life.rvs(units // 3, rng=rng) for life in tested])
        data = mf.LifeData(np.minimum(lives, end), lives < end)
        try:
            model = mf.regress(data, base.name, {"x": np.repeat([-1, 0, 1], units // 3)}, effect=effect)
            intervals = [
                model.mrl_interval(AGES, {"x": X}),
                model.residual_quantile_interval(AGES, 0.1, {"x": X}),
                model.failure_probability_interval(AGES, WITHIN, {"x": X}),
            ]
        except mf.MrlframeError:
            continue  # No interval is offered, and the column of studies shows it.
        hits.append(holds(intervals, truth))
        failures.append(data.failures)
    shares = 100 * np.mean(hits, axis=0)
    cells = [f"{row[:-1].min():.1f} to {row[:-1].max():.1f}; {row[-1]:.1f}" for row in shares]
    return f"{base.name}, {effect}", units, f"{np.mean(failures):.0f}", len(hits), *cells


def modes_row(studies, rng, units=60, end=130):
    parts = [mf.distribution("weibull", shape=0.8, scale=300), mf.distribution("weibull", shape=4, scale=120)]
    used, hits, failures = mf.series(parts).residual(50), [], []
    for _ in range(studies):
        lives = np.array([part.rvs(units, rng=rng) for part in parts])
        data = mf.LifeData(np.minimum(lives.min(axis=0), end), lives.min(axis=0) < end)
        modes = mf.fit_modes(data, lives.argmin(axis=0), "weibull")
        intervals = [modes.mrl_interval(50), modes.residual_quantile_interval(50, 0.1)]
        intervals.append(modes.sf_interval(50 + WITHIN, given=50))
        hits.append(holds(intervals, [used.mean(), used.ppf(0.1), used.sf(WITHIN)]))
        failures.append(data.failures)
    return "two Weibull modes", units, f"{np.mean(failures):.0f}", studies, *np.round(100 * np.mean(hits, axis=0), 1)


def main(studies=500):
    print("| model | units | failures | studies | MRL | residual B10 | chance of failing |\n" + "| --- " * 7 + "|")
    rng = np.random.default_rng(0)
    for design in DESIGNS:
        print("|", *(f"{cell} |" for cell in regression_row(*design, studies, rng)), flush=True)
    print("|", *(f"{cell} |" for cell in modes_row(studies, rng)))


if __name__ == "__main__":
    warnings.simplefilter("ignore", mf.AccuracyWarning)
    warnings.simplefilter("ignore", mf.ExtrapolationWarning)
    main(*map(int, sys.argv[1:]))
