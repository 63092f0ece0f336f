"""The exponentiated-G generator."""

import attrs

from mrlframe.plugin import Array, exponentiated_cumhazard, exponentiated_loghazard, hookimpl, positive


@attrs.frozen
class Exponentiated:
    """F = G^power, where G is the baseline's cdf.

    Parameters
    ----------
    power : float
        Positive. A whole power gives the longest of that many lives.
    """

    power: float = positive()

    def cumhazard(self, cumhazard: Array, logcdf: Array) -> Array:
        return exponentiated_cumhazard(cumhazard, logcdf, self.power)

    def logcdf(self, cumhazard: Array, logcdf: Array) -> Array:
        return self.power * logcdf

    def loghazard(self, cumhazard: Array, logcdf: Array, loghazard: Array) -> Array:
        return exponentiated_loghazard(cumhazard, logcdf, loghazard, self.power)


@hookimpl
def mrlframe_generators() -> dict[str, type]:
    return {"exponentiated": Exponentiated}
