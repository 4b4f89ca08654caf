import re
from dataclasses import replace

import pytest

from railops import InputError, timetabling
from railops.timetabling.allocation.generate import network
from railops.timetabling.allocation.instance import Capacity, Instance, Knot, Request, Stop, Track, Window
from railops.timetabling.allocation.ttplib import (
    infrastructure_xml,
    read_ttplib,
    read_ttplib_solution,
    requests_xml,
    solution_xml,
)
from tests.commands import run
from tests.shared_data import shared

TRACKS = (
    Track("AB", "A", "B", {"any": {1: 10, 2: 9}}, 1, 1),
    Track("BC", "B", "C", {"any": {1: 10, 3: 8}}, 2, 1),
    Track("BD", "B", "D", {"any": {1: 5}}, 1, 1),
    Track("AC", "A", "C", {"slow": {1: 25}}, 1, 1),
)


def request(name, kind, /, *stops, **fields):
    first, last = Stop(stops[0], departure=Window(0, 0)), Stop(stops[-1], arrival=Window(0, 40, 0, 0, 1))
    return Request(name, kind, (first, *stops[1:-1], last), 100, **fields)


def railway(*requests, capacities=()):
    knots = (Knot("A"), Knot("B", capacities=capacities, turnarounds={"fast": 4}), Knot("C"), Knot("D"))
    return Instance(
        "",
        60,
        {"any": None, "fast": "any", "slow": "any"},
        knots,
        TRACKS,
        {("AB", "AB"): {("any", "any"): 3}},
        requests,
    )


@pytest.mark.parametrize(
    ("instance", "profit"),
    [
        pytest.param(railway(request("1", "fast", "A", "C")), 83, id="passing is quicker"),
        pytest.param(railway(request("1", "fast", "A", Stop("B", min_dwell=2), "C")), 78, id="a requested stop"),
        pytest.param(
            railway(request("1", "fast", "A", Stop("B", departure=Window(15, 20), max_dwell=4), "C")),
            0,
            id="a dwell limit",
        ),
        pytest.param(
            railway(request("1", "fast", "A", "C"), capacities=(Capacity("running", "any", 0),)),
            80,
            id="no running track",
        ),
        pytest.param(railway(request("1", "fast", "A", "D")), 81, id="a turnaround"),
        pytest.param(railway(request("1", "slow", "A", "D")), 0, id="a type that cannot reverse"),
        pytest.param(
            railway(request("1", "fast", "A", "C"), request("2", "slow", "A", "C")), 83 + 75, id="another route"
        ),
        pytest.param(
            railway(request("1", "fast", "A", "C"), request("2", "fast", "A", "D", fixed=True)), 81, id="a fixed train"
        ),
    ],
)
def test_each_rule_survives_the_files_and_shapes_the_optimum(tmp_path, instance, profit):
    (tmp_path / "i.xml").write_text(infrastructure_xml(instance))
    (tmp_path / "r.xml").write_text(requests_xml(instance))
    assert replace(read_ttplib(tmp_path / "i.xml", tmp_path / "r.xml"), name="") == instance
    result = timetabling.solve(instance, threads=1, time_limit=20)
    assert (result.status, result.objective, result.warnings) == ("optimal", profit, ())
    (tmp_path / "s.xml").write_text(solution_xml(instance, result.plan))
    assert read_ttplib_solution(tmp_path / "s.xml").paths == result.plan.paths


def test_a_congested_network_beats_the_baseline():
    instance = network(8, 18, 30, window=5, hours=0.5)
    baseline, best = (timetabling.solve(instance, method=method, time_limit=30) for method in ("priority", "auto"))
    assert (best.status, best.warnings) == ("optimal", ()) and best.objective > baseline.objective


def test_entities_are_refused(tmp_path):
    (tmp_path / "i.xml").write_text('<!DOCTYPE a [<!ENTITY b "bb">]><a>&b;</a>')
    with pytest.raises(InputError, match="entity"):
        read_ttplib(tmp_path / "i.xml", tmp_path / "i.xml")


