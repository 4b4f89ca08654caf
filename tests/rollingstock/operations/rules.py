"""The rules on formations, times, kilometres, periods and dated runs, for the tests to judge plans by."""

import math
from collections import Counter, defaultdict
from itertools import pairwise

from tests.rollingstock import rules as common
from tests.rollingstock.operations.lives import DAY, life_of


def may_run(instance, trip, units):
    """`units` are types, from the front."""
    names = tuple(unit.id for unit in units)
    return (
        common.may_run(instance, trip, units)
        and all(names.count(name) >= least for name, least in (trip.min_of_type or {}).items())
        and all(names.count(name) <= most for name, most in (trip.max_of_type or {}).items())
        and (not instance.formations or not names or names in instance.formations)
    )


def time_for(instance, time, station, unit):
    rows = [row for row in instance.turnarounds if row.station in (None, station) and row.unit_type in (None, unit.id)]
    rows.sort(key=lambda row: (row.station is None, row.unit_type is None))
    given = (getattr(source, time, None) for source in (*rows, instance.coupling, instance))
    return int(next((minutes for minutes in given if minutes is not None), 0)) * 60


def is_break(instance, job, following):
    """Whether the unit is free to be anywhere between the two."""
    return job.kind == "rest" or (instance.night == "free" and job.duty != following.duty)


def deadhead(instance, job, following):
    if is_break(instance, job, following):
        return None
    ends = (job.destination, following.origin)
    return next((run for run in instance.deadheads if (run.origin, run.destination) == ends), None)


def through_row(instance, job, following):
    """The connection by which the unit stays in its train."""
    if not (job.trip and following.trip) or is_break(instance, job, following):
        return None
    wait = following.start - job.end
    if wait < 0 or (instance.night == "cyclic" and wait >= instance.period_days * DAY):
        return None
    key = (job.trip.id, following.trip.id, "through")
    return next((row for row in instance.connections if (row.giver, row.taker, row.rule) == key), None)


def reverses(came_in, goes_out):
    return bool(came_in) and came_in == goes_out


def time_needed(instance, unit, job, following, parts=False, joins=False):
    """Between the two jobs; infinite where there is no way."""
    here, there = job.destination, following.origin
    row = through_row(instance, job, following)
    if row:
        turns_round = row.reverses or reverses(job.trip.arrival_side, following.trip.departure_side)
        return time_for(instance, "reversal_min", here, unit) if turns_round else 0
    run = deadhead(instance, job, following)
    if here != there and not (run and is_short_enough(instance, run)):
        return math.inf
    first_stop, second_stop = 0, (run.reversal_min or 0) * 60 if run else 0
    if job.trip and following.trip:
        first_stop = time_for(instance, "turnaround_min", here, unit)
        if reverses(job.trip.arrival_side, (run or following.trip).departure_side):
            first_stop = max(first_stop, time_for(instance, "reversal_min", here, unit))
        if run and reverses(run.arrival_side, following.trip.departure_side):
            second_stop = max(second_stop, time_for(instance, "reversal_min", there, unit))
    needed = first_stop + second_stop + (run.duration_min * 60 if run else 0)
    if parts and job.trip:
        needed += time_for(instance, "uncouple_min", here, unit)
    if joins and following.trip:
        needed += time_for(instance, "couple_min", there, unit)
    return int(needed)


def is_short_enough(instance, run):
    limits = ((run.duration_min, instance.max_empty_min), (run.distance_km or 0, instance.max_empty_km))
    return all(limit is None or value <= limit for value, limit in limits)


def is_in_time(instance, unit, job, following, parts=False, joins=False):
    if is_break(instance, job, following):
        return job.run is None
    if following.start - job.end < time_needed(instance, unit, job, following, parts, joins):
        return False
    if job.run is None:
        return True
    first, last, running = leaving_times(instance, unit, job, following)
    return first <= job.run[0] <= job.run[1] - running <= last


def leaving_times(instance, unit, job, following):
    """The first and the last time for the empty run, and how long it takes."""
    run = deadhead(instance, job, following)
    if run is None:
        return job.end, following.start, 0
    turns_first = run.reversal_min is not None and job.trip and following.trip
    first = job.end + (time_for(instance, "turnaround_min", job.destination, unit) if turns_first else 0)
    running = int(run.duration_min) * 60
    return first, following.start - running - int(run.reversal_min or 0) * 60, running


