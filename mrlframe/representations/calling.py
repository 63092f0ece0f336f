"""Calling a formula that somebody else wrote."""

import os
import re
import traceback
from collections.abc import Callable

import numpy as np

from mrlframe.errors import FormulaError, MrlframeError, ParameterError
from mrlframe.protocol import Array

_WANTS_A_SCALAR = re.compile(r"converted to Python scalars|truth value of an array|ndarray|from array\(")
"""How NumPy, Python and mpmath complain of an array where one number was expected."""


def despite_overflow(function: Callable[[Array], Array], t: Array) -> Array:
    """Call a function, with NaN at the ages where it raises for overflow, as Python's floats and Boost do.

    It gets a copy of `t`, which it is free to overwrite.
    """
    try:
        return function(t.copy())
    except (OverflowError, ZeroDivisionError):
        if t.size == 1:
            return np.array([np.nan])
    return np.concatenate(
        [np.broadcast_to(despite_overflow(function, half), half.shape) for half in np.array_split(t, 2)]
    )


def _place(error: Exception) -> str:
    """Return the first line outside mrlframe through which an exception passed, which is in the formula."""
    for frame, line in traceback.walk_tb(error.__traceback__):
        if not frame.f_globals.get("__name__", "").startswith("mrlframe."):
            return f" in {os.path.basename(frame.f_code.co_filename)}, line {line}"
    return ""


def call(model: object, formula: str, t: Array, title: Callable[[], str]) -> Array:
    """Return a model's formula at each age, or a `FormulaError` in the model's `title` if it cannot take an array."""
    if not t.size:
        return t.copy()
    try:
        values = np.asarray(despite_overflow(getattr(model, formula), t), dtype=np.float64)
    except MrlframeError:
        raise
    except (TypeError, ValueError) as error:
        if not _WANTS_A_SCALAR.search(str(error)):
            raise FormulaError(f"{title()}: {formula} raised {error!r}{_place(error)}") from error
        raise FormulaError(
            f"{title()}: {formula} must take an array of ages, so use np.exp for math.exp and np.where for if; "
            f"it raised {error!r}"
        ) from error
    if values.shape == t.shape:
        return values
    # A constant is a fair hazard or MRL, but a cumulative hazard that is one number has been summed by mistake.
    if values.ndim == 0 and formula != "cumhazard":
        return np.full_like(t, values)
    raise FormulaError(
        f"{title()}: {formula} must return one value for each age, got shape {values.shape} for {t.size} ages"
    )


def declared_ages(model: object, method: str, title: Callable[[], str]) -> Array:
    """Return a model's ``support`` or ``kinks``, which may be a method or an attribute, or else the default."""
    # A default for getattr would hide an AttributeError inside a property.
    if not (hasattr(type(model), method) or hasattr(model, method)):
        return np.array((0.0, np.inf) if method == "support" else ())
    declared = getattr(model, method)
    declared = declared() if callable(declared) else declared
    try:
        return np.array(declared, dtype=np.float64, ndmin=1)
    except (TypeError, ValueError):
        raise ParameterError(f"{title()}: {method} must be a sequence of ages, got {declared!r}") from None
