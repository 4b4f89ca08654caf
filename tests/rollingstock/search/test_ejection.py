"""The relay network, the prices and the ejection chains, each against a plain version or brute force."""

import math
import random
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import rollingstock
from railops.kernels import Kernel
from railops.solving import Limits, SearchContext, stopwatch
from rollingstock.generate import generate
from rollingstock.instance import Deadhead, Instance, Trip, UnitType
from rollingstock.model.day import Day
from rollingstock.model.fleet import Fleet
from rollingstock.model.network.relays import NO_TRIP, relay_network
from rollingstock.search.choice import suits_growth
from rollingstock.search.ejection import chains, first_order
from rollingstock.search.ejection.circulation import Circulation
from rollingstock.search.ejection.descent import Descent
from rollingstock.search.ejection.fleets import fleet_within
from rollingstock.search.ejection.prices import Pricing, best_earnings, bound_from
from rollingstock.search.ejection.rehearsal import PRICES_AND_CHAINS
from rollingstock.search.ejection.tables import tables_of
from rollingstock.search.groundwork import Groundwork
from tests.rollingstock.brute_force import best_figures
from tests.rollingstock.rules import judge
from tests.rollingstock.tiny import tiny_instance

SEEDS = st.integers(0, 10**9)


def spokes(seed):
    """Empty runs that roughly pass a hub. Some are missing, and times often coincide."""
    rng = random.Random(seed)
    to_hub = {f"S{number}": rng.randrange(20) for number in range(rng.randint(1, 9))}
    noise, missing = rng.choice([0, 2, 30]), rng.choice([0, 0, 0.03, 0.7])
    deadheads = tuple(
        Deadhead(origin=origin, destination=destination, duration_min=there + back + rng.randint(0, noise))
        for origin, there in to_hub.items()
        for destination, back in to_hub.items()
        if origin != destination and rng.random() >= missing
    )
    trips = []
    for number in range(rng.randint(1, 50)):
        origin, destination = rng.choices(list(to_hub), k=2)
        departure = rng.randrange(150) * 60
        arrival = departure + rng.randint(1, 30) * 60
        trips.append(
            Trip(id=f"T{number}", origin=origin, destination=destination, departure=departure, arrival=arrival)
        )
    types = (UnitType(id="U"),)
    return Instance(turnaround_min=rng.choice([0, 5]), unit_types=types, deadheads=deadheads, trips=tuple(trips))


def may_follow(instance, first, second):
    minutes = {(run.origin, run.destination): run.duration_min for run in instance.deadheads}
    empty = 0 if first.destination == second.origin else minutes.get((first.destination, second.origin), math.inf)
    return first.arrival + (instance.turnaround_min + empty) * 60 <= second.departure


@given(SEEDS)
def test_the_network_joins_just_the_trips_that_can_follow_each_other(seed):
    instance = spokes(seed)
    network = relay_network(Day.of(instance))
    assert (network.tail < network.head).all()
    is_move = network.trip == NO_TRIP
    moves = nx.DiGraph(zip(network.tail[is_move].tolist(), network.head[is_move].tolist(), strict=True))
    moves.add_nodes_from(range(len(network.time)))
    tails, heads = network.tail[network.arc_of].tolist(), network.head[network.arc_of].tolist()
    assert set(tails) <= nx.descendants(moves, 0) | {0}
    for first, head in zip(instance.trips, heads, strict=True):
        reached = nx.descendants(moves, head) | {head}
        assert len(network.time) - 1 in reached
        assert [tail in reached for tail in tails] == [may_follow(instance, first, trip) for trip in instance.trips]


@pytest.mark.parametrize("way", ["interpreted", "in_python", "compiled"])
@pytest.mark.parametrize("seed", range(5))
def test_the_best_earnings_are_those_of_the_best_duty(seed, way):
    instance = spokes(seed)
    network = relay_network(Day.of(instance))
    prices = np.random.default_rng(seed).random((len(instance.trips), 2))
    earned = np.zeros((len(network.time), 2))
    getattr(best_earnings, way)(network, prices, earned)
    best = {}
    for trip, price in sorted(zip(instance.trips, prices, strict=True), key=lambda pair: pair[0].departure):
        before = [total for other, total in best.values() if may_follow(instance, other, trip)]
        best[trip.id] = trip, price + np.max([np.zeros(2), *before], axis=0)
    assert earned[-1] == pytest.approx(np.max([total for _, total in best.values()], axis=0))


