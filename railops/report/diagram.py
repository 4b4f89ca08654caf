"""Time–distance diagrams of a macroscopic timetable."""

from collections.abc import Mapping, Sequence
from itertools import accumulate, pairwise

from railops.report.days import day_names
from railops.report.parts import Gallery, Lines, Series, Style, palette
from railops.timetable import Run, Timetable

_MOST_CORRIDORS = 12
_MOST_POINTS = 50_000
_MOST_POINTS_IN_A_PERIOD = 150_000
"""Each route is drawn once for each day."""


def time_distance(timetable: Timetable) -> Gallery:
    """One for each of the routes that cover most of the traffic. Stations are as far apart as the fastest run takes."""
    fastest = _fastest_legs(timetable.runs)
    route_of = {run.id: run.route for run in timetable.runs}
    routes = set(route_of.values())
    legs_of = {route: set(map(frozenset, pairwise(route))) for route in sorted(routes) if len(set(route)) == len(route)}
    uncovered = set(fastest)
    charts: list[Lines] = []
    days = day_names(timetable.period_days, timetable.date)
    labels = timetable.station_labels()
    most_points = _MOST_POINTS_IN_A_PERIOD if days else _MOST_POINTS
    points = corridors = 0
    while legs_of and uncovered and corridors < _MOST_CORRIDORS and points < most_points:
        route = max(legs_of, key=lambda route: len(legs_of[route] & uncovered))
        del legs_of[route]
        stations = set(route)
        if legs := {leg for leg in uncovered if leg <= stations}:  # an express's legs skip stations
            corridors += 1
            durations = (fastest[frozenset(leg)] for leg in pairwise(route))
            height = dict(zip(route, accumulate(durations, initial=0), strict=True))
            ticks: dict[float, str] = {height[station]: labels[station] for station in route}
            title = f"{labels[route[0]]} – {labels[route[-1]]}"
            touching = {other for other in routes if sum(map(stations.__contains__, other)) > 1}
            along = [run for run in timetable.runs if route_of[run.id] in touching]
            colours = palette(map(_group, along))
            for day in range(timetable.period_days):
                series = _paths([run for run in along if not days or run.day == day], height, labels, colours)
                if series:
                    charts.append(Lines(f"{title}, {days[day]}" if days else title, series, y_ticks=ticks))
                points += sum(len(path.x) for path in series)
        uncovered -= legs
    return Gallery("Time–distance diagram", charts, "Only the longest routes are drawn." * bool(uncovered), days)


def _fastest_legs(runs: Sequence[Run]) -> dict[frozenset[str], int]:
    """In seconds, whichever way."""
    one_way: dict[tuple[str, str], int] = {}
    for run in runs:
        for left, reached in pairwise(run.calls):
            leg = left.station, reached.station
            duration = reached.arrival - left.departure
            if duration <= one_way.get(leg, duration):
                one_way[leg] = duration
    return {
        frozenset(leg): max(1, min(duration, one_way.get(leg[::-1], duration))) for leg, duration in one_way.items()
    }


def _group(run: Run) -> str:
    return "empty" if run.kind == "empty" else run.line or run.kind


def _paths(
    runs: Sequence[Run], height: Mapping[str, int], labels: Mapping[str, str], colours: Mapping[str, Style]
) -> list[Series]:
    series = []
    for run in runs:
        pieces: list[list[tuple[int, str]]] = [[]]
        for left, reached in pairwise(run.calls):
            if left.station in height and reached.station in height:
                pieces[-1] += [(left.departure, left.station), (reached.arrival, reached.station)]
            elif pieces[-1]:
                pieces.append([])
        for times, stations in (zip(*piece, strict=True) for piece in pieces if piece):
            group, names = _group(run), [labels[station] for station in stations]
            series.append(
                Series(
                    group,
                    times,
                    [height[station] for station in stations],
                    "dashes" if run.kind == "empty" else "line",
                    colours[group].colour,
                    run.label,
                    names,
                )
            )
    return series
