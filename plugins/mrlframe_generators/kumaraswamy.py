"""The Kumaraswamy-G generator."""

import attrs
import numpy as np

from mrlframe.plugin import Array, exponentiated_cumhazard, exponentiated_loghazard, hookimpl, positive
from mrlframe_generators.proportional_hazards import multiplied_logcdf


@attrs.frozen
class Kumaraswamy:
    """S = (1 - G^power)^phi, where G is the baseline's cdf.

    Parameters
    ----------
    power, phi : float
        Positive. Papers call them a and b.
    """

    power: float = positive()
    phi: float = positive()

    def cumhazard(self, cumhazard: Array, logcdf: Array) -> Array:
        return self.phi * exponentiated_cumhazard(cumhazard, logcdf, self.power)

    def logcdf(self, cumhazard: Array, logcdf: Array) -> Array:
        inner = exponentiated_cumhazard(cumhazard, logcdf, self.power)
        return multiplied_logcdf(inner, self.power * logcdf, self.phi)

    def loghazard(self, cumhazard: Array, logcdf: Array, loghazard: Array) -> Array:
        result: Array = np.log(self.phi) + exponentiated_loghazard(cumhazard, logcdf, loghazard, self.power)
        return result


@hookimpl
def mrlframe_generators() -> dict[str, type]:
    return {"kumaraswamy": Kumaraswamy}
