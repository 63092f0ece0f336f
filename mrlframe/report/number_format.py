"""Numbers and names as people read them."""

import math
import unicodedata

import numpy as np

_PLAIN = (1e-4, 1e7)
"""Outside these, an exponent is easier to read than a row of zeros."""
_MOST_DECIMALS = 5


def figure(value: float, digits: int = 4) -> str:
    """Return a number to so many significant digits, with an exponent only if it is very large or very small."""
    if math.isnan(value):
        return "?"
    if math.isinf(value):
        return "infinite"
    if not _PLAIN[0] <= abs(value) < _PLAIN[1]:
        return f"{value:.{digits}g}"
    return f"{value:.{max(digits - 1 - math.floor(math.log10(abs(value))), 0)}f}"


def exact(value: float) -> str:
    """Return a number that the user chose, such as an age, without rounding it or padding it."""
    return f"{value:.12g}" if value < _PLAIN[1] else np.format_float_scientific(value, 11, trim="-")


def percent(share: float) -> str:
    """Return a share as a percentage that reads as 0 or 100 only if it is."""
    if 0 < share < 0.001:
        return "<0.1%"
    if 0.999 < share < 1:
        return ">99.9%"
    return f"{100 * share:.1f}%" if 0 < share < 0.095 or 0.99 < share < 1 else f"{100 * share:.0f}%"


def chance(share: float, digits: int = 4) -> str:
    """Return a reliability as a percentage that shows at least two digits of the chance of failure."""
    if math.isnan(share):
        return "?"
    if share < 0.9 or share == 1:
        return percent(share)
    decimals = max(digits - 4, 0) - math.floor(math.log10(100 * (1 - share))) + 1
    return f"{100 * share:.{decimals}f}%" if decimals <= _MOST_DECIMALS else ">99.9999%"


def counted(number: float, noun: str) -> str:
    """Return a number with its noun, as in "1 failure" and "1,200 failures"."""
    return f"{number:,} {noun}{'s' * (number != 1)}"


def visible(text: str) -> str:
    """Spell out the controls in text from a file, as one can move the cursor or reverse the line that follows."""
    return text if text.isprintable() else "".join(ascii(c)[1:-1] if _is_control(c) else c for c in text)


def _is_control(character: str) -> bool:
    return unicodedata.category(character) in {"Cc", "Cf", "Cs", "Zl", "Zp"}
