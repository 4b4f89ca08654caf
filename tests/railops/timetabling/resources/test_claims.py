import json
import math
import random
import runpy

import pytest
from hypothesis import given
from hypothesis import strategies as st

from railops.timetabling import resources
from railops.timetabling.resources.check import describe
from railops.timetabling.resources.sbb import read_sbb, read_sbb_solution
from tests.railops.timetabling.resources import brute_force
from tests.shared_data import shared

SEEDS = st.integers(0, 10**9)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("sbb") / "file.json"

    def through_a_file(reader, document):
        path.write_text(json.dumps(document), "utf-8")
        return reader(path)

    return through_a_file


@given(seed=SEEDS, method=st.sampled_from(["auto", "auto", "auto", "fcfs"]))
def test_no_false_claim(read, seed, method):
    scenario = brute_force.tiny_scenario(seed)
    optimum = brute_force.optimum(scenario)
    must_prove = method == "auto" and scenario.is_provable
    instance = read(read_sbb, brute_force.as_document(scenario))
    result = resources.solve(instance, method=method, threads=1, time_limit=60 if must_prove else 0.5)
    assert result.warnings == ()
    if math.isinf(optimum):
        assert result.plan is None
        assert result.status == "infeasible" or not must_prove
        return
    assert result.status != "infeasible"
    margin = 2e-6 + 2e-12 * optimum
    assert result.bound is None or result.bound <= optimum + margin
    if result.plan:
        value = brute_force.value(scenario, brute_force.runs_of(scenario, result.plan))
        assert value == pytest.approx(result.objective, abs=1e-6, rel=1e-12)
        assert result.objective >= optimum - margin
        assert resources.check(instance, result.plan) == []
    if result.status == "optimal":
        assert result.objective <= optimum + margin
    if must_prove and optimum > 1e11:  # beside weights of 0.0001, that takes more than CP-SAT's 62 bits
        assert result.gap < 1e-10
    elif must_prove:
        assert result.status == "optimal"


def damaged(scenario, runs, rng):
    number = rng.randrange(len(runs))
    run = list(runs[number])
    index = rng.choice([0, rng.randrange(len(run))])
    shift = rng.choice([-1, -0.5, 0.5, 1]) * rng.choice([1, run[0].arc.seconds // 1])
    match rng.randrange(5):
        case 0:
            del run[rng.choice([0, -1, index])]
        case 1:
            run[index] = run[index]._replace(arc=rng.choice(scenario.trains[number].arcs))
        case 2:
            run[index] = run[index]._replace(exit=run[index].exit + shift)
        case _:  # from here on it is earlier or later
            run[index:] = [visit._replace(entry=visit.entry + shift, exit=visit.exit + shift) for visit in run[index:]]
            if index:
                run[index - 1] = run[index - 1]._replace(exit=run[index].entry)
    return [*runs[:number], run, *runs[number + 1 :]]


def solutions(scenario, seed):
    rng = random.Random(seed)
    for runs in filter(None, (brute_force.random_runs(scenario, rng) for _ in range(3))):
        for tried in (runs, damaged(scenario, runs, rng), damaged(scenario, runs, rng)):
            if all(min(visit.entry, visit.exit) >= 0 and visit.exit < 999 * 3600 for run in tried for visit in run):
                yield tried


@given(seed=SEEDS)
def test_the_checker_agrees_on_random_and_damaged_solutions(read, seed):
    scenario = brute_force.tiny_scenario(seed)
    instance = read(read_sbb, brute_force.as_document(scenario))
    for runs in solutions(scenario, seed):
        plan = read(read_sbb_solution, brute_force.as_solution(scenario, runs))
        value = brute_force.value(scenario, runs)
        violations = resources.check(instance, plan)
        assert bool(violations) == (value is None)
        assert all(violation.trains and violation.place for violation in violations)
        if value is not None:
            assert describe(instance, plan)["score"] == pytest.approx(value, rel=1e-12, abs=1e-8)


def test_the_referee_agrees_but_for_runs_that_are_cut_short(read):
    """It knows blocking resources alone."""
    referee = runpy.run_path(str(shared("referee.py")))
    verdicts = set()
    for seed in range(50):
        scenario = brute_force.tiny_scenario(seed)._replace(separation={})
        document = brute_force.as_document(scenario)
        instance = read(read_sbb, document)
        for runs in solutions(scenario, seed):
            solution = brute_force.as_solution(scenario, runs)
            rules = {violation.rule for violation in resources.check(instance, read(read_sbb_solution, solution))}
            try:
                referee["sbb"](document, solution)
            except referee["Invalid"] as refusal:
                rule = str(refusal).partition(":")[0]
                assert rule in rules
                verdicts.add(rule)
            else:
                last_nodes = [train.arcs[-1].head for train in scenario.trains]
                is_cut_short = [run[-1].arc.head for run in runs] != last_nodes
                assert rules == ({"rule 5"} if is_cut_short else set())
                verdicts.add("valid")
    assert verdicts >= {"valid", *(f"rule {rule}" for rule in (5, 6, 7, 102, 103, 104, 105))}
