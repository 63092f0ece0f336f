"""From a lifetime to its description, in which equal parts are written once."""

import collections
import inspect
import itertools
import json
import math
import numbers
from collections.abc import Iterator
from typing import Any

import attrs

from mrlframe import registry
from mrlframe.errors import ParameterError
from mrlframe.io.models.check_values import check_values
from mrlframe.io.models.kinds import DEEPEST, recipe
from mrlframe.lifetime.lifetime import Lifetime
from mrlframe.lifetime.scipy_adapter import FromScipy, given_parameters, name_in_scipy
from mrlframe.lifetime.transforms.mixture import Mixture
from mrlframe.protocol import arguments


@attrs.frozen
class _Use:
    """So many copies of the description with this index."""

    index: int
    copies: int = 1


def encode(model: Lifetime | dict[str, Any]) -> dict[str, Any]:
    """Return a file's ``model``, the ``definitions`` of any parts that it uses in several places, and its ``checks``.

    The model is a lifetime, or a description that has lifetimes within it.
    """
    catalogue = _Catalogue()
    root = catalogue.with_uses(model, 1)
    uses = collections.Counter(use.index for use in _uses([root, *catalogue.descriptions]))
    names = {index: f"part{i}" for i, index in enumerate(sorted(i for i in uses if uses[i] > 1), 1)}

    def written(value: Any) -> Any:
        match value:
            case _Use(index, 1):
                return names.get(index) or written(catalogue.descriptions[index])
            case _Use(index, copies):
                part = {"use": names[index]} if index in names else written(catalogue.descriptions[index])
                return part | {"copies": copies}
            case dict():
                return {key: written(item) for key, item in value.items()}
            case list():
                return list(map(written, value))
        return value

    definitions = {name: written(catalogue.descriptions[index]) for index, name in names.items()}
    sections = {"definitions": definitions, "model": written(root), "checks": check_values(catalogue.members)}
    return {key: section for key, section in sections.items() if section}


def _uses(value: object) -> Iterator[_Use]:
    if isinstance(value, _Use):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _uses(item)


class _Catalogue:
    """The distinct descriptions within a lifetime, each after those of its parts."""

    def __init__(self) -> None:
        self.descriptions: list[dict[str, Any]] = []
        self.members: list[tuple[Lifetime, dict[str, float]]] = []
        self._by_text: dict[str, _Use] = {}
        # Comparing lifetimes themselves would walk a shared part once for each of its uses.
        self._by_identity: dict[int, _Use] = {}

    def use(self, life: Lifetime, depth: int) -> _Use:
        if id(life) not in self._by_identity:
            if depth > DEEPEST:
                raise ParameterError(f"save: lifetimes may be nested {DEEPEST} deep, and this one is deeper")
            description = self.with_uses(_description(life), depth + 1)
            text = json.dumps(description, default=attrs.astuple)
            if text not in self._by_text:
                self._by_text[text] = _Use(len(self.descriptions))
                self.descriptions.append(description)
                if "family" in description:
                    self.members.append((life, description["params"]))
            self._by_identity[id(life)] = self._by_text[text]
        return self._by_identity[id(life)]

    def with_uses(self, value: Any, depth: int) -> Any:
        match value:
            case Lifetime():
                return self.use(value, depth)
            case tuple():
                runs = itertools.groupby(self.use(life, depth).index for life in value)
                return [_Use(index, sum(1 for _ in run)) for index, run in runs]
            case dict():
                return {key: self.with_uses(item, depth) for key, item in value.items()}
            case list():
                return [self.with_uses(item, depth) for item in value]
        return value


def _description(life: Lifetime) -> dict[str, Any]:
    model = life.model
    if described := recipe(model):
        return described
    if isinstance(model, Mixture):
        immortal = {"never_fails": model.never_fails} if model.never_fails else {}
        return {"mixture": model.parts, "weights": list(model.weights), **immortal}
    if isinstance(model, FromScipy):
        return _of_scipy(life, model.dist)
    if (origin := registry.origin(type(model), life.name)) is None:
        raise ParameterError(
            f"save: {life.name:.80} is made from Python code, and a model file holds only names and numbers; "
            "make it a family, by a plugin or by register(name, cls), or use pickle"
        )
    declared = arguments(model)
    params = {key: declared.get(key, getattr(model, key, None)) for key in inspect.signature(type(model)).parameters}
    claim, *others = origin.claims
    if others or claim.package is None or ":" in claim.name:
        return {"family": origin.name, "params": _numbers(life, params)}
    return {"family": claim.name, "params": _numbers(life, params), "package": claim.package}


def _of_scipy(life: Lifetime, frozen: Any) -> dict[str, Any]:
    if (name := name_in_scipy(getattr(frozen, "dist", None))) is None:
        raise ParameterError(
            f"save: of SciPy's distributions, a model file holds only its frozen ones, such as "
            f"scipy.stats.weibull_min(2, scale=100), got {life.name:.80}"
        )
    return {"scipy": name, "params": _numbers(life, given_parameters(frozen))}


def _numbers(life: Lifetime, params: dict[str, Any]) -> dict[str, float]:
    for key, value in params.items():
        if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
            raise ParameterError(f"save: {life.name}: a model file holds finite numbers, but {key} is {value!r:.80}")
    return {key: int(value) if isinstance(value, numbers.Integral) else float(value) for key, value in params.items()}
