"""Life data: exact, censored, grouped and truncated rows in one form."""

from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from mrlframe.errors import DataError
from mrlframe.estimation.given_columns import ages, durations, numbers, require, statuses, warn_of_indexes
from mrlframe.estimation.status import Status
from mrlframe.protocol import Array

_EQUAL = attrs.cmp_using(eq=np.array_equal)
_COLUMNS = ("lower", "upper", "count", "entry")


@attrs.frozen(init=False, repr=False, unsafe_hash=False)
class LifeData:
    """Ages at which units failed or were last seen working.

    Every row is stored as an interval that holds the failure; see `intervals`. Messages count rows from 0.

    Parameters
    ----------
    times : array_like
        The ages.
    failed : array_like of bool or str, optional
        True, 1 or a word such as "F" for a failure; False, 0 or a word such as "S" or "Censored" for a survivor;
        "Left" for a unit that failed before that age. By default all failed.
    count : array_like, optional
        How many units each row stands for. A weight that is not whole counts as that many units, in standard errors
        too. `ks_test` and whatever ranks the failures need whole units.
    entry : array_like, optional
        The age at which each came under observation; those that failed earlier went unseen.
    unit : {"seconds", "minutes", "hours", "days", "weeks", "months", "years"}, optional
        The unit to which ages given as timedeltas are converted. A year is 365.25 days, or 12 equal months.

    Examples
    --------
    >>> mf.LifeData([120, 340, 410], failed=[True, False, True], count=[1, 5, 2])
    LifeData(8 units: 3 failures, 5 survivors)
    """

    lower: Array = attrs.field(eq=_EQUAL)
    upper: Array = attrs.field(eq=_EQUAL)
    count: Array = attrs.field(eq=_EQUAL)
    entry: Array = attrs.field(eq=_EQUAL)
    _weighted: bool = attrs.field(eq=False)

    def __init__(
        self,
        times: ArrayLike,
        failed: ArrayLike | None = None,
        *,
        count: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        unit: str | None = None,
    ) -> None:
        if hasattr(times, "num_censored"):
            if failed is not None or count is not None or entry is not None:
                raise DataError("a CensoredData already says which units failed; give it alone")
            self._store(*_from_scipy(times), None, None)
            return
        lower = upper = ages("time", times, unit)
        if failed is not None:
            status = statuses(failed, lower.size)
            upper = np.where(status == Status.SURVIVED, np.inf, lower)
            lower[status == Status.FAILED_EARLIER] = 0
        self._store(lower, upper, *_options(count, entry, unit, lower.size))
        warn_of_indexes(times=times, failed=failed, count=count, entry=entry)

    @classmethod
    def intervals(
        cls,
        lower: ArrayLike,
        upper: ArrayLike,
        *,
        count: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        unit: str | None = None,
    ) -> "LifeData":
        """Make life data from the ages between which each row's units failed.

        Equal ends are an exact failure, an infinite upper end is a survivor, and a lower end of 0 is a unit
        that was found failed at its first inspection. NaN or None is an open end too. The options are those of
        `LifeData`.

        Examples
        --------
        >>> mf.LifeData.intervals([0, 10, 25, 30], [10, 20, 25, np.inf])
        LifeData(4 units: 3 failures, 1 survivors)
        """
        starts = durations("lower", lower, unit)
        ends = durations("upper", upper, unit, starts.size)
        ends[np.isnan(ends)] = np.inf
        require(~np.isnan(starts) | (ends < np.inf), lambda i: "the interval is open at both ends")
        starts = ages("lower", np.where(np.isnan(starts), 0, starts), unit)
        require(ends >= starts, lambda i: f"upper must be at least lower, got {ends[i]:g} and {starts[i]:g}")
        data = cls._adopt(starts, ends, *_options(count, entry, unit, starts.size))
        warn_of_indexes(lower=lower, upper=upper, count=count, entry=entry)
        return data

    @classmethod
    def _adopt(cls, lower: Array, upper: Array, count: Array | None = None, entry: Array | None = None) -> "LifeData":
        """Take over float64 columns without copying them. The caller has checked `lower` and `upper`."""
        data = cls.__new__(cls)
        data._store(lower, upper, count, entry)
        return data

    def _store(self, lower: Array, upper: Array, counts: Array | None, entries: Array | None) -> None:
        # The defaults are views of one number, so ten million plain rows take no memory for them.
        object.__setattr__(self, "_weighted", counts is not None and not (counts == np.floor(counts)).all())
        if counts is None:
            counts = np.broadcast_to(1.0, lower.shape)
        else:
            valid = (counts >= 0) & (counts < np.inf)
            require(valid, lambda i: f"count must be a finite number, zero or more, got {counts[i]:g}")
        if entries is None:
            entries = np.broadcast_to(0.0, lower.shape)
        else:
            require(
                (entries <= lower) | ((lower == 0) & (entries < upper) & (upper < np.inf)),
                lambda i: f"entry must not be after the age last seen working, got {entries[i]:g} and {lower[i]:g}",
            )
        if not counts.any():
            raise DataError("the data hold no units")
        for name, column in zip(_COLUMNS, (lower, upper, counts, entries), strict=True):
            column.flags.writeable = False
            object.__setattr__(self, name, column)

    def __getstate__(self) -> dict[str, Array]:
        return {name: getattr(self, name) for name in _COLUMNS}

    def __setstate__(self, state: dict[str, Array]) -> None:
        self._store(*(state[name] for name in _COLUMNS))

    def __repr__(self) -> str:
        return f"LifeData({self.units} units: {self.failures} failures, {self.survivors} survivors)"

    @property
    def units(self) -> float:
        """The number of units: an int, unless weights that are not whole leave a fraction."""
        return self._total(True)

    @property
    def failures(self) -> float:
        """The number of units known to have failed, at an exact age or within an interval."""
        return self._total(self.upper < np.inf)

    @property
    def survivors(self) -> float:
        """The number of units that were still working when last seen."""
        return self._total(self.upper == np.inf)

    def _total(self, where: NDArray[np.bool_] | bool) -> float:
        total = float(self.count.sum(where=where))
        if self._weighted:
            # Ten weights of 0.1 are one unit, whatever the last digits of their sum.
            total = float(f"{total:.12g}")
        return int(total) if total.is_integer() else total


