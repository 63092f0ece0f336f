"""Whether a model follows its data: the survival, probability and total-time-on-test plots."""

import contextlib
from typing import TYPE_CHECKING, Any

import numpy as np

from mrlframe.errors import FamilyError
from mrlframe.estimation import (
    Average,
    KaplanMeier,
    LifeData,
    empirical_ttt,
    kaplan_meier,
    plotting_positions,
    turnbull,
)
from mrlframe.estimation.data import is_weighted
from mrlframe.estimation.mle.model_spec import ModelSpec
from mrlframe.lifetime.lifetime import Lifetime
from mrlframe.protocol import Array
from mrlframe.report.analysis import WEIBULL
from mrlframe.report.canvas import (
    DATA,
    MARK,
    MODEL,
    PERIOD,
    Subject,
    axes,
    finish,
    grid,
    plain,
    shade,
    short_name,
    thinned,
)
from mrlframe.report.number_format import figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DOTS: dict[str, Any] = {"marker": "o", "markersize": 3.5, "linestyle": "", "color": DATA}
_SUSPENSIONS: dict[str, Any] = {
    "marker": ">",
    "markersize": 4,
    "linestyle": "",
    "color": "#8a8a8a",
    "fillstyle": "none",
}
_PARAMETERS: dict[str, Any] = {"ha": "right", "va": "bottom", "fontsize": "small", "color": DATA, "linespacing": 1.5}
_BENARD = 0.3
_SHARES = np.array([*10.0 ** np.arange(-12, -1), 0.002, 0.005, 0.02, 0.05, 0.1, 0.2, 0.5, 0.9, 0.99, 0.9999])
_LATE = ", from the model at entry"


def plot_survival(
    life: object, data: Any = None, *, until: float | None = None, level: float = 0.95, ax: "Axes | None" = None
) -> "Axes":
    """Draw the survival over Kaplan and Meier's estimate and its limits. The arguments are those of `plot_mrl`.

    Failures known only within intervals are shown by Turnbull's estimate. If no unit was watched from age 0, the
    estimate starts from the model's survival at the first entry.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from mrlframe.report import plot_survival
    >>> plot_survival(mf.fit(mf.example_data("aarset"), "ubmrl"), ax=Figure().subplots()).get_ylabel()
    'Survival'
    """
    subject = Subject.of(life, data)
    ax, until = axes(ax), subject.reach(until)
    if model := subject.life:
        t = grid(model, until)
        ax.plot(t, np.exp(-subject.curve(Lifetime.cumhazard, t)), color=MODEL, lw=2, zorder=3, label=subject.name)
    if subject.data and subject.is_inspected:
        ax.plot(*_after_inspections(subject.data), **_DOTS, label="Turnbull")
    elif subject.data:
        curve = kaplan_meier(subject.data)
        t = np.concatenate([[curve.start], curve.ages[thinned(curve.ages.size)], [curve.end]])
        entered, limits = _entered(curve, model), curve.limits(t, level=level)
        ax.step(t, entered * curve.sf(t), where="post", color=DATA, lw=1, label="Kaplan–Meier" + _LATE * (entered < 1))
        low, high = entered * limits.low, entered * limits.high
        ax.fill_between(t, low, high, step="post", color=DATA, alpha=0.1, lw=0, label=f"{100 * level:g}% limits")
    # Where few units have failed, the whole range from 0 to 1 would show a level line.
    bottom = ax.dataLim.ymin if 0.5 < ax.dataLim.ymin < 1 else 0.0
    ax.set(xlim=(0, until), ylim=(max(bottom - 0.1 * (1 - bottom), 0), 1 + 0.03 * (1 - bottom)))
    return finish(ax, "Age", "Survival")


