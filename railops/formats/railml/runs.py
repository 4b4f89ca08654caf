"""A portion as a run, remembering the points that each call was read from."""

from dataclasses import dataclass, replace

from railops.clock import DAY, HOUR, format_clock
from railops.formats.railml.parts import Point
from railops.formats.railml.portions import Portion
from railops.formats.railml.tracks import Tracks
from railops.formats.railml.trains import Leg
from railops.timetable import Call, Run

_LATEST_TIME = 999 * HOUR
"""The timetable's clock has three digits for the hour."""

Source = tuple[Leg, Point]


@dataclass(frozen=True, eq=False)
class ReadRun:
    run: Run
    portion: Portion
    sources: list[list[Source]]
    """For each call. Where two parts meet, a call has a point in each."""


def sources_of(portion: Portion) -> list[list[Source]]:
    sources: list[list[Source]] = []
    station = None
    for leg in portion.legs:
        for point in leg.part.points:
            if point.station != station:
                sources.append([])
                station = point.station
            sources[-1].append((leg, point))
    return sources


def read_run(name: str, number: str, portion: Portion, tracks: Tracks, day: int | None) -> ReadRun:
    sources = sources_of(portion)
    calls = [_call(group, tracks, day) for group in sources]
    if calls[0].arrival < 0:
        calls[0] = replace(calls[0], arrival=calls[0].departure)
    _require_in_order(number or name, calls, sources)
    first = portion.legs[0]
    run = Run(id=name, name=number, kind=first.kind, line=first.line, calls=tuple(calls))
    return ReadRun(run, portion, sources)


def _call(sources: list[Source], tracks: Tracks, day: int | None) -> Call:
    first_leg, first = sources[0]
    last_leg, last = sources[-1]
    arrival = first.arrival + first_leg.days_later * DAY
    departure = last.departure + last_leg.days_later * DAY
    names = [tracks.published(point.node, leg.operating_day(day)) for leg, point in sources]
    return Call(
        station=first.station,
        arrival=arrival,
        departure=departure,
        passes=arrival == departure and all(point.node.get("ocpType").lower() == "pass" for _, point in sources),
        published_platform=next(filter(None, names), None),
        distance_km=first.km_before and round(first.km_before, 3),
    )


def _require_in_order(label: str, calls: list[Call], sources: list[list[Source]]) -> None:
    """A run checks this too, but cannot name the place in the file or railML's way out."""
    before = 0
    for call, group in zip(calls, sources, strict=True):
        node = group[0][1].node
        for verb, time in (("reaches", call.arrival), ("leaves", call.departure)):
            if time < before:
                raise node.fault(
                    f"train {label} {verb} {call.station} at {format_clock(time)}, before its previous time "
                    f"({format_clock(before)}). Check the order of the points, and arrivalDay and departureDay."
                )
            if time > _LATEST_TIME:
                raise node.fault(f"train {label} {verb} {call.station} {time // DAY} days after it starts")
            before = time
