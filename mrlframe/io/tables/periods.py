"""Labels of months, quarters, years and days, such as those along the edges of a warranty chart."""

import calendar
import datetime
import itertools
import re
from collections.abc import Sequence

import attrs

from mrlframe.io.life_data.options import DATE_ORDERS
from mrlframe.io.tables.cells import MONTH, MONTHS, folded, seconds_since_1970

_EPOCH = datetime.date(1970, 1, 1)
_NAMED = re.compile(rf"\b(?P<month>{MONTH})(?![a-z])[-/' ]*(?P<year>\d{{4}}|\d\d\b)?")
_YEAR = r"(?P<year>(?:19|20)\d\d)"
_NUMBERED = [
    re.compile(pattern)
    for pattern in (
        rf"\b{_YEAR}[-/ ]?q(?P<quarter>[1-4])\b",
        rf"\bq(?P<quarter>[1-4])[-/ ]*{_YEAR}\b",
        rf"\b{_YEAR}[-/.m]?(?P<month>0[1-9]|1[0-2])$",
        rf"\b{_YEAR}[-/.m](?P<month>[1-9])$",
        rf"\b(?P<month>0?[1-9]|1[0-2])[-/.]{_YEAR}$",
        rf"^[^\d]*{_YEAR}$",
    )
]


@attrs.frozen
class Periods:
    """The beginnings of some periods, in `unit` since a fixed day: "years", "months" or "days"."""

    starts: list[int]
    unit: str
    lacks_year: bool = False

    def day_before(self, start: int) -> datetime.date:
        """Return the last day before a period begins."""
        if self.unit == "days":
            return datetime.date.fromordinal(start - 1)
        year, month = divmod(start, 12) if self.unit == "months" else (start, 0)
        return datetime.date(year, month + 1, 1) - datetime.timedelta(1)

    def at(self, days: float) -> float:
        """Return a moment, given in days since 1970, on the scale of `starts`."""
        day = _EPOCH + datetime.timedelta(round(days))
        if self.unit == "days":
            return day.toordinal()
        months = 12 * day.year + day.month - 1 + (day.day - 1) / calendar.monthrange(day.year, day.month)[1]
        return months if self.unit == "months" else months / 12


def periods(labels: Sequence[str], order: str | None = None) -> Periods | None:
    """Return the periods that all the labels name, if they do. Months without a year are taken to run forward."""
    texts = [folded(label) for label in labels]
    if dated := _from_dates(texts, order):
        return dated
    for pattern in (_NAMED, *_NUMBERED):
        found = [match.groupdict() for text in texts if (match := pattern.search(text))]
        if not found or len(found) < len(texts):
            continue
        if found[0].keys() == {"year"}:
            return Periods([int(parts["year"]) for parts in found], "years")
        months = list(map(_month, found))
        lacks_year = not all(parts["year"] for parts in found)
        if lacks_year:
            steps = ((later - earlier) % 12 for earlier, later in itertools.pairwise(months))
            months = list(itertools.accumulate(steps, initial=months[0] % 12))
        return Periods(months, "months", lacks_year)
    return None


def _month(parts: dict[str, str]) -> int:
    year = int(parts["year"] or 0)
    year += 2000 if year < 100 else 0
    if "quarter" in parts:
        return 12 * year + 3 * (int(parts["quarter"]) - 1)
    return 12 * year + (int(parts["month"]) - 1 if parts["month"].isdigit() else MONTHS.index(parts["month"][:3]))


def _from_dates(texts: Sequence[str], order: str | None) -> Periods | None:
    """Read dates in the order that spaces them most evenly: 01/02, 01/03 and 01/04 are months, and not days."""
    readings = []
    for tried in [order] if order else DATE_ORDERS[:2]:
        moments = [moment for text in texts if (moment := seconds_since_1970(text, tried)) is not None]
        if not moments or len(moments) < len(texts):
            continue
        days = [_EPOCH + datetime.timedelta(seconds=moment) for moment in moments]
        last_days = all((day + datetime.timedelta(1)).day == 1 for day in days)
        if last_days or len({day.day for day in days}) == 1:
            return Periods([12 * day.year + day.month - 1 for day in days], "months")
        readings.append(Periods([day.toordinal() for day in days], "days"))
    return min(readings, key=lambda found: max(found.starts) - min(found.starts), default=None)


def is_series(labels: Sequence[str]) -> bool:
    """Tell whether labels name successive periods, by the calendar or by a rising number among the same words."""
    found = periods(labels)
    numbers = found.starts if found else ordinals(labels)
    return len(numbers) > 1 and all(a < b for a, b in itertools.pairwise(numbers))


def ordinals(labels: Sequence[str]) -> list[int]:
    """Return the last number in each label, as in "Month 3" or "4-6", if the labels differ in nothing but numbers."""
    forms = {re.sub(r"\d+(st|nd|rd|th)?|s\b", "#", folded(label)).replace("#", "").strip() for label in labels}
    numbers = [re.findall(r"\d{1,9}", label) for label in labels]
    return [int(found[-1]) for found in numbers] if len(forms) == 1 and all(numbers) else []
