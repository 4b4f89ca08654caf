"""One station is one station, however the feed has named, placed and parented its stops."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from itertools import combinations

import numpy as np

from railops.errors import some
from railops.formats.gtfs.stop_names import name_key, split_name, without_mark
from railops.formats.gtfs.tables.stops import EARTH_RADIUS_M, SAME_STATION_M, Stop, metres_apart
from railops.timetable import Station
from railops.timetable.groups import Groups
from railops.timetable.repairs import Repair

ONE_POSITION_M = 25
_NUMBERED_NAMES_M = 100
_TERMINAL_LOOP_M = 300
_MOST_AT_ONE_POSITION = 6
"""More stations than this at one spot have a position that stands for "unknown"."""

Course = tuple[str, tuple[str, ...]]
"""A line, and the stops of one of its trips."""


def with_platforms(stops: Mapping[str, Stop]) -> dict[str, Stop]:
    """A stop without a platform code takes the one in its name; a boarding area takes its platform's."""

    def own(stop: Stop) -> str:
        return stop.platform or split_name(stop.name)[1]

    def platform(stop: Stop) -> str:
        return own(stops[stop.parent]) if stop.is_boarding_area and stop.parent in stops else own(stop)

    return {
        name: stop if platform(stop) == stop.platform else replace(stop, platform=platform(stop))
        for name, stop in stops.items()
    }


def joined_stations(stops: Mapping[str, Stop], courses: Collection[Course]) -> tuple[dict[str, Station], list[Repair]]:
    """The station of each stop that belongs to one at which a trip calls."""
    sites = _Sites(stops, courses)
    same, reasons = Groups[str](), defaultdict(list)
    for one, other, reason in sites.pairs_to_join():
        same.join(one, other)
        reasons[one].append(reason)
    stations: dict[str, Station] = {}
    repairs = []
    for group in sorted(sorted(group) for group in same.split(sites.used)):
        members = [stop for site in group for stop in sites.members[site]]
        leader = sites.used[min(group, key=lambda site: (site not in sites.parents, site))]
        names = list(dict.fromkeys(sites.used[site].name for site in group))
        latitude, longitude = leader.position or (None, None)
        station = Station(
            id=leader.id,
            name=_station_name(names, leader if leader.id in sites.parents else None),
            latitude=latitude,
            longitude=longitude,
            platforms=tuple(sorted({stop.platform for stop in members if stop.platform})),
        )
        stations |= {stop.id: station for stop in members}
        if len(names) > 1 or (len(group) > 1 and leader.id in sites.parents):
            why = some(dict.fromkeys(reason for site in group for reason in reasons[site]))
            detail = f"{some(f'{sites.used[site].name} ({site})' for site in group)}: {why}"
            is_terminus = any(site in sites.starts or site in sites.ends for site in group)
            repairs.append(Repair("Stops are taken as one station", station.name or station.id, detail, is_terminus))
    return stations, repairs


def _station_name(names: list[str], parent: Stop | None) -> str:
    if len(names) == 1:
        return " ".join(names[0].split())
    if parent and parent.name:
        return split_name(parent.name)[0]
    return min((split_name(name)[0] for name in names if name), key=lambda name: (len(name), name.isupper()))


def _top(stop: Stop, stops: Mapping[str, Stop]) -> Stop:
    """A boarding area has a platform as its parent, which has a station."""
    for _ in range(3):
        if not stop.parent:
            break
        stop = stops.get(stop.parent) or Stop(stop.parent, stop.name, stop.position, "", "")
    return stop


