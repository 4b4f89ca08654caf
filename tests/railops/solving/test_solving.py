import io
import os
import subprocess
import sys

import pytest
from rich.console import Console

from railops.commands.progress import ProgressDisplay
from railops.solving import Contest, Event, Limits, PlanRefused, Search, Violation
from tests.railops.solving import searches


def judge(plan):
    if plan < 0:
        raise PlanRefused([Violation("sign", "negative")])
    return (plan,)


def contest_of(plans, *targets, seconds=60, listener=None):
    with Contest(judge, Limits.from_now(seconds, threads=2), listener, step=1) as contest:
        contest.run(plans, [Search(name, getattr(searches, name)) for name in targets])
    return contest.result()


def test_a_search_that_overruns_is_killed_and_its_best_checked_plan_kept():
    events = []
    result = contest_of([7, 4, 5], "never_ends", seconds=3, listener=events.append)
    assert (result.status, result.stop_reason, result.plan, result.bound, result.gap) == (
        "feasible",
        "time limit",
        4,
        2,
        0.5,
    )
    with pytest.raises(ProcessLookupError):
        os.kill(int(events[-1].text), 0)


def test_searches_share_plans_and_stop_at_the_proof():
    result = contest_of([7], "never_ends", "improves")
    assert (result.status, result.stop_reason, result.objective) == ("optimal", "proved", 2)


@pytest.mark.parametrize(("target", "reason"), [("dies", "worker lost"), ("interrupts", "interrupted")])
def test_the_best_plan_outlives_the_search(target, reason):
    result = contest_of([7], target)
    assert (result.status, result.stop_reason, result.plan, result.bound) == ("feasible", reason, 7, None)


def test_a_bound_above_a_checked_plan_is_withdrawn():
    result = contest_of([1], "never_ends")
    assert (result.status, result.bound) == ("feasible", None)


@pytest.mark.parametrize("terminal", [False, True])
def test_progress_shows_names_as_text(terminal):
    screen = io.StringIO()
    with ProgressDisplay(Console(file=screen, force_terminal=terminal, width=120)) as display:
        display(Event("plan", "[red]\x1b[2J", 1.0, 10, 9))
    assert r"best 10, bound 9, gap 10.0% ([red]\x1b[2J)" in screen.getvalue()
    assert ("\x1b" in screen.getvalue()) == terminal


HIGHS = """
model = engines.new_mip()
x = model.add_var(var_type="I", obj=1)
model += 2 * x >= 3
model.optimize()
assert x.x == 2
"""
CP_SAT = """
from ortools.sat.python import cp_model
model = cp_model.CpModel()
model.minimize(y := model.new_int_var(3, 9, "y"))
assert engines.solve_cp(model, 10, 0).solution.value(y) == 3
"""


@pytest.mark.parametrize("program", [HIGHS + CP_SAT, CP_SAT + HIGHS], ids=["HiGHS first", "CP-SAT first"])
def test_both_engines_work_in_one_process(program):
    done = subprocess.run([sys.executable, "-c", "from railops.solving import engines" + program], capture_output=True)
    assert done.returncode == 0, done.stderr
