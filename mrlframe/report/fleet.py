"""A fleet's prediction in words and tables, as JSON, and as plots."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from mrlframe.decisions import Forecast
from mrlframe.io.fleet import FleetPrediction, UnitAtRisk
from mrlframe.report import canvas, json_output
from mrlframe.report.collected_warnings import Caution
from mrlframe.report.number_format import counted, figure, percent
from mrlframe.report.summary import Summary, TextTable

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@attrs.frozen
class FleetReport:
    """A prediction, the chance with which spares are to last, and what is to be said of the model."""

    prediction: FleetPrediction
    spares_chance: float
    findings: dict[str, str] = attrs.field(factory=dict)
    cautions: Sequence[Caution] = ()

    def headline(self) -> list[str]:
        """Return the numbers of units and of failures to come."""
        found = self.prediction
        lines = [f"Units: {found.units:,} ({found.working:,} at work)"]
        if found.expected_failures is not None and found.failures_std is not None:
            expected, std = (
                f"{x:,.1f}" if x >= 100 else f"{x:.4g}" for x in (found.expected_failures, found.failures_std)
            )
            spread = f"standard deviation {std}, if the model is exact"
            lines.append(f"Expected failures within {self._horizon}: {expected} ({spread})")
        if forecast := found.forecast:
            lines.append(f"{_limits_label(forecast)}: {forecast.low[-1]:,} to {forecast.high[-1]:,}")
        return lines

    def summary(self) -> Summary:
        """Return the forecast by period, the units most at risk, and what the forecast takes for granted."""
        forecast = self.prediction.forecast
        tables = [self._periods(forecast)] if forecast and forecast.within.size > 1 else []
        tables += [self._ranking()] if self.prediction.at_risk else []
        return Summary(tables, (self._about(forecast) if forecast else {}) | self.findings, self._cautions())

    def _cautions(self) -> list[Caution]:
        return [*self.cautions, *(Caution("extrapolation", f"{each}.") for each in self.prediction.extrapolations)]

    def _timed(self, time: float) -> str:
        return f"{time:g} {self.prediction.account.time_unit or ''}".strip()

    @property
    def _horizon(self) -> str:
        return self._timed(self.prediction.within or 0.0)

    @property
    def _limits(self) -> str:
        return f"{100 * self.prediction.level:g}% limits"

    def _about(self, forecast: Forecast) -> dict[str, str]:
        policy, chance = self.prediction.policy, self.spares_chance
        doubt = (
            "and for the doubt about the model" if self.prediction.is_estimated else "only, taking the model as exact"
        )
        findings = {
            "Failures": f"{_count(forecast.expected[-1])} expected within {self._horizon}, with "
            f"{100 * forecast.level:g}% prediction limits of {forecast.low[-1]:,} to {forecast.high[-1]:,}. "
            f"The limits allow for chance {doubt}."
        }
        if policy.has_planned:
            findings["Planned"] = (
                f"{_count(forecast.planned[-1])} further replacements, at the age of {self._timed(policy.replace_at)}."
            )
        findings["Spares"] = (
            f"{forecast.spares(chance)[-1]:,} are enough with a chance of {100 * chance:g}%"
            f"{'' if policy.replace else ', if none of them fails in its turn'}."
        )
        findings["Assumed"] = "Units fail independently, and " + (
            "a new one takes the place of each." if policy.replace else "are not replaced (see --replace)."
        )
        if policy.warranty < math.inf:
            findings["Assumed"] += f" Cover ends at the first unit's age of {self._timed(policy.warranty)}."
        return findings

    def _periods(self, forecast: Forecast) -> TextTable:
        period, unit = forecast.by_period, self.prediction.account.time_unit
        columns = {
            f"until ({unit})" if unit else "until": [f"{end:.6g}" for end in forecast.within],
            "in period": list(map(_count, period.expected)),
            "limits in period": _ranges(period.low, period.high),
            "in all": list(map(_count, forecast.expected)),
            "limits in all": _ranges(forecast.low, forecast.high),
        }
        if self.prediction.policy.has_planned:
            columns["planned"] = list(map(_count, forecast.planned))
        columns["spares"] = [f"{spares:,}" for spares in forecast.spares(self.spares_chance)]
        return _table(f"Expected failures from now, with {100 * forecast.level:g}% prediction limits", columns)

    def _ranking(self) -> TextTable:
        found, rows = self.prediction, self.prediction.at_risk
        columns = {"line": [str(row.line) for row in rows], "age": [f"{row.age:.6g}" for row in rows]}
        if any(row.count != 1 for row in rows):
            columns["units"] = [f"{row.count:,}" for row in rows]
        if found.within is not None:
            columns["chance of failing"] = [percent(row.chance or 0.0) for row in rows]
        columns["MRL"] = [figure(row.mrl) for row in rows]
        if found.is_estimated:
            columns[self._limits] = [" to ".join(map(figure, row.limits)) for row in rows]
        title = "Least remaining life" if found.within is None else f"Most at risk within {self._horizon}"
        table = _table(title, columns)
        if found.name_column is None:
            return table
        named = [[f"{row.name:.40}", *cells] for row, cells in zip(rows, table.rows, strict=True)]
        return attrs.evolve(table, headings=[found.name_column, *table.headings], rows=named)

    def document(self) -> dict[str, Any]:
        """Return all but the account of the file, ready for JSON."""
        found, policy = self.prediction, self.prediction.policy
        periods = self._period_records(found.forecast) if found.forecast else []
        whole = periods[-1] if periods else {}
        return {
            "within": found.within,
            "expected_failures": found.expected_failures,
            "failures_std": found.failures_std,
            "level": found.level,
            "model_is_estimated": found.is_estimated,
            "replace": policy.replace,
            "replace_at": policy.replace_at if policy.has_planned else None,
            "warranty": policy.warranty if policy.warranty < math.inf else None,
            "spares_chance": self.spares_chance,
            **{key: whole.get(key) for key in ("failures_low", "failures_high", "planned_replacements", "spares")},
            "periods": periods,
            "at_risk": list(map(_record, found.at_risk)),
            "warnings": [attrs.asdict(caution) for caution in self._cautions()],
        }

    def _period_records(self, forecast: Forecast) -> list[dict[str, Any]]:
        columns = {
            "until": forecast.within,
            "expected_failures": forecast.expected,
            "failures_low": forecast.low,
            "failures_high": forecast.high,
            "planned_replacements": forecast.planned,
            "spares": forecast.spares(self.spares_chance),
            "expected_in_period": forecast.by_period.expected,
            "low_in_period": forecast.by_period.low,
            "high_in_period": forecast.by_period.high,
        }
        rows = zip(*(column.tolist() for column in columns.values()), strict=True)
        return [dict(zip(columns, row, strict=True)) for row in rows]

    def plots(self) -> dict[str, Callable[..., Any]]:
        """Return, by caption, functions that draw on the axes ``ax``."""
        forecast, unit = self.prediction.forecast, self.prediction.account.time_unit
        if forecast is None:
            return {}
        label = f"Time from now ({canvas.plain(unit)})" if unit else "Time from now"
        spares = {} if self.prediction.policy.has_planned else {self.spares_chance: forecast.spares(self.spares_chance)}
        return {
            f"Failures in all, among {counted(self.prediction.working, 'unit')}.": partial(
                _plot_total, forecast, spares, label
            ),
            "Failures in each period.": partial(_plot_periods, forecast, label),
        }


def _count(expected: float) -> str:
    return f"{expected:,.1f}" if expected >= 10 else figure(expected, 3)


def _ranges(low: Sequence[int], high: Sequence[int]) -> list[str]:
    return [f"{a:,} to {b:,}" for a, b in zip(low, high, strict=True)]


def _table(title: str, columns: dict[str, list[str]]) -> TextTable:
    return TextTable(title, list(columns), list(zip(*columns.values(), strict=True)), numeric=list(columns))


def _record(row: UnitAtRisk) -> dict[str, Any]:
    low, high = row.limits or (None, None)
    found = {"line": row.line, "name": row.name, "age": row.age, "count": row.count}
    found |= {"failure_probability": row.chance, "mrl": row.mrl, "mrl_low": low, "mrl_high": high}
    return {key: json_output._strict(value) for key, value in found.items()}


def _plot_total(forecast: Forecast, spares: dict[float, Any], label: str, *, ax: "Axes") -> "Axes":
    t, expected, low, high = (
        np.append(0, each) for each in (forecast.within, forecast.expected, forecast.low, forecast.high)
    )
    ax.plot(t, expected, color=canvas.MODEL, marker="o", markersize=3, label="expected")
    ax.fill_between(t, low, high, color=canvas.MODEL, alpha=0.15, linewidth=0, label=_limits_label(forecast))
    for chance, needed in spares.items():
        ax.plot(t, np.append(0, needed), "--", color=canvas.MARK, label=f"spares for a chance of {100 * chance:g}%")
    ax.set(xlim=(0, t[-1]), ylim=(0, max(ax.get_ylim()[1], 1)))
    ax.locator_params("y", integer=True)
    return canvas.finish(ax, label, "Failures in all")


def _plot_periods(forecast: Forecast, label: str, *, ax: "Axes") -> "Axes":
    period, edges = forecast.by_period, np.append(0, forecast.within)
    middles = (edges[1:] + edges[:-1]) / 2
    ax.bar(middles, period.expected, 0.85 * np.diff(edges), color=canvas.MODEL, alpha=0.55, label="expected")
    ax.vlines(middles, period.low, period.high, color=canvas.DATA, linewidth=1.2, label=_limits_label(forecast))
    ax.set(xlim=(0, edges[-1]), ylim=(0, 1.25 * max(period.high.max(), 1)))
    ax.locator_params("y", integer=True)
    return canvas.finish(ax, label, "Failures in the period", "upper center")


def _limits_label(forecast: Forecast) -> str:
    return f"{100 * forecast.level:g}% prediction limits"
