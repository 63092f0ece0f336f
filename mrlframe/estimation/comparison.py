"""Ranking families on one data set, and how much their remaining lives disagree."""

import functools
import math
from collections.abc import Iterable
from typing import Any, Literal

import attrs
import numpy as np
from numpy.typing import ArrayLike

from mrlframe import registry
from mrlframe.errors import FitError, ParameterError
from mrlframe.estimation.comparison_tables import criteria_table, estimates_table
from mrlframe.estimation.data import as_life_data
from mrlframe.estimation.mle.likelihood_error import warn_if_inexact
from mrlframe.estimation.mle.model_spec import ModelSpec
from mrlframe.estimation.mle.multistart import Estimate, estimate
from mrlframe.estimation.mle.prepared_data import PreparedData
from mrlframe.estimation.mle.rows import obstacle
from mrlframe.estimation.paper_table import PaperTable
from mrlframe.estimation.result import Fit
from mrlframe.estimation.tasks import Executor, Progress, run_all, why_left_out
from mrlframe.lifetime.lifetime import Values
from mrlframe.parameters import number

_CRITERIA = ("aic", "aicc", "bic")


@attrs.frozen(eq=False)
class MRLSpread:
    """The MRL according to each of the models that fit about equally well.

    Attributes
    ----------
    by_family : dict
        Each model's MRL, the best model first.
    low, high : float or ndarray
        The least and the greatest of them.
    """

    by_family: dict[str, Values]
    low: Values
    high: Values


@attrs.frozen(repr=False, unsafe_hash=False)
class Comparison:
    """Families ranked on one data set.

    Attributes
    ----------
    fits : tuple of Fit
        The converged fits, best first, and after them those that have not converged.
    weights : tuple of float
        Each fit's Akaike (or Schwarz) weight. They sum to 1, and a fit that has not converged has 0.
    criterion : str
        ``"aic"``, ``"aicc"`` or ``"bic"``.
    left_out : dict
        The reason why each other family has no fit.
    """

    fits: tuple[Fit, ...]
    weights: tuple[float, ...]
    criterion: str
    left_out: dict[str, str]

    def __repr__(self) -> str:
        width = max(map(len, ["family", *(fit.family for fit in self.fits), *self.left_out]))
        lines = [f"{'family':{width}}  k {'loglik':>12} {self.criterion:>12}  weight"]
        for fit, weight in zip(self.fits, self.weights, strict=True):
            scores = f"{len(fit.estimated):2} {fit.loglik:12.3f} {getattr(fit, self.criterion):12.3f}"
            lines.append(f"{fit.family:{width}} {scores}  {f'{weight:6.3f}' if fit.converged else 'not converged'}")
        return "\n".join(lines + [f"{name:{width}}  left out: {reason}" for name, reason in self.left_out.items()])

    def __getitem__(self, family: str | int) -> Fit:
        """Return a fit by its rank or by its family's name."""
        if not isinstance(family, str):
            return self.fits[family]
        for fit in self.fits:
            if fit.family == family:
                return fit
        raise KeyError(f"{family}: {self.left_out.get(family, 'not among the families compared')}")

    def __len__(self) -> int:
        return len(self.fits)

    @property
    def best(self) -> Fit:
        """The converged fit with the lowest criterion."""
        return self.fits[0]

    def table(self, *, corrected: bool = False) -> PaperTable:
        """Return each fit's -log L, AIC, AICc, BIC and HQIC, and its distances as `goodness_of_fit` gives them.

        Examples
        --------
        >>> mf.compare([12, 31, 45, 58, 77, 104], ["exponential", "weibull"]).table()
        family       k  -log L     AIC    AICc     BIC    HQIC      KS      A2       W2
        weibull      2  28.618  61.237  65.237  60.820  59.569  0.1208  0.1506  0.01693
        exponential  1  29.989  61.978  62.978  61.770  61.145  0.2671  0.5059  0.09128
        """
        return criteria_table(self.fits, self.left_out, corrected=corrected)

    def estimates(self) -> PaperTable:
        """Return each fit's estimates with their standard errors."""
        return estimates_table(self.fits)

    def plausible(self, *, within: float = 2.0) -> tuple[Fit, ...]:
        """Return the converged fits whose criterion is `within` so much of the best."""
        if number("plausible", "within", within) < 0:
            raise ParameterError(f"plausible: within must be zero or positive, got {within}")
        limit = getattr(self.best, self.criterion) + within
        return tuple(fit for fit in self.fits if fit.converged and getattr(fit, self.criterion) <= limit)

    def mrl_spread(self, t: ArrayLike, *, within: float = 2.0) -> MRLSpread:
        """Return the MRL at the ages `t` under each of the `plausible` models.

        Examples
        --------
        >>> spread = mf.compare([12, 31, 45, 58, 77, 104], ["weibull", "lognormal"]).mrl_spread(100)
        >>> round(spread.low, 1), round(spread.high, 1)
        (18.7, 48.9)
        """
        by_family = {fit.family: fit.lifetime.mrl(t) for fit in self.plausible(within=within)}
        values = np.array(list(by_family.values()))
        low, high = values.min(axis=0), values.max(axis=0)
        return MRLSpread(by_family, *((low, high) if low.ndim else (float(low), float(high))))


