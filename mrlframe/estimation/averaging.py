"""Model averaging: estimates and confidence limits that allow for the choice of family."""

import functools
import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias

import attrs
import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

from mrlframe.errors import FitError, ParameterError, hold_accuracy_warnings, one_warning, warn_accuracy
from mrlframe.estimation.comparison import Comparison, compare
from mrlframe.estimation.data import LifeData
from mrlframe.estimation.eligibility import criterion, objections
from mrlframe.estimation.interval_methods import IntervalMethods, restricted_mrl_interval
from mrlframe.estimation.intervals import Covariance, DeltaMethod, Interval, Quantity, normal_score, pointwise_tail
from mrlframe.estimation.mle.rows import oldest
from mrlframe.estimation.result import Fit
from mrlframe.estimation.tasks import Executor, Progress
from mrlframe.lifetime.lifetime import Lifetime
from mrlframe.numerics.normal_mixture import normal_mixture_quantile
from mrlframe.numerics.roots import find_roots
from mrlframe.protocol import Array

Normal: TypeAlias = tuple[Array, Array, Array]
"""A quantity's value, and its standard errors below and above that."""

_NEGLIGIBLE = 2 * math.log(1000)
"""A fit so far behind in its BIC has a thousandth of the leader's weight. It hardly moves a limit, and is not used."""
_MAJOR = 0.25
"""A fit with less weight needs its standard errors to three digits only."""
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
        return DeltaMethod.of(self.lifetime, self.covariance, one_sided=self.weight < _MAJOR)

    def value_and_error(self, quantity: Quantity, *, positive: bool) -> tuple[Array, Array]:
        """Return a quantity and its standard error, which is that of its logarithm if it is `positive`."""
        return self._delta_method.value_and_error(quantity, positive=positive)


@attrs.frozen
class Observed:
    """The ages by which the first and the last failure had occurred, and the greatest age at which a unit was seen."""

    first_failure: float
    last_failure: float
    oldest: float

    @classmethod
    def of(cls, data: LifeData) -> "Observed":
        """Read them from data that have a failure."""
        ages = data.upper[(data.upper < np.inf) & (data.count > 0)]
        return cls(float(ages.min()), float(ages.max()), oldest(data))


@attrs.frozen(repr=False, unsafe_hash=False)
class WeightedModels(IntervalMethods):
    """An average without its data, as a model file holds it."""

    members: tuple[Member, ...]
    observed: Observed

    def __repr__(self) -> str:
        return f"Average({', '.join(f'{member.family} {member.weight:.3f}' for member in self.members)})"

    @property
    def lifetime(self) -> Lifetime:
        """The leader's lifetime, for wherever one distribution is needed."""
        return self.members[0].lifetime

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

        def normal(member: Member) -> Normal:
            value, error = member.value_and_error(quantity, positive=positive)
            return value, error, error

        with one_warning():
            normals = _wherever_it_exists(normal, self.members)
        return self._mixed(normals, level, positive)

    def mrl_interval(self, t: ArrayLike, *, horizon: ArrayLike | None = None, level: float = 0.95) -> Interval:
        """Return the estimate and pointwise limits for the MRL at the ages `t`. At age 0 that is the MTTF.

        Where the estimate reaches past the data, the lower limit is at least that of the life within them.
        It is never more than the greatest age in the data.
        """
        if horizon is not None:
            return restricted_mrl_interval(self, t, horizon, level)
        found = IntervalMethods.mrl_interval(self, t, level=level)
        ages, low = np.asarray(t, dtype=float), np.array(found.low)
        if (short := self._understated(ages, found)).any():
            low[short] = np.fmax(
                low[short], restricted_mrl_interval(self, ages[short], self.observed.oldest, level).low
            )
        return self._with_lower_limit(found, low)

    def residual_quantile_interval(self, t: ArrayLike, p: ArrayLike, *, level: float = 0.95) -> Interval:
        """Return the estimate and pointwise limits for the extra time in which a share `p` of the survivors fail.

        At age 0 and with ``p=0.1`` that is the B10 life. Where the estimate reaches past the data, the lower limit is
        at least the time that `sf_interval` shows so many to survive within them.
        """
        found = IntervalMethods.residual_quantile_interval(self, t, p, level=level)
        ages, shares = np.broadcast_arrays(np.asarray(t, dtype=float), np.asarray(p, dtype=float))
        low = np.array(found.low)
        if (short := self._understated(ages, found)).any():
            with np.errstate(all="ignore"), hold_accuracy_warnings():
                low[short] = self._time_survived(ages[short], shares[short], low[short], level)
        return self._with_lower_limit(found, low)

    def _with_lower_limit(self, found: Interval, low: Array) -> Interval:
        """Return the interval of a remaining life, which is not vouched for beyond the span of ages that was watched.

        Every family carries on as it began, so none allows for a failure mode that no unit is old enough to show.
        """
        low = np.minimum(low, self.observed.oldest)
        return Interval._of(np.asarray(found.estimate), low, found.high, found.level, found.method)

    def _understated(self, ages: Array, found: Interval) -> NDArray[np.bool_]:
        """Tell where a lower limit lies within the data only because it mirrors the doubt about the tail beyond."""
        seen = self.observed.oldest - ages
        return np.asarray((found.low < seen) & (seen < found.estimate))

    def _time_survived(self, ages: Array, shares: Array, least: Array, level: float) -> Array:
        """Return the times, from `least` up to the end of the data, by which the `shares` may just have failed."""
        tail = pointwise_tail("average", level)

        def excess(times: Array, which: NDArray[np.intp]) -> Array:
            start, needed, chance = ages[which], -np.log1p(-shares[which]), np.full_like(times, -tail)
            for member in self.members:
                gain, error = member.value_and_error(
                    lambda life: np.diff(life.cumhazard([start, start + times]), axis=0)[0], positive=True
                )
                scores = np.log(gain / needed) / np.where(error > 0, error, 1.0)
                chance += member.weight * scipy.special.ndtr(scores)
            return chance

        most, everyone = self.observed.oldest - ages, np.arange(ages.size)
        before, after = excess(least, everyone), excess(most, everyone)
        times = np.where((before < 0) & (after <= 0), most, least)
        inner = np.flatnonzero((before < 0) & (after > 0))
        ends, values = (least[inner], most[inner]), (before[inner], after[inner])
        times[inner] = find_roots(lambda x, which: excess(x, inner[which]), ends, values, tolerance=1e-5)
        return times

    def _mixed(self, normals: Sequence[Normal | None], level: float, positive: bool) -> Interval:
        """Mix the members' distributions for a quantity. That of a member without the quantity is None."""
        present = [(member.weight, each) for member, each in zip(self.members, normals, strict=True) if each]
        alike = [(weight, each) for weight, each in present if each[0].shape == present[0][1][0].shape]
        support = np.asarray(sum(weight * ~np.isnan(each[0]) for weight, each in alike))
        if (disputed := (support > 0) & (support < _UNDISPUTED)).any():
            warn_accuracy(
                f"average: the quantity exists only under fits with {support[disputed].min():.0%} of the weight, "
                "so the data leave its existence in doubt; the interval is that of those fits"
            )
        return mixed_interval(alike, level, positive=positive)


