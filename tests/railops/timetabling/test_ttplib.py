from dataclasses import replace

import pytest

from railops import InputError, timetabling
from railops.formats.ttplib import infrastructure_xml, read_ttplib, read_ttplib_solution, requests_xml, solution_xml
from railops.timetabling.generate import network
from railops.timetabling.instance import Capacity, Instance, Knot, Request, Stop, Track, Window
from tests.commands import run
from tests.shared_data import shared

TRACKS = (
    Track("AB", "A", "B", {"any": {1: 10, 2: 9}}, 1, 1),
    Track("BC", "B", "C", {"any": {1: 10, 3: 8}}, 2, 1),
    Track("BD", "B", "D", {"any": {1: 5}}, 1, 1),
    Track("AC", "A", "C", {"slow": {1: 25}}, 1, 1),
)


def request(name, kind, *stops, **fields):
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
