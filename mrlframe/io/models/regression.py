"""A regression in a model file. Its terms are text that is parsed, so that loading runs no code."""

from collections.abc import Sequence
from typing import Any

import attrs

from mrlframe.estimation.regression.covariates import Categorical, Covariate, Numeric
from mrlframe.estimation.regression.design import MOST_COEFFICIENTS, Design
from mrlframe.estimation.regression.effects import EFFECTS
from mrlframe.estimation.regression.equation import BASELINE, Equation
from mrlframe.estimation.regression.result import Regression
from mrlframe.estimation.regression.terms import parse_terms
from mrlframe.io.models.decoding import Decoder
from mrlframe.io.models.estimated import decode_covariance, encode_covariance
from mrlframe.io.models.text import Place

_KEYS = ("regression", "baseline", "terms", "covariates", "coefficients", "means", "covariance")
_OF_THE_FIT = ("loglik", "units", "failures")


def encode(model: Regression) -> dict[str, Any]:
    """Return the description of a regression that has converged."""
    model._require_converged()
    equation = model._equation
    assert equation.covariance is not None
    return {
        "regression": model.effect,
        "baseline": model.baseline,
        "terms": list(model.terms),
        "covariates": {
            name: {"levels": list(each.levels)} if isinstance(each, Categorical) else attrs.asdict(each)
            for name, each in equation.design.covariates.items()
        },
        "coefficients": model.coefficients,
        "means": dict(zip(model.coefficients, equation.means, strict=True)),
        "covariance": encode_covariance(equation.covariance),
        **({"fixed": list(model._fixed)} if model._fixed else {}),
        **{key: getattr(model, key) for key in _OF_THE_FIT},
    }


def decode(place: Place, decoder: Decoder) -> Regression:
    """Return the regression that is described at a place."""
    fields = place.fields([*_KEYS, *_OF_THE_FIT], ["fixed"])
    effect = EFFECTS[fields["regression"].choice(EFFECTS, "effect")]
    baseline = decoder.lifetime(fields["baseline"])
    if not baseline.params:
        fields["baseline"].refuse("the baseline of a regression must be a family")
    design = _design(fields["terms"], fields["covariates"])
    names = design.names
    covariance = decode_covariance(fields["covariance"], [*(BASELINE + name for name in baseline.params), *names])
    if list(covariance.names[-len(names) :]) != names:
        fields["covariance"].refuse(f"the names must end with the coefficients in order: {', '.join(names):.300}")
    means, coefficients = (_numbers(fields[key], names) for key in ("means", "coefficients"))
    fixed = [name.choice(baseline.params, "parameter") for name in fields["fixed"].items()] if "fixed" in fields else []
    loglik, units, failures = (fields[key].number() for key in _OF_THE_FIT)
    if not 0 < failures <= units:
        place.refuse(f"failures must be positive, and no more than the units, got {failures:g} and {units:g}")
    equation = Equation(baseline, effect, design, means, coefficients, covariance)
    return Regression(equation, loglik, units, failures, tuple(fixed))


def _design(terms: Place, covariates: Place) -> Design:
    described = {name: _covariate(place) for name, place in covariates.members().items()}
    texts = [term.text() for term in terms.items()]
    if len(texts) > MOST_COEFFICIENTS:
        terms.refuse(f"a regression may have {MOST_COEFFICIENTS:,} terms, and this has {len(texts):,}")
    with terms.blamed():
        design = Design(parse_terms(texts, described), described)
    if unused := described.keys() - {factor.column for factor in design.factors}:
        covariates.refuse(f"no term uses {min(unused)!r}")
    return design


def _covariate(place: Place) -> Covariate:
    if "levels" in place.members():
        levels = tuple(level.text() for level in place.fields(["levels"])["levels"].items())
        if len(levels) < 2 or len(set(levels)) < len(levels) or not all(levels):
            place.expected("two or more different levels")
        return Categorical(levels)
    fields = place.fields(["low", "high"])
    if (seen := Numeric(fields["low"].number(), fields["high"].number())).low > seen.high:
        place.expected("low to be no more than high")
    return seen


def _numbers(place: Place, names: Sequence[str]) -> tuple[float, ...]:
    """Return one number for each coefficient. Any word may be a column's name, so ``note`` is no remark here."""
    members = place.members()
    if members.keys() != set(names):
        place.refuse(f"the keys must be {', '.join(names):.300}, got {', '.join(members):.300}")
    return tuple(float(members[name].number()) for name in names)
