"""A solution as the macroscopic timetable that the other stages read."""

from railops.timetable import Call, Link, Run, Station, Timetable
from railops.timetabling.resources.check import sections_run
from railops.timetabling.resources.instance import MINUTE, SECOND, Instance
from railops.timetabling.resources.plan import Plan


def _station(marker: str) -> str:
    return marker.removesuffix("_Halt") or marker


def as_timetable(instance: Instance, plan: Plan) -> Timetable:
    """A call for each requirement, from the entry into its section until the exit. A train with only one is left out."""
    runs = {}
    for name, run in sections_run(instance, plan).items():
        marked = [passage for passage, _ in run if passage.requirement]
        calls = tuple(
            Call(
                station=_station(passage.requirement or ""),
                arrival=passage.entry // SECOND,
                departure=passage.exit // SECOND,
            )
            for passage in marked
        )
        if len(calls) > 1:
            runs[name] = Run(id=name, line=str(instance.trains[name].route.id), calls=calls)
    links = tuple(
        Link(
            kind="connection",
            giver=link.giver,
            taker=link.taker,
            station=station,
            minimum_min=link.duration // SECOND * SECOND / MINUTE,
        )
        for link in instance.connections
        if (station := _station(link.giver_marker)) == _station(link.taker_marker)
        if all(
            end in runs and sum(call.station == station for call in runs[end].calls) == 1
            for end in (link.giver, link.taker)
        )
    )
    stations = tuple(
        Station(id=name) for name in dict.fromkeys(call.station for run in runs.values() for call in run.calls)
    )
    return Timetable(name=instance.name, stations=stations, runs=tuple(runs.values()), links=links)