def plot_probability(life: object, data: Any = None, *, level: float = 0.95, ax: "Axes | None" = None) -> "Axes":
    """Draw the share failed on Weibull paper, where a Weibull is a straight line. The arguments are as in `plot_mrl`.

    The points are median ranks, adjusted for survivors, whose ages are marked along the foot. With late entry they are
    from Kaplan and Meier's estimate, and with inspections from Turnbull's. An estimate has its pointwise confidence
    bounds, which for a fit with few failures are from likelihood ratios. An average has its leader beside it, and the
    Weibull.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from mrlframe.report import plot_probability
    >>> plot_probability([10, 20, 40], ax=Figure().subplots()).lines[0].get_ydata().round(3)
    array([0.206, 0.5  , 0.794])
    """
    subject, ax = Subject.of(life, data, level, method=None), axes(ax)
    ages = shares = suspended = np.empty(0)
    if subject.data and subject.data.failures:
        ages, shares, label = points_on_paper(subject, subject.data)
        ax.plot(ages, shares, **_DOTS, zorder=4, label=label)
    if subject.data:
        suspended = _mark_suspensions(ax, subject.data)
    if model := subject.life:
        if not ages.size:
            shares = np.array([0.001, 0.999]) * model.cdf(subject.reach(None))
            ages = model.ppf(shares)
        # Young suspensions say nothing of the fit, but the oldest show how far the data reach.
        t = np.geomspace(ages[0] / 1.3, suspended.max(initial=ages[-1]) * 1.3, 300)
        fitted = _draw_on_paper(ax, subject, t, level)
        shares = np.append(shares, np.clip(fitted[-1], shares[-1], max(shares[-1], 0.99)))
        ax.set_xlim(t[0], t[-1])
    weibull_paper(ax, shares)
    return finish(ax, "Age", "Failed (Weibull scale)", "upper left")


def points_on_paper(subject: Subject, data: LifeData) -> tuple[Array, Array, str]:
    """Return the ages and the shares failed that a probability plot shows, and the name of their method."""
    ages, shares, label = _failed_by(subject, data)
    shown = np.flatnonzero((ages > 0) & (shares > 0) & (shares < 1))
    shown = shown[thinned(shown.size)]
    return ages[shown], shares[shown], label


def weibull_paper(ax: "Axes", shares: Array) -> None:
    """Give axes the scales on which a Weibull is straight, with room for some rising shares."""
    ax.set_xscale("log")
    ax.set_yscale("function", functions=(_to_paper, _from_paper))
    if shares.size:
        low, high = _from_paper(_to_paper(shares[[0, -1]]) + np.array([-0.7, 0.5]))
        ticks = _SHARES[(low <= _SHARES) & (high >= _SHARES)]
        ticks = ticks if ticks.size > 1 else np.unique([float(f"{p:.1g}") for p in np.geomspace(low, high, 5)[1:-1]])
        ax.set_yticks(ticks, [f"{100 * share:g}%" for share in ticks])
        ax.set_ylim(low, high)
    _tick_ages(ax)


def _mark_suspensions(ax: "Axes", data: LifeData) -> Array:
    ages = np.unique(data.lower[(data.upper == np.inf) & (data.lower > 0) & (data.count > 0)])
    if ages.size:
        shown, foot = ages[thinned(ages.size)], ax.get_xaxis_transform()
        ax.plot(shown, np.full_like(shown, 0.02), **_SUSPENSIONS, transform=foot, label="suspensions")
    return ages


def _draw_on_paper(ax: "Axes", subject: Subject, t: Array, level: float) -> Array:
    """Draw the model, its bounds and its parameters. Return its share failed."""
    failed = -np.expm1(-subject.curve(Lifetime.cumhazard, t))
    ax.plot(t, failed, color=MODEL, linewidth=2, zorder=3, label=subject.name)
    if band := subject.band(Lifetime.cumhazard, t):
        shade(ax, band[0], -np.expm1(-band[1]), -np.expm1(-band[2]), level)
    lives = [subject.lifetime("plot_probability")]
    if isinstance(average := subject.average, Average) and len(average.members) > 1:
        with contextlib.suppress(KeyError):
            lives += [average[WEIBULL].lifetime] if average.leader.family != WEIBULL else []
        for life, dashes, color in zip(lives, ("--", ":"), (MARK, PERIOD), strict=False):
            ax.plot(t, life.cdf(t), dashes, color=color, linewidth=1.3, label=short_name(life))
    if lines := [line for life in lives for line in _parameters(life)]:
        ax.text(0.98, 0.07, "\n".join(lines), transform=ax.transAxes, **_PARAMETERS)
    return failed


