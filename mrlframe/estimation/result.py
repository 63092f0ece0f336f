"""`Fit`: an estimated lifetime, how well it fits, and how uncertain it is."""

import functools
import math

import attrs
import numpy as np
from numpy.typing import ArrayLike

from mrlframe.errors import FitError, ParameterError, hold_accuracy_warnings, warn_accuracy
from mrlframe.estimation.data import LifeData
from mrlframe.estimation.interval_methods import IntervalMethods
from mrlframe.estimation.intervals import Covariance, DeltaMethod, Interval, Quantity, evaluate, moved, normal_score
from mrlframe.estimation.mle import information
from mrlframe.estimation.mle.likelihood_contour import Contour
from mrlframe.estimation.mle.model_spec import ModelSpec
from mrlframe.estimation.mle.multistart import Estimate, Refit
from mrlframe.estimation.mle.parameter_space import ParameterSpace
from mrlframe.estimation.mle.prepared_data import PreparedData
from mrlframe.estimation.mle.profile_likelihood import ProfileLikelihood
from mrlframe.estimation.mle.quantity_profile import quantity_limits
from mrlframe.estimation.mle.rows import oldest
from mrlframe.lifetime.arrays import elementwise
from mrlframe.lifetime.lifetime import Lifetime, Values
from mrlframe.protocol import Array


