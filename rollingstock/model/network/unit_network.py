"""Everything that a unit can do, as a time-expanded network. A plan is a circulation in it.

Nodes   Each station has a timeline of departures, with a node whenever units are needed, and one of arrivals, with a
        node whenever units have turned around. Where trips name a station's sides, each side has both.
Arcs    Units wait along a timeline. A trip leads from departures to arrivals, and a transfer back again. As a unit makes
        one transfer between two trips, it never chains deadheads. `visits` adds the arcs through the workshop, and
        `trip_ends` those that coupling and connections need.
Night   In a cyclic night, transfers and waits lead into a later period. In a free night, every duty runs from a source to a
        sink, and one arc leads back. So it is in a dated run, but `dated_run` says where duties start and end.
Units   An arc's `laps` are the ends of the period that it crosses. Every lap of every unit of flow takes one unit of the fleet.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from railops.network import WAIT, Floats, Ints, Network
from rollingstock.model.day import NO_WAY, Day, Pair
from rollingstock.model.network.dated_run import add_ends, add_starts
from rollingstock.model.network.moves import NO_FACTS, Draft, Move, Node, Timeline, last_of_each_kind
from rollingstock.model.network.trip_ends import TripEnds
from rollingstock.model.network.visits import add_visits


@dataclass(frozen=True, eq=False)
class UnitNetwork:
    day: Day
    graph: Network
    facts: np.ndarray
    """A row of `ARC_FACTS` for each arc."""
    age: Ints
    """Of the units on each arc, at its tail. 0 in a network without ages."""
    in_use: Ints
    """By arc: the units of the fleet that one unit on it takes. Its laps, but for the idle units of a dated run."""

    @property
    def km(self) -> Floats:
        """By arc."""
        km = self.facts["empty_km"].copy()
        trips = self.graph.arcs_of(Move.TRIP)
        km[trips] = self.day.trip_km[self.graph.item[trips]]
        return km

    def with_ages(self) -> "UnitNetwork":
        """A copy of the network for each state of maintenance, so that a flow tells which units have had a visit.

        In a cyclic night, the age counts days since the last visit, and every walk keeps the rule. In a free night,
        age 1 is that of the units that have had a visit today. Maintenance beyond a daily window needs `wear`.
        """
        graph = self.graph
        maintenance = self.day.daily_window
        if not maintenance:
            return self
        ages = maintenance.every_days + 1 if self.day.cyclic else 2
        age, arc = np.divmod(np.arange(ages * graph.arc_count), graph.arc_count)
        is_visit = graph.kind[arc] == Move.MAINTENANCE
        if self.day.cyclic:
            possible = age + graph.laps[arc] < ages
            next_age = np.where(is_visit, 0, age + graph.laps[arc])
        else:
            after_a_visit = graph.time[graph.tail[arc]] >= maintenance.earliest + maintenance.duration
            possible = (age == 0) | after_a_visit | (graph.kind[arc] == Move.END)
            next_age = np.where(is_visit, 1, age)
            next_age[graph.laps[arc] > 0] = 0
        arc = arc[possible]
        place_count = graph.place[-1] + 1
        copies = Network(
            place=np.concatenate([graph.place + copy * place_count for copy in range(ages)]),
            time=np.tile(graph.time, ages),
            tail=graph.tail[arc] + age[possible] * graph.node_count,
            head=graph.head[arc] + next_age[possible] * graph.node_count,
            kind=graph.kind[arc],
            item=graph.item[arc],
            laps=graph.laps[arc],
        )
        return replace(self, graph=copies, facts=self.facts[arc], age=age[possible], in_use=copies.laps)


def unit_network(
    day: Day, trips: ArrayLike | None = None, pairs: Collection[Pair] = (), unit_type: int | None = None
) -> UnitNetwork:
    """The network of the given trips, or of all. `pairs` of trips get an arc on which a formation stays whole.

    Without a `unit_type` it has the least times of any. A dated run needs one.
    """
    day = day if unit_type is None else day.for_type(unit_type)
    chosen = np.arange(day.trip_count) if trips is None else np.asarray(trips, dtype=np.int64)
    draft = Draft(day)
    departures, arrivals = _add_trips(draft, chosen, pairs)
    starts = add_starts(draft, unit_type)
    workshops = add_visits(draft, [*arrivals, *starts])
    arrivals += workshops
    passed = _passed_through(draft, arrivals, departures)
    arrivals = [line for line in arrivals if line not in passed]
    _add_transfers(draft, [line for line in (*arrivals, *starts) if line.leads_to_trips], departures)
    for line, target in passed.items():
        _add_moves_over(draft, line, target)
    if not day.cyclic:
        _add_free_night(draft, [*arrivals, *passed.values()], departures)
    arrivals += starts
    add_ends(draft, arrivals, unit_type)
    draft.builder.allow_waiting([line.place for line in departures], wrap=day.cyclic)
    draft.builder.allow_waiting([line.place for line in arrivals])
    graph = draft.builder.build()
    facts = np.concatenate([*draft.facts, _facts_of_waits(draft, graph, arrivals, departures)])
    return UnitNetwork(day, graph, facts, np.zeros(graph.arc_count, dtype=np.int64), in_use=graph.laps)


def _add_trips(draft: Draft, trips: Ints, pairs: Collection[Pair]) -> tuple[list[Timeline], list[Timeline]]:
    """Returns the timelines of departures and those of arrivals."""
    day = draft.day
    ends = TripEnds(draft, trips, pairs)
    if ends.matter:
        ends.add_arcs()
        tails, heads = ends.departures, ends.arrivals
    else:
        tails = [(draft.departure_place(trips), day.departure[trips])]
        heads = [(draft.arrival_place(trips), day.ready[trips])]
        draft.add(tails[0], heads[0], Move.TRIP, trips)

    departures = []
    for place, times in _times_by_place(tails):
        is_twin, original = divmod(place, draft.twins)
        side, station = divmod(original, len(day.stations))
        coupling = int(day.times.couple[station]) if is_twin else 0
        departures.append(Timeline(place, station, times, coupling=coupling, side=side))
    arrivals = []
    for place, times in _times_by_place(heads):
        is_twin, original = divmod(place, draft.twins)
        is_shared = original < draft.own_arrivals
        if not is_shared:
            original = int(draft.arrival_place(np.array(original - draft.own_arrivals)))
        side, station = divmod(original - draft.arrivals, len(day.stations))
        uncoupling = int(day.times.uncouple[station]) if is_twin else 0
        arrivals.append(Timeline(place, station, times, int(day.turnaround[station]), uncoupling, is_shared, side=side))
    return departures, arrivals


def _times_by_place(nodes: list[Node]) -> Iterator[tuple[int, Ints]]:
    places = np.concatenate([place for place, _ in nodes])
    times = np.concatenate([time for _, time in nodes])
    for place in np.unique(places).tolist():
        yield place, np.unique(times[places == place])


def _passed_through(draft: Draft, arrivals: list[Timeline], departures: list[Timeline]) -> dict[Timeline, Timeline]:
    """The timelines of arrivals whose units can only leave on their own station's, and so may as well wait there."""
    day = draft.day
    if day.openings or day.sides or day.instance.stabling or day.instance.is_dated:
        return {}
    targets = {line.station: line for line in departures}
    only_stays = (day.empty[:, list(targets)] < NO_WAY).sum(axis=1) == 1
    shared = (line for line in arrivals if line.leads_to_trips and line.station in targets)
    return {line: targets[line.station] for line in shared if only_stays[line.station]}


