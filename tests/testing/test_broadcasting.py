import attrs
import numpy as np
import pytest

from mrlframe.plugin import positive
from mrlframe.testing import ConformanceError, cases


@attrs.frozen
class Plain:
    rate: float = positive()

    def cumhazard(self, t):
        return self.rate * t


class MixesRareSets(Plain):
    def cumhazard(self, t):
        return (np.max(self.rate) if np.any(self.rate > 10) else self.rate) * t


class Scalar(Plain):
    def cumhazard(self, t):
        return float(self.rate) * t


class WrongDensity(Plain):
    def logpdf(self, t):
        return -self.rate * t


def run(family, check):
    return [case.run() for case in cases(family) if case.check == check]


def test_only_a_class_that_broadcasts_is_checked_for_it():
    assert run(Plain, "broadcasting")
    assert not run(Scalar, "broadcasting")


@pytest.mark.parametrize(
    ("family", "check", "message"),
    [(MixesRareSets, "broadcasting", "cumhazard differs when the"), (WrongDensity, "logpdf", "cumhazard implies")],
)
def test_a_fault_that_would_mislead_a_fit(family, check, message):
    with pytest.raises(ConformanceError, match=message):
        run(family, check)