def test_the_published_example(tmp_path):
    infra, requests, published = (shared(f"data/ttplib/{name}.xml") for name in ("infra", "requests", "solution"))
    assert (
        "optimal: objective 574"
        in run("railops", "timetable", "solve", infra, requests, "-o", tmp_path / "s.xml").stdout
    )
    for solution in (published, tmp_path / "s.xml"):
        assert "profit 574" in run("railops", "timetable", "check", infra, requests, solution).stdout
    (tmp_path / "s.xml").write_text(published.read_text().replace('"103"', '"102"').replace('"153"', '"152"'))
    refused = run("railops", "timetable", "check", infra, requests, tmp_path / "s.xml")
    assert refused.exit_code == 1 and "headway: TRAIN_REQ_004" in refused.stdout


@pytest.mark.parametrize("turnarounds", [{"any": 7, "fast": 4}, {"any": 4, "fast": 7}, {"any": 7, "slow": 9}])
def test_a_turnaround_keeps_the_times_of_the_types_above(turnarounds):
    lenient = railway(request("1", "fast", "A", "D"))
    knots = tuple(replace(knot, turnarounds=turnarounds) for knot in lenient.knots)
    strict = replace(lenient, knots=knots)
    assert timetabling.solve(strict, method="priority").objective == 100 - (10 + 7 + 5)
    hasty = timetabling.solve(lenient, method="priority").plan
    assert [violation.rule for violation in timetabling.check(strict, hasty)] == ["dwell"]


def files_of(folder, instance, *replacements):
    paths = folder / "i.xml", folder / "r.xml"
    for path, text in zip(paths, (infrastructure_xml(instance), requests_xml(instance)), strict=True):
        for old, new in replacements:
            text = text.replace(old, new)
        path.write_text(text)
    return paths


@pytest.mark.parametrize(("second_type", "running"), [("slow", 2), ("fast", 1)])
def test_trains_of_one_name_are_told_apart_by_number(tmp_path, second_type, running):
    requests = request("X", "fast", "A", "C", name="71"), request("Y", second_type, "A", "C", name="73")
    files = files_of(tmp_path, railway(*requests), ('"X"', '"Heron"'), ('"Y"', '"Heron"'))
    instance = read_ttplib(*files)
    assert [train.id for train in instance.requests] == ["Heron (71)", "Heron (73)"]
    assert requests_xml(instance) == files[1].read_text()
    plan, solution = timetabling.solve(instance, method="priority").plan, tmp_path / "s.xml"
    solution.write_text(solution_xml(instance, plan))
    assert len(plan.paths) == running and read_ttplib_solution(solution).paths == plan.paths
    # Other programs do not list the rejected trains, and may give the number alone.
    foreign = re.sub("<rejected .*>", "", solution.read_text())
    for text in (solution.read_text(), foreign, foreign.replace('bundle_name="Heron"', "")):
        solution.write_text(text)
        checked = run("railops", "timetable", "check", *files, solution)
        assert checked.exit_code == 0 and f"profit {plan.objective:g}," in checked.stdout
    restarted = timetabling.solve(instance, method="priority", start=read_ttplib_solution(solution))
    assert {path.id for path in restarted.plan.paths} == {path.id for path in plan.paths}


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"Y"', '"X"', r"train X \(71\) is listed twice"),
        ('fixed="true"', 'fixed="Ja"', "fixed must be true or false, not 'Ja'"),
        ("</traintypetree>", '<traintype traintypeID="x"><successor traintypeID="fast"/></traintype></traintypetree>', "tree"),
    ],
)  # fmt: skip
def test_what_would_be_lost_is_refused(tmp_path, old, new, cause):
    requests = request("X", "fast", "A", "C", name="71"), request("Y", "fast", "A", "C", name="71", fixed=True)
    with pytest.raises(InputError, match=cause):
        read_ttplib(*files_of(tmp_path, railway(*requests), (old, new)))


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    """Train X reverses at B and earns 81. There is no way for Y."""
    folder = tmp_path_factory.mktemp("ttplib")
    files = files_of(folder, railway(request("X", "fast", "A", "D", name="71"), request("Y", "slow", "A", "D")))
    instance = read_ttplib(*files)
    return instance, solution_xml(instance, timetabling.solve(instance, threads=1).plan)


