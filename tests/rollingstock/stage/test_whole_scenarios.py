"""Scenarios through every stage, checked from their folders and planned again."""

import json

import pytest

from tests.commands import run
from tests.scenarios import planned

JOURNEYS = {
    "1": ("Ash 07:00", "Mill 07:30", "Zed 08:00"),
    "2": ("Zed 09:00", "Mill 09:30", "Ash 10:00"),
    "3": ("Ash 15:00", "Mill 15:30", "Zed 16:00"),
    "4": ("Zed 17:00", "Mill 17:30", "Ash 18:00"),
}
FLEET = """
unit_types = [{ id = "A", seats = 100, cost = 1000, cost_per_km = 1 }, { id = "B", seats = 50, cost = 600, cost_per_km = 1 }]
formations = ["A", "B + A"]
reversal_min = 8
demand = [{ trip = "1", days = "2", seats = 150 }]
"""
WORKSHOPS = 'maintenance = { every_km = 500, duration_min = 120, workshops = [{ station = "Mill" }] }'
DATED_RUN = """
units = [{ id = "u1", station = "Zed", ready = "2027-03-01 01:00", km_since_maintenance = 100 }]
end_stock = [{ station = "Zed", time = "2027-03-04 02:00" }]
maintenance = { every_km = 600, slots = [{ station = "Mill", start = "2027-03-02 00:30", end = "2027-03-02 05:00" }] }
"""


def scenario_of(folder, settings):
    rows = ["train,station,arrival,departure,distance_km"]
    for day in (1, 2, 3):
        for train, stops in JOURNEYS.items():
            for number, (station, clock) in enumerate(map(str.split, stops)):
                time = f"2027-03-0{day} {clock}"
                rows.append(f"{train},{station},{time},{time},{20 if number else ''}")
    (folder / "calls.csv").write_text("\n".join(rows))
    (folder / "scenario.toml").write_text(
        f'[timetable]\ncalls = "calls.csv"\ndate = 2027-03-01\n[rollingstock]\n{settings}'
    )
    return folder / "scenario.toml"


def timetable_in(folder):
    assert run("railops", "check", folder).exit_code == 0
    return json.loads((folder / "timetable.json").read_text("utf-8"))


def test_the_timetable_has_formations_from_the_front(tmp_path):
    planned("plan", scenario_of(tmp_path, FLEET), "-o", tmp_path / "out")
    formations = {train["id"]: train["formation"] for train in timetable_in(tmp_path / "out")["runs"]}
    assert (formations["1@2027-03-01"], formations["1@2027-03-02"]) == (["A"], ["B", "A"])


@pytest.mark.parametrize("settings", [WORKSHOPS, DATED_RUN], ids=["workshops", "dated run"])
def test_visits_and_the_runs_to_them_outlast_a_cancelled_train(tmp_path, settings):
    planned("plan", scenario_of(tmp_path, settings), "-o", tmp_path / "out")
    planned("replan", tmp_path / "out", "--cancel", "2@2027-03-03", "-o", tmp_path / "again")
    for folder in ("out", "again"):
        timetable = timetable_in(tmp_path / folder)
        ends = [train["calls"][1]["station"] for train in timetable["runs"] if train["kind"] == "empty"]
        assert {visit["station"] for visit in timetable["visits"]} == {"Mill"}
        assert ends.count("Mill") == len(timetable["visits"])
