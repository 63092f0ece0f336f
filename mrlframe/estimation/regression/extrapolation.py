"""Telling where units' covariates lie outside those that a regression was fitted to."""

from collections.abc import Iterator

import numpy as np

from mrlframe.estimation.regression.covariates import Numeric
from mrlframe.estimation.regression.design import Columns, Design


def extrapolations(design: Design, columns: Columns) -> Iterator[tuple[str, str]]:
    """Yield each column that has values outside the range seen, with a sentence about it."""
    for name, seen in design.covariates.items():
        if not isinstance(seen, Numeric) or not (values := columns[name]).size:
            continue
        low, high = values.min(), values.max()
        if seen.low <= low and high <= seen.high:
            continue
        farthest, span = low if seen.low - low > high - seen.high else high, f"{seen.low:g} to {seen.high:g}"
        if name in design.stresses:
            laws = " and ".join(str(factor) for factor in design.factors if factor.column == name)
            yield (
                name,
                (
                    f"{name} was tested from {span}. As in any accelerated test, life at {farthest:g} rests on "
                    f"{laws} holding there too, which the limits take for granted"
                ),
            )
        else:
            outside = np.count_nonzero((values < seen.low) | (values > seen.high))
            which = f"{outside:,} of {values.size:,} values of {name}, as far as {farthest:g}, are"
            which = which if values.size > 1 else f"{name} = {farthest:g} is"
            yield (
                name,
                (
                    f"{which} outside the range in the fit, {span}; "
                    "the data say nothing of its effect there, and the limits do not allow for that"
                ),
            )
