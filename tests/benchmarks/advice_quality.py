"""How good `analyze` is where the truth is known: python tests/benchmarks/advice_quality.py [REPEATS [SEED]].

Each study is fitted once, and answered both by the average and by the best family alone (--choose aic).
"""

import itertools
import math
import sys

import numpy as np
from scipy import optimize

import mrlframe as mf
from mrlframe.report.analysis import Method, answer, rank
from mrlframe.report.outlook import Question

COST_RATIO = 5
HARM = 0.05


def weibull(shape, scale):
    return mf.distribution("weibull", shape=shape, scale=scale)


TRUTHS = {
    "constant hazard": weibull(1, 700),
    "infant mortality": weibull(0.6, 40),
    "slight wear": weibull(1.3, 50),
    "steep wear": weibull(4, 20_000),
    "log-logistic": mf.distribution("loglogistic", shape=4, scale=3),
    "lognormal": mf.distribution("lognormal", mu=5, sigma=1),
    "chance, then wear": mf.series([weibull(1, 3000), weibull(6, 1000)]),
    "bathtub": mf.series([weibull(0.55, 4000), weibull(7, 1000)]),
}


def complete(life, rng):
    return mf.LifeData(life.rvs(25, rng=rng))


def stopped(life, rng):
    lives, end = life.rvs(80, rng=rng), life.ppf(0.7)
    return mf.LifeData(np.minimum(lives, end), lives < end)


def inspected(life, rng):
    edges = np.append(np.linspace(0, life.ppf(0.85), 9), np.inf)
    return mf.LifeData.intervals(edges[:-1], edges[1:], count=np.histogram(life.rvs(100, rng=rng), edges)[0])


def fleet(units, failures):
    """Units were put into service at a steady rate, for so long that about this many have failed."""

    def sample(life, rng):
        def excess(log_age):
            return units * (1 - life.mrl(0, horizon=math.exp(log_age)) / math.exp(log_age)) - failures

        oldest = math.exp(optimize.brentq(excess, *np.log(life.ppf([1e-4, 0.9]))))
        lives, ages = life.rvs(units, rng=rng), rng.uniform(0, oldest, units)
        return mf.LifeData(np.minimum(lives, ages), lives < ages)

    return sample


DESIGNS = {
    "complete": complete,
    "stopped": stopped,
    "inspected": inspected,
    "fleet, 30": fleet(500, 30),
    "fleet, 8": fleet(300, 8),
}


def saving(life, age):
    return 1 - (1 + (COST_RATIO - 1) * life.cdf(age)) / life.mrl(0, horizon=age) * life.mean() / COST_RATIO


def shape_between(life, first, last):
    rises = np.sign(np.diff(np.log(life.hazard(np.geomspace(first, last, 200)))).round(10))
    runs = tuple(int(sign) for sign, _ in itertools.groupby(rises[rises != 0]))
    names = {(): "constant", (1,): "increasing", (-1,): "decreasing", (-1, 1): "bathtub"}
    return (names | {(1, -1): "upside_down_bathtub"}).get(runs, "roller_coaster")


def scored(life, comparison, method):
    """Return what one study adds to each figure; NaN where it adds nothing."""
    data = comparison.best.data
    oldest = data.lower.max()
    outlook = answer(comparison, method, Question((0.5 * oldest, 0.95 * oldest), cost_ratio=COST_RATIO)).outlook
    (middle, late), found, mttf = outlook.remaining, outlook.findings, outlook.life["MTTF"]

    def holds(cell, truth):
        return cell.low <= truth <= cell.high

    best = mf.age_replacement(life, planned_cost=1, failure_cost=COST_RATIO)
    advised = found.replacement if found.replacement and found.replacement.age.value < math.inf else None
    gained = saving(life, advised.age.value) if advised else 0.0
    stated = found.hazard and found.hazard.shape
    shape = shape_between(life, outlook.observed.first_failure, outlook.observed.last_failure)
    turned = stated == shape and found.hazard.turns
    burnt = found.burn_in and min(found.burn_in.age.value, life.ppf(0.2))
    return {
        "MTTF covered": holds(mttf, life.mean()),
        "MRL at a middling age covered": holds(middle.mrl, life.mrl(middle.age)),
        "MRL near the oldest unit covered": holds(late.mrl, life.mrl(late.age)),
        "B10 covered": holds(outlook.life["B10"], life.ppf(0.1)),
        "reliability covered": holds(middle.reliability, life.sf(middle.age)),
        "replacement age covered, where one is advised": holds(advised.age, best.age) if advised else math.nan,
        "change point covered, where one is rightly stated": (
            holds(turned[0].age, mf.change_points(life).hazard[0].age) if turned else math.nan
        ),
        "right hazard shape stated": stated == shape,
        "wrong hazard shape stated": stated not in (None, shape),
        "false bathtub": stated == "bathtub" if shape != "bathtub" else math.nan,
        "harmful replacement": gained < -HARM,
        "harmful burn-in": bool(burnt) and life.mrl(burnt) < (1 - HARM) * life.mean(),
        "saving": gained,
        "possible": best.saving,
        "width": mttf.high / mttf.low if mttf.low > 0 else math.inf,
    }


def figures(rows):
    columns = {name: np.array([row[name] for row in rows], dtype=float) for name in rows[0]}
    gained, possible, widths = (columns.pop(name) for name in ("saving", "possible", "width"))
    shares = {name: values[~np.isnan(values)] for name, values in columns.items()}
    texts = {name: f"{100 * values.mean():.0f} %" if values.size else "" for name, values in shares.items()}
    texts["share of the possible saving kept"] = f"{100 * gained.sum() / possible.sum():.0f} %"
    return texts | {"MTTF, upper over lower limit (median)": f"{np.median(widths):.3g}"}


def main(repeats=6, seed=0):
    by_design, by_aic = {design: [] for design in DESIGNS}, []
    for (i, life), (j, (design, sample)) in itertools.product(enumerate(TRUTHS.values()), enumerate(DESIGNS.items())):
        for repeat in range(repeats):
            comparison = rank(sample(life, np.random.default_rng([seed, i, j, repeat])), Method())
            by_design[design].append(scored(life, comparison, Method()))
            by_aic.append(scored(life, comparison, Method(averaged=False)))
    columns = {"best by AIC": by_aic, "average": list(itertools.chain(*by_design.values())), **by_design}
    table = {name: figures(rows) for name, rows in columns.items()}
    print(f"{len(by_aic)} studies\n\n| | {' | '.join(table)} |\n" + "| --- " * (len(table) + 1) + "|")
    for name in table["average"]:
        print(f"| {name} | {' | '.join(column[name] for column in table.values())} |")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
