import json

from hypothesis import given, settings
from hypothesis import strategies as st

from railops.solving import Limits, SearchContext
from railops.timetabling.resources.check import check
from railops.timetabling.resources.model.schedule import Schedule, services_of
from railops.timetabling.resources.sbb import read_sbb
from railops.timetabling.resources.search.insertion import first_come_first_served, no_route
from railops.timetabling.resources.search.portfolio import Improver
from tests.railops.timetabling.resources import brute_force


@settings(max_examples=settings().max_examples // 2)
@given(seed=st.integers(0, 10**9))
def test_steps_keep_the_rules_and_groups_bound_the_optimum(tmp_path_factory, seed):
    """A solve of so few trains goes straight to the model of them all."""
    scenario = brute_force.tiny_scenario(seed)
    path = tmp_path_factory.getbasetemp() / "scenario.json"
    path.write_text(json.dumps(brute_force.as_document(scenario)), "utf-8")
    instance = read_sbb(path)
    schedule = Schedule(instance, services_of(instance))
    if no_route(schedule):
        return
    sent = {}
    improver = Improver(schedule, SearchContext(Limits.from_now(60), sent.__setitem__), number=1)
    if not first_come_first_served(schedule):
        return
    improver.bound_by_groups(size=2, seconds=30)
    bound, _ = sent["bound"]
    assert bound <= brute_force.optimum(scenario) * (1 + 1e-12) + 1e-6
    improver.step()
    plan = schedule.plan()
    assert check(instance, plan) == []
    assert schedule.runs_of(plan) == schedule.runs
