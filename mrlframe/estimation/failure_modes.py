"""Competing failure modes: each is fitted with the other modes' failures as suspensions."""

import functools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from mrlframe.errors import DataError, FitError, ParameterError, hold_accuracy_warnings, suggestion, warn_accuracy
from mrlframe.estimation.columns import Labels, cells_of, in_given_order, require_rows
from mrlframe.estimation.data import LifeData
from mrlframe.estimation.fitting import fit
from mrlframe.estimation.interval_methods import IntervalMethods
from mrlframe.estimation.intervals import (
    Covariance,
    DeltaMethod,
    Interval,
    Quantity,
    logit_step,
    moved,
    neighbours,
    normal_score,
)
from mrlframe.estimation.mle.model_spec import ModelSpec
from mrlframe.estimation.result import Fit
from mrlframe.lifetime.evaluation.evaluator import evaluator_of
from mrlframe.lifetime.lifetime import Lifetime
from mrlframe.numerics.integrate.finite import integrate
from mrlframe.parameters import NONNEGATIVE, checked, number
from mrlframe.protocol import Array
from mrlframe.systems import series

MOST_MODES = 100
"""More than this come from a column of free text, and the work on the limits grows as their square."""
_FEW = 5
"""With fewer failures than this, a mode's shape is little more than a guess."""
_CONSTANT_HAZARD = "exponential"
_SHARE_TOLERANCE = 1e-10


@attrs.frozen
class Mode:
    """What is kept of one mode's fit, also in a model file."""

    lifetime: Lifetime
    covariance: Covariance
    failures: float
    loglik: float
    caution: str | None = None

    def wald_interval(self, name: str, level: float) -> Interval:
        """Return a parameter's interval from its standard error."""
        spec, params = ModelSpec.read(self.lifetime)
        half = normal_score(spec.name, level) * self.covariance.standard_errors[name]
        low, high = (moved(spec.domains[name], params[name], change) for change in (-half, half))
        return Interval(params[name], low, high, level, "wald")


@attrs.frozen(repr=False, unsafe_hash=False)
class FailureModes(IntervalMethods):
    """A unit that fails by whichever of several independent modes comes first, as `fit_modes` and `load` make it.

    It has the interval methods of a `Fit`, for the life of the whole unit.

    Examples
    --------
    >>> hours = [5, 20, 48, 110, 190, 230, 260, 275, 290, 310]
    >>> modes = mf.fit_modes(hours, ["surge"] * 4 + ["wear", "surge"] + ["wear"] * 4, "weibull")
    >>> modes.mrl_interval(0)
    176.1 (95% delta interval: 121.5 to 255.3)
    >>> modes.without("surge").mrl_interval(0)
    268.2 (95% delta interval: 240.8 to 298.8)
    """

    _modes: dict[Any, Mode]
    _fits: dict[Any, Fit] | None = attrs.field(default=None, eq=False)

    def __repr__(self) -> str:
        shares = self.shares()
        width = max(map(len, ["mode", *map(str, self._modes)]))
        lines = [f"FailureModes(taken as independent; loglik={self.loglik:.3f}, aic={self.aic:.3f})"]
        lines.append(f"{'mode':{width}}  failures  share  lifetime")
        for name, mode in self._modes.items():
            lines.append(f"{name!s:{width}}  {mode.failures:8.10g}  {shares[name]:5.3f}  {mode.lifetime!r}")
        return "\n".join(lines + list(self.cautions.values()))

    @property
    def fits(self) -> dict[Any, Fit]:
        """The `Fit` of each mode. A loaded model has only the `lifetimes`, as a model file holds no data."""
        if self._fits is None:
            raise ParameterError("fits need the data, which a model file does not hold; see lifetimes")
        return dict(self._fits)

    @property
    def lifetimes(self) -> dict[Any, Lifetime]:
        """The life that a unit would have with each mode alone."""
        return {name: mode.lifetime for name, mode in self._modes.items()}

    @property
    def cautions(self) -> dict[Any, str]:
        """A sentence on each mode that has too few failures, or that was given a constant hazard for lack of a fit."""
        return {name: mode.caution for name, mode in self._modes.items() if mode.caution}

    @functools.cached_property
    def lifetime(self) -> Lifetime:
        """The life of the whole unit: the modes in series."""
        return _in_series(self.lifetimes)

    @property
    def loglik(self) -> float:
        """The log-likelihood of the ages and the modes together, which is the sum of the modes' own."""
        return math.fsum(mode.loglik for mode in self._modes.values())

    @property
    def aic(self) -> float:
        """Akaike's criterion. It cannot be compared with that of a fit that ignores the modes."""
        return 2 * sum(len(life.params) for life in self.lifetimes.values()) - 2 * self.loglik

    def without(self, mode: str | int) -> "FailureModes":
        """Return the model of a unit from which a mode has been designed out."""
        gone = self._known(mode)
        if len(self._modes) == 1:
            raise ParameterError(f"without {gone!r} no mode is left, and the data say nothing of the life then")
        modes = {name: each for name, each in self._modes.items() if name != gone}
        return FailureModes(modes, self._fits and {name: self._fits[name] for name in modes})

    def shares(self, age: float = 0.0, *, within: float = math.inf) -> dict[Any, float]:
        """Return each mode's share of the failures to come, among units of an `age` and `within` so much more time."""
        lives, period = list(self.lifetimes.values()), _period(age, within)
        return {name: _share(lives, index, *period) for index, name in enumerate(self._modes)}

    def share_interval(
        self, mode: str | int, age: float = 0.0, *, within: float = math.inf, level: float = 0.95
    ) -> Interval:
        """Return one of the `shares` with its limits, which are symmetric in the log odds."""
        index, period = list(self._modes).index(self._known(mode)), _period(age, within)

        def share_of(life: Any) -> float:
            return _share(life.parts, index, *period)

        plain = self.delta_interval(share_of, level=level, positive=False)
        if (share := plain.estimate) in (0, 1):
            return plain
        with np.errstate(over="ignore"):
            low, high = logit_step(np.array(share), np.array([plain.low, plain.high]) - share, 1.0).tolist()
        return Interval(share, low, high, level, "delta")

    def delta_interval(self, quantity: Quantity, *, level: float = 0.95, positive: bool = True) -> Interval:
        """Return the interval for any function of the whole unit's lifetime. See `mrlframe.delta_interval`."""
        return self._delta_method.interval(quantity, level=level, positive=positive)

    @functools.cached_property
    def _delta_method(self) -> DeltaMethod:
        # The likelihood is a product over the modes, so their errors are independent.
        pairs = [
            [_in_series(self.lifetimes | {name: side}) for side in pair]
            for name, mode in self._modes.items()
            for pair in neighbours(mode.lifetime, mode.covariance)
        ]
        return DeltaMethod(self.lifetime, pairs)

    def _known(self, mode: object) -> Any:
        """Return a mode's key. A model file spells a code out, so either form of it is taken."""
        names = {str(name): name for name in self._modes}
        if str(mode) not in names:
            raise ParameterError(
                f"unknown mode {mode!r}{suggestion(str(mode), names)}; the modes are {', '.join(names):.300}"
            )
        return names[str(mode)]


