"""The quick writers against libraries that do the same."""

import csv
import io
import json
import math
import zipfile
from dataclasses import fields, replace
from xml.etree import ElementTree

import openpyxl
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from openpyxl.utils.escape import unescape

from railops.formats.documents import as_data, as_json
from railops.formats.sheets import Table, csv_lines
from railops.formats.workbook_writer import as_workbook
from railops.records import revised, unvalidated
from railops.timetable import Call, Run, Station, Timetable

CELLS = st.none() | st.text(' ,"\r\nab=é', max_size=4) | st.integers(-2, 2) | st.sampled_from([1.0, 0.1, 1e22])


@given(st.lists(st.lists(CELLS, min_size=1, max_size=4), max_size=4))
def test_csv_is_that_of_the_standard_library(rows):
    expected = io.StringIO()
    csv.writer(expected).writerows(rows)
    assert csv_lines(rows, "\r\n") == expected.getvalue()


def test_a_workbook_reads_back():
    row = [" <a & b> ", "bell\a", "007", "two\nlines", None, 3, -0.25, 1e22, *range(22)]
    header = [f"column {number}" for number in range(len(row))]
    tables = [Table("wide", "", header, [row]), Table("long", "", ["n"], [[1]] * 50_001), Table("bare", "", ["n"], [])]
    wide, long, bare = openpyxl.load_workbook(io.BytesIO(as_workbook(tables)))
    read = [[unescape(cell) if isinstance(cell, str) else cell for cell in cells] for cells in wide.values]
    assert read == [header, row]
    assert (wide.title, wide.freeze_panes, wide.auto_filter.ref) == ("wide", "A2", "A1:AD2")
    assert wide["AD1"].font.bold and not wide["AD2"].font.bold
    assert list(long.values) == [("This table has 50,001 rows. It is in long.csv.",)]
    assert list(bare.values) == [("n",)]


def _stored_texts(*cells):
    """As a spreadsheet decodes them. openpyxl's own reading drops every "x005F_"."""
    archive = zipfile.ZipFile(io.BytesIO(as_workbook([Table("texts", "", ["header"], [[cell] for cell in cells])])))
    sheet = ElementTree.fromstring(archive.read("xl/worksheets/sheet1.xml"))
    texts = [unescape(item[0].text or "") for item in ElementTree.fromstring(archive.read("xl/sharedStrings.xml"))]
    stored = sheet.findall(".//{*}c")[1:]
    assert all(cell.get("t") == "s" and len(cell) == 1 for cell in stored)
    return [texts[int(cell[0].text)] for cell in stored]


PIECES = st.sampled_from(
    ["=1+1", "{=A1}", "_x0041", "_", "x005F_", "\0", "\x01", "\r", "\n", " ", "]]>", "&", "\uffff"]
)


@given(st.lists(PIECES, max_size=4).map("".join))
@example("_x0041\x01")
def test_any_text_stays_that_text_in_a_workbook(text):
    assert _stored_texts(text) == [text]


def test_what_a_cell_cannot_hold_does_not_spoil_the_workbook():
    assert _stored_texts("a" * 40_000, "🚆" * 20_000, math.inf) == ["a" * 32_767, "🚆" * 16_383, "inf"]


@pytest.mark.parametrize("name", ["plain", "a},{b"])
def test_long_lists_have_a_line_for_each_record(name):
    stations = tuple(Station(id=str(number), name=name * (number % 2), latitude=1e-7) for number in range(120))
    calls = (Call(station="0", arrival=0, departure=0), Call(station="1", arrival=61, departure=61, distance_km=2))
    timetable = Timetable(stations=stations, runs=tuple(Run(id=str(number), calls=calls) for number in range(120)))
    assert as_json(timetable) == as_json(as_data(timetable))
    assert json.loads(as_json(timetable))["stations"][1]["name"] == name


def test_a_call_on_another_platform_keeps_every_other_field():
    call = unvalidated(Call)(**{field.name: field.name for field in fields(Call)})
    assert call.on_platform("2") == revised(call, platform="2")


def test_records_made_without_checks_are_like_any_other():
    call = unvalidated(Call)(station="A", arrival=60, departure=120)
    assert {call} == {Call(station="A", arrival="00:01", departure="00:02")}
    assert revised(call, platform="2") == replace(call, platform="2") != call
    with pytest.raises(AttributeError):
        call.platform = "2"
