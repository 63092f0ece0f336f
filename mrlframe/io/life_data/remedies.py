"""Doubts about how to read a file, and the flags that settle them, each tried before it is offered."""

import itertools
import re
import shlex
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import attrs

from mrlframe.errors import DataError, ParameterError
from mrlframe.io.life_data.options import Options

Remedy: TypeAlias = Mapping[str, Any]
"""Keywords of `read_life_data`. One that may be repeated has a list of values."""

MOST_RIVALS = 3
"""More columns or codes than this for one role are named, but the later ones are not tried."""
_MOST_IGNORED = 20
"""More columns than this make no command that anyone would type."""
_READINGS_A_REMEDY = 2
_TRIALS_A_REMEDY = 12


@attrs.frozen
class Doubt:
    """What is uncertain in a file, and the ways to settle it, the likeliest first.

    If it arises only under the remedy for another doubt, so many of its own remedies are added to that one.
    """

    problem: str
    remedies: Sequence[Remedy]
    pursued: int | None = None

    def __str__(self) -> str:
        return self.problem + _offer(self.problem, list(map(flags, self.remedies)), "; ")


class AmbiguityError(DataError):
    """A doubt too grave to read on with."""

    def __init__(self, problem: str, remedies: Iterable[Remedy]) -> None:
        self.doubt = Doubt(problem, tuple(remedies))
        super().__init__(str(self.doubt))


@attrs.frozen
class Outcome:
    """What a reading gave: a `summary` for people, a `key` that equal readings share, and the doubts that remain."""

    summary: str
    key: Hashable
    doubts: Sequence[Doubt]


@attrs.define
class Trials:
    """Reads a file again under each remedy, and under the further ones that it then needs.

    The `known` doubts are those of the file as it was read, each of which gets advice of its own. Where
    each reading is slow, `brief` trials stop at the first that works and leave its own doubts to a warning.
    """

    attempt: Callable[[Options], Outcome]
    options: Options
    known: Sequence[Doubt] = ()
    brief: bool = False
    _left: int = 0
    _obstacle: str | None = None

    def advise(self, doubt: Doubt, separator: str) -> str:
        """Return a doubt with the complete sets of flags that work, and what each gives."""
        readings: dict[Hashable, str] = {}
        self._obstacle = None
        for remedy in doubt.remedies:
            if self.brief and readings:
                break
            self._left = _TRIALS_A_REMEDY
            for whole, outcome in itertools.islice(self._completions(remedy), _READINGS_A_REMEDY):
                warned = ", with a warning" if self._new(outcome) else ""
                readings.setdefault(outcome.key, f"{flags(whole)} ({outcome.summary}{warned})")
        if not readings and self._obstacle:
            return f"{doubt.problem}; no flag alone settles it: {self._obstacle}"
        return doubt.problem + _offer(doubt.problem, list(readings.values()), separator)

    def _new(self, outcome: Outcome) -> list[Doubt]:
        return [doubt for doubt in outcome.doubts if all(doubt.problem != known.problem for known in self.known)]

    def _completions(self, remedy: Remedy) -> Iterator[tuple[Remedy, Outcome]]:
        if not self._left or len(remedy.get("ignore", ())) > _MOST_IGNORED:
            return
        self._left -= 1
        try:
            outcome = self.attempt(self.options.amended(remedy))
        except AmbiguityError as error:
            doubt = error.doubt
        except (DataError, ParameterError) as error:
            self._obstacle = self._obstacle or f"with {flags(remedy)}, {error}"
            return
        else:
            curable = [doubt for doubt in self._new(outcome) if doubt.remedies[: doubt.pursued]]
            if self.brief or not curable:
                yield remedy, outcome
                return
            doubt = curable[0]
        for further in doubt.remedies[: doubt.pursued]:
            if (joined := _joined(remedy, further)) is not None:
                yield from self._completions(joined)
        self._obstacle = self._obstacle or f"with {flags(remedy)}, {doubt.problem}"


def _joined(remedy: Remedy, further: Remedy) -> Remedy | None:
    """Return both remedies as one, unless the second contradicts the first or adds nothing to it."""
    joined = dict(remedy)
    for keyword, value in further.items():
        if isinstance(value, list):
            joined[keyword] = list(dict.fromkeys([*joined.get(keyword, ()), *value]))
        elif joined.setdefault(keyword, value) != value:
            return None
    return None if joined == remedy else joined


def _offer(problem: str, readings: Sequence[str], separator: str) -> str:
    if not readings:
        return ""
    flag = readings[0].split()[0]
    # A problem may end with the condition under which its remedy holds.
    lead = "," if re.search(r"(\. Only if|; if|\. If|\. To go on) [^;.]*$", problem) else ";"
    lead += f" give {'this' if len(readings) == 1 else 'one of these'}"
    lead += f" ({flag} is {flag.removeprefix('--').replace('-', '_')}= in Python):"
    return lead + separator.removeprefix(";") + separator.join(readings)


def flags(remedy: Remedy) -> str:
    """Spell a remedy so that it can be pasted into a shell."""
    words = []
    for keyword, given in remedy.items():
        flag = f"--{keyword.replace('_', '-')}"
        for value in given if isinstance(given, list) else [given]:
            # Only a negative number may follow its flag with a leading dash.
            gap = "=" if re.match(r"-\D", str(value)) else " "
            words.append(flag if value is True else flag + gap + _shell_word(str(value)))
    return " ".join(words)


def _shell_word(text: str) -> str:
    """Quote for any shell if that can be done: cmd.exe knows only double quotes."""
    if re.fullmatch(r"[\w.+-]+", text):
        return text
    return shlex.quote(text) if re.search(r'["$`\\!]', text) else f'"{text}"'


def listed(labels: Iterable[str], most: int = 6) -> str:
    """Return a list for a message, as in "a, b and c", cut to a length that can be read."""
    names = list(labels)
    if len(names) > most + 1:
        names[most:] = [f"{len(names) - most:,} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
