"""Orders and ageing classes of a system about which more is known than that it works."""

import math

import pytest
from scipy import integrate, optimize

import mrlframe as mf
from lives import bathtub, lognormal, weibull

ON_MRL = {"DMRL", "IMRL", "DMRLHA", "IMRLHA", "NBUE", "NWUE", "HNBUE", "HNWUE", "NWBUE", "NBWUE"}


def held(life):
    return {name for name, verdict in mf.ageing_classes(life).items() if verdict}


@pytest.mark.parametrize("part", [weibull(2, 1e6), weibull(0.5), bathtub(), lognormal(0.8)], ids=repr)
def test_a_series_system_whose_parts_all_work_is_a_lifetime(part):
    system = mf.series([part] * 2)
    assert held(system.given(failed=[])) == held(system) & ON_MRL
    assert mf.mrl_order(system.given(failed=[]), system).relation == "equal"


def test_alaees_figures_3_and_4():
    # Seven parts, of which the fifth failure is fatal; at least 8 - r are known to work.
    wearing, improving = (mf.k_of_n(3, [weibull(shape)] * 7) for shape in (2, 0.5))
    assert held(wearing.given(at_least=5)) == {"DMRL", "DMRLHA", "NBUE", "HNBUE"}
    curves = [improving.given(at_least=8 - r) for r in (2, 3, 5)]
    assert [mf.mrl_order(curves[i], curves[i + 1]).relation for i in (0, 1)] == ["better", "better"]
    assert mf.change_points(curves[-1]).mrl_shape == "bathtub"
    verdict = mf.ageing_class(curves[-1], "IMRL")
    assert curves[-1].mrl(verdict.age) > curves[-1].mrl(verdict.later)
    verdict = mf.ageing_class(curves[-1], "HNBUE")
    assert verdict.age / integrate.quad(lambda t: 1 / curves[-1].mrl(t), 0, verdict.age)[0] > improving.mean()


def test_crossing_and_distance():
    # With one of two parts failed, the MRL is the other's.
    one_left = mf.parallel([weibull(2)] * 2).given(failed=[0])
    crossing = optimize.brentq(lambda t: math.sqrt(math.pi) / 2 * math.exp(t * t) * math.erfc(t) - 0.5, 0, 5)
    assert mf.mrl_order(one_left, weibull(1, 0.5)).crossings == pytest.approx([crossing], rel=1e-8, abs=0)
    assert mf.mrl_distance(one_left, weibull(1, 0.5), 0) == pytest.approx(math.sqrt(math.pi) / 2 - 0.5, 1e-9)


def test_knowledge_that_starts_late_or_ends_early():
    renewed = mf.series([weibull(2)] * 2).given(failed=[], replaced={0: 1.0})
    found = mf.mrl_order(renewed, mf.series([weibull(2)] * 2))
    assert (found.relation, found.checked[0]) == ("better", pytest.approx(1))
    assert held(renewed) == {"DMRL", "DMRLHA", "NBUE", "HNBUE"}
    # The first part cannot work beyond age 1, which is not the end of the system.
    both = mf.parallel([mf.distribution("uniform", low=0, high=1), weibull(0.5, 100)]).given(failed=[])
    assert mf.mrl_order(both, weibull(1)).relation == "better"
    assert mf.ageing_class(both, "NWUE")


def test_what_needs_a_hazard_is_refused():
    curve = mf.parallel([weibull(2)] * 2).given(failed=[])
    with pytest.raises(mf.ShapeError, match="IFR needs a lifetime; an MRL curve has only DMRL"):
        mf.ageing_class(curve, "IFR")
    with pytest.raises(mf.ParameterError, match=r"hazard_order needs a lifetime.*residual\(age\)"):
        mf.hazard_order(curve, weibull(1))


def test_the_search_starts_before_systems_fail():
    part = mf.distribution("additive_weibull", shape1=0.1, scale1=1, shape2=3, scale2=1)
    known = mf.series([part] * 2).given(failed=[])
    assert known.system.cdf(mf.change_points(known).searched[0]) < 2e-4
