"""An analysis as one self-contained HTML page."""

import base64
import importlib.resources
import io
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, TypeAlias

import attrs

from mrlframe import __version__
from mrlframe.estimation import Average, LifeData
from mrlframe.report import canvas, summary
from mrlframe.report.analysis import Analysis, Refusal
from mrlframe.report.collected_warnings import Caution, optional
from mrlframe.report.diagnostics import plot_probability, plot_survival, plot_ttt
from mrlframe.report.findings_text import method_in_words
from mrlframe.report.number_format import visible
from mrlframe.report.outlook import Outlook
from mrlframe.report.plots import plot_comparison, plot_hazard, plot_mrl
from mrlframe.report.summary import Summary, TextTable

_Plots: TypeAlias = dict[str, Callable[..., Any]]
"""By caption, functions that draw on the axes ``ax``."""

_MOST_GROUPS_DRAWN = 10
"""Each group's pictures take a second and 150 kB, and more curves than this have no colours left."""
_PROBABILITY = "Probability plot: a good model follows the points, and a Weibull is a straight line."
_SMALL, _LARGE = (5.4, 3.5), (9.6, 5.4)
"""In inches."""


@attrs.frozen
class _Picture:
    caption: str
    svg_in_base64: str
    large: bool


@attrs.frozen
class _Section:
    """The `appendix` is folded away until it is asked for."""

    heading: str
    summary: Summary
    pictures: Sequence[_Picture] = ()
    appendix: Sequence[TextTable] = ()
    method: str = ""


def require_extra() -> None:
    """Raise `MissingExtraError` if a page cannot be made."""
    canvas.ignore_inherited_backend()
    canvas.require("matplotlib", "jinja2")


def of_analysis(title: str, lines: Sequence[str], analysis: Analysis | Refusal, unit: str | None) -> str:
    """Return the page for one set of data, under some `lines` that say where it came from."""
    return _page(title, lines, [_analysed("", analysis, unit, drawn=True)])


def of_groups(
    title: str, lines: Sequence[str], groups: Mapping[str, Analysis | Refusal], column: str, unit: str | None
) -> str:
    """Return the page for several groups: side by side, and then each by itself."""
    fits = [(name, group.model) for name, group in groups.items() if isinstance(group, Analysis)]
    drawn = dict(fits[:_MOST_GROUPS_DRAWN])
    plots: _Plots = {
        "The MRL of each group.": partial(plot_comparison, drawn),
        "The survival of each group.": partial(plot_comparison, drawn, quantity="sf"),
    }
    findings = {"Pictures": f"of the first {len(drawn)} groups only"} if len(fits) > len(drawn) else {}
    sections = [_illustrated("", Summary([summary.of_groups(groups, column, unit)], findings), plots, unit)]
    for name, group in groups.items():
        heading = f"{column} = {name}: {summary.of_data(group.data)}"
        sections.append(_analysed(heading, group, unit, drawn=name in drawn))
    return _page(title, lines, sections)


def of_outlook(title: str, lines: Sequence[str], outlook: Outlook, unit: str | None) -> str:
    """Return the page for a model without data."""
    section = _illustrated(
        "", summary.of_outlook(outlook, unit), _plots(_subject(outlook), outlook.question.level), unit
    )
    return _page(title, lines, [attrs.evolve(section, method=method_in_words(outlook))])


def of_summary(title: str, lines: Sequence[str], words: Summary, plots: _Plots, unit: str | None) -> str:
    """Return the page for any tables and plots."""
    return _page(title, lines, [_illustrated("", words, plots, unit)])


def _analysed(heading: str, analysis: Analysis | Refusal, unit: str | None, *, drawn: bool) -> _Section:
    words = summary.of_analysis(analysis, unit)
    if isinstance(analysis, Refusal):
        return _Section(heading, words)
    subject, level = _subject(analysis.outlook, analysis.data), analysis.outlook.question.level
    plots: _Plots = {_PROBABILITY: partial(plot_probability, subject, level=level)}
    if analysis.data.failures:
        plots |= _plots(subject, level)
    if len(analysis.comparison.fits) > 1:
        model = analysis.model
        best = model if isinstance(model, Average) and len(model.members) > 1 else analysis.comparison
        plots["The MRL under each of the best models."] = partial(plot_comparison, best)
    everything = [table for table in summary.ranking(analysis) if table not in words.tables]
    appendix = [attrs.evolve(table, title="Every family with an estimate") for table in everything]
    appendix += summary.without_a_part(analysis)
    section = _illustrated(heading, words, plots if drawn else {}, unit)
    return attrs.evolve(section, appendix=appendix, method=method_in_words(analysis.outlook))


def _subject(outlook: Outlook, data: LifeData | None = None) -> canvas.Subject:
    """Return what to draw, with bands by the method of the tables."""
    return canvas.Subject.of(outlook.model, data, outlook.question.level, outlook.interval_method)


def _plots(subject: canvas.Subject, level: float) -> _Plots:
    return {
        "The mean life that remains to a unit that has reached each age.": partial(plot_mrl, subject, level=level),
        "The rate at which the survivors fail.": partial(plot_hazard, subject, level=level),
        "The share that reaches each age.": partial(plot_survival, subject, level=level),
        "Total time on test: concave where the hazard rises.": partial(plot_ttt, subject),
    }


def _illustrated(heading: str, words: Summary, plots: _Plots, unit: str | None) -> _Section:
    pictures, cautions = [], list[Caution](words.cautions)
    for caption, plot in plots.items():
        with optional(f'picture "{caption.partition(":")[0].rstrip(".")}"', cautions):
            large = caption == _PROBABILITY
            pictures.append(_Picture(caption, _drawn(plot, unit, _LARGE if large else _SMALL), large))
    return _Section(heading, attrs.evolve(words, cautions=cautions), pictures)


def _drawn(plot: Callable[..., Any], unit: str | None, size: tuple[float, float]) -> str:
    from matplotlib import style
    from matplotlib.figure import Figure

    # The user's own settings, such as text.usetex, could spoil the page. The browser sets the text, in fonts that have
    # the scripts which matplotlib's own lacks.
    with style.context(["default", {"svg.fonttype": "none", "svg.hashsalt": "mrlframe"}]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure, svg = Figure(figsize=size, layout="constrained"), io.BytesIO()
        ax = plot(ax=figure.subplots())
        for axis in (ax.xaxis, ax.yaxis):
            if unit and axis.get_label_text() == "Age":
                axis.set_label_text(f"Age ({canvas.plain(unit)})")
        figure.savefig(svg, format="svg", metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"]))
    return base64.b64encode(svg.getvalue()).decode()


def _page(title: str, lines: Sequence[str], sections: Sequence[_Section]) -> str:
    import jinja2

    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True, finalize=_visible
    )
    template = importlib.resources.files(__package__).joinpath("page.html.jinja").read_text("utf-8")
    return environment.from_string(template).render(title=title, lines=lines, sections=sections, version=__version__)


def _visible(value: object) -> object:
    return "\n".join(map(visible, value.split("\n"))) if type(value) is str else value
