"""How lifetimes age: the MRL, the hazard, and several lifetimes side by side."""

import functools
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from mrlframe.ageing import ChangePoint, Period, change_points
from mrlframe.ageing.shapes import SHARE
from mrlframe.errors import ParameterError
from mrlframe.estimation import Average, Comparison, Fit, LifeData, empirical_hazard, empirical_mrl, kaplan_meier
from mrlframe.lifetime.lifetime import Lifetime
from mrlframe.lifetime.mrl_curve import MrlCurve
from mrlframe.parameters import checked
from mrlframe.protocol import Array
from mrlframe.report.canvas import DATA, MARK, MODEL, PERIOD, Subject, axes, finish, grid, plain, shade, thinned
from mrlframe.report.findings import useful_period_if_any
from mrlframe.report.number_format import figure
from mrlframe.report.supported_findings import supported_ageing

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_QUANTITIES = {
    "mrl": "Mean residual life",
    "hazard": "Hazard",
    "sf": "Survival",
    "residual_var": "Variance of residual life",
    "residual_quantile": "Median residual life",
}
_BEST_FEW = 4
_NARROW_BIN = 0.05
"""A bin of the empirical hazard that spans less than this share of the plot may rise out of view."""
_ABOVE: dict[str, Any] = {"xytext": (0, 8), "textcoords": "offset points", "fontsize": "small", "color": MARK}
DASHES = ("-", "--", "-.", ":")


def plot_mrl(
    life: object, data: Any = None, *, until: float | None = None, level: float = 0.95, ax: "Axes | None" = None
) -> "Axes":
    """Draw the MRL, with its pointwise confidence band if it was estimated, over the empirical MRL.

    If the oldest unit is a survivor, the data show only the life up to its age. The empirical MRL is then completed
    with the model's MRL from that age, so that a good model still follows it. Where that would be most of it, or where
    failures are known only within intervals, there is no empirical MRL.

    Parameters
    ----------
    life : Fit or Average or Lifetime or LifeData
        It may also be a fit by moments or ranks, or what ``system.given(...)`` returns.
    data : LifeData or array_like, optional
        By default, a fit's own.
    until : float, optional
        The last age. By default it is just past the oldest unit, or else the age by which 99 % have failed.
    level : float, optional
    ax : matplotlib.axes.Axes, optional
        By default, those of a new figure.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from mrlframe.report import plot_mrl
    >>> plot_mrl(mf.fit(mf.example_data("aarset"), "ubmrl"), ax=Figure().subplots()).get_ylabel()
    'Mean residual life'
    """
    if isinstance(life, MrlCurve):
        if data is not None:
            raise ParameterError(f"plot_mrl: life data cannot be drawn with a system in a known state, {life!r}")
        return plot_comparison({"in the given state": life, "known only to work": life.system}, until=until, ax=ax)
    subject = Subject.of(life, data, level)
    ax, until, top = axes(ax), subject.reach(until), 0.0
    if subject.life:
        top = draw_model(ax, subject, Lifetime.mrl, grid(subject.life, until), level)
    if subject.data and subject.data.failures and not (subject.is_inspected and subject.life):
        top = max(top, _draw_empirical_mrl(ax, subject, subject.data, until))
    ax.set(xlim=(0, until), ylim=(0, 1.08 * top or 1))
    return finish(ax, "Age", _QUANTITIES["mrl"])


def draw_model(
    ax: "Axes", subject: Subject, function: Callable[[Lifetime, Array], Array], t: Array, level: float
) -> float:
    """Draw a measure of residual life with its band, and return the height that should be in view."""
    values = subject.curve(function, t)
    ax.plot(t, values, color=MODEL, linewidth=2, zorder=3, label=_label(subject.name, values))
    top = greatest(values)
    if band := subject.band(function, t):
        shade(ax, *band, level, 100 * top)
        # A band many times as high as the curve would flatten it.
        top = min(max(top, band[2].max()), 3 * top)
    return top


def mark_change_points(ax: "Axes", points: Sequence[ChangePoint], until: float) -> None:
    """Draw turning points, each with its age."""
    if points:
        ages, values = [point.age for point in points], [point.value for point in points]
        ax.plot(ages, values, "o", color=MARK, clip_on=False, zorder=4, label="change point")
    for point in points:
        side = "left" if point.age < until / 20 else "center"
        ax.annotate(figure(point.age), (point.age, point.value), ha=side, **_ABOVE)