def nights(instance, unit, job, following):
    """Each count that finds the unit between the two jobs at a station with limited room."""
    if not instance.stabling:
        return []
    found = []
    if is_break(instance, job, following):
        found = [("evening", job.destination), ("morning", following.origin)]
    elif instance.night == "cyclic":
        first, _, running = leaving_times(instance, unit, job, following)
        leaves = job.run[0] if job.run else first
        for station, since, until in (
            (job.destination, job.end, leaves),
            (following.origin, leaves + running, following.start),
        ):
            counts = range(since + (instance.stabling.at - since) % DAY, until, DAY)
            found += [(count // DAY % instance.period_days, station) for count in counts]
    return [count for count in found if count[1] in instance.stabling.capacity]


def stretches_km(instance, jobs):
    """Before the first visit, between each two, and after the last. The last job's own distance is left out."""
    stretches = [0]
    for job, following in pairwise(jobs):
        legs = (job.trip, deadhead(instance, job, following))
        stretches[-1] += sum(leg.distance_km or 0 for leg in legs if leg)
        if following.kind == "visit":
            stretches.append(0)
    return stretches


def units_used(life):
    if life.unit:
        return int(any(job.trip for job in life.jobs))
    return life.jobs[-1].duty - life.jobs[0].duty


def own_cost(instance, life):
    return life.type.cost * units_used(life) + life.type.cost_per_km * sum(stretches_km(instance, life.jobs))


def is_maintained(instance, life):
    rule = instance.maintenance
    if not rule:
        return True
    every_km, every_days = rule.every_km or math.inf, rule.every_days or math.inf
    stretches = stretches_km(instance, life.jobs)
    if life.unit:
        return is_maintained_in_dated_run(instance, life, stretches, every_km, every_days)
    length = units_used(life) * instance.period_days
    days = {job.day % length for job in life.jobs if job.kind == "visit"}
    if not days or max(stretches[0] + stretches[-1], *stretches) > every_km:
        return False
    return not rule.every_days or common.has_visits_often_enough(days, length, rule.every_days)


def is_maintained_in_dated_run(instance, life, stretches, every_km, every_days):
    """An overdue unit may stand, and may run empty to the workshop before its first trip."""
    jobs = life.jobs[1:-1]
    stock = None if life.stock is None else instance.end_stock[life.stock]
    last_visit = -life.unit.days_since_maintenance
    for job in jobs:
        if job.kind == "visit":
            last_visit = job.day
        elif job.start // DAY - last_visit > every_days:
            return False
    stretches[0] += life.unit.km_since_maintenance
    if stock:
        stretches[-1] += stock.km_left
        last_day = instance.period_days - 1 if stock.time is None else stock.time // DAY
        if last_day + stock.days_left - last_visit > every_days:
            return False
    visits_first = next((index for index, job in enumerate(jobs) if job.trip), len(jobs))
    return not (jobs or stock) or max(stretches[visits_first:]) <= every_km


def parting_and_joining(instance, steps):
    onward, backward = defaultdict(set), defaultdict(set)
    for number, (_, job, following) in enumerate(steps):
        for own, other, ways in ((job, following, onward), (following, job, backward)):
            if own.trip and is_break(instance, job, following):
                ways[own.trip.id].add(None)
            elif own.trip:
                ways[own.trip.id].add((other.trip.id, other.start - own.start) if other.trip else number)
    return [{trip for trip, ways in side.items() if len(ways) > 1} for side in (onward, backward)]


def keeps_ends_and_order(instance, stayed, sizes):
    """`stayed` has, for each through connection, its units' positions before and after."""
    trips = {trip.id: trip for trip in instance.trips}
    rows = [row for row in instance.connections if row.rule == "through"]
    for row in rows:
        joint = [other for other in rows if other.giver == row.giver or other.taker == row.taker]
        givers, takers = {other.giver for other in joint}, {other.taker for other in joint}
        growth = sum(sizes[trip] for trip in takers) - sum(sizes[trip] for trip in givers)
        if (growth > 0 and row.couple == "never") or (growth < 0 and row.uncouple == "never"):
            return False
        moves = dict(stayed[row.giver, row.taker])
        if not (instance.formations and moves):
            continue
        # Each train is spelt from the arriving front: a letter for each unit that stays, and a dot for any other.
        letters = {after: chr(ord("a") + before) for before, after in moves.items()}
        arriving = "".join(letters.get(moves.get(place), ".") for place in range(sizes[row.giver]))
        leaving = "".join(letters.get(place, ".") for place in range(sizes[row.taker]))
        if row.reverses or reverses(trips[row.giver].arrival_side, trips[row.taker].departure_side):
            leaving = leaving[::-1]
        portion = arriving.replace(".", "")
        if portion not in arriving or portion not in leaving:
            return False
        if len(takers) > 1 and row.uncouple in ("front", "rear") and row.uncouple not in ends_of(portion, arriving):
            return False
        if len(givers) > 1 and row.couple in ("front", "rear") and row.couple not in ends_of(portion, leaving):
            return False
        if len(joint) == 1 and growth:
            longer, end = (leaving, row.couple) if growth > 0 else (arriving, row.uncouple)
            changed = ends_of("." * abs(growth), longer)
            if not changed or end not in ("either", *changed):
                return False
    return True


def ends_of(part, train):
    return [end for end, is_there in (("front", train.startswith(part)), ("rear", train.endswith(part))) if is_there]


def has_its_trains(instance, lives):
    on_trip = defaultdict(list)
    for life in lives:
        for job in life.jobs[:-1]:
            if job.trip:
                on_trip[job.trip.id].append((job.position, life.type))
    for trip in instance.trips:
        train = sorted(on_trip[trip.id], key=lambda unit: unit[0])
        if instance.formations and [position for position, _ in train] != list(range(len(train))):
            return False
        if not may_run(instance, trip, [unit for _, unit in train]):
            return False
    return True


def has_its_stock(instance, lives):
    names = [life.unit.id for life in lives if life.unit]
    for row, stock in enumerate(instance.end_stock):
        sent = [life.type.id for life in lives if life.stock == row]
        if len(sent) != stock.units or (stock.type and set(sent) - {stock.type}):
            return False
    return len(names) == len(set(names))


def steps_of(lives):
    return [(life.type, job, following) for life in lives for job, following in pairwise(life.jobs)]


def fit_together(instance, lives):
    """The rules that further units cannot mend: the fleet, the slots, the times, the bans and the room at night."""
    for unit in instance.unit_types:
        used = sum(units_used(life) for life in lives if life.type is unit)
        if unit.available is not None and used > unit.available:
            return False
    steps = steps_of(lives)
    if any(units > slot.capacity for slot, units in Counter(job.slot for _, job, _ in steps if job.slot).items()):
        return False
    parting, joining = parting_and_joining(instance, steps)
    if not common.keeps_bans(instance, parting, joining):
        return False
    for unit, job, following in steps:
        parts, joins = job.trip and job.trip.id in parting, following.trip and following.trip.id in joining
        if not is_in_time(instance, unit, job, following, parts, joins):
            return False
    counts = (count for step in steps if step[1].kind != "rest" for count in nights(instance, *step))
    return common.has_room(instance, Counter(counts))


def keeps_connections(instance, lives):
    steps = steps_of(lives)
    made, stayed = set(), defaultdict(list)
    for _, job, following in steps:
        if job.trip and following.trip and not is_break(instance, job, following):
            made.add((job.trip.id, following.trip.id))
        if through_row(instance, job, following):
            stayed[job.trip.id, following.trip.id].append((job.position, following.position))
    sizes = Counter(job.trip.id for _, job, _ in steps if job.trip)
    numbers = Counter({pair: len(units) for pair, units in stayed.items()})
    return common.keeps_connections(instance, made, numbers, sizes) and keeps_ends_and_order(instance, stayed, sizes)


def coupling_cost(instance, lives):
    _, joining = parting_and_joining(instance, steps_of(lives))
    return instance.coupling.cost * len(joining) if instance.coupling else 0


def judge(instance, plan):
    """The cost, or None if the plan breaks a rule. An empty run is listed with both its times, or not at all."""
    lives = [life_of(instance, rotation) for rotation in plan.rotations]
    if None in lives or not (has_its_trains(instance, lives) and has_its_stock(instance, lives)):
        return None
    if not all(is_maintained(instance, life) for life in lives):
        return None
    if not (fit_together(instance, lives) and keeps_connections(instance, lives)):
        return None
    return coupling_cost(instance, lives) + sum(own_cost(instance, life) for life in lives)
