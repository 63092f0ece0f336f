"""Lifetimes as versioned JSON, which people can also write by hand."""

from mrlframe.io.models.estimated import EstimatedLifetime
from mrlframe.io.models.files import load, read_model, save

__all__ = ["EstimatedLifetime", "load", "read_model", "save"]
