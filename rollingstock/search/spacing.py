"""Spacing the workshop visits of a flow: units swap their futures where they meet, until none goes too long or too far.

A swap changes no flow, so it costs nothing. It joins the start of one stretch between visits to the end of another.
"""

import math

import numpy as np

from railops.network import Floats, Ints
from railops.network.ranges import joined_ranges
from railops.solving import stopwatch
from rollingstock.model.circuits import Circuits
from rollingstock.model.day import Day
from rollingstock.model.network.moves import Move
from rollingstock.model.network.wear import KM_TOLERANCE, Wear
from rollingstock.model.tracers import Suspect

_NO_STRETCH = -1
_PRICE_OF_EXCESS = 20
"""Beside the square of the share of a limit that a stretch uses, which evens the stretches out."""
_MOST_IDLE_SWAPS = 150
"""Since the least excess so far, beside one for each stretch."""
_NOISE = 0.02


def space_visits(circuits: Circuits, rng: np.random.Generator, until: float) -> list[list[Suspect]]:
    """Returns nothing if every unit now keeps the limits; else, for each stretch that does not, what to trace."""
    if not circuits.network.day.instance.maintenance or not len(circuits.arc):
        return []
    spacing = _Spacing(circuits, rng)
    if not (spacing.is_dated or spacing.join_rounds_without_visits()):
        stranded = (tokens for tokens in circuits.walks() if spacing.stretch[tokens[0]] == _NO_STRETCH)
        return [spacing.suspects(tokens, Move.TRIP) for tokens in stranded]
    spacing.run(until)
    if not spacing.excess:
        spacing.drop_needless_visits()
    return [spacing.suspects_in(stretch) for stretch in spacing.excess]


