"""What makes a class a family or a generator, and making a lifetime from a family's class."""

import inspect
from collections.abc import Mapping
from typing import Any

import attrs

from mrlframe.errors import FamilyError, ParameterError, suggestion
from mrlframe.lifetime.lifetime import Lifetime
from mrlframe.parameters import number
from mrlframe.protocol import domains

_UNCOLLECTED_FIELD = type(attrs.field())
BASE_FOR = {
    "cdf": "FromCdf",
    "sf": "FromSf",
    "hazard": "FromHazard",
    "pdf": "FromPdf",
    "logpdf": "FromPdf",
    "mrl": "FromMrl",
}
"""The base class that derives ``cumhazard`` from each formula."""


def has_method(cls: object, method: str) -> bool:
    """Tell whether something is a class with this method."""
    return isinstance(cls, type) and callable(getattr(cls, method, None))


def require_family(name: object, family: object) -> None:
    """Raise a `FamilyError` unless `family` can be offered as a family under this name."""
    _require_name("family", name)
    if not has_method(family, "cumhazard"):
        if formula := next((formula for formula in BASE_FOR if has_method(family, formula)), None):
            raise FamilyError(
                f"{name}: the class has {formula} but no cumhazard; let it inherit that from "
                f"mrlframe.plugin.{BASE_FOR[formula]}"
            )
        bases = ", ".join(dict.fromkeys(BASE_FOR.values()))
        raise FamilyError(
            f"{name}: a family must be a class with a cumhazard method, its own or from one of {bases} "
            f"in mrlframe.plugin, got {family!r:.80}"
        )
    _require_collected_fields(name, family)


def require_generator(name: object, generator: object) -> None:
    """Raise a `FamilyError` unless `generator` can be offered as a generator under this name."""
    _require_name("generator", name)
    if not str(name).isidentifier():
        raise FamilyError(f"a generator's name must be letters, digits and underscores, got {name!r}")
    if not (has_method(generator, "cdf") or has_method(generator, "cumhazard")):
        raise FamilyError(
            f"{name}: a generator must be a class with a method cdf(self, g), where g is the baseline's cdf, "
            f"got {generator!r:.80}"
        )
    if has_method(generator, "cumhazard") and not _takes(generator.cumhazard, 3):  # type: ignore[attr-defined]
        raise FamilyError(
            f"{name}: this is a family, whose formulas take ages. A generator has no base class, and either "
            "cdf(self, g) or cumhazard(self, cumhazard, logcdf)"
        )
    _require_collected_fields(name, generator)


def _takes(function: Any, count: int) -> bool:
    try:
        inspect.signature(function).bind(*range(count))
    except TypeError:
        return False
    return True


def _require_name(kind: str, name: object) -> None:
    if not isinstance(name, str) or not name or ":" in name:
        raise FamilyError(f"a {kind}'s name must be a string without a colon, got {name!r}")


def _require_collected_fields(name: object, cls: object) -> None:
    if ignored := [key for key, value in vars(cls).items() if isinstance(value, _UNCOLLECTED_FIELD)]:
        raise FamilyError(f"{name}: the field {ignored[0]} works only in a class marked @attrs.frozen")


def require_declared(name: str, cls: type) -> None:
    """Raise a `FamilyError` unless each argument that the class needs has a domain."""
    for key, argument in inspect.signature(cls).parameters.items():
        starred = argument.kind in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD)
        if argument.default is argument.empty and not starred and key not in domains(cls):
            raise FamilyError(
                f"{name}: the parameter {key} has no domain; mark the class @attrs.frozen and declare "
                f"'{key}: float = positive()', or use nonnegative(), real() or between() from mrlframe.plugin"
            )


def instantiate(name: str, family: type, params: Mapping[str, Any]) -> Lifetime:
    """Make a lifetime from a family's class, with every complaint in the family's name."""
    if params.keys() != domains(family).keys():
        _check_arguments(name, family, params)
    try:
        model = family(**params)
    except TypeError:
        _check_arguments(name, family, params)
        raise
    except ValueError as error:
        raise ParameterError(f"{name}: {str(error).removeprefix(f'{family.__name__}: ')}") from None
    return Lifetime(model, name=name)


def _check_arguments(name: str, family: type, params: Mapping[str, Any]) -> None:
    """Hold the parameters against the class's signature, which is all that a plain class declares."""
    signature = inspect.signature(family).parameters.values()
    expected = {p.name: p for p in signature if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)}
    takes = f"its parameters are {', '.join(expected) or 'none'}"
    for key, value in params.items():
        if key not in expected and not any(p.kind is p.VAR_KEYWORD for p in signature):
            raise ParameterError(f"{name}: unknown parameter {key}={value!r}{suggestion(key, expected)}; {takes}")
        if isinstance(value, float) or (key in expected and expected[key].annotation in (float, "float")):
            number(name, key, value)
    if missing := [key for key, p in expected.items() if key not in params and p.default is p.empty]:
        raise ParameterError(f"{name}: missing {', '.join(missing)}; {takes}")
