"""The same problem from planners' tables: stations, sections and requests (after Stanojević et al. 2010)."""

import math
from itertools import pairwise, product
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from railops.clock import DAY, MINUTE, format_clock, seconds
from railops.errors import InputError
from railops.formats.documents import validate
from railops.formats.tables import TableForm, load_with_tables
from railops.records import (
    Amount,
    Clock,
    Count,
    Destination,
    Id,
    Minutes,
    Omissible,
    Origin,
    record,
    require_known,
    require_unique,
)
from railops.timetabling.allocation.instance import Capacity, Instance, Knot, Request, Stop, Track, Window

_ANY = "(any train)"
_USUAL_HEADWAY_MIN = 3
_EVERY_MODE = 1
"""A track with one drive time has it whether trains halt or not."""


@record
class LineStation:
    id: Id
    tracks: Omissible[Count | None] = None
    """How many trains it holds at once: 1 on the open line, 2 at a passing loop."""
    loop_length_m: Omissible[Amount | None] = None
    """A longer train cannot wait here."""


@record
class Section:
    origin: Origin
    destination: Destination
    minutes: Minutes | dict[str, Minutes]
    """The running time either way, for all trains or by type."""
    tracks: Annotated[int, Field(ge=1, le=2)] = 1
    headway_min: Omissible[Minutes | None] = None
    """Between trains that follow one another. On a single track without one, a train waits for the section to clear."""
    clearance_min: Minutes = 0
    """On a single track, from one train leaving until the next may enter."""


@record
class LineRequest:
    id: Id
    origin: Origin
    destination: Destination
    departure: Clock
    type: Omissible[str] = ""
    latest_departure: Omissible[Clock | None] = None
    max_delay_min: Annotated[Minutes, Field(le=1440)] = 60
    stops: Omissible[tuple[str, ...]] = ()
    dwell_min: Minutes = 1
    priority: Amount = 1
    length_m: Omissible[Amount | None] = None
    rejection_cost: Omissible[Amount | None] = None
    """Without one, the train must run."""
    line: Omissible[str] = ""
    kind: Literal["passenger", "freight"] = "passenger"

    def __post_init__(self) -> None:
        if self.latest_departure is not None and self.latest_departure < self.departure:
            raise ValueError(
                f"train {self.id} has its latest departure ({format_clock(self.latest_departure)}) before its "
                f"departure ({format_clock(self.departure)}). "
                f"After midnight, write {format_clock(self.latest_departure + DAY)}."
            )


@record
class Line:
    kind: Literal["timetabling"] = "timetabling"
    version: Literal[1] = 1
    name: str = ""
    step_s: Annotated[int, Field(ge=1, le=3600)] = 60
    delay_cost: Literal["linear", "quadratic"] = "linear"
    stations: tuple[LineStation, ...]
    sections: tuple[Section, ...]
    requests: tuple[LineRequest, ...]

    def __post_init__(self) -> None:
        require_unique("station", (station.id for station in self.stations))
        names = (" – ".join(sorted((section.origin, section.destination))) for section in self.sections)
        require_unique("the section", names, "list it once, with tracks = 2 for a double track")
        stations = {station.id for station in self.stations}
        for section in self.sections:
            require_known("a section", "station", (section.origin, section.destination), stations)
        for request in self.requests:
            require_known(
                f"train {request.id}", "station", (request.origin, request.destination, *request.stops), stations
            )

    def steps(self, minutes: float) -> int:
        return math.ceil(seconds(minutes) / self.step_s)


TABLES = {
    "requests": TableForm(LineRequest, {"train": "id", "origin": "from", "destination": "to", "dep": "departure"}),
    "stations": TableForm(LineStation, {"station": "id", "name": "id"}),
    "sections": TableForm(Section, {"running time": "minutes", "run min": "minutes"}),
}


def read_line(path: str | Path) -> Instance:
    line = validate(Line, load_with_tables(Path(path), "timetabling", TABLES), path)
    try:
        return as_instance(line)
    except ValueError as error:
        raise InputError(str(error), path) from None


