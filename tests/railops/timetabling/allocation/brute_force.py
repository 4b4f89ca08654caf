"""Tiny synthetic instances with every side rule, and the rules once more, written for these tests alone."""

import random
from collections import Counter
from itertools import combinations, pairwise
from typing import NamedTuple

from railops.timetabling.allocation.instance import Capacity, Instance, Knot, Request, Stop, Track, Window
from railops.timetabling.allocation.plan import Plan, TrainPath, Visit

KINDS = {"fast": ("fast", "any"), "slow": ("slow", "any")}
"""Each type that trains have, and the one above it."""
TYPES = ("any", "fast", "slow")
PRICES = [[1]] * 5 + [[1e9], [0.0001], [1e9, 1], [1e9, 0.0001], [1 / 3]]


def tiny_instance(seed):
    """A third are lines on which every train must run on a given route; the rest are networks."""
    rng = random.Random(seed)
    is_line = rng.random() < 1 / 3
    prices = rng.choice(PRICES)
    tracks = _tracks(rng, is_line)
    start = rng.choice([0, 1436])
    return Instance(
        name="synthetic",
        step_seconds=60,
        parents={"any": None, "fast": "any", "slow": "any"},
        knots=tuple(_knot(rng, name, is_line) for name in "ABCD"),
        tracks=tuple(tracks.values()),
        headways=_headways(rng, tracks),
        requests=tuple(_request(rng, f"T{n}", tracks, is_line, start, prices) for n in range(rng.randint(3, 4))),
        goal=rng.choice(["profit", "delay"]),
    )


def _tracks(rng, is_line):
    """A – B – C – D, and in a network perhaps A – C or B – D, onto which a train may have to reverse."""
    links = [("A", "B", 2, 1), ("B", "C", 2, 1), ("C", "D", 2, 1)]
    if not is_line:
        links += [(*ends, rng.randrange(3), rng.randrange(3)) for ends in ("AC", "BD") if rng.random() < 0.4]
    tracks = {}
    for one, other, one_side, other_side in links:
        times = {"any": {1: rng.randint(1, 3)}}
        if not is_line and rng.random() < 0.3:
            times["any"] = {mode: rng.randint(1, 3) for mode in rng.sample([1, 2, 3, 4], 2)}
        if rng.random() < 0.3:
            times["slow"] = {1: rng.randint(2, 3)}
        if not is_line and rng.random() < 0.05:
            del times["any"]
        tracks[one + other] = Track(one + other, one, other, times, one_side, other_side)
        tracks[other + one] = Track(other + one, other, one, times, other_side, one_side)
    return tracks


def _longest(track):
    return max((time for modes in track.drive_times.values() for time in modes.values()), default=1)


def _headways(rng, tracks):
    headways = {}
    for name, track in tracks.items():
        headways[name, name] = {("any", "any"): rng.randint(1, 3), (rng.choice(TYPES), "fast"): rng.randint(1, 3)}
        if name < name[::-1] and rng.random() < 0.7:  # a single track
            for pair in ((name, name[::-1]), (name[::-1], name)):
                headways[pair] = {("any", "any"): _longest(track)}
    if rng.random() < 0.3:  # a crossing
        headways.setdefault(tuple(rng.sample(list(tracks), 2)), {(rng.choice(TYPES), "any"): rng.randint(1, 2)})
    return headways


def _knot(rng, name, is_line):
    capacities = []
    if rng.random() < 0.6:
        capacities.append(Capacity("all", rng.choice(["any", "any", "slow"]), rng.randint(1, 2)))
    if rng.random() < (0.05 if is_line else 0.25):
        capacities.append(Capacity(rng.choice(["platform", "running"]), rng.choice(TYPES), rng.choice([0, 1, 1])))
    turnarounds = {kind: rng.randint(0, 2) for kind in TYPES if rng.random() < 0.4}
    return Knot(name, capacities=tuple(capacities), turnarounds=turnarounds)


