"""The Kolmogorov-Smirnov distance of a fit, and its p-value by the parametric bootstrap."""

import functools

import attrs
import numpy as np

from mrlframe.errors import FitError, hold_accuracy_warnings, warn_accuracy
from mrlframe.estimation.data import LifeData
from mrlframe.estimation.mle.multistart import Refit
from mrlframe.estimation.nonparametric.kaplan_meier import product_limit
from mrlframe.estimation.nonparametric.turnbull import turnbull
from mrlframe.estimation.resampling import seeds
from mrlframe.estimation.result import Fit, as_fit
from mrlframe.estimation.study import Study
from mrlframe.estimation.tasks import Executor, Progress, run_all
from mrlframe.lifetime.lifetime import Lifetime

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


def ks_distance(fit: Fit) -> float:
    """Return the greatest gap between the fitted survival and the empirical one, over the ages that were watched.

    The empirical survival is Kaplan and Meier's; under left truncation both are given survival to the first entry.
    For failures known only within intervals it is Turnbull's, at the ages where that is determined.

    Examples
    --------
    >>> round(mf.ks_distance(mf.fit(mf.example_data("aarset"), "weibull")), 4)
    0.1928
    """
    fit = as_fit("ks_distance", fit, converged=False)
    return _distance(fit.data, fit.lifetime)


def _distance(data: LifeData, life: Lifetime) -> float:
    if ((data.lower < data.upper) & (data.upper < np.inf) & (data.count > 0)).any():
        masses = turnbull(data)
        lower, upper, start = masses.lower, masses.upper, 0.0
        after = 1 - masses.probability.cumsum()
    else:
        curve = product_limit("ks_distance", data, None)
        lower = upper = np.append(curve.ages, curve.end)
        after, start = np.append(curve.survival, curve.sf(curve.end)), curve.start
    before = np.append(1.0, after[:-1])
    fitted = np.exp(life.cumhazard(start) - life.cumhazard([lower, upper]))
    return float(np.abs(fitted - [before, after]).max(where=np.isfinite([lower, upper]), initial=0.0))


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
    distances = [distance for distance in outcomes if distance is not None]
    if not distances:
        raise FitError(f"{fit.family}: none of the {samples} simulated studies has an estimate")
    if (lost := samples - len(distances)) > _TOLERATED * samples:
        warn_accuracy(f"{fit.family}: {lost} of {samples} simulated studies have no estimate, and are left out")
    as_far = sum(distance > observed - _TIE for distance in distances)
    return KSTest(observed, (as_far + 1) / (len(distances) + 1), len(distances))


def _simulated_distance(refit: Refit, study: Study, life: Lifetime, seed: int) -> float | None:
    with hold_accuracy_warnings():
        data = study.simulate(life, np.random.default_rng(seed))
        found = refit(data)
        try:
            return None if found is None else _distance(data, refit.spec.lifetime(found.params))
        except FitError:
            return None
