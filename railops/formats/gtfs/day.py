"""A service day, or a period of several, that has been read from a feed."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd

from railops.formats.gtfs.tables.feed import Feed, column_or_blank
from railops.formats.gtfs.tables.stops import Stop
from railops.timetable import Station, Timetable
from railops.timetable.repairs import Repair


@dataclass(frozen=True)
class GtfsDay:
    """A timetable, and what is needed to write it back as a feed."""

    timetable: Timetable
    assumptions: list[str]
    skipped: list[tuple[str, str]]
    """Faulty trips that were left out, each with the cause."""
    feed: Feed
    trips: pd.DataFrame
    stop_times: pd.DataFrame
    sources: dict[str, tuple[int, list[int]]]
    """For each run its line in trips.txt, and its calls' lines in stop_times.txt."""
    repairs: list[Repair] = field(default_factory=list)
    stops: Mapping[str, Stop] = field(default_factory=dict)
    stations: Mapping[str, Station] = field(default_factory=dict)
    """By stop."""
    runs_of: Mapping[str, list[str]] = field(default_factory=dict)
    """For each trip the runs that it has become: itself, a template's copies, or the run that it was merged into."""
    shortened: Collection[str] = ()
    """The runs that start later than their trip, as another trip of the same train covers the rest."""
    date_choice: str = ""
    """The assumption on the date, if none was given."""
    inexact: Collection[str] = ()
    """The trips whose frequencies promise a headway and no times."""
    shapes: pd.DataFrame | None = None
    """The trips' rows of shapes.txt, if they have been read."""

    def own_runs(self, trip: str) -> list[str]:
        """Itself on each of its days, or a template's copies; not a run that it was merged into."""
        return [run for run in dict.fromkeys(self.runs_of.get(trip, ())) if self._trip_of[run] == trip]

    @cached_property
    def _trip_of(self) -> dict[str, str]:
        trip_of_row = self.trips["trip_id"].to_dict()
        return {run: trip_of_row[row] for run, (row, _) in self.sources.items()}

    def merged(self) -> dict[str, str]:
        """For the id and the number of each trip that was merged away, the run that it went into."""
        numbers = dict(zip(self.trips["trip_id"], column_or_blank(self.trips, "trip_short_name"), strict=True))
        gone = {trip: runs[0] for trip, runs in self.runs_of.items() if not self.own_runs(trip)}
        return {name: host for trip, host in gone.items() for name in (trip, numbers[trip]) if name}

    def routes(self) -> dict[str, str]:
        """By run."""
        route_of_row = self.trips["route_id"].to_dict()
        return {run: route_of_row[row] for run, (row, _) in self.sources.items()}
