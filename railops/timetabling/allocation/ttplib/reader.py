"""Reading TTPLib files. docs/timetabling.md lists what is assumed where the format's description is silent."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import chain, repeat
from pathlib import Path
from typing import cast, get_args

from railops.errors import InputError, some, warn
from railops.formats.elements import Node, read_xml
from railops.solving import Status
from railops.timetabling.allocation.instance import (
    Capacity,
    Instance,
    Knot,
    Request,
    Stop,
    Track,
    Use,
    Window,
    numbered_id,
)
from railops.timetabling.allocation.plan import Plan, TrainPath, Visit

_WITHOUT_EFFECT = {"treelevel", "treeposition", "knot_type", "knot_Coordinate_X", "knot_Coordinate_Y"}
_YES = ("true", "1", "yes")
_NO = ("false", "0", "no", "")


def read_ttplib(infrastructure: str | Path, requests: str | Path) -> Instance:
    files = [Node(read_xml(Path(path)), Path(path)) for path in (infrastructure, requests)]
    railway = _railway(files[0])
    listed = _requests(files[1])
    if not listed:
        raise InputError("there is no <SlotRequest>. Name the infrastructure first, then the requests.", requests)
    for file in files:
        ignored = file.unread() - _WITHOUT_EFFECT
        if ignored:
            warn(f"ignored: {some(sorted(ignored), 20)}", file.path)
    try:
        return replace(railway, name=files[1].path.stem, requests=listed)
    except ValueError as error:
        raise InputError(str(error), requests) from None


def _type_tree(file: Node) -> dict[str, str | None]:
    """Each train type's parent. Either of the two may name the other."""
    above: dict[str, list[str]] = defaultdict(list)
    for kind in file.all("traintype"):
        name = kind.text("traintypeID")
        above[name] += [parent.text("traintypeID") for parent in kind.all("predecessor")]
        for below in kind.all("successor"):
            above[below.text("traintypeID")].append(name)
    return {name: _nearest(name, above, file) for name in above}


def _nearest(name: str, above: Mapping[str, Sequence[str]], file: Node) -> str | None:
    """A type may list all its ancestors. Of two parents on different branches, one's restrictions would be lost."""
    listed = dict.fromkeys(above[name])
    if len(listed) < 2:
        return next(iter(listed), None)
    higher: set[str] = set()
    waiting = list(listed)
    while waiting:
        new = set(above.get(waiting.pop(), ())) - higher
        higher |= new
        waiting += new
    nearest = [parent for parent in listed if parent not in higher]
    if len(nearest) != 1:
        raise InputError(f"train type {name} stands below {some(listed)}, but the types must form a tree", file.path)
    return nearest[0]


def _railway(file: Node) -> Instance:
    parents = _type_tree(file)
    headways: dict[tuple[str, str], dict[tuple[str, str], int]] = defaultdict(dict)
    for rule in file.all("headway"):
        tracks = (rule.text("trackID_preceded"), rule.text("trackID_succeded"))
        types = (rule.text("traintypeID_preceded"), rule.text("traintypeID_succeded"))
        headways[tracks][types] = max(rule.whole("value"), headways[tracks].get(types, 0))
    units = [Node(element, file.path) for element in file.element.iter()]
    step = next((node.whole("timeunit_in_seconds") for node in units if node.get("timeunit_in_seconds")), None)
    knots = tuple(map(_knot, file.all("knot")))
    lines = tuple(map(_track, file.all("track")))
    if not (knots and lines):
        raise InputError(
            "there is no <knot> or no <track>. Name the infrastructure first, then the requests.", file.path
        )
    if not step:
        warn("no timeunit_in_seconds is given; a step is taken to be a minute", file.path)
    try:
        return Instance("", step or 60, parents, knots, lines, dict(headways), ())
    except ValueError as error:
        raise InputError(str(error), file.path) from None


def _knot(node: Node) -> Knot:
    capacities = []
    for rule in node.all("knotTracks"):
        use = rule.text("knot_track_type").lower()
        if use not in get_args(Use):
            raise rule.fault(f"knot_track_type must be all, platform or running, not '{rule.text('knot_track_type')}'")
        capacities.append(Capacity(cast(Use, use), rule.text("traintypeID"), rule.whole("knot_trackNo")))
    turns: dict[str, int] = {}
    for turn in node.all("turnaround_times"):
        train_type = turn.text("traintypeID")
        turns[train_type] = max(turn.whole("knot_turnaround_time"), turns.get(train_type, 0))
    return Knot(node.text("knotID"), node.get("knot_name"), tuple(capacities), turns)


def _track(node: Node) -> Track:
    times: dict[str, dict[int, int]] = defaultdict(dict)
    for drive in node.all("drivetime"):
        mode = drive.whole("drivemode", drive.whole("drive_mode", 1))
        if mode not in (1, 2, 3, 4):
            raise drive.fault(f"the drive mode must be 1 to 4, not {mode}")
        train_type, value = drive.text("traintypeID"), drive.whole("value")
        if times[train_type].setdefault(mode, value) != value:
            raise drive.fault(f"type {train_type} has two drive times for mode {mode} on this track. Keep one")
    ends = node.text("start_knotID"), node.text("end_knotID")
    return Track(
        node.text("trackID"), *ends, dict(times), node.whole("start_knot_side", 0), node.whole("end_knot_side", 0)
    )


