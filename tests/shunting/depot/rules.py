"""The depot's rules by brute force, written apart from the checker and the solvers."""

from collections import namedtuple
from itertools import pairwise, permutations, product
from math import inf

Unit = namedtuple("Unit", "number train position type length time ready needs names stands_on")
Place = namedtuple("Place", "number train position")
Route = namedtuple("Route", "track enters leaves move")
Move = namedtuple("Move", "time leaves track enters")


def units_of(instance):
    times = [train.time for train in (*instance.arrivals, *instance.departures)]
    units = []
    for train in (*instance.standing, *instance.arrivals):
        for position, type_id in enumerate(train.units):
            unit_type = next(unit_type for unit_type in instance.unit_types if unit_type.id == type_id)
            name = train.unit_ids[position] if train.unit_ids else None
            facts = next((unit for unit in instance.units if unit.id == name), None)
            needs, stay, time = set(), 0, min(times, default=3600) - 3600
            if train in instance.arrivals:
                needs, time = {*unit_type.needs, *train.needs}, train.time
                stay = instance.min_stay_min if train.min_stay_min is None else train.min_stay_min
            if facts:
                needs |= set(facts.needs)
                stay = stay if facts.min_stay_min is None else facts.min_stay_min
            names = {"any", train.id, name, *(facts.groups if facts else ())}
            rest = time, time + 60 * stay, needs, names, getattr(train, "track", None)
            units.append(Unit(len(units), train.id, position, type_id, unit_type.length_m, *rest))
    return units


def matchings(instance):
    """Each as a list, by unit, of its place or None."""
    units = units_of(instance)
    slots = [(train, position) for train in instance.departures for position in range(len(train.units))]
    places = [Place(number, *slot) for number, slot in enumerate(slots)]
    for chosen in permutations(units, len(places)):
        if all(map(_suits, chosen, places)):
            by_number = {unit.number: place for unit, place in zip(chosen, places, strict=True)}
            yield [by_number.get(unit.number) for unit in units]


def _suits(unit, place):
    train = place.train
    wanted = train.wants[place.position] if train.wants else "any"
    return unit.type == train.units[place.position] and unit.ready <= train.time and wanted in unit.names


def routes(instance, unit, place):
    """Every way to park it in an empty depot."""
    leaves = place.train.time if place else inf
    minutes = {service.id: service.duration_min for service in instance.services}

    def is_served(needs, track, seconds):
        return needs <= set(track.services) and 60 * sum(minutes[need] for need in needs) <= seconds

    def ends(track):
        return "AB" if track.open == "both" else track.open

    if leaves <= unit.time and not unit.stands_on:
        return
    last = max((train.time for train in (*instance.arrivals, *instance.departures)), default=3600)
    for track in instance.tracks:
        if unit.stands_on not in (None, track.id):
            continue
        ways_in = [None] if unit.stands_on else ends(track)
        if is_served(unit.needs, track, leaves - unit.time):
            for enters, out in product(ways_in, ends(track) if place else [None]):
                yield Route(track.id, enters, out, None)
        if not instance.move_min:
            continue
        for second, time in product(instance.tracks, range(0, last + 1, round(60 * instance.move_every_min))):
            left = leaves - time - 60 * instance.move_min
            shares = [set(order[:cut]) for order in permutations(unit.needs) for cut in range(len(order) + 1)]
            served = (is_served(a, track, time - unit.time) and is_served(unit.needs - a, second, left) for a in shares)
            if second is not track and time > unit.time and any(served):
                ways_out = ends(second) if place else [None]
                for enters, off, on, out in product(ways_in, ends(track), ends(second), ways_out):
                    yield Route(track.id, enters, out, Move(time, off, second.id, on))


def tracks_cope(instance, parked):
    """`parked` has a unit, its place and its route for each unit that is on a track."""
    events = []
    for copy, (unit, place, route) in product(range(5 if instance.period_min else 1), parked):
        shift, who = 60 * copy * (instance.period_min or 0), (unit.number, copy, unit.length)
        events.append(
            (unit.time + shift, 0 if unit.stands_on else 4, unit.number, who, route.track, route.enters or "B")
        )
        if route.move:
            events.append((route.move.time + shift, 2, unit.number, who, route.track, route.move.leaves))
            events.append((route.move.time + shift, 3, unit.number, who, route.move.track, route.move.enters))
        if place:
            events.append((place.train.time + shift, 1, place.number, who, (route.move or route).track, route.leaves))
    lines = {track.id: [] for track in instance.tracks}
    room = {track.id: track.length_m for track in instance.tracks}
    waiting = []
    for _, kind, _, who, track, end in sorted(events):
        if kind in (1, 2):
            waiting.append((who, track, end))
            while ready := [entry for entry in waiting if lines[entry[1]][0 if entry[2] == "A" else -1] == entry[0]]:
                waiting.remove(ready[0])
                lines[ready[0][1]].remove(ready[0][0])
        if waiting and kind != 2:
            return False
        if kind not in (1, 2):
            lines[track].insert(0 if end == "A" else len(lines[track]), who)
            if sum(length for *_, length in lines[track]) > room[track] + 1e-6:
                return False
    return not waiting


def joints(instance, units, matching, chosen):
    count = sum(len(train.units) - 1 for train in (*instance.standing, *instance.arrivals, *instance.departures))
    for a, b in pairwise(units):
        one, other = matching[a.number], matching[b.number]
        if a.train == b.train and chosen[a.number] == chosen[b.number]:
            if one is None and other is None:
                count -= 1
            elif one and other and one.train is other.train and abs(one.position - other.position) == 1:
                count -= 2
    return count


def optimum(instance):
    """The unparked units, moves, and splits and couplings of a best plan; None if there is no plan."""
    units, best = units_of(instance), (inf,)

    def extend(matching, options, chosen):
        nonlocal best
        so_far = chosen.count(None), sum(bool(route and route.move) for route in chosen)
        if (*so_far, 0) >= best:
            return
        if not tracks_cope(instance, [entry for entry in zip(units, matching, chosen, strict=False) if entry[2]]):
            return
        if len(chosen) == len(units):
            best = min(best, (*so_far, joints(instance, units, matching, chosen)))
            return
        for route in options[len(chosen)]:
            extend(matching, options, [*chosen, route])

    for matching in matchings(instance):
        ways = [routes(instance, unit, place) for unit, place in zip(units, matching, strict=True)]
        extend(matching, [[*sorted(own, key=lambda route: bool(route.move)), None] for own in ways], [])
    return best if len(best) > 1 else None
