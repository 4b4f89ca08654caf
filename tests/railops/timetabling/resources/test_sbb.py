import json
import warnings
from collections import Counter
from dataclasses import replace

import pytest

from railops import InputError, sbb
from railops.errors import InputWarning
from railops.timetabling.resources.check import describe
from railops.timetabling.resources.sbb import read_sbb, read_sbb_solution, sbb_solution
from tests.commands import run
from tests.shared_data import shared


def section(number, resources, seconds, marker=None, **more):
    uses = [{"resource": name, "occupation_direction": "east"} for name in resources]
    return {
        "sequence_number": number,
        "minimum_running_time": f"PT{seconds}S",
        "resource_occupations": uses,
        "section_marker": [marker or ""],
        **more,
    }


def scenario(starts, weights, *, following=False, connection=None):
    """Trains share one route: over a, then b or (at a penalty) c, then d."""
    fork, join = {"route_alternative_marker_at_entry": ["fork"]}, {"route_alternative_marker_at_exit": ["join"]}
    paths = [
        {
            "id": 1,
            "route_sections": [
                section(1, "a", 60, "A"),
                section(2, "b", 180, "B", **fork, **join),
                section(3, "d", 60, "C"),
            ],
        },
        {"id": "loop", "route_sections": [section(4, "c", 180, "B", penalty=0.7, **fork, **join)]},
    ]
    trains = [
        {
            "id": number,
            "route": "r",
            "section_requirements": [
                {"section_marker": "A", "entry_earliest": f"08:{start:02}", "connections": [None]},
                {"section_marker": "B", "connections": [connection] if number == 0 else None},
                {"section_marker": "C", "exit_latest": f"08:{start + 5:02}:00", "exit_delay_weight": weight},
            ],
        }
        for number, (start, weight) in enumerate(zip(starts, weights, strict=True))
    ]
    resources = [
        {"id": name, "release_time": "PT30S", "following_allowed": following and name in "bc"} for name in "abcd"
    ]
    return {
        "label": "synthetic",
        "hash": 7,
        "service_intentions": trains,
        "routes": [{"id": "r", "route_paths": paths}],
        "resources": resources,
    }


def read(folder, data):
    (folder / "s.json").write_text(json.dumps(data))
    return read_sbb(folder / "s.json")


def test_trains_may_follow_each_other_where_the_resource_allows(tmp_path):
    blocking, following = (read(tmp_path, scenario([0, 2], [1, 1], following=allowed)) for allowed in (False, True))
    plan = sbb.solve(following, threads=1).plan
    assert (plan.objective, sbb.solve(blocking, threads=1).objective) == (0, 0.7)
    assert {violation.rule for violation in sbb.check(blocking, plan)} == {"rule 104"}


def test_a_connection_holds_the_taker_and_the_report_says_so(tmp_path):
    link = {"onto_service_intention": "1", "onto_section_marker": "B", "min_connection_time": "PT11M0.5S"}
    read(tmp_path, scenario([0, 6], [1, 1], connection=link))
    files = [tmp_path / name for name in ("s.json", "out.json", "r.html", "day.json")]
    assert (
        "objective 2.0083"
        in run(
            "railops", "timetable", "solve", files[0], "-o", files[1], "--report", files[2], "--timetable", files[3]
        ).stdout
    )
    assert "the connection from 0" in files[2].read_text("utf-8")
    assert run("railops", "timetable", "check", *files[:2]).exit_code == 0
    assert run("railops", "plan", files[3], "-o", tmp_path / "plan").exit_code == 0


@pytest.mark.parametrize(
    ("position", "change", "rule"),
    [
        (0, {"sequence": 2}, 3),
        (1, {"section": "r#9"}, 4),
        (1, {"requirement": None}, 6),
        (1, {"exit": 29_100_000}, 7),
        (0, {"entry": 0}, 102),
        (0, {"entry": 28_801_000}, 103),
    ],
)
def test_each_rule_can_fail(tmp_path, position, change, rule):
    instance = read(tmp_path, scenario([0], [1]))
    plan = sbb.solve(instance, method="fcfs").plan
    passages = tuple(
        passage._replace(**change) if index == position else passage for index, passage in enumerate(plan.runs[0][1])
    )
    assert [violation.rule for violation in sbb.check(instance, replace(plan, runs=(("0", passages),)))] == [
        f"rule {rule}"
    ]


@pytest.mark.parametrize(
    ("instance", "solution", "score", "breaches"),
    [
        ("sample_scenario", "sample_scenario_solution", 0, {}),
        ("sample_scenario", "sample_scenario_solution_delayed_arrival", 1.1333, {}),
        ("sample_scenario", "sample_scenario_solution_early_entry", 0, {"rule 102": 1, "rule 104": 2}),
        ("02_a_little_less_dummy", "solution_02_a_little_less_dummy", 3.8833, {}),
    ],
)
def test_sbbs_own_solutions(instance, solution, score, breaches):
    instance, plan = (
        read_sbb(shared(f"data/sbb/{instance}.json")),
        read_sbb_solution(shared(f"data/sbb/{solution}.json")),
    )
    assert Counter(violation.rule for violation in sbb.check(instance, plan)) == breaches
    assert describe(instance, plan)["score"] == pytest.approx(score, abs=1e-4)


def sections_of(data, path=0):
    return data["routes"][0]["route_paths"][path]["route_sections"]


def with_passages(plan, passages):
    return replace(plan, runs=(("0", tuple(passages)),), status="feasible", objective=None, bound=None)


