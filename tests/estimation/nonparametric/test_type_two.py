import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq

import mrlframe as mf


def stopped(times, failures):
    times = np.sort(times)
    return mf.LifeData(np.minimum(times, times[failures - 1]), np.arange(times.size) < failures)


def as_printed(times, n, intercept, power):
    """Shen's (4.3), (4.6), (4.15) and (4.19), one unit at a time."""
    t, i = np.append(0, times), np.arange(times.size + 1)

    def survival(mean):
        mrl = (n * mean - t.cumsum()) / (n - i) - t
        return (mean / mrl)[1:] * np.exp(-np.cumsum(2 * np.diff(t) / (mrl[:-1] + mrl[1:])))

    def gap(mean):
        return np.mean(survival(mean) - (n - i[1:]) / n)

    floor = (times.sum() + (n - times.size) * times[-1]) / n * (1 + 1e-9)
    least = brentq(lambda mean: np.diff(np.log(survival(mean))).max(), floor, 100 * floor)
    return brentq(lambda mean: gap(mean) - np.exp(intercept) * gap(least) ** power, floor, 100 * floor)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
@pytest.mark.parametrize(("failures", "row"), [(30, (-0.101985, 1.102799)), (28, (-0.127229, 1.1130914))])
def test_tied_data_agree_with_the_printed_steps_on_and_between_the_tables_rows(unit, failures, row):
    hours = mf.example_data("bulbs").lower
    expected = as_printed(hours[:failures], 50, *row)
    assert mf.type_two_mrl(stopped(unit * hours, failures)).mean == pytest.approx(unit * expected, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("shape", "units", "failures", "error"), [(2, 100, 60, 0.009), (2, 50, 10, 0.08), (4, 50, 30, 0.0049)]
)
def test_shens_mean_errors(shape, units, failures, error):
    rng, life = np.random.default_rng(0), mf.distribution("weibull", shape=shape, scale=1)
    estimates = [mf.type_two_mrl(stopped(rng.weibull(shape, units), failures)) for _ in range(300)]
    errors = [np.mean((estimate.values - life.mrl(estimate.ages)) ** 2) for estimate in estimates]
    # Both means are of a few hundred runs, so their difference has about 1.4 times this one's standard error.
    assert_allclose(np.mean(errors), error, atol=3 * 1.4 * np.std(errors) / np.sqrt(300))


def test_data_outside_the_calibration():
    times = np.arange(1.0, 101)
    assert [mf.type_two_mrl(stopped(times, r)).censored for r in (90, 10)] == [0.1, 0.9]
    for failures in (9, 91, 100):
        with pytest.raises(mf.FitError, match="10 % to 90 % survivors"):
            mf.type_two_mrl(stopped(times, failures))
    with pytest.raises(mf.DataError, match=r"last failure, 50, got one at 50\.5"):
        mf.type_two_mrl(mf.LifeData(np.minimum(times, 50.5), times <= 50))
    with pytest.warns(mf.AccuracyWarning, match="biased unless"):
        mf.type_two_mrl(stopped(np.arange(1.0, 1001), 500))