class _Sites:
    """A site is a parent station with all its stops, or a stop that has no parent."""

    def __init__(self, stops: Mapping[str, Stop], courses: Collection[Course]) -> None:
        tops = {name: _top(stop, stops) for name, stop in stops.items()}
        self.members: dict[str, list[Stop]] = defaultdict(list)
        for name, top in tops.items():
            self.members[top.id].append(stops[name])
        self.parents = {top.id for name, top in tops.items() if top.id != name}
        self.used: dict[str, Stop] = {}
        self.starts: dict[str, set[str]] = defaultdict(set)
        """The lines whose trips start at each site."""
        self.ends: dict[str, set[str]] = defaultdict(set)
        self._on_the_way: dict[str, set[int]] = defaultdict(set)
        self._ways: list[list[str]] = []
        for number, (line, called) in enumerate(sorted(courses)):
            way = [tops[name].id for name in called]
            self._ways.append(way)
            self.starts[way[0]].add(line)
            self.ends[way[-1]].add(line)
            for name in called:
                top = tops[name]
                self._on_the_way[top.id].add(number)
                if top.id not in self.used:
                    self.used[top.id] = top if top.position else replace(top, position=stops[name].position)

    def pairs_to_join(self) -> Iterator[tuple[str, str, str]]:
        yield from self._namesakes()
        near = self._near_pairs()
        crowd: dict[str, int] = defaultdict(lambda: 1)
        for one, other, metres in near:
            if metres <= ONE_POSITION_M:
                crowd[one.id] += 1
                crowd[other.id] += 1
        for one, other, metres in near:
            if max(crowd[one.id], crowd[other.id]) > _MOST_AT_ONE_POSITION or self._are_on_one_way(one.id, other.id):
                continue
            if metres <= ONE_POSITION_M:
                yield one.id, other.id, "they have one position"
            elif self._only_feeds(one.id, other.id) or self._only_feeds(other.id, one.id):
                yield one.id, other.id, "a line's trips only end at one, and only start at the other"
            elif metres <= _NUMBERED_NAMES_M and _differ_in_a_mark(one, other):
                yield one.id, other.id, "their names differ in a number or a letter"

    def _namesakes(self) -> Iterator[tuple[str, str, str]]:
        """Two parent stations of one name are meant to be two, as in a metro with a "Main St" on several lines."""
        by_name: dict[str, dict[str, Stop]] = defaultdict(dict)
        for site in self.used.values():
            placed = [stop for stop in self.members[site.id] if stop.position and not stop.is_boarding_area]
            for key in {name_key(stop.name) for stop in (site, *placed)} - {""}:
                by_name[key][site.id] = site
        for namesakes in by_name.values():
            for one, other in combinations(namesakes.values(), 2):
                are_parents = one.id in self.parents and other.id in self.parents
                name_platforms = any(split_name(site.name)[1] for site in (one, other))
                if (name_platforms or not are_parents) and metres_apart(one, other) <= SAME_STATION_M:
                    yield one.id, other.id, "they have one name"

    def _near_pairs(self) -> list[tuple[Stop, Stop, float]]:
        from scipy.spatial import KDTree

        placed = [site for site in self.used.values() if site.position and site.position != (0, 0)]
        if len(placed) < 2:
            return []
        north, east = np.radians(np.array([site.position for site in placed])).T
        points = (
            EARTH_RADIUS_M * np.array([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]).T
        )
        nearest = min(len(placed), 2 * _MOST_AT_ONE_POSITION)
        metres, others = KDTree(points).query(points, nearest, distance_upper_bound=_TERMINAL_LOOP_M)
        found = {
            (min(one, others[one, rank]), max(one, others[one, rank])): metres[one, rank]
            for one, rank in np.argwhere(np.isfinite(metres))
            if one != others[one, rank]
        }
        return [(placed[one], placed[other], apart) for (one, other), apart in sorted(found.items())]

    def _are_on_one_way(self, one: str, other: str) -> bool:
        """Then they are two stations with a wrong position, unless the trip is a round from one to the other."""
        ways = (self._ways[number] for number in self._on_the_way[one] & self._on_the_way[other])
        return any(len(way) == 2 or {way[0], way[-1]} != {one, other} for way in ways)

    def _only_feeds(self, arrival: str, departure: str) -> bool:
        ending = self.ends.get(arrival, set()) - self.starts.get(arrival, set())
        starting = self.starts.get(departure, set()) - self.ends.get(departure, set())
        return bool(ending & starting)


def _differ_in_a_mark(one: Stop, other: Stop) -> bool:
    first, second = name_key(one.name), name_key(other.name)
    return first != second and without_mark(first) == without_mark(second) != ""
