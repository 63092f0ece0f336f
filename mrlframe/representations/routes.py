"""Whether floats are enough for a formula. A careful one is found out by one probe, and then costs nothing more."""

import contextlib
import functools
import math
import os
import traceback
from typing import Any, NamedTuple

import attrs
import numpy as np

from mrlframe.errors import FormulaError
from mrlframe.numerics.arithmetic.evaluation import LEAST, Ends, in_expansions, in_floats, is_enough
from mrlframe.numerics.arithmetic.rounded import Rounded
from mrlframe.numerics.arithmetic.tracked import Untracked
from mrlframe.numerics.floats import EPS, NEGLIGIBLE
from mrlframe.protocol import Array, domains
from mrlframe.representations.calling import call

LOGARITHMS = ("loghazard", "logpdf")
"""The formulas whose errors count as absolute."""
_NEVER_ENOUGH = ("cdf", "sf", "quantile")
"""No way of writing these keeps both tails in floats."""
_PROBES = np.exp(np.r_[-640:-40:20, -40:60:1, 60:641:20] + 0.1371)
"""Distances from the start of the support, closer where everyday units of time put a lifetime."""
_EXTINCT = 1e5
"""Beyond this cumulative hazard, floats are not held to account."""
_VAST = 1e16
"""A formula that overflows after a sound value of this size has done so on paper too."""
_AGREEMENT = 2e-12
"""Floats are kept if they come this close to the true values. A careful power of an age of 1e-280 does no better."""
_FEW_STEPS = 2.0**20
"""Below this, a count of steps is whole by accident once in 1e8 times. Above its square, the steps are harmless."""
_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep

_IN_SPECIAL = {"norm": "ndtr", "lognorm": "ndtr", "halfnorm": "erf", "t": "stdtr", "logistic": "expit", "f": "fdtr"}
_IN_SPECIAL |= {"gamma": "gammainc", "invgamma": "gammaincc", "chi2": "chdtr", "poisson": "pdtr", "beta": "betainc"}
"""The function behind the cdf of each of SciPy's commonest distributions."""


class Route(NamedTuple):
    """How a formula is called. One that is not `tracked` is careful, or else has an `obstacle`, put as advice.

    An H that has to stay in floats may be seen to be the logarithm of a `rounded_chance`.
    """

    tracked: bool
    obstacle: str = ""
    rounded_chance: bool = False

    @classmethod
    def blocked_by(cls, obstacle: Untracked) -> "Route":
        """Return the route of a formula that needs floats, with what to write instead."""
        return cls(False, _advice(obstacle))


FLOATS, TRACKED = Route(False), Route(True)


def _advice(obstacle: Untracked) -> str:
    for frame, _ in traceback.walk_tb(obstacle.__traceback__):
        module, owner = frame.f_globals.get("__name__", ""), frame.f_locals.get("self")
        if module.startswith("scipy.stats"):
            name = getattr(getattr(owner, "dist", owner), "name", None)
            instead = f"special.{_IN_SPECIAL[name]}" if name in _IN_SPECIAL else "NumPy's and scipy.special's functions"
            return f"scipy.stats works in floats, so write {instead} instead"
        if isinstance(owner, np.vectorize):
            return "np.vectorize works in floats, so use np.exp for math.exp and np.where for if instead"
        if module.startswith(("scipy.", "mrlframe.lifetime.lifetime")):
            return f"{frame.f_code.co_name} works in floats, so use NumPy's and scipy.special's ufuncs instead"
    return f"{obstacle} works in floats, so do without it"


def is_ours(function: object) -> bool:
    """Tell whether a function is this package's own, such as a transform's formula, and so is careful."""
    return str(getattr(getattr(function, "__code__", None), "co_filename", "")).startswith(_PACKAGE)


def ends_of(model: Any, name: str) -> Ends:
    """Return the range of a formula's argument. Its ends are columns if the parameters are."""
    declared = (0.0, math.inf) if name == "inverse_cumhazard" else getattr(model, "support", (0.0, math.inf))
    low, high = declared() if callable(declared) else declared
    return low, high


def route_of(model: Any, name: str) -> Route:
    """Return how one of a model's formulas is to be called."""
    kind: type = type(model)
    return route_of_class(kind, name) or _probe(model, name)


@functools.lru_cache(maxsize=4096)
def route_of_class(kind: Any, name: str) -> Route | None:
    """Return the route of every instance's formula, or None if each must be probed.

    A family is probed once, at typical parameters: a formula that cancels does so at all of them.
    """
    if is_ours(getattr(kind, name, None)) or name == "cumhazard_error" or _vouches_for(kind, name):
        return FLOATS
    if name in _NEVER_ENOUGH:
        return TRACKED
    if name == "mrl" and is_ours(getattr(kind, "cumhazard", None)):
        return None  # Making an instance calls this very formula.
    fields = domains(kind)
    if not fields or len(fields) < sum(field.init for field in attrs.fields(kind)):
        return None
    with contextlib.suppress(ValueError, ArithmeticError):
        if (member := typical_member(kind)) is not None:
            return _probe(member, name)
    return None


