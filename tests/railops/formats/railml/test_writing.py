"""The same file with that day's changes."""

import random
from dataclasses import replace
from xml.etree import ElementTree

import pytest

from railops.formats.railml import RailmlDay
from railops.formats.timetable import read_timetable
from railops.timetable import AddRuns, Cancel, Delay, Retime, apply_changes
from railops.timetable.lateness import with_late_trains
from tests.commands import error_of, run
from tests.railops.formats.railml.files import (
    ALWAYS,
    FORTNIGHT,
    WEEKS,
    WING_TRAINS,
    WINGS,
    document,
    handover,
    may,
    part,
    period,
    repaired,
    special,
    stop,
    train,
    ways,
    week,
    written,
)
from tests.scenarios import planned


def test_a_calendar_without_end_is_searched_in_its_first_year(read):
    span = 'startDate="2028-05-01" endDate="9999-12-31"'
    day = read(document([part("w", "K 09:00 L 09:30", "work")], periods=[WEEKS[1]], span=span))
    assert day.timetable.date == may(1)
    assert ways(read(written(day, Delay("w", 60)), may(1)).timetable) == {"w": "K 09:01 L 09:31"}


def test_an_arrival_on_the_day_before_is_left_out_but_written_back(read):
    day = read(document([part("p", [stop("K", "21:00", "00:20", on_times='arrivalDay="-1"'), stop("L", "01:00")])]))
    assert ways(day.timetable) == {"p": "K 00:20 L 01:00"}
    assert repaired(day, "day before") == ["p"]
    assert 'arrival="21:05:00" departure="00:25:00" arrivalDay="-1"' in written(day, Delay("p", 300))


def test_time_zones_are_put_on_one_clock_and_written_back_as_they_were(read):
    day = read(document([part("a", "K 09:00:00+02:00 L 09:40:00+02:00"), part("b", "L 10:00:00+02:00 M 08:30:00Z")]))
    assert ways(day.timetable) == {"a": "K 09:00 L 09:40", "b": "L 10:00 M 10:30"}
    assert repaired(day, "UTC+02:00") == ["b"]
    assert 'arrival="08:35:00Z"' in written(day, Delay("b", 300))


def assert_ids_are_sound(text):
    elements = list(ElementTree.fromstring(text).iter())
    ids = [element.get("id") for element in elements if element.get("id")]
    assert len(ids) == len(set(ids))
    assert {value for e in elements for key, value in e.attrib.items() if key in ("ref", "timetablePeriodRef")} <= {
        *ids
    }


BUSY_PARTS = [
    *WINGS,
    ALWAYS,
    part("eve", "K 23:20 L 23:55", "work"),
    part("morn", "L 00:05 M 00:40", "after_work"),
    part("late", "K 23:30 L 23:58", "work"),
    part("wrapped", "L 00:01 M 00:30", "work"),
    part("owl", "M 00:10 K 00:50", "offset"),
    part("once", "M 12:00 K 12:50", "listed"),
    part("early", [stop("K", "", "21:00", on_times='departureDay="-1"'), stop("L", "01:00")], "work"),
]
BUSY_TRAINS = [*WING_TRAINS, train("night", "eve", "morn"), train("wrap", "late", "wrapped")]
BUSY_PERIODS = [
    *WEEKS,
    period("offset", 'dayOffset="1"', week("1111100")),
    period("listed", inner=special("include", 'singleDate="2028-05-03"')),
]


@pytest.mark.parametrize("seed", range(12))
def test_changes_read_back_on_their_day_and_on_no_other(read, seed):
    chance = random.Random(seed)
    periods, span = BUSY_PERIODS, FORTNIGHT
    if seed % 3 == 2:
        periods = [period("daily", inner=week("1111111")), *(text for text in periods if "bitMask" not in text)]
        span = ""
    text = document(BUSY_PARTS, BUSY_TRAINS, periods, version=("2.2", "2.5")[seed % 2], span=span)
    expected = {date: sorted(ways(read(text, date).timetable).values()) for date in map(may, range(1, 8))}
    for date in (may(3), may(4), may(3)):
        day = read(text, date)
        cancelled, *late = chance.sample([name for name in ways(day.timetable) if name != "always"], 4)
        changes = [Cancel(cancelled), *(Delay(name, chance.choice((120, 2700))) for name in [*late, "always"])]
        final = apply_changes(day.timetable, changes, "test")
        text = day.written_back(final)
        assert day.written_back(final) == text
        expected[date] = sorted(ways(final).values())
    assert_ids_are_sound(text)
    assert ("cancellation" in text) == ('version="2.5"' in text)
    assert {date: sorted(ways(read(text, date).timetable).values()) for date in expected} == expected


