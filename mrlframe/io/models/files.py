"""A whole model file: its version, its lifetime, and what else is known about that."""

import os
from typing import Any

import attrs

from mrlframe.errors import DataError, FamilyError, ParameterError
from mrlframe.estimation.intervals import Covariance
from mrlframe.estimation.mle.model_spec import ModelSpec
from mrlframe.estimation.result import Fit, as_fit
from mrlframe.io import atomic
from mrlframe.io.models.decoding import Decoder
from mrlframe.io.models.encoding import encode
from mrlframe.io.models.text import Place, parse, pretty
from mrlframe.lifetime.constructors import as_lifetime
from mrlframe.lifetime.lifetime import Lifetime
from mrlframe.lifetime.mrl_curve import MrlCurve

_FORMAT, _VERSION = "mrlframe-model", 1
_MOST_BYTES = 32 * 2**20
"""Room for 200,000 unlike parts. Anything larger is some other file, given by mistake."""


@attrs.frozen
class ModelFile:
    """What a model file holds. The `lifetime` is an `EstimatedLifetime` if there is a covariance."""

    lifetime: Lifetime
    time_unit: str | None
    note: str | None


class EstimatedLifetime(Lifetime):
    """A lifetime that keeps the `covariance` of its parameters. It equals the same lifetime without one."""

    __slots__ = ("covariance",)
    covariance: Covariance

    def __init__(self, life: Lifetime, covariance: Covariance) -> None:
        super().__init__(life)
        object.__setattr__(self, "covariance", covariance)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (Lifetime(self), self.covariance)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Lifetime) and self.model == other.model

    __hash__ = Lifetime.__hash__


def save(life: object, path: str | os.PathLike[str], *, time_unit: str | None = None, note: str | None = None) -> None:
    """Write a lifetime as JSON. The file is replaced whole or not at all.

    Parameters
    ----------
    life : Lifetime or Fit
        A family, or any transform, mixture or system of them. A fit is saved with its covariance.
    path : path
    time_unit, note : str, optional
        The unit of the ages, and any other words, for whoever reads the file.

    Raises
    ------
    ParameterError
        If some part is made from a Python function, or from a class that is not a registered family.

    Examples
    --------
    >>> fan = mf.distribution("weibull", shape=2, scale=1000)
    >>> mf.save(mf.k_of_n(2700, [fan] * 3000), "fans.json")
    >>> mf.load("fans.json")
    k_of_n(2700, [weibull(shape=2, scale=1000)] * 3000)
    """
    path = _path("save", path)
    if isinstance(life, MrlCurve):
        raise ParameterError("save: what is given about a system is not a lifetime; save the system itself")
    covariance = as_fit("save", life).covariance if isinstance(life, Fit) else None
    if isinstance(life, EstimatedLifetime):
        covariance = life.covariance
    words = {key: value for key, value in {"note": note, "time_unit": time_unit}.items() if value is not None}
    for key, value in words.items():
        if not isinstance(value, str):
            raise ParameterError(f"save: {key} must be a string, got {value!r:.80}")

    document = {"format": _FORMAT, "version": _VERSION, **words}
    document |= encode(life.lifetime if isinstance(life, Fit) else as_lifetime(life))
    if covariance is not None:
        document["covariance"] = {"names": list(covariance.names), "matrix": list(map(list, covariance.matrix))}
    # A lone surrogate, as from an undecodable file name, becomes its JSON escape.
    content = f"{pretty(document)}\n".encode(errors="backslashreplace")
    # A file that cannot be loaded, being past a limit, must not take the place of one that can.
    _decode(content, "save")
    with atomic.replacing(path) as stream:
        stream.write(content)


def load(path: str | os.PathLike[str]) -> Lifetime:
    """Read a model file. Nothing in it is run as code.

    If the file has a covariance, the lifetime carries it as ``.covariance``, for `delta_interval` and for `save`.

    Raises
    ------
    DataError
        If the file is malformed, of a newer format, or past the limits on nesting and size.
    FamilyError, ParameterError
        If a family's plugin is missing, or a value is outside its domain. Every message gives the place in the file.

    Examples
    --------
    >>> mf.save(mf.fit([12, 31, 45, 58, 77, 104], "weibull"), "pump.json")
    >>> pump = mf.load("pump.json")
    >>> mf.delta_interval(pump, pump.covariance, lambda life: life.mrl(40))
    31.25 (95% delta interval: 15.5 to 63.02)
    """
    return read_model(path).lifetime


def read_model(path: str | os.PathLike[str]) -> ModelFile:
    """Return all that a model file holds."""
    with open(path := _path("load", path), "rb") as stream:
        return _decode(stream.read(_MOST_BYTES + 1), path)


def _path(owner: str, path: object) -> str:
    if not isinstance(path, str | os.PathLike):
        raise ParameterError(f"{owner}: path must be a file's name, got {path!r:.80}")
    return os.fsdecode(path)


def _decode(content: bytes, file: str) -> ModelFile:
    if len(content) > _MOST_BYTES:
        raise DataError(f"{file}: a model file may have {_MOST_BYTES >> 20} MB, and this has more")
    document = parse(content, file)
    _require_format(document)
    fields = document.fields(["format", "version", "model"], ["definitions", "covariance", "time_unit"])
    decoder = Decoder(fields["definitions"].members() if "definitions" in fields else {})
    life = decoder.lifetime(fields["model"])
    decoder.check_unused()
    time_unit, note = (fields[key].text() if key in fields else None for key in ("time_unit", "note"))
    if "covariance" in fields:
        life = EstimatedLifetime(life, _covariance(fields["covariance"], life))
    return ModelFile(life, time_unit, note)


def _require_format(document: Place) -> None:
    """Look at the version before all else, as a newer file's keys would seem to be mistakes."""
    members = document.members() if isinstance(document.value, dict) else {}
    if not {"format", "version"} <= members.keys() or members["format"].value != _FORMAT:
        document.refuse(f'not a model file, which starts {{"format": "{_FORMAT}", "version": {_VERSION}, "model": ...')
    if (version := members["version"].whole()) > _VERSION:
        document.refuse(f"the format's version is {version}, and this mrlframe reads up to {_VERSION}; upgrade it")


def _covariance(place: Place, life: Lifetime) -> Covariance:
    fields = place.fields(["names", "matrix"])
    try:
        spec, _ = ModelSpec.read(life)
    except FamilyError:
        place.refuse("only a family or a mixture of families, perhaps shifted, can have a covariance")
    names = [name.choice(spec.domains, "parameter") for name in fields["names"].items()]
    matrix = [row.numbers() for row in fields["matrix"].items()]
    if [len(row) for row in matrix] != [len(names)] * len(names):
        fields["matrix"].refuse(f"expected {len(names)} rows of {len(names)} numbers, one for each name")
    with place.blamed():
        return Covariance(names, matrix)
