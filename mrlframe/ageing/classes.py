"""The ageing classes and their duals, each with a verdict that shows its evidence."""

import functools
import math
import types
from collections.abc import Callable, Mapping
from typing import TypeAlias

import attrs
import numpy as np

from mrlframe.ageing.curves import AgeingCurves
from mrlframe.ageing.results import Result
from mrlframe.ageing.sampling import VAGUE, searching
from mrlframe.ageing.sign_changes import LogRatio, Ratio, Signs
from mrlframe.ageing.superadditivity import counterexample
from mrlframe.ageing.turning_points import TurningPoints
from mrlframe.errors import PROMISED_ACCURACY, ParameterError, ShapeError, one_warning
from mrlframe.numerics.floats import EPS
from mrlframe.parameters import checked
from mrlframe.protocol import Array, Domain

_Witness: TypeAlias = tuple[float, ...]
"""The one or two ages that show a class to fail. It is empty if the class holds."""
_SHARE = Domain(0, 1, typical=(0.1, 0.9))
_ORDINARY = 2
"""Witnesses are taken from within this many decades of the typical age, if any are there."""


@attrs.frozen(repr=False)
class Verdict(Result):
    """Whether a lifetime is in an ageing class. A verdict is true if it `holds`.

    Attributes
    ----------
    name : str
    holds : bool
    age, later : float or None
        If it fails, the age that shows it, and a second one where that takes two: a curve goes the wrong way from
        `age` to `later`, or for NBU and NWU, a unit of that `age` fares wrongly up to `later`.
    checked : tuple of float
        The first and the last age inside the support at which floating point could show the curves.
    """

    name: str
    holds: bool
    age: float | None
    later: float | None
    checked: tuple[float, float]

    def __bool__(self) -> bool:
        return self.holds


def ageing_class(life: object, name: str, *, p: float = 0.5) -> Verdict:
    """Tell whether a lifetime is in an ageing class.

    No inequality is strict, so the exponential is in every class.

    Parameters
    ----------
    life : Lifetime
    name : str
        IFR, IFRA, DMRL, DMRLHA, NBU, NBUE, HNBUE, NBUFR, NBUFRA, NWBUE, DPRL or NBUP; or the dual DFR, DFRA, IMRL,
        IMRLHA, NWU, NWUE, HNWUE, NWUFR, NWUFRA, NBWUE, IPRL or NWUP.
    p : float, optional
        The quantile of residual life on which DPRL, NBUP and their duals rest.

    Raises
    ------
    ShapeError
        If the class rests on the MRL and that is infinite.

    Examples
    --------
    >>> life = mf.distribution("lognormal", mu=0, sigma=0.8)
    >>> verdict = mf.ageing_class(life, "IFR")
    >>> verdict.holds, life.hazard(verdict.age) > life.hazard(verdict.later)
    (False, True)
    """
    if not (isinstance(name, str) and name.upper() in _CLASSES):
        raise ParameterError(f"ageing_class: name must be one of {', '.join(_CLASSES)}, got {name!r:.80}")
    judge = _Judge(life, checked("ageing_class", "p", p, _SHARE))
    if name.upper() in _ON_MRL and judge.curves.mrl_turns is None:
        raise ShapeError(f"{judge.curves.name}: {name.upper()} needs a finite MRL, but the MRL is infinite")
    with one_warning():
        return judge.verdict(name.upper())


def ageing_classes(life: object, *, p: float = 0.5) -> Mapping[str, Verdict]:
    """Return the verdict of `ageing_class` for every class by name, less those on the MRL if that is infinite.

    Examples
    --------
    >>> verdicts = mf.ageing_classes(mf.distribution("modified_weibull", a=1, b=0.25, lam=1))
    >>> [name for name, verdict in verdicts.items() if verdict]
    ['NWUFR', 'NWUFRA', 'NWBUE']
    """
    judge = _Judge(life, checked("ageing_classes", "p", p, _SHARE))
    with one_warning():
        names = [name for name in _CLASSES if name not in _ON_MRL or judge.curves.mrl_turns]
        return types.MappingProxyType({name: judge.verdict(name) for name in names})


