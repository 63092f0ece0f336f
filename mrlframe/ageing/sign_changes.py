"""Where one positive function of age exceeds another. Classes, orders and optimal ages all come down to this."""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from mrlframe.ageing.sampling import Sample, Sampler, sample_curve, searching
from mrlframe.ageing.turning_points import AGE_ACCURACY, PLATEAU, Turn, TurningPoints, turning_points
from mrlframe.errors import warn_accuracy
from mrlframe.lifetime.tabulation.axis import Axis
from mrlframe.numerics.roots import find_roots
from mrlframe.protocol import Array

_LEAST_ERROR = 1e-11
"""Two functions that agree this closely are equal."""
_BLURRED = 1e-5
"""A crossing at which the ratio has more uncertainty than this may be anywhere between the sure samples around it."""
PLAIN = 0.05
"""An inequality that fails by this share is as good a counterexample as one that fails by more."""
_AROUND = 1 + AGE_ACCURACY * np.linspace(-1, 1, 6)[:, None]


class LogRatio(NamedTuple):
    """The logarithm of a ratio at some ages, and how far off it may be. NaN stands for a ratio that is unknown."""

    values: Array
    uncertainty: Array | float

    def over(self, other: "LogRatio") -> "LogRatio":
        """Divide by another ratio."""
        return LogRatio(self.values - other.values, self.uncertainty + other.uncertainty)


Ratio: TypeAlias = Callable[[Array], LogRatio]


@attrs.frozen
class Signs:
    """A ratio's `excess` over 1, as (a - b) / (a + b), at the `ages` where it is surely not 0.

    The ages include every extreme. `crossings` are the ages at which the sign changes, with relative `errors`.
    """

    ages: Array
    excess: Array
    crossings: tuple[float, ...]
    errors: tuple[float, ...]
    checked: tuple[float, float]

    @property
    def first(self) -> int:
        """The sign at the start, or 0 if the two functions are equal throughout."""
        return int(np.sign(self.excess[0])) if self.excess.size else 0

    def age_of(self, sign: int, near: float) -> float | None:
        """Return an age at which the sign shows plainly and that is not far from `near`, or None if there is none."""
        shown = sign * self.excess
        if not (shown > 0).any():
            return None
        plain = self.ages[shown >= min(shown.max() / 2, PLAIN)]
        return float(plain[np.abs(np.log(plain) - math.log(near)).argmin()])

    def as_slope(self) -> TurningPoints:
        """Return the turning points of a function whose slope has these signs."""
        sides = [self.first * (-1) ** i for i in range(len(self.crossings))]
        return TurningPoints(self.first, tuple(map(Turn, self.crossings, sides, self.errors)))


def signs(name: str, ratio: Ratio, axis: Axis, knots: Array) -> Signs:
    """Compare a ratio with 1 between the first knot and the last."""

    def read(t: Array) -> Sample:
        values, uncertainty = ratio(t)
        # Bounded, so that a ratio of 0 or infinity is no more trouble than any other.
        lower, upper = np.tanh((values - uncertainty) / 2), np.tanh((values + uncertainty) / 2)
        return Sample((lower + upper) / 2, np.maximum((upper - lower) / 2, _LEAST_ERROR))

    with searching():
        found = sample_curve(read, axis, knots)
        ages, excess, uncertainty = found.ages, found.values, found.upper - found.values
        clear = ages[found.clear()]
        # Two crossings close together may have no sample between them, but they have an extreme.
        if (extremes := np.array([turn.age for turn in turning_points(found).turns])).size:
            places = ages.searchsorted(extremes)
            excess = np.insert(excess, places, read(extremes).values)
            beside = np.maximum(uncertainty[places - 1], uncertainty[np.minimum(places, len(ages) - 1)])
            uncertainty = np.insert(uncertainty, places, beside)
            ages = np.insert(ages, places, extremes)
        sure = np.flatnonzero(np.abs(excess) > uncertainty)
        changes = np.flatnonzero(excess[sure[:-1]] * excess[sure[1:]] < 0)
        i, j = sure[changes], sure[changes + 1]
        roots = find_roots(
            lambda t, _: np.nan_to_num(read(t).values), (ages[i], ages[j]), (excess[i], excess[j]), tolerance=1e-13
        )
        width = ages[j] / ages[i] - 1
        errors = np.where(_sharp(read, roots, ages[i], ages[j]), 0.0, width) if roots.size else roots
        # Where the two functions become equal abruptly and stay so for a while, the first such age stands for all.
        level = (ages[i + 1] / ages[i] - 1 < AGE_ACCURACY / 2) & (width > PLATEAU * AGE_ACCURACY)
        roots, errors = np.where(level, ages[i + 1], roots), np.where(level, 0.0, errors)
    checked = (float(clear[0]), float(clear[-1])) if clear.size else (math.nan, math.nan)
    if not found.complete:
        warn_accuracy(f"{name}: the curves are too ragged to be compared beyond age {checked[1]:.6g}")
    return Signs(ages[sure], excess[sure], tuple(roots.tolist()), tuple(errors.tolist()), checked)


def _sharp(read: Sampler, roots: Array, left: Array, right: Array) -> NDArray[np.bool_]:
    """Tell at which crossings the sign changes cleanly within the accuracy wanted of an age."""
    around = np.clip(roots * _AROUND, left, right)
    before, after = np.split(np.sign(read(around.ravel()).values).reshape(around.shape), 2)
    clean = (before == before[0]).all(axis=0) & (after == -before[0]).all(axis=0)
    return np.asarray(clean & (read(roots).uncertainty < _BLURRED))
