"""How well maximum likelihood recovers a known lifetime: bias, mean squared error and coverage by sample size."""

import math
import numbers
from collections.abc import Callable, Iterable, Mapping
from typing import Literal

import attrs
import numpy as np

from mrlframe.errors import FamilyError, FitError, ParameterError, hold_accuracy_warnings, warn_accuracy
from mrlframe.estimation.data import LifeData
from mrlframe.estimation.fitting import fit, fit_mixture
from mrlframe.estimation.intervals import Interval, Quantity, evaluate, normal_score
from mrlframe.estimation.mle.model_spec import ModelSpec
from mrlframe.estimation.paper_table import Cell, PaperTable
from mrlframe.estimation.resampling import seeds
from mrlframe.estimation.result import Fit
from mrlframe.estimation.tasks import Executor, Progress, run_all
from mrlframe.lifetime.constructors import as_lifetime
from mrlframe.lifetime.lifetime import Lifetime
from mrlframe.parameters import POSITIVE, checked, whole
from mrlframe.protocol import Array

_OWNER = "simulation_study"
_COLUMNS = ("n", "parameter", "true", "mean", "bias", "SE of bias", "MSE", "coverage", "width", "fits")
_TOLERATED = 0.01
"""So small a share of samples without an estimate or an interval hardly moves a figure."""


@attrs.frozen
class _Experiment:
    """Draws one sample and fits it."""

    life: Lifetime
    censoring: Lifetime | float
    spec: ModelSpec
    fixed: dict[str, float]
    quantities: dict[str, Quantity]
    interval: str
    level: float

    @property
    def estimated(self) -> list[str]:
        return [name for name in self.spec.domains if name not in self.fixed]

    def __call__(self, task: tuple[int, int]) -> Array:
        """Return a row of estimate, lower and upper limit for each parameter and quantity, with NaN for what is not."""
        with hold_accuracy_warnings():
            found = self._fit(self._sample(*task))
            if found is None or not found.converged:
                return np.full((len(self.estimated) + len(self.quantities), 3), np.nan)
            rows = [(found.params[name], *self._limits(found, name)) for name in self.estimated]
            rows += [(float(evaluate(of, found.lifetime)), *self._limits(found, of)) for of in self.quantities.values()]
        return np.array(rows)

    def _sample(self, size: int, seed: int) -> LifeData:
        rng = np.random.default_rng([seed, size])
        lives = self.life.rvs(size, rng=rng)
        ends = self.censoring.rvs(size, rng=rng) if isinstance(self.censoring, Lifetime) else self.censoring
        if np.isinf(ages := np.minimum(lives, ends)).any():
            raise ParameterError(f"{_OWNER}: some units of {self.life.name:.80} never fail, so give a censoring age")
        return LifeData(ages, lives <= ends)

    def _fit(self, data: LifeData) -> Fit | None:
        spec, families = self.spec, [part.family for part in self.spec.parts]
        method: Callable[..., Fit] = fit_mixture if spec.weights else fit
        try:
            return method(
                data,
                families if spec.weights else families[0],
                fixed=self.fixed,
                threshold=spec.threshold,
                never_fails=spec.never_fails,
            )
        except FitError:
            return None

    def _limits(self, found: Fit, target: str | Quantity) -> tuple[float, float]:
        try:
            low, high = self._interval(found, target)
        except FitError:
            return math.nan, math.nan
        return low, high

    def _interval(self, found: Fit, target: str | Quantity) -> Interval:
        # An estimate on its bound has no standard error.
        if self.interval == "profile" or target in found.at_bound:
            return found.profile_interval(target, level=self.level)
        if isinstance(target, str):
            return found.wald_interval(target, level=self.level)
        positive = bool(evaluate(target, self.life) > 0 and evaluate(target, found.lifetime) > 0)
        return found.delta_interval(target, level=self.level, positive=positive)


