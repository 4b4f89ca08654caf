"""A solution as the macroscopic timetable that the other stages read."""

from collections.abc import Iterator

from railops.timetable import Call, Link, Run, Station, Timetable
from railops.timetabling.resources.check import traces
from railops.timetabling.resources.instance import MINUTE, SECOND, Instance
from railops.timetabling.resources.plan import Plan


def _station(marker: str) -> str:
    return marker.removesuffix("_Halt") or marker


def as_timetable(instance: Instance, plan: Plan) -> Timetable:
    """A call for each requirement, from the entry into its section until the exit. A train with only one is left out."""
    runs = {}
    for name, trace in traces(instance, plan).items():
        marked = [passage for passage, _ in trace if passage.requirement]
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
    links = tuple(_links(instance, runs))
    stations = tuple(
        Station(id=name) for name in dict.fromkeys(call.station for run in runs.values() for call in run.calls)
    )
    return Timetable(name=instance.name, stations=stations, runs=tuple(runs.values()), links=links)


def _links(instance: Instance, runs: dict[str, Run]) -> Iterator[Link]:
    """The connections at a station where both trains call just once."""

    def calls_once(train: str, station: str) -> bool:
        return train in runs and [call.station for call in runs[train].calls].count(station) == 1

    for link in instance.connections:
        station = _station(link.giver_marker)
        is_at_one_station = station == _station(link.taker_marker)
        if is_at_one_station and calls_once(link.giver, station) and calls_once(link.taker, station):
            minutes = link.duration // SECOND * SECOND / MINUTE
            yield Link(kind="connection", giver=link.giver, taker=link.taker, station=station, minimum_min=minutes)
