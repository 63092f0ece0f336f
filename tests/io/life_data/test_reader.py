"""Each file is read to the rows that a person would read from it, or refused with the option that settles it."""

import datetime
from math import inf

import numpy as np
import pytest

import mrlframe as mf
from life_files import rows, rows_of, stream
from mrlframe.io.life_data import reader
from mrlframe.io.life_data.options import Options
from mrlframe.io.tables import source

PLAIN = [(120.5, 120.5, 1), (340, inf, 1), (1010.25, 1010.25, 1)]
WHOLE = [(12, 12, 1), (30, inf, 1), (45, 45, 1)]
FAILURES = [(12, 12, 1), (30, 30, 1), (45, 45, 1)]
MANY = 30_000
"""More rows than one block holds."""


@pytest.mark.parametrize(
    "text",
    [
        "time,status\n120.5,F\n340,S\n1010.25,F",
        " STATUS , Time (h) \r\n failed , 120.5\r\n\r\n,\r\nRUNNING,340\r\nFailure,1010.25\r\n",
        "time,status\r120.5,F\r340,C\r1010.25,F\r",
        "Pump test;\n;\nHours;Status\n120,5;F\n340;S\n1.010,25;F\n",
        "Hours;Status\n120,5;F\n340;S\n1\xa0010,25;F\n",
        "Hours;Status\n120.5;F\n340;S\n1'010.25;F\n",
        'Hours,Status\n120.5,F\n340,S\n"1,010.25",F\n',
        'Hours,Status\n"120,5",F\n340,S\n"1010,25",F\n',
        '"Hours" , "Status"\n"120.5" , "F" \n"340" , "S"\n"1010.25" , "F"',
        "sep=;\nHours;Status\n120.5;F\n340;S\n1010.25;F\n",
        "Hours|Status\n1.205e2|F\n3.4E+02|S\n1010.25|F\n",
        "Time, hours\tStatus\n120,5\tF\n340\tS\n1010,25\tF\n",
        "Exported,2024-01-05\nRows,3\n\nstatus,time\nF,120.5\nS,340\nF,1010.25\n",
        "Life test,\nTime,Status\nh,-\n120.5,F\n340,S\n1010.25,F\n",
        "time,status,notes\n120.5,F,a; b\n340,S,c; d\n1010.25,F,e; f\n",
        'time,status,notes\n120.5,F,"two\nlines"\n340,S,3" pipe\n1010.25,F,\n',
        "Laufzeit [h];Zustand\n120,5;ausgefallen\n340;läuft\n1010,25;Ausfall\n",
        "120.5,F\n340,S\n1010.25,F\n",
        "120.5\n340+\n1010.25\n",
        "120,5\n340 +\n1010,25\n",
        "Hours\n120,5\n340,0+\n1010,25\n",
        "Time to failure\n120.5\n340+\n1 010.25\n",
        "  Time (h)   Status\n  120.5   F\n  340     S\n 1010.25  F\n",
        "Time to failure    Status\n120.5   F\n340     S\n1010.25  F\n",
        "# time event\n1.205e+02 1.0e+00\n3.4e+02 0.0e+00\n1.01025e+03 1.0e+00\n",  # NumPy
        ",time,event\n0,120.5,True\n1,340.0,False\n2,1010.25,True\n",  # pandas
        '"","time","status"\n"1",120.5,1\n"2",340,0\n"3",1010.25,1\n',  # R, write.csv
        '"time" "status"\n"1" 120.5 1\n"2" 340 0\n"3" 1010.25 1\n',  # R, write.table
        '"time"\t"status"\n"4"\t120.5\t1\n"9"\t340\t0\n"11"\t1010.25\t1\n',  # the same, of a subset
        '"left","right"\n120.5,120.5\n340,NA\n1010.25,1010.25\n',  # R, interval2
        "C1\tC2-T\nTime\tCensor\n120.5\tF\n340\tC\n1010.25\tF\n",  # Minitab
        "Start,End\n120.5,120.5\n340,*\n1010.25,1010.25\n",
        "Time Low,Time High\n120.5,120.5\n340,.\n1010.25,1010.25\n",  # JMP
        '"State\nF or S",Time to F or S (Hr),Subset ID 1\nF,120.5,\nS,340,\nF,1010.25,\n',  # Weibull++
        "failures,suspensions\n120.5,340\n1010.25\n",
        "Time Suspended,Time Failed\n,120.5\n340,\nNA,1010.25\n",
        "Serial number,Temp (C),Model year,OperatingHours,is_censored\n7,80,2019,120.5,no\n9,80,2020,340,yes\n"
        "4,90,2020,1010.25,no\n",
        "Cycle count,Failure mode,Result\n120.5,wear,Failed\n340,,Suspended\n1010.25,leak,Failed\n",
        "Failure time,Censored\n120.5,0\n340,1\n1010.25,0\n",
        "No.,hours,state,status\n1,120.5,TX,F\n2,340,CA,S\n3,1010.25,TX,F\n",
    ],
)
def test_one_table_in_many_forms(text):
    assert rows(text) == PLAIN


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(encoding):
    text = "Hours\tStatus\tSite\r\n120,5\tF\tKöln\r\n340\tS\tKöln\r\n1\xa0010,25\tF\tGenève\r\n"
    reading = reader.read(stream(text.encode(encoding)), Options(), by="site")
    assert rows_of(reading.data) == PLAIN
    assert {name: rows_of(data) for name, data in reading.groups.items()} == {"Köln": PLAIN[:2], "Genève": PLAIN[2:]}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("12 30+ 45 50", [*WHOLE, (50, 50, 1)]),
        ("1.234\n2.567\n", [(1.234, 1.234, 1), (2.567, 2.567, 1)]),
        ("hours,Failure date\n12,2024-01-02\n30,2024-01-05\n45,2024-03-01\n", FAILURES),
        ("Load cycles,Censor (1 = censored)\n12,0\n30,1\n45,0\n", WHOLE),
        ("time,status (0 = failed)\n12,0\n30,1\n45,0\n", WHOLE),
        ("Suspensions\n12\n30\n", [(12, inf, 1), (30, inf, 1)]),
        ("Running hours\n12\n30\n45\n", FAILURES),
        ("time,status,qty\n5,Left,2\n5,Right,3\n,,0\n", [(0, 5, 2), (5, inf, 3)]),
        ("lower,upper,n\n*,5,2\n5,9,1\n9,inf,3\n9,,4\n", [(0, 5, 2), (5, 9, 1), (9, inf, 3), (9, inf, 4)]),
        (
            "Number in State,Last Inspected,State F or S,State End Time\n2,0,F,5\n1,5,F,9\n3,5,S,9\n",
            [(0, 5, 2), (5, 9, 1), (9, inf, 3)],
        ),
        ("hours,group\n12,Failed\n30,Suspended\n45,Failed\n", WHOLE),
        ("hours,count\n12,1\n30,2\n45,3\n", [(12, 12, 1), (30, 30, 2), (45, 45, 3)]),
        ("Initial diameter,hours\n3,12\n4,30\n9,45\n", FAILURES),
        ("T,E\n12,1\n30,0\n45,1\n", WHOLE),
        ("time,Delta\n12,1\n30,0\n45,1\n", WHOLE),
        ("time,Delta\n12,0.3\n30,7\n45,1\n", FAILURES),
        ("Cycles,Runout\n12,no\n30,yes\n45,no\n", WHOLE),
        ("time,Pass/Fail\n12,F\n30,P\n45,F\n", WHOLE),
        ("time,failed,censored\n12,1,0\n30,0,1\n45,1,0\n", WHOLE),
        ("Failure number,Hours\n1,12\n2,30\n3,45\n", FAILURES),
        ("Time to failure,Repair time,Supplier\n12,1,F\n30,5,S\n45,3,C\n", FAILURES),
        ("time,weight\n12,3\n30,1\n", [(12, 12, 3), (30, 30, 1)]),
        ("Hours,Number failed\n12,3\n30,1\n", [(12, 12, 3), (30, 30, 1)]),
        ("start,end,failures\n0,5,3\n5,9,0\n", [(0, 5, 3)]),
        ("time,event,censored\n12,yes,no\n30,no,yes\n45,yes,no\n", WHOLE),
        ("time,Censoring\n12,None\n30,Right\n45,none\n", WHOLE),
        ("Last Inspected,Time to F or S,State F or S\n2,5,F\n5,9,S\n", [(2, 5, 1), (9, inf, 1)]),
        ("S/N,Hours\n1001,12\n1005,30\n1007,45\n", FAILURES),
        ("Month;Failures;Suspensions\n5;7;1 200\n", [(5, 5, 7), (5, inf, 1200)]),
        ("Pump 7\n12\n30\n45\n", FAILURES),
        ("unit,failures\na,12\nb,30\nc,45\n", FAILURES),
        ("id,hours,batch\n1,12,1\n2,30,2\n3,45,1\n", FAILURES),
    ],
)
def test_layouts(text, expected):
    assert rows(text) == expected


