"""The design matrix: from a table's columns, through the terms, to one column for each coefficient."""

import functools
import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any, TypeAlias

import attrs
import numpy as np

from mrlframe.errors import ParameterError
from mrlframe.estimation.columns import column_of, require_rows
from mrlframe.estimation.regression.covariates import Categorical, Covariate, Numeric
from mrlframe.estimation.regression.terms import CATEGORY, LOWER_LIMITS, Factor, Term
from mrlframe.protocol import Array

Columns: TypeAlias = Mapping[str, Array]
"""The covariates as numbers, a category as the indices of its levels."""

MOST_COEFFICIENTS = 1000
"""More than this come from a column of serial numbers, and each step of the search would take minutes."""


@attrs.frozen
class Regressor:
    """One column of the matrix: a `term`, with one level for each of its factors that is a category."""

    name: str
    term: Term
    levels: tuple[int | None, ...]

    def values(self, columns: Columns) -> Array:
        """Return the column."""
        parts = (
            factor.values(columns[factor.column]) if level is None else columns[factor.column] == level
            for factor, level in zip(self.term.factors, self.levels, strict=True)
        )
        return np.asarray(functools.reduce(np.multiply, parts))


@attrs.frozen(unsafe_hash=False)
class Design:
    """Some `terms`, and the `covariates` that they use."""

    terms: tuple[Term, ...]
    covariates: dict[str, Covariate]

    def __attrs_post_init__(self) -> None:
        for factor in self.factors:
            is_category = isinstance(self.covariates[factor.column], Categorical)
            if is_category and (factor.function in LOWER_LIMITS or factor.power > 1):
                raise ParameterError(f"{factor} needs numbers, but {factor.column} is a category")
            if not is_category and factor.function == CATEGORY:
                raise ParameterError(f"{factor} needs levels, but {factor.column} has a range")
        sizes = {term: math.prod(map(len, self._levels(term))) for term in self.terms}
        if sum(sizes.values()) > MOST_COEFFICIENTS:
            largest = max(sizes, key=sizes.__getitem__)
            raise ParameterError(
                f"a regression may have {MOST_COEFFICIENTS:,} coefficients, and {largest} alone has {sizes[largest]:,}"
            )

    @property
    def factors(self) -> list[Factor]:
        """The distinct factors of all the terms."""
        return list(dict.fromkeys(factor for term in self.terms for factor in term.factors))

    @property
    def stresses(self) -> set[str]:
        """The columns that enter by a life-stress law, which is meant to hold beyond the values tested."""
        return {factor.column for factor in self.factors if factor.function in LOWER_LIMITS}

    @functools.cached_property
    def regressors(self) -> tuple[Regressor, ...]:
        """The columns of the matrix, in order."""
        return tuple(
            Regressor(":".join(self._names(term, levels)), term, levels)
            for term in self.terms
            for levels in itertools.product(*self._levels(term))
        )

    @property
    def names(self) -> list[str]:
        """The name of each coefficient."""
        return [regressor.name for regressor in self.regressors]

    def _levels(self, term: Term) -> Iterator[list[int | None]]:
        """Yield the levels of each factor that get a coefficient.

        As in R, the first level gets none where the rest of the term is in the model and stands for it. So ``load``
        with ``load:site`` has differences from the first site's slope, and ``load:site`` alone has every site's slope.
        """
        margins = [set(), *(set(each.factors) for each in self.terms)]
        for factor in term.factors:
            if isinstance(covariate := self.covariates[factor.column], Numeric):
                yield [None]
            else:
                yield list(range(set(term.factors) - {factor} in margins, len(covariate.levels)))

    def _names(self, term: Term, levels: tuple[int | None, ...]) -> Iterator[str]:
        for factor, level in zip(term.factors, levels, strict=True):
            covariate = self.covariates[factor.column]
            if isinstance(covariate, Categorical) and level is not None:
                yield f"{factor.column}[{covariate.levels[level]}]"
            else:
                yield str(factor)

    def read(self, table: Any) -> dict[str, Array]:
        """Return the covariates of any units, checked."""
        columns = {name: covariate.read(name, column_of(table, name)) for name, covariate in self.covariates.items()}
        self.require_in_domain(columns)
        return columns

    def require_in_domain(self, columns: Columns) -> None:
        """Refuse a value at which a life-stress law is not defined."""
        for factor in self.factors:
            if factor.function in LOWER_LIMITS:
                _require_above(factor, columns[factor.column], LOWER_LIMITS[factor.function])

    def matrix(self, columns: Columns) -> Array:
        """Return the matrix with a row for each coefficient and a column for each unit, from flat columns."""
        return np.array([regressor.values(columns) for regressor in self.regressors], dtype=np.float64)


def _require_above(factor: Factor, values: Array, limit: float) -> None:
    require_rows(
        values > limit, lambda row: f"{factor} needs {factor.column} above {limit:g}, got {values.flat[row]:g}"
    )
