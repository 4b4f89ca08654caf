"""The rules as the documentation states them, for the tests to judge plans by. Nothing here is the product's."""

from collections import Counter, defaultdict, namedtuple
from itertools import pairwise

DAY = 86400
Job = namedtuple("Job", "trip origin destination start end run")
"""`trip` is None for a visit. `run` is the empty run listed after it, with its times on the job's clock."""
Link = namedtuple("Link", "giver taker shift")
"""One unit's way from a trip to its next. A trip is None at a duty's free end; a visit on the way is any other object."""


def classes(seats):
    return seats if isinstance(seats, dict) else {"": seats}


def standing_on(trip, units):
    return sum(
        max(0, demand - sum(classes(unit.seats).get(name, 0) for unit in units))
        for name, demand in classes(trip.seats).items()
    )


def may_run(instance, trip, units):
    return (
        trip.min_units <= len(units) <= trip.max_units
        and all(trip.unit_types is None or unit.id in trip.unit_types for unit in units)
        and (trip.max_cars is None or sum(unit.cars for unit in units) <= trip.max_cars)
        and len({unit.family for unit in units}) <= 1
        and (instance.allow_standing or not standing_on(trip, units))
    )


def turnaround_min(instance, station):
    return next((row.turnaround_min for row in instance.turnarounds if row.station == station), instance.turnaround_min)


def deadhead_min(instance, origin, destination):
    """Running and reversal, which may be None; or None where there is no way."""
    if origin == destination:
        return 0, None
    rows = (row for row in instance.deadheads if (row.origin, row.destination) == (origin, destination))
    return next(((row.duration_min, row.reversal_min) for row in rows), None)


def pairs(instance, rule):
    return [(row.giver, row.taker) for row in instance.connections if row.rule == rule]


def parting_and_joining(links):
    """The trips whose units go different ways, and those whose units come different ways."""
    onward, backward = defaultdict(set), defaultdict(set)
    for link in links:
        onward[link.giver].add((link.taker, link.shift))
        backward[link.taker].add((link.giver, link.shift))
    return [{trip for trip, ways in side.items() if trip and len(ways) > 1} for side in (onward, backward)]


def keeps_bans(instance, parting, joining):
    banned = instance.coupling.banned_at if instance.coupling else ()
    return not any(
        (trip.id in parting and trip.destination in banned) or (trip.id in joining and trip.origin in banned)
        for trip in instance.trips
    )


def keeps_connections(instance, made, stayed, units_on):
    """`made` holds the pairs of trips that a unit works in a row, and `stayed` counts those in a through train."""
    if any(pair not in made for pair in pairs(instance, "required")):
        return False
    if any(pair in made for pair in pairs(instance, "forbidden")):
        return False
    through = pairs(instance, "through")
    for pair in through:
        joint = {pair}
        for _ in through:
            joint |= {(g, t) for g, t in through if any(g == giver or t == taker for giver, taker in joint)}
        arriving = sum(units_on[giver] for giver in {giver for giver, _ in joint})
        leaving = sum(units_on[taker] for taker in {taker for _, taker in joint})
        if sum(stayed[member] for member in joint) != min(arriving, leaving):
            return False
        if (units_on[pair[0]] or units_on[pair[1]]) and not stayed[pair]:
            return False
    return True


def has_visits_often_enough(days_with_visit, length, every_days):
    return all(any((first + day) % length in days_with_visit for day in range(every_days)) for first in range(length))


def has_room(instance, counted):
    """`counted` has the units by count and station."""
    capacity = instance.stabling.capacity if instance.stabling else {}
    return all(units <= capacity.get(station, units) for (_, station), units in counted.items())


def jobs_of(instance, duty, midnight):
    trips = {trip.id: trip for trip in instance.trips}
    jobs = []
    for activity in duty.activities:
        if activity.trip is not None:
            trip = trips[activity.trip]
            start = midnight + (trip.departure % DAY if instance.night == "cyclic" else trip.departure)
            jobs.append(Job(trip.id, trip.origin, trip.destination, start, start + trip.arrival - trip.departure, None))
        elif activity.maintenance is not None:
            station, start = instance.maintenance.station, midnight + activity.maintenance
            jobs.append(Job(None, station, station, start, start + instance.maintenance.duration_min * 60, None))
        else:
            run = activity.deadhead
            jobs[-1] = jobs[-1]._replace(
                run=(run.origin, run.destination, midnight + run.departure, midnight + run.arrival)
            )
    return jobs


