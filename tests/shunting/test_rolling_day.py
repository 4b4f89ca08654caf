"""Few formation tracks, and humping between pulls."""

import json
from dataclasses import replace

import pytest

import shunting
from railops.clock import parse_clock
from railops.formats.sheets import merged
from railops.solving import Limits, Result
from shunting.cut_list import cut_list_page, cut_table
from shunting.day_chart import day_charts
from shunting.fewest_tracks import Attempt, TrackSearch
from shunting.generate import generate_day
from shunting.instance import Car, Inbound, Instance, Outbound, Yard
from shunting.plan import FewestTracks
from shunting.search import small_yard
from shunting.stage.stage import as_wide
from tests.commands import error_of, run
from tests.scenarios import planned, trip, write_scenario
from tests.shunting.yards import plan_of, yard_of


def morning_and_noon(**yard):
    """F1 must leave before B arrives. F2 has a car in each inbound train."""

    def cars(*names):
        return tuple(Car(id=name, train=name[:2], group=int(name[-1]), length_m=20) for name in names)

    return Instance(
        yard=Yard(pull_min=10, car_min=1, **{"formation_tracks": 1, "hump_between_pulls": True} | yard),
        inbound=(
            Inbound(id="A", arrival="06:00", cars=cars("F1-2", "F2-1", "F1-1")),
            Inbound(id="B", arrival="07:30", cars=cars("F2-2")),
        ),
        outbound=(Outbound(id="F1", departure="07:00"), Outbound(id="F2", departure="07:35")),
    )


@pytest.fixture(scope="module")
def plan():
    return shunting.solve(morning_and_noon()).plan


def test_a_train_leaves_before_the_last_arrives_and_hands_on_its_track(plan):
    assert [humping.inbound or humping.step for humping in plan.timeline] == ["A", 1, 2, "B"]
    first, second = plan.formation
    assert (first.train, first.track, first.end) == ("F1", 1, parse_clock("07:00"))
    assert (second.train, second.track, second.start) == ("F2", 1, parse_clock("07:00"))
    assert shunting.remarks(morning_and_noon(), plan) == []
    assert shunting.solve(morning_and_noon(hump_between_pulls=False)).plan.outbound[0].late_min > 0


@pytest.mark.parametrize(
    ("place", "times", "words"),
    [
        (1, {"start": "06:02"}, "step 1 cannot begin until 06:03, when the humping of A ends"),
        (2, {"start": "06:30"}, "step 2 cannot begin until 07:00, when a departure frees a formation track"),
        (3, {"start": "07:20"}, "the humping of B cannot begin until 07:30, when the train arrives"),
        (3, {"end": "07:30"}, "the humping of B ends at 07:31"),
        (3, {"inbound": "A"}, "every inbound train once"),
        (2, {"step": 1}, "steps in turn"),
        (2, {"step": None}, "either an inbound train or a step"),
    ],
)
def test_the_checker_replays_the_times(plan, place, times, words):
    timeline = list(plan.timeline)
    timeline[place] = replace(timeline[place], **times)
    assert words in shunting.check(morning_and_noon(), replace(plan, timeline=tuple(timeline)))[0].message


def test_the_checker_judges_the_formation_tracks(plan):
    def faults(instance, plan):
        return " ".join(violation.message for violation in shunting.check(instance, plan))

    day, (first, second) = morning_and_noon(), plan.formation
    assert "there is no formation track 2" in faults(day, replace(plan, formation=(first, replace(second, track=2))))
    assert "F2 needs one formation track" in faults(day, replace(plan, formation=(first,)))
    assert "from 06:00 to 07:00" in faults(day, replace(plan, formation=(replace(first, end="06:30"), second)))
    assert "entries 1 to 2" in faults(day, replace(plan, formation=(replace(first, last_cut=3), second)))
    assert "no hump_between_pulls" in faults(morning_and_noon(hump_between_pulls=False), plan)
    roomy = morning_and_noon(formation_tracks=2)
    side_by_side = shunting.solve(roomy).plan
    assert "all 1 hold unfinished trains" in faults(day, side_by_side)
    on_one_track = tuple(replace(row, track=1) for row in side_by_side.formation)
    assert "takes formation track 1 while" in faults(roomy, replace(side_by_side, formation=on_one_track))


