"""One family fitted to each of many groups, such as part numbers."""

import functools
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import attrs
import numpy as np

from mrlframe.errors import DataError, FitError, ParameterError, warn_accuracy
from mrlframe.estimation.data import LifeData, as_life_data
from mrlframe.estimation.fitting import spec_of
from mrlframe.estimation.mle.model_spec import ModelSpec
from mrlframe.estimation.mle.multistart import Estimate, estimate
from mrlframe.estimation.mle.prepared_data import PreparedData
from mrlframe.estimation.result import Fit
from mrlframe.estimation.tasks import Executor, Progress, run_all


@attrs.frozen(repr=False, unsafe_hash=False)
class GroupFits:
    """The fits of many groups, in the order in which the groups first appear.

    Attributes
    ----------
    fits : dict
        The `Fit` of each group that has one.
    left_out : dict
        The reason why each other group has none.
    """

    fits: dict[Any, Fit]
    left_out: dict[Any, str]

    def __repr__(self) -> str:
        doubtful = sum(not fit.converged for fit in self.fits.values())
        return f"GroupFits({len(self.fits)} fits, {doubtful} of them not converged, and {len(self.left_out)} left out)"


def fit_groups(
    data: Any,
    family: str | type,
    *,
    by: Iterable[Hashable] | None = None,
    fixed: Mapping[str, float] | None = None,
    threshold: bool = False,
    never_fails: bool = False,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> GroupFits:
    """Fit a family to each group. A group without an estimate never stops the rest.

    Parameters
    ----------
    data : LifeData, array_like or mapping
        All the rows, with `by`; or a mapping from each group's label to its data.
    family, fixed, threshold, never_fails
        As in `fit`.
    by : sequence, optional
        Each row's label.
    executor, progress
        As in `compare`.

    Examples
    --------
    >>> data = mf.LifeData([10, 30, 50, 80, 90], failed=[1, 1, 1, 0, 0])
    >>> groups = mf.fit_groups(data, "exponential", by=["pump", "pump", "fan", "fan", "seal"])
    >>> groups.fits["pump"].params, list(groups.left_out)
    ({'rate': 0.05}, ['seal'])
    """
    spec = spec_of([family], threshold, never_fails)
    held = spec.checked(fixed)
    if isinstance(data, Mapping) == (by is not None):
        raise ParameterError("fit_groups: give either a mapping from labels to data, or one data set and by=labels")
    groups = _each(data) if by is None else _split(as_life_data(data), by)
    outcomes = run_all(functools.partial(_attempt, spec, held), list(groups.values()), executor, progress)
    fits, left_out = {}, {}
    for (label, rows), outcome in zip(groups.items(), outcomes, strict=True):
        if rows is not None and isinstance(outcome, Estimate):
            fits[label] = Fit(rows, spec, held, outcome)
        else:
            left_out[label] = str(outcome)
    if doubtful := [label for label, fit in fits.items() if not fit.converged]:
        warn_accuracy(f"{spec.name}: {len(doubtful)} of {len(fits)} fits have not converged, first {doubtful[0]!r}")
    return GroupFits(fits, left_out)


def _each(data: Mapping[Hashable, Any]) -> dict[Hashable, LifeData | None]:
    groups: dict[Hashable, LifeData | None] = {}
    for label, rows in data.items():
        try:
            groups[label] = as_life_data(rows)
        except DataError as error:
            raise DataError(f"group {label!r}: {error}") from None
    return groups


def _split(data: LifeData, by: Iterable[Hashable]) -> dict[Hashable, LifeData | None]:
    """Return each group's rows, or None for a group whose counts are all 0."""
    numbers: dict[Hashable, int] = {}
    try:
        codes = np.fromiter((numbers.setdefault(label, len(numbers)) for label in by), dtype=np.intp)
    except TypeError:
        raise DataError(f"by must be one column of labels, got {by!r:.80}") from None
    if isinstance(by, str) or codes.size != data.lower.size:
        raise DataError(f"by must have a label for each of the {data.lower.size} rows, got {by!r:.80}")
    groups: dict[Hashable, LifeData | None] = {}
    for label, rows in zip(numbers, np.split(codes.argsort(kind="stable"), np.bincount(codes).cumsum()), strict=False):
        if _is_missing(label):
            raise DataError(f"row {rows[0]}: by must be a label, got {label!r}")
        count = data.count[rows]
        groups[label.item() if isinstance(label, np.generic) else label] = (
            LifeData._adopt(data.lower[rows], data.upper[rows], count, data.entry[rows]) if count.any() else None
        )
    return groups


def _is_missing(label: Hashable) -> bool:
    """Tell None, and the values such as NaN that do not equal themselves, each of which would be a group of its own."""
    same = label == label
    return label is None or not (isinstance(same, bool | np.bool_) and same)


def _attempt(spec: ModelSpec, fixed: dict[str, float], data: LifeData | None) -> Estimate | str:
    if data is None:
        return "the group holds no units"
    try:
        return estimate(spec, PreparedData(data), fixed)
    except FitError as error:
        return str(error).removeprefix(f"{spec.name}: ")