def _window(node: Node) -> Window:
    earliest, latest = node.whole("MinimalValue"), node.whole("MaximalValue")
    slopes = node.number("LeftSlope", 0), node.number("RightSlope", 0)
    if latest < earliest or min(slopes) < 0:
        raise node.fault("MaximalValue may not be below MinimalValue, nor a slope below 0")
    return Window(earliest, latest, node.whole("OptimalValue", earliest), *slopes)


def _first_window(stop: Node, event: str) -> Window | None:
    return next(map(_window, stop.all(f"Earliest{event}", f"Latest{event}")), None)


def _whole_if_given(node: Node, name: str) -> int | None:
    return node.whole(name) if node.get(name) else None


def _stop(node: Node) -> Stop:
    dwell = next(node.all("DwellingTime"), None)
    if dwell:
        least = dwell.whole("MinimalValue", 0)
        most = _whole_if_given(dwell, "MaximalValue")
    else:
        least = node.whole("MinimumDwellingTime", 0)
        most = _whole_if_given(node, "MaximumDwellingTime")
    return Stop(node.text("KnotId"), _first_window(node, "Arrival"), _first_window(node, "Departure"), least, most)


def _requests(file: Node) -> tuple[Request, ...]:
    """Name and number together identify a train. A name that one train has to itself is its id."""
    nodes = list(file.all("SlotRequest"))
    listed = [_request(node) for node in nodes]
    uses = Counter(request.id for request in listed)
    requests: dict[str, Request] = {}
    for node, request in zip(nodes, listed, strict=True):
        if uses[request.id] > 1:
            request = replace(request, id=numbered_id(request.id, request.name), shared_name=request.id)
        if request.id in requests:
            raise node.fault(f"train {request.id} is listed twice; each needs a TrainName or TrainNumber of its own")
        requests[request.id] = request
    return tuple(requests.values())


def _request(node: Node) -> Request:
    stops = node.all("StartSlotRequestStop", "SlotRequestStop", "IntermediateSlotRequestStop", "FinalSlotRequestStop")
    number, name = node.get("TrainNumber"), node.get("TrainName")
    if node.get("fixed").lower() not in _YES + _NO:
        raise node.fault(f"fixed must be true or false, not '{node.get('fixed')[:40]}'")
    return Request(
        id=name or node.text("TrainNumber"),
        name=number,
        train_type=node.text("TrainType"),
        stops=tuple(map(_stop, stops)),
        value=node.number("BasicValue"),
        fixed=node.get("fixed").lower() in _YES,
        other_dwell=node.whole("UnspecifiedStopMinimumDwellingTime", 0),
    )


def read_ttplib_solution(path: str | Path) -> Plan:
    file = Node(read_xml(Path(path)), Path(path))
    paths = [_path(node) for node in file.all("path")]
    header = next(file.all("solution"), None)
    if header is None and not paths:
        raise InputError("there is no <solution> and no <path>", path)
    header = header or file
    status = header.get("status") or "feasible"
    if status not in get_args(Status):
        raise header.fault(f"status must be one of {', '.join(get_args(Status))}, not '{status[:40]}'")

    reasons = {(_name(node), node.get("trainnumber")): node.get("reason") for node in file.all("rejected")}
    trains = {(path.id, path.number) for path in paths} | reasons.keys()
    uses = Counter(name for name, _ in trains)

    def train_id(name: str, number: str) -> str:
        """Where the solution itself shows that a name is shared, its trains get the ids of their requests."""
        return numbered_id(name, number) if uses[name] > 1 else name

    return Plan(
        status=cast(Status, status),
        objective=_figure(header, "sol_profit"),
        bound=_figure(header, "proven_upper_bound"),
        rejected={train_id(*train): reason for train, reason in reasons.items()} or None,
        paths=tuple(replace(path, id=train_id(path.id, path.number)) for path in paths),
        path_count=_whole_if_given(header, "nr_paths"),
        horizon=_whole_if_given(header, "time_horizon"),
    )


def _name(node: Node) -> str:
    return node.get("bundle_name") or node.text("trainnumber")


def _figure(node: Node, name: str) -> float | None:
    """A sum of values, which may be larger than any one number of the input."""
    text = node.get(name)
    if not text:
        return None
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise node.fault(f"{name} must be a number, not '{text[:40]}'")
    return value


def _path(node: Node) -> TrainPath:
    knots = sorted(node.all("knot"), key=lambda knot: knot.whole("path_knot_index", 0))
    tracks = sorted(node.all("track"), key=lambda track: track.whole("path_track_index", 0))
    onward = chain((track.text("trackID") for track in tracks), repeat(None))
    visits = tuple(
        Visit(
            knot=knot.text("knotID"),
            arrival=knot.whole("arrival_time"),
            departure=knot.whole("departure_time"),
            stops=bool(knot.whole("stop_flag", 1)),
            track=track,
            reverses=bool(knot.whole("turnover_flag")) if knot.get("turnover_flag") else None,
        )
        for knot, track in zip(knots, onward, strict=False)
    )
    return TrainPath(
        id=_name(node),
        visits=visits,
        number=node.get("trainnumber"),
        train_type=node.get("traintype"),
        profit=_figure(node, "path_profit"),
        visit_count=_whole_if_given(node, "path_length"),
    )
