import math

import numpy as np
import pytest

import mrlframe as mf
from states import Weibulls, area, close, exponential, weibull

FIVE = Weibulls()
HARD = {
    "steepest first": [weibull(3), weibull(3), weibull(1.2), weibull(0.5)],
    "bounded": [mf.distribution("uniform", low=0, high=1), mf.distribution("uniform", low=2, high=4), weibull(2)],
    "heavy": [weibull(2), mf.distribution("lomax", shape=0.8, scale=1), mf.distribution("lomax", shape=1.5, scale=1)],
    "far apart": [weibull(2, 1e-9), weibull(8, 1e9), weibull(0.3), mf.distribution("gompertz", a=1, b=1)],
}
AGES = np.array([-1, 0, 1e-12, 0.5, 3, 100, 2000, np.inf])


def test_omega_and_delta_match_their_definitions():
    steps, t = mf.parallel_recurrence(FIVE.lives, 0.9), 0.9
    for i in range(5):
        works = 1 - FIVE.cdf(t)[: i + 1].prod()
        assert steps.omega[i] == close((1 - FIVE.cdf(t)[:i].prod()) / works)
        assert steps.delta[i] == close(area(lambda x, i=i: FIVE.sf(x)[i] * FIVE.cdf(x)[:i].prod(), t) / works)


@pytest.mark.parametrize("name", HARD)
def test_each_row_is_a_parallel_system(name):
    parts = HARD[name]
    expected = [mf.parallel(parts[: i + 1]).mrl(AGES) for i in range(len(parts))]
    assert mf.parallel_recurrence(parts, AGES).mrl == close(np.array(expected))


@pytest.mark.parametrize("name", HARD)
def test_each_row_is_a_k_of_n_system(name):
    parts = HARD[name]
    found, possible = mf.k_of_n_recurrence(parts, AGES), mf.series(parts).support()[1] > AGES
    assert np.isnan(found.mrl_all_working[:, ~possible]).all()
    for k in range(1, len(parts) + 1):
        assert found.mrl[k - 1] == close(mf.k_of_n(k, parts).mrl(AGES))
        assert found.mrl_all_working[k - 1, possible] == close(mf.k_of_n(k, parts).given(failed=[]).mrl(AGES[possible]))


def test_shapes_and_nan():
    steps = mf.parallel_recurrence([exponential()] * 2, [[0, np.nan]])
    assert steps.mrl.shape == (2, 1, 2)
    assert np.isnan(steps.delta[..., 1]).all()
    assert mf.k_of_n_recurrence([exponential()] * 2, []).mrl.shape == (2, 0)
    with pytest.raises(mf.ParameterError, match="at most 500"):
        mf.k_of_n_recurrence([exponential()] * 501, 1)


