"""A continuous family of `scipy.stats` as a family that can be fitted."""

import functools
import itertools
import math
from typing import Any, ClassVar

import attrs
import numpy as np
import scipy

from mrlframe.errors import FamilyError, ParameterError, quietly, suggestion
from mrlframe.lifetime.scipy_adapter import FromScipy, label, name_in_scipy, scipy_parameters
from mrlframe.numerics.floats import NEGLIGIBLE
from mrlframe.numerics.logspace import log1mexp
from mrlframe.parameters import POSITIVE, REAL, domain_between
from mrlframe.protocol import Array, Domain, arguments
from mrlframe.registry.derived import DerivedFamily, derive

PACKAGE = "scipy"
_SCALE = attrs.evolve(POSITIVE, time_power=1)
_LOCATION = attrs.evolve(REAL, typical=(0.3, 2), time_power=1)


@attrs.frozen
class _Positive:
    """What `FromScipy` needs of a frozen distribution, given that it is positive."""

    frozen: Any

    def __str__(self) -> str:
        return f"{label(self.frozen)} above 0"

    @functools.cached_property
    def _log_share(self) -> Any:
        return self.frozen.logsf(0.0)

    def support(self) -> tuple[float, float]:
        return 0.0, self.frozen.support()[1]

    def logpdf(self, t: Array) -> Any:
        return self.frozen.logpdf(t) - self._log_share

    def logsf(self, t: Array) -> Any:
        return self.frozen.logsf(t) - self._log_share

    def logcdf(self, t: Array) -> Array:
        return log1mexp(-self.logsf(t))

    def ppf(self, p: Array) -> Any:
        return self.frozen.isf((1 - p) * np.exp(self._log_share))


class ScipyFamily(metaclass=DerivedFamily):
    """A member of a SciPy family, given that it is positive. It has the accuracy of `from_scipy`."""

    __slots__ = ("_careful",)
    _family: ClassVar[Any]
    _careful: FromScipy

    def __attrs_post_init__(self) -> None:
        low, high = self._family.support(**arguments(self))
        if not np.all(np.maximum(low, 0) < high):
            raise ParameterError(f"SciPy has no such distribution of positive values, got {arguments(self)}")

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(arguments(self).values())

    def support(self) -> tuple[float, float]:
        """Return the ends of the support."""
        low, high = self._family.support(**arguments(self))
        return np.maximum(low, 0.0), high

    @property
    def _model(self) -> FromScipy:
        if not hasattr(self, "_careful"):
            frozen = self._family(**arguments(self))
            object.__setattr__(self, "_careful", FromScipy(frozen if frozen.support()[0] >= 0 else _Positive(frozen)))
        return self._careful

    def cumhazard(self, t: Array) -> Array:
        """Return -log S."""
        return self._model.cumhazard(t)

    def loghazard(self, t: Array) -> Array:
        """Return log h."""
        return self._model.loghazard(t)

    def logcdf(self, t: Array) -> Array:
        """Return log F."""
        return self._model.logcdf(t)

    def cumhazard_error(self, t: Array) -> Array:
        """Return the absolute error of H."""
        return self._model.cumhazard_error(t)


