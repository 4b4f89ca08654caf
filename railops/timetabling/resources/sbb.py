"""The files of SBB's Train Schedule Optimisation Challenge."""

import re
import zlib
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import BeforeValidator, Field

from railops.errors import InputError, some, warn
from railops.formats.documents import as_json, load_document, validate
from railops.formats.unknown_keys import warn_of_unknown_keys
from railops.records import Amount, Number, open_record, require_known, require_unique
from railops.solving import Status
from railops.timetabling.resources.check import clock
from railops.timetabling.resources.instance import (
    MINUTE,
    SECOND,
    Connection,
    Event,
    Instance,
    Name,
    Requirement,
    Resource,
    Route,
    Section,
    Train,
)
from railops.timetabling.resources.plan import Passage, Plan

T = TypeVar("T")

_AMOUNT = r"(\d{1,7}(?:\.\d+)?)"
_DURATION = re.compile(rf"P(?=.)(?:{_AMOUNT}D)?(?:T(?=.)(?:{_AMOUNT}H)?(?:{_AMOUNT}M)?(?:{_AMOUNT}S)?)?", re.ASCII)
_TIME = re.compile(r"(\d{1,3}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?", re.ASCII)

_HALF_A_DAY = 12 * 60 * MINUTE


def _milliseconds(pattern: re.Pattern[str], units: tuple[int, ...], example: str) -> BeforeValidator:
    def parse(text: Any) -> int | None:
        if text is None or text == "":
            return None
        match = pattern.fullmatch(str(text).strip())
        if not match:
            raise ValueError(f"{text!r:.40} should be written like {example}")
        return round(SECOND * sum(float(part or 0) * unit for part, unit in zip(match.groups(), units, strict=True)))

    return BeforeValidator(parse)


def _only_label(value: Any) -> Any:
    """The format has lists of labels, and promises that none holds more than one."""
    listed = value if isinstance(value, list) else [value]
    labels = [label for label in listed if label]
    if any(label != labels[0] for label in labels):
        raise ValueError(f"should hold one label at most, not {value!r:.60}")
    return labels[0] if labels else None


Duration = Annotated[int | None, _milliseconds(_DURATION, (86400, 3600, 60, 1), "PT1M30S")]
_AS_TIME = _milliseconds(_TIME, (3600, 60, 1), "08:20:00")
Time = Annotated[int | None, _AS_TIME]
GivenTime = Annotated[int, _AS_TIME]
Label = Annotated[str | None, BeforeValidator(_only_label)]


@open_record
class _Resource:
    id: str
    release_time: Duration
    following_allowed: bool | None = False
    following_separation: Duration = None


@open_record
class _Occupation:
    resource: str
    occupation_direction: str | None = None


@open_record
class _Section:
    sequence_number: int
    minimum_running_time: Duration
    penalty: Amount | None = None
    route_alternative_marker_at_entry: Label = None
    route_alternative_marker_at_exit: Label = None
    section_marker: Label = None
    section_markers: Label = None
    resource_occupations: list[_Occupation] | None = None


@open_record
class _Path:
    id: Name
    route_sections: list[_Section]


@open_record
class _Route:
    id: Name
    route_paths: list[_Path]


@open_record
class _Connection:
    onto_service_intention: str
    onto_section_marker: str
    min_connection_time: Duration


@open_record
class _Requirement:
    section_marker: Annotated[str, Field(min_length=1)]
    sequence_number: int = 0
    min_stopping_time: Duration = None
    entry_earliest: Time = None
    entry_latest: Time = None
    exit_earliest: Time = None
    exit_latest: Time = None
    entry_delay_weight: Amount | None = None
    exit_delay_weight: Amount | None = None
    connections: list[_Connection | None] | None = None


@open_record
class _Intention:
    id: Name
    route: str
    section_requirements: list[_Requirement]


