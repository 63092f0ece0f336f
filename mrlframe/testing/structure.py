"""Checks that a family is a lifetime distribution at all, and that it behaves as the protocol asks."""

import math
import pickle

import attrs
import numpy as np

from mrlframe.errors import PROMISED_ACCURACY, FormulaError, hold_accuracy_warnings
from mrlframe.lifetime.evaluation.checked_model import falls
from mrlframe.lifetime.evaluation.evaluator import evaluator_of
from mrlframe.protocol import FAST_PATHS, Array, domains
from mrlframe.testing.specimen import GREATEST_CUMHAZARD, ConformanceError, Specimen

_SAME = 1e-11
"""Vectorised arithmetic may round an age differently in another position, and exp magnifies that up to 700 times."""
_NO_MASS = 1e-12
"""A share of lives this small may sit at an end of the support, as rounding."""
_RISING_ADVICE = (
    "It is -log S, which starts at 0 and never falls: check its signs, or refuse parameters that make the hazard "
    "negative by raising ParameterError in __attrs_post_init__. Far in a tail, the cause may be rounding instead."
)


def parameters(specimen: Specimen) -> None:
    """Check that the parameters cannot be changed, and that each of them matters."""
    ages = np.concatenate([specimen.window, specimen.axis.age(np.arange(*specimen.axis.limits()))])
    cumhazard = specimen.evaluator.cumhazard(ages)
    for key, domain in domains(specimen.family).items():
        value = specimen.params[key]
        field = next(field.name for field in attrs.fields(specimen.family) if field.alias == key)
        try:
            setattr(specimen.family(**specimen.params), field, value)
        except AttributeError:
            pass
        else:
            raise ConformanceError(
                f"{key} can be reassigned, which would leave a lifetime's tables stale. Mark the class @attrs.frozen."
            )
        others = [life for other in domain.typical if other != value and (life := specimen.varied(**{key: other}))]
        if others and all(
            np.array_equal(evaluator_of(life).cumhazard(ages), cumhazard, equal_nan=True) for life in others
        ):
            raise ConformanceError(f"cumhazard does not depend on {key}. Use self.{key} in it, or remove the field.")


def arrays(specimen: Specimen) -> None:
    """Check that each formula gives one float64 for each age, whatever other ages come with it."""
    for method in filter(specimen.evaluator.offers, ("cumhazard", *FAST_PATHS)):
        x = np.geomspace(1e-3, 10, 9) if method == "inverse_cumhazard" else _ordinary_ages(specimen)
        returned = getattr(specimen.life.model, method)(x.copy())
        if (dtype := np.asarray(returned).dtype) != np.float64 and dtype.kind != "i":
            raise ConformanceError(f"{method} returns {dtype} values. Compute and return float64.")
        together = specimen.evaluator.call(method, x)
        order = np.random.default_rng(0).permutation(np.tile(np.arange(x.size), 2))
        for how, which in [("shuffled", order), *(("alone", np.array([i])) for i in range(0, x.size, 3))]:
            again = specimen.evaluator.call(method, x[which])
            if (wrong := ~np.isclose(again, together[which], rtol=_SAME, atol=0, equal_nan=True)).any():
                raise ConformanceError(
                    f"{method} at {x[which][wrong][0]:.6g} is {together[which][wrong][0]:.12g} among rising values but "
                    f"{again[wrong][0]:.12g} when {how}. Treat each element on its own: choose branches with np.where, "
                    "and keep no state between calls."
                )


def _ordinary_ages(specimen: Specimen) -> Array:
    """Return ages around the bulk and a few far from it, without presuming that the formula is sound."""
    window = specimen.window
    bulk = int(np.argmax(specimen.cumhazard(window) > 0.1))
    return np.unique(window.take(bulk + np.array([-60, -10, -3, -2, -1, 0, 1, 2, 10]), mode="clip"))


def monotone(specimen: Specimen) -> None:
    """Check that the cumulative hazard is a number, is not negative and never falls."""
    _require_rising(specimen, specimen.window)
    try:
        ages = specimen.ages
    except FormulaError as error:
        raise ConformanceError(f"{error}. {_RISING_ADVICE}") from None
    # A dip can hide between the window's ages, so look closely wherever units fail.
    _require_rising(specimen, np.interp(np.arange(0, ages.size - 1, 1 / 16), np.arange(ages.size), ages))


