import json
import shutil

import pytest

import rollingstock
from platforming.stage.settings import Settings as PlatformingSettings
from railops.formats.timetable import read_timetable
from railops.planning.folder import check_folder
from shunting.depot.stage.settings import PlatformTimes
from tests.commands import error_of, run
from tests.scenarios import differences, planned, trip, write_layout, write_scenario
from tests.shunting.depot.stage.depots import (
    HOUR,
    RULES,
    commuter_line,
    depot,
    fleet,
    links,
    plan,
    random_line,
    replayed,
    shuttle,
)

NO_EMPTY_RUNS = "[rollingstock]\ninfer_deadheads = false\n"


def test_the_demo_parks_every_layover_day_after_day(demo):
    (facts,) = json.loads((demo / "summary.json").read_text())["depot"]["depots"]
    assert (facts["depot"], facts["unparked"], facts["status"]) == ("Allermouth", 0, "optimal")
    assert replayed(demo, "Allermouth") >= 5
    assert "send out" in (demo / "depot_moves.csv").read_text()


def test_an_objection_sends_a_unit_elsewhere_for_the_night(tmp_path):
    trains = shuttle() | {"noon": trip("Ash", 12 * HOUR, "Zed", 760), "back": trip("Zed", 770, "Ash", 810)}
    roomy = plan(tmp_path, trains, depot("Ash", 200))
    assert roomy.complete and not roomy.lessons and fleet(roomy)["empty_min"] == 0

    tight = plan(tmp_path, trains, depot("Ash", 100))
    figures = fleet(tight)
    assert tight.complete and not check_folder(tmp_path / "out")
    assert (figures["units"], figures["status"], figures["bound"]) == (3, "optimal", 3)
    assert figures["empty_min"] == 80 and replayed(tmp_path / "out", "Ash") == 1
    said = " ".join(tight.lessons)
    assert "at most 100 m of units at Ash" in said and "from 0 to 80 min" in said and "1 at Zed" in said
    assert rollingstock.read(tmp_path / "out/rollingstock.instance.json") == roomy.parts["rollingstock"][0].job.instance


def test_an_objection_by_day_and_what_it_costs(tmp_path):
    trains = commuter_line() | {"in": trip("Zed", 500, "Ash", 540), "again": trip("Ash", 1000, "Zed", 1040)}
    trains |= {"early": trip("Ash", 430, "Zed", 470), "late": trip("Zed", 1150, "Ash", 1190)}
    fleet_table = 'unit_types = [{ id = "U", cost = 100, cost_per_km = 1 }]\n'
    way = '{{ from = "{}", to = "{}", duration_min = 40, distance_km = 10 }}'
    ways = f"{way.format('Ash', 'Zed')}, {way.format('Zed', 'Ash')}"
    day = plan(tmp_path, trains, f"[rollingstock]\n{fleet_table}deadheads = [{ways}]\n" + depot("Zed", 200, 100, 50))
    assert day.complete and not check_folder(tmp_path / "out")
    figures = fleet(day)
    assert figures["objective"] > figures["bound"] == 400 and figures["status"] == "feasible"


def test_where_no_exchange_helps_a_unit_rides_along(tmp_path):
    fleet_table = 'unit_types = [{ id = "U", seats = 100 }]\ndemand = [{ seats = 100 }]\n'
    trains = {"last": trip("Ash", 22 * HOUR, "Zed", 1360), "first": trip("Zed", 5 * HOUR, "Ash", 340)}
    for number in range(3):
        trains[f"out{number}"] = trip("Ash", 360 + 4 * number, "Zed", 400 + 4 * number)
        trains[f"home{number}"] = trip("Zed", 1260 + 4 * number, "Ash", 1300 + 4 * number)
    day = plan(tmp_path, trains, NO_EMPTY_RUNS + fleet_table + depot("Ash", 100))
    formations = {train.id: len(train.formation) for train in day.timetable.runs}
    assert day.complete and formations["last"] == formations["first"] == 2


