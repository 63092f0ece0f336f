"""A whole model file: its version, its lifetime, and what else is known about that."""

import os
from typing import Any

import attrs

from mrlframe.errors import DataError, ParameterError
from mrlframe.estimation.averaging import WeightedModels
from mrlframe.estimation.regression.result import Regression
from mrlframe.estimation.result import Fit, as_fit
from mrlframe.io import atomic
from mrlframe.io.models.averages import AveragedLifetime
from mrlframe.io.models.check_values import verify
from mrlframe.io.models.decoding import Decoder
from mrlframe.io.models.encoding import encode
from mrlframe.io.models.estimated import EstimatedLifetime, encode_covariance, with_covariance
from mrlframe.io.models.fitted import FITTED_KINDS
from mrlframe.io.models.text import Place, parse, pretty
from mrlframe.lifetime.constructors import as_lifetime
from mrlframe.lifetime.lifetime import Lifetime
from mrlframe.lifetime.mrl_curve import MrlCurve

_FORMAT, _VERSION = "mrlframe-model", 2
_MOST_BYTES = 32 * 2**20
"""Room for 200,000 unlike parts. Anything larger is some other file, given by mistake."""


@attrs.frozen
class ModelFile:
    """What a model file holds. The `model` is a lifetime, an `EstimatedLifetime`, or of a fitted kind."""

    model: Any
    time_unit: str | None
    note: str | None

    @property
    def lifetime(self) -> Lifetime:
        """The model as one lifetime."""
        if isinstance(self.model, Regression):
            raise ParameterError(f"the model is a regression, whose life depends on {', '.join(self.model.columns)}")
        if isinstance(self.model, WeightedModels):
            return AveragedLifetime(self.model)
        return self.model if isinstance(self.model, Lifetime) else as_lifetime(self.model.lifetime)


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
    words = {key: value for key, value in {"note": note, "time_unit": time_unit}.items() if value is not None}
    for key, value in words.items():
        if not isinstance(value, str):
            raise ParameterError(f"save: {key} must be a string, got {value!r:.80}")

    body = _encode(life)
    document = {"format": _FORMAT, "version": _least_version(life, body), **words, **body}
    # A lone surrogate, as from an undecodable file name, becomes its JSON escape.
    content = f"{pretty(document)}\n".encode(errors="backslashreplace")
    # A file that cannot be loaded, being past a limit, must not take the place of one that can.
    _decode(content, "save")
    with atomic.replacing(path) as stream:
        stream.write(content)


def _least_version(life: object, body: dict[str, Any]) -> int:
    """Return the oldest format that can hold a file, so that an older mrlframe opens all that it can."""
    fitted = isinstance(life, AveragedLifetime) or any(isinstance(life, kind.classes) for kind in FITTED_KINDS)
    return 2 if fitted or "checks" in body else 1


def _encode(life: object) -> dict[str, Any]:
    if isinstance(life, MrlCurve):
        raise ParameterError("save: what is given about a system is not a lifetime; save the system itself")
    life = life.average if isinstance(life, AveragedLifetime) else life
    for kind in FITTED_KINDS:
        if isinstance(life, kind.classes):
            return encode(kind.encode(life))
    if isinstance(life, Fit):
        covariance = as_fit("save", life).covariance
        life = life.lifetime if covariance is None else EstimatedLifetime(life.lifetime, covariance)
    if isinstance(life, EstimatedLifetime):
        return encode(life) | {"covariance": encode_covariance(life.covariance)}
    return encode(as_lifetime(life))


def load(path: str | os.PathLike[str]) -> Any:
    """Read a model file. Nothing in it is run as code.

    If the file has a covariance, the lifetime carries it as ``.covariance``, for `delta_interval` and for `save`.
    Of an average it is the leader's lifetime, and its ``.average`` has the interval methods of the whole.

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
    model = read_model(path).model
    return AveragedLifetime(model) if isinstance(model, WeightedModels) else model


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
    fields = document.fields(["format", "version", "model"], ["definitions", "covariance", "time_unit", "checks"])
    decoder = Decoder(fields["definitions"].members() if "definitions" in fields else {})
    model = _model(fields, decoder)
    decoder.check_unused()
    if "checks" in fields:
        verify(fields["checks"])
    time_unit, note = (fields[key].text() if key in fields else None for key in ("time_unit", "note"))
    return ModelFile(model, time_unit, note)


def _model(fields: dict[str, Place], decoder: Decoder) -> object:
    place = fields["model"]
    for kind in FITTED_KINDS:
        if isinstance(place.value, dict) and kind.tag in place.value:
            if "covariance" in fields:
                fields["covariance"].refuse(f"a model with the key {kind.tag!r} holds its own covariance")
            return kind.decode(place, decoder)
    life = decoder.lifetime(place)
    return with_covariance(life, fields["covariance"]) if "covariance" in fields else life


def _require_format(document: Place) -> None:
    """Look at the version before all else, as a newer file's keys would seem to be mistakes."""
    members = document.members() if isinstance(document.value, dict) else {}
    if not {"format", "version"} <= members.keys() or members["format"].value != _FORMAT:
        document.refuse(f'not a model file, which starts {{"format": "{_FORMAT}", "version": {_VERSION}, "model": ...')
    if (version := members["version"].whole()) > _VERSION:
        document.refuse(f"the format's version is {version}, and this mrlframe reads up to {_VERSION}; upgrade it")
