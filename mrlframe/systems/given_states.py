"""Residual life when more is known about a system than that it works."""

import functools

import attrs
import numpy as np
from numpy.typing import ArrayLike

from mrlframe.errors import ParameterError
from mrlframe.lifetime.arrays import elementwise
from mrlframe.lifetime.evaluation.checked_model import CheckedModel
from mrlframe.lifetime.evaluation.evaluator import Evaluator
from mrlframe.lifetime.lifetime import Lifetime, Values
from mrlframe.lifetime.transforms.time import Shifted
from mrlframe.parameters import NONNEGATIVE, checked
from mrlframe.protocol import Array
from mrlframe.systems.parts import Cached, in_blocks
from mrlframe.systems.residual_integrals import integrate_residual
from mrlframe.systems.structures import Structure, Structured

_ROWS_FOR_AN_AGE = 8
"""An age's set-up takes about this many times the memory of one point of its integral."""


@attrs.frozen(repr=False, slots=False)
class ConditionalSystem(Cached):
    """A system's residual life as a function of the age at which something is known about its parts.

    `System.given` and `System.given_last_tolerable_failure` make one. It is not a lifetime, since the knowledge is
    renewed at each age, but `change_points` and `burn_in` take it as they take one.

    Attributes
    ----------
    system : System
        The system with nothing known about it.

    Examples
    --------
    >>> pump = mf.distribution("weibull", shape=2, scale=1000)
    >>> healthy = mf.k_of_n(2, [pump] * 3).given(failed=[])
    >>> healthy.mrl([0, 500, 1000]).round(1)
    array([856.6, 505.5, 338. ])
    >>> round(healthy.residual(500).sf(300), 4)
    0.7545
    """

    system: Structured

    @property
    def name(self) -> str:
        """What messages call it."""
        return repr(self)

    def support(self) -> tuple[float, float]:
        """Return the range of ages at which the knowledge is possible."""
        raise NotImplementedError

    def mrl(self, t: ArrayLike) -> Values:
        """Return the mean residual life if the knowledge holds at age t.

        It is 0 once the system cannot be working. Any other age outside `support` is an error.
        """
        return elementwise(self.name, self._mrl, t=t)

    def residual(self, age: float) -> Lifetime:
        """Return the lifetime of the extra time if the knowledge holds at `age`."""
        age = checked(self.name, "age", age, NONNEGATIVE)
        self._require_possible(np.array([age]))
        with np.errstate(all="ignore"):
            return self._residual(age)

    @property
    def _structure(self) -> Structure:
        """The parts that may be working, and how they make up the system."""
        return self.system.model

    @property
    def _rows(self) -> int:
        return self._structure.rows

    def _residual(self, age: float) -> Lifetime:
        raise NotImplementedError

    def _integrate(self, t: Array) -> tuple[Array, Array]:
        """Return the MRL and its relative error at possible ages, each as one row."""
        raise NotImplementedError

    def _require_possible(self, t: Array) -> None:
        low, high = self.support()
        if (wrong := (t < low) | (t >= high)).any():
            raise ParameterError(
                f"{self.name}: this can only hold from age {low:g} until {high:g}, got {t[wrong][0]:g}"
            )

    def _mrl(self, t: Array) -> Array:
        end = max(self.system.support()[1], self.support()[1])
        result, alive = np.where(t >= end, 0.0, np.nan), t < end
        if alive.any():
            ages = np.maximum(t[alive], 0.0)
            self._require_possible(ages)
            rows = _ROWS_FOR_AN_AGE * self._structure.rows
            value, error = in_blocks(lambda block: np.concatenate(self._integrate(ages[block])), ages.size, rows)
            error = np.where(np.isnan(value + error), np.inf, error)
            CheckedModel(self.system.model, self.name).report("MRL", ages, error)
            result[alive] = value + (ages - t[alive])
        return result


@attrs.frozen(repr=False)
class _Spare(Shifted):
    """A part that is new at whatever age is asked about."""


@attrs.frozen(repr=False, slots=False)
class KnownParts(ConditionalSystem):
    """Exactly the parts at the positions `failed` have failed.

    Those in `replaced` were new at the system's age given with each, and the one `renewed` is new now.
    """

    failed: tuple[int, ...]
    replaced: tuple[tuple[int, float], ...] = ()
    renewed: int | None = None

    def __attrs_post_init__(self) -> None:
        lives = np.ones(len(self.system.parts))
        lives[list(self.failed)] = 0
        if self.system.model.life(lives) == 0:
            raise ParameterError(f"{self.name}: the system has already failed if these parts have")
        low, high = self.support()
        if low >= high:
            raise ParameterError(f"{self.name}: this needs an age of at least {low:g}, but parts fail by {high:g}")

    def __repr__(self) -> str:
        keys = self.system.model.names or range(len(self.system.parts))
        failed = [keys[i] for i in self.failed] if len(self.failed) < 10 else f"<{len(self.failed)} parts>"
        replaced = (
            {keys[i]: at for i, at in self.replaced} if len(self.replaced) < 6 else f"<{len(self.replaced)} parts>"
        )
        return f"{self.system!r}.given(failed={failed}{f', replaced={replaced}' if replaced else ''})"

    @functools.cached_property
    def _installed(self) -> tuple[Lifetime, ...]:
        """Each part's lifetime on the system's clock."""
        parts = list(self.system.parts)
        for i, age in self.replaced:
            parts[i] = parts[i].shifted(age)
        if self.renewed is not None:
            parts[self.renewed] = Lifetime(_Spare(self.system.parts[self.renewed], 0.0))
        return tuple(parts)

    @functools.cached_property
    def _structure(self) -> Structure:
        return attrs.evolve(self.system.model, parts=self._installed).without(frozenset(self.failed))

    def support(self) -> tuple[float, float]:
        starts = [age for _, age in self.replaced] + [self._installed[i].support()[0] for i in self.failed]
        ends = [
            evaluator.high for evaluator in self._structure.groups.evaluators if not isinstance(evaluator.model, _Spare)
        ]
        return max(starts, default=0.0), min(ends, default=self.system.support()[1])

    def _residual(self, age: float) -> Lifetime:
        groups = self._structure.groups
        aged = [life.residual(age) for life in groups.lives]
        model = attrs.evolve(self._structure, parts=tuple(aged[group] for group in groups.of_part))
        return type(self.system)(model, name=f"{self.name}.residual({age:g})")

    def _integrate(self, t: Array) -> tuple[Array, Array]:
        structure, evaluators = self._structure, self._structure.groups.evaluators
        ages = np.array([0 * t if isinstance(evaluator.model, _Spare) else t for evaluator in evaluators])
        value, error = integrate_residual(
            evaluators, ages, lambda _, gains: structure.reliability(gains)[None], structure.rows
        )
        return value, error + sum(map(Evaluator.residual_error, evaluators, ages))
