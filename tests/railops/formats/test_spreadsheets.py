"""Tables as people keep them: what is read, what is repaired with a warning, and what is refused."""

import datetime
import warnings
import zipfile

import openpyxl
import pytest
import xlsxwriter
from openpyxl.utils.datetime import CALENDAR_MAC_1904, CALENDAR_WINDOWS_1900

from platforming.layout.paths import DIRECTIONS
from platforming.layout.sections import SECTIONS
from platforming.reading import NEIGHBOURS
from platforming.reading import TABLES as STATION_TABLES
from railops import InputError
from railops.clock import format_clock
from railops.errors import warnings_given
from railops.formats.calls import read_calls
from railops.formats.tables import read_table
from railops.planning.scenario import read_scenario
from railops.timetabling.allocation.line import TABLES as LINE_TABLES
from rollingstock.reading import TABLES
from rollingstock.stage.settings import SETTINGS_TABLES
from shunting.depot.reading import TABLES as DEPOT_TABLES
from shunting.reading import TABLES as YARD_TABLES
from tests.commands import run
from tests.scenarios import trip, write_scenario

FLEET, TRIPS, WAGONS = TABLES["unit_types"], TABLES["trips"], YARD_TABLES["cars"]
CALLS = "train,station,arrival,departure"


def with_warnings(read, *arguments):
    with warnings.catch_warnings(action="ignore"), warnings_given() as given:
        return read(*arguments), given


def csv_file(folder, lines):
    (folder / "table.csv").write_text("\n".join(lines), "utf-8")
    return folder / "table.csv"


def workbook(folder, rows, epoch=CALENDAR_WINDOWS_1900, formats=()):
    book = openpyxl.Workbook()
    book.epoch = epoch
    for row in rows:
        book.active.append(row)
    for name, number_format in formats:
        book.active[name].number_format = number_format
    book.save(folder / "table.xlsx")
    return folder / "table.xlsx"


def journeys(path):
    """Each run as "Elm 06:00, Oak 06:20-06:22", and the warnings."""

    def shown(call):
        times = dict.fromkeys(map(format_clock, (call.arrival, call.departure)))
        return f"{call.station} {'-'.join(times)}"

    timetable, given = with_warnings(read_calls, path, path.name)
    return {run.id: ", ".join(map(shown, run.calls)) for run in timetable.runs}, given


def refusal(read, *arguments):
    with pytest.raises(InputError) as caught:
        with_warnings(read, *arguments)
    return str(caught.value)


@pytest.mark.parametrize("code", ["#N/A", "#REF!", "#DIV/0!", "#NAME?", "#NV", "#¡VALOR!", "#Н/Д", "Err:502", "#####"])
@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_an_error_cell_is_refused_only_where_it_is_read(tmp_path, kind, code):
    def table(header):
        if kind == "csv":
            return csv_file(tmp_path, [f"type,{header}", f"#1,{code}", f",{code}"])
        return workbook(tmp_path, [("type", header), ("#1", code), (None, code)])

    assert f"cell B2 holds the spreadsheet error '{code}'" in refusal(read_table, table("family"), FLEET)
    assert with_warnings(read_table, table("remark"), FLEET)[0] == [{"id": "#1"}]


def test_a_formula_needs_a_stored_value_only_where_it_is_read(tmp_path):
    message = refusal(read_table, workbook(tmp_path, [("type", "seats"), (), ("S", "=2*90")]), FLEET)
    assert "cell B3 holds the formula '=2*90' with no stored value" in message
    unread = workbook(tmp_path, [("type", "remark"), ("S", "=2*90")])
    assert with_warnings(read_table, unread, FLEET)[0] == [{"id": "S"}]


def test_a_stored_result_is_read_but_not_a_placeholder(tmp_path):
    path, calculated = tmp_path / "fleet.xlsx", tmp_path / "calculated.xlsx"
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ("type", "seats", "available", "family"))
        sheet.write(1, 0, "S")
        sheet.write_formula(1, 1, "=2*90", None, 180)
        sheet.write_formula(1, 2, "=3-3")
        sheet.write_formula(1, 3, '=""', None, "blank")
    assert "cell C2 holds the formula" in refusal(read_table, path, FLEET)
    with zipfile.ZipFile(path) as source, zipfile.ZipFile(calculated, "w") as copy:
        for name in source.namelist():
            copy.writestr(name, source.read(name).replace(b'fullCalcOnLoad="1"', b"").replace(b">blank<", b"><"))
    assert read_table(calculated, FLEET) == [{"id": "S", "seats": 180, "available": 0}]


