"""A plan as the jobs that each unit does in a row, in seconds. Nothing here is the product's."""

from collections import namedtuple

DAY = 86400
NEVER = 10**9
Job = namedtuple(
    "Job", "kind origin destination start end duty trip position day slot run", defaults=(0, None, 0, None, None, None)
)
"""A trip, a visit, the start or the end of a dated run, or the rest after a dated run that may end anywhere.

A visit has its calendar `day`. `run` is when the empty run after the job leaves and arrives, if that is given.
"""
Life = namedtuple("Life", "type jobs unit stock", defaults=(None, None))
"""A rotation's jobs end with its first once more. Only a dated run has a `unit`, and a row of the end `stock`."""
Opening = namedtuple("Opening", "station day earliest latest duration slot")


def later(instance, job, periods):
    """In a free night, each duty has a clock of its own."""
    shift = periods * instance.period_days * DAY if instance.night == "cyclic" else 0
    return job._replace(
        start=job.start + shift,
        end=job.end + shift,
        duty=job.duty + periods,
        day=None if job.day is None else job.day + periods * instance.period_days,
        run=job.run and (job.run[0] + shift, job.run[1] + shift),
    )


def trip_job(instance, trip, position):
    start = trip.departure % (instance.period_days * DAY) if instance.night == "cyclic" else trip.departure
    return Job("trip", trip.origin, trip.destination, start, start + trip.arrival - trip.departure, 0, trip, position)


def start_job(unit):
    return Job("start", unit.station, unit.station, unit.ready, unit.ready)


def end_job(instance, row):
    if row is None:
        return Job("rest", None, None, NEVER, NEVER, duty=1)
    stock = instance.end_stock[row]
    time = NEVER if stock.time is None else stock.time
    return Job("end", stock.station, stock.station, time, time)


def openings(instance):
    """Each slot, or each workshop's window on each day of one period."""
    rule = instance.maintenance
    if not rule:
        return []
    found = [Opening(s.station, s.start // DAY, s.start, s.end, s.end - s.start, s) for s in rule.slots]
    for shop in rule.workshops:
        earliest = rule.earliest if shop.earliest is None else shop.earliest
        latest = rule.latest if shop.latest is None else shop.latest
        duration = int(shop.duration_min or rule.duration_min) * 60
        for day in range(days_with_workshops(instance)):
            found.append(Opening(shop.station, day, day * DAY + earliest, day * DAY + latest, duration, None))
    return found


def visit_job(opening, start):
    place = opening.station
    return Job("visit", place, place, start, start + opening.duration, day=opening.day, slot=opening.slot)


def job_of(instance, activity):
    """None for a visit that no workshop offers."""
    if activity.trip is not None:
        trip = next(trip for trip in instance.trips if trip.id == activity.trip)
        return trip_job(instance, trip, activity.position or 0)
    for opening in openings(instance):
        is_open = opening.earliest <= activity.maintenance <= opening.latest - opening.duration
        if is_open and activity.station in (None, opening.station):
            return visit_job(opening, activity.maintenance)
    return None


def life_of(instance, rotation):
    """None if it names what the instance does not have."""
    unit_type = next(unit for unit in instance.unit_types if unit.id == rotation.type)
    unit = next((unit for unit in instance.units if (unit.id, unit.type) == (rotation.unit, rotation.type)), None)
    if instance.units and not (unit and len(rotation.duties) == 1):
        return None
    period = instance.period_days * DAY if instance.night == "cyclic" else 0
    jobs = [start_job(unit)] if unit else []
    runs = {}
    for number, duty in enumerate(rotation.duties):
        for activity in duty.activities:
            if activity.deadhead:
                midnight = (number if jobs else number + len(rotation.duties)) * period
                runs[len(jobs) - 1] = (midnight + activity.deadhead.departure, midnight + activity.deadhead.arrival)
                continue
            job = job_of(instance, activity)
            if job is None:
                return None
            jobs.append(later(instance, job, number))
    for index, run in runs.items():
        jobs[index] = jobs[index]._replace(run=run)
    if unit:
        return Life(unit_type, [*jobs, end_job(instance, rotation.end_stock)], unit, rotation.end_stock)
    if not jobs:
        idle = Job("rest", None, None, 0, 0)
        jobs = [idle]
    return Life(unit_type, [*jobs, later(instance, jobs[0], len(rotation.duties))])


def days_with_workshops(instance):
    """In a dated run, up to the day of the last time that it names."""
    times = [trip.arrival for trip in instance.trips] + [stock.time or 0 for stock in instance.end_stock]
    times += [unit.ready for unit in instance.units]
    return max(instance.period_days, max(times) // DAY + 1 if instance.units else 0)