def test_what_cannot_be_reconciled_is_listed_with_its_cause(tmp_path):
    scenario = write_scenario(tmp_path, commuter_line(), NO_EMPTY_RUNS + depot("Ash", 250))
    summary = planned("plan", scenario, "-o", tmp_path / "out", status=1)
    (fault,) = summary["unreconciled"]
    assert "finds no room" in fault and "50 m free" in fault
    assert not summary["reconciled"] and summary["rollingstock"]["units"] == 3
    assert len((tmp_path / "out/depot_unparked.csv").read_text().splitlines()) == 2
    assert run("railops", "check", tmp_path / "out").exit_code == 1


@pytest.mark.parametrize("night", ["cyclic", "free"])
def test_a_dead_end_track_reverses_the_links(tmp_path, night):
    day = plan(tmp_path, commuter_line(), f'{NO_EMPTY_RUNS}night = "{night}"\n' + depot("Zed", 300))
    last_in_first_out = {("out2", "home0"), ("out1", "home1"), ("out0", "home2")}
    assert day.complete and links(day, "Zed") == last_in_first_out
    circulation = rollingstock.read_plan(tmp_path / "out/rollingstock.plan.json")
    duties = [duty for rotation in circulation.rotations for duty in rotation.duties]
    assert {tuple(activity.trip for activity in duty.activities) for duty in duties} == last_in_first_out
    runs = read_timetable(tmp_path / "out/timetable.json").runs_by_id()
    assert all(runs[giver].block == runs[taker].block for giver, taker in last_in_first_out)
    assert not check_folder(tmp_path / "out")


def test_a_required_connection_keeps_its_unit(tmp_path):
    rule = 'connections = [{ from = "out0", to = "home0", rule = "required" }]\n'
    day = plan(tmp_path, commuter_line(), NO_EMPTY_RUNS + rule + depot("Zed", 200, 100))
    assert day.complete and links(day, "Zed") == {("out0", "home0"), ("out2", "home1"), ("out1", "home2")}


def test_a_depot_that_is_never_empty_repeats(tmp_path):
    """Each unit stays until the next has come, as it cannot turn in time. So it needs a way out at the far end."""
    trains = {"in": trip("Zed", 400, "Ash", 440), "out": trip("Ash", 455, "Zed", 495)}
    settings = f"{NO_EMPTY_RUNS}turnaround_min = 20\n"
    assert not plan(tmp_path, trains, settings + depot("Ash", 200)).complete
    through = plan(tmp_path, trains, settings + depot("Ash", 200, end="both"))
    assert through.complete and through.parts["depot"][0].job.instance.period_min == 24 * HOUR
    assert replayed(tmp_path / "out", "Ash") == 2


def test_a_layover_too_long_for_the_platform_and_too_short_for_the_depot_is_given_up(tmp_path):
    trains = {"in": trip("Ash", 400, "Zed", 440), "out": trip("Zed", 480, "Ash", 520)}
    day = plan(
        tmp_path, trains | {"later": trip("Ash", 900, "Zed", 940)}, depot("Zed", 200, settings="min_stay_min = 60")
    )
    assert day.complete and ("in", "out") not in links(day, "Zed")


def test_idle_units_of_a_dated_run_take_room(tmp_path):
    units = ", ".join(f'{{ id = "u{number}", station = "Ash" }}' for number in range(4))
    settings = f"{NO_EMPTY_RUNS}units = [{units}]\n"
    assert len(plan(tmp_path, commuter_line(), settings + depot("Ash", 100, 100, 100)).violations) == 1
    assert plan(tmp_path, commuter_line(), settings + depot("Ash", 100, 100, 100, 100)).complete


def test_only_the_night_is_cleaned(tmp_path):
    trains = shuttle()
    tracks = depot("Ash", 200, 100, settings='services = [{ id = "wash", duration_min = 60 }]')
    day = plan(tmp_path, trains, tracks.replace('{ id = "1",', '{ id = "1", services = ["wash"],'))
    rows = day.parts["depot"][0].result.plan.units
    assert day.complete and {row.arrival for row in rows if row.services} == {"home0", "home1"}


