"""Family classes that are made while the program runs, and still pickle."""

import copyreg
from collections.abc import Callable, Mapping
from typing import Any

import attrs

from mrlframe.parameters import declare
from mrlframe.protocol import Domain


class DerivedFamily(type):
    """The type of a class that no module defines. Its pickle is the call that makes it."""

    _recipe: tuple[Callable[..., type], tuple[Any, ...]]


copyreg.pickle(DerivedFamily, lambda cls: vars(cls).get("_recipe", cls.__qualname__))


def derive(name: str, base: type, parameters: Mapping[str, Domain], **attributes: object) -> Any:
    """Return a frozen attrs subclass of `base`, with a field for each parameter. One attribute is ``_recipe``."""
    fields = {key: declare(domain) for key, domain in parameters.items()}
    # attrs writes the class's name into the source of its methods.
    family = attrs.make_class("Family", fields, bases=(base,), class_body=attributes, frozen=True, slots=True)
    family.__name__ = family.__qualname__ = name
    return family