@pytest.mark.parametrize("epoch", [CALENDAR_WINDOWS_1900, CALENDAR_MAC_1904])
@pytest.mark.parametrize("number_format", ["h:mm", "[h]:mm"])
def test_times_past_midnight_in_either_date_system(tmp_path, epoch, number_format):
    rows = [CALLS.split(","), (5, "Elm", None, 0.875), (5, "Oak", 1, 1.25), (5, "Yew", 2.125, None)]
    path = workbook(tmp_path, rows, epoch, [(name, number_format) for name in ("D2", "C3", "D3", "C4")])
    assert journeys(path) == ({"5": "Elm 21:00, Oak 24:00-30:00, Yew 51:00"}, [])
    rows[1] = (5, "Elm", None, datetime.datetime(2027, 3, 3, 21))
    assert "has no date, but" in refusal(journeys, workbook(tmp_path, rows, epoch))


@pytest.mark.parametrize("dash", ["-", "--", "–", "—", "−", "\u2011", "\u00a0-\u00a0"])
def test_a_dash_is_an_empty_cell(tmp_path, dash):
    lines = [CALLS + ",platform", ",".join([dash] * 5), f"5,Elm,{dash},06:00,{dash}", f"5,Oak,06:20,{dash},2"]
    assert journeys(csv_file(tmp_path, lines)) == ({"5": "Elm 06:00, Oak 06:20"}, [])


def test_a_dash_that_may_mean_zero_gets_a_warning(tmp_path):
    rows, (warning,) = with_warnings(read_table, csv_file(tmp_path, ["type,seats,Available", "S,-,-"]), FLEET)
    assert rows == [{"id": "S"}] and warning.endswith("not as 0, in C2 (Available)")


@pytest.mark.parametrize("space", ["\u00a0", "\u202f", "\u2009", "\u3000", "\t", "  ", " \u00a0", " \u200b"])
def test_odd_spaces_do_not_make_another_name(tmp_path, space):
    lines = ["wagon,inbound,outbound,group", "w1,In,Port east,1", f"w2,In,Port{space}east,2"]
    rows, (warning,) = with_warnings(read_table, csv_file(tmp_path, lines), WAGONS)
    assert [row["train"] for row in rows] == ["Port east"] * 2 and "'Port east'" in warning


def test_a_name_with_one_spelling_needs_no_warning(tmp_path):
    path = csv_file(tmp_path, ["type", "Class\u00a05", "Class  6"])
    assert with_warnings(read_table, path, FLEET) == ([{"id": "Class 5"}, {"id": "Class  6"}], [])


def test_unread_columns_share_one_warning(tmp_path):
    lines = ["type,Livery,Track costs,Daily cost,Availabilities,Lenght,,", "S,red,3,90,4,70,x,"]
    _, (warning,) = with_warnings(read_table, csv_file(tmp_path, lines), FLEET)
    assert warning.endswith(
        "these columns are not read: 'Daily cost' (did you mean 'cost'?), 'Availabilities' (did you mean 'available'?), "
        "'Lenght' (did you mean 'length_m'?), 'Livery', 'Track costs', G (no header)"
    )


def test_a_field_is_read_from_one_kind_of_column(tmp_path):
    rows, (warning,) = with_warnings(read_table, csv_file(tmp_path, ["type,seats first,capacity", "S,20,180"]), FLEET)
    assert rows == [{"id": "S", "seats": 180}] and warning.endswith("not read: 'seats first'")


def test_a_record_is_spread_over_columns(tmp_path):
    path = csv_file(tmp_path, ["train,arr,dep,Pinned platform,Pinned arival", "5,6:00,6:05,2,6:01"])
    (row,), (warning,) = with_warnings(read_table, path, STATION_TABLES["trains"])
    assert row["pinned"] == {"platform": "2"} and "did you mean 'pinned_arrival'" in warning


def test_the_tables_of_a_new_scenario_give_no_warning(tmp_path):
    write_scenario(tmp_path, {"5": trip("Elm", 360, "Oak", 380)})
    assert run("railops", "init", tmp_path / "calls.csv", "-o", tmp_path / "new").exit_code == 0
    forms = {**SETTINGS_TABLES, "fleet": FLEET, "wagons": WAGONS}
    forms |= {key.removeprefix("station."): form for key, form in STATION_TABLES.items()}
    forms |= {"directions": DIRECTIONS, "sections": SECTIONS, "neighbours": NEIGHBOURS}
    forms["depot_tracks"] = DEPOT_TABLES["tracks"]
    tables = list((tmp_path / "new").glob("*.csv"))
    assert tables and [with_warnings(read_table, path, forms[path.stem])[1] for path in tables] == [[]] * len(tables)


