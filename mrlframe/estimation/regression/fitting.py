"""Fitting a regression for one family, and ranking many."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, Literal

import attrs

from mrlframe import registry
from mrlframe.errors import FitError, MrlframeError, warn_accuracy
from mrlframe.estimation.columns import in_given_order
from mrlframe.estimation.comparison import families_by_name
from mrlframe.estimation.intervals import Covariance
from mrlframe.estimation.mle.model_spec import ModelSpec
from mrlframe.estimation.regression.effects import Effect, effect_named
from mrlframe.estimation.regression.equation import BASELINE, Equation
from mrlframe.estimation.regression.result import Regression
from mrlframe.estimation.regression.sample import Sample
from mrlframe.estimation.regression.search import Search
from mrlframe.estimation.tasks import Progress, run_all
from mrlframe.protocol import domains


def regress(
    data: Any,
    family: str | type,
    covariates: Any,
    *,
    terms: Iterable[str] | None = None,
    effect: Literal["time", "hazard"] = "time",
    fixed: Mapping[str, float] | None = None,
) -> Regression:
    """Fit life as a function of covariates by maximum likelihood, as for an accelerated life test.

    Parameters
    ----------
    data : LifeData or array_like
        With any kind of censoring, counts and late entry.
    family : str or type
        The baseline's family.
    covariates : data frame or dict
        Columns by name, with one value for each row of the data.
    terms : sequence of str, optional
        Each is a column ``x``, ``log(x)`` for an inverse power law, ``arrhenius(x)`` for degrees Celsius, ``x^2``,
        ``category(x)``, or a product such as ``a:b``. A column of words is a category.
        By default every column is a term.
    effect : {"time", "hazard"}, optional
        Whether exp(x . beta) multiplies life, as in R's ``survreg``, or the hazard.
    fixed : mapping, optional
        Parameters of the baseline to hold at the given values, such as a known Weibull shape.

    Returns
    -------
    Regression
        If the family's likelihood has no maximum, it is not `converged`, and there is an `AccuracyWarning`.

    Raises
    ------
    DataError
        For a missing value, a constant or collinear column, a level without failures, or a value outside a term's
        domain. No row or column is ever dropped.
    FitError
        If the data admit no estimate, as when all the failures are at the highest stress.

    Examples
    --------
    >>> hours, celsius = [900, 1500, 2300, 410, 620, 950, 130, 240, 330], [80] * 3 + [100] * 3 + [120] * 3
    >>> mf.regress(hours, "weibull", {"celsius": celsius}, terms=["arrhenius(celsius)"])
    Regression(weibull, accelerated failure time; 9 units, 9 failures; loglik=-61.223, aic=128.445)
    baseline, at the mean covariates: weibull(shape=3.12502, scale=700.083)
    term                coefficient  std. error     z        p  life ratio      95% limits
    arrhenius(celsius)      0.57149     0.08437  6.77  1.3e-11       1.771  1.501 to 2.089
    """
    spec, acting = ModelSpec.of([registry.resolve(family)]), effect_named(effect)
    held = spec.checked(fixed)
    model = _fit(Search(Sample.of(in_given_order(data), covariates, terms)), spec, acting, held)
    if not model.converged:
        warn_accuracy(f"{model.family}: the regression has not converged, as {model.problem}")
    return model


def _fit(search: Search, spec: ModelSpec, effect: Effect, fixed: dict[str, float]) -> Regression:
    sample = search.sample
    data, design = sample.data, sample.design
    if data.failures < (size := len(spec.domains) - len(fixed) + len(design.regressors)):
        raise FitError(f"{spec.name}: {size} parameters and coefficients need as many failures, got {data.failures:g}")
    found = search.solve(spec, effect, fixed)
    names = [*(BASELINE + name for name in found.vary), *design.names]
    equation = Equation(
        spec.lifetime(found.params),
        effect,
        design,
        tuple(sample.means.tolist()),
        tuple(found.coefficients.tolist()),
        None if found.covariance is None else Covariance(names, found.covariance),
    )
    return Regression(equation, found.loglik, data.units, data.failures, tuple(fixed), found.problem, sample)


@attrs.frozen(repr=False, unsafe_hash=False)
class RegressionComparison:
    """Families ranked by the AIC of the same regression.

    Attributes
    ----------
    fits : tuple of Regression
        The converged fits, best first.
    weights : tuple of float
        Each fit's Akaike weight.
    left_out : dict
        The reason why each other family has no converged fit.
    """

    fits: tuple[Regression, ...]
    weights: tuple[float, ...]
    left_out: dict[str, str]

    @classmethod
    def _of(cls, outcomes: Mapping[str, Regression | str]) -> "RegressionComparison":
        """Rank each family's fit, or keep the reason why it has none."""
        left_out = {name: outcome for name, outcome in outcomes.items() if isinstance(outcome, str)}
        fits = sorted((x for x in outcomes.values() if isinstance(x, Regression)), key=lambda f: round(f.aic, 6))
        if not fits:
            raise FitError("no family could be fitted. " + "; ".join(f"{n}: {why}" for n, why in left_out.items()))
        weights = [math.exp((fits[0].aic - fit.aic) / 2) for fit in fits]
        return cls(tuple(fits), tuple(weight / sum(weights) for weight in weights), left_out)

    def __repr__(self) -> str:
        width = max(map(len, ["family", *(fit.family for fit in self.fits), *self.left_out]))
        lines = [f"{'family':{width}}  k {'loglik':>12} {'aic':>12}  weight"]
        for fit, weight in zip(self.fits, self.weights, strict=True):
            lines.append(f"{fit.family:{width}} {fit._size:2} {fit.loglik:12.3f} {fit.aic:12.3f}  {weight:6.3f}")
        return "\n".join(lines + [f"{name:{width}}  left out: {reason}" for name, reason in self.left_out.items()])

    def __getitem__(self, family: str | int) -> Regression:
        """Return a fit by its rank or by its family's name."""
        if not isinstance(family, str):
            return self.fits[family]
        if found := [fit for fit in self.fits if fit.family == family]:
            return found[0]
        raise KeyError(f"{family}: {self.left_out.get(family, 'not among the families compared')}")

    def __len__(self) -> int:
        return len(self.fits)

    @property
    def best(self) -> Regression:
        """The fit with the lowest AIC."""
        return self.fits[0]


