import gc
import re
from dataclasses import dataclass

import highspy
import pytest
from hypothesis import given
from hypothesis import strategies as st

from railops import InputError
from railops.errors import NoPlan
from railops.solving import Judge, PlanRefused, Violation
from railops.solving.claims import PlanHeader
from railops.solving.engines import new_mip
from railops.solving.engines.linear import LinearModel
from railops.solving.plain import Formulation, PlainModel, indexed

COSTS = {"Zürich HB": 3, "a+b: c": 2}


@dataclass(frozen=True, kw_only=True)
class Choice(PlanHeader):
    chosen: tuple


class PickOne(Formulation):
    def __init__(self):
        super().__init__()
        self.picks = {
            key: self.model.add_var(indexed("picks", key), var_type="B", obj=cost) for key, cost in COSTS.items()
        }
        self.model.add_constr(sum(self.picks.values()) == 1, indexed("one"))

    def unchecked_plan(self, value):
        return Choice(kind="choice", chosen=tuple(key for key, variable in self.picks.items() if value(variable) > 0.5))


@pytest.fixture
def plain():
    def check(_, plan):
        return [] if len(plan.chosen) == 1 else [Violation("one", "pick one")]

    return PlainModel(PickOne(), Judge(COSTS, check, lambda costs, plan: (costs[plan.chosen[0]],)))


@given(st.lists(st.lists(st.text(), min_size=1, max_size=3).map(tuple), min_size=2, max_size=2, unique=True))
def test_names_are_plain_and_tell_keys_apart(keys):
    one, other = (indexed("x", *key) for key in keys)
    assert one != other and re.fullmatch(r"[\w.,()%~]{1,255}", one, re.ASCII)


def test_an_added_rule_changes_the_plan_which_claims_no_bound(plain):
    plain.model += plain.variables.picks["a+b: c"] == 0
    plain.model.optimize()
    plan = plain.plan()
    assert (plan.chosen, plan.objective, plan.status, plan.bound) == (("Zürich HB",), 3, "feasible", None)


def test_there_is_no_plan_without_a_solution(plain):
    with pytest.raises(NoPlan, match="optimize"):
        plain.plan()
    plain.model += sum(plain.variables.picks.values()) == 2
    plain.model.optimize()
    with pytest.raises(NoPlan, match="has no solution"):
        plain.plan()


@pytest.mark.parametrize("name", ["model.mps", "model.LP"])
def test_another_solver_reads_the_file_and_its_solution_comes_back(plain, tmp_path, name):
    plain.write(tmp_path / name)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str((tmp_path / name).rename(tmp_path / name.lower())))
    highs.run()
    highs.writeSolution(str(tmp_path / "model.sol"), 0)
    assert plain.plan(tmp_path / "model.sol").chosen == ("a+b: c",)


def test_values_that_break_a_rule_give_no_plan(plain):
    with pytest.raises(PlanRefused):
        plain.plan({variable.name: 1 for variable in plain.model.vars})


@pytest.mark.parametrize(("text", "cause"), [("x 1", "no variable"), (f"{indexed('picks', 'a+b: c')} nan", "line 1")])
def test_a_file_that_is_no_solution_is_refused(plain, tmp_path, text, cause):
    (tmp_path / "model.sol").write_text(text)
    with pytest.raises(InputError, match=cause):
        plain.plan(tmp_path / "model.sol")


def test_a_mip_model_is_solved_without_the_faulty_presolve():
    model = new_mip()
    share, whole = model.add_var(ub=10, obj=2), model.add_var(ub=10, obj=3, var_type="I")
    model += share + whole >= 4.5
    model.optimize()
    assert model.objective_value == pytest.approx(9)


def test_a_discarded_mip_model_does_not_crash_a_solve_under_way():
    highs = LinearModel()
    columns = highs.add_columns([-5, -4, -3, -6], 0, 3)
    highs.add_sums(1, (0, columns, [4, 3, 2.5, 5]), upper=13.2)
    highs.set_integer(columns)
    highs.without_presolve()
    was_collecting = []

    def go_on(bound):
        was_collecting.append(gc.isenabled())
        return True

    assert highs.solve(10, go_on=go_on).finished
    assert set(was_collecting) == {False} and gc.isenabled()
