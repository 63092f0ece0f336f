"""Status codes to their meanings."""

import collections
import difflib
import functools
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from mrlframe.errors import ParameterError
from mrlframe.estimation.status import FLAGS, WORDS, Status
from mrlframe.io.life_data.options import Options
from mrlframe.io.life_data.remedies import MOST_RIVALS, AmbiguityError, Remedy, listed
from mrlframe.io.tables.cells import MISSING, folded, quoted
from mrlframe.io.tables.table import Block

if TYPE_CHECKING:
    from mrlframe.io.life_data.column_sample import Column

TWO_FACED = frozenset({"left", "right", "l", "r", "i", "c", "s", "p", "active", "ok"})
"""Status words that are as often a side, a grade or a size."""
R_CODES = {"0": Status.SURVIVED, "1": Status.FAILED, "2": Status.FAILED_EARLIER, "3": Status.FAILED_BETWEEN}
"""Those of R's Surv(type = "interval")."""

_CONVENTIONS = (
    R_CODES,
    {"1": Status.FAILED, "2": Status.SURVIVED, "3": Status.FAILED_EARLIER, "4": Status.FAILED_BETWEEN},  # SMRD
    {"0": Status.FAILED, "1": Status.SURVIVED, "-1": Status.FAILED_EARLIER, "2": Status.FAILED_BETWEEN},  # surpyval
)
_KEYWORDS = {
    Status.FAILED: "failed",
    Status.SURVIVED: "survived",
    Status.FAILED_EARLIER: "left_censored",
    Status.FAILED_BETWEEN: "interval_censored",
}
_MOST_CODES = 20
"""More than this make no command that anyone would type."""
_REMARK = re.compile(r"\b(suspended|censored|survived|still (running|working)|no failure|not (yet )?fail(ed)?)\b")
_PERHAPS_NO_FAILURE = re.compile(
    r"\b(scheduled|planned|preventi?a?t?ive|pm|retired|removed|sold|lost|withdraw\w*|no (fault|defect|trouble)|nff|ntf"
    r"|end of (test|study)|left censored)\b|^(s|c|left|right|interval|end)$"
)
_SLIP = 0.8
"""A word this much like a status word, by difflib's measure, may be that word mistyped."""


@functools.lru_cache(maxsize=1 << 16, typed=True)
def code(cell: object) -> str:
    """Return one spelling for all the ways of writing a code, such as 1 and 1.0, or Left-censored."""
    text = re.sub(r"(?<=[a-z])[-_](?=[a-z])", " ", re.sub(r"(?<=[a-z])\.$", "", folded(str(cell))))
    return f"{float(text.replace(',', '.')):.15g}" if re.fullmatch(r"[+-]?\d+([.,]\d*)?(e[+-]?\d+)?", text) else text


def says_survived(key: str) -> bool:
    """Tell whether a code plainly says that a unit did not fail, whatever column it is in."""
    if key in WORDS:
        return WORDS[key] == Status.SURVIVED and key not in TWO_FACED
    return _REMARK.search(key) is not None


def mode_meaning(key: str) -> Status | None:
    """Return what a cell among failure modes means, or None if it might be a survivor after all."""
    if says_survived(key) or key in ("none", "ok", "active"):
        return Status.SURVIVED
    mistyped = key not in WORDS and len(key) > 4 and difflib.get_close_matches(key, WORDS, 1, _SLIP)
    return None if mistyped or key in MISSING | {"0"} or _PERHAPS_NO_FAILURE.search(key) else Status.FAILED