def _parameters(life: Lifetime) -> list[str]:
    try:
        spec, params = ModelSpec.read(life)
    except FamilyError:
        return []
    values = [plain(f"{name} = {figure(params[name])}") for name in spec.domains]
    lines = [", ".join(values[i : i + 4]) for i in range(0, len(values), 4)]
    return [f"{plain(spec.name)}: {lines[0]}", *lines[1:]]


def plot_ttt(life: object, data: Any = None, *, ax: "Axes | None" = None) -> "Axes":
    """Draw the scaled total time on test: concave where the hazard rises, and convex where it falls.

    The arguments are as in `plot_mrl`. Censored or truncated data still bend the right way, but do not estimate the
    model's curve, which is then left out.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from mrlframe.report import plot_ttt
    >>> plot_ttt([10, 20, 30, 40], ax=Figure().subplots()).lines[1].get_ydata()
    array([0. , 0.4, 0.7, 0.9, 1. ])
    """
    subject, ax = Subject.of(life, data), axes(ax)
    ax.plot([0, 1], [0, 1], ":", color=DATA, linewidth=1, label="constant hazard")
    data, model = subject.data, subject.life
    if data and not (subject.is_inspected and model):
        points = empirical_ttt(data)
        shown = thinned(points.ages.size)
        ax.plot(
            points.failed[shown], points.time_on_test[shown], "o-", markersize=3.5, color=DATA, lw=0.8, label="data"
        )
    if model and not (data and not subject.is_inspected and (data.survivors or data.entry.any())):
        shares = np.sin(np.linspace(0, np.pi / 2, 200)[:-1]) ** 2
        mean = model.mean()
        curve = np.append(model.mrl(0, horizon=model.ppf(shares)) / mean, 1) if mean < np.inf else np.full(200, np.nan)
        label = short_name(model) + " (infinite mean)" * (mean == np.inf)
        ax.plot(np.append(shares, 1), curve, color=MODEL, linewidth=2, zorder=1.9, label=label)
    ax.set(xlim=(0, 1.02), ylim=(0, 1.02))
    return finish(ax, "Share of the failures", "Share of the total time on test")


def _tick_ages(ax: "Axes") -> None:
    """Label a log axis with plain numbers. Matplotlib's own labels collide within a decade or two."""
    from matplotlib import ticker

    first, last = ax.get_xlim()
    if last < 1000 * first:
        ax.xaxis.set_major_locator(
            ticker.LogLocator(subs=(1, 2, 5)) if last > 8 * first else ticker.MaxNLocator(8, steps=[1, 2, 5, 10])
        )
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_formatter(ticker.NullFormatter())


def _entered(curve: KaplanMeier, model: Lifetime | None) -> float:
    return float(model.sf(curve.start)) if model else 1.0


def _after_inspections(data: LifeData) -> tuple[Array, Array]:
    estimate = turnbull(data)
    ages = estimate.upper[estimate.upper < np.inf]
    ages = ages[thinned(ages.size)]
    return ages, estimate.sf(ages)


def _failed_by(subject: Subject, data: LifeData) -> tuple[Array, Array, str]:
    if subject.is_inspected:
        ages, survival = _after_inspections(data)
        return ages, 1 - survival, "Turnbull"
    if not (data.entry.any() or is_weighted(data)):
        positions = plotting_positions(data, offset=_BENARD)
        return positions.ages, positions.cdf, "median ranks"
    curve = kaplan_meier(data)
    entered, midway = _entered(curve, subject.life), (np.append(1, curve.survival[:-1]) + curve.survival) / 2
    return curve.ages, 1 - entered * midway, "Kaplan–Meier" + _LATE * (entered < 1)


def _to_paper(share: Any) -> Array:
    return np.asarray(np.log(-np.log1p(-np.clip(share, 1e-300, 1 - 1e-16))))


def _from_paper(height: Any) -> Array:
    return np.asarray(-np.expm1(-np.exp(np.minimum(height, 3.5))))
