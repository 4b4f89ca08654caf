"""What a contest may call proven, and what a plan may say of itself."""

import pytest

from railops.solving import Judge, Limits, Search, Violation, run_contest
from railops.solving.claims import PlanHeader, claim_violations
from tests.railops.solving import searches


def signs(_, plan):
    return [Violation("sign", "negative")] if plan < 0 else []


def solved(target, opening=lambda contest: None):
    def searches_of(contest):
        opening(contest)
        return [Search("tested", target)]

    return run_contest(Judge(None, signs, lambda _, plan: (plan,), breaks_ties=True), searches_of, Limits.from_now(60))


def test_a_search_with_a_refused_plan_has_proven_nothing_before_or_after():
    result = solved(searches.proves_around_a_refused_plan, lambda contest: contest.raise_bound(3, "another"))
    assert (result.status, result.plan, result.bound) == ("feasible", 7, 3)
    assert "refused" in result.warnings[0]


def test_a_search_with_a_refused_plan_cannot_prove_that_there_is_none():
    assert solved(searches.gives_up_after_a_refused_plan).status == "unknown"


def test_a_model_that_the_engine_refuses_is_an_error():
    result = solved(searches.overflows)
    assert (result.status, result.stop_reason, result.bound) == ("unknown", "engine error", None)
    assert "CP-SAT refused" in result.cause


def test_a_search_may_still_be_named_by_its_path():
    assert solved(f"{searches.__name__}:proves_around_a_refused_plan").plan == 7


@pytest.mark.parametrize(
    ("plan", "higher_bound", "status"), [((0, 4), 0, "optimal"), ((2, 4), 1, "feasible"), ((2, 4), 2, "optimal")]
)
def test_optimal_covers_the_goals_above_the_objective(plan, higher_bound, status):
    events = []
    judge = Judge((plan, higher_bound, 4), lambda *_: [], lambda _, plan: plan, objective_at=1, breaks_ties=True)
    result = run_contest(judge, lambda _: [Search("ranked", searches.ranked)], Limits.from_now(60), events.append)
    assert (result.status, result.objective, result.bound) == (status, 4, 4)
    assert events[-1].text == str(status == "optimal")


@pytest.mark.parametrize(
    ("header", "maximised", "rules"),
    [
        ({}, False, []),
        ({"status": "optimal", "objective": 10, "bound": 10}, False, []),
        ({"objective": 9}, False, ["objective"]),
        ({"bound": 11}, False, ["bound"]),
        ({"bound": 11}, True, []),
        ({"bound": 9}, True, ["bound"]),
        ({"status": "optimal"}, False, ["status"]),
        ({"status": "optimal", "bound": 9}, False, ["status"]),
        ({"status": "optimal", "bound": 11}, True, ["status"]),
        ({"status": "infeasible"}, False, ["status"]),
    ],
)
def test_a_header_is_judged_by_the_real_objective(header, maximised, rules):
    found = claim_violations(PlanHeader(kind="plan", **header), 10, maximised=maximised)
    assert [violation.rule for violation in found] == rules
