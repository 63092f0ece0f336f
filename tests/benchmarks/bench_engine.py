"""The MRL cold, warm and at one age, and the time to start."""

import functools
import itertools
import subprocess
import sys
import warnings

import attrs
import numpy as np
import surpyval
from harness import Row, beside, best_times, peak_megabytes, require_agreement
from scipy import integrate, stats

import mrlframe as mf
from definitions import CUMHAZARDS
from mrlframe.plugin import positive
from mrlframe.protocol import domains


@attrs.frozen
class LinearHazard:
    a: float = positive()
    b: float = positive()

    def cumhazard(self, t):
        return self.a * t + self.b * t * t / 2


def by_quadrature(life, ages):
    end = life.support()[1]
    return [integrate.quad(life.sf, t, end, epsabs=0, epsrel=1e-10)[0] / life.sf(t) for t in ages]


def make(family, params):
    return mf.distribution(family, **params) if isinstance(family, str) else mf.Lifetime(family(**params))


def cold(family, params, ages):
    """Return a function whose every call builds a lifetime from parameters not seen before."""
    nudges = itertools.count()

    def work():
        factor = 1 + 1e-13 * next(nudges)
        return make(family, {key: value * factor for key, value in params.items()}).mrl(ages)

    return work


def cold_rows():
    weibull, ages = stats.make_distribution(stats.weibull_min), np.linspace(0, 400, 1000)

    def peer():
        return stats.truncate(100 * weibull(c=1.5), lb=ages).mean() - ages

    ours = cold("weibull", {"shape": 1.5, "scale": 100}, ages)
    yield beside("MRL at 1,000 ages, cold, Weibull", "SciPy's `truncate`", ours, peer, target=20, rtol=1e-6, repeats=25)

    def by_surpyval():
        return surpyval.Weibull.from_params([100, 1.5]).mrl(ages)

    yield beside("the same", "surpyval's `mrl`", ours, by_surpyval, rtol=1e-6)

    # SciPy lacks most of these families, so each is timed beside SciPy's Weibull and checked by quadrature.
    works = {}
    for name in [*CUMHAZARDS, LinearHazard]:
        params = {key: sum(domain.typical) / 2 for key, domain in domains(mf.families().get(name, name)).items()}
        life = make(name, params)
        own_ages = np.linspace(0, life.isf(1e-4), 1000)
        works[name] = cold(name, params, own_ages)
        require_agreement(name, works[name]()[250::250], by_quadrature(life, own_ages[250::250]), 1e-7)
    *times, peer_time = best_times(*works.values(), peer, repeats=25)
    *ranked, plugin = zip(times, works, strict=True)
    ranked.sort()
    for label, (time, name) in (
        ("median family", ranked[14]),
        ("slowest family", ranked[-1]),
        ("a one-formula plugin", plugin),
    ):
        yield Row(f"the same, {label}", "SciPy's Weibull", time, peer_time, 20, name if name in CUMHAZARDS else "")


def warm_rows():
    life = mf.distribution("exponentiated_weibull", shape=5.15, scale=90, power=0.134)
    frozen = stats.exponweib(0.134, 5.15, scale=90)
    for size, label in ((10**6, "10⁶"), (10**7, "10⁷")):
        ages = np.random.default_rng(0).uniform(0, 150, size)
        require_agreement("warm", life.mrl(ages)[:5], by_quadrature(frozen, ages[:5]), 1e-8)
        ours, theirs = functools.partial(life.mrl, ages), functools.partial(frozen.sf, ages)
        memory = [peak_megabytes(work) - ages.nbytes / 1e6 for work in (ours, theirs)]
        note = "working memory {:.0f} MB, the peer's {:.0f} MB".format(*memory)
        yield beside(f"MRL at {label} unsorted ages, warm", "`exponweib.sf`", ours, theirs, target=1, note=note)

    closed = mf.distribution("ubmrl", alpha=3.3, beta=44, gamma=0.044)
    for label, function in (("from the table", life.mrl), ("closed form", closed.mrl)):
        times = best_times(*(lambda f=f: [f(30.0) for _ in range(200)] for f in (function, frozen.sf)), repeats=15)
        yield Row(f"MRL at one age, warm, {label}", "frozen `sf`", times[0] / 200, times[1] / 200, 2)


def quantile_rows():
    rng, peer = np.random.default_rng(0), stats.gamma(2.5, scale=10)
    ages, shares = rng.uniform(0, 100, 10**6), rng.uniform(size=10**6)

    def gamma():
        return mf.distribution("gamma", shape=2.5, scale=10)

    def by_scipy(left):
        return lambda: peer.isf(peer.sf(ages) * left) - ages

    options = {"rtol": 1e-8, "repeats": 2}
    work, theirs = "residual median of a gamma at 10⁶ ages, cold", "SciPy's `isf(sf(t) / 2)`"
    yield beside(work, theirs, lambda: gamma().residual_quantile(ages, 0.5), by_scipy(0.5), target=3, **options)
    work = "the same, with a share of its own for each age"
    each = 0.05 + 0.9 * shares
    yield beside(work, "the like", lambda: gamma().residual_quantile(ages, each), by_scipy(1 - each), **options)
    yield beside(
        "10⁶ quantiles of a gamma, cold",
        "SciPy's `ppf`",
        lambda: gamma().ppf(shares),
        lambda: peer.ppf(shares),
        **options,
    )

    def closed_form():
        def integral(t):
            return 25 * stats.gamma.sf(t, 3.5, scale=10) - t * peer.sf(t)

        return (integral(ages) - integral(ages + 12)) / peer.sf(ages)

    work = "MRL of a gamma to 10⁶ different horizons, cold"
    yield beside(work, "its closed form in SciPy", lambda: gamma().mrl(ages, horizon=ages + 12), closed_form, **options)


def start_up():
    def python(code):
        return functools.partial(subprocess.run, [sys.executable, "-c", code], check=True)

    ours = python("import mrlframe as mf; mf.distribution('gamma', shape=2, scale=1).mrl(1.0)")
    return beside(
        "start Python, import, first MRL", "`import scipy.stats`", ours, python("import scipy.stats"), target=1.3
    )


def rows():
    with warnings.catch_warnings(action="error", category=mf.AccuracyWarning):
        yield from cold_rows()
        yield from warm_rows()
        yield from quantile_rows()
    yield start_up()