def test_a_turn_that_platforming_sends_away_is_parked(tmp_path):
    """Zed has one platform, which the second train needs while the first one's unit waits."""
    times = {"a": ("Ash", "07:00", "Zed", "07:30"), "b": ("Zed", "07:58", "Ash", "08:28")}
    rows = [f"{name},{a},,{left},1\n{name},{b},{came},,1" for name, (a, left, b, came) in times.items()]
    rows.append(
        "c,Ash,,07:14,2\nc,Zed,07:44,07:45,1\nc,Far,08:00,,1\nd,Far,,10:00,1\nd,Zed,10:15,10:16,1\nd,Ash,10:46,,2"
    )
    scenario = write_scenario(tmp_path, {}, depot("Zed", 100))
    (tmp_path / "calls.csv").write_text("\n".join(["train,station,arrival,departure,platform", *rows]))
    summary = planned("plan", scenario, "-o", tmp_path / "out")
    assert summary["depot"]["depots"][0]["layovers"] == 1
    assert not check_folder(tmp_path / "out")


def test_a_unit_that_changes_tracks_on_a_layout_is_parked_meanwhile(tmp_path):
    write_layout(tmp_path / "zed.json", {"1": 200, "2": 200}, ["Ash"])
    layout = '[platforming]\nstations = [{ station = "Zed", layout = "zed.json" }]\n'
    scenario = write_scenario(tmp_path, {}, layout + depot("Zed", 100))
    rows = ["a,Ash,,07:00,", "a,Zed,07:30,,1", "b,Zed,,07:50,2", "b,Ash,08:20,,"]
    (tmp_path / "calls.csv").write_text("\n".join(["train,station,arrival,departure,platform", *rows]))
    summary = planned("plan", scenario, "-o", tmp_path / "out")
    assert summary["depot"]["depots"][0]["layovers"] == 1
    assert not check_folder(tmp_path / "out")


def test_the_depot_follows_a_shift(tmp_path):
    """Two trains reach one platform at once, so one comes later."""
    write_layout(tmp_path / "zed.json", {"1": 200}, ["Ash", "Far"])
    trains = {
        "a": trip("Ash", 400, "Zed", 440),
        "b": trip("Far", 400, "Zed", 441),
        "c": trip("Zed", 900, "Far", 940),
        "d": trip("Zed", 960, "Ash", 1000),
    }
    layout = '[platforming]\nstations = [{ station = "Zed", layout = "zed.json", max_shift_min = 5 }]\n'
    day = plan(tmp_path, trains, layout + "running_margin_percent = 20\n" + depot("Zed", 200))
    runs = day.timetable.runs_by_id()
    assert day.complete and (runs["a"].arrival, runs["b"].arrival) != (440 * 60, 441 * 60)
    entering = {train.id: train.time for train in day.parts["depot"][0].job.instance.arrivals}
    assert entering == {name: runs[name].arrival + 120 for name in "ab"}
    assert not check_folder(tmp_path / "out")


@pytest.mark.parametrize("rule", ["three days", "maintenance", "coupling", "formations", "dated"])
def test_every_rule_of_the_circulation_holds_on_the_depots_links(tmp_path, rule):
    assert rule in RULES
    day = plan(tmp_path, *random_line(tmp_path, 0, rule))
    assert day.complete and not check_folder(tmp_path / "out")
    assert replayed(tmp_path / "out", "A", day.timetable.period, periods=1 if rule == "dated" else 3)


def _drop_a_unit(instance, stored):
    row = stored["units"].pop(0)
    instance["arrivals"] = [train for train in instance["arrivals"] if train["id"] != row["arrival"]]
    instance["departures"] = [train for train in instance["departures"] if train["id"] != row["departure"]]


def _swap_departures(instance, stored):
    first, second = stored["units"][:2]
    first["departure"], second["departure"] = second["departure"], first["departure"]


