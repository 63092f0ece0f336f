"""One family with many sets of parameters, evaluated in one call if its formulas broadcast and else in a loop.

Parameters are columns of shape (sets, 1), and ages have shape (sets, n): a row for each set. A set that the family
refuses gives NaN. As everywhere behind `Lifetime`, NumPy's warnings are left to the caller.
"""

import contextlib
import functools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from mrlframe.errors import hold_accuracy_warnings
from mrlframe.lifetime.evaluation.checked_model import nonnegative_cumhazard
from mrlframe.lifetime.evaluation.hazards import HazardEvaluator
from mrlframe.numerics.derivative import differentiate_each
from mrlframe.numerics.logspace import log1mexp
from mrlframe.protocol import Array, domains
from mrlframe.representations.density import FromPdf
from mrlframe.representations.hazard import FromHazard
from mrlframe.representations.printed import column_values, is_printed, logpdf_by_slope

Columns: TypeAlias = Mapping[str, Array]

_PROBE_SETS, _PROBE_AGES = 6, np.geomspace(0.02, 20, 7)
"""Their numbers differ, so that a formula which mistakes sets for ages fails."""
_AGREEMENT = 1e-9
"""The two routes run the same formulas, and differ by rounding alone."""


class ParameterSets:
    """The functions that a likelihood needs, for many lifetimes at once.

    `low` and `high` are the ends of the supports: columns, or numbers that hold for all. `refused` marks the sets that
    break a rule of the family, and `refusal` is the last reason given.
    """

    low: Array | float = 0.0
    high: Array | float = math.inf
    has_exact_hazard = True
    refused: NDArray[np.bool_]
    refusal = ""

    def cumhazard(self, t: Array) -> Array:
        """Return H at any ages."""
        return self.logpdf_and_cumhazard(t, 0)[1]

    def logpdf(self, t: Array) -> Array:
        """Return log f at any ages. It is ``-inf`` at the very ends of the support."""
        return self.logpdf_and_cumhazard(t, t.shape[1])[0]

    def logpdf_and_cumhazard(self, t: Array, split: int) -> tuple[Array, Array]:
        """Return log f in the first `split` columns of ages, and H in the others."""
        raise NotImplementedError

    def logcdf(self, t: Array) -> Array:
        """Return log F at any ages."""
        return log1mexp(self.cumhazard(t))

    @property
    def spans_all_ages(self) -> bool:
        """Whether every support is known to be (0, inf)."""
        return isinstance(self.low, float) and isinstance(self.high, float) and (self.low, self.high) == (0, math.inf)


