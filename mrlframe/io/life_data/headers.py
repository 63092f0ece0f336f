"""What a column's header says about it."""

import functools
import re

import attrs

from mrlframe.io.tables.cells import folded


@functools.cache
def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_UNITS = {
    spelling: unit
    for unit, spellings in {
        "milliseconds": "ms",
        "seconds": "s sec secs",
        "minutes": "min mins",
        "hours": "h hr hrs hour stunden betriebsstunden std heures horas",
        "days": "d day tage jours dias",
        "weeks": "wk wks week wochen",
        "months": "mo month monate mois meses",
        "years": "y yr yrs year jahre",
        "cycles": "cycle zyklen lastwechsel ciclos",
        "kilocycles": "kcycles",
        "revolutions": "rev revs",
        "miles": "mi mileage",
        "km": "kilometers kilometres kilometer",
        "landings": "",
        "operations": "actuations",
    }.items()
    for spelling in (unit, *spellings.split())
}
# Alone these are as likely to be a date's part, a minimum or a revision as a unit.
_DOUBTFUL_UNITS = _words("ms s min d day week month mo y yr year rev std mi")
_MULTIPLES = _words("k thousand thousands million millions hundred hundreds 100 1000")

_TIME = _words(
    "time times age ages life lives lifetime lifetimes lifespan duration ttf tbf futime runtime uptime usage "
    "odometer distance mis zeit laufzeit lebensdauer ausfallzeit dauer alter temps duree tiempo edad tempo"
)
_FAILED = _words(
    "failed failure failures fail fails dead death deaths died broken ausfall ausgefallen defaillance fallo"
)
_REMAINING = _words("survived survivor survivors surviving running alive")
_SURVIVED = _REMAINING | _words("censored suspended suspension suspensions runout runouts withdrawn zensiert")
_CENSOR = _words("censor cens censoring censorship uncensored")
_STATUS = _words("status event observed zustand statut etat estado")
_INDICATORS = _words("delta δ d e fustat")
"""The textbooks' and the programs' symbols for a flag in which 1 is a failure."""
_PERHAPS_STATUS = _words("state type outcome result condition flag indicator code delta")
_COUNT = _words("count counts qty quantity freq frequency number num n units weight weights anzahl nombre cantidad")
_FILLER = _words("of in the is has at or no right unit item items state obs observations cases")
_ENTRY = _words("entry enter entered truncation truncated trunc tl")
_LOWER = _words("start begin from lower left low lo l xl tstart inspected min")
_UPPER = _words("end stop to upper right high hi r u xr tstop exit max")
_INSPECTION = _words("inspection inspected readout check checked")
_FOUND = _words("first next current found detected bad")
_INSTALLED = _words(
    "install installed installation start started begin from commissioned commissioning service deployed fitted in "
    "einbau einbaudatum inbetriebnahme"
)
_REMOVED = _words(
    "removal removed remove end ended stop to retired replaced replacement scrapped decommissioned out "
    "ausbau ausbaudatum"
)
_RETURNED = _words("returned returns claims")
_TESTED = _words("inspected tested examined checked shipped sold shipments sales")
_LABEL = _words(
    "id serial sn index idx row rownames obs patient treatment treat trt material unnamed "
    "name no nr unit item part asset sample specimen subject batch lot group "
    "site plant line model version supplier vendor manufacturer location sex gender"
)
_CONDITION = _words(
    "temp temperature stress load voltage volts volt celsius kelvin humidity pressure speed cost price hz kg"
)
_DERIVED = _words("rate per mrl residual remaining probability expected")
_AGE = _words("age alter edad")
_FOLLOW_UP = _words("survival surv follow up in to event failure operating")
_BRACKETS = re.compile(r"[(\[{](.*?)[)\]}]")


