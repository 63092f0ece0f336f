"""The distances between a lifetime and data, and the Kolmogorov-Smirnov test by the parametric bootstrap."""

import functools
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
import scipy

from mrlframe.errors import DataError, FitError, ParameterError, hold_accuracy_warnings, warn_accuracy
from mrlframe.estimation.classical.least_squares import MatchedFit
from mrlframe.estimation.data import LifeData, as_life_data
from mrlframe.estimation.mle.multistart import Refit
from mrlframe.estimation.mle.rows import merged
from mrlframe.estimation.nonparametric.kaplan_meier import product_limit
from mrlframe.estimation.nonparametric.turnbull import turnbull
from mrlframe.estimation.resampling import seeds
from mrlframe.estimation.result import Fit, as_fit
from mrlframe.estimation.study import Study
from mrlframe.estimation.tasks import Executor, Progress, run_all
from mrlframe.lifetime.constructors import as_lifetime
from mrlframe.lifetime.lifetime import Lifetime
from mrlframe.numerics.logspace import log1mexp
from mrlframe.protocol import Array

_TOLERATED = 0.05
"""The p-value is conditional on there being an estimate. Beyond this share of samples without one, that matters."""
_TIE = 1e-9


@attrs.frozen(repr=False)
class KSTest:
    """A test of whether the data could have come from the fitted family.

    Attributes
    ----------
    distance : float
        See `ks_distance`.
    pvalue : float
        The share of simulated studies, the real one included, that lie as far from their own fit.
    samples : int
        The number of simulated studies that had an estimate.
    """

    distance: float
    pvalue: float
    samples: int

    def __repr__(self) -> str:
        return f"KSTest(distance={self.distance:.4g}, pvalue={self.pvalue:.3g}, samples={self.samples})"


@attrs.frozen
class GoodnessOfFit:
    """Three distances between a lifetime and data. See `goodness_of_fit`.

    Attributes
    ----------
    kolmogorov_smirnov, anderson_darling, cramer_von_mises : float
    """

    kolmogorov_smirnov: float
    anderson_darling: float
    cramer_von_mises: float


@attrs.frozen(eq=False)
class EmpiricalSurvival:
    """A survival curve that is 1 at `start`, and falls to each value of `after` between `lower` and `upper`."""

    lower: Array
    upper: Array
    after: Array
    start: float

    @classmethod
    def of(cls, owner: str, data: LifeData) -> "EmpiricalSurvival":
        """Return Kaplan and Meier's curve, to the end of the watch, or Turnbull's for failures within intervals."""
        if ((data.lower < data.upper) & (data.upper < np.inf) & (data.count > 0)).any():
            masses = turnbull(data)
            return cls(masses.lower, masses.upper, 1 - masses.probability.cumsum(), 0.0)
        curve = product_limit(owner, data, None)
        ages = np.append(curve.ages, curve.end)
        return cls(ages, ages, np.append(curve.survival, curve.sf(curve.end)), curve.start)

    def greatest_gap(self, life: Lifetime) -> float:
        """Return the Kolmogorov-Smirnov distance."""
        before, ages = np.append(1.0, self.after[:-1]), [self.lower, self.upper]
        fitted = np.exp(life.cumhazard(self.start) - life.cumhazard(ages))
        return float(np.abs(fitted - [before, self.after]).max(where=np.isfinite(ages), initial=0.0))


def ks_distance(fit: object, data: Any = None) -> float:
    """Return the greatest gap between the fitted survival and the empirical one, over the ages that were watched.

    The empirical survival is Kaplan and Meier's; under left truncation both are given survival to the first entry.
    For failures known only within intervals it is Turnbull's, at the ages where that is determined.

    Parameters
    ----------
    fit : Fit or MatchedFit or Lifetime
    data : LifeData or array_like, optional
        By default, a fit's own.

    Examples
    --------
    >>> round(mf.ks_distance(mf.fit(mf.example_data("aarset"), "weibull")), 4)
    0.1928
    >>> mf.ks_distance(mf.distribution("uniform", low=0, high=8), [1, 2, 6, 7])
    0.25
    """
    return _distance(*_data_and_lifetime("ks_distance", fit, data))


def _data_and_lifetime(owner: str, fit: object, data: Any) -> tuple[LifeData, Lifetime]:
    if isinstance(fit, Fit | MatchedFit):
        return _data_and_lifetime(owner, fit.lifetime, fit.data if data is None else data)
    if data is None:
        raise ParameterError(
            f"{owner}: expected a fit, such as fit(data, 'weibull'), or a lifetime and data, got only {fit!r:.80}"
        )
    return as_life_data(data), as_lifetime(fit)


def _distance(data: LifeData, life: Lifetime) -> float:
    return EmpiricalSurvival.of("ks_distance", data).greatest_gap(life)


