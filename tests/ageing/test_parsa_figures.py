"""Figures 2 to 8 of Parsa and others (2013). Their D is the relative length of the useful period."""

import itertools

import numpy as np
import pytest

import mrlframe as mf
from oracle import Oracle

FAMILY, NAMES = "kumaraswamy_generalized_gamma", ("k", "scale", "shape", "power", "phi")
POWERS, PHIS = (0.01, 0.07, 0.16), (0.5, 1.5, 3, 4.5)


def relative_lengths(k, scale, shape, power, phi):
    """Return D with an axis for each argument that is a tuple."""
    values = [np.atleast_1d(value).tolist() for value in (k, scale, shape, power, phi)]
    lives = (mf.distribution(FAMILY, **dict(zip(NAMES, row, strict=True))) for row in itertools.product(*values))
    return np.reshape([mf.useful_period(life).relative for life in lives], list(map(len, values))).squeeze()


def rises(values, axis):
    return (np.diff(values, axis=axis) > 0).all()


@pytest.mark.parametrize(
    "row", [(0.1, 2, 2, 0.01, 3.5), (0.1, 5, 2, 0.04, 5), (2, 3, 2, 0.16, 6), (2.6, 5, 2, 0.04, 3)]
)
def test_figure_2(row):
    params = dict(zip(NAMES, row, strict=True))
    life, oracle = mf.distribution(FAMILY, **params), Oracle(FAMILY, **params)
    found = mf.change_points(life)
    assert (found.hazard_shape, found.mrl_shape) == ("bathtub", "upside_down_bathtub")
    trough, peak = found.hazard[0].age, found.mrl[0].age
    assert oracle.hazard(trough) < min(oracle.hazard(trough * (1 + step)) for step in (-2e-6, 2e-6))
    assert oracle.residual_mean_and_var(peak)[0] * oracle.hazard(peak) == pytest.approx(1, rel=1e-9, abs=0)
    assert mf.burn_in(life).age == peak < trough


def test_figures_3_and_4():
    lengths = relative_lengths((1.3, 1.9, 2.8), (1, 5), 1, POWERS, 1)
    assert rises(lengths, 0)
    assert rises(lengths, 2)
    assert lengths[:, 0] == pytest.approx(lengths[:, 1], rel=1e-6, abs=0)
    for k, power in itertools.product((0.1, 0.4, 0.7, 1), POWERS):
        with pytest.raises(mf.ShapeError, match="decreasing"):
            relative_lengths(k, 2, 1, power, 1)


def test_figure_5():
    lengths = relative_lengths(0.7, 2, (2, 3, 4, 5), POWERS, 1)
    assert rises(lengths, 0)
    assert rises(lengths, 1)


@pytest.mark.parametrize(("k", "shape"), [(0.1, 5), (3, 2)])
def test_figure_6(k, shape):
    lengths = relative_lengths(k, 2, shape, POWERS, PHIS)
    assert rises(lengths, 0)
    assert rises(-lengths, 1)


def test_figure_7():
    assert rises(relative_lengths(0.1, 2, (2, 3, 4, 5), 0.01, PHIS), 0)


def test_figure_8():
    lengths = relative_lengths((0.1, 1.3), (2, 5), 2, 0.01, PHIS)
    assert lengths[:, 0] == pytest.approx(lengths[:, 1], rel=1e-6, abs=0)
    assert rises(lengths, 0)
    assert rises(-lengths, 2)
    assert rises(lengths[0] - lengths[1], 1)