def as_instance(line: Line) -> Instance:
    types = sorted({_train_type(request) for request in line.requests})
    tracks: list[Track] = []
    headways = {}
    for section in line.sections:
        running = _running_steps(line, section, types)
        drive_times = {name: {_EVERY_MODE: steps} for name, steps in running.items()}
        ends = (section.origin, section.destination)
        both_ways = [Track(f"{start} – {end}", start, end, drive_times) for start, end in (ends, ends[::-1])]
        tracks += both_ways
        for first, second in product(both_ways, both_ways):
            may_follow = first is second and (section.tracks == 2 or section.headway_min is not None)
            if may_follow:
                headways[first.id, second.id] = _following_headways(line, section, running)
            elif section.tracks == 1:
                headways[first.id, second.id] = _clearing_headways(line, section, running)
    return Instance(
        name=line.name,
        step_seconds=line.step_s,
        parents={_ANY: None} | dict.fromkeys(types, _ANY),
        knots=tuple(map(_knot, line.stations)),
        tracks=tuple(tracks),
        headways=headways,
        requests=tuple(_request(line, request, tracks) for request in line.requests),
        goal="delay",
    )


def _train_type(request: LineRequest) -> str:
    return request.type.casefold() or "train"


def _knot(station: LineStation) -> Knot:
    if station.tracks is None:
        return Knot(station.id)
    return Knot(station.id, capacities=(Capacity("all", _ANY, station.tracks),))


def _running_steps(line: Line, section: Section, types: list[str]) -> dict[str, int]:
    minutes = section.minutes if isinstance(section.minutes, dict) else dict.fromkeys(types, section.minutes)
    return {name.casefold(): max(1, line.steps(time)) for name, time in minutes.items() if name.casefold() in types}


def _following_headways(line: Line, section: Section, running: dict[str, int]) -> dict[tuple[str, str], int]:
    """A faster train starts so much later that the headway still holds at the far end."""
    headway = max(1, line.steps(_USUAL_HEADWAY_MIN if section.headway_min is None else section.headway_min))
    return {
        (ahead, behind): headway + max(0, running[ahead] - running[behind]) for ahead in running for behind in running
    }


def _clearing_headways(line: Line, section: Section, running: dict[str, int]) -> dict[tuple[str, str], int]:
    clearance = line.steps(section.clearance_min)
    return {(ahead, behind): running[ahead] + clearance for ahead in running for behind in running}


def _fastest_route(line: Line, request: LineRequest, stops: list[str], tracks: list[Track]) -> list[Track]:
    import networkx

    train_type = _train_type(request)
    graph = networkx.DiGraph()
    graph.add_nodes_from(station.id for station in line.stations)
    for track in tracks:
        if train_type in track.drive_times:
            graph.add_edge(
                track.origin, track.destination, track=track, time=track.drive_times[train_type][_EVERY_MODE]
            )
    stations = [request.origin]
    for start, end in pairwise([request.origin, *stops, request.destination]):
        try:
            stations += networkx.shortest_path(graph, start, end, weight="time")[1:]
        except networkx.NetworkXNoPath:
            raise ValueError(
                f"train {request.id}: no sections with a time for the type '{train_type}' lead from {start} to {end}"
            ) from None
    if len(stations) < 2 or len(set(stations)) < len(stations):
        raise ValueError(f"train {request.id} would pass a station twice. List its stops in the order of the journey.")
    return [graph.edges[leg]["track"] for leg in pairwise(stations)]


def _request(line: Line, request: LineRequest, tracks: list[Track]) -> Request:
    """It takes the fastest route through its stops."""
    train_type = _train_type(request)
    stops = [stop for stop in request.stops if stop not in (request.origin, request.destination)]
    route = _fastest_route(line, request, stops, tracks)
    dwell = line.steps(request.dwell_min)
    most_delay = seconds(request.max_delay_min) // line.step_s
    leaves = math.ceil(request.departure / line.step_s)
    arrives = leaves + sum(track.drive_times[train_type][_EVERY_MODE] for track in route) + dwell * len(stops)
    leaves_last = leaves + most_delay if request.latest_departure is None else request.latest_departure // line.step_s
    is_linear = line.delay_cost == "linear"
    cost_per_step = request.priority * line.step_s / MINUTE if is_linear else 0
    too_short = (
        station.id
        for station in line.stations
        if station.loop_length_m is not None and (request.length_m or 0) > station.loop_length_m
    )
    return Request(
        id=request.id,
        train_type=train_type,
        stops=(
            Stop(request.origin, departure=Window(leaves, leaves_last)),
            *(Stop(stop, min_dwell=dwell) for stop in stops),
            Stop(request.destination, arrival=Window(arrives, arrives + most_delay, arrives, 0, cost_per_step)),
        ),
        value=request.rejection_cost or 0,
        fixed=request.rejection_cost is None,
        route=tuple(track.id for track in route),
        no_waiting=frozenset(too_short),
        quadratic_weight=0 if is_linear else request.priority,
        line=request.line or request.type,
        kind=request.kind,
    )
