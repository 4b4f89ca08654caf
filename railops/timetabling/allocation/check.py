"""The checker. It shares no code with the solvers."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise

from railops.clock import MINUTE, format_clock
from railops.errors import some
from railops.solving import Violation
from railops.timetabling.allocation.instance import Instance, Request, Stop, Window
from railops.timetabling.allocation.plan import Plan, TrainPath, Visit, with_request_ids


def check(instance: Instance, plan: Plan) -> list[Violation]:
    """The rules that the plan breaks; empty when it is valid."""
    plan = with_request_ids(instance, plan)
    requests, violations = {request.id: request for request in instance.requests}, []
    for path in plan.paths:
        if request := requests.pop(path.id, None):
            violations += [
                Violation(rule, f"{path.id} {cause}") for rule, cause in _own_faults(instance, request, path.visits)
            ]
        else:
            violations.append(Violation("unknown", f"{path.id} was not requested, or runs twice"))
    violations += [Violation("fixed", f"{request.id} must run") for request in requests.values() if request.fixed]
    if violations:
        return violations
    violations += [violation for _, violation in clashes(instance, plan.paths)]
    value, sign = objective(instance, plan), -1 if instance.goal == "profit" else 1
    if plan.objective is not None and abs(plan.objective - value) > 1e-4:
        violations.append(Violation("objective", f"the plan claims {plan.objective:g} but comes to {value:g}"))
    if plan.bound is not None and sign * (plan.bound - value) > 1e-4:
        violations.append(Violation("bound", f"the plan's own {value:g} is better than its bound {plan.bound:g}"))
    return violations


def requested_stops(request: Request, visits: Sequence[Visit]) -> list[Stop | None]:
    """For each visit, the requested stop that it serves: the next one in order, when the train halts at its knot."""
    served: list[Stop | None] = [request.stops[0]]
    waiting = list(request.stops[1:-1])
    for visit in visits[1:-1]:
        served.append(waiting.pop(0) if waiting and waiting[0].knot == visit.knot and visit.stops else None)
    return [*served, request.stops[-1]]


def _own_faults(instance: Instance, request: Request, visits: Sequence[Visit]) -> Iterator[tuple[str, str]]:
    tracks = {track.id: track for track in instance.tracks}
    used = [tracks.get(visit.track or "") for visit in visits[:-1]]
    legs = [(track.origin, track.destination) if track else None for track in used]
    if len(visits) < 2 or legs != [(a.knot, b.knot) for a, b in pairwise(visits)]:
        yield "route", "has tracks that do not join its knots"
        return
    route, served = [track for track in used if track], requested_stops(request, visits)
    if [visit.knot for visit, stop in zip(visits, served, strict=True) if stop] != [
        stop.knot for stop in request.stops
    ]:
        yield "route", "does not make its requested stops in order"
    if len({track.id for track in route}) < len(route) or (
        request.route and tuple(t.id for t in route) != request.route
    ):
        yield "route", "uses a track twice, or leaves its route"
    halts = [visit.stops or stop is not None for visit, stop in zip(visits, served, strict=True)]
    for index, track in enumerate(route):
        needed = instance.drive_time(track, request.train_type, halts[index], halts[index + 1])
        if visits[index + 1].arrival - visits[index].departure != needed:
            yield "drive time", f"must take {needed} steps over {track.id}" if needed else f"cannot run on {track.id}"
    for index, (visit, stop) in enumerate(zip(visits, served, strict=True)):
        for name, time, window in _events(index, visits, stop):
            if window and not window.earliest <= time <= window.latest:
                yield "window", f"has its {name} at {visit.knot} outside its window"
        if 0 < index < len(route):
            least, most = (
                (stop.min_dwell, stop.max_dwell) if stop else (request.other_dwell, None) if visit.stops else (0, 0)
            )
            if route[index - 1].destination_side == route[index].origin_side != 0:
                knot = next(knot for knot in instance.knots if knot.id == visit.knot)
                turn = instance.turnaround(knot, request.train_type)
                if turn is None or not halts[index]:
                    yield "turnaround", f"cannot reverse at {visit.knot}"
                least = max(least, turn or 0)
            dwell = visit.departure - visit.arrival
            if (
                dwell < least
                or (most is not None and dwell > most)
                or (visit.knot in request.no_waiting and dwell > (stop.min_dwell if stop else 0))
            ):
                yield "dwell", f"may not stand {dwell} steps at {visit.knot}"


def _events(index: int, visits: Sequence[Visit], stop: Stop | None) -> Iterator[tuple[str, int, Window | None]]:
    if stop and index > 0:
        yield "arrival", visits[index].arrival, stop.arrival
    if stop and index < len(visits) - 1:
        yield "departure", visits[index].departure, stop.departure


def clashes(instance: Instance, paths: Sequence[TrainPath]) -> Iterator[tuple[set[str], Violation]]:
    """Broken headways and capacities, each with the trains concerned."""
    types, headway = {request.id: request.train_type for request in instance.requests}, cache(instance.headway)
    departures, stays = defaultdict(list), defaultdict(list)
    for path in paths:
        for index, visit in enumerate(path.visits):
            last = index == len(path.visits) - 1
            span = (visit.arrival if index else visit.departure, visit.arrival if last else visit.departure)
            stays[visit.knot].append((*span, visit.stops or last or not index, path.id))
            if not last:
                departures[visit.track].append((visit.departure, path.id))

    def clock(time: int) -> str:
        return format_clock(time * instance.step_seconds)

    for (first, second), by_types in instance.headways.items():
        longest = max(by_types.values(), default=0)
        for (time, one), (later, other) in (
            (a, b) for a in departures[first] for b in departures[second] if 0 <= b[0] - a[0] < longest
        ):
            if (one, first) != (other, second) and later - time < (
                needed := headway((first, types[one]), (second, types[other]))
            ):
                cause = (
                    f"{other} enters {second} at {clock(later)}, "
                    f"{later - time} steps after {one} enters {first}; {needed} are needed"
                )
                yield {one, other}, Violation("headway", cause)
    for knot in instance.knots:
        for rule in knot.capacities:
            counted = [
                stay
                for stay in stays[knot.id]
                if rule.use in ("all", "platform" if stay[2] else "running")
                and rule.train_type in instance.lineage(types[stay[3]])
            ]
            for time in sorted({stay[0] for stay in counted}):
                if len(present := [name for start, end, _, name in counted if start <= time <= end]) > rule.trains:
                    yield (
                        set(present),
                        Violation(
                            "capacity", f"{knot.id} holds {some(present)} at {clock(time)}; it takes {rule.trains}"
                        ),
                    )


def penalty(instance: Instance, request: Request, visits: Sequence[Visit]) -> float:
    served, total = requested_stops(request, visits), 0.0
    for index, stop in enumerate(served):
        for _, time, window in _events(index, visits, stop):
            if window:
                total += window.early_slope * max(0, window.best - time) + window.late_slope * max(
                    0, time - window.best
                )
    if request.quadratic_weight and (first := request.stops[0].departure):
        on_time, running = first.earliest, [b.arrival - a.departure for a, b in pairwise(visits)]
        for visit, stop, duration in zip(visits[1:], served[1:], running, strict=True):
            on_time += duration
            late = (visit.arrival - on_time) * instance.step_seconds / MINUTE
            total += request.quadratic_weight * duration / sum(running) * late**2
            on_time += stop.min_dwell if stop else 0
    return total


def loss(instance: Instance, plan: Plan) -> float:
    paths = {path.id: path.visits for path in with_request_ids(instance, plan).paths}
    return sum(
        penalty(instance, request, paths[request.id]) if request.id in paths else request.value
        for request in instance.requests
    )


def objective(instance: Instance, plan: Plan) -> float:
    return instance.total_value() - loss(instance, plan) if instance.goal == "profit" else loss(instance, plan)


def describe(instance: Instance, plan: Plan) -> dict[str, float]:
    return {
        instance.goal: round(objective(instance, plan), 4),
        "trains": len(plan.paths),
        "rejected": len(instance.requests) - len(plan.paths),
    }
