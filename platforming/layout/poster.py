"""A station's posters, with a row for each arrival and each departure, as the trains that stand at its platforms.

Posters do not say which arrival leaves as which departure. That follows from two rules, on a day that repeats:
one train number, and else the next event on the same posted track.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Literal

from pydantic import Field

from platforming.instance import Shift, Train
from platforming.layout.names import group_of
from railops.clock import DAY, HOUR, MINUTE, format_clock, seconds
from railops.errors import some
from railops.formats.cells import name_key
from railops.formats.tables import TableForm
from railops.records import Amount, Clock, ExactMinutes, Id, record, require_known

_Standing = Annotated[ExactMinutes, Field(le=12 * HOUR // MINUTE)]
_MOST_STOPS_NAMED = 30


@record
class Event:
    event: Literal["arrival", "departure", "arr", "dep", "a", "d"]
    time: Clock
    train: Id
    stop: Id
    """The one before an arrival or after a departure, or the direction itself."""
    track: str = ""
    type: str = ""
    line: str = ""
    length_m: Amount | None = None

    @property
    def arrives(self) -> bool:
        return self.event.startswith("a")


EVENTS = TableForm(
    Event,
    {
        "number": "train",
        "train number": "train",
        "platform": "track",
        "adjacent stop": "stop",
        "neighbour": "stop",
        "direction": "stop",
        "train type": "type",
    },
    allows_notes=True,
)


@record
class Poster:
    events: tuple[Event, ...]
    longest_stop_min: _Standing = 120
    """An arrival and a departure of one number are one stay, if they are no further apart."""
    max_layover_min: _Standing = 30
    """The same for an arrival and the departure of its type that follows it on its posted track."""
    alighting_min: _Standing = 2
    boarding_min: _Standing = 3
    siding: str | None = None
    """The direction of the sidings. Without one, moves to and from them take no route."""
    siding_shift_min: Shift = 5
    """No poster times those moves, so a train may come this much earlier from a siding, or go later."""
    max_shift_min: Shift = 0
    min_dwell_min: _Standing = 1


def _wait(arrival: Event, departure: Event) -> int:
    return (departure.time - arrival.time) % DAY


def _in_a_row(events: Sequence[Event], key: str, *, departures_first: bool) -> Iterator[tuple[int, int]]:
    """The places of each arrival and of the departure that comes next among the events of its train, or its track."""
    groups = defaultdict(list)
    for place, event in sorted(enumerate(events), key=lambda pair: (pair[1].time, pair[1].arrives == departures_first)):
        if getattr(event, key):
            groups[name_key(getattr(event, key))].append(place)
    for places in groups.values():
        for first, second in zip(places, places[1:] + places[:1], strict=True):
            if events[first].arrives and not events[second].arrives:
                yield first, second


def _pairs(events: Sequence[Event], poster: Poster) -> dict[int, int]:
    """By the place of an arrival, that of its departure."""
    pairs = {}
    time_to_shunt = seconds(poster.alighting_min + poster.boarding_min)
    for first, second in _in_a_row(events, "train", departures_first=False):
        arrival, departure = events[first], events[second]
        changes_track = arrival.track and departure.track and arrival.track != departure.track
        if _wait(arrival, departure) <= (time_to_shunt if changes_track else seconds(poster.longest_stop_min)):
            pairs[first] = second
    paired = {*pairs, *pairs.values()}
    for first, second in _in_a_row(events, "track", departures_first=True):
        arrival, departure = events[first], events[second]
        is_soon = _wait(arrival, departure) <= seconds(poster.max_layover_min)
        if is_soon and arrival.type == departure.type and paired.isdisjoint((first, second)):
            pairs[first] = second
    return pairs


def posted_trains(
    poster: Poster,
    platforms: Collection[str],
    directions: Collection[str],
    neighbours: Mapping[str, Sequence[str]],
    types: Mapping[str, Sequence[str]],
) -> list[Train]:
    require_known("`siding`", "direction", filter(None, [poster.siding]), directions)
    for event in poster.events:
        owner = f"the {'arrival' if event.arrives else 'departure'} of {event.train} at {format_clock(event.time)}"
        require_known(owner, "platform", filter(None, [event.track]), platforms)
    leads_to = _directions_of_stops(poster, directions, neighbours)
    type_of = {name: group_of(name, types) or name for name in {event.type for event in poster.events}}
    # Posters repeat a train's row for each of its portions.
    distinct = {(event.time % DAY, not event.arrives, event.train, event.track): event for event in poster.events}
    events = [
        replace(event, time=event.time % DAY, stop=leads_to[event.stop], type=type_of[event.type])
        for _, event in sorted(distinct.items())
    ]
    pairs = _pairs(events, poster)
    leaving = set(pairs.values())
    trains = []
    for place, event in enumerate(events):
        if place in pairs:
            trains.append(_staying(event, events[pairs[place]], poster))
        elif place not in leaving:
            trains.append(_ending(event, poster) if event.arrives else _starting(event, poster))
    return _with_own_ids(sorted(trains, key=lambda train: train.arrival))


def _directions_of_stops(
    poster: Poster, directions: Collection[str], neighbours: Mapping[str, Sequence[str]]
) -> dict[str, str]:
    leads_to, unknown = {}, []
    for stop in dict.fromkeys(event.stop for event in poster.events):
        direction = stop if stop in directions else group_of(stop, neighbours)
        if direction:
            leads_to[stop] = direction
        else:
            unknown.append(f"'{stop}'")
    if unknown:
        raise ValueError(
            f"no direction leads to {some(unknown, _MOST_STOPS_NAMED)}. Under `neighbours`, list each with one of: "
            f"{some(directions, _MOST_STOPS_NAMED)}"
        )
    return leads_to


def _train(events: Sequence[Event], arrival: int, departure: int, poster: Poster) -> Train:
    """It never leaves before its posted time."""
    first, last = events[0], events[-1]
    return Train(
        id=" → ".join(dict.fromkeys(event.train for event in events)),
        origin=first.stop if first.arrives else poster.siding,
        destination=poster.siding if last.arrives else last.stop,
        arrival=arrival,
        departure=departure,
        max_arrival_shift_min=poster.max_shift_min,
        max_departure_shift_min=poster.max_shift_min,
        departure_window=(departure, departure + seconds(poster.max_shift_min)) if poster.max_shift_min else None,
        min_dwell_min=(departure - arrival) / MINUTE,
        preferred_platforms=tuple(dict.fromkeys(event.track for event in events if event.track)),
        length_m=max(event.length_m or 0 for event in events) or None,
        type=first.type or last.type,
        lines=tuple(dict.fromkeys(event.line for event in events if event.line)),
    )


def _staying(arrival: Event, departure: Event, poster: Poster) -> Train:
    train = _train([arrival, departure], arrival.time, arrival.time + _wait(arrival, departure), poster)
    return replace(train, min_dwell_min=min(train.min_dwell_min, poster.min_dwell_min))


def _ending(arrival: Event, poster: Poster) -> Train:
    train = _train([arrival], arrival.time, arrival.time + seconds(poster.alighting_min), poster)
    if not poster.siding:
        return train
    most = max(poster.siding_shift_min, poster.max_shift_min)
    window = (train.departure, train.departure + seconds(most))
    return replace(train, max_departure_shift_min=most, departure_window=window)


def _starting(departure: Event, poster: Poster) -> Train:
    most = max(poster.siding_shift_min, poster.max_shift_min)
    time = departure.time
    if time < seconds(poster.boarding_min + most):  # It comes in before midnight.
        time += DAY
    train = _train([departure], time - seconds(poster.boarding_min), time, poster)
    if not poster.siding:
        return train
    window = (train.arrival - seconds(most), train.arrival + seconds(poster.max_shift_min))
    return replace(train, max_arrival_shift_min=most, arrival_window=window)


def _with_own_ids(trains: Sequence[Train]) -> list[Train]:
    named, taken = [], set()
    for train in trains:
        name = f"{train.id}@{format_clock(train.arrival)}" if train.id in taken else train.id
        while name in taken:
            name += "'"
        taken.add(name)
        named.append(train if name == train.id else replace(train, id=name, name=train.id))
    return named
