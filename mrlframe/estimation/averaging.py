"""Model averaging: estimates and confidence limits that allow for the choice of family."""

import functools
import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias, TypeVar

import attrs
import numpy as np

from mrlframe.errors import FitError, ParameterError, hold_accuracy_warnings, one_warning, warn_accuracy
from mrlframe.estimation.comparison import Comparison, compare
from mrlframe.estimation.data import LifeData
from mrlframe.estimation.eligibility import objections
from mrlframe.estimation.interval_methods import IntervalMethods
from mrlframe.estimation.intervals import Covariance, DeltaMethod, Interval, Quantity, normal_score, pointwise_tail
from mrlframe.estimation.result import Fit
from mrlframe.estimation.tasks import Executor, Progress
from mrlframe.lifetime.lifetime import Lifetime
from mrlframe.numerics.normal_mixture import normal_mixture_quantile
from mrlframe.protocol import Array

_T = TypeVar("_T")
_Normal: TypeAlias = tuple[Array, Array, Array]
"""A quantity's value, and its standard errors below and above that."""

_NEGLIGIBLE = 0.002
"""The least likely fits, up to so much weight together, hardly move a limit and are not evaluated."""
_UNDISPUTED = 0.95
"""A quantity that exists under so much of the weight passes without a warning."""


@attrs.frozen(unsafe_hash=False)
class Member:
    """One family's part in an average: its weight, its fitted lifetime and the covariance of that."""

    family: str
    weight: float
    lifetime: Lifetime
    covariance: Covariance

    @functools.cached_property
    def _delta_method(self) -> DeltaMethod:
        return DeltaMethod.of(self.lifetime, self.covariance)


@attrs.frozen(repr=False, unsafe_hash=False)
class WeightedModels(IntervalMethods):
    """An average without its data, as a model file holds it."""

    members: tuple[Member, ...]

    def delta_interval(self, quantity: Quantity, *, level: float = 0.95, positive: bool = True) -> Interval:
        """Return the estimate and the limits for any function of the lifetime.

        Each fit gives a normal distribution for the quantity, or for its logarithm if it is `positive`. The estimate is
        the median of their weighted mixture, and the limits are its quantiles. An upper limit may be infinite.

        Examples
        --------
        >>> found = mf.average([12, 31, 45, 58, 77, 104], ["exponential", "weibull", "lognormal"])
        >>> found.delta_interval(lambda life: life.ppf(0.1))
        14.57 (95% average interval: 3.306 to 43.62)
        """

        def normal(member: Member) -> _Normal:
            value, error = member._delta_method.value_and_error(quantity, positive=positive)
            return value, error, error

        with one_warning():
            normals = _wherever_it_exists(normal, self.members)
        return self._mixed(normals, level, positive)

    def _mixed(self, normals: Sequence[_Normal | None], level: float, positive: bool) -> Interval:
        """Mix the members' distributions for a quantity. That of a member without the quantity is None."""
        tail = pointwise_tail("average", level)
        present = [(member.weight, each) for member, each in zip(self.members, normals, strict=True) if each]
        shape = present[0][1][0].shape
        weights = np.array([weight for weight, each in present if each[0].shape == shape])
        values, below, above = np.stack([each for _, each in present if each[0].shape == shape], axis=1)
        support = np.tensordot(weights, ~np.isnan(values), axes=1)
        if (disputed := (support > 0) & (support < _UNDISPUTED)).any():
            warn_accuracy(
                f"average: the quantity exists only under fits with {support[disputed].min():.0%} of the weight, "
                "so the data leave its existence in doubt; the interval is that of those fits"
            )
        with np.errstate(all="ignore"):
            centres = np.log(values) if positive else values
            found = normal_mixture_quantile(weights, centres, below, above, np.array([0.5, tail, 1 - tail]))
            estimate, low, high = np.exp(found) if positive else found
        return Interval._of(estimate, low, high, level, "average")


def _wherever_it_exists(function: Callable[[_T], _Normal], members: Iterable[_T]) -> list[_Normal | None]:
    """Apply a function to each member. A quantity such as a change point may exist under some families only."""
    results: list[_Normal | None] = []
    refusals = []
    for member in members:
        try:
            results.append(function(member))
        except ParameterError:
            raise
        except (ValueError, LookupError) as error:
            results.append(None)
            refusals.append(error)
    if len(refusals) == len(results):
        raise refusals[0]
    return results


