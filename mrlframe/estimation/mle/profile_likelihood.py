"""The values of one parameter at which the profile likelihood has fallen by a given amount."""

import math
from collections.abc import Mapping

import numpy as np

from mrlframe.errors import FitError
from mrlframe.estimation.mle.multistart import search
from mrlframe.estimation.mle.parameter_space import ParameterSpace, from_line, to_line
from mrlframe.numerics.floats import LOG_NEAR_UNDERFLOW
from mrlframe.numerics.roots import find_roots
from mrlframe.protocol import Array

_STRIDE = 4.0
"""The longest step on that scale, so that the other parameters are found from where they last were."""
_LEVEL = 1e-7
"""A profile whose score changes by less over a stride has reached its limit."""
_TOLERANCE = 1e-7


class ProfileLikelihood:
    """The greatest log-likelihood with one parameter held, followed outwards from the estimate."""

    def __init__(self, space: ParameterSpace, params: Mapping[str, float], loglik: float, name: str) -> None:
        self.space, self.name, self.loglik = space, name, loglik
        self.ends = space.free[name]
        self.domain = self.ends.interior
        self.estimate = params[name]
        self._visited = {self.estimate: dict(params)}

    def _score(self, value: float) -> float:
        """Return the root of twice the fall in log-likelihood, which is nearly linear on either side."""
        near = self._visited[min(self._visited, key=lambda visited: abs(visited - value))]
        try:
            found = search(self.space.holding({self.name: value}), near)
        except FitError:
            return math.inf
        self._visited[value] = found.params
        return math.sqrt(2 * max(self.loglik - found.loglik, 0.0))

    def limit(self, score: float, direction: int, error: float | None) -> float:
        """Return the limit on one side, or the domain's end if the likelihood never falls so far. `error` guides."""
        end = self.ends.low if direction < 0 else self.ends.high
        if self.estimate == end or (end in self.ends.included_ends and self._score(end) <= score):
            return end
        origin, step = self._first_step(direction, error)
        inner, below = 0.0, -score
        while abs(origin + step) < LOG_NEAR_UNDERFLOW or (self.domain.low == -math.inf and abs(step) < 1e300):
            value = from_line(self.domain, origin + step)
            if value not in self.domain:
                break
            if (above := self._score(value) - score) > 0:
                return self._between(origin, (inner, step), (below, above), score)
            if abs(step) > _STRIDE and abs(above - below) < _LEVEL:
                break
            stride = abs(step) if self.domain.low == -math.inf else min(abs(step), _STRIDE)
            inner, below, step = step, above, step + direction * stride
        return end

    def _first_step(self, direction: int, error: float | None) -> tuple[float, float]:
        """Return the estimate's place on the line, and a step of about one standard error."""
        if self.estimate in self.domain:
            origin = to_line(self.domain, self.estimate)
            if error and (beside := self.estimate + 1e-3 * error) in self.domain:
                return origin, direction * min(1e3 * (to_line(self.domain, beside) - origin), 1.0)
            return origin, direction * 0.01
        # On an end, whose logarithm is infinite, the walk starts just inside.
        index = list(self.space.free).index(self.name)
        x = self.space.holding({self.name: self.estimate}).point(self._visited[self.estimate])
        beside = to_line(self.ends, self.estimate) + 1e-5 if self.estimate in self.ends else 12.0
        inside = self.space.params(np.insert(x, index, beside))[self.name]
        return to_line(self.domain, inside), float(direction)

    def _between(self, origin: float, steps: tuple[float, float], values: tuple[float, float], score: float) -> float:
        def excess(step: Array, _: object) -> Array:
            return np.array([self._score(from_line(self.domain, origin + step.item())) - score])

        (inner, outer), (below, above) = np.array([steps, values])[..., None]
        root = find_roots(excess, (inner, outer), (below, above), tolerance=_TOLERANCE)
        return from_line(self.domain, origin + root.item())
