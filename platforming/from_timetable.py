"""A timetable and a scenario as one platforming instance per station."""

import numpy as np

from platforming.colouring import colour
from platforming.instance import Direction, Instance, Path, Platform, Portion, Station, Train
from platforming.stays import Stay, Visit, stays_by_station
from railops.clock import DAY, MINUTE, seconds
from railops.records import Minutes, record
from railops.scenario import Scenario
from railops.stages import Job
from railops.timetable import Timetable

SIDING = "siding"


@record
class Settings:
    max_layover_min: Minutes = 30
    headway_min: Minutes = 1
    boarding_min: Minutes = 3
    """How long a train from a siding stands before it leaves."""
    alighting_min: Minutes = 2


def station_jobs(timetable: Timetable, scenario: Scenario) -> list[Job]:
    settings, labels = scenario.settings("platforming", Settings), timetable.station_labels()
    assumptions = (
        f"A unit that turns within {settings.max_layover_min:g} min keeps its platform. Otherwise it stands for "
        f"{settings.alighting_min:g} min after arriving and {settings.boarding_min:g} min before leaving, and "
        "waits in a siding.",
        f"Without a layout, any train can use any platform, routes never cross, and a train holds its platform "
        f"from {settings.headway_min:g} min before it arrives until as long after it leaves. Real stations need more.",
        "Platforms are planned as if the same trains ran the day before and the day after.",
        "Published times are kept.",
    )
    jobs = []
    for station, stays in stays_by_station(timetable, seconds(settings.max_layover_min)).items():
        names: set[str] = set()
        trains = sorted((_train(stay, settings, labels, names) for stay in stays), key=lambda train: train.arrival)
        instance = Instance(name=labels[station], station=_plain_station(trains, settings), trains=tuple(trains))
        jobs.append(Job(labels[station], instance, assumptions))
    return sorted(jobs, key=lambda job: job.name)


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
        passes=visits[0].call.passes,
        portions=tuple(portions),
        calls=tuple((visit.run.id, visit.number) for visit in visits),
    )


def _plain_station(trains: list[Train], settings: Settings) -> Station:
    """Enough platforms, all alike, each reached from every direction in no time."""
    times = np.array([(train.arrival, train.departure) for train in trains])
    colours, _ = colour(times[:, 0] - seconds(settings.headway_min), times[:, 1] + seconds(settings.headway_min), DAY)
    platforms = [f"P{number + 1}" for number in range(max(colours) + 1)]
    parts: list[Train | Portion] = [*trains, *(portion for train in trains for portion in train.portions)]
    directions = sorted({end for part in parts for end in (part.origin, part.destination) if end})
    headway = settings.headway_min
    if headway and (times % MINUTE).any():
        # The same in whole seconds, but holds that touch stay apart for readers that count in float minutes.
        headway = round((seconds(headway) - 0.3) / MINUTE, 3)
    return Station(
        headway_min=headway,
        threshold_min=0,
        period_min=DAY // MINUTE,
        platforms=tuple(Platform(id=name) for name in platforms),
        directions=tuple(Direction(id=name, travel_min=0) for name in directions),
        paths=tuple(
            Path(id=f"{name}/{number}", direction=direction, platform=name)
            for name in platforms
            for number, direction in enumerate(directions, 1)
        ),
    )