def test_a_run_goes_from_end_to_end_and_meets_each_marker_at_once(tmp_path):
    data = scenario([0], [1])
    sections_of(data).extend([section(0, "a", 60, "A"), section(5, "d", 60, "C")])
    instance = read(tmp_path, data)
    plan = sbb.solve(instance, method="fcfs").plan
    first, second, *rest = plan.runs[0][1]
    moved = second._replace(requirement="A")
    for passages, rule, places in (
        ([moved, *rest], "rule 5", ["r#1"]),
        ([first, second, *rest[:-1]], "rule 5", ["r#3"]),
        ([first._replace(requirement=None), moved, *rest], "rule 6", ["r#0", "r#1"]),
    ):
        violations = sbb.check(instance, with_passages(plan, passages))
        assert [(violation.rule, violation.place) for violation in violations] == [(rule, place) for place in places]


@pytest.mark.parametrize(
    ("claims", "rules"),
    [
        ({}, []),
        ({"objective": 0.5}, ["objective"]),
        ({"bound": 1}, ["bound"]),
        ({"bound": 0.5}, ["status"]),
        ({"status": "infeasible"}, ["status"]),
    ],
)
def test_what_a_solution_claims_is_judged(tmp_path, claims, rules):
    instance = read(tmp_path, scenario([0, 2], [1, 1]))
    written = json.loads(sbb_solution(instance, sbb.solve(instance, threads=1).plan))
    (tmp_path / "out.json").write_text(json.dumps(written | claims))
    assert [violation.rule for violation in sbb.check(instance, read_sbb_solution(tmp_path / "out.json"))] == rules


def test_the_bound_knows_a_slow_detour(tmp_path):
    data = scenario([0], [0])
    sections_of(data)[1]["penalty"] = 5
    sections_of(data, 1)[0]["minimum_running_time"] = "PT1H"
    assert sbb.solve(read(tmp_path, data), threads=1).objective == 0.7


def test_the_bound_knows_a_run_that_meets_a_marker_later(tmp_path):
    data = scenario([0], [0])
    sections_of(data)[1]["penalty"] = 5
    sections_of(data, 1)[0]["section_marker"] = []
    sections_of(data)[2:] = [section(3, "d", 60, "B"), section(5, "d", 60, "C")]
    assert sbb.solve(read(tmp_path, data), threads=1).objective == 0.7


def test_a_resource_stays_blocked_across_midnight(tmp_path):
    data = scenario([0, 0], [1, 1])
    for train, start, due in zip(data["service_intentions"], ("23:59", "24:00"), ("24:04", "24:05"), strict=True):
        train["section_requirements"][0]["entry_earliest"] = start
        train["section_requirements"][2]["exit_latest"] = due
    instance = read(tmp_path, data)
    result = sbb.solve(instance, threads=1)
    assert (result.status, result.objective) == ("optimal", 1.2)
    assert '"24:00:30"' in sbb_solution(instance, result.plan)
    data["service_intentions"][0]["section_requirements"][2]["exit_latest"] = "00:04"
    with pytest.warns(InputWarning, match="train 0 .* After midnight"):
        read(tmp_path, data)


def test_connections_that_contradict_each_other_are_infeasible(tmp_path):
    data = scenario([0, 0], [1, 1])
    for giver, taker in ((0, 1), (1, 0)):
        link = {"onto_service_intention": taker, "onto_section_marker": "A", "min_connection_time": "PT1M"}
        data["service_intentions"][giver]["section_requirements"][2]["connections"] = [link]
    assert sbb.solve(read(tmp_path, data), threads=1).status == "infeasible"


def test_an_unknown_key_gets_one_warning_with_a_suggestion(tmp_path):
    data = scenario([0, 1], [1, 1])
    for train in data["service_intentions"]:
        train["section_requirements"][1]["min_stoping_time"] = "PT1M"
    with pytest.warns(InputWarning) as given:
        read(tmp_path, data)
    (warning,) = given
    assert str(warning.message).endswith(
        "service_intentions[0] (0) section_requirements[1]: "
        "the unknown key 'min_stoping_time' is not read (2 times). Did you mean 'min_stopping_time'?"
    )


def test_a_solution_gets_a_warning_for_unknown_keys_alone(tmp_path):
    data = scenario([0], [1]) | {"parameters": {"solver": "any"}}
    data["service_intentions"][0]["section_requirements"][0]["type"] = "start"
    data["routes"][0]["route_paths"][0]["route_sections"][0] |= {"starting_point": "P", "ending_point": "Q"}
    with warnings.catch_warnings(action="error", category=InputWarning):
        instance = read(tmp_path, data)
        text = sbb_solution(instance, sbb.solve(instance, method="fcfs").plan)
        (tmp_path / "out.json").write_text(text)
        read_sbb_solution(tmp_path / "out.json")
    (tmp_path / "out.json").write_text(text.replace('"section_requirement"', '"section_requirements"'))
    with pytest.warns(InputWarning, match="Did you mean 'section_requirement'"):
        read_sbb_solution(tmp_path / "out.json")


def test_a_second_marker_is_not_dropped(tmp_path):
    data = scenario([0], [1])
    data["routes"][0]["route_paths"][0]["route_sections"][0]["section_marker"] = ["A", "B"]
    with pytest.raises(InputError, match="section_marker: should hold one label at most"):
        read(tmp_path, data)


@pytest.mark.parametrize("command", [("plan",), ("timetable", "solve")])
def test_a_misspelt_list_of_trains_is_named(tmp_path, command):
    data = scenario([0], [1])
    data["service_intention"] = data.pop("service_intentions")
    path = tmp_path / "scenario.json"
    path.write_text(json.dumps(data), "utf-8")
    result = run("railops", *command, path, "-o", tmp_path / "out")
    assert result.exit_code == 2
    assert "'service_intention' is not read. Did you mean 'service_intentions'?" in result.stderr
