"""The ageing classes and their duals, each with a verdict that shows its evidence."""

import functools
import math
from collections.abc import Callable, Mapping
from typing import TypeAlias

import attrs
import numpy as np

from mrlframe.ageing.conditional import ConditionalCurves, curves_of
from mrlframe.ageing.residual_curves import QuantileCurve, VarianceCurve
from mrlframe.ageing.results import Result
from mrlframe.ageing.sampling import VAGUE, searching
from mrlframe.ageing.shapes import SHARE
from mrlframe.ageing.sign_changes import LogRatio, Ratio, Signs
from mrlframe.ageing.superadditivity import counterexample
from mrlframe.ageing.turning_points import TurningPoints
from mrlframe.errors import PROMISED_ACCURACY, ParameterError, ShapeError, one_warning
from mrlframe.parameters import checked
from mrlframe.protocol import Array
from mrlframe.read_only import ReadOnlyMapping

_Witness: TypeAlias = tuple[float, ...]
"""The one or two ages that show a class to fail. It is empty if the class holds."""
_ORDINARY = 2
"""Witnesses are taken from within this many decades of the typical age, if any are there."""
_PLAIN_DROP = 0.1
"""A witness at which the logarithm of a curve has gone this far the wrong way is as good as any."""
_USABLE = 0.1
"""A harmonic mean with a larger relative error than this is unknown."""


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
    life : Lifetime or conditional MRL curve
        What ``system.given(...)`` returns has only the classes that are defined by the MRL.
    name : str
        IFR, IFRA, DMRL, DMRLHA, NBU, NBUE, HNBUE, NBUFR, NBUFRA, NWBUE, DPRL, NBUP or DVRL; or the dual DFR, DFRA,
        IMRL, IMRLHA, NWU, NWUE, HNWUE, NWUFR, NWUFRA, NBWUE, IPRL, NWUP or IVRL.
    p : float, optional
        The quantile of residual life on which DPRL, NBUP and their duals rest.

    Raises
    ------
    ShapeError
        If the class rests on an MRL or a variance that is infinite, or on more than a conditional MRL curve has.

    Examples
    --------
    >>> life = mf.distribution("lognormal", mu=0, sigma=0.8)
    >>> verdict = mf.ageing_class(life, "IFR")
    >>> verdict.holds, life.hazard(verdict.age) > life.hazard(verdict.later)
    (False, True)
    """
    if not (isinstance(name, str) and name.upper() in _CLASSES):
        raise ParameterError(f"ageing_class: name must be one of {', '.join(_CLASSES)}, got {name!r:.80}")
    tests = _ClassTests(life, checked("ageing_class", "p", p, SHARE))
    if lack := tests.lack(name.upper()):
        raise ShapeError(f"{tests.curves.name}: {name.upper()} needs {lack}")
    with one_warning():
        return tests.verdict(name.upper())


def ageing_classes(life: object, *, p: float = 0.5) -> Mapping[str, Verdict]:
    """Return the verdict of `ageing_class` for every class by name, less those that it would refuse.

    Examples
    --------
    >>> verdicts = mf.ageing_classes(mf.distribution("modified_weibull", a=1, b=0.25, lam=1))
    >>> [name for name, verdict in verdicts.items() if verdict]
    ['NWUFR', 'NWUFRA', 'NWBUE']
    """
    tests = _ClassTests(life, checked("ageing_classes", "p", p, SHARE))
    with one_warning():
        return ReadOnlyMapping({name: tests.verdict(name) for name in _CLASSES if not tests.lack(name)})


class _ClassTests:
    """Each test takes a `way`, 1 for the class of units that wear out and -1 for its dual, and returns a witness."""

    def __init__(self, life: object, p: float) -> None:
        self.curves = curves_of(life)
        self._quantile, self._variance = QuantileCurve(self.curves, p), VarianceCurve(self.curves)
        # A class and its dual rest on the same comparison.
        self._signs: Callable[[Ratio], Signs] = functools.cache(self.curves.signs)

    def lack(self, name: str) -> str | None:
        """Return what a class needs and the subject does not have, if anything."""
        if name in _ON_MRL:
            return None if self.curves.mrl_turns else "a finite MRL, but the MRL is infinite"
        if isinstance(self.curves, ConditionalCurves):
            return f"a lifetime; an MRL curve has only {', '.join(_ON_MRL)}"
        if name in ("DVRL", "IVRL") and self.curves.lacks_moment(2):
            return "a finite variance, but the variance is infinite"
        return None

    def verdict(self, name: str) -> Verdict:
        test, way = _CLASSES[name]
        witness = test(self, way)
        ends = self.curves.sampled.axis.bounded and self.curves.ends_with_life
        if not witness and way < 0 and name != "NBWUE" and ends:
            # The hazard is infinite at a finite end, whatever it does on the way there.
            witness = self.curves.typical_age, self.curves.sampled.axis.high
        if not witness:
            self.curves.report_cut_short()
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
        return self._monotone(self._quantile.turns, self._quantile.log, -way)

    def dvrl(self, way: int) -> _Witness:
        return self._monotone(self._variance.turns, self._variance.log, -way)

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
        return self._beside_new(self._quantile_gain, self._quantile.turns, -way)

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
        ends = [self.curves.start, *(turn.age for turn in turning.turns), self.curves.searched[1]]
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
                    later = int((drops >= min(drops.max() / 2, _PLAIN_DROP)).argmax())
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

    def _average(self, t: Array) -> LogRatio:
        return self.curves.log_cumhazard(t).over(LogRatio(np.log(t), 0.0))

    def _average_slope(self, t: Array) -> LogRatio:
        return self.curves.log_hazard(t).over(self._average(t))

    def _harmonic(self, t: Array) -> LogRatio:
        """Return the harmonic mean of the MRL up to t."""
        spent, error = self.curves.lives_spent(t)
        known = (error > 0) & (error < _USABLE * spent)
        return LogRatio(np.where(known, np.log((t - self.curves.start) / spent), np.nan), error / spent)

    def _harmonic_slope(self, t: Array) -> LogRatio:
        return self.curves.log_mrl(t).over(self._harmonic(t))

    @functools.cached_property
    def _new_hazard(self) -> LogRatio:
        curves = self.curves
        if curves.evaluator.has_exact_hazard or not curves.rounding_step or curves.evaluator.low > 0:
            return LogRatio(curves.evaluator.loghazard(np.zeros(1)), PROMISED_ACCURACY)
        # A formula that cancels near 0 shows its limit there only by being level where it first has digits.
        (first, later), _ = curves.log_hazard(curves.searched[0] * np.array([10.0, 100.0]))
        unbounded = -math.copysign(math.inf, curves.hazard_turns.trend)
        return LogRatio(np.array([first if abs(first - later) < VAGUE else unbounded]), 2 * VAGUE)

    @functools.cached_property
    def _new_mrl(self) -> LogRatio:
        return self.curves.log_mrl(np.array([self.curves.start]))

    def _hazard_gain(self, t: Array) -> LogRatio:
        return self.curves.log_hazard(t).over(self._new_hazard)

    def _average_gain(self, t: Array) -> LogRatio:
        return self._average(t).over(self._new_hazard)

    def _mrl_gain(self, t: Array) -> LogRatio:
        return self.curves.log_mrl(t).over(self._new_mrl)

    def _harmonic_gain(self, t: Array) -> LogRatio:
        return self._harmonic(t).over(self._new_mrl)

    def _quantile_gain(self, t: Array) -> LogRatio:
        return self._quantile.log(t).over(self._quantile.log(np.zeros(1)))


_PAIRS = {
    ("IFR", "DFR"): _ClassTests.ifr,
    ("IFRA", "DFRA"): _ClassTests.ifra,
    ("DMRL", "IMRL"): _ClassTests.dmrl,
    ("DMRLHA", "IMRLHA"): _ClassTests.dmrlha,
    ("NBU", "NWU"): _ClassTests.nbu,
    ("NBUE", "NWUE"): _ClassTests.nbue,
    ("HNBUE", "HNWUE"): _ClassTests.hnbue,
    ("NBUFR", "NWUFR"): _ClassTests.nbufr,
    ("NBUFRA", "NWUFRA"): _ClassTests.nbufra,
    ("NWBUE", "NBWUE"): _ClassTests.nwbue,
    ("DPRL", "IPRL"): _ClassTests.dprl,
    ("NBUP", "NWUP"): _ClassTests.nbup,
    ("DVRL", "IVRL"): _ClassTests.dvrl,
}
_CLASSES = {name: (test, way) for pair, test in _PAIRS.items() for name, way in zip(pair, (1, -1), strict=True)}
_ON_MRL = [name for name in _CLASSES if "MRL" in name or name.endswith("UE")]
