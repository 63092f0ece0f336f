"""What a cell looks like, before anything is known of its column."""

import contextlib
import datetime
import functools
import re
import unicodedata

MISSING = frozenset({"", "*", ".", "-", "na", "nan", "nat", "null", "none", "<na>"})
"""What people, Minitab, JMP, R, pandas and databases write for no value."""
INFINITE = frozenset({"inf", "+inf", "infinity", "∞"})

_NUMBER = re.compile(r"[+-]?(?:\d+(?:[.,'’\s]\d{3})*(?:[.,]\d*)?|[.,]\d+)(?:[eE][+-]?\d+)?\s*\+?")
_ENDINGS = "r?uar[yi]?|vier|eiro|rero|ch|zo|ile?|[ih]o|ust|[eiosty]|t?i?embe?r[eo]?|[ou]be?re?"
MONTH = rf"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(?:{_ENDINGS})?\.?"
"""A month's name, short or in full, in the languages that begin it as English does."""
DATE = re.compile(
    rf"(?:(?P<a>\d{{1,4}})(?P<mark>[-/.])(?P<b>\d\d?)(?P=mark)(?P<c>\d{{4}}|\d\d?)"
    rf"|(?P<day>\d\d?)[-/. ]*(?P<month>{MONTH})[-/, ]*(?P<year>\d{{4}}|\d\d)"
    rf"|(?P<month_first>{MONTH}) (?P<day_second>\d\d?),? (?P<year_last>\d{{4}}))"
    r"(?:(?:t|,? +|:)(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:\.\d+)?))? ?(?P<half>[ap]m)?"
    r" ?(?:z|utc|(?P<zone>[+-]\d\d):?(?P<zone_minute>\d\d)?)?)?",
    re.IGNORECASE,
)
_DAMAGED = re.compile(r"(?:[~<>≈]|ca\.?|approx\.?|about)?\s*-?\d\S*(?: \w{1,3})?|#[a-z/0]+[!?]|#?n/a|nan?|inf")
_SUMMARIES = frozenset({"total", "totals", "grand total", "subtotal", "sum", "summe", "mean", "average", "median"})
_CLOCK = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?")
_EPOCH = datetime.datetime(1970, 1, 1)
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_PIVOT = 69
"""As in POSIX, the two-digit years from this one on are of the twentieth century."""


def folded(text: str) -> str:
    """Return `text` without letter case, accents or stray spaces."""
    if text.isascii():
        return " ".join(text.lower().split())
    letters = (c for c in unicodedata.normalize("NFKD", text) if unicodedata.category(c) not in ("Mn", "Cf"))
    return " ".join("".join(letters).casefold().split())


def is_number(cell: str) -> bool:
    """Tell whether a cell is a number under either decimal mark, perhaps with the + of a survivor."""
    return _NUMBER.fullmatch(cell.strip()) is not None


def is_date(cell: str) -> bool:
    """Tell whether a cell has the form of a date."""
    return DATE.fullmatch(cell.strip()) is not None


@functools.lru_cache(maxsize=1 << 15)
def seconds_since_1970(text: str, order: str) -> float | None:
    """Return the seconds since 1970, which unlike days subtract exactly, or None if `text` is no date."""
    if re.fullmatch(r"(19|20)\d{6}", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    if not (match := DATE.fullmatch(text)):
        return None
    if match["a"]:
        parts = dict(zip("ymd" if len(match["a"]) > 2 else order, match.group("a", "b", "c"), strict=True))
        year, month, day = parts["y"], int(parts["m"]), parts["d"]
    else:
        year, day = match["year"] or match["year_last"], match["day"] or match["day_second"]
        month = MONTHS.index((match["month"] or match["month_first"])[:3].lower()) + 1
    century = 0 if len(year) == 4 else 1900 if int(year) >= _PIVOT else 2000
    hour, minute = int(match["hour"] or 0), int(match["minute"] or 0)
    if float(match["second"] or 0) >= 61 or int(match["zone_minute"] or 0) > 59 or (match["half"] and hour > 12):
        return None
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"].lower() == "pm")
    zone = match["zone"] or "+0"
    offset = 3600 * int(zone) + 60 * int(zone[0] + (match["zone_minute"] or "0"))
    if len(year) in (2, 4):
        with contextlib.suppress(ValueError):
            moment = datetime.datetime(century + int(year), month, int(day), hour, minute)
            return (moment - _EPOCH).total_seconds() + float(match["second"] or 0) - offset
    return None


def clock_reading(cell: str) -> float | None:
    """Return a duration such as 120:30 or 120:30:15 in the unit of its first field, or None if the cell is none."""
    if not (match := _CLOCK.fullmatch(cell)):
        return None
    return int(match[1]) + int(match[2]) / 60 + float((match[3] or "0").replace(",", ".")) / 3600


def is_clock(cell: str) -> bool:
    """Tell whether a cell is a duration or a time of day, perhaps with the + of a survivor."""
    return clock_reading(cell.strip().rstrip("+ ")) is not None


def as_text(value: object, decimal: str) -> str:
    """Return a value of a sheet or a frame as a cell, with all its digits."""
    if isinstance(value, float):
        return float.__repr__(value).removesuffix(".0").replace(".", decimal)
    if isinstance(value, datetime.timedelta):
        minutes, rest = divmod(abs(value), datetime.timedelta(minutes=1))
        seconds = f"{rest.total_seconds():09.6f}".removesuffix(".000000")
        return f"{'-' if value.days < 0 else ''}{minutes // 60}:{minutes % 60:02}:{seconds}"
    return str(value)


def is_value(cell: str) -> bool:
    """Tell whether a cell is a number, a date or a failed attempt at one, and so no part of a header."""
    return is_number(cell) or is_date(cell) or _DAMAGED.fullmatch(cell.strip().lower()) is not None


def is_summary(cell: str) -> bool:
    """Tell whether a cell labels a row of totals or averages."""
    return folded(cell).rstrip(":") in _SUMMARIES


def quoted(text: str) -> str:
    """Return a user's text for a message, cut to a length that leaves the message readable."""
    text = text.strip()
    return repr(text if len(text) <= 60 else text[:57] + "...")