def random_programme(seed):
    rng = np.random.default_rng(seed)
    matrix = rng.integers(-1, 3, (6, 12)).astype(float)
    cost, side = rng.random(12), matrix @ rng.random(12)
    entries = *np.nonzero(matrix), matrix[matrix != 0]
    best = linprog(cost, -matrix[2:], -side[2:], matrix[:2], side[:2], bounds=(0, 2))
    return first_order.programme(entries, cost, np.full(12, 2.0), side, equal=2), best.fun


@pytest.mark.parametrize("seed", range(4))
def test_first_order_steps_reach_the_optimum(seed):
    lp, optimum = random_programme(seed)
    solver = first_order.FirstOrder(lp, np.ones(len(lp.cost)))
    solver.advance(3000, until=math.inf, compiled=False)
    assert solver.result.values @ lp.cost == pytest.approx(optimum, abs=1e-4)


@pytest.mark.parametrize("way", ["interpreted", "compiled"])
def test_the_kernel_takes_the_same_steps_as_numpy(way):
    lp, _ = random_programme(0)
    outcomes = []
    for take_steps in (getattr(first_order.take_steps, way), first_order.take_steps_in_numpy):
        rng = np.random.default_rng(0)
        points = [first_order.Point(rng.random(12) / 9, rng.random(6) / 9) for _ in range(4)]
        take_steps(lp, *points, np.zeros(6), 3, 40)
        outcomes.append(np.concatenate([side for point in points for side in point]))
    assert outcomes[0] == pytest.approx(outcomes[1])


def tiny_case(seed):
    """The first tiny instance from this seed on that the method applies to."""
    while True:
        instance = replace(tiny_instance(seed), coupling=None, stabling=None, connections=(), allow_standing=False)
        day, fleet = Day.of(instance), Fleet(instance)
        tables = suits_growth(instance) and tables_of(day, fleet, np.arange(day.trip_count))
        if tables:
            return day, fleet, tables
        seed += 1


@given(SEEDS)
def test_no_false_claim_from_prices_or_chains(seed):
    day, fleet, tables = tiny_case(seed)
    best = best_figures(day.instance)
    optimum = best[1] if best else math.inf
    any_prices = np.random.default_rng(seed).random((day.trip_count, fleet.type_count))
    assert bound_from(any_prices, tables.parts[0], fleet, compiled=False) <= optimum + 1e-6
    sent = []
    with stopwatch.counting_work():
        stopwatch.set_work(0, per_look=0.002)
        context = SearchContext(Limits.from_now(0.3), lambda *message: sent.append(message))
        Descent(day, fleet, tables, context, np.random.default_rng(seed)).run(0.05, prices_whole_day=True)
    assert all(content[0] <= optimum + 1e-6 for kind, content in sent if kind == "bound")
    assert all(judge(day.instance, content) for kind, content in sent if kind == "plan")


def covering(instance, units, moments):
    groundwork = Groundwork.of(instance)
    work = Circulation(groundwork.day, groundwork.fleet, groundwork.tables, np.random.default_rng(0))
    work.resize(np.array(units), compiled=False)
    for _ in range(moments):
        work.search(compiled=False)
    return work


def residual_graph(work, unit_type):
    state, network = work.state, work.tables.network
    graph = nx.MultiDiGraph()
    for arc, (tail, head, trip) in enumerate(zip(network.tail, network.head, network.trip, strict=True)):
        if trip == NO_TRIP:
            graph.add_edge(tail, head, weight=0)
        if state.flow[unit_type, arc]:
            ejects = trip != NO_TRIP and state.flow[unit_type, arc] == state.needed[trip, unit_type]
            graph.add_edge(head, tail, weight=state.weight[trip] * state.share[trip] if ejects else 0)
    return graph


