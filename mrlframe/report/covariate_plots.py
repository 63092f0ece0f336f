"""The plots of a regression and of failure modes: probability plots by group, life against stress, and residuals."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from mrlframe.errors import ParameterError
from mrlframe.estimation import FailureModes, LifeData, Regression
from mrlframe.estimation.regression import conditions
from mrlframe.estimation.regression.covariates import Numeric
from mrlframe.estimation.regression.terms import ABSOLUTE_ZERO
from mrlframe.lifetime.lifetime import Lifetime
from mrlframe.lifetime.transforms.composed import ConstantHazard
from mrlframe.lifetime.transforms.mixture import mixture
from mrlframe.protocol import Array
from mrlframe.report.canvas import DATA, MARK, MODEL, Subject, axes, finish, plain, thinned
from mrlframe.report.diagnostics import plot_probability, points_on_paper, weibull_paper

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#8c564b")
"""Six colours and five markers, so that no two of thirty groups look alike."""
_MARKERS = "os^Dv"
_THIRDS = ("lowest", "middle", "highest")
_MEMBERS = 15
"""A group of unlike units is drawn as the mixture of so many, evenly spread among them."""
_MOST_TICKS = 8


def label_of(covariates: Mapping[str, Any]) -> str:
    """Return covariates as "celsius 40, site quay"."""
    return ", ".join(
        f"{name} {value if isinstance(value, str) else f'{value:g}'}" for name, value in covariates.items()
    )


def plot_probability_by(model: Regression | FailureModes, *, use: Any = None, ax: "Axes | None" = None) -> "Axes":
    """Draw a probability plot for each test condition of a regression, or for each failure mode, on one Weibull paper.

    With more than twelve conditions, the units are grouped into thirds by their life ratio or hazard ratio.

    Parameters
    ----------
    model : Regression or FailureModes
        As fitted, since a model file holds no data.
    use : dict, optional
        The covariates of a use condition, whose line is added to a regression's.
    ax : matplotlib.axes.Axes, optional
        By default, those of a new figure.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from mrlframe.report import plot_probability_by
    >>> model = mf.regress([900, 1500, 2300, 130, 240, 330], "weibull", {"volts": [200] * 3 + [400] * 3})
    >>> plot_probability_by(model, ax=Figure().subplots()).get_legend_handles_labels()[1]
    ['volts 200', 'volts 400']
    """
    if isinstance(model, FailureModes) and use is None:
        groups = [(name, fit.lifetime, fit.data) for name, fit in model.fits.items()]
        further = ("whole unit", model.lifetime) if len(groups) > 1 else None
    else:
        groups = list(_groups(_regression("plot_probability_by", model)))
        further = None if use is None else (f"use: {label_of(use)}", _regression("use", model).at(use))
    ax, points = axes(ax), [_points(life, data) for _, life, data in groups]
    shares = np.sort(np.concatenate([shares for _, shares in points]))
    ends = shares[[0, -1]] if shares.size else np.array([0.01, 0.9])
    # A condition without failures, and the use condition, show at least where their first failures would be.
    starts = [life.ppf(ends[0] * np.array([1, 1.001])) for _, life, _ in groups]
    starts += [further[1].ppf([ends[0], ends.mean()])] if further and use is not None else []
    ages = np.concatenate([*(ages for ages, _ in points), *starts])
    ages = ages[(ages > 0) & (ages < np.inf)]
    t = np.geomspace(ages.min() / 1.5, ages.max() * 1.5, 400)
    for i, ((label, life, data), (x, y)) in enumerate(zip(groups, points, strict=True)):
        colour, marker = _COLOURS[i % len(_COLOURS)], _MARKERS[i % len(_MARKERS)]
        ax.plot(x, y, marker, markersize=3.5, color=colour, label=plain(label) + " (no failures)" * (not data.failures))
        ax.plot(t, life.cdf(t), color=colour, linewidth=1.3, zorder=1.9)
    if further:
        ax.plot(t, further[1].cdf(t), "--", color=DATA, linewidth=1.5, label=plain(further[0]))
    weibull_paper(ax, ends)
    return _with_legend_above(finish(ax, "Age", "Failed (Weibull scale)"), 2)


def _with_legend_above(ax: "Axes", columns: int) -> "Axes":
    """Move the legend out, as lines cross the whole plot and it would hide some wherever it lay."""
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=columns, frameon=False, fontsize="x-small")
    return ax


def _regression(owner: str, model: object) -> Regression:
    if not isinstance(model, Regression):
        raise ParameterError(f"{owner}: needs a regression, as regress makes it, got {model!r:.80}")
    return model


def _groups(model: Regression) -> Iterator[tuple[str, Lifetime, LifeData]]:
    sample, equation = model._fitted_to("a probability plot"), model._equation
    if tested := conditions.conditions(sample):
        yield from ((label_of(each.covariates), model.at(each.covariates), each.data) for each in tested)
        return
    count, predictor = sample.data.count, equation.predictors(sample.columns)
    cuts = np.quantile(predictor, [1 / 3, 2 / 3], weights=count, method="inverted_cdf")
    for i, third in enumerate(_THIRDS):
        if (rows := (cuts.searchsorted(predictor) == i) & (count > 0)).any():
            spread = (np.arange(_MEMBERS) + 0.5) / _MEMBERS
            members = np.quantile(predictor[rows], spread, weights=count[rows], method="inverted_cdf").tolist()
            life = mixture([equation.effect.lifetime(model.baseline, x) for x in members], [1 / _MEMBERS] * _MEMBERS)
            yield f"{third} third by {equation.effect.ratio}", life, conditions.subset(sample.data, rows)


def _points(life: Lifetime, data: LifeData) -> tuple[Array, Array]:
    return points_on_paper(Subject(life, data), data)[:2] if data.failures else (np.empty(0), np.empty(0))


def plot_life_stress(
    model: Regression, column: str, *, use: Any = None, level: float = 0.95, ax: "Axes | None" = None
) -> "Axes":
    """Draw B10, the median and B90 against one numeric covariate, on the axis that makes its law a straight line.

    The other covariates are held at the use condition, or else at their medians and commonest levels. The data are
    drawn at the ages that the model makes equivalent there, and a failure between inspections at their middle.

    Parameters
    ----------
    model : Regression
    column : str
    use : dict, optional
        The covariates of a use condition, to which the lines are extended.
    level : float, optional
        Of the band about the median.
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from mrlframe.report import plot_life_stress
    >>> table = {"volts": [200] * 3 + [400] * 3}
    >>> model = mf.regress([900, 1500, 2300, 130, 240, 330], "weibull", table, terms=["log(volts)"])
    >>> plot_life_stress(model, "volts", ax=Figure().subplots()).get_xscale()
    'log'
    """
    sample, equation = _regression("plot_life_stress", model)._fitted_to("a life-stress plot"), model._uncertain()
    if not isinstance(seen := equation.design.covariates.get(column), Numeric):
        numeric = [name for name, each in equation.design.covariates.items() if isinstance(each, Numeric)]
        raise ParameterError(f"plot_life_stress: column must be one of the numeric {numeric}, got {column!r:.80}")
    held = conditions.typical(sample) if use is None else {name: x.item() for name, x in model._one(use).items()}
    others = {name: np.array(value) for name, value in held.items() if name != column}
    ax, x = axes(ax), np.linspace(min(seen.low, held[column]), max(seen.high, held[column]), 100)
    median = equation.interval(model._residual_quantile, others | {column: x}, level, t=0, p=0.5)
    tails = equation.values(model._residual_quantile, others | {column: x}, t=0, p=[[0.1], [0.9]])
    ax.plot(x, median.estimate, color=MODEL, linewidth=2, label="median")
    ax.fill_between(x, median.low, median.high, color=MODEL, alpha=0.15, linewidth=0, label=f"{100 * level:g}% band")
    ax.plot(x, tails.T, "--", color=MODEL, linewidth=1, label=["B10 and B90", None])
    _draw_ages(ax, sample.columns[column], conditions.equivalent_ages(model, others | {column: sample.columns[column]}))
    if use is not None:
        ax.axvline(held[column], color=MARK, linestyle=":", label="use")
    laws = {factor.function for factor in equation.design.factors if factor.column == column}
    scale = _stress_axis(ax, laws, np.union1d(sample.columns[column], held[column]))
    _life_axis(ax)
    rest = label_of(conditions.as_given(equation.design, {name: held[name] for name in others}))
    return _with_legend_above(finish(ax, plain(column) + scale + f", at {plain(rest)}" * bool(rest), "Age"), 3)


def _draw_ages(ax: "Axes", x: Array, data: LifeData) -> None:
    failed = data.upper < np.inf
    ages = np.where(failed, (data.lower + data.upper) / 2, data.lower)
    for kind, marker, face, label in ((failed, "o", DATA, "failed"), (~failed, "^", "none", "survived")):
        rows = np.flatnonzero(kind & (data.count > 0) & (ages > 0))
        if (rows := rows[thinned(rows.size)]).size:
            ax.plot(x[rows], ages[rows], marker, markersize=3.5, color=DATA, mfc=face, mew=0.7, alpha=0.7, label=label)


def _life_axis(ax: "Axes") -> None:
    from matplotlib import ticker

    ax.set_yscale("log")
    first, last = ax.get_ylim()
    if last < 300 * first:
        ax.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)) if last > 8 * first else ticker.MaxNLocator(6))
    ax.yaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_minor_formatter(ticker.NullFormatter())


def _stress_axis(ax: "Axes", laws: set[str], values: Array) -> str:
    """Set the scale and the ticks of the stress, and return the words for that scale."""
    from matplotlib import ticker

    words = ""
    if "arrhenius" in laws:
        ax.set_xscale("function", functions=(lambda x: -1 / (x - ABSOLUTE_ZERO), lambda y: ABSOLUTE_ZERO - 1 / y))
        words = " (Arrhenius scale)"
    elif "log" in laws:
        ax.set_xscale("log")
        words = " (log scale)"
    if words:
        ax.xaxis.set_major_locator(ticker.LogLocator() if values[-1] > 100 * values[0] > 0 else ticker.MaxNLocator(6))
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_minor_locator(ticker.NullLocator())
    if values.size <= _MOST_TICKS:
        ax.set_xticks(values)
    return words


def plot_residuals(model: Regression, *, ax: "Axes | None" = None) -> "Axes":
    """Draw the probability plot of a regression's Cox-Snell residuals. If the model is right, they follow the line.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from mrlframe.report import plot_residuals
    >>> model = mf.regress([900, 1500, 2300, 130, 240, 330], "weibull", {"volts": [200] * 3 + [400] * 3})
    >>> plot_residuals(model, ax=Figure().subplots()).get_xlabel()
    'Cox–Snell residual'
    """
    residuals = _regression("plot_residuals", model).residuals()
    ax = plot_probability(Lifetime(ConstantHazard(1.0), name="a perfect fit"), residuals, ax=ax)
    ax.set_xlabel("Cox–Snell residual")
    return ax