def _in_series(lives: Mapping[Any, Lifetime]) -> Lifetime:
    return series({str(name): life for name, life in lives.items()})


def _share(lives: Sequence[Lifetime], index: int, age: float, within: float) -> float:
    """Return the chance that one mode comes first, over the chance that any comes.

    It is integrated over the mode's own chance of having come, where the integrand is bounded and falls.
    """
    others = [evaluator_of(life) for life in lives]
    own = others.pop(index)

    def others_survive(chance: Array, _: NDArray[np.intp]) -> Array:
        ages = np.full_like(chance, age)
        extra = own.residual_quantile(ages, -np.log1p(-chance))
        return np.exp(-sum((other.increment(ages, extra) for other in others), 0 * chance))

    with np.errstate(all="ignore"), hold_accuracy_warnings():
        gains = np.concatenate([each.increment(np.array([age]), np.array([within])) for each in (own, *others)])
        first, _ = integrate(others_survive, np.zeros(1), -np.expm1(-gains[:1]), _SHARE_TOLERANCE)
        return float(np.minimum(first[0] / -np.expm1(-gains.sum()), 1.0))


def _period(age: float, within: float) -> tuple[float, float]:
    if not number("shares", "within", within) > 0:
        raise ParameterError(f"shares: within must be positive, got {within:g}")
    return checked("shares", "age", age, NONNEGATIVE), float(within)


