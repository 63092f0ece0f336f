"""Calling a model's formulas so that one typed as its paper prints it keeps its digits in both tails."""

import contextlib
import functools
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import attrs
import numpy as np

from mrlframe.numerics.arithmetic.dual import with_slope
from mrlframe.numerics.arithmetic.evaluation import ENOUGH, LEAST, Ends, in_floats, is_enough, refine
from mrlframe.numerics.arithmetic.rounded import Rounded
from mrlframe.numerics.arithmetic.tracked import Untracked
from mrlframe.numerics.floats import LOG_UNDERFLOW
from mrlframe.protocol import Array
from mrlframe.representations.calling import call
from mrlframe.representations.routes import (
    LOGARITHMS,
    TRACKED,
    Route,
    ends_of,
    is_ours,
    route_of,
    route_of_class,
    spacing_error,
)

Step: TypeAlias = Callable[[Any], Any]

_FOR_FITS = 1e-11
"""The error that a term of a log-likelihood is held to."""
_HOPELESS = 1e-5
"""A log-density with a greater error than this is of no use to a fit."""
_ROUNDING, _SHOWS_IN_SF = 4e-12, 5e-10
"""A bound below this share of H is rounding, as any formula has, unless in absolute terms it could show in S."""
_MOST_REMEMBERED = 4096
"""Room for a scan and a first table."""


class Formulas:
    """Calls a model's formulas, each in floats if they are enough for it."""

    __slots__ = ("_model", "_routes", "_title")

    def __init__(self, model: Any, title: Callable[[], str]) -> None:
        self._model, self._title = model, title
        self._routes: dict[str, Route] = {}

    def route(self, name: str) -> Route:
        """Return how a formula is called."""
        if (route := self._routes.get(name)) is None:
            route = self._routes[name] = route_of(self._model, name)
        return route

    def obstacle(self) -> str:
        """Return the advice for a formula that has had to stay in floats, if there is one."""
        return next((route.obstacle for route in list(self._routes.values()) if route.obstacle), "")

    def __call__(self, name: str, t: Array) -> Array:
        """Return a formula's values, or raise a `FormulaError` if it cannot take an array."""
        found = self.tracked(name, t) if self.route(name).tracked else None
        return call(self._model, name, t, self._title) if found is None else found.value

    def tracked(self, name: str, t: Array, then: Step | None = None) -> Rounded | None:
        """Return a formula's values, or `then` a function of them, with their errors; or None if it runs in floats."""
        if t.size and self.route(name).tracked:
            with self.trying(name):
                return with_digits(self._model, name, t, then)
        return None

    def is_inexact(self) -> bool:
        """Tell whether the model's own H is one whose error can be found, and may be more than rounding."""
        route = self.route("cumhazard")
        return route.tracked or route.rounded_chance

    def cumhazard_with_error(self, t: Array) -> Rounded:
        """Return the model's own H, and its error beyond rounding."""
        if (found := self.tracked("cumhazard", t)) is not None:
            return Rounded(found.value, beyond_rounding(found))
        cumhazard = self("cumhazard", t)
        return Rounded(cumhazard, spacing_error(cumhazard) if self.is_inexact() else np.zeros_like(t))

    @contextlib.contextmanager
    def trying(self, name: str) -> Iterator[None]:
        """Leave a block in which a formula turns out to need floats, and call it with floats from then on."""
        try:
            yield
        except Untracked as obstacle:
            self._routes[name] = Route.blocked_by(obstacle)


class Remembered:
    """A printed formula that keeps its latest values, since each call costs far more than looking them up."""

    def __init__(self, function: Callable[[Array], Rounded]) -> None:
        self._function = function
        self._table = np.full((3, 1), np.nan)

    def __call__(self, t: Array) -> Rounded:
        """Return the values and their errors."""
        if t.size > _MOST_REMEMBERED:
            return self._function(t)
        table = self._table  # Rising ages, values and errors. It is replaced whole, so threads may share it.
        ages, value, error = table[:, np.minimum(table[0].searchsorted(t), table.shape[1] - 1)]
        if (new := ages != t).any():
            value[new], error[new] = self._function(t[new])
            kept = table if table.shape[1] < _MOST_REMEMBERED else table[:, :0]
            table = np.hstack([kept, [t[new], value[new], error[new]]])
            self._table = table[:, table[0].argsort()]
        return Rounded(value, error)


