"""What a cell looks like, before anything is known of its column."""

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


def folded(text: str) -> str:
    """Return `text` without letter case, accents or stray spaces."""
    letters = (c for c in unicodedata.normalize("NFKD", text) if unicodedata.category(c) not in ("Mn", "Cf"))
    return " ".join("".join(letters).casefold().split())


def is_number(cell: str) -> bool:
    """Tell whether a cell is a number under either decimal mark, perhaps with the + of a survivor."""
    return _NUMBER.fullmatch(cell.strip()) is not None


def is_date(cell: str) -> bool:
    """Tell whether a cell has the form of a date."""
    return DATE.fullmatch(cell.strip()) is not None


def is_value(cell: str) -> bool:
    """Tell whether a cell is a number, a date or a failed attempt at one, and so no part of a header."""
    return is_number(cell) or is_date(cell) or _DAMAGED.fullmatch(cell.strip().lower()) is not None


def quoted(text: str) -> str:
    """Return a user's text for a message, cut to a length that leaves the message readable."""
    text = text.strip()
    return repr(text if len(text) <= 60 else text[:57] + "...")
