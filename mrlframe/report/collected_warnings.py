"""Warnings as a part of an answer, so that one fault does not cost the rest of it."""

import contextlib
from collections.abc import Iterator

import attrs

from mrlframe.errors import MrlframeError, hold_accuracy_warnings


@attrs.frozen
class Caution:
    """A warning: a `code` that programs can rely on, and a `message` for people."""

    code: str
    message: str


def reason(error: Exception) -> str:
    """Return an error's message, with its type unless it is one of ours, which explain themselves."""
    return str(error) if isinstance(error, MrlframeError) else f"{type(error).__name__}: {error}"


@contextlib.contextmanager
def noting_accuracy(cautions: list[Caution]) -> Iterator[None]:
    """Turn the first accuracy warning of a block into a caution."""
    with hold_accuracy_warnings() as held:
        yield
    if held and (caution := Caution("accuracy", f"{held[0]}.")) not in cautions:
        cautions.append(caution)


@contextlib.contextmanager
def optional(part: str, cautions: list[Caution]) -> Iterator[None]:
    """Run one part of an analysis, so that its failure is a caution and the rest goes on."""
    try:
        with noting_accuracy(cautions):
            yield
    except Exception as error:  # A plugin's formula can raise anything.
        cautions.append(Caution("unavailable", f"No {part}: {reason(error)}."))