@attrs.frozen(repr=False, unsafe_hash=False)
class Average(WeightedModels):
    """Fits of several families, each weighted by how well the data support it. `average` makes it.

    Attributes
    ----------
    members : tuple
        The ``family``, ``weight``, ``lifetime`` and ``covariance`` of the fits behind the intervals: all but the least
        likely, which together have under 0.2 % of the weight.
    fits : tuple of Fit
        Every fit that has a weight, the greatest first.
    weights : dict
        By family, in the same order. They sum to 1.
    left_out : dict
        The reason why each other family takes no part.
    """

    fits: tuple[Fit, ...]
    weights: dict[str, float]
    left_out: dict[str, str]

    def __repr__(self) -> str:
        weights = ", ".join(f"{member.family} {self.weights[member.family]:.3f}" for member in self.members)
        return f"Average({weights})"

    def __getitem__(self, family: str) -> Fit:
        """Return a family's fit."""
        for fit in self.fits:
            if fit.family == family:
                return fit
        raise KeyError(f"{family}: {self.left_out.get(family, 'not among the families averaged')}")

    @property
    def leader(self) -> Fit:
        """The fit with the greatest weight."""
        return self.fits[0]

    @property
    def data(self) -> LifeData:
        """What was fitted."""
        return self.leader.data

    def profile_interval(self, name: Quantity, *, level: float = 0.95) -> Interval:
        """Return limits for a positive function of the lifetime, from each fit's likelihood-ratio limits.

        It is `delta_interval`, with each fit's normal stretched on either side to reach those limits. It is far slower.
        """
        if isinstance(name, str):
            raise ParameterError(
                f"average: a parameter belongs to one family; use .leader.profile_interval({name!r}), "
                "or pass a function such as lambda life: life.mrl(0)"
            )
        score = normal_score("average", level)

        def two_piece_normal(fit: Fit) -> _Normal:
            found = fit.profile_interval(name, level=level)
            value = np.asarray(found.estimate)
            if (value < 0).any():
                raise ParameterError(f"average: the quantity is negative ({value.min():g}); use delta_interval")
            with np.errstate(all="ignore"):
                return value, np.log(value / found.low) / score, np.log(found.high / value) / score

        with one_warning():
            normals = _wherever_it_exists(two_piece_normal, self.fits[: len(self.members)])
        return self._mixed(normals, level, positive=True)


def average(
    data_or_comparison: Any,
    families: Iterable[str | type] | None = None,
    *,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Average:
    """Weigh many families on one data set, for answers that do not take any one of them to be true.

    A fit's weight is proportional to exp(-BIC / 2), with the number of failures as the sample size. A fit is left out
    if it has no standard errors, if an end of its support was estimated, or if it has a steep mode that rests on fewer
    than five failures.

    Parameters
    ----------
    data_or_comparison : LifeData, array_like, scipy.stats.CensoredData or Comparison
    families, executor, progress : optional
        As in `compare`.

    Raises
    ------
    FitError
        If no fit can take part.

    Examples
    --------
    >>> found = mf.average([12, 31, 45, 58, 77, 104], ["exponential", "weibull", "lognormal"])
    >>> found
    Average(weibull 0.452, exponential 0.281, lognormal 0.266)
    >>> found.mrl_interval(40)
    38.53 (95% average interval: 16.19 to 105.4)
    """
    comparison = data_or_comparison
    if not isinstance(comparison, Comparison):
        comparison = compare(data_or_comparison, families, executor=executor, progress=progress)
    elif families is not None:
        raise ParameterError("average: a comparison already has its families; give them to compare")
    ranked = sorted((fit for fit in comparison.fits if fit.converged), key=lambda fit: round(_bic(fit), 6))
    with hold_accuracy_warnings():
        excluded = objections(ranked, list(map(_bic, ranked)))
    left_out = excluded | {fit.family: fit.problem for fit in comparison.fits if fit.problem} | comparison.left_out
    fits = tuple(fit for fit in ranked if fit.family not in excluded)
    if not fits:
        reasons = "; ".join(f"{family}: {reason}" for family, reason in left_out.items())
        raise FitError(f"average: no fit can take part. {reasons}")
    weights = np.exp([(_bic(fits[0]) - _bic(fit)) / 2 for fit in fits])
    weights /= weights.sum()
    evaluated = weights[weights[::-1].cumsum()[::-1] > _NEGLIGIBLE]
    members = tuple(
        Member(fit.family, weight, fit.lifetime, fit.covariance)
        for fit, weight in zip(fits, (evaluated / evaluated.sum()).tolist(), strict=False)
        if fit.covariance
    )
    return Average(members, fits, dict(zip((fit.family for fit in fits), weights.tolist(), strict=True)), left_out)


def _bic(fit: Fit) -> float:
    """Survivors say little about a family's form, so the sample size is the number of failures."""
    return len(fit.estimated) * math.log(max(fit.data.failures, 2)) - 2 * fit.loglik
