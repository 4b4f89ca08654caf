"""The trains that are not on their published or usual track, and why."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from platforming.blocking import Obstacles
from platforming.instance import Train
from platforming.model.colouring import platforms_are_alike
from platforming.occupation import Layout, Movement, Occupation, Span
from platforming.placement_rules import is_during
from platforming.plan import Placement
from platforming.stage.stays import Visit
from railops.clock import DAY, MINUTE, format_clock
from railops.formats.sheets import Cell, Table
from railops.records import figure
from railops.report import Bars, Style
from railops.report.parts import COLOURS
from railops.timetable import Run, Timetable

_MOVED = "moved from its track"
_SAVED = "each platform in use has a cost"
_LEFT = "the train stays where an earlier plan or an unfinished search put it"


class Move(NamedTuple):
    visit: Visit
    train: Train
    wanted: str
    is_published: bool


@dataclass
class KeptTracks:
    """Of one station. A call is an arrival, a departure, or a stop on the way."""

    occupation: Occupation
    published: int
    """The calls that have a published track."""
    moves: list[Move]
    bound_to_move: int
    """The calls that have to stand with a train which is published on another track."""

    @property
    def kept(self) -> int:
        return self.published - sum(move.is_published for move in self.moves)


def kept_tracks(runs: dict[str, Run], occupation: Occupation) -> KeptTracks | None:
    """None where the plan was not meant to keep the source's tracks."""
    instance = occupation.instance
    if not any(train.preferred_platforms for train in instance.trains):
        return None
    # A train that waits in a siding has two stays, and the timetable names the later one's platform.
    stay_of = {call: row for row in occupation.rows for call in row[0].calls}
    published = {(name, number): runs[name].calls[number].published_platform for name, number in stay_of}
    tracks = set(published.values()) - {None}
    # A packed station has preferences only to keep its trains off the spare platforms that come with a closure.
    is_packed = instance.station.closures and instance.costs.platform and platforms_are_alike(instance)
    if not tracks or is_packed:
        return None
    moves = []
    for (name, number), (train, placement) in stay_of.items():
        own, preferred = published[name, number], train.preferred_platforms
        if own and own != placement.platform:
            moves.append(Move(Visit(runs[name], number), train, own, is_published=True))
        elif preferred and placement.platform not in preferred and _has_usual_track(runs[name], train, published):
            moves.append(Move(Visit(runs[name], number), train, preferred[0], is_published=False))
    shared = (
        Counter(filter(None, map(published.get, train.calls))) for train in instance.trains if len(train.calls) > 1
    )
    bound_to_move = sum(uses.total() - max(uses.values(), default=0) for uses in shared)
    return KeptTracks(occupation, sum(map(bool, published.values())), moves, bound_to_move)


def _has_usual_track(run: Run, train: Train, published: dict[tuple[str, int], str | None]) -> bool:
    """Otherwise the stay prefers the track that is published for another of its runs."""
    return run.kind != "empty" and not any(published[call] for call in train.calls)


def with_moves_marked(chart: Bars, station: KeptTracks | None) -> Bars:
    """A turn stands on a preferred track even where one of its two trains has moved, so the chart alone cannot tell."""
    if not (station and station.moves):
        return chart
    told: dict[tuple[str, float], str] = defaultdict(str)
    for move in station.moves:
        arrival = station.occupation.placements[move.train.id].arrival
        told[move.train.label, arrival] += f"\n{move.visit.run.label} is moved from track {move.wanted}"
    bars = [
        bar._replace(style=_MOVED, detail=bar.detail + told[bar.label, bar.start])
        if (bar.label, bar.start) in told
        else bar
        for bar in chart.bars
    ]
    return replace(chart, bars=bars, styles={**chart.styles, _MOVED: Style(COLOURS[1])})


def moves_table(timetable: Timetable, stations: list[KeptTracks]) -> Table:
    columns = ("station", "train", "event", "time", "track", "track_is", "moved_to", "cause")
    runs = timetable.runs_by_id()
    links: dict[frozenset[str], set[str]] = defaultdict(set)
    for link in timetable.links:
        links[frozenset((link.giver, link.taker))].add(link.kind)
    rows = [row for station in stations if station.moves for row in _Causes(timetable, runs, links, station).rows()]
    return Table("moved_trains", "Trains that leave their published or usual track, and why", columns, rows)


def _event(visit: Visit) -> tuple[str, int]:
    if visit.arrives and visit.departs:
        return "passes" if visit.call.passes else "stops", visit.arrival
    return ("arrives", visit.arrival) if visit.arrives else ("leaves", visit.departure)


def _stand_together(layout: Layout, one: Span, other: Span) -> bool:
    """Whether they would meet even without a headway. A stop of no time counts as a second."""
    return layout.overlap(*((start, max(end, start + 1)) for start, end in (one, other))) > 0


