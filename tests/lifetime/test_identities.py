"""Identities that hold for every lifetime, as seeded properties over the bundled families."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import mrlframe as mf
from definitions import CUMHAZARDS
from mrlframe.protocol import domains

quick = settings(max_examples=60, derandomize=True, deadline=None, database=None)


@st.composite
def lifetimes(draw):
    name = draw(st.sampled_from(sorted(CUMHAZARDS)))
    params = {key: draw(st.floats(*domain.typical)) for key, domain in domains(mf.families()[name]).items()}
    try:
        life = mf.distribution(name, **params)
    except mf.ParameterError:
        life = None
    assume(life is not None and life.isf(1e-200) < 1e90)
    return life


@quick
@given(lifetimes())
def test_mrl_at_zero_is_the_mean_of_the_quantile_function(life):
    kinks = life.cumhazard(getattr(life.model, "kinks", list)())
    edges = np.sort([0, *np.geomspace(1e-16, 400, 600), *kinks[kinks < 400]])
    nodes, weights = np.polynomial.legendre.leggauss(10)
    half = np.diff(edges)[:, None] / 2
    survival = np.exp(-(edges[:-1, None] + half * (1 + nodes)))
    mean = (half * weights * life.isf(survival) * survival).sum()
    assert life.mrl(0) == life.mean() == pytest.approx(mean, rel=1e-9, abs=0)


@quick
@given(lifetimes(), st.floats(0.02, 0.98))
def test_slope_of_the_mrl(life, p):
    age = life.ppf(p)
    step = 1e-5 * min(age - life.support()[0], life.support()[1] - age)
    slope = (life.mrl(age + step) - life.mrl(age - step)) / (2 * step)
    rounding = 1e-13 * life.mrl(age) / step
    assert slope == pytest.approx(life.mrl(age) * life.hazard(age) - 1, rel=1e-6, abs=1e-6 + rounding)


@quick
@given(lifetimes(), st.floats(-9, 9))
def test_a_change_of_unit_scales_residual_life(life, decades):
    unit, ages = 10.0**decades, life.ppf([0, 0.01, 0.5, 0.9])
    other = mf.from_cumhazard(lambda t: life.cumhazard(t / unit), support=unit * np.array(life.support()))
    assert_allclose(other.mrl(ages * unit), life.mrl(ages) * unit, rtol=1e-11)
    assert_allclose(other.residual_var(ages * unit), life.residual_var(ages) * unit**2, rtol=1e-10)


@quick
@given(lifetimes(), st.floats(-12, -0.1))
def test_ppf_inverts_cdf(life, decades):
    age = life.ppf(10.0**decades)
    assume(age > 1e-300)
    below, above = life.cdf(age * np.array([1 - 1e-12, 1 + 1e-12]))
    assert below * (1 - 1e-13) <= 10.0**decades <= above * (1 + 1e-13)
