"""`System`: the lifetime of independent parts put together, and the questions that only a system can answer."""

from collections.abc import Callable, Iterable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from mrlframe.errors import ParameterError, one_warning
from mrlframe.lifetime.arrays import as_floats
from mrlframe.lifetime.evaluation import error_propagation
from mrlframe.lifetime.evaluation.error_propagation import Quantity
from mrlframe.numerics import poisson_binomial
from mrlframe.parameters import NONNEGATIVE, checked, whole
from mrlframe.protocol import Array
from mrlframe.systems.given_count import AtLeast, LastTolerableFailure
from mrlframe.systems.given_states import ConditionalSystem, KnownParts
from mrlframe.systems.parts import Key, in_blocks, positions
from mrlframe.systems.renewal_gain import renewal_gain
from mrlframe.systems.structures import KOfN, Structured


def by_rows(owner: str, function: Callable[[Array], Array], t: ArrayLike) -> Array:
    """Apply a function that gives rows of values for flat ages to ages of any shape, with one warning at most."""
    ages = as_floats(owner, "t", t)
    known = ~np.isnan(ages.ravel())
    with np.errstate(all="ignore"), one_warning():
        values = function(np.where(known, ages.ravel(), 0.0) if ages.size else np.zeros(1))[..., : ages.size]
    return np.where(known, values, np.nan).reshape(*values.shape[:-1], *ages.shape)


