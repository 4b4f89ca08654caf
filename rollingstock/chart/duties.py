"""The duty diagram: a row for each unit and day, on sheets by day and by unit."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby

from railops.clock import DAY, HOUR
from railops.report import Gallery, Roster, RosterRow, Style, Working, palette
from railops.report.parts import BLACK, COLOURS, GREY
from rollingstock.chart.days import EMPTY_RUN, MAINTENANCE, Leg, UnitDay, day_start
from rollingstock.chart.view import PlanView, counted

_ROWS_PER_SHEET = 18
"""They fill A3 landscape, and leave room for the keys."""
_LONGEST_OVERHANG = 3 * HOUR
"""A bar that reaches further into the next day goes on in that day's row, or it would squeeze all others."""
_STYLES_BY_KIND = {
    "trip": Style(COLOURS[0]),
    "trip, coupled": Style(COLOURS[2]),
    EMPTY_RUN: Style(COLOURS[1], thickness=0.3),
    MAINTENANCE: Style(COLOURS[3], hatched=True),
}
_STYLES_BESIDE_LINES = {
    "no line": Style(GREY),
    EMPTY_RUN: Style(BLACK, thickness=0.2),
    MAINTENANCE: Style(BLACK, hatched=True),
}


def duty_galleries(view: PlanView) -> list[Gallery]:
    diagram = _Diagram(view)
    note = _how_to_read(view)
    galleries = [Gallery("Duties by day" if view.day_names else "Duties", diagram.by_day(), note, view.day_names)]
    if view.day_names:
        galleries.append(Gallery("Duties by unit", diagram.by_unit(), note))
    elif _has_rotations(view) and _by_name(view.days) != view.days:
        note = "One unit, day after day; at the end of its rotation it starts again."
        galleries.append(Gallery("Rotations", diagram.by_rotation(), note))
    return galleries


def _has_rotations(view: PlanView) -> bool:
    """Whether it matters which duty follows which."""
    return not view.instance.is_dated and (view.units.cyclic or view.instance.maintenance is not None)


def _by_name(days: list[UnitDay]) -> list[UnitDay]:
    return sorted(days, key=lambda day: _natural(day.duty))


def _how_to_read(view: PlanView) -> str:
    note = "A row is one unit's day. Above a bar is the train number; below it are the minutes and the stations."
    if view.instance.formations:
        note += " A formation reads from the front, with this unit in brackets; 2/3 is the second of three."
    elif any(len(formation) > 1 for formation in view.units.formations.values()):
        note += " A train of several units has its formation on the bar; ×2 is two units."
    if view.instance.is_dated and view.instance.maintenance:
        note += " The margins say how long ago the last maintenance was, before and after the day."
    return note


def _natural(name: str) -> list[tuple[int, str]]:
    """Sorts S2 before S11."""
    return [(len(part) if part.isdigit() else 0, part) for part in re.split(r"(\d+)", name)]