def _require_rising(specimen: Specimen, t: Array) -> None:
    cumhazard = specimen.cumhazard(t)
    if (wrong := np.isnan(specimen.evaluator.cumhazard(t))).any():
        # Of all the faulty ages, the one next to a sound age tells most.
        i = int(np.argmax(wrong)) if not wrong[0] else max(int(np.argmin(wrong)) - 1, 0)
        advice = (
            "If no unit can be that old or that young, declare support(). Otherwise rearrange the formula so that it "
            "meets no inf - inf, inf / inf, 0 * inf or 0 / 0."
            if np.isnan(cumhazard[i])
            else _RISING_ADVICE
        )
        raise ConformanceError(f"cumhazard is {cumhazard[i]:.6g} at age {t[i]:.6g}. {advice}")
    if (wrong := falls(cumhazard[:-1], cumhazard[1:]) > 0).any():
        i = int(np.argmax(wrong))
        raise ConformanceError(
            f"cumhazard falls from {cumhazard[i]:.10g} at age {t[i]:.10g} to {cumhazard[i + 1]:.10g} at age "
            f"{t[i + 1]:.10g}. {_RISING_ADVICE}"
        )


def support(specimen: Specimen) -> None:
    """Check that the cumulative hazard starts from 0, and grows without bound towards a finite end."""
    low, high = specimen.life.support()
    specimen.evaluator.kinks()
    first, last = specimen.axis.limits()
    # Any power of the time elapsed changes over these stretches, and a constant does not.
    start = specimen.cumhazard(specimen.axis.age(first + np.array([0, 4.0 if low else 200.0])))
    if start[0] > _NO_MASS and start[0] > 0.999 * start[1]:
        raise ConformanceError(
            f"cumhazard tends to {start[0]:.6g}, not 0, at age {low:g} where the support starts. "
            "Subtract its value there, or correct the lower end of support()."
        )
    if high < math.inf:
        far, near, nearest = specimen.cumhazard(specimen.axis.age(last - np.array([12.0, 8, 4])))
        if nearest < -math.log(_NO_MASS) and nearest - near <= (near - far) / 2:
            raise ConformanceError(
                f"a share of {math.exp(-nearest):.6g} still survives at age {high:g} where the support ends. "
                "Correct the upper end of support(), or renormalise the formula so that S falls to 0 there."
            )


def residual_life(specimen: Specimen) -> None:
    """Check that the MRL and the quantiles can be found to the promised accuracy at every age."""
    life, ages = specimen.life, specimen.ages
    if specimen.admits_doubt(specimen.window[-1:])[0]:
        # Residual life looks ahead, so it is in doubt some way before H is.
        ages = ages[specimen.cumhazard(ages) < specimen.cumhazard(ages[-1:]) / 2]
    with hold_accuracy_warnings() as doubts:
        life.mrl(np.append(ages, specimen.evaluator.low))
        life.residual_quantile(ages[life.cumhazard(ages) < GREATEST_CUMHAZARD / 10][::8], 0.5)
    if doubts:
        raise ConformanceError(
            f"{doubts[0].removeprefix(f'{specimen.name}: ')}. To reach {PROMISED_ACCURACY:g}, mend any failure in the "
            "tails first, then declare kinks() where the hazard jumps or bends, or add an exact hazard."
        )


def pickling(specimen: Specimen) -> None:
    """Check that a lifetime comes back from pickle as it was, which work in other processes relies on."""
    advice = "Define the class at the top level of a module, and keep nothing in it but its parameters."
    try:
        copy = pickle.loads(pickle.dumps(specimen.life))
    except Exception as error:
        raise ConformanceError(f"it cannot be pickled ({error}). {advice}") from error
    before, after = specimen.evaluator.cumhazard(specimen.window), evaluator_of(copy).cumhazard(specimen.window)
    if not np.array_equal(before, after, equal_nan=True) or copy.params != specimen.life.params:
        raise ConformanceError(f"it comes back from pickle as another distribution. {advice}")