def test_a_day_without_room_has_a_cause():
    day = generate_day(300, 24, 24, tracks=2, track_length=200)
    result = shunting.solve(replace(day, yard=replace(day.yard, formation_tracks=1)))
    assert result.status == "infeasible"
    assert "which have 400 m" in result.cause and "1 can have a formation track" in result.cause


def test_the_commands_work_on_a_synthetic_day_or_refuse(tmp_path):
    day, plan, cuts, report = (tmp_path / name for name in ("day.json", "plan.json", "cuts.html", "report.html"))
    shape = ("--cars", 90, "--outbound", 6, "--tracks", 4, "--track-length", 300, "--formation-tracks", 2, "--blocks")
    assert run("shunting", "generate", "--day", *shape, "-o", day).exit_code == 0
    outputs = ("-o", plan, "--cut-list", cuts, "--report", report)
    figures = json.loads(run("shunting", "solve", day, *outputs, "--work-limit", 0.5, "--json").stdout)
    assert (figures["late_trains"], figures["formation_tracks"]) == (0, 2) and figures["bound"] <= figures["steps"]
    assert run("shunting", "check", day, plan).exit_code == 0
    assert "formation 2" in cuts.read_text() and "Hump A1 at 0" in cuts.read_text()
    assert "The day on the hump" in report.read_text("utf-8")
    assert "geometric: this method needs" in run("shunting", "compare", day, "--method", "geometric").stdout
    options = (["--steps", 9], ["--reorder"], ["--robust", "new-car"], ["--export", tmp_path / "m.lp"])
    for command in (
        *(["solve", day, "-o", plan, *more] for more in options),
        ["trade-off", day],
        ["recover", day, plan, "-o", cuts],
    ):
        assert "does not work in a yard with hump_between_pulls" in error_of(run("shunting", *command))


@pytest.mark.parametrize(("steps", "tracks"), [(None, 1), (6, 1), (5, 2), (3, 2)])
def test_fewer_steps_need_more_tracks(steps, tracks):
    instance = yard_of(range(7, 0, -1))
    plan = shunting.solve(instance, goal="tracks", steps=steps).plan
    assert plan.fewest_tracks == FewestTracks(tracks=tracks, bound=tracks, within_steps=steps)
    assert shunting.check(instance, plan) == []


def test_the_checker_judges_a_claim_of_fewest_tracks():
    instance = yard_of(range(7, 0, -1))
    plan = shunting.solve(instance).plan
    for claim, words in (
        (FewestTracks(tracks=2, bound=2, within_steps=3), "claims 2 sorting tracks but uses 3"),
        (FewestTracks(tracks=3, bound=3, within_steps=3), "2 will do in 3 steps"),
        (FewestTracks(tracks=3, bound=1, within_steps=2), "takes 3 steps"),
    ):
        assert words in shunting.check(instance, replace(plan, fewest_tracks=claim))[0].message
    assert shunting.solve(instance, goal="tracks", steps=2).status == "infeasible"


def test_the_stage_passes_the_rules_on_and_a_late_train_keeps_its_track(tmp_path):
    trains = {"A": trip("P", 330, "Y", 360, "freight"), "B": trip("P", 420, "Y", 450, "freight")}
    trains |= {"F1": trip("Y", 370, "Q", 400, "freight"), "F2": trip("Y", 540, "Q", 570, "freight")}
    (tmp_path / "wagons.csv").write_text(
        "wagon,inbound,outbound,block\na,A,F1,Port\nb,A,F2,Ore\nc,A,F1,Mill\nd,B,F2,Coal\n"
    )
    settings = """
        [[shunting.yards]]
        station = "Y"
        cars = "wagons.csv"
        max_delay_min = 30
        block_orders = { F1 = ["Mill", "Port"] }
        yard = { formation_tracks = 1, hump_between_pulls = true, pull_min = 10, car_min = 0.5 }
    """
    planned("plan", write_scenario(tmp_path, trains, settings), "-o", tmp_path / "out", "--time-limit", 20)
    plan = shunting.read_plan(tmp_path / "out" / "shunting" / "Y.plan.json")
    assert (plan.block_orders[0].blocks, plan.chains_bound) == (("Mill", "Port"), 2)
    assert plan.formation[0].end == parse_clock("06:12") <= plan.formation[1].start
    assert run("railops", "check", tmp_path / "out").exit_code == 0

    misspelt = write_scenario(tmp_path, trains, settings.replace("F1 =", "F7 ="))
    assert "block_orders of the yard at Y" in error_of(run("railops", "plan", misspelt, "-o", tmp_path / "out"))
    by_night = write_scenario(tmp_path, trains | {"A": trip("P", 1350, "Y", 1380, "freight")}, settings)
    assert "After midnight, write 30:10" in error_of(run("railops", "plan", by_night, "-o", tmp_path / "out"))


