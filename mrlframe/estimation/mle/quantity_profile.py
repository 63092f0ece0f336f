"""Likelihood-ratio limits for any function of the lifetime, one number at a time, for any number of parameters.

No parameter stands for such a function g, so it cannot be held fixed. But whatever maximises
``loglik - ((g - target) / width)**2 / 2`` is the most likely point with its own value of g, and so lies exactly on g's
profile. The target is moved until the likelihood there has fallen far enough.
"""

import functools
import math
from collections.abc import Callable, Mapping

import attrs
import numpy as np

from mrlframe.errors import hold_accuracy_warnings
from mrlframe.estimation.intervals import Quantity, evaluate, evaluate_like
from mrlframe.estimation.mle.parameter_space import LogLikelihood, ParameterSpace
from mrlframe.numerics.optimize.local_search import Candidate, converge
from mrlframe.numerics.optimize.newton import Iterate, Termination, maximize
from mrlframe.numerics.optimize.objective import Objective
from mrlframe.protocol import Array

_WIDTH = 0.5
"""In standard errors. A narrower penalty follows a profile that bends more, but makes a narrower ridge to climb."""
_NOISE = 1e-10
"""What a quantity's rounding adds to the objective's."""
_CLOSE = 3e-3
"""From a score this close to the limit's, Newton's step leaves an error of about 1e-5 standard errors."""
_REMOTE = 300.0
"""A quantity that the data allow to be e**300 times its estimate, or to grow so in a standard error, has no limit."""
_GROWTH = 10.0
"""The most by which one step's scale exceeds the last's, so that the search starts near its maximum."""
_SETTLED = 1e-8
"""A quantity that moves less than this for a unit of the score has reached the end of its range."""
_MOST_TARGETS = 60
_MOST_STEPS = 40


def quantity_limits(
    space: ParameterSpace, params: Mapping[str, float], quantity: Quantity, score: float
) -> tuple[Array, Array]:
    """Return the least and the greatest of each element of `quantity` where the likelihood has fallen by `score`.

    The score is the root of twice the fall in log-likelihood from its maximum, which is at `params`. A limit
    that was not found is NaN.
    """
    with np.errstate(all="ignore"), hold_accuracy_warnings():
        value = evaluate(quantity, space.spec.lifetime(params))

        @functools.cache
        def values_at(x: tuple[float, ...]) -> Array:
            return evaluate_like(value, quantity, space.spec.lifetime(space.params(np.array(x))))

        def element(i: int, x: Array) -> float:
            return float(values_at(tuple(x)).flat[i])

        # The finely binned data have the likelihood ratios of all the data to many digits.
        loglik, peak = LogLikelihood(space, space.prepared.likelihoods[:2][-1]), space.point(params)
        limits = np.empty((2, value.size))
        for i, estimate in enumerate(value.ravel().tolist()):
            limits[:, i] = _Profile(loglik, peak, functools.partial(element, i), estimate, score).limits()
    low, high = limits.reshape(2, *value.shape)
    return np.asarray(low), np.asarray(high)


@attrs.frozen
class _OnProfile:
    """A point of the profile: the quantity's `height`, the `score`, and the fall in log-likelihood for unit height."""

    height: float
    score: float
    pull: float

    def target(self, width: float) -> float:
        """Return the target with which a penalty of this width leads here."""
        return self.height + self.pull * width**2


def _secant(x0: float, y0: float, x1: float, y1: float, y: float) -> float:
    return x1 + (x1 - x0) * (y - y1) / (y1 - y0) if y1 != y0 else math.nan


class _BeyondTheScaleError(Exception):
    """The quantity is infinite, or not positive on a log scale, at a point that the data allow."""

    def __init__(self, value: float) -> None:
        self.value = value