@open_record
class _Scenario:
    label: str = ""
    hash: Name
    service_intentions: list[_Intention]
    routes: list[_Route]
    resources: list[_Resource]


@open_record
class _RunSection:
    entry_time: GivenTime
    exit_time: GivenTime
    route: str
    route_path: str
    route_section_id: str
    sequence_number: int
    section_requirement: Label = None


@open_record
class _Run:
    service_intention_id: str
    train_run_sections: list[_RunSection]


@open_record
class _Solution:
    problem_instance_hash: Name | None = None
    train_runs: list[_Run]
    # SBB's format has none of these. `sbb_solution` adds them.
    status: Status = "feasible"
    stop_reason: str | None = None
    objective: Number | None = None
    bound: Number | None = None


_WITHOUT_EFFECT: dict[type, set[str]] = {
    _Scenario: {"parameters", "challenge"},
    _Section: {"starting_point", "ending_point"},
    _Requirement: {"type", "typ"},
    _Connection: {"id"},
    _Solution: {"problem_instance_label", "hash"},
}


def _read(model: type[T], path: str | Path) -> T:
    data = load_document(Path(path))
    # First, as a misspelt key is often why another is missing.
    warn_of_unknown_keys(model, data, path, _WITHOUT_EFFECT)
    return validate(model, data, path)


def read_sbb(path: str | Path) -> Instance:
    scenario = _read(_Scenario, path)
    try:
        instance = _instance(scenario)
    except ValueError as error:
        raise InputError(str(error), path) from None
    wrapped = [name for name, train in instance.trains.items() if _seems_to_wrap(train)]
    if wrapped:
        cause = (
            f"a time of train {some(wrapped)} lies half a day before an earlier one. After midnight, write 24:10:00."
        )
        warn(cause, path)
    return instance


def _seems_to_wrap(train: Train) -> bool:
    """Whether its times start again from 00:00, which would make it a day late."""
    reached = 0
    for need in train.requirements.values():
        for event in (need.entry, need.exit):
            if any(
                time is not None and time < reached - _HALF_A_DAY for time in (event.earliest or None, event.latest)
            ):
                return True
            reached = max(reached, event.earliest)
    return False


def _instance(scenario: _Scenario) -> Instance:
    for what, items in (
        ("train", scenario.service_intentions),
        ("route", scenario.routes),
        ("resource", scenario.resources),
    ):
        require_unique(what, (str(item.id) for item in items))
    resources = {resource.id: _resource(resource) for resource in scenario.resources}
    routes = {str(route.id): _glued(route) for route in scenario.routes}
    for route in routes.values():
        occupied = (name for section in route.sections for name in section.resources)
        require_known(f"route {route.id}", "resource", occupied, resources)
    trains = {str(intention.id): _train(intention, routes) for intention in scenario.service_intentions}
    return Instance(scenario.label, scenario.hash, trains, resources, tuple(_connections(scenario, trains)))


def _resource(resource: _Resource) -> Resource:
    release = resource.release_time or 0
    if not resource.following_allowed:
        return Resource(release)
    return Resource(release, release if resource.following_separation is None else resource.following_separation)


def _train(intention: _Intention, routes: dict[str, Route]) -> Train:
    needs = sorted(intention.section_requirements, key=lambda need: need.sequence_number)
    require_known(f"train {intention.id}", "route", [intention.route], routes)
    require_unique(f"train {intention.id}: the marker", (need.section_marker for need in needs))
    requirements = {
        need.section_marker: Requirement(
            Event(need.entry_earliest or 0, need.entry_latest, need.entry_delay_weight or 0),
            Event(need.exit_earliest or 0, need.exit_latest, need.exit_delay_weight or 0),
            need.min_stopping_time or 0,
        )
        for need in needs
    }
    return Train(intention.id, routes[intention.route], requirements)