def mixed_interval(weighted: Sequence[tuple[float, Normal]], level: float, *, positive: bool = True) -> Interval:
    """Return the median and the limits of a mixture of normals, which are on the log scale if `positive`."""
    tail = pointwise_tail("average", level)
    weights = np.array([weight for weight, _ in weighted])
    values, below, above = np.stack([normal for _, normal in weighted], axis=1)
    with np.errstate(all="ignore"):
        centres = np.log(values) if positive else values
        found = normal_mixture_quantile(weights, centres, below, above, np.array([0.5, tail, 1 - tail]))
        estimate, low, high = np.exp(found) if positive else found
    return Interval._of(estimate, low, high, level, "average")


def _wherever_it_exists(function: Callable[[Member], Normal], members: Iterable[Member]) -> list[Normal | None]:
    """Apply a function to each member. A quantity such as a change point may exist under some families only."""
    results: list[Normal | None] = []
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
        The ``family``, ``weight``, ``lifetime`` and ``covariance`` of each fit behind the intervals, the leader first.
        A fit with under a thousandth of the leader's weight is not among them.
    observed : object
        The ages of the ``first_failure``, the ``last_failure`` and the ``oldest`` unit.
    """

    _comparison: Comparison

    @functools.cached_property
    def left_out(self) -> dict[str, str]:
        """The reason why each family that has no weight takes no part."""
        return _left_out(self._comparison)

    @property
    def fits(self) -> tuple[Fit, ...]:
        """Every fit that has a weight, the greatest first."""
        return tuple(fit for fit in _ranked(self._comparison) if fit.family not in self.left_out)

    @property
    def weights(self) -> dict[str, float]:
        """The weight of each of the `fits`, by family. They sum to 1."""
        return _weights(self.fits)

    def __getitem__(self, family: str) -> Fit:
        """Return a family's fit."""
        if all(member.family != family for member in self.members) and family in self.left_out:
            raise KeyError(f"{family}: {self.left_out[family]}")
        return self._comparison[family]

    @property
    def leader(self) -> Fit:
        """The fit with the greatest weight."""
        return self._comparison[self.members[0].family]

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

        def two_piece_normal(member: Member) -> Normal:
            found = self._comparison[member.family].profile_interval(name, level=level)
            value = np.asarray(found.estimate)
            if (value < 0).any():
                raise ParameterError(f"average: the quantity is negative ({value.min():g}); use delta_interval")
            with np.errstate(all="ignore"):
                return value, np.log(value / found.low) / score, np.log(found.high / value) / score

        with one_warning():
            normals = _wherever_it_exists(two_piece_normal, self.members)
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
    ranked = _ranked(comparison)
    verdicts = objections(ranked, _NEGLIGIBLE)
    sound = [fit for fit in ranked if fit.family in verdicts and verdicts[fit.family] is None]
    if not sound:
        reasons = "; ".join(f"{family}: {reason}" for family, reason in _left_out(comparison).items())
        raise FitError(f"average: no fit can take part. {reasons}")
    used = [fit for fit in sound if criterion(fit) <= criterion(sound[0]) + _NEGLIGIBLE]
    weights = _weights(used)
    members = (Member(fit.family, weights[fit.family], fit.lifetime, fit.covariance) for fit in used if fit.covariance)
    return Average(tuple(members), Observed.of(sound[0].data), comparison)


def _ranked(comparison: Comparison) -> list[Fit]:
    # Two forms of one model keep their order whatever the rounding.
    return sorted((fit for fit in comparison.fits if fit.converged), key=lambda fit: round(criterion(fit), 6))


def _weights(ranked: Sequence[Fit]) -> dict[str, float]:
    odds = {fit.family: math.exp((criterion(ranked[0]) - criterion(fit)) / 2) for fit in ranked}
    return {family: each / sum(odds.values()) for family, each in odds.items()}


def _left_out(comparison: Comparison) -> dict[str, str]:
    reasons = objections(_ranked(comparison)) | {fit.family: fit.problem for fit in comparison.fits if fit.problem}
    return {family: reason for family, reason in reasons.items() if reason} | comparison.left_out
