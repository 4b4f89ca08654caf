"""A plan as the macroscopic timetable that the other stages read."""

from railops.clock import MINUTE
from railops.timetable import Call, Run, Station, Timetable, Track
from railops.timetabling.allocation.check import requested_stops
from railops.timetabling.allocation.instance import Instance, Knot, Request
from railops.timetabling.allocation.plan import Plan, TrainPath, with_request_ids


def as_timetable(instance: Instance, plan: Plan) -> Timetable:
    tracks = _tracks(instance)
    requests = {request.id: request for request in instance.requests}
    paths = with_request_ids(instance, plan).paths
    return Timetable(
        name=instance.name,
        stations=tuple(_station(instance, knot) for knot in instance.knots),
        tracks=tuple(dict.fromkeys(tracks.values())),
        runs=tuple(_run(instance, requests[path.id], path, tracks) for path in paths),
    )


def _tracks(instance: Instance) -> dict[str, Track]:
    """By the instance's ids. Each keeps its least headway; two opposite ones that exclude each other become one."""
    requested_types = {request.train_type for request in instance.requests}
    tracks: dict[str, Track] = {}
    for track in instance.tracks:
        twins = [
            other.id
            for other in instance.tracks
            if (other.destination, other.origin) == (track.origin, track.destination)
            and (other.id, track.id) in instance.headways
        ]
        if twins and twins[0] in tracks:
            tracks[track.id] = tracks[twins[0]]
            continue
        users = [(track.id, name) for name in requested_types if instance.inherited(track.drive_times, name)]
        least = min((instance.headway(first, second) for first in users for second in users), default=0)
        tracks[track.id] = Track(
            id=track.id,
            origin=track.origin,
            destination=track.destination,
            both_ways=bool(twins),
            headway_min=least * instance.step_seconds / MINUTE,
        )
    return tracks


def _station(instance: Instance, knot: Knot) -> Station:
    """It keeps a capacity only where that counts every train."""
    roots = {name for name, parent in instance.parents.items() if parent is None}
    limits = [rule.trains for rule in knot.capacities if rule.use == "all" and {rule.train_type} == roots]
    return Station(id=knot.id, name=knot.name, tracks=min(limits, default=None))


def _run(instance: Instance, request: Request, path: TrainPath, tracks: dict[str, Track]) -> Run:
    calls = []
    for index, (visit, stop) in enumerate(zip(path.visits, requested_stops(request, path.visits), strict=True)):
        arrival = visit.arrival if index else visit.departure
        departure = visit.departure if visit.track else visit.arrival
        call = Call(
            station=visit.knot,
            arrival=arrival * instance.step_seconds,
            departure=departure * instance.step_seconds,
            passes=not stop and arrival == departure,
            track=tracks[visit.track].id if visit.track else None,
        )
        calls.append(call)
    line = request.line or request.train_type
    return Run(id=path.id, name=request.name, kind=request.kind, line=line, calls=tuple(calls))