@pytest.mark.parametrize(
    "names",
    [
        "t1,t2",
        "Inspection start,Inspection end",
        "Min,Max",
        "Last good,First bad",
        "Previous inspection,Inspection",
        "Last Inspection,Failure found",
    ],
)
def test_names_for_the_ends_of_an_interval(names):
    assert rows(f"{names}\n0,5\n5,9\n9,\n") == [(0, 5, 1), (5, 9, 1), (9, inf, 1)]


@pytest.mark.parametrize(
    "text",
    [
        "time,failed,suspended\n5,2,0\n7,0,0\n9,3,1\n12,0,10\n",
        "Number censored;Hours;No. of failures\n;5;2\n1;9;3\n10;12;\n",
        "Time,F,S\n5,2,0\n9,3,1\n12,0,10\n",
        "Month,Failures,Suspensions\n5,2,0\n9,3,1\n12,0,10\n",
        "time,n.risk,n.event,n.censor\n5,16,2,0\n9,14,3,1\n12,10,0,10\n",  # R, survfit
    ],
)
def test_life_tables(text):
    assert rows(text) == [(5, 5, 2), (9, 9, 3), (9, inf, 1), (12, inf, 10)]


def test_a_life_table_of_intervals():
    with pytest.warns(UserWarning, match="until its end"):
        found = rows("Start,End,Failures,Suspensions\n0,5,2,0\n5,9,3,1\n9,,0,10\n")
    assert found == [(0, 5, 2), (5, 9, 3), (9, inf, 1), (9, inf, 10)]