def goodness_of_fit(fit: object, data: Any = None, *, corrected: bool = False) -> GoodnessOfFit:
    """Return the Kolmogorov-Smirnov, Anderson-Darling and Cramér-von Mises statistics. Smaller is better.

    For censored or truncated data, the last two integrate the squared gap from Kaplan and Meier's curve over the
    ages that were watched. For failures known only within intervals they are NaN.

    Parameters
    ----------
    fit, data
        As for `ks_distance`.
    corrected : bool, optional
        Give Chen and Balakrishnan's A* and W* instead, as many papers on new families do. These are the statistics of
        the standardised normal scores of the fitted cdf, with a factor for the sample size, and need complete data.

    Examples
    --------
    >>> round(mf.goodness_of_fit(mf.fit(mf.example_data("aarset"), "weibull"), corrected=True).anderson_darling, 3)
    3.008
    """
    data, life = _data_and_lifetime("goodness_of_fit", fit, data)
    curve = EmpiricalSurvival.of("goodness_of_fit", data)
    with np.errstate(all="ignore"):
        if corrected:
            squares = _corrected_squares(data, life)
        elif np.array_equal(curve.lower, curve.upper):
            cumhazard = life.cumhazard(curve.upper) - life.cumhazard(curve.start)
            squares = data.units * _squared_gaps(cumhazard, curve.after)
        else:
            squares = np.full(2, np.nan)
    return GoodnessOfFit(curve.greatest_gap(life), *squares.tolist())


def _squared_gaps(cumhazard: Array, after: Array) -> Array:
    """Return the integrals over u = F of gap**2 / (u (1 - u)) and of gap**2, from the fitted H at each step."""
    # A curve that has fallen to 0 is known to the end of life.
    cumhazard = np.concatenate([[0.0], cumhazard, [np.inf] if after[-1] == 0 else []])
    u, empirical = -np.expm1(-cumhazard), 1 - np.append(1.0, after)[: cumhazard.size - 1]
    early = np.where(empirical > 0, empirical**2 * np.diff(log1mexp(cumhazard)), 0.0)
    late = np.where(empirical < 1, (1 - empirical) ** 2 * np.diff(cumhazard), 0.0)
    # A failure that the lifetime rules out makes a term infinite, and a step between two such is then NaN.
    anderson_darling = np.nansum(early) + np.nansum(late) - u[-1]
    return np.array([anderson_darling, np.sum((u[1:] - empirical) ** 3 - (u[:-1] - empirical) ** 3) / 3])


def _corrected_squares(data: LifeData, life: Lifetime) -> Array:
    rows, n = merged(data), data.units
    if (rows.lower < rows.upper).any() or rows.entry.any():
        raise DataError("goodness_of_fit: the corrected statistics need complete data, with no censoring or late entry")
    order = rows.lower.argsort()
    ages, count = rows.lower[order], rows.count[order]
    scores = -np.asarray(scipy.special.ndtri_exp(life.logsf(ages)))
    scores -= count @ scores / n
    scores /= np.sqrt(count @ scores**2 / (n - 1))
    if not np.isfinite(scores).all():
        return np.full(2, np.nan)
    passed = count.cumsum()
    squares: Array = n * _squared_gaps(-scipy.special.log_ndtr(-scores), 1 - passed / passed[-1])
    squares *= [1 + 0.75 / n + 2.25 / n**2, 1 + 0.5 / n]
    return squares


def ks_test(
    fit: Fit,
    *,
    samples: int = 1000,
    rng: np.random.Generator | int | None = 0,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> KSTest:
    """Test a fit by its Kolmogorov-Smirnov distance. The options are those of `bootstrap`.

    The tabulated p-value is far too large when the parameters come from the same data. So the study is simulated from
    the fitted lifetime, with its own entries, censoring and inspections, and fitted again each time.

    Raises
    ------
    DataError
        If the data do not show when each unit was inspected.

    Examples
    --------
    >>> mf.ks_test(mf.fit(mf.example_data("aarset"), "weibull"), samples=199).pvalue
    0.005
    """
    fit = as_fit("ks_test", fit)
    work = functools.partial(_simulated_distance, fit._refit(), Study.of("ks_test", fit.data), fit.lifetime)
    observed = _distance(fit.data, fit.lifetime)
    outcomes = run_all(work, seeds("ks_test", samples, rng), executor, progress)
    return KSTest(observed, *simulated_pvalue(fit.family, observed - _TIE, outcomes))


def simulated_pvalue(family: str, observed: float, outcomes: Sequence[float | None]) -> tuple[float, int]:
    """Return the share of studies, the real one included, with a statistic above `observed`, and how many had one."""
    statistics, samples = [outcome for outcome in outcomes if outcome is not None], len(outcomes)
    if not statistics:
        raise FitError(f"{family}: none of the {samples} simulated studies has an estimate")
    if (lost := samples - len(statistics)) > _TOLERATED * samples:
        warn_accuracy(f"{family}: {lost} of {samples} simulated studies have no estimate, and are left out")
    as_far = sum(statistic > observed for statistic in statistics)
    return (as_far + 1) / (len(statistics) + 1), len(statistics)


def _simulated_distance(refit: Refit, study: Study, life: Lifetime, seed: int) -> float | None:
    with hold_accuracy_warnings():
        data = study.simulate(life, np.random.default_rng(seed))
        found = refit(data)
        try:
            return None if found is None else _distance(data, refit.spec.lifetime(found.params))
        except FitError:
            return None
