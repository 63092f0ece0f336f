"""The likelihood-ratio test of nested fits, with a check that its usual distribution applies."""

import functools
import math
from collections.abc import Mapping

import attrs
import numpy as np
import scipy

from mrlframe.errors import FitError, ParameterError, hold_accuracy_warnings, warn_accuracy
from mrlframe.estimation.goodness import simulated_pvalue
from mrlframe.estimation.mle.multistart import Estimate, Refit, estimate
from mrlframe.estimation.mle.prepared_data import PreparedData
from mrlframe.estimation.mle.rows import Rows
from mrlframe.estimation.resampling import seeds
from mrlframe.estimation.result import Fit, as_fit
from mrlframe.estimation.study import Study
from mrlframe.estimation.tasks import Executor, Progress, run_all
from mrlframe.lifetime.lifetime import Lifetime
from mrlframe.protocol import Array

_OWNER = "likelihood_ratio_test"
_SHORTFALL = 1e-4
"""A larger model's log-likelihood may be below the smaller's by this, the precision of a search along a ridge."""
_SHARES = scipy.special.expit(np.linspace(-7, 7, 41))
_UNITS = 1000.0
_SAME = 1e-4
"""Two lifetimes are the same if they differ by no more than this in the expected log-likelihood of those units."""


@attrs.frozen(repr=False)
class LikelihoodRatioTest:
    """A test of whether a larger model fits better than chance would have it.

    Attributes
    ----------
    statistic : float
        Twice the gain in log-likelihood.
    df : int
        The number of parameters that the larger model adds.
    pvalue : float
    method : str
        ``"chi-square"``, ``"boundary"`` or ``"simulation"``. See `likelihood_ratio_test`.
    """

    statistic: float
    df: int
    pvalue: float
    method: str

    def __repr__(self) -> str:
        figures = f"statistic={self.statistic:.4g}, df={self.df}, pvalue={self.pvalue:.3g}"
        return f"LikelihoodRatioTest({figures}, method={self.method!r})"