def test_the_groups_of_a_life_table():
    reading = reader.read(stream("lot,time,failed,suspended\nA,5,2,4\nB,9,3,0\n"), Options(), by="lot")
    assert [rows_of(data) for data in reading.groups.values()] == [[(5, 5, 2), (5, inf, 4)], [(9, 9, 3)]]


def test_what_is_assumed_or_left_out_comes_with_a_warning():
    with pytest.warns(UserWarning, match="6,700 was taken to mark thousands"):
        assert rows('miles,status\n"6,700",F\n') == [(6700, 6700, 1)]
    with pytest.warns(UserWarning, match="installed after"):
        assert rows("installed,removed\n2024-01-01,\n2024-03-01,\n", as_of="2024-01-03") == [(2, inf, 1)]


@pytest.mark.parametrize(
    ("name", "unit"),
    [("Time (h)", "hours"), ("time_s", "seconds"), ("AgeInDays", "days"), ("Time to F or S", None), ("life", None),
     ("Hours (thousands)", "thousands hours"), ("Life [1000 km]", "1000 km")],
)  # fmt: skip
def test_time_unit(name, unit):
    assert reader.read(stream(f"{name},status\n12,F\n"), Options()).account.time_unit == unit


def test_grouping_by_the_status_does_not_hide_it():
    reading = reader.read(stream("time,event\n12,1\n30,0\n45,1\n"), Options(), by="event")
    assert rows_of(reading.data) == WHOLE


def test_entry_ages():
    data = mf.read_life_data(stream("Exit age,event,Age at entry\n12,1,\n30,0,10\n"))
    assert data == mf.LifeData([12, 30], [1, 0], entry=[0, 10])
    assert data == mf.read_life_data(stream("start,stop,event\n0,12,1\n10,30,0\n"))  # R, counting process


