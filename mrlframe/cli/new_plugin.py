"""Write a plugin package with one family, ready to install and test."""

import argparse
import importlib.resources
import importlib.util
import keyword
import os
import re
import shlex
import string
import sys
from pathlib import Path

from mrlframe import registry
from mrlframe.cli import terminal
from mrlframe.errors import FamilyError, ParameterError

_FILES = {
    "pyproject.toml": "pyproject.toml.in",
    "README.md": "README.md.in",
    ".gitignore": "gitignore.in",
    "src/$module/__init__.py": "family.py.in",
    "src/$module/py.typed": None,
    "tests/test_$name.py": "tests.py.in",
}
_NAME = re.compile(r"[a-z][a-z0-9]*(_[a-z0-9]+)*")


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    parser.add_argument("name", metavar="NAME", help="the new family's name, such as topp_leone")
    parser.add_argument("--directory", type=Path, metavar="DIR", help="where to write it (default: mrlframe-NAME)")


def run(arguments: argparse.Namespace) -> int:
    """Write the package, or nothing at all if one of its files exists."""
    words = _words(arguments.name)
    root: Path = arguments.directory or Path(words["package"])
    templates = importlib.resources.files("mrlframe.cli") / "template"
    texts = {
        root / string.Template(path).substitute(words): (templates / source).read_text("utf-8") if source else ""
        for path, source in _FILES.items()
    }
    for path in texts:
        obstacles = [path, *(parent for parent in path.parents if not parent.is_dir())]
        if taken := next(filter(os.path.lexists, obstacles), None):
            raise ParameterError(f"{taken} already exists, so nothing was written; choose another --directory")
    _require_free(words["name"], words["module"])
    for path, text in texts.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("x", encoding="utf-8") as file:
            file.write(string.Template(text).substitute(words))

    terminal.say(f"Wrote {root}. Put your formula in {root / 'src' / words['module'] / '__init__.py'}, then run:")
    terminal.say(f"  python -m pip install -e {_quoted(os.path.join(os.curdir, root))}")
    terminal.say(f"  mrlframe check {words['name']}")
    return 0


def _quoted(path: str) -> str:
    """Return a path as the shell takes it. cmd.exe knows no single quotes, and a Windows path holds no double ones."""
    return f'"{path}"' if sys.platform == "win32" else shlex.quote(path)


def _words(given: str) -> dict[str, str]:
    """Return the names of the family, its class, its module and its package."""
    name = given.lower().replace("-", "_")
    if not _NAME.fullmatch(name):
        raise ParameterError(
            f"a family's name must start with a letter and be words of ASCII letters and digits joined by _ or -, "
            f"as in topp_leone, got {given!r}"
        )
    title = "".join(word.capitalize() for word in name.split("_"))
    return {
        "name": name,
        "cls": f"{title}Family" if keyword.iskeyword(title) or title == "Array" else title,
        "module": f"mrlframe_{name}",
        "package": f"mrlframe-{name.replace('_', '-')}",
    }


def _require_free(name: str, module: str) -> None:
    if claims := registry.installed().families.offers.get(name):
        raise FamilyError(f"the family name {name!r} belongs to {claims[0].package}; choose another")
    # A bare folder of that name counts as a namespace package, which has no origin and shadows nothing.
    if (spec := importlib.util.find_spec(module)) and spec.origin:
        raise FamilyError(f"a module named {module} is already installed; choose another name than {name!r}")
