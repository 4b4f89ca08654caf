"""The planned days as a GTFS feed."""

import io
import zipfile
from collections import defaultdict
from itertools import chain, pairwise

import pandas as pd

from railops.clock import DAY, format_clock
from railops.formats.gtfs.carried import ZONES, Carried, carried_tables
from railops.formats.gtfs.day import GtfsDay
from railops.formats.gtfs.references import References
from railops.formats.gtfs.tables.feed import column_or_blank
from railops.formats.gtfs.tables.stop_times import is_on_demand
from railops.formats.sheets import csv_lines
from railops.timetable import Run, Timetable
from railops.timetable.days import day_name

_OPTIONAL_REFERENCES = (
    ("trips.txt", "shape_id", "shapes.txt", "shape_id"),
    ("stops.txt", "level_id", "levels.txt", "level_id"),
    ("stop_times.txt", "pickup_booking_rule_id", "booking_rules.txt", "booking_rule_id"),
    ("stop_times.txt", "drop_off_booking_rule_id", "booking_rules.txt", "booking_rule_id"),
)
"""A table and its column, and the table and column that it points into."""


def gtfs_zip(day: GtfsDay, timetable: Timetable, carried: Carried | None = None) -> bytes:
    """The source's rows for the planned trips, with the timetable's times, platforms and blocks, each on its date alone."""
    carried = carried or carried_tables(day)
    runs = [run for run in timetable.runs if run.id in day.sources]
    dates = [day_name(timetable.date, number).replace("-", "") for number in range(timetable.period_days)]
    trips = day.trips.loc[[day.sources[run.id][0] for run in runs]].assign(
        trip_id=[run.id for run in runs],
        service_id=[dates[run.day] for run in runs],
        block_id=[run.block or "" for run in runs],
    )
    stop_times = _stop_times(day, runs)
    tables = References(day, timetable, stop_times).rewritten(carried.tables)
    served = sorted(set(trips["service_id"])) or dates
    the_days = pd.DataFrame({"service_id": served, "date": served, "exception_type": "1"})
    tables["calendar_dates.txt"] = pd.concat([the_days, tables.get("calendar_dates.txt", the_days[:0])])
    tables |= {"trips.txt": trips, "stop_times.txt": stop_times}
    for name, column, target, key in _OPTIONAL_REFERENCES:
        if column in tables.get(name, ()):
            known = set(column_or_blank(tables[target], key)) if target in tables else set()
            tables[name] = tables[name].assign(
                **{column: tables[name][column].where(tables[name][column].isin(known), "")}
            )

    files: dict[str, str | bytes] = {name: _as_text(table) for name, table in tables.items() if not table.empty}
    if carried.zones is not None:
        files[ZONES] = carried.zones
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in files.items():
            # A bare ZipInfo has a fixed date, so the same plan gives the same bytes.
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED, compresslevel=3)
    return packed.getvalue()


def _as_text(table: pd.DataFrame) -> str:
    columns = table.to_numpy(dtype=object, na_value="").T.tolist()
    return csv_lines(chain([table.columns], zip(*columns, strict=True)), "\n")


def _stop_times(day: GtfsDay, runs: list[Run]) -> pd.DataFrame:
    table = day.stop_times.loc[[line for run in runs for line in day.sources[run.id][1]]]
    estimated = (table["arrival_time"] == "") & (table["departure_time"] == "")
    estimated |= table["trip_id"].isin(day.inexact)
    if estimated.any():
        marks = zip(estimated, column_or_blank(table, "timepoint"), strict=True)
        table = table.assign(timepoint=["0" if is_estimate else mark or "1" for is_estimate, mark in marks])
    times = _times_within_blocks(runs)
    table = _on_planned_platforms(day, runs, table).assign(
        trip_id=[run.id for run in runs for _ in run.calls],
        arrival_time=[format_clock(arrival - run.day * DAY, True) for run in runs for arrival, _ in times[run.id]],
        departure_time=[
            format_clock(departure - run.day * DAY, True) for run in runs for _, departure in times[run.id]
        ],
    )
    return _with_on_demand_rows(day, table)


def _times_within_blocks(runs: list[Run]) -> dict[str, list[tuple[int, int]]]:
    """A feed may list a stand before a trip's start or after its end. In a block, those of two trips may not overlap."""
    times, blocks = {run.id: run.times for run in runs}, defaultdict(list)
    for run in sorted(runs, key=lambda run: run.departure):
        if run.block:
            blocks[run.block].append(run)
    for came, went in (pair for block in blocks.values() for pair in pairwise(block)):
        if came.calls[-1].departure > went.calls[0].arrival:
            times[came.id][-1] = came.arrival, came.arrival
            times[went.id][0] = went.departure, went.departure
    return times


def _on_planned_platforms(day: GtfsDay, runs: list[Run], table: pd.DataFrame) -> pd.DataFrame:
    """A platform that the feed does not know, such as the P1 of a station without a layout, changes nothing."""
    stop_of: dict[tuple[str, str], str] = {}
    called = set(table["stop_id"])
    for name in sorted(day.stations, key=lambda name: name not in called):
        if day.stops[name].platform and day.stops[name].location_type in ("", "0"):
            stop_of.setdefault((day.stations[name].id, day.stops[name].platform), name)
    calls = [call for run in runs for call in run.calls]
    named = {(call.station, call.published_platform) for call in calls} | stop_of.keys()
    stops, tracks = table["stop_id"].tolist(), column_or_blank(table, "track")
    for index, call in enumerate(calls):
        stop = day.stops[stops[index]]
        if stop.is_boarding_area and stop.parent in day.stops:
            stops[index] = stop.parent
        if call.platform and call.platform != call.published_platform and (call.station, call.platform) in named:
            stops[index] = stop_of.get((call.station, call.platform), stops[index])
            tracks[index] = call.platform
    return table.assign(stop_id=stops, **({"track": tracks} if "track" in table else {}))


def _with_on_demand_rows(day: GtfsDay, table: pd.DataFrame) -> pd.DataFrame:
    """They were passed over, and go back between their trip's calls as they were."""
    rows = day.stop_times[is_on_demand(day.stop_times)]
    if rows.empty:
        return table
    planned = set(table["trip_id"])
    own_runs = rows["trip_id"].map(lambda trip: [run for run in day.own_runs(trip) if run in planned])
    rows = rows.assign(trip_id=own_runs).explode("trip_id").dropna(subset="trip_id")
    joined = pd.concat([table, rows], ignore_index=True)
    order = pd.DataFrame(
        {"trip": pd.factorize(joined["trip_id"])[0], "place": pd.to_numeric(joined["stop_sequence"], errors="coerce")}
    )
    return joined.loc[order.sort_values(["trip", "place"]).index]