EDITS = {
    "a layover left out": _drop_a_unit,
    "other links": _swap_departures,
    "a later arrival": lambda instance, _: instance["arrivals"][0].update(time="06:50"),
    "a longer track": lambda instance, _: instance["tracks"][0].update(length_m=500),
    "shorter units": lambda instance, _: instance["unit_types"][0].update(length_m=20),
    "another station": lambda instance, _: instance.update(name="Ash"),
}


@pytest.fixture(scope="module")
def stored_day(tmp_path_factory):
    folder = tmp_path_factory.mktemp("depot")
    assert plan(folder, commuter_line(), depot("Zed", 100, 100, 100)).complete
    return folder / "out"


@pytest.mark.parametrize("edit", EDITS.values(), ids=EDITS)
def test_a_plan_that_is_valid_by_itself_must_still_be_the_timetables(stored_day, tmp_path, edit):
    folder = shutil.copytree(stored_day, tmp_path / "out")
    paths = [folder / f"depot/Zed.{kind}.json" for kind in ("instance", "plan")]
    documents = [json.loads(path.read_text()) for path in paths]
    edit(*documents)
    for path, document in zip(paths, documents, strict=True):
        path.write_text(json.dumps(document))
    assert "depot" in {violation.rule for violation in check_folder(folder)}


@pytest.mark.parametrize("change", [{"unit_type": "other"}, {"departure": {"run": "nowhere"}}, {"days": 1}])
def test_the_timetables_layovers_must_be_the_circulations(stored_day, tmp_path, change):
    path = shutil.copytree(stored_day, tmp_path / "out") / "timetable.json"
    timetable = json.loads(path.read_text())
    timetable["layovers"][0].update(change)
    path.write_text(json.dumps(timetable))
    assert {"rollingstock", "depot"} <= {violation.rule for violation in check_folder(path.parent)}


def test_replanning_keeps_the_room_that_was_made(tmp_path):
    trains = shuttle() | {"noon": trip("Ash", 12 * HOUR, "Zed", 760), "back": trip("Zed", 770, "Ash", 810)}
    assert plan(tmp_path, trains, depot("Ash", 100)).lessons
    planned("replan", tmp_path / "out", "-o", tmp_path / "same")
    assert differences(tmp_path / "out", tmp_path / "same") == []
    planned("replan", tmp_path / "out", "--late", "home0=7", "-o", tmp_path / "late")
    assert not check_folder(tmp_path / "late")


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (depot("Ash", 300).replace("unit_length_m = 100", ""), "needs the length of unit"),
        (depot("Asch", 300), "Did you mean 'Ash'"),
        (depot("Ash", 300) + depot("Ash", 200), "listed 2 times"),
        (depot("Ash"), "has no tracks"),
        (depot("Ash", 300, settings='services = [{ id = "wash", duration_min = 5 }]'), "no track at Ash offers wash"),
        ('[[depot.stations]]\nstation = "Ash"\ntracks = "none.csv"', "none.csv"),
    ],
)
def test_bad_settings_are_named(tmp_path, settings, words):
    scenario = write_scenario(tmp_path, commuter_line(), settings)
    assert words in error_of(run("railops", "plan", scenario, "-o", tmp_path / "out"))


def test_the_template_plans_once_its_lines_are_switched_on(tmp_path):
    write_scenario(tmp_path, commuter_line())
    assert run("railops", "init", tmp_path / "calls.csv", "-o", tmp_path / "new").exit_code == 0
    path = tmp_path / "new/scenario.toml"
    text = path.read_text().replace('# station = "My terminus"', 'station = "Ash"')
    for start in ("[[depot.stations]]", "tracks =", "unit_length_m", "min_stay_min"):
        text = text.replace(f"# {start}", start)
    path.write_text(text)
    assert planned("plan", path, "-o", tmp_path / "out")["depot"]["depots"][0]["layovers"] == 3


def test_the_depot_and_the_platforms_have_the_same_defaults():
    ours, theirs = PlatformTimes(), PlatformingSettings()
    assert all(getattr(ours, key) == getattr(theirs, key) for key in PlatformTimes.__dataclass_fields__)
