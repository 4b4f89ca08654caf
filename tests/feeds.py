"""A small synthetic GTFS feed, to vary in tests."""

import zipfile

import pandas as pd

TABLES = {
    "agency": "agency_id,agency_name\nx,Shuttle\n",
    "routes": "route_id,route_short_name,route_type\nr,R,2\nb,Bus,3\n",
    "stops": "stop_id,stop_name,stop_lat,stop_lon\na,Ash,50,8\na2,Ash,50.001,8\nm,Mill,50.1,8\nz,Zed,50.4,8\n",
    "calendar": "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date\n"
    "w,1,1,1,1,1,0,0,20270301,20270312\n",
    "trips": "route_id,service_id,trip_id,block_id\nr,w,t1,k1\nr,w,t2,k2\nr,w,t3,k1\nr,w,t4,k2\nb,w,bus,\n",
    "stop_times": "trip_id,arrival_time,departure_time,stop_id,stop_sequence,track\n"
    "t1,06:00:00,06:00:00,a,1,1\nt1,,,m,2,\nt1,06:40:00,06:40:00,z,3,\n"
    "t2,07:00:00,07:00:00,z,1,\nt2,07:40:00,07:40:00,a2,2,2\n"
    "t3,23:30:00,23:30:00,a,1,1\nt3,24:10:00,24:10:00,z,2,\n"
    "t4,24:30:00,24:30:00,z,1,\nt4,25:10:00,25:10:00,a,2,1\n"
    "bus,06:00:00,06:00:00,a,1,\nbus,07:00:00,07:00:00,z,2,\n",
}


def write_feed(folder, prefix="", **changes):
    """A table given as None is left out, and one given as a pair has that text replaced."""
    path = folder / "feed.zip"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in (TABLES | changes).items():
            if isinstance(text, tuple):
                assert text[0] in TABLES[name]
                text = TABLES[name].replace(*text)
            if text is not None:
                archive.writestr(f"{prefix}{name}.txt", text)
    return path


STATIONS = {"Ash": (50.0, 8.0), "Mill": (50.1, 8.0), "Zed": (50.2, 8.0), "Yew": (50.3, 8.0), "Birch": (50.1, 8.2)}
EVERY_DAY = "all,1,1,1,1,1,1,1,20270301,20270328"


def table(rows):
    return pd.DataFrame(rows).to_csv(index=False)


def stop(name, north, east=8.0, **cells):
    return {"stop_name": name, "stop_lat": str(north), "stop_lon": str(east), **cells}


def feed_of(folder, trips, stops=(), routes=(), services=(EVERY_DAY,), **tables):
    """A valid synthetic feed. A trip is "Ash 07:00, Mill 07:20-07:22, Zed 07:40", or that and its cells in trips.txt.

    `stops` and `routes` give the cells, by id, of those that are not in STATIONS or are not plain rail routes.
    """
    trips = {name: (trip, {}) if isinstance(trip, str) else trip for name, trip in trips.items()}
    calls = []
    for name, (text, _) in trips.items():
        for number, (place, times) in enumerate(call.split() for call in text.split(",")):
            clocks = [f"{time}:00"[:8] for time in times.split("-")]
            row = {"trip_id": name, "arrival_time": clocks[0], "departure_time": clocks[-1], "stop_id": place}
            calls.append(row | {"stop_sequence": number})
    trip_rows = [{"route_id": "R", "service_id": "all", "trip_id": name, **cells} for name, (_, cells) in trips.items()]
    routes = {row["route_id"]: {} for row in trip_rows} | dict(routes)
    stops = {name: stop(name, *position) for name, position in STATIONS.items()} | dict(stops)
    standard = {
        "agency": "agency_id,agency_name,agency_url,agency_timezone\nx,Shuttle,https://example.org,Europe/Berlin\n",
        "calendar": "\n".join([TABLES["calendar"].splitlines()[0], *services]),
        "routes": table(
            {"route_id": name, "agency_id": "x", "route_short_name": name, "route_type": "2", **cells}
            for name, cells in routes.items()
        ),
        "stops": table({"stop_id": name, **cells} for name, cells in stops.items()),
        "trips": table(trip_rows),
        "stop_times": table(calls),
    }
    return write_feed(folder, **(standard | tables))


def platforms_at(station, *codes):
    """The stops of a parent station and its platforms, such as Zed1 and Zed2."""
    north, east = STATIONS[station]
    own = {f"{station}{code}": stop(station, north, east, parent_station=station, platform_code=code) for code in codes}
    return {station: stop(station, north, east, location_type="1"), **own}


def transfers(*rows):
    return "\n".join(["from_stop_id,to_stop_id,from_trip_id,to_trip_id,transfer_type,min_transfer_time", *rows])