class _Spacing:
    """A stretch goes by the token that opens it. The arrays are by token."""

    def __init__(self, circuits: Circuits, rng: np.random.Generator) -> None:
        instance = circuits.network.day.instance
        assert instance.maintenance
        self.circuits = circuits
        self.rng = rng
        self.is_dated = instance.is_dated
        self.most_km = instance.maintenance.every_km or math.inf
        self.most_days = instance.maintenance.every_days or math.inf
        wear, arc, graph = Wear.of(circuits.network), circuits.arc, circuits.network.graph
        self.km, self.days, self.needed_day = wear.km[arc], wear.days[arc], wear.needed_day[arc]
        self.first_km, self.last_visit = wear.first_km[arc], wear.last_visit[arc]
        self.closes = wear.closes[arc].tolist()
        self.kind = graph.kind[arc]
        self.node = graph.head[arc]
        movable = np.flatnonzero(~circuits.is_pinned)
        self.by_node = movable[np.argsort(self.node[movable], kind="stable")]
        self.first_at = np.searchsorted(self.node[self.by_node], np.arange(graph.node_count + 1))

        self.stretch = np.full(len(arc), _NO_STRETCH)
        """That the unit is in at the token's head."""
        self.km_so_far, self.km_to_come = np.zeros((2, len(arc)))
        self.visited, self.needed = np.zeros((2, len(arc)))
        """The days of the last visit and of the latest need to come, by the clock at the token's head."""
        self.members: dict[int, Ints] = {}
        self.excess: dict[int, float] = {}
        """Of the stretches that break a limit."""
        for opener in np.flatnonzero(wear.opens[arc]).tolist():
            self.measure(opener)

    def measure(self, opener: int) -> None:
        following = self.circuits.following
        tokens = [opener, following.item(opener)]
        while not self.closes[tokens[-1]]:
            tokens.append(following.item(tokens[-1]))
        own, onward = np.array(tokens[:-1]), np.array(tokens[1:])
        km = np.cumsum(self.km[onward])
        clock = np.cumsum(self.days[onward])
        self.members[opener] = own
        self.stretch[own] = opener
        self.km_so_far[own] = self.first_km[opener] + km - self.km[onward]
        self.km_to_come[own] = km[-1] - km + self.km[onward]
        clock_before = clock - self.days[onward]
        self.visited[own] = self.last_visit[opener] - clock_before
        self.needed[own] = np.maximum.accumulate((self.needed_day[onward] + clock)[::-1])[::-1] - clock_before

        only_goes_to_the_workshop = self.kind[opener] == Move.START and self.kind[tokens[-1]] == Move.MAINTENANCE
        is_excused = only_goes_to_the_workshop and Move.TRIP not in self.kind[onward]
        excess = float(self.over(*self.shares(own[:1], own[:1]))[0])
        self.excess.pop(opener, None)
        if excess and not is_excused:
            self.excess[opener] = excess

    def shares(self, starts: Ints, ends: Ints) -> tuple[Floats, Floats]:
        """Of the two limits, in the stretches that come as one token's unit did and go on as another's does."""
        km = self.km_so_far[starts] + self.km_to_come[ends] - KM_TOLERANCE
        days = np.maximum(0, self.needed[ends] - self.visited[starts])
        return km / self.most_km, days / self.most_days

    @staticmethod
    def over(km: Floats, days: Floats) -> Floats:
        return np.maximum(0, km - 1) + np.maximum(0, days - 1)

    def strain(self, starts: Ints, ends: Ints) -> Floats:
        km, days = self.shares(starts, ends)
        return _PRICE_OF_EXCESS * self.over(km, days) + km**2 + days**2

    def meetings(self, tokens: Ints) -> tuple[Ints, Ints]:
        """Each of the tokens with each that it could swap with, itself included."""
        tokens = tokens[~self.circuits.is_pinned[tokens]]
        first = self.first_at[self.node[tokens]]
        counts = self.first_at[self.node[tokens] + 1] - first
        offsets = joined_ranges(np.zeros_like(counts), counts)
        return np.repeat(tokens, counts), self.by_node[np.repeat(first, counts) + offsets]

    def suspects(self, tokens: Ints, move: Move) -> list[Suspect]:
        items = self.circuits.network.graph.item[self.circuits.arc[tokens[self.kind[tokens] == move]]]
        return [Suspect(move, item) for item in items.tolist()]

    def suspects_in(self, stretch: int) -> list[Suspect]:
        """Its named unit; else the trips in its middle, which are furthest from any visit."""
        tokens = self.members[stretch]
        trips = [trip._replace(both_ways=True) for trip in self.suspects(tokens, Move.TRIP)]
        return self.suspects(tokens[:1], Move.START) or trips[len(trips) * 2 // 5 : len(trips) * 3 // 5 + 1]

    def run(self, until: float) -> None:
        least = math.inf
        idle = 0
        while self.excess and idle < _MOST_IDLE_SWAPS + len(self.members) and stopwatch.now() < until:
            excess = sum(self.excess.values())
            idle = 0 if excess < least - 1e-9 else idle + 1
            least = min(least, excess)
            # When the worst are stuck, others must make room for them.
            stretches = list(self.members if idle % 3 == 2 else self.excess)
            self.swap_best(stretches[self.rng.integers(len(stretches))], noise=_NOISE * (1 + idle))

    def swap_best(self, stretch: int, noise: float) -> None:
        own, other = self.meetings(self.members[stretch])
        elsewhere = (self.stretch[other] != stretch) & (self.stretch[other] != _NO_STRETCH)
        own, other = own[elsewhere], other[elsewhere]
        if not len(own):
            return
        change = self.strain(own, other) + self.strain(other, own) - self.strain(own, own) - self.strain(other, other)
        change -= noise * self.rng.random(len(own))
        best = change.argmin()
        if change[best] < 0:
            other_stretch = int(self.stretch[other[best]])
            self.circuits.swap(own[best], other[best])
            self.measure(stretch)
            self.measure(other_stretch)

    def drop_needless_visits(self) -> None:
        """A visit where the unit stands anyway costs nothing, so a flow may hold many more than the limits ask for."""
        network = self.circuits.network
        if not _standing_does_as_well(network.day):
            return
        previous = np.argsort(self.circuits.following)
        on_the_spot = (self.kind == Move.MAINTENANCE) & (network.facts["empty"][self.circuits.arc] == 0)
        visits = np.flatnonzero(on_the_spot)
        for visit in visits[np.argsort(self.km_so_far[previous[visits]], kind="stable")].tolist():
            before = previous[visit]
            stretch = int(self.stretch[before])
            km = self.km_so_far[before] + self.km_to_come[visit]
            days = self.needed[visit] + self.days[visit] - self.visited[before]
            if stretch != visit and km <= self.most_km and days <= self.most_days:
                self.circuits.left_out.add(visit)
                self.closes[visit] = False
                self.needed_day[visit] = -np.inf
                del self.members[visit]
                self.measure(stretch)

    def join_rounds_without_visits(self) -> bool:
        """Each goes into the least strained stretch that it meets. False if one meets none."""
        while True:
            own, other = self.meetings(np.flatnonzero(self.stretch == _NO_STRETCH))
            hosts = np.flatnonzero(self.stretch[other] != _NO_STRETCH)
            if not len(hosts):
                return bool((self.stretch != _NO_STRETCH).all())
            best = hosts[self.strain(other[hosts], other[hosts]).argmin()]
            self.circuits.swap(own[best], other[best])
            self.measure(int(self.stretch[other[best]]))


def _standing_does_as_well(day: Day) -> bool:
    """Whether a unit that stands instead of having a visit keeps every other rule."""
    if day.instance.stabling or day.pairs_that_are("forbidden") or np.count_nonzero(day.empty == 0) > len(day.stations):
        return False
    turning = max(times.turnaround.max() + 2 * times.reversal.max() for times in day.times_of_types or [day.times])
    return all(opening.duration >= turning for opening in day.openings)
