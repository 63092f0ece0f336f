"""The Marshall-Olkin generator."""

import attrs
import numpy as np

from mrlframe.plugin import Array, hookimpl, log1pexp, positive


@attrs.frozen
class MarshallOlkin:
    """S = tilt (1 - G) / (G + tilt (1 - G)), where G is the baseline's cdf.

    Parameters
    ----------
    tilt : float
        Positive. It multiplies the odds of survival.
    """

    tilt: float = positive(typical=(0.1, 8))

    def cumhazard(self, cumhazard: Array, logcdf: Array) -> Array:
        return log1pexp(logcdf + cumhazard - np.log(self.tilt))

    def logcdf(self, cumhazard: Array, logcdf: Array) -> Array:
        return -log1pexp(np.log(self.tilt) - logcdf - cumhazard)

    def loghazard(self, cumhazard: Array, logcdf: Array, loghazard: Array) -> Array:
        result: Array = loghazard - np.logaddexp(logcdf, np.log(self.tilt) - cumhazard)
        return result


@hookimpl
def mrlframe_generators() -> dict[str, type]:
    return {"marshall_olkin": MarshallOlkin}
