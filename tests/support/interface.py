"""The public interface as text. Run this file to write the API reference and to pin newly added names."""

import argparse
import ast
import enum
import importlib
import inspect
from pathlib import Path

import attrs

from mrlframe.cli.main import _parser

ROOT = Path(__file__).parents[2]
PAGE = ROOT / "docs" / "api.md"
PINS = ROOT / "tests" / "public_interface.txt"
MODULES = ["mrlframe", "mrlframe.plugin", "mrlframe.testing", "mrlframe.report"]
TOPICS = {
    "lifetime": "Lifetimes",
    "registry": "Families",
    "protocol": "Families",
    "ageing": "Ageing",
    "decisions": "Decisions",
    "systems": "Systems",
    "estimation": "Data and estimation",
    "io": "Files",
    "errors": "Errors and warnings",
}
INTRODUCTION = """# API reference

Everything that is public, and so [kept](compatibility.md). `help()` on a name gives its parameters and an example.
Results are frozen, and come from the functions: their constructors are not public.
"""


def is_ours(thing):
    return getattr(thing, "__module__", "").startswith("mrlframe.")


def signature(function):
    parameters = [p.replace(annotation=p.empty) for p in inspect.signature(function).parameters.values()]
    return str(inspect.Signature([p for p in parameters if p.name != "self"]))


def members(cls):
    """Return a class's public attributes and methods, without those of a public base class."""
    if issubclass(cls, enum.Enum):
        return [f"{member.name}={member.value!r}" for member in cls]
    owners = [c for c in cls.__mro__ if is_ours(c) and (c is cls or c not in exported("mrlframe").values())]
    names = dict.fromkeys(name for owner in owners for name in vars(owner) if not name.startswith("_"))
    found = {name: getattr(cls, name) for name in names}
    declared = attrs.fields(cls) if attrs.has(cls) else ()
    fields = [f.name for f in declared if f.name in names or not (f.inherited or f.name.startswith("_"))]
    rest = [name + (signature(it) if inspect.isroutine(it) else "") for name, it in found.items() if name not in fields]
    return fields + rest


def exported(module):
    module = importlib.import_module(module)
    return {name: getattr(module, name) for name in module.__all__ if not inspect.ismodule(getattr(module, name))}


def entries(module):
    """Yield each public thing of a module, how it is written, and its members."""
    for name, thing in exported(module).items():
        if inspect.isfunction(thing):
            yield thing, name + signature(thing), []
        elif inspect.isclass(thing) and is_ours(thing):
            made_by_hand = name in ("Lifetime", "LifeData", "Covariance")
            yield thing, name + (signature(thing) if made_by_hand else ""), members(thing)
        else:
            yield thing, name, []


def lines():
    """Return one line for each promise: a name with its signature, a member, or a command's flag."""
    found = []
    for module in MODULES:
        for _, heading, parts in entries(module):
            found += [f"{module}.{heading}", *(f"{module}.{heading.split('(')[0].strip()}.{part}" for part in parts)]
    commands = next(a for a in _parser()._actions if isinstance(a, argparse._SubParsersAction)).choices
    for command, parser in commands.items():
        found += [f"mrlframe {command} {flag}" for action in parser._actions for flag in action.option_strings]
    return sorted(found)


def parameters(line):
    """Return the names that a line's signature takes by position, and every name with its default or None."""
    found = ast.parse(f"def f({line.partition('(')[2]}: ...").body[0].args
    ordered = [argument.arg for argument in found.posonlyargs + found.args]
    defaults = [None] * (len(ordered) - len(found.defaults)) + found.defaults + found.kw_defaults
    names = ordered + [argument.arg for argument in found.kwonlyargs]
    return ordered, {name: value and ast.unparse(value) for name, value in zip(names, defaults, strict=True)}


def keeps(pin, line):
    """Tell whether every call that a pinned line allowed means the same under today's line."""
    if line is None or "(" not in pin or "(" not in line or pin == line:
        return pin == line
    (old_order, old), (order, new) = parameters(pin), parameters(line)
    same = all(name in new and default in (None, new[name]) for name, default in old.items())
    return same and order[: len(old_order)] == old_order and all(new[name] for name in new.keys() - old.keys())


def page():
    sections = {topic: [] for topic in TOPICS.values()}
    for module in MODULES:
        for thing, heading, parts in entries(module):
            topic = TOPICS[thing.__module__.split(".")[1]] if module == "mrlframe" else f"`{module}`"
            summary = (
                " " + inspect.getdoc(thing).partition("\n")[0] if is_ours(thing) and hasattr(thing, "__name__") else ""
            )
            listed = "\n  Has " + ", ".join(f"`{part}`" for part in parts) + "." if parts else ""
            sections.setdefault(topic, []).append(f"- `{heading}`{':' if summary else ''}{summary}{listed}\n")
    return INTRODUCTION + "".join(f"\n## {topic}\n\n{''.join(items)}" for topic, items in sections.items())


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
    pinned = PINS.read_text("utf-8").splitlines() if PINS.exists() else []
    PINS.write_text("".join(f"{line}\n" for line in sorted({*pinned, *lines()})), "utf-8")
