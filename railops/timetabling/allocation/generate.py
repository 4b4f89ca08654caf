"""Seeded synthetic corridors and networks."""

import math
import random
from itertools import combinations, pairwise
from typing import TYPE_CHECKING, NamedTuple

from railops.clock import MINUTE
from railops.timetabling.allocation.instance import Capacity, Instance, Knot, Request, Stop, Track, Window
from railops.timetabling.allocation.line import Line, LineRequest, LineStation, Section

if TYPE_CHECKING:
    import networkx


class _TrainType(NamedTuple):
    running_time: float
    """Against the usual."""
    value: float
    is_local: bool = False


_TYPES = {
    "high-speed": _TrainType(0.7, 500),
    "intercity": _TrainType(0.8, 400),
    "express": _TrainType(0.9, 300),
    "regional": _TrainType(1.05, 250, is_local=True),
    "suburban": _TrainType(1.15, 200, is_local=True),
    "freight": _TrainType(1.25, 150),
}
_HEADWAY = 3
_KM_PER_MINUTE = 2.2
_FIRST_DEPARTURE = 6 * 60


def corridor(
    trains: int = 25, loops: int = 12, hours: float = 24, seed: int = 0, *, blocks: int = 1, quadratic: bool = False
) -> Line:
    """A single track on which a third of the trains turn halfway.

    With `blocks` above 1, signals part each stretch between loops, and the last one is double track.
    """
    rng = random.Random(seed)
    stations = [LineStation(id="West")]
    sections = []
    for stretch in range(1, loops + 2):
        is_last = stretch > loops
        tracks = 2 if is_last and blocks > 1 else 1
        for block in range(1, blocks + 1):
            if block < blocks:
                reached = LineStation(id=f"Signal {stretch}.{block}", tracks=tracks)
            elif is_last:
                reached = LineStation(id="East")
            else:
                reached = LineStation(id=f"Loop {stretch}", tracks=2, loop_length_m=rng.choice([450, 750, 750]))
            usual = max(2, rng.randint(5, 10) // blocks)
            minutes = {"fast": float(usual), "slow": float(math.ceil(1.4 * usual))}
            sections.append(Section(origin=stations[-1].id, destination=reached.id, minutes=minutes, tracks=tracks))
            stations.append(reached)
    return Line(
        name=f"synthetic-corridor-{seed}",
        delay_cost="quadratic" if quadratic else "linear",
        stations=tuple(stations),
        sections=tuple(sections),
        requests=tuple(_corridor_request(rng, number, trains, loops, hours) for number in range(trains)),
    )


def _corridor_request(rng: random.Random, number: int, trains: int, loops: int, hours: float) -> LineRequest:
    is_slow = rng.random() < 0.4
    turns_halfway = number % 6 < 2 and loops > 1
    far_end = f"Loop {loops // 2 + 1}" if turns_halfway else "East"
    origin, destination = ("West", far_end) if number % 2 else (far_end, "West")
    return LineRequest(
        id=f"{'F' if is_slow else 'P'}{number + 1}",
        origin=origin,
        destination=destination,
        departure=round((number + rng.uniform(0, 1.8)) * hours * 60 / (trains + 1)) * MINUTE,
        type="slow" if is_slow else "fast",
        max_delay_min=60 if is_slow else 30,
        priority=1 if is_slow else 2,
        length_m=rng.choice([400, 600]) if is_slow else 200,
        kind="freight" if is_slow else "passenger",
    )


def network(
    stations: int = 37, tracks: int = 120, requests: int = 570, window: int = 10, hours: float = 6, seed: int = 0
) -> Instance:
    """Double-track lines between near neighbours, with most trains running to or from three hubs."""
    import networkx

    rng = random.Random(seed)
    spots = {f"K{number + 1}": (rng.uniform(0, 60), rng.uniform(0, 200)) for number in range(stations)}
    listed = []
    headways = {}
    drive_times = networkx.DiGraph()
    for one, other, km in _lines(spots, tracks // 2).edges(data="weight"):
        minutes = {name: max(3, round(kind.running_time * (3 + km / _KM_PER_MINUTE))) for name, kind in _TYPES.items()}
        for start, end in ((one, other), (other, one)):
            track = Track(f"{start}-{end}", start, end, {name: {1: time} for name, time in minutes.items()})
            listed.append(track)
            headways[track.id, track.id] = {
                (ahead, behind): _HEADWAY + max(0, minutes[ahead] - minutes[behind])
                for ahead in minutes
                for behind in minutes
            }
            drive_times.add_edge(start, end, **minutes)
    south_to_north = sorted(spots, key=lambda name: spots[name][1])
    hubs = south_to_north[stations // 8 :: max(1, 3 * stations // 8)]
    return Instance(
        name=f"synthetic-network-{seed}",
        step_seconds=MINUTE,
        parents={"train": None} | dict.fromkeys(_TYPES, "train"),
        knots=tuple(Knot(name, capacities=(Capacity("all", "train", 10 if name in hubs else 4),)) for name in spots),
        tracks=tuple(listed),
        headways=headways,
        requests=tuple(_network_request(rng, number, drive_times, hubs, window, hours) for number in range(requests)),
    )


def _lines(spots: dict[str, tuple[float, float]], count: int) -> "networkx.Graph":
    """A spanning tree, and then the shortest of the other links."""
    import networkx

    every = networkx.Graph((a, b, {"weight": math.dist(spots[a], spots[b])}) for a, b in combinations(spots, 2))
    lines = networkx.minimum_spanning_tree(every)
    spare = [(a, b, facts) for a, b, facts in every.edges(data=True) if not lines.has_edge(a, b)]
    spare.sort(key=lambda edge: edge[2]["weight"])
    lines.add_edges_from(spare[: max(0, count - lines.number_of_edges())])
    return lines


def _network_request(
    rng: random.Random, number: int, drive_times: "networkx.DiGraph", hubs: list[str], window: int, hours: float
) -> Request:
    import networkx

    name = rng.choice(list(_TYPES))
    kind = _TYPES[name]
    hub = rng.choice(hubs)
    distances = networkx.single_source_dijkstra_path_length(drive_times, hub, weight=name)
    reach = 3 + len(drive_times) // (3 if kind.is_local else 1)
    far_end = rng.choice(sorted(distances, key=distances.__getitem__)[1:reach])
    origin, destination = rng.choice([(hub, far_end), (far_end, hub)])
    route = networkx.shortest_path(drive_times, origin, destination, weight=name)
    calls = [knot for knot in route[1:-1] if kind.is_local or (knot in hubs and name != "freight")]
    leaves = _FIRST_DEPARTURE + rng.randrange(round(hours * 60))
    arrives = leaves + sum(drive_times.edges[leg][name] for leg in pairwise(route)) + len(calls)
    stops = (
        Stop(origin, departure=Window(leaves, leaves + window, leaves, 0, 1)),
        *(Stop(knot, min_dwell=1) for knot in calls),
        Stop(destination, arrival=Window(arrives, arrives + window, arrives, 0, 2)),
    )
    return Request(
        f"{name}-{number + 1}", name, stops, kind.value, kind="freight" if name == "freight" else "passenger"
    )
