"""A timetable's trains at stations whose layout is known: their directions, lengths and room to shift."""

from collections import defaultdict
from dataclasses import replace
from functools import cache
from itertools import pairwise, product
from pathlib import Path

from platforming.instance import Closure, Instance, Penalty, Portion, Station, Train
from platforming.layout.names import group_of
from platforming.reading import StationFile, read_station
from platforming.stage.settings import Settings, on_days
from platforming.stage.stays import Stay, Visit
from railops.clock import DAY, MINUTE, seconds
from railops.errors import some, warn
from railops.planning.scenario import Scenario
from railops.records import require_known, require_unique
from railops.timetable import Timetable
from railops.timetable.slack import Event, gaps_of, room_to_move


def _events(stay: Stay) -> tuple[Event, Event] | None:
    """The arrival and the departure of a stay that has one of each."""
    if len(stay.arrivals) != 1 or len(stay.departures) != 1:
        return None
    (came,), (went,) = stay.arrivals, stay.departures
    return (came.run.id, came.number, "arrival"), (went.run.id, went.number, "departure")


def repeating(station: Station, period: int) -> Station:
    """The same trains run in the period before and the period after, so in a single day 24:20 meets 00:20."""
    own = seconds(station.period_min or 0)
    if own == period or (own and period == DAY and DAY % own == 0):
        return station
    return replace(station, period_min=period // MINUTE)


def _classified(stay: Stay, train: Train, described: StationFile) -> Train:
    """With its lines, its stock and its type: that which the file gives its line, else the kind of its run."""
    runs = [visit.run for visit in stay.visits]
    leading = next((run for run in runs if run.kind != "empty"), runs[0])
    names = filter(None, (leading.line, leading.kind))
    types = filter(None, (group_of(name, described.types) for name in names))
    return replace(
        train,
        type=next(types, leading.kind),
        lines=tuple(dict.fromkeys(run.line for run in runs if run.line)),
        stock=tuple(dict.fromkeys(unit for run in runs for unit in run.formation)),
    )


def _with_known_preferences(trains: list[Train], station: Station, path: Path) -> list[Train]:
    known = {platform.id for platform in station.platforms}
    lacking = {name for train in trains for name in train.preferred_platforms} - known
    if not lacking:
        return trains
    warn(f"the timetable publishes the track {some(sorted(lacking))}, which this layout lacks", path)
    return [
        replace(train, preferred_platforms=tuple(name for name in train.preferred_platforms if name in known))
        for train in trains
    ]


def _penalties(described: StationFile, stays: list[Stay], trains: list[Train], path: Path) -> tuple[Penalty, ...]:
    """The file names trains of the timetable. Here each is part of a stay or is a portion, on each of its days."""
    movers: dict[str, dict[tuple[str, int], None]] = defaultdict(dict)
    for stay, train in zip(stays, trains, strict=True):
        portions = {portion.id for portion in train.portions}
        for run in (visit.run for visit in stay.visits):
            for name in (run.id, run.listed_id, run.label):
                movers[name][run.id if run.id in portions else train.id, run.day] = None
    named = (name for penalty in described.penalties for name in (penalty.train, penalty.other_train) if name)
    absent = [name for name in dict.fromkeys(named) if name not in movers]
    if absent:
        warn(f"penalties are skipped for trains that do not call here: {some(absent)}", path)
    penalties = []
    for penalty in described.penalties:
        ones, others = (movers[name] if name else [(None, None)] for name in (penalty.train, penalty.other_train))
        for (one, day), (other, other_day) in product(ones, others):
            may_meet = day == other_day or penalty.within_min is not None
            if may_meet and (one is None or one != other):
                penalties.append(replace(penalty, train=one, other_train=other))
    return tuple(penalties)


class LaidOut:
    def __init__(
        self, timetable: Timetable, scenario: Scenario, settings: Settings, stays: dict[str, list[Stay]]
    ) -> None:
        self._timetable, self._scenario, self._settings = timetable, scenario, settings
        require_unique("the layout of", (timetable.find_station(entry.station) for entry in settings.stations))
        self.entries = {timetable.find_station(entry.station): entry for entry in settings.stations}
        self._runs, self._labels = timetable.runs_by_id(), timetable.station_labels()
        turns = [link for link in timetable.links if link.kind == "turnaround"]
        self._least_turn = {(link.giver, link.taker): link.minimum_min for link in turns}
        # An empty run is timed from its unit's trips, so these ends stay where they are.
        self._tied = {(link.giver, link.station) for link in turns if self._runs[link.taker].kind == "empty"}
        self._tied |= {(link.taker, link.station) for link in turns if self._runs[link.giver].kind == "empty"}
        self._room = {}
        if any(entry.max_shift_min for entry in settings.stations):
            gaps = gaps_of(timetable, settings.running_margin_percent / 100, seconds(settings.line_headway_min))
            dwells = {pair for station in self.entries for stay in stays.get(station, ()) if (pair := _events(stay))}
            self._room = room_to_move(gaps, self._movable, dwells)

    def _movable(self, event: Event) -> bool:
        run = self._runs[event[0]]
        entry = self.entries.get(station := run.calls[event[1]].station)
        fixed = (
            run.kind != "passenger" or run.id in self._scenario.restrictions.shifts or (run.id, station) in self._tied
        )
        return bool(entry and entry.max_shift_min) and not fixed

    def assumption(self, station: str) -> str:
        entry, name = self.entries[station], self._labels[station]
        siding = "" if entry.siding else " Moves to and from its sidings take no route."
        if not entry.max_shift_min:
            return f"{name} is planned on its layout, with the published times.{siding}"
        return (
            f"{name} is planned on its layout. Passenger trains may shift by {entry.max_shift_min:g} min, never leave "
            f"early, and make up at most {self._settings.running_margin_percent:g}% of a running time.{siding}"
        )

    def instance(self, station: str, pairs: list[tuple[Stay, Train]], closures: tuple[Closure, ...]) -> Instance:
        entry, path = self.entries[station], self._scenario.file(self.entries[station].layout)
        described = read_station(path)
        layout = described.instance
        known, given = {direction.id for direction in layout.station.directions}, entry.directions or {}
        require_known(entry.station, "direction", filter(None, [entry.siding, *given.values()]), known)
        sides = self._listed_sides(described)
        sides |= {other: name for other, label in self._labels.items() for name in (other, label) if name in known}
        sides |= {self._timetable.find_station(other): name for other, name in given.items()}
        side_of = cache(lambda other: sides.get(other) or self._nearest_side(station, other, sides, known))

        def side(visit: Visit, step: int) -> str:
            return side_of(visit.run.calls[visit.number + step].station)

        trains = []
        for stay, train in pairs:
            joining = [Portion(id=v.run.id, origin=side(v, -1), time=v.arrival) for v in stay.arriving_moves[1:]]
            splitting = [
                Portion(id=v.run.id, destination=side(v, 1), time=v.departure) for v in stay.leaving_moves[:-1]
            ]
            length = max(sum(visit.run.length_m or 0 for visit in end) for end in (stay.arrivals, stay.departures))
            train = replace(
                train,
                origin=side(stay.arrivals[0], -1) if stay.arrivals else entry.siding,
                destination=side(stay.departures[-1], 1) if stay.departures else entry.siding,
                portions=(*joining, *splitting),
                length_m=length or None,
            )
            trains.append(self._with_shifts(stay, _classified(stay, train, described), entry.max_shift_min))
        penalties = _penalties(described, [stay for stay, _ in pairs], trains, path)
        trains = _with_known_preferences(trains, layout.station, path)
        own = on_days(layout.station.closures, range(self._timetable.period_days))
        closed = replace(repeating(layout.station, self._timetable.period), closures=(*own, *closures))
        trains.sort(key=lambda train: train.arrival)
        return replace(described.with_trains(tuple(trains), penalties), name=self._labels[station], station=closed)

    def _listed_sides(self, described: StationFile) -> dict[str, str]:
        """The file may list stops at which no train calls on this day."""
        sides = {}
        for other, label in self._labels.items() if described.neighbours else ():
            direction = group_of(label, described.neighbours) or group_of(other, described.neighbours)
            if direction:
                sides[other] = direction
        return sides

    def _nearest_side(self, station: str, start: str, sides: dict[str, str], known: set[str]) -> str:
        """An express or an empty run comes from further away, by way of the nearest station with a direction."""
        import networkx

        graph = networkx.Graph()
        graph.add_node(start)
        for left, reached in (
            leg for run in self._timetable.runs if run.kind != "empty" for leg in pairwise(run.calls)
        ):
            if station not in (left.station, reached.station):
                graph.add_edge(left.station, reached.station, weight=reached.arrival - left.departure)
        distance = networkx.single_source_dijkstra_path_length(graph, start)
        if not (reachable := [other for other in sides if other in distance and other != station]):
            raise ValueError(
                f"the layout of {self._labels[station]} has no direction towards {self._labels[start]}. "
                f"Under `directions`, give that station one of: {some(sorted(known))}"
            )
        return sides[min(reachable, key=distance.__getitem__)]

    def _with_shifts(self, stay: Stay, train: Train, most: float) -> Train:
        ends: list[Event] = [(visit.run.id, visit.number, "arrival") for visit in stay.arrivals]
        ends += [(visit.run.id, visit.number, "departure") for visit in stay.departures]
        if train.portions or stay.coupled or stay.is_half_a_stop or not all(map(self._movable, ends)):
            return train
        reach = {"arrival": [seconds(most)] * 2, "departure": [seconds(most)] * 2}
        for event in ends:
            reach[event[2]] = [int(min(seconds(most), room)) for room in self._room[event]]
        if stay.departures and not train.passes:
            reach["departure"][0] = 0
        dwell = (train.departure - train.arrival) / MINUTE
        if len(ends) == 2:
            turn = self._least_turn.get((ends[0][0], ends[1][0]), 0)
            dwell = min(dwell, max(turn, self._settings.min_dwell_min))
        return replace(
            train,
            max_arrival_shift_min=most,
            max_departure_shift_min=most,
            min_dwell_min=dwell,
            arrival_window=(
                max(-59 * MINUTE, train.arrival - reach["arrival"][0]),
                train.arrival + reach["arrival"][1],
            ),
            departure_window=(train.departure - reach["departure"][0], train.departure + reach["departure"][1]),
        )
