"""A forecast with replacement, beside relife's renewal function for units of given ages."""

import numpy as np
from harness import beside, peak_megabytes
from relife.lifetime_models import Gamma, Weibull
from relife.stochastic_processes import RenewalProcess

import mrlframe as mf

UNITS, WITHIN = 10**5, 25.0
STEPS = 100
"""relife's grid. Its time grows with the square of this, and its error falls with the square."""


def rows():
    ages = np.random.default_rng(0).uniform(0, 20, UNITS)
    for family, shape, peer in [("weibull", 2.5, Weibull(2.5, 0.1)), ("gamma", 2.0, Gamma(2.0, 0.1))]:

        def ours(family=family, shape=shape):
            return mf.forecast(mf.distribution(family, shape=shape, scale=10), ages, WITHIN, replace=True).by_unit

        def theirs(peer=peer):
            _, values = RenewalProcess(peer).renewal_function(WITHIN, STEPS, a0=ages)
            return values[-1] if len(values) == STEPS else values[:, -1]

        error = abs(theirs() / ours() - 1).max()
        note = f"with limits too, in {peak_megabytes(ours):.0f} MB; relife is off by {error:.0e}"
        work = f"forecast with replacement for {UNITS:,} {family} units"
        yield beside(work, "relife's renewal_function", ours, theirs, target=10, rtol=1e-3, repeats=3, note=note)
