"""A timetable and a scenario as one platforming instance per station."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from platforming.colouring import colour
from platforming.instance import Closure, Direction, Instance, Path, Platform, Portion, Station, Train
from platforming.layouts import LaidOut
from platforming.published import comparison_applies, track_names
from platforming.settings import SETTINGS_TABLES, Settings
from platforming.stays import Stay, Visit, stays_by_station
from railops.clock import DAY, MINUTE, seconds
from railops.scenario import Scenario
from railops.stages import Job
from railops.timetable import Timetable

SIDING = "siding"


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
        "Without a layout, published times are kept, and the same trains run the day before and the day after.",
    )
    laid_out = LaidOut(timetable, scenario, settings, all_stays)
    closed = [(timetable.find_station(row.station), row.closure()) for row in settings.closures + settings.closed]
    for station, stays in all_stays.items():
        names: set[str] = set()
        trains = [_train(stay, settings, labels, names) for stay in stays]
        closures = tuple(closure for at, closure in closed if at == station)
        if layout := laid_out.entries.get(station):
            instance = laid_out.instance(station, list(zip(stays, trains, strict=True)), closures)
            yield Job(labels[station], instance, (turning, laid_out.assumption(station)), settings=layout)
        else:
            pairs = sorted(zip(stays, trains, strict=True), key=lambda pair: pair[1].arrival)
            plain_station = _plain_station(pairs, settings, closures)
            instance = Instance(name=labels[station], station=plain_station, trains=tuple(train for _, train in pairs))
            yield Job(labels[station], instance, (turning, *plain))


def _train(stay: Stay, settings: Settings, labels: dict[str, str], taken: set[str]) -> Train:
    def neighbour(visit: Visit, step: int) -> str:
        return labels[visit.run.calls[visit.number + step].station]

    visits, first, last = stay.visits, stay.arrivals[:1], stay.departures[-1:]
    name = visits[0].run.id
    while name in taken:
        name += "'"
    taken.add(name)
    label = visits[0].run.label
    if len(visits) > 1:
        label = " → ".join(" + ".join(v.run.label for v in side) for side in (stay.arrivals, stay.departures))
    portions = [Portion(id=v.run.id, origin=neighbour(v, -1), time=v.arrival) for v in stay.arrivals[1:]]
    portions += [Portion(id=v.run.id, destination=neighbour(v, 1), time=v.departure) for v in stay.departures[:-1]]
    return Train(
        id=name,
        name=label if label != name else "",
        origin=neighbour(first[0], -1) if first else SIDING,
        destination=neighbour(last[0], 1) if last else SIDING,
        arrival=first[0].arrival if first else max(last[0].departure - seconds(settings.boarding_min), -59 * MINUTE),
        departure=last[0].departure if last else first[0].arrival + seconds(settings.alighting_min),
        passes=visits[0].call.passes and visits[0].arrives and visits[0].departs,
        portions=tuple(portions),
        calls=tuple((visit.run.id, visit.number) for visit in visits),
    )


def _plain_station(pairs: list[tuple[Stay, Train]], settings: Settings, closures: tuple[Closure, ...]) -> Station:
    """Enough platforms, all alike, each reached from every direction in no time."""
    stays, trains = [stay for stay, _ in pairs], [train for _, train in pairs]
    times = np.array([(train.arrival, train.departure) for train in trains])
    colours, _ = colour(times[:, 0] - seconds(settings.headway_min), times[:, 1] + seconds(settings.headway_min), DAY)
    platforms = track_names(stays, colours) if comparison_applies(stays) else []
    spare = (name for number in count(1) if (name := f"P{number}") not in platforms)
    while len(platforms) <= max(colours) + len(closures):
        platforms.append(next(spare))
    parts: list[Train | Portion] = [*trains, *(portion for train in trains for portion in train.portions)]
    directions = sorted({end for part in parts for end in (part.origin, part.destination) if end})
    headway = settings.headway_min
    if headway and (times % MINUTE).any():
        # The same in whole seconds, but holds that touch stay apart for readers that count in float minutes.
        headway = round((seconds(headway) - 0.3) / MINUTE, 3)
    return Station(
        headway_min=headway,
        threshold_min=0,
        closures=closures,
        period_min=DAY // MINUTE,
        platforms=tuple(Platform(id=name) for name in platforms),
        directions=tuple(Direction(id=name, travel_min=0) for name in directions),
        paths=tuple(
            Path(id=f"{name}/{number}", direction=direction, platform=name)
            for name in platforms
            for number, direction in enumerate(directions, 1)
        ),
    )
