"""One set of warranty returns in the layouts of Minitab, JMP, Weibull++ and home-made sheets."""

from math import inf

import pytest

import mrlframe as mf
from life_files import rows, rows_of, stream
from mrlframe.io.life_data import reader
from mrlframe.io.life_data.options import Options
from mrlframe.io.life_data.rows import RowDecoder
from mrlframe.io.tables.table import open_table

# Cohorts of 500, 400 and 300, of which 3, 1, 6; 2, 5; and 4 came back in their successive periods.
RETURNS = sorted(
    [(0, 1, 3), (1, 2, 1), (2, 3, 6), (0, 1, 2), (1, 2, 5), (0, 1, 4), (3, inf, 490), (2, inf, 393), (1, inf, 296)]
)
BY_AGE = ("500,3,1,6", "400,2,5,", "300,4,,")
BY_CALENDAR = ("500,3,1,6", "400,,2,5", "300,,,4")


def chart(header, labels, body):
    return "\n".join([header, *(f"{label},{row}" for label, row in zip(labels.split("|"), body, strict=True))]) + "\n"


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        (chart("Ship month,Quantity,Month 1,Month 2,Month 3", "2024-01|2024-02|2024-03", BY_AGE), "months"),
        (chart("Lot,Shipped,1,2,3", "A|B|C", BY_AGE), None),
        (chart("Built,Sold,0,1,2", "Nov 2023|Dec 2023|Jan 2024", BY_AGE), "months"),
        (chart("Lot,Units,1 MIS,2 MIS,3 MIS", "A|B|C", BY_AGE), None),
        (chart("Erä,Myyty,K1,K2,K3", "A|B|C", BY_AGE), None),
        (chart("Sold Month,Sold Quantity,Dec-23,Jan-24,Feb-24", "Nov-23|Dec-23|Jan-24", BY_CALENDAR), "months"),
        (chart("Month,Shipped,2024-01,2024-02,2024-03", "2024-01|2024-02|2024-03", BY_CALENDAR), "months"),
        (chart("Period,Quantity In-Service,Dec,Jan,Feb", "Nov|Dec|Jan", BY_CALENDAR), "months"),
        (chart(",Sales,02/01/2024,03/01/2024,04/01/2024", "01/01/2024|02/01/2024|03/01/2024", BY_CALENDAR), "months"),
        (chart("Year,Shipped,Returned 2011,Returned 2012,Returned 2013", "2010|2011|2012", BY_CALENDAR), "years"),
        (chart("Lot,Shipped,Month 1,Month 2,Month 3", "1|2|3", BY_CALENDAR), "months"),
        ("Ship,Month1,Month2,Month3\n" + "\n".join(BY_CALENDAR), "months"),
        ("Lot,Sold,Feb 2024,Mar 2024,Apr 2024\nJan 2024,500,3,1,6\nFeb 2024,400,0,2,5\nMar 2024,300,0,0,4", "months"),
        ("Returns\n\nLot,Sold,M1,M2,M3,Total\nA,500,3,1,6,10\nB,400,2,5,,7\nC,300,4,,,4\nTotal,1200,9,6,6,21", None),
        ("Lot,Sold,Cum 1,Cum 2,Cum 3\nA,500,3,4,10\nB,400,2,7,\nC,300,4,,", None),
        ("Shipped 2010,Shipped 2011,Shipped 2012\n500,400,300\n3,2,4\n1,5,\n6,,", "years"),
    ],
)
def test_one_chart_in_many_forms(text, unit):
    reading = reader.read(stream(text), Options())
    assert (rows_of(reading.data), reading.account.time_unit, reading.account.warnings) == (RETURNS, unit, ())


def test_periods_of_several_months():
    found = rows("Lot,Sold,0-3,4-6\nA,50,1,2\nB,40,3,\n")
    assert found == [(0, 3, 1), (0, 3, 3), (3, 6, 2), (3, inf, 37), (6, inf, 47)]


@pytest.mark.parametrize("body", [("500,3,1,6", "400,2,5,0", "300,4,0,0"), ("500,3,1,6", "400,0,2,5", "300,0,0,4")])
def test_a_corner_of_zeros_was_not_observed(body):
    with pytest.warns(UserWarning, match="corner"):
        assert rows(chart("Lot,Sold,Month 1,Month 2,Month 3", "A|B|C", body)) == RETURNS


def test_empty_cells_that_may_be_zeros_get_a_warning():
    with pytest.warns(UserWarning, match="taken as no returns"):
        found = rows("Lot,Sold,Feb,Mar,Apr\nJan,50,,1,\nFeb,40,,,2\n")
    assert found == [(1, 2, 1), (1, 2, 2), (2, inf, 38), (3, inf, 49)]
    with pytest.warns(UserWarning, match="not yet observed"):
        rows("Lot,Sold,M1,M2,M3\nA,50,1,,\nB,40,1,2,3\nC,40,2,1,\n")


def test_one_row_for_each_cohort():
    expected = [(0, 1, 4), (0, 2, 7), (0, 3, 10), (1, inf, 296), (2, inf, 393), (3, inf, 490)]
    assert rows("Cohort,Months in service,Units,Returns\nA,3,500,10\nB,2,400,7\nC,1,300,4\n") == expected
    text = "Ship month,Shipped,Returned\n2024-01,500,10\n2024-02,400,7\n2024-03,300,4\n"
    assert rows(text, as_of="2024-03-31") == expected
    with pytest.warns(UserWarning, match="--as-of 2024-03-31"):
        assert rows(text) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Lot,Sold,M1,M2\nA,50,1,2\nB,50,1,2\nC,5,9,\n", "line 4.*fewer than"),
        ("Lot,Sold,M1,M2\nA,50,1,2\nB,50,1,2\nC,50,4o,\n", "line 4.*'4o'"),
        ("Lot,Sold,Feb,Mar,Apr\nJan,50,1,2,1\nApr,40,1,,\n", "line 3.*before the cohort"),
        ("Lot,Sold,May,Jun\nJan,50,1,2\nApr,40,1,3\n", "line 2.*earlier returns"),
    ],
)
def test_faults_are_located(text, message):
    with pytest.raises(mf.DataError, match=message):
        rows(text)


def test_numbered_covariates_make_no_chart():
    assert rows("hours,count,x1,x2\n12,40,15,\n30,50,12,35\n") == [(12, 12, 40), (30, 30, 50)]
    assert rows("Time 1,Time 2,Count\n0,5,20\n5,,30\n") == [(0, 5, 20), (5, inf, 30)]


def test_as_a_fleet_a_chart_gives_the_units_still_out():
    with open_table(stream(chart("Lot,Shipped,1,2,3", "A|B|C", BY_AGE)), Options(), limited=False) as table:
        decoder = RowDecoder(table, Options(), fleet=True)
        (block,) = decoder.blocks()
        assert (decoder.counts(block).tolist(), decoder.spans(block).lower.tolist()) == ([490, 393, 296], [3, 2, 1])
