"""The checker. It reads the instance's records and works out every rule itself, apart from the solvers."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from railops.clock import MINUTE, format_clock
from railops.errors import Violation, some
from railops.solving.claims import claim_violations
from railops.timetabling.allocation.instance import Capacity, Instance, Request, Stop, Track, Window
from railops.timetabling.allocation.plan import Plan, TrainPath, Visit, with_request_ids

_DRIVE_MODES = {(True, True): 1, (True, False): 2, (False, True): 3, (False, False): 4}
"""By whether the train halts before the track, and after it."""
_PATH_PROFIT_TOLERANCE = 0.00501
"""TTPLib writes a path's profit with two decimals."""


class _Entry(NamedTuple):
    """A train going onto a track."""

    time: int
    train: str


class _Stay(NamedTuple):
    """A train in a knot, both times included."""

    start: int
    end: int
    halts: bool
    train: str


class _Railway:
    """The instance's records, by id."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.knots = {knot.id: knot for knot in instance.knots}
        self.tracks = {track.id: track for track in instance.tracks}
        self.requests = {request.id: request for request in instance.requests}
        self.types = {request.id: self._type_and_those_above(request.train_type) for request in instance.requests}

    def _type_and_those_above(self, name: str | None) -> list[str]:
        names = []
        while name is not None:
            names.append(name)
            name = self.instance.parents[name]
        return names

    def clock(self, time: int) -> str:
        return format_clock(time * self.instance.step_seconds)

    def violation(self, rule: str, message: str, trains: Sequence[str], place: str, time: int) -> Violation:
        return Violation(rule, message, tuple(trains), place, time * self.instance.step_seconds)

    def fault(self, rule: str, cause: str, train: str, place: str, time: int) -> Violation:
        """Of one train alone."""
        return self.violation(rule, f"{train} {cause}", [train], place, time)


def check(instance: Instance, plan: Plan) -> list[Violation]:
    """The rules that the plan breaks, and what it says wrongly of itself; empty when it is valid."""
    plan = with_request_ids(instance, plan)
    railway = _Railway(instance)
    violations = list(_roster(railway, plan))
    for path in plan.paths:
        if path.id in railway.requests:
            violations += _own_faults(railway, path)
    if violations:
        return violations
    return [
        *_headways(railway, plan.paths),
        *_capacities(railway, plan.paths),
        *_rejected_list(instance, plan),
        *_stated_totals(plan),
        *(violation for path in plan.paths for violation in _stated_of_path(railway, path)),
        *claim_violations(plan, objective(instance, plan), maximised=instance.goal == "profit"),
    ]


def _roster(railway: _Railway, plan: Plan) -> Iterator[Violation]:
    runs = Counter(path.id for path in plan.paths)
    for train, count in runs.items():
        if train not in railway.requests or count > 1:
            yield Violation("unknown", f"{train} was not requested, or runs twice", (train,))
    for request in railway.requests.values():
        if request.fixed and request.id not in runs:
            yield Violation("fixed", f"{request.id} must run", (request.id,))


def requested_stops(request: Request, visits: Sequence[Visit]) -> list[Stop | None]:
    """For each visit, the requested stop that it serves: the next one in order, when the train halts at its knot."""
    served: list[Stop | None] = [request.stops[0]]
    waiting = list(request.stops[1:-1])
    for visit in visits[1:-1]:
        serves = bool(waiting) and waiting[0].knot == visit.knot and visit.stops
        served.append(waiting.pop(0) if serves else None)
    return [*served, request.stops[-1]]


def _timed_events(request: Request, visits: Sequence[Visit]) -> Iterator[tuple[str, str, int, Window]]:
    """The arrivals and departures that have a window, each with its knot and time."""
    for index, (visit, stop) in enumerate(zip(visits, requested_stops(request, visits), strict=True)):
        if stop and stop.arrival and index > 0:
            yield "arrival", visit.knot, visit.arrival, stop.arrival
        if stop and stop.departure and index < len(visits) - 1:
            yield "departure", visit.knot, visit.departure, stop.departure


def _own_faults(railway: _Railway, path: TrainPath) -> Iterator[Violation]:
    route = [railway.tracks[visit.track] for visit in path.visits if visit.track in railway.tracks]
    legs = [(left.knot, reached.knot) for left, reached in pairwise(path.visits)]
    if not legs or path.visits[-1].track or legs != [(track.origin, track.destination) for track in route]:
        yield Violation("route", f"{path.id} has tracks that do not join its knots", (path.id,))
        return
    yield from _route(railway.requests[path.id], path, route)
    yield from _ends(railway, path)
    yield from _drive_times(railway, path, route)
    yield from _windows(railway, path)
    yield from _dwells(railway, path, route)


def _route(request: Request, path: TrainPath, route: Sequence[Track]) -> Iterator[Violation]:
    served = requested_stops(request, path.visits)
    made = [visit.knot for visit, stop in zip(path.visits, served, strict=True) if stop]
    if made != [stop.knot for stop in request.stops]:
        yield Violation("route", f"{path.id} does not make its requested stops in order", (path.id,))
    used = tuple(track.id for track in route)
    if len(set(used)) < len(used) or (request.route and used != request.route):
        yield Violation("route", f"{path.id} uses a track twice, or leaves its route", (path.id,))


def _ends(railway: _Railway, path: TrainPath) -> Iterator[Violation]:
    for visit in (path.visits[0], path.visits[-1]):
        if not visit.stops:
            yield railway.fault("dwell", f"must stop at {visit.knot}", path.id, visit.knot, visit.arrival)
        if visit.departure < visit.arrival:
            yield railway.fault("dwell", f"leaves {visit.knot} before it arrives", path.id, visit.knot, visit.departure)


def _drive_times(railway: _Railway, path: TrainPath, route: Sequence[Track]) -> Iterator[Violation]:
    """Those of the nearest type that has any. A mode that is not listed takes the longest."""
    halts = [True, *(visit.stops for visit in path.visits[1:-1]), True]
    for track, (left, reached), halting in zip(route, pairwise(path.visits), pairwise(halts), strict=True):
        listed = [track.drive_times[name] for name in railway.types[path.id] if name in track.drive_times]
        if not listed or not listed[0]:
            yield railway.fault("drive time", f"cannot run on {track.id}", path.id, track.id, left.departure)
            continue
        needed = listed[0].get(_DRIVE_MODES[halting], max(listed[0].values()))
        if reached.arrival - left.departure != needed:
            cause = f"must take {needed} steps over {track.id}"
            yield railway.fault("drive time", cause, path.id, track.id, left.departure)


def _windows(railway: _Railway, path: TrainPath) -> Iterator[Violation]:
    for event, knot, time, window in _timed_events(railway.requests[path.id], path.visits):
        if not window.earliest <= time <= window.latest:
            yield railway.fault("window", f"has its {event} at {knot} outside its window", path.id, knot, time)


def _reverses(inward: Track, outward: Track) -> bool:
    return inward.destination_side != 0 and inward.destination_side == outward.origin_side


def _dwell_limits(request: Request, visit: Visit, stop: Stop | None) -> tuple[int, float]:
    if not visit.stops:
        return 0, 0
    least = stop.min_dwell if stop else request.other_dwell
    most = stop.max_dwell if stop and stop.max_dwell is not None else math.inf
    if visit.knot in request.no_waiting:
        most = min(most, stop.min_dwell if stop else 0)
    return least, most


def _dwells(railway: _Railway, path: TrainPath, route: Sequence[Track]) -> Iterator[Violation]:
    request = railway.requests[path.id]
    served = requested_stops(request, path.visits)
    for visit, stop, (inward, outward) in zip(path.visits[1:-1], served[1:-1], pairwise(route), strict=True):
        least, most = _dwell_limits(request, visit, stop)
        if _reverses(inward, outward):
            by_type = railway.knots[visit.knot].turnarounds
            turnarounds = [time for name, time in by_type.items() if name in railway.types[path.id]]
            if not turnarounds or not visit.stops:
                yield railway.fault("turnaround", f"cannot reverse at {visit.knot}", path.id, visit.knot, visit.arrival)
            least = max([least, *turnarounds])
        dwell = visit.departure - visit.arrival
        if not least <= dwell <= most:
            cause = f"may not stand {dwell} steps at {visit.knot}"
            yield railway.fault("dwell", cause, path.id, visit.knot, visit.arrival)


def _headways(railway: _Railway, paths: Sequence[TrainPath]) -> Iterator[Violation]:
    """A headway binds the types that it names and all those below them."""
    entries = defaultdict(list)
    for path in paths:
        for visit in path.visits[:-1]:
            entries[visit.track].append(_Entry(visit.departure, path.id))
    for (first_track, second_track), by_types in railway.instance.headways.items():
        longest = max(by_types.values(), default=0)
        close_pairs = (
            (first, second)
            for first in entries[first_track]
            for second in entries[second_track]
            if 0 <= second.time - first.time < longest and (first.train, first_track) != (second.train, second_track)
        )
        for first, second in close_pairs:
            types = ((ahead, behind) for ahead in railway.types[first.train] for behind in railway.types[second.train])
            needed = max(by_types.get(pair, 0) for pair in types)
            gap = second.time - first.time
            if gap < needed:
                message = (
                    f"{second.train} enters {second_track} at {railway.clock(second.time)}, "
                    f"{gap} steps after {first.train} enters {first_track}; {needed} are needed"
                )
                yield railway.violation("headway", message, [first.train, second.train], second_track, second.time)


def _counts(railway: _Railway, capacity: Capacity, stay: _Stay) -> bool:
    use = "platform" if stay.halts else "running"
    return capacity.use in ("all", use) and capacity.train_type in railway.types[stay.train]


def _capacities(railway: _Railway, paths: Sequence[TrainPath]) -> Iterator[Violation]:
    stays = defaultdict(list)
    for path in paths:
        first, *between, last = path.visits
        stays[first.knot].append(_Stay(first.departure, first.departure, True, path.id))
        stays[last.knot].append(_Stay(last.arrival, last.arrival, True, path.id))
        for visit in between:
            stays[visit.knot].append(_Stay(visit.arrival, visit.departure, visit.stops, path.id))
    for knot in railway.knots.values():
        for capacity in knot.capacities:
            counted = [stay for stay in stays[knot.id] if _counts(railway, capacity, stay)]
            for time in sorted({stay.start for stay in counted}):
                present = [stay.train for stay in counted if stay.start <= time <= stay.end]
                if len(present) > capacity.trains:
                    message = f"{knot.id} holds {some(present)} at {railway.clock(time)}; it takes {capacity.trains}"
                    yield railway.violation("capacity", message, present, knot.id, time)


def _rejected_list(instance: Instance, plan: Plan) -> Iterator[Violation]:
    """A plan need not have the list. If it does, it names exactly the requests that do not run."""
    if plan.rejected is None:
        return
    left_out = {request.id for request in instance.requests} - {path.id for path in plan.paths}
    for train in sorted(plan.rejected.keys() - left_out):
        yield Violation("rejected", f"{train} is listed as rejected, but runs or was not requested", (train,))
    for train in sorted(left_out - plan.rejected.keys()):
        yield Violation("rejected", f"{train} does not run, but is not listed as rejected", (train,))


def _stated_totals(plan: Plan) -> Iterator[Violation]:
    if plan.path_count not in (None, len(plan.paths)):
        yield Violation("stated", f"the plan claims {plan.path_count} paths but has {len(plan.paths)}")
    if plan.horizon is not None and plan.paths:
        span = max(path.visits[-1].arrival for path in plan.paths) - min(
            path.visits[0].departure for path in plan.paths
        )
        # TTPLib's own example gives more than its paths need.
        if plan.horizon < span:
            yield Violation("stated", f"the plan claims a horizon of {plan.horizon} steps but takes {span}")


def _stated_of_path(railway: _Railway, path: TrainPath) -> Iterator[Violation]:
    request = railway.requests[path.id]

    def wrong(what: str, stated: object, real: object) -> Violation:
        return Violation("stated", f"{path.id} is given the {what} {stated}, but has {real}", (path.id,))

    if path.number and request.name and path.number != request.name:
        yield wrong("number", path.number, request.name)
    if path.train_type not in ("", request.train_type):
        yield wrong("type", path.train_type, request.train_type)
    if path.visit_count not in (None, len(path.visits)):
        yield wrong("length", path.visit_count, len(path.visits))
    if path.profit is not None:
        profit = request.value - penalty(railway.instance, request, path.visits)
        if not math.isclose(path.profit, profit, rel_tol=1e-12, abs_tol=_PATH_PROFIT_TOLERANCE):
            yield wrong("profit", f"{path.profit:.2f}", f"{profit:.2f}")
    route = [railway.tracks[visit.track] for visit in path.visits if visit.track]
    reversals = [False, *(_reverses(inward, outward) for inward, outward in pairwise(route)), False]
    for visit, reverses in zip(path.visits, reversals, strict=True):
        if visit.reverses not in (None, reverses):
            cause = f"{'reverses' if reverses else 'does not reverse'} at {visit.knot}, against its turnover flag"
            yield railway.fault("stated", cause, path.id, visit.knot, visit.arrival)


def penalty(instance: Instance, request: Request, visits: Sequence[Visit]) -> float:
    total = 0.0
    for _, _, time, window in _timed_events(request, visits):
        if time < window.best:
            total += window.early_slope * (window.best - time)
        else:
            total += window.late_slope * (time - window.best)
    if request.quadratic_weight:
        total += request.quadratic_weight * _mean_squared_delay(instance, request, visits)
    return total


def _mean_squared_delay(instance: Instance, request: Request, visits: Sequence[Visit]) -> float:
    """In minutes, against a train that leaves at the earliest and stands only as long as it has asked to."""
    start = request.stops[0].departure
    assert start
    durations = [reached.arrival - left.departure for left, reached in pairwise(visits)]
    on_time = start.earliest
    total = 0.0
    for visit, stop, duration in zip(visits[1:], requested_stops(request, visits)[1:], durations, strict=True):
        on_time += duration
        minutes_late = (visit.arrival - on_time) * instance.step_seconds / MINUTE
        total += duration * minutes_late**2
        if stop:
            on_time += stop.min_dwell
    return total / sum(durations)


def _penalties(instance: Instance, plan: Plan) -> dict[str, float]:
    """Of the trains that run."""
    requests = {request.id: request for request in instance.requests}
    paths = with_request_ids(instance, plan).paths
    return {path.id: penalty(instance, requests[path.id], path.visits) for path in paths}


def loss(instance: Instance, plan: Plan) -> float:
    """The penalties of the trains that run, and the values of those that do not."""
    penalties = _penalties(instance, plan)
    return math.fsum(penalties.get(request.id, request.value) for request in instance.requests)


def objective(instance: Instance, plan: Plan) -> float:
    if instance.goal == "delay":
        return loss(instance, plan)
    penalties = _penalties(instance, plan)
    return math.fsum(request.value - penalties[request.id] for request in instance.requests if request.id in penalties)


def describe(instance: Instance, plan: Plan) -> dict[str, float]:
    return {
        instance.goal: round(objective(instance, plan), 4),
        "trains": len(plan.paths),
        "rejected": len(instance.requests) - len(plan.paths),
    }
