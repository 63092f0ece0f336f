"""Formulas as a paper prints them: which of a model's formulas lose digits in floats, and their values with those kept.

A careful formula is found out by one probe, and from then on is called with plain floats.
"""

import contextlib
import functools
import math
import os
import traceback
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeAlias

import attrs
import numpy as np

from mrlframe.numerics.arithmetic.evaluation import LEAST, Ends, evaluate, in_expansions, in_floats, is_enough
from mrlframe.numerics.arithmetic.rounded import Rounded
from mrlframe.numerics.arithmetic.tracked import Untracked
from mrlframe.numerics.floats import LOG_UNDERFLOW
from mrlframe.protocol import Array, domains
from mrlframe.representations.calling import call

Step: TypeAlias = Callable[[Any], Any]

_PROBES = np.exp(np.r_[-640:-40:20, -40:60:1, 60:641:20] + 0.1371)
"""Distances from the start of the support, closer where everyday units of time put a lifetime."""
_EXTINCT = 1e5
"""Beyond this cumulative hazard, floats are not held to account."""
_VAST = 1e16
"""A formula that overflows after a sound value of this size has done so on paper too."""
_AGREEMENT = 2e-12
"""Floats are kept if they come this close to the true values. Careful formulas' powers of 1e-290 do no better."""
_ROUNDING, _SHOWS_IN_SF = 4e-12, 5e-10
"""A bound below this share of H is rounding, as any formula has, unless in absolute terms it could show in S."""
_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep
_LOGARITHMS = ("loghazard", "logpdf")
_NEVER_ENOUGH = ("cdf", "sf", "quantile")
"""No way of writing these keeps both tails in floats."""

_SPECIAL = {"norm": "ndtr", "lognorm": "ndtr", "halfnorm": "erf", "gamma": "gammainc", "chi2": "chdtr", "t": "stdtr"}
_SPECIAL |= {"beta": "betainc", "f": "fdtr", "logistic": "expit", "invgamma": "gammaincc", "poisson": "pdtr"}


class Route(NamedTuple):
    """How a formula is called. One that is not `tracked` is careful, or else has an `obstacle`, which is advice."""

    tracked: bool
    obstacle: str = ""


_FLOATS, _TRACKED = Route(False), Route(True)


def _advice(obstacle: Untracked) -> str:
    """Say what keeps a formula in floats, and what to write instead."""
    for frame, _ in traceback.walk_tb(obstacle.__traceback__):
        module, owner = frame.f_globals.get("__name__", ""), frame.f_locals.get("self")
        if module.startswith("scipy.stats"):
            name = getattr(getattr(owner, "dist", owner), "name", None)
            instead = f"special.{_SPECIAL[name]}" if name in _SPECIAL else "the functions of NumPy and scipy.special"
            return f"scipy.stats works in floats, so write {instead} in its place"
        if isinstance(owner, np.vectorize):
            return "np.vectorize works in floats, so write np.exp for math.exp and np.where for if"
        if module.startswith(("numpy.", "scipy.", "mrlframe.lifetime.")):
            return f"{frame.f_code.co_name} works in floats, so write it out with NumPy's and scipy.special's ufuncs"
    return f"{obstacle} works in floats, so leave it out if you can"


def with_digits(model: Any, name: str, t: Array, then: Step | None = None) -> Rounded:
    """Return a model's formula, and `then` a function of it, with their errors. The parameters may be columns."""

    def function(model: Any, t: Any) -> Any:
        return getattr(model, name)(t) if then is None else then(getattr(model, name)(t))

    least = 1.0 if name in _LOGARITHMS or then is np.log else LEAST
    if t.ndim == 1:
        found = evaluate(functools.partial(function, model), t, ends=_ends(model, name), least=least)
        if found.value.shape != t.shape:
            raise Untracked("a result of another shape")
        return found
    found = in_floats(functools.partial(function, model), t)
    if (rows := ~is_enough(found, least).all(axis=1)).any():
        model = _some_sets(model, rows)
        better = evaluate(functools.partial(function, model), t[rows], ends=_ends(model, name), least=least)
        found.value[rows], found.error[rows] = better
    return found


def _ends(model: Any, name: str) -> Ends:
    """Return the range of a formula's argument."""
    if name == "inverse_cumhazard":
        return 0.0, math.inf
    declared = getattr(model, "support", (0.0, math.inf))
    low, high = declared() if callable(declared) else declared
    return low, high


def _some_sets(model: Any, rows: Any) -> object:
    """Return a family's instance with only some rows of its columns of parameters."""
    some = object.__new__(type(model))
    for field in attrs.fields(type(model)):
        value = getattr(model, field.name)
        if attrs.has(type(value)):
            value = _some_sets(value, rows)
        object.__setattr__(some, field.name, value[rows] if np.ndim(value) == 2 else value)
    return some


def beyond_rounding(cumhazard: Rounded) -> Array:
    """Return the error of H where it is more than any formula's rounding, and 0 elsewhere."""
    value, error = cumhazard
    rounding = (error <= _ROUNDING * np.maximum(value, LEAST)) & ((error < _SHOWS_IN_SF) | (value > LOG_UNDERFLOW))
    return np.where(rounding, 0.0, error)


