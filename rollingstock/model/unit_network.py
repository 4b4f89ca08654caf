"""Everything that a unit can do, as a time-expanded network. A plan is a circulation in it.

Each station has a timeline of arrivals and one of departures. A unit crosses from the first kind to the
second once between two trips, so it never chains deadheads. Every lap of the day takes one unit.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from railops.clock import DAY, seconds
from railops.network import WAIT, Ints, Network, NetworkBuilder
from rollingstock.instance import Coupling
from rollingstock.model.day import NO_WAY, Day

_BEFORE_ALL, _AFTER_ALL = -(10**8), 10**8


class Move(IntEnum):
    TRIP = 0
    TRANSFER = 1
    """From a timeline of arrivals to one of departures, by deadhead where the stations differ."""
    MAINTENANCE = 2
    """To the workshop and through it. The arc's item is when the maintenance starts."""
    DIRECT = 3
    """From one trip to another, where the pair matters."""
    ENTRY = 4
    EXIT = 5
    START = 6
    END = 7
    NIGHT = 8
    """From the end of any duty to the start of any other, in a free night."""
    THROUGH = 9
    """From a trip to the one that its train goes on as. It may lead back in time, as no turnaround is needed."""


ARC_FACTS = np.dtype(
    [
        ("empty", np.int64),  # seconds of deadhead
        ("delay", np.int64),  # from the tail's time until the deadhead leaves
        ("giver", np.int64),  # the trip just ended, where the arc tells
        ("taker", np.int64),
        ("keeps_giver", np.bool_),  # if used, it takes all of the giver's units
        ("keeps_taker", np.bool_),
        ("alone", np.bool_),  # for one unit at most
        ("leaves", np.int64),  # the station where a unit on it stands until the deadhead
        ("reaches", np.int64),  # and afterwards
    ]
)
_NO_FACTS = np.array((0, 0, -1, -1, False, False, False, -1, -1), dtype=ARC_FACTS)


@dataclass(frozen=True, eq=False)
class UnitNetwork:
    day: Day
    graph: Network
    facts: np.ndarray
    """A row of ARC_FACTS per arc."""
    age: Ints
    """The layer that each arc leaves from."""

    def with_ages(self) -> "UnitNetwork":
        """A layer for each state of maintenance, so that every walk keeps the rule.

        In a cyclic night, the age counts days since the last visit. In a free night, layer 1 holds the
        units that have had a visit today.
        """
        graph, rule = self.graph, self.day.instance.maintenance
        if not rule:
            return self
        layers = rule.every_days + 1 if self.day.cyclic else 2
        age, arc = np.divmod(np.arange(layers * graph.arc_count), graph.arc_count)
        visit = graph.kind[arc] == Move.MAINTENANCE
        if self.day.cyclic:
            keep = age + graph.laps[arc] < layers
            next_age = np.where(visit, 0, age + graph.laps[arc])
        else:
            keep = (age == 0) | (graph.time[graph.tail[arc]] >= rule.earliest + seconds(rule.duration_min))
            keep |= graph.kind[arc] == Move.END
            next_age = np.where(graph.laps[arc] > 0, 0, age | visit)
        arc, age, next_age = arc[keep], age[keep], next_age[keep]
        layered = Network(
            place=np.concatenate([graph.place + layer * (graph.place[-1] + 1) for layer in range(layers)]),
            time=np.tile(graph.time, layers),
            tail=graph.tail[arc] + age * graph.node_count,
            head=graph.head[arc] + next_age * graph.node_count,
            kind=graph.kind[arc],
            item=graph.item[arc],
            laps=graph.laps[arc],
        )
        return replace(self, graph=layered, facts=self.facts[arc], age=age)


def unit_network(day: Day, trips: ArrayLike | None = None, pairs: Collection[tuple[int, int]] = ()) -> UnitNetwork:
    """The network of the given trips, or of all. `pairs` of trips get an arc on which a formation stays whole."""
    chosen = np.arange(day.trip_count) if trips is None else np.asarray(trips, dtype=np.int64)
    return _Builder(day, chosen, pairs).build()


@dataclass(frozen=True)
class _Timeline:
    """Where units wait after a trip or a maintenance."""

    place: int
    station: int
    times: Ints
    leads_to_trips: bool = True


