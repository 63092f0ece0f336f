"""All that a family imports: the hook marker, parameter fields, and arithmetic that keeps both tails.

A family known by another function than H inherits ``cumhazard`` from `FromCdf`, `FromSf`, `FromPdf`, `FromHazard`,
`FromMrl` or `FromQuantile`. Any of these formulas may be typed just as a paper prints it.

Examples
--------
>>> import attrs
>>> from mrlframe.plugin import hookimpl, positive
>>> @attrs.frozen
... class LinearHazard:
...     a: float = positive()
...     b: float = positive()
...
...     def cumhazard(self, t):
...         return self.a * t + self.b * t * t / 2
>>> @hookimpl
... def mrlframe_families():
...     return {"linear_hazard": LinearHazard}
"""

import pluggy

from mrlframe.errors import FitError, ParameterError
from mrlframe.numerics.logspace import (
    exponentiated_cumhazard,
    exponentiated_loghazard,
    log1mexp,
    log1pexp,
    log_ratio,
    logcdf_from_log_cumhazard,
)
from mrlframe.numerics.special import log_gamma_hazard, log_gamma_kernel, log_gamma_tails, scaled_expi
from mrlframe.parameters import between, integer, nonnegative, positive, real
from mrlframe.protocol import Array, Observations
from mrlframe.representations.density import FromPdf
from mrlframe.representations.hazard import FromHazard
from mrlframe.representations.mrl import FromMrl
from mrlframe.representations.quantile import FromQuantile
from mrlframe.representations.survival import FromCdf, FromSf

hookimpl = pluggy.HookimplMarker("mrlframe")

__all__ = [
    "Array",
    "FitError",
    "FromCdf",
    "FromHazard",
    "FromMrl",
    "FromPdf",
    "FromQuantile",
    "FromSf",
    "Observations",
    "ParameterError",
    "between",
    "exponentiated_cumhazard",
    "exponentiated_loghazard",
    "hookimpl",
    "integer",
    "log1mexp",
    "log1pexp",
    "log_gamma_hazard",
    "log_gamma_kernel",
    "log_gamma_tails",
    "log_ratio",
    "logcdf_from_log_cumhazard",
    "nonnegative",
    "positive",
    "real",
    "scaled_expi",
]
