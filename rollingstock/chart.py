"""The rolling-stock section of a report."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from railops.clock import DAY, format_clock
from railops.formats.sheets import Table
from railops.records import figure
from railops.report import Bar, Bars, Figure, Gallery, Lines, Section, Series, Style, paged, palette
from railops.report.parts import BLACK, COLOURS, GREY, RED
from railops.solving import Result
from railops.solving.verdict import gain, verdict
from rollingstock.instance import Instance, Trip, by_class
from rollingstock.itinerary import Handover, Itineraries, Stint
from rollingstock.plan import Plan

_STYLES = {
    "trip": Style(COLOURS[0]),
    "trip, coupled": Style(COLOURS[2]),
    "empty run": Style(COLOURS[1], thickness=0.36),
    "maintenance": Style(COLOURS[3], hatched=True),
}


class Leg(NamedTuple):
    """One activity, on the clock of its own duty."""

    kind: str
    trip: Trip | None
    origin: str
    destination: str
    start: int
    end: int


class DutyView(NamedTuple):
    name: str
    unit: str
    rotation: int
    day: int
    followed_by: str
    legs: list[Leg]


def section(instance: Instance, result: Result[Plan], baseline: float | None = None) -> Section:
    if result.plan is None:
        way_out = " A longer --time-limit may find one." if result.stop_reason == "time limit" else ""
        cause = result.cause or f"none was found ({result.stop_reason}).{way_out}"
        return Section("Rolling stock", alerts=[f"No circulation: {cause}", *result.warnings])
    units = Itineraries(instance, result.plan)
    duties = list(_duties(units, result.plan))
    galleries = [
        Gallery("Duties", _duty_charts(duties), "A row is one unit's day."),
        Gallery("Units in service", [_in_service(duties)]),
        Gallery("Formations against demand", _demand_charts(units), "Each dot is a trip."),
        Gallery("Rotations", _rotation_charts(instance, duties), "One unit, day after day; then it starts again."),
    ]
    tables = [_fleet_table(instance, duties), _duty_table(duties), _trip_table(units, duties)]
    figures = _figures(units, result, baseline)
    return Section("Rolling stock", figures, result.warnings, galleries=galleries, tables=tables)


def _figures(units: Itineraries, result: Result[Plan], baseline: float | None) -> list[Figure]:
    facts = units.figures()
    how_good = verdict(result) + gain(result.objective, baseline, "first in, first out")
    if result.plan and result.plan.minimises == "standing":
        lead = [("Passengers standing", facts["standing"], how_good), ("Units", facts["units"], "")]
    elif facts["cost"] == facts["units"]:
        lead = [("Units", facts["units"], how_good)]
    else:
        lead = [("Units", facts["units"], ""), ("Fleet cost", facts["cost"], how_good)]
    figures = [Figure(label, figure(value), note, headline=True) for label, value, note in lead]
    moves = len([handover for handover in units.handovers if units.empty_seconds(handover)])
    figures.append(
        Figure("Empty running", f"{facts['empty_min']:,.0f} min", f"in {_counted(moves, 'run')}", headline=True)
    )
    if any(len(formation) > 1 for formation in units.formations.values()):
        figures.append(
            Figure("Couplings", figure(facts["couplings"]), f"and {figure(facts['uncouplings'])} uncouplings")
        )
    return figures


def _duties(units: Itineraries, plan: Plan) -> Iterator[DutyView]:
    for number, (rotation, round_) in enumerate(zip(plan.rotations, units.rounds, strict=True), 1):
        legs: list[list[Leg]] = [[] for _ in rotation.duties]
        for handover in round_.handovers:
            if handover.before:
                legs[handover.before.day] += _legs(units, handover.before, handover)
        names = [duty.id or f"{number}.{day}" for day, duty in enumerate(rotation.duties, 1)]
        for day, name in enumerate(names):
            yield DutyView(name, rotation.type, number, day + 1, names[(day + 1) % len(names)], legs[day])


def _legs(units: Itineraries, stint: Stint, handover: Handover) -> Iterator[Leg]:
    """The stint, and the empty run after it."""
    kind = "maintenance"
    if stint.trip:
        kind = "trip, coupled" if len(units.formations[stint.trip.id]) > 1 else "trip"
    midnight = units.midnight(stint.day)
    yield Leg(kind, stint.trip, stint.origin, stint.destination, stint.start - midnight, stint.end - midnight)
    empty = units.empty_seconds(handover)
    if handover.after and empty:
        leaves = (units.empty_departure(stint) or stint.end) - midnight
        yield Leg("empty run", None, stint.destination, handover.after.origin, leaves, leaves + empty)


def _counted(count: int, thing: str) -> str:
    return f"1 {thing}" if count == 1 else f"{count:,} {thing}s"


def _bars(duties: list[DutyView]) -> list[Bar]:
    return [
        Bar(
            row,
            leg.start,
            leg.end,
            leg.kind,
            leg.trip.label if leg.trip else "",
            f"{leg.origin} → {leg.destination}",
        )
        for row, duty in enumerate(duties)
        for leg in duty.legs
    ]


def _duty_charts(duties: list[DutyView]) -> list[Bars]:
    """By type, and in the order that the units go out, which shows the shape of the day."""
    by_type: dict[str, list[DutyView]] = defaultdict(list)
    for duty in duties:
        by_type[duty.unit].append(duty)
    for group in by_type.values():
        group.sort(key=lambda duty: duty.legs[0].start if duty.legs else DAY)
    groups = dict(sorted(by_type.items(), key=lambda item: -len(item[1])))
    if len(groups) > 1 and len(duties) <= 50:
        everyone = [duty._replace(name=f"{duty.unit} {duty.name}") for group in by_type.values() for duty in group]
        groups = {"All types": everyone, **groups}
    charts = (Bars(title, [duty.name for duty in group], _bars(group), _STYLES) for title, group in groups.items())
    return [page for chart in charts for page in paged(chart)]


def _rotation_charts(instance: Instance, duties: list[DutyView]) -> list[Bars]:
    if instance.night == "free" and not instance.maintenance:
        return []
    rotations: dict[int, list[DutyView]] = defaultdict(list)
    for duty in duties:
        rotations[duty.rotation].append(duty)
    charts = (
        Bars(
            f"Rotation {days[0].rotation}: {len(days)} × {days[0].unit}",
            [f"day {duty.day}: {duty.name}" for duty in days],
            _bars(days),
            _STYLES,
        )
        for days in sorted(rotations.values(), key=len, reverse=True)
    )
    return [page for chart in charts for page in paged(chart)]


def _in_service(duties: list[DutyView]) -> Lines:
    from railops.network import load_profile

    on_trips = [(leg.start, leg.end) for duty in duties for leg in duty.legs if leg.trip]
    out = [(duty.legs[0].start, duty.legs[-1].end) for duty in duties if duty.legs]
    series = []
    for name, spans, colour in (("on duty", out, GREY), ("on a trip", on_trips, COLOURS[0])):
        times, load = load_profile([span[0] for span in spans], [span[1] for span in spans])
        series.append(Series(name, times.tolist(), load.tolist(), "steps", colour))
    ends = [*series[0].x[:1], *series[0].x[-1:]]
    return Lines(
        "Units in service",
        [*series, Series("fleet", ends, [len(duties)] * len(ends), "dashes", BLACK)],
        "units",
    )


def _demand_charts(units: Itineraries) -> list[Lines]:
    trips = units.instance.trips
    charts = []
    for name in dict.fromkeys(name for trip in trips for name, demand in by_class(trip.seats).items() if demand):
        groups: dict[str, list[tuple[int, int, str]]] = defaultdict(list)
        for trip in trips:
            formation = units.formations[trip.id]
            demand = by_class(trip.seats).get(name, 0)
            seats = sum(by_class(unit.seats).get(name, 0) for unit in formation)
            detail = f"{trip.label}\n{' + '.join(unit.id for unit in formation)}: {seats} seats for {demand}"
            group = "too few seats" if seats < demand else _counted(len(formation), "unit")
            groups[group].append((demand, seats, detail))
        colours = palette(sorted(groups)) | {"too few seats": Style(RED)}
        most = max(demand for points in groups.values() for demand, _, _ in points)
        series = [Series("seats = demand", [0, most], [0, most], "dashes", GREY)]
        for group, points in sorted(groups.items()):
            demands, offered, details = zip(*points, strict=True)
            series.append(Series(group, demands, offered, "dots", colours[group].colour, details=details))
        charts.append(Lines(name or "Seats", series, "seats offered", unit="seats needed"))
    return charts


def _fleet_table(instance: Instance, duties: list[DutyView]) -> Table:
    rows = [
        (
            unit.id,
            len([duty for duty in duties if duty.unit == unit.id]),
            unit.available,
            sum(by_class(unit.seats).values()) or None,
        )
        for unit in instance.unit_types
    ]
    return Table("fleet", "Fleet", ("type", "units", "available", "seats"), rows)


def _duty_table(duties: list[DutyView]) -> Table:
    columns = (
        "duty",
        "type",
        "rotation",
        "next_duty",
        "activity",
        "trip",
        "from",
        "departure",
        "to",
        "arrival",
    )
    rows = []
    for duty in duties:
        lead = (duty.name, duty.unit, duty.rotation, duty.followed_by)
        rows += [
            (
                *lead,
                leg.kind,
                leg.trip.id if leg.trip else None,
                leg.origin,
                format_clock(leg.start),
                leg.destination,
                format_clock(leg.end),
            )
            for leg in duty.legs
        ] or [(*lead, "idle", None, "", "", "", "")]
    return Table("duties", "Duties", columns, rows)


def _trip_table(units: Itineraries, duties: list[DutyView]) -> Table:
    worked_by: dict[str, list[str]] = defaultdict(list)
    for duty in duties:
        for leg in duty.legs:
            if leg.trip:
                worked_by[leg.trip.id].append(duty.name)
    rows = [
        (
            trip.id,
            trip.name,
            trip.origin,
            format_clock(trip.departure),
            trip.destination,
            format_clock(trip.arrival),
            " + ".join(unit.id for unit in units.formations[trip.id]),
            " + ".join(worked_by[trip.id]),
            sum(units.missing_seats(trip).values()),
        )
        for trip in units.instance.trips
    ]
    columns = ("trip", "number", "from", "departure", "to", "arrival", "formation", "duties", "standing")
    return Table("formations", "Trips and their units", columns, rows)