@pytest.mark.parametrize(
    ("shapes", "rows"),
    [
        ((1, 1, 1), [[1.83] * 5, [0.83] * 5, [0.33] * 5]),
        (
            (0.5, 0.5, 0.5),
            [[8.39, 9.91, 11.07, 12.06, 12.92], [2.72, 3.41, 3.94, 4.39, 4.78], [0.89, 1.17, 1.38, 1.56, 1.71]],
        ),
        (
            (1.1, 1.2, 1.3),
            [[1.38, 1.28, 1.21, 1.16, 1.13], [0.65, 0.58, 0.55, 0.52, 0.50], [0.27, 0.24, 0.22, 0.21, 0.20]],
        ),
        (
            (0.3, 0.5, 0.8),
            [[25.82, 31.04, 35.07, 38.48, 41.52], [2.78, 3.45, 3.97, 4.41, 4.80], [0.75, 0.91, 1.03, 1.11, 1.19]],
        ),
        (
            (0.5, 1.2, 1.5),
            [[4.23, 4.98, 5.58, 6.09, 6.55], [0.78, 0.72, 0.68, 0.64, 0.62], [0.30, 0.25, 0.22, 0.20, 0.19]],
        ),
        # NaN stands for a misprint.
        ((2, 2, 2), [[*row, np.nan, np.nan, np.nan] for row in ([0.65, 0.40], [0.34, 0.19], [0.15, 0.08])]),
        (
            (1.1, 1.5, 2),
            [[1.12, 0.99, 0.92, 0.88, np.nan], [0.48, 0.36, 0.30, 0.26, 0.24], [0.20, 0.13, 0.10, 0.08, 0.07]],
        ),
        (
            (0.5, 1.5, 2),
            [[4.12, 4.89, 5.50, 6.02, np.nan], [0.59, 0.45, 0.38, 0.33, 0.30], [0.22, 0.15, 0.11, 0.09, 0.07]],
        ),
        (
            (0.5, 0.8, 1.2),
            [[4.63, 5.41, 6.02, 6.54, 7.00], [1.18, 1.29, 1.37, 1.43, 1.48], [np.nan, 0.41, 0.41, 0.41, np.nan]],
        ),
        (
            (0.5, 0.8, 2.5),
            [[4.55, 5.35, 5.98, 6.51, 6.98], [0.98, 1.08, 1.18, 1.26, 1.33], [0.22, 0.12, 0.07, 0.05, 0.03]],
        ),
    ],
)
def test_gurler_table_5_1(shapes, rows):
    found = mf.k_of_n_recurrence([weibull(shape) for shape in shapes], [1, 2, 3, 4, 5])
    # The print was rounded in stages, 1.1846 to 1.19, so its last digit may be one too high.
    excess = np.round(100 * np.array(rows)) - np.round(100 * found.mrl_all_working)
    assert set(excess[~np.isnan(rows)]) <= {0, 1}


def test_gurler_table_5_1_where_the_print_is_wrong():
    assert mf.k_of_n_recurrence([weibull(2)] * 3, 3).mrl_all_working == close([0.28692, 0.13441, 0.054579], 4e-5)
    assert mf.parallel([weibull(shape) for shape in (1.1, 1.5, 2)]).given(failed=[]).mrl(5) == close(0.84644, 1e-5)
    expected = area(lambda x: 1 - np.prod([-math.expm1(5**shape - x**shape) for shape in (0.5, 1.5, 2)]), 5)
    assert mf.parallel([weibull(shape) for shape in (0.5, 1.5, 2)]).given(failed=[]).mrl(5) == close(expected, 1e-8)
    assert round(expected, 4) == 6.4899
    # These two were cut off at 0.40, not rounded.
    assert mf.series([weibull(shape) for shape in (0.5, 0.8, 1.2)]).mrl([1, 5]).round(2).tolist() == [0.41, 0.41]


@pytest.mark.parametrize(("shape", "unit"), [(0.5, 1e-9), (1, 1), (3, 1e9)])
def test_inversions_recover_the_part(shape, unit):
    part, ages = weibull(shape, unit), np.array([2, 0, 0.01, 1])
    expected = close(np.exp(-(ages**shape)), 1e-9)
    assert mf.part_sf_from_series(ages * unit, mf.series([part] * 4).mrl, n=4) == expected
    for k in (1, 3):
        larger, smaller = (mf.k_of_n(k, [part] * n).given(failed=[]).mrl for n in (4, 3))
        assert mf.part_sf_from_k_of_n(ages * unit, larger, smaller, n=4) == expected


def test_inversions_take_formulas_and_refuse_impossible_ones():
    assert mf.part_sf_from_k_of_n(2, lambda t: 1.5, lambda t: 1.0, n=2) == close(math.exp(-2))
    with pytest.raises(mf.FormulaError, match="above that of the smaller"):
        mf.part_sf_from_k_of_n(2, lambda t: 1.0, lambda t: 1.5, n=2)
    with pytest.raises(mf.FormulaError, match="would rise"):
        mf.part_sf_from_series(0.2, lambda t: 1 - 2 * t, n=2)
    with pytest.raises(mf.ParameterError, match="function of age"):
        mf.part_sf_from_series(1, 3.0, n=2)
