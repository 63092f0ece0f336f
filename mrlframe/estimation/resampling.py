"""The bootstrap: refits under random weights, and intervals for any function of them."""

import functools
from collections.abc import Sequence

import attrs
import numpy as np
import scipy
from numpy.typing import ArrayLike

from mrlframe.errors import FitError, ParameterError, hold_accuracy_warnings, warn_accuracy
from mrlframe.estimation.intervals import Interval, Quantity, evaluate, evaluate_like, normal_score
from mrlframe.estimation.mle.many_fits import BATCH, refit_each
from mrlframe.estimation.mle.multistart import Estimate, Refit
from mrlframe.estimation.mle.rows import BLOCK, extremes, merged
from mrlframe.estimation.result import Fit, as_fit
from mrlframe.estimation.tasks import Executor, Progress, run_batches
from mrlframe.lifetime.evaluation.mrl_of_sets import mrl_of_sets
from mrlframe.lifetime.lifetime import Lifetime
from mrlframe.parameters import whole
from mrlframe.protocol import Array, Observations

_TOLERATED = 0.01
"""So small a share of lost or doubtful refits hardly moves a limit, and passes without a warning."""
_FEW_AGES = 40
"""For more ages than this, a table for each refit is faster than a quadrature for each age."""
_AT_END = 1e-6
"""An end of the support that is this close to an observed age, relatively, was put there by that age."""


@attrs.frozen(repr=False, unsafe_hash=False)
class Bootstrap:
    """A fit's refits, from which any number of intervals can be read.

    Attributes
    ----------
    fit : Fit
    params : tuple of dict
        The parameters of each refit.
    unconverged : int
        How many of them ran to the edge of the parameter space. They count, with the lifetime that they had reached.
    failed : int
        How many more gave no lifetime at all.
    """

    fit: Fit
    params: tuple[dict[str, float], ...]
    unconverged: int
    failed: int

    def __repr__(self) -> str:
        counts = f"{len(self.params)} refits, {self.unconverged} of them not converged, and {self.failed} failed"
        return f"Bootstrap({self.fit.family}: {counts})"

    @functools.cached_property
    def lifetimes(self) -> tuple[Lifetime, ...]:
        """The lifetime of each refit."""
        return tuple(map(self.fit._spec.lifetime, self.params))

    def interval(self, quantity: Quantity, *, level: float = 0.95) -> Interval:
        """Return the bias-corrected percentile interval for any function of the lifetime.

        The function runs here, not on the executor, so it may be a lambda. A refit for which it raises `ValueError` or
        `LookupError`, as when a change point does not exist, is left out with an `AccuracyWarning`.
        """
        value = evaluate(quantity, self.fit.lifetime)
        with hold_accuracy_warnings():
            draws = np.array([evaluate_like(value, quantity, life) for life in self.lifetimes])
        return self._limits(value, draws, level)

    def parameter_interval(self, name: str, *, level: float = 0.95) -> Interval:
        """Return the interval for one parameter."""
        self.fit._require_estimated(name)
        return self._limits(np.array(self.fit.params[name]), np.array([params[name] for params in self.params]), level)

    def mrl_interval(self, t: ArrayLike, *, horizon: ArrayLike | None = None, level: float = 0.95) -> Interval:
        """Return pointwise limits for the MRL at the ages `t`."""
        spec, life = self.fit._spec, self.fit.lifetime
        if horizon is not None or not spec.is_plain or np.size(t) > _FEW_AGES:
            return self.interval(lambda life: life.mrl(t, horizon=horizon), level=level)
        value, ages = evaluate(lambda life: life.mrl(t), life), np.asarray(t, dtype=np.float64).ravel()
        columns = {name: np.array([[params[name]] for params in self.params]) for name in spec.domains}
        draws = np.full((len(self.params), ages.size), np.nan)
        with np.errstate(all="ignore"), hold_accuracy_warnings():
            for i in np.flatnonzero(np.isfinite(value) & (value > 0)):
                draws[:, i] = mrl_of_sets(spec.parts[0].family, columns, ages[i], value.flat[i])
            for row in np.flatnonzero(np.isnan(draws).any(axis=1)):
                draws[row] = evaluate_like(value, lambda life: life.mrl(t), self.lifetimes[row]).ravel()
        return self._limits(value, draws.reshape(len(draws), *value.shape), level)

    def residual_quantile_interval(self, t: ArrayLike, p: ArrayLike, *, level: float = 0.95) -> Interval:
        """Return pointwise limits for the extra time in which a share `p` of the survivors fail."""
        return self.interval(lambda life: life.residual_quantile(t, p), level=level)

    def _limits(self, value: Array, draws: Array, level: float) -> Interval:
        name, score = self.fit.family, normal_score(self.fit.family, level)
        valid = np.count_nonzero(~np.isnan(draws), axis=0)
        if (missing := np.max(len(draws) - valid, where=~np.isnan(value), initial=0)) > _TOLERATED * len(draws):
            warn_accuracy(
                f"{name}: the quantity does not exist for {missing} of {len(draws)} refits, so the data leave its "
                "existence in doubt; the interval is that of the rest"
            )
        if len(draws) * (1 - level) < 2:
            warn_accuracy(f"{name}: {len(draws)} refits are too few for a level of {level:g}; ask for more samples")
        below = ((draws < value).sum(axis=0) + (draws == value).sum(axis=0) / 2 + 0.5) / (valid + 1)
        # Order statistics, not interpolation, because an MRL may be infinite. NaN sorts last.
        ordered, bias = np.sort(draws, axis=0), scipy.special.ndtri(below)
        low, high = (scipy.special.ndtr(2 * bias + side) * (valid + 1) for side in (-score, score))
        ranks = np.clip(np.array([np.floor(low), np.ceil(high)]).astype(np.intp), 1, np.maximum(valid, 1))
        low, high = np.take_along_axis(ordered, ranks - 1, axis=0)
        return Interval._of(value, low, high, level, "bootstrap")