def compare(
    data: Any,
    families: Iterable[str | type] | None = None,
    *,
    criterion: Literal["aic", "aicc", "bic"] = "aic",
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Fit many families and rank them. One family's failure never stops the rest.

    A family with k parameters is left out unless there are at least 2 k - 1 failures.

    Parameters
    ----------
    data : LifeData, array_like or scipy.stats.CensoredData
    families : sequence of str or type, optional
        By default, all that are installed or registered.
    criterion : {"aic", "aicc", "bic"}, optional
    executor : concurrent.futures.Executor, optional
        Where the fits run. The result is the same as without one.
    progress : callable, optional
        Called with the number of fits done and the number in all.

    Raises
    ------
    FitError
        If no family has a converged fit.

    Examples
    --------
    >>> mf.compare([12, 31, 45, 58, 77, 104], ["exponential", "weibull", "lognormal"])
    family       k       loglik          aic  weight
    weibull      2      -28.618       61.237   0.439
    exponential  1      -29.989       61.978   0.303
    lognormal    2      -29.148       62.295   0.258
    """
    life_data = as_life_data(data)
    if criterion not in _CRITERIA:
        raise ParameterError(f"compare: criterion must be one of {', '.join(_CRITERIA)}, got {criterion!r}")
    if reason := obstacle(life_data, 1):
        raise FitError(f"compare: {reason}")
    chosen = families_by_name(registry.families() if families is None else families)
    prepared = PreparedData(life_data)
    work = functools.partial(_attempt, prepared, life_data.failures)
    fits, left_out = [], {}
    for name, outcome in zip(chosen, run_all(work, list(chosen.items()), executor, progress), strict=True):
        if isinstance(outcome, str):
            left_out[name] = outcome
        elif math.isinf(getattr(fit := Fit(life_data, outcome[0], {}, outcome[1]), criterion)):
            left_out[name] = f"the AICc needs at least {len(fit.estimated) + 2} units, got {life_data.units}"
        else:
            fits.append(fit)
    # Families that are the same model, such as two forms of one curve, keep their order whatever the rounding.
    fits.sort(key=lambda fit: (not fit.converged, round(getattr(fit, criterion), 6)))
    if not (fits and fits[0].converged):
        reasons = {fit.family: fit.problem for fit in fits} | left_out
        raise FitError("compare: no family could be fitted. " + "; ".join(f"{n}: {why}" for n, why in reasons.items()))
    for fit in fits:
        if fit.converged and not fit._spec.is_approximate:
            warn_if_inexact(fit.lifetime, prepared)
    scores = np.array([getattr(fit, criterion) if fit.converged else math.inf for fit in fits])
    weights = [math.exp((scores[0] - score) / 2) for score in scores]
    return Comparison(tuple(fits), tuple(weight / sum(weights) for weight in weights), criterion, left_out)


def families_by_name(families: Iterable[str | type]) -> dict[str, type]:
    """Return the classes of the families that a user listed."""
    chosen: dict[str, type] = {}
    for name, family in map(registry.resolve, [families] if isinstance(families, str | type) else families):
        if chosen.setdefault(name, family) is not family:
            raise ParameterError(f"compare: two different families are called {name}; register one by another name")
    if not chosen:
        raise ParameterError("compare: families must name at least one family, got none")
    return chosen


def _attempt(prepared: PreparedData, failures: float, family: tuple[str, type]) -> tuple[ModelSpec, Estimate] | str:
    """Return a family's estimate, or the reason why there is none."""
    try:
        spec = ModelSpec.of([family])
        if failures < (needed := 2 * len(spec.domains) - 1):
            return f"{len(spec.domains)} parameters need at least {needed} failures, got {failures}"
        return spec, estimate(spec, prepared, {})
    except Exception as error:  # A plugin's formula can raise anything.
        return why_left_out(family[0], error)
