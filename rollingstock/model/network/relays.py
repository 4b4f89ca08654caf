"""A small network of one day in a free night, which tells only which trip can follow which.

`unit_network` has an arc from nearly every arrival to every station. Where lines meet at hubs, though, an empty run takes
about a time that depends on its origin plus one that depends on its destination. A *relay* is a timeline in between, with
one arc from each arrival and one to each departure. It is never quicker than the run itself, and a direct arc is added
wherever that catches an earlier departure, so the network is exact. Nodes that leave no choice are merged into a neighbour.
"""

from typing import NamedTuple

import numpy as np

from railops.clock import MINUTE
from railops.network import Ints
from rollingstock.model.day import NO_WAY, Day

NO_TRIP = -1
_SOURCE, _SINK = 0, 1
"""Their numbers while the network is built."""
_ARRIVAL, _RELAY, _DEPARTURE = range(3)
"""The order of nodes that have the same time."""
_MOST_RELAYS = 4
_FEWEST_STATIONS = 4
"""On either side of a relay. With fewer, direct arcs are as few."""
_CLOSE_ENOUGH = 3 * MINUTE
"""A relay that loses no more than this between two stations seldom misses a departure."""


class RelayNetwork(NamedTuple):
    """Every arc leads to a higher node, and the arcs are sorted by head. A duty is a path from the first to the last."""

    time: Ints
    """By node."""
    tail: Ints
    head: Ints
    trip: Ints
    """By arc, or `NO_TRIP`."""
    arc_of: Ints
    """By trip."""


class _Relay(NamedTuple):
    feeders: Ints
    """Stations."""
    seconds_in: Ints
    """By feeder."""
    targets: Ints
    seconds_out: Ints


class _Line(NamedTuple):
    times: Ints
    nodes: Ints


class _Run(NamedTuple):
    """The way to one station's departures."""

    target: _Line
    seconds: int
    seconds_by_relay: int


def relay_network(day: Day) -> RelayNetwork:
    """Every trip's units must be ready later than it departs."""
    draft = _Draft()
    departures, trip_tails = draft.lines_by_station(day.origin, day.departure, _DEPARTURE)
    arrivals, trip_heads = draft.lines_by_station(day.destination, day.ready, _ARRIVAL)
    for line in departures.values():
        draft.allow_waiting(line)
    relays, by_relay = _relays(day)
    for relay in relays:
        draft.add_relay(relay, arrivals, departures)
    for station, line in arrivals.items():
        others = np.flatnonzero(day.empty[station] < by_relay[station]).tolist()
        runs = [_Run(departures[b], day.empty[station, b], by_relay[station, b]) for b in others if b in departures]
        draft.add_direct_runs(line, runs)
    draft.add(np.setdiff1d(trip_heads, np.concatenate(draft.tails)), _SINK)
    return draft.finished(trip_tails, trip_heads)


def _relays(day: Day) -> tuple[list[_Relay], Ints]:
    """Each serves the stations that those before it serve badly. Also returns the least seconds by way of any."""
    by_relay = np.full_like(day.empty, NO_WAY)
    stations = np.arange(len(day.empty))
    is_wanted = np.isin(stations, day.destination)[:, None] & np.isin(stations, day.origin)
    relays: list[_Relay] = []
    while len(relays) < _MOST_RELAYS:
        is_slow = is_wanted & (by_relay > day.empty + _CLOSE_ENOUGH)
        feeders = np.flatnonzero(is_slow.sum(axis=1) >= _FEWEST_STATIONS)
        targets = np.flatnonzero(is_slow[feeders].sum(axis=0) >= max(_FEWEST_STATIONS, len(feeders) / 4))
        feeders = feeders[(day.empty[np.ix_(feeders, targets)] < NO_WAY).all(axis=1)]
        if min(len(feeders), len(targets)) < _FEWEST_STATIONS:
            break
        pairs = np.ix_(feeders, targets)
        seconds_in, seconds_out = _split(day.empty[pairs])
        relays.append(_Relay(feeders, seconds_in, targets, seconds_out))
        by_relay[pairs] = np.minimum(by_relay[pairs], seconds_in[:, None] + seconds_out)
    return relays, by_relay


def _split(seconds: Ints) -> tuple[Ints, Ints]:
    """A time for each row and each column, none negative, whose sums are at least these seconds and mostly close."""
    by_column = np.median(seconds, axis=0).astype(np.int64)
    by_row = np.median(seconds - by_column, axis=1).astype(np.int64)
    by_column = np.median(seconds - by_row[:, None], axis=0).astype(np.int64)
    # What a sum lacks is made up by its row or its column, whichever lacks more in all.
    lack = np.maximum(seconds - by_row[:, None] - by_column, 0)
    by_row += np.where(lack.sum(axis=1)[:, None] >= lack.sum(axis=0), lack, 0).max(axis=1)
    by_column = (seconds - by_row[:, None]).max(axis=0)
    by_row = (seconds - by_column).max(axis=1)
    return by_row - by_row.min(), by_column + by_row.min()