@pytest.mark.parametrize("way", ["interpreted", "compiled"])
def test_the_cheapest_way_is_dijkstras(way):
    work = covering(generate(70, 2, seed=4), [4, 4], moments=3)
    nodes = len(work.tables.network.time)
    room = chains.room_for(work.graph, 2)
    costs = nx.single_source_dijkstra_path_length(residual_graph(work, 1), nodes - 1)
    assert costs[0] > 0
    for goal in range(0, nodes - 1, 3):
        errand = chains.Errand(nodes - 1, goal, chains.NO_ARC, 0, nodes)
        cost = getattr(chains.cheapest_way, way)(work.graph, work.state, room, 1, errand, math.inf)
        assert cost == pytest.approx(costs.get(goal, math.inf))


def test_chains_keep_flows_and_formations_however_they_are_run(monkeypatch):
    instance = generate(70, 3, seed=1)
    states = []
    for run in (chains.empty_pool.in_python, chains.empty_pool.interpreted, chains.empty_pool.compiled):
        monkeypatch.setattr(chains.empty_pool, "in_python", run)
        work = covering(instance, [4, 4, 4], moments=2)
        work.resize(np.array([2, 3, 4]), compiled=False)
        work.search(compiled=False)
        states.append([array.tolist() for array in work.state])
    assert states[0] == states[1] == states[2]

    network, state = work.tables.network, work.state
    nodes = len(network.time)
    for flow, units in zip(state.flow, [2, 3, 4], strict=True):
        gains = np.bincount(network.head, flow, nodes) - np.bincount(network.tail, flow, nodes)
        assert gains.tolist() == [-units, *[0] * (nodes - 2), units]
    assert (state.needed <= state.flow[:, network.arc_of].T).all()
    seats = state.needed @ [unit.seats for unit in instance.unit_types]
    unseated = [number for number, trip in enumerate(instance.trips) if seats[number] < trip.seats]
    assert sorted(state.pool[: work.uncovered]) == unseated != []


@settings(max_examples=30)
@given(SEEDS, st.floats(0, 300))
def test_a_fleet_keeps_to_its_budget_and_the_units_available(seed, budget):
    rng = np.random.default_rng(seed)
    day = generate(20, 3)
    fleet = Fleet(replace(day, unit_types=tuple(replace(u, cost=int(rng.integers(1, 20))) for u in day.unit_types)))
    units = fleet_within(budget, rng.random(3) * 9, fleet, rng)
    assert units @ fleet.cost <= budget + 0.1
    assert ((units >= 0) & (units <= fleet.available)).all()


def test_prices_show_that_a_fleet_is_too_small():
    day = generate(100, 3)
    groundwork = Groundwork.of(replace(day, unit_types=tuple(replace(unit, available=4) for unit in day.unit_types)))
    pricing = Pricing(groundwork.tables.parts[0], groundwork.fleet)
    for _ in range(4):
        pricing.refine(until=math.inf, compiled=False)
    assert pricing.is_hopeless


def test_the_rehearsal_stores_every_kernel():
    PRICES_AND_CHAINS.run()
    assert PRICES_AND_CHAINS.is_stored


def test_python_stands_in_until_the_kernels_are_stored(monkeypatch):
    def take(kind, content):
        sent[kind] = content
        if kind == "plan":
            raise KeyboardInterrupt

    sent = {}
    monkeypatch.setattr(Kernel, "is_stored", False)
    monkeypatch.setattr(Circulation, "is_worth_numba", True)
    monkeypatch.setattr(Pricing, "is_worth_numba", True)
    for kernel in PRICES_AND_CHAINS.kernels:
        monkeypatch.setattr(kernel, "compiled", None)
    work = Groundwork.of(generate(70, 3, seed=1))
    descent = Descent(
        work.day, work.fleet, work.tables, SearchContext(Limits.from_now(60), take), np.random.default_rng(0)
    )
    with pytest.raises(KeyboardInterrupt):
        descent.run(1, prices_whole_day=True)
    assert sent.keys() == {"compile", "bound", "plan"}
    assert judge(work.day.instance, sent["plan"])


def test_a_day_of_the_usual_size_is_proven_before_a_worker_starts():
    def stop_at_the_proof(event):
        sources.add(event.text)
        if event.objective == event.bound:
            raise KeyboardInterrupt

    sources = set()
    instance = generate(300, 4, seed=1, maintenance=True)
    result = rollingstock.solve(instance, listener=stop_at_the_proof)
    assert (result.status, result.warnings, sources) == ("optimal", (), {"ejection chains"})
    assert judge(instance, result.plan)