class _Causes:
    def __init__(
        self, timetable: Timetable, runs: dict[str, Run], links: dict[frozenset[str], set[str]], station: KeptTracks
    ) -> None:
        """`links` has the kinds of link between two runs."""
        self._timetable = timetable
        self._runs = runs
        self._links = links
        self._moves = station.moves
        self._occupation = station.occupation
        self._layout = station.occupation.layout
        self._has_routes = not platforms_are_alike(station.occupation.instance)

    def rows(self) -> Iterator[tuple[Cell, ...]]:
        for move in sorted(self._moves, key=lambda move: _event(move.visit)[1]):
            event, time = _event(move.visit)
            placement = self._occupation.placements[move.train.id]
            yield (
                self._occupation.instance.name,
                self._timetable.dated_label(move.visit.run),
                event,
                self._clock(time),
                move.wanted,
                "published" if move.is_published else "usual",
                placement.platform,
                self._cause(move, placement),
            )

    def _clock(self, time: int) -> str:
        """In a period, the train's label has the day."""
        return format_clock(time % DAY if self._timetable.period_days > 1 else time)

    def _cause(self, move: Move, placement: Placement) -> str:
        track = move.wanted
        if track not in self._layout.platforms:
            return f"The layout has no track {track}."
        causes = list(self._shared_stay(move, placement))
        if self._has_routes and not causes:
            others = [movement for movement in self._movements if movement.train is not move.train]
            causes.append(f"On track {track}: {Obstacles(self._occupation, others, move.train).at(track)}.")
        elif not self._has_routes:
            causes += [*self._closures(track, placement), *self._holders(move, placement)]
        unforced = _SAVED if self._occupation.instance.costs.platform else _LEFT
        return " ".join(causes) or f"Track {track} is free, but {unforced}."

    @cached_property
    def _movements(self) -> list[Movement]:
        return self._occupation.movements()

    def _shared_stay(self, move: Move, placement: Placement) -> Iterator[str]:
        """The train that it has to stand with, if that one has its own track."""
        visit = move.visit
        visits = (Visit(self._runs[name], number) for name, number in move.train.calls)
        other = next((one for one in visits if one.call.published_platform == placement.platform), None)
        if other is None:
            return
        event, time = _event(other)
        partner = f"{other.run.label}, which {event} on its own track {placement.platform} at {self._clock(time)}"
        links = self._links.get(frozenset((visit.run.id, other.run.id)), set())
        if other.run is visit.run:
            yield f"It calls twice here without leaving, and track {placement.platform} is that of its other call."
        elif "coupled" in links:
            yield f"It is coupled to {partner}."
        elif "through" in links:
            yield f"It is one train with {partner}."
        elif "turnaround" in links and len(move.train.calls) == 2:
            came, went = (visit, other) if visit.arrives else (other, visit)
            wait = figure(round((went.departure - came.arrival) % self._timetable.period / MINUTE, 1))
            turn = "turns into" if visit.arrives else "comes from"
            yield f"Its unit {turn} {partner}. The turn of {wait} min leaves no time to change tracks."
        else:
            yield f"It joins or splits in one stay with {partner}."

    def _closures(self, track: str, placement: Placement) -> Iterator[str]:
        layout = self._layout
        for closure in layout.instance.station.closures:
            if closure.platform == track and is_during(layout, layout.hold(placement), closure):
                reason = f" ({closure.reason})" if closure.reason else ""
                yield f"Track {track} is closed {self._span(closure.start, closure.end)}{reason}."

    def _holders(self, move: Move, placement: Placement) -> Iterator[str]:
        layout, track = self._layout, move.wanted
        holders = self._in_the_way(track, layout.hold(placement))
        if not holders:
            return
        held = " and by ".join(f"{self._holder(train)} {self._span(at.arrival, at.departure)}" for train, at in holders)
        needed = f"this train needs it {self._span(placement.arrival, placement.departure)}"
        if len(move.train.calls) > 1:
            needed = f"{self._holder(move.train)} needs it {self._span(placement.arrival, placement.departure)}"
        elif move.visit.arrives != move.visit.departs:
            needed += " for alighting" if move.visit.arrives else " for boarding"
        stay = placement.arrival, placement.departure
        if not all(_stand_together(layout, stay, (at.arrival, at.departure)) for _, at in holders):
            needed += f", and trains keep {figure(round(2 * layout.headway / MINUTE, 1))} min apart"
        yield f"Track {track} is held by {held}; {needed}."

    def _in_the_way(self, track: str, hold: Span) -> list[tuple[Train, Placement]]:
        """Holds on one track are apart, so they are those from the last that starts before this one."""
        layout, standing = self._layout, self._by_start.get(track, [])
        first = bisect_left(standing, hold[0] % layout.period, key=self._start) - 1
        found = []
        for step in range(len(standing)):
            row = standing[(first + step) % len(standing)]
            if layout.overlap(layout.hold(row[1]), hold):
                found.append(row)
            elif step and (self._start(row) - hold[0]) % layout.period >= hold[1] - hold[0]:
                break
        return found

    def _start(self, row: tuple[Train, Placement]) -> int:
        return self._layout.hold(row[1])[0] % self._layout.period

    @cached_property
    def _by_start(self) -> dict[str | None, list[tuple[Train, Placement]]]:
        return {track: sorted(rows, key=self._start) for track, rows in self._occupation.by_platform.items()}

    @staticmethod
    def _holder(train: Train) -> str:
        return f"the turn {train.label}" if " → " in train.label else train.label

    def _span(self, start: int, end: int) -> str:
        return f"at {self._clock(start)}" if start == end else f"from {self._clock(start)} to {self._clock(end)}"