def compare_regressions(
    data: Any,
    families: Iterable[str | type] | None,
    covariates: Any,
    *,
    terms: Iterable[str] | None = None,
    effect: Literal["time", "hazard"] = "time",
    progress: Progress | None = None,
) -> RegressionComparison:
    """Fit the same regression with many families, and rank them. One family's failure never stops the rest.

    Parameters
    ----------
    data, covariates, terms, effect
        As in `regress`.
    families : sequence of str or type, or None
        None stands for every installed family with one or two parameters.
    progress : callable, optional
        Called with the number of fits done and the number in all.

    Examples
    --------
    >>> hours, celsius = [900, 1500, 2300, 410, 620, 950, 130, 240, 330], [80] * 3 + [100] * 3 + [120] * 3
    >>> mf.compare_regressions(hours, ["exponential", "weibull", "lognormal"], {"celsius": celsius})
    family       k       loglik          aic  weight
    weibull      3      -61.111      128.222   0.530
    lognormal    3      -61.239      128.478   0.466
    exponential  2      -66.912      137.824   0.004
    """
    if families is None:
        families = [name for name, family in registry.families().items() if len(domains(family)) in (1, 2)]
    chosen, acting = families_by_name(families), effect_named(effect)
    search = Search(Sample.of(in_given_order(data), covariates, terms))

    def attempt(family: tuple[str, type]) -> Regression | str:
        try:
            model = _fit(search, ModelSpec.of([family]), acting, {})
        except MrlframeError as error:
            return str(error).removeprefix(f"{family[0]}: ")
        except Exception as error:  # A plugin's formula can raise anything.
            return f"{type(error).__name__}: {error}"
        return model.problem or model

    outcomes = run_all(attempt, list(chosen.items()), None, progress)
    return RegressionComparison._of(dict(zip(chosen, outcomes, strict=True)))
