"""Stations, the tracks between them, train runs and the links between runs."""

import datetime
from collections import Counter
from itertools import pairwise
from typing import Annotated, Literal

from pydantic import Field

from railops.clock import DAY, MINUTE, format_clock
from railops.errors import some, suggestion
from railops.records import (
    Amount,
    Clock,
    Destination,
    Flag,
    Id,
    Minutes,
    Omissible,
    Origin,
    omitted_if,
    record,
    require_known,
    require_unique,
    unvalidated,
)
from railops.timetable.days import LONGEST_PERIOD_DAYS, dated_id, day_name, find_day
from railops.timetable.depots import Depot, Layover


@record
class Station:
    id: Id
    name: Omissible[str] = ""
    latitude: Omissible[float | None] = None
    longitude: Omissible[float | None] = None
    tracks: Omissible[int | None] = None
    """How many trains it holds at once, where that is known."""
    platforms: Omissible[tuple[str, ...]] = ()
    """Those that the source names, whether or not a train calls at them."""


@record
class Pool:
    """Lines that keep their units to themselves, though their operator has more of the same kind."""

    id: Id
    part_of: Id


@record
class Track:
    """A running line between two neighbouring stations."""

    id: Id
    origin: Origin
    destination: Destination
    both_ways: Flag = False
    """A single track, which trains of both directions share."""
    headway_min: Minutes = 0


@record
class Call:
    """A run's stop at a station, or its passage through it."""

    station: Id
    arrival: Clock
    departure: Clock
    passes: Flag = False
    platform: Omissible[str | None] = None
    """As planned here."""
    published_platform: Omissible[str | None] = None
    """As the source names it."""
    track: Omissible[str | None] = None
    """The track taken to the next call, where that is known."""
    distance_km: Omissible[Amount | None] = None
    """From the call before."""

    def on_platform(self, platform: str | None) -> "Call":
        """Spelt out, as `revised` takes twice as long and a plan needs this for every call."""
        return _new_call(
            station=self.station,
            arrival=self.arrival,
            departure=self.departure,
            passes=self.passes,
            platform=platform,
            published_platform=self.published_platform,
            track=self.track,
            distance_km=self.distance_km,
        )

    def meets(self, other: "Call", days_later: int = 0) -> bool:
        """Whether both are at one station at once. To the minute, as only one of them may have seconds."""
        offset = days_later * DAY
        apart = max(self.arrival, other.arrival + offset) - min(self.departure, other.departure + offset)
        return self.station == other.station and apart < MINUTE


_new_call = unvalidated(Call)