class System(Structured):
    """The lifetime of a structure of independent parts.

    `series`, `parallel`, `k_of_n`, `from_path_sets` and `from_cut_sets` make one. As a `Lifetime`, its ``mrl(t)``
    assumes only that the system works at t. `given` says more.

    Examples
    --------
    >>> fan = mf.distribution("weibull", shape=2, scale=1000)
    >>> cooling = mf.k_of_n(2, {"left": fan, "middle": fan, "right": fan})
    >>> round(cooling.mrl(500), 1), round(cooling.given(failed=["left"]).mrl(500), 1)
    (423.7, 327.8)
    """

    __slots__ = ()

    def _positions(self, what: str, keys: Iterable[Key]) -> list[int]:
        return positions(self.name, what, keys, self.names, len(self.parts))

    def given(
        self,
        *,
        failed: Iterable[Key] | None = None,
        replaced: Mapping[Key, float] | None = None,
        at_least: int | None = None,
    ) -> ConditionalSystem:
        """Say what is known about the parts at the age that will be asked about.

        Parameters
        ----------
        failed : list of int or str, optional
            Exactly these parts have failed, by position from 0 or by name. An empty list says that all work.
        replaced : dict, optional
            The system's age when each of these parts was last replaced by a new one. All parts work, unless
            `failed` says otherwise.
        at_least : int, optional
            At least this many parts work, and it is not known which. It must be enough for the system whichever
            they are, and cannot be combined with the others.

        Examples
        --------
        >>> system = mf.k_of_n(2, [mf.distribution("weibull", shape=2, scale=1000)] * 4)
        >>> round(system.given(failed=[]).mrl(800), 1), round(system.given(at_least=3).mrl(800), 1)
        (491.6, 413.5)
        >>> round(system.given(failed=[0], replaced={1: 750}).mrl(800), 1)
        506.9
        """
        if (at_least is None) == (failed is None and replaced is None):
            raise ParameterError(f"{self.name}: given needs either at_least, or failed or replaced or both")
        if at_least is not None:
            n = len(self.parts)
            enough = n - int(np.flatnonzero(self.signature())[0])
            working = whole(self.name, "at_least", at_least, enough, n, ", as with fewer the system may have failed")
            return AtLeast(self, working) if working < n else KnownParts(self, ())
        if not isinstance(replaced := {} if replaced is None else replaced, Mapping):
            raise ParameterError(f"{self.name}: replaced must be a dict of ages by part, got {replaced!r:.80}")
        ages = [checked(self.name, "the age of a replacement", age, NONNEGATIVE) for age in replaced.values()]
        return KnownParts(
            self,
            tuple(sorted(self._positions("failed", () if failed is None else failed))),
            tuple(sorted(zip(self._positions("replaced", replaced), ages, strict=True))),
        )

    def given_last_tolerable_failure(self) -> ConditionalSystem:
        """Say that a k-out-of-n system has lost a part at the very age asked about, and has only k left.

        Examples
        --------
        >>> system = mf.k_of_n(2, [mf.distribution("exponential", rate=0.01)] * 5)
        >>> round(system.given_last_tolerable_failure().mrl(70), 6)
        50.0
        """
        if not isinstance(self.model, KOfN) or self.model.k == len(self.parts):
            raise ParameterError(f"{self.name}: only a k-out-of-n system with k < n has a last tolerable failure")
        return LastTolerableFailure(self, self.model.k)

    def signature(self) -> Array:
        """Return the chance that the first, the second, ... failure is the fatal one, were the parts identical.

        Examples
        --------
        >>> part = mf.distribution("exponential", rate=1)
        >>> mf.from_path_sets([[0, 1], [0, 2]], [part] * 3).signature().round(4)
        array([0.3333, 0.6667, 0.    ])
        """
        return self.model.signature()

    def birnbaum_importance(self, t: ArrayLike) -> Array:
        """Return, in a row for each part, the chance that at age t the system works if and only if that part does.

        Examples
        --------
        >>> parts = [mf.distribution("exponential", rate=rate) for rate in (1, 2)]
        >>> mf.series(parts).birnbaum_importance(1).round(4)
        array([0.1353, 0.3679])
        """
        model, groups, n = self.model, self.model.groups, len(self.parts)

        def unlike(t: Array) -> Array:
            cumhazards = groups.cumhazards(t)[groups.of_part]
            return model.diagram.importances(np.exp(-cumhazards), -np.expm1(-cumhazards))

        def importance(t: Array) -> Array:
            for evaluator in groups.evaluators:
                error_propagation.report(evaluator, Quantity.SF, t)
            if not isinstance(model, KOfN) or len(groups) > 1:
                return in_blocks(lambda block: unlike(t[block]), t.size, 1 + model.diagram.size // 8)
            cumhazard = groups.cumhazards(t)
            log_sf, log_cdf = np.maximum([-cumhazard, groups.logcdfs(t, cumhazard)], poisson_binomial.IMPOSSIBLE)
            exponent = (
                poisson_binomial.log_binomials(n - 1)[model.k - 1] + (model.k - 1) * log_sf + (n - model.k) * log_cdf
            )
            return np.broadcast_to(np.exp(exponent), (n, t.size))

        return by_rows(self.name, importance, t)

    def renewal_gain(
        self, t: ArrayLike, *, failed: Iterable[Key] = (), replaced: Mapping[Key, float] | None = None
    ) -> Array:
        """Return, in a row for each part, the MRL that the system gains if that part is replaced at age t.

        The gain is negative where a part improves with age. A small gain keeps its digits, or comes with a warning.

        Parameters
        ----------
        t : array_like
            The system's ages.
        failed, replaced : optional
            The state of the parts before the renewal, as in `given`. By default all are the originals and work.

        Examples
        --------
        >>> parts = [mf.distribution("weibull", shape=shape, scale=100) for shape in (0.7, 3)]
        >>> mf.series(parts).renewal_gain(80).round(2)
        array([-3.82, 38.94])
        """
        now = self.given(failed=failed, replaced=replaced)
        assert isinstance(now, KnownParts)
        down, dates = frozenset(now.failed), dict(now.replaced)
        # In a k-out-of-n system, like parts in the same state gain the same.
        kinds = self.model.groups.of_part if isinstance(self.model, KOfN) else range(len(self.parts))
        states = [(kind, i in down, dates.get(i)) for i, kind in enumerate(kinds)]

        def gains(t: Array) -> Array:
            before, found = now._mrl(t), {}
            if np.isinf(before[t > -np.inf]).any():
                raise ParameterError(f"{self.name}: a gain in MRL needs a finite MRL, and this one is infinite")
            for state, i in dict(zip(states, range(len(states)), strict=True)).items():
                found[state] = np.zeros_like(t)
                found[state][before > 0] = renewal_gain(now, i, t[before > 0], before[before > 0])
            return np.array([found[state] for state in states])

        ages = as_floats(self.name, "t", t)
        gain = by_rows(self.name, gains, np.where(np.isnan(ages), now.support()[0], ages))
        return np.where(np.isnan(ages), np.nan, gain)
