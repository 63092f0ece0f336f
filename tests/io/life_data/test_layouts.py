"""Tables as other programs write them are read with no option and no warning."""

import datetime
from math import inf

import numpy as np
import pandas as pd
import polars as pl
import pytest

import mrlframe as mf
from life_files import rows, rows_of, stream
from mrlframe.io.life_data import reader
from mrlframe.io.life_data.options import Options

WHOLE = [(12, 12, 1), (30, inf, 1), (45, 45, 1)]
MIXED = [(0, 4, 1), (4, 9, 1), (7, 7, 1), (9, inf, 1)]


@pytest.mark.parametrize(
    "text",
    [
        "Cycles,Failure Mode\n12,Seal\n30,Censored\n45,Bearing\n",
        "Cycles,Cause\n12,A\n30,Still running\n45,A\n",
        "Cycles,Failure mode\n12,Seal\n30,None\n45,Bearing\n",
        "Cycles,Mode\n12,1\n30,Suspended\n45,2\n",
        "rownames,trt,time,status,karno,diagtime,age\n1,1,12,1,60,17,69\n2,1,30,0,70,5,64\n3,2,45,1,60,3,38\n",
        "age,futime,risk,status,weight loss\n60,12,9,1,3\n41,30,11,0,\n55,45,9,1,8\n",
        "id,start,stop,event,age\n1,0,12,1,-17.1\n2,0,30,0,3.8\n3,1,45,1,6.2\n",
        "Hours,Status,Qty,Number of earlier failures\n12,1,1,0\n30,0,1,1\n45,1,1,0\n",
        "event time,censoring code,number of events\n12,F,1\n30,C,1\n45,F,1\n",
        "Hours\tEvent\t\tCount\n12\tF\t1\n30\tS\t1\n45\tF\t1\n",
        "Hours\tEvent\tCount\n12\tF\t\t1\n30\tS\t1\n45\t\tF\t1\n",
        "Hours\t\tEvent\t\tCount\n12\t\tF\t\t1\n30\t\tS\t\t1\n45\t\tF\t\t1\n",
        "Hours Event Count\n12\tF\t1\n30\tS\t1\n45\tF\t1\n",
        "Hours\tEvent Count\n12\tF\t1\n30\tS\t1\n45\tF\t1\n",
        "Hours\tEvent\tCount\n12 F 1\n30 S 1\n45 F 1\n",
        "Hours, Event, Count\n12 F 1\n30 S 1\n45 F 1\n",
        "Run time;Status\n12:00;F\n30:00;S\n45:00:00;F\n",
        "Run time (mm:ss)\n12:00\n30:00+\n45:00\n",
        "Time,Hours,Status\n08:15,12,F\n17:40,30,S\n09:00,45,F\n",
    ],
)
def test_ages_and_a_status(text):
    assert rows(text) == WHOLE


@pytest.mark.parametrize(
    "text",
    [
        "Lower,Upper,Event\n4,4,2\n4,9,3\n7,7,1\n9,9,0\n",
        "time,time2,event\n4,NA,2\n4,9,3\n7,NA,1\n9,NA,0\n",
        "time1,time2,status\n4,1,2\n4,9,3\n7,1,1\n9,1,0\n",  # as R prints the matrix of a Surv object
        "left,right\n-1,4\n4,9\n7,7\n9,-1\n",
        "Thousands of Hours Lower,Thousands of Hours Upper,Censoring\n,4,Left\n4,9,Interval\n7,,Failed\n9,,Right\n",
        "Start of interval (days),End of interval (days)\n0,4\n4,9\n7,7\n9,\n",
        "HoursL\tHoursU\tEvent\n4\t4\tLeft\n4\t9\tInterval\n7\t7\tExact\n9\t9\tSuspended\n",
        "Alku,Loppu,Tila\n0,4,Left\n4,9,Interval\n7,7,Exact\n9,9,Censored\n",
    ],
)
def test_every_kind_of_censoring(text):
    assert rows(text) == MIXED


def test_codes_of_another_convention_are_named():
    text = "Lower,Upper,Event\n4,4,3\n4,9,4\n7,7,1\n9,9,2\n"
    with pytest.raises(mf.DataError, match="--failed 1 --survived 2 --left-censored 3 --interval-censored 4"):
        rows(text)
    assert rows(text, failed=1, survived=2, left_censored=3, interval_censored=4) == MIXED


@pytest.mark.parametrize("word", ["Scheduled", "Censord", "S", ""])
def test_a_mode_that_may_be_no_failure_is_asked_about(word):
    text = f"Cycles,Failure Mode\n12,Seal\n30,{word}\n45,Bearing\n50,Censored\n"
    with pytest.raises(mf.DataError, match=r"(?s)line 3.*--survived"):
        rows(text)
    assert rows(text, survived=word) == [*WHOLE, (50, inf, 1)]