@attrs.frozen(repr=False, unsafe_hash=False)
class Fit(IntervalMethods):
    """A maximum-likelihood fit, as `fit`, `fit_mixture`, `compare` and `fit_groups` make it.

    Attributes
    ----------
    data : LifeData
        What was fitted.

    Examples
    --------
    >>> fit = mf.fit([12, 31, 45, 58, 77, 104], "weibull")
    >>> fit.converged, round(fit.aic, 2)
    (True, 61.24)
    >>> fit.mrl_interval(40)
    31.25 (95% delta interval: 15.5 to 63.02)
    """

    data: LifeData
    _spec: ModelSpec
    _fixed: dict[str, float]
    _estimate: Estimate

    def __repr__(self) -> str:
        params = ", ".join(f"{name}={value:.6g}" for name, value in self.params.items())
        verdict = "" if self.converged else f"; NOT CONVERGED: {self.problem}"
        return f"Fit({self.family}: {params}; loglik={self.loglik:.3f}, aic={self.aic:.3f}{verdict})"

    @property
    def family(self) -> str:
        """The family's name; for a mixture, the names joined by " + "."""
        return self._spec.name

    @functools.cached_property
    def lifetime(self) -> Lifetime:
        """The fitted distribution."""
        return self._spec.lifetime(self.params)

    @property
    def params(self) -> dict[str, float]:
        """Every parameter by name, the fixed ones too."""
        return dict(self._estimate.params)

    @property
    def estimated(self) -> tuple[str, ...]:
        """The names of the parameters that were not fixed."""
        return tuple(name for name in self._spec.domains if name not in self._fixed)

    @property
    def at_bound(self) -> tuple[str, ...]:
        """The estimated parameters that lie on an included end of their domain, such as a rate of exactly 0."""
        params, domains = self._estimate.params, self._spec.domains
        return tuple(name for name in self.estimated if params[name] in domains[name].included_ends)

    @property
    def _whole_numbers(self) -> dict[str, float]:
        return {name: self.params[name] for name in self.estimated if self._spec.domains[name].whole}

    @property
    def converged(self) -> bool:
        """Whether the parameters are a maximum. If not, they are only where the search stopped."""
        return self.problem is None

    @property
    def problem(self) -> str | None:
        """Why the fit has not converged, or None."""
        return self._estimate.problem

    @property
    def loglik(self) -> float:
        """The log-likelihood, with densities in the data's own unit of time."""
        return self._estimate.loglik

    @property
    def aic(self) -> float:
        """Akaike's criterion, 2 k - 2 loglik for k estimated parameters."""
        return 2 * len(self.estimated) - 2 * self.loglik

    @property
    def aicc(self) -> float:
        """The AIC corrected for a sample of n units, by 2 k (k + 1) / (n - k - 1); infinite for n <= k + 1."""
        k, n = len(self.estimated), self.data.units
        return self.aic + 2 * k * (k + 1) / (n - k - 1) if n > k + 1 else math.inf

    @property
    def bic(self) -> float:
        """Schwarz's criterion, k log n - 2 loglik for n units."""
        return len(self.estimated) * math.log(self.data.units) - 2 * self.loglik

    @functools.cached_property
    def covariance(self) -> Covariance | None:
        """The inverse of the observed information, for the estimated parameters that are not `at_bound`.

        It is None if the fit has not converged, or if the maximum lies against an end of the support or a rule of the
        family, where the likelihood has no curvature.
        """
        if not self.converged:
            return None
        with np.errstate(all="ignore"), hold_accuracy_warnings():
            space = self._space().holding({name: self.params[name] for name in self.at_bound})
            matrix = information.covariance(space, self.params)
        return None if matrix is None else Covariance(list(space.free), matrix)

    @property
    def standard_errors(self) -> dict[str, float]:
        """The standard error of each estimated parameter; NaN for one that is not in the `covariance`."""
        known = self.covariance.standard_errors if self.covariance else {}
        return {name: known.get(name, math.nan) for name in self.estimated}

    def wald_interval(self, name: str, *, level: float = 0.95) -> Interval:
        """Return a parameter's interval from its standard error: on the log scale if positive, the logit if a share.

        Examples
        --------
        >>> mf.fit([12, 31, 45, 58, 77, 104], "weibull").wald_interval("shape")
        1.874 (95% wald interval: 0.9769 to 3.596)
        """
        self._require_estimated(name)
        if name in self.at_bound:
            raise FitError(
                f"{self.family}: {name} is on its bound, where it has no standard error; use profile_interval"
            )
        half = normal_score(self.family, level) * self._usable_covariance().standard_errors[name]
        value, domain = self.params[name], self._spec.domains[name]
        return Interval(value, moved(domain, value, -half), moved(domain, value, half), level, "wald")

    def profile_interval(self, name: str | Quantity, *, level: float = 0.95) -> Interval:
        """Return likelihood-ratio limits: the values that a likelihood-ratio test does not reject.

        With few failures they hold the truth more often than limits from a standard error. Where the likelihood never
        falls far enough, the limit is the end of the parameter's domain, or of the function's range.

        Parameters
        ----------
        name : str or callable
            A parameter's name, or any function of the lifetime that returns a number or an array.
        level : float, optional

        Examples
        --------
        >>> fit = mf.fit([12, 31, 45, 58, 77, 104], "weibull")
        >>> fit.profile_interval("shape")
        1.874 (95% profile interval: 0.8729 to 3.326)
        >>> fit.profile_interval(lambda life: life.ppf(0.1))
        18.47 (95% profile interval: 3.509 to 38.29)
        """
        if not isinstance(name, str):
            return self._profile_of_quantity(name, level)
        self._require_estimated(name)
        self._require_converged()
        if self.covariance is None:
            warn_accuracy(
                f"{self.family}: the maximum lies against an end of the support or a rule of the family, "
                "where a profile interval covers less often than its level says"
            )
        score, error = normal_score(self.family, level), self.standard_errors[name]
        with np.errstate(all="ignore"), hold_accuracy_warnings():
            profile = ProfileLikelihood(self._space(), self.params, self.loglik, name)
            low, high = (profile.limit(score, side, error if error > 0 else None) for side in (-1, 1))
        return Interval(self.params[name], low, high, level, "profile")

    def _profile_of_quantity(self, quantity: Quantity, level: float) -> Interval:
        score, value = normal_score(self.family, level), evaluate(quantity, self.lifetime)
        self._require_converged()
        if self.covariance is None:
            raise FitError(
                f"{self.family}: the maximum lies against an end of the support or a rule of the family, "
                "where likelihood-ratio limits are found only for a parameter, by its name"
            )
        self._warn_of_whole_numbers()
        contour = self._contour(level)
        low, high = (
            contour.limits(quantity, value) if contour else quantity_limits(self._space(), self.params, quantity, score)
        )
        if (lost := (np.isnan(low) | np.isnan(high)) & ~np.isnan(value)).any():
            warn_accuracy(
                f"{self.family}: the likelihood could not be followed to a limit for a quantity of "
                f"{value[lost][0]:g}, which does not vary smoothly with the parameters there; use the bootstrap"
            )
        return Interval._of(value, low, high, level, "profile")

    @functools.cached_property
    def _contours(self) -> dict[float, Contour | None]:
        return {}

    def _contour(self, level: float) -> Contour | None:
        """Return the likelihood contour, if there is one. With it, many likelihood-ratio limits cost little."""
        if level not in self._contours:
            self._contours[level] = Contour.of(self._space(), self.params, normal_score(self.family, level))
        return self._contours[level]

    def delta_interval(self, quantity: Quantity, *, level: float = 0.95, positive: bool = True) -> Interval:
        """Return the interval for any function of the lifetime. See `mrlframe.delta_interval`.

        Examples
        --------
        >>> mf.fit([12, 31, 45, 58, 77, 104], "weibull").delta_interval(lambda life: life.median())
        50.48 (95% delta interval: 30.53 to 83.46)
        """
        self._usable_covariance()
        return self._delta_method.interval(quantity, level=level, positive=positive)

    @functools.cached_property
    def _delta_method(self) -> DeltaMethod:
        assert self.covariance is not None
        return DeltaMethod.of(self.lifetime, self.covariance)

    def extrapolated_share(self, t: ArrayLike) -> Values:
        """Return the share of the MRL at the ages `t` that is lived beyond the last observation.

        That share rests on the family's tail, which no unit has shown. It is 1 for an infinite MRL.

        Examples
        --------
        >>> mf.fit([12, 31, 45, 58, 77, 104], "weibull").extrapolated_share([0, 80, 200]).round(2)
        array([0.02, 0.3 , 1.  ])
        """
        return elementwise(self.family, lambda t: share_beyond(self.lifetime, t, oldest(self.data)), t=t)

    def _refit(self) -> Refit:
        return Refit(self._spec, self._fixed, self.params)

    def _space(self) -> ParameterSpace:
        return ParameterSpace(self._spec, PreparedData(self.data), self._fixed | self._whole_numbers)

    def _require_estimated(self, name: str) -> None:
        self._spec.require_known(name)
        if name in self._fixed:
            raise ParameterError(f"{self.family}: {name} was fixed at {self._fixed[name]:g}, so it has no interval")
        if name in self._whole_numbers:
            raise FitError(f"{self.family}: {name} is a whole number, and has no standard error; use the bootstrap")
        self._warn_of_whole_numbers()

    def _warn_of_whole_numbers(self) -> None:
        if self._whole_numbers:
            warn_accuracy(
                f"{self.family}: the interval takes the whole number {' and '.join(self._whole_numbers)} as known, "
                "and may be too narrow; the bootstrap does not"
            )

    def _require_converged(self) -> None:
        if not self.converged:
            raise FitError(f"{self.family}: there is no estimate to work from, as {self.problem}")

    def _usable_covariance(self) -> Covariance:
        self._require_converged()
        if self.covariance is None:
            raise FitError(
                f"{self.family}: the maximum lies against an end of the support or a rule of the family, "
                "where there are no standard errors; see profile_interval"
            )
        if self.at_bound:
            warn_accuracy(
                f"{self.family}: the interval takes {' and '.join(self.at_bound)} as known to lie on the bound, "
                "and may be too narrow; the bootstrap does not"
            )
        self._warn_of_whole_numbers()
        return self.covariance


def share_beyond(life: Lifetime, t: Array, last: float) -> Array:
    """Return the share of the MRL at the ages `t` that is lived beyond the age `last`."""
    whole, early = life.mrl(t), np.minimum(t, last)
    with np.errstate(all="ignore"):
        later = np.exp(life.cumhazard(early) - life.cumhazard(last)) * life.mrl(last)
        return np.where((t >= last) | (whole == np.inf), 1.0, np.minimum(later / whole, 1.0))


def as_fit(owner: str, fit: object, *, converged: bool = True) -> Fit:
    """Return `fit`, if it is a fit and, where that is needed, has converged."""
    if not isinstance(fit, Fit):
        raise ParameterError(f"{owner}: expected a fit, such as fit(data, 'weibull'), got {fit!r:.80}")
    if converged:
        fit._require_converged()
    return fit
