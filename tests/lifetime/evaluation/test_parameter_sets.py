import math

import attrs
import numpy as np
import pytest
from scipy import stats

import mrlframe as mf
from mrlframe.lifetime.evaluation.parameter_sets import broadcasts, first_difference, parameter_sets
from mrlframe.plugin import ParameterError, positive
from mrlframe.protocol import domains

SHAPES, SCALES = np.array([[0.5], [1.0], [30.0]]), np.array([[2.0], [3.0], [4.0]])
AGES = np.array([0.5, 2.0, 3.0]) * np.ones((3, 1))


@pytest.fixture(autouse=True)
def _no_floating_point_warnings():
    with np.errstate(all="ignore"):
        yield


@attrs.frozen
class Plain:
    shape: float = positive()
    scale: float = positive()

    def cumhazard(self, t):
        return (t / self.scale) ** self.shape


class WithMath(Plain):
    def cumhazard(self, t):
        return np.exp(self.shape * (np.log(t) - math.log(self.scale)))


class MixesItsSets(Plain):
    def cumhazard(self, t):
        return (t / np.max(self.scale)) ** self.shape


class RarelyScalar(Plain):
    def cumhazard(self, t):
        return WithMath.cumhazard(self, t) if np.any(self.shape > 20) else Plain.cumhazard(self, t)


class InheritsAnotherDensity(mf.families()["gamma"]):
    cumhazard, logcdf, loghazard, hazard = Plain.cumhazard, None, None, None


@pytest.mark.parametrize("name", sorted(mf.families()))
def test_every_bundled_family_broadcasts_far_from_its_typical_parameters(name):
    family, rng = mf.families()[name], np.random.default_rng(1)
    params = {key: rng.uniform(*field.typical, (20, 1)) for key, field in domains(family).items()}
    params = {key: column * np.exp(2 * rng.normal(size=column.shape)) for key, column in params.items()}
    assert broadcasts(family)
    assert first_difference(family, params, np.exp(4 * rng.normal(size=(20, 15)))) is None


@pytest.mark.parametrize(
    ("family", "expected"),
    [(Plain, True), (RarelyScalar, True), (WithMath, False), (MixesItsSets, False), (InheritsAnotherDensity, False)],
)
def test_either_route_gives_the_weibull(family, expected):
    assert broadcasts(family) is expected
    sets, peer = parameter_sets(family, {"shape": SHAPES, "scale": SCALES}), stats.weibull_min(SHAPES, scale=SCALES)
    np.testing.assert_allclose(sets.cumhazard(AGES), -peer.logsf(AGES), rtol=1e-12)
    np.testing.assert_allclose(sets.logpdf(AGES), peer.logpdf(AGES), rtol=1e-9)


@pytest.mark.parametrize("base", [Plain, WithMath])
def test_a_refused_set_is_nan_and_spoils_no_other(base):
    @attrs.frozen
    class Ruled(base):
        def __attrs_post_init__(self):
            if self.shape < 1:
                raise ParameterError("shape must be 1 or more")

    sets = parameter_sets(Ruled, {"shape": SHAPES, "scale": SCALES})
    assert np.isnan(sets.cumhazard(AGES)).all(axis=1).tolist() == sets.refused.tolist() == [True, False, False]
    assert sets.refusal == "shape must be 1 or more"


def test_each_set_has_its_own_support():
    sets = parameter_sets(mf.families()["uniform"], {"low": SCALES - 2, "high": SCALES})
    np.testing.assert_allclose(np.exp(-sets.cumhazard(AGES)), stats.uniform.sf(AGES, SCALES - 2, 2))
