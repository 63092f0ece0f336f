"""Lifetimes from bare functions, and from whatever else a user may pass for one."""

import math
from collections.abc import Callable, Iterable
from typing import ClassVar, TypeAlias

import attrs
import numpy as np

from mrlframe.errors import FormulaError, ParameterError
from mrlframe.lifetime import scipy_adapter
from mrlframe.lifetime.arrays import as_floats
from mrlframe.lifetime.evaluation.checked_model import checked_support
from mrlframe.lifetime.evaluation.evaluator import evaluator_of
from mrlframe.lifetime.lifetime import Lifetime, named_by_repr
from mrlframe.protocol import Array, LifeDistribution
from mrlframe.representations.density import FromPdf
from mrlframe.representations.hazard import FromHazard
from mrlframe.representations.mrl import FromMrl
from mrlframe.representations.quantile import FromQuantile
from mrlframe.representations.survival import FromCdf, FromSf

Function: TypeAlias = Callable[[Array], Array]
Ends: TypeAlias = tuple[float, float]

_ALL_AGES = (0.0, math.inf)


def as_lifetime(life: object) -> Lifetime:
    """Return `life` as a `Lifetime`. Every public function that takes a lifetime starts with this."""
    if isinstance(life, Lifetime):
        return life
    if isinstance(life, LifeDistribution) and not isinstance(life, type):
        return Lifetime(life)
    if scipy_adapter.is_scipy(life):
        return from_scipy(life)
    raise ParameterError(f"expected a lifetime, such as distribution('weibull', shape=2, scale=1), got {life!r:.80}")


@attrs.frozen(repr=False, slots=False)
class _Given:
    """A user's function, which stands as the model's formula of the name `formula`."""

    formula: ClassVar[str]
    fn: Function
    ends: Ends
    kinks: tuple[float, ...]

    @classmethod
    def lifetime(cls, fn: Function, support: Ends, kinks: Iterable[float]) -> Lifetime:
        owner = f"from_{cls.formula}"
        if not callable(fn):
            raise ParameterError(f"{owner}: fn must be a function of age, got {fn!r:.80}")
        ends = checked_support(owner, as_floats(owner, "support", support))
        ages = as_floats(owner, "kinks", [*kinks] if isinstance(kinks, Iterable) else kinks)
        model = cls(fn, ends, tuple(ages.ravel().tolist()))
        assert isinstance(model, LifeDistribution)
        return named_by_repr(model)

    def __init_subclass__(cls, formula: str) -> None:
        cls.formula = formula
        setattr(cls, formula, property(lambda model: model.fn))

    def support(self) -> Ends:
        return self.ends

    def __repr__(self) -> str:
        return f"from_{self.formula}({getattr(self.fn, '__name__', 'function')})"

    def _title(self) -> str:
        return repr(self)


class _GivenCumhazard(_Given, formula="cumhazard"): ...


class _GivenCdf(_Given, FromCdf, formula="cdf"): ...


class _GivenQuantile(_Given, FromQuantile, formula="quantile"):
    def support(self) -> Ends:
        return FromQuantile.support(self)


class _GivenSf(_Given, FromSf, formula="sf"): ...


class _GivenHazard(_Given, FromHazard, formula="hazard"): ...


class _GivenPdf(_Given, FromPdf, formula="pdf"): ...


class _GivenLogpdf(_Given, FromPdf, formula="logpdf"): ...


class _GivenMrl(_Given, FromMrl, formula="mrl"): ...


def _vetted(life: Lifetime, rule: str = "") -> Lifetime:
    """Refuse a function that describes no lifetime now, at the line that passed it. `rule` explains a fault in H."""
    try:
        with np.errstate(all="ignore"):
            _ = evaluator_of(life).scan
    except FormulaError as error:
        if error.__cause__ or not rule:
            raise
        raise FormulaError(f"{error}; {rule}") from None
    return life


def from_cumhazard(fn: Function, *, support: Ends = _ALL_AGES, kinks: Iterable[float] = ()) -> Lifetime:
    """Make a lifetime from its cumulative hazard, H = -log S.

    Parameters
    ----------
    fn : callable
        Takes an array of ages inside the support, and returns H at each.
    support : pair of float, optional
        The least and the greatest possible life.
    kinks : sequence of float, optional
        Ages at which the hazard jumps, bends or has a very narrow peak.

    Examples
    --------
    >>> round(mf.from_cumhazard(lambda t: (t / 100) ** 2).mrl(100), 4)
    37.8936
    """
    return _GivenCumhazard.lifetime(fn, support, kinks)


