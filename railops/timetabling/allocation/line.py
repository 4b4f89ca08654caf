"""The same problem from planners' tables: stations, sections and requests (after Stanojević et al. 2010)."""

import math
from itertools import pairwise, product
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from railops.clock import MINUTE, seconds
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
        require_unique("the section", (" – ".join(sorted((s.origin, s.destination))) for s in self.sections))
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
    types = sorted({request.type.casefold() or "train" for request in line.requests})
    tracks: list[Track] = []
    headways = {}
    for section in line.sections:
        minutes = section.minutes if isinstance(section.minutes, dict) else dict.fromkeys(types, section.minutes)
        run = {name.casefold(): max(1, line.steps(time)) for name, time in minutes.items() if name.casefold() in types}
        ends = (section.origin, section.destination)
        both = [
            Track(f"{a} – {b}", a, b, {name: {1: time} for name, time in run.items()}) for a, b in (ends, ends[::-1])
        ]
        tracks += both
        for first, second in product(both, both):
            if first is second and (section.tracks == 2 or section.headway_min is not None):
                gap = max(1, line.steps(3 if section.headway_min is None else section.headway_min))
                headways[first.id, second.id] = {(a, b): gap + max(0, run[a] - run[b]) for a in run for b in run}
            elif section.tracks == 1:
                headways[first.id, second.id] = {
                    (a, b): run[a] + line.steps(section.clearance_min) for a in run for b in run
                }
    return Instance(
        name=line.name,
        step_seconds=line.step_s,
        parents={_ANY: None} | dict.fromkeys(types, _ANY),
        knots=tuple(
            Knot(s.id, capacities=() if s.tracks is None else (Capacity("all", _ANY, s.tracks),)) for s in line.stations
        ),
        tracks=tuple(tracks),
        headways=headways,
        requests=tuple(_request(line, request, tracks) for request in line.requests),
        goal="delay",
    )


def _request(line: Line, request: LineRequest, tracks: list[Track]) -> Request:
    """It takes the fastest route through its stops."""
    import networkx

    kind, graph = request.type.casefold() or "train", networkx.DiGraph()
    graph.add_nodes_from(station.id for station in line.stations)
    graph.add_edges_from(
        (t.origin, t.destination, {"id": t.id, "time": t.drive_times[kind][1]}) for t in tracks if kind in t.drive_times
    )
    between = [stop for stop in request.stops if stop not in (request.origin, request.destination)]
    knots = [request.origin]
    for start, end in pairwise([request.origin, *between, request.destination]):
        try:
            knots += networkx.shortest_path(graph, start, end, weight="time")[1:]
        except networkx.NetworkXNoPath:
            raise ValueError(
                f"train {request.id}: no sections with a time for the type '{kind}' lead from {start} to {end}"
            ) from None
    if len(knots) < 2 or len(set(knots)) < len(knots):
        raise ValueError(f"train {request.id} would pass a station twice. List its stops in the order of the journey.")
    legs, dwell = [graph.edges[leg] for leg in pairwise(knots)], line.steps(request.dwell_min)
    leaves, slack = math.ceil(request.departure / line.step_s), seconds(request.max_delay_min) // line.step_s
    arrives = leaves + sum(leg["time"] for leg in legs) + dwell * len(between)
    last = leaves + slack if request.latest_departure is None else request.latest_departure // line.step_s
    linear = request.priority * line.step_s / MINUTE * (line.delay_cost == "linear")
    return Request(
        id=request.id,
        train_type=kind,
        stops=(
            Stop(request.origin, departure=Window(leaves, last)),
            *(Stop(stop, min_dwell=dwell) for stop in between),
            Stop(request.destination, arrival=Window(arrives, arrives + slack, arrives, 0, linear)),
        ),
        value=request.rejection_cost or 0,
        fixed=request.rejection_cost is None,
        route=tuple(leg["id"] for leg in legs),
        no_waiting=frozenset(
            s.id for s in line.stations if s.loop_length_m is not None and (request.length_m or 0) > s.loop_length_m
        ),
        quadratic_weight=request.priority * (line.delay_cost == "quadratic"),
        line=request.line or request.type,
        kind=request.kind,
    )
