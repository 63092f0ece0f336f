"""The two tables that a paper gives of its fits: their criteria and distances, and their estimates."""

import math
from collections.abc import Mapping, Sequence

from mrlframe.estimation.goodness import goodness_of_fit
from mrlframe.estimation.paper_table import Cell, PaperTable
from mrlframe.estimation.result import Fit

_NOT_CONVERGED = "not converged"


def criteria_table(fits: Sequence[Fit], left_out: Mapping[str, str], *, corrected: bool) -> PaperTable:
    """Return a row for each fit, and one for each family that has none."""
    columns = (
        "family",
        "k",
        "-log L",
        "AIC",
        "AICc",
        "BIC",
        "HQIC",
        "KS",
        *(("A*", "W*") if corrected else ("A2", "W2")),
    )
    rows: list[tuple[Cell, ...]] = []
    for fit in fits:
        gaps = goodness_of_fit(fit, corrected=corrected)
        criteria = -fit.loglik, fit.aic, fit.aicc, fit.bic, _hqic(fit)
        distances = gaps.kolmogorov_smirnov, gaps.anderson_darling, gaps.cramer_von_mises
        rows.append((fit.family, len(fit.estimated), *criteria, *distances, "" if fit.converged else _NOT_CONVERGED))
    rows += [(family, *[math.nan] * (len(columns) - 1), "no fit") for family in left_out]
    return _with_notes(columns, rows)


def _hqic(fit: Fit) -> float:
    """Return Hannan and Quinn's criterion, whose penalty is positive from 3 units on."""
    units = fit.data.units
    return 2 * len(fit.estimated) * math.log(math.log(units)) - 2 * fit.loglik if units > math.e else math.nan


def estimates_table(fits: Sequence[Fit]) -> PaperTable:
    """Return a row for each parameter of each fit."""
    rows: list[tuple[Cell, ...]] = []
    for fit in fits:
        errors = fit.standard_errors
        for name in fit.estimated:
            note = "on its bound" if name in fit.at_bound else ""
            rows.append((fit.family, name, fit.params[name], errors[name], note if fit.converged else _NOT_CONVERGED))
    return _with_notes(("family", "parameter", "estimate", "standard error"), rows)


def _with_notes(columns: tuple[str, ...], rows: list[tuple[Cell, ...]]) -> PaperTable:
    """Return a table whose rows end in a note, without that column if all of it is empty."""
    if any(row[-1] for row in rows):
        return PaperTable((*columns, "note"), tuple(rows))
    return PaperTable(columns, tuple(row[:-1] for row in rows))
