"""The proportional-hazards generator, or Lehmann's second alternative."""

import attrs
import numpy as np

from mrlframe.plugin import Array, hookimpl, logcdf_from_log_cumhazard, positive

_LOG_TINY_CDF = -40.0
"""Below this, F and H are the same to rounding."""


def multiplied_logcdf(cumhazard: Array, logcdf: Array, factor: float) -> Array:
    """Return log F for a hazard that is `factor` times as great, also where H underflows."""
    log_cumhazard = np.where(logcdf < _LOG_TINY_CDF, logcdf, np.log(cumhazard))
    return logcdf_from_log_cumhazard(np.log(factor) + log_cumhazard)


@attrs.frozen
class ProportionalHazards:
    """S = (1 - G)^factor, where G is the baseline's cdf.

    Parameters
    ----------
    factor : float
        Positive. It multiplies the hazard, so a baseline such as the Weibull gains nothing by it.
    """

    factor: float = positive()

    def cumhazard(self, cumhazard: Array, logcdf: Array) -> Array:
        return self.factor * cumhazard

    def logcdf(self, cumhazard: Array, logcdf: Array) -> Array:
        return multiplied_logcdf(cumhazard, logcdf, self.factor)

    def loghazard(self, cumhazard: Array, logcdf: Array, loghazard: Array) -> Array:
        result: Array = np.log(self.factor) + loghazard
        return result


@hookimpl
def mrlframe_generators() -> dict[str, type]:
    return {"proportional_hazards": ProportionalHazards}
