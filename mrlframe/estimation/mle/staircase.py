"""The refusal of a discrete family for exact failure times, at which it has no density."""

import contextlib
import functools

import numpy as np

from mrlframe.errors import FitError, hold_accuracy_warnings
from mrlframe.estimation.mle.model_spec import ModelSpec
from mrlframe.lifetime.evaluation.checked_model import CheckedModel
from mrlframe.protocol import Observations
from mrlframe.representations.printed import is_careful
from mrlframe.representations.routes import typical_member

_AGES = np.geomspace(1.1e-9, 1.1e12, 500)
_NUDGE = 1 + 1e-9
"""Any hazard that fails units moves H over this share of the age, and a step seldom lies within it."""


def refuse_staircase(spec: ModelSpec, data: Observations) -> None:
    """Raise a `FitError` if there are exact failures, and a family's survival function falls only in steps."""
    for part in spec.parts:
        if is_staircase(part.family) and (data.lower == data.upper).any(where=data.count > 0):
            raise FitError(
                f"{part.name}: the survival function is a staircase, so an exact failure time has no density; "
                "give each failure as an interval that holds its step, such as from t - 1 to t for a count of cycles"
            )


@functools.lru_cache(maxsize=256)
def is_staircase(family: type) -> bool:
    """Tell whether most of a typical member's units fail in jumps of H, with level stretches between."""
    if is_careful(family, "cumhazard") and any(getattr(family, name, None) for name in ("hazard", "loghazard", "mrl")):
        return False
    # A family that cannot be evaluated is refused by the search, with the reason.
    with np.errstate(all="ignore"), hold_accuracy_warnings(), contextlib.suppress(ValueError, ArithmeticError):
        model = CheckedModel(typical_member(family), family.__name__)
        cumhazard, nudged = model.cumhazard(np.concatenate([_AGES, _AGES * _NUDGE])).reshape(2, -1)
        level, failing = cumhazard == nudged, np.nan_to_num(-np.diff(np.exp(-cumhazard)))
        jumps = failing[level[:-1] & level[1:]]
        return bool(np.count_nonzero(jumps) > 1 and jumps.sum() > failing.sum() / 2)
    return False
