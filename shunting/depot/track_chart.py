"""Each track through the night: time across, and the place along the track downwards from end A."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from railops.clock import HOUR, format_clock, seconds
from railops.report import Bar, Bars, Mark, Style, palette
from railops.report.parts import BLACK, GREY, RED
from shunting.depot.instance import Instance, Track
from shunting.depot.plan import Plan
from shunting.depot.replay import Itinerary, Moment, Step, itineraries, moments

_ROWS_PER_CHART = 70
_SHORTEST_UNIT_IN_ROWS = 0.7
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
    """A unit draws up to the far end, or to the units before it. Those close up only when it would not fit."""
    standing: dict[Step, tuple[float, float]] = {}
    for moment in played:
        step = moment.step
        places = {entry: standing[entry][1] for entry in moment.line if entry in standing}
        if step.enters:
            places = _with_newcomer(track, moment, places)
        for entry, (since, place) in list(standing.items()):
            if entry not in places or abs(places[entry] - place) > 1e-6:
                del standing[entry]
                yield _Rest(entry, since, step.time, place)
        for entry, place in places.items():
            standing.setdefault(entry, (step.time, place))
    for entry, (since, place) in standing.items():
        yield _Rest(entry, since, math.inf, place)


def _with_newcomer(track: Track, moment: Moment, places: dict[Step, float]) -> dict[Step, float]:
    step, line = moment.step, moment.line
    # Standing units are listed from end A, but belong at the buffer stop.
    towards_b = step.end == "A" or (step.action == "stands" and track.open == "A")
    start = track.length_m - moment.metres if towards_b else 0
    closed_up = {}
    for entry in line:
        closed_up[entry] = start
        start += entry.unit.length_m
    if len(line) == 1 or step.action == "stands":
        return closed_up
    place = places[line[1]] - step.unit.length_m if towards_b else places[line[-2]] + line[-2].unit.length_m
    fits = -1e-6 <= place <= track.length_m - step.unit.length_m + 1e-6
    return {**places, step: place} if fits else closed_up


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
        self.rows.append(f"no room: {unit.visit.type.id}")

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
        styles["no room"] = Style(RED, hatched=True)
        styles["buffer stop"] = Style(BLACK, thickness=_LINE * 1.6)
        styles["open end"] = Style(GREY, thickness=_LINE)
        shown = " to ".join(dict.fromkeys(self.track_ids[:1] + self.track_ids[-1:]))
        title = f"{self.instance.name}: {f'tracks {shown}' if shown else 'units without room'}".removeprefix(": ")
        return Bars(title, self.rows, self.bars, styles, self.marks, extent=(self.start, self.end))
