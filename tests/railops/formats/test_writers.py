"""The quick writers against libraries that do the same."""

import csv
import io
import json
from dataclasses import replace

import openpyxl
import pytest
from hypothesis import given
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


@pytest.mark.parametrize("name", ["plain", "a},{b"])
def test_long_lists_have_a_line_for_each_record(name):
    stations = tuple(Station(id=str(number), name=name * (number % 2), latitude=1e-7) for number in range(120))
    calls = (Call(station="0", arrival=0, departure=0), Call(station="1", arrival=61, departure=61, distance_km=2))
    timetable = Timetable(stations=stations, runs=tuple(Run(id=str(number), calls=calls) for number in range(120)))
    assert as_json(timetable) == as_json(as_data(timetable))
    assert json.loads(as_json(timetable))["stations"][1]["name"] == name


def test_records_made_without_checks_are_like_any_other():
    call = unvalidated(Call)(station="A", arrival=60, departure=120)
    assert {call} == {Call(station="A", arrival="00:01", departure="00:02")}
    assert revised(call, platform="2") == replace(call, platform="2") != call
    with pytest.raises(AttributeError):
        call.platform = "2"