class _Penalised(Objective):
    """The log-likelihood less a penalty, within the same constraints."""

    def __init__(self, loglik: Objective, penalised: Callable[[Array], float]) -> None:
        super().__init__(penalised, loglik.noise + _NOISE)
        self._loglik = loglik

    def allows(self, x: Array) -> bool:
        return self._loglik.allows(x)


class _Profile:
    """The profile likelihood of one number, followed outwards from its `estimate` at the `peak`."""

    def __init__(
        self, loglik: LogLikelihood, peak: Array, number: Callable[[Array], float], estimate: float, score: float
    ) -> None:
        self.loglik, self.peak, self.number, self.estimate, self.score = loglik, peak, number, estimate, score
        self.top = loglik(peak)

    def limits(self) -> tuple[float, float]:
        """Return both limits; NaN for one that was not found."""
        if not math.isfinite(self.estimate):
            return math.nan, self.estimate
        return self._limit(-1), self._limit(1)

    def _limit(self, side: int) -> float:
        """Follow the logarithm, which is nearly linear in the score, unless the quantity turns out to change sign."""
        size = abs(self.estimate) or 1.0
        if self.estimate > 0:
            try:
                return size * math.exp(side * self._follow(lambda value: side * np.log(value / size)))
            except _BeyondTheScaleError as beyond:
                if beyond.value >= 0:
                    return beyond.value if side * (beyond.value - self.estimate) > 0 else math.nan
        try:
            return size * math.sinh(side * self._follow(lambda value: side * np.arcsinh(value / size)))
        except _BeyondTheScaleError as beyond:
            return beyond.value if side * (beyond.value - self.estimate) > 0 else math.nan

    def _follow(self, scale: Callable[[float], float]) -> float:
        """Return the greatest height on a `scale` of the quantity that the likelihood allows."""
        point = Iterate(self.peak, self.top)
        last = inside = _OnProfile(scale(self.estimate), 0.0, 0.0)
        outside = None
        # The height for a unit of the score. The first target corrects this guess.
        slope = 1 / math.sqrt(self.loglik.space.prepared.failures)
        width = _WIDTH * slope
        target = last.height + slope * self.score
        for _ in range(_MOST_TARGETS):
            point = self._climb(point, scale, target, width)
            height, reached = scale(self.number(point.x)), math.sqrt(2 * max(self.top - self.loglik(point.x), 0.0))
            before, last = last, _OnProfile(height, reached, (target - height) / width**2)
            inside, outside = (last, outside) if reached < self.score else (inside, last)
            slope = min(reached / last.pull, _GROWTH * slope) if min(last.pull, reached) > 0 else slope / _GROWTH
            if abs(self.score - reached) < _CLOSE and point.termination is not Termination.UNFINISHED:
                return height + slope * (self.score - reached)
            if inside.height > _REMOTE or (inside is last and slope > _REMOTE):
                return math.inf
            if slope < _SETTLED or (outside and outside.height - inside.height < _SETTLED):
                return inside.height
            width = _WIDTH * slope
            least = inside.target(width)
            most = outside.target(width) if outside else least + 2 * slope * self.score
            target = _secant(before.target(width), before.score, last.target(width), last.score, self.score)
            target = target if least < target < most else (least + most) / 2
        return math.nan

    def _climb(self, start: Iterate, scale: Callable[[float], float], target: float, width: float) -> Iterate:
        def penalised(x: Array) -> float:
            loglik = self.loglik(x)
            if loglik == -math.inf:
                return loglik
            height = scale(value := self.number(x))
            if math.isfinite(height):
                return loglik - ((height - target) / width) ** 2 / 2
            if height != -math.inf and not math.isnan(value) and self.top - loglik < self.score**2 / 2:
                raise _BeyondTheScaleError(float(value))
            return -math.inf

        objective = _Penalised(self.loglik, penalised)
        end = maximize(objective, Iterate(start.x, objective(start.x), quadratic=start.quadratic), steps=_MOST_STEPS)
        return converge(objective, [Candidate(end)])[0].end if end.termination is Termination.STALLED else end
