"""`Regression`: life as a function of covariates, with limits for each unit."""

import functools
import math
from typing import Any

import attrs
import numpy as np
import scipy
from numpy.typing import ArrayLike

from mrlframe.errors import ExtrapolationWarning, FitError, ParameterError, suggestion, warn, warn_accuracy
from mrlframe.estimation.data import LifeData
from mrlframe.estimation.intervals import Covariance, DeltaMethod, Interval, Quantity, moved, normal_score
from mrlframe.estimation.likelihood_ratio import LikelihoodRatioTest
from mrlframe.estimation.mle.model_spec import ModelSpec
from mrlframe.estimation.mle.multistart import estimate
from mrlframe.estimation.mle.prepared_data import PreparedData
from mrlframe.estimation.regression.design import Columns
from mrlframe.estimation.regression.effects import TIME, UnitFunction
from mrlframe.estimation.regression.equation import BASELINE, Equation
from mrlframe.estimation.regression.extrapolation import extrapolations
from mrlframe.estimation.regression.sample import Sample
from mrlframe.estimation.regression.search import Search
from mrlframe.lifetime.arrays import as_floats
from mrlframe.lifetime.evaluation.evaluator import Evaluator
from mrlframe.lifetime.lifetime import Lifetime, Values
from mrlframe.protocol import Array