@pytest.mark.parametrize(
    ("text", "flag", "options", "expected"),
    [
        ("time,status\n12,2\n30,1\n45,2\n", "--failed", {"failed": 2}, WHOLE),
        ("time,censor\n12,0\n30,1\n45,0\n", "--failed", {"failed": "0"}, WHOLE),
        ("time,cens\n12,1.0\n30,0.0\n45,1.0\n", "--failed", {"failed": 1}, WHOLE),
        ("x,c\n12,0\n30,1\n45,0\n", "--failed", {"survived": 1}, WHOLE),
        ("time,Censoring status\n12,true\n30,false\n45,true\n", "--failed", {"failed": True}, WHOLE),
        ("time,status (0 = gone)\n12,0\n30,1\n45,0\n", "--failed", {"failed": 0}, WHOLE),
        ("time,not failed\n12,0\n30,1\n45,0\n", "--failed", {"failed": 0}, WHOLE),
        ("time,status\n12,kaput\n30,fine\n45,kaput\n", "--failed", {"failed": "KAPUT"}, WHOLE),
        ("time,status\n12,F\n30,\n45,F\n", "--survived", {"survived": ""}, WHOLE),
        ("time,Outcome\n12,bad\n30,good\n45,bad\n", "--status-column", {"failed": "bad"}, WHOLE),
        (
            "Aika,Tila\n12,vika\n30,ehjä\n45,vika\n50,vika\n",
            "--status-column",
            {"failed": "vika"},
            [*WHOLE, (50, 50, 1)],
        ),
        ("time,#\n12,2\n30,2\n", "--count-column", {"count_column": 2}, [(12, 12, 2), (30, 30, 2)]),
        ("hours,failures\n5,2\n9,3\n", "--count-column", {"count_column": 2}, [(5, 5, 2), (9, 9, 3)]),
        ("time,\n12,\n30,+\n45,\n", "--status-column", {"status_column": 2, "failed": ""}, WHOLE),
        ("time,note\n12,\n30,suspended at the end\n45,\n", "--status-column", {"ignore": "note"}, FAILURES),
        ("Number,time\n1001,12\n1002,30\n1007,45\n", "--count-column", {"ignore": 1}, FAILURES),
        ("Low,High,Cycles\n1,2,12\n1,3,30\n1,4,45\n", "--time-column", {"time_column": 3, "ignore": 1}, FAILURES),
        ("Last inspection,Age\n2,5\n", "--lower-column", {"lower_column": 1}, [(2, 5, 1)]),
        ("Date,Failures,Suspensions\n2020-01-01,7,3\n", "--ignore", {"ignore": 1}, [(3, inf, 1), (7, 7, 1)]),
        ("time,Result\n12,1\n30,0\n45,1\n", "--failed", {"failed": 1}, WHOLE),
        ("Failure year\n2001\n", "calendar", {"time_column": 1}, [(2001, 2001, 1)]),
        ("time,unit\n12,h\n30,days\n45,h\n", "different units", {"ignore": "unit"}, FAILURES),
        ("z,failures,suspensions\n5,2,3\n", "--time-column", {"time_column": "z"}, [(5, 5, 2), (5, inf, 3)]),
        ("z,failures,suspensions\n5,7,3\n", "--ignore", {"ignore": "z"}, [(3, inf, 1), (7, 7, 1)]),
        ("inspection,failed,suspended\n5,2,3\n", "--time-column", {"time_column": 1}, [(5, 5, 2), (5, inf, 3)]),
        ("time,at risk,failed,censored\n5,9,2,3\n", "--ignore", {"ignore": 2}, [(5, 5, 2), (5, inf, 3)]),
        (
            "time,failed,survivors\n5,1,8\n9,3,4\n",
            "--suspensions-column",
            {"time_column": 1, "suspensions_column": 3},
            [(5, 5, 1), (5, inf, 8), (9, 9, 3), (9, inf, 4)],
        ),
        ("time,z\n12,1\n30,0\n45,1\n", "--status-column", {"failed": 1}, WHOLE),
        ("time,z\n12,1\n30,0\n45,1\n", "--ignore", {"ignore": "z"}, FAILURES),
        ("time,side\n12,Left\n30,Right\n45,Left\n", "--ignore", {"ignore": [2]}, FAILURES),
        (
            "time,cause\n12,A\n30,\n45,B\n",
            "--status-column",
            {"status_column": "cause", "survived": "", "failed": ["A", "B"]},
            WHOLE,
        ),
        ("time,failed,censored\n12,1,0\n30,0,0\n45,1,0\n", "--status-column", {"status_column": "failed"}, WHOLE),
        ("hours,Miles (mi)\n1,12\n2,30\n3,45\n", "--time-column", {"time_column": "miles"}, FAILURES),
        ("12,1\n30,0\n45,1\n", "--status-column", {"failed": 1}, WHOLE),
        ("12,3\n30,5\n", "--count-column", {"count_column": 2}, [(12, 12, 3), (30, 30, 5)]),
        ("12,5\n30,5\n", "--decimal", {"decimal": ","}, [(12.5, 12.5, 1), (30.5, 30.5, 1)]),
        ("time,weight\n12,3\n30,5\n", "--count-column", {"count_column": "weight"}, [(12, 12, 3), (30, 30, 5)]),
        ("km;status\n1.234;F\n850;S\n", "--decimal", {"decimal": ","}, [(850, inf, 1), (1234, 1234, 1)]),
        ("km\tstatus\n1,234\tF\n", "--decimal", {"decimal": ","}, [(1.234, 1.234, 1)]),
        ("km\n850\n1.234\n", "--decimal", {"decimal": "."}, [(1.234, 1.234, 1), (850, 850, 1)]),
        ("Failure time\n6 700\n", "--separator", {"separator": "none"}, [(6700, 6700, 1)]),
        ("start,end,event\n2,12,1\n3,30,0\n0,45,1\n", "--entry-column", {"entry_column": "start"}, WHOLE),
        ("installed,removed\n01/02/2024,01/03/2024\n", "--date-order", {"date_order": "dmy"}, [(29, 29, 1)]),
        ("installed,removed\n01/02/2024,01/03/2024\n", "--date-order", {"date_order": "mdy"}, [(1, 1, 1)]),
        ("installed,removed\n2024-01-01,\n", "--as-of", {"as_of": datetime.date(2024, 2, 1)}, [(31, inf, 1)]),
        (
            "installed,removed,hours\n2024-01-01,,5\n2024-01-01,2024-01-03,7\n",
            "--removed-column",
            {"as_of": "2024-02-01"},
            [(2, 2, 1), (31, inf, 1)],
        ),
    ],
)
def test_an_ambiguous_file_is_refused_until_an_option_settles_it(text, flag, options, expected):
    with pytest.raises(mf.DataError, match=flag):
        rows(text)
    assert rows(text, **options) == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("time,status\n", "no rows"),
        ("time,status\n12,\n30,\n", "--status-column"),
        ("time,note\n" + "1,a\n" * 400 + "12,a,b\n30\n", "line 402.*3 cells"),
        ("time,qty\n12,\n30,\n", "--ignore qty"),
        ("time,qty\n5,0\n", "no units"),
        ("title\n\ntime,status\n12,F\n\n4o,F\n", "line 6, column 'time': '4o' is not a number"),
        ('time,note\n12,"a\nb"\n4o,c\n30,d\n', "line 4.*'4o'"),
        ("4o\n12\n30\n", "line 1.*'4o'"),
        ("n/a\n12\n30\n", "line 1.*'n/a'"),
        ("12\nbroken\n30\n", "line 2.*'broken'"),
        ("twelve,F\n30,F\n45,S\n", "line 1.*'twelve'"),
        ("a,12,F\nid,time,status\nb,30,F\nc,40,S\n", "line 2|header|might hold"),
        ("time,status\n12,F\ntime,status\n30,S\n", "line 3"),
        ("time,status\n12,F\n,S\n", "line 3.*empty cell"),
        ("time\n12\nNaN\n", "line 3.*'NaN'"),
        ("time\n12\n1e999\n", "line 3.*'1e999'"),
        ("time\n12\n1_000\n", "line 3.*'1_000'"),
        ("time\n12\n-30\n", "line 3.*'-30'"),
        ("time;status\n12,5;F\n30.5;F\n", "line 3.*'30.5'.*decimal comma"),
        ("time,status\n12,F\n30,S\n45,Faild\n", "line 4.*'Faild'"),
        ("time,status\n12+,F\n", "line 2.*contradicts"),
        ("time,status\n12,Interval\n", "line 2.*start and end"),
        ("time,status\n120,5,F\n340,0,S\n", "line 2|no column|header"),
        ("time,count\n12,2.5\n", "line 2.*'2.5' is not a count"),
        ("time,failed,suspended\n5,2,0\n9,4o,1\n12,3,0\n", "line 3.*'4o'"),
        ("start,end,failed,suspended\n0,5,2,0\n5,,3,1\n", "line 3.*no end"),
        ("time,entry\n12,13\n", "line 2.*'13' is after"),
        ("time (h),entry (days)\n12,3\n", "different units"),
        ("start,end\n5,4\n", "line 2.*before the start"),
        ("start,end\n1,2\n*,*\n", "line 3.*both ends"),
        ("id,failures,suspensions\na,12,30\nb,,\n", "line 3.*neither"),
        ("failures,suspensions\nNaN,30\n12,40\n", "line 2.*'NaN' is a hole"),
        ("failure time,censoring time\n12,50\n,50\n30,50\n", "line 3.*is a hole"),
        ("Install date,Removal date\n44270,44581\n", "line 2.*format the column as dates"),
        ("pump,hours\na,12\nb,30\nTotal,42\n", "line 4.*summary"),
        ('time,note\n12,"open\n30,x\n', "line 2: a quote"),
        ("time status n\n12 F 1\n30 2\n", "line 3"),
        ("installed,removed\n2024-02-30,2024-03-01\n", "line 2.*'2024-02-30' is not a date"),
        ("installed,removed\n2020-01-01,1 Junk 2020\n2020-01-01,1 June 2020\n", "line 2.*'1 Junk 2020' is not a date"),
        ("installed,removed\n2020-01-01,2020-02-01 13:00:00 am\n", "line 2.* is not a date"),
        ("installed,removed\n2020-01-01,2020-02-01 11:00:99\n", "line 2.* is not a date"),
        pytest.param("time,note\n" + "1,a\n" * 400 + f'2,"{"x" * 200_000}"\n', "line 402: a cell has over", id="long"),
        ("installed,removed\n2024-03-02,2024-03-01\n", "line 2.*before the date"),
        ("installed,removed\n13/01/2024,01/14/2024\n", "line 2.*'01/14/2024' is not a date in the order dmy"),
        ("installed,removed,status\n2024-03-02,,F\n", "line 2.*no date"),
        (b"\x1f\x8b\x08\x00", "compressed"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", "neither text nor a workbook"),
        (b"PK\x03\x04broken", "not a workbook"),
    ],
)
def test_faults_are_located(content, message):
    with pytest.raises(mf.DataError, match=message):
        rows(content)


