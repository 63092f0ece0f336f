"""SciPy's continuous distributions, of either style, as lifetimes."""

import inspect
import io
import math
import pickle
import sys
from typing import Any

import attrs
import numpy as np
import scipy

from mrlframe.errors import PROMISED_ACCURACY, FormulaError, ParameterError, quietly
from mrlframe.numerics.floats import EPS, LOG2, LOG_UNDERFLOW, TINY
from mrlframe.numerics.integrate.log_cumulative import LogCumulative
from mrlframe.numerics.integrate.log_panels import HOPELESS, Mask
from mrlframe.protocol import Array
from mrlframe.representations.calling import despite_overflow
from mrlframe.representations.density import MASS_TOLERANCE, FromPdf

_LANDMARKS = np.array([0.01, 0.5, 0.99])


def _ancestry(dist: object) -> set[str]:
    """Return the names of the SciPy classes behind `dist`; the new style's base classes are not public."""
    kind = type(getattr(dist, "dist", dist))
    return {parent.__name__ for parent in kind.__mro__ if parent.__module__.startswith("scipy.stats")}


def is_scipy(dist: object) -> bool:
    """Tell whether `dist` is one of SciPy's univariate distributions, without importing them."""
    return "scipy.stats" in sys.modules and bool(_ancestry(dist) & {"rv_generic", "_ProbabilityDistribution"})


def name_in_scipy(family: Any) -> str | None:
    """Return the name under which `scipy.stats` has a family, if it does."""
    name: str = getattr(family, "name", "")
    return name if name and type(vars(scipy.stats).get(name)) is type(family) else None


def scipy_parameters(family: Any) -> list[str]:
    """Return the names of a SciPy family's parameters, in order."""
    return [*(family.shapes or "").replace(",", " ").split(), "loc", "scale"]


def given_parameters(frozen: Any) -> dict[str, Any]:
    """Return the parameters with which a distribution was frozen, by name."""
    return dict(zip(scipy_parameters(frozen.dist), frozen.args, strict=False)) | dict(frozen.kwds)


def label(dist: Any) -> str:
    """Return a distribution as it would be typed."""
    if not hasattr(dist, "dist"):
        return " ".join(str(dist).split())
    arguments = [*map(str, dist.args), *(f"{name}={value}" for name, value in dist.kwds.items())]
    name = dist.dist.name if dist.dist.name != "Distribution" else type(dist.dist).__name__
    return f"{name}({', '.join(arguments)})"


def _identity(dist: Any) -> object:
    """Return what makes two distributions equal. SciPy's own frozen ones equal only themselves."""
    if (name := name_in_scipy(getattr(dist, "dist", None))) is None:
        return dist
    params = {"loc": 0, "scale": 1} | given_parameters(dist)
    return name, tuple(float(params[key]) for key in scipy_parameters(dist.dist))


class _Pickler(pickle.Pickler):
    """Pickles a class that ``make_distribution`` made, which no module defines, as that call."""

    def reducer_override(self, obj: Any) -> Any:
        is_made = isinstance(obj, type) and obj.__module__.startswith("scipy.stats") and "<locals>" in obj.__qualname__
        # Such a class takes its formulas as bound methods from what it was made of.
        sources = [method.__self__ for method in vars(obj).values() if inspect.ismethod(method)] if is_made else []
        return (scipy.stats.make_distribution, (sources[0],)) if sources else NotImplemented


def _unpickled(content: bytes) -> "FromScipy":
    return FromScipy(pickle.loads(content))


def _subtraction_error(logp: Array) -> Array:
    """Return the relative error of a tail that SciPy may have found as 1 less the other, or let underflow."""
    # A tail below the rounding of 1 cannot have come from a subtraction, nor one below the least float from a float.
    subtracted = np.where(logp >= math.log(EPS / 4), EPS / np.exp(logp), 0.0)
    return subtracted + np.where((logp < -LOG_UNDERFLOW) & (logp > -np.inf), 0.0, EPS * TINY / np.exp(logp))


