"""The arrays that prices and ejection chains work on. They are built once, and all searches share them.

Both see a free night, which is a relaxation of a cyclic one. The prices leave maintenance out. For the chains, each
type has one more trip: a visit at the quietest time, which as many of its units must make as the interval asks for.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from railops.clock import MINUTE
from railops.network import Ints
from rollingstock.model.day import NO_WAY, Day
from rollingstock.model.fleet import Fleet
from rollingstock.model.network.relays import NO_TRIP, RelayNetwork, relay_network
from rollingstock.model.peaks import one_visit_a_day

_MOST_STATIONS = 300
"""Comparing empty runs with rides takes their cube."""
_MOST_TRIPS_TIMES_STATIONS = 2_000_000
_MOST_COLUMNS = 3_000_000
"""Arcs and formations, times the types. Each takes about 200 bytes in a search."""
_RUSH_HOUR_SHARE = 0.3
_MOST_TRIPS_PRICED_AT_ONCE = 1000
"""A larger day gets its first prices from the rush hours."""


class Choices(NamedTuple):
    """The formations of some trips, one trip's after another's."""

    first: Ints
    """By trip, and one more."""
    units: Ints
    """By formation and type."""

    @property
    def trip(self) -> Ints:
        """By formation."""
        return np.repeat(np.arange(len(self.first) - 1), np.diff(self.first))


class Part(NamedTuple):
    """Some of the day's trips, numbered in this order. Every plan gives a solution of it at no more cost."""

    trips: Ints
    network: RelayNetwork
    choices: Choices


@dataclass(frozen=True, eq=False)
class Tables:
    parts: list[Part]
    """The rush hours, unless the day is small, and then the whole day."""
    day: Day
    """With the visits as its last trips."""
    network: RelayNetwork
    idle_arcs: Ints
    choices: Choices
    visit_start: int | None
    gives_plans: bool
    """Whether the chains' duties are a plan as they are. Otherwise only their formations are kept."""


def tables_of(day: Day, fleet: Fleet, order: Ints) -> Tables | None:
    """None where the method does not apply. `order` has the busiest trips first."""
    if not _applies(day, fleet):
        return None
    every_trip = np.arange(day.trip_count)
    relaxed = day.with_shortcuts(every_trip)
    whole = _part(relaxed, fleet, every_trip)
    if (len(whole.network.tail) + len(whole.choices.units)) * fleet.type_count > _MOST_COLUMNS:
        return None
    parts = [whole]
    if day.trip_count > _MOST_TRIPS_PRICED_AT_ONCE:
        parts.insert(0, _part(relaxed, fleet, order[: round(_RUSH_HOUR_SHARE * day.trip_count)]))
    gives_plans = day.deadheads_suffice and not day.cyclic
    if not day.daily_window:
        network = whole.network if day.deadheads_suffice else relay_network(day)
        return Tables(parts, day, network, _idle_arcs(network), whole.choices, None, gives_plans)
    start = _visit_start(day, fleet)
    with_visits = _with_visits(day, start, fleet.type_count)
    first = np.append(whole.choices.first, whole.choices.first[-1] + 1 + np.arange(fleet.type_count))
    choices = Choices(first, np.vstack([whole.choices.units, np.eye(fleet.type_count, dtype=np.int64)]))
    network = relay_network(with_visits)
    return Tables(parts, with_visits, network, _idle_arcs(network), choices, start, gives_plans)


def _applies(day: Day, fleet: Fleet) -> bool:
    """To a day that has only the paper's rules."""
    if day.has_side_rules or day.instance.allow_standing or not fleet.cost.all():
        return False
    if len(day.stations) > _MOST_STATIONS or day.trip_count * len(day.stations) > _MOST_TRIPS_TIMES_STATIONS:
        return False
    if (day.empty[day.origin, day.destination] >= NO_WAY).any():  # Units would have to ride on trips to get about.
        return False
    has_formations = all(len(cover.formations) for cover in fleet.covers)
    return has_formations and bool((day.ready > day.departure).all()) and not _visits_save_time(day)


def _visits_save_time(day: Day) -> bool:
    """As where one is shorter than a turnaround. Leaving maintenance out would then be no relaxation."""
    window = day.daily_window
    if not window:
        return False
    workshop = day.stations[window.station]
    by_way_of_it = day.empty[:, workshop, None] + window.duration + day.empty[workshop]
    direct = np.minimum(day.turnaround.max() + day.empty, NO_WAY)
    return bool((by_way_of_it <= direct).any())


def _part(relaxed: Day, fleet: Fleet, trips: Ints) -> Part:
    formations = [fleet.covers[trip].formations for trip in trips.tolist()]
    choices = Choices(np.cumsum([0, *map(len, formations)]), np.concatenate(formations))
    return Part(trips, relay_network(relaxed.of_chains(trips[:, None].tolist())), choices)


def _idle_arcs(network: RelayNetwork) -> Ints:
    """The duty without trips that passes the most nodes. A unit that waits there is near at hand all day."""
    passed = {0: 0}
    came_by = {}
    moves = np.flatnonzero(network.trip == NO_TRIP)
    for arc, tail, head in zip(moves.tolist(), network.tail[moves].tolist(), network.head[moves].tolist(), strict=True):
        if tail in passed and passed[tail] >= passed.get(head, 0):
            passed[head] = passed[tail] + 1
            came_by[head] = arc
    arcs = [came_by[len(network.time) - 1]]
    while network.tail[arcs[-1]]:
        arcs.append(came_by[int(network.tail[arcs[-1]])])
    return np.array(arcs)


def _visit_start(day: Day, fleet: Fleet) -> int:
    """In the middle of the quietest stretch, and a whole number of minutes after its start."""
    window = one_visit_a_day(day, fleet).daily_window
    assert window
    spare_minutes = (window.latest - window.duration - window.earliest) // MINUTE
    return window.earliest + spare_minutes // 2 * MINUTE


def _with_visits(day: Day, start: int, count: int) -> Day:
    """A visit needs no turnaround before or after it, so as a trip it leaves later and is spared its own."""
    window = day.daily_window
    assert window
    workshop = day.stations[window.station]

    def with_more(by_trip: Ints, value: int) -> Ints:
        return np.append(by_trip, np.full(count, value))

    return replace(
        day,
        origin=with_more(day.origin, workshop),
        destination=with_more(day.destination, workshop),
        departure=with_more(day.departure, start + day.turnaround.min()),
        arrival=with_more(day.arrival, start + window.duration),
        spared=with_more(day.spared, day.turnaround[workshop]),
    )
