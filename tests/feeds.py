"""A small synthetic GTFS feed, to vary in tests."""

import zipfile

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
