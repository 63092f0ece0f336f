"""The exceptions and warnings, and the one way in which lost accuracy is reported."""

import contextlib
import contextvars
import difflib
import functools
import os
import sys
import warnings
from collections.abc import Iterable, Iterator
from types import FrameType

__all__ = [
    "AccuracyWarning",
    "DataError",
    "ExtrapolationWarning",
    "FamilyError",
    "FitError",
    "FormulaError",
    "MissingExtraError",
    "MrlframeError",
    "ParameterError",
    "PluginWarning",
    "ShapeError",
]

PROMISED_ACCURACY = 1e-9
"""A result whose estimated relative error is larger than this comes with an `AccuracyWarning`."""


class MrlframeError(Exception):
    """Base of every error that mrlframe raises on purpose."""


class ParameterError(MrlframeError, ValueError):
    """A parameter or an argument is missing, unknown or outside its domain."""


class FormulaError(MrlframeError, ValueError):
    """A formula does not describe a lifetime: it is NaN, negative or falling at some age."""


class FamilyError(MrlframeError, ValueError):
    """A family's name is unknown or claimed twice, or its class is unusable."""


class DataError(MrlframeError, ValueError):
    """Life data or a model file is invalid or ambiguous."""


class FitError(MrlframeError, ValueError):
    """The data admit no estimate."""


class ShapeError(MrlframeError, ValueError):
    """The hazard or the MRL lacks the shape that the question presumes."""


class MissingExtraError(MrlframeError, ImportError):
    """An optional dependency is not installed."""


def missing_extra(extra: str, purpose: str) -> MissingExtraError:
    """Return the error that tells how to install `extra`, which `purpose` needs."""
    return MissingExtraError(
        f'{purpose} needs the "{extra}" extra: in the mrlframe folder, run pip install ".[{extra}]"'
    )


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return " (did you mean ...?)" with the nearest known word, or nothing if none is near."""
    by_lower = {name.lower(): name for name in known}
    nearest = difflib.get_close_matches(word.lower(), by_lower, n=1)
    return f" (did you mean {by_lower[nearest[0]]!r}?)" if nearest else ""


class AccuracyWarning(UserWarning):
    """A result may be less accurate than the 1e-9 relative that mrlframe promises."""


class ExtrapolationWarning(UserWarning):
    """A unit's covariates lie outside those that a regression was fitted to."""


class PluginWarning(UserWarning):
    """A plugin failed to load, two plugins claim one name, or a formula has changed since a model was saved."""


_INTERNAL = (
    os.path.dirname(__file__) + os.sep,
    contextlib.contextmanager.__code__.co_filename,
    functools.wraps.__code__.co_filename,
)
_held: contextvars.ContextVar[list[str] | None] = contextvars.ContextVar("held_accuracy_warnings", default=None)


def warn(message: str, category: type[Warning]) -> None:
    """Issue a warning that points at the caller's own line, however deep the call is."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_code.co_filename.startswith(_INTERNAL):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)


def may_be_wrong(error: float) -> str:
    """Return the words for a relative error."""
    return f"may be wrong by {error:.0e} of its value" if error < 0.1 else "may be wrong in every digit"


def warn_accuracy(message: str) -> None:
    """Issue an `AccuracyWarning`, or hand it to the enclosing `hold_accuracy_warnings`."""
    held = _held.get()
    if held is None:
        warn(message, AccuracyWarning)
    else:
        held.append(message)


@contextlib.contextmanager
def hold_accuracy_warnings() -> Iterator[list[str]]:
    """Collect accuracy warnings in a list, for a search whose trial points do not concern the user.

    Unlike `warnings.catch_warnings`, this touches no global state and is safe across threads.
    """
    held: list[str] = []
    token = _held.set(held)
    try:
        yield held
    finally:
        _held.reset(token)


_quiet = contextvars.ContextVar("quiet", default=False)


class _WhileQuiet(type):
    def __subclasscheck__(cls, category: type) -> bool:
        return _quiet.get()


class _AnyWhileQuiet(Warning, metaclass=_WhileQuiet):
    """To a warnings filter, the base of every warning that is issued within `quietly`, and of no other."""


@contextlib.contextmanager
def quietly() -> Iterator[None]:
    """Ignore a library's warnings in this thread. `warnings.catch_warnings` would swallow those of all threads."""
    if not warnings.filters or warnings.filters[0][2] is not _AnyWhileQuiet:
        warnings.simplefilter("ignore", _AnyWhileQuiet)
    token = _quiet.set(True)
    try:
        yield
    finally:
        _quiet.reset(token)


@contextlib.contextmanager
def one_warning() -> Iterator[None]:
    """Pass on only the first of the accuracy warnings."""
    with hold_accuracy_warnings() as held:
        yield
    if held:
        warn_accuracy(held[0])
