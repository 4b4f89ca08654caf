"""Tiny synthetic SBB scenarios with every side rule, and the rules once more, written for these tests alone.

Times are in seconds. Each arc is a route path of its own, glued to the others by the names of its two nodes.
"""

import math
import random
from itertools import combinations, pairwise, product
from typing import NamedTuple

PRICES = [[1]] * 5 + [[1e9], [0.0001], [1e9, 1], [1e9, 0.0001], [1 / 3]]


class Arc(NamedTuple):
    number: int
    tail: int
    head: int
    seconds: float
    penalty: float
    marker: str | None
    resources: dict[str, str]


class Need(NamedTuple):
    """Each pair is for the entry and the exit."""

    earliest: tuple
    latest: tuple
    weights: tuple
    stop: float


class Train(NamedTuple):
    arcs: list[Arc]
    needs: dict[str, Need]


class Link(NamedTuple):
    giver: int
    giver_marker: str
    taker: int
    taker_marker: str
    seconds: float


class Scenario(NamedTuple):
    trains: list[Train]
    release: dict[str, float]
    separation: dict[str, float]
    """Of the resources on which trains may follow each other."""
    links: list[Link]
    is_provable: bool
    """False where trains may follow each other on a resource that spans a switch."""


class Visit(NamedTuple):
    arc: Arc
    entry: float
    exit: float


def tiny_scenario(seed):
    rng = random.Random(seed)
    prices = rng.choice(PRICES)
    pace = rng.choice([30] * 5 + [7.5, 900, 20_000])
    start = rng.choice([8 * 3600, 24 * 3600 - 4 * pace])
    separation = {name: pace * rng.randint(0, 2) for name in "fg" if rng.random() < 0.4}
    is_provable = rng.random() < 0.93
    routes = [_arcs(rng, pace, prices, is_provable) for _ in range(2)]
    trains = [_train(rng, rng.choice(routes), start, pace, prices) for _ in range(rng.choice([2, 3, 3]))]
    links = []
    for _ in range(rng.choice([0, 0, 1, 2])):
        giver, taker = rng.sample(range(len(trains)), 2)
        markers = [rng.choice(list(trains[train].needs)) for train in (giver, taker)]
        links.append(Link(giver, markers[0], taker, markers[1], pace * rng.randint(0, 6)))
    release = {name: pace * rng.choice([0, 1, 1, 2]) for name in "abcdfg"}
    return Scenario(trains, release, separation, links, is_provable)


def _arcs(rng, pace, prices, is_provable):
    """Four stages, each perhaps with a second track. The marker B is on the second, on the third or on both."""
    heading = rng.choice(["east", "west"])
    own = list("afbc" if heading == "east" else "cbfa")
    arcs = []
    for stage in range(4):
        for track in range(2 if rng.random() < 0.35 else 1):
            name = own[stage] if track == 0 else rng.choice("dg" if own[stage] == "f" else "d")
            resources = {name: heading}
            if rng.random() < 0.25:
                resources[rng.choice("abcd")] = heading
            if not is_provable and rng.random() < 0.5:
                resources["f"] = rng.choice([heading, heading, "east"])
            has_b = rng.random() < (0.85 if stage == 1 else 0.4)
            marker = {0: "A", 3: "C"}.get(stage, "B" if has_b else None)
            penalty = rng.choice([0, 0, 0.3, 1]) * rng.choice(prices)
            arcs.append(Arc(len(arcs) + 1, stage, stage + 1, pace * rng.randint(1, 4), penalty, marker, resources))
    if rng.random() < 0.3:  # a way out beyond the last marker
        arcs.append(Arc(len(arcs) + 1, 4, 5, pace, 0, rng.choice(["C", None]), {"d": heading}))
    return arcs


def _train(rng, arcs, start, pace, prices):
    def weight(*amounts):
        return rng.choice(amounts) * rng.choice(prices)

    leaves = start + pace * rng.randrange(5)
    needs = {"A": Need((leaves, None), (rng.choice([None, leaves + pace]), None), (weight(0, 1), 0), 0)}
    if rng.random() < 0.6:
        earliest = rng.choice([None, leaves + pace * rng.randint(3, 8)])
        needs["B"] = Need((None, earliest), (leaves + 4 * pace, None), (weight(0, 1), 0), pace * rng.randint(0, 2))
    needs["C"] = Need((None, None), (None, leaves + pace * rng.randint(8, 16)), (0, weight(0, 0.5, 1, 1)), 0)
    return Train(arcs, needs)