@pytest.mark.parametrize(
    ("form", "lines", "message"),
    [
        (WAGONS, ["Wagon,Inbound,Outbound,Block", "w,In,,1"], "line 2, column Outbound: the cell needs a value"),
        (WAGONS, ["Wagon,Inbound,Outbound,Length", "w,In,Out,Port"], "column Length: 'Port' is not a number"),
        (WAGONS, ["Inbound,Block", "In,1"], "no header row has the columns wagon, outbound."),
        (WAGONS, ["Wagon,Inbound,Outbound,Block,Outbound"], "two columns are headed Outbound (C and E)"),
        (FLEET, ["Type;Count", "S;-2,0"], "column Count: should be greater than or equal to 0, not '-2,0'"),
        (FLEET, ["Type,Seats 1st,Seats 2nd", "S,9,-2"], "column Seats 2nd: should be greater than or equal to 0"),
        (LINE_TABLES["requests"], ["Train,From,To,Dep,Kind", "5,Elm,Oak,6:00,Mail"], "or 'freight', not 'Mail'"),
        (TRIPS, ["Trip,From,To,Dep,Arr", "5,Elm,Oak,Noon,13:00"], "column Dep: 'Noon' is not a time"),
        (TRIPS, ["Trip,From,To,Dep,Arr", "5,Elm,Oak,1:30 PM,13.05"], "arrives (13.05) before it departs (1:30 PM)"),
        (TRIPS, ["Trip,From,To,Dep,Arr,Min Units", "5,Elm,Oak,6:00,7:00,3"], "line 2: train 5 has Min Units 3"),
    ],
)  # fmt: skip
def test_messages_quote_the_header_and_the_cell(tmp_path, form, lines, message):
    assert message in refusal(read_table, csv_file(tmp_path, lines), form)


OUT, BACK = "Elm 06:00, Oak 06:20", "Oak 06:30, Elm 06:50"
TWICE = {"5@06:00": OUT, "5@15:00": "Elm 15:00, Oak 15:20"}
REPAIRS = {
    "a number written once": (
        "5,Elm,,06:00 ,Oak,06:20, 6,Oak,,06:30 ,Elm,06:50,",
        {"5": OUT, "6": BACK},
        "above: 5, 6",
    ),
    "midnight on the line": (
        "5,Elm,,23:50 5,Oak,00:10,00:12 5,Yew,24:30,",
        {"5": "Elm 23:50, Oak 24:10-24:12, Yew 24:30"},
        "next day",
    ),
    "midnight in a halt": (
        "5,Elm,,23:30 5,Oak,23:58,00:03 5,Yew,00:30,",
        {"5": "Elm 23:30, Oak 23:58-24:03, Yew 24:30"},
        "next day",
    ),
    "two midnights": (
        "5,Elm,,22:00 5,Oak,08:00,19:00 5,Yew,02:00,",
        {"5": "Elm 22:00, Oak 32:00-43:00, Yew 50:00"},
        "next day",
    ),
    "the commonest spelling": (
        "5,ELM,,06:00 5,Oak,06:20, 6,Oak,,06:30 6,Elm,06:50, 7,Elm,,06:00 7,Oak,06:20,",
        {"5": OUT, "6": BACK, "7": OUT},
        "'ELM' as 'Elm'",
    ),
    "a number again": ("5,Elm,,06:00 5,Oak,06:20, 5,Elm,,15:00 5,Oak,15:20,", TWICE, "5 (2 journeys)"),
    "the later journey first": ("5,Elm,,15:00 5,Oak,15:20, 5,Elm,,06:00 5,Oak,06:20,", TWICE, "5 (2 journeys)"),
    "again, with every time filled": (
        "5,Elm,06:00,06:00 5,Oak,06:20,06:20 5,Elm,15:00,15:00 5,Oak,15:20,15:20",
        TWICE,
        "journeys",
    ),
    "again, after another train": (
        "5,Elm,,06:00 5,Oak,,06:20 6,Oak,,06:30 6,Elm,,06:50 5,Yew,,15:00 5,Fir,,15:20",
        {"5@06:00": OUT, "6": BACK, "5@15:00": "Yew 15:00, Fir 15:20"},
        "journeys",
    ),
    "again, and not over midnight": (
        "5,Elm,,22:00 5,Oak,22:20, 5,Elm,,06:00 5,Oak,06:20,",
        {"5@22:00": "Elm 22:00, Oak 22:20", "5@06:00": OUT},
        "journeys",
    ),
    "out and back": (
        "5,Elm,,06:00 5,Oak,06:20, 5,Oak,,06:30 5,Elm,06:50,",
        {"5@06:00": OUT, "5@06:30": BACK},
        "journeys",
    ),
    "a halt in two rows": (
        "5,Elm,,06:00 5,Oak,06:20, 5,Oak,,06:22 5,Yew,06:50,",
        {"5": "Elm 06:00, Oak 06:20-06:22, Yew 06:50"},
        "one journey",
    ),
}