class _Diagram:
    def __init__(self, view: PlanView) -> None:
        self.view = view
        lines = Counter(trip.line for trip in view.instance.trips if trip.line)
        self.line_count = len(lines)
        by_line = palette(line for line, _ in lines.most_common()) | _STYLES_BESIDE_LINES
        self.styles = by_line if lines else _STYLES_BY_KIND
        self.stations = {code: view.network.name(station) for station, code in view.codes.items()}
        workings: dict[UnitDay, list[Working]] = {}
        for days in view.rotations:
            workings |= self._workings(days)
        self.rows = {day: self._row(day, workings[day]) for day in view.days}
        bars = [bar for row in workings.values() for bar in row]
        first = min((bar.start for bar in bars), default=0) // HOUR
        last = math.ceil(max((bar.end for bar in bars), default=DAY) / HOUR)
        self.extent = first * HOUR, max(last, first + 1) * HOUR

    def by_day(self) -> list[Roster]:
        """By name, so that a duty is in the same place every day."""
        days: dict[int, list[UnitDay]] = defaultdict(list)
        for day in _by_name(self.view.days):
            days[day.day].append(day)
        sheets = []
        for number, rows in sorted(days.items()):
            when = f"{self.view.day_names[number]}: " if self.view.day_names else ""
            sheets += [self._sheet(when + _span(part), part) for part in _cut(rows)]
        return sheets

    def by_unit(self) -> list[Roster]:
        periods = [list(days) for _, days in groupby(self.view.days, key=lambda day: (day.rotation, day.duty))]
        return [self._sheet(_span(rows), rows) for rows in _packed(periods)]

    def by_rotation(self) -> list[Roster]:
        sheets = []
        for rows in _packed(self.view.rotations):
            first, last = rows[0].rotation, rows[-1].rotation
            rotations = f"Rotation {first}" if first == last else f"Rotations {first}–{last}"
            sheets.append(self._sheet(f"{rotations}: {_span(rows)}", rows))
        return sheets

    def _sheet(self, title: str, days: Sequence[UnitDay]) -> Roster:
        return Roster(title, [self.rows[day] for day in days], self.styles, self.stations, self.extent)

    def _row(self, day: UnitDay, workings: list[Working]) -> RosterRow:
        view = self.view
        left = [day.duty, day.unit_type, *view.day_names[day.day : day.day + 1]]
        right = [f"{day.km:,.0f} km"] if view.has_distances else []
        if not view.instance.is_dated:
            next_day = view.day_names[(day.day + 1) % len(view.day_names)] if view.day_names else ""
            right.append(f"next: {day.next_duty}")
            right += [f"on {next_day}"] if next_day else []
            left += [f"rotation {day.rotation}"] if _has_rotations(view) and not view.day_names else []
        else:
            right.append(f"{'stays' if day.next_duty else 'ends'} at {view.code(day.destination)}")
            if day.wear_before and day.wear_after:
                left.append(view.worn(day.wear_before))
                right.append(view.worn(day.wear_after))
        idle = f"stands at {view.name(day.origin)}" if day.origin else "idle"
        return RosterRow(left, right, workings, "" if workings else idle)

    def _workings(self, days: list[UnitDay]) -> dict[UnitDay, list[Working]]:
        """Those of one rotation."""
        rows: dict[UnitDay, list[Working]] = {day: [] for day in days}
        instance = self.view.instance
        morning = day_start(instance)
        for number, day in enumerate(days):
            days_left = math.inf if self.view.units.cyclic else instance.period_days - 1 - day.day
            for legs in self._trains(day.legs):
                bar, later = self._working(legs), 0
                while later < days_left and bar.start < morning + DAY < bar.end - _LONGEST_OVERHANG:
                    rows[days[(number + later) % len(days)]].append(bar._replace(end=morning + DAY, destination=""))
                    bar = bar._replace(start=morning, end=bar.end - DAY, origin="")
                    later += 1
                rows[days[(number + later) % len(days)]].append(bar)
        return {day: sorted(bars) for day, bars in rows.items()}

    def _trains(self, legs: list[Leg]) -> Iterator[list[Leg]]:
        """Legs make one bar for as long as nothing that is written on it changes."""
        train: list[Leg] = []
        for leg in legs:
            if train and not (train[-1].goes_on and self._marking(train[-1]) == self._marking(leg)):
                yield train
                train = []
            train.append(leg)
        if train:
            yield train

    def _marking(self, leg: Leg) -> tuple[str, str, tuple[str, ...]] | None:
        return (leg.trip.label, leg.trip.line, self._formation(leg)) if leg.trip else None

    def _formation(self, leg: Leg) -> tuple[str, ...]:
        """In full, then short. A unit on its own has none."""
        types = [unit.id for unit in self.view.units.formations[leg.trip.id]] if leg.trip else []
        if len(types) < 2:
            return ()
        if leg.position is None:
            full = "+".join(name if count == 1 else f"{count}×{name}" for name, count in sorted(Counter(types).items()))
            return full, f"×{len(types)}"
        types[leg.position] = f"[{types[leg.position]}]"
        return "+".join(types), f"{leg.position + 1}/{len(types)}"

    def _working(self, legs: list[Leg]) -> Working:
        view, first, last = self.view, legs[0], legs[-1]
        ends = view.code(first.origin), view.code(last.destination)
        if first.kind == MAINTENANCE:
            detail = view.name(first.origin) + (f"\nafter {view.worn(first.wear)}" if first.wear else "")
            return Working(first.start, last.end, MAINTENANCE, *ends, detail=detail)
        details = [" → ".join(map(view.name, (first.origin, *(leg.destination for leg in legs))))]
        if first.km is not None:
            details.append(f"{sum(leg.km or 0 for leg in legs):,.1f} km")
        if not first.trip:
            return Working(first.start, last.end, first.kind, *ends, detail="\n".join(details))
        line, formation = first.trip.line, self._formation(first)
        details += [f"line {line}"] if line else []
        details += (
            [f"{formation[0]} ({counted(len(view.units.formations[first.trip.id]), 'unit')})"] if formation else []
        )
        style = (line or "no line") if self.line_count else first.kind
        inside = formation or ((line,) if line and self.line_count > 1 else ())
        return Working(first.start, last.end, style, *ends, first.trip.label, inside, "\n".join(details))


def _span(days: Sequence[UnitDay]) -> str:
    types = list(dict.fromkeys(day.unit_type for day in days))
    duties = days[0].duty if days[0].duty == days[-1].duty else f"{days[0].duty} to {days[-1].duty}"
    return f"{duties} ({', '.join(types) if len(types) <= 3 else counted(len(types), 'type')})"


def _cut(days: list[UnitDay]) -> list[list[UnitDay]]:
    """Into sheets that are about equally full."""
    size = math.ceil(len(days) / math.ceil(len(days) / _ROWS_PER_SHEET))
    return [days[first : first + size] for first in range(0, len(days), size)]


def _packed(groups: list[list[UnitDay]]) -> list[list[UnitDay]]:
    """Sheets, which break within a group only if it is too long for one."""
    sheets: list[list[UnitDay]] = []
    for part in (part for group in groups for part in _cut(group)):
        if not sheets or len(sheets[-1]) + len(part) > _ROWS_PER_SHEET:
            sheets.append([])
        sheets[-1] += part
    return sheets
