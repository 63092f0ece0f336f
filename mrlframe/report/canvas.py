"""What the plots share: their subject, the ages at which to draw it, and their look."""

import importlib
import os
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal

import attrs
import numpy as np
from numpy.typing import NDArray

from mrlframe.errors import ParameterError, hold_accuracy_warnings, missing_extra
from mrlframe.estimation import LifeData, MatchedFit
from mrlframe.estimation.averaging import WeightedModels
from mrlframe.estimation.data import as_life_data
from mrlframe.estimation.interval_methods import IntervalMethods
from mrlframe.estimation.mle.rows import oldest
from mrlframe.lifetime.constructors import as_lifetime
from mrlframe.lifetime.lifetime import Lifetime
from mrlframe.lifetime.mrl_curve import MrlCurve
from mrlframe.parameters import POSITIVE, checked
from mrlframe.protocol import Array
from mrlframe.report.ages import lifespan
from mrlframe.report.number_format import visible
from mrlframe.report.uncertainty import Uncertainty, uncertainty_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# From Okabe and Ito's palette, which holds under the common kinds of colour blindness.
MODEL, MARK, PERIOD, DATA = "#0072b2", "#d55e00", "#009e73", "#3b3b3b"
_POINTS = 300
_MOST_DRAWN = 1000
"""More points than this cannot be told apart, and only make the picture slow and large."""
_LONGEST_LABEL = 44


def require(*modules: str) -> None:
    """Raise `MissingExtraError` unless these modules of the "plot" extra can be imported."""
    try:
        for module in modules:
            importlib.import_module(module)
    except ImportError:
        raise missing_extra("plot", "a plot or a report") from None


def ignore_inherited_backend() -> None:
    """Drop the backend that a notebook names for its children. A page needs none, and a missing one is an error."""
    if "matplotlib" not in sys.modules:
        os.environ.pop("MPLBACKEND", None)


def axes(ax: "Axes | None") -> "Axes":
    """Return the user's axes, or those of a new pyplot figure."""
    if ax is not None:
        return ax
    require("matplotlib")
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


@attrs.frozen
class Subject:
    """A lifetime, or data, or both, and the way to the lifetime's intervals if it was estimated.

    For an `average`, the lifetime is the leader's.
    """

    life: Lifetime | None
    data: LifeData | None
    uncertainty: Uncertainty | None = None
    average: WeightedModels | None = None

    @classmethod
    def of(cls, given: object, data: Any = None, level: float = 0.95, method: str | None = "delta") -> "Subject":
        """Read a plot's first two arguments. The `method` is that of a fit's intervals."""
        if isinstance(given, Subject):
            return given
        data = None if data is None else as_life_data(data)
        if isinstance(given, MrlCurve):
            raise ParameterError(f"{given!r}: this plot needs a lifetime, so choose an age with .residual(age)")
        if data is None and _is_data(given):
            return cls(None, as_life_data(given))
        uncertainty = uncertainty_of(given, level, method)
        if isinstance(given, MatchedFit | IntervalMethods):
            average = given if isinstance(given, WeightedModels) else None
            return cls(getattr(given, "lifetime"), data or getattr(given, "data", None), uncertainty, average)  # noqa: B009
        return cls(as_lifetime(given), data, uncertainty)

    @property
    def name(self) -> str:
        """The label of a plot's only model."""
        count = len(self.average.members) if self.average else 1
        return f"average of {count} families" if count > 1 else short_name(self.lifetime("plot"))

    def curve(self, function: Callable[[Lifetime, Array], Array], t: Array) -> Array:
        """Return the estimate of a positive function of age."""
        if self.average and self.uncertainty:
            with hold_accuracy_warnings():
                return np.asarray(self.uncertainty(lambda life: function(life, t)).estimate)
        return function(self.lifetime("plot"), t)

    def band(self, function: Callable[[Lifetime, Array], Array], t: Array) -> tuple[Array, Array, Array] | None:
        """Return the ages at which such a function has pointwise limits, and those limits."""
        values = function(self.lifetime("plot"), t)
        if not (self.uncertainty and (t := t[(values > 0) & (values < np.inf)]).size):
            return None
        low, high = self.uncertainty(lambda life: function(life, t))
        return t, low, high

    def lifetime(self, owner: str) -> Lifetime:
        """Return the lifetime, for a plot that cannot do without one."""
        if self.life is None:
            raise ParameterError(f"{owner}: needs a lifetime or a fit, got only data")
        return self.life

    def reach(self, until: float | None) -> float:
        """Return the age at which a plot ends."""
        if until is not None:
            return checked("plot", "until", until, POSITIVE)
        return 1.03 * oldest(self.data) if self.data else lifespan(self.lifetime("plot"), 0.99)

    @property
    def is_inspected(self) -> bool:
        """Whether some failures are known only within intervals."""
        data = self.data
        return data is not None and bool(((data.lower < data.upper) & (data.upper < np.inf) & (data.count > 0)).any())


def _is_data(given: object) -> bool:
    """Tell life data, SciPy's `CensoredData` and any array of times from a model."""
    return isinstance(given, LifeData | list | tuple) or hasattr(given, "__array__") or hasattr(given, "num_censored")


def grid(life: Lifetime, until: float) -> Array:
    """Return ages from 0 that are dense wherever a curve moves: at the start, and where the failures are."""
    with hold_accuracy_warnings():
        failing = life.ppf(np.linspace(0, 1, _POINTS // 3))
    ages = np.concatenate([np.linspace(0, until, _POINTS), until * np.geomspace(1e-5, 1e-2, 30), failing])
    return np.unique(ages[ages <= until])


def thinned(size: int) -> NDArray[np.intp]:
    """Return the positions of the points to draw: all of a few, or an even choice of many, and more near each end."""
    if size <= _MOST_DRAWN:
        return np.arange(size)
    ends = np.geomspace(1, size, _MOST_DRAWN // 4)
    return np.unique(
        np.concatenate([np.linspace(0, size - 1, _MOST_DRAWN // 2), ends - 1, size - ends]).astype(np.intp)
    )


def plain(text: object) -> str:
    """Return a label that matplotlib shows as it is: not as a formula, and not hidden by a leading underscore."""
    label = visible(" ".join(str(text).split()))
    label = label if len(label) <= _LONGEST_LABEL else f"{label[: _LONGEST_LABEL - 1]}…"
    label = label.replace("$", r"\$")
    return f" {label}" if label.startswith("_") else label


def short_name(life: Lifetime) -> str:
    """Return the label of a plot's only lifetime. A system's or a transform's name is its whole recipe."""
    return plain(life.name) if "(" not in life.name else "model"


def shade(ax: "Axes", t: Array, low: Array, high: Array, level: float, top: float = np.inf) -> None:
    """Draw a confidence band. Matplotlib leaves out what is infinite, so it is cut at `top`, beyond the axes."""
    high = np.where(high == np.inf, top, high)
    ax.fill_between(t, low, high, color=MODEL, alpha=0.15, linewidth=0, label=f"{100 * level:g}% band")


def finish(
    ax: "Axes", xlabel: str, ylabel: str, legend: Literal["best", "upper center", "upper left"] = "best"
) -> "Axes":
    """Label the axes, and give them the common look."""
    ax.set(xlabel=xlabel, ylabel=ylabel, axisbelow=True)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(True, color="#000000", alpha=0.07)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc=legend, frameon=False, fontsize="small")
    return ax