def _connections(scenario: _Scenario, trains: dict[str, Train]) -> Iterator[Connection]:
    for intention in scenario.service_intentions:
        for need in intention.section_requirements:
            for link in filter(None, need.connections or ()):
                owner = f"a connection of train {intention.id}"
                taker = link.onto_service_intention
                require_known(owner, "train", [taker], trains)
                require_known(owner, f"train {taker}'s marker", [link.onto_section_marker], trains[taker].requirements)
                yield Connection(
                    str(intention.id),
                    need.section_marker,
                    taker,
                    link.onto_section_marker,
                    link.min_connection_time or 0,
                )


def _glued(route: _Route) -> Route:
    """Ends of sections are one event where they follow each other on a path, or carry the same marker."""
    import networkx

    same = networkx.utils.UnionFind()
    listed: list[tuple[Name, _Section]] = []
    for path in route.route_paths:
        require_unique(
            f"route {route.id}: section", (f"{path.id}#{section.sequence_number}" for section in path.route_sections)
        )
        sections = sorted(path.route_sections, key=lambda section: section.sequence_number)
        numbers = range(len(listed), len(listed) + len(sections))
        listed += [(path.id, section) for section in sections]
        for before, after in pairwise(numbers):
            same.union((before, "exit"), (after, "entry"))
        for number, section in zip(numbers, sections, strict=True):
            for end, label in (
                ("entry", section.route_alternative_marker_at_entry),
                ("exit", section.route_alternative_marker_at_exit),
            ):
                same.union((number, end), label or (number, end))
    ends = [(same[number, "entry"], same[number, "exit"]) for number in range(len(listed))]
    try:
        events = {event: index for index, event in enumerate(networkx.topological_sort(networkx.DiGraph(ends)))}
    except networkx.NetworkXUnfeasible:
        raise ValueError(f"route {route.id} leads in a circle") from None
    arcs = (
        Section(
            path=path,
            number=section.sequence_number,
            entry=events[entry],
            exit=events[exit_],
            running=section.minimum_running_time or 0,
            penalty=section.penalty or 0,
            marker=section.section_marker or section.section_markers,
            resources={use.resource: use.occupation_direction or "" for use in section.resource_occupations or ()},
        )
        for (path, section), (entry, exit_) in zip(listed, ends, strict=True)
    )
    return Route(route.id, tuple(sorted(arcs, key=lambda section: section.entry)))


def read_sbb_solution(path: str | Path) -> Plan:
    solution = _read(_Solution, path)
    runs = tuple(
        (run.service_intention_id, tuple(map(_passage, run.train_run_sections))) for run in solution.train_runs
    )
    return Plan(
        solution.problem_instance_hash, runs, solution.status, solution.stop_reason, solution.objective, solution.bound
    )


def _passage(section: _RunSection) -> Passage:
    return Passage(
        sequence=section.sequence_number,
        route=section.route,
        path=section.route_path,
        section=section.route_section_id,
        entry=section.entry_time,
        exit=section.exit_time,
        requirement=section.section_requirement,
    )


def sbb_solution(instance: Instance, plan: Plan) -> str:
    """Ids keep the kind, number or text, that the instance gives them."""
    runs = []
    for name, passages in plan.runs:
        train = instance.trains[name]
        paths = {str(section.path): section.path for section in train.route.sections}
        sections = [
            {
                "entry_time": clock(passage.entry),
                "exit_time": clock(passage.exit),
                "route": train.route.id,
                "route_path": paths[passage.path],
                "route_section_id": passage.section,
                "sequence_number": passage.sequence,
                "section_requirement": passage.requirement,
            }
            for passage in passages
        ]
        runs.append({"service_intention_id": train.id, "train_run_sections": sections})
    header = {
        "problem_instance_label": instance.name,
        "problem_instance_hash": instance.hash,
        "hash": zlib.crc32(repr(runs).encode()) >> 1,
    }
    return as_json(
        {
            **header,
            **{key: getattr(plan, key) for key in ("status", "stop_reason", "objective", "bound")},
            "train_runs": runs,
        }
    )
