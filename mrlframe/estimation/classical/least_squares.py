"""Least squares over any family's parameters, in the coordinates and from the starts of the likelihood's search."""

import contextlib
import math
from collections.abc import Callable
from typing import TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from mrlframe.errors import FitError, ParameterError, hold_accuracy_warnings
from mrlframe.estimation.data import LifeData
from mrlframe.estimation.mle.model_spec import THRESHOLD, ModelSpec
from mrlframe.estimation.mle.parameter_space import ParameterSpace
from mrlframe.estimation.mle.prepared_data import PreparedData
from mrlframe.estimation.mle.rows import Rows
from mrlframe.estimation.mle.starts import starts
from mrlframe.lifetime.lifetime import Lifetime
from mrlframe.numerics.optimize.local_search import FULL, Candidate, ranked, run
from mrlframe.numerics.optimize.newton import Iterate
from mrlframe.numerics.optimize.objective import Objective, Quadratic
from mrlframe.parameters import NONNEGATIVE, checked
from mrlframe.protocol import Array

Points: TypeAlias = NDArray[np.intp]
Misfit: TypeAlias = Callable[[Lifetime, Points], Array]
"""A lifetime's residuals at some of the points, free of the unit of time."""

_STARTS = 3
"""Up to twice as many runs are made."""
_NOISE = 1e-14
"""The relative rounding of a sum of squares."""
_SCOUTED_POINTS = 200
"""The short runs see no more of the points than this."""
_DIFFERENCE = 1e-5
"""The step of a central difference that balances truncation against rounding."""
_SETTLED = 1e-3
"""At a minimum the Gauss-Newton step vanishes. On the way to an edge it stays near 1 on the log scale, or grows."""
_INDEPENDENT = 1e-7
"""A smaller singular value of the normalised Jacobian is the noise of its differences."""
_EXACT = 1e-20
"""A sum of squares that is 0, to the accuracy of a lifetime's moments."""


@attrs.frozen
class MatchedFit:
    """A family fitted by moments or by regression.

    Attributes
    ----------
    family : str
    params : dict
        The family's parameters, for the life beyond the threshold.
    threshold : float
        The age before which nothing fails.
    r_squared : float or None
        The share of the points' variance that a regression explains.
    lifetime : Lifetime
        The fitted model, threshold included.
    data : LifeData
        What it was fitted to.
    """

    family: str
    params: dict[str, float]
    threshold: float
    r_squared: float | None
    lifetime: Lifetime = attrs.field(repr=False, eq=False)
    data: LifeData | None = attrs.field(default=None, repr=False, eq=False, kw_only=True)

    @classmethod
    def _of(
        cls, data: LifeData, spec: ModelSpec, params: dict[str, float], start: float, r_squared: float | None
    ) -> "MatchedFit":
        """Describe a match to ages that were counted from `start`."""
        own = spec.parts[0].own(params)
        threshold = params[THRESHOLD] if spec.threshold else start
        life = ModelSpec(spec.parts).lifetime(own)
        return cls(spec.name, own, threshold, r_squared, life.shifted(threshold) if threshold else life, data=data)


def known_threshold(owner: str, threshold: float | bool, first_failure: float) -> float | None:
    """Return the threshold that was given, or None if it is to be estimated."""
    if isinstance(threshold, bool | np.bool_):
        return None if threshold else 0.0
    age = checked(owner, "threshold", threshold, NONNEGATIVE)
    if age > first_failure:
        raise ParameterError(f"{owner}: threshold must not be after the first failure, {first_failure:g}, got {age:g}")
    return age


