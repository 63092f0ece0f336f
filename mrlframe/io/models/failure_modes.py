"""Failure modes in a model file: each with its lifetime and its own covariance."""

from typing import Any

from mrlframe.estimation.failure_modes import MOST_MODES, FailureModes, Mode
from mrlframe.io.models.decoding import Decoder
from mrlframe.io.models.estimated import encode_covariance, with_covariance
from mrlframe.io.models.text import Place


def encode(model: FailureModes) -> dict[str, Any]:
    """Return the description of some failure modes."""
    return {"modes": {str(name): _described(mode) for name, mode in model._modes.items()}}


def _described(mode: Mode) -> dict[str, Any]:
    return {
        "lifetime": mode.lifetime,
        "covariance": encode_covariance(mode.covariance),
        "failures": mode.failures,
        "loglik": mode.loglik,
        **({"caution": mode.caution} if mode.caution else {}),
    }


def decode(place: Place, decoder: Decoder) -> FailureModes:
    """Return the failure modes that are described at a place."""
    listed = place.fields(["modes"])["modes"]
    if not 1 <= len(members := listed.members()) <= MOST_MODES:
        listed.expected(f"from 1 to {MOST_MODES} modes")
    return FailureModes({name: _mode(mode, decoder) for name, mode in members.items()})


def _mode(place: Place, decoder: Decoder) -> Mode:
    fields = place.fields(["lifetime", "covariance", "failures", "loglik"], ["caution"])
    life = decoder.lifetime(fields["lifetime"])
    covariance = with_covariance(life, fields["covariance"]).covariance
    caution = fields["caution"].text() if "caution" in fields else None
    return Mode(life, covariance, fields["failures"].number(), fields["loglik"].number(), caution)