def successions(instance, rotation):
    """Each job with the next, and with None at the ends of a free night's duties."""
    if instance.night == "free":
        duties = [jobs_of(instance, duty, 0) for duty in rotation.duties]
        return [pair for jobs in duties if jobs for pair in pairwise([None, *jobs, None])]
    days = enumerate(rotation.duties * 2)
    twice = [job for day, duty in days for job in jobs_of(instance, duty, day * DAY)]
    return list(pairwise(twice))[: len(twice) // 2]


def keeps_maintenance(instance, rotation):
    rule = instance.maintenance
    starts = [
        (day, activity.maintenance)
        for day, duty in enumerate(rotation.duties)
        for activity in duty.activities
        if activity.maintenance is not None
    ]
    in_window = all(rule.earliest <= start <= rule.latest - rule.duration_min * 60 for _, start in starts)
    return in_window and has_visits_often_enough({day for day, _ in starts}, len(rotation.duties), rule.every_days)


def leaving_time(instance, job, following, stays, coupling_min):
    """When the unit leaves the station where the job ends; None if it cannot be in time as the plan says."""
    way = deadhead_min(instance, job.destination, following.origin)
    if way is None:
        return None
    running, reversal = way[0] * 60, (way[1] or 0) * 60
    turn = turnaround_min(instance, job.destination) * 60 if job.trip and following.trip and not stays else 0
    if following.start - job.end < turn + running + reversal + (0 if stays else coupling_min * 60):
        return None
    soonest = job.end if way[1] is None else job.end + turn
    if job.run is None:
        return soonest
    origin, destination, leaves, arrives = job.run
    in_time = soonest <= leaves and leaves + running <= arrives <= following.start - reversal
    return leaves if in_time and (origin, destination) == (job.destination, following.origin) else None


def judge(instance, plan):
    """The passengers standing, the cost and the empty minutes; or None if the plan breaks a rule.

    Each empty run must be listed with all its fields, in the duty of the job before it.
    """
    types = {unit.id: unit for unit in instance.unit_types}
    formations, fleet, steps = defaultdict(list), Counter(), []
    for rotation in plan.rotations:
        if instance.maintenance and not keeps_maintenance(instance, rotation):
            return None
        fleet[rotation.type] += len(rotation.duties)
        for job, following in successions(instance, rotation):
            steps.append((job, following))
            if job and job.trip:
                formations[job.trip].append(types[rotation.type])
    if any(types[name].available is not None and units > types[name].available for name, units in fleet.items()):
        return None
    if not all(may_run(instance, trip, formations[trip.id]) for trip in instance.trips):
        return None

    links = [
        Link(*(job and (job.trip or object()) for job in step), step[1].start - step[0].end if all(step) else None)
        for step in steps
    ]
    parting, joining = parting_and_joining(links)
    stayed, counted, empty_min = Counter(), Counter(), 0
    for (job, following), link in zip(steps, links, strict=True):
        if not job or not following:
            counted[("evening", job.destination) if job else ("morning", following.origin)] += 1
            continue
        stays = link[:2] in pairs(instance, "through") and (instance.night == "free" or link.shift < DAY)
        stayed[link[:2]] += stays
        rule = instance.coupling
        coupling_min = (
            rule.uncouple_min * (job.trip in parting) + rule.couple_min * (following.trip in joining) if rule else 0
        )
        leaves = leaving_time(instance, job, following, stays, coupling_min)
        if leaves is None:
            return None
        running_min = deadhead_min(instance, job.destination, following.origin)[0]
        empty_min += running_min
        if instance.stabling and instance.night == "cyclic":
            for count in range(instance.stabling.at % DAY, int(following.start), DAY):
                counted["night", job.destination] += job.end <= count < leaves
                counted["night", following.origin] += leaves + running_min * 60 <= count
    units_on = {trip.id: len(formations[trip.id]) for trip in instance.trips}
    if not (
        keeps_bans(instance, parting, joining)
        and keeps_connections(instance, {link[:2] for link in links}, stayed, units_on)
        and has_room(instance, counted)
    ):
        return None
    standing = sum(standing_on(trip, formations[trip.id]) for trip in instance.trips)
    return standing, sum(types[name].cost * units for name, units in fleet.items()), empty_min
