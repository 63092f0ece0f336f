"""Checks that the cumulative hazard keeps its digits where few have failed and where few survive.

There is no true value to compare with, but lost digits show: as noise, and as a jump to 0 or to infinity.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from mrlframe.errors import PROMISED_ACCURACY
from mrlframe.numerics.floats import EPS
from mrlframe.protocol import Array
from mrlframe.testing.specimen import GREATEST_CUMHAZARD, ConformanceError, Specimen

_ORDER = 6
_STEP = 1e-4
"""As a share of the time in which H changes by a factor of e. A sixth difference is then rounding alone."""
_UNDERFLOWING = 1e-250
"""From below this, a formula may go to 0 at once: one of its factors has underflowed."""
_CLIPPED = 25.0
"""A cumulative hazard that levels off above this has been clipped: no model means one unit in 1e11 to be immortal."""

_EARLY_ADVICE = (
    "While S is near 1, -log(S) and exp(x) - 1 cancel: use np.log1p and np.expm1, or -log1mexp(-log_cdf) from "
    "mrlframe.plugin."
)
_LATE_ADVICE = (
    "Far out, 1 - cdf cancels and S itself underflows: write -log S without forming either, with log1mexp, log1pexp "
    "or exponentiated_cumhazard from mrlframe.plugin."
)


def left_tail(specimen: Specimen) -> None:
    """Check the cumulative hazard from the median back to a cdf of 1e-290."""
    if edge := _edge(specimen, lambda cumhazard: cumhazard > 0):
        age, _, after = edge
        if after > _UNDERFLOWING:
            raise ConformanceError(
                f"cumhazard is 0 up to age {age:.6g}, and then {after:.3g}. "
                f"If no unit can fail earlier, declare support(). {_advice(specimen, _EARLY_ADVICE)}"
            )
    ages = specimen.ages
    _require_smooth(specimen, ages[specimen.cumhazard(ages) < math.log(2)][::-1], _EARLY_ADVICE)


def right_tail(specimen: Specimen) -> None:
    """Check the cumulative hazard from the median out to a survival of exp(-10000)."""
    if edge := _edge(specimen, lambda cumhazard: cumhazard == np.inf):
        age, before, _ = edge
        if before < GREATEST_CUMHAZARD:
            raise ConformanceError(
                f"cumhazard jumps from {before:.6g} to inf at age {age:.6g}. "
                f"If no unit can last longer, declare support(). {_advice(specimen, _LATE_ADVICE)}"
            )
    before, last = specimen.cumhazard(specimen.window[-2:])
    if before == last and _CLIPPED < last < GREATEST_CUMHAZARD:
        raise ConformanceError(f"cumhazard stops rising at {last:.6g}. Do not clip S. {_LATE_ADVICE}")
    ages = specimen.ages
    _require_smooth(specimen, ages[specimen.cumhazard(ages) >= math.log(2)], _LATE_ADVICE)


def _advice(specimen: Specimen, rearrangement: str) -> str:
    """Return what keeps a formula in floats if that is known, since without it the formula needs no rearranging."""
    obstacle = specimen.evaluator.obstacle
    return f"{obstacle}." if obstacle else rearrangement


def _edge(specimen: Specimen, passed: Callable[[Array], NDArray[np.bool_]]) -> tuple[float, float, float] | None:
    """Return the age in the window at which H first meets a condition, with H just before it and just after."""
    t = specimen.window
    while True:
        cumhazard = specimen.cumhazard(t)
        i = int(np.argmax(passed(cumhazard)))
        if i == 0:
            return None
        if t[i] - t[i - 1] <= 4 * EPS * t[i]:
            admitted = specimen.admits_doubt(t[i - 1 : i + 1]).any()
            return None if admitted else (t[i], cumhazard[i - 1], cumhazard[i])
        t = np.linspace(t[i - 1], t[i], 65)


def _require_smooth(specimen: Specimen, t: Array, advice: str) -> None:
    """Measure rounding noise as a high difference over close ages, which no smooth function leaves."""
    if not t.size:
        return
    cumhazard = specimen.cumhazard(t)
    nudge = 1e-7 * specimen.room(t)
    growth = np.abs(np.log(specimen.cumhazard(t + nudge) / cumhazard)) / nudge
    step = _STEP / np.fmax(growth, 1 / specimen.room(t))
    # A kink can lie on one side of an age, but noise lies on both.
    close = t + step * np.multiply.outer(np.arange(1, _ORDER + 4), [-1, 1])[..., None]
    ratios = specimen.cumhazard(close.ravel()).reshape(close.shape) / cumhazard
    noise = np.abs(np.diff(ratios, _ORDER, axis=0)).max(axis=0).min(axis=0) / 2**_ORDER
    if (wrong := noise > PROMISED_ACCURACY + 32 * EPS * t * growth).any():
        i = int(np.argmax(wrong))
        raise ConformanceError(
            f"cumhazard is {cumhazard[i]:.6g} at age {t[i]:.6g}, with noise of {noise[i]:.0e} of that value. "
            f"{_advice(specimen, advice)}"
        )