@attrs.frozen(repr=False, unsafe_hash=False)
class Regression:
    """Life as a function of covariates, as `regress` fits it and `load` reads it. It prints as a table.

    A method's `covariates` are a data frame or a dict, with the columns that the terms use. Each is one value or one
    for each unit, and they broadcast with the ages. A value outside those seen gives an `ExtrapolationWarning`; for a
    stress under ``arrhenius`` or ``log``, only the first time.

    Attributes
    ----------
    loglik : float
        The log-likelihood, with densities in the data's own unit of time.
    units, failures : float
        How many the fit rests on.
    problem : str or None
        Why the fit has not converged.

    Examples
    --------
    >>> hours, celsius = [900, 1500, 2300, 410, 620, 950, 130, 240, 330], [80] * 3 + [100] * 3 + [120] * 3
    >>> model = mf.regress(hours, "weibull", {"celsius": celsius}, terms=["arrhenius(celsius)"])
    >>> model.mrl_interval([0, 500], {"celsius": [85, 100]})
    [1274, 217.8] (95% delta interval: [935.1, 135.8] to [1736, 349.2])
    """

    _equation: Equation
    loglik: float
    units: float
    failures: float
    _fixed: tuple[str, ...] = ()
    problem: str | None = None
    _sample: Sample | None = attrs.field(default=None, eq=False)
    _stresses_noted: set[str] = attrs.field(factory=set, eq=False, init=False)

    def __repr__(self) -> str:
        return "\n".join([*self._heading(), *self._table()])

    def _heading(self) -> list[str]:
        return [
            f"Regression({self.family}, {self._equation.effect.title}; {self.units:,.10g} units, "
            f"{self.failures:,.10g} failures; loglik={self.loglik:.3f}, aic={self.aic:.3f})",
            f"baseline, at the mean covariates: {self.baseline!r}",
            *[f"NOT CONVERGED: {self.problem}"] * (not self.converged),
        ]

    def _table(self) -> list[str]:
        rows = [["term", "coefficient", "std. error", "z", "p", self._equation.effect.ratio, "95% limits"]]
        for (name, value), error in zip(self.coefficients.items(), self.standard_errors.values(), strict=True):
            (z, p), half = self._wald_test(name), normal_score(self.family, 0.95) * error
            with np.errstate(over="ignore"):
                ratio, low, high = np.exp([value, value - half, value + half])
            numbers = f"{value:.5g} {error:.4g} {z:.2f} {p:.2g} {ratio:.4g}"
            rows.append([name, *numbers.split(), f"{low:.4g} to {high:.4g}"])
        first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
        return ["  ".join([name.ljust(first), *map(str.rjust, cells, widths)]) for name, *cells in rows]

    def _wald_test(self, name: str) -> tuple[float, float]:
        """Return a coefficient in standard errors, and the chance of one so far from 0."""
        z = self.coefficients[name] / (self.standard_errors[name] or math.nan)
        return z, math.erfc(abs(z) / math.sqrt(2))

    @property
    def family(self) -> str:
        """The baseline's family."""
        return self.baseline.name

    @property
    def effect(self) -> str:
        """``"time"`` or ``"hazard"``."""
        return self._equation.effect.name

    @property
    def terms(self) -> tuple[str, ...]:
        """The terms, in order."""
        return tuple(map(str, self._equation.design.terms))

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of the columns that the terms use."""
        return tuple(self._equation.design.covariates)

    @property
    def baseline(self) -> Lifetime:
        """The lifetime of a unit with every term at its mean over the units of the fit."""
        return self._equation.baseline

    @property
    def coefficients(self) -> dict[str, float]:
        """Each term's effect on log life or log hazard. A level after a category's first has one, as ``site[quay]``."""
        return dict(zip(self._equation.design.names, self._equation.coefficients, strict=True))

    @property
    def standard_errors(self) -> dict[str, float]:
        """The standard error of each coefficient; NaN if the fit has not converged."""
        known = self.covariance.standard_errors if self.covariance else {}
        return {name: known.get(name, math.nan) for name in self.coefficients}

    @property
    def covariance(self) -> Covariance | None:
        """Of the baseline's parameters, named as ``baseline.shape``, and the coefficients; None if not converged."""
        return self._equation.covariance

    @property
    def converged(self) -> bool:
        """Whether the estimate is a maximum. If not, it is only where the search stopped."""
        return self.problem is None

    @property
    def _size(self) -> int:
        return len(self.baseline.params) - len(self._fixed) + len(self._equation.coefficients)

    @property
    def aic(self) -> float:
        """Akaike's criterion, 2 k - 2 loglik for k estimated parameters and coefficients."""
        return 2 * self._size - 2 * self.loglik

    @property
    def bic(self) -> float:
        """Schwarz's criterion, k log n - 2 loglik for n units."""
        return self._size * math.log(self.units) - 2 * self.loglik

    def at(self, covariates: Any) -> Lifetime:
        """Return the lifetime of a unit with these covariates, one value for each column."""
        return self._equation.effect.lifetime(self.baseline, self._equation.predictors(self._one(covariates)).item())

    def linear_predictor(self, covariates: Any) -> Values:
        """Return the logarithm of each unit's life ratio, or hazard ratio, to the `baseline`."""
        return _plain(self._equation.predictors(self._read(covariates)))

    def mrl(self, t: ArrayLike, covariates: Any) -> Values:
        """Return each unit's mean residual life at its age `t`."""
        return _plain(self._equation.values(self._equation.effect.mrl, self._read(covariates), t=t))

    def mrl_interval(self, t: ArrayLike, covariates: Any, *, level: float = 0.95) -> Interval:
        """Return each unit's mean residual life with its delta-method limits."""
        return self._uncertain().interval(self._equation.effect.mrl, self._read(covariates), level, t=t)

    def residual_quantile(self, t: ArrayLike, p: ArrayLike, covariates: Any) -> Values:
        """Return the extra time from age `t` within which each unit fails with the chance `p`."""
        return _plain(self._equation.values(self._residual_quantile, self._read(covariates), t=t, p=p))

    def residual_quantile_interval(
        self, t: ArrayLike, p: ArrayLike, covariates: Any, *, level: float = 0.95
    ) -> Interval:
        """Return `residual_quantile` with its delta-method limits. At age 0 and with ``p=0.1`` that is the B10 life."""
        return self._uncertain().interval(self._residual_quantile, self._read(covariates), level, t=t, p=p)

    def failure_probability(self, t: ArrayLike, within: ArrayLike, covariates: Any) -> Values:
        """Return the chance that each unit, working at its age `t`, fails `within` so much more time."""
        return _plain(-np.expm1(-self._equation.values(self._increment, self._read(covariates), t=t, within=within)))

    def failure_probability_interval(
        self, t: ArrayLike, within: ArrayLike, covariates: Any, *, level: float = 0.95
    ) -> Interval:
        """Return `failure_probability` with limits that are found for log H, and so stay within 0 and 1."""
        # Where no time passes there is no hazard, and so no logarithm. Any time stands in.
        none = as_floats(self.family, "within", within) == 0
        extra = np.where(none, self.baseline.median(), within) if none.any() else within
        gain = self._uncertain().interval(self._increment, self._read(covariates), level, t=t, within=extra)
        estimate, low, high = (np.where(none, 0.0, -np.expm1(-each)) for each in (gain.estimate, gain.low, gain.high))
        return Interval._of(estimate, low, high, level, gain.method)

    def delta_interval(
        self, quantity: Quantity, covariates: Any, *, level: float = 0.95, positive: bool = True
    ) -> Interval:
        """Return the interval for any function of the lifetime `at` some covariates. See `mrlframe.delta_interval`."""
        return self._delta_method(covariates).interval(quantity, level=level, positive=positive)

    def wald_interval(self, name: str, *, level: float = 0.95) -> Interval:
        """Return the interval of a coefficient, or of one of the baseline's parameters, from its standard error."""
        covariance = self._uncertain().covariance
        assert covariance is not None
        errors, score = covariance.standard_errors, normal_score(self.family, level)
        if name in self.coefficients:
            value, half = self.coefficients[name], score * errors[name]
            return Interval(value, value - half, value + half, level, "wald")
        if (own := str(name).removeprefix(BASELINE)) not in self._equation.varied:
            known = [*self._equation.varied, *self.coefficients]
            raise ParameterError(
                f"{self.family}: {name!r}{suggestion(str(name), known)} has no standard error; "
                f"those that have are {', '.join(known):.300}"
            )
        spec, params = ModelSpec.read(self.baseline)
        low, high = (moved(spec.domains[own], params[own], side * score * errors[BASELINE + own]) for side in (-1, 1))
        return Interval(params[own], low, high, level, "wald")

    def acceleration_factor(self, test: Any, use: Any, *, level: float = 0.95) -> Interval:
        """Return how many times longer life is under the covariates `use` than under `test`, with its limits."""
        if self._equation.effect != TIME:
            raise ParameterError(
                f"{self.family}: an acceleration factor is a ratio of times, which needs effect='time'; "
                "a hazard ratio is the exponential of a difference in linear_predictor"
            )
        equation, score = self._uncertain(), normal_score(self.family, level)
        tested, used = self._read(test), self._read(use)
        try:
            arrays = np.broadcast_arrays(*tested.values(), *used.values())
        except ValueError:
            raise ParameterError(f"{self.family}: the covariates of test and use do not broadcast") from None
        flat = iter(array.ravel() for array in arrays)
        before, after = (equation.centred({name: next(flat) for name in self.columns}) for _ in range(2))
        log, half = equation.predictor(after - before), score * equation.contrast_error(after - before)
        estimate, low, high = np.exp([log, log - half, log + half]).reshape(3, *arrays[0].shape)
        return Interval._of(estimate, low, high, level, "delta")

    def term_tests(self) -> dict[str, LikelihoodRatioTest]:
        """Return the likelihood-ratio test of each term, but for one that a square or an interaction holds."""
        sample, design = self._fitted_to("term_tests"), self._equation.design
        self._require_converged()
        tests = {}
        for term in design.terms:
            if not any(map(term.is_within, design.terms)):
                df = sum(regressor.term == term for regressor in design.regressors)
                tests[str(term)] = chi_square_test(self.loglik - self._loglik_of(sample.without(term)), df)
        return tests

    def residuals(self) -> LifeData:
        """Return the Cox-Snell residuals: the data with each age replaced by the unit's own cumulative hazard.

        If the model is right, they are a sample of the exponential distribution with a rate of 1, censored as before.
        """
        sample = self._fitted_to("residuals")
        data, effect = sample.data, self._equation.effect
        lower, upper, entry = (
            self._equation.values(lambda base: functools.partial(effect.cumhazard, base), sample.columns, t=ages)
            for ages in (data.lower, data.upper, data.entry)
        )
        return LifeData.intervals(lower, np.maximum(upper, lower), count=data.count, entry=entry)

    def _loglik_of(self, sample: Sample) -> float:
        spec, params = ModelSpec.read(self.baseline)
        fixed = {name: params[name] for name in self._fixed}
        if not sample.design.terms:
            return estimate(spec, PreparedData(sample.data), fixed).loglik
        return Search(sample).solve(spec, self._equation.effect, fixed).loglik

    def _residual_quantile(self, base: Evaluator) -> UnitFunction:
        def function(predictor: Array, t: Array, p: Array) -> Array:
            gain = -np.log1p(-self.baseline._probabilities(p))
            return self._equation.effect.residual_quantile(base, predictor, t, gain)

        return function

    def _increment(self, base: Evaluator) -> UnitFunction:
        def function(predictor: Array, t: Array, within: Array) -> Array:
            if (within < 0).any():
                raise ParameterError(f"{self.family}: within must be zero or positive, got {within[within < 0][0]:g}")
            return self._equation.effect.increment(base, predictor, t, within)

        return function

    def _delta_method(self, covariates: Any) -> DeltaMethod:
        return self._uncertain().delta_method(self._one(covariates))

    def _read(self, covariates: Any) -> Columns:
        design = self._equation.design
        columns = design.read(covariates)
        for name, sentence in extrapolations(design, columns):
            if name not in self._stresses_noted:
                self._stresses_noted.update({name} & design.stresses)
                warn(sentence, ExtrapolationWarning)
        return columns

    def _one(self, covariates: Any) -> Columns:
        columns = self._read(covariates)
        for name, values in columns.items():
            if values.size != 1:
                raise ParameterError(
                    f"{self.family}: a lifetime is of one unit, but {name} has {values.size} values; "
                    "mrl, residual_quantile and failure_probability take many"
                )
        return {name: values.ravel() for name, values in columns.items()}

    def _fitted_to(self, method: str) -> Sample:
        if self._sample is None:
            raise ParameterError(f"{method} needs the data, which a model file does not hold; fit them again")
        return self._sample

    def _require_converged(self) -> None:
        if not self.converged:
            raise FitError(f"{self.family}: there is no estimate to work from, as {self.problem}")

    def _uncertain(self) -> Equation:
        """Return the equation, if it has a covariance, with a warning if that leaves out an estimated parameter."""
        self._require_converged()
        if held := [name for name in self.baseline.params if name not in (*self._fixed, *self._equation.varied)]:
            warn_accuracy(
                f"{self.family}: the limits take {' and '.join(held)} as known, being on a bound or a whole number, "
                "and may be too narrow"
            )
        return self._equation


def chi_square_test(gain: float, df: int) -> LikelihoodRatioTest:
    """Return the test of so many further coefficients, which add `gain` to the log-likelihood."""
    statistic = max(2 * gain, 0.0)
    return LikelihoodRatioTest(statistic, df, float(scipy.special.chdtrc(df, statistic)), "chi-square")


def _plain(values: Array) -> Values:
    return values if values.ndim else float(values)