@record
class Run:
    """One train from its first station to its last."""

    id: Id
    name: Omissible[str] = ""
    """The train number that people use, where it is not the id."""
    kind: Literal["passenger", "freight", "empty"] = "passenger"
    line: Omissible[str] = ""
    pool: Omissible[str] = ""
    """Runs of one pool may share units."""
    published_block: Omissible[str | None] = None
    block: Omissible[str | None] = None
    """Names the day's work of the unit that leads this run."""
    formation: Omissible[tuple[str, ...]] = ()
    length_m: Omissible[Amount | None] = None
    day: Annotated[int, Field(ge=0), omitted_if(0)] = 0
    """Its service day in a period of several, from 0. Its times count from the period's first midnight all the same."""
    listed_as: Omissible[str] = ""
    """Its id within that day, where the period gives it another."""
    calls: tuple[Call, ...]

    def __post_init__(self) -> None:
        if len(self.calls) < 2:
            raise ValueError(f"train {self.id} needs at least two calls")
        for call in self.calls:
            if call.departure < call.arrival:
                raise ValueError(
                    f"train {self.id} leaves {call.station} ({format_clock(call.departure)}) "
                    f"before it arrives ({format_clock(call.arrival)})"
                )
        for left, reached in pairwise(self.calls):
            if reached.arrival < left.departure:
                raise ValueError(
                    f"train {self.id} reaches {reached.station} ({format_clock(reached.arrival)}) before it "
                    f"leaves {left.station} ({format_clock(left.departure)}). "
                    f"After midnight, write {format_clock(reached.arrival + DAY)}."
                )

    @property
    def label(self) -> str:
        return self.name or self.listed_as or self.id

    @property
    def listed_id(self) -> str:
        return self.listed_as or self.id

    @property
    def route(self) -> tuple[str, ...]:
        return tuple([call.station for call in self.calls])

    @property
    def times(self) -> list[tuple[int, int]]:
        return [(call.arrival, call.departure) for call in self.calls]

    def calls_at(self, station: str) -> bool:
        is_an_end = station in (self.calls[0].station, self.calls[-1].station)
        return is_an_end or any(call.station == station for call in self.calls)

    @property
    def distance_km(self) -> float | None:
        """None unless every section's is known."""
        sections = [call.distance_km for call in self.calls[1:] if call.distance_km is not None]
        return round(sum(sections), 3) if len(sections) == len(self.calls) - 1 else None

    @property
    def origin(self) -> str:
        return self.calls[0].station

    @property
    def destination(self) -> str:
        return self.calls[-1].station

    @property
    def departure(self) -> int:
        return self.calls[0].departure

    @property
    def arrival(self) -> int:
        return self.calls[-1].arrival


@record
class Link:
    """What ties two runs together at a station.

    turnaround: the circulation sends a unit from the giver to the taker.
    connection: passengers change from the giver to the taker.
    through: the same train goes on, so its units stay and need no turnaround. Several are a join or a split.
    coupled: the two are portions of one train there, and share a platform. Each has its own units.
    """

    kind: Literal["turnaround", "connection", "through", "coupled"]
    giver: Id
    taker: Id
    station: Id
    minimum_min: Minutes = 0
    days: int = 0
    """How many days later than its times say the taker runs: whole periods."""


@record
class Visit:
    """A unit's time in a workshop."""

    station: Id
    start: Clock
    end: Clock
    unit_type: Id
    block: Omissible[str | None] = None


@record
class ChangeRecord:
    """Who changed what, and why."""

    author: Id
    what: str
    cause: Omissible[str] = ""
    station: Omissible[str | None] = None
    runs: Omissible[tuple[str, ...]] = ()