def _request(rng, name, tracks, is_line, start, prices):
    def price(*amounts):
        return rng.choice(amounts) * rng.choice(prices)

    def window(earliest, width):
        best = earliest + rng.choice([0, 0, 0, 1, 2])
        return Window(earliest, earliest + width, best, price(0, 0, 1), price(0, 1, 2))

    knots = rng.choice(["AB", "ABC", "ABC", "BCD", "ABCD"])[:: rng.choice([1, -1])]
    route = tuple(one + other for one, other in pairwise(knots))
    slack = rng.randint(4, 7) if is_line else rng.randint(2, 4)
    time = start + rng.randrange(5)
    stops = [Stop(knots[0], departure=window(time, slack if is_line else rng.randint(0, 3)))]
    for knot, track in zip(knots[1:-1], route, strict=False):
        time += _longest(tracks[track])
        if rng.random() < 0.3:
            least = rng.randint(0, 1)
            arrival, departure = (window(time + rng.randint(-1, 2), 4) if rng.random() < 0.25 else None for _ in "ad")
            stops.append(Stop(knot, arrival, departure, least, rng.choice([None, None, least + 1])))
            time += least
    time += _longest(tracks[route[-1]])
    stops.append(Stop(knots[-1], arrival=window(time - 2, slack + 2)))
    return Request(
        id=name,
        train_type=rng.choice(list(KINDS)),
        stops=tuple(stops),
        value=price(0, 4, 9, 20, 20, 30, -15),
        fixed=is_line or rng.random() < 0.2,
        other_dwell=rng.choice([0] * 9 + [1] if is_line else [0, 0, 2]),
        route=route if is_line or rng.random() < 0.2 else (),
        no_waiting=frozenset(knot for knot in "BC" if rng.random() < 0.15),
        quadratic_weight=price(0, 0, 1) if is_line else 0,
    )


class Call(NamedTuple):
    knot: str
    arrival: int
    departure: int
    stops: bool
    track: str | None


class Option(NamedTuple):
    """One way for a train to run."""

    cost: float
    kinds: tuple[str, ...]
    calls: tuple[Call, ...]
    rooms: tuple
    """A (knot, capacity, time) for each that it takes."""


def _window_cost(window, time):
    """None outside it."""
    if window is None:
        return 0
    if time < window.earliest or time > window.latest:
        return None
    return max(window.early_slope * (window.best - time), window.late_slope * (time - window.best))


def options(instance, request):
    """By their calls, all the ways in which the train could run on an empty railway."""
    kinds = KINDS[request.train_type]
    knots = {knot.id: knot for knot in instance.knots}
    final = request.stops[-1]
    found = {}

    def finish(calls, cost, delays):
        rooms = tuple(
            (call.knot, capacity, time)
            for call in calls
            for capacity in set(knots[call.knot].capacities)
            if capacity.train_type in kinds and capacity.use != ("running" if call.stops else "platform")
            for time in range(call.arrival, call.departure + 1)
        )
        squares = sum(drive * late**2 for drive, late in delays) / sum(drive for drive, _ in delays)
        option = Option(cost + request.quadratic_weight * squares, kinds, calls, rooms)
        is_on_route = request.route in ((), tuple(call.track for call in calls[:-1]))
        if is_on_route and _headways_hold(instance, option, option) and _rooms_suffice([option]):
            found[calls] = option

    def drive(calls, track, due, cost, on_time, delays):
        modes = track.drive_times.get(kinds[0]) or track.drive_times.get(kinds[1])
        for halts in (True, False) if modes else ():
            mode = [(True, True), (True, False), (False, True), (False, False)].index((calls[-1].stops, halts)) + 1
            steps = modes.get(mode) or max(modes.values())
            arrival = calls[-1].departure + steps
            if arrival <= final.arrival.latest:
                late = arrival - (on_time + steps)
                arrive(calls, track, arrival, halts, due, cost, on_time + steps, [*delays, (steps, late)])

    def arrive(calls, inward, arrival, halts, due, cost, on_time, delays):
        here = inward.destination
        if halts and here == final.knot and not due and _window_cost(final.arrival, arrival) is not None:
            last = Call(here, arrival, arrival, True, None)
            finish((*calls, last), cost + _window_cost(final.arrival, arrival), delays)
        serves = halts and due and due[0].knot == here
        stop = due[0] if serves else Stop(here)
        for outward in instance.tracks:
            if outward.origin != here or any(call.track == outward.id for call in calls):
                continue
            least = [stop.min_dwell if serves or not halts else request.other_dwell]
            most = [final.arrival.latest - arrival - 1 if halts else 0]
            if stop.max_dwell is not None:
                most.append(stop.max_dwell)
            if here in request.no_waiting:
                most.append(stop.min_dwell)
            if outward.origin_side and outward.origin_side == inward.destination_side:
                turning = [time for kind, time in knots[here].turnarounds.items() if kind in kinds]
                if not (halts and turning):
                    continue
                least += turning
            for departure in range(arrival + max(least), arrival + min(most) + 1):
                costs = [_window_cost(stop.arrival, arrival), _window_cost(stop.departure, departure)]
                if None not in costs:
                    onward = (*calls, Call(here, arrival, departure, halts, outward.id))
                    drive(
                        onward, outward, due[1:] if serves else due, cost + sum(costs), on_time + stop.min_dwell, delays
                    )

    leaves = request.stops[0].departure
    for time in range(leaves.earliest, leaves.latest + 1):
        for track in instance.tracks:
            if track.origin == request.stops[0].knot:
                first = Call(track.origin, time, time, True, track.id)
                drive((first,), track, request.stops[1:-1], _window_cost(leaves, time), leaves.earliest, [])
    return found


