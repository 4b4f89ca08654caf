import random
from dataclasses import replace
from itertools import combinations, pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from ortools.sat.python import cp_model

from railops.clock import parse_clock
from railops.solving import Limits
from railops.timetable.conflicts import conflicts
from railops.timetabling import allocation
from railops.timetabling.allocation.generate import corridor
from railops.timetabling.allocation.into_timetable import as_timetable
from railops.timetabling.allocation.line import Line, LineRequest, LineStation, Section, as_instance
from railops.timetabling.allocation.solve import relaxation_bounds


def tiny_line(seed, optional):
    rng = random.Random(seed)
    stations = [
        LineStation(
            id=str(n), tracks=rng.choice([1, 2, 2]) if 0 < n < 4 else None, loop_length_m=rng.choice([None, 500])
        )
        for n in range(5)
    ]
    requests = []
    for number in range(4):
        origin, destination = rng.choice([("0", "4"), ("4", "0"), ("1", "4"), ("3", "0")])
        requests.append(
            LineRequest(
                id=f"T{number}",
                origin=origin,
                destination=destination,
                departure=60 * rng.randrange(12),
                max_delay_min=rng.choice([8, 14]),
                priority=rng.randint(1, 3),
                length_m=rng.choice([200, 700]),
                rejection_cost=rng.choice([None, 15]) if optional else None,
            )
        )
    sections = [Section(origin=str(n), destination=str(n + 1), minutes=rng.randint(1, 4)) for n in range(4)]
    return Line(
        delay_cost=rng.choice(["linear", "quadratic"]),
        stations=tuple(stations),
        sections=tuple(sections),
        requests=tuple(requests),
    )


