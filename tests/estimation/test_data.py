import datetime
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats

import mrlframe as mf


def test_every_row_becomes_an_interval():
    data = mf.LifeData([10, 20], failed=[True, False], count=[2, 3], entry=[0, 5])
    assert data == mf.LifeData.intervals([10, 20], [10, np.inf], count=[2, 3], entry=[0, 5])
    assert (data.units, data.failures, data.survivors) == (5, 2, 3)
    assert pickle.loads(pickle.dumps(data)) == data


def test_lists_arrays_and_columns_are_alike():
    frame = pd.DataFrame({"hours": [3, 1, 2], "failed": [True, False, True]}, index=[7, 5, 9])
    expected = mf.LifeData([3, 1, 2], [1, 0, 1])
    assert mf.LifeData(frame.hours, frame.failed) == expected
    assert mf.LifeData(frame.hours.astype("Int64"), frame.failed.astype("boolean")) == expected
    assert mf.LifeData(np.array([3, 1, 2], dtype=np.float32), np.array([1, 0, 1], dtype=np.uint8)) == expected


def test_status_words():
    words = ["F", " suspended", "Right-censored", "left", "Yes", 0]
    expected = mf.LifeData.intervals([1, 2, 3, 0, 5, 6], [1, np.inf, np.inf, 4, 5, np.inf])
    for column in (words, pd.Series(words).astype("category"), pl.Series(map(str, words))):
        assert mf.LifeData([1, 2, 3, 4, 5, 6], column) == expected


@pytest.mark.parametrize("gap", [None, np.nan, pd.NA])
def test_no_value_is_an_open_end(gap):
    assert mf.LifeData.intervals([gap, 2], [1, gap]) == mf.LifeData.intervals([0, 2], [1, np.inf])
    with pytest.raises(mf.DataError, match="row 1: the interval is open at both ends"):
        mf.LifeData.intervals([1, gap], [2, gap])


@pytest.mark.parametrize("column", [list, pd.Series, pl.Series, lambda values: np.array(values, "timedelta64[ns]")])
def test_timedeltas_need_a_unit(column):
    starts, ends = [datetime.timedelta(hours=36), datetime.timedelta(7)], [datetime.timedelta(2), None]
    found = mf.LifeData.intervals(column(starts), column(ends), entry=datetime.timedelta(1), unit="days")
    assert found == mf.LifeData.intervals([1.5, 7], [2, np.inf], entry=1)
    with pytest.raises(mf.DataError, match='unit="hours"'):
        mf.LifeData(column(starts))
    with pytest.raises(mf.ParameterError, match="unit must be one of"):
        mf.LifeData(column(starts), unit="miles")


def test_series_in_different_orders_warn():
    with pytest.warns(UserWarning, match="times and failed have different indexes"):
        mf.LifeData(pd.Series([5, 8, 12]), pd.Series([1, 0, 1]).sort_values())


def test_scipy_censored_data():
    censored = stats.CensoredData([1.0], left=[2.0], right=[3.0], interval=[[4.0, 5.0]])
    assert mf.LifeData(censored) == mf.LifeData.intervals([1, 0, 3, 4], [1, 2, np.inf, 5])


def test_the_data_are_a_private_copy():
    times = np.array([1.0, 2.0])
    data = mf.LifeData(times)
    times[0] = 9
    assert data.lower[0] == 1
    for copy in (data, pickle.loads(pickle.dumps(data))):
        assert not any(column.flags.writeable for column in (copy.lower, copy.upper, copy.count, copy.entry))


def test_weights_that_are_not_whole():
    times, failed, entry, count = [3, 5, 6, 9, 12], [1, 1, 0, 1, 1], [0, 0, 1, 4, 2], np.array([1, 2, 7, 3, 11])
    whole, tenths = (mf.LifeData(times, failed, count=count / share, entry=entry) for share in (1, 10))
    assert (tenths.units, tenths.failures, tenths.survivors) == (2.4, 1.7, 0.7)
    assert mf.fit(tenths, "weibull").loglik == pytest.approx(mf.fit(whole, "weibull").loglik / 10, rel=1e-9, abs=0)
    assert mf.kaplan_meier(tenths).survival == pytest.approx(mf.kaplan_meier(whole).survival, rel=1e-13, abs=0)
    assert mf.empirical_mrl(tenths).mrl(4) == pytest.approx(mf.empirical_mrl(whole).mrl(4), rel=1e-13, abs=0)


@pytest.mark.parametrize("method", [mf.plotting_positions, lambda data: mf.ks_test(mf.fit(data, "exponential"))])
def test_some_methods_need_whole_units(method):
    with pytest.raises(mf.DataError, match=r"needs whole units, but row 1 has a count of 2\.5"):
        method(mf.LifeData([3, 5, 9], count=[1, 2.5, 4]))


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"times": [1, -2]}, "row 1: time must be a finite age, zero or more, got -2"),
        ({"times": [1, 2, np.nan]}, "row 2: time .* got nan"),
        ({"times": [np.inf]}, "row 0: time .* got inf"),
        ({"times": [1, "4o"]}, "row 1: time must be a number, got '4o'"),
        ({"times": pd.Series([1, None], dtype="Int64")}, "row 1: time"),
        ({"times": [1, 2], "failed": [1, 2]}, "row 1: failed must be true or false"),
        ({"times": [1, 2], "failed": ["F", "Faild"]}, "row 1: failed must be .* got 'Faild'"),
        ({"times": [1, 2], "failed": [True, None]}, "row 1: failed must be .* got None"),
        ({"times": [1, 2, 3], "failed": [1, 0]}, "row 2: failed has 2 rows, but there are 3 ages"),
        ({"times": [1, 2], "count": [1, -0.5]}, "row 1: count must be a finite number, zero or more"),
        ({"times": [1, 2], "entry": [0, 3]}, "row 1: entry must not be after"),
        ({"times": [[1, 2]]}, "one column"),
        ({"times": []}, "no units"),
        ({"times": [1], "count": [0]}, "no units"),
    ],
)
def test_invalid_data_name_the_row(columns, message):
    with pytest.raises(mf.DataError, match=message):
        mf.LifeData(**columns)


def test_an_interval_must_not_end_before_it_starts():
    with pytest.raises(mf.DataError, match="row 1: upper must be at least lower"):
        mf.LifeData.intervals([1, 5], [2, 4])


def test_adopted_columns_are_not_copied():
    columns = [np.array([1.0, 2.0]), np.array([1.0, np.inf]), np.array([3.0, 4.0]), np.array([0.0, 1.0])]
    data = mf.LifeData._adopt(*columns)
    assert all(
        ours is given for ours, given in zip((data.lower, data.upper, data.count, data.entry), columns, strict=True)
    )
    assert data == mf.LifeData([1, 2], [1, 0], count=[3, 4], entry=[0, 1])