@record
class Timetable:
    """One service day, or a period of several that repeats."""

    kind: Literal["timetable"] = "timetable"
    version: Literal[1] = 1
    name: str = ""
    date: Omissible[datetime.date | None] = None
    """The first."""
    period_days: Annotated[int, Field(ge=1, le=LONGEST_PERIOD_DAYS), omitted_if(1)] = 1
    stations: tuple[Station, ...]
    tracks: Omissible[tuple[Track, ...]] = ()
    pools: Omissible[tuple[Pool, ...]] = ()
    runs: tuple[Run, ...]
    links: Omissible[tuple[Link, ...]] = ()
    visits: Omissible[tuple[Visit, ...]] = ()
    depots: Omissible[tuple[Depot, ...]] = ()
    layovers: Omissible[tuple[Layover, ...]] = ()
    """Of every unit that waits at a station with a depot."""
    history: Omissible[tuple[ChangeRecord, ...]] = ()

    def __post_init__(self) -> None:
        require_unique("station", (station.id for station in self.stations))
        require_unique("track", (track.id for track in self.tracks))
        require_unique("train", (run.id for run in self.runs))
        stations = {station.id for station in self.stations}
        tracks = {track.id: track for track in self.tracks}
        for track in self.tracks:
            require_known(f"track {track.id}", "station", (track.origin, track.destination), stations)
        for run in self.runs:
            names_tracks = False
            for call in run.calls:
                if call.station not in stations:
                    require_known(f"train {run.id}", "station", [call.station], stations)
                if call.track is not None:
                    names_tracks = True
            if names_tracks:
                _require_joined(run, tracks)
        runs = self.runs_by_id()
        for link in self.links:
            require_known(f"a {link.kind} link", "train", (link.giver, link.taker), runs)
            for run in (runs[link.giver], runs[link.taker]):
                if not run.calls_at(link.station):
                    raise ValueError(f"train {run.id} has a {link.kind} link at {link.station} but no call there")
            if link.kind == "through" and not runs[link.giver].destination == link.station == runs[link.taker].origin:
                raise ValueError(
                    f"train {link.giver} goes on as {link.taker}, so one must end at {link.station} and the other start there"
                )

    @property
    def period(self) -> int:
        """In seconds."""
        return self.period_days * DAY

    def runs_by_id(self) -> dict[str, Run]:
        return {run.id: run for run in self.runs}

    def wider_pools(self) -> dict[str, str]:
        """For each pool that is only a part of one, that one."""
        return {pool.id: pool.part_of for pool in self.pools}

    def find_run(self, text: str) -> Run:
        """The train that a person means by an id or a train number. In a period, "@" and its day may follow."""
        first, *others = self.find_runs(text)
        if others:
            example = dated_id(text, self.date, first.day)
            raise ValueError(f"train {text} runs on {len(others) + 1} days of the period. Add its day, as in {example}")
        return first

    def find_runs(self, text: str) -> list[Run]:
        """The same on each day that it runs, unless the text names one."""
        found = [run for run in self.runs if run.id == text] or self._runs_called(text)
        name, _, day_text = text.rpartition("@")
        if name and not found:
            found = self._runs_on_day(name, day_text)
        if not found:
            labels = {run.label for run in self.runs}
            raise ValueError(f"there is no train '{text}'.{suggestion(text, sorted(labels))}")
        for day, count in Counter(run.day for run in found).items():
            if count > 1:
                ids = some(run.id for run in found if run.day == day)
                raise ValueError(f"several trains have the number {text}. Write one of: {ids}")
        return found

    def _runs_called(self, text: str) -> list[Run]:
        return [run for run in self.runs if run.listed_id == text] or [run for run in self.runs if run.name == text]

    def _runs_on_day(self, name: str, day_text: str) -> list[Run]:
        named = self._runs_called(name)
        if not named:
            return []
        day = self.find_day(day_text)
        found = [run for run in named if run.day == day]
        if not found:
            days = some(dict.fromkeys(day_name(self.date, run.day) for run in named))
            raise ValueError(f"train {name} does not run on day {day_name(self.date, day)}, but on: {days}")
        return found

    def find_day(self, text: str) -> int:
        return find_day(text, self.date, self.period_days)

    def dated_label(self, run: Run) -> str:
        """Its label, with its day if the period has several."""
        return dated_id(run.label, self.date, run.day) if self.period_days > 1 else run.label

    def find_station(self, text: str) -> str:
        """The id of the station that a person means by an id or a name."""
        labels = self.station_labels()
        ids = {label: station for station, label in labels.items()} | {station: station for station in labels}
        require_known("the scenario", "station", [text], ids)
        return ids[text]

    def station_labels(self) -> dict[str, str]:
        """For each station id its name, with the id added where two stations share a name."""
        uses = Counter(station.name or station.id for station in self.stations)
        return {
            station.id: label if uses[label := station.name or station.id] == 1 else f"{label} ({station.id})"
            for station in self.stations
        }


def _require_joined(run: Run, tracks: dict[str, Track]) -> None:
    for left, reached in pairwise(run.calls):
        if left.track is None:
            continue
        require_known(f"train {run.id}", "track", [left.track], tracks)
        track, leg = tracks[left.track], (left.station, reached.station)
        ends = (track.origin, track.destination)
        if leg != ends and not (track.both_ways and leg == ends[::-1]):
            raise ValueError(f"train {run.id}: track {track.id} does not lead from {leg[0]} to {leg[1]}")