def beyond_rounding(cumhazard: Rounded) -> Array:
    """Return the error of H where it is more than any formula's rounding, and 0 elsewhere."""
    value, error = cumhazard
    rounding = (error <= _ROUNDING * np.maximum(value, LEAST)) & ((error < _SHOWS_IN_SF) | (value > LOG_UNDERFLOW))
    return np.where(rounding, 0.0, error)


def with_digits(model: Any, name: str, t: Array, then: Step | None = None) -> Rounded:
    """Return a model's formula, or `then` a function of it, with their errors. The parameters may be columns."""

    def function(model: Any, t: Any) -> Any:
        return getattr(model, name)(t) if then is None else then(getattr(model, name)(t))

    least = 1.0 if name in LOGARITHMS or then is np.log else LEAST
    return _evaluated(function, model, t, ends_of(model, name), least, ENOUGH)


def is_careful(kind: type, name: str) -> bool:
    """Tell whether a formula is known to run in floats for every instance of a class."""
    return not (route_of_class(kind, name) or TRACKED).tracked


def column_values(model: Any, name: str, t: Array) -> Any:
    """Return a formula's values for a family's instance whose parameters are columns."""
    if not is_careful(type(model), name):
        with contextlib.suppress(Untracked):
            return with_digits(model, name, t).value
    return getattr(model, name)(t.copy(order="K"))


def _defining_formula(kind: Any) -> str:
    return str(getattr(kind, "_formula", "cumhazard")) if is_ours(getattr(kind, "cumhazard", None)) else "cumhazard"


@functools.lru_cache(maxsize=256)
def is_printed(kind: Any) -> bool:
    """Tell whether a family is defined by a cdf, a survival function or an H for which floats are not enough."""
    is_built_on_one = getattr(kind, "_logpdf_by_slope", None) is not None
    return is_built_on_one or route_of_class(kind, _defining_formula(kind)) == TRACKED


def logpdf_by_slope(model: Any, t: Array) -> Array:
    """Return log f for a fit, from the exact slope of the formula of a family that `is_printed`.

    It is NaN where too few digits are left, or if the slope is not known. The parameters may be columns.
    """
    if own := getattr(model, "_logpdf_by_slope", None):
        return np.asarray(own(t))
    name = _defining_formula(type(model))

    def function(model: Any, t: Any) -> Any:
        found = with_slope(getattr(model, name), t)
        log_slope = np.log(-found.rate if name == "sf" else found.rate)
        return log_slope - found.value if name == "cumhazard" else log_slope

    try:
        found = _evaluated(function, model, t, ends_of(model, name), 1.0, _FOR_FITS)
    except Untracked:
        return np.full_like(t, np.nan)
    return np.where(is_enough(found, 1.0, _HOPELESS) | (found.value == -np.inf), found.value, np.nan)


def _evaluated(
    function: Callable[[Any, Any], Any], model: Any, t: Array, ends: Ends, least: float, tolerance: float
) -> Rounded:
    """Evaluate ``function(model, t)``. With columns of parameters, only the sets that need more digits get them."""
    found = in_floats(functools.partial(function, model), t)
    if found.value.shape != t.shape:
        raise Untracked("a result of another shape")
    wanting = ~is_enough(found, least, tolerance)
    if not wanting.any():
        return found
    rows = wanting.any(axis=1) if t.ndim == 2 else slice(None)
    if t.ndim == 2:
        model, ends = _some_rows(model, rows), (_some_rows(ends[0], rows), _some_rows(ends[1], rows))
    rough = Rounded(found.value[rows], found.error[rows])
    better = refine(functools.partial(function, model), t[rows], rough, ends, least, tolerance)
    found.value[rows], found.error[rows] = better
    return found


def _some_rows(value: Any, rows: Any) -> Any:
    """Return some rows of a column, or a family's instance with some rows of its columns of parameters."""
    if not attrs.has(type(value)):
        return value[rows] if isinstance(value, np.ndarray) and value.ndim == 2 else value
    some = object.__new__(type(value))
    for name in {*attrs.fields_dict(type(value)), *getattr(value, "__dict__", ())}:
        object.__setattr__(some, name, _some_rows(getattr(value, name), rows))
    return some