def likelihood_ratio_test(
    smaller: Fit,
    larger: Fit,
    *,
    samples: int | None = None,
    rng: np.random.Generator | int | None = 0,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> LikelihoodRatioTest:
    """Test a fit against that of a model which has it as a special case.

    The p-value is that of the chi-square distribution. If the special case has one parameter on a closed end, such as
    a rate of 0, it is the mean of those with `df` and `df` - 1 degrees of freedom. Where neither applies, as for a
    further part of a mixture or for models that are not nested, there is an `AccuracyWarning`.

    Parameters
    ----------
    smaller, larger : Fit
        Converged fits to the same data.
    samples : int, optional
        Find the p-value from so many studies simulated from `smaller`, as `ks_test` does. That needs no theory.
    rng, executor, progress : optional
        As for `bootstrap`.

    Examples
    --------
    >>> data = mf.example_data("aarset")
    >>> mf.likelihood_ratio_test(mf.fit(data, "exponential"), mf.fit(data, "weibull"))
    LikelihoodRatioTest(statistic=0.1756, df=1, pvalue=0.675, method='chi-square')
    """
    smaller, larger = as_fit(_OWNER, smaller), as_fit(_OWNER, larger)
    if not np.array_equal(_sorted_rows(smaller), _sorted_rows(larger)):
        raise ParameterError(f"{_OWNER}: the two fits must be to the same data")
    if (df := len(larger.estimated) - len(smaller.estimated)) < 1:
        raise ParameterError(
            f"{_OWNER}: the second fit must have more estimated parameters than the first, got "
            f"{len(smaller.estimated)} and {len(larger.estimated)}; models that are not nested are ranked by compare"
        )
    if larger.loglik < smaller.loglik - _SHORTFALL:
        raise FitError(
            f"{_OWNER}: {larger.family} fits worse than {smaller.family}, so it does not have that as a special case, "
            "or its maximum is not the highest"
        )
    statistic = 2 * max(larger.loglik - smaller.loglik, 0.0)
    if samples is not None:
        study = Study.of(_OWNER, smaller.data)
        work = functools.partial(_simulated_statistic, smaller._refit(), larger._refit(), study, smaller.lifetime)
        outcomes = run_all(work, seeds(_OWNER, samples, rng), executor, progress)
        pvalue, _ = simulated_pvalue(larger.family, statistic - _SHORTFALL, outcomes)
        return LikelihoodRatioTest(statistic, df, pvalue, "simulation")

    on_boundary, obstacle = _nesting(smaller, larger)
    if obstacle:
        warn_accuracy(f"{_OWNER}: the p-value may be wrong, as {obstacle}; pass samples=1000 to simulate it")
    if on_boundary:
        return LikelihoodRatioTest(statistic, df, (_tail(statistic, df) + _tail(statistic, df - 1)) / 2, "boundary")
    return LikelihoodRatioTest(statistic, df, _tail(statistic, df), "chi-square")


def _sorted_rows(fit: Fit) -> Array:
    rows = np.array([fit.data.lower, fit.data.upper, fit.data.entry, fit.data.count])
    return rows[:, np.lexsort(rows)]


def _tail(statistic: float, df: int) -> float:
    return float(scipy.special.chdtrc(df, statistic) if df else statistic <= _SHORTFALL)


def _nesting(smaller: Fit, larger: Fit) -> tuple[bool, str | None]:
    """Return whether the smaller model lies on a closed end of the larger, and why the theory fails if it does.

    The larger model is fitted to the exact shares that the smaller one puts in bins, and matches them only if it has
    that lifetime as a member.
    """
    domains = {name: larger._spec.domains[name] for name in larger.estimated}
    if len(larger._spec.parts) > len(smaller._spec.parts):
        return False, "a further part of a mixture has no true parameters if it is absent"
    if any(domain.whole for domain in domains.values()):
        return False, "a parameter is a whole number"
    if larger.lifetime.support() != smaller.lifetime.support() and larger._spec.threshold != smaller._spec.threshold:
        return False, "the larger model estimates an end of the support"
    match = functools.partial(_match, larger, _binned(smaller.lifetime))
    at_ends = [
        found for name, domain in domains.items() for end in domain.included_ends if (found := match({name: end}))
    ]
    if len(at_ends) > 1:
        return False, "several parameters of the smaller model are on their bounds"
    found = at_ends[0] if at_ends else match({})
    if found is None:
        return False, f"{larger.family} does not have {smaller.family} as a special case, unless as a limit"
    if found.problem:
        return False, f"{smaller.family} is a limit of {larger.family}, or does not fix all of its parameters"
    return bool(at_ends), None


def _binned(life: Lifetime) -> Rows:
    edges = np.unique(np.concatenate([[0.0], life.ppf(_SHARES), [math.inf]]))
    counts = _UNITS * np.diff(np.append(life.cdf(edges[:-1]), 1.0))
    return Rows(edges[:-1], edges[1:], counts, np.zeros_like(counts))


def _match(fit: Fit, bins: Rows, held: Mapping[str, float]) -> Estimate | None:
    """Return the parameters with which a fit's model gives the shares in the bins, if there are any."""
    try:
        found = estimate(fit._spec, PreparedData(bins), {**fit._fixed, **held})
    except FitError:
        return None
    return found if found.loglik > bins.count @ np.log(bins.count / _UNITS) - _SAME else None


def _simulated_statistic(smaller: Refit, larger: Refit, study: Study, life: Lifetime, seed: int) -> float | None:
    with hold_accuracy_warnings():
        data = study.simulate(life, np.random.default_rng(seed))
        try:
            # The larger model's maximum may be anywhere, so it gets the whole search that the real data got.
            null, found = smaller(data), estimate(larger.spec, PreparedData(data), larger.fixed)
        except FitError:
            return None
    return None if null is None else 2 * max(found.loglik - null.loglik, 0.0)