def typical_member(family: type) -> Any:
    """Return an instance with ordinary parameters that are no special case, or None if the family refuses several."""
    fields = domains(family)
    for share in (0.37, 0.11, 0.83):
        typical = {key: (1 - share) * field.typical[0] + share * field.typical[1] for key, field in fields.items()}
        with contextlib.suppress(ValueError, ArithmeticError):
            return family(**{key: round(x) if fields[key].whole else x for key, x in typical.items()})
    return None


def _vouches_for(kind: type, name: str) -> bool:
    """Tell whether a class declares that floats suffice. That does not cover a formula which a subclass replaces."""
    nearest = next((each for each in kind.__mro__ if {name, "floats_suffice"} & vars(each).keys()), object)
    return bool(vars(nearest).get("floats_suffice", False))


def _probe(model: Any, name: str) -> Route:
    """Find out whether floats are enough for a formula at every age that matters."""
    if is_ours(getattr(model, name)):
        return FLOATS
    low, high = ends_of(model, name)
    with np.errstate(all="ignore"):
        ages = low + (_PROBES if high == math.inf else (high - low) * (_PROBES / (1 + _PROBES)))
        ages = ages[(ages > low) & (ages < (_EXTINCT if name == "inverse_cumhazard" else high))]
        if name not in ("cumhazard", "inverse_cumhazard") and not is_ours(model.cumhazard):
            if route_of(model, "cumhazard").tracked:
                return TRACKED
            cumhazard = call(model, "cumhazard", ages, lambda: type(model).__name__)
            ages = ages[(cumhazard > LEAST) & (cumhazard < _EXTINCT)]
        try:
            return FLOATS if _floats_are_right(model, name, ages) else TRACKED
        except Untracked as obstacle:
            blocked = Route.blocked_by(obstacle)
        return blocked._replace(rounded_chance=name == "cumhazard" and _shows_rounded_chance(model, ages))


def spacing_error(cumhazard: Array) -> Array:
    """Return the error of an H in floats wherever its cdf or its survival is a whole number of the spacing below 1."""
    survival = np.exp(-cumhazard)
    steps = np.minimum(survival, -np.expm1(-cumhazard)) / (EPS / 2)
    whole = np.abs(steps - np.rint(steps)) <= NEGLIGIBLE * EPS * steps
    return np.where(whole & (steps < _FEW_STEPS**2), EPS / np.maximum(survival - EPS, 0), 0.0)


def _shows_rounded_chance(model: Any, ages: Array) -> bool:
    """Tell whether H rises in the steps of a number near 1, or turns infinite as soon as 1 - F would be 0."""
    try:
        cumhazard = call(model, "cumhazard", ages, lambda: type(model).__name__)
    except FormulaError:
        return False  # It is raised again, in the model's proper name, when the formula is used.
    chance = np.minimum(cumhazard, np.exp(-cumhazard))
    in_steps = (spacing_error(cumhazard) > 0) & (chance > EPS / 4) & (chance < _FEW_STEPS * EPS)
    ends_early = (cumhazard == np.inf).any() and np.fmax.reduce(cumhazard[cumhazard < np.inf], initial=0) < NEGLIGIBLE
    return bool(in_steps.any() or ends_early)


def _floats_are_right(model: Any, name: str, ages: Array) -> bool:
    """Compare floats with the true values at those ages where their error bound does not clear them."""

    def function(t: Any) -> Any:
        return np.log(model.pdf(t)) if name == "pdf" else getattr(model, name)(t)

    least = 1.0 if name in (*LOGARITHMS, "pdf") else LEAST
    found = in_floats(function, ages)
    doubted = ~is_enough(found, least, _AGREEMENT)
    if (sound := np.flatnonzero(~doubted)).size and abs(found.value[sound[-1]]) > _VAST:
        doubted[sound[-1] :] = False
    if not doubted.any():
        return True
    floats, true = found.value[doubted], in_expansions(function, ages[doubted], ends_of(model, name))
    agrees = is_enough(Rounded(floats, np.abs(floats - true.value)), least, _AGREEMENT) & (true.error < np.inf)
    agrees |= (floats == true.value) & np.isinf(floats) | np.isnan(floats) & np.isnan(true.value)
    if name == "cumhazard":
        agrees |= np.minimum(floats, true.value) > _EXTINCT
    return bool(agrees.all())
