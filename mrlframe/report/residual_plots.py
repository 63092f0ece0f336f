"""The variance and the percentiles of residual life against age."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from mrlframe.ageing import CurveShape, residual_quantile_change_points, residual_var_change_points
from mrlframe.ageing.shapes import SHARE
from mrlframe.errors import FitError
from mrlframe.estimation import KaplanMeier, empirical_mrl, empirical_residual_quantile, kaplan_meier
from mrlframe.lifetime.lifetime import Lifetime
from mrlframe.parameters import checked
from mrlframe.protocol import Array
from mrlframe.report.canvas import DATA, Subject, axes, finish, grid, thinned
from mrlframe.report.plots import axis_label, draw_model, greatest, mark_change_points

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_residual_var(
    life: object, data: Any = None, *, until: float | None = None, level: float = 0.95, ax: "Axes | None" = None
) -> "Axes":
    """Draw the variance of residual life with its change points, over the survivors' sample variance.

    The arguments are those of `plot_mrl`. If the oldest unit is a survivor, the data do not show the variance.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from mrlframe.report import plot_residual_var
    >>> plot_residual_var(mf.fit(mf.example_data("kevlar"), "weibull"), ax=Figure().subplots()).get_ylabel()
    'Variance of residual life'
    """
    subject = Subject.of(life, data, level)
    ax, until = axes(ax), subject.reach(until)
    top = _draw_with_turns(ax, subject, Lifetime.residual_var, residual_var_change_points, until, level)
    if subject.data and not (subject.is_inspected and subject.life):
        curve = kaplan_meier(subject.data)
        if curve.tail_identified:
            t = _around_failures(curve)
            variance = empirical_mrl(subject.data, start=curve.start).residual_var(t)
            ax.plot(t, variance, color=DATA, linewidth=1, label="empirical")
            top = max(top, greatest(variance[t <= until]))
        elif not subject.life:
            raise FitError(
                f"plot_residual_var: the oldest unit survives age {curve.end:g}, so the variance needs a fit"
            )
    ax.set(xlim=(0, until), ylim=(0, 1.12 * top or 1))
    return finish(ax, "Age", axis_label("residual_var"))


def plot_residual_quantile(
    life: object,
    data: Any = None,
    *,
    p: float = 0.5,
    until: float | None = None,
    level: float = 0.95,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw a percentile of residual life with its change points, over the empirical one.

    `p` is the share of the survivors that fail: 0.5 for the median, 0.1 for the residual B10 life. The other arguments
    are those of `plot_mrl`. Data alone are drawn with their confidence limits.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from mrlframe.report import plot_residual_quantile
    >>> plot_residual_quantile(mf.example_data("kevlar"), p=0.1, ax=Figure().subplots()).get_ylabel()
    'Residual B10 life'
    """
    p = checked("plot_residual_quantile", "p", p, SHARE)
    subject = Subject.of(life, data, level)
    ax, until = axes(ax), subject.reach(until)
    top = _draw_with_turns(
        ax,
        subject,
        lambda life, t: life.residual_quantile(t, p),
        lambda life: residual_quantile_change_points(life, p=p),
        until,
        level,
    )
    if subject.data and not (subject.is_inspected and subject.life):
        curve = kaplan_meier(subject.data)
        t = _around_failures(curve)
        found = empirical_residual_quantile(subject.data, t, p=p, level=level, start=curve.start)
        if np.isfinite(found.estimate).any():
            ax.plot(t, found.estimate, color=DATA, linewidth=1, label="empirical")
        top = max(top, greatest(found.estimate[t <= until]))
        if not subject.life:
            top = max(top, greatest(found.low[t <= until]), greatest(found.high[t <= until]))
            # An infinite limit is cut beyond the axes, or matplotlib would leave it out.
            high = np.minimum(found.high, 100 * top)
            ax.fill_between(t, found.low, high, color=DATA, alpha=0.1, linewidth=0, label=f"{100 * level:g}% limits")
    ax.set(xlim=(0, until), ylim=(0, 1.12 * top or 1))
    return finish(ax, "Age", axis_label("residual_quantile", p))


def _draw_with_turns(
    ax: "Axes",
    subject: Subject,
    function: Callable[[Lifetime, Array], Array],
    turns: Callable[[Lifetime], CurveShape],
    until: float,
    level: float,
) -> float:
    """Draw the model, if there is one, and return the height that should be in view."""
    if subject.life is None:
        return 0.0
    # The curve of an average is not that of any one lifetime, whose turns would lie beside it.
    points = [] if subject.average else [point for point in turns(subject.life).points if point.age <= until]
    top = draw_model(
        ax, subject, function, np.union1d(grid(subject.life, until), [point.age for point in points]), level
    )
    mark_change_points(ax, points, until)
    return top


def _around_failures(curve: KaplanMeier) -> Array:
    """Return the start, and ages at and just before the failures, between which an empirical curve is straight."""
    jumps = np.append(curve.ages[thinned(curve.ages.size)], curve.end)
    return np.unique(np.maximum(np.concatenate([[curve.start], jumps, np.nextafter(jumps, 0)]), curve.start))
