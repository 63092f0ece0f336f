"""Life data with their covariates, checked for all that would leave a coefficient without an estimate."""

import functools
from collections.abc import Iterable, Iterator
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from mrlframe.errors import DataError, FitError
from mrlframe.estimation.columns import RowError, column_names, require_rows
from mrlframe.estimation.data import LifeData
from mrlframe.estimation.mle.rows import BLOCK, obstacle
from mrlframe.estimation.regression.covariates import Covariate, Numeric, learn
from mrlframe.estimation.regression.design import Design
from mrlframe.estimation.regression.terms import Term, parse_terms
from mrlframe.protocol import Array

_COLLINEAR = 1e-7
"""With less than this share of its spread its own, a column's variance is lost in the rounding of the covariance."""
_EXTREME = 1e140
"""Beyond this spread, or its reciprocal, the variance of a coefficient leaves the range of floating point."""
_CONSTANT = 1e-12
"""A spread below this share of the mean is only rounding."""


@attrs.frozen(eq=False)
class Sample:
    """The `data`, and a `design` with the `columns` that it needs, one value for each row."""

    data: LifeData
    design: Design
    columns: dict[str, Array]

    @classmethod
    def of(cls, data: LifeData, table: Any, terms: Iterable[str] | None) -> "Sample":
        """Read the columns that the terms use, and refuse a design that the data cannot estimate."""
        names = column_names(table)
        parsed = parse_terms(names if terms is None else terms, names)
        if reason := obstacle(data, 1):
            raise FitError(reason)
        require_rows(
            (data.upper > 0) | (data.count == 0),
            lambda _: "a failure at age 0 says nothing of how life is stretched; record it as an interval from 0",
        )
        factors, present = [factor for term in parsed for factor in term.factors], data.count > 0
        covariates, columns = {}, {}
        for name in dict.fromkeys(factor.column for factor in factors):
            functions = {factor.function for factor in factors if factor.column == name}
            covariates[name], columns[name] = learn(name, table[name], functions, present)
        for name, covariate in covariates.items():
            _require_informative(name, covariate, columns[name], data)
        sample = cls(data, Design(parsed, covariates), columns)
        sample.design.require_in_domain(columns)
        if (size := len(sample.design.regressors)) >= data.failures:
            raise FitError(
                f"{', '.join(map(str, parsed)):.300}: {size:,} coefficients need more failures than that, "
                f"got {data.failures:g}; use fewer terms, or categories with fewer levels"
            )
        sample._require_independent()
        return sample

    def without(self, term: Term) -> "Sample":
        """Return the sample with one term fewer."""
        terms = tuple(each for each in self.design.terms if each != term)
        return attrs.evolve(self, design=attrs.evolve(self.design, terms=terms))

    def blocks(self) -> Iterator[tuple[slice | NDArray[np.intp], Array]]:
        """Yield the rows that stand for any unit, a few at a time, with their part of the design matrix."""
        for start in range(0, self.data.count.size, BLOCK):
            count = self.data.count[start : start + BLOCK]
            rows = slice(start, start + BLOCK) if count.all() else start + np.flatnonzero(count)
            if count.any():
                yield rows, self.design.matrix({name: column[rows] for name, column in self.columns.items()})

    @functools.cached_property
    def means(self) -> Array:
        """The mean over the units of each column of the design matrix."""
        total, units = np.zeros(len(self.design.regressors)), self.data.units
        with np.errstate(all="ignore"):
            for rows, matrix in self.blocks():
                if not (finite := np.isfinite(matrix)).all():
                    regressor, row = np.argwhere(~finite)[0]
                    raise RowError(
                        int(np.arange(self.data.count.size)[rows][row]), f"{self.design.names[regressor]} overflows"
                    )
                total += matrix @ (self.data.count[rows] / units)
        return total

    @functools.cached_property
    def root(self) -> Array:
        """The upper triangle R for which R'R is the covariance of the columns over the units.

        It comes from the columns themselves, as their covariance would have lost twice the digits.
        """
        means, units = self.means, self.data.units
        triangle = np.zeros((means.size, means.size))
        for rows, matrix in self.blocks():
            weighted = (matrix - means[:, None]) * np.sqrt(self.data.count[rows] / units)
            triangle = np.asarray(np.linalg.qr(np.hstack([triangle.T, weighted]).T, mode="r"))
        return triangle

    def _require_independent(self) -> None:
        names, spreads = self.design.names, np.hypot.reduce(self.root, axis=0)
        for i, name in enumerate(names):
            if spreads[i] <= _CONSTANT * abs(self.means[i]):
                raise DataError(f"{name} is the same for every unit, so its effect cannot be estimated")
            if not 1 / _EXTREME < spreads[i] < _EXTREME:
                raise DataError(f"{name} varies by {spreads[i]:.1g}, too extreme for a variance; change its unit")
            if abs(self.root[i, i]) < _COLLINEAR * spreads[i] + _CONSTANT * abs(self.means[i]):
                shares = np.linalg.solve(self.root[:i, :i], self.root[:i, i]) * spreads[:i] / spreads[i]
                others = ", ".join(names[j] for j in np.flatnonzero(np.abs(shares) > 1e-4))
                raise DataError(
                    f"{name} is collinear with {others:.300}, so their effects cannot be told apart; leave a term out"
                )


def _require_informative(name: str, covariate: Covariate, values: Array, data: LifeData) -> None:
    if isinstance(covariate, Numeric):
        if covariate.low < covariate.high and np.array_equal(values, data.lower):
            raise DataError(f"{name} holds the ages themselves, which cannot be a covariate; list the terms to use")
        return
    levels, codes = covariate.levels, values.astype(np.intp)
    if len(levels) == 1:
        raise DataError(f"{name} is {levels[0]!r} for every unit, so its effect cannot be estimated")
    failures = np.bincount(codes, data.count * (data.upper < np.inf), len(levels))
    require_rows(
        failures[codes] > 0,
        lambda row: (
            f"no unit with {name} = {levels[codes[row]]!r} has failed, so the life at that level has no estimate; "
            "merge it with another level, or leave its rows out"
        ),
    )
