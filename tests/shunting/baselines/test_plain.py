import math

import highspy
import pytest

import shunting
from railops.errors import InputError, NoPlan
from railops.solving import Limits, SearchContext
from shunting.baselines.plain import ShuntingFormulation
from shunting.generate import generate
from shunting.instance import Car, Inbound, Instance, Outbound, Yard
from tests.commands import error_of, run
from tests.shunting import rules
from tests.shunting.yards import urgent_and_long, yard_of


def awkward_yard():
    names = ["21 80 1234-5", "Zürich", "a+b", "a,b", "(e1)"]
    cars = tuple(Car(id=name, train="<= 7", group=-group, length_m=1) for group, name in enumerate(names))
    return Instance(
        yard=Yard(track_lengths_m=(2, 3), pull_min=1, car_min=1),
        inbound=(Inbound(id="in 1", arrival=0, cars=cars),),
        outbound=(Outbound(id="<= 7", departure="00:16"),),
    )


def solved_by_highs(path):
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", 1)
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.run()
    return highs


@pytest.mark.parametrize("suffix", [".mps", ".lp"])
def test_another_solver_reads_the_file_and_its_solution_gives_the_best_plan(tmp_path, suffix):
    instance = awkward_yard()
    plain = shunting.plain_model(instance, steps=4)
    plain.write(tmp_path / f"model{suffix}")
    solved_by_highs(tmp_path / f"model{suffix}").writeSolution(str(tmp_path / "model.sol"), 0)
    best = min((late, steps) for steps, late in rules.fewest_late_by_steps(instance, instance.inbound).items())
    assert rules.judged(instance, plain.plan(tmp_path / "model.sol"))[:2] == best


def test_an_added_rule_changes_the_plan():
    instance = yard_of((4, 3, 2, 1))
    plain = shunting.plain_model(instance, steps=3)
    plain.model.optimize()
    assert rules.codes_of(plain.plan())["C0"] == 0b11
    plain.model += sum(plain.variables.pulled["C0", step] for step in plain.variables.steps) <= 1
    plain.model.optimize()
    plan = plain.plan()
    assert (rules.codes_of(plan)["C0"], plan.objective, plan.bound) == (0b100, 3, None)


def test_codes_of_more_than_one_digit():
    instance = yard_of(range(13, 0, -1), sorting_tracks=1)
    plain = shunting.plain_model(instance)
    plain.model.optimize()
    assert rules.judged(instance, plain.plan()) == (0, 12, 78)


def test_the_default_steps_leave_room_to_save_a_late_train():
    instance = urgent_and_long(10, departure=75)
    result = shunting.solve(instance, method="plain")
    assert (result.status, rules.judged(instance, result.plan)) == ("optimal", (0, 2, 6))


def test_a_model_with_too_few_steps_proves_a_bound_and_no_more():
    sent = []
    ShuntingFormulation(yard_of((4, 3, 2, 1)), steps=1).search(
        SearchContext(Limits.from_now(60), lambda *message: sent.append(message))
    )
    assert "infeasible" not in dict(sent)
    assert max(content[0] for kind, content in sent if kind == "bound") == 2
    plain = shunting.plain_model(yard_of((2, 1)), steps=0)
    plain.model.optimize()
    with pytest.raises(NoPlan):
        plain.plan()


@pytest.mark.parametrize("groups", [(), (1, 2)])
def test_a_yard_with_nothing_to_sort(tmp_path, groups):
    plain = shunting.plain_model(yard_of(groups))
    plain.write(tmp_path / "model.lp")
    plain.model.optimize()
    assert plain.plan().pulls == ()
    assert shunting.solve(yard_of(groups), method="plain").status == "optimal"


def test_a_model_that_would_be_far_too_large_is_refused():
    with pytest.raises(InputError, match="the limit is 1,000,000"):
        shunting.plain_model(generate(3000, 10), steps=500)


def test_options_reach_the_export_or_are_refused(tmp_path):
    yard, model = tmp_path / "yard.json", tmp_path / "model.lp"
    run("shunting", "generate", "--cars", 6, "--outbound", 1, "-o", yard)
    assert run("shunting", "solve", yard, "--export", model, "--steps", 4).exit_code == 0
    assert math.floor(solved_by_highs(model).getObjectiveValue()) == 4
    assert "--reorder" in error_of(run("shunting", "solve", yard, "--export", model, "--reorder"))