@attrs.frozen(repr=False)
class FromScipy(FromPdf):
    """A SciPy distribution, read from its log-density.

    Many of SciPy's ``logsf`` are log(1 - cdf), or underflow, or are a loose quadrature, and nothing tells which.
    Its ``logpdf`` is nearly always a closed form. The tails themselves serve only where the density fails.
    """

    dist: Any = attrs.field(eq=_identity)

    def __attrs_post_init__(self) -> None:
        if _ancestry(self.dist) & {"rv_discrete", "DiscreteDistribution"}:
            raise ParameterError(
                f"from_scipy: the distribution must be continuous, got the discrete {label(self.dist)}"
            )
        low, high = self.dist.support()
        if np.ndim(low):
            raise ParameterError(f"from_scipy: the parameters must be single numbers, got shape {np.shape(low)}")
        if not low < high:
            raise ParameterError(f"from_scipy: SciPy takes the parameters of {label(self.dist)} for invalid")
        if low < 0:
            raise ParameterError(
                f"from_scipy: a lifetime cannot be negative, but the support of {label(self.dist)} starts at {low:g}; "
                "truncate it at 0, as in scipy.stats.truncate(scipy.stats.Normal(mu=5, sigma=1), lb=0)"
            )

    def __repr__(self) -> str:
        return f"from_scipy({label(self.dist)})"

    def __reduce__(self) -> tuple[Any, ...]:
        if "rv_generic" in _ancestry(self.dist):
            return FromScipy, (self.dist,)
        stream = io.BytesIO()
        _Pickler(stream).dump(self.dist)
        return _unpickled, (stream.getvalue(),)

    def _title(self) -> str:
        return repr(self)

    def support(self) -> tuple[float, float]:
        low, high = self.dist.support()
        return float(low), float(high)

    def _hints(self) -> Array:
        """Return a few quantiles, so that no narrow mode is missed."""
        return np.asarray((getattr(self.dist, "ppf", None) or self.dist.icdf)(_LANDMARKS), dtype=np.float64)

    def logpdf(self, t: Array) -> Array:
        values = np.asarray(despite_overflow(self.dist.logpdf, t), dtype=np.float64)
        # The logarithm of a density that has lost digits to underflow is known by being that of a float.
        faint = np.flatnonzero((values < math.log(TINY)) & (values > -LOG_UNDERFLOW))
        if faint.size and (np.log(np.exp(values[faint])) == values[faint]).all():
            values[faint] = -np.inf
        return values

    def _integrate(self) -> LogCumulative:
        try:
            return super()._integrate()
        except FormulaError:
            # SciPy's own tails then take over.
            return LogCumulative(self.logpdf, *self.support(), self._hints())

    @property
    def _has_sound_density(self) -> bool:
        return abs(self._integral().total) < MASS_TOLERANCE

    def _own_tail(self, t: Array) -> tuple[Mask, Array]:
        """Return which ages come before the median, and SciPy's log F at those and its log S at the others."""
        logsf = getattr(self.dist, "logsf", None) or self.dist.logccdf
        # Some series complain of the absurd ages that a scan tries.
        with quietly():
            tail = np.array(self.dist.logcdf(t), dtype=np.float64)
            early = tail < -LOG2
            if not early.all():
                tail[~early] = logsf(t[~early])
        return early, tail

    def _tail_and_error(self, t: Array) -> tuple[Mask, Array, Array]:
        """Return the smaller tail from the density or else from SciPy's own tails."""
        if self._has_sound_density:
            early, tail, error = FromPdf._tail_and_error(self, t)
            # A hopeless tail is not asked of SciPy, which may spend a long quadrature on it.
            weak = np.flatnonzero(~(error < PROMISED_ACCURACY / 10) & ~(tail < HOPELESS))
            if weak.size:
                own_early, own = self._own_tail(t[weak])
                better = _subtraction_error(own) < np.nan_to_num(error[weak], nan=np.inf)
                weak, own = weak[better], own[better]
                early[weak], tail[weak], error[weak] = own_early[better], own, _subtraction_error(own)
        else:
            early, tail = self._own_tail(t)
            error = _subtraction_error(tail)
        return early, tail, error

    def _smaller_tail(self, t: Array) -> tuple[Mask, Array]:
        return self._tail_and_error(t)[:2]

    def loghazard(self, t: Array) -> Array:
        return FromPdf.loghazard(self, t) if self._has_sound_density else self.logpdf(t) + self.cumhazard(t)


def adapt(dist: Any) -> FromScipy:
    """Return the model of a SciPy distribution, freezing one that has no shape parameters."""
    if not is_scipy(dist):
        raise ParameterError(f"from_scipy: dist must be a distribution from scipy.stats, got {dist!r:.80}")
    if "rv_generic" in _ancestry(dist) and not hasattr(dist, "dist"):
        if dist.numargs:
            raise ParameterError(f"from_scipy: dist must be given its parameters, as in {dist.name}({dist.shapes})")
        dist = dist()
    return FromScipy(dist)
