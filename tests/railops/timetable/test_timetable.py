import pytest

from railops.formats.documents import as_json
from railops.formats.timetable import read_timetable
from railops.timetable import AddLinks, Call, Cancel, Link, Retime, Run, Station, Timetable, Track, apply_changes
from railops.timetable.conflicts import conflicts


def train(name, *calls, **fields):
    return Run(id=name, calls=tuple(Call(station=at, arrival=time, departure=time) for at, time in calls), **fields)


TIMETABLE = Timetable(
    stations=(Station(id="A"), Station(id="B")),
    tracks=(Track(id="AB", origin="A", destination="B", both_ways=True),),
    runs=(train("out", ("A", "23:50"), ("B", "24:20")), train("back", ("B", "24:30"), ("A", "25:00"))),
    links=(Link(kind="turnaround", giver="out", taker="back", station="B", minimum_min=8),),
)


def test_a_change_is_recorded_and_leaves_the_original_alone():
    changed = apply_changes(TIMETABLE, [Retime("back", 0, 88140, 88140, "a crossing")], "platforming")
    assert (TIMETABLE.runs[1].departure, changed.runs[1].departure) == (88200, 88140)
    (entry,) = changed.history
    assert (entry.author, entry.runs, entry.station, entry.cause) == ("platforming", ("back",), "B", "a crossing")
    assert "departure 24:30 → 24:29" in entry.what


def test_a_change_cannot_make_a_train_run_backwards():
    with pytest.raises(ValueError, match="reaches B"):
        apply_changes(TIMETABLE, [Retime("out", 1, 0, 0)], "test")


def test_a_link_needs_its_trains_and_goes_with_them():
    assert apply_changes(TIMETABLE, [Cancel("back")], "test").links == ()
    with pytest.raises(ValueError, match="train 'bak'"):
        apply_changes(TIMETABLE, [AddLinks((Link(kind="connection", giver="out", taker="bak", station="B"),))], "test")


def test_a_short_turnaround_is_a_conflict():
    assert conflicts(TIMETABLE) == []
    (conflict,) = conflicts(apply_changes(TIMETABLE, [Retime("back", 0, 88020, 88020)], "test"))
    assert conflict.rule == "turnaround"


def test_it_is_saved_whole(tmp_path):
    changed = apply_changes(TIMETABLE, [Retime("back", 0, 88145, 88145)], "test")
    (tmp_path / "t.json").write_text(as_json(changed), "utf-8")
    assert read_timetable(tmp_path / "t.json") == changed
