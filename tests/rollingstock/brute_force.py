"""The best plan of a tiny instance, by writing out every plan and asking the checker."""

from itertools import combinations_with_replacement, permutations, product

from railops.clock import DAY, seconds
from rollingstock import Plan, check
from rollingstock.instance import Connection, by_class
from rollingstock.itinerary import describe
from rollingstock.plan import Activity, Duty, EmptyRun, Rotation


def formations(instance, trip):
    sizes = range(trip.min_units, trip.max_units + 1)
    allowed = [unit for unit in instance.unit_types if unit.id in (trip.unit_types or [unit.id])]
    for units in (units for size in sizes for units in combinations_with_replacement(allowed, size)):
        if all(sum(by_class(u.seats).get(name, 0) for u in units) >= n for name, n in by_class(trip.seats).items()):
            yield units


def empty_time(instance, origin, destination):
    listed = {
        (run.origin, run.destination): seconds(run.duration_min + (run.reversal_min or 0)) for run in instance.deadheads
    }
    return 0 if origin == destination else listed.get((origin, destination))


def ways(instance, before, after):
    """Each way from one trip to the next: the days between them, and the (day, activity) pairs on the way."""
    cyclic, rule = instance.night == "cyclic", instance.maintenance
    end, start = (
        before.arrival - before.departure // DAY * DAY * cyclic,
        after.departure % DAY if cyclic else after.departure,
    )
    own = [row.turnaround_min for row in instance.turnarounds if row.station == before.destination]
    turn, empty = seconds([*own, instance.turnaround_min][0]), empty_time(instance, before.destination, after.origin)
    if Connection(giver=before.id, taker=after.id, rule="through") in instance.connections and end + turn > start:
        yield max(0, -((start - end) // DAY)), []
    extras = [seconds(instance.coupling.couple_min + instance.coupling.uncouple_min)] if instance.coupling else []
    if empty is not None:
        for days in {max(0, -((start - end - turn - empty - extra) // DAY)) for extra in [0, *extras]}:
            if cyclic or not days:
                yield days, []
            if cyclic and instance.stabling and empty:
                night = end + turn + (instance.stabling.at - end - turn - 1) % DAY + 1
                yield days, [(0, Activity(deadhead=EmptyRun(departure=night)))]
    if rule and None not in (
        legs := (
            empty_time(instance, before.destination, rule.station),
            empty_time(instance, rule.station, after.origin),
        )
    ):
        for visit_days in [(0,), (1,), (0, 1), (2,), (1, 2)] if cyclic else [(0,)]:
            free, visits = end + legs[0], []
            for day in visit_days:
                visits.append((day, Activity(maintenance=max(free - day * DAY, rule.earliest))))
                free = day * DAY + visits[-1][1].maintenance + seconds(rule.duration_min)
            days = max(visit_days[-1], -((start - free - legs[1]) // DAY))
            if all(v.maintenance + seconds(rule.duration_min) <= rule.latest for _, v in visits) and (
                cyclic or not days
            ):
                yield days, visits


def cycles(instance, trips):
    """Every set of rotations that works these trips in a cyclic night."""
    for successor in permutations(range(len(trips))):
        for chosen in product(*(list(ways(instance, trips[i], trips[k])) for i, k in enumerate(successor))):
            rotations, left = [], set(range(len(trips)))
            while left:
                here, day, timed = min(left), 0, []
                while here in left:
                    left.remove(here)
                    timed += [(day, Activity(trip=trips[here].id)), *((day + d, a) for d, a in chosen[here][1])]
                    day, here = day + chosen[here][0], successor[here]
                timed.sort(key=lambda pair: pair[0] < day)
                rotations.append([[activity for d, activity in timed if d % day == k] for k in range(day)])
            yield rotations


def chains(instance, trips):
    """Every set of duties that works these trips, taken in order of departure, in a free night."""
    if not trips:
        yield []
        return
    *earlier, trip = trips
    for duties in chains(instance, earlier):
        yield [*duties, (trip, [Activity(trip=trip.id)])]
        for index, (last, activities) in enumerate(duties):
            for _, between in ways(instance, last, trip):
                longer = [*activities, *(activity for _, activity in between), Activity(trip=trip.id)]
                yield [*duties[:index], (trip, longer), *duties[index + 1 :]]


def free_rotations(instance, trips):
    rule = instance.maintenance
    for duties in chains(instance, sorted(trips, key=lambda trip: trip.departure)):
        if not rule:
            yield [[activities] for _, activities in duties]
            continue
        first, last = (Activity(maintenance=t) for t in (rule.earliest, rule.latest - seconds(rule.duration_min)))
        for dressed in product(*([a, [first, *a], [*a, last]] for _, a in duties)):
            served = [duty for duty in dressed if any(activity.maintenance is not None for activity in duty)]
            others, rotations = [duty for duty in dressed if not any(duty is s for s in served)], []
            if others and rule.every_days == 1:
                continue
            while served or others:
                rotations.append([served.pop() if served else [first], *others[: rule.every_days - 1]])
                others = others[rule.every_days - 1 :]
            yield rotations


def best_figures(instance):
    """The least (cost, empty minutes), or None when no plan is valid."""
    arrange, best = cycles if instance.night == "cyclic" else free_rotations, None
    for chosen in product(*(list(formations(instance, trip)) for trip in instance.trips)):
        options = []
        for unit in instance.unit_types:
            trips = [trip for trip, units in zip(instance.trips, chosen, strict=True) for u in units if u is unit]
            options.append([(unit, rotations) for rotations in arrange(instance, trips)])
        for combination in product(*options):
            if best and sum(unit.cost * sum(map(len, found)) for unit, found in combination) > best[0]:
                continue
            plan = Plan(
                rotations=tuple(
                    Rotation(type=unit.id, duties=tuple(Duty(activities=tuple(duty)) for duty in duties))
                    for unit, rotations in combination
                    for duties in rotations
                )
            )
            if not check(instance, plan):
                figures = describe(instance, plan)
                best = min(filter(None, (best, (figures["cost"], figures["empty_min"]))))
    return best