def _draw_empirical_mrl(ax: "Axes", subject: Subject, data: LifeData, until: float) -> float:
    curve = kaplan_meier(data)
    horizon = None if curve.tail_identified else curve.end
    estimate = empirical_mrl(data, horizon=horizon, start=curve.start)
    jumps = estimate.ages[thinned(estimate.ages.size)]
    t = np.sort(np.concatenate([jumps, np.nextafter(np.append(jumps[1:], curve.end), 0)]))
    mrl, label = estimate.mrl(t), "empirical"
    if horizon and subject.life:
        beyond = curve.sf(horizon) / curve.sf(t) * subject.curve(Lifetime.mrl, np.array([horizon]))
        if beyond[0] > mrl[0]:
            _note(ax, f"Mostly from the model: no unit was seen beyond age {horizon:.6g}")
            return 0.0
        mrl, label = mrl + beyond, f"empirical, with the model's tail after age {horizon:.6g}"
    elif horizon:
        label = f"empirical, up to age {horizon:.6g}"
        _note(ax, f"Only life before age {horizon:.6g} counts, so the curve ends at 0")
    ax.plot(t, mrl, color=DATA, linewidth=1, label=label)
    return greatest(mrl[t <= until])


def _note(ax: "Axes", text: str) -> None:
    ax.set_title(text, loc="left", fontsize="small", color=DATA)


def plot_hazard(
    life: object, data: Any = None, *, until: float | None = None, level: float = 0.95, ax: "Axes | None" = None
) -> "Axes":
    """Draw the hazard, with its change points and its useful period, over the empirical hazard.

    The arguments are those of `plot_mrl`. An average has its band, and only the marks that the data support. Failures
    known only within intervals give no empirical hazard.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from mrlframe.report import plot_hazard
    >>> ax = plot_hazard(mf.distribution("modified_weibull", a=1, b=0.25, lam=1), ax=Figure().subplots())
    >>> [text.get_text() for text in ax.texts]
    ['0.2500']
    """
    subject = Subject.of(life, data, level)
    ax, until, top, has_trough = axes(ax), subject.reach(until), 0.0, False
    if subject.life:
        top, has_trough = _draw_hazard(ax, subject, subject.life, until, level)
    if subject.data and not (subject.life and (subject.is_inspected or not subject.data.failures)):
        top = max(top, _draw_empirical_hazard(ax, subject.data, until, None if subject.life else level))
    ax.set(xlim=(0, until), ylim=(0, 1.15 * top or 1))
    return finish(ax, "Age", _QUANTITIES["hazard"], "upper center" if has_trough else "best")


def _draw_hazard(ax: "Axes", subject: Subject, model: Lifetime, until: float, level: float) -> tuple[float, bool]:
    """Return the height that should be in view, and whether the curve is a bathtub."""
    turns, period = _marks(subject, model)
    points = [point for point in turns if point.age <= until]
    values = np.array([point.value for point in points])
    t = np.union1d(grid(model, until), [point.age for point in points])
    hazard = subject.curve(Lifetime.hazard, t)
    ax.plot(t, hazard, color=MODEL, linewidth=2, zorder=3, label=_label(subject.name, hazard))
    mark_change_points(ax, points, until)
    if points and period:
        ax.axvspan(period.start, period.end, color=PERIOD, alpha=0.12, linewidth=0, label="useful period")
    top = max(_top(t, hazard), greatest(values))
    if floor := max((point.value for point in points if point.kind == "min"), default=0):
        # A bathtub's steep walls would press its floor onto the axis. A gentle one must stay in view.
        top = min(top, max(6 * floor, greatest(values), _top(t, np.where(t < 0.85 * until, hazard, 0))))
    if subject.average and (band := subject.band(Lifetime.hazard, t)):
        shade(ax, *band, level, 100 * top)
        top = top if floor else min(max(top, _top(band[0], band[2])), 2 * top)
    return top, floor > 0 and len(points) == 1


def _draw_empirical_hazard(ax: "Axes", data: LifeData, until: float, level: float | None) -> float:
    """Draw the steps, with their limits if there is a `level`, and return the height that should be in view."""
    estimate = empirical_hazard(data)
    t = np.repeat(estimate.edges, 2)[1:-1]
    middles = np.repeat((estimate.edges[:-1] + estimate.edges[1:]) / 2, 2)
    shown = rates = estimate.hazard(middles)
    ax.plot(t, rates, color=DATA, linewidth=1, label="empirical")
    if level:
        low, shown = estimate.limits(middles, level=level)
        ax.fill_between(t, low, shown, color=DATA, alpha=0.1, linewidth=0, label=f"{100 * level:g}% limits")
    # A narrow bin at either wall of a bathtub may be higher than the others by any factor.
    wide = np.repeat(np.diff(np.minimum(estimate.edges, until)) > _NARROW_BIN * until, 2)
    return greatest(shown[wide] if wide.any() else shown)


