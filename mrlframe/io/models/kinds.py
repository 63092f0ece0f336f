"""Every way in which a file can make a lifetime from others, and the limits on how far that may go."""

import math
from collections.abc import Callable
from typing import Any

import attrs

from mrlframe import lifetime, systems
from mrlframe.errors import ParameterError
from mrlframe.lifetime.lifetime import Lifetime
from mrlframe.lifetime.transforms import hazard, mrl, time
from mrlframe.systems import cold_standby, given_count, shared_load, structures

DEEPEST = 32
"""Each level takes a dozen of Python's thousand frames when the lifetime is evaluated."""
MOST_PARTS = 2_000_000
"""Counted as if every copy and every use of a definition were written out, since a few lines can multiply them."""
MOST_REPEATS = 4096
"""A model that calls its innermost part more often for one value loads with a warning. Its mean takes ten seconds."""


@attrs.frozen
class Kind:
    """A constructor, the keys of its arguments in order, and the defaults of those that may be left out.

    A kind that needs several values of a part for each of its own `repeats` the work, and nesting multiplies that.
    """

    build: Callable[..., Lifetime]
    keys: tuple[str, ...]
    defaults: dict[str, float] = attrs.field(factory=dict)
    repeats: int = 1


def _load_sharing(k: int, n: int, part: Lifetime, factors: float | list[float]) -> Lifetime:
    return systems.load_sharing(k, n, part, factor=factors)


def _residual_given_at_least(life: Lifetime, age: float, working: int) -> Lifetime:
    return _with_parts(life).given(at_least=working).residual(age)


def _residual_given_last_tolerable_failure(life: Lifetime, age: float) -> Lifetime:
    return _with_parts(life).given_last_tolerable_failure().residual(age)


def _with_parts(life: Lifetime) -> systems.System:
    if not isinstance(life, systems.System):
        raise ParameterError(f"only a system of independent parts can be in a known state, got {life!r:.80}")
    return life


KINDS = {
    "transform": {
        "shifted": Kind(Lifetime.shifted, ("of", "by")),
        "scaled": Kind(Lifetime.scaled, ("of", "factor")),
        "residual": Kind(Lifetime.residual, ("of", "age"), repeats=2),
        "residual_given_at_least": Kind(_residual_given_at_least, ("of", "age", "working"), repeats=4),
        "residual_given_last_tolerable_failure": Kind(_residual_given_last_tolerable_failure, ("of", "age"), repeats=4),
        "truncated": Kind(Lifetime.truncated, ("of", "low", "high"), {"low": 0.0, "high": math.inf}, repeats=2),
        "proportional_hazards": Kind(lifetime.proportional_hazards, ("of", "factor")),
        "proportional_mrl": Kind(lifetime.proportional_mrl, ("of", "factor"), repeats=16),
        "added_hazard": Kind(lifetime.added_hazard, ("of", "rate")),
        "exponentiated": Kind(lifetime.exponentiated, ("of", "power")),
        "marshall_olkin": Kind(lifetime.marshall_olkin, ("of", "tilt"), repeats=2),
        "kumaraswamy": Kind(lifetime.kumaraswamy, ("of", "power", "phi"), repeats=3),
    },
    "system": {
        "series": Kind(systems.series, ("parts",)),
        "parallel": Kind(systems.parallel, ("parts",)),
        "k_of_n": Kind(systems.k_of_n, ("k", "parts")),
        "path_sets": Kind(systems.from_path_sets, ("sets", "parts")),
        "cut_sets": Kind(systems.from_cut_sets, ("sets", "parts")),
        "standby": Kind(systems.standby, ("parts",), repeats=4),
        "load_sharing": Kind(_load_sharing, ("k", "n", "of", "factors"), repeats=3),
    },
}

_TRANSFORMS = {
    time.Shifted: "shifted",
    time.Scaled: "scaled",
    time.Residual: "residual",
    time.Truncated: "truncated",
    hazard.ProportionalHazards: "proportional_hazards",
    mrl.ProportionalMrl: "proportional_mrl",
    hazard.AddedHazard: "added_hazard",
    hazard.Exponentiated: "exponentiated",
    hazard.Tilted: "marshall_olkin",
}


def recipe(model: Any) -> dict[str, Any] | None:
    """Return a transform's or a system's kind and arguments, with its parts still as lifetimes; otherwise None."""
    if name := _TRANSFORMS.get(type(model)):
        kind = KINDS["transform"][name]
        numbers = {key: getattr(model, key) for key in kind.keys[1:] if getattr(model, key) != kind.defaults.get(key)}
        return {"transform": name, **numbers, "of": model.base}
    match model:
        case structures.KOfN(k=k, parts=parts):
            kind_of = {len(parts): {"system": "series"}, 1: {"system": "parallel"}}
            return {**kind_of.get(k, {"system": "k_of_n", "k": k}), "parts": _parts(model)}
        case structures.PathSets() | structures.CutSets():
            name = "path_sets" if isinstance(model, structures.PathSets) else "cut_sets"
            sets = [[model.names[i] if model.names else i for i in members] for members in model.sets]
            return {"system": name, "sets": sets, "parts": _parts(model)}
        case given_count.GivenCountResidual(known=given_count.AtLeast() as known, age=age):
            return {"transform": "residual_given_at_least", "age": age, "working": known.working, "of": known.system}
        case given_count.GivenCountResidual(known=given_count.LastTolerableFailure() as last, age=age):
            return {"transform": "residual_given_last_tolerable_failure", "age": age, "of": last.system}
        case cold_standby.Standby():
            return {"system": "standby", "parts": model.parts}
        case shared_load.LoadSharing(k=k, n=n, factors=factors):
            listed = factors[0] if len(set(factors)) == 1 else list(factors)
            return {"system": "load_sharing", "k": k, "n": n, "factors": listed, "of": model.part}
    return None


def _parts(model: structures.Structure) -> object:
    return dict(zip(model.names, model.parts, strict=True)) if model.names else model.parts