def _add_moves_over(draft: Draft, line: Timeline, target: Timeline) -> None:
    laps, caught = _first_caught(target, line.times, draft.day.period)
    is_caught = draft.day.cyclic | (laps == 0)
    draft.add((line.place, line.times), (target.place, caught), Move.TRANSFER, laps=laps, only=is_caught)
    draft.add((line.place, line.times), draft.sink, Move.END, only=~is_caught)


def _add_transfers(draft: Draft, arrivals: list[Timeline], departures: list[Timeline]) -> None:
    """From each arrival to the first departure that it can catch on each timeline."""
    if not arrivals:
        return
    day = draft.day
    rows = [
        (line.place, line.station, line.turnaround, line.coupling, line.side, line.follows_trips) for line in arrivals
    ]
    nodes = np.repeat(rows, [len(line.times) for line in arrivals], axis=0)
    times = np.concatenate([line.times for line in arrivals])
    stations = nodes[:, 1].copy()
    nights = draft.nights
    for target in departures:
        near = np.flatnonzero(day.empty[stations, target.station] < NO_WAY)
        place, station, turnaround, uncoupling, side, follows_trips = nodes[near].T
        tail = (place, times[near])
        deadhead = {"empty": day.empty[station, target.station], "empty_km": day.empty_km[station, target.station]}
        there = times[near] + deadhead["empty"]
        if day.sides:
            there += follows_trips * day.sides.reversing(day.times, station, side, target.station, target.side)
        if not nights:
            laps, caught = _first_caught(target, there, day.period)
            wanted = last_of_each_kind(day.cyclic | (laps == 0), place, laps, caught)
            draft.add(tail, (target.place, caught), Move.TRANSFER, laps=laps, only=wanted, **deadhead)
            continue
        arrived = times[near] - turnaround - uncoupling
        a_period_later = there + target.coupling + day.length  # every trip has left once by then
        for crossing in nights.crossings(station, target.station, arrived, turnaround, needed_at=a_period_later):
            laps, caught = _first_caught(target, np.maximum(there, crossing.reversed_at - target.coupling), day.period)
            wanted = last_of_each_kind(crossing.possible, place, laps, caught, *nights.outcome(crossing))
            departs = caught + laps * day.length + target.coupling
            stabled = nights.facts(crossing, station, target.station, since=arrived, until=departs)
            draft.add(tail, (target.place, caught), Move.TRANSFER, laps=laps, only=wanted, **deadhead, **stabled)


