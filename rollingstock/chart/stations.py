"""The stations of a plan as documents name and place them."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations, count, pairwise

from railops.timetable import Station, Timetable
from rollingstock.instance import Instance

_LONGEST_CODE = 5
_LETTERS_TO_CHOOSE_FROM = 12
Course = tuple[tuple[str, ...], tuple[int, ...]]
"""Stations in order, and the seconds from each to the next."""


@dataclass(frozen=True)
class Network:
    stations: Mapping[str, Station]
    """By id."""
    station_of: Mapping[str, str]
    """For each place of the instance, its station's id. Pools have a place each at a station that they share."""
    sections: Mapping[tuple[str, str], int]
    """Neighbouring stations, with the least seconds between them."""

    def name(self, station: str) -> str:
        return self.stations[station].name or station


def network_of_instance(instance: Instance) -> Network:
    courses = {((trip.origin, trip.destination), (trip.arrival - trip.departure,)) for trip in instance.trips}
    places = instance.stations()
    return Network({place: Station(id=place) for place in places}, {p: p for p in places}, _sections(courses))


def network_of_timetable(timetable: Timetable, station_of: Mapping[str, str], instance: Instance) -> Network:
    courses = {
        (run.route, tuple([b.arrival - a.departure for a, b in pairwise(run.calls)]))
        for run in timetable.runs
        if run.kind != "empty"
    }
    ids = {place: station_of.get(place, place) for place in instance.stations()}
    stations = {station: Station(id=station) for station in ids.values()}
    stations |= {station.id: station for station in timetable.stations}
    return Network(stations, ids, _sections(courses))


def _sections(courses: Iterable[Course]) -> dict[tuple[str, str], int]:
    """Without an express's hops over stations at which other trains call."""
    fastest: dict[tuple[str, str], int] = {}
    routes = set()
    for route, durations in courses:
        routes.add(route)
        for ends, duration in zip(pairwise(route), durations, strict=True):
            fastest[_either_way(*ends)] = min(duration, fastest.get(_either_way(*ends), duration))
    neighbours = defaultdict(set)
    for one, other in fastest:
        neighbours[one].add(other)
        neighbours[other].add(one)
    hops = set()
    for route in routes:
        steps = [fastest[_either_way(*ends)] for ends in pairwise(route)]
        passed: dict[str, int] = {}  # each station's latest place so far
        for last, station in enumerate(route):
            for other in neighbours[station] & passed.keys():
                hop = _either_way(other, station)
                if fastest[hop] > max(steps[passed[other] : last]):
                    hops.add(hop)
            passed[station] = last
    return {ends: time for ends, time in sorted(fastest.items()) if ends not in hops and ends[0] != ends[1]}


def _either_way(one: str, other: str) -> tuple[str, str]:
    return (one, other) if one < other else (other, one)


def station_codes(network: Network, instance: Instance) -> dict[str, str]:
    """By station id, for those where the instance has a place. The busiest get the most obvious codes."""
    uses = Counter(network.station_of[end] for trip in instance.trips for end in (trip.origin, trip.destination))
    stations = sorted(set(network.station_of.values()), key=lambda station: (-uses[station], station))
    codes = {station: station for station in stations if _is_readable(station, network.name(station))}
    taken = {code.upper() for code in codes}
    for station in stations:
        if station not in codes:
            codes[station] = next(code for code in _abbreviations(network.name(station)) if code not in taken)
            taken.add(codes[station])
    return codes


def _is_readable(station: str, name: str) -> bool:
    """A number would be taken for minutes, and says nothing where there is a name."""
    letters = sum(map(str.isalpha, station))
    is_code = letters * 2 > len(station) or (letters > 0 and station == name and station.isalnum())
    return len(station) <= _LONGEST_CODE and is_code


def _abbreviations(name: str) -> Iterator[str]:
    """The best first: ROM for Rome, MIC for Milano Centrale, MPG for Milano Porta Garibaldi."""
    words = re.findall(r"[^\W_]+", name.upper()) or ["X"]
    letters = "".join(words)
    if len(words) > 1 and words[-1].isdigit():
        if name.isupper() and len(words[0]) <= _LONGEST_CODE:  # a code with the number of its country
            yield words[0]
        yield words[0][:2] + words[-1][-3:]
    if len(words) > 2:
        yield "".join(word[0] for word in words[:3])
    if len(words) > 1:
        yield words[0][:2] + words[1][0]
        yield words[0][0] + words[-1][:2]
    yield letters[:3]
    for later in combinations(letters[1:_LETTERS_TO_CHOOSE_FROM], 2):
        yield letters[0] + "".join(later)
    for number in count(2):
        yield f"{letters[:2]}{number}"
