"""What is said of a regression or of failure modes, in the three forms of an answer: words, JSON and pictures."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import attrs

from mrlframe.estimation.averaging import Observed
from mrlframe.estimation.interval_methods import IntervalMethods
from mrlframe.estimation.intervals import DeltaMethod, Interval, Quantity
from mrlframe.lifetime.lifetime import Lifetime
from mrlframe.report import data_warnings, json_output, summary
from mrlframe.report.collected_warnings import Caution
from mrlframe.report.findings import Findings
from mrlframe.report.findings_text import Format, limits
from mrlframe.report.number_format import figure
from mrlframe.report.outlook import Question, outlook_of
from mrlframe.report.summary import Summary, TextTable
from mrlframe.report.uncertainty import ValueWithLimits


@attrs.frozen
class EstimatedUnit(IntervalMethods):
    """One unit's lifetime with its limits, and the span of the data on that unit's own clock, if it is known."""

    delta: DeltaMethod
    observed: Observed | None

    @property
    def lifetime(self) -> Lifetime:
        """The estimate."""
        return self.delta.lifetime

    def delta_interval(self, quantity: Quantity, *, level: float = 0.95, positive: bool = True) -> Interval:
        """Return the interval for any function of the lifetime."""
        return self.delta.interval(quantity, level=level, positive=positive)


@attrs.define
class ModelReport:
    """The parts of the answer about a `model`, in the order in which they are added. `plots` are by their captions."""

    model: object
    tables: list[TextTable] = attrs.field(factory=list)
    findings: dict[str, str] = attrs.field(factory=dict)
    cautions: list[Caution] = attrs.field(factory=list)
    keys: dict[str, Any] = attrs.field(factory=dict)
    plots: dict[str, Callable[..., Any]] = attrs.field(factory=dict)

    @property
    def summary(self) -> Summary:
        """The words and tables."""
        return Summary(self.tables, self.findings, tuple(dict.fromkeys(self.cautions)))

    @property
    def document(self) -> dict[str, Any]:
        """The JSON."""
        return self.keys | {"warnings": [attrs.asdict(caution) for caution in self.summary.cautions]}

    def add_table(self, title: str, rows: Sequence[Mapping[str, str]], *, labels: int = 1) -> None:
        """Add rows of cells by their headings. The first few columns are `labels`, and the rest are numbers."""
        headings = list(rows[0])
        self.tables.append(TextTable(title, headings, [list(row.values()) for row in rows], headings[labels:]))

    def add_outlook(
        self, estimate: EstimatedUnit, question: Question, basis: str, unit: str | None, rivals: Sequence[str] = ()
    ) -> Question:
        """Add all that is said of one lifetime, and return the question with any ages that were chosen for it.

        If the data cannot choose among `rivals`, the shape and the advice would be only a family's form.
        """
        outlook = outlook_of(estimate, question)
        if len(rivals) > 1:
            outlook = attrs.evolve(outlook, findings=Findings())
            premise = f"not given, as the data allow {' and '.join(rivals)} alike; choose one with --family"
        else:
            premise = "what follows takes the fitted model as true"
        self.findings["Ageing and advice"] = premise
        words = summary.of_outlook(outlook, unit, basis=basis)
        self.tables += words.tables
        self.findings |= words.findings
        self.cautions += [*data_warnings.about_extrapolation(outlook), *words.cautions]
        self.keys |= json_output.of_outlook(outlook)
        return attrs.evolve(question, ages=tuple(row.age for row in outlook.remaining))


def cell(interval: Interval, form: Format = figure) -> str:
    """Return an estimate with its limits, for a table."""
    found = ValueWithLimits.of(interval)
    return f"{form(found.value, 4)} {limits(found, form)}".strip()


def limited(interval: Interval) -> dict[str, Any]:
    """Return an estimate with its limits, for JSON."""
    return json_output.with_limits(ValueWithLimits.of(interval))