def best_match(
    owner: str, spec: ModelSpec, failures: Array, misfit: Misfit, size: int
) -> tuple[dict[str, float], Array]:
    """Return the parameters that minimise the squares of `size` residuals, and those residuals.

    The ages of the `failures` only tell the search where to begin.
    """
    if size < len(spec.domains):
        raise FitError(f"{owner}: {len(spec.domains)} parameters need as many points, got {size}")
    with np.errstate(all="ignore"):
        with hold_accuracy_warnings():
            rows = Rows(failures, failures, np.ones_like(failures), 0 * failures)
            space = ParameterSpace(spec, PreparedData(rows), {})
            few = np.linspace(0, size - 1, min(size, _SCOUTED_POINTS)).round().astype(np.intp)
            if (x := _Squares(space, misfit, few).search()) is None:
                raise FitError(f"{owner}: found no {spec.name} distribution that can be compared with these data")
            squares, x = _Squares(space, misfit, np.arange(size)).finish(x)
            params = squares.space.params(x)
            if not squares.is_minimum(x):
                reached = ", ".join(f"{name}={params[name]:.4g}" for name in spec.domains)
                raise FitError(
                    f"{owner}: found no single best {spec.name} distribution; the match keeps improving towards an "
                    "edge of the parameter space, or the data do not tell the parameters apart "
                    f"(the search reached {reached})"
                )
        return params, misfit(spec.lifetime(params), squares.points)


class _Squares(Objective):
    """Minus the logarithm of the sum of the squared residuals at some `points`, with Gauss and Newton's quadratic."""

    def __init__(self, space: ParameterSpace, misfit: Misfit, points: Points) -> None:
        super().__init__(lambda x: -math.log(self.cost(x)), _NOISE)
        self.space, self.misfit, self.points = space, misfit, points

    def residuals(self, x: Array) -> Array:
        with contextlib.suppress(ValueError, ArithmeticError):
            return self.misfit(self.space.spec.lifetime(self.space.params(x)), self.points)
        return np.full(self.points.size, np.inf)

    def cost(self, x: Array) -> float:
        total = float(np.square(self.residuals(x)).sum()) + _EXACT
        return math.inf if math.isnan(total) else total

    def jacobian(self, x: Array) -> Array:
        columns = []
        for step in _DIFFERENCE * np.eye(x.size):
            ahead, behind = self.residuals(x + step), self.residuals(x - step)
            change = (ahead - behind) / 2
            if not np.isfinite(change).all():
                change = ahead - self.residuals(x) if np.isfinite(ahead).all() else self.residuals(x) - behind
            columns.append(np.nan_to_num(change / _DIFFERENCE, posinf=0, neginf=0))
        return np.transpose(columns)

    def quadratic(self, x: Array, value: float, probes: Array, *, symmetric: bool = False) -> Quadratic:
        left, sizes, right = np.linalg.svd(self.jacobian(x), full_matrices=False)
        weight = 2 * math.exp(value)
        return Quadratic(right[::-1].T, -weight * (sizes * (self.residuals(x) @ left))[::-1], weight * sizes[::-1] ** 2)

    def search(self) -> Array | None:
        """Return the best end of a few short runs."""
        found: list[Candidate] = []
        for start in starts(self.space, self, _STARTS):
            found = ranked(self, [*found, run(self, start, found)])
            if found[0].value > -math.log(2 * _EXACT):
                break
        return found[0].end.x if found else None

    def finish(self, x: Array) -> tuple["_Squares", Array]:
        """Run to the end. A parameter that does as well on an included bound is held there."""
        if (value := self(x)) > -math.inf:
            x = run(self, Iterate(x, value), budget=FULL).end.x
        for i, (name, domain) in enumerate(self.space.free.items()):
            for end in domain.included_ends:
                held = _Squares(self.space.holding({name: float(end)}), self.misfit, self.points)
                held, y = held.finish(np.delete(x, i))
                if held.cost(y) <= self.cost(x) * (1 + 1e-12) + _EXACT:
                    return held, y
        return self, x

    def is_minimum(self, x: Array) -> bool:
        if not x.size:
            return self.cost(x) < math.inf
        residuals, jacobian = self.residuals(x), self.jacobian(x)
        sizes = np.linalg.norm(jacobian, axis=0)
        if not (np.isfinite(residuals).all() and np.isfinite(sizes).all() and sizes.all()):
            return False
        step, _, rank, _ = np.linalg.lstsq(jacobian / sizes, residuals, rcond=_INDEPENDENT)
        return bool(rank == x.size and (np.abs(step / sizes) < _SETTLED).all())
