"""Time–distance diagrams of a macroscopic timetable."""

from itertools import accumulate, pairwise

from railops.report.parts import Gallery, Lines, Series, palette
from railops.timetable import Timetable

_MOST_CORRIDORS = 12
_MOST_POINTS = 50_000


def time_distance(timetable: Timetable) -> Gallery:
    """One for each of the routes that cover most of the traffic. Stations are as far apart as the fastest run takes."""
    fastest: dict[frozenset[str], int] = {}
    for left, reached in (leg for run in timetable.runs for leg in pairwise(run.calls)):
        leg, duration = frozenset((left.station, reached.station)), max(1, reached.arrival - left.departure)
        fastest[leg] = min(duration, fastest.get(leg, duration))
    routes = {tuple(call.station for call in run.calls) for run in timetable.runs}
    legs_of = {route: set(map(frozenset, pairwise(route))) for route in sorted(routes) if len(set(route)) == len(route)}
    uncovered = set(fastest)
    charts: list[Lines] = []
    points = 0
    while legs_of and uncovered and len(charts) < _MOST_CORRIDORS and points < _MOST_POINTS:
        route = max(legs_of, key=lambda route: len(legs_of[route] & uncovered))
        del legs_of[route]
        stations = set(route)
        if legs := {leg for leg in uncovered if leg <= stations}:  # an express's legs skip stations
            charts.append(_corridor(timetable, route, [fastest[frozenset(leg)] for leg in pairwise(route)]))
            points += sum(len(series.x) for series in charts[-1].series)
        uncovered -= legs
    return Gallery("Time–distance diagram", charts, "Only the longest routes are drawn." * bool(uncovered))


def _corridor(timetable: Timetable, route: tuple[str, ...], durations: list[int]) -> Lines:
    height, labels = dict(zip(route, accumulate(durations, initial=0), strict=True)), timetable.station_labels()
    series = []
    groups = {run.id: "empty" if run.kind == "empty" else run.line or run.kind for run in timetable.runs}
    colours = palette(groups.values())
    for run in timetable.runs:
        pieces: list[list[tuple[int, str]]] = [[]]
        for left, reached in pairwise(run.calls):
            if left.station in height and reached.station in height:
                pieces[-1] += [(left.departure, left.station), (reached.arrival, reached.station)]
            elif pieces[-1]:
                pieces.append([])
        for times, stations in (zip(*piece, strict=True) for piece in pieces if piece):
            group, names = groups[run.id], [labels[station] for station in stations]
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
    return Lines(
        f"{labels[route[0]]} – {labels[route[-1]]}", series, y_ticks={height[name]: labels[name] for name in route}
    )
