"""Empty runs, inferred from the timetable."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from railops.clock import DAY, MINUTE
from railops.network import Floats
from railops.timetable import Run
from railops.timetable.directions import Directions

MOST_TERMINI_ALL_JOINED = 200
"""Pairs grow with the square of the termini, and in a large network nearly all are too far apart to be of use."""
NEAREST_TERMINI = 20
_SOURCES_AT_ONCE = 200


class InferredRun(NamedTuple):
    way: list[str]
    """Its stations."""
    duration_min: float
    reversal_min: float | None
    distance_km: float | None

    @property
    def lasts_a_day(self) -> bool:
        return self.duration_min * MINUTE >= DAY


def infer_deadheads(
    runs: Sequence[Run], between: Collection[str], *, both_ways: bool = False
) -> dict[tuple[str, str], int]:
    """Whole minutes between the given stations, over the fastest run of each section.

    With `both_ways`, stations that no chain of runs joins are joined against the direction of the runs too.
    """
    ways = Ways(runs, between)
    if both_ways:
        ways.allow_both_ways()
    return {pair: ways.minutes(*pair) for pair in ways.useful_pairs({})}


class Ways:
    """The fastest ways between the termini of one pool, over the sections that its trains run."""

    def __init__(self, runs: Sequence[Run], termini: Collection[str]) -> None:
        from scipy.sparse import csr_array

        self._runs, self._termini = runs, sorted(termini)
        self._row = {name: row for row, name in enumerate(self._termini)}
        fastest: dict[tuple[str, str], int] = {}
        self._km: dict[tuple[str, str], float] = {}
        for run in runs:
            for left, reached in pairwise(run.calls):
                section = left.station, reached.station
                duration = reached.arrival - left.departure
                is_fastest = duration <= fastest.get(section, duration)
                if is_fastest:
                    fastest[section] = duration
                if reached.distance_km is not None and (is_fastest or section not in self._km):
                    self._km[section] = reached.distance_km
        self._stations = list(dict.fromkeys(station for section in fastest for station in section))
        self._number = number = {name: index for index, name in enumerate(self._stations)}
        sections = np.array([(number[start], number[end]) for start, end in fastest], dtype=np.int32)
        self._km = {(end, start): km for (start, end), km in self._km.items()} | self._km
        weights = np.maximum(list(fastest.values()), 1e-6)  # a sparse zero would mean that there is no section
        self._graph = csr_array((weights, tuple(sections.T)), shape=(len(number),) * 2)
        self._ends = np.array([number[name] for name in self._termini])
        self._seconds, self._previous = self._search(self._ends, directed=True)
        self._is_forward = np.isfinite(self._seconds)
        self._previous_either_way: dict[int, np.ndarray] = {}

    def _search(self, sources: np.ndarray, *, directed: bool) -> tuple[Floats, np.ndarray]:
        """From each source: the seconds to each terminus, and for each station the one before it."""
        from scipy.sparse.csgraph import dijkstra

        times, previous = [], []
        for first in range(0, len(sources), _SOURCES_AT_ONCE):
            found = dijkstra(self._graph, directed, sources[first : first + _SOURCES_AT_ONCE], return_predecessors=True)
            times.append(found[0][:, self._ends])
            previous.append(found[1])
        return np.concatenate(times), np.concatenate(previous)

    def allow_both_ways(self) -> None:
        """Termini that no chain of runs joins are joined against the direction of the runs too."""
        # Each such pair has an end outside the largest set of termini that all reach each other.
        mutual = self._is_forward & self._is_forward.T
        rows = np.flatnonzero(~mutual[mutual.sum(axis=1).argmax()])
        if not len(rows):
            return
        times, previous = self._search(self._ends[rows], directed=False)
        either_way = np.full_like(self._seconds, np.inf)
        either_way[rows], either_way[:, rows] = times, times.T
        self._seconds = np.where(self._is_forward, self._seconds, either_way)
        self._previous_either_way = dict(zip(rows.tolist(), previous, strict=True))

    def minutes(self, origin: str, destination: str) -> int:
        return max(1, math.ceil(self._seconds.item(self._row[origin], self._row[destination]) / MINUTE - 1e-3))

    def stations(self, origin: str, destination: str) -> list[str]:
        start, end = self._row[origin], self._row[destination]
        if self._is_forward[start, end]:
            return self._way_back(self._previous[start], destination)[::-1]
        if start in self._previous_either_way:
            return self._way_back(self._previous_either_way[start], destination)[::-1]
        return self._way_back(self._previous_either_way[end], origin)

    def fastest_run(self, origin: str, destination: str) -> InferredRun:
        """Without reversals. It has a distance if every section has one."""
        way = self.stations(origin, destination)
        sections = [self._km[section] for section in pairwise(way) if section in self._km]
        distance_km = round(sum(sections), 3) if len(sections) == len(way) - 1 else None
        return InferredRun(way, self.minutes(origin, destination), None, distance_km)

    def _way_back(self, previous: np.ndarray, name: str) -> list[str]:
        way, station = [], self._number[name]
        while station >= 0:
            way.append(self._stations[station])
            station = previous.item(station)
        return way

    def useful_pairs(self, units: Mapping[str, int]) -> list[tuple[str, str]]:
        """All, or in a large network each terminus's nearest and those that let the day repeat.

        `units` gives the runs that take more than one.
        """
        wanted = np.isfinite(self._seconds)
        if len(self._termini) > MOST_TERMINI_ALL_JOINED:
            near = np.zeros_like(wanted)
            nearest = np.argsort(self._seconds, axis=1, kind="stable")[:, : NEAREST_TERMINI + 1]
            np.put_along_axis(near, nearest, True, axis=1)
            near[self._balancing_pairs(units)] = True
            wanted &= near | near.T
        np.fill_diagonal(wanted, False)
        return [(self._termini[row], self._termini[column]) for row, column in np.argwhere(wanted).tolist()]

    def _balancing_pairs(self, units: Mapping[str, int]) -> tuple[np.ndarray, np.ndarray]:
        """The least empty running that takes each spare unit to a station that lacks one."""
        from scipy.optimize import linear_sum_assignment

        gain = np.zeros(len(self._termini), dtype=np.int64)
        for run in self._runs:
            gain[self._row[run.destination]] += units.get(run.id, 1)
            gain[self._row[run.origin]] -= units.get(run.id, 1)
        rows = np.arange(len(gain))
        spare, lacking = np.repeat(rows, np.maximum(gain, 0)), np.repeat(rows, np.maximum(-gain, 0))
        senders, receivers = linear_sum_assignment(np.minimum(self._seconds[np.ix_(spare, lacking)], 1e12))
        return spare[senders], lacking[receivers]

    def workable_runs(
        self, pairs: Sequence[tuple[str, str]], directions: Directions, turnaround_min: Callable[[str], float]
    ) -> Iterator[InferredRun]:
        """With a turnaround for each reversal on the way, and one at the end if a train from there may need it."""
        reverses = cache(directions.reverses)
        first_stops = defaultdict(set)
        for train in self._runs:
            first_stops[train.origin].add(train.calls[1].station)
        for origin, destination in pairs:
            run = self.fastest_run(origin, destination)
            way = run.way
            turns = [
                at for before, at, after in zip(way, way[1:], way[2:], strict=False) if reverses(before, at, after)
            ]
            turns_at_end = any(reverses(way[-2], destination, onward) for onward in first_stops[destination])
            yield run._replace(
                duration_min=run.duration_min + math.ceil(sum(map(turnaround_min, turns))),
                reversal_min=turnaround_min(destination) if turns_at_end else 0,
            )
