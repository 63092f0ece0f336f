"""Fitted densities over a histogram of the data."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from mrlframe.errors import ParameterError
from mrlframe.estimation import Comparison
from mrlframe.estimation.goodness import EmpiricalSurvival
from mrlframe.parameters import whole
from mrlframe.protocol import Array
from mrlframe.report.canvas import DATA, Subject, axes, finish, grid, plain
from mrlframe.report.plots import DASHES, with_labels

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FEWEST_BINS, _MOST_BINS = 4, 60


def plot_density(
    life: object, data: Any = None, *, bins: int | None = None, until: float | None = None, ax: "Axes | None" = None
) -> "Axes":
    """Draw one or several densities over a histogram of the data.

    A bar's area is the chance of failing in it, by Kaplan and Meier's estimate or Turnbull's, so censored data are
    drawn without bias. If all units entered late, both bars and curves are given survival to the first entry.

    Parameters
    ----------
    life : Fit or Lifetime, or several
        Several are a list, a dict by label, or a `Comparison`, of which the best four are drawn.
    data : LifeData or array_like, optional
        By default, a fit's own.
    bins : int, optional
        By default, as many as Rice's rule or Freedman and Diaconis's asks for, whichever is more.
    until, ax : optional
        As in `plot_mrl`.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from mrlframe.report import plot_density
    >>> ranking = mf.compare(mf.example_data("aarset"), ["weibull", "modified_weibull"])
    >>> [line.get_label() for line in plot_density(ranking, ax=Figure().subplots()).lines]
    ['modified_weibull', 'weibull']
    """
    several = life if isinstance(life, Comparison | Mapping | list | tuple) else [life]
    subjects = [(label, Subject.of(each, data)) for label, each in with_labels("plot_density", several)]
    lives = [(label, subject.lifetime("plot_density")) for label, subject in subjects]
    observed = [subject.data for _, subject in subjects if subject.data is not None]
    if any(other != observed[0] for other in observed[1:]):
        raise ParameterError("plot_density: the fits are to different data; pass the data to draw")
    ax, until = axes(ax), max(subject.reach(until) for _, subject in subjects if subject.data or not observed)
    start, left, top = 0.0, 0.0, 0.0
    if observed and observed[0].failures:
        curve = EmpiricalSurvival.of("plot_density", observed[0])
        count = _usual_bins(curve, observed[0].failures) if bins is None else whole("plot_density", "bins", bins, 1)
        edges, heights = _histogram(curve, count, until)
        left = max(edges[0] - (until - edges[0]) / 4, 0.0)
        ax.bar(
            edges[:-1], heights, np.diff(edges), align="edge", color=DATA, alpha=0.2, edgecolor="white", label="data"
        )
        start, top = curve.start, float(heights.max(initial=0))
    for i, (label, model) in enumerate(lives):
        t = grid(model, until)
        t = t[t >= start]
        density = np.exp(model.logpdf(t) + model.cumhazard(start))
        ax.plot(t, density, DASHES[i % len(DASHES)], linewidth=1.8, label=plain(label))
        # A density that is unbounded at an end of its support would flatten the rest.
        finite = np.isfinite(density)
        clear = (t > model.support()[0] + 0.02 * until) & (t < model.support()[1] - 0.02 * until)
        top = max(top, np.max(density, where=finite & (clear | finite.all()), initial=0))
    ax.set(xlim=(left, until), ylim=(0, 1.1 * top or 1))
    return finish(ax, "Age", "Density")


def _usual_bins(curve: EmpiricalSurvival, failures: float) -> int:
    known = curve.upper < math.inf
    ages, failed = curve.upper[known], 1 - curve.after[known]
    first, third = ages[failed.searchsorted(np.array([0.25, 0.75]) * failed[-1])]
    spread = (ages[-1] - ages[0]) / (third - first) if third > first else 0.0
    return int(np.clip(round(max(2, spread / 2) * failures ** (1 / 3)), _FEWEST_BINS, _MOST_BINS))


def _histogram(curve: EmpiricalSurvival, bins: int, until: float) -> tuple[Array, Array]:
    """Return the edges and heights of bars, none of which ends where the data do not tell the survival."""
    known = curve.upper < math.inf
    lower, upper, after = curve.lower[known], curve.upper[known], curve.after[known]
    last = min(upper[-1], until)
    # Bars start at 0 unless that would leave most of them empty.
    first = lower[0] if last / 3 < lower[0] < last else min(curve.start, last)
    edges = np.linspace(first, last, bins + 1)
    following = upper.searchsorted(edges).clip(max=upper.size - 1)
    edges = np.unique(np.where(lower[following] < edges, upper[following], edges))
    survival = np.append(1.0, after)[upper.searchsorted(edges, "right")]
    survival[0] = 1.0
    return edges, -np.diff(survival) / np.diff(edges)
