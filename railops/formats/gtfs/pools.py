"""Which routes may share units: those that share a section of line, or that the feed's own vehicles join."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from itertools import pairwise, product

from railops.formats.gtfs.onward import block_neighbours
from railops.formats.gtfs.tables.routes import Route
from railops.formats.gtfs.tables.trips import ListedTrip
from railops.timetable import Link, Pool
from railops.timetable.groups import Groups

_LONGEST_NAME = 40
_LEAST_SHARE_ONE_WAY = 0.25
"""Of a pool's trips. A few that only another pool balances may be chance."""


def pools_by_line(
    trips: Sequence[ListedTrip], links: Iterable[Link], labels: Mapping[str, str]
) -> tuple[dict[str, str], tuple[Pool, ...]]:
    """Each route's pool, and the pools that are only a part of their operator's trains of one route type."""
    route_of = {trip.run.id: trip.route for trip in trips}
    narrow, wide = Groups[str](), Groups[str]()
    one_vehicle = [(link.giver, link.taker) for link in links if link.kind == "through"]
    one_vehicle += [(came.id, went.id) for came, went in block_neighbours([trip.run for trip in trips])]
    for one, other in {(route_of[giver], route_of[taker]) for giver, taker in one_vehicle}:
        narrow.join(one.id, other.id)
        wide.join(one.pool("line"), other.pool("line"))

    courses = {(trip.route.id, *[call.stop.id for call in trip.stop_times]): trip for trip in trips}.values()
    first_user: dict[Hashable, str] = {}
    for trip in courses:
        route, group = trip.route.id, trip.route.pool("line")
        narrow.join(route, *{first_user.setdefault((group, section), route) for section in _sections(trip)})

    for one, other in _out_and_back(trips, narrow):
        narrow.join(one.id, other.id)
        wide.join(one.pool("line"), other.pool("line"))

    groups: dict[str, dict[str, list[ListedTrip]]] = defaultdict(lambda: defaultdict(list))
    for trip in trips:
        groups[wide[trip.route.pool("line")]][narrow[trip.route.id]].append(trip)
    return _named([list(parts.values()) for parts in groups.values()], labels)


def _out_and_back(trips: Sequence[ListedTrip], pool_of: Groups[str]) -> list[tuple[Route, Route]]:
    """A route from each of two pools of which one brings back the units that the other takes away.

    So it is when a line returns by other stops, or when a train abroad is listed under the agency where it starts.
    """
    sizes = Counter(pool_of[trip.route.id] for trip in trips)
    journeys: dict[tuple[str | None, str, str], Counter[str]] = defaultdict(Counter)
    gains: dict[str, Counter[str]] = defaultdict(Counter)
    route_in = {}
    for trip in trips:
        pool, run = pool_of[trip.route.id], trip.run
        journeys[trip.route.mode, run.origin, run.destination][pool] += 1
        gains[pool][run.destination] += 1
        gains[pool][run.origin] -= 1
        route_in[pool] = trip.route
    brought_back: dict[str, Counter[str]] = defaultdict(Counter)
    for (mode, origin, destination), outward in journeys.items():
        for pool, other in product(outward, journeys.get((mode, destination, origin), ())):
            if gains[pool][destination] > 0 > gains[other][destination]:
                brought_back[pool][other] += min(outward[pool], gains[pool][destination])
    pairs = []
    for pool, others in brought_back.items():
        other, units = others.most_common(1)[0]
        if units >= _LEAST_SHARE_ONE_WAY * sizes[pool]:
            pairs.append((route_in[pool], route_in[other]))
    return pairs


def _sections(trip: ListedTrip) -> Iterator[Hashable]:
    """Metro lines often run side by side between two interchanges, so there it takes more to show one track."""
    stations = [call.station for call in trip.run.calls]
    if trip.route.mode == "rail":
        yield from (frozenset(pair) for pair in pairwise(stations) if pair[0] != pair[1])
        return
    places = [call.stop.position or call.stop.id for call in trip.stop_times]
    yield from (frozenset(pair) for pair in pairwise(places) if pair[0] != pair[1])
    yield from ((middle, frozenset((a, b))) for a, middle, b in zip(stations, stations[1:], stations[2:], strict=False))


def _named(groups: list[list[list[ListedTrip]]], labels: Mapping[str, str]) -> tuple[dict[str, str], tuple[Pool, ...]]:
    """A pool that is a whole group keeps the group's name. The parts of one are named for their lines."""
    wider_names = [
        Counter(trip.route.pool("line") for part in parts for trip in part).most_common(1)[0][0] for parts in groups
    ]
    pool_of: dict[str, str] = {}
    taken, pools = set(wider_names), []
    for wider, parts in zip(wider_names, groups, strict=True):
        for part in sorted(parts, key=len, reverse=True):
            name = wider
            if len(parts) > 1:
                name = _unused(_name(part, [other for other in parts if other is not part], wider, labels), taken)
                taken.add(name)
                pools.append(Pool(id=name, part_of=wider))
            pool_of |= {trip.route.id: name for trip in part}
    return pool_of, tuple(pools)


def _name(trips: list[ListedTrip], others: list[list[ListedTrip]], wider: str, labels: Mapping[str, str]) -> str:
    """By its lines, or where those say too little or too much, by its most frequent journey."""
    lines = {trip.run.line for trip in trips}
    every_line = " + ".join(sorted(lines))
    if len(every_line) <= _LONGEST_NAME and not any(trip.run.line in lines for other in others for trip in other):
        return every_line
    if len(trips) > sum(map(len, others)):
        return f"{wider} (main)" if len(wider) <= _LONGEST_NAME else "main network"
    ends = Counter(tuple(sorted((labels[trip.run.origin], labels[trip.run.destination]))) for trip in trips)
    return " – ".join(ends.most_common(1)[0][0])


def _unused(name: str, taken: set[str]) -> str:
    copy, candidate = 1, name
    while candidate in taken:
        copy += 1
        candidate = f"{name} ({copy})"
    return candidate
