"""A lifetime with the covariance of its parameters, and how a file holds that covariance."""

from collections.abc import Collection
from typing import Any

from mrlframe.errors import FamilyError
from mrlframe.estimation.intervals import Covariance
from mrlframe.estimation.mle.model_spec import ModelSpec
from mrlframe.io.models.text import Place
from mrlframe.lifetime.lifetime import Lifetime


class EstimatedLifetime(Lifetime):
    """A lifetime that keeps the `covariance` of its parameters. It equals the same lifetime without one."""

    __slots__ = ("covariance",)
    covariance: Covariance

    def __init__(self, life: Lifetime, covariance: Covariance) -> None:
        super().__init__(life)
        object.__setattr__(self, "covariance", covariance)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (Lifetime(self), self.covariance)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Lifetime) and self.model == other.model

    __hash__ = Lifetime.__hash__


def encode_covariance(covariance: Covariance) -> dict[str, Any]:
    """Return the value of a ``covariance`` key."""
    return {"names": list(covariance.names), "matrix": list(map(list, covariance.matrix))}


def decode_covariance(place: Place, known: Collection[str]) -> Covariance:
    """Return the covariance at a place, which may be of any of the `known` parameters."""
    fields = place.fields(["names", "matrix"])
    names = [name.choice(known, "parameter") for name in fields["names"].items()]
    matrix = [row.numbers() for row in fields["matrix"].items()]
    if [len(row) for row in matrix] != [len(names)] * len(names):
        fields["matrix"].refuse(f"expected {len(names)} rows of {len(names)} numbers, one for each name")
    with place.blamed():
        return Covariance(names, matrix)


def with_covariance(life: Lifetime, place: Place) -> EstimatedLifetime:
    """Return a lifetime with the covariance that is at a place."""
    return EstimatedLifetime(life, decode_covariance(place, parameters_of(life, place)))


def parameters_of(life: Lifetime, place: Place) -> list[str]:
    """Return the names of the parameters that a fit of this lifetime would have."""
    try:
        return list(ModelSpec.read(life)[0].domains)
    except FamilyError:
        place.refuse("only a family or a mixture of families, perhaps shifted, can have a covariance")
