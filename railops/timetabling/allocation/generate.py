"""Seeded synthetic corridors and networks."""

import math
import random
from itertools import combinations, pairwise

from railops.clock import MINUTE
from railops.timetabling.allocation.instance import Capacity, Instance, Knot, Request, Stop, Track, Window
from railops.timetabling.allocation.line import Line, LineRequest, LineStation, Section

_TYPES = {
    "high-speed": (0.7, 500),
    "intercity": (0.8, 400),
    "express": (0.9, 300),
    "regional": (1.05, 250),
    "suburban": (1.15, 200),
    "freight": (1.25, 150),
}
"""Each type's running time against the usual, and what a train of it is worth."""


def corridor(
    trains: int = 25, loops: int = 12, hours: float = 24, seed: int = 0, *, blocks: int = 1, quadratic: bool = False
) -> Line:
    """A single track on which a third of the trains turn halfway.

    With `blocks` above 1, signals part each stretch between loops, and the last one is double track.
    """
    rng, stations, sections = random.Random(seed), [LineStation(id="West")], []
    for stretch in range(loops + 1):
        for block in range(1, blocks + 1):
            if block < blocks:
                reached = LineStation(id=f"Signal {stretch + 1}.{block}", tracks=1 + (stretch == loops))
            else:
                reached = (
                    LineStation(id=f"Loop {stretch + 1}", tracks=2, loop_length_m=rng.choice([450, 750, 750]))
                    if stretch < loops
                    else LineStation(id="East")
                )
            usual = max(2, rng.randint(5, 10) // blocks)
            minutes = {"fast": float(usual), "slow": float(math.ceil(1.4 * usual))}
            sections.append(
                Section(
                    origin=stations[-1].id,
                    destination=reached.id,
                    minutes=minutes,
                    tracks=1 + (blocks > 1 and stretch == loops),
                )
            )
            stations.append(reached)
    requests = []
    for number in range(trains):
        slow, local = rng.random() < 0.4, number % 6 < 2 and loops > 1
        ends = ("West", f"Loop {loops // 2 + 1}" if local else "East")[:: 1 if number % 2 else -1]
        request = LineRequest(
            id=f"{'F' if slow else 'P'}{number + 1}",
            origin=ends[0],
            destination=ends[1],
            departure=round((number + rng.uniform(0, 1.8)) * hours * 60 / (trains + 1)) * MINUTE,
            type="slow" if slow else "fast",
            max_delay_min=60 if slow else 30,
            priority=1 if slow else 2,
            length_m=rng.choice([400, 600]) if slow else 200,
            kind="freight" if slow else "passenger",
        )
        requests.append(request)
    return Line(
        name=f"synthetic-corridor-{seed}",
        delay_cost="quadratic" if quadratic else "linear",
        stations=tuple(stations),
        sections=tuple(sections),
        requests=tuple(requests),
    )


def network(
    stations: int = 37, tracks: int = 120, requests: int = 570, window: int = 10, hours: float = 6, seed: int = 0
) -> Instance:
    """Double-track lines between near neighbours, with most trains running to or from three hubs."""
    import networkx

    rng = random.Random(seed)
    spots = {f"K{n + 1}": (rng.uniform(0, 60), rng.uniform(0, 200)) for n in range(stations)}
    every = networkx.Graph((a, b, {"weight": math.dist(spots[a], spots[b])}) for a, b in combinations(spots, 2))
    graph = networkx.minimum_spanning_tree(every)
    spare = sorted(
        (edge for edge in every.edges(data=True) if not graph.has_edge(*edge[:2])), key=lambda edge: edge[2]["weight"]
    )
    graph.add_edges_from(spare[: max(0, tracks // 2 - graph.number_of_edges())])
    lines, headways, directed = [], {}, networkx.DiGraph()
    for a, b, length in graph.edges(data="weight"):
        run = {name: max(3, round(factor * (3 + length / 2.2))) for name, (factor, _) in _TYPES.items()}
        for start, end in ((a, b), (b, a)):
            lines.append(Track(f"{start}-{end}", start, end, {name: {1: time} for name, time in run.items()}))
            headways[lines[-1].id, lines[-1].id] = {(x, y): 3 + max(0, run[x] - run[y]) for x in run for y in run}
            directed.add_edge(start, end, **run)
    hubs, listed = sorted(spots, key=lambda name: spots[name][1])[stations // 8 :: max(1, 3 * stations // 8)], []
    for number in range(requests):
        kind, hub = rng.choice(list(_TYPES)), rng.choice(hubs)
        reach = networkx.single_source_dijkstra_path_length(directed, hub, weight=kind)
        near = sorted(reach, key=reach.__getitem__)[1 : 3 + stations // (3 if kind in ("regional", "suburban") else 1)]
        ends = [hub, rng.choice(near)][:: rng.choice([1, -1])]
        route = networkx.shortest_path(directed, *ends, weight=kind)
        calls = [
            knot for knot in route[1:-1] if kind in ("regional", "suburban") or (knot in hubs and kind != "freight")
        ]
        leaves = 360 + rng.randrange(round(hours * 60))
        arrives = leaves + sum(directed.edges[leg][kind] for leg in pairwise(route)) + len(calls)
        stops = (
            Stop(ends[0], departure=Window(leaves, leaves + window, leaves, 0, 1)),
            *(Stop(knot, min_dwell=1) for knot in calls),
            Stop(ends[1], arrival=Window(arrives, arrives + window, arrives, 0, 2)),
        )
        listed.append(
            Request(
                f"{kind}-{number + 1}",
                kind,
                stops,
                _TYPES[kind][1],
                kind="freight" if kind == "freight" else "passenger",
            )
        )
    knots = tuple(Knot(name, capacities=(Capacity("all", "train", 10 if name in hubs else 4),)) for name in spots)
    return Instance(
        f"synthetic-network-{seed}",
        60,
        {"train": None} | dict.fromkeys(_TYPES, "train"),
        knots,
        tuple(lines),
        headways,
        tuple(listed),
    )
