"""The arcs at a trip's two ends, for the rules that depend on where its units come from and go to.

Such a trip has a node of its own at each end. Units reach the first from the timeline of departures, early enough to
be coupled, and go from the second to the timeline of arrivals once they are uncoupled. The ways that need no such time
are arcs that *keep* the formation: if one unit takes such an arc, all of the trip's units do (`side_rules` sees to that).
"""

from collections import defaultdict
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

from railops.clock import DAY, seconds
from railops.network import Ints
from rollingstock.instance import Coupling
from rollingstock.model.day import NO_WAY, Pair
from rollingstock.model.moves import Draft, Move, Node

_BANNED = NO_WAY
"""The seconds that coupling or uncoupling takes where it is banned."""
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
        coupling = day.instance.coupling or Coupling()
        self.couple = seconds(coupling.couple_min)
        self.uncouple = seconds(coupling.uncouple_min)
        banned = [day.stations[station] for station in coupling.banned_at]
        self.may_be_coupled = day.most > 1
        self.joining = self._seconds_by_trip(self.couple, np.isin(day.origin, banned))
        self.parting = self._seconds_by_trip(self.uncouple, np.isin(day.destination, banned))
        self.choosy = {giver for giver, _ in day.pairs_that_are("forbidden")}
        """These trips' units stay off the shared timeline, which leads to every trip. They have direct arcs."""
        self.departures: list[Node] = []
        self.arrivals: list[Node] = []
        """The nodes that the arcs have made on the timelines."""

    def _seconds_by_trip(self, allowed: int, is_banned: NDArray[np.bool_]) -> Ints:
        return np.where(self.may_be_coupled, np.where(is_banned, _BANNED, allowed), 0)

    @property
    def matter(self) -> bool:
        return bool(self.day.connections or self.pairs or self.joining.any() or self.parting.any())

    def add_arcs(self) -> None:
        trips = self.trips
        self.draft.add(self._start(trips), self._end(trips), Move.TRIP, trips)
        # A single unit has nothing to be coupled to, so it may come later and go sooner.
        joining = self.joining[trips]
        self._add_entries(trips, 0, keeps_taker=joining > 0, alone=joining > 0)
        self._add_entries(trips[(joining > 0) & (joining < _BANNED)], self.couple)
        parting = self.parting[trips]
        self._add_exits(trips, 0, keeps_giver=parting > 0, alone=parting > 0)
        self._add_exits(trips[(parting > 0) & (parting < _BANNED)], self.uncouple)
        if not self.day.cyclic:
            self._add_whole_starts_and_ends()
        self._add_direct_arcs()
        self._add_through_arcs()

    def _start(self, trips: Any) -> Node:
        return self.draft.trip_starts + trips, self.day.departure[trips]

    def _end(self, trips: Any) -> Node:
        return self.draft.trip_ends + trips, self.day.ready[trips]

    def _twin(self, places: Ints, coupling: int) -> Ints:
        """To tell where units are at the count, all on one timeline must be equally far from their trips."""
        return places + self.draft.twins if coupling and self.draft.nights else places

    def _add_entries(self, trips: Ints, coupling: int, **facts: Any) -> None:
        needed = self.day.departure[trips] - coupling
        laps = -(needed // DAY) if self.day.cyclic else 0
        tail = (self._twin(self.day.origin[trips], coupling), needed + laps * DAY)
        self.departures.append(tail)
        self.draft.add(tail, self._start(trips), Move.ENTRY, laps=laps, taker=trips, **facts)

    def _add_exits(self, trips: Ints, uncoupling: int, **facts: Any) -> None:
        shared = self.draft.arrivals + self.day.destination[trips]
        places = np.where(np.isin(trips, list(self.choosy)), self.draft.own_arrivals + trips, shared)
        head = (self._twin(places, uncoupling), self.day.ready[trips] + uncoupling)
        self.arrivals.append(head)
        self.draft.add(self._end(trips), head, Move.EXIT, giver=trips, **facts)

    def _add_whole_starts_and_ends(self) -> None:
        """In a free night, units that start their duties together are coupled already, and may stay so at the end."""
        draft = self.draft
        trips = self.trips[self.may_be_coupled[self.trips]]
        origin = self.day.origin[trips]
        draft.add(
            draft.source,
            self._start(trips),
            Move.START,
            taker=trips,
            keeps_taker=True,
            head_station=origin,
            head_nights=1,
        )
        last_stop = self.day.destination[trips]
        draft.add(
            self._end(trips), draft.sink, Move.END, giver=trips, keeps_giver=True, tail_station=last_stop, tail_nights=1
        )

    def _add_through_arcs(self) -> None:
        day = self.day
        givers, takers = day.through
        laps = -((day.departure[takers] - day.arrival[givers]) // DAY) if day.cyclic else 0
        nights = self.draft.nights
        self.draft.add(
            self._end(givers),
            self._start(takers),
            Move.THROUGH,
            laps=laps,
            only=np.isin(givers, self.trips) & np.isin(takers, self.trips),
            giver=givers,
            taker=takers,
            keeps_giver=self.parting[givers] == _BANNED,
            keeps_taker=self.joining[takers] == _BANNED,
            tail_station=day.destination[givers],
            tail_nights=nights.between(day.arrival[givers], day.departure[takers] + laps * DAY) if nights else 0,
        )

    def _add_direct_arcs(self) -> None:
        rules_by_giver: dict[int, dict[int, str]] = defaultdict(dict)
        for (giver, taker), rule in {**dict.fromkeys(self.pairs, "paired"), **self.day.connections}.items():
            if rule != "through":
                rules_by_giver[giver][taker] = rule
        for giver in self.trips.tolist():
            if giver in rules_by_giver or self.may_be_coupled[giver]:
                self._add_direct_arcs_from(giver, rules_by_giver[giver])

    def _add_direct_arcs_from(self, giver: int, rules: dict[int, str]) -> None:
        """To the trips that the timelines do not reach as soon, or that a rule names."""
        day = self.day
        takers = self.trips

        def those_that_are(rule: str) -> NDArray[np.bool_]:
            return np.isin(takers, [taker for taker in rules if rules[taker] == rule])

        allowed = ~those_that_are("forbidden")
        paired = those_that_are("paired")
        named = those_that_are("required") | (giver in self.choosy)
        late_by = day.ready[giver] + day.empty[day.destination[giver], day.origin[takers]] - day.departure[takers]
        laps_by_timelines = _days_to_make_up(late_by + self.parting[giver] + self.joining[takers])
        for keeps_giver, keeps_taker in _KEEPING:
            parting = 0 if keeps_giver else self.parting[giver]
            joining = 0 if keeps_taker else self.joining[takers]
            lateness = late_by + parting + joining
            laps = _days_to_make_up(lateness)
            if keeps_giver or keeps_taker:
                # The timelines serve a single unit as well. So two stay together, beside a third where they part or join.
                is_roomy = (day.most[giver] >= (2 if keeps_giver else 3)) & (
                    day.most[takers] >= (2 if keeps_taker else 3)
                )
                wanted = (laps < laps_by_timelines) & (named | is_roomy)
                if keeps_giver and keeps_taker:
                    wanted |= (named | paired) & is_roomy
            else:
                wanted = named
            possible = lateness < NO_WAY // 2 if day.cyclic else laps == 0
            chosen = wanted & allowed & possible
            if chosen.any():
                self._join(giver, takers[chosen], laps[chosen], keeps_giver=keeps_giver, keeps_taker=keeps_taker)

    def _join(self, giver: int, takers: Ints, laps: Ints, **keeping: bool) -> None:
        day = self.day
        origin = day.destination[giver]
        destinations = day.origin[takers]
        tail = self._end(giver)
        head = self._start(takers)
        facts: dict[str, Any] = {"giver": giver, "taker": takers, "empty": day.empty[origin, destinations], **keeping}
        nights = self.draft.nights
        if not nights:
            self.draft.add(tail, head, Move.DIRECT, laps=laps, **facts)
            return
        arrived = day.arrival[giver]
        departs = day.departure[takers] + laps * DAY
        for crossing in nights.crossings(origin, destinations, arrived, day.turnaround[origin], needed_at=departs):
            stabled = nights.facts(crossing, origin, destinations, since=arrived, until=departs)
            self.draft.add(tail, head, Move.DIRECT, laps=laps, only=crossing.possible, **facts, **stabled)


def _days_to_make_up(lateness: Ints) -> Ints:
    return np.maximum(0, -(-lateness // DAY))