def simulation_study(
    life: object,
    sizes: Iterable[int],
    *,
    samples: int = 1000,
    censoring: object = None,
    known: Iterable[str] = (),
    quantities: Mapping[str, Quantity] | None = None,
    interval: Literal["wald", "profile"] = "wald",
    level: float = 0.95,
    rng: np.random.Generator | int | None = 0,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> PaperTable:
    """Draw samples of each size from a lifetime, fit its family to each, and tabulate how good the estimates are.

    Each sample is fitted as `fit` would, with no hint of the truth. One without a converged fit is left out, and if
    more than 1 % are, there is an `AccuracyWarning`. A fit without an interval counts as one that does not cover.

    Parameters
    ----------
    life : Lifetime or Fit
        The truth: a family's member or a mixture of them, perhaps shifted.
    sizes : sequence of int
        The numbers of units. The rows of one size do not depend on the other sizes.
    samples : int, optional
        The number of samples of each size. Of 1,000, a coverage of 0.95 is known to about 0.007.
    censoring : float or Lifetime, optional
        The age at which the test ends, or the distribution of the age at which each unit is withdrawn.
    known : sequence of str, optional
        Parameters that are held at their true values. For a `Fit`, those that it held are too.
    quantities : mapping, optional
        Functions of a lifetime that give one number, by the names of their rows. A process pool cannot take a lambda.
    interval : {"wald", "profile"}, optional
        With ``"wald"``, a quantity has its delta interval, and an estimate on its bound has its profile interval.
    level : float, optional
    rng, executor, progress : optional
        As for `bootstrap`.

    Returns
    -------
    PaperTable
        A row for each size and parameter. ``width`` is the intervals' median, and ``fits`` counts the samples used.

    Examples
    --------
    >>> study = mf.simulation_study(mf.distribution("exponential", rate=2), [5, 50], samples=200)
    >>> study["n"], [round(bias, 1) for bias in study["bias"]]
    ((5, 50), [0.4, 0.0])
    """
    experiment, truths = _experiment(life, censoring, known, dict(quantities or {}), interval, level)
    counts = [whole(_OWNER, "each size", size, 1) for size in (sizes if isinstance(sizes, Iterable) else [sizes])]
    if not counts:
        raise ParameterError(f"{_OWNER}: sizes must list at least one number of units")
    drawn = seeds(_OWNER, whole(_OWNER, "samples", samples, 2), rng)
    outcomes = run_all(experiment, [(size, seed) for size in counts for seed in drawn], executor, progress)
    rows: list[tuple[Cell, ...]] = []
    for size, results in zip(counts, np.reshape(outcomes, (len(counts), samples, len(truths), 3)), strict=True):
        results = results[~np.isnan(results[:, 0, 0])]
        if (lost := samples - len(results)) > _TOLERATED * samples:
            warn_accuracy(
                f"{_OWNER}: {lost} of the {samples} samples of {size} units have no converged fit, and are left out; "
                "the figures for that size are too favourable"
            )
        for (name, truth), columns in zip(truths.items(), results.transpose(1, 2, 0), strict=True):
            rows.append((size, name, truth, *_summary(truth, *columns), len(results)))
    return PaperTable(_COLUMNS, tuple(rows))


def _experiment(
    given: object, censoring: object, known: Iterable[str], quantities: dict[str, Quantity], interval: str, level: float
) -> tuple[_Experiment, dict[str, float]]:
    """Return the experiment that a user's arguments describe, and the true value of each thing that it estimates."""
    if interval not in ("wald", "profile"):
        raise ParameterError(f"{_OWNER}: interval must be wald or profile, got {interval!r}")
    normal_score(_OWNER, level)
    held = [known] if isinstance(known, str) else list(known)
    if isinstance(given, Fit):
        life, spec, params = given.lifetime, given._spec, given.params
        held += given._fixed
    else:
        life = as_lifetime(given)
        try:
            spec, params = ModelSpec.read(life)
        except FamilyError:
            raise ParameterError(
                f"{_OWNER}: the truth must be a family's member, as from distribution('kumaraswamy(weibull)', ...), "
                f"or a mixture of them, got {life!r:.80}"
            ) from None
    for name in held:
        spec.require_known(name)
    params = params if held else spec.in_order(params)
    if censoring is None or isinstance(censoring, numbers.Real):
        end: Lifetime | float = math.inf if censoring is None else checked(_OWNER, "censoring", censoring, POSITIVE)
    else:
        end = as_lifetime(censoring)
    experiment = _Experiment(life, end, spec, {name: params[name] for name in held}, quantities, interval, level)

    truths = {name: params[name] for name in experiment.estimated}
    if not truths:
        raise ParameterError(f"{_OWNER}: every parameter is known, so there is nothing to estimate")
    for name, quantity in quantities.items():
        if (value := evaluate(quantity, life)).ndim or not np.isfinite(value) or name in truths:
            raise ParameterError(f"{_OWNER}: the quantity {name!r} must be one finite number, with a name of its own")
        truths[name] = float(value)
    return experiment, truths


def _summary(truth: float, estimates: Array, low: Array, high: Array) -> tuple[float, ...]:
    """Return the mean, the bias with its standard error, the mean squared error, the coverage and the median width."""
    if estimates.size < 2:
        return (math.nan,) * 6
    with np.errstate(all="ignore"):
        errors, widths = estimates - truth, (high - low)[~np.isnan(high - low)]
        figures = estimates.mean(), errors.mean(), errors.std(ddof=1) / math.sqrt(errors.size), np.mean(errors**2)
    intervals = (np.mean((low <= truth) & (truth <= high)), np.median(widths)) if widths.size else (math.nan, math.nan)
    return tuple(map(float, (*figures, *intervals)))