def bootstrap(
    fit: Fit,
    *,
    samples: int = 1000,
    rng: np.random.Generator | int | None = 0,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Bootstrap:
    """Refit many times, with a random exponential weight on every unit.

    Unlike drawing units with replacement, this never loses the few failures of heavily censored data, and it needs no
    model of the censoring.

    Parameters
    ----------
    fit : Fit
        A converged fit.
    samples : int, optional
    rng : numpy.random.Generator or int or None, optional
        The seed. None takes a fresh one.
    executor : concurrent.futures.Executor, optional
        Where the refits run. The result is the same as without one.
    progress : callable, optional
        Called with the number of refits done and the number in all.

    Examples
    --------
    >>> refits = mf.bootstrap(mf.fit(mf.example_data("wang"), "weibull"), samples=200)
    >>> low, high = refits.mrl_interval(100)
    >>> 100 < low < refits.fit.lifetime.mrl(100) < high < 220
    True
    """
    fit = as_fit("bootstrap", fit)
    _require_free_support(fit)
    rows, drawn = merged(fit.data), seeds("bootstrap", samples, rng)
    size = min(len(drawn) // 8 + 1, BATCH) if rows.lower.size <= BLOCK else 1
    outcomes = run_batches(functools.partial(_reweighted, fit._refit(), rows), drawn, size, executor, progress)
    found = [outcome for outcome in outcomes if outcome is not None]
    if not found:
        raise FitError(f"{fit.family}: none of the {samples} refits has an estimate")
    unconverged, failed = sum(refit.problem is not None for refit in found), samples - len(found)
    if unconverged + failed > _TOLERATED * samples:
        warn_accuracy(
            f"{fit.family}: of {samples} refits, {unconverged} have not converged and {failed} failed; "
            "the data barely determine this model"
        )
    return Bootstrap(fit, tuple(refit.params for refit in found), unconverged, failed)


def _require_free_support(fit: Fit) -> None:
    if np.isclose(fit.lifetime.support(), extremes(fit.data), rtol=_AT_END, atol=0).any() and fit.covariance is None:
        raise FitError(
            f"{fit.family}: an observed age sets an end of the support, and no reweighting moves it, "
            "so the bootstrap would understate the uncertainty"
        )


def seeds(owner: str, samples: int, rng: np.random.Generator | int | None) -> list[int]:
    """Return a seed for each sample, so that no sample depends on where or when the others are drawn."""
    samples = whole(owner, "samples", samples, 1)
    try:
        drawn: list[int] = np.random.default_rng(rng).integers(2**63, size=samples).tolist()
    except (TypeError, ValueError):
        raise ParameterError(f"{owner}: rng must be a NumPy generator or a seed, got {rng!r:.80}") from None
    return drawn


def _reweighted(refit: Refit, rows: Observations, seeds: Sequence[int]) -> list[Estimate | None]:
    # The exponential weights of a row's units sum to a gamma variable.
    return refit_each(refit, rows, np.array([np.random.default_rng(seed).standard_gamma(rows.count) for seed in seeds]))