def _marks(subject: Subject, model: Lifetime) -> tuple[Sequence[ChangePoint], Period | None]:
    """Return the hazard's change points and the useful period."""
    if subject.average is None:
        points = change_points(model).hazard
        return points, useful_period_if_any(model) if points else None
    hazard, _, period = supported_ageing(subject.average, 0.95)
    supported = [ChangePoint(turn.age.value, turn.value, turn.kind) for turn in hazard.turns]
    return supported, period and Period(period[0].value, period[1].value)


def plot_comparison(
    lives: Average | Comparison | Mapping[str, object] | Iterable[object],
    *,
    quantity: Literal["mrl", "hazard", "sf", "residual_var", "residual_quantile"] = "mrl",
    p: float = 0.5,
    until: float | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw one curve for each of several lifetimes.

    Parameters
    ----------
    lives : dict, list, Comparison or Average
        Lifetimes or fits, by their labels if in a dict. Of a comparison or an average, the best four are drawn. For
        the MRL, they may also be what ``system.given(...)`` returns.
    quantity : {"mrl", "hazard", "sf", "residual_var", "residual_quantile"}, optional
    p : float, optional
        The share for ``"residual_quantile"``.
    until, ax : optional
        As in `plot_mrl`.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from mrlframe.report import plot_comparison
    >>> pump = mf.distribution("weibull", shape=2, scale=100)
    >>> len(plot_comparison({"one": pump, "two": mf.parallel([pump] * 2)}, ax=Figure().subplots()).lines)
    2
    """
    if quantity not in _QUANTITIES:
        raise ParameterError(f"plot_comparison: quantity must be one of {', '.join(_QUANTITIES)}, got {quantity!r}")
    labelled, p = with_labels("plot_comparison", lives), checked("plot_comparison", "p", p, SHARE)
    function = getattr(Lifetime, quantity)
    if quantity == "residual_quantile":
        function = functools.partial(function, p=p)
    if quantity != "mrl" and any(isinstance(life, MrlCurve) for _, life in labelled):
        raise ParameterError(f"plot_comparison: a system in a known state has only an MRL, got quantity={quantity!r}")
    subjects = [Subject.of(life.system if isinstance(life, MrlCurve) else life) for _, life in labelled]
    ax, until, top = axes(ax), max(subject.reach(until) for subject in subjects), 0.0
    for i, ((label, given), subject) in enumerate(zip(labelled, subjects, strict=True)):
        life = subject.lifetime("plot_comparison")
        t = grid(life, until)
        if isinstance(given, MrlCurve):
            t = t[(t >= given.support()[0]) & (t < given.support()[1])]
        values = given.mrl(t) if isinstance(given, MrlCurve) else subject.curve(function, t)
        ax.plot(t, values, DASHES[i % len(DASHES)], linewidth=1.8, label=_label(plain(label), values))
        top = max(top, _top(t, values) if quantity == "hazard" else greatest(values))
    ax.set(xlim=(0, until), ylim=(0, 1.08 * top or 1))
    return finish(ax, "Age", axis_label(quantity, p))


def axis_label(quantity: str, p: float = 0.5) -> str:
    """Return the words for one of a lifetime's functions."""
    return f"Residual B{100 * p:g} life" if quantity == "residual_quantile" and p != 0.5 else _QUANTITIES[quantity]


def with_labels(owner: str, lives: object) -> list[tuple[object, object]]:
    """Return each of several lifetimes or fits after its label."""
    if isinstance(lives, Comparison):
        lives = [fit for fit in lives.fits if fit.converged][:_BEST_FEW]
    if isinstance(lives, Average):
        lives = [lives[member.family] for member in lives.members[:_BEST_FEW]]
    if isinstance(lives, Mapping):
        pairs = list(lives.items())
    elif isinstance(lives, Iterable):
        pairs = [(life.family if isinstance(life, Fit) else repr(life), life) for life in lives]
    else:
        pairs = []
    if not pairs:
        raise ParameterError(f"{owner}: lives must be a list or a dict of lifetimes, got {lives!r:.80}")
    return pairs


def _label(name: str, values: Array) -> str:
    return name + " (infinite)" * bool(np.isinf(values).all())


def greatest(values: Array) -> float:
    """Return the greatest finite value, or 0."""
    return float(np.max(values, where=np.isfinite(values), initial=0))


def _top(t: Array, hazard: Array) -> float:
    """Return the greatest hazard but for the first and the last ages, at which it may be unbounded."""
    end = t[np.isfinite(hazard)].max(initial=0)
    return greatest(hazard[(t > 0.02 * end) & (t < 0.98 * end)])