def _headways_hold(instance, ahead, behind):
    for first in ahead.calls[:-1]:
        for second in behind.calls[:-1]:
            if first is second or second.departure < first.departure:
                continue
            for (one, other), needed in instance.headways.get((first.track, second.track), {}).items():
                if one in ahead.kinds and other in behind.kinds and second.departure - first.departure < needed:
                    return False
    return True


def _rooms_suffice(chosen):
    taken = Counter(room for option in chosen for room in option.rooms)
    return all(count <= capacity.trains for (_, capacity, _), count in taken.items())


def _keep_apart(instance, one, other):
    return _headways_hold(instance, one, other) and _headways_hold(instance, other, one)


class Truth:
    def __init__(self, instance):
        self.instance = instance
        self.options = {request.id: options(instance, request) for request in instance.requests}

    def in_the_goals_terms(self, loss, running):
        if self.instance.goal == "delay":
            return loss
        return sum(r.value - running[r.id].cost for r in self.instance.requests if r.id in running)

    def value(self, plan):
        """Its objective; None if it breaks a rule."""
        running = {}
        for path in plan.paths:
            calls = tuple(Call(v.knot, v.arrival, v.departure, v.stops, v.track) for v in path.visits)
            if path.id in running or calls not in self.options.get(path.id, ()):
                return None
            running[path.id] = self.options[path.id][calls]
        left_out = [request for request in self.instance.requests if request.id not in running]
        if any(request.fixed for request in left_out) or not _rooms_suffice(running.values()):
            return None
        if not all(_keep_apart(self.instance, *pair) for pair in combinations(running.values(), 2)):
            return None
        loss = sum(option.cost for option in running.values()) + sum(request.value for request in left_out)
        return self.in_the_goals_terms(loss, running)

    def optimum(self):
        """None if there is no plan."""
        best = [float("inf"), None]

        def extend(running, loss, open_trains):
            """Each open train comes with the options that are left to it, the cheapest first."""
            floors = [
                min(free[0].cost if free else float("inf"), float("inf") if request.fixed else request.value)
                for request, free in open_trains
            ]
            if loss + sum(floors) >= best[0]:
                return
            if not open_trains:
                best[:] = loss, self.in_the_goals_terms(loss, running)
                return
            (request, free), *later = open_trains
            for option in free:
                if loss + option.cost + sum(floors[1:]) < best[0] and _rooms_suffice([*running.values(), option]):
                    left = [(r, [o for o in theirs if _keep_apart(self.instance, o, option)]) for r, theirs in later]
                    extend({**running, request.id: option}, loss + option.cost, left)
            if not request.fixed:
                extend(running, loss + request.value, later)

        trains = [
            (request, sorted(self.options[request.id].values(), key=lambda option: option.cost))
            for request in self.instance.requests
        ]
        extend({}, 0, sorted(trains, key=lambda train: len(train[1])))
        return best[1]

    def random_plan(self, rng):
        """Each train keeps its own rules, with no regard to the others."""
        running = {name: rng.choice(list(ways)) for name, ways in self.options.items() if ways and rng.random() < 0.85}
        return Plan(
            paths=tuple(
                TrainPath(id=name, visits=tuple(Visit(**call._asdict()) for call in calls))
                for name, calls in running.items()
            )
        )


def tolerance(instance, optimum):
    """What floating point loses. A profit is taken from the sum of all values."""
    largest = sum(abs(request.value) for request in instance.requests) + abs(optimum)
    return 2e-6 + 2e-12 * largest
