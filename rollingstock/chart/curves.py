"""The charts of units in service, of seats against demand, and of units against empty running."""

from collections import defaultdict
from dataclasses import replace

from railops.clock import DAY
from railops.formats.sheets import Table
from railops.records import figure, tidy
from railops.report import Gallery, Lines, Series, Style, palette
from railops.report.parts import BLACK, COLOURS, GREY, RED
from rollingstock.chart.days import day_start
from rollingstock.chart.view import PlanView, counted
from rollingstock.instance import by_class
from rollingstock.itinerary import Itineraries
from rollingstock.trade_off import TradeOff


def _within_the_period(view: PlanView, spans: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """What is still under way when a repeating period ends is under way at its start."""
    if not view.units.cyclic:
        return spans
    period = view.instance.period
    first = day_start(view.instance)
    pieces = []
    for start, end in spans:
        for shift in range((start - first) // period * period, end - first, period):
            pieces.append((max(start - shift, first), min(end - shift, first + period)))
    return pieces


def _up_to(steps: Series, end: int) -> Series:
    if len(steps.x) < 2 or steps.x[-1] < end:
        return steps
    return replace(steps, y=[*steps.y[:-1], steps.y[-2]])


def in_service(view: PlanView) -> Lines:
    from railops.network import load_profile

    on_trips, out = [], []
    for day in view.days:
        midnight = day.day * DAY
        on_trips += [(midnight + leg.start, midnight + leg.end) for leg in day.legs if leg.trip]
        if day.legs:
            out.append((midnight + day.legs[0].start, midnight + day.legs[-1].end))
    series = []
    for name, spans, colour in (("on duty", out, GREY), ("on a trip", on_trips, COLOURS[0])):
        shown = _within_the_period(view, spans)
        times, load = load_profile([span[0] for span in shown], [span[1] for span in shown])
        series.append(Series(name, times.tolist(), load.tolist(), "steps", colour))
    ends = [*series[0].x[:1], *series[0].x[-1:]]
    fleet = sum(round_.rotation.units for round_ in view.units.rounds)
    if view.units.cyclic:  # The curves do not fall to nothing at the end.
        series = [_up_to(line, day_start(view.instance) + view.instance.period) for line in series]
    return Lines("Units in service", [*series, Series("fleet", ends, [fleet] * len(ends), "dashes", BLACK)], "units")


def demand_charts(units: Itineraries) -> list[Lines]:
    trips = units.instance.trips
    charts = []
    for name in dict.fromkeys(name for trip in trips for name, demand in by_class(trip.seats).items() if demand):
        groups: dict[str, list[tuple[int, int, str]]] = defaultdict(list)
        for trip in trips:
            formation = units.formations[trip.id]
            demand = by_class(trip.seats).get(name, 0)
            seats = sum(by_class(unit.seats).get(name, 0) for unit in formation)
            detail = f"{trip.label}\n{' + '.join(unit.id for unit in formation)}: {seats} seats for {demand}"
            group = "too few seats" if seats < demand else counted(len(formation), "unit")
            groups[group].append((demand, seats, detail))
        colours = palette(sorted(groups)) | {"too few seats": Style(RED)}
        most = max(demand for points in groups.values() for demand, _, _ in points)
        series = [Series("seats = demand", [0, most], [0, most], "dashes", GREY)]
        for group, points in sorted(groups.items()):
            demands, offered, details = zip(*points, strict=True)
            series.append(Series(group, demands, offered, "dots", colours[group].colour, details=details))
        charts.append(Lines(name or "Seats", series, "seats offered", unit="seats needed"))
    return charts


def trade_off_gallery(curve: TradeOff, own: tuple[float, float] | None = None) -> Gallery:
    """`own` is the units and the empty running of the report's plan."""
    points = curve.points
    series = []
    for name, proven, colour in (("proven least", True, COLOURS[0]), ("best found", False, COLOURS[1])):
        group = [point for point in points if point.proven == proven]
        details = [f"{point.empty:,.0f} {curve.measure} empty, at a cost of {figure(point.cost)}" for point in group]
        if group:
            units, empty = [point.units for point in group], [point.empty for point in group]
            series.append(Series(name, units, empty, "dots", colour, details=details))
    line = Series("between plans", [point.units for point in points], [point.empty for point in points], "dashes", GREY)
    if own:
        series.append(Series("this plan", [own[0]], [own[1]], "ring", BLACK))
    chart = Lines("Trade-off", [line, *series], f"empty {curve.measure}", unit="units", counts=True)
    note = "Each dot is a checked plan. There may be other plans between them."
    return Gallery("Units against empty running", [chart], note)


def trade_off_table(curve: TradeOff) -> Table:
    rows = [(point.units, tidy(round(point.empty, 1)), tidy(point.cost), point.claim) for point in curve.points]
    return Table("trade_off", "Units against empty running", ("units", f"empty_{curve.measure}", "cost", "claim"), rows)