class FamilySets(ParameterSets):
    """Sets of one family. A subclass says how to call its formulas, and this extends them to every age."""

    _is_printed = False

    def _offers(self, method: str) -> bool:
        raise NotImplementedError

    def _call(self, method: str, t: Array) -> Array:
        """Return a formula's values at ages inside the supports."""
        raise NotImplementedError

    def _cumhazard_of(self, rows: NDArray[np.intp], t: Array) -> Array:
        """Return the formula's H where each column of ages belongs to one of the `rows`, which are in order."""
        raise NotImplementedError

    def _slope(self, t: Array) -> Array:
        """Return the hazard inside the supports, from H alone."""

        def cumhazard(ages: Array, which: NDArray[np.intp]) -> Array:
            return nonnegative_cumhazard(self._cumhazard_of(which // t.shape[1], ages))

        room = np.minimum(t - self.low, self.high - t)
        slope, error = differentiate_each(cumhazard, t.ravel(), room.ravel(), wary=True)
        return np.where(error > 0.1, np.abs(slope), slope).reshape(t.shape)

    def _by_slope(self, t: Array) -> Array:
        """Return log f from the exact slope of a printed formula, and NaN where that cannot be had."""
        raise NotImplementedError

    def _printed_logpdf(self, t: Array) -> Array:
        logpdf = self._by_slope(t)
        if not (unknown := np.isnan(logpdf) & ~self.refused[:, None]).any():
            return logpdf
        cumhazard = nonnegative_cumhazard(self._call("cumhazard", t))
        # Differences are dear, and are not spent on a set under which some failure is out of the question.
        if (unknown & ((cumhazard > 0) & (cumhazard < math.inf)).all(axis=1, keepdims=True)).any():
            return np.where(unknown, np.log(self._slope(t)) - cumhazard, logpdf)
        return np.where(unknown, -math.inf, logpdf)

    def _piecewise(self, t: Array, inside: Callable[[Array], Array], before: float, after: float) -> Array:
        if not t.size:
            return t
        if self.spans_all_ages and t.min() > 0 and t.max() < math.inf:
            values = inside(t)
        else:
            within = (t > self.low) & (t < self.high)
            harmless = np.minimum(2 * self.low + 1, (self.low + self.high) / 2)
            values = np.where(within, inside(np.where(within, t, harmless)), np.where(t <= self.low, before, after))
        return np.where(self.refused[:, None], np.nan, values) if self.refused.any() else values

    def _loghazard(self, t: Array) -> Array:
        if self._offers("loghazard"):
            return self._call("loghazard", t)
        return np.log(self._call("hazard", t) if self._offers("hazard") else self._slope(t))

    def cumhazard(self, t: Array) -> Array:
        """Return H at any ages."""
        return self._piecewise(t, lambda t: nonnegative_cumhazard(self._call("cumhazard", t)), 0.0, math.inf)

    def loghazard(self, t: Array) -> Array:
        """Return log h inside the supports, and ``-inf`` elsewhere."""
        return self._piecewise(t, self._loghazard, -math.inf, -math.inf)

    def log_of(self, formula: str, t: Array) -> Array:
        """Return the logarithm of a density or a hazard, from the `formula` of that name or with "log" before it."""
        if formula.startswith("log"):
            return self._piecewise(t, functools.partial(self._call, formula), -math.inf, -math.inf)
        return np.log(self._piecewise(t, functools.partial(self._call, formula), 0.0, 0.0))

    def logcdf(self, t: Array) -> Array:
        """Return log F at any ages."""
        if self._offers("logcdf"):
            return self._piecewise(t, functools.partial(self._call, "logcdf"), -math.inf, 0.0)
        return super().logcdf(t)

    def logpdf_and_cumhazard(self, t: Array, split: int) -> tuple[Array, Array]:
        """Return log f in the first `split` columns of ages, and H in the others."""
        failed = t[:, :split]
        if self._offers("logpdf"):
            return self.log_of("logpdf", failed), self.cumhazard(t[:, split:])
        if self._is_printed:
            return self._piecewise(failed, self._printed_logpdf, -math.inf, -math.inf), self.cumhazard(t[:, split:])
        cumhazard = self.cumhazard(t)
        before = cumhazard[:, :split]
        return np.where(before == math.inf, -math.inf, self.loghazard(failed) - before), cumhazard[:, split:]


class Looped(FamilySets):
    """Any lifetimes, one at a time. None stands for a set that was refused."""

    def __init__(self, evaluators: Sequence[HazardEvaluator | None], refusal: str = "") -> None:
        self._members = [(row, each) for row, each in enumerate(evaluators) if each is not None]
        self.refused, self.refusal = np.array([each is None for each in evaluators]), refusal
        self.has_exact_hazard = self._offers("hazard") or self._offers("loghazard")
        self._is_printed = not self.has_exact_hazard and any(is_printed(type(each.model)) for _, each in self._members)
        if any(each.low > 0 or each.high < math.inf for _, each in self._members):
            ends = np.array([(each.low, each.high) if each else (0.0, math.inf) for each in evaluators])
            self.low, self.high = ends[:, :1], ends[:, 1:]

    @classmethod
    def of(cls, family: type, params: Columns) -> "Looped":
        """Make each member of a family as a user would."""
        evaluators: list[HazardEvaluator | None] = []
        refusal = ""
        for one in _rows(params):
            try:
                evaluators.append(HazardEvaluator(family(**one), family.__name__))
            except (ValueError, ArithmeticError) as error:
                evaluators.append(None)
                refusal = str(error)
        return cls(evaluators, refusal)

    def _offers(self, method: str) -> bool:
        # Only the probe can tell that a logpdf belongs with the other formulas, and was not just inherited.
        return method != "logpdf" and all(each.offers(method) for _, each in self._members[:1])

    def _call_one(self, evaluator: HazardEvaluator, method: str, t: Array) -> Array:
        try:
            return evaluator.call(method, t)
        except (ValueError, ArithmeticError) as error:
            self.refusal = str(error)
            return np.full_like(t, np.nan)

    def _call(self, method: str, t: Array) -> Array:
        values = np.full(t.shape, np.nan)
        for row, each in self._members:
            values[row] = self._call_one(each, method, t[row])
        return values

    def _by_slope(self, t: Array) -> Array:
        values = np.full(t.shape, np.nan)
        for row, each in self._members:
            values[row] = logpdf_by_slope(each.model, t[row])
        return values

    def _cumhazard_of(self, rows: NDArray[np.intp], t: Array) -> Array:
        values, firsts = np.full(t.shape, np.nan), rows.searchsorted(np.arange(self.refused.size + 1)).tolist()
        for row, each in self._members:
            own = slice(firsts[row], firsts[row + 1])
            if own.start < own.stop:
                values[:, own] = self._call_one(each, "cumhazard", t[:, own].ravel()).reshape(len(t), -1)
        return values


class Broadcast(FamilySets):
    """One instance of a family, whose parameters are columns."""

    def __init__(self, family: type, params: Columns) -> None:
        self.family, self.params, self.model = family, params, assembled(family, params)
        self.has_exact_hazard = self._offers("hazard") or self._offers("loghazard")
        self._is_printed = not self.has_exact_hazard and is_printed(family)
        self.refused = np.zeros(len(next(iter(params.values()))), dtype=bool)
        if hasattr(family, "__attrs_post_init__"):
            self._apply_rules()
        if hasattr(family, "support"):
            ends = self.model.support() if callable(self.model.support) else self.model.support
            self.low, self.high = (np.zeros((self.refused.size, 1)) + end for end in ends)
            self.refused |= ~((self.low >= 0) & (self.low < self.high))[:, 0]

    def _apply_rules(self) -> None:
        """Find the sets that the family refuses. A rule written with ``np.any`` passes all the others at once."""
        try:
            self.model.__attrs_post_init__()
        except (ValueError, TypeError, ArithmeticError):
            for row, one in enumerate(_rows(self.params)):
                try:
                    assembled(self.family, one).__attrs_post_init__()
                except (ValueError, ArithmeticError) as error:
                    self.refused[row], self.refusal = True, str(error)

    def _offers(self, method: str) -> bool:
        return callable(getattr(self.model, method, None))

    def _call(self, method: str, t: Array) -> Array:
        values = np.asarray(column_values(self.model, method, t), dtype=np.float64)
        return values if values.shape == t.shape else np.broadcast_to(values, t.shape)

    def _by_slope(self, t: Array) -> Array:
        return logpdf_by_slope(self.model, t)

    def _cumhazard_of(self, rows: NDArray[np.intp], t: Array) -> Array:
        model = assembled(self.family, {name: column[rows] for name, column in self.params.items()})
        with contextlib.suppress(AttributeError, ValueError, TypeError, ArithmeticError):
            model.__attrs_post_init__()  # Its rules have been applied, but it may also set up what the formulas use.
        return np.asarray(column_values(model, "cumhazard", t.T), dtype=np.float64).T


class _Forgiving(Broadcast):
    """A formula may meet the columns in a branch that the probe did not reach. The loop then answers."""

    def _call(self, method: str, t: Array) -> Array:
        try:
            return super()._call(method, t)
        except Exception:  # A plugin's formula can raise anything.
            return Looped.of(self.family, self.params)._call(method, t)

    def _slope(self, t: Array) -> Array:
        try:
            return super()._slope(t)
        except Exception:
            return Looped.of(self.family, self.params)._slope(t)


def parameter_sets(family: type, params: Columns) -> FamilySets:
    """Return a family's members by the fastest route. Each parameter must lie in its domain."""
    return Looped.of(family, params) if integrand_of(family) else integrand_sets(family, params)


def integrand_of(family: type) -> str | None:
    """Return the name of the formula from which a family's H is found by integration, if it is."""
    for base, formula in ((FromPdf, "pdf"), (FromHazard, "hazard")):
        if getattr(family, "cumhazard", None) is base.cumhazard:
            return f"log{formula}" if hasattr(family, f"log{formula}") else formula
    return None


def integrand_sets(family: type, params: Columns) -> FamilySets:
    """Return the same as `parameter_sets`, for a caller that asks only for the family's integrand if it has one."""
    if broadcasts(family):
        with contextlib.suppress(Exception):  # A plugin's support can raise anything.
            return _Forgiving(family, params)
    return Looped.of(family, params)


@functools.lru_cache(maxsize=256)
def broadcasts(family: type) -> bool:
    """Tell whether a family's formulas give the same with columns of parameters as with one set at a time."""
    if not can_take_columns(family):
        return False
    try:
        with np.errstate(all="ignore"), hold_accuracy_warnings():
            return first_difference(family, *typical_columns(family)) is None
    except Exception:  # A formula that cannot take columns can raise anything.
        return False


def typical_columns(family: type) -> tuple[dict[str, Array], Array]:
    """Return a few sets of typical parameters, and ages for each."""
    rng, shape = np.random.default_rng(0), (_PROBE_SETS, 1)
    params = {name: rng.uniform(*field.typical, size=shape) for name, field in domains(family).items()}
    params |= {name: params[name].round() for name, field in domains(family).items() if field.whole}
    return params, _PROBE_AGES * rng.uniform(0.5, 2, size=shape)


def can_take_columns(family: type) -> bool:
    """Tell whether an instance is no more than its continuous parameters, so that columns can stand in their place."""
    fields = domains(family)
    if not fields or any(field.whole for field in fields.values()) or hasattr(family, "__attrs_init__"):
        return False
    return all(field.name in fields and field.validator is None for field in attrs.fields(family))


def first_difference(family: type, params: Columns, t: Array) -> str | None:
    """Return the name of a function in which the two routes differ at these ages, if there is one."""
    together, apart = Broadcast(family, params), Looped.of(family, params)

    def differ(found: Array, expected: Array, size: Array | float = 0.0) -> bool:
        close = np.abs(found - expected) <= _AGREEMENT * (np.abs(expected) + size)
        return not (close | (found == expected) | np.isnan(found) & np.isnan(expected)).all()

    if formula := integrand_of(family):
        return formula if differ(together.log_of(formula, t), apart.log_of(formula, t), 1.0) else None
    at_once, cumhazard = together.cumhazard(t), apart.cumhazard(t)
    if not np.isfinite(cumhazard).any() or differ(at_once, cumhazard):
        return "cumhazard"
    if together._offers("logcdf") and differ(together.logcdf(t), apart.logcdf(t)):
        return "logcdf"
    if not together.has_exact_hazard and not together._offers("logpdf"):
        return None
    loghazard = apart.loghazard(t)
    if together.has_exact_hazard and differ(together.loghazard(t), loghazard, 1.0):
        return "hazard"
    # A density may underflow, or be overwhelmed by the rounding of H, where hardly any unit is left.
    ordinary = np.abs(loghazard) + cumhazard < 100
    if together._offers("logpdf") and differ(together.logpdf(t)[ordinary], (loghazard - cumhazard)[ordinary], 10.0):
        return "logpdf"
    return None


def assembled(family: type, params: Mapping[str, Any]) -> Any:
    """Return an instance without the checks of its fields, which take single numbers only."""
    model: Any = object.__new__(family)
    for name, value in params.items():
        object.__setattr__(model, name, value)
    return model


def _rows(params: Columns) -> list[dict[str, float]]:
    return [dict(zip(params, row, strict=True)) for row in np.hstack(list(params.values())).tolist()]