class _Builder:
    def __init__(self, day: Day, trips: Ints, pairs: Collection[tuple[int, int]]) -> None:
        instance = day.instance
        self.day, self.trips, self.pairs = day, trips, pairs
        self.arcs, self.facts = NetworkBuilder(), [np.empty(0, ARC_FACTS)]
        count = len(day.stations)
        self.workshop, self.source, self.sink = 2 * count, 2 * count + 1, 2 * count + 2
        self.trip_start, self.trip_end, self.own_timeline = (2 * count + 3 + k * day.trip_count for k in range(3))
        self.rules, self.most = dict(day.rules), day.most
        self.choosy = sorted({giver for (giver, _), rule in self.rules.items() if rule == "forbidden"})
        coupling = instance.coupling or Coupling()
        self.couple, self.uncouple = seconds(coupling.couple_min), seconds(coupling.uncouple_min)
        banned = [day.stations[station] for station in coupling.banned_at]
        self.no_joining, self.no_splitting = np.isin(day.origin, banned), np.isin(day.destination, banned)
        self.entry_matters = (self.most > 1) & (self.no_joining | (self.couple > 0))
        self.exit_matters = (self.most > 1) & (self.no_splitting | (self.uncouple > 0))
        self.night = instance.stabling.at % DAY if instance.stabling and day.cyclic else None
        self.departures: list[tuple[Ints, Ints]] = []
        self.arrivals: list[tuple[Ints, Ints]] = []

    def add(self, tail: Any, head: Any, move: Move, item: ArrayLike = -1, laps: ArrayLike = 0, **facts: Any) -> None:
        self.arcs.add_arcs(tail, head, move, item, laps)
        rows = np.full(np.broadcast(*map(np.atleast_1d, (*tail, *head, item, laps))).size, _NO_FACTS)
        for name, values in facts.items():
            rows[name] = values
        self.facts.append(rows)

    def build(self) -> UnitNetwork:
        day, count = self.day, len(self.day.stations)
        if self.rules or self.pairs or self.entry_matters.any() or self.exit_matters.any():
            self.add_trips_with_own_nodes()
        else:
            trips = self.trips
            self.departures.append((day.origin[trips], day.departure[trips]))
            self.arrivals.append((count + day.destination[trips], day.ready[trips]))
            self.add(self.departures[0], self.arrivals[0], Move.TRIP, trips)
        departures = dict(_by_place(self.departures))
        timelines = [self.timeline(place, times) for place, times in _by_place(self.arrivals)]
        if day.instance.maintenance:
            timelines.append(self.add_maintenance(timelines))
        self.add_transfers([line for line in timelines if line.leads_to_trips], departures)
        if not day.cyclic:
            self.add_free_night(timelines, departures)
        self.arcs.allow_waiting(list(departures), wrap=day.cyclic)
        self.arcs.allow_waiting([line.place for line in timelines])
        graph = self.arcs.build()

        station_of = {place: place for place in departures} | {line.place: line.station for line in timelines}
        waits = np.full(np.count_nonzero(graph.kind == WAIT), _NO_FACTS)
        places = graph.place[graph.tail[graph.kind == WAIT]].tolist()
        waits["leaves"] = waits["reaches"] = [station_of[place] for place in places]
        return UnitNetwork(day, graph, np.concatenate([*self.facts, waits]), np.zeros(graph.arc_count, dtype=np.int64))

    def timeline(self, place: int, times: Ints) -> _Timeline:
        if place >= self.own_timeline:
            return _Timeline(place, self.day.destination[place - self.own_timeline], times, leads_to_trips=False)
        return _Timeline(place, place - len(self.day.stations), times)

    def next_night(self, times: ArrayLike) -> Ints:
        assert self.night is not None
        return np.asarray(times) + (self.night - np.asarray(times) - 1) % DAY + 1

    def add_transfers(self, timelines: list[_Timeline], departures: dict[int, Ints]) -> None:
        """Of the arrivals that catch the same departure first, only the last needs an arc."""
        if not timelines:
            return
        if self.night is not None:  # A unit may also spend the night where it is, and leave afterwards.
            timelines = [replace(line, times=np.union1d(line.times, self.next_night(line.times))) for line in timelines]
        time = np.concatenate([line.times for line in timelines])
        sizes = [len(line.times) for line in timelines]
        place, station = (np.repeat([getattr(line, key) for line in timelines], sizes) for key in ("place", "station"))
        night = np.zeros_like(time) if self.night is None else self.next_night(time)
        for target, leaving in departures.items():
            empty = self.day.empty[station, target]
            laps, clock = np.divmod(time + empty, DAY) if self.day.cyclic else (np.zeros_like(time), time + empty)
            extra_lap, caught = np.divmod(np.searchsorted(leaving, clock), len(leaving))
            laps = laps + extra_lap
            keep = _last_of_runs(place, laps, caught, night) & (empty < NO_WAY) & (self.day.cyclic | (laps == 0))
            self.add(
                (place[keep], time[keep]),
                (target, leaving[caught[keep]]),
                Move.TRANSFER,
                laps=laps[keep],
                empty=empty[keep],
                leaves=station[keep],
                reaches=target,
            )

    def add_maintenance(self, timelines: list[_Timeline]) -> _Timeline:
        """Arcs into the workshop, each to the first visit that it can make. Returns the timeline of their ends."""
        day, rule = self.day, self.day.instance.maintenance
        assert rule
        station, duration = day.stations[rule.station], seconds(rule.duration_min)
        ends = [np.array([rule.earliest + duration])]

        def add_visits(line: _Timeline, turnaround: int, first_lap: int) -> None:
            empty = day.empty[line.station, station]
            if empty >= NO_WAY:
                return
            there = line.times - turnaround + empty
            soonest = np.maximum(first_lap, -((rule.latest - duration - there) // DAY))
            night = np.zeros_like(there) if self.night is None else self.next_night(line.times)
            # Where the window reaches into the next day, a visit may count for either day.
            for laps in (soonest, soonest + 1) if day.cyclic else (soonest,):
                start = np.maximum(there - laps * DAY, rule.earliest)
                keep = _last_of_runs(laps, start, night) & (day.cyclic | (laps == 0))
                ends.append(start[keep] + duration)
                tail, head = (line.place, line.times[keep]), (self.workshop, ends[-1])
                self.add(tail, head, Move.MAINTENANCE, start[keep], laps[keep], empty=empty, delay=-turnaround)

        for line in timelines:
            add_visits(line, int(day.turnaround[line.station]), 0)
        if day.cyclic:
            add_visits(_Timeline(self.workshop, station, np.unique(np.concatenate(ends))), 0, 1)
        else:
            self.add((self.source, _BEFORE_ALL), (self.workshop, ends[0]), Move.MAINTENANCE, rule.earliest)
        return _Timeline(self.workshop, station, np.unique(np.concatenate(ends)))

    def add_free_night(self, timelines: list[_Timeline], departures: dict[int, Ints]) -> None:
        source, sink = (self.source, _BEFORE_ALL), (self.sink, _AFTER_ALL)
        for station, times in departures.items():
            self.add(source, (station, times[0]), Move.START, reaches=station)
        for line in timelines:
            stabled = -1 if line.place == self.workshop else line.station
            self.add((line.place, line.times[-1]), sink, Move.END, leaves=stabled)
        self.add(sink, source, Move.NIGHT, laps=1)

    def start_of(self, trips: Any) -> tuple[Any, Any]:
        return self.trip_start + trips, self.day.departure[trips]

    def end_of(self, trips: Any) -> tuple[Any, Any]:
        return self.trip_end + trips, self.day.ready[trips]

    def add_trips_with_own_nodes(self) -> None:
        """Coupling and connection rules depend on how units reach a trip and leave it."""
        day, trips = self.day, self.trips
        self.add(self.start_of(trips), self.end_of(trips), Move.TRIP, trips)
        entry, leave = self.entry_matters[trips], self.exit_matters[trips]
        self.add_entries(trips, 0, keeps_taker=entry, alone=entry)
        self.add_entries(trips[entry & ~self.no_joining[trips]], self.couple)
        self.add_exits(trips, 0, keeps_giver=leave, alone=leave)
        self.add_exits(trips[leave & ~self.no_splitting[trips]], self.uncouple)
        if not day.cyclic:
            long = trips[self.most[trips] > 1]
            source, sink = (self.source, _BEFORE_ALL), (self.sink, _AFTER_ALL)
            self.add(
                source,
                self.start_of(long),
                Move.START,
                taker=long,
                keeps_taker=True,
                reaches=day.origin[long],
            )
            self.add(self.end_of(long), sink, Move.END, giver=long, keeps_giver=True, leaves=day.destination[long])
        takers: dict[int, dict[int, str]] = {}
        for (giver, taker), rule in (dict.fromkeys(self.pairs, "pair") | self.rules).items():
            if rule != "through":
                takers.setdefault(giver, {})[taker] = rule
        for giver in trips.tolist():
            if giver in takers or self.most[giver] > 1:
                self.add_direct_arcs(giver, takers.get(giver, {}))
        self.add_through_arcs()

    def add_through_arcs(self) -> None:
        day = self.day
        givers, takers = day.through
        here = np.isin(givers, self.trips) & np.isin(takers, self.trips)
        givers, takers = givers[here], takers[here]
        self.add(
            self.end_of(givers),
            self.start_of(takers),
            Move.THROUGH,
            laps=-((day.departure[takers] - day.arrival[givers]) // DAY) * day.cyclic,
            giver=givers,
            taker=takers,
            keeps_giver=self.no_splitting[givers] & (self.most[givers] > 1),
            keeps_taker=self.no_joining[takers] & (self.most[takers] > 1),
            leaves=day.destination[givers],
            reaches=day.origin[takers],
        )

    def add_entries(self, trips: Ints, extra: int, **facts: Any) -> None:
        station, time = self.day.origin[trips], self.day.departure[trips] - extra
        laps = -(time // DAY) * self.day.cyclic
        self.departures.append((station, time + laps * DAY))
        facts |= {"taker": trips, "leaves": station, "reaches": station}
        self.add(self.departures[-1], self.start_of(trips), Move.ENTRY, laps=laps, **facts)

    def add_exits(self, trips: Ints, extra: int, **facts: Any) -> None:
        station = self.day.destination[trips]
        place = np.where(np.isin(trips, self.choosy), self.own_timeline + trips, len(self.day.stations) + station)
        self.arrivals.append((place, self.day.ready[trips] + extra))
        facts |= {"giver": trips, "leaves": station, "reaches": station}
        self.add(self.end_of(trips), self.arrivals[-1], Move.EXIT, **facts)

    def add_direct_arcs(self, giver: int, rules: dict[int, str]) -> None:
        """Arcs to the trips that the timelines do not reach as soon, or that a rule names."""
        day, takers = self.day, self.trips
        forbidden, required, paired = (
            np.isin(takers, [taker for taker in rules if rules[taker] == rule])
            for rule in ("forbidden", "required", "pair")
        )
        named = required | (giver in self.choosy)
        empty = day.empty[day.destination[giver], day.origin[takers]]
        late_by = day.ready[giver] + empty - day.departure[takers]
        split = NO_WAY if self.no_splitting[giver] and self.most[giver] > 1 else self.uncouple * (self.most[giver] > 1)
        join = np.where(self.no_joining[takers], NO_WAY, self.couple) * (self.most[takers] > 1)
        for keeps_giver, keeps_taker in ((False, False), (True, True), (True, False), (False, True)):
            needed = late_by + (0 if keeps_giver else split) + (0 if keeps_taker else join)
            laps = np.maximum(0, -(-needed // DAY))
            sooner = laps < np.maximum(0, -(-(late_by + split + join) // DAY))
            # Two units or more must stay together for the arc to offer what the timelines do not.
            roomy = (self.most[giver] >= 3 - keeps_giver) & (self.most[takers] >= 3 - keeps_taker)
            if keeps_giver or keeps_taker:
                wanted = (sooner & (named | roomy)) | ((paired | named) & roomy & keeps_giver & keeps_taker)
            else:
                wanted = named
            keep = wanted & ~forbidden & (needed < NO_WAY // 2) & (day.cyclic | (laps == 0))
            variants = [(keep, 0 if keeps_giver else split)]
            if self.night is not None:
                delay = self.next_night(day.ready[giver]) - day.ready[giver]
                in_time = late_by + delay + (0 if keeps_taker else join) <= laps * DAY
                variants.append((keep & in_time & (empty > 0), delay))
            for chosen, delay in variants:
                if chosen.any():
                    self.add(
                        self.end_of(giver),
                        self.start_of(takers[chosen]),
                        Move.DIRECT,
                        laps=laps[chosen],
                        empty=empty[chosen],
                        delay=delay,
                        giver=giver,
                        taker=takers[chosen],
                        keeps_giver=keeps_giver,
                        keeps_taker=keeps_taker,
                        leaves=day.destination[giver],
                        reaches=day.origin[takers[chosen]],
                    )


def _by_place(points: list[tuple[Ints, Ints]]) -> Iterator[tuple[int, Ints]]:
    places, times = (np.concatenate(column) for column in zip(*points, strict=True))
    for place in np.unique(places).tolist():
        yield place, np.unique(times[places == place])


def _last_of_runs(*keys: Ints) -> np.ndarray:
    """Whether each row is the last of a run of rows with equal keys."""
    return np.append(np.any([np.diff(key) != 0 for key in keys], axis=0), True)
