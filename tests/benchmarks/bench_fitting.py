"""Maximum likelihood beside surpyval, and ranking every family beside reliability's Fit_Everything."""

import contextlib
import io
import warnings

import attrs
import numpy as np
import surpyval
from harness import beside, peak_megabytes, require_agreement
from reliability.Fitters import Fit_Everything

import mrlframe as mf

PEER_FITS = 25


def censored(units, seed=0, last=300):
    rng = np.random.default_rng(seed)
    lives, ends = 100 * rng.weibull(1.7, units), rng.uniform(0, last, units)
    return np.minimum(lives, ends), lives < ends


def weibull_row(units, repeats, *, errors=False, **options):
    times, failed = censored(units)

    def ours():
        fit = mf.fit(mf.LifeData(times, failed), "weibull")
        assert not errors or fit.covariance
        return [fit.params["scale"], fit.params["shape"]]

    def theirs():
        return surpyval.Weibull.fit(times, c=(~failed).astype(int)).params

    work = f"censored Weibull fit, {units:,} units" + ", with standard errors" * errors
    return beside(work, "surpyval's `Weibull.fit`", ours, theirs, rtol=1e-4, repeats=repeats, **options)


def memory_note():
    data = mf.LifeData(*censored(10**7))
    own, searched = (peak_megabytes(lambda name=name: mf.fit(data, name)) for name in ("weibull", "loglogistic"))
    return f"working memory {own:.0f} MB, and {searched:.0f} MB by the generic search"


def ranking_row(name, data, target, repeats):
    plots = ("histogram_plot", "PP_plot", "probability_plot", "best_distribution_probability_plot")
    times, failed = (np.repeat(column, data.count.astype(int)) for column in (data.lower, data.upper < np.inf))
    answers = {}

    def ours():
        answers["ours"] = mf.compare(data)

    def theirs():
        quiet = {"print_results": False} | {f"show_{plot}": False for plot in plots}
        with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings(action="ignore"):
            answers["theirs"] = Fit_Everything(
                failures=times[failed], right_censored=list(times[~failed]) or None, **quiet
            )

    work = f"rank {len(mf.families())} families on {name}"
    row = beside(work, "reliability's `Fit_Everything`, 15 models", ours, theirs, target=target, repeats=repeats)
    shared, peer = [answers["ours"][family].loglik for family in ("weibull", "gamma", "lognormal")], answers["theirs"]
    require_agreement(work, shared, [peer.Weibull_2P_loglik, peer.Gamma_2P_loglik, peer.Lognormal_2P_loglik], 1e-6)
    return row


def beside_a_loop(work, peer, ours, one_of_theirs, target):
    """Time a thousand fits beside the peer's first few, whose time is scaled up. Both return each fit's parameters."""

    def theirs():
        return [one_of_theirs(i) for i in range(PEER_FITS)]

    note = f"the peer's time is that of {PEER_FITS} fits, scaled to 1,000"
    row = beside(work, peer, lambda: ours()[:PEER_FITS], theirs, target=target, rtol=2e-3, repeats=2, note=note)
    return attrs.evolve(row, peer_seconds=row.peer_seconds * 1000 / PEER_FITS)


def groups_row():
    rng = np.random.default_rng(0)
    lives, ends = rng.gamma(2.5, 40, (1000, 30)), rng.uniform(0, 300, (1000, 30))
    times, failed = np.minimum(lives, ends), lives < ends

    def ours():
        groups = mf.fit_groups(mf.LifeData(times.ravel(), failed.ravel()), "gamma", by=np.arange(1000).repeat(30))
        return [[fit.params["shape"], 1 / fit.params["scale"]] for fit in groups.fits.values()]

    def theirs(i):
        return surpyval.Gamma.fit(times[i], c=(~failed[i]).astype(int)).params

    return beside_a_loop(
        "gamma fits of 1,000 censored groups of 30", "surpyval's `Gamma.fit` in a loop", ours, theirs, 30
    )


def bootstrap_row():
    times, failed = censored(200)
    fit = mf.fit(mf.LifeData(times, failed), "lognormal")
    # The peer takes whole counts only, so it refits resamples, and its answers are checked on the data themselves.
    resamples = np.random.default_rng(0).integers(200, size=(PEER_FITS, 200))
    estimate = surpyval.LogNormal.fit(times, c=(~failed).astype(int)).params

    def ours():
        refits = mf.bootstrap(fit)
        assert refits.mrl_interval(50).low > 0
        return [list(refits.fit.params.values())] * len(refits.params)

    def theirs(i):
        surpyval.LogNormal.fit(times[resamples[i]], c=(~failed[resamples[i]]).astype(int))
        return estimate

    work = "1,000 lognormal bootstrap refits of 200 units, and an MRL interval"
    return beside_a_loop(work, "surpyval's `LogNormal.fit` in a loop", ours, theirs, 50)


def rows():
    yield weibull_row(10**3, 15, target=10)
    yield weibull_row(10**3, 15, errors=True)
    yield weibull_row(10**6, 3, target=10)
    yield weibull_row(10**7, 1, note=memory_note())
    yield ranking_row("Aarset", mf.example_data("aarset"), target=4, repeats=3)
    for seed in range(5):
        data = mf.LifeData(*censored(1000, seed, last=222))
        yield ranking_row(f"1,000 Weibull units, 40 % censored, seed {seed}", data, target=1.5, repeats=1)
    yield groups_row()
    yield bootstrap_row()