def clock(seconds):
    if seconds is None:
        return None
    return f"{int(seconds // 3600):02}:{int(seconds % 3600 // 60):02}:{seconds % 60:04.1f}"


def as_document(scenario):
    def requirement(number, position, marker, need):
        fields = {"section_marker": marker, "sequence_number": position, "min_stopping_time": f"PT{need.stop}S"}
        for side, end in enumerate(("entry", "exit")):
            fields[f"{end}_earliest"] = clock(need.earliest[side])
            fields[f"{end}_latest"] = clock(need.latest[side])
            fields[f"{end}_delay_weight"] = need.weights[side]
        fields["connections"] = [
            {
                "onto_service_intention": link.taker,
                "onto_section_marker": link.taker_marker,
                "min_connection_time": f"PT{link.seconds}S",
            }
            for link in scenario.links
            if (link.giver, link.giver_marker) == (number, marker)
        ]
        return fields

    def route_path(arc):
        section = {
            "sequence_number": arc.number,
            "minimum_running_time": f"PT{arc.seconds}S",
            "penalty": arc.penalty,
            "section_marker": [arc.marker or ""],
            "route_alternative_marker_at_entry": [f"N{arc.tail}"],
            "route_alternative_marker_at_exit": [f"N{arc.head}"],
            "resource_occupations": [{"resource": r, "occupation_direction": d} for r, d in arc.resources.items()],
        }
        return {"id": arc.number, "route_sections": [section]}

    def resource(name):
        fields = {"id": name, "release_time": f"PT{scenario.release[name]}S"}
        if name in scenario.separation:
            fields |= {"following_allowed": True, "following_separation": f"PT{scenario.separation[name]}S"}
        return fields

    trains = list(enumerate(scenario.trains))
    return {
        "label": "synthetic",
        "hash": 1,
        "service_intentions": [
            {
                "id": number,
                "route": number,
                "section_requirements": [requirement(number, n, *item) for n, item in enumerate(train.needs.items())],
            }
            for number, train in trains
        ],
        "routes": [{"id": number, "route_paths": list(map(route_path, train.arcs))} for number, train in trains],
        "resources": list(map(resource, scenario.release)),
    }


def ways(train):
    """From the first node to the last, past all the train's markers."""
    stages = [[arc for arc in train.arcs if arc.tail == node] for node in range(train.arcs[-1].head)]
    return [way for way in product(*stages) if train.needs.keys() <= {arc.marker for arc in way}]


def positions(train, way):
    """Where each requirement is met: at the first arc with its marker."""
    markers = [arc.marker for arc in way]
    return {marker: markers.index(marker) for marker in train.needs if marker in markers}


def _least_gaps(scenario, chosen):
    """Rows (event, later event, seconds) that always hold. An event is a train and a position; None is midnight."""
    rows = []
    at = [positions(train, way) for train, way in zip(scenario.trains, chosen, strict=True)]
    for number, (train, way) in enumerate(zip(scenario.trains, chosen, strict=True)):
        stops = {at[number][marker]: need.stop for marker, need in train.needs.items()}
        rows += [((number, n), (number, n + 1), arc.seconds + stops.get(n, 0)) for n, arc in enumerate(way)]
        for marker, need in train.needs.items():
            rows += [(None, (number, at[number][marker] + side), need.earliest[side] or 0) for side in (0, 1)]
    for link in scenario.links:
        arrives = (link.giver, at[link.giver][link.giver_marker])
        rows.append((arrives, (link.taker, at[link.taker][link.taker_marker] + 1), link.seconds))
    return rows


def _choices(scenario, chosen):
    """Pairs of lists of such rows, of which one list must hold."""
    held = {name: [] for name in scenario.release}
    for (number, way), name in product(enumerate(chosen), held):
        for position, arc in enumerate(way):
            if name not in arc.resources:
                continue
            entry, headings = (number, position), {arc.resources[name]}
            if position and name in way[position - 1].resources:
                entry, _, before = held[name].pop()
                headings |= before
            held[name].append((entry, (number, position + 1), headings))

    def in_order(name, first, second):
        if name in scenario.separation and len(first[2] | second[2]) == 1:
            return [(first[side], second[side], scenario.separation[name]) for side in (0, 1)]
        return [(first[1], second[0], scenario.release[name])]

    return [
        (in_order(name, one, other), in_order(name, other, one))
        for name, uses in held.items()
        for one, other in combinations(uses, 2)
        if one[0][0] != other[0][0]
    ]


