"""An average of families in a model file."""

import math
from typing import Any

import attrs

from mrlframe.estimation.averaging import Member, Observed, WeightedModels
from mrlframe.estimation.mle.model_spec import ModelSpec
from mrlframe.io.models.decoding import Decoder
from mrlframe.io.models.estimated import EstimatedLifetime, encode_covariance, with_covariance
from mrlframe.io.models.text import Place

_SUM_TOLERANCE = 1e-3
"""Weights that were typed with four decimals count as summing to 1."""


class AveragedLifetime(EstimatedLifetime):
    """The leader of an average, with its covariance, and with the whole `average` kept beside it."""

    __slots__ = ("average",)
    average: WeightedModels

    def __init__(self, average: WeightedModels) -> None:
        super().__init__(average.lifetime, average.members[0].covariance)
        object.__setattr__(self, "average", average)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.average,)


def encode(average: WeightedModels) -> dict[str, Any]:
    """Return the file's ``model``."""
    members = [
        {"weight": member.weight, "model": member.lifetime, "covariance": encode_covariance(member.covariance)}
        for member in average.members
    ]
    return {"average": members, "observed": attrs.asdict(average.observed)}


def decode(place: Place, decoder: Decoder) -> WeightedModels:
    """Read the file's ``model``."""
    fields = place.fields(["average", "observed"])
    members = sorted((_member(item, decoder) for item in fields["average"].items()), key=lambda each: -each.weight)
    if abs((total := math.fsum(member.weight for member in members)) - 1) > _SUM_TOLERANCE:
        fields["average"].refuse(f"the weights must sum to 1, got {total:g}")
    ages = fields["observed"].fields(list(attrs.fields_dict(Observed)))
    observed = Observed(**{name: ages[name].number() for name in attrs.fields_dict(Observed)})
    if not (0 <= observed.first_failure <= observed.last_failure <= observed.oldest and observed.oldest > 0):
        fields["observed"].refuse("the ages must be in the order first_failure, last_failure, oldest, from 0 up")
    return WeightedModels(tuple(members), observed)


def _member(place: Place, decoder: Decoder) -> Member:
    fields = place.fields(["weight", "model", "covariance"])
    if not (weight := fields["weight"].number()) > 0:
        fields["weight"].expected("a positive weight")
    life = decoder.lifetime(fields["model"])
    covariance = with_covariance(life, fields["covariance"]).covariance
    return Member(ModelSpec.read(life)[0].name, weight, life, covariance)