@attrs.frozen(slots=False)
class Header:
    """A header's words outside brackets, and the text inside them."""

    words: tuple[str, ...]
    aside: str

    def _has(self, vocabulary: frozenset[str]) -> bool:
        return not vocabulary.isdisjoint(self.words)

    def _only(self, vocabulary: frozenset[str]) -> bool:
        return bool(self.words) and vocabulary.issuperset(self.words)

    @functools.cached_property
    def unit(self) -> str | None:
        """The unit of time, in its usual spelling where it has one."""
        if unit := _UNITS.get(self.aside.rstrip(".")):
            return unit
        if self._units_in(_split(self.aside)):
            return self.aside
        if not (units := self._units_in(self.words)):
            return None
        return " ".join([*(word for word in (*self.words, *_split(self.aside)) if word in _MULTIPLES), units[-1]])

    def _units_in(self, words: tuple[str, ...]) -> list[str]:
        # "time_s" and "age in min" end in a unit, and "time to F or S" does not.
        suffix = words[-1:] if len(words) > 1 and words[-2] in _TIME | {"in"} else ()
        return [_UNITS[word] for word in words if word in _UNITS and (word not in _DOUBTFUL_UNITS or word in suffix)]

    @functools.cached_property
    def is_condition(self) -> bool:
        """Whether it names a stress or some other physical quantity."""
        return not _CONDITION.isdisjoint({*self.words, *_split(self.aside)}) and not self.is_time

    @functools.cached_property
    def is_other(self) -> bool:
        """Whether it names an identifier or a quantity that is no part of life data."""
        every = {*self.words, *_split(self.aside)}
        if every & _DERIVED or self.is_condition:
            return True
        labelled = self._has(_LABEL) and self._only(_LABEL | {"number", "num", "code", "0"})
        return labelled or self.words[-1:] in [("id",), ("no",), ("nr",)]

    @functools.cached_property
    def is_time(self) -> bool:
        """Whether it names an age of any kind."""
        return self._has(_TIME) or self.unit is not None or self.words in [("t",), ("x",)]

    @functools.cached_property
    def is_plain_time(self) -> bool:
        """Whether it names the time in service or under observation, and nothing more."""
        return self.is_time and self._only((_TIME - _AGE) | _UNITS.keys() | _FOLLOW_UP | {"t"})

    @functools.cached_property
    def is_plain_age(self) -> bool:
        """Whether it says only "age", which in a study of people is more often a covariate than the lifetime."""
        return self._has(_AGE) and self._only(_AGE | _words("in years yrs")) and self.unit in (None, "years")

    @functools.cached_property
    def hints_at_time(self) -> bool:
        """Whether it might name an age, as "week" and "rfstime" do."""
        return self.is_time or self.is_period or any(word.endswith("time") for word in self.words)

    @functools.cached_property
    def hints_at_entry(self) -> bool:
        """Whether it speaks of entry or truncation, if only within a word such as "ageentry"."""
        return re.search("entry|trun(?!k|n)|eintritt", "".join(self.words)) is not None or self.words == ("tr",)

    @functools.cached_property
    def outcome(self) -> str | None:
        """The role of a column of ages under it, if it speaks of only failures or only survivors."""
        failed, survived = self._has(_FAILED), self._has(_SURVIVED | _CENSOR)
        return None if failed == survived else "failures" if failed else "suspensions"

    @functools.cached_property
    def is_censored(self) -> bool:
        """Whether ages under it cannot be failures. Running hours can."""
        return self.outcome == "suspensions" and not self._has(_words("running survived alive"))

    @functools.cached_property
    def is_censoring(self) -> bool:
        """Whether it speaks of censoring, so that "none" under it is a failure."""
        return self._has(_CENSOR | {"censored"})

    @functools.cached_property
    def is_remainder(self) -> bool:
        """Whether a number of units under it may be those still on test, and not those taken off it."""
        return self._has(_REMAINING)

    @functools.cached_property
    def tally(self) -> str | None:
        """The role of a column of whole numbers under it, if they may count failures or suspensions."""
        if self.words in [("f",), ("s",)] and not self.aside:
            return "failures" if self.words == ("f",) else "suspensions"
        rest = set(self.words) - _COUNT - _FILLER
        if not rest or self.aside not in ("", "n", "#", "count", "qty", "units"):
            return None
        # "Failure number" numbers them, and "failure count" counts them.
        if rest <= _words("failure fail death event"):
            return "failures" if self.hints_at_count else None
        if rest in ({"not", "failed"}, {"unfailed"}):
            return "suspensions"
        if rest <= _FAILED | {"events"}:
            return "failures"
        if rest <= _SURVIVED | {"removed", "still", "withdrawals"} or (rest == {"censor"} and self.hints_at_count):
            return "suspensions"
        return None

    @functools.cached_property
    def counts_returns(self) -> bool:
        """Whether it names the number of units that came back under warranty."""
        return self._has(_RETURNED) and self._only(_RETURNED | _COUNT | _FILLER | _words("total to date so far"))

    @functools.cached_property
    def counts_found_failed(self) -> bool:
        """Whether it may name the number of units that an inspection found to have failed."""
        failed = self._has(_FAILED | _words("cracked defective")) or self.counts_events
        other = self.is_time or self.hints_at_status or self._has(_SURVIVED | _CENSOR | _words("not date"))
        return self.counts_returns or (failed and not other)

    @functools.cached_property
    def counts_tested(self) -> bool:
        """Whether it names the number of units that were inspected or shipped."""
        tested = self._has(_TESTED) or self.words == ("sample", "size")
        return tested and not (self.is_time or self.is_last_seen or self._has(_words("date month year")))

    @functools.cached_property
    def speaks_of_sales(self) -> bool:
        """Whether it speaks of units that were shipped or returned."""
        return any(word.startswith(("ship", "sold", "sale", "return", "claim")) for word in self.words)

    @functools.cached_property
    def counts_events(self) -> bool:
        """Whether it says "number of events", which beside a status is the number of units in the row."""
        return (
            self._has(_COUNT)
            and self._has(_words("event events"))
            and self._only(_COUNT | _FILLER | _words("event events"))
        )

    @functools.cached_property
    def is_period(self) -> bool:
        """Whether it names the rows of a life table, though it is too weak a sign of ages elsewhere."""
        return self._only(_words("day week month year period interval")) or self.is_inspection

    @functools.cached_property
    def is_inspection(self) -> bool:
        """Whether it names the age at which units were looked at."""
        return self._has(_INSPECTION)

    @functools.cached_property
    def is_status(self) -> bool:
        """Whether it names the status, provided that the cells are codes."""
        if self._has(_words("mode cause reason description")) or self.is_time:
            return False
        return self._has(_FAILED | _SURVIVED | _CENSOR | _STATUS) or self.words in [("c",), ("f", "s"), ("f", "c")]

    @functools.cached_property
    def is_indicator(self) -> bool:
        """Whether it names the status, provided that the cells are 0 and 1."""
        return len(self.words) == 1 and self._has(_INDICATORS)

    @functools.cached_property
    def hints_at_status(self) -> bool:
        """Whether it might name the status, or something that only failures have."""
        return self._has(_PERHAPS_STATUS | _words("mode cause reason"))

    @functools.cached_property
    def is_mode(self) -> bool:
        """Whether it names the way in which units failed. A reason for removal need not be a failure."""
        return self._has(_words("mode modes cause mechanism")) or (self._has(_FAILED) and self.hints_at_status)

    @functools.cached_property
    def is_verdict(self) -> bool:
        """Whether it is a word that often heads a status, whatever the cells are."""
        return self._only(_words("outcome result condition state test final"))

    @functools.cached_property
    def one_means_failed(self) -> bool | None:
        """What 1 and true stand for, or None where programs disagree and no legend such as (0 = failed) says."""
        legend = re.findall(r"\b([01]) ?[=:-] ?([a-z]+)", self.aside)
        if legend and all(word in _FAILED | _SURVIVED for _, word in legend):
            stated = {(digit == "1") == (word in _FAILED) for digit, word in legend}
            return stated.pop() if len(stated) == 1 else None
        words = set(self.words) - _words("is has still flag indicator code right unit")
        if not words or re.search(r"[=:]|[01] ?-? ?[a-z]", self.aside) or "failures" in words:
            return None
        if words <= _FAILED | _STATUS or self.is_indicator:
            return True
        return False if words <= _SURVIVED | {"status"} else None

    @functools.cached_property
    def is_count(self) -> bool:
        """Whether it names the number of units in a row and nothing else."""
        return self._has(_COUNT) and self._only(_COUNT | _FILLER) and not self._has(_words("weight weights"))

    @functools.cached_property
    def hints_at_count(self) -> bool:
        """Whether it names a number of something, which may or may not be units."""
        counted = self.words[:1] in [("number",), ("num",), ("n",)] or self.words[:2] == ("no", "of")
        return not self.is_time and (counted or self._has(_COUNT - _words("number num n") | {"risk"}))

    @functools.cached_property
    def is_measure(self) -> bool:
        """Whether its hint at a count is a word with another common meaning, as in "risk" and "weight loss"."""
        rest = set(self.words) - _COUNT - _FILLER - _words("case sample sampling")
        return self.words == ("risk",) or (self._has(_words("weight weights")) and bool(rest or self.aside))

    @functools.cached_property
    def bound(self) -> str | None:
        """The role of a column of ages under it, if that is the entry or an end of an interval."""
        if (self._has(_ENTRY) and "right" not in self.words) or ("initial" in self.words and self.is_time):
            return "entry"
        if self.is_last_seen:
            return "lower"
        if len(self.words) == 2 and self.words[0] in ("t", "time") and self.words[1] in ("1", "2"):
            return "lower" if self.words[1] == "1" else "upper"
        # Alone, "min" is a minimum. After the name of an age it is minutes.
        units = _UNITS.keys() - ({"min"} if self.words[:1] == ("min",) else set())
        rest = set(self.words) - _TIME - units - _words("interval inspection bound limit of at in last state t")
        return "lower" if rest and rest <= _LOWER else "upper" if rest and rest <= _UPPER else None

    def starts(self, other: "Header") -> bool:
        """Tell whether the two are the same but for a word for the start in this one, and for the end in the other."""
        own, others = set(self.words) - set(other.words), set(other.words) - set(self.words)
        return bool(own and others) and own <= _LOWER and others <= _UPPER

    @functools.cached_property
    def is_last_seen(self) -> bool:
        """Whether it names the age at which a unit was last seen working."""
        return self._has(_words("last previous prior")) and self._has(_INSPECTION | _words("good ok working"))

    @functools.cached_property
    def is_discovery(self) -> bool:
        """Whether it names the age at which a failure came to light, if the inspection before has a column."""
        return self.bound is None and (self._has(_FOUND | _INSPECTION) or (self.is_time and self._has(_FAILED | {"f"})))

    @functools.cached_property
    def event(self) -> str | None:
        """The role of a column of dates under it."""
        if self._has(_words("last next due planned scheduled warranty contract lease")):
            return None
        if self._has(_REMOVED | _FAILED):
            return "removed"
        return "installed" if self._has(_INSTALLED) else None

    @functools.cached_property
    def is_known(self) -> bool:
        """Whether it has any meaning here, which marks its row as the header."""
        return bool(self.is_time or self.is_status or self.is_count or self.bound or self.event)


def _split(text: str) -> tuple[str, ...]:
    return tuple(re.findall(r"[^\W\d_]+|\d+", text))


@functools.lru_cache(maxsize=1 << 15)
def header(text: str) -> Header:
    """Take a header apart, whether it is spelled ``Time (h)``, ``time_h`` or ``TimeHours``."""
    text = folded(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|(?<=[a-z]{3})(?=[LU]$)", " ", text))
    words, aside = _split(_BRACKETS.sub(" ", text)), " ".join(_BRACKETS.findall(text)).strip()
    return Header(words, aside) if words else Header(_split(aside), "")


def unit_named(cell: str) -> str | None:
    """Return the usual spelling of a unit of time, if the cell is one."""
    return _UNITS.get(folded(cell))


def is_unit(cell: str) -> bool:
    """Tell whether a cell could belong to a row of units beneath the header."""
    text = folded(cell)
    return text in _UNITS or text in _words("- # % pcs unit units") or _BRACKETS.fullmatch(text) is not None
