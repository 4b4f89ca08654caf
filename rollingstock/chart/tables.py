"""The tables of a circulation. The files keep the trips' ids, and the page shows their train numbers."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from railops.clock import DAY, format_clock
from railops.formats.sheets import Cell, Table
from rollingstock.chart.days import MAINTENANCE, Wear, day_of
from rollingstock.chart.view import PlanView
from rollingstock.instance import by_class


def shown_columns(view: PlanView) -> dict[str, list[str]]:
    """Without the ids, and without the columns that this plan leaves blank."""
    instance = view.instance
    course = ["from", "departure", "to", "arrival", "km"]
    columns = {
        "duties": ["duty", "day", "type", "activity", "number", "line", *course, "position", "next_duty"],
        "formations": ["day", "number", "line", *course, "formation", "duties", "standing"],
        "fleet": ["type", "units", "available", "seats", "km"],
    }
    is_filled = {
        "km": view.has_distances,
        "position": bool(instance.formations),
        "line": any(trip.line for trip in instance.trips),
        "next_duty": not instance.is_dated,
        "standing": instance.allow_standing,
    }
    return {table: [name for name in names if is_filled.get(name, True)] for table, names in columns.items()}


def _day(view: PlanView, day: int) -> list[str]:
    """The cell of the day column, which only a period of several days has."""
    return view.day_names[day : day + 1]


def _day_column(view: PlanView) -> list[str]:
    return ["day"] if view.day_names else []


def _km(view: PlanView, distances: Iterable[float]) -> float | None:
    return round(sum(distances), 1) if view.has_distances else None


def _wear(view: PlanView, wear: Wear | None) -> tuple[Cell, Cell]:
    return (_km(view, [wear.km]), wear.days) if wear and view.instance.maintenance else (None, None)


def fleet_table(view: PlanView) -> Table:
    rows = []
    for unit in view.instance.unit_types:
        rounds = [round_ for round_ in view.units.rounds if round_.unit is unit]
        in_use = sum(round_.rotation.units for round_ in rounds)
        seats = sum(by_class(unit.seats).values()) or None
        rows.append((unit.id, in_use, unit.available, seats, _km(view, map(view.units.km, rounds))))
    return Table("fleet", "Fleet", ("type", "units", "available", "seats", "km"), rows)


def duty_table(view: PlanView) -> Table:
    rows: list[tuple[Cell, ...]] = []
    for day in view.days:
        lead: tuple[Cell, ...] = (day.duty, *_day(view, day.day), day.unit_type, day.rotation, day.next_duty)
        for leg in day.legs:
            trip, number, line = (leg.trip.id, leg.trip.label, leg.trip.line) if leg.trip else (None, None, None)
            course = (leg.origin, format_clock(leg.start), leg.destination, format_clock(leg.end))
            position = None if leg.position is None else leg.position + 1
            rows.append((*lead, leg.kind, trip, *course, number, line, leg.km, position))
        if not day.legs:
            rows.append((*lead, "idle", None, "", "", "", "", None, None, None, None))
    lead_columns = ("duty", *_day_column(view), "type", "rotation", "next_duty", "activity", "trip")
    columns = (*lead_columns, "from", "departure", "to", "arrival", "number", "line", "km", "position")
    return Table("duties", "Duties", columns, rows)


def trip_table(view: PlanView) -> Table:
    worked_by: dict[str, list[tuple[int, str]]] = defaultdict(list)
    listed_on: dict[str, tuple[int, int]] = {}
    for day in view.days:
        for leg in day.legs:
            if leg.trip:
                worked_by[leg.trip.id].append((leg.position or 0, day.duty))
                if view.day_names:
                    listed_on[leg.trip.id] = day.day, leg.start
    rows = []
    for trip in view.instance.trips:
        own_day = day_of(view.instance, trip.departure)
        number, departure = listed_on.get(trip.id, (own_day, trip.departure - own_day * DAY))
        arrival = departure + trip.arrival - trip.departure
        course = (trip.origin, format_clock(departure), trip.destination, format_clock(arrival))
        formation = " + ".join(unit.id for unit in view.units.formations[trip.id])
        duties = " + ".join(duty for _, duty in sorted(worked_by[trip.id], key=lambda unit: unit[0]))
        standing = sum(view.units.missing_seats(trip).values()) if trip.seats else 0
        lead = (trip.id, trip.label, *_day(view, number))
        rows.append((*lead, *course, formation, duties, standing, trip.line, trip.distance_km))
    lead_columns = ("trip", "number", *_day_column(view), "from", "departure", "to", "arrival")
    columns = (*lead_columns, "formation", "duties", "standing", "line", "km")
    return Table("formations", "Trips and their units", columns, rows)


def visit_table(view: PlanView) -> Table:
    rows = []
    for day, leg in sorted(view.legs(MAINTENANCE), key=lambda visit: (visit[0].day, visit[1].start)):
        when = (*_day(view, day.day), format_clock(leg.start), format_clock(leg.end))
        rows.append((day.duty, day.unit_type, view.name(leg.origin), *when, *_wear(view, leg.wear)))
    columns = ("duty", "type", "workshop", *_day_column(view), "start", "end", "km_since_last", "days_since_last")
    return Table("visits", "Workshop visits", columns, rows)


def unit_table(view: PlanView) -> Table:
    """Of a dated run. It also lists the units that the plan leaves where they are."""
    instance = view.instance
    days_of = {days[0].duty: days for days in view.rotations}
    trips = Counter(day.duty for day in view.days for leg in day.legs if leg.trip)
    visits = Counter(day.duty for day, _ in view.legs(MAINTENANCE))
    rows = []
    for unit in instance.units:
        days = days_of.get(unit.id, [])
        before = Wear(unit.km_since_maintenance, unit.days_since_maintenance)
        after = days[-1].wear_after if days else Wear(before.km, before.days + instance.period_days - 1)
        start = (view.name(unit.station), *_wear(view, before))
        end = (view.name(days[-1].destination if days else unit.station), *_wear(view, after))
        work = (trips[unit.id], _km(view, (day.km for day in days)), visits[unit.id])
        rows.append((unit.id, instance.type_of(unit), *start, *work, *end))
    start_columns = ("starts_at", "km_since_visit_at_start", "days_since_visit_at_start")
    end_columns = ("ends_at", "km_since_visit_at_end", "days_since_visit_at_end")
    return Table("units", "Units", ("unit", "type", *start_columns, "trips", "km", "visits", *end_columns), rows)