class _ForSearch(ScipyFamily):
    """The same from SciPy's own tails, which are good where data lie, and need no integral at each trial point."""

    __slots__ = ()
    logcdf = cumhazard_error = None  # type: ignore[assignment]

    def _scipy(self, method: str, t: Array | float) -> Any:
        with quietly():
            return getattr(self._family, method)(t, **arguments(self))

    def _logsf(self, t: Array | float) -> Any:
        # SciPy's fallback for a logarithm solves for the median at each age.
        return self._scipy("logsf", t) if _defines(self._family, "_logsf") else np.log(self._scipy("sf", t))

    def _log_positive_share(self) -> Any:
        return self._logsf(0.0) if hasattr(self, "loc") else 0.0

    def logpdf(self, t: Array) -> Any:
        return self._scipy("logpdf", t) - self._log_positive_share()

    def cumhazard(self, t: Array) -> Any:
        if not _defines(self._family, "_cdf"):
            return self._from_density(t)
        cdf = self._scipy("cdf", t)
        logsf = np.where(cdf < 0.5, np.log1p(-cdf), self._logsf(t))
        if (lost := logsf == -np.inf).any():
            # Any large H will do at such a trial point, and an exact failure's log h - H is still the log-density.
            logsf = np.where(lost, np.minimum(self._scipy("logpdf", t), -NEGLIGIBLE), logsf)
        return self._log_positive_share() - logsf

    def _from_density(self, t: Array) -> Array:
        """Return H by one integral for each set of parameters, where SciPy would take one for each age."""
        if t.ndim == 1:
            return self._model.cumhazard(t)
        sets = zip(np.hstack(list(arguments(self).values())).tolist(), t, strict=True)
        return np.array([type(self)(*params).cumhazard(ages) for params, ages in sets])

    def loghazard(self, t: Array) -> Any:
        return self.logpdf(t) + self.cumhazard(t)


def _defines(family: Any, method: str) -> bool:
    return getattr(type(family), method) is not getattr(scipy.stats.rv_continuous, method)


@functools.cache
def scipy_family_named(name: str) -> type:
    """Return the family of ``scipy.stats.name``."""
    known = {key: it for key, it in vars(scipy.stats).items() if isinstance(it, scipy.stats.rv_continuous)}
    if name not in known:
        raise FamilyError(f"scipy.stats has no continuous family {name!r}{suggestion(name, known)}")
    return _derived(f"{PACKAGE}:{name}", known[name], (scipy_family_named, (name,)))


@functools.lru_cache(maxsize=64)
def scipy_family(family: Any) -> type:
    """Return the family of an instance of ``rv_continuous``."""
    if not isinstance(family, scipy.stats.rv_continuous):
        raise FamilyError(
            "of SciPy's distributions, a family is a continuous one without its parameters, such as "
            f"scipy.stats.weibull_min, got {family!r:.80}"
        )
    if name := name_in_scipy(family):
        return scipy_family_named(name)
    return _derived(type(family).__name__, family, (scipy_family, (family,)))


def _quick_variant(family: type) -> type:
    quick: type = vars(family)["_for_search"]
    return quick


def _derived(name: str, source: Any, recipe: tuple[Any, ...]) -> type:
    parameters = _shapes(source)
    # A family that starts at 0 stays there, as ours do. `fit` adds a threshold on request.
    ordinary = itertools.product(*(domain.typical for domain in parameters.values()))
    if any(source.support(*shapes)[0] < 0 for shapes in ordinary):
        parameters["loc"] = _LOCATION
    parameters["scale"] = _SCALE
    family = derive(name, ScipyFamily, parameters, _family=source, _recipe=recipe)
    family._for_search = derive(name, _ForSearch, parameters, _family=source, _recipe=(_quick_variant, (family,)))
    return family  # type: ignore[no-any-return]


def _shapes(family: Any) -> dict[str, Domain]:
    """Return the domains that SciPy's own fitting uses. A family that declares none is asked about a negative value."""
    names = scipy_parameters(family)[:-2]
    if not hasattr(family, "_shape_info"):
        trials = {name: family.support(*(-0.5 if other == name else 1.0 for other in names)) for name in names}
        return {name: POSITIVE if math.isnan(ends[0]) else REAL for name, ends in trials.items()}
    return {name: _domain(info) for name, info in zip(names, family._shape_info(), strict=True)}


def _domain(info: Any) -> Domain:
    low, high = info.endpoints
    if info.integrality:
        first = math.ceil(info.domain[0])
        return Domain(first, high, (first, first + 4), includes_low=True, includes_high=high < math.inf, whole=True)
    if low == -math.inf:
        return REAL
    return domain_between(low, high, info.inclusive[0], info.inclusive[1] and high < math.inf)