def _first_caught(departures: Timeline, there: Ints, period: int | None) -> tuple[Ints, Ints]:
    """For units that are there at these times: how many periods later the next node is, and its time."""
    laps, clock = np.divmod(there, period) if period else (0, there)
    missed_all, position = np.divmod(np.searchsorted(departures.times, clock), len(departures.times))
    return laps + missed_all, departures.times[position]


def _add_free_night(draft: Draft, arrivals: list[Timeline], departures: list[Timeline]) -> None:
    for line in [] if draft.day.instance.is_dated else departures:
        draft.add(draft.source, (line.place, line.times[0]), Move.START, head_station=line.station, head_nights=1)
    for line in arrivals:
        draft.add((line.place, line.times[-1]), draft.sink, Move.END, tail_station=line.station, tail_nights=1)
    draft.add(draft.sink, draft.source, Move.NIGHT, laps=1)


def _facts_of_waits(draft: Draft, graph: Network, arrivals: list[Timeline], departures: list[Timeline]) -> np.ndarray:
    waits = graph.arcs_of(WAIT)
    facts = np.full(len(waits), NO_FACTS)
    if not draft.nights:
        return facts
    # Nights are counted by the times at which the trips really arrive and depart.
    to_real_time = {line.place: -line.turnaround - line.coupling for line in arrivals}
    to_real_time |= {line.place: line.coupling for line in departures}
    station = {line.place: line.station for line in (*arrivals, *departures)}
    places = graph.place[graph.tail[waits]].tolist()
    shift = np.array([to_real_time[place] for place in places], dtype=np.int64)
    since = graph.time[graph.tail[waits]] + shift
    until = graph.time[graph.head[waits]] + graph.laps[waits] * draft.day.length + shift
    facts["tail_station"] = [station[place] for place in places]
    facts["tail_nights"] = draft.nights.between(since, until)
    facts["tail_night"] = draft.nights.before(since)
    return facts
