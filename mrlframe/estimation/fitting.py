"""Maximum likelihood for one family or a mixture."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from mrlframe.errors import ParameterError, hold_accuracy_warnings, warn_accuracy
from mrlframe.estimation.data import as_life_data
from mrlframe.estimation.mle.likelihood_error import noise_advice, warn_if_inexact
from mrlframe.estimation.mle.model_spec import NEVER_FAILS, THRESHOLD, ModelSpec
from mrlframe.estimation.mle.multistart import estimate
from mrlframe.estimation.mle.parameter_space import LogLikelihood, ParameterSpace
from mrlframe.estimation.mle.prepared_data import PreparedData
from mrlframe.estimation.mle.starts import completed
from mrlframe.estimation.result import Fit
from mrlframe.registry import resolve


def fit(
    data: Any,
    family: str | type,
    *,
    fixed: Mapping[str, float] | None = None,
    start: Mapping[str, float] | None = None,
    threshold: bool = False,
    never_fails: bool = False,
) -> Fit:
    """Fit a family by maximum likelihood. No starting values are needed, in any unit of time.

    Parameters
    ----------
    data : LifeData, array_like or scipy.stats.CensoredData
        Plain times are exact failures.
    family : str or type
        A family's name, such as ``"weibull"`` or ``"kumaraswamy(gamma)"``, or its class. One of SciPy's is
        ``"scipy:nakagami"`` or ``scipy.stats.nakagami``; if it can be negative, it is truncated at 0.
    fixed : mapping, optional
        Parameters to hold at the given values.
    start : mapping, optional
        Values of some or all parameters from which to search as well. The highest maximum wins, from there or not.
    threshold : bool, optional
        Add the parameter ``threshold``, an age before which nothing fails.
    never_fails : bool, optional
        Add the parameter ``never_fails``, the share of the units that never fail.

    Returns
    -------
    Fit
        If the likelihood rises towards the edge of the parameter space, the fit is not `converged`, its `problem`
        says why, and there is an `AccuracyWarning`.

    Raises
    ------
    FitError
        If the data admit no estimate, as when there are no failures.

    Examples
    --------
    >>> mf.fit(mf.LifeData([2, 3, 5, 8, 9], failed=[1, 1, 1, 1, 0], count=[1, 1, 1, 1, 150]), "weibull")
    Fit(weibull: shape=1.21801, scale=178.133; loglik=-27.266, aic=58.531)
    """
    return _fit(data, spec_of([family], threshold, never_fails), fixed, start)


def fit_mixture(
    data: Any,
    families: Iterable[str | type],
    *,
    fixed: Mapping[str, float] | None = None,
    start: Mapping[str, float] | None = None,
    threshold: bool = False,
    never_fails: bool = False,
) -> Fit:
    """Fit a population made of several subpopulations. The options are those of `fit`.

    The parts' parameters are numbered: ``shape_1``, ``scale_1``, ``shape_2``. The shares among the units that can fail
    are ``weight_1``, ``weight_2`` and so on, and the last part has the rest. Parts of one family come in the order of
    their medians, unless a parameter is fixed.

    Examples
    --------
    >>> times = [3, 5, 6, 8, 9, 61, 74, 80, 88, 93, 97, 104, 110, 118, 131]
    >>> fit = mf.fit_mixture(times, ["weibull", "weibull"])
    >>> round(fit.params["weight_1"], 3), round(fit.params["scale_1"], 2), round(fit.params["scale_2"], 1)
    (0.333, 6.94, 103.7)
    """
    listed = [] if isinstance(families, str | type) else list(families)
    if len(listed) < 2:
        raise ParameterError(f"fit_mixture: families must list two or more, got {families!r:.80}")
    return _fit(data, spec_of(listed, threshold, never_fails), fixed, start)


def spec_of(families: Iterable[str | type], threshold: bool, never_fails: bool) -> ModelSpec:
    """Return the specification that a user's arguments describe."""
    for name, flag in ((THRESHOLD, threshold), (NEVER_FAILS, never_fails)):
        if not isinstance(flag, bool | np.bool_):
            raise ParameterError(
                f"{name} must be True or False, got {flag!r:.80}; "
                f"for a known value, pass {name}=True and fixed={{{name!r}: value}}"
            )
    resolved = [resolve(family) for family in families]
    return ModelSpec.of(resolved, threshold=bool(threshold), never_fails=bool(never_fails))


def _fit(data: Any, spec: ModelSpec, fixed: Mapping[str, float] | None, start: Mapping[str, float] | None) -> Fit:
    life_data, held, first = as_life_data(data), spec.checked(fixed), spec.checked(start, "start")
    if both := [name for name in first if name in held]:
        raise ParameterError(f"{spec.name}: {both[0]} is fixed, so it cannot have a start")
    prepared = PreparedData(life_data)
    result = Fit(life_data, spec, held, estimate(spec, prepared, held, start=first))
    if first and not _is_possible(result, prepared, first):
        warn_accuracy(f"{spec.name}: the data cannot occur under the start {first}, so the search has not used it")
    if not result.converged:
        cause = noise_advice(result.lifetime, prepared)
        warn_accuracy(f"{result.family}: the fit has not converged, as {result.problem}{cause}")
    elif not spec.is_approximate:
        warn_if_inexact(result.lifetime, prepared)
    return result


def _is_possible(result: Fit, prepared: PreparedData, start: Mapping[str, float]) -> bool:
    whole = {name: start.get(name, value) for name, value in result._whole_numbers.items()}
    space = ParameterSpace(result._spec, prepared, result._fixed | whole)
    with np.errstate(all="ignore"), hold_accuracy_warnings():
        loglik = LogLikelihood(space, prepared.likelihoods[0])
        return start.keys() <= whole.keys() or bool(completed(space, loglik, start))
