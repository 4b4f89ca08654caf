"""The arcs at a trip's two ends, for the rules that depend on where its units come from and go to.

Such a trip has a node of its own at each end. Units reach the first from the timeline of departures, early enough to
be coupled, and go from the second to the timeline of arrivals once they are uncoupled. The ways that need no such time
are arcs that *keep* the formation: if one unit takes such an arc, all of the trip's units do (`side_rules` sees to that).
"""

from collections import defaultdict
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from railops.network import Ints
from rollingstock.model.day import NO_WAY, Day, Pair
from rollingstock.model.network.moves import Draft, Move, Node

_BANNED = NO_WAY
"""The seconds that coupling or uncoupling takes where it is banned."""
_NEVER = NO_WAY
"""The laps to a trip that cannot be reached."""
_KEEPING = ((False, False), (True, True), (True, False), (False, True))
"""Whether a direct arc keeps the giver's formation, and whether it keeps the taker's."""


class TripEnds:
    """`pairs` of trips get an arc that keeps both formations, even where no rule asks for one."""

    def __init__(self, draft: Draft, trips: Ints, pairs: Collection[Pair]) -> None:
        day = draft.day
        self.draft = draft
        self.day = day
        self.trips = trips
        self.pairs = pairs
        banned = [day.stations[station] for station in day.instance.coupling.banned_at] if day.instance.coupling else []
        self.is_banned = np.isin(np.arange(len(day.stations)), banned)
        self.may_be_coupled = day.most > 1
        self.joining = self._seconds_by_trip(day.times.couple, day.origin)
        self.parting = self._seconds_by_trip(day.times.uncouple, day.destination)
        self.is_priced = day.counts_couplings & self.may_be_coupled
        self.every_type = [self._gaps_of(day.for_type(number)) for number in range(len(day.times_of_types))]
        self.own = self._gaps_of(day)
        self.changes_take_time = any(gaps.joining.any() or gaps.parting.any() for gaps in (self.own, *self.every_type))
        self.choosy = {giver for giver, _ in day.pairs_that_are("forbidden")}
        """These trips' units stay off the shared timeline, which leads to every trip. They have direct arcs."""
        self.departures: list[Node] = []
        self.arrivals: list[Node] = []
        """The nodes that the arcs have made on the timelines."""

    def _seconds_by_trip(self, by_station: Ints, stations: Ints) -> Ints:
        return np.where(self.may_be_coupled, np.where(self.is_banned, _BANNED, by_station)[stations], 0)

    def _gaps_of(self, day: Day) -> "_Gaps":
        joining = self._seconds_by_trip(day.times.couple, day.origin)
        return _Gaps(day, day.ready, self._seconds_by_trip(day.times.uncouple, day.destination), joining)

    @property
    def changes_matter(self) -> bool:
        """Whether any type loses time or money by being coupled or uncoupled."""
        return self.changes_take_time or bool(self.is_priced.any())

    @property
    def matter(self) -> bool:
        return bool(self.day.connections or self.pairs or self.changes_matter)

    def add_arcs(self) -> None:
        trips = self.trips
        self.draft.add(self._start(trips), self._end(trips), Move.TRIP, trips)
        # A single unit has nothing to be coupled to, so it may come later and go sooner.
        joining = self.joining[trips]
        self._add_entries(trips, 0, keeps_taker=joining > 0, alone=joining > 0)
        coupled = (joining > 0) & (joining < _BANNED)
        self._add_entries(trips[coupled], joining[coupled])
        parting = self.parting[trips]
        self._add_exits(trips, 0, keeps_giver=parting > 0, alone=parting > 0)
        uncoupled = (parting > 0) & (parting < _BANNED)
        self._add_exits(trips[uncoupled], parting[uncoupled])
        if not self.day.cyclic and (self.changes_matter or self.pairs):
            self._add_whole_starts_and_ends()
        self._add_direct_arcs()
        self._add_through_arcs()

    def _start(self, trips: Any) -> Node:
        return self.draft.trip_starts + trips, self.day.departure[trips]

    def _end(self, trips: Any) -> Node:
        return self.draft.trip_ends + trips, self.day.ready[trips]

    def _twin(self, places: Ints, coupling: Ints | int) -> Ints:
        """To tell where units are at the count, all on one timeline must be equally far from their trips."""
        return np.where(np.greater(coupling, 0), places + self.draft.twins, places) if self.draft.nights else places

    def _add_entries(self, trips: Ints, coupling: Ints | int, **facts: Any) -> None:
        needed = self.day.departure[trips] - coupling
        laps = -(needed // self.day.length) if self.day.cyclic else 0
        tail = (self._twin(self.draft.departure_place(trips), coupling), needed + laps * self.day.length)
        self.departures.append(tail)
        self.draft.add(tail, self._start(trips), Move.ENTRY, laps=laps, taker=trips, **facts)

    def _add_exits(self, trips: Ints, uncoupling: Ints | int, **facts: Any) -> None:
        shared = self.draft.arrival_place(trips)
        places = np.where(np.isin(trips, list(self.choosy)), self.draft.own_arrivals + trips, shared)
        head = (self._twin(places, uncoupling), self.day.ready[trips] + uncoupling)
        self.arrivals.append(head)
        self.draft.add(self._end(trips), head, Move.EXIT, giver=trips, **facts)

    def _add_whole_starts_and_ends(self) -> None:
        """In a free night, units that start their duties together are coupled already, and may stay so at the end."""
        draft = self.draft
        trips = self.trips[self.may_be_coupled[self.trips]]
        if not self.day.instance.is_dated:
            stabled: dict[str, Any] = {"head_station": self.day.origin[trips], "head_nights": 1}
            draft.add(draft.source, self._start(trips), Move.START, taker=trips, keeps_taker=True, **stabled)
        last_stop = self.day.destination[trips]
        draft.add(
            self._end(trips), draft.sink, Move.END, giver=trips, keeps_giver=True, tail_station=last_stop, tail_nights=1
        )

    def _add_through_arcs(self) -> None:
        day = self.day
        givers, takers = day.through
        laps = -((day.departure[takers] - day.arrival[givers]) // day.length) if day.cyclic else 0
        departs = day.departure[takers] + laps * day.length
        station = day.destination[givers]
        reverses = np.array([day.joint_rule(pair).reverses for pair in day.pairs_that_are("through")], dtype=bool)
        in_time = departs - day.arrival[givers] >= reverses * day.times.reversal[station]
        possible = in_time & np.isin(givers, self.trips) & np.isin(takers, self.trips)
        nights = self.draft.nights
        facts: dict[str, Any] = {"giver": givers, "taker": takers, "keeps_giver": self.parting[givers] == _BANNED}
        if nights:
            facts["tail_station"] = station
            facts["tail_nights"] = nights.between(day.arrival[givers], departs)
            facts["tail_night"] = nights.before(day.arrival[givers])
        must_keep = self.joining[takers] == _BANNED
        for wanted, keeps_taker in ((possible, must_keep), (possible & ~must_keep & self.is_priced[takers], True)):
            ends = self._end(givers), self._start(takers)
            self.draft.add(*ends, Move.THROUGH, laps=laps, only=wanted, keeps_taker=keeps_taker, **facts)

    def _add_direct_arcs(self) -> None:
        rules_by_giver: dict[int, dict[int, str]] = defaultdict(dict)
        for (giver, taker), rule in self.day.connections.items():
            if rule != "through":
                rules_by_giver[giver][taker] = rule
        partners = defaultdict(list)
        for giver, taker in self.pairs:
            partners[giver].append(taker)
        for giver in self.trips.tolist():
            if giver in rules_by_giver or giver in partners or (self.changes_take_time and self.may_be_coupled[giver]):
                self._add_direct_arcs_from(giver, rules_by_giver[giver], partners[giver])

    def _add_direct_arcs_from(self, giver: int, rules: dict[int, str], partners: list[int]) -> None:
        """To the trips that the timelines do not reach as soon, or that a rule names.

        Coupled units go together, so a type also gets the arcs that a slower one needs.
        """
        day = self.day
        takers = self.trips

        def among(trips: list[int]) -> NDArray[np.bool_]:
            is_listed = np.full(day.trip_count, False)
            is_listed[trips] = True
            return is_listed[takers]

        allowed = ~among([taker for taker in rules if rules[taker] == "forbidden"])
        paired = among(partners)
        named = among([taker for taker in rules if rules[taker] == "required"]) | (giver in self.choosy)
        for keeps_giver, keeps_taker in _KEEPING:
            keeps = keeps_giver or keeps_taker
            # The timelines serve a single unit as well. So two stay together, beside a third where they part or join.
            giver_has_room = day.most[giver] >= (2 if keeps_giver else 3)
            is_roomy = giver_has_room & (day.most[takers] >= (2 if keeps_taker else 3))
            always = named
            if keeps:
                spares_a_coupling = keeps_taker and (keeps_giver or day.counts_couplings)
                always = (named | paired) & is_roomy & spares_a_coupling
            own_laps = self.own.laps(giver, takers, keeps_giver, keeps_taker)
            found = [np.empty((2, 0), dtype=np.int64)]
            for gaps in self.every_type if keeps and self.every_type else [self.own]:
                laps = own_laps if gaps is self.own else gaps.laps(giver, takers, keeps_giver, keeps_taker)
                wanted = always
                if keeps:
                    wanted = always | ((laps < gaps.laps(giver, takers, False, False)) & (named | is_roomy))
                chosen = wanted & allowed & (own_laps <= laps) & (laps < _NEVER)
                found.append(np.array([takers[chosen], laps[chosen]]))
            arcs = np.unique(np.hstack(found), axis=1) if self.every_type else found[-1]
            if arcs.size:
                self._join(giver, *arcs, keeps_giver=keeps_giver, keeps_taker=keeps_taker)

    def _join(self, giver: int, takers: Ints, laps: Ints, **keeping: bool) -> None:
        day = self.day
        origin = day.destination[giver]
        destinations = day.origin[takers]
        tail = self._end(giver)
        head = self._start(takers)
        facts: dict[str, Any] = {"giver": giver, "taker": takers, **keeping}
        facts |= {"empty": day.empty[origin, destinations], "empty_km": day.empty_km[origin, destinations]}
        nights = self.draft.nights
        if not nights:
            self.draft.add(tail, head, Move.DIRECT, laps=laps, **facts)
            return
        arrived = day.arrival[giver]
        departs = day.departure[takers] + laps * day.length
        for crossing in nights.crossings(origin, destinations, arrived, day.turnaround[origin], needed_at=departs):
            stabled = nights.facts(crossing, origin, destinations, since=arrived, until=departs)
            self.draft.add(tail, head, Move.DIRECT, laps=laps, only=crossing.possible, **facts, **stabled)


class _Gaps(NamedTuple):
    """What one type needs between two trips. The arrays are by trip."""

    day: Day
    ready: Ints
    parting: Ints
    joining: Ints

    def laps(self, giver: int, takers: Ints, keeps_giver: bool, keeps_taker: bool) -> Ints:
        """How many periods later each taker can be reached."""
        day = self.day
        there = self.ready[giver] + day.empty[day.destination[giver], day.origin[takers]] + day.reversing(giver, takers)
        there += (0 if keeps_giver else self.parting[giver]) + (0 if keeps_taker else self.joining[takers])
        lateness = there - day.departure[takers]
        possible = lateness < NO_WAY // 2 if day.cyclic else lateness <= 0
        return np.where(possible, np.maximum(0, -(-lateness // day.length)), _NEVER)
