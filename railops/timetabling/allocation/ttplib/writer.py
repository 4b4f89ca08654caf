"""Writing TTPLib files."""

from itertools import cycle
from xml.etree.ElementTree import Element

from railops.formats.elements import as_xml, child
from railops.records import tidy
from railops.report.parts import COLOURS
from railops.timetabling.allocation.check import penalty
from railops.timetabling.allocation.instance import Instance, Request
from railops.timetabling.allocation.plan import Plan, with_request_ids


def infrastructure_xml(instance: Instance) -> str:
    root = Element("infrastructure", timeunit_in_seconds=str(instance.step_seconds))
    tree, knots, tracks = child(root, "traintypetree", treeID="hierarchy"), child(root, "knots"), child(root, "tracks")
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
    settings, listed = (
        child(root, "settings"),
        {request.id: (n, request) for n, request in enumerate(instance.requests, 1)},
    )
    for name, colour in zip(dict.fromkeys(request.train_type for request in instance.requests), cycle(COLOURS)):
        child(settings, "TrainColor", traintype=name, color=colour[1:].upper())
    knots, tracks = (
        {k.id: n for n, k in enumerate(instance.knots, 1)},
        {t.id: (n, t) for n, t in enumerate(instance.tracks, 1)},
    )
    for path in with_request_ids(instance, plan).paths:
        (number, request), route = listed[path.id], [tracks[visit.track] for visit in path.visits if visit.track]
        profit = f"{request.value - penalty(instance, request, path.visits):.2f}"
        names = {"bundle_id": number, **_names(request)}
        node = child(
            root, "path", **names, traintype=request.train_type, path_profit=profit, path_length=len(path.visits)
        )
        for index, visit in enumerate(path.visits):
            turns = 0 < index < len(route) and route[index - 1][1].destination_side == route[index][1].origin_side != 0
            place = {"path_knot_index": index + 1, "knotID": visit.knot, "station_id": knots[visit.knot]}
            child(
                node,
                "knot",
                **place,
                arrival_time=visit.arrival,
                departure_time=visit.departure,
                turnover_flag=int(turns),
                stop_flag=int(visit.stops),
                station_label="",
            )
        for index, (position, track) in enumerate(route, 1):
            child(node, "track", path_track_index=index, trackID=track.id, track_id=position, track_label="")
    for name, reason in (plan.rejected or {}).items():
        identity = _names(listed[name][1]) if name in listed else {"bundle_name": name}
        child(root, "rejected", **identity, reason=reason)
    return as_xml(root)


def _names(request: Request) -> dict[str, str]:
    return {"bundle_name": request.shared_name or request.id, "trainnumber": request.name or request.id}
