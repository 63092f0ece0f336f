"""JSON as people write and read it: a mistake is reported with its place, and what fits on a line stays on one."""

import contextlib
import json
import math
from collections.abc import Collection, Iterator, Sequence
from typing import Any, NoReturn

import attrs

from mrlframe.errors import DataError, MrlframeError, suggestion

_WIDTH = 100
_INDENT = "  "


class _Object(dict[str, Any]):
    """Remembers a key that came twice, of which `json` would keep the last in silence."""

    def __init__(self, pairs: Sequence[tuple[str, Any]]) -> None:
        super().__init__()
        self.repeated: str | None = None
        for key, value in pairs:
            if key in self:
                self.repeated = key
            self[key] = value


@attrs.frozen
class Place:
    """A value in a file, and the path that leads to it."""

    value: Any
    file: str
    path: str = ""

    def __str__(self) -> str:
        return f"{self.file}, at {self.path}" if self.path else self.file

    def refuse(self, complaint: str) -> NoReturn:
        """Raise a `DataError` about this place."""
        raise DataError(f"{self}: {complaint}")

    def expected(self, what: str) -> NoReturn:
        """Say what should be here, and what is."""
        self.refuse(f"expected {what}, got {_inline(self.value):.60}")

    @contextlib.contextmanager
    def blamed(self) -> Iterator[None]:
        """Add this place to the message of any of our errors, which keeps its type."""
        try:
            yield
        except MrlframeError as error:
            raise type(error)(f"{self}: {error}") from None

    def members(self) -> dict[str, "Place"]:
        """Return an object's members."""
        if not isinstance(self.value, _Object):
            self.expected("an object in { }")
        if self.value.repeated is not None:
            self.refuse(f"the key {self.value.repeated!r} is given twice")
        prefix = self.path and f"{self.path}."
        return {key: Place(value, self.file, prefix + key) for key, value in self.value.items()}

    def fields(self, required: Collection[str], optional: Collection[str] = ()) -> dict[str, "Place"]:
        """Return the members of an object that must have some keys and may have others. Any may have a note."""
        members, known = self.members(), [*required, *optional, "note"]
        for key in members:
            if key not in known:
                self.refuse(f"unknown key {key!r}{suggestion(key, known)}; the keys here are {', '.join(known)}")
        if missing := [key for key in required if key not in members]:
            self.refuse(f"the key {missing[0]!r} is missing")
        if "note" in members:
            members["note"].text()
        return members

    def items(self) -> list["Place"]:
        """Return a list's items."""
        if not isinstance(self.value, list):
            self.expected("a list in [ ]")
        return [Place(value, self.file, f"{self.path}[{i}]") for i, value in enumerate(self.value)]

    def text(self) -> str:
        """Return a string."""
        if not isinstance(self.value, str):
            self.expected("text in quotes")
        return self.value

    def choice(self, known: Collection[str], what: str) -> str:
        """Return one of the `known` strings."""
        if (word := self.text()) not in known:
            listed = f"{', '.join(known):.300}" or "none"
            self.refuse(f"unknown {what} {word!r}{suggestion(word, known)}; the {what}s are {listed}")
        return word

    def number(self) -> float:
        """Return a finite number, which is an int if it was written as one."""
        if type(self.value) not in (int, float) or not math.isfinite(self.value):
            self.expected("a finite number")
        number: float = self.value
        return number

    def numbers(self) -> list[float]:
        """Return a list of finite numbers."""
        return [item.number() for item in self.items()]

    def whole(self, least: int = 1) -> int:
        """Return a whole number."""
        if type(self.value) not in (int, float) or self.value < least or self.value % 1:
            self.expected(f"a whole number, {least} or more")
        return int(self.value)


def parse(content: bytes, file: str) -> Place:
    """Return the document in a file, which may have a byte-order mark."""
    try:
        return Place(json.loads(content, object_pairs_hook=_Object, parse_int=_integer), file)
    except json.JSONDecodeError as error:
        raise DataError(f"{file}, line {error.lineno}, column {error.colno}: not valid JSON: {error.msg}") from None
    except UnicodeDecodeError:
        raise DataError(f"{file}: a model file is JSON text in UTF-8, and this is not") from None
    except RecursionError:
        raise DataError(f"{file}: the nesting is too deep") from None


def _integer(digits: str) -> float:
    # An int without a limit would overflow wherever it met a float.
    return int(digits) if len(digits) < 18 else float(digits)


def _inline(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)


def pretty(value: object, indent: str = "", lead: str = "") -> str:
    """Return JSON that follows `lead` on a line, and spreads over more only where it must or is the whole document."""
    line = indent + lead + _inline(value)
    if indent and len(line) < _WIDTH:
        return line
    if isinstance(value, dict):
        brackets, lines = "{}", [pretty(v, indent + _INDENT, f"{_inline(key)}: ") for key, v in value.items()]
    elif isinstance(value, list) and any(isinstance(item, dict | list) for item in value):
        brackets, lines = "[]", [pretty(item, indent + _INDENT) for item in value]
    else:
        return line
    return f"{indent}{lead}{brackets[0]}\n" + ",\n".join(lines) + f"\n{indent}{brackets[1]}"
