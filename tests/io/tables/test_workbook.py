"""Sheets are read as they look in a spreadsheet."""

import datetime
import io
import re
import sys
import zipfile
from math import inf

import openpyxl
import pytest

import mrlframe as mf
from life_files import rows

SHEET = "xl/worksheets/sheet2.xml"


def workbook(edit=None, **sheets):
    book = openpyxl.Workbook()
    for name, content in sheets.items():
        sheet = book.create_sheet(name)
        for row in content:
            sheet.append(row)
    if edit:
        edit(book)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def test_workbook():
    table = [[], [None, "Pump test"], [None, "Hours", "Failed"], [None, 1.234, True], [None, "340", False]]
    assert rows(workbook(Notes=[["Read me"]], Data=table)) == [(1.234, 1.234, 1), (340, inf, 1)]
    with pytest.raises(mf.DataError, match=r"line 6.*'1,234'.*--decimal"):
        rows(workbook(Data=[*table, [None, "1,234", True]]))


def test_an_error_in_a_sheet_is_not_an_open_end():
    with pytest.raises(mf.DataError, match=r"line 3.*#DIV/0!"):
        rows(workbook(Data=[[None, "start", "end", "note"], [None, 1, 2, "#N/A"], [None, 3, "#DIV/0!"]]))


def test_sheets_are_chosen_by_name_or_number():
    dated = [["installed", "removed"], [datetime.date(2024, 1, 2), datetime.datetime(2024, 1, 3, 12)]]
    book = workbook(A=[["time"], [12]], B=dated)
    with pytest.raises(mf.DataError, match="--sheet"):
        rows(book)
    assert rows(book, sheet="b") == rows(book, sheet=3) == [(1.5, 1.5, 1)]


def test_a_workbook_names_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(mf.MissingExtraError, match="excel"):
        rows(workbook(A=[[1]]))


def rewritten(content, change):
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(saved := io.BytesIO(), "w") as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name).decode()) if name == SHEET else old.read(name))
    return saved.getvalue()


@pytest.mark.parametrize(
    "change",
    [
        lambda xml: re.sub(r"<(/?)(\w)", r"<\1x:\2", xml).replace("xmlns=", "xmlns:x="),
        lambda xml: xml.replace("<v>", "\n  <v>").replace('t="e"', "t='e'"),
        lambda xml: re.sub(r' r="\w+"', "", xml),
    ],
    ids=["prefixed", "indented", "unnumbered"],
)
def test_an_error_is_found_however_the_xml_is_written(change):
    with pytest.raises(mf.DataError, match=r"line 3.*#N/A"):
        rows(rewritten(workbook(A=[["start", "end"], [1, 2], [3, "#N/A"]]), change))


def test_a_formula_needs_its_value():
    book = workbook(A=[["start", "end"], [1, 2], [3, "=A3+1"]])
    with pytest.raises(mf.DataError, match=r"line 3.*UNCALCULATED"):
        rows(book)
    assert rows(rewritten(book, lambda xml: re.sub("<v ?/>|<v></v>", "<v>4</v>", xml))) == [(1, 2, 1), (3, 4, 1)]


def test_merged_cells():
    def merge(book):
        for cells in ("A1:C1", "A2:A3", "B4:B5", "A6:B6"):
            book["A"].merge_cells(cells)

    table = [["Pump test"], ["start", "end"], [], [0, 10], [5], [7], [9]]
    assert rows(workbook(merge, A=table)) == [(0, 10, 1), (5, 10, 1), (7, 7, 1), (9, inf, 1)]


@pytest.mark.parametrize("name", ["Run time", "Käyttö"])
def test_duration_cells(name):
    table = [[name, "Status"], [datetime.timedelta(hours=120.5), "F"], [datetime.timedelta(hours=3.75), "S"]]
    assert rows(workbook(A=table)) == [(3.75, inf, 1), (120.5, 120.5, 1)]


def test_a_hidden_sheet_is_no_rival():
    book = workbook(lambda book: setattr(book["A"], "sheet_state", "veryHidden"), A=[[5]], B=[[12]])
    assert (rows(book), rows(book, sheet="A")) == ([(12, 12, 1)], [(5, 5, 1)])


def test_a_stray_far_cell_is_named():
    with pytest.raises(mf.DataError, match="as far as CP1048576"):
        rows(workbook(lambda book: book["A"].cell(1_048_576, 94, "x"), A=[["time"], [12]]))


def test_a_damaged_sheet_is_a_data_error():
    with pytest.raises(mf.DataError, match="not a workbook that can be read"):
        rows(rewritten(workbook(A=[["time"], [12]]), lambda xml: xml[:-60]))


def ods(*body):
    """Return an OpenDocument sheet of intervals. A number stands for its cell."""
    number = '<table:table-cell office:value-type="float" office:value="{}"/>'
    word = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    lines = [
        word.format("start") + word.format("end"),
        *(re.sub(r"#(\d+)", lambda m: number.format(m[1]), x) for x in body),
    ]
    table = "".join(
        line if line.startswith("<table:table-row") else f"<table:table-row>{line}</table:table-row>" for line in lines
    )
    with zipfile.ZipFile(saved := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f'<office:body><table:table table:name="A">{table}</table:table></office:body>')
    return saved.getvalue()


def test_open_document_sheets():
    merged = '<table:table-cell office:value-type="float" office:value="9" table:number-rows-spanned="2"/>'
    assert rows(ods(f"#1{merged}", "#2<table:covered-table-cell/>")) == [(1, 9, 1), (2, 9, 1)]
    with pytest.raises(mf.DataError, match=r"line 3.*#ERROR"):
        rows(ods("#1#2", '#3<table:table-cell calcext:value-type="error"/>'))
    gap = '<table:table-row table:number-rows-repeated="900000"><table:table-cell/></table:table-row>'
    with pytest.raises(mf.DataError, match="as far as ALM900003"):
        rows(ods("#1#2", gap, '<table:table-cell table:number-columns-repeated="1000"/>#1'))
