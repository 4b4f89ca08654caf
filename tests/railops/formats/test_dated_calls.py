"""A table of calls over several days, and with distances."""

import datetime

import pytest

from railops.clock import format_clock
from railops.errors import InputError, warnings_given
from railops.formats.calls import read_calls

pytestmark = pytest.mark.filterwarnings("ignore")


def timetable_of(folder, *rows):
    (folder / "calls.csv").write_text("\n".join(["train,station,arrival,departure,distance_km", *rows]))
    with warnings_given() as said:
        return read_calls(folder / "scenario.toml", "calls.csv"), list(said)


def test_each_days_journey_is_a_run_of_that_day(tmp_path):
    rows = [
        row for day in (3, 1, 2) for row in (f"41,Elm,,2027-03-0{day} 23:35,", f"41,Yew,2027-03-0{day + 1} 00:25,,12.5")
    ]
    timetable, said = timetable_of(tmp_path, *rows, "42,Yew,,2027-03-04 00:40,", "42,Elm,2027-03-04 01:30,,")
    assert (timetable.date, timetable.period_days, said) == (datetime.date(2027, 3, 1), 3, [])
    assert [(run.listed_as, run.day, format_clock(run.departure), run.distance_km) for run in timetable.runs] == [
        ("41", 2, "71:35", 12.5),
        ("41", 0, "23:35", 12.5),
        ("41", 1, "47:35", 12.5),
        ("42", 2, "72:40", None),
    ]


def test_a_dated_step_back_is_no_midnight(tmp_path):
    with pytest.raises(InputError, match=r"reaches Yew \(2027-03-01 00:25\) before it leaves Elm \(2027-03-01 23:35\)"):
        timetable_of(tmp_path, "41,Elm,,2027-03-01 23:35,", "41,Yew,2027-03-01 00:25,,")


def test_a_running_total_is_not_taken_for_distances_in_silence(tmp_path):
    rows = [f"41,S{number},07:0{number},07:0{number},{5 * number}" for number in range(5)]
    assert "grows like a running total" in timetable_of(tmp_path, *rows[:4])[1][0]
    with pytest.raises(InputError, match="starts here"):
        timetable_of(tmp_path, *rows[1:])