def test_a_word_for_failure_does_not_become_a_survivor_by_omission():
    with pytest.raises(mf.DataError, match=r"line 3.*no stated meaning"):
        rows("time,status\n12,Failure\n30,Failed\n", failed="Failure")
    assert rows("time,event\n12,T\n30,F\n45,T\n", failed="T") == WHOLE


def test_a_third_code_is_not_guessed():
    text = "time,status\n12,2\n30,1\n45,0\n"
    with pytest.raises(mf.DataError, match=r"line 4.*\n  --survived 0 --survived 1 .3 units, 1 failed"):
        rows(text, failed=2)
    assert rows(text, failed=[2, 0]) == WHOLE


@pytest.mark.parametrize(
    "options",
    [{"decimal": ";"}, {"date_order": "dym"}, {"encoding": "hex"}, {"separator": "ab"}, {"failed": 1, "survived": 1.0}],
)
def test_bad_options(options):
    with pytest.raises(mf.ParameterError):
        rows("time,status\n12,1\n", **options)


@pytest.mark.parametrize("options", [{"failed": 1}, {"as_of": "2024-01-01"}, {"sheet": 1}, {"time_column": "age"}])
def test_an_option_is_never_passed_over(options):
    with pytest.raises(mf.DataError):
        rows("time\n12\n", **options)