@pytest.mark.parametrize(
    ("old", "new", "rules"),
    [
        ("", "", []),
        ('sol_profit="81.', 'sol_profit="82.', ["objective"]),
        ('bound="81.', 'bound="80.', ["bound"]),
        ('bound="81.', 'bound="90.', ["status"]),
        ('status="optimal"', 'status="infeasible"', ["status"]),
        ('path_profit="81.00"', 'path_profit="81.02"', ["stated"]),
        ('nr_paths="1"', 'nr_paths="2"', ["stated"]),
        ('time_horizon="19"', 'time_horizon="18"', ["stated"]),
        ('path_length="3"', 'path_length="2"', ["stated"]),
        ('trainnumber="71"', 'trainnumber="72"', ["stated"]),
        ('traintype="fast" path', 'traintype="slow" path', ["stated"]),
        ('turnover_flag="1"', 'turnover_flag="0"', ["stated"]),
        ('<rejected bundle_name="Y" trainnumber="Y"', '<rejected bundle_name="X" trainnumber="71"', ["rejected"] * 2),
        ('arrival_time="0"', 'arrival_time="1"', ["dwell"]),
        ("</path>", '<track path_track_index="3" trackID="AB"/></path>', ["route"]),
    ],
)
def test_all_that_a_solution_states_is_judged(tmp_path, solved, old, new, rules):
    instance, text = solved
    assert old in text
    (tmp_path / "s.xml").write_text(text.replace(old, new))
    assert [
        violation.rule for violation in timetabling.check(instance, read_ttplib_solution(tmp_path / "s.xml"))
    ] == rules


def test_a_start_is_not_held_to_what_it_stated_of_other_requests(tmp_path, solved):
    instance, text = solved
    (tmp_path / "s.xml").write_text(text)
    dearer = replace(instance, requests=(replace(instance.requests[0], value=200),))
    result = timetabling.solve(dearer, time_limit=0, start=read_ttplib_solution(tmp_path / "s.xml"))
    assert result.objective == 181 and timetabling.check(dearer, result.plan) == []


def test_a_request_of_negative_value_hides_no_path():
    """The rejected one brings the loss below what each of the others costs alone."""
    unwanted = replace(request("3", "fast", "A", "C"), value=-500)
    instance = railway(request("1", "fast", "A", "C"), request("2", "fast", "A", "D", fixed=True), unwanted)
    result = timetabling.solve(instance, threads=1)
    assert (result.status, result.objective, result.warnings) == ("optimal", 81, ())


def test_a_fixed_train_that_would_have_to_crawl_is_infeasible():
    instance = railway(request("1", "slow", "A", Stop("B", arrival=Window(20, 25)), "C", fixed=True))
    result = timetabling.solve(replace(instance, tracks=TRACKS[:2]), threads=1)
    assert (result.status, result.warnings) == ("infeasible", ())


def test_a_type_may_list_all_its_ancestors(tmp_path):
    ancestors = '<predecessor traintypeID="fast"/><predecessor traintypeID="any"/>'
    added = ("</traintypetree>", f'<traintype traintypeID="tilting">{ancestors}</traintype></traintypetree>')
    instance = read_ttplib(*files_of(tmp_path, railway(request("1", "fast", "A", "C")), added))
    assert instance.lineage("tilting") == ["tilting", "fast", "any"]
