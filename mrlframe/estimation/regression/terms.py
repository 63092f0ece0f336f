"""The terms of a regression. Each is text that is parsed, and never evaluated."""

import re
from collections.abc import Collection, Iterable

import attrs
import numpy as np

from mrlframe.errors import ParameterError, suggestion
from mrlframe.protocol import Array

ABSOLUTE_ZERO = -273.15
"""In degrees Celsius."""
_KELVIN_PER_ELECTRONVOLT = 11604.518
"""The reciprocal of Boltzmann's constant, which makes an Arrhenius coefficient the activation energy in eV."""
LOWER_LIMITS = {"log": 0.0, "arrhenius": ABSOLUTE_ZERO}
"""The life-stress laws, each with the value that its column must exceed."""
CATEGORY = "category"

_POWER = re.compile(r"(.+?)\s*\^\s*([2-9])")
_CALL = re.compile(rf"({'|'.join([*LOWER_LIMITS, CATEGORY])})\s*\(\s*(.+?)\s*\)")
_NOT_CELSIUS = re.compile(r"kelvin|fahrenheit|[\s_(\[°](deg)?[kf][)\]]?$", re.IGNORECASE)
_GRAMMAR = "a term is a column x, log(x), arrhenius(x), x^2, category(x), or a product of those such as a:b"


@attrs.frozen
class Factor:
    """A column, perhaps through a `function`, to a whole `power`."""

    column: str
    function: str = ""
    power: int = 1

    def __str__(self) -> str:
        inner = f"{self.function}({self.column})" if self.function else self.column
        return inner if self.power == 1 else f"{inner}^{self.power}"

    def values(self, x: Array) -> Array:
        """Return the factor at some values of a numeric column."""
        if self.function == "log":
            x = np.log(x)
        elif self.function == "arrhenius":
            x = _KELVIN_PER_ELECTRONVOLT / (x - ABSOLUTE_ZERO)
        return x if self.power == 1 else x**self.power

    def divides(self, other: "Factor") -> bool:
        """Tell whether `other` is this factor, or a higher power of it."""
        return (self.column, self.function) == (other.column, other.function) and self.power <= other.power


@attrs.frozen
class Term:
    """A product of factors."""

    factors: tuple[Factor, ...]

    def __str__(self) -> str:
        return ":".join(map(str, self.factors))

    def is_within(self, other: "Term") -> bool:
        """Tell whether `other` is of a higher order and holds this term, as ``a:b`` and ``a^2`` hold ``a``."""
        return self != other and all(any(map(factor.divides, other.factors)) for factor in self.factors)


def parse_terms(texts: Iterable[str] | str, columns: Collection[str]) -> tuple[Term, ...]:
    """Return the terms that some texts stand for in a table with these columns."""
    listed = [texts] if isinstance(texts, str) or not isinstance(texts, Iterable) else list(texts)
    if not listed:
        raise ParameterError("terms must list at least one term; without covariates, use fit")
    terms: dict[frozenset[Factor], Term] = {}
    for text in listed:
        term = _term(text, columns)
        if terms.setdefault(frozenset(term.factors), term) is not term:
            raise ParameterError(f"the term {text!r} is given twice")
    return tuple(terms.values())


def columns_named(texts: Iterable[str]) -> list[str]:
    """Return the columns that some terms name, before the table is known. None of them can then hold a colon."""
    return list(dict.fromkeys(_factor(piece, ()).column for text in texts for piece in text.split(":")))


def _term(text: object, columns: Collection[str]) -> Term:
    if not isinstance(text, str):
        raise ParameterError(f"a term must be text, got {text!r:.80}")
    # A header may itself hold a colon or brackets, so a column's name is always tried first.
    pieces = [text] if _factor(text, columns).column in columns else text.split(":")
    factors = tuple(_factor(piece, columns) for piece in pieces)
    for factor in factors:
        if factor.column not in columns:
            raise ParameterError(
                f"term {text!r}: there is no column {factor.column!r}{suggestion(factor.column, columns)}; "
                f"the columns are {', '.join(columns):.300}, and {_GRAMMAR}"
            )
        if factor.function == "arrhenius" and _NOT_CELSIUS.search(factor.column):
            raise ParameterError(f"term {text!r}: arrhenius takes degrees Celsius, so convert the column and rename it")
    if len(set(factors)) < len(factors):
        raise ParameterError(f"term {text!r}: a factor is repeated; write a square as x^2")
    return Term(factors)


def _factor(text: str, columns: Collection[str]) -> Factor:
    if text in columns:
        return Factor(text)
    text, power = text.strip(), 1
    if text not in columns and (raised := _POWER.fullmatch(text)):
        text, power = raised[1], int(raised[2])
    if text not in columns and (call := _CALL.fullmatch(text)):
        return Factor(call[2], call[1], power)
    return Factor(text, power=power)