class _Judge:
    """Each test takes a `way`, 1 for the class of units that wear out and -1 for its dual, and returns a witness."""

    def __init__(self, life: object, p: float) -> None:
        self.curves, self._gain = AgeingCurves(life), -math.log1p(-p)
        # A class and its dual rest on the same comparison.
        self._signs: Callable[[Ratio], Signs] = functools.cache(self.curves.signs)

    def verdict(self, name: str) -> Verdict:
        test, way = _CLASSES[name]
        witness = test(self, way)
        if not witness and way < 0 and name != "NBWUE" and self.curves.sampled.axis.bounded:
            # The hazard is infinite at a finite end, whatever it does on the way there.
            witness = self.curves.typical_age, self.curves.sampled.axis.high
        age, later = (*witness, None, None)[:2]
        return Verdict(name, not witness, age, later, self.curves.searched)

    def ifr(self, way: int) -> _Witness:
        return self._monotone(self.curves.hazard_turns, self.curves.log_hazard, way)

    def ifra(self, way: int) -> _Witness:
        return self._monotone(self._turns(self._average_slope, self.curves.hazard_turns), self._average, way)

    def dmrl(self, way: int) -> _Witness:
        return self._monotone(self._mrl_turns, self.curves.log_mrl, -way)

    def dmrlha(self, way: int) -> _Witness:
        return self._monotone(self._turns(self._harmonic_slope, self._mrl_turns), self._harmonic, -way)

    def dprl(self, way: int) -> _Witness:
        witness, hazard = self._monotone(self._quantile_turns, self._quantile, -way), self.curves.hazard_turns
        # Where a subpopulation ends, the quantile may leap, and no slope shows that.
        return witness or (self._reversal(hazard, self._quantile, -way) if hazard.turns else ())

    def nbu(self, way: int) -> _Witness:
        pair = counterexample(self.curves, way)
        return (pair[0], pair[0] + pair[1]) if pair else self._early(self.curves.hazard_turns, way)

    def nbufr(self, way: int) -> _Witness:
        return self._beside_new(self._hazard_gain, self.curves.hazard_turns, way)

    def nbufra(self, way: int) -> _Witness:
        return self._beside_new(self._average_gain, self.curves.hazard_turns, way)

    def nbue(self, way: int) -> _Witness:
        return self._beside_new(self._mrl_gain, self._mrl_turns, -way)

    def hnbue(self, way: int) -> _Witness:
        return self._beside_new(self._harmonic_gain, self._mrl_turns, -way)

    def nbup(self, way: int) -> _Witness:
        return self._beside_new(self._quantile_gain, self._quantile_turns, -way)

    def nwbue(self, way: int) -> _Witness:
        found, turning = self._signs(self._mrl_gain), self._mrl_turns
        if early := self._early(turning, way):
            return early
        wrong = found.ages[way * found.excess > 0]
        if not (crossed := found.ages[way * found.excess < 0]).size:
            return (float(wrong[-1]),) if wrong.size else ()
        return (float(crossed[0]), float(wrong[wrong > crossed[0]][0])) if (wrong > crossed[0]).any() else ()

    def _monotone(self, turning: TurningPoints, curve: Ratio, way: int) -> _Witness:
        """Return two ages between which a curve goes against `way`."""
        if turning.trend != -way and not turning.turns:
            return ()
        # If the curve moves by less than rounding, only its slope shows the way.
        ends = [0.0, *(turn.age for turn in turning.turns), self.curves.searched[1]]
        return self._reversal(turning, curve, way) or tuple(ends[turning.trend == way :][:2])

    def _reversal(self, turning: TurningPoints, curve: Ratio, way: int) -> _Witness:
        """Return two ages, near the turns or elsewhere, at which a curve's values surely go against `way`."""
        ages = self.curves.landmarks(turning.turns)
        with searching():
            ordinary = np.abs(np.log10(ages / self.curves.typical_age)) < _ORDINARY
            values, uncertainty = curve(ages)
            for heights in (np.where(ordinary, way * values, np.nan), way * values):
                drops = np.nan_to_num(np.fmax.accumulate(heights - uncertainty) - (heights + uncertainty))
                if drops.max() > 0:
                    later = int((drops >= min(drops.max() / 2, 0.1)).argmax())
                    return float(ages[np.nanargmax((heights - uncertainty)[:later])]), float(ages[later])
        return ()

    def _beside_new(self, gain: Ratio, turning: TurningPoints, way: int) -> _Witness:
        """Return an age at which a curve is on the wrong side of its value at age 0."""
        age = self._signs(gain).age_of(-way, self.curves.typical_age)
        return self._early(turning, way) if age is None else (age,)

    def _early(self, turning: TurningPoints, way: int) -> _Witness:
        """Return an age on a first stretch that goes against `way`, even if by less than values can show."""
        if turning.trend != -way:
            return ()
        return (turning.turns[0].age if turning.turns else self.curves.typical_age,)

    def _turns(self, slope: Ratio, averaged: TurningPoints) -> TurningPoints:
        """Return the turning points of a running average, which sets out as the curve that it averages does."""
        turning = self._signs(slope).as_slope()
        if turning.trend == averaged.trend or not turning.trend:
            return TurningPoints(averaged.trend, turning.turns)
        return TurningPoints(averaged.trend, averaged.turns[:1] + turning.turns)

    @property
    def _mrl_turns(self) -> TurningPoints:
        return self.curves.mrl_turns or TurningPoints(0)

    @property
    def _quantile_turns(self) -> TurningPoints:
        turning, hazard = self._signs(self._quantile_slope).as_slope(), self.curves.hazard_in_support.mirrored()
        # In the end the quantile goes against the hazard, also where that is too late for its slope to show.
        if hazard.turns and turning.last_trend == -hazard.last_trend and not self.curves.sampled.axis.bounded:
            turning = TurningPoints(turning.trend, turning.turns + hazard.turns[-1:])
        return self.curves.from_zero(turning, -1)

    def _average(self, t: Array) -> LogRatio:
        return self.curves.log_cumhazard(t).over(LogRatio(np.log(t), 0.0))

    def _average_slope(self, t: Array) -> LogRatio:
        return self.curves.log_hazard(t).over(self._average(t))

    def _harmonic(self, t: Array) -> LogRatio:
        """Return the harmonic mean of the MRL up to t. The integral of 1 / m is H - log(m / mean)."""
        drift, uncertainty = self._mrl_gain(t)
        cumhazard = self.curves.evaluator.cumhazard(t)
        integral = cumhazard - drift
        uncertainty = (uncertainty + PROMISED_ACCURACY * cumhazard) / integral
        return LogRatio(np.where((uncertainty > 0) & (uncertainty < 0.1), np.log(t / integral), np.nan), uncertainty)

    def _harmonic_slope(self, t: Array) -> LogRatio:
        return self.curves.log_mrl(t).over(self._harmonic(t))

    def _quantile(self, t: Array) -> LogRatio:
        """Return the quantile of residual life as a difference of two ages, with the uncertainty that this brings."""
        curves = self.curves
        cumhazard = curves.evaluator.cumhazard(t)
        end = curves.evaluator.inverse_cumhazard(cumhazard + self._gain)
        ends = curves.log_cumhazard(end)
        uncertainty = ends.uncertainty * (cumhazard / self._gain + 1) + 100 * EPS * end / (end - t)
        return LogRatio(np.where(np.isnan(ends.values), np.nan, np.log(end - t)), PROMISED_ACCURACY + uncertainty)

    def _quantile_slope(self, t: Array) -> LogRatio:
        # The slope is h(t) / h(t + q) - 1.
        end = t + np.exp(self._quantile(t).values)
        values, uncertainty = self.curves.log_hazard(t).over(self.curves.log_hazard(end))
        return LogRatio(
            np.where(end < np.inf, values, np.nan), uncertainty + PROMISED_ACCURACY + self.curves.jitter(end)
        )

    @functools.cached_property
    def _new_hazard(self) -> LogRatio:
        curves = self.curves
        if curves.evaluator.has_exact_hazard or not curves.rounding_step or curves.evaluator.low > 0:
            return LogRatio(curves.evaluator.loghazard(np.zeros(1)), PROMISED_ACCURACY)
        # A formula that cancels near 0 shows its limit there only by being level where it first has digits.
        (first, later), _ = curves.log_hazard(curves.searched[0] * np.array([10.0, 100.0]))
        unbounded = -math.copysign(math.inf, curves.hazard_turns.trend)
        return LogRatio(np.array([first if abs(first - later) < VAGUE else unbounded]), 2 * VAGUE)

    def _hazard_gain(self, t: Array) -> LogRatio:
        return self.curves.log_hazard(t).over(self._new_hazard)

    def _average_gain(self, t: Array) -> LogRatio:
        return self._average(t).over(self._new_hazard)

    def _mrl_gain(self, t: Array) -> LogRatio:
        return self.curves.log_mrl(t).over(self.curves.log_mrl(np.zeros(1)))

    def _harmonic_gain(self, t: Array) -> LogRatio:
        return self._harmonic(t).over(self.curves.log_mrl(np.zeros(1)))

    def _quantile_gain(self, t: Array) -> LogRatio:
        return self._quantile(t).over(self._quantile(np.zeros(1)))


_PAIRS = {
    ("IFR", "DFR"): _Judge.ifr,
    ("IFRA", "DFRA"): _Judge.ifra,
    ("DMRL", "IMRL"): _Judge.dmrl,
    ("DMRLHA", "IMRLHA"): _Judge.dmrlha,
    ("NBU", "NWU"): _Judge.nbu,
    ("NBUE", "NWUE"): _Judge.nbue,
    ("HNBUE", "HNWUE"): _Judge.hnbue,
    ("NBUFR", "NWUFR"): _Judge.nbufr,
    ("NBUFRA", "NWUFRA"): _Judge.nbufra,
    ("NWBUE", "NBWUE"): _Judge.nwbue,
    ("DPRL", "IPRL"): _Judge.dprl,
    ("NBUP", "NWUP"): _Judge.nbup,
}
_CLASSES = {name: (test, way) for pair, test in _PAIRS.items() for name, way in zip(pair, (1, -1), strict=True)}
_ON_MRL = {name for name in _CLASSES if "MRL" in name or name.endswith("UE")}