def test_yards_of_both_kinds_share_one_cut_list(plan):
    tables = [cut_table(yard_of([1]), plan_of((), "")), cut_table(morning_and_noon(), plan)]
    (table,) = merged(as_wide(tables))
    assert table.columns[-1] == "note" and {len(row) for row in table.rows} == {len(table.columns)}


def test_only_the_plain_problem_takes_track_numbers_as_labels(plan):
    far_off = replace(plan, pulls=tuple(track + 2 for track in plan.pulls))
    assert "there is no track 3" in shunting.check(morning_and_noon(sorting_tracks=2), far_off)[0].message
    plain, labelled = yard_of([2, 1], sorting_tracks=2), plan_of((7,), "1", "0")
    assert shunting.check(plain, labelled) == []
    assert "taken as labels: 7" in shunting.remarks(plain, labelled)[0]


def test_the_cut_list_says_when_a_train_is_complete_and_must_be_gone(plan):
    page = cut_list_page(morning_and_noon(), plan)
    assert page.index("F1 is complete, due to leave at 07:00") < page.index("F1 must have left formation 1")
    rows = cut_table(morning_and_noon(), plan).rows
    assert rows[0][5] == "track 1" and rows[4][-1] == "Before this cut, F1 must have left formation 1, which F2 takes"
    unmeasured = Instance(inbound=(Inbound(id="A", cars=(Car(id="C0", train="F", group=1),)),))
    assert cut_table(unmeasured, plan_of((), "")).rows[0][6] == ""


def test_a_short_bar_has_its_label_beside_it(plan):
    (chart,) = day_charts(morning_and_noon(), plan)
    humping, caption = (bar for bar in chart.bars if bar.label == "B")
    assert caption.end - caption.start > humping.end - humping.start and caption.start == humping.end


@pytest.mark.parametrize("steps", [0, 1])
def test_too_few_steps_for_a_day_are_infeasible(steps):
    result = shunting.solve(morning_and_noon(), goal="tracks", steps=steps)
    assert result.status == "infeasible" and "steps" in result.cause


def test_the_fewest_tracks_take_all_the_time_for_a_first_plan():
    instance = yard_of([2, 1])

    def slow_solve(yard, steps, limits):
        nothing = Result("unknown", "time limit", None, None, 0, None)
        return Attempt(shunting.solve(instance) if limits.remaining > 50 else nothing, True)

    assert TrackSearch(instance, None, slow_solve, None).run(Limits.from_now(100)).status == "optimal"


def test_a_train_that_cannot_be_on_time_does_not_cost_the_plan(monkeypatch):
    monkeypatch.setattr(small_yard, "MOST_CARS", 0)
    rows = [("late", 2, 10), ("other", 2, 20), ("late", 1, 10), ("other", 1, 10)]
    cars = [Car(id=f"{train}{group}", train=train, group=group, length_m=metres) for train, group, metres in rows]
    day = Instance(
        yard=Yard(sorting_tracks=2, track_length_m=20, pull_min=10, car_min=1, hump_between_pulls=True),
        inbound=(Inbound(id="A", arrival="06:00", cars=cars[:1]), Inbound(id="B", arrival="06:30", cars=cars[1:])),
        outbound=(Outbound(id="late", departure="06:06"), Outbound(id="other", departure="07:00")),
    )
    result = shunting.solve(day, threads=1)
    assert (result.status, result.objective) == ("optimal", 2)


def test_humping_between_pulls_keeps_the_plan_that_humps_all_first():
    """The train has more lots than the search of a rolling day takes."""
    cars = yard_of([2, 1, *range(3, 300)]).humped_cars()
    inbound = (Inbound(id="A", cars=tuple(cars[:100])), Inbound(id="B", cars=tuple(cars[100:])))
    assert shunting.solve(Instance(yard=Yard(hump_between_pulls=True), inbound=inbound), threads=1).objective == 1
