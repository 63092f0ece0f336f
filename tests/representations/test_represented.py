import copy
import pickle

import attrs
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mrlframe as mf
from mrlframe.plugin import FromHazard, FromMrl, FromPdf, FromSf, positive


@attrs.frozen
class ByHazard(FromHazard):
    scale: float = positive(time_power=1)

    def hazard(self, t):
        return 3 / (self.scale + t)


@attrs.frozen
class ByLoghazard(FromHazard):
    scale: float = positive(time_power=1)

    def loghazard(self, t):
        return np.log(3) - np.log(self.scale + t)


@attrs.frozen
class ByPdf(FromPdf):
    scale: float = positive(time_power=1)

    def pdf(self, t):
        return 3 / self.scale * (1 + t / self.scale) ** -4


@attrs.frozen
class BySf(FromSf):
    scale: float = positive(time_power=1)

    def sf(self, t):
        return (1 + t / self.scale) ** -3


@attrs.frozen(slots=False)
class ByMrl(FromMrl):
    scale: float = positive(time_power=1)

    def mrl(self, t):
        return (self.scale + t) / 2


FAMILIES = pytest.mark.parametrize("family", [ByHazard, ByLoghazard, ByPdf, BySf, ByMrl])


@FAMILIES
@pytest.mark.parametrize("scale", [1e-9, 3.0, 1e9])
def test_each_spelling_of_a_lomax(family, scale):
    life, x = mf.Lifetime(family(scale)), np.array([0.01, 1, 1e6, 1e40])
    assert_allclose(life.cumhazard(x * scale), 3 * np.log1p(x), rtol=1e-12)
    assert_allclose(life.hazard(x * scale), 3 / scale / (1 + x), rtol=1e-9)
    assert_allclose(life.mrl(x * scale), scale * (1 + x) / 2, rtol=1e-9)
    assert life.var() == pytest.approx(0.75 * scale**2, rel=1e-9, abs=0)


@FAMILIES
def test_the_cache_is_no_part_of_the_value(family):
    used = family(2.0)
    expected = mf.Lifetime(used).cumhazard(1)
    assert pickle.dumps(used) == pickle.dumps(family(2.0))
    for twin in (pickle.loads(pickle.dumps(used)), copy.deepcopy(used)):
        assert (twin, hash(twin)) == (used, hash(used))
        assert mf.Lifetime(twin).cumhazard(1) == expected
    assert mf.Lifetime(attrs.evolve(used, scale=1.0)).cumhazard(1) == pytest.approx(3 * np.log(2))


def test_the_integral_is_built_once():
    sizes = []

    @attrs.frozen
    class Counted(FromHazard):
        def hazard(self, t):
            sizes.append(t.size)
            return t

    life = mf.Lifetime(Counted())
    life.cumhazard(1)
    sizes.clear()
    life.cumhazard(2)
    assert 0 < sum(sizes) < 50


def test_a_family_with_an_invalid_mrl_is_refused_when_made():
    @attrs.frozen
    class Decaying(FromMrl):
        mean: float = positive()

        def mrl(self, t):
            return self.mean * np.exp(-t)

    assert mf.Lifetime(Decaying(0.9)).mean() == 0.9
    with pytest.raises(mf.FormulaError, match=r"Decaying: the slope .* from age 0"):
        Decaying(1.1)


@pytest.mark.parametrize("family", [ByHazard, ByPdf, BySf, ByMrl])
def test_fitting_solves_the_likelihood_equation(family):
    lives = 50 * np.random.default_rng(1).pareto(3, 100)
    scale = mf.fit(lives, family).params["scale"]
    assert np.mean(4 * lives / (scale + lives)) == pytest.approx(1, rel=1e-6, abs=0)