def _hold(rows, times):
    return all(times[later] >= times[event] + seconds for event, later, seconds in rows)


def _cost(scenario, chosen, times):
    total = 0
    for number, (train, way) in enumerate(zip(scenario.trains, chosen, strict=True)):
        total += sum(arc.penalty for arc in way)
        for marker, position in positions(train, way).items():
            need = train.needs[marker]
            for side in (0, 1):
                if need.latest[side] is not None:
                    late = max(0, times[number, position + side] - need.latest[side])
                    total += need.weights[side] * late / 60
    return total


def _earliest(rows, times):
    """From these times on; None if the rows push each other round in a circle."""
    times = dict(times)
    for _ in times:
        if _hold(rows, times):
            return times
        for event, later, seconds in rows:
            times[later] = max(times[later], times[event] + seconds)
    return None


def _midnight(chosen):
    return {None: 0} | {(number, n): 0 for number, way in enumerate(chosen) for n in range(len(way) + 1)}


def optimum(scenario):
    """Every choice of ways; for each, both orders wherever the earliest times clash. Infinite if there is no plan."""
    best = math.inf
    for chosen in product(*map(ways, scenario.trains)):
        choices = _choices(scenario, chosen)
        waiting = [(_least_gaps(scenario, chosen), _midnight(chosen))]
        while waiting:
            rows, times = waiting.pop()
            times = _earliest(rows, times)
            if times is None or _cost(scenario, chosen, times) >= best:
                continue
            clash = next((pair for pair in choices if not any(_hold(order, times) for order in pair)), None)
            if clash is None:
                best = _cost(scenario, chosen, times)
            else:
                waiting += [(rows + order, times) for order in clash]
    return best


def value(scenario, runs):
    """Of a list of visits for each train; None if they break a rule."""
    chosen = [tuple(visit.arc for visit in run) for run in runs]
    if any(way not in ways(train) for train, way in zip(scenario.trains, chosen, strict=True)):
        return None
    if any(left.exit != reached.entry for run in runs for left, reached in pairwise(run)):
        return None
    times = {None: 0}
    for number, run in enumerate(runs):
        times |= {(number, n): time for n, time in enumerate([run[0].entry, *(visit.exit for visit in run)])}
    are_apart = all(any(_hold(order, times) for order in pair) for pair in _choices(scenario, chosen))
    return _cost(scenario, chosen, times) if are_apart and _hold(_least_gaps(scenario, chosen), times) else None


def random_runs(scenario, rng):
    """Random ways that keep most connections and most resources clear. None if those contradict each other."""
    if not all(map(ways, scenario.trains)):
        return None
    chosen = [rng.choice(ways(train)) for train in scenario.trains]
    rank = rng.sample(range(len(chosen)), len(chosen))
    rows = _least_gaps(scenario if rng.random() < 0.7 else scenario._replace(links=[]), chosen)
    for pair in _choices(scenario, chosen):
        if rng.random() < 0.9:
            rows += min(pair, key=lambda order: rank[order[0][0][0]])
    times = _earliest(rows, _midnight(chosen))
    if times is None:
        return None
    return [
        [Visit(arc, times[number, n], times[number, n + 1]) for n, arc in enumerate(way)]
        for number, way in enumerate(chosen)
    ]


def as_solution(scenario, runs):
    def sections(number, run):
        met = {n: marker for marker, n in positions(scenario.trains[number], [visit.arc for visit in run]).items()}
        return [
            {
                "entry_time": clock(visit.entry),
                "exit_time": clock(visit.exit),
                "route": number,
                "route_path": visit.arc.number,
                "route_section_id": f"{number}#{visit.arc.number}",
                "sequence_number": n + 1,
                "section_requirement": met.get(n),
            }
            for n, visit in enumerate(run)
        ]

    train_runs = [{"service_intention_id": n, "train_run_sections": sections(n, run)} for n, run in enumerate(runs)]
    return {"problem_instance_hash": 1, "train_runs": train_runs}


def runs_of(scenario, plan):
    return [
        [Visit(train.arcs[int(p.path) - 1], p.entry / 1000, p.exit / 1000) for p in dict(plan.runs)[str(number)]]
        for number, train in enumerate(scenario.trains)
    ]
