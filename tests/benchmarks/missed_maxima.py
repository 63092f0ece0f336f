"""How often a fit ends below the best point of a slow multi-start, for every family and some mixtures.

``python tests/benchmarks/missed_maxima.py [studies for each model and kind of data] [model ...]``

The slow search draws about six times as many starts, over up to three times the range, and finishes every run.
"""

import collections
import sys
import warnings
from pathlib import Path

import numpy as np

import mrlframe as mf
from mrlframe.estimation.fitting import spec_of
from mrlframe.estimation.mle.parameter_space import LogLikelihood, ParameterSpace
from mrlframe.estimation.mle.prepared_data import PreparedData
from mrlframe.estimation.mle.starts import draws
from mrlframe.numerics.optimize.local_search import Budget, Outcome, Referee
from mrlframe.numerics.optimize.newton import Iterate, Termination, is_isolated

sys.path.insert(0, str(Path(__file__).parents[1] / "support"))
from fitting import observe, random_study, weibull

KINDS = ("right", "truncated", "interval")
MIXTURES = ("weibull + weibull", "lognormal + lognormal", "exponential + weibull", "weibull + weibull + weibull")
STARTS = (0, 12, 24, 60, 90)
MISS = 0.01
"""A log-likelihood that is lower by more than this is a miss."""
SPURIOUS = 1e3
"""With more curvature than this for each failure, a mixture has a needle on a few close failures, and no mode."""


def study(model, kind, seed):
    """Return data from the model itself or, for every other seed, from a Weibull or a lognormal."""
    rng, parts = np.random.default_rng([seed, *model.encode(), *kind.encode()]), model.split(" + ")
    if len(parts) > 1:
        lives = [weibull(rng.uniform(1, 5), 4.0**i * rng.uniform(0.7, 1.4)) for i in range(len(parts))]
        life = mf.mixture(lives, rng.dirichlet([3] * len(parts)))
    elif seed % 2:
        lognormal = mf.distribution("lognormal", mu=0, sigma=rng.uniform(0.3, 1.2))
        life = weibull(rng.uniform(0.7, 4), 1) if rng.random() < 0.5 else lognormal
    else:
        life = mf.distribution(model, **random_study(model, seed, 5)[0])
    return observe(life, int(rng.choice([150, 500] if kind == "interval" else [40, 100])), kind, rng)


def slow_search(model, data):
    """Return the highest isolated maximum, and the highest value anywhere but on a pole."""
    space = ParameterSpace(spec_of(model.split(" + "), False, False), PreparedData(data), {})
    loglik, rng = LogLikelihood(space, space.prepared.likelihoods[-1]), np.random.default_rng(1)
    wanted, starts = STARTS[min(len(space.free), 4)] // 3, []
    for width in (1, 2, 3):
        points = draws(space, rng, width, 2 * wanted)
        values = loglik.values(points)
        starts += [Iterate(points[i], values[i]) for i in np.argsort(-values)[:wanted] if values[i] > -np.inf]
    ends = Referee(loglik, starts, (), Budget(steps=50, gain=1e-2, far=8.0)).run()
    ends = sorted((each.end for each in ends if each.outcome is not Outcome.UNBOUNDED), key=lambda end: -end.value)
    if len(space.spec.parts) > 1:
        ends = [end for end in ends if end.quadratic and end.quadratic.curvature[-1] < SPURIOUS * data.failures]
    peaks = [end for end in ends if end.termination is Termination.CONVERGED and not loglik.is_unbounded(end.x)]
    peak = next((end.value for end in peaks if is_isolated(loglik, end)), -np.inf)
    return peak, ends[0].value if ends else -np.inf


def verdict(model, data, peak, highest):
    parts = model.split(" + ")
    fit = mf.fit_mixture(data, parts) if len(parts) > 1 else mf.fit(data, model)
    if peak > fit.loglik + MISS or (not fit.converged and "without bound" in fit.problem and peak > -np.inf):
        return "missed a maximum"
    return "missed an edge" if fit.converged and highest > fit.loglik + MISS else "found"


def main(studies=4, *models):
    tallies = collections.defaultdict(collections.Counter)
    for model in models or (*mf.families(), *MIXTURES):
        size = len(spec_of(model.split(" + "), False, False).domains)
        group = "mixtures" if "+" in model else "1 or 2 parameters" if size < 3 else f"{size} parameters"
        for kind in KINDS:
            for seed in range(int(studies)):
                data = study(model, kind, seed)
                tallies[group][result := verdict(model, data, *slow_search(model, data))] += 1
                if result != "found":
                    print(f"{model}, {kind}, seed {seed}: {result}")
    print("\n| models | fits | missed a higher maximum | converged below a higher edge |\n| --- | --- | --- | --- |")
    for group, tally in sorted(tallies.items()):
        print(f"| {group} | {tally.total()} | {tally['missed a maximum']} | {tally['missed an edge']} |")


if __name__ == "__main__":
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        main(*sys.argv[1:])
