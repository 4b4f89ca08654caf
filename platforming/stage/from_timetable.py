"""A timetable and a scenario as one platforming instance per station."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from operator import attrgetter
from typing import Any

from platforming.instance import Closure, Costs, Direction, Instance, Path, Platform, Portion, Station, Train
from platforming.stage.layouts import LaidOut
from platforming.stage.plain_stations import Group, PlainStation
from platforming.stage.settings import SETTINGS_TABLES, Settings
from platforming.stage.sidings import standing_time
from platforming.stage.stays import Stay, Stop, Visit, stays_by_station
from railops.clock import MINUTE, seconds
from railops.planning.scenario import Scenario
from railops.planning.stages import Job
from railops.records import unvalidated
from railops.timetable import Timetable

SIDING = "siding"
_USUAL_COSTS = Costs()
_train_of_one_call = unvalidated(Train)
"""The timetable has checked its times."""
_STANDING_TIMES = {"headway_min", "boarding_min", "alighting_min"}
_BRISK_MIN = 0.5
"""As on a metro. It replaces the defaults where the source's own platforms show that they are too slow."""
_DAILY = "The same trains run the day before and the day after."
_KEPT = "On their way, trains keep the platforms that the source names, except at stations where those clash."


def station_jobs(timetable: Timetable, scenario: Scenario) -> list[Job]:
    """Stations with a layout or a closure come last, so that they get the time that the others leave."""
    settings = scenario.settings("platforming", Settings, SETTINGS_TABLES)
    with scenario.reading("platforming"):
        return sorted(
            _jobs(timetable, scenario, settings),
            key=lambda job: (bool(job.settings or job.instance.station.closures), job.name),
        )


def _jobs(timetable: Timetable, scenario: Scenario, settings: Settings) -> Iterator[Job]:
    labels, all_stays = timetable.station_labels(), stays_by_station(timetable, seconds(settings.max_layover_min))
    turning = (
        f"A unit that turns within {settings.max_layover_min:g} min keeps its platform. Otherwise it stands for "
        f"{settings.alighting_min:g} min after arriving and {settings.boarding_min:g} min before leaving, and "
        "waits in a siding."
    )
    plain = (
        f"Without a layout, any train can use any platform, routes never cross, and a train holds its platform "
        f"from {settings.headway_min:g} min before it arrives until as long after it leaves. Real stations need more.",
        "Without a layout, published times are kept.",
    )
    laid_out = LaidOut(timetable, scenario, settings, all_stays)
    closed = [
        (timetable.find_station(row.station), row.closures(timetable)) for row in settings.closures + settings.closed
    ]
    days, period = timetable.period_days, timetable.period
    repeats = _DAILY if days == 1 else f"The same trains run in the {days} days before and the {days} days after."
    defaults: dict[str, Any] = dict.fromkeys(
        _STANDING_TIMES - scenario.tables.get("platforming", {}).keys(), _BRISK_MIN
    )
    brisk = replace(settings, **defaults)
    known = {station.id: station.platforms for station in timetable.stations}
    for station, stays in all_stays.items():
        name, closures = labels[station], tuple(closure for at, listed in closed if at == station for closure in listed)
        if layout := laid_out.entries.get(station):
            pairs = list(zip(stays, _trains(stays, settings, labels, set()), strict=True))
            instance = laid_out.instance(station, pairs, closures)
            yield Job(name, instance, (turning, repeats, laid_out.assumption(station)), settings=layout)
        else:
            sketched = partial(
                PlainStation, name, stays, known[station], closures, as_listed=scenario.as_listed, period=period
            )
            sketch = sketched(settings)
            assumptions: tuple[str, ...] = (turning, repeats, *plain)
            if sketch.added and brisk != settings and len((tighter := sketched(brisk)).added) < len(sketch.added):
                sketch, assumptions = tighter, (*assumptions, _brisk_assumption(name, brisk))
            if sketch.keeps_published:
                assumptions += (_KEPT,)
            instance = _plain_instance(name, sketch.groups, closures, sketch.settings, labels, period)
            yield Job(name, instance, assumptions, tuple(sketch.alerts))


def _brisk_assumption(station: str, brisk: Settings) -> str:
    return (
        f"{station} has too few platforms for the usual times, so there trains take {brisk.boarding_min:g} min to "
        f"board and {brisk.alighting_min:g} min to alight, with a headway of {brisk.headway_min:g} min."
    )