class _Draft:
    def __init__(self) -> None:
        self.times = [np.array([-NO_WAY, NO_WAY])]
        self.kinds = [np.array([_ARRIVAL, _DEPARTURE])]
        self.node_count = 2
        self.tails: list[Ints] = []
        self.heads: list[Ints] = []
        self.add(_SOURCE, _SINK)

    def add(self, tails: Ints | int, heads: Ints | int) -> None:
        tails, heads = np.broadcast_arrays(np.atleast_1d(tails), heads)
        self.tails.append(tails)
        self.heads.append(heads)

    def line(self, times: Ints, kind: int) -> _Line:
        times = np.unique(times)
        self.times.append(times)
        self.kinds.append(np.full(len(times), kind))
        self.node_count += len(times)
        return _Line(times, np.arange(self.node_count - len(times), self.node_count))

    def lines_by_station(self, stations: Ints, times: Ints, kind: int) -> tuple[dict[int, _Line], Ints]:
        """Also returns each trip's node."""
        lines = {}
        nodes = np.zeros_like(stations)
        for station in np.unique(stations).tolist():
            is_here = stations == station
            lines[station] = self.line(times[is_here], kind)
            nodes[is_here] = _first_caught(lines[station], times[is_here])
        return lines, nodes

    def allow_waiting(self, line: _Line) -> None:
        """From the start of the day to its end."""
        self.add(np.append(_SOURCE, line.nodes), np.append(line.nodes, _SINK))

    def add_relay(self, relay: _Relay, arrivals: dict[int, _Line], departures: dict[int, _Line]) -> None:
        exits = [
            (departures[station], seconds) for station, seconds in zip(relay.targets, relay.seconds_out, strict=True)
        ]
        hub = self.line(np.concatenate([line.times - seconds for line, seconds in exits]), _RELAY)
        self.allow_waiting(hub)
        for station, seconds in zip(relay.feeders, relay.seconds_in, strict=True):
            self.add(arrivals[station].nodes, _first_caught(hub, arrivals[station].times + seconds))
        for line, seconds in exits:
            self.add(_first_caught(hub, line.times - seconds), line.nodes)

    def add_direct_runs(self, line: _Line, runs: list[_Run]) -> None:
        """Units wait for the last arrival that catches the same departure, if the line then has fewer arcs."""
        by_run = (len(runs), len(line.nodes))
        caught = np.reshape([_first_caught(run.target, line.times + run.seconds) for run in runs], by_run)
        by_relay = np.reshape([_first_caught(run.target, line.times + run.seconds_by_relay) for run in runs], by_run)
        is_wanted = caught != by_relay
        is_last = np.diff(caught, append=-1) != 0
        tails = np.broadcast_to(line.nodes, by_run)
        if (is_wanted & ~is_last).sum() > len(line.nodes):
            self.add(line.nodes[:-1], line.nodes[1:])
            is_wanted &= is_last
        self.add(tails[is_wanted], caught[is_wanted].astype(np.int64))

    def finished(self, trip_tails: Ints, trip_heads: Ints) -> RelayNetwork:
        tail = np.concatenate([trip_tails, *self.tails])
        head = np.concatenate([trip_heads, *self.heads])
        trip_count = len(trip_tails)
        arcs_before = None
        while arcs_before != len(tail):
            arcs_before = len(tail)
            tail, head = _merged(tail, head, trip_count, self.node_count)
            head, tail = _merged(head, tail, trip_count, self.node_count)

        times = np.concatenate(self.times)
        kept = np.union1d(tail, head)
        kept = kept[np.lexsort((np.concatenate(self.kinds)[kept], times[kept]))]
        number = np.zeros(self.node_count, dtype=np.int64)
        number[kept] = np.arange(len(kept))
        by_head = np.argsort(number[head], kind="stable")
        trip = np.where(by_head < trip_count, by_head, NO_TRIP)
        arc_of = np.argsort(by_head)[:trip_count]
        return RelayNetwork(times[kept], number[tail[by_head]], number[head[by_head]], trip, arc_of)


def _first_caught(line: _Line, times: Ints) -> Ints:
    """The line's first node at or after each time, or the sink."""
    return np.append(line.nodes, _SINK)[np.searchsorted(line.times, times)]


def _merged(near: Ints, far: Ints, trip_count: int, node_count: int) -> tuple[Ints, Ints]:
    """The arcs' ends once each node that is the `near` end of just one arc has joined its far end. Trips come first."""
    is_only = np.bincount(near, minlength=node_count)[near] == 1
    is_only[:trip_count] = False
    is_only &= near > _SINK
    joins = np.arange(node_count)
    joins[near[is_only]] = far[is_only]
    while (joins[joins] != joins).any():
        joins = joins[joins]
    near, far = joins[near], joins[far]
    moves = np.unique((near * node_count + far)[trip_count:][(near != far)[trip_count:]])
    return np.append(near[:trip_count], moves // node_count), np.append(far[:trip_count], moves % node_count)
