"""Life data: exact, censored, grouped and truncated rows in one form."""

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from mrlframe.errors import DataError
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
    failed : array_like of bool, optional
        True or 1 for a failure, False or 0 for a survivor. By default all failed.
    count : array_like, optional
        How many units each row stands for. A weight that is not whole counts as that many units, in standard errors
        too. `ks_test` and whatever ranks the failures need whole units.
    entry : array_like, optional
        The age at which each came under observation; those that failed earlier went unseen.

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
    ) -> None:
        if hasattr(times, "num_censored"):
            if failed is not None or count is not None or entry is not None:
                raise DataError("a CensoredData already says which units failed; give it alone")
            self._store(*_from_scipy(times), None, None)
            return
        lower = upper = _ages("time", times)
        if failed is not None:
            flags = _column("failed", failed, lower.size)
            _require((flags == 0) | (flags == 1), lambda i: f"failed must be true or false, 1 or 0, got {flags[i]:g}")
            upper = np.where(flags == 1, lower, np.inf)
        self._store(lower, upper, *_options(count, entry, lower.size))

    @classmethod
    def intervals(
        cls, lower: ArrayLike, upper: ArrayLike, *, count: ArrayLike | None = None, entry: ArrayLike | None = None
    ) -> "LifeData":
        """Make life data from the ages between which each row's units failed.

        Equal ends are an exact failure, an infinite upper end is a survivor, and a lower end of 0 is a unit
        that was found failed at its first inspection.

        Examples
        --------
        >>> mf.LifeData.intervals([0, 10, 25, 30], [10, 20, 25, np.inf])
        LifeData(4 units: 3 failures, 1 survivors)
        """
        starts = _ages("lower", lower)
        ends = _column("upper", upper, starts.size)
        _require(ends >= starts, lambda i: f"upper must be at least lower, got {ends[i]:g} and {starts[i]:g}")
        return cls._adopt(starts, ends, *_options(count, entry, starts.size))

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
            _require(valid, lambda i: f"count must be a finite number, zero or more, got {counts[i]:g}")
        if entries is None:
            entries = np.broadcast_to(0.0, lower.shape)
        else:
            _require(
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


def _require(valid: NDArray[np.bool_], complaint: Callable[[int], str]) -> None:
    if not valid.all():
        row = int(valid.argmin())
        raise DataError(f"row {row}: {complaint(row)}")


def _column(name: str, values: ArrayLike, rows: int | None = None) -> Array:
    """Return a private copy of one column. Where the number of rows is known, a scalar stands for all."""
    try:
        given = np.asarray(values)
    except ValueError:
        raise DataError(f"{name} must be one column of numbers, got rows of different lengths") from None
    if given.ndim == 0 and rows is not None:
        given = np.broadcast_to(given, rows)
    if given.ndim != 1 or given.dtype.kind in "cmM":
        raise DataError(f"{name} must be one column of real numbers, got {given.dtype} of shape {given.shape}")
    if rows is not None and given.size != rows:
        raise DataError(f"row {min(rows, given.size)}: {name} has {given.size} rows, but there are {rows} ages")
    if given.dtype.kind not in "fiub":
        numeric = np.array([_is_number(value) for value in given], dtype=bool)
        _require(numeric, lambda i: f"{name} must be a number, got {given.tolist()[i]!r}")
    if hasattr(values, "_mask") and isinstance(values, np.ndarray):
        _require(~np.ma.getmaskarray(values), lambda i: f"{name} is masked")
    return given.astype(np.float64)


def _is_number(value: Any) -> bool:
    try:
        float(value)
    except (TypeError, ValueError):
        return False
    return True


def _ages(name: str, values: ArrayLike, rows: int | None = None) -> Array:
    ages = _column(name, values, rows)
    _require((ages >= 0) & (ages < np.inf), lambda i: f"{name} must be a finite age, zero or more, got {ages[i]:g}")
    return ages


def _options(count: ArrayLike | None, entry: ArrayLike | None, rows: int) -> tuple[Array | None, Array | None]:
    counts = None if count is None else _column("count", count, rows)
    return counts, None if entry is None else _ages("entry", entry, rows)


def _from_scipy(data: Any) -> tuple[Array, Array]:
    """Return the intervals of a `scipy.stats.CensoredData`, which has no public accessors."""
    lower = np.concatenate([data._uncensored, np.zeros_like(data._left), data._right, data._interval[:, 0]])
    upper = np.concatenate([data._uncensored, data._left, np.full(len(data._right), np.inf), data._interval[:, 1]])
    checked = LifeData.intervals(lower, upper)
    return checked.lower, checked.upper