@pytest.mark.parametrize(("rows", "expected", "words"), REPAIRS.values(), ids=REPAIRS)
def test_each_repair_of_the_calls_gives_one_warning(tmp_path, rows, expected, words):
    found, (warning,) = journeys(csv_file(tmp_path, [CALLS, *rows.split()]))
    assert found == expected and words in warning


def test_journeys_of_one_number_keep_it_as_their_name(tmp_path):
    path = csv_file(tmp_path, [CALLS, "5,Elm,,06:00", ",Oak,06:20,", "5,Elm,,15:00", ",Oak,15:20,"])
    timetable, _ = with_warnings(read_calls, path, path.name)
    assert [(run.id, run.label) for run in timetable.runs] == [("5@06:00", "5"), ("5@15:00", "5")]


def test_a_station_is_one_however_it_is_spaced(tmp_path):
    path = csv_file(tmp_path, [CALLS, "5,Elm,,06:00", "5,St. Oak,06:20,", "6,st.oak,,06:30", "6,Elm,06:50,"])
    timetable, _ = with_warnings(read_calls, path, path.name)
    assert [station.id for station in timetable.stations] == ["Elm", "St. Oak"]


@pytest.mark.parametrize(
    ("rows", "trains"),
    [
        pytest.param("5,Elm,,06:00 6,Yew,,06:05 5,Oak,08:20,08:22 6,Oak,08:25,08:27 5,Yew,11:00, 6,Elm,11:05,", 2, id="by time"),
        pytest.param("5,Elm,,06:00 5,Oak,,06:20 5,Yew,,06:40 5,Elm,,07:00 5,Oak,07:20,", 1, id="a circle"),
        pytest.param("5,Elm,,06:00 5,Oak,08:00,12:00 5,Elm,14:00,14:05 5,Yew,15:00,", 1, id="a long halt"),
    ],
)  # fmt: skip
def test_one_journey_stays_one(tmp_path, rows, trains):
    found, given = journeys(csv_file(tmp_path, [CALLS, *rows.split()]))
    assert (len(found), given) == (trains, [])


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("5,Elm,,6.30 5,Oak,6.20,", "line 3: train 5 reaches Oak (6.20) before it leaves Elm (6.30)"),
        ("5,Elm,,06:00 5,Oak,06:20,06:19 5,Yew,07:00,", "line 3: train 5 leaves Oak (06:19) before it reaches Oak"),
        ("5,Elm,,06:00 5,Oak,06:20, 5,Oak,,06:15 5,Elm,07:00,", "line 4: train 5 leaves Oak (06:15) before"),
        ("5,Elm,,23:50 5,Oak,00:10,00:05 5,Yew,01:00,", "line 3: train 5 leaves Oak (00:05) before"),
        ("5,Elm,,23:50 5,Oak,00:10,00:12 5,Yew,23:59,", "line 4: train 5 reaches Yew (23:59) before"),
        ("5,Elm,,06:00 5,Oak,,", "line 3: train 5 has no time at Oak"),
        ("5,Elm,,06:00 5,Oak,06:20, 6,Oak,,07:00", "line 4: train 6 needs at least two calls"),
        (",Elm,,06:00 5,Oak,06:20,", "line 2, column train: the cell needs a value"),
        ("5,Elm,,06:00 ,Oak,06:20, ,Elm,,09:00 ,Oak,09:20,", "line 4: the row has no train number"),
        ("5,Elm,,06:00 5,Oak,06:20, ,Oak,,07:00 6,Yew,07:20,07:21 6,Fir,08:00,", "line 4: the row has no train number"),
        ("5,Elm,,06:00 5,Oak,06:20, 5,Elm,,06:00 5,Oak,06:20,", "line 4: train 5 is listed twice"),
    ],
)
def test_a_fault_in_the_calls_names_its_line(tmp_path, rows, message):
    assert message in refusal(journeys, csv_file(tmp_path, [CALLS, *rows.split()]))