def as_life_data(data: Any) -> LifeData:
    """Return `data` as `LifeData`: plain times are exact failures. Every estimator starts with this."""
    return data if isinstance(data, LifeData) else LifeData(data)


def is_weighted(data: LifeData) -> bool:
    """Tell whether any count is not a whole number."""
    return data._weighted


def require_whole_units(owner: str, data: LifeData) -> None:
    """Refuse weights that are not whole, for a method that ranks or simulates single units."""
    if is_weighted(data):
        row = int((data.count != np.floor(data.count)).argmax())
        raise DataError(
            f"{owner} needs whole units, but row {row} has a count of {data.count[row]:g}; "
            "fit and kaplan_meier take such weights"
        )


def _options(
    count: ArrayLike | None, entry: ArrayLike | None, unit: str | None, rows: int
) -> tuple[Array | None, Array | None]:
    counts = None if count is None else numbers("count", count, rows)
    return counts, None if entry is None else ages("entry", entry, unit, rows)


def _from_scipy(data: Any) -> tuple[Array, Array]:
    """Return the intervals of a `scipy.stats.CensoredData`, which has no public accessors."""
    lower = np.concatenate([data._uncensored, np.zeros_like(data._left), data._right, data._interval[:, 0]])
    upper = np.concatenate([data._uncensored, data._left, np.full(len(data._right), np.inf), data._interval[:, 1]])
    checked = LifeData.intervals(lower, upper)
    return checked.lower, checked.upper
