"""Train parts: a stretch of a train with one formation and one operating period."""

import re
from dataclasses import dataclass

from railops.clock import DAY
from railops.formats.elements import Node
from railops.formats.railml.periods import Calendar, Period
from railops.formats.railml.times import ENDS, Time, counting_times, read_time
from railops.timetable.distances import LONGEST_SECTION_KM

_ONE_DAY_ID = re.compile(r"(.+)_on_\d{4}-\d\d-\d\d(?:_\d+)?")
_SHORTEST_SECTION_KM = 0.1
"""Less suggests a file that counts in kilometres, where railML has metres."""


@dataclass(frozen=True)
class Point:
    """An `ocpTT` that has times."""

    node: Node
    station: str
    times_node: Node
    times: dict[str, Time]
    """By "arrival" and "departure", of which one may be missing."""
    km_before: float | None = None
    """From the part's timed point before."""

    @property
    def arrival(self) -> int:
        return (self.times.get("arrival") or self.times["departure"]).seconds

    @property
    def departure(self) -> int:
        return (self.times.get("departure") or self.times["arrival"]).seconds


@dataclass(frozen=True, eq=False)
class Part:
    id: str
    original_id: str
    """That of the part from which this one was split for one day; else its own."""
    node: Node
    period: Period
    cancelled: bool
    route: tuple[str, ...]
    """Every station, with times or without."""
    points: tuple[Point, ...]

    @property
    def zones_converted(self) -> set[str]:
        offset = self.period.day_offset * DAY
        return {time.zone for point in self.points for time in point.times.values() if time.correction != offset}

    @property
    def wraps_at_midnight(self) -> bool:
        return any(time.uncounted_days for point in self.points for time in point.times.values())


def one_day_id(name: str, date: object) -> str:
    return f"{name}_on_{date}"


def read_parts(nodes: dict[str, Node], calendar: Calendar, clock_zone: str) -> dict[str, Part]:
    parts = {}
    for name, node in nodes.items():
        period = calendar.period_of(node)
        stops = _in_sequence(node)
        split = _ONE_DAY_ID.fullmatch(name)
        parts[name] = Part(
            id=name,
            original_id=split[1] if split and split[1] in nodes else name,
            node=node,
            period=period,
            cancelled=node.flag("cancellation"),
            route=tuple(stop.text("ocpRef") for stop in stops),
            points=_timed_points(stops, clock_zone, period.day_offset),
        )
    return parts


def _in_sequence(part: Node) -> list[Node]:
    # Children only: an alternative section has points too.
    stops = [stop for holder in (part, *part.children("ocpsTT")) for stop in holder.children("ocpTT")]
    if all(stop.get("sequence") for stop in stops):
        stops.sort(key=lambda stop: stop.number("sequence"))
    return stops


def _timed_points(stops: list[Node], clock_zone: str, day_offset: int) -> tuple[Point, ...]:
    points: list[Point] = []
    previous = None
    sections: list[float | None] = []
    for stop in stops:
        node = counting_times(stop)
        if node is None:
            sections.append(_km_onward(stop))
            continue
        times = {}
        for end in filter(node.get, ENDS):
            times[end] = read_time(node, end, clock_zone, day_offset, previous)
            previous = times[end].seconds
        is_known = points and None not in sections
        points.append(Point(stop, stop.text("ocpRef"), node, times, sum(filter(None, sections)) if is_known else None))
        sections = [_km_onward(stop)]
    return tuple(points)


def _km_onward(stop: Node) -> float | None:
    """Planning can do without it, so one that cannot be read is unknown."""
    try:
        km = float(next(section.get("distance") for section in stop.children("sectionTT"))) / 1000
    except (StopIteration, ValueError):
        return None
    return km if _SHORTEST_SECTION_KM <= km < LONGEST_SECTION_KM else None