def from_cdf(fn: Function, *, support: Ends = _ALL_AGES, kinks: Iterable[float] = ()) -> Lifetime:
    """Make a lifetime from its cdf, typed as it is printed. The parameters are those of `from_cumhazard`.

    Both tails keep their digits as long as the formula is made of NumPy's and ``scipy.special``'s functions. One that
    calls ``scipy.stats`` or ``np.asarray`` runs in floats, and results warn where those are not enough.

    Raises
    ------
    FormulaError
        If the function is not a number from 0 to 1, or falls.

    Examples
    --------
    >>> round(mf.from_cdf(lambda t: 1 - (1 + t) * np.exp(-t)).mrl(9999), 9)
    1.0001
    """
    life = _GivenCdf.lifetime(fn, support, kinks)
    return _vetted(life, "cumhazard is -log(1 - cdf), so cdf must start at 0 and rise, but not above 1")


def from_sf(fn: Function, *, support: Ends = _ALL_AGES, kinks: Iterable[float] = ()) -> Lifetime:
    """Make a lifetime from its survival function, as `from_cdf` does from the cdf.

    Examples
    --------
    >>> round(mf.from_sf(lambda t: (1 + t) * np.exp(-t)).mrl(1), 9)
    1.5
    """
    life = _GivenSf.lifetime(fn, support, kinks)
    return _vetted(life, "cumhazard is -log(sf), so sf must start at 1 and fall, but not below 0")


def from_quantile(fn: Function, *, kinks: Iterable[float] = ()) -> Lifetime:
    """Make a lifetime from its quantile function, typed as it is printed.

    Parameters
    ----------
    fn : callable
        Takes an array of shares p from 0 to 1, and returns the age by which each has failed. Its values at 0 and 1 are
        the ends of the support.
    kinks : sequence of float, optional
        Ages at which the hazard jumps or bends.

    Raises
    ------
    FormulaError
        If the function is negative or not a number, or falls.

    Examples
    --------
    >>> round(mf.from_quantile(lambda p: np.sqrt(p / (1 - p))).mean(), 9)
    1.570796327
    """
    return _vetted(_GivenQuantile.lifetime(fn, _ALL_AGES, kinks))


def from_hazard(fn: Function, *, support: Ends = _ALL_AGES, kinks: Iterable[float] = ()) -> Lifetime:
    """Make a lifetime from its hazard. The parameters are those of `from_cumhazard`.

    Jumps are found unaided, but a peak narrower than 0.1 % of its age must be named in `kinks`.

    Raises
    ------
    FormulaError
        If the hazard is negative or not a number, or has no finite integral from the start of the support.

    Examples
    --------
    >>> round(mf.from_hazard(lambda t: np.where(t < 10, 0.1, 0.5)).cumhazard(12), 9)
    2.0
    """
    return _vetted(_GivenHazard.lifetime(fn, support, kinks))


def from_pdf(fn: Function, *, support: Ends = _ALL_AGES, kinks: Iterable[float] = ()) -> Lifetime:
    """Make a lifetime from its density. The parameters are those of `from_cumhazard`.

    Raises
    ------
    FormulaError
        If the density is negative or not a number, or does not integrate to 1.

    Examples
    --------
    >>> round(mf.from_pdf(lambda t: 2 * t, support=(0, 1)).mean(), 9)
    0.666666667
    """
    return _vetted(_GivenPdf.lifetime(fn, support, kinks))


def from_logpdf(fn: Function, *, support: Ends = _ALL_AGES, kinks: Iterable[float] = ()) -> Lifetime:
    """Make a lifetime from the logarithm of its density, as `from_pdf` does from the density.

    Examples
    --------
    >>> round(mf.from_logpdf(lambda t: np.log(t) - t).mrl(9999), 9)
    1.0001
    """
    return _vetted(_GivenLogpdf.lifetime(fn, support, kinks))


def from_mrl(fn: Function, *, support: Ends = _ALL_AGES, kinks: Iterable[float] = ()) -> Lifetime:
    """Make a lifetime from its mean residual life. The parameters are those of `from_cumhazard`.

    The survival function is m(low) / m(t) * exp(-integral of 1 / m), so `fn` is also called at the support's start.

    Raises
    ------
    FormulaError
        With the age at which the function is not positive or its slope is below -1, or if 1 / m is integrable.

    Examples
    --------
    >>> round(mf.from_mrl(lambda t: 1 + t).sf(9), 9)
    0.01
    """
    return _vetted(_GivenMrl.lifetime(fn, support, kinks))


def from_scipy(dist: object) -> Lifetime:
    """Make a lifetime from a continuous SciPy distribution that cannot be negative.

    Every function that takes a lifetime does this by itself.

    Parameters
    ----------
    dist : object
        A frozen distribution, an ``rv_histogram``, or a new-style one such as a ``Mixture`` or a truncated ``Normal``.

    Examples
    --------
    >>> from scipy import stats
    >>> round(mf.from_scipy(stats.gamma(2)).mrl(9999), 9)
    1.0001
    """
    return named_by_repr(scipy_adapter.adapt(dist))
