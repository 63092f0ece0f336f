"""The families that the argument of ``mrlframe check`` stands for: a name, a Python file or the path of a class."""

import contextlib
import importlib
import importlib.machinery
import importlib.util
import inspect
import os
import sys
import traceback
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType

from mrlframe import registry
from mrlframe.errors import FamilyError, suggestion
from mrlframe.registry.classes import BASE_FOR, has_method, require_family
from mrlframe.registry.discovery import Offer, offer_of

_BASELINE = "exponential"
"""A generator is checked over the simplest baseline, so that each fault is its own."""


def targets(text: str) -> Offer:
    """Return the families to check by their names, with each generator over a baseline, and what is no family."""
    source, separator, attribute = text.rpartition(":" if ":" in text else ".")
    if text.endswith(".py"):
        offer = _everything_in(_from_file(Path(text)), text)
    elif source.endswith(".py"):
        offer = _one_class(_from_file(Path(source)), attribute)
    else:
        try:
            return Offer(dict([registry.resolve(text)]))
        except FamilyError:
            if text in registry.generators():
                return Offer(dict([registry.resolve(f"{text}({_BASELINE})")]))
            if not (separator and _is_module(source)):
                raise
        with _importing(source):
            module = importlib.import_module(source)
        offer = _one_class(module, attribute)
    generated = {f"{name}({_BASELINE})": registry.generate(cls, _BASELINE) for name, cls in offer.generators.items()}
    return Offer(offer.families | generated, faults=offer.faults)


def _is_module(name: str) -> bool:
    # As for `python -m`, the current folder is searched.
    sys.path.append(os.getcwd())
    is_dotted = all(part.isidentifier() for part in name.split("."))
    return is_dotted and name != "scipy" and importlib.util.find_spec(name.partition(".")[0]) is not None


def _from_file(path: Path) -> ModuleType:
    """Import a file under the name that it has in its package, so that its imports work and its classes pickle."""
    path = path.resolve(strict=True)
    names, folder = [path.stem] if path.stem != "__init__" else [], path.parent
    while (folder / "__init__.py").exists():
        names, folder = [folder.name, *names], folder.parent
    name = ".".join(names)
    sys.path.insert(0, str(folder))
    loaded = getattr(sys.modules.get(name), "__file__", None)
    if "." not in path.stem and (name not in sys.modules or (loaded and Path(loaded).resolve() == path)):
        with _importing(str(path)):
            return importlib.import_module(name)
    # No import statement can reach a file with a dot in its name, or with the name of a module that is in use.
    loader = importlib.machinery.SourceFileLoader("_checked_file", str(path))
    module = sys.modules[loader.name] = ModuleType(loader.name)
    module.__file__ = str(path)
    with _importing(str(path)):
        loader.exec_module(module)
    return module


@contextlib.contextmanager
def _importing(source: str) -> Iterator[None]:
    try:
        yield
    except (Exception, SystemExit) as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == source]
        place = f", line {lines[-1]}" if lines else ""
        raise FamilyError(f"{source}{place}: importing it raised {type(error).__name__}: {error}") from None


def _everything_in(module: ModuleType, source: str) -> Offer:
    """Return what a module's hooks offer or, if it has none, each public class of its own that has a formula."""
    if any(hasattr(value, "mrlframe_impl") for value in vars(module).values() if inspect.isfunction(value)):
        return offer_of(module)
    offer = Offer()
    for name, cls in vars(module).items():
        is_own = isinstance(cls, type) and cls.__module__ == module.__name__ and not name.startswith("_")
        if is_own and any(has_method(cls, formula) for formula in ("cumhazard", *BASE_FOR)):
            _add(offer, name, cls)
    if offer == Offer():
        raise FamilyError(
            f"{source} defines no family: a class with a cumhazard method, or with a base such as FromCdf"
        )
    return offer


def _one_class(module: ModuleType, name: str) -> Offer:
    classes = {key: value for key, value in vars(module).items() if isinstance(value, type)}
    if name not in classes:
        raise FamilyError(f"{module.__name__} has no class {name!r}{suggestion(name, classes)}")
    _add(offer := Offer(), name, classes[name])
    return offer


def _add(offer: Offer, name: str, cls: type) -> None:
    # Without a hook, only the name of its formula's argument tells a generator from a family that lacks its base.
    formula = getattr(cls, "cumhazard", None) or getattr(cls, "cdf", None)
    if callable(formula) and {"g", "G", "logcdf"} & inspect.signature(formula).parameters.keys():
        offer.generators[name] = cls
        return
    try:
        require_family(name, cls)
    except FamilyError as error:
        offer.faults.append(str(error))
    else:
        offer.families[name] = cls