@pytest.mark.parametrize(("column", "one", "other"), [("kind", "passenger", "freight"), ("pool", "red", "blue")])
def test_a_journey_has_one_kind_and_one_pool(tmp_path, column, one, other):
    path = csv_file(
        tmp_path, [f"{CALLS},{column}", f"7,Elm,,06:00,{one}", "7,Oak,06:20,06:22,", f"7,Yew,06:40,,{other}"]
    )
    assert f"line 4: train 7 has the {column} '{other}' here, but '{one}' in line 2" in refusal(journeys, path)


def test_a_journey_keeps_its_first_line_and_its_greatest_length(tmp_path):
    rows = ["7,Elm,,06:00,U,80", "7,Oak,06:20,06:22,V,160", "7,Yew,06:40,,,80", "8,Yew,,07:00,,", "8,Elm,07:40,,V,80"]
    path = csv_file(tmp_path, [f"{CALLS},line,length_m", *rows])
    timetable, (of_line, of_length) = with_warnings(read_calls, path, path.name)
    assert [(train.line, train.length_m) for train in timetable.runs] == [("U", 160), ("V", 80)]
    assert of_line.endswith("first line: train 7 (U, not V)")
    assert of_length.endswith("greatest length: train 7 (160 m)")


def test_numbers_that_differ_in_case_are_one_train_only_within_a_journey(tmp_path):
    read, [warning] = journeys(csv_file(tmp_path, [CALLS, "x7,Elm,,06:00", "X7,Oak,06:20,06:22", "X7,Yew,06:40,"]))
    assert read == {"X7": "Elm 06:00, Oak 06:20-06:22, Yew 06:40"}
    assert "'x7' as 'X7'" in warning
    rows = ["7a,Elm,,06:00", "7a,Oak,06:20,", "7A,Oak,,06:30", "7A,Yew,06:50,"]
    read, [warning] = journeys(csv_file(tmp_path, [CALLS, *rows]))
    assert list(read) == ["7a", "7A"]
    assert "different trains: '7A' and '7a'" in warning


@pytest.mark.parametrize(
    ("leaves", "arrives", "advice"),
    [("11:40 AM", "12:05 AM", "AM and PM"), ("18:10", "06:30", "AM and PM"), ("06:30", "06:10", "After midnight")],
)
def test_a_step_back_names_its_likely_cause(tmp_path, leaves, arrives, advice):
    assert advice in refusal(journeys, csv_file(tmp_path, [CALLS, f"7,Elm,,{leaves}", f"7,Oak,{arrives},"]))


def test_a_sheet_is_named_on_the_command_line(tmp_path):
    book = openpyxl.Workbook()
    for title, number in (("Winter", "7"), ("Draft #2.json", "9")):
        sheet = book.create_sheet(title)
        for row in (CALLS.split(","), (number, "Elm", None, "06:00"), (number, "Oak", "06:20", None)):
            sheet.append(row)
    path = tmp_path / "year #1.xlsx"
    book.save(path)
    name = f"{path}#Draft #2.json"
    assert read_scenario(name, ()).inputs == {path}
    assert run("railops", "plan", name, "-o", tmp_path / "out").exit_code == 0
    assert run("railops", "replan", tmp_path / "out", "--late", "9=5", "-o", tmp_path / "late").exit_code == 0
    assert run("railops", "init", name, "-o", tmp_path / "new").exit_code == 0
    assert 'calls = "../year #1.xlsx#Draft #2.json"' in (tmp_path / "new" / "scenario.toml").read_text("utf-8")


def test_hidden_rows_and_columns_are_read(tmp_path):
    path = workbook(tmp_path, [CALLS.split(","), ("7", "Elm", None, "06:00"), ("7", "Oak", "06:20", None)])
    book = openpyxl.load_workbook(path)
    book.active.row_dimensions[3].hidden = True
    book.active.column_dimensions["C"].hidden = True
    book.save(path)
    assert journeys(path) == ({"7": "Elm 06:00, Oak 06:20"}, [])