def least_delay(line):
    """Straight from the tables, as a job shop."""
    model, scale, costs = cp_model.CpModel(), 720_720, []
    on_section, at_station = [[] for _ in line.sections], [[] for _ in line.stations]
    for train in line.requests:
        start, end = int(train.origin), int(train.destination)
        route = list(range(start, end + 1)) if start < end else list(range(start, end - 1, -1))
        runs, free, arrived = model.new_bool_var(""), train.departure // 60, None
        model.add(runs >= (train.rejection_cost is None))
        costs.append(int((train.rejection_cost or 0) * scale) * (1 - runs))
        total = sum(int(line.sections[min(leg)].minutes) for leg in pairwise(route))
        for here, there in pairwise(route):
            minutes, late = (
                int(line.sections[min(here, there)].minutes),
                model.new_int_var(0, int(train.max_delay_min), ""),
            )
            on_section[min(here, there)].append(
                model.new_optional_fixed_size_interval_var(free + late, minutes, runs, "")
            )
            too_long = train.length_m > (line.stations[here].loop_length_m or 999)
            stay = model.new_int_var(1, 1 if too_long else 99, "")
            at_station[here].append(
                model.new_optional_interval_var(
                    free + late if arrived is None else arrived, stay, free + late + 1, runs, ""
                )
            )
            free, arrived = free + minutes, free + minutes + late
            if line.delay_cost == "quadratic":
                model.add_multiplication_equality(square := model.new_int_var(0, 999, ""), [late, late])
                costs.append(int(train.priority) * minutes * scale // total * square)
        at_station[end].append(model.new_optional_fixed_size_interval_var(arrived, 1, runs, ""))
        costs.append(int(train.priority) * scale * late * (line.delay_cost == "linear"))
    for intervals in on_section:
        model.add_no_overlap(intervals)
    for station, intervals in zip(line.stations, at_station, strict=True):
        model.add_cumulative(intervals, [1] * len(intervals), station.tracks or 9)
    model.minimize(sum(costs))
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    return solver.objective_value / scale if solver.solve(model) == cp_model.OPTIMAL else None


@settings(max_examples=settings().max_examples // 8)
@given(st.integers(0, 10**6), st.booleans())
def test_the_optimum_is_that_of_an_independent_model(seed, optional):
    line = tiny_line(seed, optional)
    instance, expected = as_instance(line), least_delay(line)
    result = allocation.solve(instance, threads=1, time_limit=20, configurations="triples")
    assert (result.status, result.warnings) == ("infeasible" if expected is None else "optimal", ())
    if expected is not None:
        assert result.objective == pytest.approx(expected, abs=1e-3)
        assert conflicts(as_timetable(instance, result.plan)) == []
        assert max(relaxation_bounds(instance, Limits.from_now(30)).values()) <= expected + 1e-4


def test_connected_configurations_raise_the_bound():
    instance = as_instance(corridor(8, 3, 1, seed=0, blocks=2))
    plain, pairs, triples = relaxation_bounds(instance, Limits.from_now(120)).values()
    assert plain + 1 < pairs < triples - 0.1 <= allocation.solve(instance, threads=1).objective


def test_a_rejected_request_is_told_what_is_in_its_way():
    trains = [
        LineRequest(id=name, origin=a, destination=b, departure="08:00", max_delay_min=2)
        for name, a, b in ("1AB", "2BA")
    ]
    line = Line(
        stations=(LineStation(id="A"), LineStation(id="B")),
        sections=(Section(origin="A", destination="B", minutes=10),),
        requests=(trains[0], replace(trains[1], rejection_cost=50)),
    )
    plan = allocation.solve(as_instance(line), threads=1).plan
    assert list(plan.rejected) == ["2"] and "1 enters A – B" in plan.rejected["2"]


def opposing_at_midnight(**second):
    return Line(
        stations=(LineStation(id="A"), LineStation(id="B")),
        sections=(Section(origin="A", destination="B", minutes=10),),
        requests=(
            LineRequest(id="1", origin="A", destination="B", departure="23:55", max_delay_min=0),
            LineRequest(id="2", origin="B", destination="A", **second),
        ),
    )


def test_a_single_track_stays_blocked_across_midnight():
    instance = as_instance(opposing_at_midnight(departure="24:02"))
    result = allocation.solve(instance, threads=1)
    assert (result.status, result.objective) == ("optimal", 3)
    first, second = result.plan.paths
    early = tuple(replace(visit, arrival=visit.arrival - 1, departure=visit.departure - 1) for visit in second.visits)
    plan = allocation.Plan(paths=(first, replace(second, visits=early)))
    (violation,) = allocation.check(instance, plan)
    assert (violation.rule, violation.trains, violation.place) == ("headway", ("1", "2"), "B – A")
    assert violation.time == parse_clock("24:04")
    assert conflicts(as_timetable(instance, plan))


def test_a_latest_departure_that_wraps_at_midnight_is_refused():
    with pytest.raises(ValueError, match="After midnight, write 24:10"):
        opposing_at_midnight(departure="23:50", latest_departure="00:10")


@pytest.mark.parametrize("delay_cost", ["linear", "quadratic"])
@pytest.mark.parametrize(("high", "low"), [(1e9, 1), (1e9, 0.001), (0.0002, 0.0001)])
def test_huge_and_fine_priorities_are_proven(delay_cost, high, low):
    line = opposing_at_midnight(departure="23:55", priority=low, max_delay_min=600)
    first = replace(line.requests[0], priority=high, max_delay_min=600)
    result = allocation.solve(
        as_instance(replace(line, delay_cost=delay_cost, requests=(first, line.requests[1]))), threads=1
    )
    assert (result.status, result.warnings) == ("optimal", ())
    assert result.objective == pytest.approx(low * (10 if delay_cost == "linear" else 100))


def test_any_timetable_is_checked_for_conflicts():
    instance = as_instance(corridor(6, 2, 1))
    alone = [
        allocation.solve(replace(instance, requests=(request,)), method="priority").plan.paths[0]
        for request in instance.requests
    ]
    for pair in combinations(alone, 2):
        both = replace(instance, requests=tuple(r for r in instance.requests if r.id in (pair[0].id, pair[1].id)))
        found = {v.rule for v in conflicts(as_timetable(both, allocation.Plan(paths=pair)))}
        assert not found or allocation.check(both, allocation.Plan(paths=pair))
    assert "single track" in {
        violation.rule for violation in conflicts(as_timetable(instance, allocation.Plan(paths=tuple(alone))))
    }
