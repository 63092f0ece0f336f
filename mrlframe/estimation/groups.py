"""One family fitted to each of many groups, such as part numbers."""

import functools
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from mrlframe.errors import DataError, ParameterError, warn, warn_accuracy
from mrlframe.estimation.data import LifeData, as_life_data
from mrlframe.estimation.fitting import spec_of
from mrlframe.estimation.given_columns import is_missing
from mrlframe.estimation.mle.many_fits import batch_size, estimate_each
from mrlframe.estimation.mle.model_spec import ModelSpec
from mrlframe.estimation.mle.multistart import Estimate
from mrlframe.estimation.result import Fit
from mrlframe.estimation.tasks import Executor, Progress, run_batches, why_left_out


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
    """Fit a family to each group. One group's error, of any kind, never stops the rest.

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
    usable = {label: rows for label, rows in groups.items() if isinstance(rows, LifeData)}
    # Groups of like size go together, because the shorter are padded to the longest.
    labels = sorted(usable, key=lambda label: usable[label].lower.size)
    size = batch_size(spec, held, len(labels))
    outcomes = run_batches(
        functools.partial(_attempt, spec, held), [usable[label] for label in labels], size, executor, progress
    )
    found = dict(zip(labels, outcomes, strict=True))
    fits, left_out = {}, {}
    for label, rows in groups.items():
        if isinstance(outcome := found.get(label, rows), Estimate):
            fits[label] = Fit(usable[label], spec, held, outcome)
        else:
            left_out[label] = str(outcome)
    if doubtful := [label for label, fit in fits.items() if not fit.converged]:
        warn_accuracy(f"{spec.name}: {len(doubtful)} of {len(fits)} fits have not converged, first {doubtful[0]!r}")
    return GroupFits(fits, left_out)


def _each(data: Mapping[Hashable, Any]) -> dict[Hashable, LifeData | str]:
    """Return each group's rows, or what is wrong with them. If nothing is right, that is an error."""
    groups: dict[Hashable, LifeData | str] = {}
    for label, rows in data.items():
        try:
            groups[label] = as_life_data(rows)
        except DataError as error:
            groups[label] = str(error)
    if faulty := [f"group {label!r}: {why}" for label, why in groups.items() if isinstance(why, str)]:
        if len(faulty) == len(groups):
            raise DataError(faulty[0])
        warn(f"the data of {len(faulty)} of {len(groups)} groups are invalid, and left out; {faulty[0]}", UserWarning)
    return groups


def _split(data: LifeData, by: Iterable[Hashable]) -> dict[Hashable, LifeData | str]:
    """Return each group's rows, or the reason why it has none."""
    numbers: dict[Hashable, int] = {}
    try:
        codes = np.fromiter((numbers.setdefault(label, len(numbers)) for label in by), dtype=np.intp)
    except TypeError:
        raise DataError(f"by must be one column of labels, got {by!r:.80}") from None
    if isinstance(by, str) or codes.size != data.lower.size:
        raise DataError(f"by must have a label for each of the {data.lower.size} rows, got {by!r:.80}")
    groups: dict[Hashable, LifeData | str] = {}
    for label, rows in zip(numbers, np.split(codes.argsort(kind="stable"), np.bincount(codes).cumsum()), strict=False):
        if is_missing(label):
            raise DataError(f"row {rows[0]}: by must be a label, got {label!r}")
        count = data.count[rows]
        groups[label.item() if isinstance(label, np.generic) else label] = (
            LifeData._adopt(data.lower[rows], data.upper[rows], count, data.entry[rows])
            if count.any()
            else "the group holds no units"
        )
    return groups


def _attempt(spec: ModelSpec, fixed: dict[str, float], datasets: Sequence[LifeData]) -> list[Estimate | str]:
    outcomes = estimate_each(spec, datasets, fixed)
    return [each if isinstance(each, Estimate) else why_left_out(spec.name, each) for each in outcomes]