@pytest.mark.parametrize(
    "form",
    ["%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%m/%d/%Y", "%d/%m/%y", "%d-%b-%y", "%d%b%Y", "%B %d, %Y", "%Y%m%d",
     "%Y-%m-%dT00:00:00Z", "%m/%d/%Y 12:00 AM"],
)  # fmt: skip
def test_dates(form):
    def day(number):
        return "" if number is None else f"{datetime.date(2024, 1, 2) + datetime.timedelta(number):{form}}"

    spells = [(0, 20), (1, None), (2, 100), (3, 101), (101, None)]
    text = "Install date;Removal date\n" + "".join(f"{day(a)};{day(b)}\n" for a, b in spells)
    reading = reader.read(stream(text), Options(as_of="2024-04-11"))
    assert rows_of(reading.data) == [(20, 20, 1), (97, inf, 1), (98, 98, 1), (99, inf, 1)]
    assert (reading.account.time_unit, reading.account.skipped) == ("days", {"not_yet_installed": 1})


def test_a_removal_during_the_last_day_is_not_after_it():
    text = "installed,removed\n2024-01-01 06:00+02:00,2024-01-03 16:00\n"
    assert rows(text, as_of="2024-01-03") == [(2.5, 2.5, 1)]


def test_the_last_line_can_settle_the_first():
    assert rows("km;status\n" + "1.234;F\n" * MANY + "12,5;S\n")[-1] == (1234, 1234, 1)
    text = "installed,removed\n" + "01/02/2024,01/03/2024\n" * MANY + "13/01/2024,14/01/2024\n"
    assert rows(text)[-1] == (29, 29, 1)


