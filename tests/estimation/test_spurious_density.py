"""Far out, a density's formula may cancel to a constant, which a search must not take for a maximum."""

import attrs
import numpy as np
import pytest

import mrlframe as mf
from mrlframe.plugin import positive


@attrs.frozen
class Cancelling:
    """An exponential whose hazard formula leaves H at a great scale, and peaks there."""

    scale: float = positive(time_power=1)

    def cumhazard(self, t):
        return t / self.scale

    def loghazard(self, t):
        return np.zeros_like(t) - (np.log(self.scale) - 25) ** 2 / 100


def test_a_peak_that_the_cumulative_hazard_does_not_bear_out_is_no_estimate():
    with pytest.warns(mf.AccuracyWarning, match="not converged"):
        assert not mf.fit([12, 31, 45, 58, 77, 104], Cancelling).converged


def test_a_gamma_power_that_cancels_gives_no_density():
    model = mf.distribution("exponentiated_gamma", k=2.7e21, scale=0.3, power=3.8e-18).model
    with np.errstate(all="ignore"):
        assert np.isnan(model.logpdf(np.array([100.0, 900.0]))).all()
