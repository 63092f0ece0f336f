"""The fitted models that are more than one lifetime. Each is the whole ``model`` of a file, and no part of another."""

from collections.abc import Callable
from typing import Any

import attrs

from mrlframe.estimation.averaging import WeightedModels
from mrlframe.estimation.failure_modes import FailureModes
from mrlframe.estimation.regression.result import Regression
from mrlframe.io.models import averages, failure_modes, regression
from mrlframe.io.models.decoding import Decoder
from mrlframe.io.models.text import Place


@attrs.frozen
class FittedKind:
    """How a file holds the instances of some classes, as an object that has the key `tag`.

    `encode` returns that object, with any lifetimes in it left as they are. `decode` reads it, and has the file's
    decoder for those lifetimes.
    """

    tag: str
    classes: tuple[type, ...]
    encode: Callable[[Any], dict[str, Any]]
    decode: Callable[[Place, Decoder], object]


FITTED_KINDS: list[FittedKind] = [
    FittedKind("average", (WeightedModels,), averages.encode, averages.decode),
    FittedKind("regression", (Regression,), regression.encode, regression.decode),
    FittedKind("modes", (FailureModes,), failure_modes.encode, failure_modes.decode),
]
