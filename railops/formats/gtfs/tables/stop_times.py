"""Each trip's stops with their times, blank ones filled in."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import NamedTuple

import pandas as pd

from railops.clock import DAY, format_clock, parse_clock
from railops.formats.gtfs.tables.feed import column_or_blank
from railops.formats.gtfs.tables.stops import Stop, metres_apart

COLUMNS = ("trip_id", "stop_sequence", "stop_id", "arrival_time", "departure_time")
_ON_DEMAND_COLUMNS = ("location_group_id", "location_id", "start_pickup_drop_off_window", "end_pickup_drop_off_window")


class FaultyTrip(Exception):
    def __init__(self, line: int | None, cause: str) -> None:
        self.line, self.cause = line, cause


@dataclass(slots=True)
class StopTime:
    line: int
    stop: Stop
    arrival: int
    departure: int
    timed: bool
    track: str
    passes: bool
    travelled: str
    """Its shape_dist_traveled, as written."""


class Row(NamedTuple):
    line: int
    sequence: str
    stop: str
    arrival: str
    departure: str
    track: str
    pickup: str
    drop_off: str
    travelled: str
    is_on_demand: bool


def is_on_demand(table: pd.DataFrame) -> pd.Series:
    """For each row, whether it has a zone or a window (GTFS-Flex) in place of a time."""
    columns = [name for name in _ON_DEMAND_COLUMNS if name in table]
    untimed = (table["arrival_time"] == "") & (table["departure_time"] == "")
    return untimed & (table[columns] != "").any(axis=1)


def rows_by_trip(table: pd.DataFrame) -> dict[str, list[Row]]:
    trips: dict[str, list[Row]] = defaultdict(list)
    names = (*COLUMNS[1:], "track", "pickup_type", "drop_off_type", "shape_dist_traveled")
    columns = (column_or_blank(table, name) for name in names)
    rows = map(Row._make, zip(table.index, *columns, is_on_demand(table).tolist(), strict=True))
    for trip, row in zip(table["trip_id"].tolist(), rows, strict=True):
        trips[trip].append(row)
    return trips


def read_stop_times(rows: list[Row], stops: dict[str, Stop]) -> list[StopTime]:
    """Raises FaultyTrip with a cause that reads on from the trip's name."""
    ordered: dict[int, StopTime] = {}
    seen: dict[int, tuple[str, ...]] = {}
    for line, sequence, stop, arrival, departure, track, on, off, travelled, _ in rows:
        if not (sequence.isdecimal() and len(sequence) < 12):
            raise FaultyTrip(line, f"has the stop_sequence '{sequence}', which is not a whole number")
        if seen.setdefault(int(sequence), (stop, arrival, departure)) != (stop, arrival, departure):
            raise FaultyTrip(line, f"has the stop_sequence {sequence} twice")
        if stop not in stops:
            raise FaultyTrip(line, f"calls at '{stop}', which is not in stops.txt")
        timed = bool(arrival or departure)
        try:
            times = (parse_clock(arrival or departure), parse_clock(departure or arrival)) if timed else (0, 0)
        except ValueError as error:
            raise FaultyTrip(line, f"has a wrong time: {error}") from None
        if min(times) < 0:
            raise FaultyTrip(line, "has a time before 00:00")
        ordered[int(sequence)] = StopTime(line, stops[stop], *times, timed, track, on == off == "1", travelled)
    calls = [ordered[sequence] for sequence in sorted(ordered)]
    if len(calls) < 2:
        raise FaultyTrip(calls[0].line if calls else None, "has fewer than two stops")
    for end, call in (("first", calls[0]), ("last", calls[-1])):
        if not call.timed:
            raise FaultyTrip(call.line, f"has no time at its {end} stop")
    _require_forward([call for call in calls if call.timed])
    _fill_blanks(calls)
    return calls


def _require_forward(calls: list[StopTime]) -> None:
    previous = None
    for call in calls:
        name = call.stop.name or call.stop.id
        if call.departure < call.arrival:
            times = f"({format_clock(call.departure)}) before it arrives ({format_clock(call.arrival)})"
            raise FaultyTrip(call.line, f"runs backwards: it leaves {name} {times}")
        if previous and call.arrival < previous.departure:
            cause = (
                f"runs backwards: it reaches {name} ({format_clock(call.arrival)}) before it leaves "
                f"{previous.stop.name or previous.stop.id} ({format_clock(previous.departure)})"
            )
            if previous.departure - call.arrival > DAY / 2:
                cause += f"; after midnight, write {format_clock(call.arrival + DAY, True)}"
            raise FaultyTrip(call.line, cause)
        previous = call


def _fill_blanks(calls: list[StopTime]) -> None:
    """In proportion to the distance between the stops, or evenly where they have no positions."""
    for first, last in pairwise(index for index, call in enumerate(calls) if call.timed):
        if last == first + 1:
            continue
        hops = [max(1.0, metres_apart(a.stop, b.stop)) for a, b in pairwise(calls[first : last + 1])]
        start, duration = calls[first].departure, calls[last].arrival - calls[first].departure
        for call, covered in zip(calls[first + 1 : last], accumulate(hops), strict=False):
            call.arrival = call.departure = start + round(duration * covered / sum(hops))