@pytest.mark.parametrize(
    "names", ["hours,inspected,failed", "Age,Number tested,Number cracked", "t,Units shipped,Claims"]
)
def test_units_inspected_once(names):
    assert rows(f"{names}\n5,30,0\n12,41,3\n20,6,6\n") == [(0, 12, 3), (0, 20, 6), (5, inf, 30), (12, inf, 38)]


def test_units_that_are_inspected_again_are_not_counted_again():
    with pytest.raises(mf.DataError, match="falls by the failures"):
        rows("hours,inspected,failed\n5,30,2\n12,28,3\n20,25,6\n")
    with pytest.warns(UserWarning, match="running total"):
        rows("hours,inspected,failed\n5,30,2\n12,30,3\n20,30,6\n")
    with pytest.raises(mf.DataError, match="several rows"):
        rows("Shipped,Months in service,Returns\n500,1,3\n500,2,1\n500,3,5\n400,1,2\n")
    with pytest.raises(mf.DataError, match="units at risk"):
        rows("time,n.risk,n.event\n5,10,2\n7,8,3\n9,4,1\n")


def test_failures_among_a_number_of_units_are_taken_as_found_at_an_inspection():
    with pytest.warns(UserWarning, match="failed before their age"):
        assert rows("hours,Number failed,Number of units\n5,3,30\n") == [(0, 5, 3), (5, inf, 27)]


def test_the_number_of_events():
    assert rows("Lower,Upper,Number of events\n0,5,3\n5,9,0\n9,,20\n") == [(0, 5, 3), (9, inf, 20)]
    assert rows("Hours,Number of events\n5,3\n7,0\n9,2\n") == [(5, 5, 3), (9, 9, 2)]


@pytest.mark.parametrize(
    "names",
    ["failures,number of failures,right censored,number of right censored", "Failure time,Qty,Suspension time,Qty"],
)
def test_two_lists_with_a_count_each(names):
    assert rows(f"{names}\n10,1,30,4\n20,2,,\n") == [(10, 10, 1), (20, 20, 2), (30, inf, 4)]


def test_durations_take_the_unit_of_their_header():
    assert rows("Life (days)\n36:00:00\n") == [(1.5, 1.5, 1)]
    assert reader.read(stream("Life\n120:30\n"), Options()).account.time_unit == "hours"
    with pytest.warns(UserWarning, match="times of day"):
        assert rows("Time\n08:30\n") == [(8.5, 8.5, 1)]


def test_failures_at_age_zero():
    text = "Days,Status\n14,F\n0,F\n0,S\n"
    with pytest.warns(UserWarning, match=r"line 3: .*--failed-at-zero omit \(2 units, 1 failed"):
        assert rows(text) == [(0, 0, 1), (0, inf, 1), (14, 14, 1)]
    assert rows(text, failed_at_zero="keep") == [(0, 0, 1), (0, inf, 1), (14, 14, 1)]
    assert rows(text, failed_at_zero="omit") == [(0, inf, 1), (14, 14, 1)]
    assert rows(text, failed_at_zero=0.5) == [(0, 0.5, 1), (0, inf, 1), (14, 14, 1)]
    with pytest.raises(mf.ParameterError, match="failed_at_zero"):
        rows(text, failed_at_zero=0)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_html_is_named(encoding):
    with pytest.raises(mf.DataError, match="HTML"):
        rows("\n<HTML><table><tr><td>12</td></tr></table>".encode(encoding))


@pytest.mark.parametrize("frame", [dict, pd.DataFrame, pl.DataFrame])
@pytest.mark.parametrize(
    "columns",
    [
        {"Hours": [12, 30, 45], "Status": ["F", "S", "F"], "name": ["a", "b", "c"]},
        {"T": [12.0, 30.0, 45.0], "E": [True, False, True]},
        {"start": [12.0, 30.0, 45.0], "end": [12.0, None, 45.0]},
        {"life": [datetime.timedelta(hours=hours) for hours in (12, 30, 45)], "event": [1, 0, 1]},
        {
            "installed": [datetime.datetime(2024, 1, 1)] * 3,
            "removed": [datetime.datetime(2024, 1, 1) + datetime.timedelta(days) for days in (12, 30, 45)],
            "failed": ["yes", "no", "yes"],
        },
    ],
)
def test_frames(frame, columns):
    assert rows_of(mf.read_life_data(frame(columns))) == WHOLE


def test_a_frame_keeps_every_digit_and_counts_rows_from_zero():
    times = np.random.default_rng(0).weibull(0.2, 1000)
    assert mf.read_life_data({"time": times}) == mf.LifeData(times)
    assert rows_of(mf.read_life_data({"failures": [12, 45], "suspensions": [30]})) == WHOLE
    with pytest.raises(mf.DataError, match="row 1, column 'time': '-3'"):
        mf.read_life_data(pd.DataFrame({"time": [1, -3]}))