def fit_modes(data: Any, modes: Any, family: str | type | Mapping[Any, str | type]) -> FailureModes:
    """Fit competing failure modes, which are taken to be independent. The data cannot test that.

    Parameters
    ----------
    data : LifeData or array_like
        Exact failures and survivors, with any counts and late entry.
    modes : sequence
        Each row's mode of failure, as a word or a code. A survivor's is not used.
    family : str, type or mapping
        One family for all the modes, or one for each by its name.

    Returns
    -------
    FailureModes
        A mode with fewer than five failures comes with an `AccuracyWarning` and an entry in `cautions`. If its family
        cannot be fitted to them it gets a constant hazard, as leaving it out would overstate life.

    Raises
    ------
    DataError
        If a failure has no mode, or is known only to lie between two inspections.

    Examples
    --------
    >>> hours = [5, 20, 48, 110, 190, 230, 260, 275, 290, 310]
    >>> mf.fit_modes(hours, ["surge"] * 4 + ["wear", "surge"] + ["wear"] * 4, "weibull")
    FailureModes(taken as independent; loglik=-58.868, aic=125.736)
    mode   failures  share  lifetime
    surge         5  0.507  weibull(shape=0.635676, scale=458.214)
    wear          5  0.493  weibull(shape=9.27732, scale=282.855)
    """
    samples, suspended = split_by_mode(in_given_order(data), modes)
    families = {str(name): each for name, each in family.items()} if isinstance(family, Mapping) else None
    if families is not None and families.keys() != set(names := list(map(str, samples))):
        raise ParameterError(
            f"fit_modes: family must name each of the modes {', '.join(names):.300}, got {', '.join(families):.300}"
        )
    fits, kept = {}, {}
    for name, sample in samples.items():
        fits[name], doubts = _fit_mode(sample, family if families is None else families[str(name)], name)
        if suspended[name]:
            doubts.append(f"is also the label of {suspended[name]:g} of the survivors, not counted as failed")
        if caution := f"the mode {name!r} {'; it '.join(doubts)}" if doubts else None:
            warn_accuracy(caution)
        covariance = fits[name].covariance
        assert covariance is not None
        kept[name] = Mode(fits[name].lifetime, covariance, sample.failures, fits[name].loglik, caution)
    return FailureModes(kept, fits)


def split_by_mode(data: LifeData, modes: Any) -> tuple[dict[Any, LifeData], dict[Any, float]]:
    """Return the data of each mode, the commonest first, and the number of survivors that bear its label.

    In a mode's data, the other modes' failures are survivors.
    """
    cells = cells_of("the mode", modes)
    if cells.shape != data.lower.shape:
        raise DataError(f"modes must have a label for each of the {data.lower.size} rows, got the shape {cells.shape}")
    labels, failed = Labels.of("the mode", cells), (data.upper < np.inf) & (data.count > 0)
    if not failed.any():
        raise FitError("there are no failures, and so no modes to fit")
    require_rows(~failed | labels.rows(bool), lambda _: "a failure has no mode; if it is not known, call it 'unknown'")
    counts = np.bincount(labels.codes, data.count * failed)
    codes = [code for code in np.argsort(-counts, kind="stable").tolist() if counts[code]]
    if len(codes) > MOST_MODES:
        raise DataError(f"there may be {MOST_MODES} modes, got {len(codes):,}; group the rare ones under one name")
    require_rows(
        ~failed | (data.lower == data.upper) | (len(codes) == 1),
        lambda row: (
            f"the failure is only known to lie between ages {data.lower[row]:g} and {data.upper[row]:g}, so it is not "
            "known how long the other modes were survived, and the modes cannot be fitted one by one; "
            "give exact ages, or fit the unit as a whole"
        ),
    )
    samples, suspended = {}, {}
    for code in codes:
        text, own = labels.texts[code], labels.codes == code
        name = int(text) if cells.dtype.kind in "fiu" and text.isdigit() else text
        samples[name] = LifeData.intervals(
            data.lower, np.where(own, data.upper, np.inf), count=data.count, entry=data.entry
        )
        suspended[name] = float(data.count[own & ~failed].sum())
    return samples, suspended


def _fit_mode(data: LifeData, family: Any, name: object) -> tuple[Fit, list[str]]:
    """Return a mode's fit, and what is doubtful in it."""
    has = f"has {data.failures:g} failure{'s' * (data.failures != 1)}"
    try:
        found = _regular_fit(data, family)
    except FitError as error:
        if data.failures >= _FEW:
            raise FitError(f"the mode {name!r} cannot be fitted, so give it another family. {error}") from None
        doubt = f"{has}, and is given a constant hazard, which overstates life if it is wear-out ({error})"
        return _regular_fit(data, _CONSTANT_HAZARD), [doubt]
    doubts = [f"{has}, too few to trust its fit or the limits"] * (data.failures < _FEW)
    if held := [*found.at_bound, *found._whole_numbers]:
        doubts.append(f"has {' and '.join(held)} taken as known, so the limits may be too narrow")
    return found, doubts


def _regular_fit(data: LifeData, family: str | type) -> Fit:
    """Return a fit that has standard errors, or raise a `FitError`."""
    with hold_accuracy_warnings():
        found = fit(data, family)
    if data.failures < len(found.estimated) > 1:
        raise FitError(f"{found.family}: {len(found.estimated)} parameters need as many failures")
    if found.covariance is None:
        raise FitError(f"{found.family}: {found.problem or 'the fit has no standard errors'}")
    return found
