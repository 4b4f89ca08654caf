"""Writing TTPLib files."""

from itertools import cycle
from xml.etree.ElementTree import Element

from railops.formats.elements import as_xml, child
from railops.records import tidy
from railops.report.parts import COLOURS
from railops.timetabling.allocation.check import penalty
from railops.timetabling.allocation.instance import Instance, Request, Track
from railops.timetabling.allocation.plan import Plan, TrainPath, with_request_ids


def infrastructure_xml(instance: Instance) -> str:
    root = Element("infrastructure", timeunit_in_seconds=str(instance.step_seconds))
    tree = child(root, "traintypetree", treeID="hierarchy")
    knots = child(root, "knots")
    tracks = child(root, "tracks")
    for name, parent in instance.parents.items():
        kind = child(tree, "traintype", traintypeID=name, treelevel=len(instance.lineage(name)) - 1)
        if parent:
            child(kind, "predecessor", traintypeID=parent)
        for below in (other for other, above in instance.parents.items() if above == name):
            child(kind, "successor", traintypeID=below)
    for knot in instance.knots:
        node = child(knots, "knot", knotID=knot.id, knot_name=knot.name, knot_type="standard")
        for rule in knot.capacities:
            child(node, "knotTracks", knot_track_type=rule.use, traintypeID=rule.train_type, knot_trackNo=rule.trains)
        for name, time in knot.turnarounds.items():
            child(node, "turnaround_times", traintypeID=name, knot_turnaround_time=time)
    nodes = {}
    for track in instance.tracks:
        sides = {"start_knot_side": track.origin_side or None, "end_knot_side": track.destination_side or None}
        nodes[track.id] = child(
            tracks, "track", trackID=track.id, start_knotID=track.origin, end_knotID=track.destination, **sides
        )
        for name, modes in track.drive_times.items():
            for mode, time in modes.items():
                child(nodes[track.id], "drivetime", traintypeID=name, value=time, drivemode=mode)
    for (first, second), by_types in instance.headways.items():
        for (ahead, behind), value in by_types.items():
            child(
                nodes[first],
                "headway",
                traintypeID_preceded=ahead,
                trackID_preceded=first,
                traintypeID_succeded=behind,
                trackID_succeded=second,
                value=value,
            )
    return as_xml(root)


def requests_xml(instance: Instance) -> str:
    root = Element("RequestSet")
    for request in instance.requests:
        node = child(
            root,
            "SlotRequest",
            TrainName=request.shared_name or request.id,
            TrainNumber=request.name or None,
            TrainType=request.train_type,
            BasicValue=tidy(request.value),
            fixed="true" if request.fixed else None,
            UnspecifiedStopMinimumDwellingTime=request.other_dwell,
        )
        stops = child(node, "StopList")
        for index, stop in enumerate(request.stops):
            place = child(
                stops,
                {0: "Start", len(request.stops) - 1: "Final"}.get(index, "") + "SlotRequestStop",
                KnotId=stop.knot,
            )
            for tag, window in (("LatestArrival", stop.arrival), ("EarliestDeparture", stop.departure)):
                if window:
                    slopes = {"LeftSlope": tidy(window.early_slope), "RightSlope": tidy(window.late_slope)}
                    child(
                        place,
                        tag,
                        OptimalValue=window.best,
                        MinimalValue=window.earliest,
                        MaximalValue=window.latest,
                        **slopes,
                    )
            if stop.min_dwell or stop.max_dwell is not None:
                child(place, "DwellingTime", MinimalValue=stop.min_dwell, MaximalValue=stop.max_dwell)
    return as_xml(root)


def solution_xml(instance: Instance, plan: Plan, network: str = "", requests: str = "") -> str:
    times = [time for path in plan.paths for visit in path.visits for time in (visit.arrival, visit.departure)] or [0]
    root = child(
        Element("file"),
        "solution",
        scenario=instance.name,
        network=network,
        requests=requests,
        time_horizon=max(times) - min(times),
        sol_profit=None if plan.objective is None else f"{plan.objective:.6f}",
        proven_upper_bound=None if plan.bound is None else f"{plan.bound:.6f}",
        nr_paths=len(plan.paths),
        status=plan.status,
    )
    settings = child(root, "settings")
    for name, colour in zip(dict.fromkeys(request.train_type for request in instance.requests), cycle(COLOURS)):
        child(settings, "TrainColor", traintype=name, color=colour[1:].upper())
    listed = {request.id: (number, request) for number, request in enumerate(instance.requests, 1)}
    knots = {knot.id: number for number, knot in enumerate(instance.knots, 1)}
    tracks = {track.id: (number, track) for number, track in enumerate(instance.tracks, 1)}
    for path in with_request_ids(instance, plan).paths:
        number, request = listed[path.id]
        node = child(
            root,
            "path",
            bundle_id=number,
            **_names(request),
            traintype=request.train_type,
            path_profit=f"{request.value - penalty(instance, request, path.visits):.2f}",
            path_length=len(path.visits),
        )
        _add_route(node, path, knots, tracks)
    for name, reason in (plan.rejected or {}).items():
        identity = _names(listed[name][1]) if name in listed else {"bundle_name": name}
        child(root, "rejected", **identity, reason=reason)
    return as_xml(root)


def _add_route(node: Element, path: TrainPath, knots: dict[str, int], tracks: dict[str, tuple[int, Track]]) -> None:
    """Knots and tracks are given by id, with their places in the infrastructure's lists."""
    route = [tracks[visit.track][1] for visit in path.visits if visit.track]
    for index, visit in enumerate(path.visits):
        is_on_the_way = 0 < index < len(route)
        reverses = is_on_the_way and route[index - 1].destination_side == route[index].origin_side != 0
        child(
            node,
            "knot",
            path_knot_index=index + 1,
            knotID=visit.knot,
            station_id=knots[visit.knot],
            arrival_time=visit.arrival,
            departure_time=visit.departure,
            turnover_flag=int(reverses),
            stop_flag=int(visit.stops),
            station_label="",
        )
    for index, track in enumerate(route, 1):
        child(node, "track", path_track_index=index, trackID=track.id, track_id=tracks[track.id][0], track_label="")


def _names(request: Request) -> dict[str, str]:
    return {"bundle_name": request.shared_name or request.id, "trainnumber": request.name or request.id}
