"""What the ageing and decision layers need from a system about which more is known than that it works."""

from typing import Protocol, runtime_checkable

from numpy.typing import ArrayLike

from mrlframe.lifetime.lifetime import Lifetime, Values


@runtime_checkable
class MrlCurve(Protocol):
    """Residual life as a function of the age at which some knowledge holds. No single lifetime need have this MRL."""

    @property
    def system(self) -> Lifetime:
        """The system with nothing known about it, whose life sets the range of ages that matter."""
        ...

    def support(self) -> tuple[float, float]:
        """Return the range of ages at which the knowledge is possible."""
        ...

    def mrl(self, t: ArrayLike) -> Values:
        """Return the mean residual life if the knowledge holds at age t."""
        ...

    def residual(self, age: float) -> Lifetime:
        """Return the lifetime of the extra time if the knowledge holds at `age`."""
        ...
