"""Each track through the night: time across, and the place along the track downwards from end A."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple

from railops.clock import HOUR, format_clock, seconds
from railops.report import Bar, Bars, Mark, Style, palette
from railops.report.parts import BLACK, GREY, RED
from shunting.depot.instance import Instance, Track
from shunting.depot.plan import Plan
from shunting.depot.replay import Itinerary, Moment, Step, itineraries, moments

_ROWS_PER_CHART = 70
_SHORTEST_UNIT_IN_ROWS = 0.85
"""Thick enough for its label."""
_MOST_ROWS_PER_TRACK = 20
_LINE, _STRIPE = 0.1, 0.22


class _Rest(NamedTuple):
    """A unit at one place on its track."""

    entry: Step
    since: float
    until: float
    metres_from_a: float


def track_charts(instance: Instance, plan: Plan) -> list[Bars]:
    """As many charts as the tracks need. The first begins with the units that found no room."""
    units = itineraries(instance, plan)
    by_track: dict[str | None, list[Moment]] = defaultdict(list)
    for moment in moments(instance, units):
        by_track[moment.step.track].append(moment)
    sheets = [_Sheet(instance)]
    for unit in sorted((unit for unit in units if unit.row.track is None), key=lambda unit: unit.visit.time):
        if len(sheets[-1].rows) >= _ROWS_PER_CHART:
            sheets.append(_Sheet(instance))
        sheets[-1].add_unparked(unit)
    for track in instance.tracks:
        if len(sheets[-1].rows) >= _ROWS_PER_CHART:
            sheets.append(_Sheet(instance))
        sheets[-1].add_track(track, by_track[track.id])
    return [sheet.chart() for sheet in sheets if sheet.rows]


def extent(instance: Instance) -> tuple[int, int]:
    start, end = instance.span
    return start if instance.standing else start + HOUR * 3 // 4, end + HOUR // 2


def _rests(track: Track, played: Sequence[Moment]) -> Iterator[_Rest]:
    """Each unit stands next to the one before it. On a through track the row can creep along, and then has to draw up."""
    places: dict[Step, float] = {}
    """Since the row last drew up, from any origin."""
    left: dict[Step, float] = {}
    since = -math.inf
    for moment in played:
        step, line = moment.step, moment.line
        if not step.enters:
            left[next(entry for entry in places if entry not in left and entry not in line)] = step.time
            continue
        if len(line) == 1:
            place = math.inf
        elif step.end == "A":
            place = places[line[1]] - step.unit.length_m
        else:
            place = places[line[-2]] + line[-2].unit.length_m
        low, high = _reach({**places, step: place})
        if len(line) == 1 or high - low > track.length_m + 1e-6:
            yield from _on_the_track(track, places, left, since, step.time)
            places = dict(zip(line, accumulate((entry.unit.length_m for entry in line), initial=0.0), strict=False))
            left, since = {}, step.time
        else:
            places[step] = place
    yield from _on_the_track(track, places, left, since, math.inf)


def _reach(places: dict[Step, float]) -> tuple[float, float]:
    ends = [place + entry.unit.length_m for entry, place in places.items()]
    return min(places.values(), default=0), max(ends, default=0)


def _on_the_track(
    track: Track, places: dict[Step, float], left: dict[Step, float], since: float, until: float
) -> Iterator[_Rest]:
    """Against the buffer stop, if there is one."""
    low, high = _reach(places)
    shift = -low if track.open == "B" else track.length_m - high
    for entry, place in places.items():
        yield _Rest(entry, max(since, entry.time), left.get(entry, until), place + shift)


def _story(unit: Itinerary) -> str:
    visit, train, move = unit.visit, unit.departure, unit.row.move
    lines = [f"{visit.type.id}, {unit.length_m:g} m", f"from {visit.train.title} at {format_clock(visit.time)}"]
    if move:
        lines.append(f"moved from track {unit.row.track} to {move.track} at {format_clock(move.time)}")
    lines.append(f"for {train.title} at {format_clock(train.time)}" if train else "stays")
    return "\n".join(lines)


def _label(unit: Itinerary) -> str:
    return f"{unit.visit.title} → {unit.departure.title if unit.departure else 'stays'}"


class _Sheet:
    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.rows: list[str] = []
        self.bars: list[Bar] = []
        self.marks: list[Mark] = []
        self.track_ids: list[str] = []
        self.start, self.end = extent(instance)
        shortest = min((unit_type.length_m for unit_type in instance.unit_types), default=1)
        longest_track = max((track.length_m for track in instance.tracks), default=1)
        self.metres_per_row = max(shortest / _SHORTEST_UNIT_IN_ROWS, longest_track / _MOST_ROWS_PER_TRACK)

    def add_unparked(self, unit: Itinerary) -> None:
        leaves = unit.departure.time if unit.departure else self.end
        self.bars.append(Bar(len(self.rows), unit.visit.time, leaves, "no room", _label(unit), _story(unit)))
        self.rows.append(f"no room: {unit.visit.title} ({unit.visit.type.id})")

    def add_track(self, track: Track, played: Sequence[Moment]) -> None:
        height = track.length_m / self.metres_per_row
        count = math.ceil(height + 0.5)
        top = len(self.rows) - 0.5 + (count - height) / 2
        labels = [""] * count
        labels[(count - 1) // 2] = ", ".join([f"track {track.id}", f"{track.length_m:g} m", *track.services])
        self.rows += labels
        self.track_ids.append(track.id)
        for end, row in (("A", top - _LINE / 2), ("B", top + height + _LINE / 2)):
            style = "open end" if end in track.ends else "buffer stop"
            self.bars.append(Bar(row, self.start, self.end, style, "", f"end {end} of track {track.id}"))
        for rest in _rests(track, played):
            self._add_rest(rest, top + rest.metres_from_a / self.metres_per_row)

    def _add_rest(self, rest: _Rest, top: float) -> None:
        unit, period = rest.entry.unit, rest.entry.period
        since, until = max(rest.since, self.start), min(rest.until, self.end)
        if since >= until:
            return
        height = unit.length_m / self.metres_per_row
        story = _story(unit) + (f"\nof the period {'before' if period < 0 else 'after'}" if period else "")
        self.bars.append(Bar(top + height / 2, since, until, f"type {unit.visit.type.id}", _label(unit), story))
        shift = period * seconds(self.instance.period_min or 0)
        durations = {service.id: seconds(service.duration_min) for service in self.instance.services}
        for service in unit.row.services:
            start, end = max(since, service.start + shift), min(until, service.start + shift + durations[service.id])
            if start < end:
                self.bars.append(Bar(top + height - _STRIPE / 2, start, end, f"service: {service.id}", "", story))
        if unit.row.move and unit.row.move.time + shift in (since, until):
            self.marks.append(Mark(top + height / 2, unit.row.move.time + shift, "move", story))

    def chart(self) -> Bars:
        types, services = self.instance.unit_types, self.instance.services
        colours = list(palette(map(str, range(len(types) + len(services)))).values())
        styles = {
            f"type {unit_type.id}": style._replace(thickness=unit_type.length_m / self.metres_per_row)
            for unit_type, style in zip(types, colours, strict=False)
        }
        for service, style in zip(services, colours[len(types) :], strict=True):
            styles[f"service: {service.id}"] = Style(style.colour, hatched=True, thickness=_STRIPE)
        styles["move"] = Style(BLACK)
        styles["no room"] = Style(RED, thickness=_SHORTEST_UNIT_IN_ROWS)
        styles["buffer stop"] = Style(BLACK, thickness=_LINE * 1.6)
        styles["open end"] = Style(GREY, thickness=_LINE)
        shown = " to ".join(dict.fromkeys(self.track_ids[:1] + self.track_ids[-1:]))
        title = f"{self.instance.name}: {f'tracks {shown}' if shown else 'units without room'}".removeprefix(": ")
        return Bars(title, self.rows, self.bars, styles, self.marks, extent=(self.start, self.end))