def test_lines_are_counted_across_blocks():
    with pytest.raises(mf.DataError, match=f"line {MANY + 5},"):
        rows('time,note\n1,"a\r\nb"\n\n' + "12,x\n" * MANY + "4o,x\n")


def test_a_quoted_cell_may_straddle_two_blocks():
    assert len(rows("time,note\n1,x\n" + '12,"a\n30,b"\n' * 6000, ignore="note")) == 6001


def test_every_digit_survives():
    rng = np.random.default_rng(0)
    times, failed, count = 10 ** rng.uniform(-9, 9, MANY), rng.integers(2, size=MANY), rng.integers(1, 300, MANY)
    lines = (f"{n};{t!r};{f}\n" for t, f, n in zip(times.tolist(), failed, count, strict=True))
    text = "count;time;event\n" + "".join(lines).replace(".", ",")
    assert mf.read_life_data(stream(text)) == mf.LifeData(times, failed, count=count)


@pytest.mark.parametrize("limit", ["MOST_LINES", "MOST_BYTES"])
def test_size_limit(limit, monkeypatch, tmp_path):
    monkeypatch.setattr(source, limit, 10)
    (path := tmp_path / "long.txt").write_text("12\n" * 11)
    for given in (path, stream(path.read_text())):
        with pytest.raises(mf.DataError, match="over the limit"):
            mf.read_life_data(given)


def test_further_columns_follow_the_rows_of_the_data():
    text = "Hours;Qty;Age;Site;Cause\n12;1;1,5;A;wear\n20;0;2;B;wear\n\n30;2;;NA;\n45;1;3; C ;0\n"
    reading = reader.read(stream(text), Options(), keep=["age", "site"], mode="cause")
    assert reading.data == mf.LifeData([12, 30, 45], [1, 0, 0], count=[1, 2, 1])
    np.testing.assert_array_equal(reading.kept["age"], [1.5, np.nan, 3])
    assert (reading.kept["site"].tolist(), reading.modes.tolist()) == (["A", "", "C"], ["wear", "", "0"])
    assert (reading.lines.tolist(), reading.account.unused) == ([2, 5, 6], ())


def test_counts_are_whole_unless_they_are_called_weights():
    with pytest.raises(mf.DataError, match="--weight-column"):
        rows("time;count\n12;2,5\n")
    assert rows("time;count\n12;2,5\n", weight_column="count") == [(12, 12, 2.5)]