class Coding:
    """Reads a status column. `meanings` gathers the codes that were met.

    `presumed` gives meanings that the user did not. With `modes`, any other word is a way of failing.
    """

    def __init__(
        self, column: "Column", options: Options, presumed: Mapping[str, Status], *, modes: bool, intervals: bool
    ) -> None:
        self._column, self._intervals = column, intervals
        self._told: dict[str, Status] = {}
        for meaning, keyword in _KEYWORDS.items():
            for key in map(code, getattr(options, keyword)):
                if (other := self._told.setdefault(key, meaning)) != meaning:
                    raise ParameterError(f"the code {quoted(key)} cannot mean both {_KEYWORDS[other]} and {keyword}")
        self._sided = bool(options.failed or options.survived)
        self._untold = None
        if bool(options.failed) != bool(options.survived):
            self._untold = Status.SURVIVED if options.failed else Status.FAILED
        self._presumed = {} if options.failed else presumed
        self._modes = modes and not options.failed
        self._guessed = "status" not in options.columns
        stated = {*self._told.values(), *self._presumed.values(), *map(WORDS.get, column.codes)}
        self.marks_intervals = Status.FAILED_BETWEEN in stated
        self.meanings: dict[str, Status] = {}

    def read(self, block: Block) -> NDArray[np.int8]:
        """Return each row's `Status`."""
        cells = block.columns[self._column.position]
        values = dict.fromkeys(cells, 0)
        for cell in values:
            if (key := code(cell)) not in self.meanings:
                if (meaning := self._meaning(key)) is None:
                    raise self._ambiguity(block, cell)
                self.meanings[key] = meaning
            values[cell] = int(self.meanings[key])
        return np.fromiter(map(values.__getitem__, cells), np.int8, len(cells))

    def _meaning(self, key: str) -> Status | None:
        if stated := self._told.get(key) or self._presumed.get(key):
            return stated
        if not key:
            return Status.BLANK
        if not self._sided or self._modes or WORDS.get(key) in (Status.FAILED_EARLIER, Status.FAILED_BETWEEN):
            return self._usual(key)
        if self._untold is None:
            return WORDS.get(key)
        if WORDS.get(key, self._untold) != self._untold and key != "f":  # beside T, F is false
            return None
        # One code besides those named is plainly the opposite. Any further one may be a slip or a third kind of row.
        rivals = [known for known, meaning in self.meanings.items() if meaning == self._untold]
        understood = all(WORDS.get(word) == self._untold for word in (key, *rivals))
        return self._untold if understood or not rivals else None

    def _usual(self, key: str) -> Status | None:
        """Return what a code means in this column if the user says nothing."""
        head = self._column.header
        if self._modes:
            return mode_meaning(key)
        if key == "none" and head.is_censoring:
            return Status.FAILED
        if key in FLAGS and head.one_means_failed is not None:
            return Status.FAILED if FLAGS[key] == head.one_means_failed else Status.SURVIVED
        return WORDS.get(key)

    def _ambiguity(self, block: Block, cell: str) -> AmbiguityError:
        cells = block.columns[self._column.position]
        commonest = [" ".join(text.split()) for text, _ in collections.Counter(cells).most_common()]
        spellings = {key: key for key in self.meanings} | {code(text): text for text in commonest}
        spellings.pop("", None)
        numbered = all(key.lstrip("-").isdigit() for key in spellings)
        if self._modes:
            complaint = "may be a failure mode, or a unit that did not fail"
        elif self._told:
            complaint = "has no stated meaning"
        elif numbered or code(cell) in FLAGS:
            complaint = "means different things in different programs"
        else:
            complaint = "is not a known status"
        remedies: list[Remedy] = []
        if len(spellings) <= (len(R_CODES) + 1 if numbered else _MOST_CODES):
            codes = sorted(spellings, key=int) if numbered else list(spellings)
            remedies += [self._spelled(coding, spellings) for coding in self._codings(codes, numbered=numbered)]
        elif self._modes:
            remedies.append({"survived": [cell.strip()]})
        if self._guessed and not self._told:
            if numbered and (self._column.header.tally or spellings.keys() - R_CODES.keys() - {"-1"}):
                remedies.append({"count_column": self._column.name})
            if not numbered or len(spellings) > len(R_CODES):
                remedies.append({"ignore": [self._column.name]})
        problem = block.fault(cells.index(cell), self._column.position, complaint)
        return AmbiguityError(f"{problem} (the column holds {listed(map(quoted, spellings.values()))})", remedies)

    def _codings(self, codes: Sequence[str], *, numbered: bool) -> Iterator[dict[str, Status]]:
        """Yield the likely meanings of all the codes."""
        for convention in _CONVENTIONS:
            if set(codes) <= convention.keys() and ("-1" in codes or (self._intervals and len(codes) > 2)):
                yield {key: convention[key] for key in codes}
        # A third number shows that 0 and 1 need not have their usual meanings, and a T that F need not.
        doubtful = numbered or "t" in codes
        known = {key: self._told.get(key) or (None if doubtful else self._usual(key)) for key in codes}
        settled = {key: meaning for key, meaning in known.items() if meaning}
        unknown = [key for key in codes if key not in settled] or [k for k in codes if k not in self._told][:1]
        if len(unknown) < len(codes) or len(codes) == 1:
            sides = (Status.SURVIVED, Status.FAILED)
            for meaning in sides if Status.FAILED in settled.values() else reversed(sides):
                yield dict.fromkeys(unknown, meaning) | settled
        for one, rest in ((Status.SURVIVED, Status.FAILED), (Status.FAILED, Status.SURVIVED))[: len(unknown) - 1]:
            for key in unknown[:MOST_RIVALS]:
                coding = dict.fromkeys(unknown, rest) | {key: one} | settled
                # Beside two or more other numbers, 0 is the absence of any event.
                if len(unknown) == 2 or coding.get("0") != Status.FAILED:
                    yield coding

    def _spelled(self, coding: Mapping[str, Status], spellings: Mapping[str, str]) -> Remedy:
        """Return the fewest flags that give the codes these meanings."""
        if sorted(coding.values()) == [Status.SURVIVED, Status.FAILED] and not self._told:
            coding = {key: meaning for key, meaning in coding.items() if meaning == Status.FAILED}
        elif self._modes and all(meaning == Status.SURVIVED or self._usual(key) for key, meaning in coding.items()):
            coding = {key: meaning for key, meaning in coding.items() if not self._usual(key)}
        return {
            keyword: keys
            for status, keyword in _KEYWORDS.items()
            if (
                keys := [
                    spellings[key] for key, meaning in coding.items() if meaning == status and key not in self._told
                ]
            )
        }
