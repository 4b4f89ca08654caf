"""A plan as the macroscopic timetable that the other stages read."""

from railops.clock import MINUTE
from railops.timetable import Call, Run, Station, Timetable, Track
from railops.timetabling.allocation.check import requested_stops
from railops.timetabling.allocation.instance import Instance
from railops.timetabling.allocation.plan import Plan, with_request_ids


def as_timetable(instance: Instance, plan: Plan) -> Timetable:
    """A track keeps its least headway. Two opposite ones that exclude each other become one single track."""
    step, tracks, same_as = instance.step_seconds, {}, {}
    for track in instance.tracks:
        opposite = (t for t in instance.tracks if (t.destination, t.origin) == (track.origin, track.destination))
        twin = next((t for t in opposite if (t.id, track.id) in instance.headways), None)
        same_as[track.id] = twin.id if twin and twin.id in tracks else track.id
        types = {r.train_type for r in instance.requests if instance.inherited(track.drive_times, r.train_type)}
        least = min((instance.headway((track.id, a), (track.id, b)) for a in types for b in types), default=0)
        if same_as[track.id] == track.id:
            tracks[track.id] = Track(
                id=track.id,
                origin=track.origin,
                destination=track.destination,
                both_ways=bool(twin),
                headway_min=least * step / MINUTE,
            )
    requests, runs = {request.id: request for request in instance.requests}, []
    for path in with_request_ids(instance, plan).paths:
        request = requests[path.id]
        calls = tuple(
            Call(
                station=visit.knot,
                arrival=(visit.arrival if index else visit.departure) * step,
                departure=(visit.departure if visit.track else visit.arrival) * step,
                passes=not stop and visit.arrival == visit.departure,
                track=same_as.get(visit.track or ""),
            )
            for index, (visit, stop) in enumerate(zip(path.visits, requested_stops(request, path.visits), strict=True))
        )
        runs.append(
            Run(id=path.id, name=request.name, kind=request.kind, line=request.line or request.train_type, calls=calls)
        )
    roots = {name for name, parent in instance.parents.items() if parent is None}
    stations = tuple(
        Station(
            id=k.id,
            name=k.name,
            tracks=min((c.trains for c in k.capacities if c.use == "all" and {c.train_type} == roots), default=None),
        )
        for k in instance.knots
    )
    return Timetable(name=instance.name, stations=stations, tracks=tuple(tracks.values()), runs=tuple(runs))
