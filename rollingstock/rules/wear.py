"""When the workshop takes units, and how long and how far they go between visits."""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise, takewhile

from railops.clock import DAY, format_clock
from railops.errors import Violation
from rollingstock.instance import Instance, Maintenance
from rollingstock.itinerary import Itineraries, Round, Stint

_KM_TOLERANCE = 1e-6


def visits(instance: Instance, units: Itineraries) -> Iterator[Violation]:
    maintenance = instance.maintenance
    if not maintenance:
        return
    taken: Counter[tuple[str, int]] = Counter()
    for number, round_ in enumerate(units.rounds, 1):
        for visit in _visits_of(round_):
            start = visit.start - units.midnight(visit.day)
            taken[visit.origin, start] += 1
            if _day_in_period(instance, maintenance, visit.origin, start) is None:
                message = f"{_name(round_, number)}: the visit at {format_clock(start)} is outside the window"
                yield Violation("maintenance", message, place=visit.origin, time=start)
    for slot in maintenance.slots:
        if taken[slot.station, slot.start] > slot.capacity:
            message = (
                f"the slot at {slot.station} from {format_clock(slot.start)} has "
                f"{taken[slot.station, slot.start]} units; it takes {slot.capacity}"
            )
            yield Violation("maintenance", message, place=slot.station, time=slot.start)


def _visits_of(round_: Round) -> list[Stint]:
    return [stint for duty in round_.duties for stint in duty if not stint.trip]


def _name(round_: Round, number: int) -> str:
    return f"unit {round_.rotation.unit}" if round_.rotation.unit else f"rotation {number} (type {round_.unit.id})"


def _day_in_period(instance: Instance, maintenance: Maintenance, station: str, start: int) -> int | None:
    """That on which the visit's slot starts, or its window opens. None if no window holds it."""
    if maintenance.slots:
        return start // DAY
    window = next(window for window in maintenance.windows() if window.station == station)
    days = instance.workshop_days
    day = (start - window.earliest) // DAY if days > 1 else 0
    is_inside = window.earliest <= start and start + window.duration - day * DAY <= window.latest
    return day if is_inside and day < days else None


def _calendar_day(units: Itineraries, maintenance: Maintenance, visit: Stint) -> int:
    """From the rotation's first."""
    instance = units.instance
    start = visit.start - units.midnight(visit.day)
    return visit.day * instance.period_days + (_day_in_period(instance, maintenance, visit.origin, start) or 0)


def intervals(instance: Instance, units: Itineraries) -> Iterator[Violation]:
    maintenance = instance.maintenance
    if not maintenance:
        return
    faults = _faults_of_dated_run if instance.is_dated else _faults_of_rotation
    for number, round_ in enumerate(units.rounds, 1):
        for cause in faults(units, maintenance, round_) if round_.duties else ():
            trips = tuple(stint.trip.id for duty in round_.duties for stint in duty if stint.trip)
            yield Violation("maintenance", f"{_name(round_, number)} {cause}", trips, maintenance.station)


def _stretches_km(units: Itineraries, round_: Round) -> list[float]:
    """Before the first visit, between each two, and after the last."""
    stretches = [0.0]
    for handover in round_.handovers:
        stretches[-1] += (handover.before.km if handover.before else 0) + units.empty_km(handover)
        if handover.after and handover.after.kind == "maintenance":
            stretches.append(0)
    return stretches


def _too_far(maintenance: Maintenance, stretches: list[float]) -> Iterator[str]:
    if maintenance.every_km and max(stretches) > maintenance.every_km + _KM_TOLERANCE:
        yield f"goes {max(stretches):,.1f} km without maintenance; the limit is {maintenance.every_km:,g}"


def _faults_of_rotation(units: Itineraries, maintenance: Maintenance, round_: Round) -> Iterator[str]:
    days = sorted(_calendar_day(units, maintenance, visit) for visit in _visits_of(round_))
    if not days:
        yield "never has maintenance"
        return
    length = len(round_.duties) * units.instance.period_days
    longest = max(later - day for day, later in pairwise([*days, days[0] + length]))
    if maintenance.every_days and longest > maintenance.every_days:
        yield f"goes more than {maintenance.every_days} days without maintenance"
    first, *between, last = _stretches_km(units, round_)
    yield from _too_far(maintenance, [first + last, *between])


def _faults_of_dated_run(units: Itineraries, maintenance: Maintenance, round_: Round) -> Iterator[str]:
    """A unit that is overdue may still stand. One that has not worked yet may also run empty to the workshop."""
    instance = units.instance
    unit = next(unit for unit in instance.units if unit.id == round_.rotation.unit)
    stock = None if round_.rotation.end_stock is None else instance.end_stock[round_.rotation.end_stock]
    every_days = maintenance.every_days or math.inf

    last_visit = -unit.days_since_maintenance
    for stint in round_.duties[0]:
        if not stint.trip:
            last_visit = _calendar_day(units, maintenance, stint)
        elif stint.start // DAY - last_visit > every_days:
            yield f"works {stint.label} more than {every_days} days after its last maintenance"
            break
    if stock:
        last_day = instance.period_days - 1 if stock.time is None else stock.time // DAY
        if last_day + stock.days_left - last_visit > every_days:
            state = f"with fewer than {stock.days_left} days left before" if stock.days_left else "overdue for"
            yield f"ends at {stock.station} {state} its next maintenance"

    stretches = _stretches_km(units, round_)
    stretches[0] += unit.km_since_maintenance
    stretches[-1] += stock.km_left if stock else 0
    visits_before_work = len(list(takewhile(lambda stint: not stint.trip, round_.duties[0])))
    if round_.duties[0] or stock:
        yield from _too_far(maintenance, stretches[visits_before_work:])
