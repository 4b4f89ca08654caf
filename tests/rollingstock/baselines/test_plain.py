from dataclasses import replace

import highspy
import pytest

import rollingstock
from railops.errors import InputError, NoPlan
from railops.formats.documents import as_json
from rollingstock.baselines import plain
from rollingstock.instance import Connection, Coupling, Instance, Maintenance, Stabling, Trip, UnitType
from tests.commands import error_of, run
from tests.rollingstock.brute_force import best_figures
from tests.rollingstock.rules import judge

LONG, SHORT = "BR 4.2/ü", "a+b: <c>"
OUT, BACK = "1 Zürich, 7", "e-2*"
DAY = Instance(
    night="cyclic",
    turnaround_min=60,
    unit_types=(UnitType(id=LONG, seats=300, cost=3), UnitType(id=SHORT, seats=150, cost=2, family="é")),
    maintenance=Maintenance(station="Å 1", every_days=2, duration_min=120),
    coupling=Coupling(couple_min=60),
    stabling=Stabling(capacity={"Å 1": 2}),
    connections=(Connection(giver=OUT, taker=BACK, rule="through"),),
    trips=(
        Trip(id=OUT, origin="Å 1", destination="B", departure="07:00", arrival="08:00", seats=280),
        Trip(id=BACK, origin="B", destination="Å 1", departure="08:00", arrival="09:00", seats=100),
    ),
)


def solved(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.run()
    return highs


@pytest.mark.parametrize("suffix", [".mps", ".lp"])
def test_another_solver_reads_the_model_and_its_solution_comes_back(tmp_path, suffix):
    model = rollingstock.plain_model(DAY)
    model.write(tmp_path / f"day{suffix}")
    highs = solved(tmp_path / f"day{suffix}")
    assert highs.getObjectiveValue() == pytest.approx(best_figures(DAY)[1])
    highs.writeSolution(str(tmp_path / "day.sol"), 0)
    plan = model.plan(tmp_path / "day.sol")
    assert (judge(DAY, plan), plan.objective) == ((0, 3, 0), 3)


def test_an_added_rule_changes_the_plan():
    model = rollingstock.plain_model(DAY)
    model.model.add_constr(model.variables.works[BACK, LONG] == 0)
    model.model.optimize()
    plan = model.plan()
    assert (judge(DAY, plan), {rotation.type for rotation in plan.rotations}) == ((0, 4, 0), {SHORT})
    model.model.add_constr(model.variables.owned[SHORT] <= 1)
    model.model.optimize()
    with pytest.raises(NoPlan):
        model.plan()


def test_values_that_are_no_circulation_are_refused():
    model = rollingstock.plain_model(DAY)
    with pytest.raises(InputError, match="appear or vanish"):
        model.plan({model.variables.moves[LONG][0].name: 1})


@pytest.mark.parametrize("allow_standing", [False, True])
def test_a_day_without_trips(tmp_path, allow_standing):
    model = rollingstock.plain_model(
        Instance(turnaround_min=5, allow_standing=allow_standing, unit_types=DAY.unit_types, trips=())
    )
    model.write(tmp_path / "day.lp")
    assert solved(tmp_path / "day.lp").getObjectiveValue() == 0
    model.model.optimize()
    assert model.plan().rotations == ()


@pytest.mark.parametrize(("available", "minimises", "objective"), [(1, "standing", 130), (2, "cost", 4)])
def test_a_plan_is_measured_by_its_passengers_only_if_some_stand(available, minimises, objective):
    instance = replace(DAY, allow_standing=True, unit_types=(replace(DAY.unit_types[1], available=available),))
    model = rollingstock.plain_model(instance)
    model.model.optimize()
    plan = model.plan()
    assert (plan.minimises, plan.objective) == (minimises, objective)
    assert rollingstock.check(instance, plan) == []


def test_the_export_follows_the_options(tmp_path):
    day, model = tmp_path / "day.json", tmp_path / "day.mps"
    day.write_text(as_json(replace(DAY, unit_types=(replace(DAY.unit_types[1], available=1),))), encoding="utf-8")
    assert run("rollingstock", "solve", day, "--export", model).exit_code == 0
    assert solved(model).getModelStatus() == highspy.HighsModelStatus.kInfeasible
    assert run("rollingstock", "solve", day, "--export", model, "--allow-standing").exit_code == 0
    assert int(solved(model).getObjectiveValue()) == 130
    assert "-o PLAN.json" in error_of(run("rollingstock", "solve", day))


def test_a_model_that_is_far_too_large_is_refused(monkeypatch):
    monkeypatch.setattr(plain, "MOST_VARIABLES", 10)
    with pytest.raises(InputError, match="more than 10 variables"):
        rollingstock.plain_model(DAY)
