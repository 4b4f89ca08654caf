"""The planned day as a GTFS feed."""

import io
import zipfile

import pandas as pd

from railops.clock import format_clock
from railops.formats.gtfs.feed import column_or_blank
from railops.formats.gtfs.reader import GtfsDay
from railops.timetable import Timetable

_COPIED = ("agency.txt", "routes.txt", "stops.txt", "levels.txt", "feed_info.txt")


def gtfs_zip(day: GtfsDay, timetable: Timetable) -> bytes:
    """The source's rows for the planned trips, with the timetable's times and blocks, valid on its date alone."""
    runs = [run for run in timetable.runs if run.id in day.sources]
    date = str(timetable.date).replace("-", "")
    trips = day.trips.loc[[day.sources[run.id][0] for run in runs]].assign(
        trip_id=[run.id for run in runs], service_id=date, block_id=[run.block or "" for run in runs]
    )
    stop_times = day.stop_times.loc[[line for run in runs for line in day.sources[run.id][1]]]
    estimated = (stop_times["arrival_time"] == "") & (stop_times["departure_time"] == "")
    if estimated.any():
        marks = zip(estimated, column_or_blank(stop_times, "timepoint"), strict=True)
        stop_times = stop_times.assign(timepoint=["0" if blank else mark or "1" for blank, mark in marks])
    stop_times = stop_times.assign(
        trip_id=[run.id for run in runs for _ in run.calls],
        arrival_time=[format_clock(call.arrival, True) for run in runs for call in run.calls],
        departure_time=[format_clock(call.departure, True) for run in runs for call in run.calls],
    )
    tables = {name: day.feed.table(name, [], optional=True) for name in _COPIED}
    tables |= {
        "trips.txt": trips,
        "stop_times.txt": stop_times,
        "calendar_dates.txt": pd.DataFrame({"service_id": [date], "date": [date], "exception_type": ["1"]}),
        "shapes.txt": day.feed.table(
            "shapes.txt",
            ["shape_id"],
            optional=True,
            where=("shape_id", set(column_or_blank(trips, "shape_id"))),
        ),
        "transfers.txt": _naming_only(day, "transfers.txt", ("from_trip_id", "to_trip_id"), trips),
        "attributions.txt": _naming_only(day, "attributions.txt", ("trip_id",), trips),
    }
    if tables["shapes.txt"].empty:
        tables["trips.txt"] = trips.drop(columns="shape_id", errors="ignore")

    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, table in tables.items():
            if not table.empty:
                # A bare ZipInfo has a fixed date, so the same plan gives the same bytes.
                archive.writestr(zipfile.ZipInfo(name), table.to_csv(index=False), zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def _naming_only(day: GtfsDay, name: str, columns: tuple[str, ...], trips: pd.DataFrame) -> pd.DataFrame:
    """A table without its rows about trips that are not written."""
    table, written = day.feed.table(name, [], optional=True), {"", *trips["trip_id"]}
    for column in columns:
        if column in table:
            table = table[table[column].isin(written)]
    return table