def _trains(
    stays: list[Stay],
    settings: Settings,
    labels: dict[str, str],
    taken: set[str],
    preferred: tuple[str, ...] = (),
    allowed: tuple[str, ...] = (),
) -> list[Train]:
    """`taken` are the ids that the station's trains have so far."""
    trains = []
    for stay in stays:
        first = stay.visits[0]
        name = first.run.id
        while name in taken:
            name += "'"
        taken.add(name)
        if isinstance(stay, Stop):
            trains.append(_stopping_train(first, name, labels, preferred, allowed))
            continue
        if len(stay.visits) == 1:
            new_train, label = _train_of_one_call, first.run.label
            moves_in, moves_out = stay.arrivals, stay.departures
            portions: tuple[Portion, ...] = ()
            calls: tuple[tuple[str, int], ...] = ((first.run.id, first.number),)
        else:
            new_train, label = Train, _shared_label(stay)
            moves_in, moves_out = stay.arriving_moves, stay.leaving_moves
            portions = _portions(moves_in, moves_out, labels)
            calls = tuple((visit.run.id, visit.number) for visit in stay.visits)
        arrival, departure = standing_time(stay, settings)
        train = new_train(
            id=name,
            name=label if label != name else "",
            origin=labels[moves_in[0].neighbour(-1)] if moves_in else SIDING,
            destination=labels[moves_out[-1].neighbour(1)] if moves_out else SIDING,
            arrival=arrival,
            departure=departure,
            preferred_platforms=preferred,
            allowed_platforms=allowed,
            passes=arrival == departure and first.call.passes and first.arrives and first.departs,
            portions=portions,
            calls=calls,
        )
        trains.append(train)
    return trains


def _stopping_train(
    visit: Visit, name: str, labels: dict[str, str], preferred: tuple[str, ...], allowed: tuple[str, ...]
) -> Train:
    run, number = visit.run, visit.number
    label = run.label
    return _train_of_one_call(
        id=name,
        name=label if label != name else "",
        origin=labels[run.calls[number - 1].station],
        destination=labels[run.calls[number + 1].station],
        arrival=visit.arrival,
        departure=visit.departure,
        preferred_platforms=preferred,
        allowed_platforms=allowed,
        passes=visit.call.passes and visit.arrival == visit.departure,
        calls=((run.id, number),),
    )


def _shared_label(stay: Stay) -> str:
    sides = (" + ".join(dict.fromkeys(v.run.label for v in side)) for side in (stay.arrivals, stay.departures))
    return " → ".join(dict.fromkeys(filter(None, sides)))


def _portions(moves_in: list[Visit], moves_out: list[Visit], labels: dict[str, str]) -> tuple[Portion, ...]:
    """All but the first to arrive and the last to leave."""
    joining = [Portion(id=v.run.id, origin=labels[v.neighbour(-1)], time=v.arrival) for v in moves_in[1:]]
    parting = [Portion(id=v.run.id, destination=labels[v.neighbour(1)], time=v.departure) for v in moves_out[:-1]]
    return (*joining, *parting)


def _plain_instance(
    name: str,
    groups: list[Group],
    closures: tuple[Closure, ...],
    settings: Settings,
    labels: dict[str, str],
    period: int,
) -> Instance:
    trains: list[Train] = []
    taken: set[str] = set()
    platforms = [platform for group in groups for platform in group.platforms]
    for group in groups:
        preferred: tuple[str, ...] = ()
        allowed = tuple(group.platforms) if len(groups) > 1 else ()
        if closures:
            platforms += group.spares
            preferred = tuple(group.platforms)
            allowed = (*group.platforms, *group.spares)
        trains += _trains(group.stays, settings, labels, taken, preferred, allowed)
    trains.sort(key=attrgetter("arrival"))
    station = _plain_station(trains, list(dict.fromkeys(platforms)), settings, closures, period)
    # The ids are distinct, and the station is made of the directions and platforms that the trains name.
    return unvalidated(Instance)(name=name, station=station, costs=_USUAL_COSTS, trains=tuple(trains))


def _plain_station(
    trains: list[Train], platforms: list[str], settings: Settings, closures: tuple[Closure, ...], period: int
) -> Station:
    """Its platforms are all alike, and each is reached from every direction in no time."""
    parts: list[Train | Portion] = [*trains, *(portion for train in trains for portion in train.portions)]
    ends = {part.origin for part in parts} | {part.destination for part in parts}
    directions = sorted(end for end in ends if end)
    headway = settings.headway_min
    if headway and any(train.arrival % MINUTE or train.departure % MINUTE for train in trains):
        # The same in whole seconds, but holds that touch stay apart for readers that count in float minutes.
        headway = round((seconds(headway) - 0.3) / MINUTE, 3)
    return Station(
        headway_min=headway,
        threshold_min=0,
        closures=closures,
        period_min=period // MINUTE,
        platforms=tuple(Platform(id=name) for name in platforms),
        directions=tuple(Direction(id=name, travel_min=0) for name in directions),
        paths=tuple(
            Path(id=f"{name}/{number}", direction=direction, platform=name)
            for name in platforms
            for number, direction in enumerate(directions, 1)
        ),
    )
