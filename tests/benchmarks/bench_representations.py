"""Lifetimes from a bare hazard, a printed formula or SciPy, beside the quadrature that a user would otherwise write."""

import numpy as np
from harness import beside
from scipy import integrate, special, stats

import mrlframe as mf

AGES = np.linspace(0.01, 5, 1000)
PRINTED = [
    (
        "exponentiated Weibull cdf",
        lambda: mf.from_cdf(lambda t: (1 - np.exp(-(t**1.3))) ** 2.3),
        stats.make_distribution(stats.exponweib)(a=2.3, c=1.3),
    ),
    (
        "Birnbaum-Saunders cdf",
        lambda: mf.from_cdf(lambda t: special.ndtr((np.sqrt(t) - np.sqrt(1 / t)) / 0.6)),
        stats.make_distribution(stats.fatiguelife)(c=0.6),
    ),
]


def hazard(t):
    return 0.5 / np.sqrt(t) + t * t


def rows():
    yield beside(
        "H from a hazard at 1,000 ages, cold",
        "scipy.integrate.quad",
        lambda: mf.from_hazard(hazard).cumhazard(AGES),
        lambda: [integrate.quad(hazard, 0, t)[0] for t in AGES],
        rtol=1e-8,
        repeats=3,
    )
    gamma = stats.make_distribution(stats.gamma)
    yield beside(
        "MRL of SciPy's gamma at 1,000 ages, cold",
        "scipy.stats.truncate",
        lambda: mf.from_scipy(gamma(a=2.5)).mrl(AGES),
        lambda: stats.truncate(gamma(a=2.5), lb=AGES).mean() - AGES,
        rtol=1e-6,
        repeats=3,
    )
    for name, make, dist in PRINTED:
        yield beside(
            f"MRL of a printed {name} at 1,000 ages, cold",
            "scipy.stats.truncate",
            lambda make=make: make().mrl(AGES),
            lambda dist=dist: stats.truncate(dist, lb=AGES).mean() - AGES,
            target=1,
            rtol=1e-6,
            repeats=3,
        )