def _is_ours(function: object) -> bool:
    """Tell whether a function is this package's own, such as a transform's formula, and so is careful."""
    return str(getattr(getattr(function, "__code__", None), "co_filename", "")).startswith(_PACKAGE)


def _vouches_for(kind: type, name: str) -> bool:
    """Tell whether a class declares that floats suffice. That does not cover a formula which a subclass replaces."""
    nearest = next((each for each in kind.__mro__ if {name, "floats_suffice"} & vars(each).keys()), object)
    return bool(vars(nearest).get("floats_suffice", False))


@functools.lru_cache(maxsize=4096)
def _route_of_class(kind: Any, name: str) -> Route | None:
    """Return the route of every instance's formula, or None if each must be probed.

    A family is probed once, at typical parameters: a formula that cancels does so at all of them.
    """
    if _is_ours(getattr(kind, name, None)) or name == "cumhazard_error" or _vouches_for(kind, name):
        return _FLOATS
    if name in _NEVER_ENOUGH:
        return _TRACKED
    fields = domains(kind)
    if name == "mrl" and _is_ours(getattr(kind, "cumhazard", None)):
        return None  # Making an instance calls this very formula.
    if not fields or len(fields) < sum(field.init for field in attrs.fields(kind)):
        return None
    for share in (0.37, 0.11, 0.83):
        typical = {key: (1 - share) * field.typical[0] + share * field.typical[1] for key, field in fields.items()}
        with contextlib.suppress(ValueError, ArithmeticError):
            return _probe(kind(**{key: round(x) if fields[key].whole else x for key, x in typical.items()}), name)
    return None


@np.errstate(all="ignore")
def _probe(model: Any, name: str) -> Route:
    """Find out whether floats are enough for a formula at every age that matters."""
    if _is_ours(getattr(model, name)):
        return _FLOATS
    low, high = ends = _ends(model, name)
    ages = low + (_PROBES if high == math.inf else (high - low) * (_PROBES / (1 + _PROBES)))
    ages = ages[(ages > low) & (ages < high)]
    if name == "inverse_cumhazard":
        ages = ages[ages < _EXTINCT]
    elif name != "cumhazard" and not _is_ours(getattr(model, "cumhazard", None)):
        if (route := _route_of_class(type(model), "cumhazard") or _probe(model, "cumhazard")).tracked:
            return route
        cumhazard = call(model, "cumhazard", ages, lambda: type(model).__name__)
        ages = ages[(cumhazard > LEAST) & (cumhazard < _EXTINCT)]

    def function(t: Any) -> Any:
        return np.log(model.pdf(t)) if name == "pdf" else getattr(model, name)(t)

    least = 1.0 if name in (*_LOGARITHMS, "pdf") else LEAST
    try:
        found = in_floats(function, ages)
        doubted = ~is_enough(found, least, _AGREEMENT)
        if doubted.any() and (sound := np.flatnonzero(~doubted)).size and abs(found.value[sound[-1]]) > _VAST:
            doubted[sound[-1] :] = False
        if not doubted.any():
            return _FLOATS
        true = in_expansions(function, ages[doubted], ends)
    except Untracked as obstacle:
        return Route(False, _advice(obstacle))
    floats = found.value[doubted]
    agrees = is_enough(Rounded(floats, np.abs(floats - true.value)), least, _AGREEMENT) & (true.error < np.inf)
    agrees |= (floats == true.value) & np.isinf(floats) | np.isnan(floats) & np.isnan(true.value)
    if name == "cumhazard":
        agrees |= np.minimum(floats, true.value) > _EXTINCT
    return _FLOATS if agrees.all() else _TRACKED


class Formulas:
    """Calls a model's formulas, each in floats if they are enough for it."""

    __slots__ = ("_model", "_routes", "_title")

    def __init__(self, model: Any, title: Callable[[], str]) -> None:
        self._model, self._title = model, title
        self._routes: dict[str, Route] = {}

    def route(self, name: str) -> Route:
        """Return how a formula is called."""
        if (route := self._routes.get(name)) is None:
            route = self._routes[name] = _route_of_class(type(self._model), name) or _probe(self._model, name)
        return route

    def obstacle(self) -> str:
        """Return the advice for a formula that has had to stay in floats, if there is one."""
        return next((route.obstacle for route in self._routes.values() if route.obstacle), "")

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

    @contextlib.contextmanager
    def trying(self, name: str) -> Iterator[None]:
        """Leave a block in which a formula turns out to need floats, and call it with floats from then on."""
        try:
            yield
        except Untracked as obstacle:
            self._routes[name] = Route(False, _advice(obstacle))


def is_careful(kind: type, name: str) -> bool:
    """Tell whether a formula is known to run in floats for every instance of a class."""
    route = _route_of_class(kind, name)
    return route is not None and not route.tracked


def column_values(model: Any, name: str, t: Array) -> Any:
    """Return a formula's values for a family's instance whose parameters are columns."""
    if not is_careful(type(model), name):
        with contextlib.suppress(Untracked):
            return with_digits(model, name, t).value
    return getattr(model, name)(t.copy(order="K"))