def test_a_split_part_keeps_its_train_and_the_schemas_order(read):
    day = read(document([ALWAYS]), may(3))
    text = written(day, Delay("always", 60))
    assert ways(read(text, may(3)).timetable) == {"always": "X 05:01 Y 05:11"}
    assert ways(read(text, may(4)).timetable) == {"always": "X 05:00 Y 05:10"}
    timetable = ElementTree.fromstring(text).find("timetable")
    assert [element.tag for element in timetable] == ["operatingPeriods", "categories", "trainParts", "trains"]
    assert [element.tag for element in timetable.find(".//trainPart")] == ["operatingPeriodRef", "ocpsTT"]


@pytest.mark.parametrize("version", ["2.2", "2.4"])
def test_a_file_of_one_day_is_changed_in_place(read, version):
    day = read(document([ALWAYS, part("p", "K 09:00 L 09:30")], [train("t", "p")], version=version))
    text = written(day, Cancel("t"), Delay("always", 60))
    again = read(text).timetable
    assert (again.date, ways(again)) == (None, {"always": "X 05:01 Y 05:11"})
    assert text.count("<trainPart ") == 2


def test_a_shift_moves_one_end_of_a_call(read):
    first = part("a", [stop("K", "", "09:00"), stop("B", "", "09:10", 'ocpType="pass"'), stop("L", "09:30", "09:30")])
    day = read(document([first, part("b", [stop("L", "09:34", "09:34"), stop("M", "09:50")])], [train("t", "a", "b")]))
    assert [call.passes for call in day.timetable.runs[0].calls] == [False, True, False, False]
    text = written(day, Retime("t", 1, 33000, 33060), Retime("t", 2, 34320, 34440))
    assert ways(read(text).timetable) == {"t": "K 09:00 B 09:10-09:11 L 09:32-09:34 M 09:50"}


def test_comments_prefixes_and_extensions_are_kept_and_added_runs_are_noted(read):
    text = document([part("p", "K 09:00 L 09:30", attributes='own:id="theirs"')])
    text = text.replace("<", "<r:").replace("<r:/", "</r:").replace("<r:trains>", "<!-- inside --><r:trains>")
    text = "<!-- before -->" + text.replace("<r:railml", '<r:railml xmlns:r="urn:railml" xmlns:own="urn:own"')
    day = read(text, may(1))
    empty = replace(day.timetable.runs[0], id="added", kind="empty")
    result = written(day, Delay("p", 60), AddRuns((empty,)))
    for kept in ("<!-- before -->", "<!-- inside -->", 'own:id="theirs"', "the plan adds (1)"):
        assert kept in result
    assert all(element.tag.startswith("{urn:railml}") for element in ElementTree.fromstring(result).iter())


def test_a_plan_is_written_back_with_its_platforms(tmp_path):
    path = tmp_path / "line.railml"
    path.write_text(document([part("a", "K 09:00 L 09:30", "work"), part("b", "L 10:00 K 10:30")], periods=WEEKS))
    planned("plan", path, "-o", tmp_path / "out")
    final = read_timetable(tmp_path / "out/timetable.json")
    again = RailmlDay(tmp_path / "out/timetable.railml").timetable
    assert (again.date, ways(again)) == (may(1), ways(final))
    for ours, theirs in zip(final.runs, again.runs, strict=True):
        assert [call.published_platform for call in theirs.calls] == [call.platform or "?" for call in ours.calls]

    path.write_text(path.read_text().replace("10:30", "half past"))
    assert "half past" in error_of(run("railops", "plan", path, "-o", tmp_path / "out"))


@pytest.mark.parametrize(
    ("last_times", "first_times", "late", "halts"),
    [
        (("09:30", "09:36"), ("09:30", "09:36"), {"t": 480}, ("09:38-09:39", "09:38-09:39")),
        (("09:30", "09:36"), ("09:30", "09:36"), {"t": 120}, ("09:32-09:36", "09:32-09:36")),
        (("09:30", "09:36"), ("09:30", "09:36"), {"t.2": 240}, ("09:30-09:40", "09:30-09:40")),
        (("09:30", ""), ("09:30", "09:36"), {"t": 480}, ("09:38", "09:38-09:39")),
        (("09:30", "09:33"), ("09:33", "09:36"), {"t": 480}, ("09:38-09:39", "09:38-09:39")),
        (("09:30", ""), ("", "09:36"), {"t": 480}, ("09:38", "09:39")),
    ],
)
def test_parts_agree_where_a_late_run_goes_on_as_another(read, last_times, first_times, late, halts):
    day = read(handover(last_times, first_times), may(3))
    text = day.written_back(with_late_trains(day.timetable, late)[0])
    again = ways(read(text, may(3)).timetable)
    assert (again["t"].split()[-1], again["t.2"].split()[1]) == halts
    assert ways(read(text, may(4)).timetable) == ways(day.timetable)
    assert "_on_" not in written(day)
