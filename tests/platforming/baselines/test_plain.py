from dataclasses import replace

import highspy
import pytest

import platforming
from platforming.baselines import plain
from platforming.instance import Costs, Direction, Path, Platform, Portion, Station, Train
from railops.errors import InputError, NoPlan
from tests.platforming.brute_force import Rules

PLATFORMS = ("Gleis 1 (süd)", "2+3/<=")
STATION = Station(
    headway_min=1,
    threshold_min=1,
    period_min=1440,
    platforms=tuple(Platform(id=name) for name in PLATFORMS),
    directions=(Direction(id="Łódź", travel_min=2),),
    paths=tuple(Path(id=f"to {name}", direction="Łódź", platform=name, resources=("throat",)) for name in PLATFORMS),
)
ENDS = {"origin": "Łódź", "destination": "Łódź", "preferred_platforms": PLATFORMS[:1]}
TRAINS = (
    Train(
        id="IC 1,2",
        arrival="23:55",
        departure="24:06",
        portions=(Portion(id="é", origin="Łódź", time="24:00"),),
        **ENDS,
    ),
    Train(id="-e7: #", arrival="00:00", departure="00:07", max_arrival_shift_min=2, priority=2, **ENDS),
    Train(id="3", arrival="08:00", departure="08:05", **ENDS),
)
DAY = platforming.Instance(station=STATION, costs=Costs(overlap=1.2345678), trains=TRAINS)


def solved_by_highs(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0)
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.run()
    return highs


@pytest.mark.parametrize("suffix", [".mps", ".lp"])
def test_another_solver_reads_the_file_and_its_solution_gives_the_plan(tmp_path, suffix):
    model = platforming.plain_model(DAY)
    model.write(tmp_path / f"day{suffix}")
    highs = solved_by_highs(tmp_path / f"day{suffix}")
    highs.writeSolution(str(tmp_path / "day.sol"), 0)
    plan = model.plan(tmp_path / "day.sol")
    best = pytest.approx(Rules(DAY).least_cost(), abs=1e-6)
    assert (highs.getObjectiveValue(), plan.objective, Rules(DAY).cost(plan)) == (best, best, best)


def test_an_added_rule_changes_the_plan():
    model = platforming.plain_model(DAY)
    model.model.optimize()
    before = model.plan()
    model.model += model.variables.stands["3", PLATFORMS[0]] == 0
    model.model.optimize()
    after = model.plan()
    assert (before.trains[2].platform, after.trains[2].platform) == PLATFORMS
    assert after.objective == pytest.approx(before.objective + 100)


def test_a_rule_that_leaves_no_plan_is_reported():
    model = platforming.plain_model(DAY)
    model.model += model.variables.stands["3", PLATFORMS[0]] + model.variables.unplaced["3"] == 2
    model.model.optimize()
    with pytest.raises(NoPlan):
        model.plan()


def test_a_day_without_trains(tmp_path):
    model = platforming.plain_model(replace(DAY, trains=()))
    model.write(tmp_path / "empty.mps")
    model.model.optimize()
    assert (model.plan().trains, model.plan().objective) == ((), 0)


def test_too_large_a_model_is_refused(monkeypatch):
    monkeypatch.setattr(plain, "MAX_SIZE", 10)
    with pytest.raises(InputError, match="over 10 variables"):
        platforming.plain_model(DAY)
